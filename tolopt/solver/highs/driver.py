"""Solve LPs and MILPs with HiGHS. No other module calls it.

Every run gets a HiGHS instance of its own and respects the solve's clock. A run that ends in
numerical trouble is repeated with other settings before it is reported as failed.
"""

import math
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Literal

import highspy
import numpy as np

from tolopt.util.budget import Clock
from tolopt.util.matrix import Floats, Ints, Mask, Matrix

Ending = Literal["optimal", "infeasible", "unbounded", "stopped", "failed"]
Start = tuple[np.ndarray, Floats]  # columns and their values in a known solution

# Any other status, "unbounded or infeasible" too, counts as a failure and is tried another way.
_ENDINGS: dict[str, Ending] = {
    "kOptimal": "optimal",
    "kInfeasible": "infeasible",
    "kUnbounded": "unbounded",
    "kObjectiveBound": "stopped",
    "kObjectiveTarget": "stopped",
    "kTimeLimit": "stopped",
    "kIterationLimit": "stopped",
    "kSolutionLimit": "stopped",
    "kInterrupt": "stopped",
    "kHighsInterrupt": "stopped",
    "kMemoryLimit": "stopped",
}
# A scaled row that is broken by no more than this counts as met. HiGHS allows no smaller value.
_FEASIBILITY_TOLERANCE = 1e-10
# A scaled column this close to one of its bounds has reached it, but for float error.
_AT_BOUND = 1e-9
_OPTIONS = {
    "output_flag": False,
    "primal_feasibility_tolerance": _FEASIBILITY_TOLERANCE,
    "dual_feasibility_tolerance": 1e-9,
    "small_matrix_value": 1e-12,
}
_MIP_OPTIONS = {
    "primal_feasibility_tolerance": 1e-8,
    "dual_feasibility_tolerance": 1e-7,
    "mip_feasibility_tolerance": 1e-7,
    "mip_abs_gap": 1e-7,
    "mip_pscost_minreliable": 1,
    "mip_allow_cut_separation_at_nodes": False,
    "mip_heuristic_run_feasibility_jump": False,
}
WITHOUT_SUB_MILPS = {
    f"mip_heuristic_run_{name}": False for name in ("rins", "rens", "root_reduced_cost")
}
"""Options that turn off the heuristics that look for better answers by solving smaller MILPs."""
_EXTENT_OPTIONS = {
    "primal_feasibility_tolerance": 1e-8,
    "presolve": "off",
    "simplex_scale_strategy": 0,
    "simplex_dual_edge_weight_strategy": 1,
}
# After numerical trouble, start afresh with these looser settings and each detour in turn.
_EASED = {
    "primal_feasibility_tolerance": 1e-9,
    "dual_feasibility_tolerance": 1e-7,
    "simplex_scale_strategy": 2,
}
_DETOURS: tuple[dict[str, Any], ...] = (
    {"presolve": "on"},
    {"presolve": "off", "simplex_strategy": 4},  # the primal simplex method
    {"presolve": "off", "solver": "ipm"},  # the interior-point method
)
_MIP_DETOURS: tuple[dict[str, Any], ...] = ({"presolve": "off"},)


@dataclass(frozen=True)
class LinearModel:
    """An LP or MILP in the form that HiGHS takes.

        minimise    cost·x + offset
        subject to  low ≤ x ≤ high  and  least ≤ matrix·x ≤ most

    `whole` marks the integer columns. Without `least`, the rows have no lower limits.
    """

    cost: Floats
    low: Floats
    high: Floats
    matrix: Matrix
    most: Floats
    least: Floats | None = None
    whole: Mask | None = None
    offset: float = 0.0

    def with_row(self, row: Floats, most: float) -> "LinearModel":
        """Return a copy with the further constraint row·x ≤ most."""
        return replace(
            self,
            matrix=Matrix.blocks([[self.matrix], [Matrix.of(row[None])]]),
            most=np.r_[self.most, most],
            least=None if self.least is None else np.r_[self.least, -np.inf],
        )

    def with_cost_ceiling(self, ceiling: float) -> "LinearModel":
        """Return a copy that admits only solutions that cost at most `ceiling`.

        The ceiling is added as a row, because as the option `objective_bound` it does not prune
        HiGHS's MILP search.
        """
        return self if math.isinf(ceiling) else self.with_row(self.cost, ceiling - self.offset)


@dataclass(frozen=True)
class Solution:
    """The outcome of one run of HiGHS, in the model's scaled units."""

    ending: Ending
    values: Floats | None = None
    """The value of each column, or None if there is no solution to report."""
    objective: float = math.inf
    bound: float = -math.inf
    """No solution has a lower objective."""
    duals: Floats | None = None
    """What one more unit of each row's `most` would save. Only an LP has them."""
    basis: Any = None
    """An LP's final simplex basis, from which a similar LP can be started."""


def run(
    model: LinearModel,
    clock: Clock,
    options: Mapping[str, Any] | None = None,
    *,
    basis: Any = None,
    start: Start | None = None,
    watch: Callable[[float], bool] | None = None,
) -> Solution:
    """Solve a model within the time left on the clock, retrying after numerical trouble.

    `options` are HiGHS options that override the defaults. `basis` warm-starts an LP, and `start`
    gives a MILP a known solution. `watch` is called with a MILP's bound as it rises, and stops the
    search by returning True.

    Raises RuntimeError if HiGHS refuses an option.
    """
    if not len(model.cost):
        return _solve_without_columns(model)
    is_mip = model.whole is not None and bool(model.whole.any())
    settings = _OPTIONS | (_MIP_OPTIONS if is_mip else {}) | dict(options or {})
    run_with = partial(_run_once, model, clock, is_mip=is_mip, start=start, watch=watch)
    solution = run_with(settings, basis=basis)
    for detour in _MIP_DETOURS if is_mip else _DETOURS:
        if solution.ending == "failed":
            solution = run_with(settings | _EASED | detour, basis=None)
    return solution


def find_extents(model: LinearModel, columns: Ints, clock: Clock) -> Floats | None:
    """Find the least and the greatest value that each of these columns can take.

    This is optimisation-based bound tightening: each column is minimised and then maximised over
    the model's LP relaxation. The result has two rows, the minima and the maxima, or is None if the
    LP is infeasible. An end that HiGHS does not settle stays at the column's own bound.
    """
    model = replace(model, whole=None)
    solution = run(model, clock, _EXTENT_OPTIONS)
    if solution.ending == "infeasible":
        return None
    ends = np.array([model.low[columns], model.high[columns]])
    if solution.values is None:
        return ends
    # An end at which any solution has stood needs no LP of its own.
    is_open = np.abs(ends - solution.values[columns]) > _AT_BOUND
    without_cost = replace(model, cost=0 * model.cost, offset=0.0)
    with _open_highs(without_cost, _OPTIONS | _EXTENT_OPTIONS) as highs:
        highs.setBasis(solution.basis)
        for side, sign in enumerate((1.0, -1.0)):
            for index, column in enumerate(columns.tolist()):
                if is_open[side, index] and clock.left:
                    highs.changeColCost(column, sign)
                    highs.run()
                    if highs.getModelStatus() == highspy.HighsModelStatus.kOptimal:
                        values = np.array(highs.getSolution().col_value)[columns]
                        ends[side, index] = values[index]
                        is_open &= np.abs(ends - values) > _AT_BOUND
                    highs.changeColCost(column, 0.0)
    return ends


def _solve_without_columns(model: LinearModel) -> Solution:
    """Check the rows of a model with no columns, which HiGHS would not look at."""
    breaks_most = (model.most < -_FEASIBILITY_TOLERANCE).any()
    breaks_least = model.least is not None and (model.least > _FEASIBILITY_TOLERANCE).any()
    if breaks_most or breaks_least:
        return Solution("infeasible")
    return Solution(
        "optimal",
        values=np.zeros(0),
        objective=model.offset,
        bound=model.offset,
        duals=np.zeros(len(model.most)),
    )


def _run_once(
    model: LinearModel,
    clock: Clock,
    settings: dict[str, Any],
    *,
    is_mip: bool,
    basis: Any,
    start: Start | None,
    watch: Callable[[float], bool] | None,
) -> Solution:
    """Run HiGHS once with exactly these settings. `run` describes the other arguments."""
    if not clock.left:
        return Solution("stopped")
    with _open_highs(model, settings | {"time_limit": clock.left}) as highs:
        if not highs.getNumCol():  # HiGHS refused the model
            return Solution("failed")
        if basis is not None:
            highs.setBasis(basis)
        if start is not None:
            columns, values = start
            highs.setSolution(len(columns), columns.astype(np.int32), values)

        def interrupt_if_done(event: Any) -> None:
            if (watch is not None and watch(event.data_out.mip_dual_bound)) or not clock.left:
                event.interrupt()

        if is_mip:
            highs.cbMipInterrupt.subscribe(interrupt_if_done)
        highs.run()
        return _read_solution(highs, is_mip)


@contextmanager
def _open_highs(model: LinearModel, settings: dict[str, Any]) -> Iterator[Any]:
    """Yield a new HiGHS instance that holds the model, and clean up afterwards.

    If HiGHS refuses the model, the instance is empty.

    The thread's scheduler is left as it was: that of the host program, or none. This matters
    because a thread's first run starts a scheduler, and while that lives HiGHS refuses every run
    that asks for another number of threads.
    """
    highs, hosts_threads = highspy.Highs(), highspy.Highs.getThreadSchedulerNumThreads()
    # One thread where there is a choice. Studies use the cores better, and HiGHS's own threads are
    # reported to hang or crash on some systems. They would also be dead in a forked worker.
    for name, value in (settings | {"threads": hosts_threads or 1}).items():
        _set_option(highs, name, value)
    try:
        if _pass_model(highs, model) == highspy.HighsStatus.kError:
            highs.clearModel()
        yield highs
    finally:
        if not hosts_threads:
            highspy.Highs.resetThreadScheduler(True)
        highs.clearCallbacks()
        # The wrapper refers to itself, so its memory would wait for the collector.
        # `clear` would also reset the options, which turns the log back on.
        highs.clearModel()


def _set_option(highs: Any, name: str, value: Any) -> None:
    """Set one option, and fail if HiGHS does not take it.

    HiGHS would carry on with its default, but the proofs and the time limit rest on these values.
    """
    if highs.setOptionValue(name, value) == highspy.HighsStatus.kError:
        raise RuntimeError(f"HiGHS {highs.version()} refuses the option {name} = {value!r}")


def _pass_model(highs: Any, model: LinearModel) -> Any:
    """Hand the model to HiGHS column by column, and return HiGHS's status."""
    matrix = model.matrix.T.tidy()
    columns, rows = matrix.shape
    least = np.full(rows, -np.inf) if model.least is None else model.least
    whole = np.zeros(columns) if model.whole is None else model.whole
    return highs.passModel(
        *(columns, rows, len(matrix.value)),
        *(int(highspy.MatrixFormat.kColwise), int(highspy.ObjSense.kMinimize), model.offset),
        *(model.cost, model.low, model.high, least, model.most),
        *(matrix.starts().astype(np.int32), matrix.column.astype(np.int32), matrix.value),
        whole.astype(np.int32),
    )


def _read_solution(highs: Any, is_mip: bool) -> Solution:
    """Read the outcome of a run. A MILP that was stopped early still gives its best solution."""
    ending = _ENDINGS.get(highs.getModelStatus().name, "failed")
    info = highs.getInfo()
    bound = info.mip_dual_bound if is_mip and ending in ("optimal", "stopped") else -math.inf
    is_feasible = info.primal_solution_status == highspy.SolutionStatus.kSolutionStatusFeasible
    stopped_with_solution = is_mip and ending == "stopped" and is_feasible
    if ending != "optimal" and not stopped_with_solution:
        return Solution(ending, bound=bound)
    solution, objective = highs.getSolution(), info.objective_function_value
    values = np.array(solution.col_value)
    if is_mip:
        return Solution(ending, values, objective, bound)
    duals = -np.array(solution.row_dual)
    return Solution(ending, values, objective, bound=objective, duals=duals, basis=highs.getBasis())
