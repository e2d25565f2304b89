import copy
import math

import pytest

import tolopt
from tests.support.oracle import by_brute_force, random_problem


def made(tightest, **keys):
    return {
        "nominal": 10,
        "process": {"cost": {"b": 1}, "tightest": tightest, "loosest": 1, **keys},
    }


def assert_remedies_cure(problem, result):
    (clash,) = result.conflict.clashes
    assert clash.remedies
    for remedy in clash.remedies:
        cured = tolopt.solve(tolopt.load(problem, changes=remedy.changes))
        # Where a true share of rejects binds and some law is not normal, there may be no proof.
        is_unprovable = "risk" in remedy.text and any("only in part" in n for n in cured.notes)
        assert cured.status == ("feasible" if is_unprovable else "optimal"), remedy.text


def test_remedies_are_in_numbers_and_each_one_cures():
    changes = {"links.runout.dim": "0 +0.07/0", "processes.pre-grind.attainable": 0.015}
    problem = tolopt.load("models/case_depth_runout.yaml", changes=changes)
    result = tolopt.solve(problem)
    assert (result.status, result.cost, result.links) == ("infeasible", None, {})
    assert (result.conflict.chains, result.conflict.links) == (
        ["case_depth"],
        ["A1", "A2", "CT", "runout"],
    )
    text = "\n".join(result.conflict.remedies)
    assert "needs a spread of 0.304 but allows 0.3: widen case_depth by 0.004" in text
    assert "hold A1 to 0.017 (attainable, not economic)" in text
    assert_remedies_cure(problem, result)


def test_the_risk_offered_is_the_least_that_works():
    chain = {"equation": "A + B", "tolerance": 0.42, "method": "statistical"}
    result = tolopt.solve({"links": {"A": made(0.3), "B": made(0.4)}, "chains": {"c": chain}})
    assert 100 * math.erfc(3 * 0.42 / 0.5 / 2**0.5) == pytest.approx(1.174, abs=1e-3)
    assert any("accept 1.2 % risk" in remedy for remedy in result.conflict.remedies)


def test_independent_clashes_are_all_reported_without_the_innocent():
    links = {"A": made(0.2), "B": made(0.2), "tiny": made(0.002), "X": {"tolerance": 0.1}}
    chains = {
        "full": {"equation": "A + B + tiny", "tolerance": 0.3},
        "fine": {"equation": "A - B", "tolerance": 1},
        "low": {"equation": "X", "max": 5},
        "high": {"equation": "X - A", "min": 0},
    }
    clashes = tolopt.solve({"links": links, "chains": chains}).conflict.clashes
    found = [(clash.chains, clash.links, clash.cause) for clash in clashes]
    assert found == [(["full"], ["A", "B"], "tolerances"), (["high", "low"], ["A"], "sizes")]
    both = clashes[0].remedies[0].changes | clashes[1].remedies[-1].changes
    assert (
        tolopt.solve(tolopt.load({"links": links, "chains": chains}, changes=both)).status
        == "optimal"
    )


def test_a_wrong_nominal_is_cured_by_the_right_one():
    links = {
        name: {"dim": dim}
        for name, dim in zip(
            "abcd", ["1.75 ±.003", ".75 ±.001", ".12 ±.005", ".875 ±.001"], strict=True
        )
    }
    problem = {
        "unit": "in",
        "links": links,
        "chains": {"gap": {"equation": "a - b - c - d", "min": 0.003}},
    }
    result = tolopt.solve(problem)
    assert any("widen gap by 0.008" in remedy for remedy in result.conflict.remedies)
    assert any("make a 1.758 ±0.003" in remedy for remedy in result.conflict.remedies)
    assert_remedies_cure(problem, result)


@pytest.mark.parametrize(
    ("links", "keys"),
    [
        ({"A": made(0.0105), "B": made(0.0105)}, {}),
        ({"A": made(0.0103, loosest=0.0107), "B": made(0.004)}, {}),
        ({"A": made(0.0105), "B": made(0.0105)}, {"grades": True}),
    ],
)
def test_says_when_only_rounding_is_in_the_way(links, keys):
    problem = {"links": links, "chains": {"c": {"equation": "A + B", "tolerance": 0.0215}}, **keys}
    result = tolopt.solve(problem)
    assert result.conflict.clashes[0].cause == "rounding"
    assert "only rounding" in result.conflict.remedies[0]
    assert_remedies_cure(problem, result)


def infeasible_problems(count):
    found = (random_problem(seed, links=3, resolution=0.005) for seed in range(1000, 2000))
    for data, guess in found:
        if count and by_brute_force(data, guess, 200) is None:
            count -= 1
            yield data, guess


@pytest.mark.parametrize(("data", "guess"), list(infeasible_problems(15)))
def test_a_clash_is_real_and_vanishes_when_any_chain_is_dropped(data, guess):
    result = tolopt.solve(data)

    def cost_with(names):
        return by_brute_force(
            copy.copy(data) | {"chains": {n: data["chains"][n] for n in names}}, guess, 200
        )

    for clash in result.conflict.clashes:
        assert cost_with(clash.chains) is None
        assert all(cost_with(set(clash.chains) - {name}) is not None for name in clash.chains)
    assert cost_with(data["chains"].keys() - set(result.conflict.chains)) is not None
    if len(result.conflict.clashes) == 1:
        assert_remedies_cure(data, result)


@pytest.mark.parametrize(
    "broken", ["tolopt.explain.remedies._find_tightening", "tolopt.kinds.trials.Trials._solve"]
)
def test_a_failure_inside_a_remedy_leaves_the_diagnosis(monkeypatch, broken):
    monkeypatch.setattr(broken, lambda *_: 1 / 0)
    chains = {"c": {"equation": "A", "tolerance": 0.1}}
    result = tolopt.solve({"links": {"A": made(0.2)}, "chains": chains})
    assert "needs a spread of 0.2 but allows 0.1: widen c by 0.1" in result.conflict.remedies[0]
    assert "ZeroDivisionError" in result.notes[0]


def test_with_several_clashes_no_remedy_has_a_cost_of_its_own():
    chains = {name: {"equation": name.upper(), "tolerance": 0.1} for name in "ab"}
    result = tolopt.solve({"links": {"A": made(0.2), "B": made(0.2)}, "chains": chains})
    assert {remedy.cost for clash in result.conflict.clashes for remedy in clash.remedies} == {None}
