"""The result of a study, which solves variants and sweeps of one problem and compares them."""

from typing import Any, Literal

from pydantic import Field, PrivateAttr

from tolopt.schema.base import Attached, Frozen, Shown
from tolopt.schema.result import LinkResult, Status
from tolopt.version import FORMAT_VERSION


class CaseResult(Frozen):
    """The answer to one case of a study: one variant at one point of the sweep."""

    name: str
    variant: str
    """The variant that it belongs to, or `base`."""
    point: dict[str, Any] = Field(default_factory=dict)
    """The value of each swept key in this case, by its path."""
    status: Status | Literal["error", "not run"]
    rank: int | None = None
    """1 for the cheapest valid case."""
    cost: float | None = None
    lower_bound: float | None = None
    minutes: float | None = None
    estimated: bool = False
    against_base: float | None = None
    """This case's cost minus the cost of the base case."""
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
        """Whether the case has an answer that meets every requirement."""
        return self.status in ("optimal", "feasible", "pass")


class Switch(Frozen):
    """Two neighbouring cases of a sweep between which a choice changes, or only one is valid."""

    before: str
    after: str
    what: str
    """What changes from the case `before` to the case `after`, in words."""


class StudyResult(Shown):
    """The answers to all the cases of a study, ranked by cost."""

    tolopt: int = FORMAT_VERSION
    kind: Literal["study"] = "study"
    title: str | None = None
    unit: str = "mm"
    complete: bool
    """False if cases were not run: the study was stopped, or its executor gave them up."""
    best: str | None
    """The name of the cheapest valid case, if there is one."""
    cases: list[CaseResult]
    """The cases in order of cost, with those that have no valid answer last."""
    sweep: dict[str, list[Any]] = Field(default_factory=dict)
    """The values that were swept, by the path of their key."""
    switches: list[Switch] = Field(default_factory=list)
    notes: list[str] = Field(default_factory=list)

    _input: Attached[dict[str, Any]] = PrivateAttr(default=Attached())
