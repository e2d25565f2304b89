"""Find minimal sets of chains and links that cannot hold together.

Such a set is known elsewhere as an irreducible infeasible subsystem. QuickXplain (`util/subsets`)
shrinks an infeasible set of chains to a minimal one by testing halves of it. Each test is a solve,
so the search starts small: from the chains that fail with every link at its tightest, and then
from their neighbours. The links to blame are found by QuickXplain too.
"""

from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Literal, NamedTuple

from tolopt.analysis.stackup import Stack
from tolopt.explain.made_links import is_plainly_bought, list_movable_links
from tolopt.explain.probes import find_tightest_sizes, is_feasible
from tolopt.resolve.assembly.expansion import expand_to_plain_network
from tolopt.resolve.network import Network, Offer, ResolvedLink
from tolopt.schema.costs import NEUTRAL_COST
from tolopt.solver.model.menus import list_links_without_widths
from tolopt.util.budget import Clock
from tolopt.util.subsets import find_minimal_subset

Cause = Literal["tolerances", "sizes", "limits", "rounding"]
_NEIGHBOURHOODS = 3  # how many are tried around a failing chain before the whole network is
_SHARE_DECIMALS = 9  # shares that differ only by float error tie, and are then ordered by name


class Core(NamedTuple):
    """The core of a clash: its chains, links and cause, before it has a text or remedies."""

    chains: list[str]
    links: list[str]
    cause: Cause
    """`tolerances` if the links cannot be made tight enough, `sizes` if their nominals are wrong,
    `limits` if the chains fail whatever the sizes, and `rounding` if only that is in the way."""


def find_cores(network: Network, clock: Clock) -> Iterator[Core]:
    """Yield clashes that have no chain in common, until the remaining chains can be met.

    If rounding leaves some links no tolerance at all, they come first, as a clash with no chains.
    Raises `OutOfTime` if the clock runs out.
    """
    if unroundable := list_links_without_widths(network):
        yield Core(chains=[], links=unroundable, cause="rounding")
        network = network.unrounded()

    remaining = dict.fromkeys(sorted(name for name, chain in network.chains.items() if chain.binds))
    chains_by_leader = defaultdict(list)
    for name in remaining:
        for link in network.chains[name].terms:
            chains_by_leader[network.links[link].leader].append(name)

    def has_clash(chains: list[str]) -> bool:
        return bool(chains) and not is_feasible(network.only(chains), clock)

    def extract_core(chains: list[str]) -> Core:
        """Shrink clashing chains to a minimal set, and take that out of the remaining ones."""
        clashing = sorted(find_minimal_subset(chains, has_clash))
        for name in clashing:
            del remaining[name]
        return _blame_links(network.only(clashing), clock)

    suspects = _find_chains_failing_at_tightest(network, clock)
    # Chains that fail on their own come first, so none hides inside a larger clash.
    for suspect in suspects:
        if has_clash([suspect]):
            yield extract_core([suspect])
    for suspect in suspects:
        if suspect not in remaining:
            continue
        for chains in _grow_neighbourhood(network, suspect, chains_by_leader, among=remaining):
            if has_clash(chains):
                yield extract_core(chains)
                break
    while has_clash(list(remaining)):
        yield extract_core(list(remaining))


def _find_chains_failing_at_tightest(network: Network, clock: Clock) -> list[str]:
    plain = expand_to_plain_network(network)
    stack = Stack(plain)
    holds = stack.holds(stack.of(find_tightest_sizes(network, clock)))
    failing = (chain for chain, ok in zip(plain.chains.values(), holds, strict=True) if not ok)
    return sorted({chain.stated_name for chain in failing})


def _grow_neighbourhood(
    network: Network,
    start: str,
    chains_by_leader: Mapping[str, list[str]],
    *,
    among: Collection[str],
) -> Iterator[list[str]]:
    """Yield the chain `start` alone, and then with ever more of its neighbours, breadth first.

    Two chains are neighbours if they share a tolerance. Only those `among` the given are added.
    """
    chains = [start]
    for _ in range(_NEIGHBOURHOODS):
        yield chains
        leaders = dict.fromkeys(
            network.links[link].leader for name in chains for link in network.chains[name].terms
        )
        grown = dict.fromkeys(chains)
        for leader in leaders:
            grown |= dict.fromkeys(name for name in chains_by_leader[leader] if name in among)
        if len(grown) == len(chains):
            return
        chains = list(grown)


def _blame_links(network: Network, clock: Clock) -> Core:
    """Find a clash's cause and the links to blame, given a network of just its chains."""
    chains, unrounded = list(network.chains), network.unrounded()
    if is_feasible(unrounded, clock):
        allocated = [name for name, link in network.links.items() if not link.fixed or link.free]
        solved_for = [name for name in network.links if name in network.estimates]
        return Core(chains, sorted({*allocated, *solved_for}), "rounding")

    if centring_links := _find_centring_links(unrounded):
        # A chain that is off centre must not have that blamed on its tolerances.
        unrounded = release_nominals(unrounded, centring_links[:1])
        if is_feasible(unrounded, clock):
            return Core(chains, sorted(centring_links), "sizes")

    if links := _blame_tolerances(unrounded, clock):
        return Core(chains, sorted(links), "tolerances")
    links = _blame_nominals(unrounded, clock)
    return Core(chains, sorted(links), "sizes" if links else "limits")


def _blame_tolerances(network: Network, clock: Clock) -> list[str]:
    """Find a minimal set of links whose tolerances clash even if all the others are perfect.

    Links with a large share of the spread are preferred. The list is empty if the chains clash
    even with every link perfect.
    """
    stack = Stack(network)
    shares = stack.of(find_tightest_sizes(network, clock)).shares
    share_by_leader: dict[str, float] = defaultdict(float)
    for link, share in zip(stack.link, shares, strict=True):
        share_by_leader[network.links[stack.names[link]].leader] += share
    largest_first = sorted(
        share_by_leader, key=lambda name: (-round(share_by_leader[name], _SHARE_DECIMALS), name)
    )

    def has_clash(kept: list[str]) -> bool:
        return not is_feasible(_make_others_perfect(network, kept), clock)

    return find_minimal_subset(largest_first, has_clash)


def _blame_nominals(network: Network, clock: Clock) -> list[str]:
    """Find a minimal set of links whose nominals clash even if all the others may change.

    Every link is taken as perfect. The list is empty if the chains clash whatever the nominals.
    """
    perfect = _make_others_perfect(network, kept=[])
    given = sorted(name for name, link in perfect.links.items() if link.nominal is not None)

    def has_clash(kept: list[str]) -> bool:
        return not is_feasible(release_nominals(perfect, sorted(set(given) - set(kept))), clock)

    return find_minimal_subset(given, has_clash)


def _find_centring_links(network: Network) -> list[str]:
    """List the links whose nominal could be changed to centre the chain, the likeliest first.

    This applies only to a single chain with two limits, whose links all have a given nominal and
    a placed tolerance field. Bought links are listed only if there are no made ones.
    """
    chain, *others = network.chains.values()
    if others or chain.min is None or chain.max is None:
        return []
    links = [network.links[name] for name, coefficient in chain.terms.items() if coefficient]
    if any(link.free or link.nominal is None for link in links):
        return []
    movable = list_movable_links(network, (link.name for link in links))
    made = [name for name in movable if not is_plainly_bought(network, network.links[name])]
    return made or movable


def _make_others_perfect(network: Network, kept: list[str]) -> Network:
    """Return the network with every link perfect, except those whose leader is in `kept`."""
    leaders = set(kept)
    others = (link for link in network.links.values() if link.leader not in leaders)
    return network.with_links(*map(_make_perfect, others))


def _make_perfect(link: ResolvedLink) -> ResolvedLink:
    """Return the link as if it could be made to any tolerance, however fine."""
    widest = link.written if link.fixed else max(offer.loosest for offer in link.offers)
    if not widest:
        return link
    any_width = Offer(name=None, cost=NEUTRAL_COST, tightest=0.0, loosest=widest)
    return link._replace(fixed=False, offers=(any_width,))


def release_nominals(network: Network, names: Sequence[str]) -> Network:
    """Return the network with the nominals of these links left to be solved for.

    A link whose tolerance field is free can move already, and stays as it is.
    """
    links = [network.links[name] for name in names if not network.links[name].free]
    released = (link._replace(nominal=None, nominal_leader=link.name) for link in links)
    estimates = network.estimates | {link.name: link.nominal or 0.0 for link in links}
    return replace(network.with_links(*released), estimates=estimates)
