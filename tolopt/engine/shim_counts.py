"""Chooses how many sizes each shim has, together with the tolerances."""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import cache
from typing import NamedTuple

from tolopt.budget import DISCRETE_GAP, Clock
from tolopt.engine.rounding import Rounded, allocate_rounded
from tolopt.incumbent import Cases, Incumbent
from tolopt.network.assembly.counts import fewest, most_sizes, open_counts
from tolopt.network.assembly.expansion import expanded
from tolopt.network.assembly.plain import Expanded
from tolopt.network.model import Network

Counts = tuple[int, ...]
_ROUGH_GAP = 0.003  # enough to rule most counts out; only those that are left are proven


class _Box(NamedTuple):
    low: Counts
    high: Counts
    floor: float = -math.inf
    """No answer in it costs less, leaving the shims' sizes aside."""
    roughly: bool = True


def allocate_assembled(
    stated: Network, clock: Clock, *, strictly: bool = False
) -> tuple[Expanded, Rounded]:
    """As `allocate_rounded`, for a network that may be an assembly."""
    if not open_counts(stated):
        found = expanded(stated)
        return found, allocate_rounded(found.network, clock, strictly=strictly)
    if stated.problem.numbers == "shop" and not strictly:
        found, rounded = _search(stated, clock, strictly=True)
        if rounded.allocation.verdict is not None:
            return found, rounded
    return _search(stated, clock, strictly=strictly)


def _search(stated: Network, clock: Clock, *, strictly: bool) -> tuple[Expanded, Rounded]:
    """More sizes never make the rest dearer. So a box of counts costs no less than the tolerances
    do with its most sizes, plus the price of its fewest."""
    assert stated.features is not None
    names, most = open_counts(stated), most_sizes(stated)
    prices = [stated.features.shims[name].cost_per_size for name in names]

    def price(counts: Counts) -> float:
        return math.fsum(map(math.prod, zip(prices, counts, strict=True)))

    @cache
    def solved(counts: Counts, roughly: bool) -> tuple[Expanded, Rounded]:
        own = replace(clock.quiet(), gap=max(clock.gap, _ROUGH_GAP)) if roughly else clock.quiet()
        found = expanded(stated, most | dict(zip(names, counts, strict=True)))
        return found, allocate_rounded(found.network, own, strictly=strictly)

    best = Incumbent[tuple[Counts, bool]](clock, DISCRETE_GAP)
    top = tuple(most[name] for name in names)
    cases = Cases(best, [_Box((1,) * len(names), top)], dives=False)
    for box in cases:
        cases.prove(box.floor + price(box.low))
        if best.settles(cases.present) or (best.answer and not clock.left):
            continue
        allocation = solved(box.high, box.roughly)[1].allocation
        if allocation.verdict is None:
            cases.prove(math.inf if allocation.ending == "infeasible" else -math.inf)
            continue
        best.offer((box.high, box.roughly), allocation.verdict.cost)
        box = box._replace(floor=max(box.floor, allocation.bound - price(box.high)))
        cases.prove(box.floor + price(box.low))
        if box.roughly and not best.settles(cases.present):
            # With no bound, the search goes by this answer's cost, and claims no proof.
            known = allocation.verdict.cost - price(box.high) + price(box.low)
            gain = best.cost - (cases.present if math.isfinite(box.floor) else known)
            if gain >= 0:
                cases.split(_halves(box, prices, gain))
    if best.answer is None:
        return solved(top, True)
    chosen = solved(*best.answer)

    def is_as_cheap(counts: dict[str, int]) -> bool:
        verdict = (
            solved(tuple(counts.values()), False)[1].allocation.verdict if clock.left else None
        )
        return verdict is not None and verdict.cost <= best.cost + 1e-9 * abs(best.cost)

    free = [name for name, each in zip(names, prices, strict=True) if not each]
    counts = tuple(
        fewest(dict(zip(names, best.answer[0], strict=True)), free, is_as_cheap).values()
    )
    found, rounded = chosen if counts == best.answer[0] else solved(counts, False)
    allocation = replace(rounded.allocation, bound=best.bound, target=DISCRETE_GAP)
    return found, rounded._replace(allocation=allocation)


def _halves(box: _Box, prices: list[float], gain: float) -> Iterator[_Box]:
    """Without the counts whose sizes alone cost more than can be gained."""
    high = tuple(
        min(most, least + math.floor(gain / each)) if each else most
        for least, most, each in zip(box.low, box.high, prices, strict=True)
    )
    stakes = [
        each * (most - least) for least, most, each in zip(box.low, high, prices, strict=True)
    ]
    if not any(stakes):
        yield box._replace(high=high, roughly=False)
        return
    at = stakes.index(max(stakes))
    middle = math.isqrt(box.low[at] * high[at])
    yield box._replace(high=(*high[:at], middle, *high[at + 1 :]))
    yield box._replace(low=(*box.low[:at], middle + 1, *box.low[at + 1 :]), high=high)
