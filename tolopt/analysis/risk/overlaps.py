"""The share of parts that fail in at least one of several ways.

A part that floats can be out of limits at both ends of its play. Adding the two shares would count
it twice, so the overlap of each pair of ways is taken off again.
"""

import math
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from tolopt.analysis.risk.sums import RandomSum, compute_normal_score
from tolopt.analysis.risk.transforms import RAYLEIGH_MEAN, VARIANCE, Law
from tolopt.util.matrix import Floats

_SAMPLES = 32_768
_NEGLIGIBLE = 1e-3  # of the largest share: an overlap this small is not worth sampling
_ALIKE = 0.9999  # sums that are correlated this closely, as at two temperatures, fail together
_FAR_APART = 3.3  # standard deviations, beyond which one way all but rules out the other


class Excess(NamedTuple):
    """One way to fail: a random sum goes beyond a margin."""

    scatter: RandomSum
    margin: float


def share_failing_any(ways: Sequence[Excess]) -> float:
    """Exact for two ways. For more it is Hunter's bound, which never understates the share."""
    shares = sorted(((way.scatter.share_beyond(way.margin), way) for way in ways), key=_first)
    counted: list[tuple[float, Excess]] = []
    total = 0.0
    for share, way in reversed(shares):
        known = 0.0
        if counted and share > _NEGLIGIBLE * counted[0][0]:
            known = max(_compute_share_also_failing(way, share, *other) for other in counted)
        total += share * (1 - known)
        counted.append((share, way))
    return min(total, 1.0)


def _first(pair: tuple[float, Excess]) -> float:
    return pair[0]


def _compute_share_also_failing(
    way: Excess, share: float, other_share: float, other: Excess
) -> float:
    """Of the parts that fail in one way, the share that also fail in another and likelier way."""
    if other_share >= 1:
        return 1.0
    correlation = _compute_correlation(way.scatter, other.scatter)
    if correlation > _ALIKE:
        return 1.0
    if correlation < -_ALIKE:
        return max(share + other_share - 1, 0.0) / share
    distance = compute_normal_score(other_share) - correlation * compute_normal_score(share)
    if correlation < 0 and distance > _FAR_APART * math.sqrt(1 - correlation**2):
        return 0.0
    return _sample_overlap(way, other)


def _compute_correlation(one: RandomSum, other: RandomSum) -> float:
    covariance = sum(
        VARIANCE[law] * scale * other.parts[key].scale
        for key, (law, scale) in one.parts.items()
        if key in other.parts
    )
    return covariance / (one.sigma * other.sigma)


def _sample_overlap(way: Excess, other: Excess) -> float:
    """By importance sampling, with the parts drawn so that about half fail in the first way."""
    tilt = way.scatter.tilt_towards(way.margin) if way.margin > 0 else 0.0
    first, second = np.zeros((2, _SAMPLES))
    parts = {**other.scatter.parts, **way.scatter.parts}
    for index, key in enumerate(sorted(parts, key=str)):
        own, theirs = (
            found.parts[key].scale if key in found.parts else 0.0
            for found in (way.scatter, other.scatter)
        )
        # A symmetric part is drawn in its own direction, so a mirrored chain gets the same share.
        sign = 1.0 if parts[key].law == "rayleigh" else math.copysign(1.0, own or theirs)
        drawn = sign * _draw_tilted(parts[key].law, sign * tilt * own, index)
        first += own * drawn
        second += theirs * drawn
    failing = first > way.margin
    weights = np.exp(-tilt * (first[failing] - way.margin))
    return float(weights[second[failing] > other.margin].sum() / (weights.sum() or 1.0))


def _draw_tilted(law: Law, tilt: float, stream: int) -> Floats:
    """Draws from the law with its density weighted by exp(tilt·x)."""
    if law == "normal":
        return _make_fixed_draws(stream, is_normal=True) + tilt
    uniform = _make_fixed_draws(stream, is_normal=False)
    if law == "uniform":
        if tilt < 1e-9:
            return 2 * uniform - 1
        return 1 + np.log1p(uniform * math.expm1(-2 * tilt)) / tilt
    end = tilt + 8 if tilt > -1 else min(8.0, 40 / -tilt)
    sizes = np.linspace(0, end, 1024)
    middles = (sizes[1:] + sizes[:-1]) / 2
    exponents = tilt * middles - middles**2 / 2
    below = np.r_[0.0, np.cumsum(middles * np.exp(exponents - exponents.max()))]
    return np.interp(uniform * below[-1], below, sizes) - RAYLEIGH_MEAN


@lru_cache(maxsize=32)
def _make_fixed_draws(stream: int, *, is_normal: bool) -> Floats:
    """Always the same, so that the same sizes always get the same verdict."""
    rng = np.random.default_rng(stream)
    return rng.standard_normal(_SAMPLES) if is_normal else rng.random(_SAMPLES)
