"""Every linear chain by both methods side by side, with its true share of rejects and its Cpk."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from tolopt.analysis.risk.judge import RiskJudge
from tolopt.analysis.risk.sums import normal_tail
from tolopt.analysis.risk.ways import room
from tolopt.analysis.stackup import Closing, Stack
from tolopt.resolve.chains import USUAL_T
from tolopt.resolve.network import Requirement
from tolopt.resolve.risk_rules import is_normal
from tolopt.util.text import clean


def both_methods(judge: RiskJudge) -> Iterator[dict[str, Any]]:
    """For each chain, the result's `worst_case` and `statistical`.

    A chain that is held in the worst case is shown statistically at the usual t.
    """
    network, stack, sizes = judge.network, judge.stack, judge.sizes
    likely = stack.with_t(np.where(stack.t > 0, stack.t, USUAL_T))
    likely_judge = RiskJudge(network, sizes, likely, likely.of(sizes))
    worst_rows = _rows(stack.worst_case, stack.worst_case.of(sizes))
    likely_rows = _rows(likely, likely_judge.closing)
    for chain, holds, worst, (centre, linear, root, magnitude, ok) in zip(
        network.chains.values(), judge.holds, worst_rows, likely_rows, strict=True
    ):
        if chain.function is not None:
            yield {}
            continue
        t = chain.t or USUAL_T
        t = clean(t / chain.inflation) if chain.goal else t
        sigma, ok = root / (2 * t), ok if chain.t is None else holds
        keys: dict[str, Any] = {"ppm": None, "cpk": None}
        if chain.binds and sigma:
            share = _normal_share(chain, centre, linear, sigma)
            if chain.radial or not is_normal(network, chain):
                share = likely_judge.share([chain.name])
                ok = ok or (chain.t is None and not share)
            cpk = (min(room(chain, centre)) - linear / 2) / (3 * sigma)
            keys = {"ppm": 1e6 * share, "cpk": None if chain.radial else clean(cpk, 1e3)}
        elif chain.binds:
            keys["ppm"] = 0.0 if ok else 1e6
        mean = None if math.isnan(centre) else clean(centre, magnitude)
        keys |= {"t": t, "mean": mean, "sigma": clean(sigma)}
        statistical = limits(centre, linear, root, magnitude, ok) | keys
        yield {"worst_case": limits(*worst), "statistical": statistical}


def _normal_share(chain: Requirement, centre: float, linear: float, sigma: float) -> float:
    """The share of a normal closing link outside the limits, drifted towards the nearer one."""
    near, far = sorted(room(chain, centre))
    return normal_tail((near - linear / 2) / sigma) + normal_tail((far + linear / 2) / sigma)


def _rows(stack: Stack, closing: Closing) -> Iterator[tuple[Any, ...]]:
    columns = (
        closing.centre,
        closing.linear,
        closing.root,
        closing.magnitude,
        stack.holds(closing),
    )
    return zip(*(column.tolist() for column in columns), strict=True)


def limits(centre: float, linear: float, root: float, magnitude: float, ok: bool) -> dict[str, Any]:
    """A closing link's `min`, `max`, `spread` and `ok`, as a result shows them."""
    spread, known = linear + root, not math.isnan(centre)
    return {
        "min": clean(centre - spread / 2, magnitude) if known else None,
        "max": clean(centre + spread / 2, magnitude) if known else None,
        "spread": clean(spread),
        "ok": ok,
    }
