"""Reads the constraints of a Pyomo model as coefficients, and refuses what the solver cannot take.

Nothing on the model is ignored. A linear constraint is honoured wherever it was added. Anything
else that would change the optimum raises `UnsupportedModel` with the component's name.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

from pyomo.core import Block, ConcreteModel, Constraint, Expression, Param, RangeSet, Set, Var
from pyomo.core.expr.numeric_expr import (
    LinearExpression,
    MonomialTermExpression,
    PowExpression,
    ProductExpression,
    SumExpression,
    UnaryFunctionExpression,
)
from pyomo.core.expr.relational_expr import InequalityExpression
from pyomo.repn import generate_standard_repn

from tolopt.solver.model.formulation import LimitFacts

_HARMLESS = (Block, Constraint, Expression, Param, RangeSet, Set, Var)
_NUMBERS = (float, int)


class UnsupportedModel(ValueError):
    """The Pyomo model holds something that the solver would not be able to honour."""


class Sum(NamedTuple):
    """A constant and some (coefficient, variable) terms. In a cone, each variable is squared."""

    name: str
    """The Pyomo component that it was read from, for messages."""
    constant: float
    terms: list[tuple[float, Any]]


class Limit(NamedTuple):
    """One linear inequality of the model: `excess` ≤ 0."""

    key: tuple[str, str]
    """The chain or the added constraint, and the side of it."""
    excess: Sum
    facts: LimitFacts


def refuse_unsupported_parts(model: ConcreteModel) -> None:
    """Raise `UnsupportedModel` for an objective, or for a variable that was bounded or fixed."""
    for component in model.component_objects(active=True):
        if component.ctype not in _HARMLESS:
            kind = component.ctype.__name__
            raise UnsupportedModel(
                f"{component.name} is a Pyomo {kind}, which the solver cannot take. "
                "Costs belong in `model.facts.menus` or in `model.priced`."
            )
    bounds = {"T": (None, None), "nominal": (None, None), "lower": (None, None), "root": (0, None)}
    for name, usual in bounds.items():
        for variable in model.component(name).values():
            if variable.fixed or variable.bounds != usual or not variable.is_continuous():
                raise UnsupportedModel(
                    f"{variable.name} was fixed, bounded or made discrete. "
                    "State that as a linear constraint instead."
                )


def read_limits(model: ConcreteModel) -> list[Limit]:
    """Read every active constraint but the cones. The limits of size bands come last."""
    limits = []
    for key, constraint in model.limit.items():
        facts = model.facts.rows.get(key)
        if not constraint.active:
            if facts and facts.is_size_band:
                raise UnsupportedModel(f"{constraint.name} must stay active: its tables need it.")
        elif facts and _is_excess(constraint.expr):
            limits.append(Limit(key, read_linear(constraint.expr.args[0], key[0]), facts))
        else:
            limits += _read_added_constraint(constraint)
    for component in model.component_objects(Constraint, active=True):
        if component is not model.limit and component is not model.cone:
            for constraint in component.values():
                if constraint.active:
                    limits += _read_added_constraint(constraint)
    return sorted(limits, key=lambda limit: limit.facts.is_size_band)


def read_cones(model: ConcreteModel) -> list[Sum]:
    """Read the sum under each cone's square root, in the order of the variables `root`."""
    for key, cone in model.cone.items():
        if key not in model.root:
            raise UnsupportedModel(f"{cone.name} bounds no variable of `model.root`.")
    return [_read_cone(model, key, root) for key, root in model.root.items()]


def read_linear(expression: Any, name: str) -> Sum:
    """Read a linear expression. Raises `UnsupportedModel`, naming `name`, if it is not linear."""
    if type(expression) is LinearExpression:  # as the formulation builds them: read it quickly
        constant, terms = 0.0, []
        for term in expression.args:
            if type(term) is MonomialTermExpression and isinstance(term.args[0], _NUMBERS):
                terms.append(term.args)
            elif isinstance(term, _NUMBERS):
                constant += term
            else:
                break
        else:
            return Sum(name, constant, terms)
    form = generate_standard_repn(expression, quadratic=False)
    if not form.is_linear():
        raise UnsupportedModel(
            f"{name} is not linear. The solver takes only linear constraints beside its own cones."
        )
    return Sum(name, form.constant, list(zip(form.linear_coefs, form.linear_vars, strict=True)))


def _is_excess(relation: Any) -> bool:
    """Tell whether a relation has the form `expression <= 0`, as the formulation's limits do."""
    if type(relation) is not InequalityExpression:
        return False
    return isinstance(relation.args[1], _NUMBERS) and relation.args[1] == 0


def _read_added_constraint(constraint: Any) -> Iterator[Limit]:
    """Read a linear constraint of any form, as one limit for each of its bounds."""
    name, constant, terms = read_linear(constraint.body, constraint.name)
    for side, sign, bound in (("min", -1.0, constraint.lb), ("max", 1.0, constraint.ub)):
        if bound is not None:
            signed = [(sign * coefficient, variable) for coefficient, variable in terms]
            facts = LimitFacts(magnitude=abs(constant) + abs(bound), yields=True)
            yield Limit((name, side), Sum(name, sign * (constant - bound), signed), facts)


def _read_cone(model: ConcreteModel, key: str, root: Any) -> Sum:
    """Read sqrt(constant + Σ weight·T²) ≤ root."""
    if key in model.cone and model.cone[key].active:
        match model.cone[key].expr:
            case InequalityExpression(
                args=(UnaryFunctionExpression(args=(SumExpression() as inner,)) as left, right)
            ) if right is root and left.getname() == "sqrt":
                constant, *products = inner.args
                if isinstance(constant, _NUMBERS) and all(map(_is_weighted_square, products)):
                    terms = [(product.args[0], product.args[1].args[0]) for product in products]
                    return Sum(key, constant, terms)
    raise UnsupportedModel(
        f"cone[{key}] must be active and have the form sqrt(c + Σ w·T²) ≤ {root.name}."
    )


def _is_weighted_square(term: Any) -> bool:
    if type(term) is not ProductExpression:
        return False
    weight, power = term.args
    is_square = type(power) is PowExpression and power.args[1] == 2
    return is_square and isinstance(weight, _NUMBERS) and weight >= 0
