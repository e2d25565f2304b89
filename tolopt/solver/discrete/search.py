"""Drives the solve: the convex optimum, then the choice of pieces, then rounding."""

import copy
from dataclasses import dataclass, field, replace

import numpy as np

from tolopt.solver.bounds.elimination import tabulated
from tolopt.solver.bounds.encodings import width_counts
from tolopt.solver.bounds.lagrangian import Lagrangian, Prices
from tolopt.solver.bounds.outer import Outer
from tolopt.solver.bounds.root_levels import has_levels
from tolopt.solver.continuous.optimum import convex_optimum
from tolopt.solver.continuous.secants import Relaxed
from tolopt.solver.discrete.beam import beam_search
from tolopt.solver.discrete.best import BestPoint
from tolopt.solver.discrete.moving_centres import rule_out_cheaper
from tolopt.solver.discrete.rounding import round_off, with_room_to_round
from tolopt.solver.feasibility.existence import cheapest_if_valid, find_valid
from tolopt.solver.feasibility.placing import place_anyhow
from tolopt.solver.model.parts import varying_links
from tolopt.solver.model.program import Point, Program
from tolopt.util.budget import DISCRETE_GAP, Clock, OutOfTime, gap_between
from tolopt.util.matrix import Floats, Ints

# Above these many links a proof could take hours, so the search stops at a good answer.
PROVEN_ROUNDED, PROVEN_CHOICES = 60, 150
_FEW_WIDTHS = 100
_NARROW_BEAM, _WIDE_BEAM, _WIDEST_BEAM = 150, 3000, 30_000
_FIRST_NODES = 3000
_POOR_GAP = 0.1
_MOST_PASSES = 200


def _make_key(piece: Ints) -> bytes:
    """Turn a choice of pieces into bytes that can be read back as 64-bit integers.

    NumPy 1 on Windows makes some index arrays 32 bits wide and others 64, so the bytes of the
    array as it comes would give one choice two keys.
    """
    return piece.astype(np.int64, copy=False).tobytes()


@dataclass
class Search:
    best: BestPoint
    relaxed: dict[bytes, Relaxed | None] = field(default_factory=dict)
    """The convex optimum of each choice of pieces tried."""
    priced: tuple[Prices, Floats] | None = None
    """The chains' prices, and the tolerances that they lead to."""
    choosing: Outer | None = None
    """The outer model of the choice of pieces, with nothing rounded."""

    @classmethod
    def of(cls, program: Program, clock: Clock) -> "Search":
        return cls(BestPoint.of(program, clock))

    @property
    def program(self) -> Program:
        return self.best.program

    @property
    def clock(self) -> Clock:
        return self.best.clock

    def resumed(self, clock: Clock) -> "Search":
        """A copy that goes on from here."""
        return replace(self, best=replace(self.best, clock=clock), relaxed=dict(self.relaxed))

    def recall(self, piece: Ints) -> Relaxed | None:
        """Give the convex optimum for this choice of pieces, if it was tried and has one."""
        return self.relaxed.get(_make_key(piece))

    def start(self) -> None:
        """Finds a good answer and a bound. It leaves no answer only if none is valid."""
        program, best = self.program, self.best
        if best.target == DISCRETE_GAP and best.consider(cheapest_if_valid(program, self.clock)):
            best.prove(best.cost)
            return
        if best.target == DISCRETE_GAP and self._tabulate(program, np.arange(len(program.pieces))):
            return
        self.priced = self._choose() if program.has_choices else self._hold()
        if self.priced is not None and best.answer is None and program.has_choices:
            best.consider(with_room_to_round(program, self.priced[1], self.clock.quiet()))
        if self.priced is not None and best.answer is None:
            best.consider(find_valid(program, self.clock))

    def finish(self) -> None:
        """Closes the gap, as far as the effort and the time allow."""
        program, best, clock = self.program, self.best, self.clock
        if self.priced is None or best.answer is None or best.is_proven:
            return
        if self.choosing is not None:
            quick = not clock.affords((np.bincount(program.pieces.owner) > 1).sum(), PROVEN_CHOICES)
            self._branch(copy.copy(self.choosing), np.arange(len(program.pieces)), quick)
            if gap_between(best.cost, best.bound) > _POOR_GAP:
                best.consider(with_room_to_round(program, self.priced[1], clock.quiet()))
        if program.is_rounded and clock.effort != "quick":
            self._round_better(_WIDE_BEAM)
        undecided = varying_links(program).sum()
        if program.is_rounded and not best.is_proven and clock.affords(undecided, PROVEN_ROUNDED):
            self._round_exactly(*self.priced)

    def _tabulate(self, program: Program, kept: Ints) -> bool:
        """True if that settles it. `kept` numbers these pieces in the whole program."""
        if (found := tabulated(program)) is None:
            return False
        bound, point = found
        if np.isfinite(bound):
            move = place_anyhow(program.within(point.piece), point.tolerance, self.clock)
            self.best.consider(
                None if move is None else Point(kept[point.piece], point.tolerance, move)
            )
        self.best.prove(bound)
        return self.best.is_proven or self.best.bound == np.inf

    def _try(self, piece: Ints, near: Point | None = None) -> Relaxed | None:
        """Solve with these pieces held, and round the answer."""
        if (key := _make_key(piece)) not in self.relaxed:
            held = self.program.holding(piece)
            # Progress shows the whole search, not the bound of one choice within it.
            quiet = self.clock.quiet() if self.program.has_choices else self.clock
            relaxed = self.relaxed[key] = convex_optimum(
                held, quiet, near, polished=not self.program.is_rounded
            )
            if relaxed is not None and not self.program.is_rounded:
                self.best.consider(Point(piece, relaxed.tolerance, relaxed.move))
            elif relaxed is not None:
                point = beam_search(held, relaxed, _NARROW_BEAM)
                # The beam cannot widen a link that costs the same at any width.
                if (
                    point is None
                    or not held.holds(point)
                    or not held.pieces.b[held.pieces.step > 0].all()
                ):
                    point = round_off(held, relaxed, quiet.with_grace()) or point
                self.best.consider(point and point._replace(piece=piece))
        return self.relaxed[key]

    def _hold(self) -> tuple[Prices, Floats] | None:
        """With nothing to choose. Gives the chains' prices and the tolerances that they lead to."""
        relaxed = self._try(np.arange(len(self.program.links)))
        if relaxed is None:
            return None
        self.best.prove(relaxed.bound)
        if self.program.is_rounded and np.isfinite(relaxed.bound):
            on_grid = Lagrangian(self.program).bound(relaxed.prices, relaxed.tolerance)
            self.best.prove(on_grid.value)
        return relaxed.prices, relaxed.tolerance

    def _choose(self) -> tuple[Prices, Floats] | None:
        """Chooses pieces as if nothing were rounded, which also bounds the rounded problem."""
        program = self.program.unrounded_steps()
        valid = find_valid(program, self.clock)
        if valid is None:
            return None
        self.best.consider(None if self.program.is_rounded else valid)
        outer, lagrangian = Outer(program, program.guess), Lagrangian(program)
        for last in (False, False, True):
            found = outer.solve(self.clock, gap=None)
            if found.point is None or found.prices is None:
                raise OutOfTime
            point, prices = found.point, found.prices
            self.best.prove(found.bound)
            favoured = lagrangian.bound(prices, point.tolerance).tolerance
            outer.focus(np.arange(len(program.pieces)), favoured, widely=last)
            outer.learn(point, widely=False)
        if self._try(point.piece, point) is None:
            self._try(valid.piece, valid)
        self.choosing = outer
        return prices, point.tolerance

    def _round_better(self, width: int) -> None:
        """The cheaper the answer, the more widths it rules out of the proof."""
        best, unrounded = self.best, self._best_relaxed()[1]
        if unrounded is None or best.is_proven or not self.clock.left:
            return
        if relaxed := self.recall(unrounded.piece):
            point = beam_search(self.program.holding(unrounded.piece), relaxed, width)
            best.consider(point and point._replace(piece=unrounded.piece))

    def _round_exactly(self, prices: Prices, near: Floats) -> None:
        """Searches only the widths that the prices do not already rule out."""
        program, best = self.program, self.best
        narrow, kept = Lagrangian(program).below(best.cost, prices, near)
        if self._tabulate(narrow, kept):
            return
        is_large = np.minimum(width_counts(narrow.pieces), 100).sum() > _FEW_WIDTHS
        if is_large and np.isfinite(best.bound) and has_levels(program):
            rule_out_cheaper(best, prices, near, _FIRST_NODES)
            self._round_better(_WIDEST_BEAM)
            rule_out_cheaper(best, prices, near, None)
            narrow, kept = Lagrangian(program).below(best.cost, prices, near)
        if best.answer is not None and not best.is_proven and self.clock.left:
            self._branch(Outer(narrow, best.answer.tolerance), kept)

    def _best_relaxed(self) -> tuple[float, Point | None]:
        tried = ((found.cost, key) for key, found in self.relaxed.items() if found is not None)
        cost, key = min(tried, default=(np.inf, b""))
        if (best := self.relaxed.get(key)) is None:
            return np.inf, None
        return cost, Point(np.frombuffer(key, dtype=np.int64), best.tolerance, best.move)

    def _branch(self, outer: Outer, kept: Ints, quick: bool = False) -> None:
        """Solves the outer MILP, tightening it at each answer, until its bound meets the best.

        `kept` gives each of the outer model's pieces its number in the whole program.
        """
        final = outer.program.is_rounded == self.program.is_rounded
        exact = outer.program.is_rounded or bool(outer.on_ladder.all())
        gap = 2e-2 if quick else 0.9 * DISCRETE_GAP if exact else 3e-3
        # Rounding comes on top of what an unrounded search leaves open.
        enough = self.best.gap_sought / (1 if final else 3)
        gap = max(gap, 0.9 * enough if exact else enough / 2)
        for _ in range(_MOST_PASSES):
            cost, start = (self.best.cost, self.best.answer) if final else self._best_relaxed()
            if self.best.is_proven or gap_between(cost, self.best.bound) <= (
                gap if quick else enough
            ):
                return
            if start is not None and np.isin(start.piece, kept).all():
                outer.learn(start := start._replace(piece=np.searchsorted(kept, start.piece)))
            else:
                start = None

            def watch(bound: float, cost: float = cost) -> bool:
                self.best.report(bound)
                return self.best.settles(bound) or gap_between(cost, bound) <= 0.99 * enough

            found = outer.solve(self.clock, gap=gap, start=start, watch=watch, heuristics=exact)
            if not outer.margins.any():
                self.best.prove(min(found.bound, cost))
            if found.point is None:
                return
            point, stopped = (
                found.point._replace(piece=kept[found.point.piece]),
                not self.clock.left,
            )
            self.best.consider(point if final else None)
            if stopped:
                self.best.clock = self.clock.with_grace()
            self._try(point.piece, point)
            if quick or stopped:
                self.best.clock = replace(self.clock, seconds=0.0) if stopped else self.clock
                return
            if outer.learn(found.point, widely=False):
                gap = min(gap, 0.8 * enough)
            elif exact and not outer.program.holds(found.point):
                outer.keep_off(found.point)
            elif (gap := min(gap / 2, 0.8 * enough)) < 1e-7:
                return
