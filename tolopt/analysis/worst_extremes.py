"""A function's extremes over a box of sizes, and whether it has a value all over that box."""

import heapq
import itertools
import math

from tolopt.analysis.intervals import MaybeUndefined, Range, enclose
from tolopt.resolve.functions import (
    differentiate,
    evaluate,
    find_undefined_operation,
    operations_in,
)
from tolopt.schema.equations import Node
from tolopt.util.text import listing, number

Box = dict[str, Range]
_MOST_BOXES = 1500


def _middle(box: Box) -> dict[str, float]:
    return {name: (low + high) / 2 for name, (low, high) in box.items()}


def _halves(box: Box, name: str) -> list[Box]:
    low, high = box[name]
    return [box | {name: (low, (low + high) / 2)}, box | {name: ((low + high) / 2, high)}]


def _least_split(box: Box, whole: Box) -> str:
    def share(name: str) -> float:
        return (box[name][1] - box[name][0]) / ((whole[name][1] - whole[name][0]) or 1.0)

    return max(box, key=share)


def undefined_within(function: Node, whole: Box) -> str | None:
    """Names an operation that has no value somewhere in the box."""
    for point in _telling_corners(function, whole):
        if operation := find_undefined_operation(function, point):
            where = [f"{name} = {number(point[name], 8)}" for name in point]
            return f"{operation} has no value, at {listing(where)}"
    doubtful, operation = [whole], None
    for _ in range(_MOST_BOXES):
        if not doubtful:
            return None
        box = doubtful.pop()
        try:
            enclose(function, box)
        except MaybeUndefined as doubt:
            operation = str(doubt)
            if found := find_undefined_operation(function, _middle(box)):
                return f"{found} has no value"
            doubtful += _halves(box, _least_split(box, whole))
    return f"{operation} reaches a point where it has no value"


def _telling_corners(function: Node, box: Box) -> list[dict[str, float]]:
    """The corners that push each operation's arguments furthest."""
    arguments = (part for operation in operations_in(function) for part in operation.parts)
    return [
        {name: ends[bool(sign * by_link.get(name, 0) > 0)] for name, ends in box.items()}
        for by_link in (differentiate(argument, _middle(box))[1] for argument in arguments)
        for sign in (1, -1)
    ]


def greatest(function: Node, whole: Box) -> tuple[float, dict[str, float]]:
    """A value that the function never exceeds in the box, and sizes at which it all but reaches it.

    Branch and bound: a link that moves the function one way only goes straight to its limit.
    """
    # Of equal bounds the newest goes first, which dives to a ridge instead of tiling it.
    order, where = itertools.count(0, -1), _middle(whole)
    best = first = float(evaluate(function, where))
    heap = [(-math.inf, next(order), whole)]
    for _ in range(_MOST_BOXES):
        ceiling, _, box = heapq.heappop(heap)
        if -ceiling - best <= 1e-11 * (best - first) + 1e-15 * abs(best):
            return max(best, -ceiling), where
        for half in _halves(box, _least_split(box, whole)):
            narrowed, bound = _narrowed(function, half)
            if (value := float(evaluate(function, _middle(narrowed)))) > best:
                best, where = value, _middle(narrowed)
            heapq.heappush(heap, (-bound, next(order), narrowed))
    return max(best, -heap[0][0]), where


def _narrowed(function: Node, box: Box) -> tuple[Box, float]:
    """The part of the box that holds the greatest value, and a bound on that value."""
    while True:
        try:
            value, by_link = enclose(function, box)
        except MaybeUndefined:
            return box, math.inf
        settled = {
            name: (box[name][low >= 0],) * 2
            for name, (low, high) in by_link.items()
            if (low >= 0 or high <= 0) and box[name][0] < box[name][1]
        }
        if not settled:
            break
        box = box | settled
    rise = sum(
        max(-by_link[name][0], by_link[name][1]) * (high - low) / 2
        for name, (low, high) in box.items()
        if low < high
    )
    return box, min(value[1], float(evaluate(function, _middle(box))) + rise)
