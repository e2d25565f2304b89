"""The library call that plans a route."""

import math
from collections.abc import Callable, Mapping
from concurrent.futures import Executor
from threading import Event
from typing import Any

from tolopt import api
from tolopt.kinds.result import Result
from tolopt.kinds.route.inputs import Route
from tolopt.schema.problem import locate_faults_in
from tolopt.studies.supervision import supervise_executor
from tolopt.studies.workers import check_workers, count_cores
from tolopt.util.budget import Clock
from tolopt.util.errors import make_refusal


def plan(
    drawing: api.Loadable,
    *,
    catalogue: api.PathLike | Mapping[str, Any] | None = None,
    time_limit: float | None = api.TIME_LIMIT,
    executor: Executor | None = None,
    workers: int | None = 1,
    stop: Event | None = None,
    progress: Callable[[int, float | None], None] | None = None,
) -> Result:
    """Propose the blank, the operations and every size for the drawing of a turned part.

    The route is in `result.planning.route`, and `save` writes it to a .yaml file. After
    `time_limit` seconds, or once `stop` is set, the best route so far is returned. `executor` and
    `workers` are as in `study`. `progress` is called with the number of routes tried and the best
    cost, which is None until a route works.

    Raises `InputError` if the drawing is faulty, already has operations, or is not of a part that
    can be turned.
    """
    api.check_options(time_limit, 0, 0)
    check_workers(workers)
    problem = api.load(drawing, catalogue=catalogue)
    with locate_faults_in(problem._source.value):
        if not isinstance(problem, Route):
            raise make_refusal("only a turned part can be planned. Write `kind: route`.", "kind")
        if problem.operations:
            raise make_refusal("this is a route already. Solve it, or remove these.", "operations")
    supervisor = supervise_executor(executor, stop)
    with locate_faults_in(problem._source.value):
        api.import_solver()
        from tolopt.route_search.proposing import propose_route

        clock = Clock(math.inf if time_limit is None else time_limit, stop)
        result = propose_route(
            problem, clock, executor=supervisor, workers=workers or count_cores(), progress=progress
        )
    if supervisor and supervisor.trouble:
        note = f"The search went on without the executor, because {supervisor.trouble}"
        return result.model_copy(update={"notes": [note, *result.notes]})
    return result
