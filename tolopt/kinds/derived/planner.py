"""What a planner is, and the search over the decisions that change its chains."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Generic, NamedTuple, TypeVar

from tolopt.analysis.verdict import Verdict
from tolopt.kinds.chains.outcome import Outcome
from tolopt.kinds.derived.draft import Draft
from tolopt.kinds.derived.picks import Picks
from tolopt.kinds.result import Result
from tolopt.resolve.resolver import resolve
from tolopt.schema.base import Attached
from tolopt.schema.problem import Problem, Settings
from tolopt.schema.result import Clash, Conflict
from tolopt.util.budget import DISCRETE_GAP, Clock, gap_between
from tolopt.util.incumbent import Cases, Incumbent

Input = TypeVar("Input", bound=Settings)


class Tried(NamedTuple):
    """What came of solving with a remedy."""

    cures: bool | None
    """None where that could not be settled."""
    cost: float | None = None


@dataclass(frozen=True)
class Runner:
    """Solves or checks a `chains` problem."""

    call: Callable[..., Outcome]
    solving: bool
    clock: Clock
    trial: Callable[[Mapping[str, Any]], Tried] = lambda _: Tried(None)
    """Solves the user's problem with these changes."""

    def solving_with(self, **how: Any) -> "Runner":
        """With these keywords to `solve_chains`."""
        return replace(self, call=partial(self.call, **how))

    def hurried(self) -> "Runner":
        return replace(self, clock=replace(self.clock.with_grace(), effort="quick"))


class Planner(ABC, Generic[Input]):
    """Some decisions, such as a fixture or a number of sorting groups, change the chains
    themselves. `picks` holds those made so far. With one still open, `draft` must assume the
    best of all its options at once, so that the draft's bound holds for each of them.
    """

    def __init__(self, problem: Input, solving: bool) -> None:
        self.problem, self.solving = problem, solving
        self.outcomes: dict[Picks, Outcome] = {}

    @abstractmethod
    def draft(self, picks: Picks) -> Draft: ...

    @abstractmethod
    def read(self, picks: Picks, result: Result, run: Runner) -> Result:
        """Adds the sheets, and puts any conflict in the planner's own terms."""

    def roots(self) -> list[Picks]:
        """The cases to compare. If none works, the last is the one explained."""
        return [Picks()]

    def branches(self, picks: Picks, verdict: Verdict) -> list[Picks]:
        """Cases that cover an open decision, the likeliest first. None once all are made."""
        return []

    def pin(self, picks: Picks, data: dict[str, Any]) -> None:
        """Writes the decisions into the filled-in file."""
        return

    def first(self) -> Problem:
        """With every decision open, and nothing left out."""
        return self.draft(self.roots()[-1]).problem()

    def examine(self) -> None:
        """Raises the faults of the input without solving it."""
        draft = self.draft(self.roots()[-1])
        problem = draft.problem()
        with draft.in_own_terms():
            resolve(problem)


def run_case(planner: Planner[Any], picks: Picks, run: Runner) -> Outcome:
    if picks not in planner.outcomes:
        draft = planner.draft(picks)
        problem = draft.problem()
        with draft.in_own_terms():
            planner.outcomes[picks] = run.call(problem, run.clock)
    return planner.outcomes[picks]


def decide(planner: Planner[Any], run: Runner) -> tuple[Picks, Outcome, float]:
    """The best case, its outcome, and a bound over all.

    A case that needs finer numbers than a shop's is taken only if every case does.
    """
    if planner.problem.numbers == "shop" and run.solving:
        found = _branch_and_bound(planner, run.solving_with(strictly=True))
        if found[1].is_valid:
            planner.outcomes = {key: own for key, own in planner.outcomes.items() if own.is_valid}
            return found
        planner.outcomes.clear()
    return _branch_and_bound(planner, run)


def _branch_and_bound(planner: Planner[Any], run: Runner) -> tuple[Picks, Outcome, float]:
    best = Incumbent[tuple[Picks, Outcome]](run.clock.quiet(), DISCRETE_GAP)
    cases, seen = Cases(best, planner.roots(), dives=True), set[Picks]()
    last: tuple[Picks, Outcome] | None = None
    for picks in cases:
        if best.answer and not run.clock.left:
            break
        if picks in seen:
            cases.prove(math.inf)
            continue
        seen.add(picks)
        # Stopped on the way down from a valid case: finish that descent quickly.
        finishing = not run.clock.left and cases.present > -math.inf
        outcome = run_case(planner, picks, run.hurried() if finishing else run)
        if outcome.status == "timeout":
            if best.answer is None:
                return picks, outcome, -math.inf
        elif outcome.verdict is None or outcome.cost is None or not outcome.is_valid:
            cases.prove(math.inf)
            # A failed check still has sizes to show, once its open decisions are made.
            if outcome.verdict is not None and best.answer is None:
                cases.split(planner.branches(picks, outcome.verdict())[:1])
            last = picks, outcome
        else:
            cases.prove(outcome.bound)
            if outcome.cost >= best.cost and best.settles(cases.present):
                continue
            if children := planner.branches(picks, outcome.verdict()):
                cases.split(children)
            else:
                best.offer((picks, outcome), outcome.cost)
    chosen = best.answer or last
    assert chosen is not None
    return *chosen, best.bound


def outcome_of(planner: Planner[Any], run: Runner) -> Outcome:
    picks, outcome, bound = decide(planner, run)
    read = partial(_in_own_terms, planner, picks, bound, run)
    brief, full = partial(read, outcome.brief), partial(read, outcome.full)
    return replace(outcome, bound=bound, brief=brief, full=full)


def _in_own_terms(
    planner: Planner[Any], picks: Picks, bound: float, run: Runner, derived: Callable[[], Result]
) -> Result:
    draft = planner.draft(picks)
    with draft.in_own_terms():
        result = derived()
    if run.solving and result.cost is not None:
        result = _with_bound(result, min(bound, result.cost))
    if result.conflict is not None:
        result = result.model_copy(update={"conflict": _in_own_keys(result.conflict, draft)})
    remarks = {
        "notes": [*draft.notes, *result.notes],
        "warnings": [*draft.warnings, *result.warnings],
    }
    result = result.model_copy(update={"kind": planner.problem.kind, **remarks})
    if (answer := result._answer.value) is not None:
        result._answer = Attached(partial(_filled_in, planner, picks, answer))
    return planner.read(picks, result, run)


def _filled_in(
    planner: Planner[Any], picks: Picks, answer: Callable[[], dict[str, Any]]
) -> dict[str, Any]:
    data = planner.draft(picks).filled(answer())
    planner.pin(picks, data)
    return data


def _with_bound(result: Result, bound: float) -> Result:
    gap, known = gap_between(result.cost or 0.0, bound), math.isfinite(bound)
    keys: dict[str, Any] = {"lower_bound": bound if known else None, "gap": gap if known else None}
    if gap > DISCRETE_GAP and result.status == "optimal":
        note = "The search was stopped before every choice had been ruled out."
        keys |= {"status": "feasible", "notes": [note, *result.notes]}
    return result.model_copy(update=keys)


def _in_own_keys(conflict: Conflict, draft: Draft) -> Conflict:
    """Keeps the remedies that the user can make: none that alters what the planner worked out."""
    clashes = []
    for clash in conflict.clashes:
        remedies = [
            remedy.model_copy(update={"changes": own})
            for remedy in clash.remedies
            if (own := draft.own_changes(remedy.changes)) is not None
        ]
        clashes.append(clash.model_copy(update={"remedies": remedies}))
    return Conflict.of(clashes)


def reworded(
    result: Result, reword: Callable[[Clash], Clash], clashes: list[Clash] | None = None
) -> Result:
    """The result with its clashes, or these, put in the planner's terms."""
    clashes = list(map(reword, clashes or (result.conflict.clashes if result.conflict else [])))
    return result.model_copy(update={"conflict": Conflict.of(clashes)}) if clashes else result
