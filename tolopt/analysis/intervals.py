"""Interval arithmetic: ranges that surely hold a function's values, and its slopes, over a box."""

import math
from collections.abc import Callable, Mapping

from tolopt.resolve.functions import OPERATOR_NAMES
from tolopt.schema.equations import Node

Range = tuple[float, float]
_ANY = (-math.inf, math.inf)


class MaybeUndefined(Exception):
    """The box may hold a point at which the named operation has no value."""


def enclose(node: Node, box: Mapping[str, Range]) -> tuple[Range, dict[str, Range]]:
    if node.operator == "number":
        return (node.value, node.value), {}
    if node.operator == "name":
        return box[node.name], {node.name: (1.0, 1.0)}
    parts, inner = zip(*(enclose(part, box) for part in node.parts), strict=True)
    if node.operator == "sum":
        outer = [(weight, weight) for weight in node.weights]
        value = plus(*map(times, outer, parts))
    else:
        value, *outer = ranges_of(node.operator, *parts)
    slopes: dict[str, Range] = {}
    for factor, by_name in zip(outer, inner, strict=True):
        for name, slope in by_name.items():
            slopes[name] = plus(slopes.get(name, (0.0, 0.0)), times(factor, slope))
    return value, slopes


def ranges_of(operator: str, *arguments: Range) -> tuple[Range, ...]:
    """The range of an operation's value, and then of its slope by each argument."""
    try:
        return _RULES[operator](*arguments)
    except (ValueError, ArithmeticError):
        raise MaybeUndefined(OPERATOR_NAMES.get(operator, operator)) from None


def plus(*ranges: Range) -> Range:
    return sum(low for low, _ in ranges), sum(high for _, high in ranges)


def times(a: Range, b: Range) -> Range:
    products = [x * y if x and y else 0.0 for x in a for y in b]
    return min(products), max(products)


def minus(a: Range) -> Range:
    return -a[1], -a[0]


def _over(a: Range) -> Range:
    """1/a, for a slope: unbounded where a reaches zero."""
    if a[0] > 0 or a[1] < 0:
        return 1 / a[1], 1 / a[0]
    return (1 / a[1], math.inf) if a[0] == 0 < a[1] else _ANY


def _monotone(function: Callable[[float], float], a: Range) -> Range:
    ends = function(a[0]), function(a[1])
    return min(ends), max(ends)


def _magnitude(a: Range) -> Range:
    return max(a[0], -a[1], 0.0), max(-a[0], a[1])


def _raised(a: Range, exponent: float) -> Range:
    if exponent < 0 and a[0] <= 0 <= a[1]:
        raise ZeroDivisionError
    return _monotone(lambda x: math.pow(x, exponent), _magnitude(a) if exponent % 2 == 0 else a)


def _power(a: Range, b: Range) -> tuple[Range, ...]:
    if b[0] != b[1]:
        logarithm = _monotone(math.log, a)
        value = _monotone(math.exp, times(b, logarithm))
        return value, times(value, times(b, _over(a))), times(value, logarithm)
    value = _raised(a, b[0])
    steep = b[0] < 1 and a[0] <= 0 <= a[1]
    return value, _ANY if steep else times(b, _raised(a, b[0] - 1)), _ANY


def _reaches(a: Range, point: float, period: float) -> bool:
    return math.ceil((a[0] - point) / period) <= math.floor((a[1] - point) / period)


def _wave(function: Callable[[float], float], crest: float, a: Range) -> Range:
    low, high = _monotone(function, a)
    has_trough, has_crest = _reaches(a, crest + math.pi, math.tau), _reaches(a, crest, math.tau)
    return -1.0 if has_trough else low, 1.0 if has_crest else high


def _sin(a: Range) -> Range:
    return _wave(math.sin, math.pi / 2, a)


def _cos(a: Range) -> Range:
    return _wave(math.cos, 0.0, a)


def _tan(a: Range) -> tuple[Range, ...]:
    if _reaches(a, math.pi / 2, math.pi):
        raise ZeroDivisionError
    value = _monotone(math.tan, a)
    return value, plus((1.0, 1.0), _raised(value, 2))


def _divide(a: Range, b: Range) -> tuple[Range, ...]:
    inverse = _raised(b, -1)
    return times(a, inverse), inverse, minus(times(a, _raised(b, -2)))


def _arc_slope(a: Range) -> Range:
    return _over(_monotone(math.sqrt, plus((1.0, 1.0), minus(_raised(a, 2)))))


def _atan2(y: Range, x: Range) -> tuple[Range, ...]:
    if x[0] <= 0 and y[0] <= 0 <= y[1]:  # the angle jumps from π to −π here
        return (-math.pi, math.pi), _ANY, _ANY
    angles = [math.atan2(rise, run) for rise in y for run in x]
    scale = _over(plus(_raised(x, 2), _raised(y, 2)))
    return (min(angles), max(angles)), times(x, scale), minus(times(y, scale))


def _greater(a: Range, b: Range) -> tuple[Range, ...]:
    by_a = (1.0, 1.0) if a[0] >= b[1] else (0.0, 0.0) if a[1] <= b[0] else (0.0, 1.0)
    return (max(a[0], b[0]), max(a[1], b[1])), by_a, (1 - by_a[1], 1 - by_a[0])


def _lesser(a: Range, b: Range) -> tuple[Range, ...]:
    value, *by_argument = _greater(minus(a), minus(b))
    return minus(value), *by_argument


_RULES: dict[str, Callable[..., tuple[Range, ...]]] = {
    "*": lambda a, b: (times(a, b), b, a),
    "/": _divide,
    "^": _power,
    "sqrt": lambda a: _power(a, (0.5, 0.5))[:2],
    "exp": lambda a: (_monotone(math.exp, a),) * 2,
    "ln": lambda a: (_monotone(math.log, a), _over(a)),
    "abs": lambda a: (_magnitude(a), (1.0 if a[0] >= 0 else -1.0, -1.0 if a[1] < 0 else 1.0)),
    "sin": lambda a: (_sin(a), _cos(a)),
    "cos": lambda a: (_cos(a), minus(_sin(a))),
    "tan": _tan,
    "asin": lambda a: (_monotone(math.asin, a), _arc_slope(a)),
    "acos": lambda a: (_monotone(math.acos, a), minus(_arc_slope(a))),
    "atan": lambda a: (_monotone(math.atan, a), _over(plus((1.0, 1.0), _raised(a, 2)))),
    "atan2": _atan2,
    "min": _lesser,
    "max": _greater,
}
