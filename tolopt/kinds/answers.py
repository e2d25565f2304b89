"""Solves or checks a problem of any kind, and adds what every kind's result has in common."""

import logging
from collections.abc import Callable
from dataclasses import replace

from tolopt.kinds.chains.outcome import Outcome
from tolopt.kinds.chains.remarks import warn_of_unused_links
from tolopt.kinds.derived.planner import Runner
from tolopt.kinds.doubt import assess_doubt
from tolopt.kinds.recentring import add_recentring
from tolopt.kinds.registry import AnyProblem, find_outcome, make_planner
from tolopt.kinds.result import Result, get_workings
from tolopt.kinds.trials import Trials
from tolopt.resolve.scaling import CostFactors
from tolopt.schema.base import warn_of_unused_keys
from tolopt.schema.problem import Problem, locate_faults_in
from tolopt.schema.processes import list_process_options
from tolopt.schema.result import Comparison
from tolopt.util.collector import pause_collector
from tolopt.util.text import drop_float_error

logger = logging.getLogger(__name__)

_MANY_LINKS = 300  # above this, pausing Python's cycle collector saves time
_FINEST_GAP = 5e-4  # the finest rounding is solved only to price shop numbers against
_SUM_ERROR = 1e4  # a saving is the difference of two long sums, so it loses four more figures


def answer_problem(problem: AnyProblem, run: Runner, *, brief: bool = False) -> Result:
    """Solve or check a problem, as `run` says, and return its result.

    A `brief` result has no prices or savings, and its remedies have no costs.
    """
    logger.info("%s a problem of kind %s.", "Solving" if run.solving else "Checking", problem.kind)
    trials = Trials(problem, run)
    run = replace(run, trial=trials)

    def read(outcome: Outcome) -> Result:
        logger.info(
            "It ends as %s: cost %s, bound %g.", outcome.status, outcome.cost, outcome.bound
        )
        return outcome.brief() if brief else outcome.full()

    is_large = isinstance(problem, Problem) and len(problem.links) > _MANY_LINKS
    with locate_faults_in(problem._source.value), pause_collector(worthwhile=is_large):
        if run.solving and problem.numbers == "shop":
            result = _solve_in_shop_numbers(problem, run, read)
        else:
            result = read(find_outcome(problem, run))
    result = _warn_of_idle_entries(problem, result)
    if not run.solving or brief:
        return result
    if isinstance(problem, Problem):
        result = add_recentring(result, problem, run)
    return trials.cost_remedies(result)


def find_first_answer(problem: AnyProblem, run: Runner) -> Result | None:
    """Return a valid answer with its sheets, or None without spending time on saying why not."""
    with locate_faults_in(problem._source.value):
        outcome = find_outcome(problem, run)
        return outcome.brief() if outcome.is_valid else None


def add_doubt(result: Result, problem: AnyProblem, run: Runner, share: float) -> Result:
    """Add what stands of an answer if every cost may be off by `share`."""
    answer = get_workings(result).verdict
    if not share or answer is None:
        return result
    logger.info("Solving again with costs that are off by up to %g %%.", 100 * share)
    quiet = replace(run, clock=run.clock.quiet())

    def solve(factors: CostFactors) -> Outcome | None:
        if not run.clock.left:
            return None
        outcome = find_outcome(problem, quiet.with_solver_options(factors=factors))
        return outcome if run.clock.left else None  # a search that was cut short says nothing

    with locate_faults_in(problem._source.value):
        with_a_choice = _find_links_with_a_choice(problem)
        choosing = [name for name in answer.sizes if name in with_a_choice]
        doubt = assess_doubt(answer, result.lower_bound, share, choosing, solve)
    return result.model_copy(update={"doubt": doubt})


def _find_links_with_a_choice(problem: AnyProblem) -> set[str]:
    """Find the links that may be made by more than one process."""
    if not isinstance(problem, Problem):
        # A planner's answer has its choices made, so the lists are those of its first draft.
        problem = make_planner(problem, solving=True).first()
    return {
        name for name, link in problem.links.items() if len(list_process_options(link.process)) > 1
    }


def _warn_of_idle_entries(problem: AnyProblem, result: Result) -> Result:
    """Warn of links that are in no chain, and of a risk that no chain is stacked at."""
    warnings = list(result.warnings)
    is_all_worst_case = result.chains and not any(chain.t for chain in result.chains.values())
    if is_all_worst_case and problem.kind != "machine":  # a machine is always shown at its risk too
        why = "every chain is in the worst case. Write `method: statistical`"
        warnings += warn_of_unused_keys("the file", problem, ("risk", "t"), why)
    if isinstance(problem, Problem):
        warnings = [*warn_of_unused_links(problem, result), *warnings]
    return result.model_copy(update={"warnings": warnings})


def _solve_in_shop_numbers(
    problem: AnyProblem, run: Runner, read: Callable[[Outcome], Result]
) -> Result:
    """Solve in shop numbers, and say how much more they cost than the finest rounding.

    The finest rounding goes first. It settles whether there is an answer at all, and is one to fall
    back on.
    """
    half_the_time = replace(
        run.clock.quiet(), seconds=run.clock.seconds / 2, gap=max(run.clock.gap, _FINEST_GAP)
    )
    fine_problem = problem.model_copy(update={"numbers": "fine"})
    finest = find_outcome(fine_problem, replace(run, clock=half_the_time))
    if finest.status == "infeasible":
        return read(finest)
    shop = read(find_outcome(problem, run))
    if shop.status == "timeout" and finest.is_valid:
        fallback = read(finest)
        if fallback.cost is None:
            return fallback
        note = "No answer in shop numbers was found in time, so these are the finest."
        return fallback.model_copy(update={"status": "feasible", "notes": [note, *fallback.notes]})
    if finest.cost is None or shop.cost is None:
        return shop
    cost = min(finest.cost, shop.cost)
    price = Comparison(
        valid=True, cost=cost, saving=drop_float_error(cost - shop.cost, _SUM_ERROR * cost)
    )
    return shop.model_copy(update={"savings": shop.savings | {"finest_rounding": price}})
