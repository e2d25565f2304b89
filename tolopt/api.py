"""The library calls. They print nothing, change no input and keep no state."""

import importlib
import inspect
import math
import os
import threading
import time
from collections.abc import Callable, Hashable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from tolopt.kinds.answers import add_doubt, answer_problem, find_first_answer
from tolopt.kinds.chains.checking import check_chains
from tolopt.kinds.chains.outcome import Outcome
from tolopt.kinds.derived.planner import Runner, find_cheapest_case
from tolopt.kinds.fit.rolling import Journal, Rolling, plan_rolling
from tolopt.kinds.registry import AnyProblem, examine, find_input_class, find_outcome, make_planner
from tolopt.kinds.result import Result, add_workings
from tolopt.kinds.route.outline import apply_changes_to_file
from tolopt.kinds.simulating import add_simulation
from tolopt.readers.catalogues import merge_catalogue, read_catalogue
from tolopt.readers.documents import Document, read_document, validate_document
from tolopt.reports.saving import write_result
from tolopt.schema.base import Attached, describe_value, to_plain_data
from tolopt.schema.problem import Problem, Source, locate_faults_in
from tolopt.schema.study_result import StudyResult
from tolopt.util import limits
from tolopt.util.budget import Clock
from tolopt.util.collector import pause_collector
from tolopt.util.errors import Faults, make_refusal
from tolopt.util.incumbent import Incumbent

PathLike = str | os.PathLike[str]
Loadable = PathLike | Mapping[str, Any] | AnyProblem
TIME_LIMIT = 60.0
_FIRST_GAPS = (0.05, 0.002)  # of the early answers that `progress` is shown before the proof
TABLES = (".csv", ".tsv", ".txt", ".xlsx", ".xlsm", ".xls", ".ods")
_IMPORTING = threading.Lock()


def import_solver() -> None:
    """Import the solver. That takes a second, and two threads must not import Pyomo at once."""
    with _IMPORTING, pause_collector():
        importlib.import_module("tolopt.kinds.chains.solving")


def _read_document(source: Loadable | Document, encoding: str | None) -> Document:
    """Return the data of a file, a dict or a problem, with its source for locating faults."""
    if isinstance(source, Document):
        return source
    if isinstance(source, AnyProblem):
        return Document(to_plain_data(source), source._source.value)
    if isinstance(source, Mapping):
        return Document(source)
    if isinstance(source, str | os.PathLike):
        return read_document(Path(source), encoding)
    raise make_refusal(
        f"expected a file's path, a dict or a problem, but found {describe_value(source)}."
    )


@pause_collector()
def load(
    source: Loadable | Document,
    *,
    catalogue: PathLike | Mapping[str, Any] | None = None,
    changes: Mapping[str, Any] | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
    columns: Mapping[str, str] | None = None,
    cells: str | None = None,
    direction: str | None = None,
) -> AnyProblem:
    """Read a problem from a file (YAML, JSON, CSV or a workbook) or a dict.

    Raises `InputError` with every fault found. `catalogue` adds a shop's processes.
    `changes` sets values by path, as `--set` does. `sheet` names the one to read in a workbook.
    `columns`, `cells` and `direction` correct how a table is read, as their flags do.
    """
    shop = None if catalogue is None else _read_document(catalogue, encoding)
    if isinstance(source, str | os.PathLike) and Path(source).suffix.lower() in TABLES:
        from tolopt.readers.tables.layout import Corrections
        from tolopt.readers.tables.reading import read_table

        processes = read_catalogue(shop).processes if shop else ()
        given = Corrections.of(sheet, columns, cells, direction, changes)
        document = read_table(Path(source), encoding, given, processes)
    else:
        for flag, value in (("--column", columns), ("--cells", cells), ("--direction", direction)):
            if value:
                raise make_refusal(
                    "this is only for a table, in CSV or a workbook. Leave it out.", flag
                )
        document = _read_document(source, encoding)
        if sheet is not None:
            read = document.source or Source("", {})
            warnings = (*read.warnings, "--sheet was not used: this file is not a workbook.")
            document = replace(document, source=replace(read, warnings=warnings))
    if shop is not None:
        document = merge_catalogue(document, shop)
    with locate_faults_in(document.source):
        if changes:
            document = replace(document, data=apply_changes_to_file(document.data, changes))
        if shop is not None and "costing" in (changes or ()):  # it now needs the shop's defaults
            document = merge_catalogue(document, shop)
        problem = validate_document(document, find_input_class(document.data), examine)
    problem._source = Attached(document.source)
    return problem


def _ensure_loaded(problem: Loadable) -> AnyProblem:
    return problem if isinstance(problem, AnyProblem) else load(problem)


def solve(
    problem: Loadable,
    *,
    time_limit: float | None = TIME_LIMIT,
    prove: bool = False,
    gap: float = 0.0,
    doubt: float = 0.0,
    simulate: int = 0,
    seed: int = 0,
    stop: threading.Event | None = None,
    progress: Callable[..., None] | None = None,
) -> Result:
    """Find the cheapest sizes and tolerances, or say why there are none.

    After `time_limit` seconds, or once `stop` is set, the best valid answer so far comes back with
    its gap. `prove` seeks the proof even for a large rounded problem, and `gap` stops the search
    once the cost is within that share of the bound. `doubt` asks how the answer fares if every cost
    may be off by that share.

    `simulate` also makes that many random parts, from `seed`.

    `progress` is called with the best cost so far and the bound, either of which may be None. If it
    has a parameter named `result`, it is also given each better answer as a whole `Result`, and
    None where only the bound has moved.

    Raises `InputError` for a fault in the problem or in these options.
    """
    check_options(time_limit, simulate, seed, gap, doubt)
    problem = _ensure_loaded(problem)
    seconds = math.inf if time_limit is None else time_limit
    run = _make_solver(Clock(seconds, stop, progress, "prove" if prove else "usual", gap))
    if progress is not None and _takes_a_result(progress):
        run = _show_first_answers(problem, run, progress)
    result = add_doubt(answer_problem(problem, run), problem, run, doubt)
    return _finish_result(result, problem, simulate, seed, stop)


def _takes_a_result(progress: Callable[..., None]) -> bool:
    try:
        return "result" in inspect.signature(progress).parameters
    except ValueError:  # some built-in functions have no signature
        return False


def _show_first_answers(problem: AnyProblem, run: Runner, progress: Callable[..., None]) -> Runner:
    """Show `progress` a quick answer and then a close one, and return the runner for the proof.

    The proof reuses the work that went into them.
    """
    shown = Incumbent[Result](run.clock.quiet(), 0.0)

    def tell(cost: float | None, bound: float | None, result: Result | None = None) -> None:
        shown.prove(-math.inf if bound is None else bound)
        figures = (min(shown.cost, math.inf if cost is None else cost), shown.bound)
        progress(*(figure if math.isfinite(figure) else None for figure in figures), result=result)

    for gap in _FIRST_GAPS:
        is_close_already = shown.answer is not None and (shown.answer.gap or 0) <= gap
        if gap <= run.clock.gap or is_close_already:
            continue
        clock = replace(run.clock.quiet(), gap=gap, effort="usual" if shown.answer else "quick")
        result = find_first_answer(problem, replace(run, clock=clock))
        if result is None:
            break
        if result.cost is not None and shown.offer(result, result.cost):
            tell(result.cost, result.lower_bound, _finish_result(result, problem))
    return replace(run, clock=replace(run.clock, progress=tell))


def solve_briefly(
    problem: AnyProblem, time_limit: float | None, stop: threading.Event | None
) -> Result:
    """Solve one case of a study, leaving out the prices, the savings and the remedies' costs."""
    clock = Clock(math.inf if time_limit is None else time_limit, stop)
    return _finish_result(answer_problem(problem, _make_solver(clock), brief=True), problem)


def solve_within(problem: AnyProblem, clock: Clock) -> Result:
    """Solve a problem in full, on a clock that the caller has set up."""
    return _finish_result(answer_problem(problem, _make_solver(clock)), problem)


def decide_only(
    problem: AnyProblem,
    time_limit: float | None,
    stop: threading.Event | None,
    memory: dict[Hashable, Any] | None,
) -> Outcome:
    """Solve for the status, cost and bound alone, without building a result.

    Related problems may share one `memory`, so that none repeats the work of another.
    """
    clock = Clock(math.inf if time_limit is None else time_limit, stop)
    return find_outcome(
        problem, _make_solver(clock if memory is None else replace(clock, memory=memory))
    )


def check(
    problem: Loadable, *, simulate: int = 0, seed: int = 0, stop: threading.Event | None = None
) -> Result:
    """Judge the tolerances as written, and with `simulate`, draw that many random parts."""
    check_options(None, simulate, seed)
    problem = _ensure_loaded(problem)
    checker = Runner(lambda chains, _: Outcome.of(check_chains(chains)), False, Clock())
    return _finish_result(answer_problem(problem, checker), problem, simulate, seed, stop)


def _make_solver(clock: Clock) -> Runner:
    """Return a runner that solves each derived `chains` problem within this clock."""
    import_solver()
    from tolopt.kinds.chains.solving import solve_chains

    # Importing takes a second or two, which must not use up a short time limit.
    clock = replace(clock, started=time.monotonic())
    return Runner(solve_chains, True, clock)


def derive(problem: Loadable) -> Problem:
    """Return the links and chains that a problem of any kind implies.

    Where a choice changes the chains themselves (a fixture, a bar, a number of sorting groups),
    the problem is solved first and the cheapest choice is taken.
    """
    problem = _ensure_loaded(problem)
    if isinstance(problem, Problem):
        return problem
    with locate_faults_in(problem._source.value):
        planner = make_planner(problem, solving=True)
        return planner.draft(
            find_cheapest_case(planner, _make_solver(Clock(TIME_LIMIT)))[0]
        ).problem()


def pyomo_model(problem: Loadable) -> Any:
    """Return the exact optimisation model, as a Pyomo `ConcreteModel` for any solver."""
    chains = derive(problem)
    import_solver()
    from tolopt.kinds.chains.exporting import build_pyomo_model

    with locate_faults_in(chains._source.value):
        return build_pyomo_model(chains)


def restore(**journal: Any) -> Rolling:
    """Work out the rolling settings that restore one undersized journal. Lengths are in mm.

    Needs `diameter`, `gain`, `yield_stress` (MPa), `roller_diameter` and `roller_width`. May take
    `pitch`, `max_force` (N), `interference`, `finish` and `modulus` (MPa).
    """
    return plan_rolling(Journal(**journal))


def save(result: Result | StudyResult, path: PathLike) -> None:
    """Write a result in the format that the file's ending names, whole or not at all."""
    write_result(result, Path(path))


def check_options(
    time_limit: Any, samples: Any, seed: Any, gap: Any = 0.0, doubt: Any = 0.0
) -> None:
    """Raise `InputError` for every option of `solve` or `check` whose value is out of range."""
    faults = Faults()
    for key, share, usual in (("gap", gap, 0.005), ("doubt", doubt, 0.3)):
        if not (isinstance(share, int | float) and 0 <= share < 1):
            example = f"{100 * usual:g}% in the command, {usual} in Python"
            faults.add(f"write a share from 0 to below 100 %: {example}.", key)
    if time_limit is not None and not (isinstance(time_limit, int | float) and time_limit >= 0):
        faults.add(
            f"write the seconds allowed, 0 or more; found {describe_value(time_limit)}.",
            "time limit",
        )
    if not (hasattr(samples, "__index__") and 0 <= samples <= limits.SAMPLES):
        faults.add(f"write a whole number of samples, up to {limits.SAMPLES}.", "simulate")
    if not (hasattr(seed, "__index__") and seed >= 0):
        faults.add("write a whole number, 0 or more.", "seed")
    faults.raise_any()


def _finish_result(
    result: Result,
    problem: AnyProblem,
    samples: int = 0,
    seed: int = 0,
    stop: threading.Event | None = None,
) -> Result:
    """Add what the file's reader remarked, and a simulation of `samples` parts if any are asked."""
    source = problem._source.value
    if source is not None and (source.notes or source.warnings):
        notes, warnings = [*source.notes, *result.notes], [*source.warnings, *result.warnings]
        result = result.model_copy(update={"notes": notes, "warnings": warnings})
    result = add_workings(result, problem=problem)
    return add_simulation(result, int(samples), int(seed), stop)
