"""Chooses how many sizes each shim has, together with the tolerances."""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import cache
from typing import Literal, NamedTuple

from tolopt.analysis.assembly.verdict import as_stated
from tolopt.resolve.assembly.counts import (
    fewest,
    most_sizes,
    open_counts,
    with_each_run,
    without_steps,
)
from tolopt.resolve.assembly.expansion import expanded
from tolopt.resolve.assembly.plain import Expanded
from tolopt.resolve.network import Network
from tolopt.schema.assembly import Fitted
from tolopt.solver.allocation import Allocation
from tolopt.solver.shop_numbers import Rounded, allocate_rounded
from tolopt.util.budget import DISCRETE_GAP, Clock
from tolopt.util.errors import Fault, InputError
from tolopt.util.incumbent import Cases, Incumbent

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
    try:
        found, rounded = _with_counts(relaxed := without_steps(stated), clock, strictly=strictly)
    except InputError as error:
        raise _with_advice(error, stated) from None
    verdict = rounded.allocation.verdict
    if relaxed is stated or verdict is None or not as_stated(found, verdict).broken:
        return found, rounded
    best = Incumbent[tuple[Expanded, Rounded]](clock, DISCRETE_GAP)
    least, floor, is_settled = math.inf, rounded.allocation.bound, True
    for network in with_each_run(stated):
        found, rounded = _with_counts(network, clock.quiet(), strictly=strictly)
        if (own := rounded.allocation).verdict is not None:
            best.offer((found, rounded), own.verdict.cost)
        least = min(least, math.inf if own.ending == "infeasible" else own.bound)
        if not (is_settled := bool(clock.left)):
            break
    if best.answer is None:
        ending: Literal["infeasible", "timeout"] = (
            "infeasible" if is_settled and least == math.inf else "timeout"
        )
        return found, rounded._replace(allocation=Allocation(ending))
    found, rounded = best.answer
    bound = max(least, floor) if is_settled else floor
    return found, rounded._replace(
        allocation=replace(rounded.allocation, bound=bound, target=DISCRETE_GAP)
    )


def _with_advice(error: InputError, stated: Network) -> InputError:
    """Free fitting takes up any tolerance, which the allocator can only call undetermined."""
    faults = list(error.faults)
    for chain, (link, how, *_) in stated.features.closers.items() if stated.features else ():
        if isinstance(how, Fitted) and not (how.cost_per_unit or how.max_removed):
            advice = (
                f"nothing determines this tolerance: fitting {link} takes up any. Give `fitted` a "
                "`cost_per_unit` or a `max_removed`, or this link's process a `loosest`."
            )
            ours = {("links", name) for name in stated.chains[chain].terms}
            faults = [Fault(own.path, advice) if own.path in ours else own for own in faults]
    return InputError(faults)


def _with_counts(stated: Network, clock: Clock, *, strictly: bool) -> tuple[Expanded, Rounded]:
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
        # One count whose proof is hard must not take the time of all the others.
        own = replace(
            clock.quiet(), seconds=clock.spent + clock.left / 3 if best.answer else clock.seconds
        )
        own = replace(own, gap=max(clock.gap, _ROUGH_GAP), effort="quick") if roughly else own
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
