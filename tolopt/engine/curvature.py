"""Tightens `exact` chains until their true functions hold, not only their linearisations."""

import math
from dataclasses import replace

import numpy as np

from tolopt.allocate.allocation import Allocation, allocate, tightest_sizes
from tolopt.allocate.clock import Clock
from tolopt.analysis.stackup import Floats
from tolopt.analysis.verdict import Verdict
from tolopt.network.model import Network, Requirement

_MOST_TURNS = 30


def allocate_exactly(network: Network, clock: Clock) -> Allocation:
    """The bound stays that of the untightened problem, which is a true bound for this one too."""
    first = allocate(network, clock, explained=True)
    if first.verdict is None or not first.verdict.broken:
        return first
    stack, best = first.verdict.stack, None
    # For each chain: how far its min and max are drawn in, and how far its first spread is.
    spreads = first.verdict.closing.spread
    workable = np.zeros((len(network.chains), 3))
    margins = _margins_for(first.verdict, workable, spreads, 0.0)
    for turn in range(_MOST_TURNS):
        chains = map(_drawn_in, network.chains.values(), margins, spreads)
        attempt = allocate(network.with_chains(*chains), clock.quiet(), explained=True)
        if attempt.verdict is None:
            if not clock.left:
                break
            margins = (margins + workable) / 2
            continue
        verdict, workable = Verdict(network, stack, attempt.verdict.sizes), margins
        if not verdict.broken:
            saved = (
                math.inf
                if best is None or best.verdict is None
                else best.verdict.cost - verdict.cost
            )
            if saved > 0:
                best = replace(attempt, verdict=verdict, bound=first.bound)
            if saved <= 1e-5 * abs(verdict.cost):
                break
        elif best is not None and turn > 12:
            break
        # Part of the way only: tightening also flattens the curve, so a full step overshoots.
        margins = 0.3 * margins + 0.7 * _margins_for(verdict, margins, spreads, 1e-5 * 1.6**turn)
    if best is not None:
        return best
    tightest = Verdict(network, stack, tightest_sizes(network, clock.with_grace()))
    if tightest.broken:
        return Allocation("infeasible" if clock.left else "timeout", curved=tightest)
    return Allocation("solved", tightest, first.bound, first.target)


def _margins_for(verdict: Verdict, margins: Floats, spreads: Floats, safety: float) -> Floats:
    """How far each true limit lies outside the linearised one, at these sizes."""
    margins, closing = margins.copy(), verdict.closing
    for index, (name, chain) in enumerate(verdict.network.chains.items()):
        if not chain.exact or not chain.binds or (true := verdict.true.get(name)) is None:
            continue
        spread = closing.spread[index]
        if true.min is None or true.max is None:  # undefined: back away until it has a value
            margins[index, 2] = spreads[index] - 0.85 * spread
            continue
        outside = np.array([closing.least[index] - true.min, true.max - closing.most[index]])
        margins[index, :2] = np.maximum(outside, 0) * (1 + safety)
        if chain.tolerance is not None and true.max > true.min:
            fitting = chain.tolerance * spread / (true.max - true.min) / (1 + safety)
            margins[index, 2] = max(spreads[index] - fitting, 0.0)
    return margins


def _drawn_in(chain: Requirement, margins: Floats, spread: float) -> Requirement:
    below, above, narrower = margins.tolist()
    return chain._replace(
        min=None if chain.min is None else chain.min + below,
        max=None if chain.max is None else chain.max - above,
        tolerance=float(spread - narrower) if narrower else chain.tolerance,
    )
