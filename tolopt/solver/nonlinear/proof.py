"""Bounds the cost under the true functions, by branch and bound over boxes of tolerances.

Within a box, a cut that is eased by its tangent's error holds for every valid answer, so the
linear problem's bound is a true one. Narrowing or splitting the box shrinks that error.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

from tolopt.analysis.extremes import Place
from tolopt.analysis.intervals import MaybeUndefined, enclose
from tolopt.analysis.true_limits import sizes_at
from tolopt.analysis.verdict import Verdict
from tolopt.resolve.functions import curved_names
from tolopt.resolve.network import Network, Sizes
from tolopt.solver.allocation import Allocation, allocate, is_feasible_anywhere
from tolopt.solver.nonlinear.boxes import Box, Key, clipped, confined, sizes_over
from tolopt.solver.nonlinear.cuts import Cut, Probe, cut_of, linear_part, probes_at, with_cuts
from tolopt.solver.nonlinear.descent import Best
from tolopt.solver.nonlinear.remainders import Tangent, tangent_over
from tolopt.util.budget import Clock, gap_between
from tolopt.util.incumbent import Cases

# Effort is counted in boxes, not seconds, so that the answer does not depend on the machine.
_USUAL_BOXES, _QUICK_BOXES, _CLOSE_BOXES, _CLOSE = 60, 6, 16, 5e-3
_MOST_PROBES, _MOST_DESCENTS = 24, 4

Touch = tuple[Probe, Sizes]
"""A probe, and the sizes at which to take its tangent."""


@dataclass
class Proof:
    best: Best
    network: Network
    """The problem's, with or without its rounding."""
    clock: Clock
    descend: Callable[[Verdict], None]
    """Looks for a better answer from these sizes."""
    whole: Box
    is_folded: bool
    least_stock: bool = False

    def run(self, start: Verdict) -> None:
        """Proves a bound for the box. It is infinite if no answer lies there."""
        first: list[Touch] = [(probe, start.sizes) for probe in probes_at(start, surely=True)]
        boxes, descents = Cases(self.best, [(self.whole, first)], dives=False), 0
        for count, (box, touches) in enumerate(boxes):
            if self._is_enough(boxes.bound, count):
                break
            found = self._relaxed(box, touches)
            if found.verdict is None:
                boxes.prove(math.inf if found.ending == "infeasible" else -math.inf)
                continue
            self.least_stock |= found.least_stock
            boxes.prove(found.bound)
            tried = self.best.consider(found.verdict, [])
            # Far below the best answer, there may be another valley here.
            is_far = count % 4 == 3 and gap_between(self.best.cost, tried.cost) > _CLOSE
            if is_far and (descents := descents + 1) <= _MOST_DESCENTS:
                self.descend(tried)
            is_exact = not tried.broken and tried.cost <= found.verdict.cost
            if is_exact or self.best.settles(boxes.present):
                continue
            new = [(probe, tried.sizes) for probe in probes_at(tried, surely=True)]
            touches = [*touches[-_MOST_PROBES * len(new) :], *new]
            boxes.split((part, touches) for part in reversed(self._parts(box, found, new)))

    @property
    def _each(self) -> Clock:
        return replace(self.clock.quiet(), gap=self.clock.gap / 4)

    def _is_enough(self, bound: float, count: int) -> bool:
        if self.best.settles(bound) or not self.clock.left:
            return True
        if self.is_folded:  # no cut that surely holds reaches a sampled tail, so the gap stays
            return count >= (_QUICK_BOXES if self.clock.effort == "quick" else _CLOSE_BOXES)
        if self.best.answer is None:
            return self.clock.effort != "prove" and count >= 5 * _USUAL_BOXES
        if self.clock.effort != "usual":
            return self.clock.effort == "quick" and count >= _QUICK_BOXES
        return count >= (
            _CLOSE_BOXES if gap_between(self.best.cost, bound) < _CLOSE else _USUAL_BOXES
        )

    def _relaxed(self, box: Box, touches: list[Touch]) -> Allocation:
        if (inside := confined(linear_part(self.network), box)) is None:
            return Allocation("infeasible")
        if (best := self.best.answer) is not None:
            touches = [*((probe, best.sizes) for probe in probes_at(best, surely=True)), *touches]
        cuts, priced = [], {}
        for probe, sizes in touches:
            if (cut := self._eased(probe, sizes, box)) is not None and cut not in cuts:
                if probe.limit is None:
                    priced[probe.chain.name] = cut
                else:
                    cuts.append(cut)
        chains = self.network.chains.items()
        if not any(c.function and c.cost_per_unit and name not in priced for name, c in chains):
            return allocate(with_cuts(inside, [*cuts, *priced.values()]), self._each)
        # With a price left out the cost would bound nothing, but the box may still be empty.
        is_open = is_feasible_anywhere(with_cuts(inside, cuts), self._each)
        return Allocation("timeout" if is_open else "infeasible")

    def _eased(self, probe: Probe, sizes: Sizes, box: Box) -> Cut | None:
        """A cut that never overstates the probe within the box, if there is one."""
        sizes, tangents = clipped(self.network, sizes, box), []
        for sign, place in probe.places:
            point = sizes_at(probe.touches_at(place), sizes)
            ranges = sizes_over(self.network, probe.touches_at(place), box)
            try:
                found = tangent_over(probe.function, point, ranges)
                turned = 0.0 if probe.chain.exact else self._turned(probe, place, found, point, box)
            except MaybeUndefined:
                return None
            at_point = math.fsum(slope * point[name] for name, slope in found.slopes.items())
            error = found.error[sign < 0] - sign * turned
            tangents.append((found.value - at_point + error, found.slopes))
        cut = cut_of(probe, tangents)
        return cut if abs(cut.constant) < 1e15 else None

    def _turned(
        self, probe: Probe, place: Place, found: Tangent, point: dict[str, float], box: Box
    ) -> float:
        """How far a linearisation can differ at the place, as the centres move within the box."""
        centres = {name: (size, size) for name, size in point.items()}
        slopes = enclose(
            probe.function, centres | sizes_over(self.network, probe.touches_at(place), box)
        )[1]
        turned = 0.0
        for name in curved_names(probe.function):
            link, (low, high) = self.network.links[name], slopes[name]
            widest = link.written or 0.0 if link.fixed else box[Key(link.leader, "T")][1]
            change = max(high - found.slopes[name], found.slopes[name] - low)
            turned += change * abs(place[name]) * widest / 2
        return turned

    def _parts(self, box: Box, found: Allocation, touches: list[Touch]) -> list[Box]:
        """The box cut down to what could beat the best answer; and halved, if that gains little."""
        if found.ranges is None or (ranges := found.ranges(self.best.cost, list(box))) is None:
            return []
        narrow = {
            key: (max(low, ranges[key][0]), min(high, ranges[key][1]))
            for key, (low, high) in box.items()
        }
        before, after = (self._error(touches, each) for each in (box, narrow))
        if after <= 0.5 * before and math.isfinite(after):
            return [narrow]

        def halves(key: Key) -> list[Box]:
            low, high = narrow[key]
            return [
                narrow | {key: ends} for ends in ((low, (low + high) / 2), ((low + high) / 2, high))
            ]

        def error_left(key: Key) -> tuple[float, float]:
            (low, high), (first, last) = narrow[key], self.whole[key]
            left = sum(self._error(touches, half) for half in halves(key))
            return (left if left < 1.8 * after else math.inf), (low - high) / (last - first or 1.0)

        return halves(min(narrow, key=error_left)) if narrow else []

    def _error(self, touches: list[Touch], box: Box) -> float:
        """How far below their probes the cuts lie, where they would touch them if not eased."""
        error = 0.0
        for probe, sizes in touches:
            cut, inside = self._eased(probe, sizes, box), clipped(self.network, sizes, box)
            error += math.inf if cut is None else max(probe.value(inside) - cut.value(inside), 0.0)
        return error
