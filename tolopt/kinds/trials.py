"""Tries remedies on the user's own problem, just as the user would apply them."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from tolopt.kinds.derived.planner import RemedyOutcome, Runner
from tolopt.kinds.registry import AnyProblem, find_outcome
from tolopt.kinds.result import Result
from tolopt.resolve.changes import apply_path_changes
from tolopt.schema.base import to_plain_data
from tolopt.schema.result import Conflict, Remedy, describe_remedy_failure
from tolopt.util.budget import compute_gap
from tolopt.util.errors import InputError

_SOUGHT_GAP, _SHOWN_GAP = 0.02, 0.025  # a cost further from its bound than this is left out


class Trials:
    """Solves a problem with each set of changes that is asked about, and remembers the outcomes."""

    def __init__(self, problem: AnyProblem, run: Runner) -> None:
        self.problem = problem
        self.run = replace(run, clock=replace(run.clock.quiet(), gap=_SOUGHT_GAP, effort="usual"))
        self.tried: dict[str, RemedyOutcome] = {}
        self.failures: dict[str, None] = {}
        """Notes on the trials that crashed, in order and without repeats."""

    def __call__(self, changes: Mapping[str, Any]) -> RemedyOutcome:
        """Return whether these changes cure the problem, and what its answer would then cost."""
        key = repr(changes)
        if key not in self.tried:
            try:
                self.tried[key] = self._solve(changes)
            except InputError:  # the changed problem has a fault of its own, which it will name
                self.tried[key] = RemedyOutcome(None)
            except Exception as error:  # the diagnosis stands, whatever became of a remedy
                self.tried[key] = RemedyOutcome(None)
                self.failures[describe_remedy_failure(error)] = None
        return self.tried[key]

    def _solve(self, changes: Mapping[str, Any]) -> RemedyOutcome:
        if not self.run.clock.left:
            return RemedyOutcome(None)
        other = type(self.problem)(**apply_path_changes(to_plain_data(self.problem), changes))
        outcome = find_outcome(other, self.run)
        if outcome.cost is None:
            return RemedyOutcome(None if outcome.status == "timeout" else False)
        is_close = compute_gap(outcome.cost, outcome.bound) <= _SHOWN_GAP
        return RemedyOutcome(True, outcome.cost if is_close else None)

    def cost_remedies(self, result: Result) -> Result:
        """Put a cost on each remedy of a result, drop those that fail, and sort them by cost.

        That is done only where there is a single clash. With more, no remedy cures on its own.
        """
        if result.conflict is None:
            return result
        clashes = result.conflict.clashes
        if len(clashes) == 1:
            tried = ((remedy, self(remedy.changes)) for remedy in clashes[0].remedies)
            remedies = [
                remedy.model_copy(update={"cost": trial.cost})
                for remedy, trial in tried
                if trial.cures is not False
            ]
            remedies.sort(key=_rank_by_cost)
            clashes = [clashes[0].model_copy(update={"remedies": remedies})]
        notes = [*result.notes, *self.failures]
        return result.model_copy(update={"conflict": Conflict.of(clashes), "notes": notes})


def _rank_by_cost(remedy: Remedy) -> float:
    """Return the key that sorts remedies by cost, with those that have none last."""
    return math.inf if remedy.cost is None else remedy.cost
