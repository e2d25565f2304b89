"""Allocation under true functions, against closed forms and dense searches."""

import itertools
import math

import numpy as np
import pytest

import tolopt
from tolopt.reports.headlines import summarise_result
from tolopt.schema.equations import parse_equation
from tolopt.solver.nonlinear.remainders import bound_tangent_error

ABOVE = {"symmetric": 0.5, "shaft": 0.0, "hole": 1.0}
FUNCTIONS = {
    "a*b": lambda a, b: a * b,
    "a/b": lambda a, b: a / b,
    "hypot(a - 2, b - 3)": lambda a, b: np.hypot(a - 2, b - 3),
    "b*cos(3*(a - 2))": lambda a, b: b * np.cos(3 * (a - 2)),
    "acos(a/(b - 0.8))": lambda a, b: np.arccos(np.where(a <= b - 0.8, a / (b - 0.8), np.nan)),
    "min(a + 1, b)": lambda a, b: np.minimum(a + 1, b),
    "max(2*a, b + 1.02, a + b - 1.01)": lambda a, b: np.maximum(
        np.maximum(2 * a, b + 1.02), a + b - 1.01
    ),
    "abs(b - a - 0.97) + a^2/4": lambda a, b: abs(b - a - 0.97) + a**2 / 4,
    "exp(a) - sqrt(b - 2.7)": lambda a, b: np.exp(a) - np.sqrt(np.where(b >= 2.7, b - 2.7, np.nan)),
}


def limits_over(function, links, widths, statistical):
    """Sampled densely, so the range is understated a little, if at all."""
    if statistical:
        turn = np.linspace(0, 2 * np.pi, 241)
        places = [np.outer([0, 0.25, 0.5, 0.75, 1], f(turn)).ravel() for f in (np.cos, np.sin)]
    else:
        places = [grid.ravel() for grid in np.meshgrid(*[np.linspace(-1, 1, 21)] * 2)]
    sizes = (
        link["nominal"] + np.multiply.outer(width, ABOVE[link["placement"]] - 0.5 + place / 2)
        for link, width, place in zip(links.values(), widths, places, strict=True)
    )
    values = function(*sizes)
    return values.min(-1), values.max(-1)


def holds(chain, least, most, dust=0.0):
    within = (least >= chain.get("min", -np.inf) - dust) & (most <= chain.get("max", np.inf) + dust)
    return within & (most - least <= chain.get("tolerance", np.inf) + dust)


def random_case(seed):
    rng = np.random.default_rng(seed)
    equation = list(FUNCTIONS)[seed % len(FUNCTIONS)]
    links = {
        name: {
            "nominal": nominal,
            "placement": str(rng.choice(list(ABOVE))),
            "process": {"cost": {"b": float(rng.uniform(0.2, 3))}, "loosest": 0.6},
        }
        for name, nominal in (("a", 2), ("b", 3))
    }
    statistical, function = rng.random() < 0.4, FUNCTIONS[equation]
    least, most = limits_over(function, links, rng.uniform(0.03, 0.15, 2), statistical)
    at = float(function(2.0, 3.0))
    limits = {
        "min": min(least, at) - 0.005,
        "max": max(most, at) + 0.005,
        "tolerance": most - least,
    }
    sides = [("min", "max"), ("tolerance",), ("min",), ("max",)][rng.integers(4)]
    chain = {side: float(limits[side]) for side in sides}
    chain |= {"equation": equation, "method": "statistical" if statistical else "worst-case"}
    return {"resolution": 0, "links": links, "chains": {"y": chain}}, function, statistical


def dense_search(problem, function, statistical):
    links, chain = problem["links"], problem["chains"]["y"]
    prices = [link["process"]["cost"]["b"] for link in links.values()]
    axes, best = [np.geomspace(0.002, 0.6, 30)] * 2, (math.inf, None)
    for span in (1.5, 1.05, 1.0):
        widths = np.array(list(itertools.product(*axes))).T
        valid = holds(chain, *limits_over(function, links, widths, statistical))
        costs = np.where(valid, prices @ (1 / widths), np.inf)
        best = min(best, (costs.min(), tuple(widths[:, costs.argmin()])))
        axes = [np.geomspace(width / span, min(width * span, 0.6), 30) for width in best[1]]
    return best[0]


def share_outside(function, links, widths, least, most):
    """By quadrature over two normal links."""
    z = np.linspace(-6, 6, 1201)
    density = np.exp(-(z**2) / 2)
    sizes = (
        link["nominal"] + width * (ABOVE[link["placement"]] - 0.5 + z / 6)
        for link, width in zip(links.values(), widths, strict=True)
    )
    values = function(*np.meshgrid(*sizes))
    return density @ ((values < least) | (values > most)) @ density / density.sum() ** 2


@pytest.mark.parametrize("seed", range(18))
def test_as_cheap_as_a_dense_search_and_the_bound_is_true(seed):
    problem, function, statistical = random_case(seed)
    result, cheapest = tolopt.solve(problem), dense_search(problem, function, statistical)
    widths = [link.tolerance for link in result.links.values()]
    least, most = limits_over(function, problem["links"], widths, statistical)
    assert holds(problem["chains"]["y"], least, most, dust=1e-9)
    # Sampling misses a little of the range at a corner, which flatters the search.
    assert result.lower_bound <= 1.005 * cheapest
    if any("moved out by sampling" in note for note in result.notes):
        # The search's limits reject too many parts here. Those that reject the stated share are
        # wider, and a cost of 1/T rises in the same ratio.
        true = result.chains["y"].true
        rejected = share_outside(function, problem["links"], widths, true.min, true.max)
        assert 0.0027 <= rejected <= 1.2 * 0.0027
        assert share_outside(function, problem["links"], widths, least, most) > rejected
        cheapest *= (true.max - true.min) / (most - least)
    assert result.cost <= 1.02 * cheapest


def test_either_of_two_gaps_may_close_and_the_cheaper_is_found():
    links = {
        name: {"nominal": 1, "process": {"cost": {"b": b}, "loosest": 1}}
        for name, b in (("a", 5), ("b", 1))
    }
    chains = {"y": {"equation": "min(a, b + 0.02)", "max": 1.1}}
    result = tolopt.solve({"links": links, "chains": chains})
    assert (result.status, result.cost) == ("optimal", pytest.approx(5 + 1 / 0.16))


def test_a_free_field_moves_into_its_limits():
    links = {"a": {"nominal": 2, "placement": "free"}}
    result = tolopt.solve(
        {"links": links, "chains": {"y": {"equation": "a^2", "min": 9, "max": 16}}}
    )
    assert result.links["a"].dim == "2 +2/+1"
    assert (result.status, result.lower_bound) == ("feasible", None)


def test_a_tolerance_that_cannot_move_the_only_limit_is_undetermined():
    links = {"a": {"nominal": 2, "placement": "hole"}}
    with pytest.raises(tolopt.InputError, match="nothing determines this tolerance"):
        tolopt.solve({"links": links, "chains": {"y": {"equation": "a^2", "min": 3}}})


def test_a_price_is_what_widening_saves():
    chains = {"y": {"equation": "a^2", "max": 0.04}}
    result = tolopt.solve({"resolution": 0, "links": {"a": {"nominal": 0}}, "chains": chains})
    assert result.chains["y"].price == pytest.approx(0.04**-1.5 / 4, rel=0.01)  # cost 1/(2·√max)


def test_a_priced_chain_pays_for_its_true_largest_value():
    chains = {"y": {"equation": "a^2", "cost_per_unit": 2}}
    result = tolopt.solve({"resolution": 0, "links": {"a": {"nominal": 0}}, "chains": chains})
    assert result.cost == pytest.approx(1.5, rel=1e-4)  # 1/T + T²/2 is least at T = 1


@pytest.mark.parametrize("action", [tolopt.solve, tolopt.check])
def test_the_headline_says_when_only_the_linearisation_is_judged(action):
    changes = {"chains.reach.exact": False}
    result = action(tolopt.load("tests/verdicts/tilted_arm.yaml", changes=changes))
    assert result.chains["reach"].ok
    assert "only linearised" in summarise_result(result)
    assert "reach FAILS" in summarise_result(result)


def test_a_linearisation_is_taken_at_the_centres_of_the_fields_that_are_chosen():
    links = {"a": {"nominal": 1, "placement": "hole"}}
    chains = {"y": {"equation": "a^2", "tolerance": 1.25, "exact": False}}
    result = tolopt.solve({"links": links, "chains": chains})
    assert result.links["a"].tolerance == pytest.approx(0.5, abs=0.005)  # 2·(1 + T/2)·T = 1.25


def test_check_places_a_missing_nominal_by_the_true_limits():
    links = {"a": {"dim": "0 ±0.5"}, "shim": {"tolerance": 0.01}}
    chains = {"y": {"equation": "a^2 + shim", "min": 1, "max": 1.26}}
    result = tolopt.check({"links": links, "chains": chains})
    assert (result.status, result.links["shim"].nominal) == ("pass", 1.005)


@pytest.mark.parametrize("equation", FUNCTIONS)
def test_a_tangent_s_error_holds_the_function_all_over_its_box(equation):
    rng = np.random.default_rng(1)
    for _ in range(20):
        ends = np.sort(rng.uniform(-0.09, 0.09, (3, 2)), axis=0) + np.array([2, 3])
        box = {name: (ends[0, i], ends[2, i]) for i, name in enumerate("ab")}
        found = bound_tangent_error(
            parse_equation(equation), dict(zip("ab", ends[1], strict=True)), box
        )
        sizes = rng.uniform(ends[0], ends[2], (500, 2))
        linear = found.value + (sizes - ends[1]) @ [found.slopes[name] for name in "ab"]
        errors = FUNCTIONS[equation](*sizes.T) - linear
        assert found.error[0] - 1e-12 <= errors.min() <= errors.max() <= found.error[1] + 1e-12
