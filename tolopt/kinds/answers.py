"""Solves or checks a problem of any kind."""

from collections.abc import Callable
from dataclasses import replace

from tolopt.kinds.chains.outcome import Outcome
from tolopt.kinds.chains.remarks import unused_link_warnings
from tolopt.kinds.derived.planner import Runner
from tolopt.kinds.doubt import doubted
from tolopt.kinds.recentring import with_recentring
from tolopt.kinds.registry import AnyProblem, decided, planner_for
from tolopt.kinds.result import Result
from tolopt.kinds.trials import Trials
from tolopt.resolve.scaling import Factors
from tolopt.schema.base import unused_keys
from tolopt.schema.problem import Problem, located_in
from tolopt.schema.processes import options_of
from tolopt.schema.result import Comparison
from tolopt.util.collector import collector_paused
from tolopt.util.text import clean

_MANY_LINKS = 300
_FINEST_GAP = 5e-4  # the finest rounding is solved only to price shop numbers against


def answered(problem: AnyProblem, run: Runner, *, brief: bool = False) -> Result:
    """A `brief` result has no prices or comparisons, and its remedies have no costs."""
    trials = Trials(problem, run)
    run = replace(run, trial=trials)
    read: Callable[[Outcome], Result] = (lambda o: o.brief()) if brief else lambda o: o.full()
    is_large = isinstance(problem, Problem) and len(problem.links) > _MANY_LINKS
    with located_in(problem._source.value), collector_paused(worthwhile=is_large):
        if run.solving and problem.numbers == "shop":
            result = _in_shop_numbers(problem, run, read)
        else:
            result = read(decided(problem, run))
    # A machine is always shown at its risk too.
    if problem.kind != "machine" and result.chains and not any(c.t for c in result.chains.values()):
        why = "every chain is in the worst case. Write `method: statistical`"
        warnings = [*result.warnings, *unused_keys("the file", problem, ("risk", "t"), why)]
        result = result.model_copy(update={"warnings": warnings})
    if isinstance(problem, Problem) and (unused := unused_link_warnings(problem, result)):
        result = result.model_copy(update={"warnings": [*unused, *result.warnings]})
    if not run.solving or brief:
        return result
    if isinstance(problem, Problem):
        result = with_recentring(result, problem, run)
    return trials.costed(result)


def with_doubt(result: Result, problem: AnyProblem, run: Runner, share: float) -> Result:
    if not share or (kept := result._verdict.value) is None:
        return result

    def solve(factors: Factors) -> Outcome | None:
        outcome = decided(problem, quiet.solving_with(factors=factors)) if run.clock.left else None
        return outcome if run.clock.left else None  # a search that was cut short says nothing

    quiet = replace(run, clock=run.clock.quiet())
    with located_in(problem._source.value):
        # A planner's answer has its choices made, so the lists are those of its first draft.
        stated = (
            problem if isinstance(problem, Problem) else planner_for(problem, solving=True).first()
        )
        lists = {name: options_of(link.process) for name, link in stated.links.items()}
        choosing = [name for name in kept.sizes if len(lists.get(name, ())) > 1]
        doubt = doubted(kept, result.lower_bound, share, choosing, solve)
    return result.model_copy(update={"doubt": doubt})


def first_answer(problem: AnyProblem, run: Runner) -> Result | None:
    """A valid answer with its sheets, or None. It spends no time on saying why there is none."""
    with located_in(problem._source.value):
        outcome = decided(problem, run)
        return outcome.brief() if outcome.is_valid else None


def _in_shop_numbers(problem: AnyProblem, run: Runner, read: Callable[[Outcome], Result]) -> Result:
    """The finest rounding goes first: it settles whether there is an answer, and is one."""
    clock = replace(
        run.clock.quiet(), seconds=run.clock.seconds / 2, gap=max(run.clock.gap, _FINEST_GAP)
    )
    finest = decided(problem.model_copy(update={"numbers": "fine"}), replace(run, clock=clock))
    if finest.status == "infeasible":
        return read(finest)
    shop = read(decided(problem, run))
    if shop.status == "timeout" and finest.is_valid:
        found = read(finest)
        note = "No answer in shop numbers was found in time, so these are the finest."
        keys = {"status": "feasible", "notes": [note, *found.notes]}
        return found if found.cost is None else found.model_copy(update=keys)
    if finest.cost is None or shop.cost is None:
        return shop
    cost = min(finest.cost, shop.cost)
    price = Comparison(valid=True, cost=cost, saving=clean(cost - shop.cost, 1e4 * cost))
    return shop.model_copy(update={"savings": shop.savings | {"finest_rounding": price}})
