"""Interval arithmetic: find ranges that surely hold a function's values and slopes over a box.

A box gives a range for each link. Each operation maps the ranges of its arguments to a range for
its result, so the final range may be too wide but, float error aside, is never too narrow.
"""

import math
from collections.abc import Callable, Mapping

from tolopt.resolve.functions import OPERATOR_NAMES
from tolopt.schema.equations import Node

Range = tuple[float, float]
"""The least and the greatest value of an interval."""
_ANY = (-math.inf, math.inf)


class MaybeUndefined(Exception):
    """The box may hold a point at which the named operation has no value."""


def enclose(node: Node, box: Mapping[str, Range]) -> tuple[Range, dict[str, Range]]:
    """Return a range for the function's value over the box, and for its slope by each name.

    Raise `MaybeUndefined` if the function may have no value somewhere in the box.
    """
    if node.operator == "number":
        return (node.value, node.value), {}
    if node.operator == "name":
        return box[node.name], {node.name: (1.0, 1.0)}
    parts, inner_slopes = zip(*(enclose(part, box) for part in node.parts), strict=True)
    if node.operator == "sum":
        outer_slopes = [(weight, weight) for weight in node.weights]
        value = add_ranges(*map(multiply_ranges, outer_slopes, parts))
    else:
        value, *outer_slopes = enclose_operation(node.operator, *parts)
    slopes: dict[str, Range] = {}
    for factor, by_name in zip(outer_slopes, inner_slopes, strict=True):
        for name, slope in by_name.items():
            slopes[name] = add_ranges(slopes.get(name, (0.0, 0.0)), multiply_ranges(factor, slope))
    return value, slopes


def enclose_operation(operator: str, *arguments: Range) -> tuple[Range, ...]:
    """Return the range of one operation's value, and then of its slope by each argument.

    Raise `MaybeUndefined` if the operation has no value for some arguments in these ranges.
    """
    try:
        return _RULES[operator](*arguments)
    except (ValueError, ArithmeticError):
        raise MaybeUndefined(OPERATOR_NAMES.get(operator, operator)) from None


def add_ranges(*ranges: Range) -> Range:
    """Return the range of a sum."""
    return sum(low for low, _ in ranges), sum(high for _, high in ranges)


def multiply_ranges(a: Range, b: Range) -> Range:
    """Return the range of a product. 0 times infinity counts as 0."""
    products = [x * y if x and y else 0.0 for x in a for y in b]
    return min(products), max(products)


def negate_range(a: Range) -> Range:
    """Return the range of −a."""
    return -a[1], -a[0]


def _invert(a: Range) -> Range:
    """Return the range of 1/a for use in a slope. It is unbounded where a reaches zero."""
    if a[0] > 0 or a[1] < 0:
        return 1 / a[1], 1 / a[0]
    return (1 / a[1], math.inf) if a[0] == 0 < a[1] else _ANY


def _apply_monotone(function: Callable[[float], float], a: Range) -> Range:
    """Return the range of a function that only rises, or only falls, over a."""
    ends = function(a[0]), function(a[1])
    return min(ends), max(ends)


def _take_abs(a: Range) -> Range:
    return max(a[0], -a[1], 0.0), max(-a[0], a[1])


def _raise_to(a: Range, exponent: float) -> Range:
    """Return the range of a to a constant power."""
    if exponent < 0 and a[0] <= 0 <= a[1]:
        raise ZeroDivisionError
    return _apply_monotone(
        lambda x: math.pow(x, exponent), _take_abs(a) if exponent % 2 == 0 else a
    )


def _enclose_power(a: Range, b: Range) -> tuple[Range, ...]:
    """Return the ranges of a^b, and of its slopes by a and by b."""
    if b[0] != b[1]:
        logarithm = _apply_monotone(math.log, a)
        value = _apply_monotone(math.exp, multiply_ranges(b, logarithm))
        return (
            value,
            multiply_ranges(value, multiply_ranges(b, _invert(a))),
            multiply_ranges(value, logarithm),
        )
    value = _raise_to(a, b[0])
    steep = b[0] < 1 and a[0] <= 0 <= a[1]
    by_base = _ANY if steep else multiply_ranges(b, _raise_to(a, b[0] - 1))
    return value, by_base, _ANY


def _has_periodic_point(a: Range, point: float, period: float) -> bool:
    """Return whether a holds the point plus any whole number of periods."""
    return math.ceil((a[0] - point) / period) <= math.floor((a[1] - point) / period)


def _apply_wave(function: Callable[[float], float], crest: float, a: Range) -> Range:
    """Return the range of sine or cosine, given an angle at which it has a crest."""
    low, high = _apply_monotone(function, a)
    has_trough, has_crest = (
        _has_periodic_point(a, crest + math.pi, math.tau),
        _has_periodic_point(a, crest, math.tau),
    )
    return -1.0 if has_trough else low, 1.0 if has_crest else high


def _sin(a: Range) -> Range:
    return _apply_wave(math.sin, math.pi / 2, a)


def _cos(a: Range) -> Range:
    return _apply_wave(math.cos, 0.0, a)


def _enclose_tan(a: Range) -> tuple[Range, ...]:
    if _has_periodic_point(a, math.pi / 2, math.pi):
        raise ZeroDivisionError
    value = _apply_monotone(math.tan, a)
    return value, add_ranges((1.0, 1.0), _raise_to(value, 2))


def _enclose_division(a: Range, b: Range) -> tuple[Range, ...]:
    inverse = _raise_to(b, -1)
    return multiply_ranges(a, inverse), inverse, negate_range(multiply_ranges(a, _raise_to(b, -2)))


def _enclose_asin_slope(a: Range) -> Range:
    return _invert(
        _apply_monotone(math.sqrt, add_ranges((1.0, 1.0), negate_range(_raise_to(a, 2))))
    )


def _enclose_atan2(y: Range, x: Range) -> tuple[Range, ...]:
    if x[0] <= 0 and y[0] <= 0 <= y[1]:  # the angle jumps from π to −π here
        return (-math.pi, math.pi), _ANY, _ANY
    angles = [math.atan2(rise, run) for rise in y for run in x]
    scale = _invert(add_ranges(_raise_to(x, 2), _raise_to(y, 2)))
    return (
        (min(angles), max(angles)),
        multiply_ranges(x, scale),
        negate_range(multiply_ranges(y, scale)),
    )


def _enclose_max(a: Range, b: Range) -> tuple[Range, ...]:
    if a[0] >= b[1]:
        by_a = (1.0, 1.0)
    elif a[1] <= b[0]:
        by_a = (0.0, 0.0)
    else:  # either may be the greater
        by_a = (0.0, 1.0)
    return (max(a[0], b[0]), max(a[1], b[1])), by_a, (1 - by_a[1], 1 - by_a[0])


def _enclose_min(a: Range, b: Range) -> tuple[Range, ...]:
    value, *by_argument = _enclose_max(negate_range(a), negate_range(b))
    return negate_range(value), *by_argument


# For each operator: the range of its value, and then of its slope by each argument.
_RULES: dict[str, Callable[..., tuple[Range, ...]]] = {
    "*": lambda a, b: (multiply_ranges(a, b), b, a),
    "/": _enclose_division,
    "^": _enclose_power,
    "sqrt": lambda a: _enclose_power(a, (0.5, 0.5))[:2],
    "exp": lambda a: (_apply_monotone(math.exp, a),) * 2,
    "ln": lambda a: (_apply_monotone(math.log, a), _invert(a)),
    "abs": lambda a: (_take_abs(a), (1.0 if a[0] >= 0 else -1.0, -1.0 if a[1] < 0 else 1.0)),
    "sin": lambda a: (_sin(a), _cos(a)),
    "cos": lambda a: (_cos(a), negate_range(_sin(a))),
    "tan": _enclose_tan,
    "asin": lambda a: (_apply_monotone(math.asin, a), _enclose_asin_slope(a)),
    "acos": lambda a: (_apply_monotone(math.acos, a), negate_range(_enclose_asin_slope(a))),
    "atan": lambda a: (
        _apply_monotone(math.atan, a),
        _invert(add_ranges((1.0, 1.0), _raise_to(a, 2))),
    ),
    "atan2": _enclose_atan2,
    "min": _enclose_min,
    "max": _enclose_max,
}
