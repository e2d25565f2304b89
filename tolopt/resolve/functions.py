"""Evaluate an equation's tree and its slopes, and list the names and operations in it.

Slopes are partial derivatives. They are found by forward automatic differentiation, so are exact.
"""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from tolopt.schema.equations import Node

_VALUES: dict[str, Callable[..., Any]] = {
    "*": np.multiply,
    "/": np.divide,
    "^": np.power,
    "sqrt": np.sqrt,
    "exp": np.exp,
    "ln": np.log,
    "abs": np.abs,
    "sin": np.sin,
    "cos": np.cos,
    "tan": np.tan,
    "asin": np.arcsin,
    "acos": np.arccos,
    "atan": np.arctan,
    "atan2": np.arctan2,
    "min": np.minimum,
    "max": np.maximum,
}
# The slope by each argument. At a corner, it is the slope on one side.
_SLOPES: dict[str, Callable[..., tuple[Any, ...]]] = {
    "*": lambda a, b: (b, a),
    "/": lambda a, b: (1 / b, -a / b**2),
    "^": lambda a, b: (b * a ** (b - 1), a**b * np.log(a)),
    "sqrt": lambda a: (0.5 / np.sqrt(a),),
    "exp": lambda a: (np.exp(a),),
    "ln": lambda a: (1 / a,),
    "abs": lambda a: (1.0 if a >= 0 else -1.0,),
    "sin": lambda a: (np.cos(a),),
    "cos": lambda a: (-np.sin(a),),
    "tan": lambda a: (1 / np.cos(a) ** 2,),
    "asin": lambda a: (1 / np.sqrt(1 - a * a),),
    "acos": lambda a: (-1 / np.sqrt(1 - a * a),),
    "atan": lambda a: (1 / (1 + a * a),),
    "atan2": lambda a, b: (b / (a * a + b * b), -a / (a * a + b * b)),
    "min": lambda a, b: (float(a <= b), float(a > b)),
    "max": lambda a, b: (float(a >= b), float(a < b)),
}
OPERATOR_NAMES = {"*": "a product", "/": "a division", "^": "a power"}
"""What messages call the operators that are written as symbols."""


def evaluate(node: Node, values: Mapping[str, Any]) -> Any:
    """Return the equation's value, given a number or an array for each name.

    The value is NaN or infinite where the function has none.
    """
    if node.operator == "number":
        return np.float64(node.value)
    if node.operator == "name":
        return values[node.name]
    parts = [evaluate(part, values) for part in node.parts]
    with np.errstate(all="ignore"):
        if node.operator == "sum":
            return sum(weight * part for weight, part in zip(node.weights, parts, strict=True))
        return _VALUES[node.operator](*parts)


def apply_operator(operator: str, *arguments: Any) -> tuple[Any, tuple[Any, ...]]:
    """Apply one operation, and return its value and its slope by each argument."""
    with np.errstate(all="ignore"):
        return _VALUES[operator](*arguments), _SLOPES[operator](*arguments)


def differentiate(node: Node, values: Mapping[str, float]) -> tuple[Any, dict[str, Any]]:
    """Return the equation's value at a point, and its partial derivative by each name."""
    if node.operator == "number":
        return np.float64(node.value), {}
    if node.operator == "name":
        return np.float64(values[node.name]), {node.name: 1.0}
    parts, inner_slopes = zip(*(differentiate(part, values) for part in node.parts), strict=True)
    total: dict[str, Any] = {}
    with np.errstate(all="ignore"):
        if node.operator == "sum":
            value, outer_slopes = np.dot(node.weights, parts), node.weights
        else:
            value, outer_slopes = apply_operator(node.operator, *parts)
        for factor, by_name in zip(outer_slopes, inner_slopes, strict=True):
            for name, slope in by_name.items():
                total[name] = total.get(name, 0.0) + (factor * slope if factor else 0.0)
    return value, total


def find_undefined_operation(node: Node, values: Mapping[str, float]) -> str | None:
    """Describe the innermost operation that has no value at this point, or return None.

    The description is for a message, such as `sqrt of -1`.
    """
    for part in node.parts:
        if description := find_undefined_operation(part, values):
            return description
    if np.isfinite(evaluate(node, values)):
        return None
    name = OPERATOR_NAMES.get(node.operator, node.operator)
    arguments = " and ".join(f"{float(evaluate(part, values)):.6g}" for part in node.parts)
    return f"{name} of {arguments}"


def list_names_in(node: Node) -> list[str]:
    """Return the names in an equation, each once, in order of appearance."""
    if node.operator == "name":
        return [node.name]
    return list(dict.fromkeys(name for part in node.parts for name in list_names_in(part)))


def list_operations_in(node: Node) -> list[Node]:
    """Return every operation that is not a sum, the innermost first."""
    inner = [operation for part in node.parts for operation in list_operations_in(part)]
    return [*inner, node] if node.parts and node.operator != "sum" else inner


def list_nonlinear_names(node: Node) -> list[str]:
    """Return the names that stand inside a nonlinear operation, that is, any but a sum."""
    if node.operator != "sum":
        return list_names_in(node) if node.parts else []
    return list(dict.fromkeys(name for part in node.parts for name in list_nonlinear_names(part)))
