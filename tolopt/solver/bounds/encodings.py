"""Encode each link's choice of piece and width in the columns of a MILP.

A link with few widths is a `Ladder`, which is exact. Any other is a `Mix`, which uses a lower
envelope of its cost. Both offer the same interface to the outer model:

- `tolerance`, `square` and `chosen` express each link's T and T², and whether each piece is chosen,
  as linear combinations of the columns.
- `read_into` turns a solution into a point, and `encode_start` does the reverse.
"""

from typing import NamedTuple

import numpy as np

from tolopt.solver.bounds.envelope import Supports, find_vertices
from tolopt.solver.highs.assembly import ROW_SIZE, ModelBuilder
from tolopt.solver.model.pieces import Pieces
from tolopt.solver.model.program import Point, Program
from tolopt.util.matrix import Floats, Ints, Matrix

_MOST_RUNGS = 160  # widths of one link; each is a binary column
_SAME_WIDTH = 1e-9  # widths that differ by less than this share are equal but for float error


class Terms(NamedTuple):
    """Linear combinations of the model's columns, as sparse entries. A row is a link or a piece."""

    row: Ints
    column: Ints
    value: Floats


def count_widths(pieces: Pieces) -> Floats:
    """Return how many widths each piece offers, which is infinite for a continuous range."""
    steps = (pieces.last - pieces.first) / np.where(pieces.step > 0, pieces.step, 1.0)
    return np.where((pieces.step > 0) | (steps == 0), np.round(steps) + 1, np.inf)


def has_few_widths(pieces: Pieces) -> np.ndarray:
    """Return, for each piece, whether its link has few enough widths to be a `Ladder`."""
    return (np.bincount(pieces.owner, count_widths(pieces)) <= _MOST_RUNGS)[pieces.owner]


class Ladder:
    """The incremental encoding: a link's widths in rising order, with a binary column for each.

    A column is 1 if the link is at least that wide, and carries the increments of T, T² and cost
    from the rung below. This is exact. It also turns a chain into a knapsack of binary items, on
    which HiGHS's cuts are some twenty times faster than on an integer count of steps.
    """

    def __init__(
        self, model: ModelBuilder, pieces: Pieces, which: Ints, cost_weight: float
    ) -> None:
        """Add the pieces `which` to the model. A `cost_weight` of 0 leaves their costs out."""
        self.piece, self.width, cost = list_widths(pieces, which, _classify_needs(pieces))
        self.owner, count = pieces.owner[self.piece], len(cost)
        is_bottom = np.diff(self.owner, prepend=-1) != 0

        def to_increments(values: Floats) -> Floats:
            return np.where(is_bottom, values, np.diff(values, prepend=0))

        self.reached = model.columns(
            np.ones(count),
            low=is_bottom,
            high=1.0,
            cost=cost_weight * to_increments(cost),
            whole=~is_bottom,
        )
        above = np.flatnonzero(~is_bottom)
        in_order = model.rows(np.ones(len(above)))
        model.put(in_order, self.reached[above], 1.0)
        model.put(in_order, self.reached[above - 1], -1.0)
        self.tolerance = Terms(self.owner, self.reached, to_increments(self.width))
        self.square = Terms(self.owner, self.reached, to_increments(self.width**2))
        # A rung is the chosen one if it is reached and the next is not.
        self.chosen = Terms(
            np.r_[self.piece, self.piece[above - 1]],
            np.r_[self.reached, self.reached[above]],
            np.r_[np.ones(count), -np.ones(len(above))],
        )

    def read_into(self, values: Floats, point: Point) -> None:
        """Set the pieces and tolerances of these links in `point`, from a solution's values."""
        reached_rungs = np.flatnonzero(values[self.reached] > 0.5)
        top = reached_rungs[np.diff(self.owner[reached_rungs], append=-1) != 0]
        point.piece[self.owner[top]] = self.piece[top]
        point.tolerance[self.owner[top]] = self.width[top]

    def encode_start(self, point: Point, pieces: Pieces) -> tuple[Ints, Floats]:
        """Return the binary columns, and the values that they have at a point."""
        width = point.tolerance[self.owner]
        rank = _classify_needs(pieces)
        not_past = rank[self.piece] <= rank[point.piece][self.owner]
        is_same_width = np.isclose(self.width, width, rtol=_SAME_WIDTH, atol=0)
        return self.reached, np.where(is_same_width, not_past, self.width < width).astype(float)


def _classify_needs(pieces: Pieces) -> Ints:
    """Label each piece by its set-up, texture, size band and step of the nominal.

    Two pieces with the same label can replace each other at the same width.
    """
    needs = pieces.setup
    for need in (pieces.band[:, 0], pieces.grain, pieces.texture):
        kinds, kind = np.unique(need, return_inverse=True)
        needs = needs * len(kinds) + kind
    return needs


def list_widths(pieces: Pieces, which: Ints, needs: Ints) -> tuple[Ints, Floats, Floats]:
    """List every width of the pieces `which`, as arrays of piece, width and cost.

    They are sorted by link and then by width. Where pieces with the same label in `needs` offer a
    link the same width, only the cheapest is listed.
    """
    counts = count_widths(pieces)[which].astype(int)
    piece = np.repeat(which, counts)
    listed = pieces[piece]
    rung = np.arange(len(piece)) - np.repeat(np.cumsum(counts) - counts, counts)
    width = np.minimum(listed.first + rung * listed.step, listed.last)
    cost = listed.cost(width)
    width_key = np.round(np.log(width) * 1e10)  # equal for widths that agree to ten digits
    keys = np.array([needs[piece], width_key, listed.owner])
    order = np.lexsort((cost, *keys))
    is_cheapest = (np.diff(keys[:, order], prepend=-2) != 0).any(axis=0)
    order = order[is_cheapest]
    return piece[order], width[order], cost[order]


class Mix:
    """The convex-combination encoding: T as a weighted mean of the corners of an envelope.

    Each piece has a binary column that says whether it is chosen, and the weights of its corners
    add up to that column. This is the convex hull of the choice, as strong as perspective cuts, and
    it needs no big-M constants.
    """

    def __init__(
        self,
        model: ModelBuilder,
        pieces: Pieces,
        supports: Supports,
        squared: np.ndarray,
        typical: Floats,
        cost_weight: float,
    ) -> None:
        """Add the pieces that have supports to the model.

        `squared` marks the pieces whose T² matters, and `typical` is a tolerance for each link by
        which to scale. A `cost_weight` of 0 leaves the costs out.
        """
        self.pieces, self.corners = pieces, find_vertices(pieces, supports, squared)
        corners = self.corners
        self.which, of_corner = np.unique(corners.piece, return_inverse=True)
        self.links, self.link_of = np.unique(pieces.owner[self.which], return_inverse=True)
        has_rivals = np.bincount(self.link_of)[self.link_of] > 1
        # A piece's least cost goes on its binary column, which keeps the weights' costs small.
        least_cost = np.full(len(self.which), np.inf)
        np.minimum.at(least_cost, of_corner, corners.cost)
        self.weight = model.columns(
            np.ones(len(of_corner)), cost=cost_weight * (corners.cost - least_cost[of_corner])
        )
        self.is_chosen = model.columns(
            np.ones(len(least_cost)),
            low=~has_rivals,
            high=1.0,
            cost=cost_weight * least_cost,
            whole=has_rivals,
        )
        weight_sums = model.rows(np.ones(len(least_cost)), equal=True)
        model.put(weight_sums[of_corner], self.weight, 1.0)
        model.put(weight_sums, self.is_chosen, -1.0)
        one_piece_each = model.rows(np.ones(len(self.links)), most=1.0, equal=True)
        model.put(one_piece_each[self.link_of], self.is_chosen, 1.0)

        def add_weighted_sum(size: Floats, by_corner: Floats) -> Terms:
            """Add a column for each link that equals the weighted sum of its corners' values."""
            least = np.zeros(len(size))
            np.minimum.at(least, self.link_of[of_corner], by_corner)
            columns, rows = model.columns(size, least), model.rows(size / ROW_SIZE, equal=True)
            model.put(rows[self.link_of[of_corner]], self.weight, by_corner)
            model.put(rows, columns, -1.0)
            return Terms(self.links, columns, np.ones(len(size)))

        self.tolerance = add_weighted_sum(typical[self.links], corners.tolerance)
        self.square = add_weighted_sum(
            typical[self.links] ** 2, corners.square * squared[corners.piece]
        )
        self.chosen = Terms(self.which, self.is_chosen, np.ones(len(least_cost)))
        self._add_grid(model)

    def _add_grid(self, model: ModelBuilder) -> None:
        """Require T = origin + step·(a whole number) wherever a rounded piece is chosen."""
        corner_pieces = self.pieces[self.corners.piece]
        on_grid = np.flatnonzero(corner_pieces.step > 0)
        self.rounded, first, link = np.unique(
            corner_pieces.owner[on_grid], return_index=True, return_inverse=True
        )
        self.origin = corner_pieces.first[on_grid[first]]
        np.minimum.at(self.origin, link, corner_pieces.first[on_grid])
        steps_above = (self.corners.tolerance[on_grid] - self.origin[link]) / corner_pieces.step[
            on_grid
        ]
        self.steps = model.columns(np.ones(len(first)), whole=True)
        rows = model.rows(np.ones(len(first)), equal=True)
        model.put(rows[link], self.weight[on_grid], np.round(steps_above, 9))
        model.put(rows, self.steps, -1.0)

    def read_into(self, values: Floats, point: Point) -> None:
        """Set the pieces and tolerances of these links in `point`, from a solution's values.

        Where an LP has chosen several pieces of a link in part, the one with the largest share
        wins.
        """
        order = np.lexsort((-values[self.is_chosen], self.link_of))
        piece = self.which[order[np.diff(self.link_of[order], prepend=-1) != 0]]
        weights = np.maximum(values[self.weight], 0)

        def sum_over_corners(by_corner: Floats | float) -> Floats:
            return np.bincount(self.corners.piece, weights * by_corner)[piece]

        point.piece[self.links] = piece
        width = sum_over_corners(self.corners.tolerance) / sum_over_corners(1.0)
        point.tolerance[self.links] = self.pieces[piece].snap_to_grid(width)

    def encode_start(self, point: Point, pieces: Pieces) -> tuple[Ints, Floats]:
        """Return the integer columns, and the values that they have at a point."""
        step = pieces.step[point.piece[self.rounded]]
        above = (point.tolerance[self.rounded] - self.origin) / np.where(step > 0, step, np.inf)
        return np.r_[self.is_chosen, self.steps], np.r_[
            np.isin(self.which, point.piece), np.round(above)
        ]


def add_grains(model: ModelBuilder, program: Program, move: Ints, chosen: Matrix) -> None:
    """Keep each move on the grid of the piece that is chosen for its link.

    Under shop numbers, a wider tolerance asks for a rounder nominal, whose step is the piece's
    *grain*. The move is written in mixed radix, as x = Σ step·digit, and a chosen piece forces the
    digits of all steps finer than its grain to 0.

    `move` holds the columns of the moves. `chosen` says whether each piece is chosen, in terms of
    the model's first columns.
    """
    pieces, first_columns = program.pieces, np.arange(chosen.shape[1])
    for index in np.flatnonzero(program.placed_by >= 0):
        is_of_link = pieces.owner == program.placed_by[index]
        steps = np.unique(np.r_[program.move_steps[index], pieces.grain[is_of_link]])
        largest_digit = np.round(steps[1:] / steps[:-1]) - 1
        digits = model.columns(
            np.ones(len(steps)),
            low=np.r_[0 * largest_digit, -np.inf],
            high=np.r_[largest_digit, np.inf],
            whole=True,
        )
        total = model.rows(steps[:1], equal=True)
        model.put(total, digits, steps)
        model.put(total, move[index : index + 1], -1.0)
        allowed = model.rows(np.ones(len(largest_digit)), largest_digit)
        model.put(allowed, digits[:-1], 1.0)
        coarser = Matrix.of(
            largest_digit[:, None] * (is_of_link & (pieces.grain > steps[:-1, None]))
        )
        model.put_matrix(allowed, first_columns, coarser @ chosen)
