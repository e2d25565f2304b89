"""Reads the standard tables in the right size band for nominals that are themselves solved for."""

import itertools
import math
from collections.abc import Callable
from typing import TypeVar

from tolopt.network.model import Dimension, Network, Sizes
from tolopt.network.resolve import resolve
from tolopt.network.units import millimetres
from tolopt.problem.problem import Problem
from tolopt.standards import iso286

T = TypeVar("T")
_MOST_LOOK_UPS, _MOST_NEIGHBOURS = 6, 32


def with_settled_sizes(
    problem: Problem,
    attempt: Callable[[Network], tuple[T, Sizes | None]],
    rough: Callable[[Network], Sizes | None] | None = None,
) -> T:
    """Repeats the attempt until each solved nominal lies in the size band that was read for it.

    A nominal that keeps crossing a band's edge is read in the larger band, whose limits the
    process holds on either side. `rough` is a quicker way to the first sizes.
    """
    network, sizes = resolve(problem), dict[str, float]()
    if not any(link.sized_by_nominal for link in network.links.values()):
        return attempt(network)[0]

    def read_at(found: Sizes, *, upwards: bool) -> Network:
        for name, link in network.links.items():
            if name in network.estimates and (size := abs(found[name].nominal or 0.0)):
                sizes[name] = max(size, link.size or 0.0) if upwards else size
        return resolve(problem, sizes)

    if rough is not None and (found := rough(network)) is not None:
        network = read_at(found, upwards=False)
    for turn in range(_MOST_LOOK_UPS):
        outcome, found = attempt(network)
        if found is None:
            break
        again = read_at(found, upwards=turn > 1)
        if all(_same_tables(link, again.links[name]) for name, link in network.links.items()):
            break
        network = again
    return outcome


def _same_tables(one: Dimension, other: Dimension) -> bool:
    return (one.offers, one.widths, one.written) == (other.offers, other.widths, other.written)


def neighbouring_bands(network: Network, sizes: Sizes) -> list[Network] | None:
    """The problem once for each combination of the bands that its two-sided chains leave open.

    In each, those nominals are held within their bands. None if there are too many to try.
    """
    leeway, options = _leeway(network), {}
    for name, link in network.links.items():
        nominal = sizes[name].nominal or 0.0
        if link.sized_by_nominal and nominal > 0 and (reach := leeway.get(name)):
            scale = millimetres(network.problem.unit)
            bands = iso286.bands_between((nominal - reach) * scale, (nominal + reach) * scale)
            if len(bands) > 1:
                options[name] = [(low / scale, high / scale) for low, high in bands]
    if math.prod(map(len, options.values())) > _MOST_NEIGHBOURS:
        return None
    settled = {
        name: link.size
        for name, link in network.links.items()
        if link.sized_by_nominal and link.size
    }
    networks = []
    for chosen in itertools.product(*options.values()) if options else ():
        bands_of = dict(zip(options, chosen, strict=True))
        other = resolve(
            network.problem, settled | {name: high for name, (_, high) in bands_of.items()}
        )
        # A band excludes its lower edge.
        held = (
            other.links[name]._replace(
                nominal_range=(low + (other.resolution or 1e-6 * high), high)
            )
            for name, (low, high) in bands_of.items()
        )
        networks.append(other.with_links(*held))
    return networks


def _leeway(network: Network) -> dict[str, float]:
    """How far the two-sided chains let each solved nominal move, at most."""
    leeway: dict[str, float] = {}
    waiting = [
        chain
        for chain in network.chains.values()
        if chain.has_limits and chain.aim in (None, "centre", "min", "max")
    ]
    while waiting:
        left = []
        for chain in waiting:
            solved = {
                name: abs(xi)
                for name, xi in chain.terms.items()
                if xi and name in network.estimates
            }
            unknown = [name for name in solved if name not in leeway]
            if len(unknown) > 1:
                left.append(chain)
            elif unknown:
                own = 0.0 if chain.min is None or chain.max is None else chain.max - chain.min
                inherited = sum(xi * leeway.get(name, 0.0) for name, xi in solved.items())
                leeway[unknown[0]] = (own + inherited) / solved[unknown[0]]
        waiting = left if len(left) < len(waiting) else []
    return leeway
