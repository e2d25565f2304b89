"""The bookkeeping that every search shares: its best answer, its bound and its open cases.

Branch and bound splits a problem into cases and finds a lower bound on the cost of each. A case
whose bound is no better than the best answer so far (the incumbent) need not be searched. The
lowest bound among all cases shows how far the incumbent can be from the optimum.
"""

import heapq
import itertools
import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Generic, TypeVar

from tolopt.util.budget import Clock, compute_gap

Answer = TypeVar("Answer")
Case = TypeVar("Case")

_FLOAT_ERROR = 1e-12  # relative; a smaller saving is only the noise of adding costs up
_TARGET_MARGIN = 0.99  # aim just inside the target, so that float error cannot put the gap outside


@dataclass
class Incumbent(Generic[Answer]):
    """The cheapest valid answer that a search has found so far, with a lower bound on the cost."""

    clock: Clock
    target: float
    """The relative gap within which an answer counts as optimal."""
    answer: Answer | None = None
    cost: float = math.inf
    bound: float = -math.inf
    """No valid answer costs less."""

    def offer(self, answer: Answer, cost: float) -> bool:
        """Keep a valid answer if it is cheaper than the best so far, and return whether it was.

        It must be cheaper by more than float error. A kept answer is reported as progress.
        """
        is_better = cost < self.cost - _FLOAT_ERROR * abs(cost)
        if is_better:
            self.answer, self.cost = answer, cost
            self.report()
        return is_better

    def prove(self, bound: float) -> None:
        """Raise the lower bound to `bound`, but never above the cost of the present answer.

        `bound` need only hold for answers that are cheaper than the present one.
        """
        self.bound = max(self.bound, min(bound, self.cost))

    def report(self, rising: float = -math.inf) -> None:
        """Report the cost and the bound to the clock's progress callback.

        `rising` is a bound from a search that is still running. It is shown if it is higher than
        the stored bound, but is not kept.
        """
        self.clock.report(self.cost, max(self.bound, rising))

    @property
    def gap_sought(self) -> float:
        """The gap at which to stop: just inside `target`, or the clock's gap if that is wider."""
        return max(_TARGET_MARGIN * self.target, self.clock.gap)

    def settles(self, bound: float) -> bool:
        """Return whether the cost is within the gap sought of `bound`.

        If it is, a case with that lower bound is not worth searching.
        """
        return compute_gap(self.cost, bound) <= self.gap_sought

    @property
    def is_proven(self) -> bool:
        """Whether the answer is within the gap sought of the lower bound."""
        return self.settles(self.bound)


class Cases(Generic[Case]):
    """The queue of a branch-and-bound search, in which a case is a subset of the possible answers.

    Iterating yields each case that could still beat the incumbent. The loop's body may `prove` a
    bound for that case, `split` it, or offer an answer to the incumbent.

    A case that is neither split nor ruled out counts towards the overall bound with the bound known
    for it, so a search that gives up or stops early cannot claim too much.
    """

    def __init__(self, best: Incumbent[Answer], roots: Iterable[Case], *, dives: bool) -> None:
        """Start a search over `roots`, which together must cover every possible answer.

        The case with the lowest bound is taken first. With `dives`, the newest case is taken
        instead (depth first) until `best` has an answer.
        """
        self._best = best
        self._dives = dives
        self._serials = itertools.count()
        # A heap of (bound, minus serial number, case), so that the newest of equal bounds leads.
        self._waiting: list[tuple[float, int, Case]] = []
        # The lowest bound of the cases that were taken and then left without being split.
        self._closed_bound = math.inf
        self.present = -math.inf
        """The lower bound of the current case."""
        self.split(roots)

    def __iter__(self) -> Iterator[Case]:
        while self._waiting:
            self._closed_bound = min(self._closed_bound, self.present)
            self.present, _, case = self._take_next()
            if not self._best.settles(self.present):
                yield case
            self._best.prove(self.bound)

    def _take_next(self) -> tuple[float, int, Case]:
        """Remove and return the newest entry while diving, or else the one of lowest bound."""
        if self._dives and self._best.answer is None:
            newest = min(self._waiting, key=lambda entry: entry[1])
            self._waiting.remove(newest)
            heapq.heapify(self._waiting)
            return newest
        return heapq.heappop(self._waiting)

    def prove(self, bound: float) -> None:
        """Raise the lower bound of the current case. A bound of infinity rules the case out."""
        self.present = max(self.present, bound)

    def split(self, parts: Iterable[Case]) -> None:
        """Replace the current case by smaller cases, which together must cover it.

        Each starts with the current case's bound. Among equal bounds, the first is tried first.
        """
        for case in reversed(list(parts)):
            heapq.heappush(self._waiting, (self.present, -next(self._serials), case))
        self.present = math.inf

    @property
    def bound(self) -> float:
        """The lower bound of the whole search: the least over closed, current and waiting cases."""
        lowest_waiting = self._waiting[0][0] if self._waiting else math.inf
        return min(self._closed_bound, self.present, lowest_waiting)
