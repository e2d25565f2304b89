"""The solver's answer, and the last stage of a solve, which finds it for a linear network.

That stage states the network as a Pyomo model, compiles the model to arrays, searches it with
HiGHS, and turns the best point back into sizes as they will be printed. Those sizes are rechecked
by `analysis`, which shares no code with the model.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Literal, NamedTuple

import numpy as np

from tolopt.analysis.stackup import Stack
from tolopt.analysis.verdict import Verdict, recheck
from tolopt.resolve.assembly.plain import ExpandedAssembly
from tolopt.resolve.network import Network, Offer, ResolvedLink, Size, Sizes
from tolopt.solver.bounds.narrowing import Ranges, find_ranges_below
from tolopt.solver.continuous.optimum import find_convex_optimum
from tolopt.solver.continuous.prices import compute_chain_prices
from tolopt.solver.discrete.decomposition import search_program
from tolopt.solver.discrete.search import Search
from tolopt.solver.feasibility import existence
from tolopt.solver.feasibility.placing import place_nominals
from tolopt.solver.model.compiling import compile_model
from tolopt.solver.model.formulation import formulate
from tolopt.solver.model.menus import Menu
from tolopt.solver.model.program import Point, Program
from tolopt.solver.model.ranges import FARTHEST
from tolopt.solver.size_bands.scopes import generate_scopes, settle_size_bands
from tolopt.util.budget import Clock, OutOfTime, compute_gap
from tolopt.util.matrix import Floats
from tolopt.util.text import drop_float_error

_MOST_LINKS_TO_SHORTEN = 60  # shortening the tolerances takes up to two more solves
_COST_OF_SHORTENING = 2e-7  # the share by which it may raise the cost: well inside the proven gap
_FEW_FIGURES, _MANY_FIGURES = 4, 8
# How near a tolerance must be to a number of so many figures to be taken for it.
_NEARLY_EXACT = {_FEW_FIGURES: 1e-5, _MANY_FIGURES: 1e-10}
_FLOAT_ERROR = 1e-9


@dataclass(frozen=True)
class Allocation:
    """An allocation is what a stage of the solver found: the sizes, and a bound on their cost."""

    ending: Literal["solved", "infeasible", "timeout"]
    verdict: Verdict | None = None
    """The sizes with their recheck, or None if there is no answer."""
    bound: float = -np.inf
    """No valid answer costs less than this."""
    target: float = 0.0
    """The gap between cost and bound within which the answer counts as optimal."""
    prices: Callable[[], dict[str, float]] = dict
    """Works out what widening each chain would save."""
    solved: tuple[Program, Point] | None = None
    """The answer in the model's terms, unless the model only stood in for harder chains."""
    least_stock: bool = False
    """The bound leaves out the size bands that only added stock would reach."""
    ranges: Callable[[float, Sequence[tuple[str, str]]], Ranges | None] | None = None
    """Works out how far some tolerances and free fields can go without passing a given cost."""
    unbounded: tuple[str, ...] = ()
    """The links of nonlinear chains whose open range leaves the answer without a bound."""
    loosely_bounded: tuple[str, ...] = ()
    """The chains whose promise on risk the bound may cover only in part."""
    is_unproven: bool = False
    """It is `infeasible` because the tightest sizes fail and a search found no others."""
    expansion: ExpandedAssembly | None = None
    """For an assembly, the plain links and chains that the verdict speaks of."""
    rounded: Network | None = None
    """The network with the shop numbers that the answer keeps to, if it keeps to any."""
    notes: tuple[str, ...] = ()
    """What the user should know of how the answer was found."""


class Compiled(NamedTuple):
    """A compiled network: its model as arrays, and what is needed to read sizes off a point."""

    network: Network
    program: Program
    menus: dict[str, Menu]

    @classmethod
    def of(cls, network: Network) -> "Compiled":
        """State a linear network as a Pyomo model, and compile that."""
        model = formulate(network)
        return cls(network, compile_model(model), model.facts.menus)

    def sizes(self, point: Point, *, tidy: bool = True) -> Sizes:
        """Return every link's size at a point. `tidy` takes float error out of the numbers."""
        reader = _SizeReader(self, point, tidy=tidy)
        return {name: reader.read_size(link) for name, link in self.network.links.items()}


def allocate(network: Network, clock: Clock) -> Allocation:
    """Find the cheapest sizes for a linear network, and recheck them as they will be printed.

    Raises `InputError` if nothing determines some tolerance or nominal.
    """
    try:
        for scope in generate_scopes(network, clock):
            compiled = Compiled.of(scope.network)
            existence.refuse_unbounded(compiled.program, clock)
            search = search_program(compiled.program, clock)
            if search.best.answer is not None:
                break
        else:
            return Allocation("infeasible")
    except OutOfTime:
        return Allocation("timeout")
    allocation = _recheck_best(network, compiled.menus, settle_size_bands(search, scope))
    ranges = partial(find_ranges_below, compiled.program, search.best.answer.tolerance, clock)
    return replace(allocation, least_stock=bool(scope.narrowed), ranges=ranges)


def has_nonlinear_chains(network: Network) -> bool:
    """Tell whether some chain that limits or costs anything has a nonlinear equation."""
    return any(chain.function and chain.counts for chain in network.chains.values())


def is_feasible(network: Network, clock: Clock) -> bool:
    """Tell whether any sizes meet every chain of a linear network, whatever they cost."""
    return existence.find_valid_point(Compiled.of(network).program, clock) is not None


def is_feasible_anywhere(network: Network, clock: Clock) -> bool:
    """Tell whether any sizes meet every chain, in any size band that the search would try."""
    return any(is_feasible(scope.network, clock) for scope in generate_scopes(network, clock))


def find_tightest_sizes(network: Network, clock: Clock) -> Sizes:
    """Return every link at its tightest, placed as well as it can be. Limits may be broken."""
    compiled = Compiled.of(network)
    return compiled.sizes(existence.make_tightest_point(compiled.program, clock))


def _recheck_best(network: Network, menus: dict[str, Menu], search: Search) -> Allocation:
    """Turn a search's best point into the tidiest sizes that pass the recheck."""
    program, best, clock = search.program, search.best, search.clock.quiet().with_grace()
    point = best.answer
    assert point is not None
    ran_away = program.open_ended & (point.tolerance > FARTHEST / 2 * program.guess)
    existence.refuse_undetermined([program.links[i] for i in np.flatnonzero(ran_away)], [])
    compiled, stack = Compiled(network, program, menus), Stack(network)
    for candidate, tidy in _list_printable_points(search, point, clock):
        verdict = recheck(network, compiled.sizes(candidate, tidy=tidy), stack)
        if verdict is not None and not verdict.broken:
            return Allocation(
                "solved",
                verdict,
                bound=best.bound,
                target=best.target,
                prices=partial(_price_chains, network, search, point),
                solved=(program, point),
            )
    raise ArithmeticError("the allocation failed its recheck, so it is withheld")


def _price_chains(network: Network, search: Search, point: Point) -> dict[str, float]:
    """Work out what widening each chain would save, with the processes held and no rounding."""
    held, clock = search.program.holding(point.piece), search.clock.quiet().with_grace()
    optimum, pieces = search.recall(point.piece), held.pieces
    was_unrounded = np.allclose(
        [pieces.first, pieces.last], [pieces.least, pieces.most], rtol=_FLOAT_ERROR, atol=0
    )
    if optimum is None or not was_unrounded:
        try:
            optimum = find_convex_optimum(held.unrounded(), clock, point)
        except OutOfTime:
            return {}
    return (
        {}
        if optimum is None
        else compute_chain_prices(held.unrounded(), optimum, clock, network.chains)
    )


def _list_printable_points(
    search: Search, point: Point, clock: Clock
) -> Iterator[tuple[Point, bool]]:
    """Yield ways to print an answer, from the shortest decimals to the numbers exactly as found.

    Each is a point with its nominals placed, and whether to take float error out of its numbers.
    """
    program = search.program.within(point.piece)
    if not program.resolution and len(program.links) <= _MOST_LINKS_TO_SHORTEN:
        pieces = program.pieces[point.piece]
        for figures in (_FEW_FIGURES, _MANY_FIGURES):
            tolerance = np.clip(_shorten(point.tolerance, figures), pieces.first, pieces.last)
            short = Point(point.piece, tolerance, place_nominals(program, tolerance, clock))
            extra_cost = compute_gap(program.cost(short), search.best.cost)
            if extra_cost <= _COST_OF_SHORTENING and program.holds(short):
                yield short, True
    placed = point._replace(move=place_nominals(program, point.tolerance, clock, point.move))
    yield placed, True
    yield placed, False
    yield point, False


def _shorten(tolerance: Floats, figures: int) -> Floats:
    """Round to so many figures where that is all but exact, and otherwise down to eight."""
    unit = 10.0 ** (np.floor(np.log10(tolerance)) + 1 - figures)
    nearest = np.round(tolerance / unit) * unit
    fine_unit = unit * 10.0 ** (figures - _MANY_FIGURES)
    is_near = np.abs(nearest - tolerance) <= _NEARLY_EXACT[figures] * tolerance
    return np.where(is_near, nearest, np.floor(tolerance / fine_unit) * fine_unit)


class _SizeReader:
    """Reads each link's nominal, deviations and process off a point of the program."""

    def __init__(self, compiled: Compiled, point: Point, *, tidy: bool) -> None:
        self.network, program, menus = compiled
        self.tidy = tidy
        self.widths = dict(zip(program.links, point.tolerance.tolist(), strict=True))
        chosen = zip(program.links, program.pieces.index[point.piece].tolist(), strict=True)
        self.offers = {name: menus[name][index].offer for name, index in chosen}
        positions = (program.origin + point.move).tolist()
        self.positions = dict(zip(program.positions, positions, strict=True))

    def read_size(self, link: ResolvedLink) -> Size:
        """Return the size of one link."""
        width = self.widths.get(link.leader, link.written or 0.0)
        offer = self.offers.get(link.leader)
        upper, lower = self._read_deviations(link, width, offer)
        nominal = self._read_nominal(link, width, offer)
        return Size(nominal, upper, lower, offer if link.offers and not link.edge else None)

    def _read_nominal(self, link: ResolvedLink, width: float, offer: Offer | None) -> float | None:
        solved = self.positions.get((link.nominal_leader, "nominal"))
        if link.nominal is not None or solved is None:
            return link.nominal
        nominal = self._print(solved, max(width, abs(self.network.estimates[link.nominal_leader])))
        if offer and offer.band is not None and link.nominal_leader == link.leader:
            low, high = offer.band
            return min(max(nominal, low), high)  # HiGHS may leave it a hair outside its band
        return nominal

    def _read_deviations(
        self, link: ResolvedLink, width: float, offer: Offer | None
    ) -> tuple[float, float]:
        if link.free:
            lower = self.positions[link.field_owner, "lower"]
            return self._print(lower + width, width), self._print(lower, width)
        # A tolerance written as a grade has another width in another size band.
        is_as_written = offer is None or offer.band is None or width == link.written
        if link.fixed and link.deviations and is_as_written:
            return link.deviations
        upper = self._print(link.anchor + link.above * width, width)
        return upper, self._print(link.anchor + (link.above - 1) * width, width)

    def _print(self, value: float, beside: float) -> float:
        """Take out the float error of a value that was worked out from numbers like `beside`."""
        if self.tidy:
            return drop_float_error(value, max(beside, self.network.resolution))
        return value + 0.0  # adding zero turns −0.0 into 0.0
