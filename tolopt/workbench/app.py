"""The web application."""

import importlib.util
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from fastapi.responses import HTMLResponse, JSONResponse
from starlette.requests import ClientDisconnect

from tolopt.util import limits
from tolopt.util.errors import Fault, InputError
from tolopt.version import __version__
from tolopt.workbench import json_routes, views
from tolopt.workbench.editing.reading import as_json
from tolopt.workbench.guard import Guard
from tolopt.workbench.importing import ROLES
from tolopt.workbench.jobs import Busy, Jobs, failure
from tolopt.workbench.page_routes import Page
from tolopt.workbench.served import ServedFile
from tolopt.workbench.static_files import TypedFiles


def editor_folder() -> Path:
    """CodeMirror, as NiceGUI's wheel ships it, so that no script is fetched or copied."""
    found = importlib.util.find_spec("nicegui")
    if found is None or found.origin is None:
        raise ModuleNotFoundError(name="nicegui")
    return Path(found.origin).parent / "elements" / "codemirror" / "dist"


def create_app(
    jobs: Jobs, served: ServedFile | None = None, catalogue: Mapping[str, Any] | None = None
) -> Guard:
    # FastAPI's own pages of documentation load their scripts from the internet.
    app = FastAPI(title="tolopt", version=__version__, docs_url=None, redoc_url=None)
    app.include_router(json_routes.router(jobs, catalogue))
    app.include_router(Page(jobs, served, catalogue).router())
    app.mount("/static", TypedFiles(packages=[("tolopt.workbench", "static")]))
    app.mount("/editor", TypedFiles(directory=editor_folder()))
    describe = app.openapi
    app.openapi = lambda: app.openapi_schema or json_routes.with_inputs(describe())  # type: ignore[method-assign]
    for kind in (InputError, RequestValidationError, Busy, ClientDisconnect, Exception):
        app.add_exception_handler(kind, _refused)

    @app.get("/", include_in_schema=False)
    def page() -> Response:
        return HTMLResponse(views.templates().get_template("workbench.html").render(roles=ROLES))

    return Guard(app)


async def _refused(_: Request, error: Exception) -> Response:
    code, faults = 500, [Fault((), failure(error))]
    if isinstance(error, InputError):
        code, faults = 422, list(error.faults[: limits.FAULTS_SHOWN])
    elif isinstance(error, RequestValidationError):
        code, faults = 422, [Fault(own["loc"][1:], f"{own['msg']}.") for own in error.errors()]
    elif isinstance(error, Busy):
        code, faults = 503, [Fault((), "too many solves are waiting. Try again.")]
    return JSONResponse({"faults": list(map(as_json, faults))}, code)
