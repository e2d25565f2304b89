"""Fit a cost curve to quotes or records, by least squares on the relative error.

The curve is cost = a·s^p + b·s^q / T^k with a, b ≥ 0, where s is the size over a reference size.
For given exponents the best a and b have a closed form, so only the exponents are searched
(variable projection). The search starts at the best point of a grid, and goes on by damped
Gauss–Newton steps (Levenberg–Marquardt).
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
_MOST_STEPS = 100
_NUDGE = 1e-7  # for slopes by finite differences: near the square root of the float precision
_LEAST_STEP = 1e-8  # a smaller change of an exponent is lost in the error of those slopes
_FIRST_DAMPING, _LEAST_DAMPING = 1e-4, 1e-9  # small, but enough to keep each step solvable
_NEGLIGIBLE = 1e-12  # a determinant or a weight below this share of its scale is float error


class Shape(NamedTuple):
    """The shape of a cost curve: which of its exponents are free to be fitted."""

    k: float | None
    """The exponent of T. None to fit it, and 0 for a cost that T does not change."""
    growths: int = 0
    """How many exponents of size are fitted: 0, 1 that a and b share, or 2, one for each."""

    @property
    def parameters(self) -> int:
        """How many numbers are fitted in all."""
        return 1 + (self.k != 0) + (self.k is None) + self.growths


class FittedCurve(NamedTuple):
    """A fitted cost curve: a·s^a_growth + b·s^b_growth / T^k."""

    a: float
    b: float
    k: float
    a_growth: float
    b_growth: float

    def at(self, sizes: Array, widths: Array) -> Array:
        """Return the cost for each relative size s and tolerance T."""
        return self.a * sizes**self.a_growth + self.b * sizes**self.b_growth / widths**self.k


def fit_cost_curve(shape: Shape, sizes: Array, widths: Array, costs: Array) -> FittedCurve:
    """Fit a curve of this shape to the costs observed at these relative sizes and tolerances."""

    def fit_at_exponents(exponents: Array) -> tuple[FittedCurve, Array]:
        k = exponents[-1] if shape.k is None else shape.k
        p, q = (exponents[0], exponents[shape.growths - 1]) if shape.growths else (0.0, 0.0)
        terms = np.array([sizes**p, sizes**q / widths**k]) / costs
        weights = _fit_weights(terms)
        return FittedCurve(*map(float, (*weights, k, p, q))), weights @ terms - 1

    grids: list[Sequence[float]] = [_GROWTH_GRID] * shape.growths
    if shape.k is None:
        grids.append(_K_GRID)
    return fit_at_exponents(
        _minimise_squares(lambda exponents: fit_at_exponents(exponents)[1], grids)
    )[0]


def _fit_weights(terms: Array) -> Array:
    """Return the weights ≥ 0 that bring the weighted sum of two positive rows nearest to all 1s."""
    peaks = terms.max(axis=1)
    rows = terms / peaks[:, None]
    ((first, both), (_, second)), sums = rows @ rows.T, rows.sum(axis=1)
    determinant = first * second - both**2
    if determinant <= _NEGLIGIBLE * first * second:  # the rows are parallel, so one is enough
        return np.array([sums[0] / first, 0.0]) / peaks
    weights = np.array([[second, -both], [-both, first]]) @ sums / determinant
    if weights.min() < _NEGLIGIBLE * weights.max():  # keep only the row that fits better alone
        alone = sums / (first, second)
        weights = alone * (np.arange(2) == np.argmax(alone * sums))
    return weights / peaks


def _minimise_squares(errors_at: Callable[[Array], Array], grids: list[Sequence[float]]) -> Array:
    """Return the point with the least sum of squared errors.

    Each variable has a grid of starting values, whose ends are also that variable's limits.
    """
    starts = map(np.array, product(*grids))
    point = min(starts, key=lambda start: np.square(errors_at(start)).sum())
    low, high = np.array([grid[0] for grid in grids]), np.array([grid[-1] for grid in grids])
    errors, damping, identity = errors_at(point), _FIRST_DAMPING, np.eye(len(grids))
    for _ in range(_MOST_STEPS if grids else 0):
        slopes = np.array([errors_at(point + _NUDGE * axis) - errors for axis in identity]) / _NUDGE
        uphill = slopes @ errors
        is_held_by_limit = ((point <= low) & (uphill > 0)) | ((point >= high) & (uphill < 0))
        slopes[is_held_by_limit] = 0
        step = np.linalg.solve(slopes @ slopes.T + damping * identity, -slopes @ errors)
        if np.abs(step).max() < _LEAST_STEP:
            break
        trial = np.clip(point + step, low, high)
        trial_errors = errors_at(trial)
        if trial_errors @ trial_errors < errors @ errors:
            point, errors, damping = trial, trial_errors, max(damping / 10, _LEAST_DAMPING)
        else:
            damping *= 30
    return point


@lru_cache(maxsize=4096)
def fit_curve_to_quotes(quotes: QuotesCost) -> PowerCost:
    """Fit the curve a + b/T^k to the costs that were quoted for some tolerances."""
    widths, costs = np.array(quotes.points).T
    k = 1.0 if quotes.assumes_k else quotes.k
    curve = fit_cost_curve(Shape(k), np.ones_like(widths), widths, costs)
    return PowerCost.model_construct(a=curve.a, b=curve.b, k=curve.k)
