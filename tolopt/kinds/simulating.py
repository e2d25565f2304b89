"""Adds a simulation to a result, with what it assumes and where it contradicts the verdict."""

import math
from collections.abc import Iterator
from threading import Event

from tolopt.analysis.simulation.tally import compute_wilson_interval, simulate
from tolopt.analysis.verdict import Verdict
from tolopt.kinds.result import Result, get_workings
from tolopt.resolve.network import ResolvedChain
from tolopt.schema.result import Simulation
from tolopt.schema.values import convert_t_to_risk
from tolopt.util.text import format_percent, join_names

_SURE_Z = 3.3  # a warning is given only if chance would cause it less than once in 2,000 times


def add_simulation(result: Result, samples: int, seed: int, stop: Event | None) -> Result:
    """The result with a simulation of this many parts, if it has sizes to make them to."""
    verdict = get_workings(result).verdict
    if not samples or verdict is None:
        return result
    simulation = simulate(verdict, samples, seed, stop, get_workings(result).inspectors)
    warnings = [*result.warnings, *_list_warnings(verdict, simulation)]
    notes = [*result.notes, *_list_notes(result, verdict, simulation)]
    return result.model_copy(
        update={"simulation": simulation, "warnings": warnings, "notes": notes}
    )


def _list_warnings(verdict: Verdict, simulation: Simulation) -> Iterator[str]:
    for name, found in simulation.chains.items():
        chain = verdict.network.chains[name]
        if found.undefined:
            share = format_percent(found.undefined / simulation.samples)
            yield f"{name} has no value in {share} of the samples; they count as rejects."
        if chain.stated_t is None or found.reject_rate is None:
            continue
        rejects, expected = (
            round(found.reject_rate * simulation.samples),
            _get_predicted_share(chain),
        )
        allowed = chain.promise.share if chain.promise else expected
        if compute_wilson_interval(rejects, simulation.samples, z=_SURE_Z)[0] <= allowed:
            continue
        if name in verdict.broken:
            cause = "It does not meet its limits."
        elif chain.promise is None:
            cause = "Its t promises no share of rejects. State a `risk`, which does."
        else:
            cause = "Do not trust its verdict: state a lower risk, or use the worst case."
        yield (
            f"{name} rejects {format_percent(found.reject_rate)} in simulation, clearly above the "
            f"stated risk of {format_percent(expected)}. {cause}"
        )


def _get_predicted_share(chain: ResolvedChain) -> float:
    """The share of rejects that the chain's target stands for under the normal law."""
    t = chain.stated_t or 0.0
    if chain.radial:
        return math.exp(-t * t / 2)
    # Only a plain risk in % counts a tail where there is no limit.
    has_one_limit = chain.tolerance is None and (chain.min is None or chain.max is None)
    return convert_t_to_risk(t) / (2 if chain.goal and has_one_limit else 1)


def _list_notes(result: Result, verdict: Verdict, simulation: Simulation) -> Iterator[str]:
    network, chains = verdict.network, result.chains
    rejecting = (name for name, found in simulation.chains.items() if found.reject_rate)
    if any(chains[name].ok and chains[name].t is None for name in rejecting):
        yield (
            "Simulated sizes are not inspected: a normal law's tails leave the tolerance field, so "
            "a worst-case chain that holds can still show a few rejects."
        )
    if get_workings(result).inspectors:
        yield (
            "The simulation machines each part through the route, as true circles and tilted "
            "planes. A cut that leaves a patch of the old surface counts as a reject."
        )
    entries = network.problem.links
    if loose := [name for name, link in entries.items() if link.float_of or link.shift_of]:
        yield (
            f"For {join_names(loose)}, the simulation takes each assembly's real play, to both "
            "ends."
        )
    if shims := [name for name, link in entries.items() if link.shim]:
        yield (
            f"The simulation picks {join_names(shims)} from the printed table. A space that is in "
            "no row of it counts as a reject."
        )
    if held := [n for n, link in network.links.items() if link.worst_case and n not in loose]:
        yield (
            f"The simulation does not draw the `worst_case` {join_names(held)}. For each chain, "
            "such a link stands at the end of its field that is nearer to breaking a limit."
        )
    if drifting := [name for name, link in network.links.items() if link.drift]:
        yield f"The simulation takes the mean of {join_names(drifting)} at its worse drift."
    if inflated := [name for name, chain in network.chains.items() if chain.inflation != 1]:
        yield f"The simulation leaves out the `inflation` of {join_names(inflated)}."
