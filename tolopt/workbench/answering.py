"""Solves so that a valid answer can be shown while its proof is sought."""

import time
from collections.abc import Callable
from threading import Event

from tolopt import api
from tolopt.kinds.registry import AnyProblem
from tolopt.kinds.result import Result

_FIRST_GAP, _FIRST_SECONDS = 0.005, 3.0


def solve_in_stages(
    problem: AnyProblem, samples: int, stop: Event, show: Callable[[Result], None]
) -> Result:
    """Shows a close answer first, and gives the proven one."""
    api.import_solver()
    started = time.monotonic()
    first = api.solve(
        problem, gap=_FIRST_GAP, time_limit=_FIRST_SECONDS, simulate=samples, stop=stop
    )
    was_cut_short = time.monotonic() - started >= _FIRST_SECONDS
    if stop.is_set() or (first.status != "feasible" and not was_cut_short):
        return first
    if first.status != "timeout":
        show(first)
    best = first.cost

    def progress(cost: float | None, bound: float | None, result: Result | None) -> None:
        if result is not None and result.cost is not None and (best is None or result.cost < best):
            show(result)

    last = api.solve(
        problem, simulate=samples, stop=stop, progress=progress if was_cut_short else None
    )
    is_worse = best is not None and (
        last.cost is None or (last.status == "feasible" and last.cost > best)
    )
    return first if is_worse else last
