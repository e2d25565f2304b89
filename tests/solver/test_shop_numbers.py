"""`numbers: shop`, against the rule as the manual states it."""

import itertools
import math

import highspy
import numpy as np
import pytest

import tolopt
from tolopt.reports.export import export_model

ROUND = [n * 10.0**power for power in (-3, -2, -1, 0) for n in (1, 1.5, 2, 2.5, 3, 4, 5, 6, 8)]
ABOVE = {"symmetric": 0.5, "shaft": 0.0, "hole": 1.0}


def step_for(width):
    return 0.1 if width > 0.2 - 1e-9 else 0.01 if width > 0.02 - 1e-9 else 0.001


def is_multiple(value, step):
    return abs(value / step - round(value / step)) < 1e-6


def widths_of(link):
    factor, process = 2 if link["placement"] == "symmetric" else 1, link["process"]
    widths = (factor * width for width in ROUND if is_multiple(width, 0.001))
    return [w for w in widths if process["tightest"] - 1e-12 <= w <= process["loosest"] + 1e-12]


def random_problem(seed):
    rng = np.random.default_rng(seed)
    links = {
        name: {
            "placement": str(rng.choice(list(ABOVE))),
            "process": {
                "cost": {"model": "linear", "a": 9, "b": round(float(rng.uniform(2, 20)), 1)},
                "tightest": 0.01,
                "loosest": 0.4,
            },
        }
        for name in "ABC"
    }
    links["B"]["nominal"], links["C"]["nominal"] = 12, 7.5
    least = round(float(rng.uniform(0.1, 3)), 3)
    limits = {"min": least, "max": round(least + float(rng.uniform(0.1, 0.7)), 3)}
    return {"numbers": "shop", "links": links, "chains": {"c": {"equation": "A - B - C", **limits}}}


def by_brute_force(problem):
    links, chain, best = problem["links"], problem["chains"]["c"], math.inf
    for widths in itertools.product(*map(widths_of, links.values())):
        (a, b, c), step = (ABOVE[link["placement"]] for link in links.values()), step_for(widths[0])
        at_zero = -19.5 + (a - 1) * widths[0] - b * widths[1] - c * widths[2]  # the least value
        nominal = step * math.ceil((chain["min"] - at_zero) / step - 1e-9)
        if nominal + at_zero + sum(widths) <= chain["max"] + 1e-9:
            prices = (link["process"]["cost"]["b"] for link in links.values())
            best = min(best, 27 - np.dot(list(prices), widths))
    return best


@pytest.mark.parametrize("seed", range(25))
def test_the_answer_is_the_cheapest_in_shop_numbers_and_its_price_is_shown(seed):
    problem = random_problem(seed)
    result, finest = tolopt.solve(problem), tolopt.solve(problem | {"numbers": "fine"})
    assert (result.status, result.cost) == (
        "optimal",
        pytest.approx(by_brute_force(problem), rel=1e-4),
    )
    assert result.lower_bound <= by_brute_force(problem) + 1e-9
    assert is_multiple(result.links["A"].nominal, step_for(result.links["A"].tolerance))
    saving = result.savings["finest_rounding"].saving
    assert saving == pytest.approx(finest.cost - result.cost, abs=6e-4 * finest.cost)


@pytest.mark.parametrize("seed", range(4))
def test_the_exported_model_has_the_same_rule(seed, tmp_path):
    export_model(tolopt.pyomo_model(random_problem(seed)), tmp_path / "model.lp")
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.readModel(str(tmp_path / "model.lp"))
    highs.run()
    assert highs.getObjectiveValue() == pytest.approx(
        by_brute_force(random_problem(seed)), rel=2e-4
    )


@pytest.mark.parametrize(("most", "dim"), [(0.37, "10.12 +0.25/0"), (0.373, "10.123 +0.25/0")])
def test_a_nominal_goes_only_as_much_finer_as_it_must(most, dim):
    links = {"A": {"tolerance": 0.25, "placement": "hole"}, "B": {"dim": "10 ±0"}}
    links["C"] = {"tolerance": 0.3, "placement": "hole"}
    chains = {"a": {"equation": "A - B", "min": round(most - 0.25, 3), "max": most}}
    chains["c"] = {"equation": "C - A", "min": 0.111}
    result = tolopt.solve({"numbers": "shop", "links": links, "chains": chains})
    assert (result.links["A"].dim, result.links["C"].nominal) == (dim, 10.5)
    assert any("finer numbers than a shop's on A." in note for note in result.notes)


def test_a_width_leaves_the_list_rather_than_make_the_problem_infeasible():
    process = {"cost": {"b": 1}, "tightest": 0.071, "loosest": 0.2}
    links = {name: {"nominal": 5, "placement": "shaft", "process": process} for name in "AB"}
    problem = {"numbers": "shop", "links": links}
    result = tolopt.solve(problem | {"chains": {"c": {"equation": "A + B", "tolerance": 0.155}}})
    assert sorted(link.tolerance for link in result.links.values()) == [0.075, 0.08]


def test_a_drawing_s_own_field_is_kept():
    links = {"A": {"nominal": 40, "placement": "free"}}
    chains = {"c": {"equation": "A", "dim": "40e8"}}
    result = tolopt.solve({"numbers": "shop", "links": links, "chains": chains})
    assert result.links["A"].dim == "40 -0.05/-0.089"


def test_a_file_with_no_rounding_still_gets_round_tolerances():
    problem = tolopt.load("models/clutch_process_choice.yaml", changes={"numbers": "shop"})
    result = tolopt.solve(problem)
    assert all(np.isclose(ROUND, link.upper).any() for link in result.links.values())
    assert result.chains["angle"].true.ok


def test_a_route_has_round_sizes_and_a_drill_that_exists():
    result = tolopt.solve(
        tolopt.load("tests/kinds/route/reaming.yaml", changes={"numbers": "shop"})
    )
    sizes = [result.links[name].dim for name in ("D1", "D2", "D3", "D4")]
    assert sizes == ["18.5 +0.21/0", "19.4 +0.13/0", "19.7 +0.13/0", "20 +0.021/0"]


def test_the_shop_s_own_drills_and_bars_are_used():
    processes = {"drilling": {"sizes": [16, 17.25, 19]}, "hot-rolled-bar": {"sizes": [35, 41, 60]}}
    links = tolopt.solve(
        tolopt.load("tests/kinds/route/reaming.yaml", changes={"processes": processes})
    ).links
    assert (links["D1"].nominal, links["D0"].nominal) == (17.25, 41)


def test_in_inches_an_iso_width_is_written_to_the_resolution():
    links = {
        "A": {"nominal": 2, "placement": "shaft", "surface": "outer", "process": "finish-turning"}
    }
    problem = {"unit": "in", "numbers": "shop", "links": links}
    assert tolopt.solve(problem).links["A"].dim == "2 0/-0.0047"  # IT10 is 0.12 mm
