"""What all routes need: the wearer asked for, a page, a form, a stream of events."""

from collections.abc import AsyncIterator, Callable
from dataclasses import dataclass
from typing import Any
from urllib.parse import parse_qsl

from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import HTMLResponse, Response, StreamingResponse

from regrasp_dashboard.fleet import Device, Fleet
from regrasp_dashboard.guard import COOKIE
from regrasp_dashboard.logins import Logins
from regrasp_dashboard.pages import Pages

MAX_FORM_BYTES = 4096


@dataclass(frozen=True)
class Desk:
    fleet: Fleet
    pages: Pages
    logins: Logins | None
    closing: Callable[[], bool]

    def device(self, request: Request) -> Device:
        """Another's wearer looks just like one who does not exist."""
        device = self.fleet.devices.get(request.path_params["id"])
        if device is None or (request.user and not request.user.sees(device.id)):
            raise HTTPException(
                404, "There is no such wearer. One appears once their device has connected."
            )
        return device

    def page(self, request: Request, template: str, status: int = 200, **values: Any) -> Response:
        return HTMLResponse(self.pages.draw(template, user=request.user, **values), status)

    def may_stay(self, request: Request) -> bool:
        """A stream ends with its login."""
        known = not self.logins or self.logins.user_of(request.cookies.get(COOKIE, ""))
        return bool(known) and not self.closing()


def event_stream(messages: AsyncIterator[str]) -> Response:
    """Server-sent events."""
    events = (f"data: {message}\n\n" async for message in messages)
    return StreamingResponse(events, 200, {"X-Accel-Buffering": "no"}, "text/event-stream")


async def form_fields(request: Request) -> list[tuple[str, str]]:
    body = b""
    async for chunk in request.stream():
        body += chunk
        if len(body) > MAX_FORM_BYTES:
            raise HTTPException(413, f"A form may have at most {MAX_FORM_BYTES} bytes.")
    return parse_qsl(body.decode(errors="replace"))
