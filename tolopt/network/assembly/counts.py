"""How many sizes each shim may have."""

from bisect import bisect_left
from collections.abc import Callable

from tolopt.network.model import Network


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
