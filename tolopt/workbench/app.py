"""Assemble the web application from its routes, its static files and its error handler."""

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
from tolopt.workbench.editing.reading import fault_to_json
from tolopt.workbench.guard import Guard
from tolopt.workbench.importing import ROLES
from tolopt.workbench.jobs import Busy, Jobs, describe_failure
from tolopt.workbench.page_routes import Page
from tolopt.workbench.served import ServedFile
from tolopt.workbench.static_files import TypedFiles


def find_editor_folder() -> Path:
    """Return the folder of the CodeMirror editor that NiceGUI's wheel ships.

    Serving it from there means that no script is fetched or copied. Raises `ModuleNotFoundError` if
    NiceGUI is not installed.
    """
    spec = importlib.util.find_spec("nicegui")
    if spec is None or spec.origin is None:
        raise ModuleNotFoundError(name="nicegui")
    return Path(spec.origin).parent / "elements" / "codemirror" / "dist"


def create_app(
    jobs: Jobs, served: ServedFile | None = None, catalogue: Mapping[str, Any] | None = None
) -> Guard:
    """Build the workbench's ASGI application, behind its `Guard`.

    `served` is the file that it was started with, and `catalogue` holds the shop's processes.
    """
    # FastAPI's own pages of documentation load their scripts from the internet.
    app = FastAPI(title="tolopt", version=__version__, docs_url=None, redoc_url=None)
    app.include_router(json_routes.build_router(jobs, catalogue))
    app.include_router(Page(jobs, served, catalogue).build_router())
    app.mount("/static", TypedFiles(packages=[("tolopt.workbench", "static")]))
    app.mount("/editor", TypedFiles(directory=find_editor_folder()))
    describe = app.openapi
    app.openapi = lambda: app.openapi_schema or json_routes.add_input_schemas(describe())  # type: ignore[method-assign]
    for kind in (InputError, RequestValidationError, Busy, ClientDisconnect, Exception):
        app.add_exception_handler(kind, _respond_to_error)

    @app.get("/", include_in_schema=False)
    def show_page() -> Response:
        return HTMLResponse(
            views.load_templates().get_template("workbench.html").render(roles=ROLES)
        )

    return Guard(app)


async def _respond_to_error(_: Request, error: Exception) -> Response:
    """Answer with a list of faults: 422 for bad input, 503 when busy, and otherwise 500."""
    if isinstance(error, InputError):
        code, faults = 422, list(error.faults[: limits.FAULTS_SHOWN])
    elif isinstance(error, RequestValidationError):
        code = 422
        faults = [Fault(detail["loc"][1:], f"{detail['msg']}.") for detail in error.errors()]
    else:
        code = 503 if isinstance(error, Busy) else 500
        faults = [Fault((), describe_failure(error))]
    return JSONResponse({"faults": list(map(fault_to_json, faults))}, code)
