"""Find a function's worst case over a box of sizes, and whether it has a value all over it.

Both use interval branch and bound: interval arithmetic bounds the function on a box, and a box for
which that settles nothing is cut in half.
"""

import heapq
import itertools
import math

from tolopt.analysis.intervals import MaybeUndefined, Range, enclose
from tolopt.resolve.functions import (
    differentiate,
    evaluate,
    find_undefined_operation,
    list_operations_in,
)
from tolopt.schema.equations import Node
from tolopt.util.text import format_number, join_names

Box = dict[str, Range]
"""The least and the greatest size of each link."""
_MOST_BOXES = 1500
# The search ends when the bound is above the best value by no more than this share of the rise
# from the box's middle, plus the float error of the value itself.
_RELATIVE_GAP = 1e-11
_FLOAT_ERROR = 1e-15


def _find_middle(box: Box) -> dict[str, float]:
    return {name: (low + high) / 2 for name, (low, high) in box.items()}


def _halve(box: Box, name: str) -> list[Box]:
    low, high = box[name]
    return [box | {name: (low, (low + high) / 2)}, box | {name: ((low + high) / 2, high)}]


def _choose_split(box: Box, whole: Box) -> str:
    """Return the link along which to halve the box: the one with most of its whole range left."""

    def compute_share_left(name: str) -> float:
        return (box[name][1] - box[name][0]) / ((whole[name][1] - whole[name][0]) or 1.0)

    return max(box, key=compute_share_left)


def find_undefined_within(function: Node, whole: Box) -> str | None:
    """Describe an operation that has no value somewhere in the box, or return None.

    If the search can neither find such a point nor rule one out, it reports the operation in doubt.
    """
    for point in _list_critical_corners(function, whole):
        if operation := find_undefined_operation(function, point):
            where = [f"{name} = {format_number(point[name], 8)}" for name in point]
            return f"{operation} has no value, at {join_names(where)}"
    doubtful, operation = [whole], None
    for _ in range(_MOST_BOXES):
        if not doubtful:
            return None
        box = doubtful.pop()
        try:
            enclose(function, box)
        except MaybeUndefined as doubt:
            operation = str(doubt)
            if description := find_undefined_operation(function, _find_middle(box)):
                return f"{description} has no value"
            doubtful += _halve(box, _choose_split(box, whole))
    return f"{operation} reaches a point where it has no value"


def _list_critical_corners(function: Node, box: Box) -> list[dict[str, float]]:
    """Return the corners of the box that push each operation's arguments furthest either way."""
    corners = []
    for operation in list_operations_in(function):
        for argument in operation.parts:
            _, slopes = differentiate(argument, _find_middle(box))
            for sign in (1, -1):
                corner = {
                    name: high if sign * slopes.get(name, 0) > 0 else low
                    for name, (low, high) in box.items()
                }
                corners.append(corner)
    return corners


def bound_maximum(function: Node, whole: Box) -> tuple[float, dict[str, float]]:
    """Return a value that the function never exceeds in the box, and sizes that come closest to it.

    The box with the highest bound is halved first. A link that moves the function one way only goes
    straight to its limit. If the search is cut short, the value is still a safe bound.
    """
    # Of equal bounds the newest goes first, which dives to a ridge instead of tiling it.
    order, best_point = itertools.count(0, -1), _find_middle(whole)
    best = at_middle = float(evaluate(function, best_point))
    heap = [(-math.inf, next(order), whole)]  # bounds are negated, to put the highest first
    for _ in range(_MOST_BOXES):
        negated_bound, _, box = heapq.heappop(heap)
        ceiling = -negated_bound
        if ceiling - best <= _RELATIVE_GAP * (best - at_middle) + _FLOAT_ERROR * abs(best):
            return max(best, ceiling), best_point
        for half in _halve(box, _choose_split(box, whole)):
            narrowed, bound = _narrow_box(function, half)
            point = _find_middle(narrowed)
            value = float(evaluate(function, point))
            if value > best:
                best, best_point = value, point
            heapq.heappush(heap, (-bound, next(order), narrowed))
    return max(best, -heap[0][0]), best_point


def _narrow_box(function: Node, box: Box) -> tuple[Box, float]:
    """Return the region of the box that holds its greatest value, and an upper bound on that value.

    A link whose slope keeps one sign is fixed at its better end. The bound is the lower of the
    interval bound and the mean value form: the value at the middle, plus the most that the slopes
    can add.
    """
    while True:
        try:
            value, slopes = enclose(function, box)
        except MaybeUndefined:
            return box, math.inf
        settled = {
            name: (box[name][1 if low >= 0 else 0],) * 2
            for name, (low, high) in slopes.items()
            if (low >= 0 or high <= 0) and box[name][0] < box[name][1]
        }
        if not settled:
            break
        box = box | settled
    rise = sum(
        max(-slopes[name][0], slopes[name][1]) * (high - low) / 2
        for name, (low, high) in box.items()
        if low < high
    )
    return box, min(value[1], float(evaluate(function, _find_middle(box))) + rise)
