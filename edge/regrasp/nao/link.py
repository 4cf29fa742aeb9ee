"""A connection to the robot, which is the same to its user with or without the bridge."""

import socket
from contextlib import suppress
from importlib import import_module
from typing import Any, Protocol

from regrasp.errors import RegraspError, printable
from regrasp.nao import naoqi, wire
from regrasp.nao.naoqi import SLOW, Naoqi, RobotError
from regrasp.nao.settings import NaoSettings
from regrasp.nao.wire import Wire

_SLOW_CALLS = ("describe", "learn", "relax", "close")
_LEEWAY = 1.3  # so that the bridge gives up on the robot before this gives up on the bridge


class Robot(Protocol):
    def call(self, name: str, *arguments: Any) -> Any:
        """One of `Naoqi.CALLS`. After a `RobotError`, all that is left to do is to close."""

    def close(self) -> None:
        """Switch off the motors that were used, once they have arrived. Never raises."""


def check_way(settings: NaoSettings) -> None:
    """Refuse now what waiting for the robot would not mend."""
    try:
        _secret(settings) if settings.bridge else import_module("qi")
    except RobotError as error:
        raise RegraspError(str(error)) from error
    except ImportError as error:
        raise RegraspError(
            "A NAO needs qi or the bridge. On an x86-64 computer, run in Regrasp's folder: pip "
            "install '.[nao]'. A Pi has no qi: start the bridge (see `regrasp nao-bridge --help`), "
            "and set nao.bridge = true."
        ) from error


def connect(address: str, settings: NaoSettings, *, holds: bool = False) -> Robot:
    """With ``holds``, a bridge that loses this client does not open the hand."""
    host, _, port = address.partition(":")
    if settings.bridge:
        return _Bridged(host, int(port or wire.PORT), settings, holds)
    return Naoqi(host, int(port or naoqi.PORT), settings.patience_s)


class _Bridged:
    def __init__(self, host: str, port: int, settings: NaoSettings, holds: bool) -> None:
        self._patience_s, self._lost = _LEEWAY * settings.patience_s, False
        secret, slow_s = _secret(settings), SLOW * self._patience_s
        absent = f"no bridge answers at {host}:{port}. Start it, and check the address."
        try:
            self._wire = Wire(socket.create_connection((host, port), slow_s))
        except (OSError, UnicodeError) as error:
            raise RobotError(absent) from error
        try:
            try:
                greeting = self._wire.receive(slow_s)
                version, proof = greeting["version"], wire.proof(secret, greeting["challenge"])
            except (RobotError, AttributeError, LookupError, TypeError, ValueError) as error:
                raise RobotError(absent) from error
            if version != wire.VERSION:
                raise RobotError("the bridge is of another release. Copy this one's to it.")
            self._ask({"proof": proof, "patience_s": settings.patience_s, "holds": holds}, slow_s)
        except RobotError:
            self._wire.close()
            raise

    def call(self, name: str, *arguments: Any) -> Any:
        times = SLOW if name in _SLOW_CALLS else 1
        return self._ask([name, *arguments], times * self._patience_s)

    def close(self) -> None:
        if not self._lost:
            with suppress(RobotError):
                self.call("close")
        self._wire.close()

    def _ask(self, request: object, patience_s: float) -> Any:
        self._lost = True
        self._wire.send(request)
        match self._wire.receive(patience_s):
            case {"value": value}:
                self._lost = False
                return value
            case {"error": str(why)}:
                raise RobotError(f"the bridge says: {printable(why):.300}")
        raise RobotError("the bridge's answer makes no sense")


def _secret(settings: NaoSettings) -> bytes:
    return wire.read_secret(str(settings.secret_file)) if settings.secret_file else b""
