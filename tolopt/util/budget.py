"""What one solve may spend: its time, and how close to the bound it must come."""

import math
import time
from collections.abc import Callable, Hashable
from dataclasses import dataclass, field, replace
from threading import Event
from typing import Any, Literal

Progress = Callable[[float | None, float | None], None]
CONTINUOUS_GAP, DISCRETE_GAP = 1e-6, 1e-4
"""Within these of the bound, an answer counts as optimal."""
_GRACE = 20.0


def gap_between(cost: float, bound: float) -> float:
    if not math.isfinite(cost - bound):
        return math.inf
    return (cost - bound) / max(abs(cost), abs(bound)) if cost > bound else 0.0


@dataclass(frozen=True)
class Clock:
    seconds: float = math.inf
    stop: Event | None = None
    progress: Progress | None = None
    """Called with the best cost so far and the bound."""
    effort: Literal["quick", "usual", "prove"] = "usual"
    """Stop at a good answer, prove it where the problem is small enough, or prove it anyway."""
    gap: float = 0.0
    """Stop once the answer is within this share of the bound."""
    started: float = field(default_factory=time.monotonic)
    memory: dict[Hashable, Any] = field(default_factory=dict)
    """The work done so far, by what it depends on. Related problems share much of it."""

    @property
    def spent(self) -> float:
        return time.monotonic() - self.started

    @property
    def left(self) -> float:
        if self.stop is not None and self.stop.is_set():
            return 0.0
        return max(0.0, self.seconds - self.spent)

    def quiet(self) -> "Clock":
        return replace(self, progress=None)

    def affords(self, size: int, usual: int) -> bool:
        """Whether to seek a proof for a problem of this size."""
        return self.effort == "prove" or (self.effort == "usual" and size <= usual)

    def with_grace(self) -> "Clock":
        """Time enough to finish off an answer already found, even after a stop."""
        return replace(self, seconds=max(self.left, _GRACE), stop=None, started=time.monotonic())

    def report(self, cost: float, bound: float) -> None:
        if self.progress is not None:
            self.progress(*(value if math.isfinite(value) else None for value in (cost, bound)))


class OutOfTime(Exception):
    """The clock ran out before there was an answer."""
