"""Gives every tolerance a finite, positive range and a first guess, from the chains that it is in.

A process need not state its limits, but the searches need both ends of each range, and a number of
the right order to scale by.
"""

from dataclasses import replace

import numpy as np

from tolopt.solver.model.pieces import Pieces
from tolopt.solver.model.program import Program
from tolopt.util.matrix import Floats, Mask, Matrix

# With no `tightest`, T stops at this share of its first guess: a tolerance of 0 cannot be made.
_FLOOR = 1e-8
# With nothing to cap it, T is sought up to this multiple of its first guess.
FARTHEST = 1e4
_TINY = 1e-100  # keeps a division by the weight of an empty row finite
_LEAST_GUESS = 1e-20
_JUST_BELOW_A_STEP = 1 - 1e-9  # rounds down to the grid, but not past a width that is on it
# A chain is full if its room is within this many float errors of 0. Its links then get a floor far
# above that error, so that the chain is found to fail and not to hold with tolerances of nothing.
_FULL, _FLOOR_IN_ERRORS, _FLOOR_IN_ROOM = 8, 1e9, 1e-3
_CLEAR_OF_ERROR = 1e3  # a guess must be this many float errors to mean anything


def close_open_ranges(program: Program) -> Program:
    """Return the program with both ends of every range finite, and with its first guesses."""
    pieces, count = program.pieces, len(program.links)
    linear, by_root, room, float_error = find_unmovable_rows(program, program.only_filled)
    # No tolerance can be wider than would fill one of its chains on its own.
    root_cap = _find_least_ratio(by_root, room)
    weights = program.weights
    cap = np.minimum(_find_least_ratio(linear, room), _find_least_ratio(weights, root_cap))

    # The guess gives every link an equal share of the room in its tightest chain.
    per_unit = linear.row_sums() + by_root @ np.sqrt(program.squares.row_sums())
    share = room / np.maximum(per_unit, _TINY)
    by_cone = _find_least_ratio(by_root, share, divide=False)
    guess = np.minimum(
        _find_least_ratio(linear, share, divide=False),
        _find_least_ratio(weights, by_cone, divide=False),
    )

    finest, widest = np.full(count, np.inf), np.zeros(count)
    np.minimum.at(finest, pieces.owner, pieces.first)
    np.maximum.at(widest, pieces.owner, pieces.last)
    guess = np.minimum(guess, widest)
    open_ended = np.isinf(guess)
    if open_ended.any():
        guess[open_ended] = _guess_open_ended(program)[open_ended]
    if pieces.loss.any():
        balance = _balance_against_loss(pieces, count)
        guess = np.where(open_ended & np.isfinite(balance), balance, np.minimum(guess, balance))
    guess = np.maximum(np.maximum(guess, np.nan_to_num(finest, posinf=1.0)), _LEAST_GUESS)

    # Twice the cap, so that the bound never takes over a chain's part in the prices.
    top = np.where(np.isfinite(cap), 2 * np.maximum(cap, guess), np.inf)
    top = np.where(open_ended, FARTHEST * guess, top)[pieces.owner]
    in_full_chains = _floor_full_chains(program, linear, by_root, room, float_error)
    floor = np.maximum(_FLOOR * guess, in_full_chains)[pieces.owner]
    first = np.where(pieces.first > 0, pieces.first, np.minimum(floor, pieces.last))
    least = np.where(pieces.least > 0, pieces.least, np.minimum(floor, first))
    top = np.maximum(top, first)
    farthest = np.where(np.isinf(top), FARTHEST * np.maximum(guess, widest)[pieces.owner], top)
    pieces = replace(pieces, first=first, least=least, most=np.minimum(pieces.most, farthest))
    pieces = replace(pieces, last=pieces.snap_to_grid(top, threshold=_JUST_BELOW_A_STEP))
    np.maximum.at(guess, pieces.owner, np.minimum(floor, first))
    return replace(program, pieces=pieces, guess=guess, root_cap=root_cap, open_ended=open_ended)


def _balance_against_loss(pieces: Pieces, count: int) -> Floats:
    """Estimate for each link the width at which more loses as much by scatter as it saves."""
    balance, lossy = np.zeros(count), pieces[pieces.loss > 0]
    by_power = (lossy.b * lossy.k / (2 * lossy.loss)) ** (1 / (lossy.k + 2))
    by_curve = np.where(lossy.exponential, 1 / lossy.k, by_power)
    np.maximum.at(balance, lossy.owner, np.maximum(by_curve, -lossy.slope / (2 * lossy.loss)))
    return np.where(balance > 0, balance, np.inf)


def find_unmovable_rows(
    program: Program, among: Mask | bool = True
) -> tuple[Matrix, Matrix, Floats, Floats]:
    """Return the rows that no nominal can relieve, as (by tolerance, by root, room, float error).

    They are the rows `among` those marked that have no nominal, and the sum of each chain's `min`
    and `max`, in which the nominals cancel.
    """
    limits = program.limits
    pairs = [
        row
        for row, (chain, side) in enumerate(limits[:-1])
        if side == "min" and limits[row + 1] == (chain, "max")
    ]
    stuck = ~program.by_move.has_entries & among
    lower, alone = np.array(pairs, dtype=int), np.flatnonzero(stuck)

    taken = np.concatenate([alone, lower, lower + 1])
    into = np.concatenate([np.arange(len(alone) + len(lower)), len(alone) + np.arange(len(lower))])
    gather = Matrix(into, taken, np.ones(len(taken)), (len(alone) + len(lower), len(limits)))
    room, float_error = np.maximum(gather @ program.room, 0), gather @ program.float_error
    return gather @ program.by_tolerance, gather @ program.by_root, room, float_error


def _floor_full_chains(
    program: Program, linear: Matrix, by_root: Matrix, room: Floats, float_error: Floats
) -> Floats:
    """Return a floor, well above float error, for the links of chains that fixed links fill."""
    is_full = room - by_root @ np.sqrt(program.base) <= _FULL * float_error
    if not is_full.any():
        return np.zeros(len(program.links))
    members = linear + by_root @ program.squares
    floors = np.zeros(len(program.links))
    np.maximum.at(
        floors,
        members.column,
        (is_full * np.maximum(_FLOOR_IN_ROOM * room, _FLOOR_IN_ERRORS * float_error))[members.row],
    )
    return floors


def _find_least_ratio(matrix: Matrix, room: Floats, *, divide: bool = True) -> Floats:
    """Return for each column the least room / entry; or without `divide`, the least room."""
    least, rooms = np.full(matrix.shape[1], np.inf), room[matrix.row]
    np.minimum.at(least, matrix.column, rooms / matrix.value if divide else rooms)
    return least


def _guess_open_ended(program: Program) -> Floats:
    """Guess the tolerances that are held back only by one-sided chains or by prices."""
    pieces = program.pieces
    program = program.drop_size_bands()
    guess = np.full(len(program.links), np.abs(program.room).max(initial=0) / 10)
    priced = np.abs(np.r_[program.priced_tolerance, program.priced_move, program.priced_root])
    if priced.any():
        balance = (pieces.b * pieces.k / priced[priced > 0].min()) ** (1 / (pieces.k + 1))
        np.maximum.at(guess, pieces.owner, np.where(pieces.exponential, 1 / pieces.k, balance))
    return np.where(guess > _CLEAR_OF_ERROR * program.float_error.max(initial=0), guess, 1.0)
