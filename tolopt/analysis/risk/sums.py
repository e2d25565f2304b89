"""The distribution of a sum of independent random parts, accurate far into its tail.

The normal law can be wrong forty-fold at a few parts in a million, so the parts' own laws are
convolved. That is done by inverting the sum's Laplace transform along a line through its saddle
point, which keeps the relative error small however rare the event is.
"""

import math
from collections.abc import Hashable, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from statistics import NormalDist
from typing import Any, NamedTuple

import numpy as np

from tolopt.analysis.risk.transforms import (
    RAYLEIGH_MEAN,
    VARIANCE,
    Law,
    evaluate_cumulant,
    evaluate_cumulant_slope,
)
from tolopt.util.matrix import Floats

_LARGEST_EXPONENT = 50.0  # keeps a wild step of Newton's method from overflowing
# The saddle point is sought among these multiples of 1/σ. The largest serve a bounded sum that is
# asked about a value very near its end.
_TILTS = np.geomspace(0.5, 1e12, 110)
# The trapezoid rule adds in shifted copies of the answer. They are damped by exp(−this).
_DAMPING = 30.0
# A smooth density needs few points. One with corners, such as two uniform parts', needs many.
_FEW_POINTS, _MANY_POINTS = 96, 2048
_DIED_AWAY = 1e-9
_SMALLEST_LOG_SHARE = -700.0  # below this a float is 0
_QUANTILE_STEPS, _QUANTILE_ERROR = 60, 1e-9


def compute_normal_tail(z: float) -> float:
    """The share of a normal law that lies more than z standard deviations above its mean."""
    return math.erfc(z / math.sqrt(2)) / 2


def compute_normal_score(share: float) -> float:
    """The z above which this share of a normal law lies."""
    if not 0 < share < 1:
        return math.inf if share <= 0 else -math.inf
    return -NormalDist().inv_cdf(share)


class Summand(NamedTuple):
    """One random part of a sum: a law in its standard form, times a signed scale."""

    law: Law
    scale: float


class _Contour(NamedTuple):
    """The points on which the transform is inverted, and each one's part of the density."""

    points: Any
    weights: Any
    log_factor: float
    """The weights leave out the factor exp(log_factor), which may be too small for a float."""

    @property
    def log_share(self) -> float:
        share = float((self.weights / self.points).sum().real)
        return self.log_factor + math.log(share) if share > 0 else -math.inf

    @property
    def hazard(self) -> float:
        """The density over the share beyond: how fast the share's logarithm falls."""
        return float(self.weights.sum().real / (self.weights / self.points).sum().real)


@dataclass(frozen=True)
class RandomSum:
    """A sum of independent parts, with a mean of 0.

    Two sums that have a key in common share that random part, and so are not independent.
    """

    parts: Mapping[Hashable, Summand]

    @cached_property
    def sigma(self) -> float:
        """The standard deviation of the sum."""
        return math.sqrt(sum(VARIANCE[law] * scale**2 for law, scale in self.parts.values()))

    @cached_property
    def is_normal(self) -> bool:
        """Whether the sum follows the normal law, because every summand does."""
        return all(part.law == "normal" for part in self.parts.values())

    @cached_property
    def greatest(self) -> float:
        """The value that the sum never exceeds. It is infinite if there is none."""
        total = 0.0
        for law, scale in self.parts.values():
            if law == "normal" or (law == "rayleigh" and scale > 0):
                return math.inf
            total += abs(scale) * (RAYLEIGH_MEAN if law == "rayleigh" else 1.0)
        return total

    def mirrored(self) -> "RandomSum":
        """Return the sum with its sign reversed, whose upper tail is this one's lower tail."""
        return RandomSum({key: Summand(law, -scale) for key, (law, scale) in self.parts.items()})

    def share_beyond(self, value: float) -> float:
        """The share of sums that exceed the value."""
        if not self.sigma:
            return float(value < 0)
        if self.is_normal:
            return compute_normal_tail(value / self.sigma)
        if value < 0:
            return 1 - self.mirrored().share_beyond(-value)
        contour = self._contour(value)
        return 0.0 if contour is None else math.exp(contour.log_share)

    def value_at(self, share: float) -> float:
        """The value that this share of the sums exceed, by Newton's method within a bracket."""
        if not self.sigma or self.is_normal:
            return self.sigma * compute_normal_score(share)
        if share > 0.3 and share > self.share_beyond(0.0):
            return -self.mirrored().value_at(1 - share)
        low, high = 0.0, min(self.greatest, self.sigma / math.sqrt(share))  # by Chebyshev
        value = min(self.sigma * abs(compute_normal_score(share)), 0.9 * high)
        for _ in range(_QUANTILE_STEPS):
            contour = self._contour(value)
            miss = -math.inf if contour is None else contour.log_share - math.log(share)
            if abs(miss) < _QUANTILE_ERROR:
                return value
            low, high = (value, high) if miss > 0 else (low, value)
            if contour is not None and math.isfinite(miss):
                value = self._compute_next_estimate(value, miss, contour.hazard)
            if not low < value < high:
                value = (low + high) / 2
        return high

    def _compute_next_estimate(self, value: float, miss: float, hazard: float) -> float:
        """Return Newton's next estimate of the value that a wanted share of the sums pass.

        `miss` is log(the share beyond `value` / the wanted share), and `hazard` is the density over
        the share there. Near the end of a bounded sum the share is a power of the distance left, so
        the step is taken in the logarithm of that distance.
        """
        if math.isinf(self.greatest):
            return value + miss / hazard
        left = self.greatest - value
        return self.greatest - left * math.exp(min(-miss / (hazard * left), _LARGEST_EXPONENT))

    def contributions(self, value: float) -> dict[Hashable, float]:
        """What each part adds, on average, to the sums that just reach the value.

        They add up to the value. Each is also how fast the value grows with that part's scale.
        """
        if value < 0:
            mirrored = self.mirrored().contributions(-value)
            return {key: -amount for key, amount in mirrored.items()}
        contour = None if self.is_normal else self._contour(value)
        amounts = {}
        for key, (law, scale) in self.parts.items():
            if contour is None:
                amounts[key] = VARIANCE[law] * scale**2 if self.is_normal else abs(scale)
            else:
                slopes = evaluate_cumulant_slope(law, scale * contour.points)
                amounts[key] = scale * float((slopes * contour.weights).sum().real)
        total = sum(amounts.values())
        return {key: value * amount / total if total else 0.0 for key, amount in amounts.items()}

    def tail_means(self, value: float) -> dict[Hashable, float]:
        """What each part adds, on average, to the sums that exceed a value above the mean."""
        if (contour := self._contour(value)) is None:
            return self.contributions(value)
        weights = contour.weights / contour.points
        return {
            key: scale
            * float((evaluate_cumulant_slope(law, scale * contour.points) @ weights).real)
            / float(weights.sum().real)
            for key, (law, scale) in self.parts.items()
        }

    def tilt_towards(self, value: float) -> float:
        """The θ at which weighting each sum by exp(θ·sum) makes the value a typical one."""
        tilts = _TILTS / self.sigma
        exponents = self._cumulant(tilts + 0j).real - tilts * value - np.log(tilts)
        return float(tilts[np.nanargmin(exponents)])

    def _contour(self, value: float) -> _Contour | None:
        """None if no sum, or no share that a float can hold, lies beyond the value."""
        if value >= self.greatest:
            return None
        tilt = self.tilt_towards(value)
        log_factor = float(self._cumulant(np.array([tilt + 0j]))[0].real) - tilt * value
        if log_factor < _SMALLEST_LOG_SHARE:
            return None
        step = math.tau * tilt / (_DAMPING + max(-log_factor, 0.0))
        for count in (_FEW_POINTS, _MANY_POINTS):
            points = tilt + 1j * step * np.arange(count)
            weights = np.exp(self._cumulant(points) - points * value - log_factor)
            if np.abs(weights[-count // 4 :]).max() < _DIED_AWAY:
                break
        else:  # fading the last points out keeps the density's corners from ringing
            weights *= np.exp(-_DAMPING * np.linspace(0, 1, len(points)) ** 8)
        weights[0] /= 2
        return _Contour(points, weights * step / math.pi, log_factor)

    def _cumulant(self, points: Any) -> Any:
        with np.errstate(all="ignore"):
            return sum(
                evaluate_cumulant(law, np.outer(scales, points)).sum(axis=0)
                for law, scales in self._by_law
            )

    @cached_property
    def _by_law(self) -> list[tuple[Law, Floats]]:
        return list(self._scales_by_law())

    def _scales_by_law(self) -> Iterator[tuple[Law, Floats]]:
        for law in VARIANCE:
            scales = np.array([part.scale for part in self.parts.values() if part.law == law])
            if len(scales):  # normal parts add up to one normal part
                yield law, np.array([np.linalg.norm(scales)]) if law == "normal" else scales
