"""Every status that HiGHS can report is handled."""

import json
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import highspy
import numpy as np
import pytest

import tolopt
from tolopt.solver.highs import driver as highs
from tolopt.util.budget import Clock
from tolopt.util.matrix import Matrix

CASE = "models/case_depth_runout.yaml"


def one_variable(cost, most):
    return highs.LinearModel(
        np.array([cost]),
        np.zeros(1),
        np.array([np.inf]),
        Matrix.of(np.array([[-cost]])),
        np.array([most]),
    )


def test_the_usual_endings():
    assert highs.run(one_variable(-1.0, 3.0), Clock()).objective == -3
    assert highs.run(one_variable(-1.0, -3.0), Clock()).ending == "infeasible"
    assert highs.run(one_variable(-1.0, np.inf), Clock()).ending == "unbounded"
    assert highs.run(one_variable(-1.0, 3.0), Clock(0)).ending == "stopped"


@pytest.mark.parametrize(
    "status", sorted(set(highspy.HighsModelStatus.__members__) - {"kOptimal", "kInfeasible"})
)
def test_a_solver_that_gives_up_never_yields_a_claim(monkeypatch, status):
    monkeypatch.setattr(
        highspy.Highs, "getModelStatus", lambda _: highspy.HighsModelStatus.__members__[status]
    )
    assert tolopt.solve(CASE).status in ("timeout", "feasible")


def test_an_answer_that_fails_the_recheck_is_withheld(monkeypatch):
    monkeypatch.setattr(
        "tolopt.solver.model.formulation.math.fsum", lambda terms: sum(terms) - 0.001
    )
    with pytest.raises(ArithmeticError, match="recheck"):
        tolopt.solve(CASE)


def test_beside_a_host_that_runs_highs_with_its_own_threads():
    def host_then_tolopt():
        own = highspy.Highs()
        own.setOptionValue("output_flag", False)
        own.setOptionValue("threads", 2)
        own.minimize(own.addVariable(lb=1))
        return tolopt.solve(CASE).cost

    with ThreadPoolExecutor(1) as pool:  # HiGHS fixes the number once for each thread
        assert pool.submit(host_then_tolopt).result() == 8


def test_the_log_of_highs_is_never_turned_back_on(monkeypatch):
    solvers = []

    class Kept(highspy.Highs):
        def __init__(self):
            super().__init__()
            solvers.append(self)

    monkeypatch.setattr(highspy, "Highs", Kept)
    highs.run(one_variable(-1.0, 3.0), Clock())
    assert [solver.getOptions().output_flag for solver in solvers] == [False]


def test_highs_adds_nothing_to_the_json():
    # In a process of its own, because C buffers its output and prints a banner only once.
    command = [sys.executable, "-m", "tolopt", "solve", "tests/solver/loose_duals.yaml", "--json"]
    assert json.loads(subprocess.run(command, capture_output=True, check=True).stdout)["links"]


def host_solves(threads, during=None):
    """A knapsack that presolve does not finish, so that `during` is called in its search."""
    own, weights = highspy.Highs(), np.random.default_rng(0).integers(20, 90, (2, 15))
    own.setOptionValue("output_flag", False)
    own.setOptionValue("threads", threads)
    taken = own.addBinaries(15)
    own.addConstr((taken * weights[0]).sum() <= 300)
    if during is not None:
        own.cbMipImprovingSolution.subscribe(during)
    own.setObjective((taken * weights[1]).sum(), highspy.ObjSense.kMaximize)
    return own.run() == highspy.HighsStatus.kOk


@pytest.fixture(params=["main thread", "other thread"])
def on_a_thread(request):
    """Calls a function on a thread where HiGHS has not run yet."""
    highspy.Highs.resetThreadScheduler(True)
    with ThreadPoolExecutor(1) as pool:
        if request.param == "main thread":
            yield lambda function: function()
        else:
            yield lambda function: pool.submit(function).result()
        pool.submit(highspy.Highs.resetThreadScheduler, True)
    highspy.Highs.resetThreadScheduler(True)


@pytest.mark.parametrize("threads", [1, 2, 3])
def test_the_host_chooses_its_threads_before_or_after_a_solve(on_a_thread, threads):
    def turns():
        for running in (0, threads):
            assert tolopt.solve(CASE).cost == 8
            assert highspy.Highs.getThreadSchedulerNumThreads() == running
            assert host_solves(threads)

    on_a_thread(turns)


def test_a_solve_inside_a_callback_of_the_hosts_own_run(on_a_thread):
    costs = []
    assert on_a_thread(lambda: host_solves(1, lambda _: costs.append(tolopt.solve(CASE).cost)))
    assert set(costs) == {8}


def test_an_interrupted_run_leaves_no_scheduler(on_a_thread, monkeypatch):
    run = highspy.Highs.run

    def interrupted(solver):
        run(solver)
        raise InterruptedError

    monkeypatch.setattr(highspy.Highs, "run", interrupted)
    with pytest.raises(InterruptedError):
        on_a_thread(lambda: highs.run(one_variable(-1.0, 3.0), Clock()))
    assert on_a_thread(highspy.Highs.getThreadSchedulerNumThreads) == 0
