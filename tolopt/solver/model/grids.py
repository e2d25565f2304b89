"""With its tolerances and nominals rounded, a limit can be filled only in whole steps."""

from dataclasses import replace

import numpy as np

from tolopt.solver.model.program import Program
from tolopt.util.matrix import Floats, Matrix

_PARTS = 2000  # coefficients with up to three decimals give whole numbers of these in a step


def row_grids(program: Program) -> tuple[Floats, Floats]:
    """Each row's tolerances and moves add up to offset + step·(a whole number).

    The step is NaN where they do not.
    """
    pieces, count, start = program.pieces, len(program.room), program.pieces.first[program.starts]
    if not program.resolution:
        return np.zeros(count), np.full(count, np.nan)
    each, varies = np.arange(len(pieces)), pieces.last > pieces.first
    within = np.where(varies, np.where(pieces.step > 0, pieces.step, np.nan), 0.0)
    by_stride = Matrix(
        np.tile(pieces.owner, 2),
        np.arange(2 * len(each)),
        np.concatenate([within, pieces.first - start[pieces.owner]]),
        (len(start), 2 * len(each)),
    )
    strides = Matrix.blocks(
        [[program.by_tolerance @ by_stride, program.by_move.scaled(columns=program.move_steps)]]
    )
    steps = _common_steps(strides, program.resolution)
    return program.by_tolerance @ start, np.where(program.by_texture.has_entries, np.nan, steps)


def move_grids(program: Program) -> Floats:
    """The step in which the moves alone fill each row, or NaN."""
    if not program.resolution:
        return np.full(len(program.room), np.nan)
    return _common_steps(program.by_move.scaled(columns=program.move_steps), program.resolution)


def _common_steps(strides: Matrix, resolution: float) -> Floats:
    part = resolution / _PARTS
    whole = np.round(strides.value / part)
    is_whole = (np.abs(strides.value / part - whole) <= 1e-7) & (np.abs(whole) <= 1e12)
    divisor = np.zeros(strides.shape[0], dtype=np.int64)
    np.gcd.at(divisor, strides.row[is_whole], whole[is_whole].astype(np.int64))
    return np.where(strides.row_sums(~is_whole) > 0, np.nan, divisor * part)


def tightened(program: Program) -> Program:
    """Without the room that no rounded answer can use. Its relaxations give better bounds."""
    offset, step = row_grids(program)
    plain = (step > 0) & ~program.by_root.has_entries
    plain[len(plain) - 2 * len(program.banded) :] = False
    step = np.where(plain, step, 1.0)
    usable = offset + step * np.floor((program.room - offset) / step + 1e-5)
    room = np.where(plain, np.minimum(usable + program.float_error, program.room), program.room)
    return replace(program, room=room)
