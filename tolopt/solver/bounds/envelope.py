"""Piecewise-linear lower envelopes of each piece's cost and of T².

Both curves are convex, so a line that touches one never lies above it. The highest of several such
lines is an envelope that a linear model can use in place of the curve, without overstating a cost
or excluding a valid width. More points of contact make it closer.
"""

from typing import NamedTuple

import numpy as np

from tolopt.solver.model.pieces import Pieces
from tolopt.util.matrix import Floats, Ints

_NEAR_REPEAT = 1e-9  # values that differ by less than this share are the same but for float error


class Vertices(NamedTuple):
    """The corners of the envelopes: each one's piece and T, and the cost and T² it stands for."""

    piece: Ints
    tolerance: Floats
    cost: Floats
    square: Floats


class Supports(NamedTuple):
    """The points at which the envelopes touch the curves, sorted by piece and tolerance."""

    piece: Ints
    tolerance: Floats

    def with_points(self, pieces: Pieces, piece: Ints, tolerance: Floats) -> "Supports":
        """Return the supports with these points added, each moved to a width that is allowed.

        On a rounded piece, a support stays a step below the last width, because its line also runs
        through the next width up.
        """
        piece, tolerance = (np.ravel(array) for array in np.broadcast_arrays(piece, tolerance))
        touched = pieces[piece]
        tolerance = np.minimum(
            touched.snap_to_grid(tolerance), np.maximum(touched.last - touched.step, touched.first)
        )
        piece, tolerance = np.r_[self.piece, piece], np.r_[self.tolerance, tolerance]
        keep = sort_distinct(piece, tolerance)
        return Supports(piece[keep], tolerance[keep])


def sort_distinct(group: Ints, value: Floats) -> Ints:
    """Return the indices that sort by group and then by value, leaving out near repeats."""
    order = np.lexsort((value, group))
    group, value = group[order], value[order]
    is_new = (np.diff(group, prepend=-1) != 0) | (np.diff(value, prepend=0) > _NEAR_REPEAT * value)
    return order[is_new]


def find_vertices(pieces: Pieces, supports: Supports, squared: np.ndarray) -> Vertices:
    """Find the corners of the envelopes: each piece's ends, and where neighbouring lines cross.

    `squared` marks the pieces whose T² matters, because their link is in a statistical chain.

    A continuous piece is supported by tangents. A rounded one is supported by the line through two
    neighbouring widths, which is exact at both and below the curve at every other allowed width.
    """
    touched, left = pieces[supports.piece], supports.tolerance
    right = np.minimum(left + touched.step, touched.last)
    apart = right > left
    secant_slope = (touched.varying(right) - touched.varying(left)) / np.where(
        apart, right - left, 1.0
    )
    lines = _Lines(
        left, right, touched.cost(left), np.where(apart, secant_slope, touched.derivative(left))
    )

    next_is_same_piece = supports.piece[1:] == supports.piece[:-1]
    with_next = np.flatnonzero(next_is_same_piece)
    firsts, lasts = (
        np.flatnonzero(np.r_[True, ~next_is_same_piece]),
        np.flatnonzero(np.r_[~next_is_same_piece, True]),
    )
    squared_with_next = with_next[squared[supports.piece[with_next]]]
    tolerance = np.r_[
        touched.first[firsts],
        touched.last[lasts],
        lines.intersect_costs(with_next),
        lines.intersect_squares(squared_with_next),
    ]
    # The two lines that meet at each corner. At an end of a piece they are the same line.
    one, other = (
        np.r_[firsts, lasts, with_next, squared_with_next],
        np.r_[firsts, lasts, with_next + 1, squared_with_next + 1],
    )
    keep = sort_distinct(supports.piece[one], tolerance)
    tolerance, one, other = tolerance[keep], one[keep], other[keep]
    return Vertices(
        supports.piece[one],
        tolerance,
        np.maximum(lines.cost_at(one, tolerance), lines.cost_at(other, tolerance)),
        np.maximum(lines.square_at(one, tolerance), lines.square_at(other, tolerance)),
    )


class _Lines(NamedTuple):
    """The supporting lines, each of which meets its curve at `left` and at `right`.

    The two are equal for a tangent. `cost` is the cost at `left`, and `slope` is the line's slope.
    """

    left: Floats
    right: Floats
    cost: Floats
    slope: Floats

    def cost_at(self, line: Ints, tolerance: Floats) -> Floats:
        """Evaluate the lines that support the cost."""
        return self.cost[line] + self.slope[line] * (tolerance - self.left[line])

    def square_at(self, line: Ints, tolerance: Floats) -> Floats:
        """Evaluate the lines that support T²."""
        left, right = self.left[line], self.right[line]
        return left**2 + (left + right) * (tolerance - left)

    def intersect_costs(self, line: Ints) -> Floats:
        """Return the T at which each of these cost lines crosses the next."""
        shortfall = self.cost[line + 1] - self.cost_at(line, self.left[line + 1])
        return self._intersect(line, shortfall, self.slope[line + 1] - self.slope[line])

    def intersect_squares(self, line: Ints) -> Floats:
        """Return the T at which each of these lines under T² crosses the next."""
        ahead, sums = self.left[line + 1], self.left + self.right
        shortfall = (ahead - self.left[line]) * (ahead - self.right[line])
        return self._intersect(line, shortfall, sums[line + 1] - sums[line])

    def _intersect(self, line: Ints, shortfall: Floats, slope_change: Floats) -> Floats:
        """Return the T at which each line crosses the next.

        `shortfall` is how far it lies below the next line at that one's support, and `slope_change`
        is how much the slope rises from one to the next.
        """
        back = np.divide(shortfall, slope_change, out=np.zeros(len(line)), where=slope_change > 0)
        return np.clip(self.left[line + 1] - back, self.right[line], self.left[line + 1])
