"""How parts fall into the sorting groups, and how many are left without a mate."""

import math
from itertools import pairwise
from statistics import NormalDist

from tolopt.problem.links import Link

_NORMAL = NormalDist()


def _below(position: float, law: str, cpk: float) -> float:
    """The share of parts below a position in the field, which runs from 0 to 1."""
    if law == "uniform":
        return position
    if law == "triangular":
        return 2 * position**2 if position < 0.5 else 1 - 2 * (1 - position) ** 2
    if law == "rayleigh":  # from the lower limit, with its mean 0.36 of the way up
        return 1 - math.exp(-math.pi / 4 * (position / 0.36) ** 2)
    return _NORMAL.cdf((position - 0.5) * 6 * cpk)


def group_shares(part: Link, default_law: str | None, groups: int) -> list[float]:
    """Of the parts within tolerance, from the smallest group up."""
    law = "normal" if part.cpk else part.distribution or default_law or "normal"
    edges = [_below(edge / groups, law, part.cpk or 1.0) for edge in range(groups + 1)]
    return [(high - low) / (edges[-1] - edges[0]) for low, high in pairwise(edges)]


def undersized_share(shaft: Link, default_law: str | None) -> float:
    is_normal = shaft.cpk or (shaft.distribution or default_law or "normal") == "normal"
    return _below(0.0, "normal", shaft.cpk or 1.0) if is_normal else 0.0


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
