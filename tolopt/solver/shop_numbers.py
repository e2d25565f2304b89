"""Allocates in shop numbers, going finer only where the requirements leave no other way."""

from dataclasses import replace
from typing import NamedTuple

from tolopt.resolve.network import Network
from tolopt.resolve.risk_rules import find_risk_rules
from tolopt.resolve.shop_numbers import ANY_NOMINAL, eased, with_shop_numbers
from tolopt.solver.allocation import Allocation, is_feasible_anywhere
from tolopt.solver.risk.search import allocate_at_risk
from tolopt.util.budget import Clock, OutOfTime
from tolopt.util.subsets import minimal
from tolopt.util.text import listing

# More decimals on the nominal, and whether the width stays round: the mildest first.
_EASINGS = ((1, True), (ANY_NOMINAL, True), (0, False), (1, False))
_ANY = (ANY_NOMINAL, False)


class Rounded(NamedTuple):
    network: Network
    allocation: Allocation
    notes: tuple[str, ...] = ()


def allocate_rounded(network: Network, clock: Clock, *, strictly: bool = False) -> Rounded:
    """`strictly` calls a problem infeasible if it cannot be met in shop numbers throughout."""
    if network.problem.numbers != "shop":
        return Rounded(network, allocate_at_risk(network, clock))
    shop = with_shop_numbers(network)
    found = allocate_at_risk(shop, clock)
    if found.verdict is not None or strictly or not clock.left:
        return Rounded(shop, found)
    try:
        easings = least_easings(shop, clock)
    except OutOfTime:
        easings = None
    if easings:
        found = allocate_at_risk(shop := eased(shop, easings), clock)
    if easings and found.verdict is not None:
        note = (
            f"The requirements force finer numbers than a shop's on {listing(sorted(easings))}. "
            "The bound allows them there and nowhere else."
        )
        return Rounded(shop, found, (note,))
    found = allocate_at_risk(network, clock)
    return Rounded(
        network, found, ("No answer in shop numbers was found, so these are the finest.",)
    )


def least_easings(shop: Network, clock: Clock) -> dict[str, tuple[int, bool]] | None:
    """A set of links from which none can be dropped, each eased no more than it must be."""

    def works(easings: dict[str, tuple[int, bool]]) -> bool:
        network = eased(shop, easings)
        is_curved = any(chain.function and chain.counts for chain in network.chains.values())
        if is_curved or find_risk_rules(network).chains:
            return (
                allocate_at_risk(network, replace(clock.quiet(), effort="quick")).verdict
                is not None
            )
        return is_feasible_anywhere(network, clock)

    # Finer numbers matter least on the sizes that are fine already.
    links = [
        link
        for name, link in shop.links.items()
        if link.leader == name and (not link.fixed or link.free or name in shop.estimates)
    ]
    links.sort(
        key=lambda link: (
            min((o.loosest for o in link.offers), default=link.written or 0),
            link.name,
        )
    )
    names = [link.name for link in links]
    if not works(dict.fromkeys(names, _ANY)):
        return None
    easings = dict.fromkeys(minimal(names, lambda some: works(dict.fromkeys(some, _ANY))), _ANY)
    for name in easings:
        easings[name] = next((way for way in _EASINGS if works(easings | {name: way})), _ANY)
    return easings
