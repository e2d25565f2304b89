"""The cheapest sizes for a network, whether or not its chains are linear."""

import math
from contextlib import suppress

from tolopt.analysis.verdict import Verdict, verdict_on
from tolopt.resolve.bands import frozen
from tolopt.resolve.functions import curved_names
from tolopt.resolve.network import Dimension, Network, Sizes
from tolopt.schema.costs import StepsCost, TableCost
from tolopt.solver.allocation import Allocation, allocate, is_feasible_anywhere, tightest_sizes
from tolopt.solver.model.menus import without_widths
from tolopt.solver.nonlinear.boxes import Box, curved_chains, resized, value_of, whole_box
from tolopt.solver.nonlinear.cuts import linear_part
from tolopt.solver.nonlinear.descent import Best, Descent, quickly
from tolopt.solver.nonlinear.proof import Proof
from tolopt.solver.nonlinear.stand_ins import at_rest, placed_anew
from tolopt.util.budget import CONTINUOUS_GAP, DISCRETE_GAP, Clock, OutOfTime
from tolopt.util.errors import InputError

_ASSUMED_RANGE = 16.0  # where nothing bounds a field, times its width
_FEW_LINKS = 8  # up to this many, every box is solved with its rounding


def allocate_truly(network: Network, clock: Clock) -> Allocation:
    """The answer holds by the true functions, and so does its bound."""
    chains = curved_chains(network)
    if not any(chain.exact or _slopes_move(network, curved_names(f)) for chain, f in chains):
        return allocate(network, clock)
    if without_widths(network):
        return Allocation("infeasible")
    try:
        return _allocated(network, clock)
    except OutOfTime:
        return Allocation("timeout")


def _slopes_move(network: Network, names: list[str]) -> bool:
    links = (network.links[name] for name in names)
    return any(link.free or not (link.fixed or link.is_symmetric) for link in links)


def _allocated(network: Network, clock: Clock) -> Allocation:
    target = DISCRETE_GAP if _is_discrete(network) else CONTINUOUS_GAP
    box, best = whole_box(network), Best(clock, target, network=network)
    if any(low > high for low, high in box.values()):
        return Allocation("infeasible")
    tightest = tightest_sizes(frozen(network).unrounded(), clock)
    start = verdict_on(network, _first_sizes(network, box, tightest))

    def descend(start: Verdict) -> None:
        descent = Descent(best, box, start, tightest)
        descent.run(network.unrounded(), quickly(clock), roughly=_is_discrete(network))
        if _is_discrete(network):
            descent.run(network, clock.quiet() if _is_small(network) else quickly(clock))

    descend(start)
    if best.answer is None:
        if not clock.seconds:
            return Allocation("timeout")
        if not is_feasible_anywhere(linear_part(network), clock.with_grace()):
            return Allocation("infeasible")
        rested = verdict_on(network, at_rest(network, clock.with_grace())[1])
        if not best.consider(rested, []).broken and clock.left:  # a dear answer beats none
            descend(rested)
        # Where a sampled tail breaks a limit even at the tightest sizes, no cut can prove it.
        is_sampled = any(
            rested.true[name].is_folded for name in rested.broken if name in rested.true
        )
        if best.answer is None and is_sampled and clock.left:
            return Allocation("infeasible", is_unproven=True)
    start = best.answer or start
    searched, is_whole = _finite(box, start.sizes)
    relaxed = network if _is_small(network) else network.unrounded()
    proof = Proof(best, relaxed, clock, descend, searched, _leans_on_a_tail(best.answer))
    with suppress(InputError):  # without the cuts that it could not make, a size may run away
        proof.run(start)
    if best.answer is None:
        # Fields far wider than any tried will not help, but a free one far away might.
        is_proven = best.bound == math.inf and not any(key.kind == "lower" for key in box)
        if not is_proven and not clock.left:
            return Allocation("timeout")
        return Allocation("infeasible", is_unproven=not is_proven)
    best.clock = clock = clock.quiet().with_grace()
    verdict = _placed(best, best.answer)
    return Allocation(
        "solved",
        verdict,
        best.bound if is_whole else -math.inf,
        target,
        lambda: Descent(best, box, verdict, tightest, best.cuts).prices(clock.with_grace()),
        least_stock=proof.least_stock,
        unbounded=tuple(key.link for key in box if box[key] != searched[key]),
    )


def _leans_on_a_tail(verdict: Verdict | None) -> bool:
    truths = verdict.true.values() if verdict else ()
    return any(truth.is_folded and truth.excess > -0.02 * truth.spread for truth in truths)


def _is_discrete(network: Network) -> bool:
    return bool(network.resolution) or any(
        link.widths or link.tables or len(link.offers) > 1 or _has_steps(link)
        for link in network.links.values()
    )


def _has_steps(link: Dimension) -> bool:
    return any(isinstance(offer.cost, StepsCost | TableCost) for offer in link.offers)


def _is_small(network: Network) -> bool:
    return sum(not link.fixed for link in network.links.values()) <= _FEW_LINKS


def _first_sizes(network: Network, box: Box, tightest: Sizes) -> Sizes:
    """Each link with an even share of what it could have alone."""
    widths = {}
    for key, (low, high) in box.items():
        if key.kind == "T":
            typical = 1e-3 * (abs(network.links[key.link].nominal or 0.0) or 1.0)
            widths[key] = max(low, high / len(box) if math.isfinite(high) else typical)
    return resized(network, tightest, widths)


def _finite(box: Box, sizes: Sizes) -> tuple[Box, bool]:
    """The box with its open ends closed well beyond these sizes, and whether it had none."""
    closed = dict(box)
    for key, (low, high) in box.items():
        if math.isinf(high):
            size, at = sizes[key.link], value_of(key, sizes)
            span = _ASSUMED_RANGE * (size.upper - size.lower)
            closed[key] = max(low, at - span), at + span
    return closed, closed == box


def _placed(best: Best, verdict: Verdict) -> Verdict:
    """With the tolerances kept, and the nominals where the aims put them by the true limits."""
    if not verdict.network.has_positions:
        return verdict
    return placed_anew(best.network, verdict, {}, best.clock) or verdict
