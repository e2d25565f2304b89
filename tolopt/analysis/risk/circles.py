"""The length of a sum of offsets in a plane, each of which points in a random direction.

An eccentricity is such an offset, and a runout is twice the length of their sum. That length does
not follow the normal law: 1.1 % of parts lie beyond its "3σ", and not 0.27 %.
"""

import math
from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np

from tolopt.util.matrix import Floats

# Bounded offsets are blurred by a normal one of at least this share of their sum, so that the
# series below converges. That overstates the length by up to about 0.5 %.
_BLUR = 2e-3
_TERMS, _RINGS = 1200, 200
_NORMAL_REACH = 9.0  # standard deviations, beyond which no offset need be counted
_HALVINGS = 44


@dataclass(frozen=True)
class VectorSum:
    """Offsets with a circular normal law, and bounded ones with the law of their size."""

    sigma: float
    """Of all the normal offsets together, along any one direction."""
    bounded: tuple[tuple[str, float], ...] = ()
    """Each one's law, `uniform`, `triangular` or `constant`, and its greatest size."""

    @cached_property
    def greatest(self) -> float:
        """The length that the sum never exceeds. It is infinite if there is none."""
        return math.inf if self.sigma else self._bounded_sum

    @cached_property
    def _bounded_sum(self) -> float:
        return sum(size for _, size in self.bounded)

    def share_beyond(self, length: float) -> float:
        """The share of sums that are longer than this."""
        if length < 0:
            return 1.0
        if length >= self.greatest:
            return 0.0
        if not self.bounded:
            return math.exp(-((length / self.sigma) ** 2) / 2)
        if length >= self._radius:
            return 0.0
        from scipy.special import j1  # slow to import

        waves, coefficients = self._series
        return float(np.clip(1 - length * (coefficients @ j1(waves * length)), 0, 1))

    def length_at(self, share: float) -> float:
        """The length that no more than this share of the sums exceed."""
        if not self.bounded:
            return self.sigma * math.sqrt(-2 * math.log(share))
        low, high = 0.0, min(self.greatest, self._radius)
        for _ in range(_HALVINGS):
            middle = (low + high) / 2
            low, high = (middle, high) if self.share_beyond(middle) > share else (low, middle)
        return high

    @cached_property
    def _blurred_sigma(self) -> float:
        return max(self.sigma, _BLUR * self._bounded_sum)

    @cached_property
    def _radius(self) -> float:
        return self._bounded_sum + _NORMAL_REACH * self._blurred_sigma

    @cached_property
    def _series(self) -> tuple[Floats, Floats]:
        """The Fourier–Bessel series of the share within a circle: wave numbers, coefficients.

        The transform of a sum is the product of its parts' transforms. That of a ring of radius r
        is J0(k·r), and a law of size is a mixture of rings.
        """
        from scipy.special import j0, j1

        waves = _find_bessel_zeros() / self._radius
        waves = waves[waves * self._blurred_sigma < _NORMAL_REACH]
        transform = np.exp(-((waves * self._blurred_sigma) ** 2) / 2)
        for law, size in self.bounded:
            radii, weights = _rings(law)
            transform *= weights @ j0(np.outer(size * radii, waves))
        return waves, 2 * transform / (waves * (self._radius * j1(waves * self._radius)) ** 2)


@cache
def _find_bessel_zeros() -> Floats:
    from scipy.special import jn_zeros

    return jn_zeros(0, _TERMS)


@cache
def _rings(law: str) -> tuple[Floats, Floats]:
    """The radii from 0 to 1 that stand for a law of size, and the share of parts on each."""
    if law == "constant":
        return np.ones(1), np.ones(1)
    nodes, weights = np.polynomial.legendre.leggauss(_RINGS)
    if law == "triangular":
        weights = weights * (1 - np.abs(nodes))
    return (nodes + 1) / 2, weights / weights.sum()
