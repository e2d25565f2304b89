"""Bound the cost under the true functions, by spatial branch and bound over boxes of tolerances.

Within a box, interval arithmetic bounds how far a function can leave its tangent. A cut that is
eased by that much holds for every valid answer in the box, so the linear problem with such cuts is
a relaxation, and its bound is a true one. Narrowing or splitting the box shrinks the error, and so
raises the bound.
"""

import logging
import math
from collections.abc import Callable
from dataclasses import dataclass, replace

from tolopt.analysis.extremes import Place
from tolopt.analysis.intervals import MaybeUndefined, enclose
from tolopt.analysis.true_limits import compute_sizes_at
from tolopt.analysis.verdict import Verdict
from tolopt.resolve.functions import list_nonlinear_names
from tolopt.resolve.network import Network, Sizes
from tolopt.solver.allocation import Allocation, is_feasible_anywhere
from tolopt.solver.nonlinear.boxes import (
    Box,
    BoxKey,
    clip_to_box,
    compute_size_ranges,
    confine_to_box,
)
from tolopt.solver.nonlinear.cuts import (
    LinearCut,
    Probe,
    add_cuts,
    drop_nonlinear_chains,
    generate_probes,
    make_cut,
)
from tolopt.solver.nonlinear.descent import BestVerdict
from tolopt.solver.nonlinear.remainders import Tangent, bound_tangent_error
from tolopt.solver.stage import Pipeline
from tolopt.util.budget import Clock, compute_gap
from tolopt.util.incumbent import Cases

logger = logging.getLogger(__name__)

# Effort is counted in boxes, not seconds, so that the answer does not depend on the machine.
_USUAL_BOXES, _QUICK_BOXES = 60, 6
_CLOSE_BOXES, _CLOSE = 16, 5e-3  # fewer boxes are worth trying once the gap is this small
_MOST_PROBES = 24  # old probes that a box inherits for each new one
_MOST_DESCENTS = 4
_LARGEST_CONSTANT = 1e15  # a cut that is eased by more excludes nothing, and is too large for HiGHS

Touch = tuple[Probe, Sizes]
"""A probe, and the sizes at which to take its tangent."""


@dataclass
class Proof:
    """The branch and bound over boxes, which raises the bound in `best` and may find answers."""

    best: BestVerdict
    later: Pipeline
    """The stages that solve each box's linear network."""
    network: Network
    """The problem's network, with or without its rounding."""
    clock: Clock
    descend: Callable[[Verdict], None]
    """Looks for a better answer from these sizes."""
    whole: Box
    """The finite box that the bound is to cover."""
    is_folded: bool
    """The best answer is limited by a sampled tail, so the gap cannot be closed."""
    least_stock: bool = False
    """Some box's bound left out the size bands that only added stock would reach."""

    def run(self, start: Verdict) -> None:
        """Prove a bound for the whole box, which is infinite if no answer lies in it.

        The first cuts are taken at the sizes of `start`.
        """
        boxes = Cases(self.best, [(self.whole, _list_touches(start))], dives=False)
        descents = 0
        for count, (box, touches) in enumerate(boxes):
            if self._should_stop(boxes.bound, count):
                break
            relaxation = self._solve_relaxation(box, touches)
            logger.debug("Box %d: %s, bound %g", count, relaxation.ending, relaxation.bound)
            if relaxation.verdict is None:
                boxes.prove(math.inf if relaxation.ending == "infeasible" else -math.inf)
                continue
            self.least_stock |= relaxation.least_stock
            boxes.prove(relaxation.bound)
            verdict = self.best.consider(relaxation.verdict, [])
            # Far below the best answer, there may be another valley here. Look in every fourth box.
            if count % 4 == 3 and compute_gap(self.best.cost, verdict.cost) > _CLOSE:
                descents += 1
                if descents <= _MOST_DESCENTS:
                    self.descend(verdict)
            is_exact = not verdict.broken and verdict.cost <= relaxation.verdict.cost
            if is_exact or self.best.settles(boxes.present):
                continue
            new = _list_touches(verdict)
            touches = [*touches[-_MOST_PROBES * len(new) :], *new]
            children = self._narrow_or_split(box, relaxation, new)
            boxes.split((child, touches) for child in reversed(children))

    @property
    def _box_clock(self) -> Clock:
        """The clock for one box, which takes only a quarter of the gap that the user allows."""
        return replace(self.clock.quiet(), gap=self.clock.gap / 4)

    def _should_stop(self, bound: float, count: int) -> bool:
        """Return whether the bound is close enough, or `count` boxes are all the effort allows."""
        if self.best.settles(bound) or not self.clock.left:
            return True
        if self.is_folded:  # no cut that surely holds reaches a sampled tail, so the gap stays
            return count >= (_QUICK_BOXES if self.clock.effort == "quick" else _CLOSE_BOXES)
        if self.best.answer is None:
            return self.clock.effort != "prove" and count >= 5 * _USUAL_BOXES
        if self.clock.effort != "usual":
            return self.clock.effort == "quick" and count >= _QUICK_BOXES
        is_close = compute_gap(self.best.cost, bound) < _CLOSE
        return count >= (_CLOSE_BOXES if is_close else _USUAL_BOXES)

    def _solve_relaxation(self, box: Box, touches: list[Touch]) -> Allocation:
        """Solve the linear problem that admits every valid answer in the box.

        Its cuts are taken at `touches` and at the best answer. If a priced chain gets no cut, only
        the box's feasibility is tested, and the ending `timeout` means that it may hold an answer.
        """
        inside = confine_to_box(drop_nonlinear_chains(self.network), box)
        if inside is None:
            return Allocation("infeasible")
        if self.best.answer is not None:
            touches = [*_list_touches(self.best.answer), *touches]
        cuts, priced = [], {}
        for probe, sizes in touches:
            cut = self._make_safe_cut(probe, sizes, box)
            if cut is None or cut in cuts:
                continue
            if probe.limit is None:
                priced[probe.chain.name] = cut
            else:
                cuts.append(cut)
        lacks_a_price = any(
            chain.function and chain.cost_per_unit and name not in priced
            for name, chain in self.network.chains.items()
        )
        if not lacks_a_price:
            return self.later.allocate(add_cuts(inside, [*cuts, *priced.values()]), self._box_clock)
        # With a price left out the cost would bound nothing, but the box may still be empty.
        is_open = is_feasible_anywhere(add_cuts(inside, cuts), self._box_clock)
        return Allocation("timeout" if is_open else "infeasible")

    def _make_safe_cut(self, probe: Probe, sizes: Sizes, box: Box) -> LinearCut | None:
        """Return a cut that never overstates the probe within the box, or None if there is none.

        It is the tangent at the point of the box that is nearest to `sizes`, eased by its error.
        """
        sizes, tangents = clip_to_box(self.network, sizes, box), []
        for sign, place in probe.places:
            point = compute_sizes_at(probe.locate_tangent(place), sizes)
            ranges = compute_size_ranges(self.network, probe.locate_tangent(place), box)
            try:
                tangent = bound_tangent_error(probe.function, point, ranges)
                drift = 0.0
                if not probe.chain.exact:
                    drift = self._bound_slope_drift(probe, place, tangent, point, box)
            except MaybeUndefined:
                return None
            at_point = math.fsum(slope * point[name] for name, slope in tangent.slopes.items())
            error = tangent.error[sign < 0] - sign * drift
            tangents.append((tangent.value - at_point + error, tangent.slopes))
        cut = make_cut(probe, tangents)
        return cut if abs(cut.constant) < _LARGEST_CONSTANT else None

    def _bound_slope_drift(
        self, probe: Probe, place: Place, tangent: Tangent, point: dict[str, float], box: Box
    ) -> float:
        """Bound how much a chain's linearisation can change at a place, as the centres move.

        A chain with `exact: false` is judged by its tangent at the centres of the fields. Those
        move within the box, and the slopes change with them.
        """
        centres = {name: (size, size) for name, size in point.items()}
        ranges = compute_size_ranges(self.network, probe.locate_tangent(place), box)
        slopes = enclose(probe.function, centres | ranges)[1]
        drift = 0.0
        for name in list_nonlinear_names(probe.function):
            link, (low, high) = self.network.links[name], slopes[name]
            widest = (link.written or 0.0) if link.fixed else box[BoxKey(link.leader, "T")][1]
            change = max(high - tangent.slopes[name], tangent.slopes[name] - low)
            drift += change * abs(place[name]) * widest / 2
        return drift

    def _narrow_or_split(self, box: Box, relaxation: Allocation, touches: list[Touch]) -> list[Box]:
        """Return the boxes that cover everything in `box` that could beat the best answer.

        The box is first narrowed by LPs. Unless that halves the cuts' error, it is also split in
        two, along the dimension that leaves the least error. If no split helps much, the dimension
        that is widest in relation to the whole box is taken.
        """
        if relaxation.ranges is None:
            return []
        ranges = relaxation.ranges(self.best.cost, list(box))
        if ranges is None:
            return []
        narrow = {
            key: (max(low, ranges[key][0]), min(high, ranges[key][1]))
            for key, (low, high) in box.items()
        }
        error_before = self._measure_cut_error(touches, box)
        error_after = self._measure_cut_error(touches, narrow)
        if error_after <= 0.5 * error_before and math.isfinite(error_after):
            return [narrow]

        def halve(key: BoxKey) -> list[Box]:
            low, high = narrow[key]
            middle = (low + high) / 2
            return [narrow | {key: (low, middle)}, narrow | {key: (middle, high)}]

        def rank_split(key: BoxKey) -> tuple[float, float]:
            (low, high), (first, last) = narrow[key], self.whole[key]
            error = sum(self._measure_cut_error(touches, half) for half in halve(key))
            helps = error < 1.8 * error_after  # a useless split leaves the full error in each half
            relative_width = (high - low) / (last - first or 1.0)
            return (error if helps else math.inf), -relative_width

        return halve(min(narrow, key=rank_split)) if narrow else []

    def _measure_cut_error(self, touches: list[Touch], box: Box) -> float:
        """Add up how far the eased cuts lie below their probes, at the points of tangency."""
        error = 0.0
        for probe, sizes in touches:
            cut, inside = (
                self._make_safe_cut(probe, sizes, box),
                clip_to_box(self.network, sizes, box),
            )
            error += math.inf if cut is None else max(probe.value(inside) - cut.value(inside), 0.0)
        return error


def _list_touches(verdict: Verdict) -> list[Touch]:
    """List the probes that every valid answer meets, to be linearised at the verdict's sizes."""
    return [(probe, verdict.sizes) for probe in generate_probes(verdict, rigorous=True)]
