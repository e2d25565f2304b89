"""Writes a link's choice of piece and width, and the grid that it brings, in MILP columns."""

from typing import NamedTuple

import numpy as np

from tolopt.solver.bounds.envelope import Supports, vertices
from tolopt.solver.highs.assembly import ROW_SIZE, Assembly
from tolopt.solver.model.pieces import Pieces
from tolopt.solver.model.program import Point, Program
from tolopt.util.matrix import Floats, Ints, Matrix

_MOST_RUNGS = 160


class Terms(NamedTuple):
    """The entries of a matrix from columns to links, or to pieces."""

    row: Ints
    column: Ints
    value: Floats


def width_counts(pieces: Pieces) -> Floats:
    """How many widths each piece offers."""
    steps = (pieces.last - pieces.first) / np.where(pieces.step > 0, pieces.step, 1.0)
    return np.where((pieces.step > 0) | (steps == 0), np.round(steps) + 1, np.inf)


def has_few_widths(pieces: Pieces) -> np.ndarray:
    """For each piece, whether its link is best written as a ladder."""
    return (np.bincount(pieces.owner, width_counts(pieces)) <= _MOST_RUNGS)[pieces.owner]


class Ladder:
    """Lists a link's widths in order, with a yes-or-no column for reaching each.

    It is exact, and it turns a chain into a knapsack of yes-or-no items, on which HiGHS's cuts
    are some twenty times faster than on a count of steps.
    """

    def __init__(self, model: Assembly, pieces: Pieces, which: Ints, money: float) -> None:
        self.piece, self.width, cost = every_width(pieces, which, _needs(pieces))
        self.owner, count = pieces.owner[self.piece], len(cost)
        bottom = np.diff(self.owner, prepend=-1) != 0

        def rises(values: Floats) -> Floats:
            return np.where(bottom, values, np.diff(values, prepend=0))

        self.reached = model.columns(np.ones(count), bottom, 1.0, money * rises(cost), ~bottom)
        above = np.flatnonzero(~bottom)
        in_order = model.rows(np.ones(len(above)))
        model.put(in_order, self.reached[above], 1.0)
        model.put(in_order, self.reached[above - 1], -1.0)
        self.tolerance = Terms(self.owner, self.reached, rises(self.width))
        self.square = Terms(self.owner, self.reached, rises(self.width**2))
        self.chosen = Terms(
            np.r_[self.piece, self.piece[above - 1]],
            np.r_[self.reached, self.reached[above]],
            np.r_[np.ones(count), -np.ones(len(above))],
        )

    def read(self, values: Floats, point: Point) -> None:
        on = np.flatnonzero(values[self.reached] > 0.5)
        top = on[np.diff(self.owner[on], append=-1) != 0]
        point.piece[self.owner[top]] = self.piece[top]
        point.tolerance[self.owner[top]] = self.width[top]

    def start(self, point: Point, pieces: Pieces) -> tuple[Ints, Floats]:
        width = point.tolerance[self.owner]
        rank = _needs(pieces)
        not_past = rank[self.piece] <= rank[point.piece][self.owner]
        at = np.isclose(self.width, width, rtol=1e-9, atol=0)
        return self.reached, np.where(at, not_past, self.width < width).astype(float)


def _needs(pieces: Pieces) -> Ints:
    """Equal for pieces that need the same set-up, texture, size band and step of the nominal."""
    needs = pieces.setup
    for need in (pieces.band[:, 0], pieces.grain, pieces.texture):
        kinds, kind = np.unique(need, return_inverse=True)
        needs = needs * len(kinds) + kind
    return needs


def every_width(pieces: Pieces, which: Ints, needs: Ints) -> tuple[Ints, Floats, Floats]:
    """Pieces, widths and costs by link and width, without those that cost more for the same."""
    counts = width_counts(pieces)[which].astype(int)
    piece = np.repeat(which, counts)
    own = pieces[piece]
    rung = np.arange(len(piece)) - np.repeat(np.cumsum(counts) - counts, counts)
    width = np.minimum(own.first + rung * own.step, own.last)
    cost, keys = (
        own.cost(width),
        np.array([needs[piece], np.round(np.log(width) * 1e10), own.owner]),
    )
    order = np.lexsort((cost, *keys))
    order = order[(np.diff(keys[:, order], prepend=-2) != 0).any(axis=0)]
    return piece[order], width[order], cost[order]


class Mix:
    """Writes T as a mix of envelope vertices whose weights add up to the piece's yes or no.

    That is the convex hull of the choice, the same as perspective cuts, with no big-M.
    """

    def __init__(
        self,
        model: Assembly,
        pieces: Pieces,
        supports: Supports,
        squared: np.ndarray,
        typical: Floats,
        money: float,
    ) -> None:
        self.pieces, self.corners = pieces, vertices(pieces, supports, squared)
        corners = self.corners
        self.which, of_corner = np.unique(corners.piece, return_inverse=True)
        self.links, self.link_of = np.unique(pieces.owner[self.which], return_inverse=True)
        several = np.bincount(self.link_of)[self.link_of] > 1
        # A piece's least cost goes on its yes-or-no column, which keeps the weights' costs small.
        floor = np.full(len(self.which), np.inf)
        np.minimum.at(floor, of_corner, corners.cost)
        self.weight = model.columns(
            np.ones(len(of_corner)), cost=money * (corners.cost - floor[of_corner])
        )
        self.yes = model.columns(np.ones(len(floor)), ~several, 1.0, money * floor, several)
        mixes = model.rows(np.ones(len(floor)), equal=True)
        model.put(mixes[of_corner], self.weight, 1.0)
        model.put(mixes, self.yes, -1.0)
        model.put(
            model.rows(np.ones(len(self.links)), 1.0, equal=True)[self.link_of], self.yes, 1.0
        )

        def total(size: Floats, by_corner: Floats) -> Terms:
            least = np.zeros(len(size))
            np.minimum.at(least, self.link_of[of_corner], by_corner)
            columns, rows = model.columns(size, least), model.rows(size / ROW_SIZE, equal=True)
            model.put(rows[self.link_of[of_corner]], self.weight, by_corner)
            model.put(rows, columns, -1.0)
            return Terms(self.links, columns, np.ones(len(size)))

        self.tolerance = total(typical[self.links], corners.tolerance)
        self.square = total(typical[self.links] ** 2, corners.square * squared[corners.piece])
        self.chosen = Terms(self.which, self.yes, np.ones(len(floor)))
        self._add_grid(model)

    def _add_grid(self, model: Assembly) -> None:
        """T = origin + step·(whole number), where a rounded piece is chosen."""
        own = self.pieces[self.corners.piece]
        on = np.flatnonzero(own.step > 0)
        self.rounded, first, link = np.unique(own.owner[on], return_index=True, return_inverse=True)
        self.origin = own.first[on[first]]
        np.minimum.at(self.origin, link, own.first[on])
        above = (self.corners.tolerance[on] - self.origin[link]) / own.step[on]
        self.steps = model.columns(np.ones(len(first)), whole=True)
        rows = model.rows(np.ones(len(first)), equal=True)
        model.put(rows[link], self.weight[on], np.round(above, 9))
        model.put(rows, self.steps, -1.0)

    def read(self, values: Floats, point: Point) -> None:
        order = np.lexsort((-values[self.yes], self.link_of))
        piece = self.which[order[np.diff(self.link_of[order], prepend=-1) != 0]]
        weights = np.maximum(values[self.weight], 0)

        def of_piece(by_corner: Floats | float) -> Floats:
            return np.bincount(self.corners.piece, weights * by_corner)[piece]

        point.piece[self.links] = piece
        width = of_piece(self.corners.tolerance) / of_piece(1.0)
        point.tolerance[self.links] = self.pieces[piece].snapped(width)

    def start(self, point: Point, pieces: Pieces) -> tuple[Ints, Floats]:
        step = pieces.step[point.piece[self.rounded]]
        above = (point.tolerance[self.rounded] - self.origin) / np.where(step > 0, step, np.inf)
        return np.r_[self.yes, self.steps], np.r_[np.isin(self.which, point.piece), np.round(above)]


def add_grains(model: Assembly, program: Program, move: Ints, chosen: Matrix) -> None:
    """x = Σ step·digit, where a piece allows only the digits from its own step upwards.

    `chosen` gives each piece's yes or no in terms of the model's first columns.
    """
    pieces, first_columns = program.pieces, np.arange(chosen.shape[1])
    for index in np.flatnonzero(program.placed_by >= 0):
        own = pieces.owner == program.placed_by[index]
        steps = np.unique(np.r_[program.move_steps[index], pieces.grain[own]])
        most = np.round(steps[1:] / steps[:-1]) - 1
        digits = model.columns(
            np.ones(len(steps)), np.r_[0 * most, -np.inf], np.r_[most, np.inf], whole=True
        )
        total = model.rows(steps[:1], equal=True)
        model.put(total, digits, steps)
        model.put(total, move[index : index + 1], -1.0)
        allowed = model.rows(np.ones(len(most)), most)
        model.put(allowed, digits[:-1], 1.0)
        coarser = Matrix.of(most[:, None] * (own & (pieces.grain > steps[:-1, None])))
        model.put_matrix(allowed, first_columns, coarser @ chosen)
