"""Finds minimal sets of chains and links that cannot hold together."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Literal, NamedTuple

from tolopt.analysis.stackup import Stack
from tolopt.explain.made_links import is_plainly_bought, movable_links
from tolopt.explain.probes import is_feasible, tightest_sizes
from tolopt.resolve.assembly.expansion import as_plain
from tolopt.resolve.network import Dimension, Network, Offer
from tolopt.schema.costs import NEUTRAL_COST
from tolopt.solver.model.menus import without_widths
from tolopt.util.budget import Clock
from tolopt.util.subsets import minimal

Cause = Literal["tolerances", "sizes", "limits", "rounding"]
_RINGS = 3


class Core(NamedTuple):
    chains: list[str]
    links: list[str]
    cause: Cause


def find_cores(network: Network, clock: Clock) -> Iterator[Core]:
    """Clashes with no chain in common, until the remaining chains can be met."""
    if bare := without_widths(network):
        yield Core([], bare, "rounding")
        network = network.unrounded()

    def clash(chains: list[str]) -> bool:
        return bool(chains) and not is_feasible(network.only(chains), clock)

    left = dict.fromkeys(sorted(name for name, chain in network.chains.items() if chain.binds))
    chains_of = defaultdict(list)
    for name in left:
        for link in network.chains[name].terms:
            chains_of[network.links[link].leader].append(name)

    def around(suspect: str) -> Iterator[list[str]]:
        """The suspect alone, then with ever more of its neighbours."""
        ring = [suspect]
        for _ in range(_RINGS):
            yield ring
            links = (
                network.links[link].leader for name in ring for link in network.chains[name].terms
            )
            near = (
                name for link in dict.fromkeys(links) for name in chains_of[link] if name in left
            )
            if len(wider := list(dict.fromkeys([*ring, *near]))) == len(ring):
                return
            ring = wider

    def take(chains: list[str]) -> Core:
        core = sorted(minimal(chains, clash))
        for name in core:
            del left[name]
        return _with_links(network.only(core), clock)

    stack = Stack(plain := as_plain(network))
    held = stack.holds(stack.of(tightest_sizes(network, clock)))
    broken = (chain for chain, ok in zip(plain.chains.values(), held, strict=True) if not ok)
    suspects = sorted({chain.stated_name for chain in broken})
    # Chains that fail on their own come first, so none hides inside a larger clash.
    yield from (take([name]) for name in suspects if clash([name]))
    for suspect in suspects:
        if suspect in left and (ring := next(filter(clash, around(suspect)), None)):
            yield take(ring)
    while clash(list(left)):
        yield take(list(left))


def _with_links(network: Network, clock: Clock) -> Core:
    """Adds the links to blame, given a network of just the clashing chains."""
    chains, plain = list(network.chains), network.unrounded()
    if is_feasible(plain, clock):
        chosen = [name for name, link in network.links.items() if not link.fixed or link.free]
        solved = [name for name in network.links if name in network.estimates]
        return Core(chains, sorted({*chosen, *solved}), "rounding")

    if movable := _could_centre(plain):
        # A chain that is off centre must not have that blamed on its tolerances.
        plain = with_open_nominals(plain, movable[:1])
        if is_feasible(plain, clock):
            return Core(chains, sorted(movable), "sizes")

    def with_tolerances(kept: list[str]) -> Network:
        held = set(kept)
        return plain.with_links(
            *(_perfect(link) for link in plain.links.values() if link.leader not in held)
        )

    stack = Stack(plain)
    weight: dict[str, float] = defaultdict(float)
    for link, share in zip(stack.link, stack.of(tightest_sizes(plain, clock)).shares, strict=True):
        weight[plain.links[stack.names[link]].leader] += share
    largest_first = sorted(weight, key=lambda name: (-round(weight[name], 9), name))
    if links := minimal(largest_first, lambda kept: not is_feasible(with_tolerances(kept), clock)):
        return Core(chains, sorted(links), "tolerances")

    exact = with_tolerances([])
    given = sorted(name for name, link in exact.links.items() if link.nominal is not None)

    def sizes_clash(kept: list[str]) -> bool:
        return not is_feasible(with_open_nominals(exact, sorted(set(given) - set(kept))), clock)

    links = minimal(given, sizes_clash)
    return Core(chains, sorted(links), "sizes" if links else "limits")


def _could_centre(network: Network) -> list[str]:
    """For a single chain with two limits and no solved nominal, the links that could centre it.

    They are the made links, if it has any.
    """
    chain, *others = network.chains.values()
    if others or chain.min is None or chain.max is None:
        return []
    links = [network.links[name] for name, xi in chain.terms.items() if xi]
    if any(link.free or link.nominal is None for link in links):
        return []
    movable = movable_links(network, (link.name for link in links))
    return [
        name for name in movable if not is_plainly_bought(network, network.links[name])
    ] or movable


def _perfect(link: Dimension) -> Dimension:
    """The link as if it could be made to any tolerance, however fine."""
    widest = link.written if link.fixed else max(offer.loosest for offer in link.offers)
    if not widest:
        return link
    return link._replace(fixed=False, offers=(Offer(None, NEUTRAL_COST, 0.0, widest),))


def with_open_nominals(network: Network, names: Sequence[str]) -> Network:
    links = [network.links[name] for name in names]
    opened = (
        link._replace(nominal=None, nominal_leader=link.name) for link in links if not link.free
    )
    estimates = network.estimates | {
        link.name: link.nominal or 0.0 for link in links if not link.free
    }
    return replace(network.with_links(*opened), estimates=estimates)
