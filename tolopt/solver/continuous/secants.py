"""Solves the convex problem as a short sequence of LPs on a shrinking grid.

Each link's range is cut into a few segments, each a bounded column, so the LP has one row for
each limit and cone. Secants overstate both cost and T², so every iterate is truly feasible, and
the row duals give the lower bound.
"""

from typing import Any, NamedTuple

import numpy as np

from tolopt.solver.bounds.lagrangian import Lagrangian, Prices
from tolopt.solver.continuous.first_guess import close_guess
from tolopt.solver.highs import driver as highs
from tolopt.solver.model.program import Point, Program
from tolopt.util.budget import Clock, gap_between
from tolopt.util.matrix import Floats, Matrix

_GRID = np.array([-6.0, -2.0, -1.0, 0.0, 1.0, 2.0, 6.0])[:, None]  # in steps of log T
_FIRST_STEP, _CLOSE_STEP, _FINEST_STEP, _SHRINK = 0.4, 0.0012, 2e-7, 0.25
_MOST_ROUNDS = 40
_ROW_SIZE = 10.0  # rows are scaled to this, which puts HiGHS's tolerance below the recheck's
_LP_OPTIONS = {
    "presolve": "off",
    "simplex_scale_strategy": 0,
    "simplex_dual_edge_weight_strategy": 1,
}


class Relaxed(NamedTuple):
    """The optimum with processes held and nothing rounded."""

    tolerance: Floats
    move: Floats
    cost: float
    bound: float
    prices: Prices


class _Iterate(NamedTuple):
    tolerance: Floats
    move: Floats
    root: Floats
    prices: Prices
    basis: Any


def refine(
    program: Program,
    clock: Clock,
    gap: float,
    start: Point | None = None,
    rounds: int = _MOST_ROUNDS,
) -> Relaxed | None:
    """None if no LP found a valid point; a valid `start` rules that out."""
    pieces = program.pieces
    lp, lagrangian = _SecantLP(program), Lagrangian(program.unrounded_steps())
    close = close_guess(program, lagrangian.pinned) if start is None else None
    guess = start.tolerance if start else program.guess if close is None else close
    tolerance = np.clip(guess, pieces.first, pieces.last)
    move = np.zeros(len(program.origin)) if start is None else start.move
    root, steps = (
        program.roots(tolerance),
        np.full(len(tolerance), _FIRST_STEP if close is None else _CLOSE_STEP),
    )
    no_prices = Prices(np.zeros(len(program.room)), np.zeros(len(root)))
    best, bound, prices, basis = None, -np.inf, no_prices, None

    def if_better(tolerance: Floats, move: Floats) -> tuple[float, Floats, Floats] | None:
        cost = float(pieces.cost(tolerance).sum() + program.priced(tolerance, move))
        if (best is None or cost <= best[0]) and not program.broken(tolerance, move).any():
            return cost, tolerance, move
        return best

    best = if_better(tolerance, move)
    stalled, margin = 0, 0.0
    for _ in range(rounds):
        root = np.where(lagrangian.pinned, program.root_cap, root)
        found = lp.solve(
            _grid(program, tolerance, steps, far=basis is None),
            tolerance,
            move,
            root,
            margin,
            basis,
            clock,
        )
        if found is None:
            break
        before = np.inf if best is None else best[0] - bound
        best = if_better(found.tolerance, found.move)
        margin = 1e-9 if program.broken(found.tolerance, found.move).any() else 0.0
        if (value := lagrangian.bound(found.prices, found.tolerance).value) >= bound:
            bound, prices = value, found.prices
        if best is not None:
            clock.report(best[0], bound)
            stalled = stalled + 1 if best[0] - bound > 0.9 * before else 0
            if gap_between(best[0], bound) <= gap or (stalled > 2 and steps.max() < 1e-5):
                break
        drift = np.abs(found.root / root - 1) * (found.prices.cones > 0)
        steps = _next_steps(program, steps, np.abs(np.log(found.tolerance / tolerance)), drift)
        tolerance, move, basis = found.tolerance, found.move, found.basis
        root = np.where(found.prices.cones > 0, found.root, program.roots(tolerance))
    if best is None:
        return None
    if not np.isfinite(bound):
        bound = -np.inf if program.priced_move.any() else lagrangian.bound(no_prices, best[1]).value
    return Relaxed(best[1], best[2], best[0], min(bound, best[0]), prices)


def _next_steps(program: Program, steps: Floats, moved: Floats, drift: Floats) -> Floats:
    """Finer, but not for a link that ran to its grid's end or whose cone is still on the move."""
    steps = np.where(
        moved > 0.99 * _GRID[-1] * steps,
        3 * steps,
        np.maximum(_SHRINK * steps, moved / (0.8 * _GRID[-1])),
    )
    cones = program.squares
    np.maximum.at(steps, cones.column, drift[cones.row] / 2)
    return np.clip(steps, _FINEST_STEP, _FIRST_STEP)


def _grid(program: Program, centre: Floats, steps: Floats, *, far: bool) -> Floats:
    """Each link's grid points, as columns. Straight costs get their whole range at once.

    `far` makes the outer segments long, in case a close guess is not so close.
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
    """Columns are the segments, then the moves, then the roots. Rows are limits, then cones."""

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
        self.pattern = pattern.T.tidied()[self.of_column].T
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
        """Each cone is Σ squares·T² + base ≤ 2·root·R − root², which implies ≤ R²."""
        program = self.program
        left, right = grid[:-1], grid[1:]
        root = np.maximum(root, program.roots(program.pieces.first))
        row_scales = program.row_scales(centre)
        rows = _ROW_SIZE / np.r_[row_scales, root**2]
        columns = np.r_[centre, program.move_scales(row_scales), root][self.of_column]

        in_cones = np.r_[(left + right).T.ravel(), np.zeros(len(move)), 2 * root]
        matrix = self.pattern.scaled(rows, columns)
        matrix = matrix.with_values(
            matrix.value * np.where(self.in_cone, in_cones[matrix.column], 1.0)
        )
        at_centre = program.by_tolerance @ centre + program.by_move @ move + program.by_root @ root
        room = np.r_[program.room - at_centre, root**2 - program.squares @ centre**2 - program.base]

        slopes = _slopes(program, grid) + program.priced_tolerance
        cost = np.r_[slopes.T.ravel(), program.priced_move, program.priced_root] * columns
        money = self._money_scales(centre, root)
        cost /= money[self.column_group][self.of_column]
        # Of equally cheap tolerances, take the widest.
        cost[: slopes.size] -= 1e-8 * (slopes.T.ravel() == 0)

        # The centre is a grid point, and each segment opens away from it.
        width, free = ((right - left) / centre).T.ravel(), np.full(len(move) + len(root), np.inf)
        below = (right <= centre).T.ravel()
        low, high = np.r_[-width * below, -free], np.r_[width * ~below, free]
        model = highs.Linear(np.clip(cost, -1e12, 1e12), low, high, matrix, room * rows - margin)
        found = highs.run(model, clock, _LP_OPTIONS, basis=basis)
        if found.values is None or found.duals is None:
            return None
        change = np.bincount(self.of_column, found.values * columns)
        by_link, by_move, by_root = np.split(change, [len(centre), len(centre) + len(move)])
        duals = np.maximum(found.duals, 0) * rows * money[self.row_group]
        tolerance = np.clip(centre + by_link, program.pieces.first, program.pieces.last)
        prices = Prices(duals[: self.limits], duals[self.limits :])
        return _Iterate(tolerance, move + by_move, root + by_root, prices, found.basis)

    def _money_scales(self, centre: Floats, root: Floats) -> Floats:
        """A typical cost in each independent group, so that cheap groups are solved as well."""
        program = self.program
        stakes = np.r_[
            (np.abs(program.pieces.derivative(centre)) + np.abs(program.priced_tolerance)) * centre,
            np.abs(program.priced_move) * program.move_scales(program.row_scales(centre)),
            program.priced_root * root,
        ]
        groups = max(self.row_group.max(initial=0), self.column_group.max(initial=0)) + 1
        members = np.bincount(self.column_group, minlength=groups)
        mean = np.bincount(self.column_group, stakes, groups) / np.maximum(members, 1)
        return np.where(mean > 1e-200, mean, 1.0)


def _slopes(program: Program, grid: Floats) -> Floats:
    width = np.diff(grid, axis=0)
    # Across a sliver, the difference of two costs is mostly float error.
    sliver = width < 1e-4 * grid[1:]
    secants = np.diff(program.pieces.varying(grid), axis=0) / np.where(sliver, 1.0, width)
    if not sliver.any():
        return secants
    return np.where(sliver, program.pieces.derivative(grid[:-1] + width / 2), secants)
