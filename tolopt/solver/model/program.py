"""The program: the Pyomo model as arrays, which is the form that every search works on.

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
_SLACK = 4e-11  # of a row's spread: HiGHS's answers overfill a row by up to this much
_ON_GRID = 1e-6  # of a step
_TINY = 1e-30
# The fields that have an entry for each row.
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
    """A point is a value for every variable of a program."""

    piece: Ints
    """For each link, the piece that it is made by."""
    tolerance: Floats
    move: Floats


@dataclass(frozen=True)
class Program:
    """A program is a compiled model. The module's docstring states it.

    Methods that narrow or relax it return a new program.
    """

    links: list[str]
    """The name of each T."""
    positions: list[tuple[str, str]]
    """Each x: the link, and `nominal` or `lower`."""
    limits: list[tuple[str, str]]
    """Each row: the chain, and `min`, `max` or `tolerance`."""
    aims: np.ndarray
    """Where solved nominals should put each row's chain, as in `LimitFacts`."""
    yields: Mask
    """The rows whose aim gives way to other chains, or that have none."""
    banded: Ints
    """The links whose nominal must lie in the band of their piece. Each has two last rows."""
    spans: Floats
    """The least and the greatest nominal that those rows now allow."""
    pieces: Pieces
    setup_costs: Floats
    # How much of each row's room is taken by each T, x, R and unit of surface texture.
    by_tolerance: Matrix
    by_move: Matrix
    by_root: Matrix
    by_texture: Matrix
    room: Floats
    float_error: Floats
    """The float error in each row's room. It is already added to the room."""
    # R² = squares·T² + base.
    squares: Matrix
    base: Floats
    # The linear part of the cost, from prices on stock.
    priced_tolerance: Floats
    priced_move: Floats
    priced_root: Floats
    constant: float
    origin: Floats
    """The value of each position at which its move x is 0."""
    resolution: float
    move_steps: Floats
    """What each x is a multiple of, if there is a resolution."""
    placed_by: Ints
    """For each x, the link whose piece may make its step coarser; or −1."""
    free_fields: tuple[Matrix, Floats]
    """The widths of free fields, as matrix·T + fixed, with an entry for each x."""
    guess: Floats
    """A tolerance of the right order for each link."""
    root_cap: Floats
    """The most that each R can be."""
    open_ended: Mask
    """The links for which no process or single chain sets a largest tolerance."""

    @property
    def has_choices(self) -> bool:
        """Whether some link has more than one piece."""
        return len(self.pieces) > len(self.starts)

    @property
    def is_rounded(self) -> bool:
        """Whether some tolerance or position must lie on a grid."""
        return bool(self.pieces.step.any() or (self.resolution and self.positions))

    @cached_property
    def starts(self) -> Ints:
        """The index of each link's first piece."""
        return np.flatnonzero(np.diff(self.pieces.owner, prepend=-1))

    @cached_property
    def chain_of_row(self) -> Ints:
        """The number of each row's chain, counted in order. A chain's rows stand together."""
        names = [name for name, _ in self.limits]
        return np.cumsum([0, *(one != other for one, other in pairwise(names))])[: len(names)]

    @cached_property
    def ranges(self) -> tuple[Floats, Floats]:
        """Each link's finest and widest width."""
        first, last = self.pieces.first, self.pieces.last
        return np.minimum.reduceat(first, self.starts), np.maximum.reduceat(last, self.starts)

    @cached_property
    def by_piece(self) -> Matrix:
        """How much of each row's room each piece takes, by its size band and its texture."""
        pieces, first_row = self.pieces, len(self.room) - 2 * len(self.banded)
        place = np.full(len(self.links), -1)
        place[self.banded] = np.arange(len(self.banded))
        banded = np.flatnonzero(place[pieces.owner] >= 0)
        link = place[pieces.owner[banded]]
        taken = (pieces.band[banded] - self.spans[link]) * [1, -1]
        rows = first_row + 2 * link[:, None] + [0, 1]
        bands = Matrix(
            rows.ravel(), np.repeat(banded, 2), taken.ravel(), (len(self.room), len(pieces))
        )
        textures = Matrix(
            pieces.owner, np.arange(len(pieces)), pieces.texture, (len(place), len(pieces))
        )
        return bands + self.by_texture @ textures

    @property
    def pieces_take_room(self) -> bool:
        """Whether the choice of pieces changes any row's room."""
        return bool(len(self.banded) or len(self.by_texture.value))

    def within(self, piece: Ints) -> "Program":
        """Return the program with the size bands, grids and textures of these chosen pieces."""
        coarser = self.placed_by >= 0
        if coarser.any():
            steps = np.where(coarser, self.pieces.grain[piece[self.placed_by]], self.move_steps)
            return replace(self, move_steps=steps, placed_by=np.full(len(steps), -1)).within(piece)
        if not self.pieces_take_room:
            return self
        taken = self.by_piece @ np.bincount(piece, minlength=len(self.pieces))
        spans, nothing = self.pieces.band[piece[self.banded]], Matrix.zeros(*self.by_texture.shape)
        return replace(self, room=self.room - taken, spans=spans, by_texture=nothing)

    def drop_size_bands(self) -> "Program":
        """Return the program without the rows that keep nominals in their size bands."""
        if not len(self.banded):
            return self
        rows = np.arange(len(self.room) - 2 * len(self.banded))
        kept = {name: getattr(self, name)[rows] for name in _OF_ROWS}
        kept["limits"] = self.limits[: len(rows)]
        return replace(self, banded=self.banded[:0], spans=self.spans[:0], **kept)

    def keep_pieces(self, kept: Ints | Mask) -> "Program":
        """Return the program with only these pieces to choose from."""
        return replace(self, pieces=self.pieces[kept])

    def roots(self, tolerance: Floats) -> Floats:
        """Return each statistical chain's root sum of squares at these tolerances."""
        return np.sqrt(self.squares @ tolerance**2 + self.base)

    def used(self, tolerance: Floats) -> Floats:
        """Return how much of each row's room the tolerances take."""
        return self.by_tolerance @ tolerance + self.by_root @ self.roots(tolerance)

    def excess(self, tolerance: Floats, move: Floats) -> Floats:
        """Return by how much each row is overfilled. It is negative where there is room left."""
        return self.used(tolerance) + self.by_move @ move - self.room

    @cached_property
    def sizes(self) -> tuple[Matrix, Matrix]:
        """The absolute values of `by_tolerance` and of `by_move`."""
        return abs(self.by_tolerance), abs(self.by_move)

    @cached_property
    def weights(self) -> Matrix:
        """What each T would add to each R on its own."""
        return self.squares.with_values(np.sqrt(self.squares.value))

    @cached_property
    def only_filled(self) -> Mask:
        """Marks the rows that no wider tolerance relieves."""
        return self.by_tolerance.row_sums(self.by_tolerance.value < 0) == 0

    def spreads(self, tolerance: Floats) -> Floats:
        """Return the size of what the tolerances add to each row, whatever its sign."""
        return self.sizes[0] @ tolerance + self.by_root @ self.roots(tolerance)

    def compute_row_scales(self, tolerance: Floats) -> Floats:
        """Return a length typical of each row. Dividing by it makes the row free of units."""
        spread = self.spreads(tolerance)
        if spread.all():
            return spread
        unmoved = self.resolution or np.abs(self.room).max()
        typical = np.median(tolerance) if len(tolerance) else unmoved
        fallback = self.sizes[1] @ np.full(len(self.origin), typical)
        fallback = np.where(fallback > 0, fallback, np.maximum(np.abs(self.room), _TINY))
        return np.where(spread > 0, spread, fallback)

    def move_scales(self, row_scales: Floats) -> Floats:
        """Return the move of each x that would fill the tightest of its rows."""
        entries = self.sizes[1]
        scales = np.full(len(self.origin), np.inf)
        np.minimum.at(scales, entries.column, row_scales[entries.row] / entries.value)
        return np.where(np.isfinite(scales), scales, self.resolution or 1.0)

    def move_units(self, tolerance: Floats) -> Floats:
        """Return the unit in which HiGHS sees each x: whole steps, where there is rounding."""
        if self.resolution:
            return self.move_steps
        return self.move_scales(self.compute_row_scales(tolerance))

    def broken(self, tolerance: Floats, move: Floats) -> Mask:
        """Mark the rows that are overfilled by more than float error."""
        slack = _SLACK * self.spreads(tolerance) + self.float_error / 2
        return self.excess(tolerance, move) > slack + EPSILON * (self.sizes[1] @ np.abs(move))

    def holds(self, point: Point) -> bool:
        """Tell whether a point meets every row, with its moves on the grids of its pieces."""
        held = self.within(point.piece)
        if self.resolution and (self.placed_by >= 0).any():
            steps = point.move / held.move_steps
            if np.abs(steps - np.round(steps)).max() > _ON_GRID:
                return False
        return not held.broken(point.tolerance, point.move).any()

    def priced(self, tolerance: Floats, move: Floats) -> float:
        """Return the part of the cost that is constant or comes from prices on chains."""
        roots = self.priced_root @ self.roots(tolerance) if self.priced_root.any() else 0.0
        linear = self.priced_tolerance @ tolerance + self.priced_move @ move
        return float(self.constant + linear + roots)

    def setups(self, piece: Ints) -> float:
        """Return the sum of the one-off costs that these pieces need, each counted once."""
        if not self.setup_costs.size:
            return 0.0
        needed = np.unique(self.pieces.setup[piece])
        return float(self.setup_costs[needed[needed >= 0]].sum())

    def cost(self, point: Point) -> float:
        """Return the whole cost of a point."""
        making = self.pieces[point.piece].cost(point.tolerance).sum()
        return float(making + self.priced(point.tolerance, point.move) + self.setups(point.piece))

    def holding(self, piece: Ints) -> "Program":
        """Return the convex problem that is left once every link's piece is chosen."""
        constant = self.constant + self.setups(piece)
        pieces = replace(self.pieces[piece], setup=np.full(len(piece), -1))
        return replace(
            self.within(piece), pieces=pieces, constant=constant, setup_costs=np.zeros(0)
        )

    def hull(self) -> "Program":
        """Return a relaxation in which each link has any width between its finest and widest.

        Only its limits mean anything, and not its costs.
        """
        first, last = self.ranges
        held = self.holding(self.starts).drop_steps()
        band = held.pieces.band.copy()
        band[self.banded] = self.spans
        pieces = replace(held.pieces, first=first, last=last, band=band)
        return replace(held, pieces=pieces, room=self.room, spans=self.spans)

    def drop_steps(self) -> "Program":
        """Return the program with any T allowed between each piece's first and last width."""
        pieces = replace(self.pieces, step=np.zeros(len(self.pieces)))
        return replace(self, pieces=pieces, resolution=0.0)

    def unrounded(self) -> "Program":
        """Return the program with any T allowed that each piece's process holds."""
        return replace(self, pieces=self.pieces.unrounded(), resolution=0.0)
