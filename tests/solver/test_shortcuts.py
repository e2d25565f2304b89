"""Parts, tables and the beam search must change the time and nothing else."""

import pytest

import tolopt
from benchmarks.problems import network
from benchmarks.shop import shaft
from tests.solver.test_against_other_methods import EVERY_MODEL, agrees
from tests.support.oracle import by_brute_force, random_problem
from tolopt.solver.discrete import decomposition, search


@pytest.fixture
def plain(monkeypatch):
    """From here on, every problem is searched whole by the MILP."""

    def switch():
        monkeypatch.setattr(decomposition, "_search_subproblems", lambda _: False)
        for shortcut in ("run_beam_search", "bound_by_elimination", "try_cheapest_widths"):
            monkeypatch.setattr(search, shortcut, lambda *_: None)

    return switch


@pytest.mark.parametrize("options", [1, 3])
def test_the_milp_alone_matches_brute_force(plain, options):
    plain()
    for seed in range(12):
        data, guess = random_problem(
            seed, links=3, options=options, resolution=0.005, models=EVERY_MODEL
        )
        agrees(data, by_brute_force(data, guess, reach=200), 1e-4)


@pytest.mark.parametrize(
    "data",
    [
        *(shaft(3, seed, method) for seed, method in ((0, "worst-case"), (2, "statistical"))),
        *(network(9, seed, limits=True, resolution=0.002) for seed in range(4)),
    ],
)
def test_each_way_stays_above_the_bound_of_the_other(plain, data):
    quick = tolopt.solve(data)
    plain()
    slow = tolopt.solve(data)
    assert quick.status == slow.status == "optimal"
    assert quick.lower_bound <= slow.cost * (1 + 1e-9)
    assert slow.lower_bound <= quick.cost * (1 + 1e-9)


def test_a_stock_that_does_limit_a_tolerance_is_put_back():
    """B lies between two given sizes, 0.05 clear of each, so it has 0.3 − 0.1 to itself."""
    process = {"cost": {"b": 1}, "loosest": 0.5}
    result = tolopt.solve(
        {
            "links": {"A": {"dim": "10.3 ±0"}, "B": {"process": process}, "C": {"dim": "10 ±0"}},
            "chains": {
                "first": {"equation": "A - B", "min": 0.05},
                "second": {"equation": "B - C", "min": 0.05},
            },
        }
    )
    assert (result.status, result.links["B"].dim) == ("optimal", "10.15 ±0.1")


def test_a_nominal_shared_by_two_parts_gets_one_value():
    """Alone, each chain would centre S and allow 0.2. Their middles are 0.1 apart, so Σ T = 0.2."""
    link = {"nominal": 10, "process": {"cost": {"b": 1}, "loosest": 0.5}}
    result = tolopt.solve(
        {
            "links": {"A": link, "B": link, "S": {"tolerance": 0.1}},
            "chains": {
                "one": {"equation": "A + S", "min": 15, "max": 15.3},
                "other": {"equation": "B + S", "min": 15.1, "max": 15.4},
            },
        }
    )
    assert result.status == "optimal"
    assert result.cost == pytest.approx(2 / 0.1)


@pytest.mark.parametrize(
    "problem",
    [
        "models/stepped_shaft.yaml",
        shaft(4, 1, "statistical"),
        network(30, 2, limits=True, resolution=0.001),
    ],
)
def test_progress_is_handed_valid_answers_that_improve(problem):
    calls = []
    final = tolopt.solve(
        problem, progress=lambda cost, bound, result: calls.append((cost, bound, result))
    )
    results = [result for *_, result in calls if result is not None]
    assert results and calls[0][2] is not None
    assert [r.cost for r in results] == sorted((r.cost for r in results), reverse=True)
    for result in results:
        assert all(chain.ok for chain in result.chains.values())
        assert result.sheets.keys() == final.sheets.keys()
    assert all(bound is None or bound <= final.cost * (1 + 1e-9) for _, bound, _ in calls)
    assert final == tolopt.solve(problem)
