"""What a calibration found."""

from typing import Any, Literal

from tolopt.schema.base import Frozen
from tolopt.schema.costs import Doubt, PowerCost


class FittedJob(Frozen):
    place: str
    size: float
    tolerance: float
    cost: float
    fitted: float


class CostFit(Frozen):
    status: Literal["fitted"] | Doubt
    reason: str | None
    """Why the status is not `fitted`, and what to do."""
    curve: PowerCost
    assumed: list[str]
    error: float
    """The root mean square of the relative errors."""
    worst_error: float
    left_out_error: float | None
    """As `error`, with each job predicted from the others."""
    jobs: list[FittedJob]


class Held(Frozen):
    """The tolerance that a process holds at one size."""

    size: float
    parts: int
    sigma: float
    tolerance: float
    interval: tuple[float, float]
    """The tolerance lies within it, at 95 % confidence."""
    deviations: list[float]
    """Of each part from the mean."""


class Capability(Frozen):
    status: Literal["measured", "too few"]
    reason: str | None
    pooled: bool
    """All sizes share one estimate, scaled as the ISO grades are."""
    sizes: list[Held]


class Calibrated(Frozen):
    cost: CostFit | None
    capability: Capability | None
    tightest: float | str | None
    loosest: float | str | None


class Calibration(Frozen):
    status: Literal["calibrated", "doubtful", "unusable"]
    """Whether the records of all processes, of some or of none can be trusted."""
    source: str
    unit: str
    cpk: float
    processes: dict[str, Calibrated]
    catalogue: dict[str, Any]
    """For the `catalogue` of `tolopt.load`."""
    warnings: list[str]
    notes: list[str]
