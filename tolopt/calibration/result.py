"""The result of a calibration: each process's cost curve, capability and range."""

from typing import Any, Literal

from tolopt.schema.base import Frozen
from tolopt.schema.costs import Doubt, PowerCost


class FittedJob(Frozen):
    """One past job, with the cost that was paid and the cost that the fitted curve gives."""

    place: str
    """Where the job stands in the table, such as "row 7"."""
    size: float
    tolerance: float
    cost: float
    fitted: float
    """The curve's cost at this size and tolerance."""


class CostFit(Frozen):
    """The cost curve of one process, and how well it fits that process's past jobs."""

    status: Literal["fitted"] | Doubt
    reason: str | None
    """Why the status is not `fitted`, and what to do."""
    curve: PowerCost
    assumed: list[str]
    """What was assumed instead of fitted: "k = 1", "no size effect", both or neither."""
    error: float
    """The root mean square of the relative errors."""
    worst_error: float
    """The largest relative error on any one job."""
    left_out_error: float | None
    """The same as `error`, but with each job predicted by a fit to the other jobs."""
    jobs: list[FittedJob]


class Held(Frozen):
    """The tolerance that a process holds at one size, as its measured parts show."""

    size: float
    parts: int
    """The number of parts that were measured at this size."""
    sigma: float
    tolerance: float
    """The whole width T = 6·σ·Cpk."""
    interval: tuple[float, float]
    """The 95 % confidence interval of the tolerance."""
    deviations: list[float]
    """How far each part lies from the mean of the parts."""


class Capability(Frozen):
    """The tolerances that one process holds, at each size for which parts were measured."""

    status: Literal["measured", "too few"]
    reason: str | None
    """What to do if the status is `too few`."""
    pooled: bool
    """True if all sizes share one estimate of σ, scaled with the size as the ISO grades are."""
    sizes: list[Held]


class Calibrated(Frozen):
    """What the records show of one process. Whatever they do not show is None."""

    cost: CostFit | None
    capability: Capability | None
    tightest: float | str | None
    """The least tolerance to give the process, as a number or an IT grade."""
    loosest: float | str | None
    """The greatest tolerance to give the process, as a number or an IT grade."""


class Calibration(Frozen):
    """What `calibrate` found in a shop's records, with the catalogue that follows from it."""

    status: Literal["calibrated", "doubtful", "unusable"]
    """Whether the records of all processes, of some or of none can be trusted."""
    source: str
    """The name of the file of records."""
    unit: str
    cpk: float
    processes: dict[str, Calibrated]
    catalogue: dict[str, Any]
    """The data of a catalogue file, to pass as the `catalogue` of `tolopt.load`."""
    warnings: list[str]
    notes: list[str]
