"""The stage that allocates an assembly, and chooses how many sizes each of its shims has.

For given numbers of sizes, an assembly expands into plain links and chains, which the later stages
solve. The numbers themselves are chosen by branch and bound. More sizes never make the tolerances
dearer. So a box of counts costs no less than the tolerances do with its most sizes, plus the price
of stocking its fewest.
"""

import logging
import math
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

from tolopt.analysis.assembly.envelopes import Envelopes
from tolopt.analysis.assembly.verdict import restate_verdict
from tolopt.resolve.assembly.counts import (
    count_most_shim_sizes,
    enumerate_shim_runs,
    list_open_shims,
    minimise_shim_counts,
    relax_shim_steps,
)
from tolopt.resolve.assembly.expansion import expand_assembly
from tolopt.resolve.assembly.plain import ExpandedAssembly
from tolopt.resolve.network import Network
from tolopt.schema.assembly import Fitted, Shim
from tolopt.solver.allocation import Allocation
from tolopt.solver.stage import Pipeline
from tolopt.util.budget import DISCRETE_GAP, Clock
from tolopt.util.errors import Fault, InputError
from tolopt.util.incumbent import Cases, Incumbent

logger = logging.getLogger(__name__)

Counts = tuple[int, ...]
"""A number of sizes for each shim whose set is not given."""

_ROUGH_GAP = 0.003  # enough to rule most counts out; only those that are left are proven
_TURNS_FOR_GAPS = 6
_OVERSHOOT = 1.1  # tighter sizes put more spaces in the gaps, so a little more risk is set aside
_SAME_COST = 1e-9  # costs that differ by less than this share differ by float error alone


def is_assembly(network: Network) -> bool:
    """Tell whether the network has shims, fitted links, play or temperatures."""
    return network.features is not None


def allocate_assembly(assembly: Network, clock: Clock, later: Pipeline) -> Allocation:
    """Find the cheapest sizes for an assembly. The allocation is in terms of its expansion.

    A shim whose set is given is first taken to have every size between its thinnest and its
    thickest. That is a relaxation, so its answer is the cheapest if it holds with the real set.
    """
    relaxed = relax_shim_steps(assembly)
    try:
        allocation = _allocate_with_counts(relaxed, clock, later)
    except InputError as error:
        raise _add_advice_on_fitting(error, assembly) from None
    if relaxed is assembly or allocation.verdict is None:
        return allocation
    if _holds_with_given_sets(allocation):
        return allocation
    by_runs = _allocate_each_run(assembly, clock, later, relaxed_bound=allocation.bound)
    gappy = _list_chains_that_allow_gaps(assembly)
    if not gappy:
        return by_runs
    # The runs leave no gap in the table. Here gaps are allowed, so only the relaxation's bound is
    # true, and finding no answer proves nothing unless there was nothing to choose.
    answers = [by_runs, _allocate_with_gaps(relaxed, allocation, gappy, clock.quiet(), later)]
    costs = {index: each.verdict.cost for index, each in enumerate(answers) if each.verdict}
    if not costs:
        has_choices = bool(assembly.estimates) or not all(
            link.fixed and not link.free for link in assembly.links.values()
        )
        return replace(by_runs, is_unproven=has_choices)
    cheapest = answers[min(costs, key=costs.__getitem__)]
    return replace(cheapest, bound=allocation.bound, loosely_bounded=tuple(gappy))


def _holds_with_given_sets(allocation: Allocation) -> bool:
    assert allocation.expansion is not None and allocation.verdict is not None
    return not restate_verdict(allocation.expansion, allocation.verdict).broken


def _list_chains_that_allow_gaps(assembly: Network) -> list[str]:
    """List the chains with a given set of shims and a stated risk, whose table may have gaps."""
    assert assembly.features is not None
    names = []
    for name, closer in assembly.features.closers.items():
        chain = assembly.chains.get(name)
        has_given_set = isinstance(closer.how, Shim) and closer.how.sizes
        if has_given_set and chain and chain.t and chain.promise:
            names.append(name)
    return names


def _allocate_with_gaps(
    relaxed: Network, allocation: Allocation, chains: list[str], clock: Clock, later: Pipeline
) -> Allocation:
    """Find an answer that leaves part of each chain's risk for the gaps in its table of shims.

    The relaxation spends the whole risk on the spaces beyond the table's ends. So its risk is cut
    by as much as the last answer rejected too many, until an answer holds.
    """
    stricter = relaxed
    for _ in range(_TURNS_FOR_GAPS):
        assert allocation.expansion is not None and allocation.verdict is not None
        judged = Envelopes(allocation.expansion, allocation.verdict)
        for name in chains:
            stated, chain = relaxed.chains[name].promise, stricter.chains[name]
            assert stated is not None and chain.promise is not None
            excess = max(judged.share_rejected(name) - stated.share, 0.0)
            share = max(chain.promise.share - _OVERSHOOT * excess, chain.promise.share / 10)
            stricter = stricter.with_chains(
                chain._replace(promise=chain.promise._replace(share=share))
            )
        allocation = _allocate_with_counts(stricter, clock, later)
        if allocation.verdict is None or allocation.expansion is None:
            break
        allocation = replace(allocation, expansion=allocation.expansion._replace(stated=relaxed))
        if _holds_with_given_sets(allocation):
            return allocation
    return Allocation("infeasible", is_unproven=True)


def _allocate_each_run(
    assembly: Network, clock: Clock, later: Pipeline, *, relaxed_bound: float
) -> Allocation:
    """Solve with each run of neighbouring sizes in the given sets, and return the cheapest."""
    best = Incumbent[Allocation](clock, DISCRETE_GAP)
    least_bound, is_finished = math.inf, True
    for network in enumerate_shim_runs(assembly):
        allocation = _allocate_with_counts(network, clock.quiet(), later)
        if allocation.verdict is not None:
            best.offer(allocation, allocation.verdict.cost)
        if allocation.ending != "infeasible":
            least_bound = min(least_bound, allocation.bound)
        is_finished = bool(clock.left)
        if not is_finished:
            break
    if best.answer is None:
        return Allocation("infeasible" if is_finished and least_bound == math.inf else "timeout")
    bound = max(least_bound, relaxed_bound) if is_finished else relaxed_bound
    return replace(best.answer, bound=bound, target=DISCRETE_GAP)


def _add_advice_on_fitting(error: InputError, assembly: Network) -> InputError:
    """Explain an undetermined tolerance, where the cause is that fitting takes up any for free."""
    assert assembly.features is not None
    faults = list(error.faults)
    for chain, closer in assembly.features.closers.items():
        how = closer.how
        if isinstance(how, Fitted) and not (how.cost_per_unit or how.max_removed):
            advice = (
                f"nothing determines this tolerance: fitting {closer.link} takes up any. Give "
                "`fitted` a `cost_per_unit` or a `max_removed`, or this link's process a `loosest`."
            )
            paths = {("links", name) for name in assembly.chains[chain].terms}
            faults = [
                Fault(fault.path, advice) if fault.path in paths else fault for fault in faults
            ]
    return InputError(faults)


def _allocate_with_counts(assembly: Network, clock: Clock, later: Pipeline) -> Allocation:
    """Allocate, choosing the number of sizes of each shim whose set is not given."""
    if not list_open_shims(assembly):
        return _allocate_expansion(expand_assembly(assembly), clock, later)
    # An exception to shop numbers is made only if no number of sizes can do without one.
    if assembly.problem.numbers == "shop" and not later.only_shop_numbers:
        allocation = _CountSearch(assembly, clock, later.strict()).run()
        if allocation.verdict is not None:
            return allocation
    return _CountSearch(assembly, clock, later).run()


def _allocate_expansion(expansion: ExpandedAssembly, clock: Clock, later: Pipeline) -> Allocation:
    return replace(later.allocate(expansion.network, clock), expansion=expansion)


class _Box(NamedTuple):
    """A box is a range of counts for each shim: one case of the branch and bound."""

    low: Counts
    high: Counts
    floor: float = -math.inf
    """No answer in the box costs less, leaving the price of the shims' sizes aside."""
    roughly: bool = True
    """Whether to solve it quickly, to a wide gap. Only a box that survives that is proven."""


class _CountSearch:
    """The branch and bound over the shims' numbers of sizes."""

    def __init__(self, assembly: Network, clock: Clock, later: Pipeline) -> None:
        assert assembly.features is not None
        self.assembly, self.clock, self.later = assembly, clock, later
        self.shims = list_open_shims(assembly)
        self.most = count_most_shim_sizes(assembly)
        self.prices = [assembly.features.shims[name].cost_per_size for name in self.shims]
        self.best = Incumbent[tuple[Counts, bool]](clock, DISCRETE_GAP)
        self.solved: dict[tuple[Counts, bool], Allocation] = {}

    def run(self) -> Allocation:
        """Search the boxes, and return the cheapest allocation with a bound over all counts."""
        top = tuple(self.most[name] for name in self.shims)
        cases = Cases(self.best, [_Box(low=(1,) * len(top), high=top)], dives=False)
        for box in cases:
            self._explore(box, cases)
        if self.best.answer is None:
            return self._solve(top, roughly=True)
        counts, roughly = self.best.answer
        fewer = self._drop_free_sizes(counts)
        allocation = self._solve(fewer, roughly=roughly and fewer == counts)
        logger.info("The shims %r get %r sizes.", self.shims, fewer)
        return replace(allocation, bound=self.best.bound, target=DISCRETE_GAP)

    def _explore(self, box: _Box, cases: Cases[_Box]) -> None:
        """Solve a box with its most sizes, and split it if it may hold a cheaper answer."""
        best = self.best
        cases.prove(box.floor + self._price(box.low))
        if best.settles(cases.present) or (best.answer and not self.clock.left):
            return
        allocation = self._solve(box.high, roughly=box.roughly)
        if allocation.verdict is None:
            cases.prove(math.inf if allocation.ending == "infeasible" else -math.inf)
            return
        best.offer((box.high, box.roughly), allocation.verdict.cost)
        box = box._replace(floor=max(box.floor, allocation.bound - self._price(box.high)))
        cases.prove(box.floor + self._price(box.low))
        if not box.roughly or best.settles(cases.present):
            return
        lowest = cases.present
        if not math.isfinite(box.floor):
            # With no bound, the search goes by this answer's cost, and claims no proof.
            lowest = allocation.verdict.cost - self._price(box.high) + self._price(box.low)
        if best.cost >= lowest:
            cases.split(_split_box(box, self.prices, gain=best.cost - lowest))

    def _price(self, counts: Counts) -> float:
        """Return what it costs to stock these numbers of sizes."""
        return math.fsum(price * count for price, count in zip(self.prices, counts, strict=True))

    def _solve(self, counts: Counts, *, roughly: bool) -> Allocation:
        """Allocate with these numbers of sizes, or recall the answer if that was done before."""
        if (counts, roughly) not in self.solved:
            clock = self.clock.quiet()
            if self.best.answer:
                # One count whose proof is hard must not take the time of all the others.
                clock = replace(clock, seconds=clock.spent + clock.left / 3)
            if roughly:
                clock = replace(clock, gap=max(clock.gap, _ROUGH_GAP), effort="quick")
            by_name = self.most | dict(zip(self.shims, counts, strict=True))
            expansion = expand_assembly(self.assembly, by_name)
            self.solved[counts, roughly] = _allocate_expansion(expansion, clock, self.later)
        return self.solved[counts, roughly]

    def _drop_free_sizes(self, counts: Counts) -> Counts:
        """Give each shim whose sizes cost nothing the fewest that leave the answer as cheap."""
        ceiling = self.best.cost + _SAME_COST * abs(self.best.cost)

        def is_as_cheap(by_name: dict[str, int]) -> bool:
            if not self.clock.left:
                return False
            verdict = self._solve(tuple(by_name.values()), roughly=False).verdict
            return verdict is not None and verdict.cost <= ceiling

        free = [name for name, price in zip(self.shims, self.prices, strict=True) if not price]
        by_name = dict(zip(self.shims, counts, strict=True))
        return tuple(minimise_shim_counts(by_name, free, is_as_cheap).values())


def _split_box(box: _Box, prices: list[float], gain: float) -> Iterator[_Box]:
    """Halve a box along the shim whose range of counts matters most to the cost.

    Counts whose sizes alone cost more than `gain`, the most that can still be saved, are left out.
    A box with nothing left to split comes back to be solved with its proof.
    """
    high = tuple(
        min(most, least + math.floor(gain / price)) if price else most
        for least, most, price in zip(box.low, box.high, prices, strict=True)
    )
    stakes = [
        price * (most - least) for least, most, price in zip(box.low, high, prices, strict=True)
    ]
    if not any(stakes):
        yield box._replace(high=high, roughly=False)
        return
    shim = stakes.index(max(stakes))
    middle = math.isqrt(box.low[shim] * high[shim])
    yield box._replace(high=(*high[:shim], middle, *high[shim + 1 :]))
    yield box._replace(low=(*box.low[:shim], middle + 1, *box.low[shim + 1 :]), high=high)
