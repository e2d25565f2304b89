"""Random problems against SLSQP and against brute force, and properties that must always hold."""

import copy

import pytest

import tolopt
from tests.support.oracle import assert_valid, by_brute_force, by_slsqp, random_problem
from tolopt.solver.discrete import search

EVERY_MODEL = ("power", "exponential", "linear", "table", "steps")


def agrees(data, expected, gap):
    result = tolopt.solve(data)
    if expected is None:
        assert result.status == "infeasible"
        assert not result.links
        return
    assert result.status == "optimal"
    assert_valid(data, result)
    assert result.cost == pytest.approx(expected, rel=gap)
    assert result.lower_bound <= expected + 1e-7 * abs(expected)


@pytest.mark.parametrize("seed", range(40))
def test_continuous_optimum_matches_slsqp(seed):
    data, guess = random_problem(seed, links=6)
    agrees(data, by_slsqp(data, guess), 1e-6)


@pytest.mark.parametrize("seed", range(12))
def test_process_choice_matches_slsqp_on_every_combination(seed):
    data, guess = random_problem(seed, links=3, options=3)
    agrees(data, by_slsqp(data, guess), 1e-4)


@pytest.mark.parametrize("seed", range(40))
def test_rounded_optimum_matches_brute_force(seed):
    data, guess = random_problem(seed, links=3, resolution=0.005)
    agrees(data, by_brute_force(data, guess, reach=200), 1e-4)


@pytest.mark.parametrize("seed", range(30))
def test_rounded_choice_with_steps_tables_and_setups_matches_brute_force(seed):
    data, guess = random_problem(seed, links=3, options=3, resolution=0.005, models=EVERY_MODEL)
    agrees(data, by_brute_force(data, guess, reach=200), 1e-4)


@pytest.mark.parametrize("options", [1, 3])
def test_the_search_for_large_moving_chains_matches_brute_force(monkeypatch, options):
    """Small problems are sent the way of large ones, and start from a poor answer."""
    squeezed, run = [], search.rule_out_cheaper
    monkeypatch.setattr(search, "_FEW_WIDTHS", 0)
    for shortcut in ("round_greedily", "run_beam_search", "bound_by_elimination"):
        monkeypatch.setattr(search, shortcut, lambda *_: None)
    monkeypatch.setattr(search, "rule_out_cheaper", lambda *how: squeezed.append(run(*how)))
    for seed in range(40):
        data, guess = random_problem(seed, links=3, options=options, resolution=0.005)
        for chain in data["chains"].values():
            chain["method"] = "statistical"
            chain.pop("cost_per_unit", None)
        for link in data["links"].values():
            link["distribution"] = link["distribution"].replace("rayleigh", "normal")
        agrees(data, by_brute_force(data, guess, reach=200), 1e-4)
    assert len(squeezed) >= 20


def rescaled(data, length, money):
    data = copy.deepcopy(data)
    data["resolution"] *= length
    for link in data["links"].values():
        for process in link.get("process", ()):
            cost = process["cost"]
            cost["a"], cost["b"] = cost["a"] * money, cost["b"] * money * length ** cost["k"]
            process["tightest"] *= length
            process["loosest"] *= length
    for entry in (*data["links"].values(), *data["chains"].values()):
        for key in {"nominal", "tolerance", "min", "max"} & entry.keys():
            entry[key] *= length
        if "cost_per_unit" in entry:
            entry["cost_per_unit"] *= money / length
    return data


@pytest.mark.parametrize(("length", "money"), [(1000, 1), (0.001, 1e9), (1 / 25.4, 1e-6)])
@pytest.mark.parametrize("resolution", [0, 0.002])
@pytest.mark.parametrize("seed", range(6))
def test_units_of_length_and_money_change_nothing(seed, resolution, length, money):
    data, _ = random_problem(seed, resolution=resolution, models=("power",))
    one, other = tolopt.solve(data), tolopt.solve(rescaled(data, length, money))
    assert one.status == other.status
    if one.cost is not None:
        assert other.cost == pytest.approx(one.cost * money, rel=1e-4 if resolution else 1e-6)


@pytest.mark.parametrize("seed", range(8))
def test_order_of_links_and_chains_changes_nothing(seed):
    data, _ = random_problem(seed, options=2, resolution=0.002)
    backwards = data | {key: dict(reversed(data[key].items())) for key in ("links", "chains")}
    one, other = tolopt.solve(data), tolopt.solve(backwards)
    assert (one.status, one.links) == (other.status, other.links)


@pytest.mark.parametrize("seed", range(12))
def test_a_wider_limit_never_costs_more(seed):
    data, _ = random_problem(seed, links=5)
    narrow = tolopt.solve(data)
    for side, way in (("min", -1), ("max", 1), ("tolerance", 1)):
        if side in data["chains"]["C0"]:
            data["chains"]["C0"][side] += way * 0.01
    if narrow.cost is not None:
        assert tolopt.solve(data).cost <= narrow.cost + 1e-6 * abs(narrow.cost)
    else:
        assert narrow.conflict.chains


@pytest.mark.parametrize("seed", range(25))
def test_prices_match_finite_differences(seed):
    data, _ = random_problem(seed, links=5, models=("power", "exponential"))
    result, step = tolopt.solve(data), 2e-5
    for name, found in result.chains.items():
        wider = copy.deepcopy(data)
        chain = wider["chains"][name]
        share = 0.5 if {"min", "max"} <= chain.keys() else 1
        for side, way in (("min", -share), ("max", share), ("tolerance", 1)):
            if side in chain:
                chain[side] += way * step
        saved = (result.cost - tolopt.solve(wider).cost) / step
        assert found.price == pytest.approx(
            saved, rel=0.02, abs=0.02 + 2e-7 * abs(result.cost) / step
        )
    assert result.chains or result.status == "infeasible"
