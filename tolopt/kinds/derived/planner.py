"""The interface of a planner, and the search over the decisions that change its chains.

Some decisions, such as a fixture or a number of sorting groups, change the chains themselves, so
the solver cannot make them. They are made here by branch and bound. A case with open decisions is
solved as if each went the best possible way, which bounds the cost of all its options from below.
The case is dropped if that bound cannot beat the best answer so far, and is split otherwise.
"""

import logging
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
from tolopt.kinds.result import Result, add_workings, get_workings
from tolopt.resolve.resolver import resolve
from tolopt.schema.problem import Problem, Settings
from tolopt.schema.result import Clash, Conflict
from tolopt.util.budget import DISCRETE_GAP, Clock, compute_gap
from tolopt.util.incumbent import Cases, Incumbent

logger = logging.getLogger(__name__)

Input = TypeVar("Input", bound=Settings)


class RemedyOutcome(NamedTuple):
    """The result of solving the user's problem with a remedy applied."""

    cures: bool | None
    """Whether the problem then has an answer. None if that could not be settled."""
    cost: float | None = None
    """The cost of that answer, if it is known closely enough to show."""


@dataclass(frozen=True)
class Runner:
    """The means by which a planner solves or checks the `chains` problems that it derives."""

    call: Callable[..., Outcome]
    """Solves or checks a problem, given the problem and a clock."""
    solving: bool
    """True for a solve, and False for a check of the sizes as written."""
    clock: Clock
    trial: Callable[[Mapping[str, Any]], RemedyOutcome] = lambda _: RemedyOutcome(None)
    """Solves the user's problem with these changes, to test a remedy."""

    def with_solver_options(self, **options: Any) -> "Runner":
        """Return a runner that also passes these keywords to `call`."""
        return replace(self, call=partial(self.call, **options))

    def with_quick_finish(self) -> "Runner":
        """Return a runner that has some extra time, and stops at the first good answer."""
        return replace(self, clock=replace(self.clock.with_grace(), effort="quick"))


class Planner(ABC, Generic[Input]):
    """The translator between one kind of problem, such as a route, and plain links and chains.

    A subclass must derive the chains (`draft`) and present the result (`read`). If it has
    decisions that change the chains, it also lists them (`roots`, `branches`) and saves them
    (`pin`). Throughout, `picks` holds the decisions made so far.
    """

    def __init__(self, problem: Input, solving: bool) -> None:
        self.problem = problem
        self.solving = solving
        self.outcomes: dict[Picks, Outcome] = {}
        """The outcome of each case that has been run, so that none is run twice."""

    @abstractmethod
    def draft(self, picks: Picks) -> Draft:
        """Derive the links and chains of one case.

        For a decision that is still open, the draft must assume the best of all its options at
        once, so that the draft's bound holds for each of them.
        """

    @abstractmethod
    def read(self, picks: Picks, result: Result, run: Runner) -> Result:
        """Return the chosen case's result with its sheets, and any clash in this kind's words."""

    def roots(self) -> list[Picks]:
        """List the cases that the search starts from. If none works, the last is explained."""
        return [Picks()]

    def branches(self, picks: Picks, verdict: Verdict) -> list[Picks]:
        """Split a case into cases that together cover one open decision, the likeliest first.

        `verdict` holds the sizes found for the case. The list is empty once nothing is open.
        """
        return []

    def pin(self, picks: Picks, data: dict[str, Any]) -> None:
        """Write the decisions into `data`, which is the user's file with the answer filled in."""
        return

    def first(self) -> Problem:
        """Derive the `chains` problem with every decision open and nothing left out."""
        return self.draft(self.roots()[-1]).problem()

    def examine(self) -> None:
        """Raise `InputError` for any fault of the input that can be found without solving."""
        draft = self.draft(self.roots()[-1])
        problem = draft.problem()
        with draft.translate_faults():
            resolve(problem)


def run_case(planner: Planner[Any], picks: Picks, run: Runner) -> Outcome:
    """Solve or check the chains of one case, or return its outcome if it was run before."""
    if picks not in planner.outcomes:
        draft = planner.draft(picks)
        problem = draft.problem()
        with draft.translate_faults():
            outcome = run.call(problem, run.clock)
        logger.debug("Case %r: %s, cost %s", picks, outcome.status, outcome.cost)
        planner.outcomes[picks] = outcome
    return planner.outcomes[picks]


def find_cheapest_case(planner: Planner[Any], run: Runner) -> tuple[Picks, Outcome, float]:
    """Search for the cheapest case, and return its picks, its outcome and a bound on every case.

    If no case is valid, a failed one is returned, to be explained. Under `numbers: shop`, a case
    that needs finer numbers than a shop's is taken only if every case does.
    """
    if planner.problem.numbers == "shop" and run.solving:
        picks, outcome, bound = _branch_and_bound(planner, run.with_solver_options(strictly=True))
        if outcome.is_valid:
            # A case that failed here may yet work with finer numbers, so its failure is not kept.
            planner.outcomes = {
                case: cached for case, cached in planner.outcomes.items() if cached.is_valid
            }
            return picks, outcome, bound
        logger.debug("No case was found in shop numbers; searching again with finer ones allowed")
        planner.outcomes.clear()
    return _branch_and_bound(planner, run)


def _branch_and_bound(planner: Planner[Any], run: Runner) -> tuple[Picks, Outcome, float]:
    """Search depth first until there is an answer, and from then on the lowest bound first."""
    best = Incumbent[tuple[Picks, Outcome]](run.clock.quiet(), DISCRETE_GAP)
    cases = Cases(best, planner.roots(), dives=True)
    seen: set[Picks] = set()
    last_failure: tuple[Picks, Outcome] | None = None
    for picks in cases:
        if best.answer and not run.clock.left:
            break
        if picks in seen:
            cases.prove(math.inf)
            continue
        seen.add(picks)
        # If time ran out on the way down from a valid case, finish that descent quickly.
        is_finishing = not run.clock.left and cases.present > -math.inf
        outcome = run_case(planner, picks, run.with_quick_finish() if is_finishing else run)
        if outcome.status == "timeout":
            if best.answer is None:
                return picks, outcome, -math.inf
        elif outcome.verdict is None or outcome.cost is None or not outcome.is_valid:
            cases.prove(math.inf)
            # A failed check still has sizes to show, once its open decisions are made.
            if outcome.verdict is not None and best.answer is None:
                cases.split(planner.branches(picks, outcome.verdict())[:1])
            last_failure = picks, outcome
        else:
            cases.prove(outcome.bound)
            if outcome.cost >= best.cost and best.settles(cases.present):
                continue
            children = planner.branches(picks, outcome.verdict())
            if children:
                cases.split(children)
            else:
                best.offer((picks, outcome), outcome.cost)
    logger.debug("Searched %d cases: best cost %s, bound %s", len(seen), best.cost, best.bound)
    chosen = best.answer or last_failure
    assert chosen is not None
    return *chosen, best.bound


def run_planner(planner: Planner[Any], run: Runner) -> Outcome:
    """Make the planner's decisions, and return an outcome whose results are in the user's terms."""
    picks, outcome, bound = find_cheapest_case(planner, run)
    translate = partial(_translate_result, planner, picks, bound, run)
    return replace(
        outcome,
        bound=bound,
        brief=partial(translate, outcome.brief),
        full=partial(translate, outcome.full),
    )


def _translate_result(
    planner: Planner[Any],
    picks: Picks,
    bound: float,
    run: Runner,
    build_result: Callable[[], Result],
) -> Result:
    """Build the result of the derived problem, and turn it into that of the user's problem."""
    draft = planner.draft(picks)
    with draft.translate_faults():
        result = build_result()
    if run.solving and result.cost is not None:
        result = _replace_bound(result, min(bound, result.cost))
    if result.conflict is not None:
        result = result.model_copy(update={"conflict": _translate_remedies(result.conflict, draft)})
    result = result.model_copy(
        update={
            "kind": planner.problem.kind,
            "notes": [*draft.notes, *result.notes],
            "warnings": [*draft.warnings, *result.warnings],
        }
    )
    build_answer = get_workings(result).fill_in
    if build_answer is not None:
        result = add_workings(result, fill_in=partial(_fill_in_file, planner, picks, build_answer))
    return add_workings(planner.read(picks, result, run), words=draft.words)


def _fill_in_file(
    planner: Planner[Any], picks: Picks, build_answer: Callable[[], dict[str, Any]]
) -> dict[str, Any]:
    """Return the data of the user's file, with the solved sizes and the decisions written in."""
    data = planner.draft(picks).fill_in_file(build_answer())
    planner.pin(picks, data)
    return data


def _replace_bound(result: Result, bound: float) -> Result:
    """Give one case's result the bound over all cases, which may leave it no longer proven."""
    gap = compute_gap(result.cost or 0.0, bound)
    update: dict[str, Any] = {"lower_bound": None, "gap": None}
    if math.isfinite(bound):
        update = {"lower_bound": bound, "gap": gap}
    if gap > DISCRETE_GAP and result.status == "optimal":
        note = "The search was stopped before every choice had been ruled out."
        update |= {"status": "feasible", "notes": [note, *result.notes]}
    return result.model_copy(update=update)


def _translate_remedies(conflict: Conflict, draft: Draft) -> Conflict:
    """Put the remedies in the user's keys, and drop any that alters what the planner derived."""
    clashes = []
    for clash in conflict.clashes:
        remedies = []
        for remedy in clash.remedies:
            changes = draft.translate_changes(remedy.changes)
            if changes is not None:
                remedies.append(remedy.model_copy(update={"changes": changes}))
        clashes.append(clash.model_copy(update={"remedies": remedies}))
    return Conflict.of(clashes)


def reword_clashes(
    result: Result, reword: Callable[[Clash], Clash], clashes: list[Clash] | None = None
) -> Result:
    """Return the result with `reword` applied to each of its clashes.

    If any `clashes` are given, they take the place of the result's own.
    """
    if not clashes and result.conflict:
        clashes = result.conflict.clashes
    if not clashes:
        return result
    return result.model_copy(update={"conflict": Conflict.of([reword(clash) for clash in clashes])})
