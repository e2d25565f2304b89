"""The simplest cost curve that one process's jobs support, and how far to trust it."""

from collections.abc import Iterator, Sequence
from itertools import groupby
from typing import Any, NamedTuple

import numpy as np
from scipy.special import fdtrc

from tolopt.calibration.result import CostFit, FittedJob
from tolopt.calibration.rows import Job
from tolopt.resolve.cost_fitting import Array, Curve, Shape, fitted
from tolopt.resolve.units import fractional_grade
from tolopt.schema.costs import Doubt, PowerCost, Records
from tolopt.util.text import listing, number, percent

_CHANCE = 0.1  # a parameter is taken if luck would help as much no more often than this
_SCATTERED, _FAR_OFF, _DEARER = 0.2, 0.4, 1.25
_NEGLIGIBLE = 0.05
_SIZES_DIFFER, _WIDTHS_DIFFER = 1.2, 1.2
_MOST_LEFT_OUT = 30


class _Data(NamedTuple):
    sizes: Array
    """Over the reference size."""
    widths: Array
    costs: Array

    def errors(self, curve: Curve) -> Array:
        return curve.at(self.sizes, self.widths) / self.costs - 1

    def only(self, kept: Any) -> "_Data":
        return _Data(*(column[kept] for column in self))

    @property
    def has_sizes(self) -> bool:
        return bool(self.sizes.max() > _SIZES_DIFFER * self.sizes.min())


class _Fit(NamedTuple):
    shape: Shape
    curve: Curve
    squares: float


def fit_costs(jobs: Sequence[Job], unit: str) -> CostFit:
    sizes, widths, costs = np.array([job[1:] for job in jobs]).T
    reference = _short(float(np.exp(np.log(sizes).mean())), 2)
    data = _Data(sizes / reference, widths, costs)
    fit, doubt, reason = _judged(data)
    curve = _written(fit.curve, reference, _covered(jobs, unit, doubt))
    found = [
        FittedJob(place=place, size=size, tolerance=t, cost=cost, fitted=curve.for_size(size).at(t))
        for place, size, t, cost in jobs
    ]
    errors = np.array([job.fitted / job.cost - 1 for job in found])
    assumed = ["k = 1"] if fit.shape.k == 1 and curve.b else []
    return CostFit(
        status=doubt or "fitted",
        reason=reason,
        curve=curve,
        assumed=assumed if curve.grows else [*assumed, "no size effect"],
        error=_rms(errors),
        worst_error=float(np.abs(errors).max()),
        left_out_error=_left_out_error(fit.shape, data),
        jobs=found,
    )


def odd_jobs(name: str, fit: CostFit) -> Iterator[str]:
    """Warnings about single jobs, which a sound fit may still contain."""
    far = [job.place for job in fit.jobs if abs(job.fitted / job.cost - 1) > _FAR_OFF]
    if far and fit.status in ("fitted", "scattered"):
        yield f"{name}: the fit is over {percent(_FAR_OFF)} off for {listing(far)}. Check them."
    if fit.status == "fitted" and (error := fit.left_out_error or 0.0) > _SCATTERED:
        yield f"{name}: a job left out of the fit is typically {percent(error, 2)} off. Add jobs."
    ordered, pairs = sorted(fit.jobs, key=lambda job: (job.size, job.tolerance, -job.cost)), []
    for _, group in groupby(ordered, key=lambda job: job.size):
        cheapest, *looser = group
        for job in looser:
            if job.cost > _DEARER * cheapest.cost:
                pairs.append(f"{job.place} against {cheapest.place}")
            cheapest = min(cheapest, job, key=lambda job: job.cost)
    if pairs:
        yield f"{name}: dearer although looser, at the same size: {listing(pairs, most=4)}."


def _judged(data: _Data) -> tuple[_Fit, Doubt | None, str | None]:
    growths = range(_most_growths(data) + 1)
    flat = _simplest([Shape(0.0, growth) for growth in growths[:2]], data)
    if lack := _lack(data):
        return flat, "too few", f"{lack} The cost is left flat."
    if _rise_with_width(data) > _NEGLIGIBLE:
        reason = "The looser jobs cost more. Look for mixed batches, materials or processes."
        return flat, "contradictory", f"{reason} The cost is left flat."
    exponents = (1.0, None) if len(set(data.widths)) > 2 else (1.0,)
    best = _simplest([Shape(k, growth) for k in exponents for growth in growths], data)
    if not _beats(best, _fit(Shape(0.0, min(best.shape.growths, 1)), data), data):
        if _rms(data.errors(flat.curve)) <= _NEGLIGIBLE:
            return flat, None, None
        reason = "Their scatter hides any effect of the tolerance. Add jobs, or split the process."
        return flat, "scattered", f"{reason} The cost is left flat."
    if (error := _rms(data.errors(best.curve))) > _SCATTERED:
        reason = f"The curve is typically {percent(error, 2)} off."
        return best, "scattered", f"{reason} Look for mixed batches, materials or processes."
    return best, None, None


def _lack(data: _Data) -> str | None:
    """A curve needs one job more than it has parameters, or nothing checks it."""
    if len(data.costs) < (needed := 4 if data.has_sizes else 3):
        return f"A curve needs {needed} jobs or more."
    if data.widths.max() < _WIDTHS_DIFFER * data.widths.min():
        return "All jobs have about the same tolerance. Add tighter or looser ones."
    if data.has_sizes and abs(np.corrcoef(np.log([data.sizes, data.widths]))[0, 1]) > 0.95:
        return "Size and tolerance vary together. Add jobs of one size at other tolerances."
    return None


def _most_growths(data: _Data) -> int:
    return min(len(set(data.sizes)) - 1, 2) if data.has_sizes else 0


def _rise_with_width(data: _Data) -> float:
    """The trend of ln(cost) from the tightest job to the loosest, less the size's part."""
    columns = [data.widths, *([data.sizes] if data.has_sizes else [])]
    terms = np.column_stack([*np.log(columns), np.ones_like(data.costs)])
    slope = np.linalg.lstsq(terms, np.log(data.costs), rcond=None)[0][0]
    return float(slope * np.ptp(np.log(data.widths)))


def _fit(shape: Shape, data: _Data) -> _Fit:
    curve = fitted(shape, *data)
    return _Fit(shape, curve, float(np.square(data.errors(curve)).sum()))


def _simplest(shapes: list[Shape], data: _Data) -> _Fit:
    """The fit with the fewest parameters that no richer one beats."""
    fits = [_fit(shape, data) for shape in shapes if shape.parameters < max(len(data.costs), 2)]
    unbeaten = [fit for fit in fits if not any(_beats(other, fit, data) for other in fits)]
    return min(unbeaten, key=lambda fit: (fit.shape.parameters, fit.squares))


def _beats(richer: _Fit, simpler: _Fit, data: _Data) -> bool:
    """By an F test."""
    added = richer.shape.parameters - simpler.shape.parameters
    freedom, gain = len(data.costs) - richer.shape.parameters, simpler.squares - richer.squares
    if added <= 0 or gain <= 1e-9:
        return False
    ratio = gain / added / max(richer.squares / freedom, 1e-30)
    return bool(fdtrc(added, freedom, ratio) < _CHANCE)


def _left_out_error(shape: Shape, data: _Data) -> float | None:
    """Many jobs are left out in groups, to bound the time."""
    if (count := len(data.costs)) <= shape.parameters:
        return None
    groups = np.arange(count) % _MOST_LEFT_OUT
    errors = [
        data.only(groups == group).errors(fitted(shape, *data.only(groups != group)))
        for group in set(groups)
    ]
    return _rms(np.concatenate(errors))


def _covered(jobs: Sequence[Job], unit: str, doubt: Doubt | None) -> Records:
    sizes, widths = [job.size for job in jobs], [job.width for job in jobs]
    keys: dict[str, Any] = {"sizes": (min(sizes), max(sizes)), "doubt": doubt}
    grades = [fractional_grade(job.width, job.size, unit) or 0.0 for job in jobs]
    if all(grades) and min(sizes) < max(sizes):
        keys["grades"] = round(min(grades), 2), round(max(grades), 2)
    return Records(tolerances=(min(widths), max(widths)), **keys)


def _written(curve: Curve, reference: float, records: Records) -> PowerCost:
    """With the figures that the file will show, and no key that does nothing."""
    keys: dict[str, Any] = {"a": _short(curve.a)}
    if curve.b:
        keys |= {"b": _short(curve.b), "k": _short(curve.k)}
    for term, growth in (("a", curve.a_growth), ("b", curve.b_growth)):
        if keys.get(term) and round(growth, 4):
            keys |= {"size": reference, f"{term}_growth": round(growth, 4)}
    return PowerCost(records=records, **keys)


def _short(value: float, digits: int = 5) -> float:
    return float(number(value, digits))


def _rms(errors: Array) -> float:
    return float(np.sqrt(np.square(errors).mean()))
