"""Finds out whether moving one made link's nominal would make a valid answer cheaper.

With every nominal written, a chain that is off centre reaches one limit first, and the room at
its other limit is wasted.
"""

from collections.abc import Iterator
from dataclasses import replace

from tolopt.analysis.verdict import Verdict
from tolopt.explain.made_links import is_plainly_bought, list_movable_links
from tolopt.kinds.chains.outcome import Outcome
from tolopt.kinds.derived.planner import Runner
from tolopt.kinds.result import Result, get_workings
from tolopt.resolve.changes import apply_path_changes, build_nominal_changes
from tolopt.schema.base import to_plain_data
from tolopt.schema.problem import Problem
from tolopt.schema.result import ChainResult, Comparison
from tolopt.util.errors import InputError
from tolopt.util.text import drop_float_error, format_number

# Each link that is tried takes a solve of its own, so large problems are left alone.
_MOST_LINKS, _MOST_TRIED = 60, 2
_LEAST_SAVING = 0.005  # of the cost: less is not worth a new drawing
_ROUGH_GAP = 0.002


def add_recentring(result: Result, problem: Problem, run: Runner) -> Result:
    """The result with `savings.recentred`, if another nominal for one link would be cheaper."""
    verdict = get_workings(result).verdict
    if verdict is None or result.cost is None or len(problem.links) > _MOST_LINKS:
        return result
    to_beat, best = result.cost - _LEAST_SAVING * abs(result.cost), None
    for name in list(dict.fromkeys(_list_movable_links(result, verdict)))[:_MOST_TRIED]:
        outcome = _solve_with_open_nominal(problem, verdict, name, run)
        if outcome is None or outcome.verdict is None or outcome.cost is None:
            continue
        old, new = verdict.sizes[name].nominal or 0.0, outcome.verdict().sizes[name].nominal or 0.0
        if outcome.cost < to_beat and new * old > 0 and new != old:
            to_beat = outcome.cost
            best = Comparison(
                valid=True,
                cost=outcome.cost,
                saving=drop_float_error(outcome.cost - result.cost, 1e4 * result.cost),
                note=f"make {name} {format_number(new)} instead of {format_number(old)}",
            )
    if best is None:
        return result
    return result.model_copy(update={"savings": result.savings | {"recentred": best}})


def _list_movable_links(result: Result, verdict: Verdict) -> Iterator[str]:
    """For each chain whose room is wasted, the made link that is easiest to change.

    The chain that holds the cost up most comes first.
    """
    network = verdict.network
    wasteful = [name for name, chain in result.chains.items() if _wastes_room(chain)]
    for name in sorted(wasteful, key=lambda name: -(result.chains[name].price or 0.0)):
        terms = [link for link, xi in network.chains[name].terms.items() if xi]
        if any(network.links[link].nominal is None or network.links[link].free for link in terms):
            continue  # the solver has placed this chain already
        movable = list_movable_links(network, terms)
        made = [link for link in movable if not is_plainly_bought(network, network.links[link])]
        in_others = {
            link for own in network.chains.values() if own.name != name for link in own.terms
        }
        yield from sorted(made, key=lambda link: link in in_others)[:1]


def _wastes_room(chain: ChainResult) -> bool:
    """Whether one limit holds the chain back while it has room on its other side."""
    least, most = chain.required.min, chain.required.max
    if not chain.price or chain.min is None or chain.max is None or (least, most) == (None, None):
        return False
    if least is None or most is None:
        return True
    return abs((chain.min - least) - (most - chain.max)) > _LEAST_SAVING * (most - least)


def _solve_with_open_nominal(
    problem: Problem, verdict: Verdict, name: str, run: Runner
) -> Outcome | None:
    if not run.clock.left:
        return None
    is_small = sum(not link.fixed for link in verdict.network.links.values()) <= 12
    clock = run.clock.quiet()
    clock = clock if is_small else replace(clock, gap=max(clock.gap, _ROUGH_GAP), effort="quick")
    try:
        keys = build_nominal_changes(verdict.network.links[name], None)
        return run.call(Problem(**apply_path_changes(to_plain_data(problem), keys)), clock)
    except InputError:  # with that nominal open, nothing would limit the tolerances
        return None
