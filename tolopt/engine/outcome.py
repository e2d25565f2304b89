"""From a verdict to the result that the user sees."""

from collections.abc import Callable, Sequence
from functools import partial
from threading import Event
from typing import Any, TypeVar

from tolopt.analysis.simulation import simulate, simulation_warnings
from tolopt.analysis.verdict import Verdict
from tolopt.engine.answer import filled_in
from tolopt.engine.remarks import notes_on, warnings_on
from tolopt.network.model import Dimension, Network, Sizes
from tolopt.network.resolve import resolve
from tolopt.problem.base import Attached
from tolopt.problem.problem import Problem
from tolopt.problem.result import Result, Status

T = TypeVar("T")
_MOST_LOOK_UPS = 6


def with_settled_sizes(
    problem: Problem,
    attempt: Callable[[Network], tuple[T, Sizes | None]],
    rough: Callable[[Network], Sizes | None] | None = None,
) -> T:
    """Repeats the attempt until each solved nominal lies in the size band that was read for it.

    A nominal that keeps crossing a band's edge is read in the larger band, whose limits the
    process holds on either side. `rough` is a quicker way to the first sizes.
    """
    network, sizes = resolve(problem), dict[str, float]()
    if not any(link.sized_by_nominal for link in network.links.values()):
        return attempt(network)[0]

    def read_at(found: Sizes, *, upwards: bool) -> Network:
        for name, link in network.links.items():
            if name in network.estimates and (size := abs(found[name].nominal or 0.0)):
                sizes[name] = max(size, link.size or 0.0) if upwards else size
        return resolve(problem, sizes)

    if rough is not None and (found := rough(network)) is not None:
        network = read_at(found, upwards=False)
    for turn in range(_MOST_LOOK_UPS):
        outcome, found = attempt(network)
        if found is None:
            break
        again = read_at(found, upwards=turn > 1)
        if all(_same_tables(link, again.links[name]) for name, link in network.links.items()):
            break
        network = again
    return outcome


def _same_tables(one: Dimension, other: Dimension) -> bool:
    return (one.offers, one.widths, one.written) == (other.offers, other.widths, other.written)


def result_of(
    status: Status,
    verdict: Verdict,
    prices: dict[str, float] | None = None,
    notes: Sequence[str] = (),
    **keys: Any,
) -> Result:
    problem = verdict.network.problem
    result = Result(
        status=status,
        cost=verdict.cost,
        title=problem.title,
        unit=problem.unit,
        links=verdict.link_results(),
        chains=verdict.chain_results(prices),
        setup_costs=verdict.setup_costs,
        warnings=warnings_on(verdict),
        notes=[*notes, *notes_on(verdict, solved=prices is not None)],
        **keys,
    )
    result._verdict = Attached(verdict)
    result._answer = Attached(partial(filled_in, verdict))
    return result


def with_simulation(result: Result, samples: int, seed: int, stop: Event | None) -> Result:
    verdict = result._verdict.value
    if not samples or verdict is None:
        return result
    simulation = simulate(verdict, samples, seed, stop)
    warnings = [*result.warnings, *simulation_warnings(verdict, simulation)]
    notes = list(result.notes)
    if any(
        found.reject_rate and result.chains[name].ok and result.chains[name].t is None
        for name, found in simulation.chains.items()
    ):
        notes.append(
            "Simulated sizes are not inspected: a normal law's tails leave the tolerance field, so "
            "a worst-case chain that holds can still show a few rejects."
        )
    return result.model_copy(
        update={"simulation": simulation, "warnings": warnings, "notes": notes}
    )
