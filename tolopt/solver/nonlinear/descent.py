"""Find a good answer under nonlinear chains, by successive linearisation with a trust region.

Each turn replaces the nonlinear chains by cuts at the present sizes, solves that linear problem,
and judges its answer by the true functions. This repeats until the answer holds and stops getting
cheaper. It ends at a locally cheapest answer. Its cuts need not hold far from where they were made,
so it proves nothing.
"""

import logging
import math
from collections import defaultdict
from dataclasses import dataclass, field, replace

import numpy as np

from tolopt.analysis.true_limits import compute_limit_excesses
from tolopt.analysis.verdict import Verdict, judge_sizes, recheck
from tolopt.resolve.network import Network, ResolvedChain, Sizes
from tolopt.solver.allocation import Allocation
from tolopt.solver.feasibility.existence import refuse_undetermined
from tolopt.solver.nonlinear.boxes import (
    Box,
    BoxKey,
    confine_to_box,
    get_value,
    list_nonlinear_chains,
    resize_links,
)
from tolopt.solver.nonlinear.cuts import LinearCut, add_cuts, drop_nonlinear_chains, generate_probes
from tolopt.solver.stage import Pipeline
from tolopt.util.budget import Clock
from tolopt.util.incumbent import Incumbent
from tolopt.util.text import format_number

logger = logging.getLogger(__name__)

_MOST_TURNS, _MOST_RETREATS = 60, 2
_MOST_CUTS = 40  # old cuts that are kept for each new one
_MOST_VISITS = 2  # to the same sizes, before the descent counts as going round in circles
_GROWTH = 8.0  # how many times wider an unbounded tolerance may get in one turn
_RUNAWAY = 1e12  # a tolerance that has grown this many times is bounded by nothing
_NEAR = 1e-3  # of the cost: a change this small ends a rough descent
_SAME_COST = 1e-7  # of the cost: a change this small is well within the gap sought
_SETTLED = 3e-8  # of a chain's spread: further cuts would not remove an excess this small
_LEAST_MARGIN = 1e-9  # of a chain's spread: just more than the recheck's allowance
_WIDENING = 2e-4  # of a chain's spread: the step of the finite difference that gives its price
_PATIENCE = 12  # turns after which limits are drawn in, to end on a valid answer


@dataclass
class BestVerdict(Incumbent[Verdict]):
    """The cheapest answer so far that holds by the true functions."""

    network: Network = field(kw_only=True)
    cuts: list[LinearCut] = field(default_factory=list)
    """The cuts that the answer was found with."""

    def consider(self, linear_verdict: Verdict, cuts: list[LinearCut]) -> Verdict:
        """Judge the answer to a linear problem by the true functions, and return that verdict.

        The answer is kept, with its `cuts`, if it is valid and the cheapest so far.
        """
        sizes = {name: linear_verdict.sizes[name] for name in self.network.links}
        verdict = recheck(self.network, sizes)
        if verdict is None:  # it is not rounded yet
            return judge_sizes(self.network, sizes)
        if not verdict.broken and self.offer(verdict, verdict.cost):
            self.cuts = cuts
        return verdict


@dataclass
class Descent:
    """One run of successive linearisation, which offers each answer that it meets to `best`."""

    best: BestVerdict
    later: Pipeline
    """The stages that solve each linear network."""
    box: Box
    current: Verdict
    """The latest sizes, valid or not."""
    tightest: Sizes
    """Every link at its tightest, to retreat towards if the cuts leave no answer."""
    cuts: list[LinearCut] = field(default_factory=list)
    margins: dict[str, float] = field(default_factory=lambda: defaultdict(float))
    """How far each chain's limits are drawn in, so that the answer ends up inside them."""

    def run(self, network: Network, clock: Clock, *, roughly: bool = False) -> None:
        """Descend from the current sizes until the answer holds and stops getting cheaper.

        `network` is the problem's, with or without its rounding. `roughly` stops once the cost
        changes little, even if the answer is not valid yet. Raises InputError if a tolerance grows
        without end.
        """
        first, retreats, seen = self.current.sizes, 0, list[Sizes]()
        self.margins.clear()
        for turn in range(_MOST_TURNS):
            before = self.current
            if seen.count(before.sizes) >= _MOST_VISITS and not any(self.margins.values()):
                return
            # Back at sizes that failed before: from now on no cut gives way, or it would circle.
            self._update_cuts(firm=bool(before.broken) and before.sizes in seen)
            seen.append(before.sizes)
            region = self._make_trust_region(turn)
            linear_verdict = self._solve_with_cuts(network, region, clock).verdict
            if linear_verdict is None:
                retreats += 1
                if not clock.left or retreats > _MOST_RETREATS:
                    return
                self._retreat()
                continue
            self.current = self.best.consider(linear_verdict, self.cuts)
            logger.debug(
                "Descent, turn %d: cost %g, broken chains %r",
                turn,
                self.current.cost,
                self.current.broken,
            )
            held_back = self._find_held_back(region)
            _refuse_runaways(held_back, region, first)
            change = abs(self.current.cost - before.cost)
            is_settled = change <= _SAME_COST * abs(self.current.cost)
            if roughly and not held_back and change <= _NEAR * abs(self.current.cost):
                return
            if self.current.broken:
                # Neither a grid nor a sampled tail can be closed in on without end.
                is_coarse = network.resolution or has_sampled_tail(self.current)
                is_late = self.best.answer is None and clock.left < 2 * clock.spent
                self._raise_margins(
                    turn, hurry=is_settled or is_late or bool(is_coarse and turn > 3)
                )
            elif not held_back:
                has_margins = any(self.margins.values())
                if is_settled or has_margins or (turn > 3 and has_sampled_tail(self.current)):
                    return

    def compute_prices(self, clock: Clock) -> dict[str, float]:
        """Return what widening each chain would save at the current sizes, with processes held.

        A nonlinear chain's price is a finite difference: its cuts are widened a little, and the
        problem is solved again.
        """
        verdict, box = self.current, self._make_trust_region(0)
        held_links = []
        for name, link in verdict.network.links.items():
            offer = verdict.sizes[name].offer
            if offer:
                held_links.append(link._replace(offers=(offer,), widths=None, tables=None))
        held = verdict.network.unrounded().with_links(*held_links)
        self._update_cuts(firm=False)
        base = self._solve_with_cuts(held, box, clock)
        prices = base.prices()
        if base.verdict is None:
            return prices
        for chain, _ in list_nonlinear_chains(held):
            if not chain.binds:
                continue
            _, _, spread = self._measure_chain(chain.name)
            widening = _WIDENING * spread
            if not widening:
                continue
            cuts = [_widen_cut(cut, chain, widening) for cut in self.cuts]
            widened = replace(self, cuts=cuts)._solve_with_cuts(held, box, clock).verdict
            if widened is not None:
                saved = max(base.verdict.cost - widened.cost, 0.0)
                prices[chain.name] = float(format_number(saved / widening, 3))
        return prices

    def _solve_with_cuts(self, network: Network, box: Box, clock: Clock) -> Allocation:
        """Solve within a box, with the cuts and their margins in place of the nonlinear chains."""
        inside = confine_to_box(drop_nonlinear_chains(network), box)
        if inside is None:
            return Allocation("infeasible")
        cuts = (
            cut._replace(constant=cut.constant + self.margins[cut.probe.chain.name])
            for cut in self.cuts
        )
        linear = add_cuts(inside, cuts)
        return self.later.allocate(linear, clock)

    def _update_cuts(self, *, firm: bool) -> None:
        """Add cuts at the current sizes, and keep the most recent of the old ones.

        An old cut that overstates its probe at these sizes could exclude valid answers, so it is
        made afresh here, unless `firm` is set. A new cut for a price replaces the old one.
        """
        sizes, kept = self.current.sizes, []
        candidates = (probe.cut_at(sizes) for probe in generate_probes(self.current))
        new = [cut for cut in candidates if cut is not None]
        repriced = {cut.probe.chain.name for cut in new if cut.probe.limit is None}
        for cut in self.cuts:
            if cut.probe.limit is None and cut.probe.chain.name in repriced:
                continue
            # Under a target in ppm, a cut rests on how the risk was then split between the limits.
            if not self.current.broken and not cut.probe.chain.uses_formula:
                continue
            if not firm and cut.value(sizes) > cut.probe.value(sizes):
                cut = cut.probe.cut_at(sizes) or cut
            if cut not in new and cut not in kept:
                kept.append(cut)
        self.cuts = [*kept[-_MOST_CUTS * max(len(new), 1) :], *new]

    def _make_trust_region(self, turn: int) -> Box:
        """Return the box for one turn, which limits how far an unbounded variable may go.

        An unbounded tolerance may grow by a fixed factor. A free field may move by a step that
        shrinks in late turns, so that the descent comes to an end.
        """
        box, sizes = dict(self.box), self.current.sizes
        for key, (low, high) in self.box.items():
            size = sizes[key.link]
            step = _GROWTH * max(size.upper - size.lower, self.best.network.resolution)
            if key.kind == "lower":
                step = max(step, 0.1 * abs(size.nominal or 0.0)) * 0.7 ** max(turn - _PATIENCE, 0)
                box[key] = max(low, size.lower - step), min(high, size.lower + step)
            elif math.isinf(high):
                box[key] = low, max(step, _GROWTH * low)
        return box

    def _find_held_back(self, region: Box) -> list[BoxKey]:
        """List the unbounded variables that now lie near an edge of the trust region."""
        held_back = []
        for key, (low, high) in region.items():
            if not math.isinf(self.box[key][1]):
                continue
            # Only a position has a lower edge that the trust region sets.
            floor = low + 0.01 * (high - low) if key.kind == "lower" else -1
            ceiling = high - 0.1 * (high - low)
            if not floor < get_value(key, self.current.sizes) < ceiling:
                held_back.append(key)
        return held_back

    def _retreat(self) -> None:
        """Drop the cuts, which leave no answer, and move most of the way to the tightest sizes.

        Cuts that are made there may leave one.
        """
        network, sizes = self.best.network, self.current.sizes
        values = {
            key: 0.8 * get_value(key, self.tightest) + 0.2 * get_value(key, sizes)
            for key in self.box
        }
        self.current, self.cuts = judge_sizes(network, resize_links(network, sizes, values)), []
        self.margins.clear()

    def _measure_chain(self, name: str) -> tuple[float, float, float]:
        """Return a chain's least value, greatest value and spread at the current sizes."""
        verdict = self.current
        if verdict.network.chains[name].exact:
            least, most = verdict.true[name].least.value, verdict.true[name].most.value
            return least, most, most - least
        index = list(verdict.network.chains).index(name)
        middle, spread = np.nan_to_num(verdict.closing.centre[index]), verdict.closing.spread[index]
        return middle - spread / 2, middle + spread / 2, spread

    def _raise_margins(self, turn: int, *, hurry: bool) -> None:
        """Draw in the limits of the broken chains, once more cuts would not mend them in time.

        The answers close in from outside the limits, and only a margin takes them inside. It is
        added when the excess is tiny, when patience runs out, or at once with `hurry`.
        """
        for name in self.current.broken:
            least, most, _ = self._measure_chain(name)
            excess = float(
                max(compute_limit_excesses(self.current.network.chains[name], least, most))
            )
            spread = most - least
            is_urgent = excess > 0 and (hurry or turn > _PATIENCE)
            if excess <= _SETTLED * spread or is_urgent:
                self.margins[name] = 1.5 * self.margins[name] + max(excess, _LEAST_MARGIN * spread)


def _refuse_runaways(held_back: list[BoxKey], region: Box, first: Sizes) -> None:
    """Raise InputError if a tolerance still wants to grow at a huge multiple of its first width."""
    runaways = [
        key.link
        for key in held_back
        if key.kind == "T" and region[key][1] > _RUNAWAY * get_value(key, first)
    ]
    refuse_undetermined(runaways, [])


def has_sampled_tail(verdict: Verdict) -> bool:
    """Return whether some nonlinear chain that counts has a limit that was found by sampling.

    That happens where a function folds, as `hypot` does at 0, so that more parts lie in its tail
    than the formula says.
    """
    chains = verdict.network.chains
    return any(
        truth.is_folded and chains[name].exact and chains[name].counts
        for name, truth in verdict.true.items()
    )


def _widen_cut(cut: LinearCut, chain: ResolvedChain, amount: float) -> LinearCut:
    """Return the cut as it would be if `chain` were wider by `amount`.

    A chain with two limits is widened by half on each side. Cuts of other chains are unchanged.
    """
    if cut.probe.chain.name != chain.name or cut.probe.limit is None:
        return cut
    shared = cut.probe.side != "tolerance" and chain.min is not None and chain.max is not None
    return cut._replace(constant=cut.constant - (amount / 2 if shared else amount))


def make_quick_clock(clock: Clock) -> Clock:
    """Return a clock for an inner solve, which reports no progress and seeks no proof."""
    return replace(clock.quiet(), effort="quick")
