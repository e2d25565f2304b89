"""The convex optimum: secants, with the outer LP where they stall."""

from tolopt.solver.bounds.outer import Outer
from tolopt.solver.continuous.secants import Relaxed, refine
from tolopt.solver.feasibility.existence import find_valid
from tolopt.solver.model.program import Point, Program
from tolopt.util.budget import CONTINUOUS_GAP, Clock, OutOfTime, gap_between

_SMALL = 30  # below this many links, polishing far past the gap costs next to nothing
_MOST_LEAPS = 30


def convex_optimum(
    program: Program, clock: Clock, near: Point | None = None, *, polished: bool = True
) -> Relaxed | None:
    """For a program with its pieces held. None if it has no valid allocation."""
    gap = 1e-11 if polished and len(program.links) <= _SMALL else 0.8 * CONTINUOUS_GAP
    relaxed = refine(program, clock, gap, near)
    if relaxed is None and (start := find_valid(program.unrounded_steps(), clock)) is not None:
        relaxed = refine(program, clock, gap, start)
        if relaxed is None:  # no time was left to improve on it
            raise OutOfTime
    if relaxed is None or gap_between(relaxed.cost, relaxed.bound) <= 0.8 * CONTINUOUS_GAP:
        return relaxed
    return _closed_from_outside(program.unrounded_steps(), relaxed, clock, gap)


def _closed_from_outside(program: Program, best: Relaxed, clock: Clock, gap: float) -> Relaxed:
    """Secants creep where costs are nearly straight along a cone. The outer LP leaps there."""
    outer, bound = Outer(program, best.tolerance), best.bound
    for _ in range(_MOST_LEAPS):
        outer.learn(Point(program.starts, best.tolerance, best.move))
        found = outer.solve(clock, gap=None)
        if found.point is None:
            break
        outer.learn(found.point, widely=False)
        other = refine(program, clock.quiet(), gap, found.point, rounds=12) or best
        bound = max(bound, found.bound, other.bound)
        best = min(best, other, key=lambda relaxed: relaxed.cost)
        if gap_between(best.cost, bound) <= 0.1 * CONTINUOUS_GAP:
            break
    return best._replace(bound=min(bound, best.cost))
