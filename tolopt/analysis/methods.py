"""Every linear chain by both methods side by side, with its predicted rejects and its Cpk."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from tolopt.analysis.stackup import Closing, Stack
from tolopt.network.model import Network, Requirement, Sizes
from tolopt.problem.values import risk_of_t
from tolopt.text import clean

USUAL_T = 3.0


def room(chain: Requirement, centre: float) -> tuple[float, float]:
    """How far the closing link may stray below and above its centre."""
    half = math.inf if chain.tolerance is None else chain.tolerance / 2
    below = half if chain.min is None else min(half, centre - chain.min)
    above = half if chain.max is None else min(half, chain.max - centre)
    return below, above


def rejects(chain: Requirement, centre: float, linear: float, sigma: float) -> float:
    """The share outside the limits, for a normal closing link with the linear part at its worst."""
    return min(1.0, sum(risk_of_t((side - linear / 2) / sigma) / 2 for side in room(chain, centre)))


def both_methods(network: Network, stack: Stack, sizes: Sizes) -> Iterator[dict[str, Any]]:
    """For each chain, the result's `worst_case` and `statistical`."""
    t = np.where(stack.t > 0, stack.t, USUAL_T)
    worst, likely = (_rows(other, other.of(sizes)) for other in map(stack.with_t, (0 * t, t)))
    for chain, own_t, one, other in zip(
        network.chains.values(), t.tolist(), worst, likely, strict=True
    ):
        if chain.function is not None:
            yield {}
            continue
        centre, linear, root, magnitude, ok = other
        own_t = clean(own_t / chain.inflation) if chain.goal else own_t
        sigma = root / (2 * own_t)
        keys: dict[str, Any] = {"ppm": None, "cpk": None}
        if chain.binds and sigma:
            cpk = (min(room(chain, centre)) - linear / 2) / (3 * sigma)
            keys = {"ppm": 1e6 * rejects(chain, centre, linear, sigma), "cpk": clean(cpk, 1e3)}
        elif chain.binds:
            keys["ppm"] = 0.0 if ok else 1e6
        mean = None if math.isnan(centre) else clean(centre, magnitude)
        keys |= {"t": own_t, "mean": mean, "sigma": clean(sigma)}
        yield {"worst_case": limits(*one), "statistical": limits(*other) | keys}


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
    spread, known = linear + root, not math.isnan(centre)
    return {
        "min": clean(centre - spread / 2, magnitude) if known else None,
        "max": clean(centre + spread / 2, magnitude) if known else None,
        "spread": clean(spread),
        "ok": ok,
    }
