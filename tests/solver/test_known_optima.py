"""Closed forms and published optima."""

import threading
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import tolopt
from benchmarks.problems import network
from tests.support.oracle import assert_valid
from tolopt import api


def one_chain(links, **chain):
    return {"links": links, "chains": {"c": {"terms": dict.fromkeys(links, 1), **chain}}}


@pytest.mark.parametrize("k", [0.5, 1, 2])
@pytest.mark.parametrize("method", ["worst-case", "statistical"])
def test_closed_form_for_one_chain(method, k):
    b, xi, variance = np.array([1, 4, 0.3]), np.array([1, -0.5, 2]), np.array([1 / 9, 1 / 6, 1 / 3])
    if method == "worst-case":
        shape = (b / abs(xi)) ** (1 / (k + 1))
        expected = 0.2 * shape / (abs(xi) @ shape)
    else:
        shape = (b / (xi**2 * variance)) ** (1 / (k + 2))
        expected = 0.2 * shape / (3 * np.sqrt(xi**2 * variance @ shape**2))
    laws = ("normal", "triangular", "uniform")
    links = {
        law: {"distribution": law, "process": {"cost": {"b": x, "k": k}}}
        for law, x in zip(laws, b, strict=True)
    }
    chain = {"terms": dict(zip(laws, xi, strict=True)), "tolerance": 0.2, "method": method}
    result = tolopt.solve({"resolution": 0, "links": links, "chains": {"c": chain}})
    assert [link.tolerance for link in result.links.values()] == pytest.approx(expected, rel=1e-4)
    assert result.cost == pytest.approx(b @ expected**-k, rel=1e-6)
    assert result.chains["c"].price == pytest.approx(k * result.cost / 0.2, rel=1e-4)
    assert all(link.nominal is None for link in result.links.values())


@pytest.mark.parametrize("resolution", [0, 0.001])
def test_case_depth_with_the_runout_link(resolution):
    result = tolopt.solve(
        tolopt.load("models/case_depth_runout.yaml", changes={"resolution": resolution})
    )
    sizes = [result.links[name].dim for name in ("A1", "A2", "CT")]
    assert sizes == ["20.23 0/-0.03", "20 0/-0.02", "0.8 +0.2/0"]
    assert (result.status, result.cost) == ("optimal", 8)
    assert result.chains["case_depth"].price == pytest.approx(100, rel=1e-4)
    assert result.savings["equal_tolerances"].cost == pytest.approx(3 + 0.13 / 0.025)


def test_case_depth_with_runout_ignored_fails_once_it_is_counted():
    links = {"A1": {"placement": "shaft"}, "A2": {"nominal": 20, "placement": "shaft"}}
    links |= {"CT": {"dim": "+0.2/0"}, "runout": {"dim": "0 +0.05/0"}}
    chains = {"ignored": {"equation": "CT + A2 - A1", "min": 0.5, "max": 0.8}}
    chains |= {
        "stock": {"equation": "A1 - A2", "min": 0.2},
        "true": {"equation": "ignored - runout"},
    }
    result = tolopt.solve({"links": links, "chains": chains})
    assert [result.links[n].dim for n in ("A1", "A2", "CT")] == [
        "20.25 0/-0.05",
        "20 0/-0.05",
        "0.8 +0.2/0",
    ]
    assert (result.chains["true"].min, result.chains["true"].max) == (0.45, 0.8)


def test_published_machine_norms_fail_and_solved_ones_hold_ten_percent():
    problem = tolopt.load("models/machine_angular_chain.yaml")
    published = tolopt.check(problem).chains["spindle_to_workpiece"]
    assert (published.ok, published.spread, published.risk) == pytest.approx(
        (False, 0.01064, 0.123), abs=5e-4
    )
    solved = tolopt.solve(problem)
    assert 1.6448536 * np.sqrt(sum(link.tolerance**2 for link in solved.links.values()) / 6) <= 0.01
    assert not solved.savings["today"].valid


def test_discrete_choice_fills_the_chain_exactly():
    menus = (
        [(0.02, 9), (0.04, 5), (0.08, 3)],
        [(0.01, 7), (0.03, 4), (0.06, 2)],
        [(0.02, 6), (0.05, 3)],
    )
    links = {
        f"L{i}": {"process": {"cost": {"model": "steps", "points": menu}}}
        for i, menu in enumerate(menus)
    }
    result = tolopt.solve(one_chain(links, tolerance=0.12))
    assert ([link.tolerance for link in result.links.values()], result.cost) == (
        [0.04, 0.03, 0.05],
        12,
    )


@pytest.mark.parametrize(
    ("method", "options", "cost"),
    [("statistical", "3213", 24.46243), ("worst-case", "1211", 34.12790)],
)
def test_overrunning_clutch(method, options, cost):
    result = tolopt.solve(
        tolopt.load(
            "models/clutch_process_choice.yaml",
            changes={"method": method, "chains.angle.exact": False},
        )
    )
    assert "".join(link.process[-1] for link in result.links.values()) == options
    assert (result.status, result.cost) == ("optimal", pytest.approx(cost, abs=1e-5))
    assert result.chains["angle"].true.max - result.chains["angle"].true.min > 0.07
    if method == "statistical":
        halves = [link.upper for link in result.links.values()]
        assert halves == pytest.approx([0.173842, 0.166160, 0.128409, 0.2], abs=2e-6)


def test_grades_allow_only_iso_widths():
    links = {"A": {"nominal": 20, "placement": "shaft"}, "B": {"nominal": 60}}
    result = tolopt.solve(one_chain(links, tolerance=0.1) | {"grades": True})
    # At 20 mm: 33, 52, 84 µm. At 60 mm: 30, 46, 74 µm. 1/52 + 1/46 is the least that fits in 100.
    assert [(link.tolerance, link.grade) for link in result.links.values()] == [
        (0.052, "IT9"),
        (0.046, "IT8"),
    ]


@pytest.mark.parametrize(("setup", "chosen", "cost"), [(3, "jig", 5), (5, "hand", 6)])
def test_a_one_off_cost_is_paid_once(setup, chosen, cost):
    processes = {
        "jig": {"cost": 1, "setup_cost": setup, "loosest": 0.1},
        "hand": {"cost": 3, "loosest": 0.1},
    }
    links = {name: {"process": ["hand", "jig"]} for name in "AB"}
    result = tolopt.solve(one_chain(links, tolerance=1) | {"processes": processes})
    assert [(link.process, link.tolerance) for link in result.links.values()] == [(chosen, 0.1)] * 2
    assert result.cost == cost


def test_twins_share_a_tolerance_and_each_is_paid_for():
    result = tolopt.solve(
        one_chain({"A": {"nominal": 5}, "B": {"same_as": "A"}, "C": {}}, tolerance=0.3)
    )
    assert ([link.tolerance for link in result.links.values()], result.cost) == ([0.1] * 3, 30)


def test_priced_stock_holds_back_a_tolerance_that_nothing_else_limits():
    problem = one_chain({"A": {"placement": "shaft"}}, min=2, cost_per_unit=25)
    result = tolopt.solve(problem)  # 1/T + 25·(2 + T) is least at T = 0.2
    assert (result.links["A"].dim, result.cost) == ("2.2 0/-0.2", 60)


def test_a_free_field_moves_and_its_nominal_stays():
    links = {"A": {"nominal": 10, "placement": "free"}, "B": {"dim": "5 ±0.05"}}
    assert tolopt.solve(one_chain(links, min=15.2, max=15.5)).links["A"].dim == "10 +0.45/+0.25"


def test_a_two_sided_chain_is_centred_unless_told_otherwise():
    links = {"A": {"tolerance": 0.1}}
    nominals = [
        tolopt.solve(one_chain(links, min=1, max=2, aim=aim)).links["A"].nominal
        for aim in (None, "min", "max")
    ]
    assert nominals == [1.5, 1.05, 1.95]


def test_a_written_fit_keeps_its_fundamental_deviation():
    links = {"A": {"dim": "40e8", "process": {"cost": {"b": 1}}}}
    assert tolopt.solve(one_chain(links, tolerance=0.1)).links["A"].dim == "40 -0.05/-0.15"


def test_duplicate_chains_have_no_price_as_widening_one_saves_nothing():
    problem = one_chain({"A": {}, "B": {}}, tolerance=0.2)
    problem["chains"]["d"] = problem["chains"]["c"]
    assert [chain.price for chain in tolopt.solve(problem).chains.values()] == pytest.approx(
        [0, 0], abs=1e-3
    )


def test_a_solved_nominal_reads_the_tables_in_its_own_size_band():
    links = {"A": {"process": "rough-turning", "placement": "shaft"}}
    link = tolopt.solve(one_chain(links, min=29.9)).links["A"]
    assert (link.dim, link.grade) == (
        "30.29 0/-0.39",
        "IT13",
    )  # IT13 is 0.33 up to 30 mm, then 0.39


def test_fifty_rounded_links_are_proven_and_many_more_get_a_true_gap():
    for links, statuses in ((50, {"optimal"}), (300, {"optimal", "feasible"})):
        data = network(links, seed=2, resolution=0.001)
        result, unrounded = tolopt.solve(data), tolopt.solve(data | {"resolution": 0})
        assert result.status in statuses
        assert_valid(data, result)
        assert unrounded.lower_bound <= result.lower_bound <= result.cost <= unrounded.cost * 1.005


def test_fifty_rounded_links_with_moving_statistical_chains_are_proven():
    data = network(50, seed=6, limits=True, resolution=0.001)
    result, unrounded = tolopt.solve(data), tolopt.solve(data | {"resolution": 0})
    assert result.status == "optimal"
    assert_valid(data, result)
    assert unrounded.lower_bound <= result.lower_bound <= result.cost <= unrounded.cost * 1.005


def test_a_stop_keeps_the_best_answer_so_far():
    data, stop = network(60, options=3, resolution=0.001), threading.Event()
    result = tolopt.solve(data, stop=stop, progress=lambda cost, _: cost and stop.set())
    assert result.status == "feasible"
    assert result.lower_bound < result.cost
    assert_valid(data, result)


def test_no_time_gives_no_answer():
    result = tolopt.solve(network(30, options=3, limits=True), time_limit=0)
    assert (result.status, result.links) == ("timeout", {})


def test_importing_the_solver_does_not_use_up_the_time_limit(monkeypatch):
    imported, started, answered = [], [], api.answer_problem

    def spy(problem, run):
        started.append(run.clock.started)
        return answered(problem, run)

    monkeypatch.setattr(api, "import_solver", lambda: imported.append(time.monotonic()))
    monkeypatch.setattr(api, "answer_problem", spy)
    tolopt.solve("examples/gap.yaml")
    assert started[0] >= imported[0]


def test_threads_give_the_same_answers():
    problems = [
        tolopt.load(network(9, seed, options=2, limits=True, resolution=0.002)) for seed in range(6)
    ]
    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(tolopt.solve, problems)) == [
            tolopt.solve(problem) for problem in problems
        ]


def test_a_neighbouring_size_band_is_tried_where_the_limits_allow_it():
    def graded(placement, **limits):
        return {"process": {"cost": {"b": 1}, **limits}, "placement": placement}

    # IT7 is 0.021 up to 30 mm and 0.025 above.
    above = tolopt.solve(one_chain({"S": graded("shaft", loosest="IT7")}, min=29.9, max=30.05))
    assert (above.status, above.cost, above.links["S"].nominal) == ("optimal", 40, 30.001)
    problem = one_chain({"S": graded("shaft", tightest="IT7")}, min=29.5, max=31)
    problem["links"]["H"] = graded("hole", tightest="IT7")
    problem["chains"]["gap"] = {"equation": "H - S", "min": 0, "max": 0.045}
    assert tolopt.solve(problem).cost == pytest.approx(1 / 0.022 + 1 / 0.023)
