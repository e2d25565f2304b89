"""Protect the server: admit only the user's own page and programs, and limit request sizes."""

import re

from starlette.datastructures import Headers, MutableHeaders
from starlette.requests import Request
from starlette.responses import JSONResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from tolopt.util import limits
from tolopt.util.errors import make_refusal

_LOOPBACK = re.compile(r"(localhost|127\.0\.0\.1|\[::1\])(:[0-9]{1,5})?")
_HEADERS = {
    "Content-Security-Policy": "default-src 'none'; script-src 'self'; connect-src 'self'; "
    "style-src 'self' 'unsafe-inline'; img-src 'self' data:; base-uri 'none'; form-action 'none'; "
    "frame-ancestors 'none'",
    "X-Content-Type-Options": "nosniff",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "same-origin",
    "Cache-Control": "no-cache",
}


class Guard:
    """Middleware that refuses requests from other web sites, and adds security headers.

    The Host header must name this computer: any other is a web page that has pointed its own name
    here (DNS rebinding). The Origin, if there is one, must be the workbench itself: any other is a
    page that posts to it (cross-site request forgery).
    """

    def __init__(self, app: ASGIApp) -> None:
        self.app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        """Pass the request on if it is local, and otherwise answer 403."""

        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                MutableHeaders(scope=message).update(_HEADERS)
            await send(message)

        headers = Headers(scope=scope)
        host, origin = headers.get("host", "").lower(), headers.get("origin")
        if _LOOPBACK.fullmatch(host) and origin in (None, f"http://{host}"):
            await self.app(scope, receive, send_with_headers)
            return
        message = "only this computer's own programs and page are served. Open http://127.0.0.1."
        refused = JSONResponse({"faults": [{"place": "", "message": message, "line": None}]}, 403)
        await refused(scope, receive, send_with_headers)


async def read_body(request: Request, most: int = limits.FILE_BYTES) -> bytes:
    """Read a request's body, or raise `InputError` if it has more than `most` bytes.

    What is past the limit is read and dropped, so that the sender still receives the refusal.
    """
    body, size = bytearray(), 0
    async for chunk in request.stream():
        size += len(chunk)
        if size <= most:
            body += chunk
    if size > most:
        raise make_refusal(
            f"this is larger than {limits.FILE_BYTES // 10**6} MB. Split the problem."
        )
    return bytes(body)
