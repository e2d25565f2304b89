"""Says why a problem has no answer, by way of a linear network that has none either."""

from contextlib import suppress
from dataclasses import replace

from tolopt.analysis.assembly.verdict import as_stated
from tolopt.analysis.verdict import verdict_on
from tolopt.explain.conflict import explain
from tolopt.explain.curvature import curved_clashes
from tolopt.explain.probes import is_feasible
from tolopt.kinds.chains.remarks import folded_notes
from tolopt.resolve.assembly.expansion import expanded
from tolopt.resolve.bands import around, choosing, every_band, frozen
from tolopt.resolve.network import Network
from tolopt.schema.result import Conflict
from tolopt.solver.model.menus import without_widths
from tolopt.solver.nonlinear.stand_ins import at_rest
from tolopt.util.budget import Clock, OutOfTime
from tolopt.util.errors import InputError

_TO_EXPLAIN = 3.0  # seconds to say why there is no answer, however short the time limit


def why_not(network: Network, clock: Clock) -> tuple[Conflict, list[str]]:
    """The conflict, and notes on how far it was worked out."""
    clock = replace(clock, seconds=max(clock.seconds, clock.spent + _TO_EXPLAIN))
    is_curved = any(chain.function and chain.counts for chain in network.chains.values())
    if without_widths(network) or not (is_curved or network.reads_at_solved_sizes):
        return explain(frozen(network), clock)
    linear, nominals, notes = frozen(network), network.estimates, list[str]()
    with suppress(InputError, OutOfTime):
        found = expanded(network)
        rested, sizes = at_rest(found.network, clock)
        linear = _in_own_terms(network, rested)
        if without_widths(linear):
            return explain(linear, clock)
        nominals = {name: sizes[name].nominal or size for name, size in nominals.items()}
        tightest = as_stated(found, verdict_on(replace(found.network, links=rested.links), sizes))
        notes = folded_notes(tightest)
        undefined = [name for name in tightest.broken if name in tightest.true]
        undefined = [name for name in undefined if not tightest.true[name].has_value]
        if undefined or (is_curved and tightest.broken and is_feasible(linear, clock)):
            return Conflict.of(curved_clashes(tightest, undefined or tightest.broken)), notes
    with suppress(OutOfTime):
        if network.reads_at_solved_sizes and is_feasible(linear, clock):
            # The tables as read at rest hide the clash, so it lies between neighbouring bands.
            bands = every_band(network, clock.memory).items()
            near = {name: around(own, nominals[name], nominals[name], 1) for name, own in bands}
            linear = choosing(linear, near)
    conflict, more = explain(linear, clock)
    return conflict, more + notes


def _in_own_terms(network: Network, rested: Network) -> Network:
    """An assembly takes over the tables and the stand-ins of its expansion at 20 °C."""
    if network.features is None:
        return rested
    shims = network.features.shims
    links = (rested.links[name] for name in network.links if name not in shims)
    chains = (
        chain._replace(terms=own.terms, constant=own.constant, extra_spread=own.extra_spread)
        for name, chain in network.chains.items()
        if chain.function is not None and (own := rested.chains[name])
    )
    return network.with_links(*links).with_chains(*chains)
