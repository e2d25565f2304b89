"""The routes `/api/solve` and `/api/check` for other programs, and their OpenAPI description.

The docstrings of the routes and of the models appear in that description.
"""

import threading
from collections.abc import Callable, Mapping
from contextlib import aclosing
from typing import Annotated, Any

from fastapi import APIRouter, Query, Request, Response
from pydantic import BaseModel, ConfigDict, Field, TypeAdapter

from tolopt import api
from tolopt.kinds.registry import AnyProblem
from tolopt.kinds.result import Result
from tolopt.readers.decoding import decode
from tolopt.readers.documents import parse_document
from tolopt.reports.saving import render_json
from tolopt.util.errors import make_refusal
from tolopt.workbench.guard import read_body
from tolopt.workbench.jobs import Event, Jobs

_LONGEST = 3600.0  # seconds, for the time limit of one request
_REFERENCE = "#/components/schemas/{model}"


class Fault(BaseModel):
    """One thing that is wrong with a request."""

    place: str = Field(description="The keys that lead to the fault, such as links.A1.process.")
    message: str = Field(description="The cause and the fix.")
    line: int | None


class Refusal(BaseModel):
    """The answer to a request that was not carried out."""

    faults: list[Fault]


class Checking(BaseModel):
    """The query parameters of a check."""

    model_config = ConfigDict(extra="forbid")

    simulate: int = Field(0, description="Also draw this many random parts.")
    seed: int = 0


class Solving(Checking):
    """The query parameters of a solve."""

    time_limit: float = Field(api.TIME_LIMIT, ge=0, le=_LONGEST, description="In seconds.")
    gap: float = Field(0.0, description="Stop once the cost is within this share of the bound.")
    prove: bool = Field(False, description="Seek the proof even for a large problem.")
    doubt: float = Field(0.0, description="Say what stands if every cost is off by this share.")


def build_router(jobs: Jobs, catalogue: Mapping[str, Any] | None) -> APIRouter:
    """Return the two routes. They run on `jobs`, with the shop's `catalogue` if there is one."""
    routes = APIRouter(prefix="/api")
    body = {"content": {"application/json": {"schema": {"$ref": _REFERENCE.format(model="Input")}}}}
    refusals = {422: "Bad input.", 403: "A foreign Host or Origin.", 503: "Too many are waiting."}
    description: dict[str, Any] = {
        "response_model": Result,
        "response_description": "What --json prints. An infeasible problem is a result too.",
        "responses": {
            code: {"model": Refusal, "description": why} for code, why in refusals.items()
        },
        "openapi_extra": {"requestBody": body | {"required": True}},
    }

    async def respond(request: Request, call: Callable[..., Result], options: Checking) -> Response:
        """Read the body as a problem, run `call` on it, and answer with the result's JSON."""
        data, text = await read_body(request), ""

        def work(stop: threading.Event, tell: Callable[[Event], None]) -> None:
            written = decode(data)[0]
            if not written.lstrip().startswith("{"):
                raise make_refusal("send the problem as a JSON object, with keys such as `links`.")
            document = parse_document(written, "request.json")
            problem = api.load(document, catalogue=catalogue)
            tell({"json": render_json(call(problem, stop=stop, **options.model_dump()))})

        async with aclosing(jobs.stream_events(work, request.receive)) as events:
            async for event in events:
                text = event.get("json", text)
        return Response(text, media_type="application/json")

    @routes.post("/solve", operation_id="solve", **description)
    async def solve(request: Request, options: Annotated[Solving, Query()]) -> Response:
        """Find the cheapest sizes and tolerances for a problem, or say why there are none."""
        return await respond(request, api.solve, options)

    @routes.post("/check", operation_id="check", **description)
    async def check(request: Request, options: Annotated[Checking, Query()]) -> Response:
        """Check whether a problem's tolerances, as written, meet every requirement."""
        return await respond(request, api.check, options)

    return routes


def add_input_schemas(description: dict[str, Any]) -> dict[str, Any]:
    """Add the schema of the request body to an OpenAPI description, and return that.

    The body is read as a problem file is, and not by FastAPI, which therefore does not describe it.
    """
    inputs = TypeAdapter[Any](AnyProblem).json_schema(
        ref_template=_REFERENCE.replace("{", "Input{")
    )
    schemas = description["components"]["schemas"]
    schemas |= {f"Input{name}": schema for name, schema in inputs.pop("$defs").items()}
    schemas["Input"] = inputs
    return description
