"""The Pyomo model as arrays.

    minimise    Σ cost(T) + priced·(T, x, R) + set-ups
    subject to  rows·(T, x, R) + by_piece·chosen ≤ room
                R² ≥ squares·T² + base

T are tolerances, x the moves of nominals and free fields from their origin, and R the root sums
of squares of the statistical chains. A chosen piece takes room from the rows that keep a solved
nominal within its size band, and from the stock that must remove its texture.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from tolopt.solver.model.pieces import Pieces
from tolopt.util.matrix import Floats, Ints, Mask, Matrix

EPSILON = float(np.finfo(float).eps)
_OF_ROWS = (
    "aims",
    "yields",
    "by_tolerance",
    "by_move",
    "by_root",
    "by_texture",
    "room",
    "float_error",
)


class Point(NamedTuple):
    piece: Ints
    """For each link, the piece that it is made by."""
    tolerance: Floats
    move: Floats


@dataclass(frozen=True)
class Program:
    links: list[str]
    positions: list[tuple[str, str]]
    """Each x: the link, and `nominal` or `lower`."""
    limits: list[tuple[str, str]]
    """Each row: the chain, and `min`, `max` or `tolerance`."""
    aims: np.ndarray
    yields: Mask
    """The rows whose aim gives way to other chains, or that have none."""
    banded: Ints
    """The links whose nominal must lie in the band of their piece. Each has two last rows."""
    spans: Floats
    """The least and the greatest nominal that those rows now allow."""
    pieces: Pieces
    setup_costs: Floats
    by_tolerance: Matrix
    by_move: Matrix
    by_root: Matrix
    by_texture: Matrix
    room: Floats
    float_error: Floats
    """The float error in each row's room. It is already added to the room."""
    squares: Matrix
    base: Floats
    priced_tolerance: Floats
    priced_move: Floats
    priced_root: Floats
    constant: float
    origin: Floats
    resolution: float
    move_steps: Floats
    placed_by: Ints
    """For each x, the link whose piece may make its step coarser; or −1."""
    free_fields: tuple[Matrix, Floats]
    """The widths of free fields, as matrix·T + fixed, with an entry for each x."""
    guess: Floats
    """A tolerance of the right order for each link."""
    root_cap: Floats
    open_ended: Mask
    """The links for which no process or single chain sets a largest tolerance."""

    @property
    def has_choices(self) -> bool:
        return len(self.pieces) > len(self.starts)

    @property
    def is_rounded(self) -> bool:
        return bool(self.pieces.step.any() or (self.resolution and self.positions))

    @cached_property
    def starts(self) -> Ints:
        """Where each link's pieces begin."""
        return np.flatnonzero(np.diff(self.pieces.owner, prepend=-1))

    @cached_property
    def chain_of_row(self) -> Ints:
        """Counted in the order in which the chains come. A chain's rows stand together."""
        names = [name for name, _ in self.limits]
        return np.cumsum([0, *(one != other for one, other in pairwise(names))])[: len(names)]

    @cached_property
    def ranges(self) -> tuple[Floats, Floats]:
        """Each link's finest and widest width."""
        first, last = self.pieces.first, self.pieces.last
        return np.minimum.reduceat(first, self.starts), np.maximum.reduceat(last, self.starts)

    @cached_property
    def by_piece(self) -> Matrix:
        pieces, first_row = self.pieces, len(self.room) - 2 * len(self.banded)
        place = np.full(len(self.links), -1)
        place[self.banded] = np.arange(len(self.banded))
        own = np.flatnonzero(place[pieces.owner] >= 0)
        link = place[pieces.owner[own]]
        taken = (pieces.band[own] - self.spans[link]) * [1, -1]
        rows = first_row + 2 * link[:, None] + [0, 1]
        bands = Matrix(
            rows.ravel(), np.repeat(own, 2), taken.ravel(), (len(self.room), len(pieces))
        )
        textures = Matrix(
            pieces.owner, np.arange(len(pieces)), pieces.texture, (len(place), len(pieces))
        )
        return bands + self.by_texture @ textures

    @property
    def pieces_take_room(self) -> bool:
        return bool(len(self.banded) or len(self.by_texture.value))

    def within(self, piece: Ints) -> "Program":
        """With each nominal kept in the size band of its link's piece, and on that piece's grid."""
        if (coarser := self.placed_by >= 0).any():
            steps = np.where(coarser, self.pieces.grain[piece[self.placed_by]], self.move_steps)
            return replace(self, move_steps=steps, placed_by=np.full(len(steps), -1)).within(piece)
        if not self.pieces_take_room:
            return self
        taken = self.by_piece @ np.bincount(piece, minlength=len(self.pieces))
        spans, nothing = self.pieces.band[piece[self.banded]], Matrix.zeros(*self.by_texture.shape)
        return replace(self, room=self.room - taken, spans=spans, by_texture=nothing)

    def at_any_size(self) -> "Program":
        """Without the rows that keep nominals in their size bands."""
        if not len(self.banded):
            return self
        rows = np.arange(len(self.room) - 2 * len(self.banded))
        kept = {name: getattr(self, name)[rows] for name in _OF_ROWS}
        kept["limits"] = self.limits[: len(rows)]
        return replace(self, banded=self.banded[:0], spans=self.spans[:0], **kept)

    def offering(self, kept: Ints | Mask) -> "Program":
        """With only these pieces."""
        return replace(self, pieces=self.pieces[kept])

    def roots(self, tolerance: Floats) -> Floats:
        return np.sqrt(self.squares @ tolerance**2 + self.base)

    def used(self, tolerance: Floats) -> Floats:
        """How much of each row's room the tolerances take."""
        return self.by_tolerance @ tolerance + self.by_root @ self.roots(tolerance)

    def excess(self, tolerance: Floats, move: Floats) -> Floats:
        return self.used(tolerance) + self.by_move @ move - self.room

    @cached_property
    def sizes(self) -> tuple[Matrix, Matrix]:
        return abs(self.by_tolerance), abs(self.by_move)

    @cached_property
    def weights(self) -> Matrix:
        """What each T would add to each R on its own."""
        return self.squares.with_values(np.sqrt(self.squares.value))

    @cached_property
    def only_filled(self) -> Mask:
        """The rows that no wider tolerance relieves."""
        return self.by_tolerance.row_sums(self.by_tolerance.value < 0) == 0

    def spreads(self, tolerance: Floats) -> Floats:
        """The size of what the tolerances add to each row."""
        return self.sizes[0] @ tolerance + self.by_root @ self.roots(tolerance)

    def row_scales(self, tolerance: Floats) -> Floats:
        """A length typical of each row. Dividing by it makes the row free of units."""
        spread = self.spreads(tolerance)
        if spread.all():
            return spread
        unmoved = self.resolution or np.abs(self.room).max()
        typical = np.median(tolerance) if len(tolerance) else unmoved
        fallback = self.sizes[1] @ np.full(len(self.origin), typical)
        fallback = np.where(fallback > 0, fallback, np.maximum(np.abs(self.room), 1e-30))
        return np.where(spread > 0, spread, fallback)

    def move_scales(self, row_scales: Floats) -> Floats:
        """The move of each x that fills the tightest of its rows."""
        entries = self.sizes[1]
        scales = np.full(len(self.origin), np.inf)
        np.minimum.at(scales, entries.column, row_scales[entries.row] / entries.value)
        return np.where(np.isfinite(scales), scales, self.resolution or 1.0)

    def move_units(self, tolerance: Floats) -> Floats:
        """The unit in which HiGHS sees each x: whole steps, where there is rounding."""
        if self.resolution:
            return self.move_steps
        return self.move_scales(self.row_scales(tolerance))

    def broken(self, tolerance: Floats, move: Floats) -> Mask:
        slack = 4e-11 * self.spreads(tolerance) + self.float_error / 2
        return self.excess(tolerance, move) > slack + EPSILON * (self.sizes[1] @ np.abs(move))

    def holds(self, point: Point) -> bool:
        held = self.within(point.piece)
        if self.resolution and (self.placed_by >= 0).any():
            steps = point.move / held.move_steps
            if np.abs(steps - np.round(steps)).max() > 1e-6:
                return False
        return not held.broken(point.tolerance, point.move).any()

    def priced(self, tolerance: Floats, move: Floats) -> float:
        roots = self.priced_root @ self.roots(tolerance) if self.priced_root.any() else 0.0
        linear = self.priced_tolerance @ tolerance + self.priced_move @ move
        return float(self.constant + linear + roots)

    def setups(self, piece: Ints) -> float:
        if not self.setup_costs.size:
            return 0.0
        needed = np.unique(self.pieces.setup[piece])
        return float(self.setup_costs[needed[needed >= 0]].sum())

    def cost(self, point: Point) -> float:
        making = self.pieces[point.piece].cost(point.tolerance).sum()
        return float(making + self.priced(point.tolerance, point.move) + self.setups(point.piece))

    def holding(self, piece: Ints) -> "Program":
        """The convex problem that is left once every link's piece is chosen."""
        constant = self.constant + self.setups(piece)
        pieces = replace(self.pieces[piece], setup=np.full(len(piece), -1))
        return replace(
            self.within(piece), pieces=pieces, constant=constant, setup_costs=np.zeros(0)
        )

    def hull(self) -> "Program":
        """Each link free between its finest and widest width. Only its limits mean anything."""
        first, last = self.ranges
        held = self.holding(self.starts).unrounded_steps()
        band = held.pieces.band.copy()
        band[self.banded] = self.spans
        pieces = replace(held.pieces, first=first, last=last, band=band)
        return replace(held, pieces=pieces, room=self.room, spans=self.spans)

    def unrounded_steps(self) -> "Program":
        """Any T between each piece's first and last width."""
        pieces = replace(self.pieces, step=np.zeros(len(self.pieces)))
        return replace(self, pieces=pieces, resolution=0.0)

    def unrounded(self) -> "Program":
        """Any T that each piece's process holds."""
        return replace(self, pieces=self.pieces.unrounded(), resolution=0.0)
