"""Place the solved nominals and free fields once the tolerances are known.

With the tolerances fixed, every limit is linear in the *moves*: the distances of the nominals and
free fields from their origins. Many placings are usually valid, so one is chosen by goal
programming. In order of priority:

1. Break no limit.
2. Cost least, where chains are priced.
3. Centre each two-sided chain.
4. Put each one-sided chain on its limit.
5. Keep the free fields near symmetric.

The first two are met strictly in turn. The other three share one objective, with weights that lie
far apart.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from tolopt.solver.highs import driver as highs
from tolopt.solver.highs.assembly import ModelBuilder
from tolopt.solver.model.program import Program
from tolopt.util.budget import Clock, OutOfTime
from tolopt.util.matrix import Floats, Ints, Mask, Matrix

_CENTRE_WEIGHT, _LIMIT_WEIGHT, _SURPLUS_WEIGHT, _SYMMETRY_WEIGHT = 1e3, 1.0, 3e-2, 1e-3
_BREACH_WEIGHT = 1e4  # makes breaking a limit dearer than anything that a priced move saves
_MOST_WHOLE = 100  # with more moves or free fields than this, the slow refinements are left out
_PRICE_ERROR = 1e-9  # of the price of one unit of every move: less is float error
_WHOLE_COEFFICIENT = 1e-9  # a row whose coefficients are this near whole numbers has whole ones
_WHOLE_VALUE = 1e-7  # HiGHS's own tolerance for calling a value whole
_SPREAD_ERROR = 2e-11  # of a row's spread: half of what `Program.broken` allows
_RELATIVE_ERROR = 1e-13  # the float error of a sum, as a share of it
_GOAL_SLACK = 1e-11  # keeps a goal that was reached feasible, yet is below HiGHS's tolerance
_TIE_BREAK = 1e-6  # of a step: a target half-way between two steps goes to the lower one
_LEAST_DUAL = 1e-8  # a smaller dual is within HiGHS's tolerance of 0
# The LP is nearly whole already, so rounding it serves better than HiGHS's sub-MILPs.
_OPTIONS = {
    "mip_max_nodes": 200,
    "mip_rel_gap": 0.0,
    "mip_heuristic_run_zi_round": True,
    "mip_heuristic_run_shifting": True,
} | highs.WITHOUT_SUB_MILPS


def place_nominals(
    program: Program, tolerance: Floats, clock: Clock, valid: Floats | None = None
) -> Floats:
    """Return the best moves for these tolerances, or those that break the limits least.

    `valid` gives moves that are known to hold. They are returned unchanged if the new ones would
    cost more or break a limit, or if HiGHS finds none. Without them, raises OutOfTime if HiGHS
    gives up.
    """
    count = len(program.origin)
    if not count:
        return np.zeros(0)
    unit = program.move_units(tolerance)
    model, breach = _build_goal_model(program, tolerance, unit, valid)
    priced = np.r_[program.priced_move * unit, np.zeros(len(model.cost) - count)]
    goals = [priced / np.abs(priced).max()] if priced.any() else []

    values = _minimise_in_order(model, [*goals, model.cost], clock)
    if values is None and valid is None:
        # No placing is valid, so allow breaches, and make them the first thing to minimise.
        elastic = replace(model, high=np.where(breach > 0, np.inf, model.high))
        if count > _MOST_WHOLE:  # the caller mends what plain rounding breaks
            elastic = replace(elastic, whole=None)
        values = _minimise_in_order(elastic, [breach, *goals, model.cost], clock)
    if values is None:
        if valid is None:  # the elastic model always has a solution, so HiGHS gave up
            raise OutOfTime
        return valid
    move = (np.round(values[:count]) if program.resolution else values[:count]) * unit
    if valid is None:
        return move
    float_error = _PRICE_ERROR * np.abs(program.priced_move) @ unit
    is_dearer = program.priced_move @ (move - valid) > float_error
    return valid if is_dearer or program.broken(tolerance, move).any() else move


def find_valid_moves(program: Program, tolerance: Floats, clock: Clock) -> Floats | None:
    """Find any moves that are valid for these tolerances, which is far quicker than the best.

    Returns None if there are none, or if the search for rounded ones reaches its limit on nodes.
    Raises OutOfTime if HiGHS stops undecided otherwise.
    """
    count = len(program.origin)
    if not count:
        return np.zeros(0)
    unit = program.move_units(tolerance)
    limits, endless = _Limits.of(program, tolerance, unit, None), np.full(count, np.inf)
    whole = np.full(count, program.resolution > 0)
    model = highs.LinearModel(
        cost=np.zeros(count),
        low=-endless,
        high=endless,
        matrix=limits.matrix,
        most=limits.room,
        whole=whole,
    )
    solution = _solve_lp_first(model, clock)
    if solution.values is not None:
        return (np.round(solution.values) if program.resolution else solution.values) * unit
    if solution.ending != "infeasible" and not (program.resolution and clock.left):
        raise OutOfTime
    return None


def weigh_limits(aims: np.ndarray) -> Floats:
    """Return how much it matters to put each row on its limit, given the rows' aims."""
    return (aims == "on") + _SURPLUS_WEIGHT * (aims == "near")


class _Limits(NamedTuple):
    """The limits that moves can affect, as matrix·(moves in their unit) ≤ room."""

    rows: Ints
    matrix: Matrix
    room: Floats
    unrounded: Floats
    """The room before it was rounded down to whole steps."""
    is_whole: Mask
    """Only whole numbers of steps can fill the row, so its room is rounded too."""

    @classmethod
    def of(
        cls, program: Program, tolerance: Floats, unit: Floats, valid: Floats | None
    ) -> "_Limits":
        """Scale the limits at these tolerances, leaving room for the moves `valid`, if given."""
        rows = np.flatnonzero(program.by_move.has_entries)
        matrix = program.by_move[rows].scaled(columns=unit)
        sizes, starts = np.abs(matrix.value), matrix.starts()[:-1]
        reduce = np.minimum if program.resolution else np.maximum
        scale = reduce.reduceat(sizes, starts) if len(rows) else np.zeros(0)
        matrix = matrix.scaled(1 / scale)
        room = (program.room - program.used(tolerance))[rows] / scale
        if valid is not None:
            room = np.maximum(room, matrix @ (valid / unit))
        fractions = matrix.row_sums(np.abs(matrix.value - np.round(matrix.value)))
        is_whole = (fractions < _WHOLE_COEFFICIENT) & (program.resolution > 0)
        spread_error = _SPREAD_ERROR * program.spreads(tolerance)[rows] / scale
        float_error = spread_error + _RELATIVE_ERROR * np.abs(room)
        usable = np.where(is_whole, np.floor(room + float_error), room)
        return cls(rows, matrix, room=usable, unrounded=room, is_whole=is_whole)


def _build_goal_model(
    program: Program, tolerance: Floats, unit: Floats, valid: Floats | None
) -> tuple[highs.LinearModel, Floats]:
    """Build the model whose objective weighs the chains' aims and the symmetry of free fields.

    Its columns are the moves, each limit's breach, and by how much each target is missed above and
    below. A target is the middle of a centred chain, or the symmetric position of a free field. The
    breaches are held at 0 until the caller frees them.

    Also returns the objective that adds up the breaches.
    """
    rows, matrix, room, unrounded, is_whole = _Limits.of(program, tolerance, unit, valid)
    aims = program.aims[rows]
    centred = np.flatnonzero(aims == "centre")[::2]
    free = np.flatnonzero([kind == "lower" for _, kind in program.positions])
    widths = program.free_fields[0] @ tolerance + program.free_fields[1]
    middles = (unrounded[centred] - unrounded[centred + 1]) / 2
    targets = np.concatenate([middles, -widths[free] / 2 / unit[free]])
    near_enough = np.zeros(len(targets))
    if program.resolution:
        snap = np.concatenate([is_whole[centred], np.ones(len(free), dtype=bool)])
        targets = np.where(snap, np.floor(targets + 0.5 - _TIE_BREAK), targets)
        near_enough = np.where(snap, 0.0, 0.5)  # within half a step counts as centred

    aimed = Matrix.blocks([[matrix[centred]], [_make_identity(len(unit))[free]]])
    weights = np.r_[np.full(len(centred), _CENTRE_WEIGHT), np.full(len(free), _SYMMETRY_WEIGHT)]
    blocks: list[list[Matrix | None]] = [
        [matrix, -_make_identity(len(rows)), None, None],
        [aimed, None, -_make_identity(len(targets)), _make_identity(len(targets))],
    ]
    moves, breaches, misses = np.ones(len(unit)), np.ones(len(rows)), np.ones(2 * len(targets))
    on_limit = matrix.T @ weigh_limits(aims)
    model = highs.LinearModel(
        # A breach is charged here too, or it would pay as a way to get nearer a limit.
        # A miss below costs a little more than one above, which breaks ties.
        cost=np.r_[-_LIMIT_WEIGHT * on_limit, _LIMIT_WEIGHT * breaches, weights, weights * 1.001],
        low=np.r_[-np.inf * moves, 0 * breaches, 0 * misses],
        high=np.r_[np.inf * moves, 0 * breaches, np.inf * misses],
        matrix=Matrix.blocks(blocks),
        most=np.r_[room, targets + near_enough],
        least=np.r_[-np.inf * breaches, targets - near_enough],
        whole=np.r_[moves * bool(program.resolution), 0 * breaches, 0 * misses] > 0,
    )
    if 1 < len(free) <= _MOST_WHOLE:
        first = len(unit) + len(rows) + len(centred) + np.arange(len(free))
        model = _share_offsets_evenly(model, first, first + len(targets), widths[free] / unit[free])
    breach = np.zeros(len(model.cost))
    breach[len(unit) : len(unit) + len(rows)] = 1.0
    return model, breach


def _share_offsets_evenly(
    model: highs.LinearModel, above: Ints, below: Ints, widths: Floats
) -> highs.LinearModel:
    """Add the largest offset of any free field, as a share of its width, to what is minimised.

    This spreads a shift over all the free fields, where it could otherwise fall on just one.
    `above` and `below` are the columns of each field's miss.
    """
    count, each = len(widths), np.arange(len(widths))
    offsets = Matrix(
        np.r_[each, each], np.r_[above, below], np.ones(2 * count), (count, len(model.cost))
    )
    shares = Matrix.of(-np.maximum(widths, 1e-3)[:, None] / max(widths.max(), 1.0))
    blocks: list[list[Matrix | None]] = [[model.matrix, None], [offsets, shares]]
    cost = model.cost.copy()
    cost[np.r_[above, below]] /= 30 * count  # so that the largest share counts first
    return highs.LinearModel(
        cost=np.r_[cost, _SYMMETRY_WEIGHT],
        low=np.r_[model.low, 0.0],
        high=np.r_[model.high, np.inf],
        matrix=Matrix.blocks(blocks),
        most=np.r_[model.most, np.zeros(count)],
        least=None if model.least is None else np.r_[model.least, np.full(count, -np.inf)],
        whole=None if model.whole is None else np.r_[model.whole, False],
    )


def _make_identity(size: int) -> Matrix:
    return Matrix.diagonal(np.ones(size))


def _minimise_in_order(
    model: highs.LinearModel, goals: list[Floats], clock: Clock
) -> Floats | None:
    """Minimise each goal in turn, without giving up anything on those before it.

    Returns the solution for the last goal that HiGHS solved, or None if it failed on the first.
    """
    values = None
    for goal in goals:
        optimum = _solve_lp_first(replace(model, cost=goal), clock).values
        if optimum is None:
            break
        values, reached = optimum, float(goal @ optimum)
        if goal is not goals[-1]:
            model = model.with_row(goal, reached + _GOAL_SLACK + _RELATIVE_ERROR * abs(reached))
    return values


def _solve_lp_first(model: highs.LinearModel, clock: Clock) -> highs.Solution:
    """Solve the LP relaxation, and the MILP only in the rare case that its answer is not whole."""
    relaxation = highs.run(replace(model, whole=None), clock)
    if relaxation.values is None or model.whole is None:
        return relaxation
    if (
        np.abs(relaxation.values - np.round(relaxation.values))[model.whole].max(initial=0)
        < _WHOLE_VALUE
    ):
        return relaxation
    return highs.run(model, clock, _OPTIONS)


def find_blocking_rows(program: Program, tolerance: Floats, clock: Clock) -> Mask:
    """Mark the limits that no moves can meet together, or that hold priced moves back.

    They are the rows with a positive dual in an LP that may break any limit at a high cost. If
    HiGHS fails, every row that has a move is marked.
    """
    scales, model = program.compute_row_scales(tolerance), ModelBuilder()
    unit = program.move_scales(scales)
    stake = float(np.abs(program.priced_move) @ unit) or 1.0
    rows = model.rows(scales, program.room - program.used(tolerance))
    moves = model.columns(unit, -np.inf, cost=program.priced_move / stake)
    model.put_matrix(rows, moves, program.by_move)
    model.put(rows, model.columns(scales, cost=_BREACH_WEIGHT / scales), -1.0)
    solution = highs.run(model.scaled(1.0, 0.0), clock)
    return program.by_move.has_entries if solution.duals is None else solution.duals > _LEAST_DUAL
