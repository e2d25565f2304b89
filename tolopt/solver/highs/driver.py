"""The one place that calls HiGHS."""

import math
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, replace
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
_OPTIONS = {
    "output_flag": False,
    "primal_feasibility_tolerance": 1e-10,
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
_EXTENT_OPTIONS = {
    "primal_feasibility_tolerance": 1e-8,
    "presolve": "off",
    "simplex_scale_strategy": 0,
    "simplex_dual_edge_weight_strategy": 1,
}
# After numerical trouble, start afresh by each of these other paths in turn.
_EASED = {
    "primal_feasibility_tolerance": 1e-9,
    "dual_feasibility_tolerance": 1e-7,
    "simplex_scale_strategy": 2,
}
_DETOURS: tuple[dict[str, Any], ...] = (
    {"presolve": "on"},
    {"presolve": "off", "simplex_strategy": 4},  # the primal simplex method
    {"presolve": "off", "solver": "ipm"},
)


@dataclass(frozen=True)
class Linear:
    """Minimise cost·x + offset with low ≤ x ≤ high and least ≤ matrix·x ≤ most."""

    cost: Floats
    low: Floats
    high: Floats
    matrix: Matrix
    most: Floats
    least: Floats | None = None
    whole: Mask | None = None
    offset: float = 0.0

    def with_row(self, row: Floats, most: float) -> "Linear":
        return replace(
            self,
            matrix=Matrix.blocks([[self.matrix], [Matrix.of(row[None])]]),
            most=np.r_[self.most, most],
            least=None if self.least is None else np.r_[self.least, -np.inf],
        )

    def costing_at_most(self, ceiling: float) -> "Linear":
        """As a row: given as `objective_bound`, the ceiling does not prune HiGHS's MILP search."""
        return self if math.isinf(ceiling) else self.with_row(self.cost, ceiling - self.offset)


@dataclass(frozen=True)
class Solution:
    ending: Ending
    values: Floats | None = None
    objective: float = math.inf
    bound: float = -math.inf
    duals: Floats | None = None
    """What one more unit of each row's `most` would save."""
    basis: Any = None


def run(
    model: Linear,
    clock: Clock,
    options: Mapping[str, Any] | None = None,
    *,
    basis: Any = None,
    start: Start | None = None,
    watch: Callable[[float], bool] | None = None,
) -> Solution:
    """`watch` is told a MILP's bound as it rises, and stops the search by returning True."""
    if not len(model.cost):
        return _without_columns(model)
    is_mip = model.whole is not None and bool(model.whole.any())
    settings = _OPTIONS | (_MIP_OPTIONS if is_mip else {}) | dict(options or {})
    solution = _attempt(model, clock, settings, is_mip, basis, start, watch)
    for detour in ({"presolve": "off"},) if is_mip else _DETOURS:
        if solution.ending == "failed":
            solution = _attempt(
                model, clock, settings | _EASED | detour, is_mip, None, start, watch
            )
    return solution


def extents(model: Linear, columns: Ints, clock: Clock) -> Floats | None:
    """The least and the greatest value of each column in the LP. None if it is infeasible.

    An end that HiGHS does not settle stays at the column's own bound.
    """
    model = replace(model, whole=None)
    found = run(model, clock, _EXTENT_OPTIONS)
    if found.ending == "infeasible":
        return None
    ends = np.array([model.low[columns], model.high[columns]])
    if found.values is None:
        return ends
    # An end at which any solution has stood needs no LP of its own.
    is_open = np.abs(ends - found.values[columns]) > 1e-9
    with _loaded(
        replace(model, cost=0 * model.cost, offset=0.0), _OPTIONS | _EXTENT_OPTIONS
    ) as highs:
        highs.setBasis(found.basis)
        for side, sign in enumerate((1.0, -1.0)):
            for index, column in enumerate(columns.tolist()):
                if is_open[side, index] and clock.left:
                    highs.changeColCost(column, sign)
                    highs.run()
                    if highs.getModelStatus() == highspy.HighsModelStatus.kOptimal:
                        values = np.array(highs.getSolution().col_value)[columns]
                        ends[side, index] = values[index]
                        is_open &= np.abs(ends - values) > 1e-9
                    highs.changeColCost(column, 0.0)
    return ends


def _without_columns(model: Linear) -> Solution:
    """HiGHS calls such a model empty without looking at its rows."""
    if (model.most < -1e-10).any() or (model.least is not None and (model.least > 1e-10).any()):
        return Solution("infeasible")
    return Solution("optimal", np.zeros(0), model.offset, model.offset, np.zeros(len(model.most)))


def _attempt(
    model: Linear,
    clock: Clock,
    settings: dict[str, Any],
    is_mip: bool,
    basis: Any,
    start: Start | None,
    watch: Callable[[float], bool] | None,
) -> Solution:
    if not clock.left:
        return Solution("stopped")
    with _loaded(model, settings | {"time_limit": clock.left}) as highs:
        if not highs.getNumCol():  # it was refused
            return Solution("failed")
        if basis is not None:
            highs.setBasis(basis)
        if start is not None:
            highs.setSolution(len(start[0]), start[0].astype(np.int32), start[1])

        def interrupt_if_done(event: Any) -> None:
            if (watch is not None and watch(event.data_out.mip_dual_bound)) or not clock.left:
                event.interrupt()

        if is_mip:
            highs.cbMipInterrupt.subscribe(interrupt_if_done)
        highs.run()
        return _read(highs, is_mip)


@contextmanager
def _loaded(model: Linear, settings: dict[str, Any]) -> Iterator[Any]:
    """A HiGHS of its own, which leaves the thread's scheduler as it was: the host's, or none.

    A thread's first run starts a scheduler, and while that lives HiGHS refuses every run that asks
    for another number of threads.
    """
    highs, hosts_threads = highspy.Highs(), highspy.Highs.getThreadSchedulerNumThreads()
    # One thread where there is a choice. Studies use the cores better, and HiGHS's own threads are
    # reported to hang or crash on some systems. They would also be dead in a forked worker.
    for name, value in (settings | {"threads": hosts_threads or 1}).items():
        _set_option(highs, name, value)
    try:
        if _load(highs, model) == highspy.HighsStatus.kError:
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


def _load(highs: Any, model: Linear) -> Any:
    matrix = model.matrix.T.tidied()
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


def _read(highs: Any, is_mip: bool) -> Solution:
    ending = _ENDINGS.get(highs.getModelStatus().name, "failed")
    info = highs.getInfo()
    bound = info.mip_dual_bound if is_mip and ending in ("optimal", "stopped") else -math.inf
    feasible = info.primal_solution_status == highspy.SolutionStatus.kSolutionStatusFeasible
    if ending != "optimal" and not (is_mip and ending == "stopped" and feasible):
        return Solution(ending, bound=bound)
    found, objective = highs.getSolution(), info.objective_function_value
    values = np.array(found.col_value)
    if is_mip:
        return Solution(ending, values, objective, bound)
    return Solution(
        ending, values, objective, objective, -np.array(found.row_dual), highs.getBasis()
    )
