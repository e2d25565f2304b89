"""Whatever is added to the Pyomo model is honoured or refused by name, and never ignored."""

import pytest
from pyomo.core import Block, Constraint, Integers, Objective, Var
from pytest import approx

import tolopt
from tolopt.solver import allocation
from tolopt.solver.model.formulation import formulate
from tolopt.solver.model.reading import UnsupportedModel

LINK = {"nominal": 10, "process": {"cost": {"b": 1}}}
# Alone, a and b get 0.2 each.
PROBLEM = {
    "resolution": 0,
    "links": {"a": LINK, "b": LINK, "c": LINK, "d": LINK},
    "chains": {
        "sum": {"equation": "a + b", "tolerance": 0.4},
        "likely": {"equation": "c + d", "tolerance": 0.4, "method": "statistical"},
    },
}


@pytest.fixture
def solve_with(monkeypatch):
    def solve(change):
        def formulate_and_change(network):
            model = formulate(network)
            change(model)
            return model

        monkeypatch.setattr(allocation, "formulate", formulate_and_change)
        return tolopt.solve(PROBLEM)

    return solve


def adding(rule):
    return lambda model: model.add_component("mine", Constraint(expr=rule(model)))


def add_to_limits(model):
    model.limit["mine", "max"] = model.T["a"] <= 0.1


def add_in_a_block(model):
    model.inner = Block()
    model.inner.mine = Constraint(expr=10 * model.T["a"] <= 1)


def replace_the_limit(model):
    model.limit["sum", "tolerance"].deactivate()
    model.mine = Constraint(expr=model.T["a"] + model.T["b"] <= 0.6)


@pytest.mark.parametrize(
    ("change", "a", "b"),
    [
        (adding(lambda m: m.T["a"] <= 0.1), 0.1, 0.3),
        (adding(lambda m: m.T["a"] >= 0.25), 0.25, 0.15),
        (adding(lambda m: m.T["b"] == 3 * m.T["a"]), 0.1, 0.3),
        (adding(lambda m: (0.05, m.T["a"], 0.15)), 0.15, 0.25),
        (add_to_limits, 0.1, 0.3),
        (add_in_a_block, 0.1, 0.3),
    ],
)
def test_a_linear_constraint_is_honoured(solve_with, change, a, b):
    result = solve_with(change)
    assert (result.links["a"].tolerance, result.links["b"].tolerance) == approx((a, b), rel=1e-5)


def test_the_recheck_withholds_an_answer_to_a_model_that_lost_a_limit(solve_with):
    with pytest.raises(ArithmeticError, match="recheck"):
        solve_with(replace_the_limit)


def use_a_new_variable(model):
    model.x = Var()
    model.mine = Constraint(expr=model.x + model.T["a"] <= 1)


def make_discrete(model):
    model.T["a"].domain = Integers


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (adding(lambda m: m.T["a"] * m.T["b"] <= 0.01), "mine is not linear"),
        (adding(lambda m: m.root["likely"] >= 0.1), "mine asks for a large `root`"),
        (use_a_new_variable, "mine uses x"),
        (lambda m: m.add_component("mine", Objective(expr=m.T["a"])), "mine is a Pyomo Objective"),
        (lambda m: m.T["a"].fix(0.1), r"T\[a\] was fixed"),
        (lambda m: m.T["a"].setub(0.1), r"T\[a\] was fixed, bounded"),
        (make_discrete, r"T\[a\] was fixed, bounded or made discrete"),
        (lambda m: m.cone["likely"].deactivate(), r"cone\[likely\] must be active"),
        (lambda m: m.cone["likely"].set_value(m.T["c"] <= m.root["likely"]), r"cone\[likely\]"),
    ],
)
def test_anything_else_is_refused_by_name(solve_with, change, message):
    with pytest.raises(UnsupportedModel, match=message):
        solve_with(change)
