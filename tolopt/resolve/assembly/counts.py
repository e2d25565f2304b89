"""Work out how many sizes each shim may have, and which sizes of a given set to rely on.

A given set may have uneven steps. A run is a stretch of neighbouring sizes in it, written as its
first size, its last size and its largest step. The solver works with one run at a time.
"""

from bisect import bisect_left
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from itertools import pairwise, product

from tolopt.resolve.network import Network
from tolopt.schema.assembly import Shim
from tolopt.util.text import drop_float_error

# A run is ruled out only if it misses by more than this share, so never by float error alone.
_MARGIN = 1e-6


def count_most_shim_sizes(network: Network) -> dict[str, int]:
    """Return the most sizes that each shim may have, if its chain is in the network."""
    if network.features is None:
        return {}
    return {
        closer.link: len(closer.how.sizes or ()) or closer.how.max_sizes
        for chain, closer in network.features.closers.items()
        if chain in network.chains and isinstance(closer.how, Shim)
    }


def list_open_shims(stated: Network) -> list[str]:
    """Return the shims whose number of sizes is still to be chosen, because no set is given."""
    shims = stated.features.shims if stated.features else {}
    return [name for name in count_most_shim_sizes(stated) if not shims[name].sizes]


def minimise_shim_counts(
    counts: dict[str, int], names: list[str], works: Callable[[dict[str, int]], bool]
) -> dict[str, int]:
    """Lower the count of each named shim in turn, to the least for which `works` is true.

    It searches by bisection, which is valid because a set that works still does with one size more.
    """
    for name in names:
        fewer = [counts | {name: count} for count in range(1, counts[name])]
        # Most sets are small, so the search gallops up from 1.
        top = next((n for n in (4, 12) if n < len(fewer) and works(fewer[n])), len(fewer))
        counts = [*fewer, counts][bisect_left(fewer, True, hi=top, key=works)]
    return counts


def list_runs(sizes: Sequence[float]) -> Iterator[tuple[float, float, float]]:
    """Yield the whole set as a run, and then the runs left by cutting it at its largest steps.

    Each of those is cut again in the same way, down to single sizes.
    """
    steps = [drop_float_error(after - size, after) for size, after in pairwise(sizes)]
    yield sizes[0], sizes[-1], max(steps, default=0.0)
    if not steps:
        return
    cuts = [index for index, step in enumerate(steps, 1) if step == max(steps)]
    for start, end in pairwise([0, *cuts, len(sizes)]):
        yield from list_runs(sizes[start:end])


def enumerate_shim_runs(network: Network) -> Iterator[Network]:
    """Yield the network once for each way to pick a promising run from every given set.

    A large step in a set matters only if the spaces to be filled lie across it. So an assembly can
    be made if one of these networks can.
    """
    sets = _find_given_sets(network)
    for runs in product(*(_list_promising_runs(network, *pair) for pair in sets.items())):
        yield _apply_runs(network, dict(zip(sets, runs, strict=True)))


def _list_promising_runs(
    network: Network, name: str, sizes: Sequence[float]
) -> list[tuple[float, float, float]]:
    """Return the whole set of a chain's shim, and each run that could be enough for the chain.

    Such a run has steps no wider than the chain allows, and is long enough to take up its spread
    with every link at its tightest. `name` is the chain's.
    """
    assert network.features is not None
    chain, shim = network.chains[name], network.features.closers[name].link
    least_widths = {}
    for term in chain.terms:
        link = network.links[term]
        if link.edge or link.tables or chain.t:
            continue  # counting nothing for it keeps the spread a lower bound
        if link.fixed:
            least_widths[term] = link.written or 0.0
        else:
            least_widths[term] = min(offer.tightest for offer in link.offers)
    spread = sum(abs(chain.terms[term]) * width for term, width in least_widths.items())
    room, xi = chain.allowed_spread * (1 + _MARGIN), abs(chain.terms[shim])
    whole, *others = list_runs(sizes)
    runs = [whole]
    for first, last, step in others:
        if xi * step <= room and spread - xi * (last - first) <= room:
            runs.append((first, last, step))
    return runs


def relax_shim_steps(network: Network) -> Network:
    """Return a relaxed network, as if each given set had every size between its two ends."""
    sets = _find_given_sets(network)
    return _apply_runs(
        network, {chain: (sizes[0], sizes[-1], 0.0) for chain, sizes in sets.items()}
    )


def _find_given_sets(network: Network) -> dict[str, tuple[float, ...]]:
    """Return the sizes of each shim whose set is given, by the name of the chain that it closes."""
    closers = network.features.closers if network.features else {}
    shims = {name: closer.how for name, closer in closers.items() if name in network.chains}
    return {name: how.sizes for name, how in shims.items() if isinstance(how, Shim) and how.sizes}


def _apply_runs(network: Network, runs: dict[str, tuple[float, float, float]]) -> Network:
    """Return the network with each of these chains relying on one run of its shim's set."""
    features = network.features
    if not runs or features is None:
        return network
    closers = {chain: features.closers[chain]._replace(run=run) for chain, run in runs.items()}
    return replace(network, features=replace(features, closers=features.closers | closers))
