"""The routes under `/page`, which only the workbench's own page calls.

The server keeps no document. The page holds it, and sends its whole text with each request.
"""

import base64
import threading
from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path
from typing import Annotated, Any, Literal, TypeVar

from fastapi import APIRouter, Request, Response
from fastapi.responses import JSONResponse
from pydantic import Base64Bytes, BaseModel, Field, ValidationError

from tolopt import api
from tolopt.kinds.result import Result
from tolopt.readers.decoding import read_bytes
from tolopt.readers.documents import parse_document, read_document
from tolopt.readers.models import list_model_files
from tolopt.reports.saving import FORMATS, render_file_content
from tolopt.route_search.api import plan
from tolopt.schema.base import translate_validation_error
from tolopt.studies.api import study
from tolopt.util import limits
from tolopt.util.errors import InputError, make_refusal
from tolopt.util.text import format_number
from tolopt.workbench import views
from tolopt.workbench.answering import solve_in_stages
from tolopt.workbench.editing import grids
from tolopt.workbench.editing.edits import Edit, apply_edit
from tolopt.workbench.editing.hints import find_hints
from tolopt.workbench.editing.reading import Reading, read_text
from tolopt.workbench.guard import read_body
from tolopt.workbench.importing import Given, render_table_view
from tolopt.workbench.jobs import Event, Jobs, Stream, Work
from tolopt.workbench.served import ServedFile, decode_for_page

Model = TypeVar("Model", bound=BaseModel)
Tell = Callable[[Event], None]
_KINDS = {
    "chains": "Links and chains",
    "steps": "A part to plan",
    "route": "A process route",
    "coating": "A coated part",
    "machine": "A machine tool",
    "fit": "A fit",
}
_SAMPLES = 100_000  # random parts in a simulation
_SWEEP_SECONDS = 10.0  # for each case


class _Text(BaseModel):
    """A request that carries the document's text."""

    text: Annotated[str, Field(max_length=limits.FILE_BYTES)]
    name: str = "problem.yaml"
    """Only a label, whose ending tells JSON from YAML. No file is ever opened by it."""


class _EditRequest(_Text):
    edit: Edit


class _AnswerRequest(_Text):
    """A request to solve, check or plan the document."""

    action: Literal["solve", "check", "plan"] = "solve"
    simulate: bool = False
    pinned: views.Pinned | None = None


class _SweepRequest(_AnswerRequest):
    """A request to answer for a range of values of the number at `path`."""

    path: str
    start: str
    to: str


class _HintRequest(_Text):
    """A request for completions. Its text ends where the word being typed begins."""

    kind: str


class _SaveRequest(_Text):
    key: str
    version: str | None
    """What the page last knew to be on disk. None writes over whatever is there."""


class _Upload(BaseModel):
    """A file that the user has opened, dropped or pasted."""

    name: str
    data: Annotated[Base64Bytes, Field(max_length=limits.FILE_BYTES)]
    given: Given = Given()


class _ReportRequest(BaseModel):
    token: str
    ending: str


async def _parse_request(request: Request, model: type[Model]) -> Model:
    """Read a request's JSON body as this model, or raise `InputError`.

    The body may be twice the size of a file, to leave room for escaping and base 64.
    """
    try:
        return model.model_validate_json(await read_body(request, 2 * limits.FILE_BYTES))
    except ValidationError as error:
        raise InputError(translate_validation_error(error, model)) from None


class Page:
    """The handlers of the page's requests. Each public coroutine, and `start`, is one route."""

    def __init__(
        self, jobs: Jobs, served: ServedFile | None, catalogue: Mapping[str, Any] | None
    ) -> None:
        self.jobs, self.served, self.catalogue = jobs, served, catalogue
        self.shelf = views.Shelf()

    def build_router(self) -> APIRouter:
        """Return the routes, each at `/page/` and the name of its method."""
        routes = APIRouter(prefix="/page", include_in_schema=False)
        for name in ("start", "open", "edit", "answer", "sweep", "hints", "report", "save"):
            routes.add_api_route(
                f"/{name}", getattr(self, name), methods=["POST"], response_model=None
            )
        return routes

    def start(self) -> dict[str, Any]:
        """Return what the page begins with: the example models, and the served file or table."""
        examples = sorted(
            map(_describe_model, list_model_files().values()), key=lambda model: model["order"]
        )
        served = self.served
        if served is None:
            return {"models": examples, "file": None, "key": None}
        if served.is_a_table:
            data = base64.b64encode(read_bytes(served.path)).decode()
            return {"models": examples, "table": {"name": served.path.name, "data": data}}
        file = served.read() if served.path.exists() else False
        return {"models": examples, "file": file, "key": served.key}

    async def open(self, request: Request) -> dict[str, Any]:
        """Decode an uploaded problem file, or preview and convert an uploaded table."""
        upload = await _parse_request(request, _Upload)
        if not upload.name.lower().endswith(api.TABLES):
            return {"name": upload.name, **await self.jobs.run_quick(decode_for_page, upload.data)}
        processes = list((self.catalogue or {}).get("processes", ()))
        return await self.jobs.run_quick(
            render_table_view, upload.data, upload.name, upload.given, processes
        )

    async def edit(self, request: Request) -> dict[str, Any]:
        """Apply an edit from a grid, a slider or a remedy, and return the new text and grids."""
        return await self.jobs.run_quick(
            _edit_document, await _parse_request(request, _EditRequest)
        )

    async def hints(self, request: Request) -> list[dict[str, str]]:
        """Return the keys or words that may be typed at the cursor."""
        place = await _parse_request(request, _HintRequest)
        return await self.jobs.run_quick(find_hints, place.text, place.kind)

    async def answer(self, request: Request) -> Response:
        """Stream how the document reads, and then its answers as they are found.

        There are no answers for a faulty document, or for an action that does not suit it: a
        drawing can only be planned, and nothing else can.
        """
        body = await _parse_request(request, _AnswerRequest)
        reading, first = await self.jobs.run_quick(self._read_document, body)
        work = None
        if reading.problem is not None and reading.is_a_drawing == (body.action == "plan"):
            work = self._prepare_work(reading, body)
        return Stream(self.jobs, first, work, lambda error: reading.locate_faults(error.faults))

    def _read_document(self, body: _Text) -> tuple[Reading, Event]:
        """Read the text, and return the reading with the event that shows it."""
        reading = read_text(body.text, body.name, self.catalogue)
        return reading, {
            "type": "document",
            **reading.to_json(),
            "outline": views.render_outline(reading.outline),
        }

    def _prepare_work(self, reading: Reading, body: _AnswerRequest) -> Work:
        """Return the job that solves, checks or plans a valid document and sends its answers."""
        assert reading.problem is not None
        problem, samples = reading.problem, _SAMPLES * body.simulate

        def work(stop: threading.Event, tell: Tell) -> None:
            def show(result: Result, *, is_final: bool) -> None:
                if not stop.is_set():
                    tell(
                        views.render_answer(result, body.pinned, self.shelf)
                        | {"is_final": is_final}
                    )

            def report_planning(tried: int, cost: float | None) -> None:
                best = f", best cost {format_number(cost, 5)}" if cost else ""
                tell({"type": "progress", "text": f"Planning: {tried} routes tried{best}"})

            if body.action == "plan":
                result = plan(problem, stop=stop, progress=report_planning)
            elif body.action == "check":
                result = api.check(problem, simulate=samples, stop=stop)
            else:
                result = solve_in_stages(problem, samples, stop, partial(show, is_final=False))
            show(result, is_final=True)

        return work

    async def sweep(self, request: Request) -> Response:
        """Stream the progress and the outcome of a study that sweeps one number over a range."""
        body = await _parse_request(request, _SweepRequest)
        reading = await self.jobs.run_quick(read_text, body.text, body.name, self.catalogue)
        if reading.problem is None:
            raise InputError(reading.faults)
        values = {body.path: {"from": body.start, "to": body.to}}

        def work(stop: threading.Event, tell: Tell) -> None:
            def progress(done: int, total: int) -> None:
                tell({"type": "progress", "text": f"{done} of {total} cases done"})

            cases = {"base": reading.problem, "action": body.action, "sweep": values}
            result = study(cases, time_limit=_SWEEP_SECONDS, stop=stop, progress=progress)
            if not stop.is_set():
                tell(views.render_sweep(result, self.shelf))

        first = {"type": "progress", "text": "Starting"}
        return Stream(self.jobs, first, work, lambda error: reading.locate_faults(error.faults))

    async def report(self, request: Request) -> Response:
        """Return a shelved result as a file to download, or 410 if it is no longer kept."""
        body = await _parse_request(request, _ReportRequest)
        if body.ending not in FORMATS:
            raise make_refusal(f"write one of {', '.join(FORMATS)}.", "ending")
        result = self.shelf.get(body.token)
        if result is None:
            return Response(status_code=410)
        content = await self.jobs.run_quick(render_file_content, result, body.ending)
        data = content.encode(errors="replace") if isinstance(content, str) else content
        return Response(data, media_type="application/octet-stream")

    async def save(self, request: Request) -> Response:
        """Save the text to the served file. The status is 409 if that has changed on disk."""
        body, served = await _parse_request(request, _SaveRequest), self.served
        if served is None or served.is_a_table or body.key != served.key:
            raise make_refusal(
                "the workbench saves only the file that it was started with. Download this."
            )
        version = await self.jobs.run_quick(served.save, body.text, body.version)
        return JSONResponse({"version": version}, 200 if version else 409)


def _edit_document(body: _EditRequest) -> dict[str, Any]:
    text = apply_edit(body.text, body.name, body.edit)
    return {
        "text": text,
        "grids": list(grids.render_grids(dict(parse_document(text, body.name).data))),
    }


def _describe_model(path: Path) -> dict[str, Any]:
    """Return an example model's entry in the page's menu, with its text."""
    data = read_document(path).data
    kind = "steps" if "steps" in data else data.get("kind", "chains")
    about = {"about": _KINDS[kind], "order": list(_KINDS).index(kind)}
    return {"name": path.name, "title": data["title"], "text": path.read_text("utf-8")} | about
