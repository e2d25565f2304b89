"""Decide among which size bands the model may choose, and keep it from adding stock to do so.

A *stock* is a one-sided chain whose slack nothing else bounds, such as the least material that a
cut must remove. Its nominals could run through every band of the tables, and the model would add
material just to reach a band whose tolerances are cheaper. So they get only the bands that they
reach with the stock on its limit. Further bands are offered only if those hold no answer.
"""

import logging
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import pairwise

import numpy as np

from tolopt.resolve.bands import (
    Bands,
    list_size_bands,
    offer_band_choices,
    relax_band_choices,
    select_bands_around,
)
from tolopt.resolve.network import Network
from tolopt.resolve.shop_numbers import compute_position_step
from tolopt.solver.discrete.decomposition import search_program
from tolopt.solver.discrete.search import Search
from tolopt.solver.feasibility.existence import (
    find_valid_point,
    has_link_without_width,
    refuse_unbounded,
)
from tolopt.solver.feasibility.placing import place_nominals, weigh_limits
from tolopt.solver.highs import driver as highs
from tolopt.solver.highs.assembly import ModelBuilder
from tolopt.solver.model.compiling import compile_model
from tolopt.solver.model.formulation import formulate
from tolopt.solver.model.program import Program
from tolopt.solver.size_bands.nominal_ranges import LinearLimits, find_reachable_bands
from tolopt.util.budget import Clock, OutOfTime, compute_gap
from tolopt.util.matrix import Floats

logger = logging.getLogger(__name__)

_ON_LIMIT = 1e-6  # of a row's scale: less slack than this is the LP's imprecision
_SAME_COST = 1e-7  # a relative difference in cost that is far within any gap sought
_LENGTH_ERROR = 1e-9  # of a typical tolerance: less added stock than this is float error
_EDGE_ERROR = 1e-12  # of a nominal: this far outside a band's edge is float error


@dataclass(frozen=True)
class Scope:
    """The size bands that one search may choose from, as a network that offers just those."""

    network: Network
    narrowed: frozenset[str] = frozenset()
    """The links that could reach more bands if stock were added."""
    stock: np.ndarray = field(default_factory=lambda: np.zeros(0, dtype=bool))
    """Which limits are those of stocks."""


def generate_scopes(network: Network, clock: Clock) -> Iterator[Scope]:
    """Yield ever wider scopes, for the caller to search until one has an answer.

    If none of them has an answer, none exists. The exception is a network with shop numbers and
    stocks, which gets only its first scope, because finer numbers are tried before more stock.

    Raises InputError if a size is unbounded, and OutOfTime if the time runs out.
    """
    if not network.reads_at_solved_sizes:
        yield Scope(network)
        return
    bands = list_size_bands(network, clock.memory)
    if not all(bands.values()):
        return
    program = _compile_at_estimates(network, bands)
    if has_link_without_width(program):
        return
    refuse_unbounded(program, clock)
    rows, stock = LinearLimits.of(program), _find_stock_rows(program, clock)
    reachable = find_reachable_bands(program, rows, bands, clock, by_lp=not stock.any())
    if reachable is None:
        return
    if not stock.any():
        yield Scope(offer_band_choices(network, reachable))
        return

    def make_scope(kept: dict[str, Bands]) -> Scope:
        narrowed = frozenset(name for name in kept if len(kept[name]) < len(reachable[name]))
        return Scope(offer_band_choices(network, kept), narrowed, stock)

    move = place_nominals(program, program.guess, clock)
    on_limits = _hold_stocks_on_limits(network, program, rows, stock, move)
    kept = find_reachable_bands(program, on_limits, reachable, clock)
    if not kept:
        nominals = _compute_nominals(program, move)
        kept = {
            name: select_bands_around(reachable[name], nominals[name], nominals[name])
            for name in reachable
        }
    yield make_scope(kept)
    if any(link.numbers for link in network.links.values()):
        return
    # Rather than call a part impossible, let it have the stock that takes it into another band.
    possible = find_reachable_bands(program, rows, reachable, clock)
    if not possible or not find_valid_point(
        compile_model(formulate(relax_band_choices(network, possible))), clock
    ):
        return
    for further in (1, 3, max(map(len, possible.values()))):
        ends = {name: (min(kept[name])[0], max(kept[name])[1]) for name in kept}
        wider = {
            name: select_bands_around(possible[name], *ends[name], further) for name in possible
        }
        if any(wider[name].keys() - kept[name].keys() for name in kept):
            logger.debug("Allowing more stock, to reach %d further size bands each way", further)
            kept = wider
            yield make_scope(kept)


def _compile_at_estimates(network: Network, bands: dict[str, Bands]) -> Program:
    """Compile the unrounded program, without the rows that keep nominals in their bands.

    The chains' limits are the same in every band, so the band of each nominal's estimate will do.
    """
    estimates = network.estimates
    one_band = {
        name: select_bands_around(readings, estimates[name], estimates[name])
        for name, readings in bands.items()
    }
    return compile_model(
        formulate(offer_band_choices(network, one_band).unrounded())
    ).drop_size_bands()


def _compute_nominals(program: Program, move: Floats) -> dict[str, float]:
    """Return the value of each solved nominal after these moves, by link."""
    positions = zip(program.positions, (program.origin + move).tolist(), strict=True)
    return {name: value for (name, kind), value in positions if kind == "nominal"}


def _find_stock_rows(program: Program, clock: Clock) -> np.ndarray:
    """Mark the stocks: one-sided limits that an endless move of the nominals leaves behind.

    An LP looks for a direction that approaches no limit and gains slack in as many as it can.
    Chains whose aim gives way to others do not restrict it, and those that aim at a surplus always
    count as stocks.
    """
    sides = [chain for chain, side in program.limits if side != "tolerance"]
    two_sided = {chain for chain, same in pairwise(sides) if chain == same}
    one_sided = np.array([chain not in two_sided for chain, _ in program.limits], dtype=bool)
    moved = program.by_move.has_entries
    stock = one_sided & moved & (program.aims == "near")
    if (one_sided & moved & (program.aims == "on")).any():
        firm = np.flatnonzero(moved & ~program.yields)
        model, matrix = ModelBuilder(), program.by_move[firm]
        sizes = abs(matrix) @ np.ones(len(program.origin))
        rows = model.rows(sizes)
        model.put_matrix(rows, model.columns(np.ones(len(program.origin)), -np.inf), matrix)
        gains = model.columns(np.ones(len(firm)), high=1.0, cost=-1.0)
        model.put(rows, gains, sizes)
        values = highs.run(model.scaled(1.0, 0.0), clock).values
        if values is None:
            raise OutOfTime
        stock[firm] = values[gains] > 0.5
    return stock


def _hold_stocks_on_limits(
    network: Network, program: Program, rows: LinearLimits, stock: np.ndarray, move: Floats
) -> LinearLimits:
    """Return `rows` with the stocks that `move` puts on their limit required to stay there.

    They are allowed the slack that rounding the nominals and a rougher surface may need.
    """
    slack = -program.excess(program.guess, move)
    full = np.flatnonzero(stock & (slack <= _ON_LIMIT * program.compute_row_scales(program.guess)))
    steps = [_find_coarsest_step(network, name) for name, _ in program.positions]
    allowance = program.sizes[1] @ np.array(steps)
    allowance += program.by_texture @ np.maximum.reduceat(program.pieces.texture, program.starts)
    return rows.cap_slack(full, np.maximum(slack[full], 0) + allowance[full])


def _find_coarsest_step(network: Network, name: str) -> float:
    """Return the largest step to which a link's nominal might be rounded."""
    link = network.links[name]
    loosest = link.written if link.fixed else max(offer.loosest for offer in link.offers)
    width = min(2 * (loosest or 0.0), 1e6 * network.resolution)  # the next band up is no wider
    return max(
        compute_position_step(link, offer, width, network.resolution)
        for offer in link.offers or (None,)
    )


def settle_size_bands(search: Search, scope: Scope) -> Search:
    """Move each nominal back to the band where its aims put it, unless another band saves money.

    Each displaced link is searched again with only that band on offer. There are two passes. The
    first enforces the rule that no stock is added just to reach a band: it takes the new answer
    even if it is dearer, and with it the bound of the narrower search. The second breaks ties: it
    takes the new answer only if it costs no more, and keeps the bound.

    Returns the search that holds the final answer.
    """
    placings = _Placings(search)
    for enforces_rule in (True, False):
        tried = set[int]()
        while search.clock.left:
            if placings.search is not search:
                placings = _Placings(search)
            displaced = _find_displaced_link(placings, scope, tried, only_added_stock=enforces_rule)
            if displaced is None:
                break
            link, kept = displaced
            tried.add(link)
            try:
                retry = search_program(search.program.keep_pieces(kept), search.clock.quiet())
            except OutOfTime:
                return search
            if retry.best.answer is not None and enforces_rule:
                search = retry
            elif compute_gap(retry.best.cost, search.best.cost) <= _SAME_COST:
                best = replace(retry.best, bound=search.best.bound, target=search.best.target)
                search = replace(retry, best=best)
    return search


@dataclass(frozen=True)
class _Placings:
    """The two placings of a search's answer, which are worked out only if they are needed."""

    search: Search

    @cached_property
    def moves(self) -> tuple[Floats, Floats]:
        """The best moves within the answer's size bands, and the best if the bands are ignored."""
        point, clock = self.search.best.answer, self.search.clock
        assert point is not None
        program = self.search.program.within(point.piece)
        held = place_nominals(program, point.tolerance, clock, point.move)
        return held, place_nominals(program.drop_size_bands(), point.tolerance, clock, held)


def _find_displaced_link(
    placings: _Placings, scope: Scope, tried: set[int], *, only_added_stock: bool
) -> tuple[int, np.ndarray] | None:
    """Find a link, not yet `tried`, whose size band holds its nominal away from its aims.

    Returns the link, and a mask of the pieces that remain if it must be in the band where its aims
    would put it. `only_added_stock` looks only at the links that the scope narrowed, and only if
    the answer's bands add stock.
    """
    program, point = placings.search.program, placings.search.best.answer
    pieces = program.pieces
    if point is None or (only_added_stock and not scope.narrowed):
        return None
    in_other_band = pieces.band[:, 0] != pieces.band[point.piece[pieces.owner], 0]
    if not in_other_band.any():
        return None
    held_move, free_move = placings.moves
    if only_added_stock:
        free = program.drop_size_bands()
        weights = weigh_limits(free.aims) * scope.stock
        added = weights @ (free.by_move @ (free_move - held_move))
        if added <= 1e-2 * program.resolution + _LENGTH_ERROR * np.median(point.tolerance):
            return None
    nominals = _compute_nominals(program, free_move)
    for link in sorted(set(program.banded.tolist()) - tried):
        name, is_of_link = program.links[link], pieces.owner == link
        nominal = nominals[name]
        float_error = _EDGE_ERROR * abs(nominal)
        low, high = pieces.band[:, 0] - float_error, pieces.band[:, 1] + float_error
        in_aimed_band = (low <= nominal) & (nominal <= high)
        is_displaced = (is_of_link & in_aimed_band & in_other_band).any()
        if is_displaced and (name in scope.narrowed or not only_added_stock):
            return link, ~is_of_link | in_aimed_band
    return None
