"""The parts of a result."""

from typing import Any, Literal

from pydantic import Field

from tolopt.schema.base import Frozen

Status = Literal["optimal", "feasible", "infeasible", "timeout", "pass", "fail"]


def _rare() -> Any:
    """A key that is left out of the JSON where it does not apply."""
    return Field(default=None, exclude_if=lambda value: value is None)


class ShimSize(Frozen):
    """One size of a set, and the space that it serves, as measured at 20 °C."""

    size: float
    space_from: float
    space_to: float
    share: float
    """Of all assemblies."""


class LinkResult(Frozen):
    nominal: float | None
    """Unknown where only `tolerance` chains touch the link."""
    upper: float
    lower: float
    tolerance: float
    process: str | None
    cost: float
    dim: str
    """The size in drawing notation."""
    grade: str | None
    """The coarsest ISO 286 grade that fits in the tolerance."""
    fixed: bool
    """The tolerance was given, not chosen."""
    at_limit: Literal["tightest", "loosest"] | None
    within_process: bool
    """False where a written tolerance is tighter than its process holds."""
    remark: str | None = _rare()
    """What the link is in an assembly."""
    bonus: float | None = _rare()
    """The most that a position's zone grows by."""
    sizes: list[float] | None = _rare()
    """The nominals of a shim's set. `nominal` is the first of them."""
    picks: list[ShimSize] | None = _rare()
    max_removed: float | None = _rare()
    """The most that has to come off a fitted link."""


class TrueLimits(Frozen):
    """A nonlinear chain by its true function."""

    min: float | None
    max: float | None
    ok: bool
    undefined: str | None
    """What has no value somewhere within the tolerance fields."""
    spread: float | None = None


class Stacked(Frozen):
    """A linear chain by one method, whether or not that is the one that decides its verdict."""

    min: float | None
    max: float | None
    spread: float
    ok: bool


class Scattered(Stacked):
    """As a root sum of squares, at the chain's own t or else at 3."""

    t: float
    mean: float | None
    sigma: float
    ppm: float | None
    """The true rejects in a million by the links' own laws, if the chain has a limit."""
    cpk: float | None


class Required(Frozen):
    min: float | None
    max: float | None
    tolerance: float | None


class ChainResult(Frozen):
    min: float | None
    max: float | None
    spread: float
    ok: bool
    price: float | None
    """Cost saved per unit that the limits widen, with processes held and before rounding."""
    required: Required
    equation: str
    method: Literal["worst-case", "statistical"]
    t: float | None
    risk: float | None
    """The true share of parts outside the limits of a statistical chain, by the links' own laws."""
    cost: float
    """What `cost_per_unit` and `loss` add."""
    terms: dict[str, float]
    """Each link's coefficient."""
    shares: dict[str, float]
    """Each link's share of the spread; or with a single limit, of what moves that limit."""
    true: TrueLimits | None = None
    """Of a nonlinear chain, whose `min`, `max`, `spread` and `terms` are those of its tangent."""
    exact: bool = True
    """False where `ok` follows a linearisation instead of the true limits."""
    worst_case: Stacked | None = None
    statistical: Scattered | None = None
    target: str | None = _rare()
    """As it was stated, if in ppm, as a Cpk or with `inflation`."""
    states: dict[str, Stacked] | None = _rare()
    """At each temperature. `min` and `max` cover them all, and `spread` is the widest in one."""
    min_state: str | None = _rare()
    max_state: str | None = _rare()


class Remedy(Frozen):
    """A change that has been tried and cures a clash."""

    text: str
    changes: dict[str, Any]
    """New values by their path, as `load` takes them."""
    cost: float | None
    """Within 3 % of what solving with the changes gives, or else left out."""


def remedy_failed(error: Exception) -> str:
    return f"tolopt failed while trying a remedy ({type(error).__name__}: {error})."


class Clash(Frozen):
    """Chains and links that cannot hold together, though they can with any one left out."""

    chains: list[str]
    links: list[str]
    cause: Literal["tolerances", "sizes", "limits", "rounding", "process", "curvature"]
    text: str
    remedies: list[Remedy]


class Conflict(Frozen):
    chains: list[str]
    links: list[str]
    remedies: list[str]
    clashes: list[Clash]

    @classmethod
    def of(cls, clashes: list[Clash]) -> "Conflict":
        return cls(
            chains=list(dict.fromkeys(name for clash in clashes for name in clash.chains)),
            links=list(dict.fromkeys(name for clash in clashes for name in clash.links)),
            remedies=[f"{clash.text}: {cure.text}" for clash in clashes for cure in clash.remedies],
            clashes=clashes,
        )


class Comparison(Frozen):
    """Another way to set the tolerances, and what the answer saves against it."""

    valid: bool
    cost: float | None = None
    saving: float | None = None
    note: str | None = None


class SimulatedChain(Frozen):
    reject_rate: float | None
    reject_interval: tuple[float, float] | None
    """The 95 % confidence interval of the reject rate."""
    predicted: float | None
    """The reject rate that was worked out from the links' laws."""
    cpk: float | None
    mean: float | None
    sigma: float | None
    undefined: int
    """Samples for which the equation had no value. They count as rejects."""
    histogram: list[int]
    histogram_range: tuple[float, float]


class Simulation(Frozen):
    samples: int
    seed: int
    joint_yield: float
    """The share of samples in which every chain held at once."""
    joint_yield_interval: tuple[float, float]
    chains: dict[str, SimulatedChain]


class Choice(Frozen):
    """A link's process, with every cost in doubt."""

    process: str | None
    stands: bool
    """No case that was tried chose another."""
    rival: str | None = None
    flips_at: float | None = None
    """The multiple of this process's cost at which the rival takes over, all else as stated."""


class Doubt(Frozen):
    """How the answer fares when each cost may be off by `share`, either way."""

    share: float
    cases: int
    """The sets of costs that were solved. They are a sample."""
    complete: bool
    """False if time ran out before all were."""
    choices: dict[str, Choice]
    tolerances: dict[str, tuple[float, float]]
    """The least and the greatest T that each link was given."""
    loss: float
    """The most by which a case's own answer was cheaper than keeping this one."""
    loss_bound: float | None
    """Proven: keeping this answer never loses more."""


class Planning(Frozen):
    """How a route was chosen. No route is proven cheapest."""

    tried: int
    """The routes that were solved."""
    pruned: int
    """Those that a bound ruled out unsolved."""
    complete: bool
    """False if the search was stopped early."""
    sizes_proven: bool
    """The sizes are proven cheapest for this route."""
    route: dict[str, Any] | None
    """The route file's data."""


class Sheet(Frozen):
    """A planner's own table, such as a route's operation sheet."""

    title: str
    columns: dict[str, str]
    """The heading of each key that is shown. Rows may hold more keys."""
    rows: list[dict[str, str | int | float | None]]
    chains: list[str] = Field(default_factory=list)
    """The chains whose limits the sheet already shows."""
