"""What `study` returns."""

from typing import Any, Literal

from pydantic import Field, PrivateAttr

from tolopt.schema.base import Attached, Frozen, Shown
from tolopt.schema.result import LinkResult, Status
from tolopt.version import FORMAT_VERSION


class CaseResult(Frozen):
    name: str
    variant: str
    """The variant that it belongs to, or `base`."""
    point: dict[str, Any] = Field(default_factory=dict)
    """The swept values, by path."""
    status: Status | Literal["error", "not run"]
    rank: int | None = None
    """1 for the cheapest valid case."""
    cost: float | None = None
    lower_bound: float | None = None
    minutes: float | None = None
    estimated: bool = False
    against_base: float | None = None
    """Its cost less the base's."""
    reason: str | None = None
    """Why it has no valid answer."""
    differences: list[str] = Field(default_factory=list)
    """How its answer differs from the base's."""
    links: dict[str, LinkResult] = Field(default_factory=dict)
    setup_costs: dict[str, float] = Field(default_factory=dict)
    warnings: list[str] = Field(default_factory=list)
    notes: list[str] = Field(default_factory=list)

    @property
    def is_valid(self) -> bool:
        return self.status in ("optimal", "feasible", "pass")


class Switch(Frozen):
    """Two neighbouring cases of a sweep whose answers differ in kind."""

    before: str
    after: str
    what: str


class StudyResult(Shown):
    tolopt: int = FORMAT_VERSION
    kind: Literal["study"] = "study"
    title: str | None = None
    unit: str = "mm"
    complete: bool
    """False if cases were not run: the study was stopped, or its executor gave them up."""
    best: str | None
    cases: list[CaseResult]
    """In order of cost, with the cases that have no valid answer last."""
    sweep: dict[str, list[Any]] = Field(default_factory=dict)
    switches: list[Switch] = Field(default_factory=list)
    notes: list[str] = Field(default_factory=list)

    _input: Attached[dict[str, Any]] = PrivateAttr(default=Attached())
