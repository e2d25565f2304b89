"""The stage that finds the cheapest sizes for a network with nonlinear chains.

A descent finds a good answer, branch and bound over boxes proves a bound, and the nominals are
placed by the true limits.
"""

import logging
import math
from collections.abc import Callable
from contextlib import suppress

from tolopt.analysis.verdict import Verdict, judge_sizes
from tolopt.resolve.bands import freeze_tables
from tolopt.resolve.functions import list_nonlinear_names
from tolopt.resolve.network import Network, ResolvedLink, Sizes
from tolopt.schema.costs import StepsCost, TableCost
from tolopt.solver.allocation import Allocation, find_tightest_sizes, is_feasible_anywhere
from tolopt.solver.model.menus import list_links_without_widths
from tolopt.solver.nonlinear.boxes import (
    Box,
    find_enclosing_box,
    get_value,
    list_nonlinear_chains,
    resize_links,
)
from tolopt.solver.nonlinear.cuts import drop_nonlinear_chains
from tolopt.solver.nonlinear.descent import BestVerdict, Descent, make_quick_clock
from tolopt.solver.nonlinear.proof import Proof
from tolopt.solver.nonlinear.stand_ins import place_at_tightest, reposition_nominals
from tolopt.solver.stage import Pipeline
from tolopt.util.budget import CONTINUOUS_GAP, DISCRETE_GAP, Clock, OutOfTime
from tolopt.util.errors import InputError

logger = logging.getLogger(__name__)

_ASSUMED_RANGE = 16.0  # in widths of a field: how far it is searched where nothing bounds it
_NEAR_LIMIT = 0.02  # of a chain's spread: with less slack than this, it may be what limits the cost
_FEW_LINKS = 8  # up to this many, every box is solved with its rounding


def needs_cuts(network: Network) -> bool:
    """Tell whether some chain is not the same linear chain at all tolerances."""
    return any(
        chain.exact or _can_slopes_move(network, list_nonlinear_names(function))
        for chain, function in list_nonlinear_chains(network)
    )


def allocate_nonlinear(network: Network, clock: Clock, later: Pipeline) -> Allocation:
    """Find the cheapest sizes, so that both the answer and its bound hold by the true functions.

    Raises InputError if nothing determines a tolerance or a size.
    """
    if list_links_without_widths(network):
        return Allocation("infeasible")
    try:
        return _descend_and_prove(network, clock, later)
    except OutOfTime:
        return Allocation("timeout")


def _can_slopes_move(network: Network, names: list[str]) -> bool:
    """Return whether the centre of any of these links' fields can move, and the slopes with it.

    If none can, a chain with `exact: false` is the same linear chain at any tolerances.
    """
    links = (network.links[name] for name in names)
    return any(link.free or not (link.fixed or link.is_symmetric) for link in links)


def _descend_and_prove(network: Network, clock: Clock, later: Pipeline) -> Allocation:
    """Find a good answer by descent, and then bound the cost. Raises OutOfTime."""
    is_discrete = _is_discrete(network)
    target = DISCRETE_GAP if is_discrete else CONTINUOUS_GAP
    box, best = find_enclosing_box(network), BestVerdict(clock, target, network=network)
    if any(low > high for low, high in box.values()):
        return Allocation("infeasible")
    tightest = find_tightest_sizes(freeze_tables(network).unrounded(), clock)
    start = judge_sizes(network, _choose_first_sizes(network, box, tightest))

    def descend(start: Verdict) -> None:
        descent = Descent(best, later, box, start, tightest)
        descent.run(network.unrounded(), make_quick_clock(clock), roughly=is_discrete)
        if is_discrete:
            descent.run(network, clock.quiet() if _is_small(network) else make_quick_clock(clock))

    descend(start)
    if best.answer is None:
        failure = _retry_from_tightest(best, descend, clock)
        if failure is not None:
            return failure
    logger.debug("The descent ended at cost %g; seeking a bound", best.cost)
    start = best.answer or start
    finite_box, is_whole = _close_box(box, start.sizes)
    proof = Proof(
        best,
        later=later,
        network=network if _is_small(network) else network.unrounded(),
        clock=clock,
        descend=descend,
        whole=finite_box,
        is_folded=_is_limited_by_sampled_tail(best.answer),
    )
    with suppress(InputError):  # without the cuts that it could not make, a size may run away
        proof.run(start)
    if best.answer is None:
        # Fields far wider than any tried will not help, but a free one far away might.
        is_proven = best.bound == math.inf and not any(key.kind == "lower" for key in box)
        if not is_proven and not clock.left:
            return Allocation("timeout")
        return Allocation("infeasible", is_unproven=not is_proven)
    best.clock = extra_time = clock.quiet().with_grace()
    verdict = _place_by_true_limits(best, best.answer)

    def compute_prices() -> dict[str, float]:
        descent = Descent(best, later, box, verdict, tightest, best.cuts)
        return descent.compute_prices(extra_time.with_grace())

    return Allocation(
        "solved",
        verdict,
        bound=best.bound if is_whole else -math.inf,
        target=target,
        prices=compute_prices,
        least_stock=proof.least_stock,
        unbounded=tuple(key.link for key in box if box[key] != finite_box[key]),
    )


def _retry_from_tightest(
    best: BestVerdict, descend: Callable[[Verdict], None], clock: Clock
) -> Allocation | None:
    """Try the tightest sizes after a descent that found no answer, since a dear one beats none.

    Returns the final result if there is no point in going on to the proof, and otherwise None.
    """
    network = best.network
    if not clock.seconds:
        return Allocation("timeout")
    if not is_feasible_anywhere(drop_nonlinear_chains(network), clock.with_grace()):
        return Allocation("infeasible")
    _, sizes = place_at_tightest(network, clock.with_grace())
    verdict = judge_sizes(network, sizes)
    if not best.consider(verdict, []).broken and clock.left:
        descend(verdict)
    # Where a sampled tail breaks a limit even at the tightest sizes, no cut can prove it.
    is_sampled = any(
        verdict.true[name].is_folded for name in verdict.broken if name in verdict.true
    )
    if best.answer is None and is_sampled and clock.left:
        return Allocation("infeasible", is_unproven=True)
    return None


def _is_limited_by_sampled_tail(verdict: Verdict | None) -> bool:
    """Return whether a chain whose tail was sampled is at or near its limit."""
    truths = verdict.true.values() if verdict else ()
    return any(truth.is_folded and truth.excess > -_NEAR_LIMIT * truth.spread for truth in truths)


def _is_discrete(network: Network) -> bool:
    """Return whether anything is rounded or chosen."""
    return bool(network.resolution) or any(
        link.widths or link.tables or len(link.offers) > 1 or _has_steps(link)
        for link in network.links.values()
    )


def _has_steps(link: ResolvedLink) -> bool:
    """Return whether some cost of the link is given as steps or as a table."""
    return any(isinstance(offer.cost, StepsCost | TableCost) for offer in link.offers)


def _is_small(network: Network) -> bool:
    """Return whether so few links vary that the inner problems can be solved with rounding."""
    return sum(not link.fixed for link in network.links.values()) <= _FEW_LINKS


def _choose_first_sizes(network: Network, box: Box, tightest: Sizes) -> Sizes:
    """Return the sizes to start from: each link with an even share of what it could have alone.

    A link that nothing bounds starts at a thousandth of its nominal.
    """
    widths = {}
    for key, (low, high) in box.items():
        if key.kind == "T":
            typical = 1e-3 * (abs(network.links[key.link].nominal or 0.0) or 1.0)
            widths[key] = max(low, high / len(box) if math.isfinite(high) else typical)
    return resize_links(network, tightest, widths)


def _close_box(box: Box, sizes: Sizes) -> tuple[Box, bool]:
    """Close the box's open ends well beyond these sizes, and also return whether it had none."""
    closed = dict(box)
    for key, (low, high) in box.items():
        if math.isinf(high):
            size, value = sizes[key.link], get_value(key, sizes)
            span = _ASSUMED_RANGE * (size.upper - size.lower)
            closed[key] = max(low, value - span), value + span
    return closed, closed == box


def _place_by_true_limits(best: BestVerdict, verdict: Verdict) -> Verdict:
    """Keep the tolerances, and move the nominals to where the aims put them by the true limits.

    The verdict is returned unchanged if the new one would not hold, or would cost more.
    """
    if not verdict.network.has_positions:
        return verdict
    return reposition_nominals(best.network, verdict, {}, best.clock) or verdict
