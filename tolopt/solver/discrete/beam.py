"""Round an unrounded optimum by beam search, for an answer that fills each priced limit closely.

Near the unrounded optimum, the cost is modelled as a quadratic *bowl*. Each limit that has a price
adds a steep *valley* to it: a quadratic penalty for moving off that limit. Finding the lowest grid
point of the bowl is an integer least-squares problem.

The widths and nominals are rounded one at a time. Each partial answer is scored by the least that
the bowl lets the remaining terms cost, which a Cholesky factor gives directly, and only the best
few are kept. Once all the terms of a limit are rounded, it is judged exactly.
"""

import numpy as np

from tolopt.solver.continuous.secants import ConvexSolution
from tolopt.solver.model.program import Point, Program
from tolopt.util.matrix import Floats, Ints, Mask

_MOST_TERMS = 120  # the matrices are dense, so larger problems are left to the greedy rounding
_TRIED = np.array([0.0, -1.0, 1.0])  # steps from the grid point that is nearest a term's best
_SPREAD_ERROR = 1e-11  # of a row's spread: float error, and less than `Program.broken` allows
_NUDGE = 1e-4  # of T: the step of the finite difference that gives a cost's curvature
# The least curvature of any term, as a share of the greatest and of the steepest valley. It keeps
# the bowl positive definite in spite of float error.
_LEAST_BEND, _LEAST_BEND_IN_VALLEY = 1e-4, 1e-7
_VALLEY = 0.8  # steps of unused room at which a valley is as high as that room's price


def run_beam_search(program: Program, relaxed: ConvexSolution, width: int) -> Point | None:
    """Round `relaxed`, the optimum of a program with one piece for each link, to the grid.

    `width` partial answers are kept at each step. The result proves nothing, and the caller must
    check that it holds. It is None if every partial answer breaks a limit, a varying link is on no
    grid, or the problem is too large.
    """
    pieces, moves = program.pieces, len(program.origin)
    varies = pieces.last > pieces.first
    is_on_a_grid = program.resolution and varies.any() and pieces.step[varies].all()
    if not is_on_a_grid or len(pieces) + moves > _MOST_TERMS:
        return None
    return _Beam(program, relaxed).search(width)


class _Beam:
    """The quadratic model of the cost around the unrounded optimum, and the search over it.

    The *terms* are the tolerances and then the moves. Each is counted in its own rounding steps
    from its `origin`, between `least` and `most`, and `centre` is the unrounded optimum. For a
    distance d from the centre, the model is tilt·d + dᵀ·bowl·d.
    """

    def __init__(self, program: Program, relaxed: ConvexSolution) -> None:
        pieces, near, endless = program.pieces, relaxed.tolerance, np.inf + relaxed.move
        self.program, self.links = program, len(near)
        varies = np.concatenate([pieces.last > pieces.first, endless > 0])
        self.step = np.where(varies, np.concatenate([pieces.step, program.move_steps]), 1.0)
        self.origin = np.concatenate([pieces.first, np.zeros(len(endless))])
        self.centre = (np.concatenate([near, relaxed.move]) - self.origin) / self.step
        self.most = np.round(np.concatenate([pieces.last - pieces.first, endless]) / self.step)
        self.least = np.where(np.isinf(self.most), -np.inf, 0.0)

        self.linear = np.hstack([program.by_tolerance.dense(), program.by_move.dense()])
        self.squares = np.hstack(
            [program.squares.dense(), np.zeros((len(program.base), len(endless)))]
        )
        self.by_root, self.price = program.by_root.dense(), np.maximum(relaxed.prices.rows, 0)
        self.room = program.room + _SPREAD_ERROR * program.spreads(near)
        root_slopes = self.squares * self._to_lengths(self.centre) / program.roots(near)[:, None]
        # How much of each row's room one step of each term takes.
        self.slopes = (self.linear + self.by_root @ root_slopes) * self.step
        steepest = np.abs(self.slopes * varies).max(axis=1)
        self.valley = self.price / (_VALLEY * np.where(steepest > 0, steepest, 1.0))
        cost_slopes = np.concatenate(
            [pieces.derivative(near) + program.priced_tolerance, program.priced_move]
        )
        self.tilt = (
            cost_slopes + program.priced_root @ root_slopes
        ) * self.step + self.price @ self.slopes

        members = ((self.linear != 0) | (self.by_root @ self.squares != 0)) & varies
        self.order = _order_terms(members, varies)
        rank = np.zeros(len(varies), dtype=int)
        rank[self.order] = np.arange(len(self.order))
        # The level of the search at which each row's last term is rounded.
        self.judged_at = (members * rank).max(axis=1)
        self.bowl = (
            np.diag(self._compute_curvatures(near, varies))
            + self.slopes.T * self.valley @ self.slopes
        )

    def _to_lengths(self, steps: Floats) -> Floats:
        """Convert counts of steps to tolerances and moves."""
        return self.origin + steps * self.step

    def _compute_curvatures(self, near: Floats, varies: Mask) -> Floats:
        """Return half of each term's curvature. A straight one gets a little, to keep it still."""
        program, bends = self.program, np.zeros(len(varies))
        below, above = (program.pieces.derivative(near * (1 + way * _NUDGE)) for way in (-1, 1))
        bends[: self.links] = (above - below) / (2 * _NUDGE * near)
        per_root = (program.priced_root + self.price @ self.by_root) / program.roots(near)
        bends = (bends + per_root @ self.squares) * self.step**2 / 2 * varies
        valleys = (self.valley @ self.slopes**2)[varies].max()
        least_bend = max(_LEAST_BEND * bends.max(), _LEAST_BEND_IN_VALLEY * valleys)
        return np.maximum(bends, least_bend or 1.0)

    def search(self, width: int) -> Point | None:
        """Round the terms in order, keeping the `width` best partial answers at each level."""
        # Write the bowl as a sum of squares, of which each holds only the terms up to its level.
        # The later squares can always be made 0, so the sum so far is the least that the bowl
        # allows.
        backwards = self.order[::-1]
        factor = np.linalg.cholesky(self.bowl[np.ix_(backwards, backwards)]).T[::-1, ::-1]
        ahead = np.zeros((len(self.order), len(self.step)))
        ahead[:, self.order] = factor
        # Each partial answer's steps away from the centre, which are 0 where it is still open.
        away, score = np.zeros((1, len(self.step))), np.zeros(1)
        for level, term in enumerate(self.order.tolist()):
            centre, least, most = self.centre[term], self.least[term], self.most[term]
            best = -(away @ ahead[level]) / ahead[level, term]
            whole = np.clip(np.round(centre + best), least, most)[:, None] + _TRIED
            moved = whole - centre
            scores = score[:, None] + (ahead[level, term] * (moved - best[:, None])) ** 2
            in_range = (least <= whole) & (whole <= most)
            scores += np.where(in_range, self.tilt[term] * moved, np.inf)
            for row in np.flatnonzero(self.judged_at == level).tolist():
                scores += self._score_finished_row(row, away, term, moved)
            score = scores.ravel()
            kept = np.flatnonzero(np.isfinite(score))
            if not len(kept):
                return None
            if len(kept) > width:
                kept = kept[np.argpartition(score[kept], width)[:width]]
            away, score = away[kept // len(_TRIED)], score[kept]
            away[:, term] = moved.ravel()[kept]
        return self._pick_cheapest(self._to_lengths(np.round(self.centre + away)))

    def _score_finished_row(self, row: int, away: Floats, term: int, moved: Floats) -> Floats:
        """Return the change in score when a row's last term is rounded and it is judged exactly.

        The price of its unused room replaces its valley, and a broken row scores infinity. `away`
        holds the partial answers, and `moved` the steps of `term` that are tried for each.
        """
        centre, step = self._to_lengths(self.centre), self.step
        used = self.linear[row] @ centre + (away @ (self.linear[row] * step))[:, None]
        used = used + self.linear[row, term] * step[term] * moved
        for cone in np.flatnonzero(self.by_root[row]).tolist():
            members = np.flatnonzero(self.squares[cone])
            total = (centre[members] + away[:, members] * step[members]) ** 2 @ self.squares[
                cone, members
            ]
            added = self.squares[cone, term] * (
                (centre[term] + moved * step[term]) ** 2 - centre[term] ** 2
            )
            used += self.by_root[row, cone] * np.sqrt(
                total[:, None] + added + self.program.base[cone]
            )
        slack = self.room[row] - used
        filled = (away @ self.slopes[row])[:, None] + self.slopes[row, term] * moved
        return np.where(slack >= 0, self.price[row] * slack - self.valley[row] * filled**2, np.inf)

    def _pick_cheapest(self, values: Floats) -> Point:
        """Return the finished answer, among the rows of `values`, whose true cost is least."""
        program, (widths, moves) = self.program, np.hsplit(values, [self.links])
        costs = program.pieces.varying(widths).sum(axis=1) + widths @ program.priced_tolerance
        costs += np.sqrt(values**2 @ self.squares.T + program.base) @ program.priced_root
        best = (costs + moves @ program.priced_move).argmin()
        return Point(program.starts, np.minimum(widths[best], program.pieces.last), moves[best])


def _order_terms(members: Mask, varies: Mask) -> Ints:
    """Order the varying terms so that limits are finished, and so judged exactly, early.

    Next come always the terms of the limit that has the fewest left, with those that are in the
    most limits first. `members` marks the terms of each limit.
    """
    remaining = varies.copy()
    order: list[int] = []
    while True:
        counts = (members & remaining).sum(axis=1)
        if not counts.any():
            break
        shortest = np.where(counts > 0, counts, np.inf).argmin()
        terms = np.flatnonzero(members[shortest] & remaining)
        order += terms[np.argsort(-members[:, terms].sum(axis=0), kind="stable")].tolist()
        remaining[terms] = False
    return np.array([*order, *np.flatnonzero(remaining)], dtype=int)
