"""The tolerance that a process holds, T = 6·σ·Cpk, from its measured parts.

Each size's parts scatter about their own mean. Sizes share one σ, scaled as the ISO grades are,
unless Bartlett's test shows that they differ.
"""

from collections.abc import Iterator, Sequence

import numpy as np
from scipy.special import chdtrc, chdtri

from tolopt.calibration.result import Capability, Held
from tolopt.calibration.rows import Part, Size
from tolopt.resolve.cost_fitting import Array
from tolopt.resolve.units import grade_widths
from tolopt.util.text import listing

_LEAST_FREEDOM, _CHANCE = 4, 0.05
_STRAY = 5  # in standard deviations of the other parts
_SCALE_GRADE = "IT11"  # the finer grades are rounded more coarsely


def capability_of(parts: Sequence[Part], cpk: float, unit: str) -> Capability:
    samples = {
        size: np.array([part.measured for part in group])
        for size, group in _by_size(parts).items()
        if _shows_scatter(group)
    }
    freedom = np.array([len(sample) - 1 for sample in samples.values()])
    if freedom.sum() < _LEAST_FREEDOM:
        reason = f"Measure {_LEAST_FREEDOM + 1} parts or more of one size, finely enough to differ."
        return Capability(status="too few", reason=reason, pooled=False, sizes=[])
    scales = np.array([grade_widths(size.nominal, unit).get(_SCALE_GRADE, 0) for size in samples])
    scales = scales if scales.all() else np.ones_like(scales) + 0.0
    variances = np.array([sample.var(ddof=1) for sample in samples.values()]) / scales**2
    if pooled := len(samples) > 1 and _are_alike(variances, freedom):
        variances[:], freedom[:] = np.average(variances, weights=freedom), freedom.sum()
    sizes = [
        _held(size.nominal, sample, float(sigma), int(own), cpk)
        for (size, sample), sigma, own in zip(
            samples.items(), np.sqrt(variances) * scales, freedom, strict=True
        )
    ]
    return Capability(status="measured", reason=None, pooled=pooled, sizes=sizes)


def odd_parts(name: str, parts: Sequence[Part], found: Capability) -> Iterator[str]:
    groups = _by_size(parts).values()
    idle = [part.place for group in groups if not _shows_scatter(group) for part in group]
    if idle and found.sizes:
        yield f"{name}: not used, as no other part of the size reads differently: {listing(idle)}."
    if strays := [part.place for group in groups if (part := _stray(group))]:
        yield f"{name}: far from the other parts, but counted: {listing(strays)}. Check them."
    if len(found.sizes) > 1 and not found.pooled:
        yield f"{name}: its sizes scatter unlike each other, so the worst one sets `tightest`."


def _by_size(parts: Sequence[Part]) -> dict[Size, list[Part]]:
    groups: dict[Size, list[Part]] = {}
    for part in sorted(parts, key=lambda part: part.size.nominal):
        groups.setdefault(part.size, []).append(part)
    return groups


def _shows_scatter(group: Sequence[Part]) -> bool:
    return len({part.measured for part in group}) > 1


def _stray(group: Sequence[Part]) -> Part | None:
    if len(group) <= _LEAST_FREEDOM:
        return None
    values = np.array([part.measured for part in group])
    others = np.delete(values, far := int(np.abs(values - values.mean()).argmax()))
    return group[far] if abs(values[far] - others.mean()) > _STRAY * others.std(ddof=1) else None


def _are_alike(variances: Array, freedom: Array) -> bool:
    total, others = freedom.sum(), len(freedom) - 1
    unlike = total * np.log(np.average(variances, weights=freedom)) - freedom @ np.log(variances)
    correction = 1 + ((1 / freedom).sum() - 1 / total) / (3 * others)
    return bool(chdtrc(others, max(unlike / correction, 0.0)) > _CHANCE)


def _held(size: float, sample: Array, sigma: float, freedom: int, cpk: float) -> Held:
    width = 6 * sigma * cpk
    low, high = width * np.sqrt(freedom / chdtri(freedom, [_CHANCE / 2, 1 - _CHANCE / 2]))
    return Held(
        size=size,
        parts=len(sample),
        sigma=sigma,
        tolerance=width,
        interval=(low, high),
        deviations=(sample - sample.mean()).tolist(),
    )
