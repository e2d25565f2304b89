"""Fits cost = a·s^p + b·s^q / T^k by least squares on relative error, with a, b ≥ 0.

s is the size over a reference size. For given exponents the best a and b have a closed form, so
only the exponents are searched: on a grid, and from its best point by damped Gauss–Newton steps.
"""

from collections.abc import Callable, Sequence
from functools import lru_cache
from itertools import product
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from tolopt.schema.costs import PowerCost, QuotesCost

Array = NDArray[np.float64]
_K_GRID = (0.05, 0.2, 0.4, 0.7, 1.0, 1.5, 2.2, 3.5, 6.0)
_GROWTH_GRID = (-1.0, 0.0, 0.5, 1.0, 3.0)
_MOST_STEPS, _NUDGE = 100, 1e-7


class Shape(NamedTuple):
    """What is left free to be fitted."""

    k: float | None
    """None to fit it, and 0 for a cost that T does not change."""
    growths: int = 0
    """0: the size has no effect; 1: a and b grow alike; 2: each grows in its own way."""

    @property
    def parameters(self) -> int:
        return 1 + (self.k != 0) + (self.k is None) + self.growths


class Curve(NamedTuple):
    a: float
    b: float
    k: float
    a_growth: float
    b_growth: float

    def at(self, sizes: Array, widths: Array) -> Array:
        return self.a * sizes**self.a_growth + self.b * sizes**self.b_growth / widths**self.k


def fitted(shape: Shape, sizes: Array, widths: Array, costs: Array) -> Curve:
    def curve_and_errors(free: Array) -> tuple[Curve, Array]:
        k = free[-1] if shape.k is None else shape.k
        p, q = (free[0], free[shape.growths - 1]) if shape.growths else (0.0, 0.0)
        terms = np.array([sizes**p, sizes**q / widths**k]) / costs
        weights = _best_weights(terms)
        return Curve(*map(float, (*weights, k, p, q))), weights @ terms - 1

    grids: list[Sequence[float]] = [_GROWTH_GRID] * shape.growths
    if shape.k is None:
        grids.append(_K_GRID)
    return curve_and_errors(_least_squares(lambda free: curve_and_errors(free)[1], grids))[0]


def _best_weights(terms: Array) -> Array:
    """The weights ≥ 0 that bring the sum of two positive rows nearest to 1."""
    peaks = terms.max(axis=1)
    rows = terms / peaks[:, None]
    ((first, both), (_, second)), sums = rows @ rows.T, rows.sum(axis=1)
    if (determinant := first * second - both**2) <= 1e-12 * first * second:
        return np.array([sums[0] / first, 0.0]) / peaks
    weights = np.array([[second, -both], [-both, first]]) @ sums / determinant
    if weights.min() < 1e-12 * weights.max():
        alone = sums / (first, second)
        weights = alone * (np.arange(2) == np.argmax(alone * sums))
    return weights / peaks


def _least_squares(errors_at: Callable[[Array], Array], grids: list[Sequence[float]]) -> Array:
    """Each grid's ends are also its variable's limits."""
    at = min(map(np.array, product(*grids)), key=lambda point: np.square(errors_at(point)).sum())
    low, high = np.array([grid[0] for grid in grids]), np.array([grid[-1] for grid in grids])
    errors, damping, unit = errors_at(at), 1e-4, np.eye(len(grids))
    for _ in range(_MOST_STEPS if grids else 0):
        slopes = np.array([errors_at(at + _NUDGE * way) - errors for way in unit]) / _NUDGE
        uphill = slopes @ errors
        slopes[((at <= low) & (uphill > 0)) | ((at >= high) & (uphill < 0))] = 0
        step = np.linalg.solve(slopes @ slopes.T + damping * unit, -slopes @ errors)
        if np.abs(step).max() < 1e-8:
            break
        tried = errors_at(ahead := np.clip(at + step, low, high))
        if tried @ tried < errors @ errors:
            at, errors, damping = ahead, tried, max(damping / 10, 1e-9)
        else:
            damping *= 30
    return at


@lru_cache(maxsize=4096)
def through_quotes(quotes: QuotesCost) -> PowerCost:
    widths, costs = np.array(quotes.points).T
    k = 1.0 if quotes.assumes_k else quotes.k
    curve = fitted(Shape(k), np.ones_like(widths), widths, costs)
    return PowerCost.model_construct(a=curve.a, b=curve.b, k=curve.k)
