"""The cumulant generating function of each law of scatter, for complex arguments.

For a random X this is K(z) = log E[exp(z·X)]. The K of a sum of independent parts is the sum of
theirs, which is what makes it useful here. Each law is in its standard form, with a mean of 0:
`normal` has σ = 1, `uniform` runs from −1 to 1, and `rayleigh` has the scale 1.
"""

import math
from functools import cache
from typing import Any, Literal

import numpy as np

Law = Literal["normal", "uniform", "rayleigh"]

RAYLEIGH_MEAN = math.sqrt(math.pi / 2)
VARIANCE: dict[Law, float] = {"normal": 1.0, "uniform": 1 / 3, "rayleigh": 2 - math.pi / 2}

# Below this size of z, the exact slope of K is lost in float error and its first term is exact.
_SMALL = 1e-4
# Above this size of z, Rayleigh's transform is lost in float error and its series is exact.
_LARGE = 100.0
_FADDEEVA_TERMS = 48


def evaluate_cumulant(law: Law, z: Any) -> Any:
    """K(z), for an array of complex numbers that are not on the imaginary axis."""
    if law == "normal":
        return z * z / 2
    if law == "uniform":
        z = np.where(z.real < 0, -z, z)
        return z + np.log(-np.expm1(-2 * z) / (2 * z))
    return _log_rayleigh_transform(z) - RAYLEIGH_MEAN * z


def evaluate_cumulant_slope(law: Law, z: Any) -> Any:
    """K′(z). For a real z, it is the mean of the law after weighting by exp(z·X)."""
    if law == "normal":
        return z
    if law == "uniform":
        exact = 1 / np.tanh(z) - 1 / z
    else:
        exact = z - np.expm1(-_log_rayleigh_transform(z)) / z - RAYLEIGH_MEAN
    return np.where(np.abs(z) < _SMALL, VARIANCE[law] * z, exact)


def _log_rayleigh_transform(z: Any) -> Any:
    """log M(z), where M(z) = E[exp(z·R)] and R follows Rayleigh's law from 0 upwards.

    M is worked out in the left half-plane, where it is small. In the right half-plane it is
    M(−z) + √(2π)·z·exp(z²/2), and the two are added by their logarithms to avoid an overflow.
    """
    left = np.where(z.real < 0, z, -z)
    exact = 1 + left * RAYLEIGH_MEAN * evaluate_faddeeva(-1j * left / math.sqrt(2))
    series = (1 - (3 - 15 / left**2) / left**2) / left**2
    small = np.log(np.where(np.abs(left) > _LARGE, series, exact))
    large = z * z / 2 + np.log(-math.sqrt(math.tau) * left)
    top = np.maximum(small.real, large.real)
    return np.where(z.real < 0, small, top + np.log(np.exp(small - top) + np.exp(large - top)))


def evaluate_faddeeva(z: Any) -> Any:
    """exp(−z²)·erfc(−iz) in the upper half-plane, by Weideman's rational series (1994).

    SciPy has this function, but importing SciPy beside Pyomo would triple the start-up time.
    """
    scale, coefficients = _fit_faddeeva_series()
    below = scale - 1j * z
    polynomial = np.polyval(coefficients, (scale + 1j * z) / below)
    return 2 * polynomial / below**2 + 1 / (math.sqrt(math.pi) * below)


@cache
def _fit_faddeeva_series() -> tuple[float, Any]:
    """The scale of the series, and its coefficients from the highest power down."""
    points = 2 * _FADDEEVA_TERMS
    scale = math.sqrt(_FADDEEVA_TERMS / math.sqrt(2))
    angles = np.arange(1 - points, points) * math.pi / points
    places = scale * np.tan(angles / 2)
    samples = np.exp(-(places**2)) * (scale**2 + places**2)
    orders = np.arange(_FADDEEVA_TERMS, 0, -1)
    return scale, np.cos(np.outer(orders, angles)) @ samples / (2 * points)
