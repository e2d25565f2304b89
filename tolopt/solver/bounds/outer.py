"""The outer model: a MILP that admits every valid allocation and never overstates its cost.

Its bound is therefore a true bound, and if it has no solution then none exists.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from tolopt.solver.bounds.encodings import Ladder, Mix, Terms, add_grains, has_few_widths
from tolopt.solver.bounds.envelope import Supports, distinct
from tolopt.solver.bounds.lagrangian import Lagrangian, Prices
from tolopt.solver.bounds.root_levels import add_levels
from tolopt.solver.highs import driver as highs
from tolopt.solver.highs.assembly import ROW_SIZE, Assembly
from tolopt.solver.model.program import Point, Program
from tolopt.util.budget import Clock
from tolopt.util.matrix import Floats, Ints, Matrix, number_places

# Where to touch a curve around a point of interest: in log T, and in rounding steps.
_AROUND = np.array([-0.3, -0.14, -0.06, -0.02, 0.0, 0.02, 0.06, 0.14, 0.3])[:, None]
_STEPS_AROUND = np.arange(-3.0, 3.0)[:, None]
_CONE_AROUND = np.array([-0.3, -0.1, -0.03, 0.0, 0.03, 0.1, 0.3])[:, None]


class Found(NamedTuple):
    ending: highs.Ending
    bound: float
    point: Point | None = None
    """It may break a curved limit slightly, as the model lies outside the true one."""
    prices: Prices | None = None
    """After an LP."""


class _Layout(NamedTuple):
    encodings: list[Ladder | Mix]
    tolerance: Ints
    move: Ints
    root: Ints
    limit_rows: Ints
    cap_rows: Ints


@dataclass
class Outer:
    """Grows tighter with every point that it is shown."""

    program: Program
    typical: Floats
    """A tolerance of the right order for each link, for scaling."""
    levels: Mapping[int, Floats] = field(default_factory=dict)
    """The cones whose R is one of a few listed values. They are exact, and get no cuts."""

    def __post_init__(self) -> None:
        program, pieces = self.program, self.program.pieces
        self.margins = np.zeros(len(program.room))
        self.on_ladder = has_few_widths(pieces)
        self.squared = program.squares.T.has_entries[pieces.owner]
        unlisted = ~np.isin(np.arange(len(program.base)), list(self.levels))
        self.capped = np.flatnonzero(np.isfinite(program.root_cap) & unlisted)
        self.loose = np.flatnonzero(~Lagrangian(program).pinned & unlisted)
        self.terms = program.squares[self.loose]
        self.cuts: tuple[Ints, Floats] = (np.zeros(0, dtype=int), np.zeros(0))
        self._cut_cones(self.typical, _CONE_AROUND[::3] * 2)

        # Near T = 0 a power law's tangent is all but vertical, so the envelope starts higher up.
        low = np.clip(self.typical[pieces.owner] / 8, pieces.first, pieces.last)
        low = np.where((pieces.first > low / 8) | pieces.straight, pieces.first, low)
        spread = low * (pieces.last / low) ** np.linspace(0, 1, 5)[:, None]
        bends = np.where(pieces.jumps > 0, pieces.kinks, low[:, None]).T
        self.supports = Supports(np.zeros(0, dtype=int), np.zeros(0))
        self._support(np.arange(len(pieces)), np.vstack([spread, bends, bends - pieces.step]))

    def _support(self, piece: Ints, points: Floats) -> None:
        mixed = ~self.on_ladder[piece]
        self.supports = self.supports.plus(self.program.pieces, piece[mixed], points[:, mixed])

    def focus(self, piece: Ints, tolerance: Floats, *, widely: bool = True) -> None:
        """Make the envelope exact at these tolerances and close around them."""
        step = self.program.pieces.step[piece]
        points = np.vstack([tolerance, tolerance - step])
        if widely:
            points = np.vstack([tolerance * np.exp(_AROUND), tolerance + step * _STEPS_AROUND])
        self._support(piece, points)

    def learn(self, point: Point, *, widely: bool = True) -> bool:
        """Tighten the model at a point. False if it was already exact there."""
        before = len(self.supports.piece) + len(self.cuts[0])
        self.focus(point.piece, point.tolerance, widely=widely)
        self._cut_cones(point.tolerance, _CONE_AROUND if widely else np.zeros((1, 1)))
        return len(self.supports.piece) + len(self.cuts[0]) > before

    def cover_ranges(self, points: int = 15) -> None:
        """Tighten the model all over each link's range, which should be narrow by now."""
        pieces, (first, last) = self.program.pieces, self.program.ranges
        around = np.log(np.geomspace(first, last, points) / self.typical)
        self._cut_cones(
            self.typical, np.c_[around[:, self.terms.column], np.zeros((points, len(self.loose)))]
        )
        self.focus(np.arange(len(pieces)), self.typical[pieces.owner])
        self._support(np.arange(len(pieces)), np.geomspace(pieces.first, pieces.last, points))

    def keep_off(self, point: Point) -> None:
        """Back off the rows that a point breaks by less than HiGHS can see."""
        broken = self.program.within(point.piece).broken(point.tolerance, point.move)
        least = 1e-8 * self.program.row_scales(self.typical)
        self.margins = np.where(broken, np.maximum(10 * self.margins, least), self.margins)

    def _cut_cones(self, tolerance: Floats, around: Floats) -> None:
        """The cuts are kept as ratios to R: of each term's T, and then of each cone's base."""
        roots = self.program.roots(tolerance)[self.loose]
        ratios = np.r_[tolerance[self.terms.column] / roots[self.terms.row], 1 / roots] * np.exp(
            around
        )
        term = np.r_[
            self.cuts[0], np.broadcast_to(np.arange(ratios.shape[1]), ratios.shape).ravel()
        ]
        ratio = np.r_[self.cuts[1], ratios.ravel()]
        keep = distinct(term, ratio)
        self.cuts = (term[keep], ratio[keep])

    def solve(
        self,
        clock: Clock,
        *,
        gap: float | None,
        for_room: bool = False,
        start: Point | None = None,
        watch: Callable[[float], bool] | None = None,
        heuristics: bool = True,
        ceiling: float = np.inf,
        options: Mapping[str, Any] | None = None,
    ) -> Found:
        """With no `gap`, only the LP. `for_room` seeks slack in every row instead of low cost.

        `heuristics` lets HiGHS solve sub-MILPs in search of better answers. A `ceiling` admits only
        answers that cost no more.
        """
        program, assembly = self.program, Assembly()
        layout = self._assemble(assembly, for_room)
        money = 1.0 if for_room else self._money()
        model = assembly.scaled(money, 0.0 if for_room else program.constant)
        model = model.costing_at_most(ceiling / money)
        found = highs.run(
            replace(model, whole=None) if gap is None else model,
            clock,
            {"mip_rel_gap": gap or 0.0}
            | ({} if heuristics else highs.WITHOUT_SUB_MILPS)
            | dict(options or {}),
            start=None if start is None else self._whole_numbers(start, layout),
            watch=None if watch is None else lambda bound: watch(bound * money),
        )
        if found.values is None:
            return Found(found.ending, found.bound * money)
        values = found.values * assembly.column_sizes
        move = values[layout.move]
        if program.resolution:
            move = np.round(move / program.move_steps) * program.move_steps
        point = Point(program.starts.copy(), self.typical.copy(), move)
        for encoding in layout.encodings:
            encoding.read(values, point)
        prices = None
        if found.duals is not None:
            duals = found.duals * money / assembly.row_sizes
            prices = Prices(duals[layout.limit_rows], np.zeros(len(program.base)))
            prices.cones[self.capped] = duals[layout.cap_rows]
        return Found(found.ending, found.bound * money, point, prices)

    def extents(self, ceiling: float, clock: Clock, wanted: Ints | None = None) -> Floats | None:
        """At a cost up to `ceiling`, the range of each T and then of each loose cone's R.

        Or of those `wanted`, counted through the T and then the moves.
        """
        assembly, money = Assembly(), self._money()
        layout = self._assemble(assembly, for_room=False)
        model = assembly.scaled(money, self.program.constant).costing_at_most(ceiling / money)
        columns = np.r_[layout.tolerance, layout.root[self.loose]]
        if wanted is not None:
            columns = np.r_[layout.tolerance, layout.move][wanted]
        ends = highs.extents(model, columns, clock)
        return None if ends is None else ends * assembly.column_sizes[columns]

    def _money(self) -> float:
        """A thousandth of the cost that is at stake."""
        program, pieces = self.program, self.program.pieces
        costs = np.abs(pieces.cost(np.clip(self.typical[pieces.owner], pieces.first, pieces.last)))
        cheapest = np.minimum.reduceat(costs, program.starts).sum()
        priced = abs(program.priced(self.typical, np.zeros(len(program.origin))))
        return float(cheapest + priced or costs.sum() + program.setup_costs.sum() or 1.0) / 1e3

    def _whole_numbers(self, point: Point, layout: _Layout) -> highs.Start:
        parts = [encoding.start(point, self.program.pieces) for encoding in layout.encodings]
        if self.program.resolution:
            parts.append((layout.move, np.round(point.move / self.program.move_steps)))
        return np.concatenate([part[0] for part in parts]), np.concatenate(
            [part[1] for part in parts]
        )

    def _assemble(self, model: Assembly, for_room: bool) -> _Layout:
        program, pieces, money = self.program, self.program.pieces, 0.0 if for_room else 1.0
        encodings: list[Ladder | Mix] = [
            Ladder(model, pieces, np.flatnonzero(self.on_ladder), money)
        ]
        if not self.on_ladder.all():
            encodings.append(Mix(model, pieces, self.supports, self.squared, self.typical, money))
        columns, links = np.arange(len(model.column_sizes)), len(program.links)

        def joined(parts: list[Terms], rows: int) -> Matrix:
            row, column, value = map(np.concatenate, zip(*parts, strict=True))
            return Matrix(row, column, value, (rows, len(columns)))

        tolerance = joined([encoding.tolerance for encoding in encodings], links)
        square = joined([encoding.square for encoding in encodings], links)
        chosen = joined([encoding.chosen for encoding in encodings], len(pieces))
        # T also gets a column of its own, so that prices and cone cuts need only one entry for it.
        own = model.columns(self.typical, *program.ranges, cost=money * program.priced_tolerance)
        equal = model.rows(self.typical / ROW_SIZE, equal=True)
        model.put_matrix(equal, columns, tolerance)
        model.put(equal, own, -1.0)

        move, root, limit_rows = self._add_limits(model, for_room)
        model.put_matrix(limit_rows, columns, program.by_tolerance @ tolerance)
        if program.pieces_take_room:
            model.put_matrix(limit_rows, columns, program.by_piece @ chosen)
        if program.resolution:
            add_grains(model, program, move, chosen)
        # Σ squares·T² + base ≤ cap·R, which is exact where R is at its cap.
        capped, roots = self.capped, program.roots(self.typical)
        cap_rows = model.rows(roots[capped] ** 2 / ROW_SIZE, -program.base[capped])
        model.put_matrix(cap_rows, columns, program.squares[capped] @ square)
        model.put(cap_rows, root[capped], -program.root_cap[capped])
        self._add_cone_cuts(model, own, root)
        for cone, levels in self.levels.items():
            add_levels(model, program, cone, levels, limit_rows, square)
        self._add_setups(model, columns, chosen, money)
        return _Layout(encodings, own, move, root, limit_rows, cap_rows)

    def _add_setups(self, model: Assembly, columns: Ints, chosen: Matrix, money: float) -> None:
        """Σ chosen ≤ set up, over a link's pieces that need that set-up."""
        pieces, costs = self.program.pieces, self.program.setup_costs
        set_up = model.columns(np.ones(len(costs)), high=1.0, cost=money * costs, whole=True)
        needs = np.flatnonzero(pieces.setup >= 0)
        pairs = number_places(pieces.owner[needs], pieces.setup[needs], len(costs))
        _, first, row = np.unique(pairs, return_index=True, return_inverse=True)
        rows = model.rows(np.ones(len(first)))
        model.put_matrix(rows[row], columns, chosen[needs])
        model.put(rows, set_up[pieces.setup[needs[first]]], -1.0)

    def _add_limits(self, model: Assembly, for_room: bool) -> tuple[Ints, Ints, Ints]:
        program, money = self.program, 0.0 if for_room else 1.0
        scales, rounded = program.row_scales(self.typical), program.resolution > 0
        unit = program.move_units(self.typical)
        move = model.columns(unit, -np.inf, cost=money * program.priced_move, whole=rounded)
        root = model.columns(program.roots(self.typical), cost=money * program.priced_root)
        rows = model.rows(scales / ROW_SIZE, program.room - self.margins)
        model.put_matrix(rows, move, program.by_move)
        model.put_matrix(rows, root, program.by_root)
        if for_room:
            model.put(
                rows, model.columns(scales * 1e-3, high=scales * 1e-3, cost=-1e3 / scales), 1.0
            )
        return move, root, rows

    def _add_cone_cuts(self, model: Assembly, tolerance: Ints, root: Ints) -> None:
        """Σ part ≤ R, with part ≥ squares·(2·ratio·T − ratio²·R) for every cut."""
        program, terms = self.program, self.terms
        roots = program.roots(self.typical)
        cone = self.loose[np.r_[terms.row, np.arange(len(self.loose))]]
        weights = np.r_[terms.value, program.base[self.loose]]
        part = model.columns(roots[cone])
        sums = model.rows(roots[self.loose] / ROW_SIZE)
        model.put(sums[np.searchsorted(self.loose, cone)], part, 1.0)
        model.put(sums, root[self.loose], -1.0)
        term, ratio = (array[weights[self.cuts[0]] > 0] for array in self.cuts)
        of_link, slope = term < len(terms.value), 2 * weights[term] * ratio
        cuts = model.rows(roots[cone[term]] / ROW_SIZE, np.where(of_link, 0.0, -slope))
        model.put(cuts[of_link], tolerance[terms.column[term[of_link]]], slope[of_link])
        model.put(cuts, root[cone[term]], -weights[term] * ratio**2)
        model.put(cuts, part[term], -1.0)
