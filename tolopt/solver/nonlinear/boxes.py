"""Boxes: ranges for the tolerances and free fields that a chain depends on nonlinearly.

The descent keeps each step within a box, and the proof splits boxes. Links that enter every chain
only linearly need no range, because the cuts are exact for them.
"""

import math
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np

from tolopt.analysis.extremes import Place, compute_scatter
from tolopt.analysis.intervals import Range, add_ranges, multiply_ranges
from tolopt.resolve.functions import evaluate, list_nonlinear_names
from tolopt.resolve.links import place_field
from tolopt.resolve.network import (
    Network,
    ResolvedChain,
    ResolvedLink,
    Size,
    Sizes,
    make_edge_link,
    make_plain_chain,
)
from tolopt.resolve.risk_rules import has_bounded_law
from tolopt.schema.equations import Node


class BoxKey(NamedTuple):
    """One dimension of a box: a link's tolerance, or the position of its free field."""

    link: str
    kind: str
    """`T`, or `lower` for the lower deviation of a free field."""


Box = dict[BoxKey, Range]
_FLOAT_ERROR = 1e-12  # of the sizes that go into a function's value
_TRIED_WIDTHS = np.geomspace(1e-9, 1e5, 1400)  # widths, as shares of a link's size


def list_nonlinear_chains(network: Network) -> list[tuple[ResolvedChain, Node]]:
    """List the nonlinear chains that limit the answer or add to its cost, with their functions."""
    chains = network.chains.values()
    return [(chain, chain.function) for chain in chains if chain.function and chain.counts]


def list_keys(link: ResolvedLink) -> Iterator[BoxKey]:
    """Yield the dimensions that move a link's field: its tolerance, and then its position.

    A fixed link has no key for its tolerance, and only a free one has a key for its position.
    """
    if not link.fixed:
        yield BoxKey(link.leader, "T")
    if link.free:
        yield BoxKey(link.field_owner, "lower")


def get_value(key: BoxKey, sizes: Sizes) -> float:
    """Return the tolerance or the lower deviation that a key names, at these sizes."""
    size = sizes[key.link]
    return size.upper - size.lower if key.kind == "T" else size.lower


def find_enclosing_box(network: Network) -> Box:
    """Return a box that holds every valid answer.

    A tolerance is bounded by its processes, and by the width at which it alone breaks a chain. An
    end is infinite where nothing is known to bound it.
    """
    box: Box = {}
    for _, function in list_nonlinear_chains(network):
        for name in list_nonlinear_names(function):
            for key in list_keys(network.links[name]):
                box[key] = _find_allowed_range(network.links[key.link], key.kind)
    for chain, function in list_nonlinear_chains(network):
        if chain.exact:
            for key, width in _find_breaking_widths(network, chain, function):
                box[key] = box[key][0], min(box[key][1], width)
    return box


def _find_allowed_range(link: ResolvedLink, kind: str) -> Range:
    """Return the range that a link's processes allow to its `T` or its `lower` deviation."""
    if kind == "lower":
        return -math.inf, math.inf
    if link.tables:  # its offers depend on a nominal that is not known yet
        return 0.0, math.inf
    return min(offer.tightest for offer in link.offers), max(offer.loosest for offer in link.offers)


def _find_breaking_widths(
    network: Network, chain: ResolvedChain, function: Node
) -> Iterator[tuple[BoxKey, float]]:
    """Yield, for each link that has one, a width at which it breaks the chain on its own.

    Each link is tried at a long series of widths, with the others at their means. A width that
    fails rules out every wider one only if the fields are nested, so otherwise nothing is yielded.
    """
    links = {name: network.links[name] for name in chain.terms}
    nested = {name for name, link in links.items() if _is_nested(link, chain.t)}
    curved = list_nonlinear_names(function)
    if not nested.issuperset(curved):
        return
    # With a solved nominal or a moving mean in the linear part, only the spread is sure.
    is_placed = len(nested) == len(links)
    least = chain.min if is_placed and chain.min is not None else -math.inf
    most = chain.max if is_placed and chain.max is not None else math.inf
    means = {
        name: _compute_size(link, compute_scatter(link, chain.t)[0], 0.0)
        for name, link in links.items()
    }
    for link in (links[name] for name in curved if not links[name].fixed):
        widths = _TRIED_WIDTHS * (abs(link.nominal or 0.0) or 1.0)
        mean, half_width = compute_scatter(link, chain.t)
        if has_bounded_law(link):  # its worst case may be what holds
            half_width = min(half_width, 1.0)
        if not chain.uses_formula:  # a promise in ppm may hold although the formula does not
            half_width /= 2
        sizes = np.array([_compute_size(link, mean + way * half_width, widths) for way in (-1, 1)])
        values = np.broadcast_to(evaluate(function, means | {link.name: sizes}), sizes.shape)
        low, high = np.minimum.accumulate(values.min(0)), np.maximum.accumulate(values.max(0))
        with np.errstate(invalid="ignore"):
            float_error = _FLOAT_ERROR * (np.abs(high) + sum(map(abs, means.values())))
            holds = (low >= least - float_error) & (high <= most + float_error)
            holds &= high - low <= chain.allowed_spread + float_error
        if not holds.all():
            yield BoxKey(link.leader, "T"), float(widths[holds.argmin()])


def _is_nested(link: ResolvedLink, t: float | None) -> bool:
    """Return whether a wider field of this link covers all the sizes that a narrower one does.

    `t` is the chain's number of standard deviations, or None in the worst case. A one-sided field
    in a statistical chain is not nested, for instance, because its mean moves as it widens.
    """
    if link.free or link.nominal is None:
        return False
    mean, half_width = compute_scatter(link, t)
    mean_stays = mean == 1 - 2 * link.above
    return link.fixed or mean_stays or (half_width > 0 and (t is None or link.worst_case))


def _compute_size(link: ResolvedLink, offset: float, width: Any) -> Any:
    """Return the size that lies `offset` half widths from the centre of a field of this width."""
    if link.fixed and link.deviations:
        upper, lower = link.deviations
        return (link.nominal or 0.0) + (upper + lower + offset * (upper - lower)) / 2
    return (link.nominal or 0.0) + link.anchor + (link.above - 0.5 + offset / 2) * width


def compute_size_ranges(network: Network, place: Place, box: Box) -> dict[str, Range]:
    """Return the range of each size at a place in its field, for the links that the box moves."""
    ranges = {}
    for name, offset in place.items():
        link = network.links[name]
        keys = list(list_keys(link))
        if keys and all(key in box for key in keys):
            widths = (link.written or 0.0,) * 2 if link.fixed else box[keys[0]]
            start = box[keys[-1]] if link.free else (link.anchor, link.anchor)
            share = (1 + offset) / 2 if link.free else link.above - 0.5 + offset / 2
            nominal = link.nominal or 0.0
            ranges[name] = add_ranges(
                (nominal, nominal), start, multiply_ranges((share, share), widths)
            )
    return ranges


def resize_links(network: Network, sizes: Sizes, values: Mapping[BoxKey, float]) -> Sizes:
    """Return a copy of the sizes with these tolerances and positions of free fields.

    A free field that is given no position keeps its centre.
    """
    changed = dict(sizes)
    for name, link in network.links.items():
        if any(key in values for key in list_keys(link)):
            old = sizes[name]
            width = values.get(BoxKey(link.leader, "T"), old.upper - old.lower)
            lower = values.get(
                BoxKey(link.field_owner, "lower"), (old.upper + old.lower - width) / 2
            )
            field = (
                (lower + width, lower) if link.free else place_field(width, link.above, link.anchor)
            )
            changed[name] = Size(old.nominal, *field, old.offer)
    return changed


def clip_to_box(network: Network, sizes: Sizes, box: Box) -> Sizes:
    """Return the sizes with each tolerance and position moved to the nearest value in the box."""
    inside = {key: min(max(get_value(key, sizes), low), high) for key, (low, high) in box.items()}
    return resize_links(network, sizes, inside)


def confine_to_box(network: Network, box: Box) -> Network | None:
    """Return the network restricted to the box, or None if that leaves a link no process.

    A tolerance is restricted by narrowing its offers where that is possible. Otherwise, and for a
    position, a chain on the limits of the link's field is added.
    """
    links, chains = [], []
    for key, (low, high) in box.items():
        link = network.links[key.link]
        if key.kind == "T" and not link.tables:
            offers = tuple(
                offer._replace(tightest=max(offer.tightest, low), loosest=min(offer.loosest, high))
                for offer in link.offers
                if offer.tightest <= high and low <= offer.loosest
            )
            if not offers:
                return None
            links.append(link._replace(offers=offers))
            continue
        lower, upper = make_edge_link(link, "lower"), make_edge_link(link, "upper")
        if key.kind == "lower":
            terms, constant = {lower.name: 1.0}, -(link.nominal or 0.0)
        else:  # its offers are read afresh for each size band, so narrowing them would not last
            terms, constant = {lower.name: -1.0, upper.name: 1.0}, 0.0
        least, most = (end if math.isfinite(end) else None for end in (low, high))
        chain = make_plain_chain(f"{key.link}\0{key.kind} range", terms)
        links += [lower, upper]
        chains.append(chain._replace(constant=constant, min=least, max=most))
    return network.with_links(*links).with_chains(*chains)
