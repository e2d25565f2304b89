"""Find the optimum of the convex problem: by secants, and by outer approximation if they stall."""

import logging

from tolopt.solver.bounds.outer import OuterModel
from tolopt.solver.continuous.secants import ConvexSolution, solve_by_secants
from tolopt.solver.feasibility.existence import find_valid_point
from tolopt.solver.model.program import Point, Program
from tolopt.util.budget import CONTINUOUS_GAP, Clock, OutOfTime, compute_gap

logger = logging.getLogger(__name__)

_FEW_LINKS = 30  # up to this many, polishing far past the gap costs next to nothing
_POLISHED_GAP = 1e-11  # about as close as float error lets the cost and the bound come
_USUAL_GAP = 0.8 * CONTINUOUS_GAP  # leaves some of the gap for shortening the printed numbers
_MOST_LEAPS = 30


def find_convex_optimum(
    program: Program, clock: Clock, near: Point | None = None, *, polished: bool = True
) -> ConvexSolution | None:
    """Find the cheapest unrounded tolerances for a program that has one piece for each link.

    The search starts from `near`, if it is given. `polished` solves a small problem to nearly full
    precision. Returns None if no allocation is valid, and raises OutOfTime if the time runs out
    before there is an answer.
    """
    gap = _POLISHED_GAP if polished and len(program.links) <= _FEW_LINKS else _USUAL_GAP
    solution = solve_by_secants(program, clock, gap, near)
    if solution is None:
        start = find_valid_point(program.drop_steps(), clock)
        if start is None:
            return None
        solution = solve_by_secants(program, clock, gap, start)
        if solution is None:  # no time was left to improve on the start
            raise OutOfTime
    if compute_gap(solution.cost, solution.bound) <= _USUAL_GAP:
        return solution
    logger.debug("Secants stalled at cost %g and bound %g", solution.cost, solution.bound)
    return _close_gap_from_outside(program.drop_steps(), solution, clock, gap)


def _close_gap_from_outside(
    program: Program, best: ConvexSolution, clock: Clock, gap: float
) -> ConvexSolution:
    """Improve a stalled solution by restarting the secants from the outer LP's answers.

    Secants creep where the cost is nearly straight along a cone. The outer LP leaps along it, and
    also gives a bound of its own.
    """
    outer, bound = OuterModel(program, best.tolerance), best.bound
    for _ in range(_MOST_LEAPS):
        outer.tighten_at(Point(program.starts, best.tolerance, best.move))
        proposal = outer.solve(clock, gap=None)
        if proposal.point is None:
            break
        outer.tighten_at(proposal.point, widely=False)
        restarted = solve_by_secants(program, clock.quiet(), gap, proposal.point, rounds=12) or best
        bound = max(bound, proposal.bound, restarted.bound)
        best = min(best, restarted, key=lambda solution: solution.cost)
        if compute_gap(best.cost, bound) <= 0.1 * CONTINUOUS_GAP:
            break
    return best._replace(bound=min(bound, best.cost))
