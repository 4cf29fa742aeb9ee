"""Relay Regrasp's few calls to a NAO, for a device that has no qi."""

import argparse
import binascii
import os
import signal
import socket
import sys
import threading

from regrasp.nao import naoqi
from regrasp.nao.naoqi import Naoqi, RobotError
from regrasp.nao.wire import PORT, VERSION, Wire, proof, read_secret

MOST_CLIENTS = 8
_SILENT = 3  # times the patience, after which a client is taken to be gone
_GREETING_S = 10.0


def _attend(wire, args, secret, stopping):
    # type: (Wire, argparse.Namespace, bytes, threading.Event) -> None
    """Serve one client. Unless it takes its leave, the hands that it moved are opened."""
    robot, opening = None, True
    try:
        challenge = binascii.hexlify(os.urandom(16)).decode("ascii")
        wire.send({"version": VERSION, "challenge": challenge})
        hello = wire.receive(_GREETING_S)
        # Hashed again, so that how long comparing takes tells nothing. Early 2.7 has no other way.
        if proof(secret, hello["proof"]) != proof(secret, proof(secret, challenge)):
            raise RobotError("the secrets differ. Give nao.secret_file a copy of the bridge's.")
        patience_s, opening = float(hello["patience_s"]), not hello["holds"]
        if not 0 < patience_s <= 60:
            raise RobotError("patience_s is at most 60")
        robot = Naoqi(args.robot, args.robot_port, patience_s)
        wire.send({"value": None})
        while not stopping.is_set():
            request = wire.receive(_SILENT * patience_s)
            if request == ["close"]:
                robot.close()
                robot = None
                wire.send({"value": None})
                return
            wire.send({"value": robot.call(*request)})
    except (RobotError, AttributeError, LookupError, OverflowError, TypeError, ValueError) as error:
        try:
            wire.send({"error": str(error) if isinstance(error, RobotError) else "a bad request"})
        except RobotError:
            pass
    finally:
        if robot is not None:
            robot.close(opening)
        wire.close()


def configure(parser):
    # type: (argparse.ArgumentParser) -> None
    add = parser.add_argument
    add("--robot", default="127.0.0.1", metavar="HOST", help="default: this machine")
    add("--robot-port", type=_port, default=naoqi.PORT, metavar="N", help="default: %(default)s")
    add("--bind", default="127.0.0.1", metavar="ADDRESS", help="to listen on (default: loopback)")
    add("--port", type=_port, default=PORT, metavar="N", help="default: %(default)s")
    add("--secret-file", metavar="FILE", help="shared with the device; needed beyond loopback")


def _port(text):
    # type: (str) -> int
    if not text.isdigit() or int(text) > 65535:
        raise argparse.ArgumentTypeError("give a number up to 65535")
    return int(text)


def serve(args):
    # type: (argparse.Namespace) -> None
    """Until Ctrl-C."""
    secret = read_secret(args.secret_file) if args.secret_file else b""
    if not secret and args.bind not in ("127.0.0.1", "localhost"):
        raise RobotError("Beyond loopback anyone could move the robot. Give --secret-file.")
    __import__("qi")  # its absence should show now, and not at the first client
    listener, stopping = socket.socket(), threading.Event()
    clients = []  # type: list[threading.Thread]
    try:
        listener.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        listener.bind((args.bind, args.port))
        listener.listen(MOST_CLIENTS)
        sys.stdout.write("The bridge listens at %s:%d\n" % listener.getsockname())
        sys.stdout.flush()
        listener.settimeout(0.5)  # a signal that lands on one of qi's threads does not wake this
        while True:
            try:
                connection = listener.accept()[0]
            except socket.timeout:
                continue
            clients = [client for client in clients if client.is_alive()]
            if len(clients) >= MOST_CLIENTS:
                connection.close()
                continue
            work = (Wire(connection), args, secret, stopping)
            clients.append(threading.Thread(target=_attend, args=work))
            clients[-1].start()
    except KeyboardInterrupt:
        pass
    except (EnvironmentError, TypeError) as error:  # the second is for an unspellable host
        raise RobotError(
            "Cannot listen at %s:%d (%s). Check --bind and --port." % (args.bind, args.port, error)
        )
    finally:
        stopping.set()
        listener.close()
        for client in clients:
            client.join()


def main():
    # type: () -> None
    parser = argparse.ArgumentParser(description=__doc__)
    configure(parser)
    for ending in (signal.SIGTERM, signal.SIGHUP):
        if signal.getsignal(ending) != signal.SIG_IGN:  # as under nohup
            signal.signal(ending, signal.default_int_handler)
    try:
        serve(parser.parse_args())
    except RobotError as error:
        parser.exit(2, "%s\n" % error)
    except ImportError:
        parser.exit(2, "This Python has no qi. Run this on the robot, or: pip install qi\n")
