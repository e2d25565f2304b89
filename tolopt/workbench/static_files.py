"""Serves the page's scripts and styles with media types that do not depend on the computer."""

from pathlib import PurePath

from starlette.responses import Response
from starlette.staticfiles import StaticFiles
from starlette.types import Scope

_MEDIA_TYPES = {
    ".css": "text/css; charset=utf-8",
    ".html": "text/html; charset=utf-8",
    ".ico": "image/vnd.microsoft.icon",
    ".js": "text/javascript; charset=utf-8",
    ".json": "application/json",
    ".map": "application/json",
    ".mjs": "text/javascript; charset=utf-8",
    ".png": "image/png",
    ".svg": "image/svg+xml",
    ".wasm": "application/wasm",
    ".woff": "font/woff",
    ".woff2": "font/woff2",
}
_UNKNOWN_TYPE = "application/octet-stream"


class TypedFiles(StaticFiles):
    """A folder of files, each of which is sent with the media type that its ending stands for.

    Starlette asks Python's `mimetypes`, which reads the Windows registry. Other programs often
    register `.js` there as `text/plain`, and a browser refuses to run a script of that type.
    The table of `mimetypes` belongs to the whole process, so it is passed over and not corrected.
    """

    async def get_response(self, path: str, scope: Scope) -> Response:
        """Find the file as Starlette does, and replace the type that it guessed."""
        response = await super().get_response(path, scope)
        if "content-type" in response.headers:
            ending = PurePath(path).suffix.lower()
            response.headers["content-type"] = _MEDIA_TYPES.get(ending, _UNKNOWN_TYPE)
        return response
