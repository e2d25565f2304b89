"""Search one program for its cheapest choice of pieces and rounded widths, and prove it.

The search has two phases, so that a caller can start many subproblems before it spends time on
proving any.

1. `Search.start` finds a good answer and a first bound. It tries the shortcuts that settle easy
   problems outright. Otherwise it chooses pieces by an LP, solves the convex problem for them, and
   rounds the result.
2. `Search.finish` closes the gap by outer approximation: a MILP proposes pieces and gives a bound,
   the convex problem gives their true cost, and the MILP is tightened there. This is done first
   with nothing rounded, and then on the grid, among the widths that the chains' prices leave open.
"""

import copy
import logging
from dataclasses import dataclass, field, replace

import numpy as np

from tolopt.solver.bounds.elimination import bound_by_elimination
from tolopt.solver.bounds.encodings import count_widths
from tolopt.solver.bounds.lagrangian import Lagrangian, Prices
from tolopt.solver.bounds.outer import OuterModel
from tolopt.solver.bounds.root_levels import has_levels
from tolopt.solver.continuous.optimum import find_convex_optimum
from tolopt.solver.continuous.secants import ConvexSolution
from tolopt.solver.discrete.beam import run_beam_search
from tolopt.solver.discrete.best import BestPoint
from tolopt.solver.discrete.moving_centres import rule_out_cheaper
from tolopt.solver.discrete.rounding import choose_with_room_to_round, round_greedily
from tolopt.solver.feasibility.existence import find_valid_point, try_cheapest_widths
from tolopt.solver.feasibility.placing import find_valid_moves
from tolopt.solver.model.program import Point, Program
from tolopt.solver.model.subproblems import mark_varying_links
from tolopt.util.budget import DISCRETE_GAP, Clock, OutOfTime, compute_gap
from tolopt.util.matrix import Floats, Ints

logger = logging.getLogger(__name__)

# Above these many links a proof could take hours, so the search stops at a good answer.
_MOST_ROUNDED_TO_PROVE, MOST_CHOICES_TO_PROVE = 60, 150
_FEW_WIDTHS = 100  # up to this many in all, the plain MILP is quick even with moving centres
_NARROW_BEAM, _WIDE_BEAM, _WIDEST_BEAM = 150, 3000, 30_000
_FIRST_NODES = 3000  # for a first attempt at a proof, before the widest beam is tried
_POOR_GAP = 0.1  # so far from the bound, the pieces chosen probably round badly
_MOST_PASSES = 200
# The gaps to which HiGHS solves the outer MILP.
_QUICK_GAP = 2e-2  # when one pass is all that is wanted
_ROUGH_GAP = 3e-3  # at first, while the envelopes are too coarse to be worth more
_FINEST_GAP = 1e-7  # below this, HiGHS's own tolerances decide


def _make_key(piece: Ints) -> bytes:
    """Turn a choice of pieces into bytes that can be read back as 64-bit integers.

    NumPy 1 on Windows makes some index arrays 32 bits wide and others 64, so the bytes of the
    array as it comes would give one choice two keys.
    """
    return piece.astype(np.int64, copy=False).tobytes()


@dataclass
class Search:
    """The state of the search over one program: its best answer, and work that can be reused."""

    best: BestPoint
    relaxed: dict[bytes, ConvexSolution | None] = field(default_factory=dict)
    """The convex optimum of each choice of pieces tried, or None if it has no valid answer."""
    prices_and_tolerances: tuple[Prices, Floats] | None = None
    """The chains' prices, and the tolerances that they lead to."""
    choice_model: OuterModel | None = None
    """The outer model of the choice of pieces, with nothing rounded."""

    @classmethod
    def of(cls, program: Program, clock: Clock) -> "Search":
        """Create a search that has not started yet."""
        return cls(BestPoint.of(program, clock))

    @property
    def program(self) -> Program:
        """The program that is searched."""
        return self.best.program

    @property
    def clock(self) -> Clock:
        """The time and effort that the search may spend."""
        return self.best.clock

    def resume(self, clock: Clock) -> "Search":
        """Return a copy that goes on from here under another clock."""
        return replace(self, best=replace(self.best, clock=clock), relaxed=dict(self.relaxed))

    def recall(self, piece: Ints) -> ConvexSolution | None:
        """Return the convex optimum for this choice of pieces, if it was tried and has one."""
        return self.relaxed.get(_make_key(piece))

    def start(self) -> None:
        """Find a good answer and a first bound.

        Afterwards there is no answer only if none is valid. Raises OutOfTime if the time runs out
        first.
        """
        program, best = self.program, self.best
        if best.target == DISCRETE_GAP:
            if best.consider(try_cheapest_widths(program, self.clock)):
                best.prove(best.cost)
                return
            if self._try_elimination(program, np.arange(len(program.pieces))):
                return
        if program.has_choices:
            self.prices_and_tolerances = self._choose_pieces()
        else:
            self.prices_and_tolerances = self._solve_without_choices()
        if self.prices_and_tolerances is None:
            return
        _, near = self.prices_and_tolerances
        if best.answer is None and program.has_choices:
            best.consider(choose_with_room_to_round(program, near, self.clock.quiet()))
        if best.answer is None:
            best.consider(find_valid_point(program, self.clock))

    def finish(self) -> None:
        """Close the gap that `start` left, as far as the effort and the time allow.

        It may raise OutOfTime, which leaves the best answer and the bound valid.
        """
        program, best, clock = self.program, self.best, self.clock
        if self.prices_and_tolerances is None or best.answer is None or best.is_proven:
            return
        logger.debug("Closing the gap between cost %g and bound %g", best.cost, best.bound)
        prices, near = self.prices_and_tolerances
        if self.choice_model is not None:
            links_with_choices = (np.bincount(program.pieces.owner) > 1).sum()
            quick = not clock.affords(links_with_choices, MOST_CHOICES_TO_PROVE)
            self._solve_outer_milp(
                copy.copy(self.choice_model), np.arange(len(program.pieces)), quick=quick
            )
            if compute_gap(best.cost, best.bound) > _POOR_GAP:
                best.consider(choose_with_room_to_round(program, near, clock.quiet()))
        if not program.is_rounded:
            return
        if clock.effort != "quick":
            self._round_by_beam(_WIDE_BEAM)
        undecided = mark_varying_links(program).sum()
        if not best.is_proven and clock.affords(undecided, _MOST_ROUNDED_TO_PROVE):
            self._round_exactly(prices, near)

    def _try_elimination(self, program: Program, kept: Ints) -> bool:
        """Bound the cost by variable elimination, and return whether that settles the search.

        `program` may be a narrowed one, and `kept` gives each of its pieces' index in the whole.
        """
        result = bound_by_elimination(program)
        if result is None:
            return False
        bound, point = result
        if np.isfinite(bound):
            move = find_valid_moves(program.within(point.piece), point.tolerance, self.clock)
            if move is not None:
                self.best.consider(Point(kept[point.piece], point.tolerance, move))
        self.best.prove(bound)
        return self.best.is_proven or self.best.bound == np.inf

    def _try_pieces(self, piece: Ints, near: Point | None = None) -> ConvexSolution | None:
        """Solve with these pieces held, round the result, and offer it as an answer.

        Returns the unrounded optimum, or None if these pieces allow no valid answer. Each choice of
        pieces is solved only once.
        """
        key = _make_key(piece)
        if key in self.relaxed:
            return self.relaxed[key]
        held = self.program.holding(piece)
        # Progress shows the whole search, not the bound of one choice within it.
        clock = self.clock.quiet() if self.program.has_choices else self.clock
        relaxed = find_convex_optimum(held, clock, near, polished=not self.program.is_rounded)
        self.relaxed[key] = relaxed
        if relaxed is None:
            return None
        if not self.program.is_rounded:
            self.best.consider(Point(piece, relaxed.tolerance, relaxed.move))
            return relaxed
        point = run_beam_search(held, relaxed, _NARROW_BEAM)
        # The beam cannot widen a link that costs the same at any width.
        has_flat_cost = not held.pieces.b[held.pieces.step > 0].all()
        if point is None or not held.holds(point) or has_flat_cost:
            point = round_greedily(held, relaxed, clock.with_grace()) or point
        if point is not None:
            self.best.consider(point._replace(piece=piece))
        return relaxed

    def _solve_without_choices(self) -> tuple[Prices, Floats] | None:
        """Solve and bound a program that has only one piece for each link.

        Returns the chains' prices and the unrounded tolerances, or None if no answer is valid.
        """
        relaxed = self._try_pieces(np.arange(len(self.program.links)))
        if relaxed is None:
            return None
        self.best.prove(relaxed.bound)
        if self.program.is_rounded and np.isfinite(relaxed.bound):
            on_grid = Lagrangian(self.program).bound(relaxed.prices, relaxed.tolerance)
            self.best.prove(on_grid.value)
        return relaxed.prices, relaxed.tolerance

    def _choose_pieces(self) -> tuple[Prices, Floats] | None:
        """Choose pieces by the outer LP as if nothing were rounded, and solve with them held.

        The LP is solved three times, and refined each time where its prices say that the widths
        will lie. Its bound holds for the rounded problem too. Returns the chains' prices and the
        LP's tolerances, or None if no answer is valid.
        """
        program = self.program.drop_steps()
        valid = find_valid_point(program, self.clock)
        if valid is None:
            return None
        if not self.program.is_rounded:
            self.best.consider(valid)
        outer, lagrangian = OuterModel(program, program.guess), Lagrangian(program)
        for is_last in (False, False, True):
            proposal = outer.solve(self.clock, gap=None)
            if proposal.point is None or proposal.prices is None:
                raise OutOfTime
            point, prices = proposal.point, proposal.prices
            self.best.prove(proposal.bound)
            favoured = lagrangian.bound(prices, point.tolerance).tolerance
            outer.refine_envelope(np.arange(len(program.pieces)), favoured, widely=is_last)
            outer.tighten_at(point, widely=False)
        if self._try_pieces(point.piece, point) is None:
            self._try_pieces(valid.piece, valid)
        self.choice_model = outer
        return prices, point.tolerance

    def _round_by_beam(self, width: int) -> None:
        """Round the cheapest unrounded answer again, with a beam of this width.

        This pays before a proof, because a cheaper answer rules more widths out of it.
        """
        _, unrounded = self._find_cheapest_unrounded()
        if unrounded is None or self.best.is_proven or not self.clock.left:
            return
        relaxed = self.recall(unrounded.piece)
        if relaxed is not None:
            point = run_beam_search(self.program.holding(unrounded.piece), relaxed, width)
            if point is not None:
                self.best.consider(point._replace(piece=unrounded.piece))

    def _round_exactly(self, prices: Prices, near: Floats) -> None:
        """Find and prove the best rounded answer, among the widths that the prices leave open."""
        program, best = self.program, self.best
        narrow, kept = Lagrangian(program).narrow_to_cost(best.cost, prices, near)
        if self._try_elimination(narrow, kept):
            return
        is_large = np.minimum(count_widths(narrow.pieces), 100).sum() > _FEW_WIDTHS
        if is_large and np.isfinite(best.bound) and has_levels(program):
            rule_out_cheaper(best, prices, near, _FIRST_NODES)
            self._round_by_beam(_WIDEST_BEAM)
            rule_out_cheaper(best, prices, near, None)
            narrow, kept = Lagrangian(program).narrow_to_cost(best.cost, prices, near)
        if best.answer is not None and not best.is_proven and self.clock.left:
            self._solve_outer_milp(OuterModel(narrow, best.answer.tolerance), kept)

    def _find_cheapest_unrounded(self) -> tuple[float, Point | None]:
        """Return the cost and the point of the cheapest convex optimum so far, or (inf, None)."""
        tried = (
            (relaxed.cost, key) for key, relaxed in self.relaxed.items() if relaxed is not None
        )
        cost, key = min(tried, default=(np.inf, b""))
        cheapest = self.relaxed.get(key)
        if cheapest is None:
            return np.inf, None
        return cost, Point(np.frombuffer(key, dtype=np.int64), cheapest.tolerance, cheapest.move)

    def _solve_outer_milp(self, outer: OuterModel, kept: Ints, *, quick: bool = False) -> None:
        """Solve the outer MILP, tightening it at each answer, until its bound meets the best cost.

        If the model leaves out the program's rounding, the cost to meet is the best unrounded one.
        `kept` gives each of the model's pieces its index in the whole program. `quick` makes one
        rough pass only.
        """
        is_final = outer.program.is_rounded == self.program.is_rounded
        is_exact = outer.program.is_rounded or bool(outer.on_ladder.all())
        # Rounding comes on top of what an unrounded search leaves open.
        enough = self.best.gap_sought / (1 if is_final else 3)
        gap = _choose_milp_gap(enough, quick=quick, is_exact=is_exact)
        for _ in range(_MOST_PASSES):
            if is_final:
                cost, start = self.best.cost, self.best.answer
            else:
                cost, start = self._find_cheapest_unrounded()
            is_close = compute_gap(cost, self.best.bound) <= (gap if quick else enough)
            if self.best.is_proven or is_close:
                return
            if start is not None and np.isin(start.piece, kept).all():
                start = start._replace(piece=np.searchsorted(kept, start.piece))
                outer.tighten_at(start)
            else:
                start = None

            def watch(bound: float, cost: float = cost) -> bool:
                self.best.report(bound)
                return self.best.settles(bound) or compute_gap(cost, bound) <= 0.99 * enough

            proposal = outer.solve(
                self.clock, gap=gap, start=start, watch=watch, heuristics=is_exact
            )
            if not outer.margins.any():  # with margins, the model is no longer a relaxation
                self.best.prove(min(proposal.bound, cost))
            if proposal.point is None:
                return
            point = proposal.point._replace(piece=kept[proposal.point.piece])
            is_out_of_time = not self.clock.left
            if is_final:
                self.best.consider(point)
            if is_out_of_time:
                # Finish off this last proposal in extra time, and then stop the clock again.
                self.best.clock = self.clock.with_grace()
                self._try_pieces(point.piece, point)
                self.best.clock = replace(self.clock, seconds=0.0)
                return
            self._try_pieces(point.piece, point)
            if quick:
                return
            if outer.tighten_at(proposal.point, widely=False):
                gap = min(gap, 0.8 * enough)
            elif is_exact and not outer.program.holds(proposal.point):
                outer.back_off_rows(proposal.point)
            else:
                gap = min(gap / 2, 0.8 * enough)
                if gap < _FINEST_GAP:
                    return


def _choose_milp_gap(enough: float, *, quick: bool, is_exact: bool) -> float:
    """Return the gap to which to solve the first outer MILP, if the search may stop at `enough`.

    `is_exact` says that the model's widths are discrete, so that its envelopes can be exact.
    """
    if quick:
        gap = _QUICK_GAP
    elif is_exact:
        gap = 0.9 * DISCRETE_GAP
    else:
        gap = _ROUGH_GAP
    return max(gap, 0.9 * enough if is_exact else enough / 2)
