"""Places the solved nominals and free fields once the tolerances are known.

In order of priority: break no limit, cost least, centre each two-sided chain, put each one-sided
chain on its limit, and keep free fields near symmetric.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from tolopt.solver.highs import driver as highs
from tolopt.solver.highs.assembly import Assembly
from tolopt.solver.model.program import Program
from tolopt.util.budget import Clock, OutOfTime
from tolopt.util.matrix import Floats, Ints, Mask, Matrix

_CENTRE_WEIGHT, _LIMIT_WEIGHT, _SURPLUS_WEIGHT, _SYMMETRY_WEIGHT = 1e3, 1.0, 3e-2, 1e-3
_MOST_WHOLE, _BREACH_WEIGHT = 100, 1e4
# The LP is nearly whole already, so rounding it serves better than HiGHS's sub-MILPs.
_OPTIONS = {
    "mip_max_nodes": 200,
    "mip_rel_gap": 0.0,
    "mip_heuristic_run_zi_round": True,
    "mip_heuristic_run_shifting": True,
} | highs.WITHOUT_SUB_MILPS


def place(program: Program, tolerance: Floats, clock: Clock, valid: Floats | None = None) -> Floats:
    """The best moves, or those that break the limits least. `valid` ones are never made worse."""
    count = len(program.origin)
    if not count:
        return np.zeros(0)
    unit = program.move_units(tolerance)
    model, breach = _model(program, tolerance, unit, valid)
    priced = np.r_[program.priced_move * unit, np.zeros(len(model.cost) - count)]
    goals = [priced / np.abs(priced).max()] if priced.any() else []

    values = _in_order(model, [*goals, model.cost], clock)
    if values is None and valid is None:
        elastic = replace(model, high=np.where(breach > 0, np.inf, model.high))
        if count > _MOST_WHOLE:  # the caller mends what plain rounding breaks
            elastic = replace(elastic, whole=None)
        values = _in_order(elastic, [breach, *goals, model.cost], clock)
    if values is None:
        if valid is None:  # the elastic model always has a solution, so HiGHS gave up
            raise OutOfTime
        return valid
    move = (np.round(values[:count]) if program.resolution else values[:count]) * unit
    if valid is None:
        return move
    dearer = program.priced_move @ (move - valid) > 1e-9 * np.abs(program.priced_move) @ unit
    return valid if dearer or program.broken(tolerance, move).any() else move


def place_anyhow(program: Program, tolerance: Floats, clock: Clock) -> Floats | None:
    """Some valid moves, with no aims, which is far quicker. None if HiGHS finds none."""
    count = len(program.origin)
    if not count:
        return np.zeros(0)
    unit = program.move_units(tolerance)
    limits, endless = _Limits.of(program, tolerance, unit, None), np.full(count, np.inf)
    whole = np.full(count, program.resolution > 0)
    model = highs.Linear(
        np.zeros(count), -endless, endless, limits.matrix, limits.room, None, whole
    )
    found = _solve(model, clock)
    if found.values is not None:
        return (np.round(found.values) if program.resolution else found.values) * unit
    if found.ending != "infeasible" and not (program.resolution and clock.left):
        raise OutOfTime
    return None


def limit_weights(aims: np.ndarray) -> Floats:
    """How much it matters to put each row on its limit."""
    return (aims == "on") + _SURPLUS_WEIGHT * (aims == "near")


class _Limits(NamedTuple):
    """The rows with moves, as matrix·(moves in their unit) ≤ room."""

    rows: Ints
    matrix: Matrix
    room: Floats
    unrounded: Floats
    is_whole: Mask
    """Only whole numbers of steps can fill the row, so its room is rounded too."""

    @classmethod
    def of(
        cls, program: Program, tolerance: Floats, unit: Floats, valid: Floats | None
    ) -> "_Limits":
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
        is_whole = (fractions < 1e-9) & (program.resolution > 0)
        float_error = 2e-11 * program.spreads(tolerance)[rows] / scale + 1e-13 * np.abs(room)
        return cls(
            rows, matrix, np.where(is_whole, np.floor(room + float_error), room), room, is_whole
        )


def _model(
    program: Program, tolerance: Floats, unit: Floats, valid: Floats | None
) -> tuple[highs.Linear, Floats]:
    """Columns: moves, each row's breach, and each target's miss above and below."""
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
        targets = np.where(snap, np.floor(targets + 0.5 - 1e-6), targets)
        near_enough = np.where(snap, 0.0, 0.5)  # within half a step counts as centred

    aimed = Matrix.blocks([[matrix[centred]], [_identity(len(unit))[free]]])
    weights = np.r_[np.full(len(centred), _CENTRE_WEIGHT), np.full(len(free), _SYMMETRY_WEIGHT)]
    blocks: list[list[Matrix | None]] = [
        [matrix, -_identity(len(rows)), None, None],
        [aimed, None, -_identity(len(targets)), _identity(len(targets))],
    ]
    moves, breaches, misses = np.ones(len(unit)), np.ones(len(rows)), np.ones(2 * len(targets))
    on_limit = matrix.T @ limit_weights(aims)
    model = highs.Linear(
        # A breach is charged here too, or it would pay as a way to get nearer a limit.
        np.r_[-_LIMIT_WEIGHT * on_limit, _LIMIT_WEIGHT * breaches, weights, weights * 1.001],
        np.r_[-np.inf * moves, 0 * breaches, 0 * misses],
        np.r_[np.inf * moves, 0 * breaches, np.inf * misses],
        Matrix.blocks(blocks),
        np.r_[room, targets + near_enough],
        np.r_[-np.inf * breaches, targets - near_enough],
        np.r_[moves * bool(program.resolution), 0 * breaches, 0 * misses] > 0,
    )
    if 1 < len(free) <= _MOST_WHOLE:
        first = len(unit) + len(rows) + len(centred) + np.arange(len(free))
        model = _shared_evenly(model, first, first + len(targets), widths[free] / unit[free])
    breach = np.zeros(len(model.cost))
    breach[len(unit) : len(unit) + len(rows)] = 1.0
    return model, breach


def _shared_evenly(model: highs.Linear, above: Ints, below: Ints, widths: Floats) -> highs.Linear:
    """Adds the largest offset of a free field, as a share of its width, to what is minimised."""
    count, each = len(widths), np.arange(len(widths))
    offsets = Matrix(
        np.r_[each, each], np.r_[above, below], np.ones(2 * count), (count, len(model.cost))
    )
    shares = Matrix.of(-np.maximum(widths, 1e-3)[:, None] / max(widths.max(), 1.0))
    blocks: list[list[Matrix | None]] = [[model.matrix, None], [offsets, shares]]
    cost = model.cost.copy()
    cost[np.r_[above, below]] /= 30 * count  # so that the largest share counts first
    return highs.Linear(
        np.r_[cost, _SYMMETRY_WEIGHT],
        np.r_[model.low, 0.0],
        np.r_[model.high, np.inf],
        Matrix.blocks(blocks),
        np.r_[model.most, np.zeros(count)],
        None if model.least is None else np.r_[model.least, np.full(count, -np.inf)],
        None if model.whole is None else np.r_[model.whole, False],
    )


def _identity(size: int) -> Matrix:
    return Matrix.diagonal(np.ones(size))


def _in_order(model: highs.Linear, goals: list[Floats], clock: Clock) -> Floats | None:
    """Minimises each goal in turn without giving up anything on those before it."""
    values = None
    for goal in goals:
        found = _solve(replace(model, cost=goal), clock).values
        if found is None:
            break
        values, reached = found, float(goal @ found)
        if goal is not goals[-1]:
            model = model.with_row(goal, reached + 1e-11 + 1e-13 * abs(reached))
    return values


def _solve(model: highs.Linear, clock: Clock) -> highs.Solution:
    """As an LP first, since that is mostly whole already."""
    found = highs.run(replace(model, whole=None), clock)
    if found.values is None or model.whole is None:
        return found
    if np.abs(found.values - np.round(found.values))[model.whole].max(initial=0) < 1e-7:
        return found
    return highs.run(model, clock, _OPTIONS)


def rows_in_the_way(program: Program, tolerance: Floats, clock: Clock) -> Mask:
    """Those that no moves can meet together at these tolerances, or that hold priced moves back."""
    scales, model = program.row_scales(tolerance), Assembly()
    unit = program.move_scales(scales)
    stake = float(np.abs(program.priced_move) @ unit) or 1.0
    rows = model.rows(scales, program.room - program.used(tolerance))
    moves = model.columns(unit, -np.inf, cost=program.priced_move / stake)
    model.put_matrix(rows, moves, program.by_move)
    model.put(rows, model.columns(scales, cost=_BREACH_WEIGHT / scales), -1.0)
    found = highs.run(model.scaled(1.0, 0.0), clock)
    return program.by_move.has_entries if found.duals is None else found.duals > 1e-8
