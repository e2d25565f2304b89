"""From a verdict to the result that the user sees."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from threading import Event
from typing import Any

from tolopt.analysis.simulation import simulate, simulation_warnings
from tolopt.analysis.verdict import Verdict
from tolopt.engine.answer import filled_in
from tolopt.engine.remarks import notes_on, warnings_on
from tolopt.engine.result import Result
from tolopt.problem.base import Attached
from tolopt.problem.costs import NEUTRAL_COST
from tolopt.problem.result import Status
from tolopt.text import listing


@dataclass(frozen=True)
class Outcome:
    """What a search needs to know of a case. Only the one that it takes is worked out in full."""

    status: Status
    brief: Callable[[], Result]
    """Without the chains' prices and the comparisons."""
    full: Callable[[], Result]
    cost: float | None = None
    bound: float = -math.inf
    verdict: Callable[[], Verdict] | None = None

    @property
    def is_valid(self) -> bool:
        return self.status in ("optimal", "feasible", "pass")

    @classmethod
    def of(cls, result: Result) -> "Outcome":
        """For a result with nothing left to choose."""
        verdict, cost = result._verdict.value, result.cost
        bound = -math.inf if cost is None else cost
        judged = None if verdict is None else lambda: verdict
        return cls(result.status, lambda: result, lambda: result, cost, bound, judged)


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
        estimated=any(
            offer and (offer.estimated or offer.cost is NEUTRAL_COST)
            for *_, offer in verdict.sizes.values()
        ),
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
    entries = verdict.network.problem.links
    if loose := [name for name, link in entries.items() if link.float_of or link.shift_of]:
        notes.append(
            f"For {listing(loose)}, the simulation takes each assembly's real play, towards the "
            "nearer limit."
        )
    links = verdict.network.links
    if held := [name for name, link in links.items() if link.worst_case and name not in loose]:
        notes.append(
            f"The simulation does not draw the `worst_case` {listing(held)}. For each chain, such "
            "a link stands at the end of its field that is nearer to breaking a limit."
        )
    if drifting := [name for name, link in verdict.network.links.items() if link.drift]:
        notes.append(f"The simulation takes the mean of {listing(drifting)} at its worse drift.")
    if inflated := [name for name, chain in verdict.network.chains.items() if chain.inflation != 1]:
        notes.append(f"The simulation leaves out the `inflation` of {listing(inflated)}.")
    return result.model_copy(
        update={"simulation": simulation, "warnings": warnings, "notes": notes}
    )
