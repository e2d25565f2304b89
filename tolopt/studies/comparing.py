"""Ranks a study's cases by cost, and says how their answers differ."""

import math
from collections.abc import Iterator, Sequence
from typing import Any

from tolopt.schema.study_result import CaseResult, Switch
from tolopt.util.text import drop_float_error, join_names

# Costs that agree to this many figures are equal, so that float error does not decide the order.
_COST_FIGURES = 9
# `drop_float_error` keeps 14 figures. Against a number this much larger than the base's cost, a
# difference in cost keeps only the first ten figures of that cost, and so loses the solver's noise.
_NOISE_SCALE = 1e4
# The words that follow "turns" when a sweep reaches a case with this status.
_FAILURE_WORDS = {
    "fail": "out of limits",
    "error": "into bad input",
    "timeout": "too slow to solve",
}


def rank_cases(cases: Sequence[CaseResult]) -> list[CaseResult]:
    """Return the cases in order of cost, each valid one with its rank and how it differs from base.

    The first case given is the base. Equal costs keep the study's order, and cases with no valid
    answer come last.
    """
    base = cases[0]
    ranking = []
    for rank, case in enumerate(sorted(cases, key=_round_cost), 1):
        update: dict[str, Any] = {}
        if case.is_valid:
            update["rank"] = rank
            if base.links and case.cost is not None and base.cost is not None:
                update["against_base"] = drop_float_error(
                    case.cost - base.cost, _NOISE_SCALE * base.cost
                )
                update["differences"] = [*_compare_choices(base, case), *_compare_sizes(base, case)]
        ranking.append(case.model_copy(update=update))
    return ranking


def _round_cost(case: CaseResult) -> float:
    """Return the cost by which a case is ranked. It is infinite if the case is not valid."""
    return float(f"{case.cost:.{_COST_FIGURES}g}") if case.is_valid else math.inf


def _compare_choices(old: CaseResult, new: CaseResult) -> Iterator[str]:
    """Yield each change of process, and then the made links and set-ups that only one case has."""
    for name, link in new.links.items():
        if name in old.links and old.links[name].process != link.process:
            yield f"{name}: {old.links[name].process or 'none'} → {link.process or 'none'}"
    for case, other, word in ((new, old, "with"), (old, new, "without")):
        names = [
            name for name, link in case.links.items() if name not in other.links and link.process
        ]
        names += [name for name in case.setup_costs if name not in other.setup_costs]
        if names:
            yield f"{word} {join_names(names, most=4)}"


def _compare_sizes(old: CaseResult, new: CaseResult) -> Iterator[str]:
    """Yield each size that differs, starting with the link whose cost changed most."""
    names = [
        name
        for name, link in new.links.items()
        if name in old.links and old.links[name].dim != link.dim
    ]
    names.sort(key=lambda name: -abs(new.links[name].cost - old.links[name].cost))
    for name in names:
        yield f"{name}: {old.links[name].dim} → {new.links[name].dim}"


def find_switches(cases: Sequence[CaseResult], sweep: dict[str, list[Any]]) -> list[Switch]:
    """Find the steps of a sweep at which a process changes, or the answer gains or loses validity.

    The cases of each variant form a grid with one axis for each swept path. Each case is compared
    with its next neighbour along each axis.
    """
    # A swept value may be a list or a dict, so its repr serves as the key.
    index_of = {
        path: {repr(value): index for index, value in enumerate(values)}
        for path, values in sweep.items()
    }
    grid = {}
    for case in cases:
        if case.point and case.status != "not run":
            indices = tuple(index_of[path][repr(value)] for path, value in case.point.items())
            grid[case.variant, indices] = case
    switches = []
    for (variant, indices), before in grid.items():
        for axis, index in enumerate(indices):
            after = grid.get((variant, (*indices[:axis], index + 1, *indices[axis + 1 :])))
            if after is None:
                continue
            change = _describe_switch(before, after)
            if change:
                switches.append(Switch(before=before.name, after=after.name, what=change))
    return switches


def _describe_switch(before: CaseResult, after: CaseResult) -> str:
    """Say what changes in kind between two neighbouring cases, or return an empty text."""
    if before.is_valid and after.is_valid:
        return "; ".join(_compare_choices(before, after))
    if after.is_valid:
        return "becomes valid"
    if before.is_valid:
        return f"turns {_FAILURE_WORDS.get(after.status, after.status)}"
    return ""
