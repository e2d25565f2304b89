"""Work out how parts fall into the sorting groups, and how many are left without a mate.

A *position* is a place in a part's tolerance field, from 0 at its lower limit to 1 at its upper.
Each distribution is taken to span the field, so no share depends on the tolerance that is chosen.
"""

import math
from itertools import pairwise
from statistics import NormalDist

from tolopt.resolve.resolver import resolve
from tolopt.resolve.scatter import compute_mean_drift, read_scatter_law
from tolopt.schema.base import to_plain_data
from tolopt.schema.links import PlainLink
from tolopt.schema.problem import Problem, Settings

_NORMAL = NormalDist()
_RAYLEIGH_MEAN = 0.36  # the position of the mean of a Rayleigh law that starts at the lower limit
_LEAST_SCATTER = 1e-9  # keeps a measured sigma of 0 from being divided by
_NEGLIGIBLE_SHARE = 1e-12  # groups that differ by less than this differ only by float error
_MOST_UNMATCHED = 0.999  # costs are divided by the matched share, so that must stay above 0


def _find_share_below(position: float, part: PlainLink, settings: Settings) -> float:
    """Return the share of parts below a position: the distribution function of their size."""
    law, variance, _ = read_scatter_law(part, settings.distribution)
    if part.is_measured:
        alone = Problem(unit=settings.unit, links={"part": to_plain_data(part) | {"process": None}})
        link = resolve(alone).links["part"]
        return _find_normal_share(position, mean=0.5 + link.skew / 2, variance=link.variance)
    if law == "uniform":
        return position
    if law == "triangular":
        return 2 * position**2 if position < 0.5 else 1 - 2 * (1 - position) ** 2
    if law == "rayleigh":
        return 1 - math.exp(-math.pi / 4 * (position / _RAYLEIGH_MEAN) ** 2)
    return _find_normal_share(position, mean=0.5, variance=variance)


def _find_normal_share(position: float, *, mean: float, variance: float) -> float:
    """Return the share of a normal law below a position. `variance` is in units of (T/2)²."""
    sigma = max(math.sqrt(variance), _LEAST_SCATTER) / 2
    return _NORMAL.cdf((position - mean) / sigma)


def find_group_shares(part: PlainLink, settings: Settings, groups: int) -> list[float]:
    """Return each group's share of the parts that are within tolerance, smallest sizes first."""
    below_edges = [_find_share_below(edge / groups, part, settings) for edge in range(groups + 1)]
    within_tolerance = (below_edges[-1] - below_edges[0]) or 1.0
    return [(high - low) / within_tolerance for low, high in pairwise(below_edges)]


def find_undersized_share(shaft: PlainLink, settings: Settings) -> float:
    """Return the share of shafts below their lower limit. A mean that drifts is at its lowest."""
    return _find_share_below(compute_mean_drift(shaft) / 2, shaft, settings)


def find_unmatched_share(holes: list[float], shafts: list[float], batch: int | None) -> float:
    """Return the expected share of parts left without a mate, given each group's share of both.

    It is half the sum, over the groups, of the absolute difference between the two shares. In a
    batch of a given size each difference also varies by chance, and is taken as normal.
    """
    total = 0.0
    for hole, shaft in zip(holes, shafts, strict=True):
        mean = abs(hole - shaft)
        sigma = math.sqrt(max(hole * (1 - hole) + shaft * (1 - shaft), 0) / batch) if batch else 0.0
        if sigma:  # the mean of a folded normal distribution
            ratio = mean / sigma
            total += mean * (2 * _NORMAL.cdf(ratio) - 1) + 2 * sigma * _NORMAL.pdf(ratio)
        else:
            total += mean
    return min(total / 2, _MOST_UNMATCHED) if total > _NEGLIGIBLE_SHARE else 0.0
