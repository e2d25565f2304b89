"""How many sizes each shim may have, and which of a given set may be counted on."""

from bisect import bisect_left
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from itertools import pairwise, product

from tolopt.resolve.network import Network
from tolopt.schema.assembly import Shim
from tolopt.util.text import clean


def most_sizes(network: Network) -> dict[str, int]:
    """For each shim whose chain is in the network."""
    if network.features is None:
        return {}
    shims = network.features.shims
    present = (c.link for name, c in network.features.closers.items() if name in network.chains)
    return {n: len(shims[n].sizes or ()) or shims[n].max_sizes for n in present if n in shims}


def open_counts(stated: Network) -> list[str]:
    shims = stated.features.shims if stated.features else {}
    return [name for name in most_sizes(stated) if not shims[name].sizes]


def fewest(
    counts: dict[str, int], names: list[str], works: Callable[[dict[str, int]], bool]
) -> dict[str, int]:
    """Lowers each of these counts in turn. A set that works still does with one size more."""
    for name in names:
        fewer = [counts | {name: count} for count in range(1, counts[name])]
        # Most sets are small, so the search gallops up from 1.
        top = next((n for n in (4, 12) if n < len(fewer) and works(fewer[n])), len(fewer))
        counts = [*fewer, counts][bisect_left(fewer, True, hi=top, key=works)]
    return counts


def runs_in(sizes: Sequence[float]) -> Iterator[tuple[float, float, float]]:
    """The whole set; then each stretch that is left when its largest steps are taken out."""
    steps = [clean(after - size, after) for size, after in pairwise(sizes)]
    yield sizes[0], sizes[-1], max(steps, default=0.0)
    cuts = [index for index, step in enumerate(steps, 1) if step == max(steps)]
    for start, end in pairwise([0, *cuts, len(sizes)]) if cuts else ():
        yield from runs_in(sizes[start:end])


def with_each_run(network: Network) -> Iterator[Network]:
    """A step in a given set matters only if the spaces lie across it. So an assembly can be made
    if it can with one of these."""
    sets = _given_sets(network)
    for runs in product(*(_likely_runs(network, *pair) for pair in sets.items())):
        yield _with_runs(network, dict(zip(sets, runs, strict=True)))


def _likely_runs(
    network: Network, name: str, sizes: Sequence[float]
) -> list[tuple[float, float, float]]:
    """The whole set, and each stretch with steps short enough and a reach long enough."""
    assert network.features is not None
    chain, shim = network.chains[name], network.features.closers[name].link
    widths = {
        own: (link.written or 0.0) if link.fixed else min(offer.tightest for offer in link.offers)
        for own in chain.terms
        if not ((link := network.links[own]).edge or link.tables or chain.t)
    }
    spread = sum(abs(chain.terms[own]) * width for own, width in widths.items())
    room, xi = chain.allowed_spread * (1 + 1e-6), abs(chain.terms[shim])
    whole, *others = runs_in(sizes)
    return [
        whole,
        *(run for run in others if xi * run[2] <= room and spread - xi * (run[1] - run[0]) <= room),
    ]


def without_steps(network: Network) -> Network:
    """As if each given set had every size between its ends."""
    sets = _given_sets(network)
    return _with_runs(network, {chain: (own[0], own[-1], 0.0) for chain, own in sets.items()})


def _given_sets(network: Network) -> dict[str, tuple[float, ...]]:
    closers = network.features.closers if network.features else {}
    shims = {name: own.how for name, own in closers.items() if name in network.chains}
    return {name: how.sizes for name, how in shims.items() if isinstance(how, Shim) and how.sizes}


def _with_runs(network: Network, runs: dict[str, tuple[float, float, float]]) -> Network:
    if not runs or (features := network.features) is None:
        return network
    closers = {chain: features.closers[chain]._replace(run=run) for chain, run in runs.items()}
    return replace(network, features=replace(features, closers=features.closers | closers))
