"""Tightens `exact` chains until their true functions hold, not only their linearisations.

Each such chain gets a second, spread-only chain whose coefficients are the function's secants
across the present fields. Unlike slopes, these also see a link that sits on a flat spot. That
chain's limit is adjusted until the true limits just fit.
"""

import math
from dataclasses import replace

import numpy as np

from tolopt.allocate.allocation import Allocation, allocate, tightest_sizes
from tolopt.allocate.clock import Clock
from tolopt.analysis.stackup import Stack
from tolopt.analysis.true_limits import excesses
from tolopt.analysis.verdict import Verdict
from tolopt.network.functions import evaluate
from tolopt.network.model import Network, Requirement, Sizes

_MOST_TURNS, _PATIENCE = 50, 6


def allocate_exactly(network: Network, clock: Clock) -> Allocation:
    """The bound stays that of the untightened problem, which is a true bound for this one too."""
    first = attempt = allocate(network, clock, explained=True)
    if first.verdict is None or not first.verdict.broken:
        return first
    stack, best, best_cost, idle = first.verdict.stack, None, math.inf, 0
    guards, verdict = dict[str, Requirement](), first.verdict
    for turn in range(_MOST_TURNS):
        if attempt.verdict is None:  # drawn in too far: go half of the way back
            guards = {name: _eased(guard, network, verdict) for name, guard in guards.items()}
        else:
            verdict = _placed_truly(network, stack, attempt.verdict.sizes, clock)
            improves = not verdict.broken and verdict.cost < best_cost - 1e-6 * abs(verdict.cost)
            if improves:
                prices = {
                    n: attempt.prices.get(n, 0) + attempt.prices.get(_guard_name(n), 0)
                    for n in network.chains
                }
                best, best_cost = (
                    replace(attempt, verdict=verdict, bound=first.bound, prices=prices),
                    verdict.cost,
                )
            idle = 0 if improves or best is None else idle + 1
            if (
                not (guards := _guards(verdict, guards, safety=1e-5 * 1.25**turn))
                or idle > _PATIENCE
            ):
                break
        if not clock.left:
            break
        attempt = allocate(network.with_chains(*guards.values()), clock.quiet(), explained=True)
    if best is not None:
        return best
    clock_left, clock = clock.left, clock.with_grace()
    tightest = _placed_truly(network, stack, tightest_sizes(network, clock), clock)
    if tightest.broken:
        return Allocation("infeasible" if clock_left else "timeout", curved=tightest)
    return Allocation("solved", tightest, first.bound, first.target)


def _guard_name(chain: str) -> str:
    return f"{chain}, by its true function"


def _placed_truly(network: Network, stack: Stack, sizes: Sizes, clock: Clock) -> Verdict:
    """Keeps the tolerances, and moves any solved nominals to make room for the true limits."""
    verdict = Verdict(network, stack, sizes)
    if not verdict.broken or not (
        network.estimates or any(link.free for link in network.links.values())
    ):
        return verdict
    drawn_in = []
    for index, (name, chain) in enumerate(network.chains.items()):
        true = verdict.true.get(name)
        if chain.exact and true is not None and true.min is not None and true.max is not None:
            below, above = (
                verdict.closing.least[index] - true.min,
                true.max - verdict.closing.most[index],
            )
            least = None if chain.min is None else chain.min + max(float(below), 0.0)
            drawn_in.append(
                chain._replace(
                    min=least, max=None if chain.max is None else chain.max - max(float(above), 0.0)
                )
            )
    held = (
        link._replace(
            fixed=True, offers=(), written=verdict.widths[name], deviations=sizes[name][1:3]
        )
        for name, link in network.links.items()
    )
    moved = tightest_sizes(network.with_links(*held).with_chains(*drawn_in), clock.with_grace())
    placed = Verdict(
        network,
        stack,
        {name: moved[name]._replace(offer=size.offer) for name, size in sizes.items()},
    )
    # The move must not break a chain that held.
    return placed if set(placed.broken) <= set(verdict.broken) else verdict


def _guards(verdict: Verdict, old: dict[str, Requirement], safety: float) -> dict[str, Requirement]:
    guards = {}
    for name, true in verdict.true.items():
        chain = verdict.network.chains[name]
        if not (chain.exact and chain.binds) or (true.ok and name not in old):
            continue
        ratio = 0.8  # undefined: back away until it has a value
        if true.min is not None and true.max is not None and true.max > true.min:
            over = excesses(chain, true.min, true.max)
            excess = sum(max(side, 0.0) for side in over) or max(over)
            # Part of the way only: narrowing also flattens the curve, so a full step overshoots.
            ratio = min(max(1 - 0.7 * excess / (true.max - true.min), 0.4), 1.2) - safety * (
                not true.ok
            )
        guard = chain._replace(
            name=_guard_name(name), terms=_secants(chain, verdict), function=None
        )
        guard = guard._replace(min=None, max=None, cost_per_unit=0.0, exact=False)
        guards[name] = guard._replace(tolerance=ratio * _spread(guard, verdict.network, verdict))
    return guards


def _spread(guard: Requirement, network: Network, verdict: Verdict) -> float:
    return float(Stack(replace(network, chains={guard.name: guard})).of(verdict.sizes).spread[0])


def _eased(guard: Requirement, network: Network, verdict: Verdict) -> Requirement:
    return guard._replace(
        tolerance=((guard.tolerance or 0.0) + _spread(guard, network, verdict)) / 2
    )


def _secants(chain: Requirement, verdict: Verdict) -> dict[str, float]:
    """The function's range across each link's field, per unit of its width."""
    sizes = {name: verdict.sizes[name] for name in chain.terms}
    middles = {
        name: (size.nominal or 0.0) + (size.upper + size.lower) / 2 for name, size in sizes.items()
    }
    secants = {}
    for name, xi in chain.terms.items():
        width, secants[name] = verdict.widths[name], abs(xi)
        if chain.function is not None and width:
            across = np.ravel(
                evaluate(
                    chain.function,
                    middles | {name: middles[name] + width * np.linspace(-0.5, 0.5, 9)},
                )
            )
            if (valued := across[np.isfinite(across)]).size > 1:
                secants[name] = max(abs(xi), float(np.ptp(valued)) / width)
    return secants
