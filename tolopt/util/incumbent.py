"""The best valid answer so far and the bound under it. Every search keeps them here."""

import heapq
import itertools
import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Generic, TypeVar

from tolopt.util.budget import Clock, gap_between

Answer = TypeVar("Answer")
Case = TypeVar("Case")


@dataclass
class Incumbent(Generic[Answer]):
    clock: Clock
    target: float
    """The gap within which an answer counts as optimal."""
    answer: Answer | None = None
    cost: float = math.inf
    bound: float = -math.inf
    """No valid answer costs less."""

    def offer(self, answer: Answer, cost: float) -> bool:
        """Keeps a valid answer if it is cheaper by more than float error."""
        if is_better := cost < self.cost - 1e-12 * abs(cost):
            self.answer, self.cost = answer, cost
            self.report()
        return is_better

    def prove(self, bound: float) -> None:
        """`bound` must hold for every answer that is cheaper than the present one."""
        self.bound = max(self.bound, min(bound, self.cost))

    def report(self, rising: float = -math.inf) -> None:
        self.clock.report(self.cost, max(self.bound, rising))

    @property
    def gap_sought(self) -> float:
        return max(0.99 * self.target, self.clock.gap)

    def settles(self, bound: float) -> bool:
        """Whether nothing above this bound is worth seeking."""
        return gap_between(self.cost, bound) <= self.gap_sought

    @property
    def is_proven(self) -> bool:
        return self.settles(self.bound)


class Cases(Generic[Case]):
    """Branch and bound. Iterating gives each case that could still beat the incumbent.

    A case that is neither split nor ruled out counts towards the bound with what is known of it,
    so a search that gives up or stops early cannot claim too much.
    """

    def __init__(self, best: Incumbent[Answer], roots: Iterable[Case], *, dives: bool) -> None:
        """The lowest bound leads; but with `dives`, depth first until there is an answer."""
        self._best, self._dives, self._age = best, dives, itertools.count()
        self._waiting: list[tuple[float, int, Case]] = []
        self._closed, self.present = math.inf, -math.inf
        """The bound of the case in hand."""
        self.split(roots)

    def __iter__(self) -> Iterator[Case]:
        while self._waiting:
            self._closed = min(self._closed, self.present)
            if self._dives and self._best.answer is None:
                self._waiting.remove(taken := min(self._waiting, key=lambda entry: entry[1]))
                heapq.heapify(self._waiting)
            else:
                taken = heapq.heappop(self._waiting)
            self.present, _, case = taken
            if not self._best.settles(self.present):
                yield case
            self._best.prove(self.bound)

    def prove(self, bound: float) -> None:
        """Of the case in hand. Infinity rules it out."""
        self.present = max(self.present, bound)

    def split(self, parts: Iterable[Case]) -> None:
        """Together the parts must cover the case in hand. Of equals, the first is tried first."""
        for part in reversed(list(parts)):
            heapq.heappush(self._waiting, (self.present, -next(self._age), part))
        self.present = math.inf

    @property
    def bound(self) -> float:
        return min(self._closed, self.present, *(entry[0] for entry in self._waiting[:1]))
