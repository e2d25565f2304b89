"""Estimates the tolerance that a process holds, T = 6·σ·Cpk, from its measured parts.

Each size's parts scatter about their own mean. All sizes share one pooled σ, scaled with the size
as the ISO grades are, unless Bartlett's test shows that their variances differ.
"""

from collections.abc import Iterator, Sequence

import numpy as np
from scipy.special import chdtrc, chdtri

from tolopt.calibration.result import Capability, Held
from tolopt.calibration.rows import MeasuredPart, RecordedSize
from tolopt.resolve.cost_fitting import Array
from tolopt.resolve.units import look_up_grade_widths
from tolopt.util.text import join_names

_LEAST_FREEDOM = 4  # degrees of freedom over all sizes, as five parts of one size give
_SIGNIFICANCE = 0.05  # of Bartlett's test, and the share outside the confidence interval
_OUTLIER_SIGMAS = 5  # in standard deviations of the other parts
_SCALE_GRADE = "IT11"  # the finer grades are rounded more coarsely


def estimate_capability(parts: Sequence[MeasuredPart], cpk: float, unit: str) -> Capability:
    """Estimate the tolerance that one process holds at this Cpk, at each size that was measured.

    A size whose parts all read the same is left out. If too few parts remain, the result has the
    status "too few" and no sizes.
    """
    samples = {
        size: np.array([part.measured for part in group])
        for size, group in _group_by_size(parts).items()
        if _has_scatter(group)
    }
    freedom = np.array([len(sample) - 1 for sample in samples.values()])
    if freedom.sum() < _LEAST_FREEDOM:
        reason = f"Measure {_LEAST_FREEDOM + 1} parts or more of one size, finely enough to differ."
        return Capability(status="too few", reason=reason, pooled=False, sizes=[])
    scales = np.array(
        [look_up_grade_widths(size.nominal, unit).get(_SCALE_GRADE, 0) for size in samples]
    )
    if not scales.all():  # some size lies outside the ISO table
        scales = np.ones(len(scales))
    variances = np.array([sample.var(ddof=1) for sample in samples.values()]) / scales**2
    is_pooled = len(samples) > 1 and _has_equal_variances(variances, freedom)
    if is_pooled:
        variances[:] = np.average(variances, weights=freedom)
        freedom[:] = freedom.sum()
    sigmas = np.sqrt(variances) * scales
    sizes = [
        _estimate_tolerance(size.nominal, sample, sigma=float(sigma), freedom=int(degrees), cpk=cpk)
        for (size, sample), sigma, degrees in zip(samples.items(), sigmas, freedom, strict=True)
    ]
    return Capability(status="measured", reason=None, pooled=is_pooled, sizes=sizes)


def warn_of_odd_parts(
    name: str, parts: Sequence[MeasuredPart], capability: Capability
) -> Iterator[str]:
    """Yield warnings about unused parts, outliers, and sizes that scatter unlike each other."""
    unused, outliers = [], []
    for group in _group_by_size(parts).values():
        if not _has_scatter(group):
            unused += [part.place for part in group]
        if outlier := _find_outlier(group):
            outliers.append(outlier.place)
    if unused and capability.sizes:
        places = join_names(unused)
        yield f"{name}: not used, as no other part of the size reads differently: {places}."
    if outliers:
        yield f"{name}: far from the other parts, but counted: {join_names(outliers)}. Check them."
    if len(capability.sizes) > 1 and not capability.pooled:
        yield f"{name}: its sizes scatter unlike each other, so the worst one sets `tightest`."


def _group_by_size(parts: Sequence[MeasuredPart]) -> dict[RecordedSize, list[MeasuredPart]]:
    """Group the parts by their nominal and deviations, the smallest nominal first."""
    groups: dict[RecordedSize, list[MeasuredPart]] = {}
    for part in sorted(parts, key=lambda part: part.size.nominal):
        groups.setdefault(part.size, []).append(part)
    return groups


def _has_scatter(group: Sequence[MeasuredPart]) -> bool:
    return len({part.measured for part in group}) > 1


def _find_outlier(group: Sequence[MeasuredPart]) -> MeasuredPart | None:
    """Return the part farthest from the mean, if it lies far outside the scatter of the others."""
    if len(group) <= _LEAST_FREEDOM:
        return None
    values = np.array([part.measured for part in group])
    farthest = int(np.abs(values - values.mean()).argmax())
    others = np.delete(values, farthest)
    if abs(values[farthest] - others.mean()) > _OUTLIER_SIGMAS * others.std(ddof=1):
        return group[farthest]
    return None


def _has_equal_variances(variances: Array, freedom: Array) -> bool:
    """Return whether Bartlett's test finds no significant difference between the variances."""
    total_freedom, test_freedom = freedom.sum(), len(freedom) - 1
    pooled_variance = np.average(variances, weights=freedom)
    statistic = total_freedom * np.log(pooled_variance) - freedom @ np.log(variances)
    correction = 1 + ((1 / freedom).sum() - 1 / total_freedom) / (3 * test_freedom)
    p_value = chdtrc(test_freedom, max(statistic / correction, 0.0))
    return bool(p_value > _SIGNIFICANCE)


def _estimate_tolerance(
    size: float, sample: Array, *, sigma: float, freedom: int, cpk: float
) -> Held:
    """Return the tolerance held at one size, with its confidence interval from the χ² law."""
    width = 6 * sigma * cpk
    quantiles = chdtri(freedom, [_SIGNIFICANCE / 2, 1 - _SIGNIFICANCE / 2])
    low, high = width * np.sqrt(freedom / quantiles)
    return Held(
        size=size,
        parts=len(sample),
        sigma=sigma,
        tolerance=width,
        interval=(low, high),
        deviations=(sample - sample.mean()).tolist(),
    )
