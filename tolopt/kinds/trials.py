"""Tries remedies on the user's own problem, just as the user would apply them."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from tolopt.kinds.derived.planner import Runner, Tried
from tolopt.kinds.registry import AnyProblem, decided
from tolopt.kinds.result import Result
from tolopt.resolve.changes import changed
from tolopt.schema.base import plain
from tolopt.schema.result import Conflict, Remedy, remedy_failed
from tolopt.util.budget import gap_between
from tolopt.util.errors import InputError

_SOUGHT_GAP, _SHOWN_GAP = 0.02, 0.025  # a cost further from its bound than this is left out


class Trials:
    def __init__(self, problem: AnyProblem, run: Runner) -> None:
        self.problem = problem
        self.run = replace(run, clock=replace(run.clock.quiet(), gap=_SOUGHT_GAP, effort="usual"))
        self.tried: dict[str, Tried] = {}
        self.failures: dict[str, None] = {}

    def __call__(self, changes: Mapping[str, Any]) -> Tried:
        if (key := repr(changes)) not in self.tried:
            try:
                self.tried[key] = self._solved(changes)
            except InputError:  # the changed problem has a fault of its own, which it will name
                self.tried[key] = Tried(None)
            except Exception as error:  # the diagnosis stands, whatever became of a remedy
                self.tried[key], self.failures[remedy_failed(error)] = Tried(None), None
        return self.tried[key]

    def _solved(self, changes: Mapping[str, Any]) -> Tried:
        if not self.run.clock.left:
            return Tried(None)
        other = type(self.problem)(**changed(plain(self.problem), changes))
        outcome = decided(other, self.run)
        if outcome.cost is None:
            return Tried(None if outcome.status == "timeout" else False)
        is_close = gap_between(outcome.cost, outcome.bound) <= _SHOWN_GAP
        return Tried(True, outcome.cost if is_close else None)

    def costed(self, result: Result) -> Result:
        """With a single clash, each remedy is solved with. With more, none cures on its own."""
        if result.conflict is None:
            return result
        clashes = result.conflict.clashes
        if len(clashes) == 1:
            tried = ((remedy, self(remedy.changes)) for remedy in clashes[0].remedies)
            remedies = [
                remedy.model_copy(update={"cost": found.cost})
                for remedy, found in tried
                if found.cures is not False
            ]
            remedies.sort(key=_cheapest_first)
            clashes = [clashes[0].model_copy(update={"remedies": remedies})]
        notes = [*result.notes, *self.failures]
        return result.model_copy(update={"conflict": Conflict.of(clashes), "notes": notes})


def _cheapest_first(remedy: Remedy) -> float:
    """Remedies of equal cost keep their order, and those with no cost come last."""
    return math.inf if remedy.cost is None else remedy.cost
