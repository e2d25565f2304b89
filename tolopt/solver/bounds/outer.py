"""Bound the cost by outer approximation: a MILP that is a relaxation of the true problem.

HiGHS takes only linear constraints, so every curve is replaced by lines that lie below it: the
costs and T² by their envelopes, and the cones by tangent cuts. The MILP thus admits every valid
allocation and never overstates its cost. Its bound is a true bound, and if it has no solution then
no valid allocation exists. Callers solve it, add lines at the solution, and solve again until the
bound is close enough.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from tolopt.solver.bounds.encodings import Ladder, Mix, Terms, add_grains, has_few_widths
from tolopt.solver.bounds.envelope import Supports, sort_distinct
from tolopt.solver.bounds.lagrangian import Lagrangian, Prices
from tolopt.solver.bounds.root_levels import add_levels
from tolopt.solver.highs import driver as highs
from tolopt.solver.highs.assembly import ROW_SIZE, ModelBuilder
from tolopt.solver.model.program import Point, Program
from tolopt.util.budget import Clock
from tolopt.util.matrix import Floats, Ints, Matrix, flatten_indices

# Where to touch a curve around a point of interest: in log T, and in rounding steps.
_AROUND = np.array([-0.3, -0.14, -0.06, -0.02, 0.0, 0.02, 0.06, 0.14, 0.3])[:, None]
_STEPS_AROUND = np.arange(-3.0, 3.0)[:, None]
_CONE_AROUND = np.array([-0.3, -0.1, -0.03, 0.0, 0.03, 0.1, 0.3])[:, None]
_FIRST_MARGIN = 1e-8  # of a row's scale: just more than HiGHS's tolerance lets a row be broken by
_SLACK_SOUGHT = 1e-3  # of a row's scale: enough to cover the error of a close envelope


class OuterSolution(NamedTuple):
    """The outcome of solving the outer model, in the program's own units."""

    ending: highs.Ending
    bound: float
    point: Point | None = None
    """It may break a curved limit slightly, as the model lies outside the true one."""
    prices: Prices | None = None
    """The duals, if the model was solved as an LP."""


class _Layout(NamedTuple):
    """Where the program's variables and constraints stand among the model's columns and rows."""

    encodings: list[Ladder | Mix]
    tolerance: Ints
    move: Ints
    root: Ints
    limit_rows: Ints
    cap_rows: Ints


@dataclass
class OuterModel:
    """A linear relaxation of a program, which grows tighter with every point that it is shown.

    It keeps the points at which lines touch the curves, and builds the MILP afresh for each solve.

    `margins` is room that is withheld from each limit. It starts at 0. Once any is set, the model
    may exclude valid answers, so its bound proves nothing.
    """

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
        # For each cut, the term of a cone that it bounds and the ratio at which it touches.
        self.cuts: tuple[Ints, Floats] = (np.zeros(0, dtype=int), np.zeros(0))
        self._record_cone_cuts(self.typical, _CONE_AROUND[::3] * 2)

        # Near T = 0 a power law's tangent is all but vertical, so the envelope starts higher up.
        low = np.clip(self.typical[pieces.owner] / 8, pieces.first, pieces.last)
        low = np.where((pieces.first > low / 8) | pieces.straight, pieces.first, low)
        spread = low * (pieces.last / low) ** np.linspace(0, 1, 5)[:, None]
        bends = np.where(pieces.jumps > 0, pieces.kinks, low[:, None]).T
        self.supports = Supports(np.zeros(0, dtype=int), np.zeros(0))
        self._add_supports(np.arange(len(pieces)), np.vstack([spread, bends, bends - pieces.step]))

    def _add_supports(self, piece: Ints, points: Floats) -> None:
        """Make the envelopes touch at these widths, of which each piece has a column."""
        mixed = ~self.on_ladder[piece]
        self.supports = self.supports.with_points(
            self.program.pieces, piece[mixed], points[:, mixed]
        )

    def refine_envelope(self, piece: Ints, tolerance: Floats, *, widely: bool = True) -> None:
        """Make the envelopes exact at these tolerances, and with `widely` close around them."""
        step = self.program.pieces.step[piece]
        points = np.vstack([tolerance, tolerance - step])
        if widely:
            points = np.vstack([tolerance * np.exp(_AROUND), tolerance + step * _STEPS_AROUND])
        self._add_supports(piece, points)

    def tighten_at(self, point: Point, *, widely: bool = True) -> bool:
        """Add supports and cone cuts at a point, and with `widely` also around it.

        Returns False if nothing was added, because the model was already exact there.
        """
        before = len(self.supports.piece) + len(self.cuts[0])
        self.refine_envelope(point.piece, point.tolerance, widely=widely)
        self._record_cone_cuts(point.tolerance, _CONE_AROUND if widely else np.zeros((1, 1)))
        return len(self.supports.piece) + len(self.cuts[0]) > before

    def cover_ranges(self, points: int = 15) -> None:
        """Tighten the model at so many points across each link's range, which should be narrow."""
        pieces, (first, last) = self.program.pieces, self.program.ranges
        around = np.log(np.geomspace(first, last, points) / self.typical)
        self._record_cone_cuts(
            self.typical, np.c_[around[:, self.terms.column], np.zeros((points, len(self.loose)))]
        )
        self.refine_envelope(np.arange(len(pieces)), self.typical[pieces.owner])
        self._add_supports(np.arange(len(pieces)), np.geomspace(pieces.first, pieces.last, points))

    def back_off_rows(self, point: Point) -> None:
        """Withhold some room from the limits that a point breaks by less than HiGHS can see.

        Without this, HiGHS would propose the same point again. Each call makes the margins of the
        broken limits ten times as large.
        """
        broken = self.program.within(point.piece).broken(point.tolerance, point.move)
        least = _FIRST_MARGIN * self.program.compute_row_scales(self.typical)
        self.margins = np.where(broken, np.maximum(10 * self.margins, least), self.margins)

    def _record_cone_cuts(self, tolerance: Floats, around: Floats) -> None:
        """Note tangent cuts to the loose cones near these tolerances, for `_add_cone_cuts`.

        Each row of `around` gives a set of cuts, as offsets in log T. A cut is kept as the ratio at
        which it touches: T/R for a link's term, and 1/R for a cone's base.
        """
        roots = self.program.roots(tolerance)[self.loose]
        at_point = np.r_[tolerance[self.terms.column] / roots[self.terms.row], 1 / roots]
        ratios = at_point * np.exp(around)
        terms = np.broadcast_to(np.arange(ratios.shape[1]), ratios.shape)
        term = np.r_[self.cuts[0], terms.ravel()]
        ratio = np.r_[self.cuts[1], ratios.ravel()]
        keep = sort_distinct(term, ratio)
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
    ) -> OuterSolution:
        """Solve the MILP to within a relative `gap`, or only its LP relaxation if that is None.

        - `for_room` seeks slack in every limit instead of a low cost, to find any valid answer.
        - `start` is a known answer for HiGHS to start from.
        - `watch` is called with the bound as it rises, and stops the search by returning True.
        - `heuristics` lets HiGHS solve sub-MILPs in search of better answers.
        - `ceiling` admits only answers that cost no more.
        - `options` are further HiGHS options.
        """
        program, builder = self.program, ModelBuilder()
        layout = self._assemble(builder, for_room)
        money = 1.0 if for_room else self._choose_cost_unit()
        model = builder.scaled(money, 0.0 if for_room else program.constant)
        model = model.with_cost_ceiling(ceiling / money)
        if gap is None:
            model = replace(model, whole=None)
        settings: dict[str, Any] = {"mip_rel_gap": gap or 0.0}
        if not heuristics:
            settings |= highs.WITHOUT_SUB_MILPS
        settings.update(options or {})
        solution = highs.run(
            model,
            clock,
            settings,
            start=None if start is None else self._encode_start(start, layout),
            watch=None if watch is None else lambda bound: watch(bound * money),
        )
        return self._read_solution(solution, builder, layout, money)

    def _read_solution(
        self, solution: highs.Solution, builder: ModelBuilder, layout: _Layout, money: float
    ) -> OuterSolution:
        """Turn HiGHS's scaled solution, whose unit of cost is `money`, into a point and prices."""
        program = self.program
        if solution.values is None:
            return OuterSolution(solution.ending, solution.bound * money)
        values = solution.values * builder.column_sizes
        move = values[layout.move]
        if program.resolution:
            move = np.round(move / program.move_steps) * program.move_steps
        point = Point(program.starts.copy(), self.typical.copy(), move)
        for encoding in layout.encodings:
            encoding.read_into(values, point)
        prices = None
        if solution.duals is not None:
            duals = solution.duals * money / builder.row_sizes
            prices = Prices(duals[layout.limit_rows], np.zeros(len(program.base)))
            prices.cones[self.capped] = duals[layout.cap_rows]
        return OuterSolution(solution.ending, solution.bound * money, point, prices)

    def find_extents(
        self, ceiling: float, clock: Clock, wanted: Ints | None = None
    ) -> Floats | None:
        """Find the range of each T and then of each loose cone's R, at a cost up to `ceiling`.

        `wanted` asks for other variables instead, by their index among the tolerances followed by
        the moves. The result has a row of minima and a row of maxima, or is None if nothing is that
        cheap.
        """
        builder, money = ModelBuilder(), self._choose_cost_unit()
        layout = self._assemble(builder, for_room=False)
        model = builder.scaled(money, self.program.constant).with_cost_ceiling(ceiling / money)
        columns = np.r_[layout.tolerance, layout.root[self.loose]]
        if wanted is not None:
            columns = np.r_[layout.tolerance, layout.move][wanted]
        ends = highs.find_extents(model, columns, clock)
        return None if ends is None else ends * builder.column_sizes[columns]

    def _choose_cost_unit(self) -> float:
        """Return the unit in which HiGHS sees costs: a thousandth of the cost that is at stake."""
        program, pieces = self.program, self.program.pieces
        costs = np.abs(pieces.cost(np.clip(self.typical[pieces.owner], pieces.first, pieces.last)))
        cheapest = np.minimum.reduceat(costs, program.starts).sum()
        priced = abs(program.priced(self.typical, np.zeros(len(program.origin))))
        return float(cheapest + priced or costs.sum() + program.setup_costs.sum() or 1.0) / 1e3

    def _encode_start(self, point: Point, layout: _Layout) -> highs.Start:
        """Return the integer columns and their values at a point. HiGHS works out the rest."""
        starts = [
            encoding.encode_start(point, self.program.pieces) for encoding in layout.encodings
        ]
        if self.program.resolution:
            starts.append((layout.move, np.round(point.move / self.program.move_steps)))
        columns, values = zip(*starts, strict=True)
        return np.concatenate(columns), np.concatenate(values)

    def _assemble(self, model: ModelBuilder, for_room: bool) -> _Layout:
        """Write the whole MILP into `model`. With `for_room`, all costs are left out."""
        program, pieces = self.program, self.program.pieces
        cost_weight = 0.0 if for_room else 1.0
        encodings: list[Ladder | Mix] = [
            Ladder(model, pieces, np.flatnonzero(self.on_ladder), cost_weight)
        ]
        if not self.on_ladder.all():
            encodings.append(
                Mix(model, pieces, self.supports, self.squared, self.typical, cost_weight)
            )
        columns, link_count = np.arange(len(model.column_sizes)), len(program.links)

        def join_terms(terms: list[Terms], rows: int) -> Matrix:
            row, column, value = map(np.concatenate, zip(*terms, strict=True))
            return Matrix(row, column, value, (rows, len(columns)))

        tolerance = join_terms([encoding.tolerance for encoding in encodings], link_count)
        square = join_terms([encoding.square for encoding in encodings], link_count)
        chosen = join_terms([encoding.chosen for encoding in encodings], len(pieces))
        # T also gets a column of its own, so that prices and cone cuts need only one entry for it.
        tolerance_columns = model.columns(
            self.typical, *program.ranges, cost=cost_weight * program.priced_tolerance
        )
        equal = model.rows(self.typical / ROW_SIZE, equal=True)
        model.put_matrix(equal, columns, tolerance)
        model.put(equal, tolerance_columns, -1.0)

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
        self._add_cone_cuts(model, tolerance_columns, root)
        for cone, levels in self.levels.items():
            add_levels(model, program, cone, levels, limit_rows, square)
        self._add_setups(model, columns, chosen, cost_weight)
        return _Layout(encodings, tolerance_columns, move, root, limit_rows, cap_rows)

    def _add_setups(
        self, model: ModelBuilder, columns: Ints, chosen: Matrix, cost_weight: float
    ) -> None:
        """Add a binary column for each one-off cost, which is paid if any piece needs it.

        For each link and set-up: Σ chosen ≤ set up, over the link's pieces that need that set-up.
        """
        pieces, costs = self.program.pieces, self.program.setup_costs
        set_up = model.columns(np.ones(len(costs)), high=1.0, cost=cost_weight * costs, whole=True)
        needs = np.flatnonzero(pieces.setup >= 0)
        pairs = flatten_indices(pieces.owner[needs], pieces.setup[needs], len(costs))
        _, first, row = np.unique(pairs, return_index=True, return_inverse=True)
        rows = model.rows(np.ones(len(first)))
        model.put_matrix(rows[row], columns, chosen[needs])
        model.put(rows, set_up[pieces.setup[needs[first]]], -1.0)

    def _add_limits(self, model: ModelBuilder, for_room: bool) -> tuple[Ints, Ints, Ints]:
        """Add the limits, and return the columns of the moves, those of the roots, and the rows.

        The caller enters the tolerances' terms. With `for_room`, each row gets a slack column,
        which the objective rewards up to a small cap.
        """
        program = self.program
        cost_weight = 0.0 if for_room else 1.0
        scales, rounded = program.compute_row_scales(self.typical), program.resolution > 0
        unit = program.move_units(self.typical)
        move = model.columns(unit, -np.inf, cost=cost_weight * program.priced_move, whole=rounded)
        root = model.columns(program.roots(self.typical), cost=cost_weight * program.priced_root)
        rows = model.rows(scales / ROW_SIZE, program.room - self.margins)
        model.put_matrix(rows, move, program.by_move)
        model.put_matrix(rows, root, program.by_root)
        if for_room:
            most_slack = scales * _SLACK_SOUGHT
            slack = model.columns(most_slack, high=most_slack, cost=-1e3 / scales)
            model.put(rows, slack, 1.0)
        return move, root, rows

    def _add_cone_cuts(self, model: ModelBuilder, tolerance: Ints, root: Ints) -> None:
        """Add the loose cones in their extended form, with a set of tangent cuts for each term.

        Dividing a cone by R gives Σ squares·T²/R + base/R ≤ R. Each term gets a column, its share
        of R, and is bounded by its tangents:

            Σ share ≤ R,  share ≥ squares·(2·ratio·T − ratio²·R)

        The base is a term whose T is 1. Cutting each term on its own needs far fewer cuts than
        cutting the whole cone.
        """
        program, terms = self.program, self.terms
        roots = program.roots(self.typical)
        cone = self.loose[np.r_[terms.row, np.arange(len(self.loose))]]
        weights = np.r_[terms.value, program.base[self.loose]]
        share = model.columns(roots[cone])
        sums = model.rows(roots[self.loose] / ROW_SIZE)
        model.put(sums[np.searchsorted(self.loose, cone)], share, 1.0)
        model.put(sums, root[self.loose], -1.0)
        term, ratio = self.cuts
        has_weight = weights[term] > 0
        term, ratio = term[has_weight], ratio[has_weight]
        of_link, slope = term < len(terms.value), 2 * weights[term] * ratio
        cuts = model.rows(roots[cone[term]] / ROW_SIZE, np.where(of_link, 0.0, -slope))
        model.put(cuts[of_link], tolerance[terms.column[term[of_link]]], slope[of_link])
        model.put(cuts, root[cone[term]], -weights[term] * ratio**2)
        model.put(cuts, share[term], -1.0)
