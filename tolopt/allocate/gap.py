"""How close to the bound an answer must be to count as optimal."""

import math

CONTINUOUS_GAP, DISCRETE_GAP = 1e-6, 1e-4


def gap_between(cost: float, bound: float) -> float:
    if not math.isfinite(cost - bound):
        return math.inf
    return (cost - bound) / max(abs(cost), abs(bound)) if cost > bound else 0.0
