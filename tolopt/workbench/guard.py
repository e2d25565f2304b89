"""Lets through only the user's own page and programs, with requests of a bearable size."""

import re

from starlette.datastructures import Headers, MutableHeaders
from starlette.requests import Request
from starlette.responses import JSONResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from tolopt.util import limits
from tolopt.util.errors import refusal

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
    """A foreign Host is a web page that has pointed its own name at this machine. A foreign Origin
    is one that posts to it."""

    def __init__(self, app: ASGIApp) -> None:
        self.app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                MutableHeaders(scope=message).update(_HEADERS)
            await send(message)

        headers = Headers(scope=scope)
        host, origin = headers.get("host", "").lower(), headers.get("origin")
        if _LOOPBACK.fullmatch(host) and origin in (None, f"http://{host}"):
            await self.app(scope, receive, with_headers)
            return
        message = "only this computer's own programs and page are served. Open http://127.0.0.1."
        refused = JSONResponse({"faults": [{"place": "", "message": message, "line": None}]}, 403)
        await refused(scope, receive, with_headers)


async def body_of(request: Request, most: int = limits.FILE_BYTES) -> bytes:
    """What is past the limit is read and dropped, so that the sender still hears why."""
    body, size = bytearray(), 0
    async for chunk in request.stream():
        if (size := size + len(chunk)) <= most:
            body += chunk
    if size > most:
        raise refusal(f"this is larger than {limits.FILE_BYTES // 10**6} MB. Split the problem.")
    return bytes(body)
