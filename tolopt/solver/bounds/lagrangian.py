"""A true lower bound from prices on the chains.

Charging each row's use at its price and dropping the rows can only lower the optimum, and what
remains falls apart into one small problem for each link.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from tolopt.solver.model.program import Program
from tolopt.util.matrix import Floats, Ints


class Prices(NamedTuple):
    rows: Floats
    cones: Floats
    """The price of one more unit of each Σ squares·T²."""


class Bound(NamedTuple):
    value: float
    tolerance: Floats
    """The T that each piece would take at these prices."""
    linear: Floats
    square: Floats
    flat: Floats | float
    """What each piece is charged for T, for T², and for its size band."""


class Lagrangian:
    def __init__(self, program: Program) -> None:
        self.program = program
        self.columns = program.by_tolerance.T, program.by_root.T
        self.squares = program.squares.T
        # A cone is pinned if its rows hold nothing else: then R is simply as large as they allow.
        mixed = program.by_tolerance.has_entries | program.by_move.has_entries
        self.pinned = (self.columns[1] @ mixed == 0) & (program.priced_root == 0)
        self.pinned_rows = program.by_root @ self.pinned > 0

    def bound(self, prices: Prices, near: Floats) -> Bound:
        """Valid for any prices that leave the nominals indifferent, as an LP's duals do."""
        program, pieces = self.program, self.program.pieces
        rows = np.where(self.pinned_rows, 0.0, np.maximum(prices.rows, 0))
        cones = np.maximum(prices.cones, 0)
        linear = program.priced_tolerance + self.columns[0] @ rows
        value = program.constant - rows @ program.room
        if not self.pinned.all():
            # Cauchy–Schwarz: a root sum of squares is at least its projection on any direction.
            if not program.has_choices:
                near = pieces.cheapest(linear, self.squares @ cones)[0]
            per_root = (program.priced_root + self.columns[1] @ rows) / program.roots(near)
            linear = linear + near * (self.squares @ per_root)
            value += per_root @ program.base
        cones = cones * self.pinned
        value += cones @ (program.base - np.where(self.pinned, program.root_cap, 0.0) ** 2)
        linear, square = linear[pieces.owner], (self.squares @ cones)[pieces.owner]
        tolerance, least = pieces.cheapest(linear, square)
        flat = program.by_piece.T @ rows if program.pieces_take_room else 0.0
        least = least + flat
        if program.has_choices:
            least = np.minimum.reduceat(least, program.starts)
        return Bound(float(value + least.sum()), tolerance, linear, square, flat)

    def below(self, cost: float, prices: Prices, near: Floats) -> tuple[Program, Ints]:
        """The program cut down to the pieces and widths that could cost no more than `cost`."""
        program, pieces = self.program, self.program.pieces
        bound = self.bound(prices, near)

        def charged(tolerance: Floats) -> Floats:
            varying = (bound.linear + bound.square * tolerance) * tolerance
            return pieces.cost(tolerance) + varying + bound.flat

        least = charged(bound.tolerance)
        spare = max(cost - bound.value, 0) + 1e-7 * abs(cost)
        ceiling = np.minimum.reduceat(least, program.starts)[pieces.owner] + spare
        inside, outside = np.tile(bound.tolerance, (2, 1)), np.stack([pieces.first, pieces.last])
        for _ in range(40):
            middle = np.sqrt(inside * outside)
            within = charged(middle) <= ceiling
            inside, outside = np.where(within, middle, inside), np.where(within, outside, middle)
        first, last = pieces.snapped(outside[0], 1e-6), pieces.snapped(outside[1], 1 - 1e-6)
        kept = np.flatnonzero(least <= ceiling)
        return replace(program, pieces=replace(pieces, first=first, last=last)[kept]), kept
