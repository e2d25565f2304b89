"""What the page asks of the server. The page holds the document, and sends it whole each time."""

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
from tolopt.readers.documents import document_of, read_document
from tolopt.readers.models import models
from tolopt.reports.saving import FORMATS, content_of
from tolopt.route_search.api import plan
from tolopt.schema.base import faults_of
from tolopt.studies.api import study
from tolopt.util import limits
from tolopt.util.errors import InputError, refusal
from tolopt.util.text import number
from tolopt.workbench import views
from tolopt.workbench.answering import solve_in_stages
from tolopt.workbench.editing import grids
from tolopt.workbench.editing.edits import Edit, edited
from tolopt.workbench.editing.hints import hints_at
from tolopt.workbench.editing.reading import Reading, read
from tolopt.workbench.guard import body_of
from tolopt.workbench.importing import Given, table_view
from tolopt.workbench.jobs import Event, Jobs, Stream, Work
from tolopt.workbench.served import ServedFile, as_text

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
_SAMPLES, _SWEEP_SECONDS = 100_000, 10.0


class _Text(BaseModel):
    text: Annotated[str, Field(max_length=limits.FILE_BYTES)]
    name: str = "problem.yaml"
    """Only a label, whose ending tells JSON from YAML. No file is ever opened by it."""


class _Edited(_Text):
    edit: Edit


class _Question(_Text):
    action: Literal["solve", "check", "plan"] = "solve"
    simulate: bool = False
    pinned: views.Pinned | None = None


class _Sweep(_Question):
    path: str
    start: str
    to: str


class _Place(_Text):
    kind: str


class _Saving(_Text):
    key: str
    version: str | None
    """What the page last knew to be on disk. None writes over whatever is there."""


class _Upload(BaseModel):
    name: str
    data: Annotated[Base64Bytes, Field(max_length=limits.FILE_BYTES)]
    given: Given = Given()


class _Report(BaseModel):
    token: str
    ending: str


async def _asked(request: Request, model: type[Model]) -> Model:
    try:
        return model.model_validate_json(await body_of(request, 2 * limits.FILE_BYTES))
    except ValidationError as error:
        raise InputError(faults_of(error, model)) from None


class Page:
    def __init__(
        self, jobs: Jobs, served: ServedFile | None, catalogue: Mapping[str, Any] | None
    ) -> None:
        self.jobs, self.served, self.catalogue = jobs, served, catalogue
        self.shelf = views.Shelf()

    def router(self) -> APIRouter:
        routes = APIRouter(prefix="/page", include_in_schema=False)
        for name in ("start", "open", "edit", "answer", "sweep", "hints", "report", "save"):
            routes.add_api_route(
                f"/{name}", getattr(self, name), methods=["POST"], response_model=None
            )
        return routes

    def start(self) -> dict[str, Any]:
        found = sorted(map(_model, models().values()), key=lambda own: own["order"])
        if (served := self.served) and served.is_a_table:
            data = base64.b64encode(read_bytes(served.path)).decode()
            return {"models": found, "table": {"name": served.path.name, "data": data}}
        return {
            "models": found,
            "file": served and served.path.exists() and served.opened(),
            "key": served and served.key,
        }

    async def open(self, request: Request) -> dict[str, Any]:
        sent = await _asked(request, _Upload)
        if not sent.name.lower().endswith(api.TABLES):
            return {"name": sent.name, **await self.jobs.quick(as_text, sent.data)}
        processes = list((self.catalogue or {}).get("processes", ()))
        return await self.jobs.quick(table_view, sent.data, sent.name, sent.given, processes)

    async def edit(self, request: Request) -> dict[str, Any]:
        return await self.jobs.quick(_edited, await _asked(request, _Edited))

    async def hints(self, request: Request) -> list[dict[str, str]]:
        place = await _asked(request, _Place)
        return await self.jobs.quick(hints_at, place.text, place.kind)

    async def answer(self, request: Request) -> Response:
        asked = await _asked(request, _Question)
        reading, shown = await self.jobs.quick(self._read, asked)
        waits = reading.problem is None or reading.is_a_drawing != (asked.action == "plan")
        work = None if waits else self._answering(reading, asked)
        return Stream(self.jobs, shown, work, lambda error: reading.placed(error.faults))

    def _read(self, asked: _Text) -> tuple[Reading, Event]:
        reading = read(asked.text, asked.name, self.catalogue)
        return reading, {
            "type": "document",
            **reading.shown(),
            "outline": views.outline_view(reading.outline),
        }

    def _answering(self, reading: Reading, asked: _Question) -> Work:
        assert reading.problem is not None
        problem, samples = reading.problem, _SAMPLES * asked.simulate

        def work(stop: threading.Event, tell: Tell) -> None:
            def show(result: Result, *, is_final: bool) -> None:
                if not stop.is_set():
                    tell(
                        views.answer_view(result, asked.pinned, self.shelf) | {"is_final": is_final}
                    )

            def planning(tried: int, cost: float | None) -> None:
                best = f", best cost {number(cost, 5)}" if cost else ""
                tell({"type": "progress", "text": f"Planning: {tried} routes tried{best}"})

            if asked.action == "plan":
                result = plan(problem, stop=stop, progress=planning)
            elif asked.action == "check":
                result = api.check(problem, simulate=samples, stop=stop)
            else:
                result = solve_in_stages(problem, samples, stop, partial(show, is_final=False))
            show(result, is_final=True)

        return work

    async def sweep(self, request: Request) -> Response:
        asked = await _asked(request, _Sweep)
        reading = await self.jobs.quick(read, asked.text, asked.name, self.catalogue)
        if reading.problem is None:
            raise InputError(reading.faults)
        values = {asked.path: {"from": asked.start, "to": asked.to}}

        def work(stop: threading.Event, tell: Tell) -> None:
            def progress(done: int, total: int) -> None:
                tell({"type": "progress", "text": f"{done} of {total} cases done"})

            cases = {"base": reading.problem, "action": asked.action, "sweep": values}
            found = study(cases, time_limit=_SWEEP_SECONDS, stop=stop, progress=progress)
            if not stop.is_set():
                tell(views.sweep_view(found, self.shelf))

        first = {"type": "progress", "text": "Starting"}
        return Stream(self.jobs, first, work, lambda error: reading.placed(error.faults))

    async def report(self, request: Request) -> Response:
        asked = await _asked(request, _Report)
        if asked.ending not in FORMATS:
            raise refusal(f"write one of {', '.join(FORMATS)}.", "ending")
        if (result := self.shelf.get(asked.token)) is None:
            return Response(status_code=410)
        content = await self.jobs.quick(content_of, result, asked.ending)
        data = content.encode(errors="replace") if isinstance(content, str) else content
        return Response(data, media_type="application/octet-stream")

    async def save(self, request: Request) -> Response:
        asked, served = await _asked(request, _Saving), self.served
        if served is None or served.is_a_table or asked.key != served.key:
            raise refusal(
                "the workbench saves only the file that it was started with. Download this."
            )
        version = await self.jobs.quick(served.save, asked.text, asked.version)
        return JSONResponse({"version": version}, 200 if version else 409)


def _edited(asked: _Edited) -> dict[str, Any]:
    text = edited(asked.text, asked.name, asked.edit)
    return {"text": text, "grids": list(grids.shown(dict(document_of(text, asked.name).data)))}


def _model(path: Path) -> dict[str, Any]:
    data = read_document(path).data
    kind = "steps" if "steps" in data else data.get("kind", "chains")
    about = {"about": _KINDS[kind], "order": list(_KINDS).index(kind)}
    return {"name": path.name, "title": data["title"], "text": path.read_text("utf-8")} | about
