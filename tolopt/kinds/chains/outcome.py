"""The outcome of solving or checking one case, and the result that the user sees of it."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

from tolopt.analysis.verdict import Verdict
from tolopt.kinds.chains.answer import fill_in_answer
from tolopt.kinds.chains.remarks import list_notes, list_warnings
from tolopt.kinds.result import Result, add_workings, get_workings
from tolopt.schema.costs import NEUTRAL_COST
from tolopt.schema.result import Status


@dataclass(frozen=True)
class Outcome:
    """An outcome is what a search needs to know of one case: its status, cost and bound.

    A search solves many cases and keeps one. So the result is not built until `brief` or `full` is
    called.
    """

    status: Status
    brief: Callable[[], Result]
    """Builds the result without the chains' prices and the savings."""
    full: Callable[[], Result]
    """Builds the whole result."""
    cost: float | None = None
    bound: float = -math.inf
    verdict: Callable[[], Verdict] | None = None
    """Gives the judged sizes, if the case has any."""

    @property
    def is_valid(self) -> bool:
        """Whether the case has sizes that meet every requirement."""
        return self.status in ("optimal", "feasible", "pass")

    @classmethod
    def of(cls, result: Result) -> "Outcome":
        """Wrap a finished result. Nothing is left to choose, so its cost is also its bound."""
        verdict = get_workings(result).verdict
        return cls(
            status=result.status,
            brief=lambda: result,
            full=lambda: result,
            cost=result.cost,
            bound=-math.inf if result.cost is None else result.cost,
            verdict=None if verdict is None else lambda: verdict,
        )


def build_result(
    status: Status,
    verdict: Verdict,
    prices: dict[str, float] | None = None,
    notes: Sequence[str] = (),
    **fields: Any,
) -> Result:
    """Build the result for judged sizes, with its warnings and notes.

    `prices` is None for a check. `fields` are further fields of the `Result`.
    """
    problem = verdict.network.problem
    offers = (size.offer for size in verdict.sizes.values() if size.offer)
    result = Result(
        status=status,
        cost=verdict.cost,
        estimated=any(offer.estimated or offer.cost is NEUTRAL_COST for offer in offers),
        title=problem.title,
        unit=problem.unit,
        links=verdict.build_link_results(),
        chains=verdict.build_chain_results(prices),
        setup_costs=verdict.setup_costs,
        warnings=list_warnings(verdict),
        notes=[*notes, *list_notes(verdict, solved=prices is not None)],
        **fields,
    )
    return add_workings(result, verdict=verdict, fill_in=partial(fill_in_answer, verdict))
