"""What passes between a device and the bridge.

Each message is a line of JSON. The bridge sends a challenge, and the client answers with a proof
of the secret. After that the client sends [name, argument...], and gets {"value"} or {"error"}.
"""

import hashlib
import hmac
import json
import socket

from regrasp.nao.naoqi import RobotError, now_s

TYPE_CHECKING = False  # 2.7 has no typing
if TYPE_CHECKING:
    from typing import Any  # noqa: F401

VERSION = 1
PORT = 9560
MOST_LINE_BYTES, LEAST_SECRET_BYTES = 16384, 16


class Wire(object):
    """Lines of JSON on a socket, at either end."""

    def __init__(self, connection):
        # type: (socket.socket) -> None
        self._socket, self._pending = connection, b""
        connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)

    def send(self, message):
        # type: (object) -> None
        try:
            self._socket.sendall(json.dumps(message).encode("ascii") + b"\n")
        except EnvironmentError:
            raise RobotError("the connection was lost")

    def receive(self, patience_s):
        # type: (float) -> Any
        due_s = now_s() + patience_s
        try:
            while b"\n" not in self._pending:
                room = MOST_LINE_BYTES - len(self._pending)
                if not room:
                    raise RobotError("a line was over %d bytes" % MOST_LINE_BYTES)
                self._socket.settimeout(max(due_s - now_s(), 0.001))
                chunk = self._socket.recv(room)
                if not chunk:
                    raise RobotError("the connection was closed")
                self._pending += chunk
            line, self._pending = self._pending.split(b"\n", 1)
            return json.loads(line.decode("utf-8"))
        except socket.timeout:
            raise RobotError("it does not answer")
        except EnvironmentError:
            raise RobotError("the connection was lost")
        except (ValueError, RuntimeError):  # the second is for deep nesting
            raise RobotError("a line was not JSON")

    def close(self):
        # type: () -> None
        self._socket.close()


def proof(secret, challenge):
    # type: (bytes, str) -> str
    return hmac.new(secret, challenge.encode("utf-8"), hashlib.sha256).hexdigest()


def read_secret(path):
    # type: (str) -> bytes
    try:
        with open(path, "rb") as file:
            secret = file.read(1024).strip()
    except EnvironmentError as error:
        raise RobotError("Cannot read the secret in %s: %s." % (path, error.strerror))
    if len(secret) < LEAST_SECRET_BYTES:
        raise RobotError(
            "The secret in %s needs %d letters or more. Make one with: openssl rand -hex 16"
            % (path, LEAST_SECRET_BYTES)
        )
    return secret
