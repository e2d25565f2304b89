"""Rounds with foresight: a beam search for an answer that fills every priced limit closely.

Near the unrounded optimum the cost is a bowl, and each priced limit is a steep valley in it. The
widths and nominals are rounded one at a time, and each partial answer is ranked by the least that
the bowl lets the rest cost. Once all of a limit's terms are rounded, it is judged exactly.
"""

import numpy as np

from tolopt.solver.continuous.secants import Relaxed
from tolopt.solver.model.program import Point, Program
from tolopt.util.matrix import Floats, Ints, Mask

_MOST_TERMS = 120
_TRIED = np.array([0.0, -1.0, 1.0])
_VALLEY = 0.8  # steps of unused room at which a valley is as high as that room's price


def beam_search(program: Program, relaxed: Relaxed, width: int) -> Point | None:
    """`program` has its pieces held. It keeps `width` partial answers, and proves nothing."""
    pieces, moves = program.pieces, len(program.origin)
    varies = pieces.last > pieces.first
    is_on_a_grid = program.resolution and varies.any() and pieces.step[varies].all()
    if not is_on_a_grid or len(pieces) + moves > _MOST_TERMS:
        return None
    return _Beam(program, relaxed).search(width)


class _Beam:
    """The terms are the tolerances and then the moves, each counted in its own steps."""

    def __init__(self, program: Program, relaxed: Relaxed) -> None:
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
        self.room = program.room + 1e-11 * program.spreads(near)
        root_slopes = self.squares * self._values(self.centre) / program.roots(near)[:, None]
        self.slopes = (self.linear + self.by_root @ root_slopes) * self.step
        steepest = np.abs(self.slopes * varies).max(axis=1)
        self.valley = self.price / (_VALLEY * np.where(steepest > 0, steepest, 1.0))
        own = np.concatenate(
            [pieces.derivative(near) + program.priced_tolerance, program.priced_move]
        )
        self.tilt = (own + program.priced_root @ root_slopes) * self.step + self.price @ self.slopes

        members = ((self.linear != 0) | (self.by_root @ self.squares != 0)) & varies
        self.order = _order(members, varies)
        rank = np.zeros(len(varies), dtype=int)
        rank[self.order] = np.arange(len(self.order))
        self.judged_at = (members * rank).max(axis=1)
        self.bowl = np.diag(self._bends(near, varies)) + self.slopes.T * self.valley @ self.slopes

    def _values(self, steps: Floats) -> Floats:
        return self.origin + steps * self.step

    def _bends(self, near: Floats, varies: Mask) -> Floats:
        """Half of each term's curvature. A straight one gets a little, to hold it in place."""
        program, bends = self.program, np.zeros(len(varies))
        below, above = (program.pieces.derivative(near * (1 + way * 1e-4)) for way in (-1, 1))
        bends[: self.links] = (above - below) / (2e-4 * near)
        per_root = (program.priced_root + self.price @ self.by_root) / program.roots(near)
        bends = (bends + per_root @ self.squares) * self.step**2 / 2 * varies
        valleys = (self.valley @ self.slopes**2)[varies].max()
        return np.maximum(bends, max(1e-4 * bends.max(), 1e-7 * valleys) or 1.0)

    def search(self, width: int) -> Point | None:
        backwards = self.order[::-1]
        factor = np.linalg.cholesky(self.bowl[np.ix_(backwards, backwards)]).T[::-1, ::-1]
        ahead = np.zeros((len(self.order), len(self.step)))
        ahead[:, self.order] = factor
        # Each partial answer's steps away from the centre, which are 0 where it is still open.
        away, score = np.zeros((1, len(self.step))), np.zeros(1)
        for level, term in enumerate(self.order.tolist()):
            centre, ends = self.centre[term], (self.least[term], self.most[term])
            best = -(away @ ahead[level]) / ahead[level, term]
            whole = np.clip(np.round(centre + best), *ends)[:, None] + _TRIED
            moved = whole - centre
            scores = score[:, None] + (ahead[level, term] * (moved - best[:, None])) ** 2
            scores += np.where(
                (ends[0] <= whole) & (whole <= ends[1]), self.tilt[term] * moved, np.inf
            )
            for row in np.flatnonzero(self.judged_at == level).tolist():
                scores += self._judged(row, away, term, moved)
            score = scores.ravel()
            kept = np.flatnonzero(np.isfinite(score))
            if not len(kept):
                return None
            if len(kept) > width:
                kept = kept[np.argpartition(score[kept], width)[:width]]
            away, score = away[kept // len(_TRIED)], score[kept]
            away[:, term] = moved.ravel()[kept]
        return self._cheapest(self._values(np.round(self.centre + away)))

    def _judged(self, row: int, away: Floats, term: int, moved: Floats) -> Floats:
        """The price of the row's unused room in place of its valley; infinite if it is broken."""
        at, step = self._values(self.centre), self.step
        used = self.linear[row] @ at + (away @ (self.linear[row] * step))[:, None]
        used = used + self.linear[row, term] * step[term] * moved
        for cone in np.flatnonzero(self.by_root[row]).tolist():
            own = np.flatnonzero(self.squares[cone])
            total = (at[own] + away[:, own] * step[own]) ** 2 @ self.squares[cone, own]
            more = self.squares[cone, term] * ((at[term] + moved * step[term]) ** 2 - at[term] ** 2)
            used += self.by_root[row, cone] * np.sqrt(
                total[:, None] + more + self.program.base[cone]
            )
        slack = self.room[row] - used
        filled = (away @ self.slopes[row])[:, None] + self.slopes[row, term] * moved
        return np.where(slack >= 0, self.price[row] * slack - self.valley[row] * filled**2, np.inf)

    def _cheapest(self, values: Floats) -> Point:
        program, (widths, moves) = self.program, np.hsplit(values, [self.links])
        costs = program.pieces.varying(widths).sum(axis=1) + widths @ program.priced_tolerance
        costs += np.sqrt(values**2 @ self.squares.T + program.base) @ program.priced_root
        best = (costs + moves @ program.priced_move).argmin()
        return Point(program.starts, np.minimum(widths[best], program.pieces.last), moves[best])


def _order(members: Mask, varies: Mask) -> Ints:
    """Next always the terms of the limit that has the fewest left, the most shared first."""
    left, order = varies.copy(), []
    while (counts := (members & left).sum(axis=1)).any():
        own = np.flatnonzero(members[np.where(counts > 0, counts, np.inf).argmin()] & left)
        order += own[np.argsort(-members[:, own].sum(axis=0), kind="stable")].tolist()
        left[own] = False
    return np.array([*order, *np.flatnonzero(left)], dtype=int)
