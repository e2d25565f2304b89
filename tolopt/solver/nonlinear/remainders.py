"""Bound how far a function can lie below and above its tangent, over a box of sizes.

This is a first-order Taylor model: a tangent, with an interval that holds its remainder. It is
built from the leaves of the expression upwards, in interval arithmetic. Each operation passes on
the errors of its arguments and adds an error of its own.
"""

import itertools
import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from tolopt.analysis.intervals import (
    MaybeUndefined,
    Range,
    add_ranges,
    enclose_operation,
    multiply_ranges,
    negate_range,
)
from tolopt.resolve.functions import apply_operator
from tolopt.schema.equations import Node

_ZERO = (0.0, 0.0)
# Sizes at which an operation has no value are no answers, so they need not be covered.
_DOMAINS = {"sqrt": (0.0, math.inf), "ln": (1e-300, math.inf), "asin": (-1, 1), "acos": (-1, 1)}


class Tangent(NamedTuple):
    """A function's tangent at a point, with bounds on its error over a box.

    All over the box, the function less (value + Σ slope·(size − point)) lies within `error`.
    """

    value: float
    slopes: dict[str, float]
    error: Range
    values: Range
    """Holds the function's values over the box."""


def bound_tangent_error(
    node: Node, point: Mapping[str, float], box: Mapping[str, Range]
) -> Tangent:
    """Return the tangent of an expression at `point`, with bounds on its error over `box`.

    A name that is not in the box stays at the point. The error shrinks with the square of the box,
    and is 0 on the outer side of a convex function.

    Raises MaybeUndefined if the expression or one of its slopes has no finite value at the point.
    """
    if node.operator == "number":
        return Tangent(node.value, {}, _ZERO, (node.value, node.value))
    if node.operator == "name":
        size = point[node.name]
        return Tangent(size, {node.name: 1.0}, _ZERO, box.get(node.name, (size, size)))
    arguments = [bound_tangent_error(part, point, box) for part in node.parts]
    if node.operator == "sum":
        return _add_tangents(node.weights, arguments, point, box)
    if node.operator in ("min", "max"):
        return _select_tangent(node.operator, arguments, point, box)
    value, factors = apply_operator(node.operator, *(np.float64(part.value) for part in arguments))
    factors = tuple(
        float(factor) if part.slopes else 0.0
        for factor, part in zip(factors, arguments, strict=True)
    )
    if not all(map(math.isfinite, (value, *factors))):
        raise MaybeUndefined(node.operator)
    domain = _DOMAINS.get(node.operator, (-math.inf, math.inf))
    limits = [
        (max(part.values[0], domain[0]), min(part.values[1], domain[1])) for part in arguments
    ]
    linear = _add_tangents(factors, arguments, point, box)
    error = add_ranges(
        linear.error, _bound_operation_error(node.operator, arguments, factors, limits)
    )
    return Tangent(float(value), linear.slopes, error, enclose_operation(node.operator, *limits)[0])


def _add_tangents(
    weights: tuple[float, ...],
    parts: list[Tangent],
    point: Mapping[str, float],
    box: Mapping[str, Range],
) -> Tangent:
    """Return the tangent of a weighted sum, given those of its terms.

    `point` and `box` serve to narrow its range of values, since like terms cancel.
    """
    slopes: dict[str, float] = {}
    value, error, values = 0.0, _ZERO, _ZERO
    for weight, part in zip(weights, parts, strict=True):
        value += weight * part.value
        error = add_ranges(error, multiply_ranges((weight, weight), part.error))
        values = add_ranges(values, multiply_ranges((weight, weight), part.values))
        for name, slope in part.slopes.items():
            slopes[name] = slopes.get(name, 0.0) + weight * slope
    # Like terms cancel in the tangent, though not in the parts' own ranges.
    steps = (
        multiply_ranges((slope, slope), add_ranges(box[name], (-point[name], -point[name])))
        for name, slope in slopes.items()
        if name in box
    )
    low, high = add_ranges((value, value), error, *steps)
    return Tangent(
        value, slopes, error, (min(max(values[0], low), value), max(min(values[1], high), value))
    )


def _select_tangent(
    operator: str, parts: list[Tangent], point: Mapping[str, float], box: Mapping[str, Range]
) -> Tangent:
    """Return the tangent of a `min` or `max` of two arguments.

    It is that of the argument that counts at the point, and its error grows by however far the
    other may overtake it within the box.
    """
    first, second = parts
    leads = (first.value >= second.value) == (operator == "max")
    active, other = (first, second) if leads else (second, first)
    low, high = _add_tangents((1.0, -1.0), [other, active], point, box).values
    overtaken = (0.0, max(high, 0.0)) if operator == "max" else (min(low, 0.0), 0.0)
    slopes = dict.fromkeys(other.slopes, 0.0) | active.slopes
    values = enclose_operation(operator, first.values, second.values)[0]
    return Tangent(active.value, slopes, add_ranges(active.error, overtaken), values)


def _bound_operation_error(
    operator: str, parts: list[Tangent], factors: tuple[float, ...], limits: list[Range]
) -> Range:
    """Bound the error of linearising one operation, whose arguments stay within `limits`.

    `factors` are its slopes at the point. Each argument's range is split at its value there, and
    every combination of the sides is bounded in turn. By the mean value theorem, the error is Σ
    (slope somewhere between − slope at the point)·step. Where that slope is unbounded, the range of
    the value less that of the tangent still holds the error.
    """
    at_point = float(apply_operator(operator, *(np.float64(part.value) for part in parts))[0])
    sides = [
        {(low, part.value), (part.value, high)}
        for part, (low, high) in zip(parts, limits, strict=True)
    ]
    errors = [_ZERO]
    for ranges in itertools.product(*sides):
        value, *slopes = enclose_operation(operator, *ranges)
        by_slopes, by_values = _ZERO, add_ranges(value, (-at_point, -at_point))
        for part, factor, side, slope in zip(parts, factors, ranges, slopes, strict=True):
            step = add_ranges(side, (-part.value, -part.value))
            by_slopes = add_ranges(
                by_slopes, multiply_ranges(add_ranges(slope, (-factor, -factor)), step)
            )
            by_values = add_ranges(by_values, negate_range(multiply_ranges((factor, factor), step)))
        errors.append((max(by_slopes[0], by_values[0]), min(by_slopes[1], by_values[1])))
    return min(low for low, _ in errors), max(high for _, high in errors)
