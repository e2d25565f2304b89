"""The pieces of a result: links, chains, clashes, savings, simulations and sheets."""

from typing import Any, Literal

from pydantic import Field

from tolopt.schema.base import Frozen

Status = Literal["optimal", "feasible", "infeasible", "timeout", "pass", "fail"]


def _omit_if_none() -> Any:
    """Declare a field that defaults to None, and is left out of the JSON while it is None."""
    return Field(default=None, exclude_if=lambda value: value is None)


class ShimSize(Frozen):
    """One size of a shim set, and the range of spaces that it serves, as measured at 20 °C."""

    size: float
    space_from: float
    space_to: float
    share: float
    """The share of all assemblies that take this size."""


class LinkResult(Frozen):
    """One link in the answer: its size and tolerance, how it is made and what that costs."""

    nominal: float | None
    """The nominal size. It is unknown if the link is only in chains that limit just the spread."""
    upper: float
    lower: float
    tolerance: float
    """The whole width T of the field, from the lower deviation to the upper."""
    process: str | None
    cost: float
    dim: str
    """The size in drawing notation."""
    grade: str | None
    """The coarsest ISO 286 grade that fits in the tolerance."""
    fixed: bool
    """The tolerance was given, not chosen."""
    at_limit: Literal["tightest", "loosest"] | None
    """The end of its process's range that the tolerance has reached, if any."""
    within_process: bool
    """False where a written tolerance is tighter than its process holds."""
    remark: str | None = _omit_if_none()
    """What the link is in an assembly."""
    bonus: float | None = _omit_if_none()
    """The most that a position's zone grows by."""
    sizes: list[float] | None = _omit_if_none()
    """The nominals of a shim's set. `nominal` is the first of them."""
    picks: list[ShimSize] | None = _omit_if_none()
    """For a shim: which size to pick for which measured space."""
    max_removed: float | None = _omit_if_none()
    """The most that has to come off a fitted link."""


class TrueLimits(Frozen):
    """The limits of a nonlinear chain by its true function, and not by its linearisation."""

    min: float | None
    max: float | None
    ok: bool
    undefined: str | None
    """The part of the equation that has no value somewhere within the tolerance fields, if any."""
    spread: float | None = None


class Stacked(Frozen):
    """A linear chain's limits by one method, whether or not that method decides its verdict."""

    min: float | None
    max: float | None
    spread: float
    ok: bool


class Scattered(Stacked):
    """A linear chain's limits by the root sum of squares, at the chain's own t or else at 3."""

    t: float
    """How many standard deviations the limits lie from the centre."""
    mean: float | None
    sigma: float
    ppm: float | None
    """The true rejects per million, by the links' own laws, if the chain has a limit."""
    cpk: float | None


class Required(Frozen):
    """The limits that a chain has to keep. `tolerance` limits only its spread."""

    min: float | None
    max: float | None
    tolerance: float | None


class ChainResult(Frozen):
    """One chain in the answer: the limits that it reaches, and whether they are as required."""

    min: float | None
    max: float | None
    spread: float
    ok: bool
    price: float | None
    """The cost saved per unit that the limits widen, with the same processes, before rounding."""
    required: Required
    equation: str
    method: Literal["worst-case", "statistical"]
    t: float | None
    risk: float | None
    """The true share of parts outside the limits of a statistical chain, by the links' own laws."""
    cost: float
    """What the chain's `cost_per_unit` and `loss` add to the total cost."""
    terms: dict[str, float]
    """Each link's coefficient."""
    shares: dict[str, float]
    """Each link's share of the spread or, if there is only one limit, of what moves that limit."""
    true: TrueLimits | None = None
    """The true limits of a nonlinear chain.

    Such a chain's `min`, `max`, `spread` and `terms` are those of its linearisation.
    """
    exact: bool = True
    """False where `ok` follows a linearisation instead of the true limits."""
    worst_case: Stacked | None = None
    statistical: Scattered | None = None
    target: str | None = _omit_if_none()
    """The statistical target as it was stated, if in ppm, as a Cpk or with `inflation`."""
    states: dict[str, Stacked] | None = _omit_if_none()
    """The limits at each temperature.

    The chain's `min` and `max` cover all of them, and its `spread` is the widest at any one.
    """
    min_state: str | None = _omit_if_none()
    """The temperature state in which the chain reaches its `min`."""
    max_state: str | None = _omit_if_none()
    """The temperature state in which the chain reaches its `max`."""


class Remedy(Frozen):
    """A change to the problem that has been tried, and that removes a clash."""

    text: str
    changes: dict[str, Any]
    """The new values, each under its path in the problem, as `load` takes them."""
    cost: float | None
    """The cost with these changes, to within 3 %. It is left out if that could not be shown."""


def describe_remedy_failure(error: Exception) -> str:
    """Return the sentence that tells the user of an unexpected error while trying a remedy."""
    return f"tolopt failed while trying a remedy ({type(error).__name__}: {error})."


class Clash(Frozen):
    """A set of chains and links that cannot hold together, but could with any one left out."""

    chains: list[str]
    links: list[str]
    cause: Literal["tolerances", "sizes", "limits", "rounding", "process", "curvature"]
    text: str
    """What goes wrong, in words."""
    remedies: list[Remedy]


class Conflict(Frozen):
    """Why a problem has no valid answer: all its clashes, and their chains and links together."""

    chains: list[str]
    links: list[str]
    remedies: list[str]
    """Every remedy in words, each after the clash that it removes."""
    clashes: list[Clash]

    @classmethod
    def of(cls, clashes: list[Clash]) -> "Conflict":
        """Return the conflict that consists of these clashes."""
        return cls(
            chains=list(dict.fromkeys(name for clash in clashes for name in clash.chains)),
            links=list(dict.fromkeys(name for clash in clashes for name in clash.links)),
            remedies=[
                f"{clash.text}: {remedy.text}" for clash in clashes for remedy in clash.remedies
            ],
            clashes=clashes,
        )


class Comparison(Frozen):
    """Another way to set the tolerances, and what the answer saves against it."""

    valid: bool
    """Whether this way gave tolerances that meet every requirement. If not, `note` says why."""
    cost: float | None = None
    saving: float | None = None
    note: str | None = None


class SimulatedChain(Frozen):
    """What one chain's closing link did over all the random parts of a simulation."""

    reject_rate: float | None
    reject_interval: tuple[float, float] | None
    """The 95 % confidence interval of the reject rate."""
    predicted: float | None
    """The reject rate that was worked out from the links' laws."""
    cpk: float | None
    mean: float | None
    sigma: float | None
    undefined: int
    """The number of samples for which the equation had no value. They count as rejects."""
    histogram: list[int]
    """The number of samples in each of the equal bins that divide `histogram_range`."""
    histogram_range: tuple[float, float]


class Simulation(Frozen):
    """The outcome of a Monte Carlo simulation, which draws random sizes and checks every chain."""

    samples: int
    seed: int
    joint_yield: float
    """The share of samples in which every chain held at once."""
    joint_yield_interval: tuple[float, float]
    chains: dict[str, SimulatedChain]


class Choice(Frozen):
    """Whether the process chosen for a link stays the best when every cost is in doubt."""

    process: str | None
    stands: bool
    """True if no set of costs that was tried led to another process."""
    rival: str | None = None
    """The process that takes over as this one gets dearer."""
    flips_at: float | None = None
    """The multiple of this process's cost at which the rival takes over, all else as stated."""


class Doubt(Frozen):
    """How the answer fares when each cost may be off by `share`, either way."""

    share: float
    cases: int
    """The number of sets of costs that were solved. They are a sample of all possible ones."""
    complete: bool
    """False if time ran out before all the cases were solved."""
    choices: dict[str, Choice]
    tolerances: dict[str, tuple[float, float]]
    """The least and the greatest T that each link was given over all the cases."""
    loss: float
    """The most by which a case's own answer was cheaper than keeping this one."""
    loss_bound: float | None
    """A proven limit on the loss: keeping this answer never loses more."""


class Planning(Frozen):
    """How the search for a route went. The route is the best one tried, not proven cheapest."""

    tried: int
    """The number of routes that were solved."""
    pruned: int
    """The number of routes that a lower bound ruled out without solving them."""
    complete: bool
    """False if the search was stopped early."""
    sizes_proven: bool
    """The sizes are proven cheapest for this route."""
    route: dict[str, Any] | None
    """The chosen route, as the data of a route file."""


class Sheet(Frozen):
    """A table that belongs to one kind of problem, such as a route's operation sheet."""

    title: str
    columns: dict[str, str]
    """The heading of each key that is shown. Rows may hold more keys."""
    rows: list[dict[str, str | int | float | None]]
    chains: list[str] = Field(default_factory=list)
    """The chains whose limits the sheet already shows."""
