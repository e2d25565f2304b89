"""Ranks a study's cases, and says how their answers differ."""

import math
from collections.abc import Iterator, Sequence
from typing import Any

from tolopt.schema.study_result import CaseResult, Switch
from tolopt.util.text import clean, listing


def ranked(cases: Sequence[CaseResult]) -> list[CaseResult]:
    """The first case given is the base. Equal costs keep the study's order."""
    base, ordered = cases[0], []
    by_cost = sorted(
        cases, key=lambda case: float(f"{case.cost:.9g}") if case.is_valid else math.inf
    )
    for rank, case in enumerate(by_cost, 1):
        keys: dict[str, Any] = {"rank": rank} if case.is_valid else {}
        if case.is_valid and base.links and case.cost is not None and base.cost is not None:
            keys["against_base"] = clean(case.cost - base.cost, 1e4 * base.cost)
            keys["differences"] = [*_choices(base, case), *_sizes(base, case)]
        ordered.append(case.model_copy(update=keys))
    return ordered


def _choices(old: CaseResult, new: CaseResult) -> Iterator[str]:
    for name, link in new.links.items():
        if name in old.links and old.links[name].process != link.process:
            yield f"{name}: {old.links[name].process or 'none'} → {link.process or 'none'}"
    for one, other, words in ((new, old, "with"), (old, new, "without")):
        names = [
            name for name, link in one.links.items() if name not in other.links and link.process
        ]
        names += [name for name in one.setup_costs if name not in other.setup_costs]
        if names:
            yield f"{words} {listing(names, most=4)}"


def _sizes(old: CaseResult, new: CaseResult) -> Iterator[str]:
    """Those whose cost changed most come first."""
    changed = [
        name
        for name, link in new.links.items()
        if name in old.links and old.links[name].dim != link.dim
    ]
    for name in sorted(changed, key=lambda name: -abs(new.links[name].cost - old.links[name].cost)):
        yield f"{name}: {old.links[name].dim} → {new.links[name].dim}"


def switches_in(cases: Sequence[CaseResult], sweep: dict[str, list[Any]]) -> list[Switch]:
    """Compares each case of a sweep with its next neighbour along each swept value."""
    places = {
        path: {repr(value): i for i, value in enumerate(values)} for path, values in sweep.items()
    }
    grid = {
        (case.variant, *(places[path][repr(value)] for path, value in case.point.items())): case
        for case in cases
        if case.point and case.status != "not run"
    }
    found = []
    for key, case in grid.items():
        for axis in range(1, len(key)):
            after = grid.get((*key[:axis], key[axis] + 1, *key[axis + 1 :]))  # type: ignore[operator]
            if after is None or not (case.is_valid or after.is_valid):
                continue
            if case.is_valid and after.is_valid:
                what = "; ".join(_choices(case, after))
            else:
                what = (
                    "becomes valid"
                    if after.is_valid
                    else f"turns {_ENDINGS.get(after.status, after.status)}"
                )
            found += [Switch(before=case.name, after=after.name, what=what)] if what else []
    return found


_ENDINGS = {"fail": "out of limits", "error": "into bad input", "timeout": "too slow to solve"}
