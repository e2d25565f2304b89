"""Ranges for the tolerances and free fields that stand inside a nonlinear part."""

import math
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np

from tolopt.analysis.extremes import Place, scatter_of
from tolopt.analysis.intervals import Range, plus, times
from tolopt.resolve.functions import curved_names, evaluate
from tolopt.resolve.links import placed
from tolopt.resolve.network import (
    Dimension,
    Network,
    Requirement,
    Size,
    Sizes,
    limit_link,
    plain_chain,
)
from tolopt.resolve.risk_rules import has_bounded_law
from tolopt.schema.equations import Node


class Key(NamedTuple):
    link: str
    kind: str
    """`T`, or `lower` for the lower deviation of a free field."""


Box = dict[Key, Range]
_TRIED = np.geomspace(1e-9, 1e5, 1400)  # widths, as shares of a link's size


def curved_chains(network: Network) -> list[tuple[Requirement, Node]]:
    chains = network.chains.values()
    return [(chain, chain.function) for chain in chains if chain.function and chain.counts]


def keys_of(link: Dimension) -> Iterator[Key]:
    if not link.fixed:
        yield Key(link.leader, "T")
    if link.free:
        yield Key(link.field_owner, "lower")


def value_of(key: Key, sizes: Sizes) -> float:
    size = sizes[key.link]
    return size.upper - size.lower if key.kind == "T" else size.lower


def whole_box(network: Network) -> Box:
    """Holds every valid answer. An end is infinite where nothing is known to bound it."""
    box: Box = {}
    for _, function in curved_chains(network):
        for key in (key for name in curved_names(function) for key in keys_of(network.links[name])):
            link = network.links[key.link]
            box[key] = (-math.inf, math.inf) if key.kind == "lower" else (0.0, math.inf)
            if key.kind == "T" and not link.tables:
                box[key] = min(o.tightest for o in link.offers), max(o.loosest for o in link.offers)
    for chain, function in curved_chains(network):
        for key, width in _too_wide(network, chain, function) if chain.exact else ():
            box[key] = box[key][0], min(box[key][1], width)
    return box


def _too_wide(network: Network, chain: Requirement, function: Node) -> Iterator[tuple[Key, float]]:
    """For each link, a width at which it breaks the chain on its own.

    That rules out every wider one only if a wider field holds all the sizes of a narrower one.
    """
    links = {name: network.links[name] for name in chain.terms}
    nested = {name for name, link in links.items() if _is_nested(link, chain.t)}
    if not nested.issuperset(curved := curved_names(function)):
        return
    # With a solved nominal or a moving mean in the linear part, only the spread is sure.
    is_placed = len(nested) == len(links)
    least = chain.min if is_placed and chain.min is not None else -math.inf
    most = chain.max if is_placed and chain.max is not None else math.inf
    still = {name: _size(link, scatter_of(link, chain.t)[0], 0.0) for name, link in links.items()}
    for link in (links[name] for name in curved if not links[name].fixed):
        widths, (mean, half_width) = (
            _TRIED * (abs(link.nominal or 0.0) or 1.0),
            scatter_of(link, chain.t),
        )
        if has_bounded_law(link):  # its worst case may be what holds
            half_width = min(half_width, 1.0)
        if not chain.uses_formula:  # a promise in ppm may hold although the formula does not
            half_width /= 2
        sizes = np.array([_size(link, mean + way * half_width, widths) for way in (-1, 1)])
        values = np.broadcast_to(evaluate(function, still | {link.name: sizes}), sizes.shape)
        low, high = np.minimum.accumulate(values.min(0)), np.maximum.accumulate(values.max(0))
        with np.errstate(invalid="ignore"):
            float_error = 1e-12 * (np.abs(high) + sum(map(abs, still.values())))
            holds = (low >= least - float_error) & (high <= most + float_error)
            holds &= high - low <= chain.allowed_spread + float_error
        if not holds.all():
            yield Key(link.leader, "T"), float(widths[holds.argmin()])


def _is_nested(link: Dimension, t: float | None) -> bool:
    if link.free or link.nominal is None:
        return False
    mean, half_width = scatter_of(link, t)
    stays = mean == 1 - 2 * link.above
    return link.fixed or stays or (half_width > 0 and (t is None or link.worst_case))


def _size(link: Dimension, offset: float, width: Any) -> Any:
    """The size at this many half widths from the centre of the field."""
    if link.fixed and link.deviations:
        upper, lower = link.deviations
        return (link.nominal or 0.0) + (upper + lower + offset * (upper - lower)) / 2
    return (link.nominal or 0.0) + link.anchor + (link.above - 0.5 + offset / 2) * width


def sizes_over(network: Network, place: Place, box: Box) -> dict[str, Range]:
    """The range of each size at a place, for the links that the box moves."""
    ranges = {}
    for name, offset in place.items():
        link = network.links[name]
        if (keys := list(keys_of(link))) and all(key in box for key in keys):
            widths = (link.written or 0.0,) * 2 if link.fixed else box[keys[0]]
            start = box[keys[-1]] if link.free else (link.anchor, link.anchor)
            share = (1 + offset) / 2 if link.free else link.above - 0.5 + offset / 2
            nominal = link.nominal or 0.0
            ranges[name] = plus((nominal, nominal), start, times((share, share), widths))
    return ranges


def resized(network: Network, sizes: Sizes, values: Mapping[Key, float]) -> Sizes:
    """The sizes with these tolerances and positions."""
    changed = dict(sizes)
    for name, link in network.links.items():
        if any(key in values for key in keys_of(link)):
            old = sizes[name]
            width = values.get(Key(link.leader, "T"), old.upper - old.lower)
            lower = values.get(Key(link.field_owner, "lower"), (old.upper + old.lower - width) / 2)
            field = (lower + width, lower) if link.free else placed(width, link.above, link.anchor)
            changed[name] = Size(old.nominal, *field, old.offer)
    return changed


def clipped(network: Network, sizes: Sizes, box: Box) -> Sizes:
    inside = {key: min(max(value_of(key, sizes), low), high) for key, (low, high) in box.items()}
    return resized(network, sizes, inside)


def confined(network: Network, box: Box) -> Network | None:
    """The network held within the box. None if that leaves a link no process."""
    links, chains = [], []
    for key, (low, high) in box.items():
        link, name = network.links[key.link], f"{key.link}\0{key.kind} range"
        edges = [limit_link(link, side) for side in ("lower", "upper")]
        if key.kind == "lower":
            terms, start = {edges[0].name: 1.0}, -(link.nominal or 0.0)
        elif link.tables:  # its offers are read afresh for each size band
            terms, start = {edges[0].name: -1.0, edges[1].name: 1.0}, 0.0
        else:
            offers = tuple(
                offer._replace(tightest=max(offer.tightest, low), loosest=min(offer.loosest, high))
                for offer in link.offers
                if offer.tightest <= high and low <= offer.loosest
            )
            if not offers:
                return None
            links.append(link._replace(offers=offers))
            continue
        least, most = (end if math.isfinite(end) else None for end in (low, high))
        links += edges
        chains.append(plain_chain(name, terms)._replace(constant=start, min=least, max=most))
    return network.with_links(*links).with_chains(*chains)
