"""Fits the simplest cost curve that one process's jobs support, and says how far to trust it.

The curve is a + b / T^k, where a and b may grow with the size. Several shapes of it, with more or
fewer free parameters, are fitted by least squares on the relative error. A richer shape is taken
only if an F test shows that it fits better than luck would explain. Cross-validation then tells
how well that shape predicts a job that it has not seen.
"""

import logging
from collections.abc import Iterator, Sequence
from itertools import groupby
from typing import Any, NamedTuple

import numpy as np
from scipy.special import fdtrc

from tolopt.calibration.result import CostFit, FittedJob
from tolopt.calibration.rows import Job
from tolopt.resolve.cost_fitting import Array, FittedCurve, Shape, fit_cost_curve
from tolopt.resolve.units import compute_fractional_grade
from tolopt.schema.costs import Doubt, PowerCost, Records
from tolopt.util.text import format_number, format_percent, join_names

logger = logging.getLogger(__name__)

_SIGNIFICANCE = 0.1  # a parameter is taken if luck would help as much no more often than this
_SCATTERED = 0.2  # a typical relative error above this makes a curve doubtful
_FAR_OFF = 0.4  # a job that the curve misses by more than this share is named
_DEARER = 1.25  # a looser job is named if it costs more than this multiple of a tighter one
_NEGLIGIBLE = 0.05  # a relative error, or a rise in cost, that is too small to matter
_LEAST_SIZE_RATIO = 1.2  # of the largest size to the smallest, for an effect of size to show
_LEAST_WIDTH_RATIO = 1.2  # the same for the tolerances
_MOST_CORRELATION = 0.95  # beyond it, the effects of size and tolerance cannot be told apart
_MOST_FOLDS = 30  # of the cross-validation, to bound its time
_LEAST_GAIN = 1e-9  # a smaller fall in the sum of squares is only the noise of the fitting
_LEAST_VARIANCE = 1e-30  # keeps the F ratio finite where a fit is perfect


class _JobData(NamedTuple):
    """The jobs of one process, as arrays with one element for each job."""

    sizes: Array
    """Each size divided by the reference size."""
    widths: Array
    costs: Array

    def measure_errors(self, curve: FittedCurve) -> Array:
        """Return the curve's relative error on each job."""
        return curve.at(self.sizes, self.widths) / self.costs - 1

    def select(self, mask: Any) -> "_JobData":
        """Return the jobs for which the mask is true."""
        return _JobData(*(column[mask] for column in self))

    @property
    def has_varied_sizes(self) -> bool:
        """Whether the sizes differ enough to show an effect on the cost."""
        return bool(self.sizes.max() > _LEAST_SIZE_RATIO * self.sizes.min())


class _Fit(NamedTuple):
    """The best curve of one shape."""

    shape: Shape
    curve: FittedCurve
    squares: float
    """The sum of the squared relative errors."""


def fit_costs(jobs: Sequence[Job], unit: str) -> CostFit:
    """Fit a cost curve to one or more jobs of a process, and measure its errors.

    Jobs that support no curve get a flat cost, and the result's status says why. Raise an
    `InputError` if the fitted figures are too large or too small for a catalogue.
    """
    sizes, widths, costs = np.array([(job.size, job.width, job.cost) for job in jobs]).T
    geometric_mean = float(np.exp(np.log(sizes).mean()))
    reference_size = _round_to_digits(geometric_mean, 2)
    data = _JobData(sizes / reference_size, widths, costs)
    fit, doubt, reason = _choose_fit(data)
    logger.debug("Chose the shape %s, with the status %r", fit.shape, doubt or "fitted")
    curve = _write_curve(fit.curve, reference_size, _summarise_records(jobs, unit, doubt))
    fitted_jobs = [
        FittedJob(
            place=job.place,
            size=job.size,
            tolerance=job.width,
            cost=job.cost,
            fitted=curve.for_size(job.size).at(job.width),
        )
        for job in jobs
    ]
    errors = np.array([job.fitted / job.cost - 1 for job in fitted_jobs])
    assumed = []
    if fit.shape.k == 1 and curve.b:
        assumed.append("k = 1")
    if not curve.grows:
        assumed.append("no size effect")
    return CostFit(
        status=doubt or "fitted",
        reason=reason,
        curve=curve,
        assumed=assumed,
        error=_compute_rms(errors),
        worst_error=float(np.abs(errors).max()),
        left_out_error=_cross_validate(fit.shape, data),
        jobs=fitted_jobs,
    )


def warn_of_odd_jobs(name: str, fit: CostFit) -> Iterator[str]:
    """Yield warnings about jobs that the curve misses or predicts badly, or that are oddly dear.

    Even a sound fit may have such jobs. `name` is the name of the process.
    """
    far = [job.place for job in fit.jobs if abs(job.fitted / job.cost - 1) > _FAR_OFF]
    if far and fit.status in ("fitted", "scattered"):
        yield (
            f"{name}: the fit is over {format_percent(_FAR_OFF)} off for {join_names(far)}. Check "
            "them."
        )
    error = fit.left_out_error or 0.0
    if fit.status == "fitted" and error > _SCATTERED:
        yield (
            f"{name}: a job left out of the fit is typically {format_percent(error, 2)} off. Add "
            "jobs."
        )
    pairs = _find_looser_but_dearer(fit.jobs)
    if pairs:
        yield f"{name}: dearer although looser, at the same size: {join_names(pairs, most=4)}."


def _find_looser_but_dearer(jobs: Sequence[FittedJob]) -> list[str]:
    """Name each job that costs clearly more than a tighter one of its size, with that one."""
    pairs = []
    ordered = sorted(jobs, key=lambda job: (job.size, job.tolerance, -job.cost))
    for _, group in groupby(ordered, key=lambda job: job.size):
        cheapest, *looser = group
        for job in looser:
            if job.cost > _DEARER * cheapest.cost:
                pairs.append(f"{job.place} against {cheapest.place}")
            cheapest = min(cheapest, job, key=lambda job: job.cost)
    return pairs


def _choose_fit(data: _JobData) -> tuple[_Fit, Doubt | None, str | None]:
    """Return the fit to use, the doubt about it, and the reason for that doubt.

    The last two are None if the fit can be trusted. A flat fit is one that does not depend on the
    tolerance, though it may depend on the size.
    """
    growths = range(_count_possible_growths(data) + 1)
    flat = _fit_simplest([Shape(k=0.0, growths=count) for count in growths[:2]], data)
    if shortage := _explain_shortage(data):
        return flat, "too few", f"{shortage} The cost is left flat."
    if _estimate_rise_with_width(data) > _NEGLIGIBLE:
        reason = "The looser jobs cost more. Look for mixed batches, materials or processes."
        return flat, "contradictory", f"{reason} The cost is left flat."
    # None leaves k free, which takes three different tolerances.
    exponents = (1.0, None) if len(set(data.widths)) > 2 else (1.0,)
    best = _fit_simplest([Shape(k=k, growths=count) for k in exponents for count in growths], data)
    flat_rival = _fit_shape(Shape(k=0.0, growths=min(best.shape.growths, 1)), data)
    if not _is_significantly_better(best, flat_rival, data):
        if _compute_rms(data.measure_errors(flat.curve)) <= _NEGLIGIBLE:
            return flat, None, None
        reason = "Their scatter hides any effect of the tolerance. Add jobs, or split the process."
        return flat, "scattered", f"{reason} The cost is left flat."
    error = _compute_rms(data.measure_errors(best.curve))
    if error > _SCATTERED:
        reason = f"The curve is typically {format_percent(error, 2)} off."
        return best, "scattered", f"{reason} Look for mixed batches, materials or processes."
    return best, None, None


def _explain_shortage(data: _JobData) -> str | None:
    """Return why the jobs are too few or too alike to fit a curve, or None if they will do."""
    # A curve needs one job more than it has parameters, or nothing checks it.
    needed = 4 if data.has_varied_sizes else 3
    if len(data.costs) < needed:
        return f"A curve needs {needed} jobs or more."
    if data.widths.max() < _LEAST_WIDTH_RATIO * data.widths.min():
        return "All jobs have about the same tolerance. Add tighter or looser ones."
    if data.has_varied_sizes:
        correlation = np.corrcoef(np.log([data.sizes, data.widths]))[0, 1]
        if abs(correlation) > _MOST_CORRELATION:
            return "Size and tolerance vary together. Add jobs of one size at other tolerances."
    return None


def _count_possible_growths(data: _JobData) -> int:
    """Return how many exponents of growth with size, from 0 to 2, the jobs' sizes can determine."""
    if not data.has_varied_sizes:
        return 0
    return min(len(set(data.sizes)) - 1, 2)


def _estimate_rise_with_width(data: _JobData) -> float:
    """Return how much ln(cost) rises from the tightest job to the loosest, allowing for size.

    The trend comes from a linear regression on the logarithms. Sound records give a fall.
    """
    columns = [data.widths]
    if data.has_varied_sizes:
        columns.append(data.sizes)
    terms = np.column_stack([*np.log(columns), np.ones_like(data.costs)])
    slope = np.linalg.lstsq(terms, np.log(data.costs), rcond=None)[0][0]
    return float(slope * np.ptp(np.log(data.widths)))


def _fit_shape(shape: Shape, data: _JobData) -> _Fit:
    curve = fit_cost_curve(shape, *data)
    return _Fit(shape, curve, squares=float(np.square(data.measure_errors(curve)).sum()))


def _fit_simplest(shapes: list[Shape], data: _JobData) -> _Fit:
    """Return the fit with the fewest parameters that no richer one beats significantly.

    A shape is tried only if there are more jobs than it has parameters, or if it is a constant.
    """
    most_parameters = max(len(data.costs) - 1, 1)
    fits = [_fit_shape(shape, data) for shape in shapes if shape.parameters <= most_parameters]
    unbeaten = [
        fit for fit in fits if not any(_is_significantly_better(other, fit, data) for other in fits)
    ]
    return min(unbeaten, key=lambda fit: (fit.shape.parameters, fit.squares))


def _is_significantly_better(richer: _Fit, simpler: _Fit, data: _JobData) -> bool:
    """Return whether `richer` has more parameters, and an F test shows that they are worth it."""
    added = richer.shape.parameters - simpler.shape.parameters
    gain = simpler.squares - richer.squares
    if added <= 0 or gain <= _LEAST_GAIN:
        return False
    freedom = len(data.costs) - richer.shape.parameters
    f_ratio = gain / added / max(richer.squares / freedom, _LEAST_VARIANCE)
    return bool(fdtrc(added, freedom, f_ratio) < _SIGNIFICANCE)


def _cross_validate(shape: Shape, data: _JobData) -> float | None:
    """Return the typical relative error on a job when the shape is fitted without that job.

    Many jobs are left out in groups, to bound the time. Return None if there is no job to spare.
    """
    count = len(data.costs)
    if count <= shape.parameters:
        return None
    folds = np.arange(count) % _MOST_FOLDS
    errors = []
    for fold in set(folds):
        curve = fit_cost_curve(shape, *data.select(folds != fold))
        errors.append(data.select(folds == fold).measure_errors(curve))
    return _compute_rms(np.concatenate(errors))


def _summarise_records(jobs: Sequence[Job], unit: str, doubt: Doubt | None) -> Records:
    """Return the sizes, tolerances and, if the sizes differ, the grades that the jobs cover."""
    sizes, widths = [job.size for job in jobs], [job.width for job in jobs]
    keys: dict[str, Any] = {"sizes": (min(sizes), max(sizes)), "doubt": doubt}
    grades = [compute_fractional_grade(job.width, job.size, unit) or 0.0 for job in jobs]
    if all(grades) and min(sizes) < max(sizes):
        keys["grades"] = round(min(grades), 2), round(max(grades), 2)
    return Records(tolerances=(min(widths), max(widths)), **keys)


def _write_curve(curve: FittedCurve, reference_size: float, records: Records) -> PowerCost:
    """Return the curve as the catalogue will show it: rounded, and without idle keys."""
    keys: dict[str, Any] = {"a": _round_to_digits(curve.a)}
    if curve.b:
        keys |= {"b": _round_to_digits(curve.b), "k": _round_to_digits(curve.k)}
    for term, growth in (("a", curve.a_growth), ("b", curve.b_growth)):
        if keys.get(term) and round(growth, 4):
            keys |= {"size": reference_size, f"{term}_growth": round(growth, 4)}
    return PowerCost(records=records, **keys)


def _round_to_digits(value: float, digits: int = 5) -> float:
    """Round a number to this many significant digits."""
    return float(format_number(value, digits))


def _compute_rms(errors: Array) -> float:
    """Return the root mean square."""
    return float(np.sqrt(np.square(errors).mean()))
