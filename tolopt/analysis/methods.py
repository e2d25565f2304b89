"""Stack up every linear chain by both methods, with its true share of rejects and its Cpk."""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from tolopt.analysis.risk.judge import RiskJudge
from tolopt.analysis.risk.sums import compute_normal_tail
from tolopt.analysis.risk.ways import compute_room
from tolopt.analysis.stackup import ClosingLinks, Stack
from tolopt.resolve.chains import USUAL_T
from tolopt.resolve.network import ResolvedChain
from tolopt.resolve.risk_rules import is_normal
from tolopt.util.text import drop_float_error


class _ClosingLink(NamedTuple):
    """One chain's entries in a `ClosingLinks`, and whether it holds by the formula."""

    centre: float
    linear: float
    root: float
    magnitude: float
    ok: bool


def compare_methods(judge: RiskJudge) -> Iterator[dict[str, Any]]:
    """Yield the `worst_case` and `statistical` keys of each chain's result, in order.

    A worst-case chain is shown statistically at the usual t. A nonlinear chain gets no keys.
    """
    network, stack, sizes = judge.network, judge.stack, judge.sizes
    likely_stack = stack.with_t(np.where(stack.t > 0, stack.t, USUAL_T))
    likely_judge = RiskJudge(network, sizes, likely_stack, likely_stack.of(sizes))
    worst_links = _split_by_chain(stack.worst_case, stack.worst_case.of(sizes))
    likely_links = _split_by_chain(likely_stack, likely_judge.closing)
    for chain, holds, worst, likely in zip(
        network.chains.values(), judge.holds, worst_links, likely_links, strict=True
    ):
        if chain.function is not None:
            yield {}
            continue
        statistical = _describe_statistically(chain, likely, holds, likely_judge)
        yield {"worst_case": describe_limits(*worst), "statistical": statistical}


def _describe_statistically(
    chain: ResolvedChain, closing: _ClosingLink, holds: bool, judge: RiskJudge
) -> dict[str, Any]:
    """Return a chain's statistical limits, with its t, mean, sigma, ppm and Cpk.

    `holds` is its real verdict, which is shown if the chain is a statistical one anyway.
    """
    centre, linear, root, magnitude, ok = closing
    if chain.t is not None:
        ok = holds
    t = chain.t or USUAL_T
    if chain.goal:
        t = drop_float_error(t / chain.inflation)
    sigma = root / (2 * t)
    keys: dict[str, Any] = {"ppm": None, "cpk": None}
    if chain.binds and sigma:
        share = _compute_normal_share(chain, centre, linear, sigma)
        if chain.radial or not is_normal(judge.network, chain):
            share = judge.share([chain.name])
            ok = ok or (chain.t is None and not share)
        cpk = (min(compute_room(chain, centre)) - linear / 2) / (3 * sigma)
        keys = {"ppm": 1e6 * share, "cpk": None if chain.radial else drop_float_error(cpk, 1e3)}
    elif chain.binds:
        keys["ppm"] = 0.0 if ok else 1e6
    mean = None if math.isnan(centre) else drop_float_error(centre, magnitude)
    keys |= {"t": t, "mean": mean, "sigma": drop_float_error(sigma)}
    return describe_limits(centre, linear, root, magnitude, ok) | keys


def _compute_normal_share(
    chain: ResolvedChain, centre: float, linear: float, sigma: float
) -> float:
    """Return the share of a normal closing link outside its limits, drifted to the nearer one."""
    near, far = sorted(compute_room(chain, centre))
    return compute_normal_tail((near - linear / 2) / sigma) + compute_normal_tail(
        (far + linear / 2) / sigma
    )


def _split_by_chain(stack: Stack, closing: ClosingLinks) -> Iterator[_ClosingLink]:
    columns = (
        closing.centre,
        closing.linear,
        closing.root,
        closing.magnitude,
        stack.holds(closing),
    )
    return map(_ClosingLink._make, zip(*(column.tolist() for column in columns), strict=True))


def describe_limits(
    centre: float, linear: float, root: float, magnitude: float, ok: bool
) -> dict[str, Any]:
    """Return a closing link's `min`, `max`, `spread` and `ok`, as a result shows them.

    The numbers are one chain's entries in a `ClosingLinks`.
    """
    spread, known = linear + root, not math.isnan(centre)
    return {
        "min": drop_float_error(centre - spread / 2, magnitude) if known else None,
        "max": drop_float_error(centre + spread / 2, magnitude) if known else None,
        "spread": drop_float_error(spread),
        "ok": ok,
    }
