"""The stage that allocates in shop numbers: the round tolerances and nominals that a shop writes.

Where the requirements cannot be met in such numbers, as few links as possible are allowed finer
ones.
"""

import logging
from dataclasses import replace

from tolopt.resolve.network import Network, ResolvedLink
from tolopt.resolve.risk_rules import find_risk_rules
from tolopt.resolve.shop_numbers import ANY_NOMINAL, apply_shop_numbers, relax_shop_numbers
from tolopt.solver.allocation import Allocation, has_nonlinear_chains, is_feasible_anywhere
from tolopt.solver.stage import Pipeline
from tolopt.util.budget import Clock, OutOfTime
from tolopt.util.subsets import find_minimal_subset
from tolopt.util.text import join_names

logger = logging.getLogger(__name__)

Easing = tuple[int, bool]
"""An exception to shop numbers for one link: how many more decimals its nominal may have, and
whether its tolerance must stay round."""

_MILDEST_FIRST: tuple[Easing, ...] = ((1, True), (ANY_NOMINAL, True), (0, False), (1, False))
_ANY_NUMBERS: Easing = (ANY_NOMINAL, False)


def wants_shop_numbers(network: Network) -> bool:
    """Tell whether the problem asks for `numbers: shop`."""
    return network.problem.numbers == "shop"


def allocate_in_shop_numbers(network: Network, clock: Clock, later: Pipeline) -> Allocation:
    """Find the cheapest sizes in shop numbers, or with the fewest exceptions to them."""
    shop = apply_shop_numbers(network)
    allocation = later.allocate(shop, clock)
    if allocation.verdict is not None or later.only_shop_numbers or not clock.left:
        return replace(allocation, rounded=shop)
    try:
        easings = _find_least_easings(shop, clock, later)
    except OutOfTime:
        easings = None
    if easings:
        logger.info("Shop numbers give no answer, so %r may have finer ones.", sorted(easings))
        shop = relax_shop_numbers(shop, easings)
        allocation = later.allocate(shop, clock)
        if allocation.verdict is not None:
            note = (
                "The requirements force finer numbers than a shop's on "
                f"{join_names(sorted(easings))}. The bound allows them there and nowhere else."
            )
            return replace(allocation, rounded=shop, notes=(note,))
    note = "No answer in shop numbers was found, so these are the finest."
    return replace(later.allocate(network, clock), notes=(note,))


def _find_least_easings(shop: Network, clock: Clock, later: Pipeline) -> dict[str, Easing] | None:
    """Find a minimal set of links that need finer numbers, and the mildest exception for each.

    Returns None if the requirements cannot be met even with any numbers on every link.
    """

    def can_be_met(easings: dict[str, Easing]) -> bool:
        network = relax_shop_numbers(shop, easings)
        if has_nonlinear_chains(network) or find_risk_rules(network).chains:
            quickly = replace(clock.quiet(), effort="quick")
            return later.allocate(network, quickly).verdict is not None
        return is_feasible_anywhere(network, clock)

    def is_enough(names: list[str]) -> bool:
        return can_be_met(dict.fromkeys(names, _ANY_NUMBERS))

    candidates = _list_candidates(shop)
    if not is_enough(candidates):
        return None
    easings = dict.fromkeys(find_minimal_subset(candidates, is_enough), _ANY_NUMBERS)
    for name in easings:
        milder = (easing for easing in _MILDEST_FIRST if can_be_met(easings | {name: easing}))
        easings[name] = next(milder, _ANY_NUMBERS)
    return easings


def _list_candidates(shop: Network) -> list[str]:
    """List the links that have a number to choose, the finest first.

    Finer numbers matter least on the sizes that are fine already.
    """

    def has_a_choice(link: ResolvedLink) -> bool:
        return not link.fixed or link.free or link.name in shop.estimates

    def loosest_tolerance(link: ResolvedLink) -> float:
        return min((offer.loosest for offer in link.offers), default=link.written or 0)

    links = [
        link for link in shop.links.values() if link.leader == link.name and has_a_choice(link)
    ]
    links.sort(key=lambda link: (loosest_tolerance(link), link.name))
    return [link.name for link in links]
