"""From a verdict to the result that the user sees."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

from tolopt.analysis.verdict import Verdict
from tolopt.kinds.chains.answer import filled_in
from tolopt.kinds.chains.remarks import notes_on, warnings_on
from tolopt.kinds.result import Result
from tolopt.schema.base import Attached
from tolopt.schema.costs import NEUTRAL_COST
from tolopt.schema.result import Status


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
