"""A close first guess for large spread-limited problems, which saves most of the LP rounds."""

import numpy as np

from tolopt.solver.model.program import Program
from tolopt.util.matrix import Floats, Matrix

_ROUNDS, _PUSH, _MOMENTUM = 45, 1.5, 0.75
_WORTHWHILE = 30  # links


def close_guess(program: Program, pinned: np.ndarray) -> Floats | None:
    """Raises the price of each overfull chain and lowers that of each slack one, over and over.

    It proves nothing and need not be valid. None where the problem is not of this plain form.
    """
    pieces = program.pieces
    is_priced = program.priced_tolerance.any() or pieces.loss.any() or len(program.origin)
    if len(pieces) < _WORTHWHILE or is_priced or not pinned.all() or not pieces.are_power_laws:
        return None
    rows = np.flatnonzero(program.by_tolerance.has_entries)
    room = np.r_[program.room[rows], program.root_cap**2 - program.base]
    if not program.only_filled.all() or (room <= 0).any():
        return None
    # Over (T, T²), each row is the share of its room that is used.
    use = Matrix.blocks([[program.by_tolerance[rows], None], [None, program.squares]]).scaled(
        1 / room
    )
    charge, count = use.T, len(pieces)
    push = np.r_[np.full(len(rows), _PUSH), np.full(len(program.base), _PUSH / 1.5)]
    pull, low, high = np.log(pieces.b * pieces.k), np.log(pieces.first), np.log(pieces.last)

    log_t = np.clip(np.log(program.guess), low, high)
    stakes = np.exp(pull - pieces.k * log_t)
    log_price, speed = (
        np.log(use.with_values(np.sign(use.value)) @ np.r_[stakes, stakes / 2] / 2 + 1e-300),
        0.0 * room,
    )
    for _ in range(_ROUNDS):
        charged = charge @ np.exp(np.minimum(log_price, 600))
        linear, curved = charged[:count] + 1e-300, 2 * charged[count:] * np.exp(log_t)
        excess = (pieces.k + 1) * log_t + np.log(linear + curved) - pull
        log_t = np.clip(log_t - excess / (pieces.k + 1 + curved / (linear + curved)), low, high)
        tolerance = np.exp(log_t)
        speed = _MOMENTUM * speed + push * np.log(use @ np.concatenate([tolerance, tolerance**2]))
        log_price += speed
    return tolerance
