"""Solve in two stages, so that the page can show a valid answer while its proof is sought."""

import time
from collections.abc import Callable
from threading import Event

from tolopt import api
from tolopt.kinds.registry import AnyProblem
from tolopt.kinds.result import Result

# The first stage ends once it is this close to the cheapest, or after this long.
_FIRST_GAP, _FIRST_SECONDS = 0.005, 3.0


def solve_in_stages(
    problem: AnyProblem, samples: int, stop: Event, show: Callable[[Result], None]
) -> Result:
    """Solve quickly to within a small gap, pass that answer to `show`, and then solve in full.

    Return the better of the two results. If the quick solve settles the problem, there is no
    second. If it ran out of time, each cheaper answer of the second is shown too. `samples` is the
    number of random parts to simulate.
    """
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
    first_cost = first.cost

    def show_if_cheaper(_cost: float | None, _bound: float | None, result: Result | None) -> None:
        """Show an interim result if it beats that of the quick solve."""
        if (
            result is not None
            and result.cost is not None
            and (first_cost is None or result.cost < first_cost)
        ):
            show(result)

    second = api.solve(
        problem, simulate=samples, stop=stop, progress=show_if_cheaper if was_cut_short else None
    )
    if first_cost is None:
        return second
    is_worse = second.cost is None or (second.status == "feasible" and second.cost > first_cost)
    return first if is_worse else second
