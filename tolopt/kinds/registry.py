"""Lists every kind of problem, and finds the input class and the planner for each."""

import importlib
from collections.abc import Mapping
from typing import Any

from tolopt.kinds.chains.outcome import Outcome
from tolopt.kinds.coating.inputs import Coating
from tolopt.kinds.derived.planner import Planner, Runner, run_planner
from tolopt.kinds.fit.inputs import Fit
from tolopt.kinds.machine.inputs import Machine
from tolopt.kinds.route.inputs import Route
from tolopt.resolve.resolver import resolve
from tolopt.schema.base import describe_value
from tolopt.schema.problem import Problem
from tolopt.util.errors import make_refusal
from tolopt.util.text import join_names, suggest_name

AnyProblem = Problem | Route | Coating | Machine | Fit
MODELS: dict[str, type[AnyProblem]] = {
    "chains": Problem,
    "route": Route,
    "coating": Coating,
    "machine": Machine,
    "fit": Fit,
}
"""The input class for each value of a file's `kind`."""

# Keys that give away the kind of a file whose `kind` was left out.
_TELLTALES = {
    "operations": "route",
    "steps": "route",
    "coated": "coating",
    "characteristics": "machine",
    "shaft": "fit",
}


def find_input_class(data: Mapping[str, Any]) -> type[AnyProblem]:
    """Return the input class for a file's data. Raises `InputError` if its kind is wrong."""
    is_study = "base" in data and "coated" not in data
    kind = data.get("kind", "study" if is_study else "chains")
    if kind == "study":
        raise make_refusal("this is a study of a problem. Run it with `tolopt study`.", "kind")
    if not isinstance(kind, str) or kind not in MODELS:
        advice = suggest_name(str(kind), MODELS)
        raise make_refusal(
            f"{describe_value(kind)} is not a kind of problem. Write "
            f"{join_names(list(MODELS), 'or')}.{advice}",
            "kind",
        )
    if "kind" not in data and "links" not in data:
        for key, likely in _TELLTALES.items():
            if key in data:
                raise make_refusal(
                    f"this key belongs to another kind of problem. Add `kind: {likely}`.", key
                )
    return MODELS[kind]


def make_planner(problem: AnyProblem, *, solving: bool) -> Planner[Any]:
    """Make the planner that derives a problem's chains. `solving` is False for a check.

    A route's is `RoutePlanner` in `route/planner.py`, and so on. It is imported only when needed.
    """
    if isinstance(problem, Route) and problem.is_a_drawing:
        message = "this is needed but missing. Add it, or let `tolopt plan` propose the operations."
        raise make_refusal(message, "operations")
    module = importlib.import_module(f"tolopt.kinds.{problem.kind}.planner")
    return getattr(module, f"{problem.kind.title()}Planner")(problem, solving)


def find_outcome(problem: AnyProblem, run: Runner) -> Outcome:
    """Solve or check a problem, first making any decisions that change its chains."""
    if isinstance(problem, Problem):
        return run.call(problem, run.clock)
    return run_planner(make_planner(problem, solving=run.solving), run)


def examine(problem: AnyProblem) -> None:
    """Raise `InputError` with every fault that can be found without solving."""
    if isinstance(problem, Problem):
        resolve(problem)
    elif not (isinstance(problem, Route) and problem.is_a_drawing):
        make_planner(problem, solving=True).examine()
