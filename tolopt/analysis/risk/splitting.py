"""Shares a promised risk out between a chain's two limits."""

from collections.abc import Collection

from tolopt.analysis.risk.sums import compute_normal_score, compute_normal_tail

# A limit that is far away still gets this part of the risk, so that the chain's band has an end.
_LEAST_PART = 1e-4
_HALVINGS = 60
_LARGEST_FACTOR = 1e9


def split_between_limits(
    allowed: float, tails: dict[float, float], together: float, limited: Collection[float]
) -> dict[float, float]:
    """The share that each side, −1 and 1, may reject.

    `tails` are the shares that each side rejects now, and `together` is the share of all rejects.
    That is less than their sum where the mean drifts, or where a part can fail at both ends.
    The split is the one that would arise if the scatter grew or shrank until the promise was just
    kept. So the promise is kept now if, and only if, each side is within its share.
    """
    total = sum(tails.values())
    for_all_sides = min(allowed * total / together if together else allowed, 0.999)
    if len(limited) < 2:
        return dict.fromkeys(tails, for_all_sides)
    if not total or max(tails.values()) >= 0.5:  # the present sizes say nothing about the split
        return dict.fromkeys(tails, min(allowed, for_all_sides) / 2)
    scores = {side: compute_normal_score(tail) for side, tail in tails.items()}
    low, high = 1 / _LARGEST_FACTOR, _LARGEST_FACTOR
    for _ in range(_HALVINGS):
        factor = (low * high) ** 0.5
        if sum(compute_normal_tail(score / factor) for score in scores.values()) > for_all_sides:
            high = factor
        else:
            low = factor
    least = _LEAST_PART * allowed
    return {side: max(compute_normal_tail(score / low), least) for side, score in scores.items()}
