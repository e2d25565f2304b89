"""Successive linearisation: solves with cuts, tries the answer on the true functions, and repeats.

It ends at a locally cheapest answer. Its cuts need not hold far from where they were made, so it
proves nothing.
"""

import math
from collections import defaultdict
from dataclasses import dataclass, field, replace

import numpy as np

from tolopt.analysis.true_limits import excesses
from tolopt.analysis.verdict import Verdict, recheck, verdict_on
from tolopt.resolve.network import Network, Requirement, Sizes
from tolopt.solver.allocation import Allocation, allocate
from tolopt.solver.feasibility.existence import refuse_undetermined
from tolopt.solver.nonlinear.boxes import Box, Key, confined, curved_chains, resized, value_of
from tolopt.solver.nonlinear.cuts import Cut, linear_part, probes_at, with_cuts
from tolopt.util.budget import Clock
from tolopt.util.incumbent import Incumbent
from tolopt.util.text import number

_MOST_TURNS, _MOST_CUTS, _MOST_RETREATS = 60, 40, 2
_MOST_VISITS = 2
_GROWTH, _RUNAWAY = 8.0, 1e12
_NEAR = 1e-3  # of the cost
_SETTLED = 3e-8  # of a chain's spread
_PATIENCE = 12  # turns after which limits are drawn in, to end on a valid answer


@dataclass
class Best(Incumbent[Verdict]):
    """The cheapest answer so far that holds by the true functions."""

    network: Network = field(kw_only=True)
    cuts: list[Cut] = field(default_factory=list)
    """Those that it was found with."""

    def consider(self, found: Verdict, cuts: list[Cut]) -> Verdict:
        """Judges the answer to a linear stand-in, and keeps it if it is the best."""
        sizes = {name: found.sizes[name] for name in self.network.links}
        verdict = recheck(self.network, sizes)
        if verdict is None:  # it is not rounded yet
            return verdict_on(self.network, sizes)
        if not verdict.broken and self.offer(verdict, verdict.cost):
            self.cuts = cuts
        return verdict


@dataclass
class Descent:
    best: Best
    box: Box
    at: Verdict
    """The latest sizes, valid or not."""
    tightest: Sizes
    cuts: list[Cut] = field(default_factory=list)
    margins: dict[str, float] = field(default_factory=lambda: defaultdict(float))

    def run(self, network: Network, clock: Clock, *, roughly: bool = False) -> None:
        """`network` is the problem's, with or without its rounding. `roughly` only gets near."""
        first, retreats, seen = self.at.sizes, 0, list[Sizes]()
        self.margins.clear()
        for turn in range(_MOST_TURNS):
            before = self.at
            if seen.count(before.sizes) >= _MOST_VISITS and not any(self.margins.values()):
                return
            # Back at sizes that failed before: from now on no cut gives way, or it would circle.
            self._add_cuts(firm=bool(before.broken) and before.sizes in seen)
            seen.append(before.sizes)
            trusted = self._trusted(turn)
            found = self._solve(network, trusted, clock).verdict
            if found is None:
                if not clock.left or (retreats := retreats + 1) > _MOST_RETREATS:
                    return
                self._retreat()
                continue
            self.at = self.best.consider(found, self.cuts)
            held_back = self._held_back(trusted)
            grown = (key for key in held_back if key.kind == "T")
            refuse_undetermined(
                [k.link for k in grown if trusted[k][1] > _RUNAWAY * value_of(k, first)], []
            )
            change = abs(self.at.cost - before.cost)
            settled = change <= 1e-7 * abs(self.at.cost)
            if roughly and not held_back and change <= _NEAR * abs(self.at.cost):
                return
            if self.at.broken:
                # Neither a grid nor a sampled tail can be closed in on without end.
                is_coarse = network.resolution or is_folded(self.at)
                is_late = self.best.answer is None and clock.left < 2 * clock.spent
                self._draw_in(turn, hurry=settled or is_late or bool(is_coarse and turn > 3))
            elif not held_back and (
                settled or (turn > 3 and is_folded(self.at)) or any(self.margins.values())
            ):
                return

    def prices(self, clock: Clock) -> dict[str, float]:
        """With the present processes held. A nonlinear chain's is found by widening it a little."""
        verdict, box = self.at, self._trusted(0)
        held = verdict.network.unrounded().with_links(
            *(
                link._replace(offers=(offer,), widths=None, tables=None)
                for name, link in verdict.network.links.items()
                if (offer := verdict.sizes[name].offer)
            )
        )
        self._add_cuts(firm=False)
        base = self._solve(held, box, clock)
        prices = base.prices()
        for chain, _ in curved_chains(held) if base.verdict else ():
            if chain.binds and (wider := 2e-4 * self._limits(chain.name)[2]):
                widened = [_widened(cut, chain, wider) for cut in self.cuts]
                if found := replace(self, cuts=widened)._solve(held, box, clock).verdict:
                    saved = max((base.verdict or found).cost - found.cost, 0.0)
                    prices[chain.name] = float(number(saved / wider, 3))
        return prices

    def _solve(self, network: Network, box: Box, clock: Clock) -> Allocation:
        if (inside := confined(linear_part(network), box)) is None:
            return Allocation("infeasible")
        cuts = (
            cut._replace(constant=cut.constant + self.margins[cut.probe.chain.name])
            for cut in self.cuts
        )
        linear = with_cuts(inside, cuts)
        return allocate(linear, clock)

    def _add_cuts(self, *, firm: bool) -> None:
        """An old cut that overstates its probe at the new sizes is made afresh there."""
        sizes, kept = self.at.sizes, []
        new = [cut for probe in probes_at(self.at) if (cut := probe.touching(sizes))]
        repriced = {cut.probe.chain.name for cut in new if cut.probe.limit is None}
        for cut in self.cuts:
            if cut.probe.limit is None and cut.probe.chain.name in repriced:
                continue
            # Under a target in ppm, a cut rests on how the risk was then split between the limits.
            if not self.at.broken and not cut.probe.chain.uses_formula:
                continue
            if not firm and cut.value(sizes) > cut.probe.value(sizes):
                cut = cut.probe.touching(sizes) or cut
            if cut not in new and cut not in kept:
                kept.append(cut)
        self.cuts = [*kept[-_MOST_CUTS * max(len(new), 1) :], *new]

    def _trusted(self, turn: int) -> Box:
        """Where nothing else bounds a tolerance or a position, it goes only so far in one turn."""
        box, sizes = dict(self.box), self.at.sizes
        for key, (low, high) in self.box.items():
            size = sizes[key.link]
            step = _GROWTH * max(size.upper - size.lower, self.best.network.resolution)
            if key.kind == "lower":
                step = max(step, 0.1 * abs(size.nominal or 0.0)) * 0.7 ** max(turn - _PATIENCE, 0)
                box[key] = max(low, size.lower - step), min(high, size.lower + step)
            elif math.isinf(high):
                box[key] = low, max(step, _GROWTH * low)
        return box

    def _held_back(self, trusted: Box) -> list[Key]:
        return [
            key
            for key, (low, high) in trusted.items()
            if math.isinf(self.box[key][1])
            and not (low + 0.01 * (high - low) if key.kind == "lower" else -1)
            < value_of(key, self.at.sizes)
            < high - 0.1 * (high - low)
        ]

    def _retreat(self) -> None:
        """The cuts leave no answer. Those made nearer the tightest sizes may."""
        network, sizes = self.best.network, self.at.sizes
        values = {
            key: 0.8 * value_of(key, self.tightest) + 0.2 * value_of(key, sizes) for key in self.box
        }
        self.at, self.cuts = verdict_on(network, resized(network, sizes, values)), []
        self.margins.clear()

    def _limits(self, name: str) -> tuple[float, float, float]:
        """The least value, the greatest and the spread by which a chain is judged."""
        at = self.at
        if at.network.chains[name].exact:
            least, most = at.true[name].least.value, at.true[name].most.value
            return least, most, most - least
        index = list(at.network.chains).index(name)
        middle, spread = np.nan_to_num(at.closing.centre[index]), at.closing.spread[index]
        return middle - spread / 2, middle + spread / 2, spread

    def _draw_in(self, turn: int, *, hurry: bool) -> None:
        """The answers close in from outside the limits, and only a margin takes them inside."""
        for name in self.at.broken:
            least, most, _ = self._limits(name)
            excess = float(max(excesses(self.at.network.chains[name], least, most)))
            if excess <= _SETTLED * (most - least) or (excess > 0 and (hurry or turn > _PATIENCE)):
                self.margins[name] = 1.5 * self.margins[name] + max(excess, 1e-9 * (most - least))


def is_folded(verdict: Verdict) -> bool:
    chains = verdict.network.chains
    return any(
        t.is_folded and chains[n].exact and chains[n].counts for n, t in verdict.true.items()
    )


def _widened(cut: Cut, chain: Requirement, amount: float) -> Cut:
    """A chain with two limits is widened by half on each side."""
    if cut.probe.chain.name != chain.name or cut.probe.limit is None:
        return cut
    shared = cut.probe.side != "tolerance" and chain.min is not None and chain.max is not None
    return cut._replace(constant=cut.constant - (amount / 2 if shared else amount))


def quickly(clock: Clock) -> Clock:
    return replace(clock.quiet(), effort="quick")
