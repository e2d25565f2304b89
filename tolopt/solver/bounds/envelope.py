"""Piecewise-linear curves that never lie above a piece's true cost, nor above T²."""

from typing import NamedTuple

import numpy as np

from tolopt.solver.model.pieces import Pieces
from tolopt.util.matrix import Floats, Ints


class Vertices(NamedTuple):
    piece: Ints
    tolerance: Floats
    cost: Floats
    square: Floats


class Supports(NamedTuple):
    """Where the envelope touches the curves, sorted by piece and tolerance."""

    piece: Ints
    tolerance: Floats

    def plus(self, pieces: Pieces, piece: Ints, tolerance: Floats) -> "Supports":
        piece, tolerance = (np.ravel(array) for array in np.broadcast_arrays(piece, tolerance))
        own = pieces[piece]
        tolerance = np.minimum(own.snapped(tolerance), np.maximum(own.last - own.step, own.first))
        piece, tolerance = np.r_[self.piece, piece], np.r_[self.tolerance, tolerance]
        keep = distinct(piece, tolerance)
        return Supports(piece[keep], tolerance[keep])


def distinct(group: Ints, value: Floats) -> Ints:
    """The indices that sort by group and value, leaving out near repeats."""
    order = np.lexsort((value, group))
    group, value = group[order], value[order]
    new = (np.diff(group, prepend=-1) != 0) | (np.diff(value, prepend=0) > 1e-9 * value)
    return order[new]


def vertices(pieces: Pieces, supports: Supports, squared: np.ndarray) -> Vertices:
    """The corners of the envelope. `squared` marks the pieces whose T² matters.

    A continuous piece is supported by tangents. A rounded one is supported by the line through two
    neighbouring widths, which is exact at both and below the curve at every other allowed width.
    """
    own, left = pieces[supports.piece], supports.tolerance
    right = np.minimum(left + own.step, own.last)
    apart = right > left
    rise = (own.varying(right) - own.varying(left)) / np.where(apart, right - left, 1.0)
    lines = _Lines(left, right, own.cost(left), np.where(apart, rise, own.derivative(left)))

    same = supports.piece[1:] == supports.piece[:-1]
    before = np.flatnonzero(same)
    firsts, lasts = np.flatnonzero(np.r_[True, ~same]), np.flatnonzero(np.r_[~same, True])
    curved = before[squared[supports.piece[before]]]
    tolerance = np.r_[
        own.first[firsts], own.last[lasts], lines.costs_meet(before), lines.squares_meet(curved)
    ]
    one, other = np.r_[firsts, lasts, before, curved], np.r_[firsts, lasts, before + 1, curved + 1]
    keep = distinct(supports.piece[one], tolerance)
    tolerance, one, other = tolerance[keep], one[keep], other[keep]
    return Vertices(
        supports.piece[one],
        tolerance,
        np.maximum(lines.cost_at(one, tolerance), lines.cost_at(other, tolerance)),
        np.maximum(lines.square_at(one, tolerance), lines.square_at(other, tolerance)),
    )


class _Lines(NamedTuple):
    left: Floats
    right: Floats
    cost: Floats
    slope: Floats

    def cost_at(self, line: Ints, tolerance: Floats) -> Floats:
        return self.cost[line] + self.slope[line] * (tolerance - self.left[line])

    def square_at(self, line: Ints, tolerance: Floats) -> Floats:
        left, right = self.left[line], self.right[line]
        return left**2 + (left + right) * (tolerance - left)

    def costs_meet(self, line: Ints) -> Floats:
        short = self.cost[line + 1] - self.cost_at(line, self.left[line + 1])
        return self._meet(line, short, self.slope[line + 1] - self.slope[line])

    def squares_meet(self, line: Ints) -> Floats:
        ahead, sums = self.left[line + 1], self.left + self.right
        short = (ahead - self.left[line]) * (ahead - self.right[line])
        return self._meet(line, short, sums[line + 1] - sums[line])

    def _meet(self, line: Ints, short: Floats, turn: Floats) -> Floats:
        """Where a line meets the next, given how far below the next it is at the next's support."""
        back = np.divide(short, turn, out=np.zeros(len(line)), where=turn > 0)
        return np.clip(self.left[line + 1] - back, self.right[line], self.left[line + 1])
