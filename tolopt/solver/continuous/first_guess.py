"""Guess the optimum of a large problem closely by dual ascent, which saves most of the LP rounds.

Each chain has a price, and each link takes the width that is best at the prices of its chains. The
price of an overfull chain is then raised and that of a slack one lowered, with momentum, for a
fixed number of rounds. Prices and widths are kept as logarithms, so both stay positive.
"""

import numpy as np

from tolopt.solver.model.program import Program
from tolopt.util.matrix import Floats, Matrix

_ROUNDS = 45
_PUSH = 1.5  # the change in a log price for each unit of log(room used / room)
_MOMENTUM = 0.75  # the share of its last change that a log price keeps
_FEWEST_LINKS = 30  # with fewer, the LP rounds are cheap anyway
_TINY = 1e-300  # keeps a logarithm finite
_LARGEST_LOG = 600  # keeps an exponential finite


def guess_tolerances(program: Program, pinned: np.ndarray) -> Floats | None:
    """Return tolerances close to the optimum. They prove nothing and need not be valid.

    `pinned` marks the cones that are plain caps; see `Lagrangian`. Returns None unless the problem
    is large and plain: power-law costs, limits on spreads only, and no nominals, losses or priced
    chains.
    """
    pieces = program.pieces
    has_other_terms = program.priced_tolerance.any() or pieces.loss.any() or len(program.origin)
    if len(pieces) < _FEWEST_LINKS or has_other_terms:
        return None
    if not pinned.all() or not pieces.are_power_laws:
        return None
    rows = np.flatnonzero(program.by_tolerance.has_entries)
    room = np.r_[program.room[rows], program.root_cap**2 - program.base]
    if not program.only_filled.all() or (room <= 0).any():
        return None
    # Applied to (T, T²), each row of `use` gives the share of its room that is used.
    terms = Matrix.blocks([[program.by_tolerance[rows], None], [None, program.squares]])
    use = terms.scaled(1 / room)
    charge, count = use.T, len(pieces)
    push = np.r_[np.full(len(rows), _PUSH), np.full(len(program.base), _PUSH / 1.5)]
    # A little more width saves b·k / T^(k+1), and `pull` is the logarithm of b·k.
    pull, low, high = np.log(pieces.b * pieces.k), np.log(pieces.first), np.log(pieces.last)

    log_t = np.clip(np.log(program.guess), low, high)
    stakes = np.exp(pull - pieces.k * log_t)
    membership = use.with_values(np.sign(use.value))
    log_price = np.log(membership @ np.r_[stakes, stakes / 2] / 2 + _TINY)
    speed = 0.0 * room
    for _ in range(_ROUNDS):
        charged = charge @ np.exp(np.minimum(log_price, _LARGEST_LOG))
        # One Newton step towards the width at which each link's saving equals its charge.
        linear, curved = charged[:count] + _TINY, 2 * charged[count:] * np.exp(log_t)
        excess = (pieces.k + 1) * log_t + np.log(linear + curved) - pull
        log_t = np.clip(log_t - excess / (pieces.k + 1 + curved / (linear + curved)), low, high)
        tolerance = np.exp(log_t)
        speed = _MOMENTUM * speed + push * np.log(use @ np.concatenate([tolerance, tolerance**2]))
        log_price += speed
    return tolerance
