"""Says why a `chains` problem has no answer.

`explain` works on linear networks with fixed tables. So a harder network is first replaced by such
a one, made at its tightest sizes, that has no answer either.
"""

from contextlib import suppress
from dataclasses import replace

from tolopt.analysis.assembly.verdict import restate_verdict
from tolopt.analysis.verdict import judge_sizes
from tolopt.explain.conflict import explain_conflict
from tolopt.explain.curvature import build_curved_clashes
from tolopt.explain.probes import is_feasible
from tolopt.kinds.chains.remarks import note_sampled_chains
from tolopt.resolve.assembly.expansion import expand_assembly
from tolopt.resolve.bands import (
    freeze_tables,
    list_size_bands,
    offer_band_choices,
    select_bands_around,
)
from tolopt.resolve.network import Network
from tolopt.schema.result import Conflict
from tolopt.solver.allocation import has_nonlinear_chains
from tolopt.solver.model.menus import list_links_without_widths
from tolopt.solver.nonlinear.stand_ins import place_at_tightest
from tolopt.util.budget import Clock, OutOfTime
from tolopt.util.errors import InputError

_SECONDS_TO_EXPLAIN = 3.0  # allowed however short the time limit is


def diagnose(network: Network, clock: Clock) -> tuple[Conflict, list[str]]:
    """Return the clashes of a network that has no answer, and notes on how far they were traced."""
    clock = replace(clock, seconds=max(clock.seconds, clock.spent + _SECONDS_TO_EXPLAIN))
    is_nonlinear = has_nonlinear_chains(network)
    if list_links_without_widths(network) or not (is_nonlinear or network.reads_at_solved_sizes):
        return explain_conflict(freeze_tables(network), clock)
    linear, nominals, notes = freeze_tables(network), network.estimates, list[str]()
    with suppress(InputError, OutOfTime):
        expansion = expand_assembly(network)
        linearised, sizes = place_at_tightest(expansion.network, clock)
        linear = _adopt_stand_ins(network, linearised)
        if list_links_without_widths(linear):
            return explain_conflict(linear, clock)
        nominals = {name: sizes[name].nominal or size for name, size in nominals.items()}
        with_tables = replace(expansion.network, links=linearised.links)
        tightest = restate_verdict(expansion, judge_sizes(with_tables, sizes))
        notes = note_sampled_chains(tightest)
        broken_functions = [name for name in tightest.broken if name in tightest.true]
        undefined = [name for name in broken_functions if not tightest.true[name].has_value]
        # If the linear stand-ins can be met, the clash lies in the functions' curvature.
        if undefined or (is_nonlinear and tightest.broken and is_feasible(linear, clock)):
            return Conflict.of(build_curved_clashes(tightest, undefined or tightest.broken)), notes
    with suppress(OutOfTime):
        if network.reads_at_solved_sizes and is_feasible(linear, clock):
            # The tables as read at those sizes hide the clash, so it lies between size bands.
            nearby = {
                name: select_bands_around(bands, nominals[name], nominals[name], 1)
                for name, bands in list_size_bands(network, clock.memory).items()
            }
            linear = offer_band_choices(linear, nearby)
    conflict, more_notes = explain_conflict(linear, clock)
    return conflict, more_notes + notes


def _adopt_stand_ins(network: Network, linearised: Network) -> Network:
    """Give an assembly the tables and the linear stand-ins of its expansion at 20 °C."""
    if network.features is None:
        return linearised
    links = [linearised.links[name] for name in network.links if name not in network.features.shims]
    chains = []
    for name, chain in network.chains.items():
        if chain.function is not None:
            line = linearised.chains[name]
            chains.append(
                chain._replace(
                    terms=line.terms, constant=line.constant, extra_spread=line.extra_spread
                )
            )
    return network.with_links(*links).with_chains(*chains)
