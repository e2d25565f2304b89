"""What `solve` and `check` return. `model_dump(mode="json")` is the JSON output."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from pydantic import Field, PrivateAttr

from tolopt.analysis.simulation.batches import Inspector
from tolopt.analysis.verdict import Verdict
from tolopt.schema.base import Attached, Shown
from tolopt.schema.problem import Settings
from tolopt.schema.result import (
    ChainResult,
    Comparison,
    Conflict,
    Doubt,
    LinkResult,
    Planning,
    Sheet,
    Simulation,
    Status,
)
from tolopt.version import FORMAT_VERSION


@dataclass(frozen=True)
class Workings:
    """The workings of a result are what reports and simulations need beyond its JSON.

    `tolopt.save` is given only the result, so they must travel with it. They take no part in its
    JSON or in comparing it. Read them with `get_workings`, and set them with `add_workings`.
    """

    problem: Settings | None = None
    """The problem as the user gave it."""
    verdict: Verdict | None = None
    """The judged network and sizes, for simulating and for drawing cost curves."""
    inspectors: Sequence[Inspector] = ()
    """What makes and measures the parts in a simulation, where the chains alone cannot."""
    fill_in: Callable[[], dict[str, Any]] | None = None
    """Returns the problem's data with the answer written in."""
    words: Mapping[str, str] = field(default_factory=dict)
    """The shop's words for each link and chain that a planner made up."""


class Result(Shown):
    """What `solve`, `check` and `plan` found: the sizes and each verdict, or why there are none."""

    tolopt: int = FORMAT_VERSION
    status: Status
    cost: float | None = None
    lower_bound: float | None = None
    """No valid allocation is cheaper."""
    gap: float | None = None
    """(cost − lower_bound) / cost."""
    minutes: float | None = None
    """Under `costing`: the time for one part, with its share of the set-ups."""
    estimated: bool = False
    """Some costs are built-in estimates, and not the user's own."""
    kind: str = "chains"
    title: str | None = None
    unit: str = "mm"
    links: dict[str, LinkResult] = Field(default_factory=dict)
    chains: dict[str, ChainResult] = Field(default_factory=dict)
    conflict: Conflict | None = None
    sheets: dict[str, Sheet] = Field(default_factory=dict)
    setup_costs: dict[str, float] = Field(default_factory=dict)
    """One-off and extra costs."""
    savings: dict[str, Comparison] = Field(default_factory=dict)
    """Against `today`, `equal_tolerances` and `equal_grade`; and where they apply, against the
    cheaper `finest_rounding` and `recentred`."""
    simulation: Simulation | None = None
    doubt: Doubt | None = None
    planning: Planning | None = None
    warnings: list[str] = Field(default_factory=list)
    """Reasons not to trust the answer as it stands."""
    notes: list[str] = Field(default_factory=list)
    """Assumptions that the answer rests on."""

    _workings: Attached[Workings] = PrivateAttr(default=Attached())


def get_workings(result: Result) -> Workings:
    """Return what lies behind a result. One that was read back from JSON has empty workings."""
    return result._workings.value or Workings()


def add_workings(result: Result, **fields: Any) -> Result:
    """Return a copy of a result with these fields of its `Workings` set."""
    copy = result.model_copy()
    copy._workings = Attached(replace(get_workings(result), **fields))
    return copy
