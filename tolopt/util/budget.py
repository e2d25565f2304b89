"""The budget of one solve: how long it may take, and how close to its bound it must come."""

import math
import time
from collections.abc import Callable, Hashable
from dataclasses import dataclass, field, replace
from threading import Event
from typing import Any, Literal

Progress = Callable[[float | None, float | None], None]
"""A callback that takes the best cost so far and the lower bound. Each is None until known."""

CONTINUOUS_GAP = 1e-6
"""The relative gap within which an answer counts as optimal, if every variable is continuous."""
DISCRETE_GAP = 1e-4
"""The same for a problem with discrete choices, such as processes or rounded sizes."""
_GRACE_SECONDS = 20.0


def compute_gap(cost: float, bound: float) -> float:
    """Return how far a cost lies above its lower bound, as a share of the larger in magnitude.

    The gap is infinite if either number is not finite, and 0 if the bound reaches the cost.
    """
    if not math.isfinite(cost - bound):
        return math.inf
    if cost <= bound:
        return 0.0
    return (cost - bound) / max(abs(cost), abs(bound))


@dataclass(frozen=True)
class Clock:
    """The time limit and effort of one solve, which is handed down to every search in it.

    It also carries the progress callback and a cache, because those must reach the same places.
    """

    seconds: float = math.inf
    """The time limit, counted from `started`."""
    stop: Event | None = None
    """Set by another thread to end the solve early. The clock then has no time left."""
    progress: Progress | None = None
    """Called with the best cost so far and the bound."""
    effort: Literal["quick", "usual", "prove"] = "usual"
    """How hard to seek a proof that the answer is cheapest.

    `quick` stops at a good answer, `usual` seeks the proof if the problem is small enough, and
    `prove` seeks it at any size.
    """
    gap: float = 0.0
    """A search may stop once its answer is within this share of the bound."""
    started: float = field(default_factory=time.monotonic)
    memory: dict[Hashable, Any] = field(default_factory=dict)
    """A cache of the work done so far, keyed by the inputs of that work.

    Copies of the clock share it, so related problems can reuse each other's work.
    """

    @property
    def spent(self) -> float:
        """The seconds since the clock started."""
        return time.monotonic() - self.started

    @property
    def left(self) -> float:
        """The seconds that remain. It is 0 once time has run out or `stop` is set."""
        if self.stop is not None and self.stop.is_set():
            return 0.0
        return max(0.0, self.seconds - self.spent)

    def quiet(self) -> "Clock":
        """Return a copy with the same deadline that reports no progress."""
        return replace(self, progress=None)

    def affords(self, size: int, usual: int) -> bool:
        """Return whether the effort allows seeking a proof for a problem of this size.

        `usual` is the largest size at which the usual effort seeks one.
        """
        return self.effort == "prove" or (self.effort == "usual" and size <= usual)

    def with_grace(self) -> "Clock":
        """Return a clock with enough time to finish off an answer that is already found.

        It starts now, has at least 20 seconds, and ignores the request to stop.
        """
        seconds = max(self.left, _GRACE_SECONDS)
        return replace(self, seconds=seconds, stop=None, started=time.monotonic())

    def report(self, cost: float, bound: float) -> None:
        """Pass the best cost and the bound to `progress`, with None for one that is not finite."""
        if self.progress is not None:
            self.progress(*(value if math.isfinite(value) else None for value in (cost, bound)))


class OutOfTime(Exception):
    """The clock ran out before there was an answer."""
