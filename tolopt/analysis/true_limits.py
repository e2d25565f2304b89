"""The limits of a nonlinear chain by its true function, not its linearisation."""

import heapq
import itertools
import math

import numpy as np

from tolopt.analysis.intervals import MaybeUndefined, Range, enclose
from tolopt.analysis.stackup import allowance
from tolopt.network.functions import evaluate, first_undefined, names_in, slopes
from tolopt.network.model import Network, Requirement, Sizes
from tolopt.problem.equations import Node, scaled
from tolopt.problem.result import TrueLimits
from tolopt.text import clean, listing, number

Box = dict[str, Range]
_MOST_BOXES = 1500


def true_limits(chain: Requirement, function: Node, network: Network, sizes: Sizes) -> TrueLimits:
    """Worst case: the extremes over all sizes within tolerance.

    Statistical: the extremes over sizes within t standard deviations together, which for a linear
    function are exactly the statistical limits.
    """
    box = {}
    for name in names_in(function):
        nominal, upper, lower, _ = sizes[name]
        box[name] = ((nominal or 0.0) + lower, (nominal or 0.0) + upper)
        if network.links[name].edge:
            box[name] = (box[name][network.links[name].skew > 0],) * 2
    undefined = undefined_within(function, box)
    negated = scaled(-1.0, function)
    if chain.t is not None:
        least = -_likely_greatest(negated, box, chain.t, network)
        most = _likely_greatest(function, box, chain.t, network)
    elif undefined is None:
        least, most = -greatest(negated, box), greatest(function, box)
    else:
        least = most = math.nan
    if not math.isfinite(most - least):
        return TrueLimits(min=None, max=None, ok=False, undefined=undefined or _NEAR_THE_FIELD)
    # The box's corners are themselves rounded, so each link's size counts towards the dust.
    magnitude = abs(most) + sum(abs(xi * box[name][1]) for name, xi in chain.terms.items())
    ok = max(excesses(chain, least, most)) <= allowance(magnitude, most - least)
    if any(sizes[name].nominal is None for name in box):
        return TrueLimits(min=None, max=None, ok=ok, undefined=undefined)
    return TrueLimits(min=clean(least, most), max=clean(most, least), ok=ok, undefined=undefined)


_NEAR_THE_FIELD = "the function has no value at sizes that the stated risk still allows"


def excesses(chain: Requirement, least: float, most: float) -> tuple[float, float, float]:
    """By how much a band breaks the chain's `min`, `max` and `tolerance`."""
    return (
        -math.inf if chain.min is None else chain.min - least,
        -math.inf if chain.max is None else most - chain.max,
        -math.inf if chain.tolerance is None else most - least - chain.tolerance,
    )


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
        if operation := first_undefined(function, point):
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
            if found := first_undefined(function, _middle(box)):
                return f"{found} has no value"
            doubtful += _halves(box, _least_split(box, whole))
    return f"{operation} reaches a point where it has no value"


def _telling_corners(function: Node, box: Box) -> list[dict[str, float]]:
    """The corners that push each operation's arguments furthest."""
    corners = []
    for part in function.parts:
        corners += _telling_corners(part, box)
        if function.operator != "sum":
            by_link = slopes(part, _middle(box))[1]
            corners += [
                {name: ends[bool(sign * by_link.get(name, 0) > 0)] for name, ends in box.items()}
                for sign in (1, -1)
            ]
    return corners


def greatest(function: Node, whole: Box) -> float:
    """A value that the function never exceeds in the box, and all but reaches.

    Branch and bound: a link that moves the function one way only goes straight to its limit.
    """
    order = itertools.count()
    best = first = float(evaluate(function, _middle(whole)))
    heap = [(-math.inf, next(order), whole)]
    for _ in range(_MOST_BOXES):
        ceiling, _, box = heapq.heappop(heap)
        if -ceiling - best <= 1e-11 * (best - first) + 1e-15 * abs(best):
            return max(best, -ceiling)
        for half in _halves(box, _least_split(box, whole)):
            narrowed, bound = _narrowed(function, half)
            best = max(best, float(evaluate(function, _middle(narrowed))))
            heapq.heappush(heap, (-bound, next(order), narrowed))
    return max(best, -heap[0][0])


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


def _likely_greatest(function: Node, box: Box, t: float, network: Network) -> float:
    """Climbs from several starts over the ellipsoid of sizes within t standard deviations."""
    links = [network.links[name] for name in box]
    low, high = np.array(list(box.values())).T
    linear = np.array([link.worst_case for link in links])
    half = (high - low) / 2
    mean = low + half * (1 + np.array([link.skew for link in links]) * ~linear)
    reach = half * np.where(linear, 1.0, t * np.sqrt([link.variance for link in links]))

    def sizes_at(point: np.ndarray) -> dict[str, np.ndarray]:
        return dict(zip(box, (mean + reach * point).T, strict=True))

    def furthest(direction: np.ndarray) -> np.ndarray:
        length = np.linalg.norm(direction[~linear]) or 1.0
        return np.where(linear, np.sign(direction), direction / length)

    fractions = np.r_[0.0, 0.5 ** np.arange(24)][:, None]
    starts = np.random.default_rng(0).normal(size=(4, len(links)))
    best = -math.inf
    for point in (np.zeros(len(links)), *map(furthest, starts), *map(furthest, -starts)):
        for _ in range(60):
            by_link = slopes(function, {k: float(v) for k, v in sizes_at(point).items()})[1]
            uphill = np.nan_to_num([by_link[name] for name in box], posinf=1e100, neginf=-1e100)
            trials = point + fractions * (furthest(uphill * reach) - point)
            values = evaluate(function, sizes_at(trials))
            if not np.isfinite(values).all():
                return math.nan
            best, point = max(best, float(values.max())), trials[values.argmax()]
            if values.argmax() == 0:
                break
    return best
