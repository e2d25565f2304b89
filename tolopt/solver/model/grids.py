"""Finds the steps in which each limit can be filled, once tolerances and nominals are rounded.

The step is the greatest common divisor of what each variable can add. Room short of a whole step is
of no use, so taking it away (a Chvátal–Gomory rounding) tightens every relaxation.
"""

from dataclasses import replace

import numpy as np

from tolopt.solver.model.program import Program
from tolopt.util.matrix import Floats, Matrix

_PARTS = 2000  # coefficients with up to three decimals give whole numbers of these in a step
_NEARLY_WHOLE = 1e-7  # of a part
_MOST_PARTS = 1e12  # beyond this, a float no longer tells whether a number is whole
_NEARLY_A_STEP = 1e-5  # room that lacks only this share of a step still has that step


def find_row_grids(program: Program) -> tuple[Floats, Floats]:
    """Return each row's offset and step: what fills the row is offset + step·(a whole number).

    The step is NaN for a row that has no such grid.
    """
    pieces, count, start = program.pieces, len(program.room), program.pieces.first[program.starts]
    if not program.resolution:
        return np.zeros(count), np.full(count, np.nan)
    each, varies = np.arange(len(pieces)), pieces.last > pieces.first
    within = np.where(varies, np.where(pieces.step > 0, pieces.step, np.nan), 0.0)
    # A link's width changes by a step within its piece, or by a jump to the start of another piece.
    by_stride = Matrix(
        np.tile(pieces.owner, 2),
        np.arange(2 * len(each)),
        np.concatenate([within, pieces.first - start[pieces.owner]]),
        (len(start), 2 * len(each)),
    )
    strides = Matrix.blocks(
        [[program.by_tolerance @ by_stride, program.by_move.scaled(columns=program.move_steps)]]
    )
    steps = _find_common_steps(strides, program.resolution)
    return program.by_tolerance @ start, np.where(program.by_texture.has_entries, np.nan, steps)


def find_move_grids(program: Program) -> Floats:
    """Return the step in which the moves alone fill each row, or NaN if there is none."""
    if not program.resolution:
        return np.full(len(program.room), np.nan)
    return _find_common_steps(
        program.by_move.scaled(columns=program.move_steps), program.resolution
    )


def _find_common_steps(strides: Matrix, resolution: float) -> Floats:
    """Return the greatest common divisor of each row's entries, or NaN if there is none."""
    part = resolution / _PARTS
    whole = np.round(strides.value / part)
    is_whole = (np.abs(strides.value / part - whole) <= _NEARLY_WHOLE) & (
        np.abs(whole) <= _MOST_PARTS
    )
    divisor = np.zeros(strides.shape[0], dtype=np.int64)
    np.gcd.at(divisor, strides.row[is_whole], whole[is_whole].astype(np.int64))
    return np.where(strides.row_sums(~is_whole) > 0, np.nan, divisor * part)


def drop_unusable_room(program: Program) -> Program:
    """Return the program without the room that no rounded answer can use."""
    offset, step = find_row_grids(program)
    plain = (step > 0) & ~program.by_root.has_entries
    plain[len(plain) - 2 * len(program.banded) :] = False  # a size band's room depends on the piece
    step = np.where(plain, step, 1.0)
    usable = offset + step * np.floor((program.room - offset) / step + _NEARLY_A_STEP)
    room = np.where(plain, np.minimum(usable + program.float_error, program.room), program.room)
    return replace(program, room=room)
