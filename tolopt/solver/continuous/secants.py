"""Solve the convex problem by separable programming: a short series of LPs on a shrinking grid.

Each link's range is cut into a few segments around its present tolerance, and its curves are
replaced by their secants. Each segment is a bounded column, so the LP has only one row for each
limit and each cone. Secants overstate both the cost and T², so every LP's answer is truly valid.
Its duals give a lower bound through the Lagrangian. The grid is then centred on the answer and made
finer, until the cost meets the bound.
"""

from typing import Any, NamedTuple

import numpy as np

from tolopt.solver.bounds.lagrangian import Lagrangian, Prices
from tolopt.solver.continuous.first_guess import guess_tolerances
from tolopt.solver.highs import driver as highs
from tolopt.solver.model.program import Point, Program
from tolopt.util.budget import Clock, compute_gap
from tolopt.util.matrix import Floats, Matrix

_GRID = np.array([-6.0, -2.0, -1.0, 0.0, 1.0, 2.0, 6.0])[:, None]  # in steps of log T
_FIRST_STEP = 0.4  # in log T; no step is ever larger
_CLOSE_STEP = 0.0012  # the first step, when starting from a close guess
_FINEST_STEP = 2e-7  # on a finer grid, the secants would differ by little more than float error
_STALLED_STEP = 1e-5  # with steps this fine, rounds that gain nothing will not start to
_SHRINK = 0.25  # what a round multiplies a step by, at best
_SLIVER = 1e-4  # of T: across less, the difference of two costs is mostly float error
_RETRY_MARGIN = 1e-9  # of a scaled row: just more than HiGHS's tolerance
_TIE_BREAK = 1e-8  # a scaled cost just large enough for HiGHS to see
_LARGEST_COST = 1e12  # scaled; a power law is all but vertical near T = 0
_NO_COST = 1e-200  # a typical cost below this is 0, and cannot serve as a unit
_MOST_ROUNDS = 40
_ROW_SIZE = 10.0  # rows are scaled to this, which puts HiGHS's tolerance below the recheck's
_LP_OPTIONS = {
    "presolve": "off",
    "simplex_scale_strategy": 0,
    "simplex_dual_edge_weight_strategy": 1,
}


class ConvexSolution(NamedTuple):
    """The best answer found with processes held and nothing rounded.

    `bound` is a lower bound on its cost, and `prices` are those that prove it.
    """

    tolerance: Floats
    move: Floats
    cost: float
    bound: float
    prices: Prices


class _Iterate(NamedTuple):
    """The answer of one LP, with its duals and the basis from which to start the next."""

    tolerance: Floats
    move: Floats
    root: Floats
    prices: Prices
    basis: Any


class _ValidPoint(NamedTuple):
    """Tolerances and moves that break no limit, and their cost."""

    cost: float
    tolerance: Floats
    move: Floats


def solve_by_secants(
    program: Program,
    clock: Clock,
    gap: float,
    start: Point | None = None,
    rounds: int = _MOST_ROUNDS,
) -> ConvexSolution | None:
    """Solve LPs on ever finer grids until the cost is within `gap` of the bound.

    `program` must have one piece for each link. The search also ends when it stalls, when the time
    runs out, or after `rounds` LPs. Returns None if it met no valid point, which proves nothing and
    cannot happen if `start` is valid.
    """
    lp, lagrangian = _SecantLP(program), Lagrangian(program.drop_steps())
    tolerance, move, steps = _choose_start(program, lagrangian, start)
    root = program.roots(tolerance)
    no_prices = Prices(np.zeros(len(program.room)), np.zeros(len(root)))
    bound, prices, basis = -np.inf, no_prices, None
    best = _keep_cheaper(program, None, tolerance, move)
    stalled, margin = 0, 0.0
    for _ in range(rounds):
        root = np.where(lagrangian.pinned, program.root_cap, root)
        grid = _make_grid(program, tolerance, steps, far=basis is None)
        iterate = lp.solve(
            grid, centre=tolerance, move=move, root=root, margin=margin, basis=basis, clock=clock
        )
        if iterate is None:
            break
        gap_before = np.inf if best is None else best.cost - bound
        best = _keep_cheaper(program, best, iterate.tolerance, iterate.move)
        margin = _RETRY_MARGIN if program.broken(iterate.tolerance, iterate.move).any() else 0.0
        new_bound = lagrangian.bound(iterate.prices, iterate.tolerance).value
        if new_bound >= bound:
            bound, prices = new_bound, iterate.prices
        if best is not None:
            clock.report(best.cost, bound)
            stalled = stalled + 1 if best.cost - bound > 0.9 * gap_before else 0
            is_stuck = stalled > 2 and steps.max() < _STALLED_STEP
            if compute_gap(best.cost, bound) <= gap or is_stuck:
                break
        is_binding = iterate.prices.cones > 0
        drift = np.abs(iterate.root / root - 1) * is_binding
        moved = np.abs(np.log(iterate.tolerance / tolerance))
        steps = _choose_next_steps(program, steps, moved, drift)
        tolerance, move, basis = iterate.tolerance, iterate.move, iterate.basis
        root = np.where(is_binding, iterate.root, program.roots(tolerance))
    if best is None:
        return None
    if not np.isfinite(bound):
        # Prices of 0 still give a bound, unless moving a nominal changes the cost.
        has_priced_moves = program.priced_move.any()
        bound = -np.inf if has_priced_moves else lagrangian.bound(no_prices, best.tolerance).value
    return ConvexSolution(best.tolerance, best.move, best.cost, min(bound, best.cost), prices)


def _choose_start(
    program: Program, lagrangian: Lagrangian, start: Point | None
) -> tuple[Floats, Floats, Floats]:
    """Return the first tolerances, moves and grid steps. A close guess allows a fine grid."""
    step = _FIRST_STEP
    if start is not None:
        guess, move = start.tolerance, start.move
    else:
        guess, move = program.guess, np.zeros(len(program.origin))
        close_guess = guess_tolerances(program, lagrangian.pinned)
        if close_guess is not None:
            guess, step = close_guess, _CLOSE_STEP
    tolerance = np.clip(guess, program.pieces.first, program.pieces.last)
    return tolerance, move, np.full(len(tolerance), step)


def _keep_cheaper(
    program: Program, best: _ValidPoint | None, tolerance: Floats, move: Floats
) -> _ValidPoint | None:
    """Return the new point if it is valid and no dearer than `best`, and otherwise `best`."""
    cost = float(program.pieces.cost(tolerance).sum() + program.priced(tolerance, move))
    if (best is None or cost <= best.cost) and not program.broken(tolerance, move).any():
        return _ValidPoint(cost, tolerance, move)
    return best


def _choose_next_steps(program: Program, steps: Floats, moved: Floats, drift: Floats) -> Floats:
    """Return each link's grid step for the next round, which is usually finer.

    It grows for a link that ran to the end of its grid, and stays coarse for one whose cone is
    still changing. `moved` is each link's last change in log T, and `drift` is each R's relative
    change.
    """
    steps = np.where(
        moved > 0.99 * _GRID[-1] * steps,
        3 * steps,
        np.maximum(_SHRINK * steps, moved / (0.8 * _GRID[-1])),
    )
    cones = program.squares
    np.maximum.at(steps, cones.column, drift[cones.row] / 2)
    return np.clip(steps, _FINEST_STEP, _FIRST_STEP)


def _make_grid(program: Program, centre: Floats, steps: Floats, *, far: bool) -> Floats:
    """Return the grid points, with a column for each link.

    A straight cost gets its whole range at once, and every kink of a cost is a grid point. `far`
    makes the outer segments long, in case a close guess is not so close.
    """
    pieces = program.pieces
    points = centre * np.exp(_GRID * steps)
    if far:
        points[[0, -1]] = centre * np.exp(_GRID[[0, -1]] * np.maximum(steps, 0.01))
    straight = pieces.straight
    points[0] = np.where(straight, pieces.first, points[0])
    points[-1] = np.where(straight, pieces.last, points[-1])
    if pieces.kinks.size:
        points = np.sort(np.vstack([points, np.where(pieces.jumps > 0, pieces.kinks, 0).T]), axis=0)
    return np.clip(points, pieces.first, pieces.last)


class _SecantLP:
    """The LP of one round. Its pattern of entries is built once, and only the values change.

    The columns are the segments, then the moves, then the roots, each as a change from the present
    point. The rows are the limits and then the cones.
    """

    def __init__(self, program: Program) -> None:
        self.program = program
        self.limits, self.cones = program.by_root.shape
        pattern = Matrix.blocks(
            [
                [program.by_tolerance, program.by_move, program.by_root],
                [program.squares, None, Matrix.diagonal(-np.ones(self.cones))],
            ]
        )
        links, segments = len(program.links), len(_GRID) - 1 + program.pieces.kinks.shape[1]
        self.of_column = np.r_[np.repeat(np.arange(links), segments), links : pattern.shape[1]]
        self.pattern = pattern.T.tidy()[self.of_column].T
        self.in_cone = self.pattern.row >= self.limits
        self.row_group, self.column_group = pattern.groups()

    def solve(
        self,
        grid: Floats,
        centre: Floats,
        move: Floats,
        root: Floats,
        margin: float,
        basis: Any,
        clock: Clock,
    ) -> _Iterate | None:
        """Solve the LP on a grid around the present point. Return None if HiGHS finds no optimum.

        `centre`, `move` and `root` are the present T, x and R. `margin` is withheld from every
        scaled row, and `basis` is that of the previous round.

        Each cone is written as Σ squares·T² + base ≤ 2·root·R − root². The right-hand side is a
        tangent to R² and never above it, so the true cone holds too.
        """
        program = self.program
        left, right = grid[:-1], grid[1:]
        root = np.maximum(root, program.roots(program.pieces.first))
        row_scales = program.compute_row_scales(centre)
        row_factors = _ROW_SIZE / np.r_[row_scales, root**2]
        column_sizes = np.r_[centre, program.move_scales(row_scales), root][self.of_column]

        # The secant of T² across a segment has the slope left + right.
        in_cones = np.r_[(left + right).T.ravel(), np.zeros(len(move)), 2 * root]
        matrix = self.pattern.scaled(row_factors, column_sizes)
        matrix = matrix.with_values(
            matrix.value * np.where(self.in_cone, in_cones[matrix.column], 1.0)
        )
        at_centre = program.by_tolerance @ centre + program.by_move @ move + program.by_root @ root
        room = np.r_[program.room - at_centre, root**2 - program.squares @ centre**2 - program.base]

        slopes = _compute_slopes(program, grid) + program.priced_tolerance
        cost = np.r_[slopes.T.ravel(), program.priced_move, program.priced_root] * column_sizes
        money = self._choose_cost_units(centre, root)
        cost /= money[self.column_group][self.of_column]
        # Of equally cheap tolerances, take the widest.
        cost[: slopes.size] -= _TIE_BREAK * (slopes.T.ravel() == 0)

        # The centre is a grid point, and each segment opens away from it.
        width, free = ((right - left) / centre).T.ravel(), np.full(len(move) + len(root), np.inf)
        below = (right <= centre).T.ravel()
        low, high = np.r_[-width * below, -free], np.r_[width * ~below, free]
        model = highs.LinearModel(
            cost=np.clip(cost, -_LARGEST_COST, _LARGEST_COST),
            low=low,
            high=high,
            matrix=matrix,
            most=room * row_factors - margin,
        )
        solution = highs.run(model, clock, _LP_OPTIONS, basis=basis)
        if solution.values is None or solution.duals is None:
            return None
        change = np.bincount(self.of_column, solution.values * column_sizes)
        by_link, by_move, by_root = np.split(change, [len(centre), len(centre) + len(move)])
        duals = np.maximum(solution.duals, 0) * row_factors * money[self.row_group]
        tolerance = np.clip(centre + by_link, program.pieces.first, program.pieces.last)
        prices = Prices(duals[: self.limits], duals[self.limits :])
        return _Iterate(tolerance, move + by_move, root + by_root, prices, solution.basis)

    def _choose_cost_units(self, centre: Floats, root: Floats) -> Floats:
        """Return what to divide the LP's costs by, for each independent group of its columns.

        That is the mean of |slope|·size over the group's columns, or 1 if that is negligible. The
        sizes are the present tolerances, `centre`, and the chains' root sums of squares, `root`.

        Each group's costs are scaled on their own, so that a cheap group is solved as precisely as
        a dear one.
        """
        program = self.program
        stakes = np.r_[
            (np.abs(program.pieces.derivative(centre)) + np.abs(program.priced_tolerance)) * centre,
            np.abs(program.priced_move) * program.move_scales(program.compute_row_scales(centre)),
            program.priced_root * root,
        ]
        groups = max(self.row_group.max(initial=0), self.column_group.max(initial=0)) + 1
        members = np.bincount(self.column_group, minlength=groups)
        mean = np.bincount(self.column_group, stakes, groups) / np.maximum(members, 1)
        return np.where(mean > _NO_COST, mean, 1.0)


def _compute_slopes(program: Program, grid: Floats) -> Floats:
    """Return the slope of the cost across each segment, or its derivative if that is a sliver."""
    width = np.diff(grid, axis=0)
    sliver = width < _SLIVER * grid[1:]
    secants = np.diff(program.pieces.varying(grid), axis=0) / np.where(sliver, 1.0, width)
    if not sliver.any():
        return secants
    return np.where(sliver, program.pieces.derivative(grid[:-1] + width / 2), secants)
