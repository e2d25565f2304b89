"""Bound the cost by Lagrangian relaxation of the chains' limits.

Each limit is dropped, and the room that the tolerances take in it is charged at a price instead.
For any non-negative prices, that can only lower the optimum. What remains falls apart into a
one-dimensional problem for each link, which is quick to solve. With the duals of a good LP as the
prices, the bound is close.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from tolopt.solver.model.pieces import Pieces
from tolopt.solver.model.program import Program
from tolopt.util.matrix import Floats, Ints

_COST_MARGIN = 1e-7  # of the cost: keeps float error from ruling out a width that ties
_BISECTIONS = 40  # enough to narrow any range of widths to far less than a rounding step
_ON_GRID = 1e-6  # of a rounding step: a width this near the grid is on it but for float error


class Prices(NamedTuple):
    """Lagrange multipliers: what one more unit of room in each constraint would save."""

    rows: Floats
    """The price of one more unit of room in each limit."""
    cones: Floats
    """The price of one more unit of each Σ squares·T²."""


class LagrangianBound(NamedTuple):
    """A lower bound on the cost, with the charges on each piece that give it."""

    value: float
    tolerance: Floats
    """The T that each piece would take at these prices."""
    linear: Floats
    square: Floats
    flat: Floats | float
    """What each piece is charged for T, for T², and for its size band."""


class Lagrangian:
    """The Lagrangian relaxation of a program, which can be evaluated at any prices.

    `pinned` marks the cones whose limits hold no tolerance or move besides R, and whose R is not
    priced. Such an R is simply as large as its limits allow, so the cone is a plain cap on Σ
    squares·T². The other cones are called *loose*.
    """

    def __init__(self, program: Program) -> None:
        self.program = program
        self.rows_by_link, self.rows_by_cone = program.by_tolerance.T, program.by_root.T
        self.squares = program.squares.T
        has_other_terms = program.by_tolerance.has_entries | program.by_move.has_entries
        self.pinned = (self.rows_by_cone @ has_other_terms == 0) & (program.priced_root == 0)
        self.pinned_rows = program.by_root @ self.pinned > 0

    def bound(self, prices: Prices, near: Floats) -> LagrangianBound:
        """Compute the lower bound that these prices give.

        The bound is true for any prices at which moving a nominal neither gains nor loses, as is so
        for an LP's duals. `near` is a tolerance for each link, at which the loose cones are
        linearised; the nearer it is to the optimum, the closer the bound.
        """
        program, pieces = self.program, self.program.pieces
        row_prices = np.where(self.pinned_rows, 0.0, np.maximum(prices.rows, 0))
        cone_prices = np.maximum(prices.cones, 0)
        linear = program.priced_tolerance + self.rows_by_link @ row_prices
        value = program.constant - row_prices @ program.room
        if not self.pinned.all():
            # Cauchy–Schwarz: a root sum of squares is at least its projection on any direction.
            if not program.has_choices:
                near = pieces.cheapest(linear, self.squares @ cone_prices)[0]
            price_per_root = (program.priced_root + self.rows_by_cone @ row_prices) / program.roots(
                near
            )
            linear = linear + near * (self.squares @ price_per_root)
            value += price_per_root @ program.base
        cone_prices = cone_prices * self.pinned
        value += cone_prices @ (program.base - np.where(self.pinned, program.root_cap, 0.0) ** 2)
        linear, square = linear[pieces.owner], (self.squares @ cone_prices)[pieces.owner]
        tolerance, least = pieces.cheapest(linear, square)
        flat = program.by_piece.T @ row_prices if program.pieces_take_room else 0.0
        least = least + flat
        if program.has_choices:
            least = np.minimum.reduceat(least, program.starts)
        return LagrangianBound(float(value + least.sum()), tolerance, linear, square, flat)

    def narrow_to_cost(self, cost: float, prices: Prices, near: Floats) -> tuple[Program, Ints]:
        """Cut the program down to the pieces and widths that an answer up to `cost` could use.

        This is reduced-cost fixing. A width is ruled out if, at these prices, it is dearer than its
        link's best by more than the distance from the bound to `cost`. Returns the smaller program,
        and the index that each of its pieces has in the original.
        """
        program, pieces = self.program, self.program.pieces
        bound = self.bound(prices, near)

        def cost_with_charges(tolerance: Floats) -> Floats:
            varying = (bound.linear + bound.square * tolerance) * tolerance
            return pieces.cost(tolerance) + varying + bound.flat

        least = cost_with_charges(bound.tolerance)
        spare = max(cost - bound.value, 0) + _COST_MARGIN * abs(cost)
        ceiling = np.minimum.reduceat(least, program.starts)[pieces.owner] + spare
        # Bisect from each piece's best width towards both its ends, for where it meets the ceiling.
        inside, outside = np.tile(bound.tolerance, (2, 1)), np.stack([pieces.first, pieces.last])
        for _ in range(_BISECTIONS):
            middle = np.sqrt(inside * outside)
            within = cost_with_charges(middle) <= ceiling
            inside, outside = np.where(within, middle, inside), np.where(within, outside, middle)
        first, last = snap_inwards(pieces, outside[0], outside[1])
        kept = np.flatnonzero(least <= ceiling)
        return replace(program, pieces=replace(pieces, first=first, last=last)[kept]), kept


def snap_inwards(pieces: Pieces, low: Floats, high: Floats) -> tuple[Floats, Floats]:
    """Return each piece's first allowed width from `low` upwards, and its last up to `high`."""
    return pieces.snap_to_grid(low, _ON_GRID), pieces.snap_to_grid(high, 1 - _ON_GRID)
