"""What every request passes first: is it from our own pages, and from someone who may ask?"""

import re
from urllib.parse import urlsplit

from starlette.datastructures import MutableHeaders
from starlette.requests import Request
from starlette.responses import PlainTextResponse, RedirectResponse, Response
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from regrasp.telemetry.settings import is_loopback
from regrasp.telemetry.wire import DEVICE_ID
from regrasp_dashboard.logins import Logins

COOKIE = "regrasp"
SCREEN = re.compile(f"/wearers/{DEVICE_ID}/screen")
"""A tablet comes back to this after logging in."""
_HEADERS = {
    "Content-Security-Policy": (
        "default-src 'self'; base-uri 'none'; form-action 'self'; frame-ancestors 'none'"
    ),
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
    "Cache-Control": "no-store",
}


class Guard:
    """With no ``logins``, whoever is at this machine sees everything."""

    def __init__(self, app: ASGIApp, logins: Logins | None) -> None:
        self._app, self._logins = app, logins

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                MutableHeaders(scope=message).update(_HEADERS)
            await send(message)

        refusal = self._refusal(Request(scope)) if scope["type"] == "http" else None
        await (refusal or self._app)(scope, receive, with_headers)

    def _refusal(self, request: Request) -> Response | None:
        host, origin = request.headers.get("host", ""), request.headers.get("origin")
        if request.method == "POST" and origin and origin.partition("://")[2] != host:
            return PlainTextResponse("That form came from another site.", 403)
        if self._logins is None:
            request.scope["user"] = None
            # Another site's name can be pointed at loopback, and a proxy can open it to the world.
            if _names_loopback(host) and "x-forwarded-for" not in request.headers:
                return None
            return PlainTextResponse("With no users, the dashboard serves only localhost.", 403)
        user = request.scope["user"] = self._logins.user_of(request.cookies.get(COOKIE, ""))
        path = request.scope["path"]
        if user or path == "/login" or path.startswith("/static/"):
            return None
        return RedirectResponse(f"/login?next={path}" if SCREEN.fullmatch(path) else "/login", 303)


def _names_loopback(host: str) -> bool:
    try:
        return is_loopback(urlsplit(f"//{host}").hostname or "")
    except ValueError:
        return False
