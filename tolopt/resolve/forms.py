"""Collects an equation's like terms, keeping apart whatever is not linear."""

import math
from collections.abc import Callable, Iterable
from typing import NamedTuple

from tolopt.resolve.functions import evaluate, first_undefined
from tolopt.schema.equations import Node, constant
from tolopt.util import limits
from tolopt.util.errors import refusal


class Form(NamedTuple):
    """constant + Σ coefficient·link + Σ weight·(nonlinear part)."""

    constant: float
    terms: dict[str, float]
    curved: tuple[tuple[float, Node], ...] = ()
    nodes: int = 0
    depth: int = 0

    @property
    def is_constant(self) -> bool:
        return not self.terms and not self.curved

    def tree(self) -> Node:
        if self.is_constant:
            return constant(self.constant)
        parts = [(weight, Node("name", name=name)) for name, weight in self.terms.items()]
        weights, nodes = zip(*parts, *self.curved, (1.0, constant(self.constant)), strict=True)
        return Node("sum", nodes, weights=weights)


def combine(parts: Iterable[tuple[float, Form]]) -> Form:
    constants, nodes, depth = [], 0, 0
    terms: dict[str, float] = {}
    curved: list[tuple[float, Node]] = []
    for weight, form in parts:
        constants.append(weight * form.constant)
        for name, coefficient in form.terms.items():
            added = weight * coefficient
            total = terms.get(name, 0.0) + added
            # 0.1·A + 0.2·A − 0.3·A cancels, whatever floats say.
            terms[name] = total if abs(total) > 1e-14 * abs(added) or math.isinf(total) else 0.0
        if form.curved and weight:
            curved += [(weight * inner, node) for inner, node in form.curved]
            nodes, depth = _checked(nodes + form.nodes, max(depth, form.depth))
    if not all(abs(value) <= limits.LARGEST_NUMBER for value in (*constants, *terms.values())):
        raise refusal("the equation's numbers grow too large to work with. Rescale it.")
    terms = {name: coefficient for name, coefficient in terms.items() if coefficient}
    return Form(math.fsum(constants), terms, tuple(curved), nodes, depth)


def collect(node: Node, named: Callable[[str], Form]) -> Form:
    if node.operator == "number":
        return Form(node.value, {})
    if node.operator == "name":
        return named(node.name)
    parts = [collect(part, named) for part in node.parts]
    if node.operator == "sum":
        return combine(zip(node.weights, parts, strict=True))
    first, last = parts[0], parts[-1]
    if node.operator == "*" and (first.is_constant or last.is_constant):
        return combine([(first.constant, last) if first.is_constant else (last.constant, first)])
    if node.operator == "/" and last.is_constant:
        if last.constant == 0:
            raise refusal("the equation divides by zero. Mend it.")
        return combine([(1 / last.constant, first)])
    tree = Node(node.operator, tuple(part.tree() for part in parts))
    if all(part.is_constant for part in parts):
        if undefined := first_undefined(tree, {}):
            raise refusal(f"the equation has no value: it takes {undefined}. Mend it.")
        return combine([(float(evaluate(tree, {})), Form(1.0, {}))])
    nodes = 1 + sum(part.nodes + len(part.terms) for part in parts)
    return Form(0.0, {}, ((1.0, tree),), *_checked(nodes, 1 + max(part.depth for part in parts)))


def _checked(nodes: int, depth: int) -> tuple[int, int]:
    if nodes > limits.FUNCTION_NODES or depth > limits.NESTING:
        raise refusal(
            f"the nonlinear part of the equation has more than {limits.FUNCTION_NODES} operations "
            f"or {limits.NESTING} levels, with the chains in it written out. Simplify it."
        )
    return nodes, depth
