"""How parts fall into the sorting groups, and how many are left without a mate."""

import math
from itertools import pairwise
from statistics import NormalDist

from tolopt.resolve.resolver import resolve
from tolopt.resolve.scatter import drift_of, law_of
from tolopt.schema.base import plain
from tolopt.schema.links import PlainLink
from tolopt.schema.problem import Problem, Settings

_NORMAL = NormalDist()


def _below(position: float, part: PlainLink, settings: Settings) -> float:
    """The share of parts below a position in the field, which runs from 0 to 1."""
    law, variance, _ = law_of(part, settings.distribution)
    if part.is_measured:
        alone = Problem(unit=settings.unit, links={"part": plain(part) | {"process": None}})
        field = resolve(alone).links["part"]
        return _normal(position, 0.5 + field.skew / 2, field.variance)
    if law == "uniform":
        return position
    if law == "triangular":
        return 2 * position**2 if position < 0.5 else 1 - 2 * (1 - position) ** 2
    if law == "rayleigh":  # from the lower limit, with its mean 0.36 of the way up
        return 1 - math.exp(-math.pi / 4 * (position / 0.36) ** 2)
    return _normal(position, 0.5, variance)


def _normal(position: float, mean: float, variance: float) -> float:
    return _NORMAL.cdf((position - mean) / (max(math.sqrt(variance), 1e-9) / 2))


def group_shares(part: PlainLink, settings: Settings, groups: int) -> list[float]:
    """Of the parts within tolerance, from the smallest group up."""
    edges = [_below(edge / groups, part, settings) for edge in range(groups + 1)]
    return [(high - low) / ((edges[-1] - edges[0]) or 1.0) for low, high in pairwise(edges)]


def undersized_share(shaft: PlainLink, settings: Settings) -> float:
    """A mean that may drift is taken at its lowest."""
    return _below(drift_of(shaft) / 2, shaft, settings)


def unmatched_share(holes: list[float], shafts: list[float], batch: int | None) -> float:
    """Half the expected difference of the groups' counts, taken as normal in a finite batch."""
    total = 0.0
    for hole, shaft in zip(holes, shafts, strict=True):
        mean = abs(hole - shaft)
        sigma = math.sqrt(max(hole * (1 - hole) + shaft * (1 - shaft), 0) / batch) if batch else 0.0
        total += (
            mean * (2 * _NORMAL.cdf(mean / sigma) - 1) + 2 * sigma * _NORMAL.pdf(mean / sigma)
            if sigma
            else mean
        )
    return min(total / 2, 0.999) if total > 1e-12 else 0.0
