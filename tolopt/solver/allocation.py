"""The allocator's doors: from a network to sizes as they will be printed."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Literal, NamedTuple

import numpy as np

from tolopt.analysis.stackup import Stack
from tolopt.analysis.verdict import Verdict, recheck
from tolopt.resolve.network import Network, Size, Sizes
from tolopt.solver.bounds.narrowing import Ranges, ranges_below
from tolopt.solver.continuous.optimum import convex_optimum
from tolopt.solver.continuous.prices import chain_prices
from tolopt.solver.discrete.by_parts import searched
from tolopt.solver.discrete.search import Search
from tolopt.solver.feasibility import existence
from tolopt.solver.feasibility.placing import place
from tolopt.solver.model.compiling import compile_model
from tolopt.solver.model.formulation import formulate
from tolopt.solver.model.menus import Menu
from tolopt.solver.model.program import Point, Program
from tolopt.solver.model.ranges import FARTHEST
from tolopt.solver.size_bands.scopes import scopes, settled
from tolopt.util.budget import Clock, OutOfTime, gap_between
from tolopt.util.matrix import Floats
from tolopt.util.text import clean

_TIDIED_LINKS = 60


class Compiled(NamedTuple):
    network: Network
    program: Program
    menus: dict[str, Menu]

    @classmethod
    def of(cls, network: Network) -> "Compiled":
        model = formulate(network)
        return cls(network, compile_model(model), model.facts.menus)

    def sizes(self, point: Point, *, tidy: bool = True) -> Sizes:
        return _sizes(self.network, self.program, self.menus, point, tidy)


@dataclass(frozen=True)
class Allocation:
    ending: Literal["solved", "infeasible", "timeout"]
    verdict: Verdict | None = None
    bound: float = -np.inf
    target: float = 0.0
    """The gap within which the answer counts as optimal."""
    prices: Callable[[], dict[str, float]] = dict
    """Works out what widening each chain would save."""
    solved: tuple[Program, Point] | None = None
    """The answer in the model's terms, unless the model only stood in for nonlinear chains."""
    least_stock: bool = False
    """The bound leaves out the size bands that only added stock would reach."""
    ranges: Callable[[float, Sequence[tuple[str, str]]], Ranges | None] | None = None
    """How far some tolerances and free fields can go without passing a cost."""
    unbounded: tuple[str, ...] = ()
    """The links of nonlinear chains whose open range leaves the answer without a bound."""
    loosely_bounded: tuple[str, ...] = ()
    """The chains whose promise on risk the bound may cover only in part."""
    is_unproven: bool = False
    """It is `infeasible` because the tightest sizes fail and a search found no others."""


def allocate(network: Network, clock: Clock) -> Allocation:
    """The cheapest sizes, already rechecked by the stack-up."""
    try:
        for scope in scopes(network, clock):
            _, program, menus = Compiled.of(scope.network)
            existence.refuse_unbounded(program, clock)
            search = searched(program, clock)
            if search.best.answer is not None:
                break
        else:
            return Allocation("infeasible")
    except OutOfTime:
        return Allocation("timeout")
    found = _rechecked(network, menus, settled(search, scope))
    ranges = partial(ranges_below, program, search.best.answer.tolerance, clock)
    return replace(found, least_stock=bool(scope.narrowed), ranges=ranges)


def _rechecked(network: Network, menus: dict[str, Menu], search: Search) -> Allocation:
    program, best, clock = search.program, search.best, search.clock.quiet().with_grace()
    point = best.answer
    assert point is not None
    ran_away = program.open_ended & (point.tolerance > FARTHEST / 2 * program.guess)
    existence.refuse_undetermined([program.links[i] for i in np.flatnonzero(ran_away)], [])
    stack = Stack(network)
    for candidate, tidy in _printable(search, point, clock):
        verdict = recheck(network, _sizes(network, program, menus, candidate, tidy), stack)
        if verdict is not None and not verdict.broken:
            prices = partial(_prices, network, search, point)
            return Allocation("solved", verdict, best.bound, best.target, prices, (program, point))
    raise ArithmeticError("the allocation failed its recheck, so it is withheld")


def is_feasible(network: Network, clock: Clock) -> bool:
    return existence.find_valid(Compiled.of(network).program, clock) is not None


def is_feasible_anywhere(network: Network, clock: Clock) -> bool:
    """With the tables read in any size band that the search would try."""
    return any(is_feasible(scope.network, clock) for scope in scopes(network, clock))


def tightest_sizes(network: Network, clock: Clock) -> Sizes:
    """Every link at its tightest, placed as well as it can be. The sizes may break limits."""
    compiled = Compiled.of(network)
    return compiled.sizes(existence.tightest_point(compiled.program, clock))


def _prices(network: Network, search: Search, point: Point) -> dict[str, float]:
    held, clock = search.program.holding(point.piece), search.clock.quiet().with_grace()
    relaxed, pieces = search.recall(point.piece), held.pieces
    as_solved = np.allclose([pieces.first, pieces.last], [pieces.least, pieces.most], 1e-9, 0)
    try:
        if relaxed is None or not as_solved:
            relaxed = convex_optimum(held.unrounded(), clock, point)
    except OutOfTime:
        return {}
    return {} if relaxed is None else chain_prices(held.unrounded(), relaxed, clock, network.chains)


def _printable(search: Search, point: Point, clock: Clock) -> Iterator[tuple[Point, bool]]:
    """The answer with its nominals placed: first in short decimals, last exactly as found."""
    program = search.program.within(point.piece)
    if not program.resolution and len(program.links) <= _TIDIED_LINKS:
        pieces = program.pieces[point.piece]
        for digits in (4, 8):
            tolerance = np.clip(_shortened(point.tolerance, digits), pieces.first, pieces.last)
            short = Point(point.piece, tolerance, place(program, tolerance, clock))
            if gap_between(program.cost(short), search.best.cost) <= 2e-7 and program.holds(short):
                yield short, True
    placed = point._replace(move=place(program, point.tolerance, clock, point.move))
    yield placed, True
    yield placed, False
    yield point, False


def _shortened(tolerance: Floats, digits: int) -> Floats:
    """To `digits` figures where that is all but exact, and otherwise down to eight."""
    unit = 10.0 ** (np.floor(np.log10(tolerance)) + 1 - digits)
    nearest, fine = np.round(tolerance / unit) * unit, unit * 10.0 ** (digits - 8)
    close = np.abs(nearest - tolerance) <= (1e-5 if digits < 8 else 1e-10) * tolerance
    return np.where(close, nearest, np.floor(tolerance / fine) * fine)


def _sizes(
    network: Network, program: Program, menus: dict[str, Menu], point: Point, tidy: bool
) -> Sizes:
    widths = dict(zip(program.links, point.tolerance.tolist(), strict=True))
    indices = dict(zip(program.links, program.pieces.index[point.piece].tolist(), strict=True))
    positions = dict(zip(program.positions, (program.origin + point.move).tolist(), strict=True))

    def printed(value: float, beside: float) -> float:
        return clean(value, max(beside, network.resolution)) if tidy else value + 0.0

    sizes = {}
    for name, link in network.links.items():
        width = widths.get(link.leader, link.written or 0.0)
        offer = menus[link.leader][indices[link.leader]].offer if link.leader in menus else None
        band, nominal = offer.band if offer else None, link.nominal
        if (
            nominal is None
            and (solved := positions.get((link.nominal_leader, "nominal"))) is not None
        ):
            nominal = printed(solved, max(width, abs(network.estimates[link.nominal_leader])))
            if band is not None and link.nominal_leader == link.leader:
                nominal = min(max(nominal, band[0]), band[1])  # HiGHS may leave it a hair outside
        if link.free:
            lower = positions[link.field_owner, "lower"]
            upper, lower = printed(lower + width, width), printed(lower, width)
        elif link.fixed and link.deviations and (band is None or width == link.written):
            upper, lower = link.deviations
        else:
            upper = printed(link.anchor + link.above * width, width)
            lower = printed(link.anchor + (link.above - 1) * width, width)
        sizes[name] = Size(nominal, upper, lower, offer if link.offers and not link.edge else None)
    return sizes
