"""Every cost model is checked, solved and scaled as its formula says."""

import math
from typing import get_args

import pytest
from pytest import approx

import tolopt
from tolopt.resolve.resolver import resolve
from tolopt.resolve.scaling import scale_network_costs
from tolopt.schema.costs import AnyCost

POINTS = [[0.05, 9], [0.1, 5], [0.2, 3], [0.3, 2]]
# For each model: its keys, and its cost at the tolerances 0.05, 0.1, 0.2 and 0.3.
EXAMPLES = {
    "power": ({"a": 1, "b": 2, "k": 1.5}, lambda t: 1 + 2 / t**1.5),
    "exponential": ({"a": 1, "b": 9, "m": 8}, lambda t: 1 + 9 * math.exp(-8 * t)),
    "linear": ({"a": 9, "b": 20}, lambda t: 9 - 20 * t),
    "table": ({"points": POINTS}, dict(POINTS).get),
    "steps": ({"points": POINTS}, dict(POINTS).get),
}


def problem_with(model):
    process = {"cost": {"model": model, **EXAMPLES[model][0]}, "tightest": 0.05, "loosest": 0.3}
    link = {"nominal": 10, "tolerance": 0.1, "process": process}
    return {"links": {"a": link}, "chains": {"c": {"equation": "a", "tolerance": 0.2}}}


def test_every_model_has_an_example():
    assert {cost.model_fields["model"].default for cost in get_args(AnyCost)} == EXAMPLES.keys()


@pytest.mark.parametrize("model", EXAMPLES)
def test_check_costs_the_written_tolerance_and_solve_fills_the_chain(model):
    cost_at = EXAMPLES[model][1]
    assert tolopt.check(problem_with(model)).cost == approx(cost_at(0.1))
    result = tolopt.solve(problem_with(model))
    assert (result.status, result.cost) == ("optimal", approx(cost_at(0.2)))


@pytest.mark.parametrize("model", EXAMPLES)
def test_scaling_multiplies_the_whole_cost(model):
    network = scale_network_costs(resolve(tolopt.load(problem_with(model))), lambda _: 1.5)
    (offer,) = network.links["a"].offers
    for tolerance, _ in POINTS:
        assert offer.cost.at(tolerance) == approx(1.5 * EXAMPLES[model][1](tolerance))


def test_a_key_of_another_model_is_called_that():
    problem = problem_with("linear")
    problem["links"]["a"]["process"]["cost"]["k"] = 2
    with pytest.raises(tolopt.InputError, match=r"k: unknown key\. It belongs to another form"):
        tolopt.load(problem)
