"""Collect the like terms of an equation, and keep apart whatever is not linear."""

import math
from collections.abc import Callable, Iterable
from typing import NamedTuple

from tolopt.resolve.functions import evaluate, find_undefined_operation
from tolopt.schema.equations import Node, make_constant_node
from tolopt.util import limits
from tolopt.util.errors import make_refusal

# A sum of coefficients below this share of its last term is float error, some dozens of ulps, and
# counts as 0. So 0.1·A + 0.2·A − 0.3·A cancels.
_CANCELLED = 1e-14


class Form(NamedTuple):
    """An equation with its like terms collected.

    Its value is constant + Σ coefficient·link + Σ weight·(nonlinear part).
    """

    constant: float
    terms: dict[str, float]
    """The coefficient of each link in the linear part."""
    curved: tuple[tuple[float, Node], ...] = ()
    """The weight and the tree of each nonlinear part."""
    nodes: int = 0
    """The size of the nonlinear parts, counted so that a huge equation can be refused."""
    depth: int = 0
    """How deeply the nonlinear parts are nested."""

    @property
    def is_constant(self) -> bool:
        """Whether it depends on no link."""
        return not self.terms and not self.curved

    def tree(self) -> Node:
        """Return the form as an equation's tree."""
        if self.is_constant:
            return make_constant_node(self.constant)
        parts = [(weight, Node("name", name=name)) for name, weight in self.terms.items()]
        weights, nodes = zip(
            *parts, *self.curved, (1.0, make_constant_node(self.constant)), strict=True
        )
        return Node("sum", nodes, weights=weights)


def _add_forms(parts: Iterable[tuple[float, Form]]) -> Form:
    """Return Σ weight·form. Raise an `InputError` if it grows too large to work with."""
    constants, nodes, depth = [], 0, 0
    terms: dict[str, float] = {}
    curved: list[tuple[float, Node]] = []
    for weight, form in parts:
        constants.append(weight * form.constant)
        for name, coefficient in form.terms.items():
            added = weight * coefficient
            total = terms.get(name, 0.0) + added
            survives = abs(total) > _CANCELLED * abs(added) or math.isinf(total)
            terms[name] = total if survives else 0.0
        if form.curved and weight:
            curved += [(weight * inner, node) for inner, node in form.curved]
            nodes, depth = nodes + form.nodes, max(depth, form.depth)
            _refuse_if_too_large(nodes, depth)
    if not all(abs(value) <= limits.LARGEST_NUMBER for value in (*constants, *terms.values())):
        raise make_refusal("the equation's numbers grow too large to work with. Rescale it.")
    terms = {name: coefficient for name, coefficient in terms.items() if coefficient}
    return Form(math.fsum(constants), terms, tuple(curved), nodes, depth)


def collect_terms(node: Node, named: Callable[[str], Form]) -> Form:
    """Return the form of an equation's tree. `named` gives the form that each name stands for.

    Raise an `InputError` if a constant part has no value, or if the equation is too large.
    """
    if node.operator == "number":
        return Form(node.value, {})
    if node.operator == "name":
        return named(node.name)
    parts = [collect_terms(part, named) for part in node.parts]
    if node.operator == "sum":
        return _add_forms(zip(node.weights, parts, strict=True))
    first, last = parts[0], parts[-1]
    if node.operator == "*" and (first.is_constant or last.is_constant):
        factor, other = (first, last) if first.is_constant else (last, first)
        return _add_forms([(factor.constant, other)])
    if node.operator == "/" and last.is_constant:
        if last.constant == 0:
            raise make_refusal("the equation divides by zero. Mend it.")
        return _add_forms([(1 / last.constant, first)])
    tree = Node(node.operator, tuple(part.tree() for part in parts))
    if all(part.is_constant for part in parts):
        if undefined := find_undefined_operation(tree, {}):
            raise make_refusal(f"the equation has no value: it takes {undefined}. Mend it.")
        return _add_forms([(float(evaluate(tree, {})), Form(1.0, {}))])
    nodes = 1 + sum(part.nodes + len(part.terms) for part in parts)
    depth = 1 + max(part.depth for part in parts)
    _refuse_if_too_large(nodes, depth)
    return Form(constant=0.0, terms={}, curved=((1.0, tree),), nodes=nodes, depth=depth)


def _refuse_if_too_large(nodes: int, depth: int) -> None:
    if nodes > limits.FUNCTION_NODES or depth > limits.NESTING:
        raise make_refusal(
            f"the nonlinear part of the equation has more than {limits.FUNCTION_NODES} operations "
            f"or {limits.NESTING} levels, with the chains in it written out. Simplify it."
        )
