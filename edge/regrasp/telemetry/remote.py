"""The only commands from outside. Neither can start or resume anything."""

from collections import deque
from collections.abc import Callable

from regrasp.practice.messages import Request
from regrasp.telemetry import wire
from regrasp.telemetry.link import Received

FRESH_S = 30
_REQUESTS = {"pause": Request.REMOTE_PAUSE, "stop": Request.REMOTE_STOP}


class Remote:
    def __init__(self, ask: Callable[[Request], None], in_session: Callable[[], bool]) -> None:
        self._ask, self._in_session = ask, in_session
        self._seen: deque[str] = deque(maxlen=256)

    def obey(self, received: Received) -> wire.Ack:
        try:
            command = wire.parse(wire.Command, received.payload)
        except wire.Refused as refusal:
            return wire.Ack(id=None, result=str(refusal))
        return wire.Ack(id=command.id, result=self._carry_out(command, retained=received.retained))

    def _carry_out(self, command: wire.Command, *, retained: bool) -> str:
        if retained:
            return "retained"
        if abs((wire.now() - command.at).total_seconds()) > FRESH_S:
            return "stale"
        if command.id in self._seen:
            return "repeated"
        self._seen.append(command.id)
        if not self._in_session():
            return "no session"
        self._ask(_REQUESTS[command.command])
        return "accepted"
