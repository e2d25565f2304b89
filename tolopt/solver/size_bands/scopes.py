"""Decides among which size bands the model may choose, and keeps it from adding stock to do so.

A one-sided chain whose slack nothing else bounds is a stock: its nominals could run through every
band of the tables. They get only the bands that they reach with the stock on its limit.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import pairwise

import numpy as np

from tolopt.resolve.bands import Bands, around, choosing, every_band, spanning
from tolopt.resolve.network import Network
from tolopt.resolve.shop_numbers import position_step
from tolopt.solver.discrete.by_parts import searched
from tolopt.solver.discrete.search import Search
from tolopt.solver.feasibility.existence import find_valid, lacks_a_width, refuse_unbounded
from tolopt.solver.feasibility.placing import limit_weights, place
from tolopt.solver.highs import driver as highs
from tolopt.solver.highs.assembly import Assembly
from tolopt.solver.model.compiling import compile_model
from tolopt.solver.model.formulation import formulate
from tolopt.solver.model.program import Program
from tolopt.solver.size_bands.nominal_ranges import Rows, reachable
from tolopt.util.budget import Clock, OutOfTime, gap_between
from tolopt.util.matrix import Floats


@dataclass(frozen=True)
class Scope:
    """A network with some bands to choose from."""

    network: Network
    narrowed: frozenset[str] = frozenset()
    """The links that could reach more bands if stock were added."""
    stock: np.ndarray = field(default_factory=lambda: np.zeros(0, dtype=bool))
    """Which limits are those of stocks."""


def scopes(network: Network, clock: Clock) -> Iterator[Scope]:
    """Ever wider scopes. If none of them has an answer, none exists."""
    if not network.reads_at_solved_sizes:
        yield Scope(network)
        return
    bands = every_band(network, clock.memory)
    if not all(bands.values()):
        return
    program = _at_the_estimates(network, bands)
    if lacks_a_width(program):
        return
    refuse_unbounded(program, clock)
    rows, stock = Rows.of(program), _stock_rows(program, clock)
    if (anywhere := reachable(program, rows, bands, clock, by_lp=not stock.any())) is None:
        return
    if not stock.any():
        yield Scope(choosing(network, anywhere))
        return

    def scope(kept: dict[str, Bands]) -> Scope:
        narrowed = frozenset(name for name in kept if len(kept[name]) < len(anywhere[name]))
        return Scope(choosing(network, kept), narrowed, stock)

    move = place(program, program.guess, clock)
    on_limits = _with_least_stock(network, program, rows, stock, move)
    resting = _nominals(program, move)
    kept = reachable(program, on_limits, anywhere, clock) or {
        name: around(own, resting[name], resting[name]) for name, own in anywhere.items()
    }
    yield scope(kept)
    if any(link.numbers for link in network.links.values()):
        return  # finer numbers are tried first
    # Rather than call a part impossible, let it have the stock that takes it into another band.
    possible = reachable(program, rows, anywhere, clock)
    if not possible or not find_valid(compile_model(formulate(spanning(network, possible))), clock):
        return
    for further in (1, 3, max(map(len, possible.values()))):
        ends = {name: (min(own)[0], max(own)[1]) for name, own in kept.items()}
        wider = {name: around(own, *ends[name], further) for name, own in possible.items()}
        if any(wider[name].keys() - kept[name].keys() for name in kept):
            yield scope(kept := wider)


def _at_the_estimates(network: Network, bands: dict[str, Bands]) -> Program:
    """The limits are the same in every band, so any one will do to state them."""
    at = network.estimates
    one = {name: around(own, at[name], at[name]) for name, own in bands.items()}
    return compile_model(formulate(choosing(network, one).unrounded())).at_any_size()


def _nominals(program: Program, move: Floats) -> dict[str, float]:
    positions = zip(program.positions, (program.origin + move).tolist(), strict=True)
    return {name: value for (name, kind), value in positions if kind == "nominal"}


def _stock_rows(program: Program, clock: Clock) -> np.ndarray:
    """The one-sided limits that some endless move of the nominals leaves ever further behind."""
    sides = [chain for chain, side in program.limits if side != "tolerance"]
    two_sided = {chain for chain, same in pairwise(sides) if chain == same}
    one_sided = np.array([chain not in two_sided for chain, _ in program.limits], dtype=bool)
    moved = program.by_move.has_entries
    stock = one_sided & moved & (program.aims == "near")
    if (one_sided & moved & (program.aims == "on")).any():
        firm = np.flatnonzero(moved & ~program.yields)
        model, matrix = Assembly(), program.by_move[firm]
        sizes = abs(matrix) @ np.ones(len(program.origin))
        rows = model.rows(sizes)
        model.put_matrix(rows, model.columns(np.ones(len(program.origin)), -np.inf), matrix)
        gains = model.columns(np.ones(len(firm)), high=1.0, cost=-1.0)
        model.put(rows, gains, sizes)
        if (values := highs.run(model.scaled(1.0, 0.0), clock).values) is None:
            raise OutOfTime
        stock[firm] = values[gains] > 0.5
    return stock


def _with_least_stock(
    network: Network, program: Program, rows: Rows, stock: np.ndarray, move: Floats
) -> Rows:
    """The stocks that these moves put on their limit stay there, but for rounding."""
    slack = -program.excess(program.guess, move)
    full = np.flatnonzero(stock & (slack <= 1e-6 * program.row_scales(program.guess)))
    steps = [_coarsest_step(network, name) for name, _ in program.positions]
    more = program.sizes[1] @ np.array(steps)
    more += program.by_texture @ np.maximum.reduceat(program.pieces.texture, program.starts)
    return rows.filled(full, np.maximum(slack[full], 0) + more[full])


def _coarsest_step(network: Network, name: str) -> float:
    link = network.links[name]
    loosest = link.written if link.fixed else max(offer.loosest for offer in link.offers)
    width = min(2 * (loosest or 0.0), 1e6 * network.resolution)  # the next band up is no wider
    return max(position_step(link, o, width, network.resolution) for o in link.offers or (None,))


def settled(search: Search, scope: Scope) -> Search:
    """Moves each nominal back to the band where its aims put it, unless another saves money.

    A saving does not count if it takes added stock. The bound then narrows with the search.
    """
    placings = _Placings(search)
    for by_rule in (True, False):
        tried = set[int]()
        while search.clock.left:
            placings = placings if placings.search is search else _Placings(search)
            if (back := _displaced(placings, scope, tried, by_rule=by_rule)) is None:
                break
            link, kept = back
            tried.add(link)
            try:
                other = searched(search.program.offering(kept), search.clock.quiet())
            except OutOfTime:
                return search
            if other.best.answer is not None and by_rule:
                search = other
            elif gap_between(other.best.cost, search.best.cost) <= 1e-7:
                wider = replace(other.best, bound=search.best.bound, target=search.best.target)
                search = replace(other, best=wider)
    return search


@dataclass(frozen=True)
class _Placings:
    search: Search

    @cached_property
    def moves(self) -> tuple[Floats, Floats]:
        """The answer's, within its size bands and let go from them."""
        point, clock = self.search.best.answer, self.search.clock
        assert point is not None
        program = self.search.program.within(point.piece)
        held = place(program, point.tolerance, clock, point.move)
        return held, place(program.at_any_size(), point.tolerance, clock, held)


def _displaced(
    placings: _Placings, scope: Scope, tried: set[int], *, by_rule: bool
) -> tuple[int, np.ndarray] | None:
    """A link that its band holds away from its aims, and the pieces left if it is let go."""
    program, point = placings.search.program, placings.search.best.answer
    pieces = program.pieces
    if point is None or (by_rule and not scope.narrowed):
        return None
    elsewhere = pieces.band[:, 0] != pieces.band[point.piece[pieces.owner], 0]
    if not elsewhere.any():
        return None
    free, (held, let_go) = program.at_any_size(), placings.moves
    if by_rule:
        added = (limit_weights(free.aims) * scope.stock) @ (free.by_move @ (let_go - held))
        if added <= 1e-2 * program.resolution + 1e-9 * np.median(point.tolerance):
            return None
    nominals = _nominals(program, let_go)
    for link in sorted(set(program.banded.tolist()) - tried):
        name, own = program.links[link], pieces.owner == link
        float_error = 1e-12 * abs(nominals[name])
        there = (pieces.band[:, 0] - float_error <= nominals[name]) & (
            nominals[name] <= pieces.band[:, 1] + float_error
        )
        if (own & there & elsewhere).any() and (name in scope.narrowed or not by_rule):
            return link, ~own | there
    return None
