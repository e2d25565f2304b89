"""Size bands: the standard tables of links whose nominal is itself solved for."""

import math
from collections.abc import Hashable, Mapping
from contextlib import suppress
from itertools import pairwise
from typing import Any

from tolopt.resolve.links import placed
from tolopt.resolve.network import (
    Band,
    Dimension,
    Network,
    Offer,
    Reading,
    Sizes,
    Tables,
    able_to_hold,
)
from tolopt.resolve.units import millimetres
from tolopt.schema.costs import PowerCost, StepsCost
from tolopt.standards import grades
from tolopt.util.errors import Faults, InputError
from tolopt.util.text import clean

Bands = dict[Band, Reading]
_JUST_OVER = 1e-8  # unrounded, a band begins this share of its top above the band before


def read_at(network: Network, sizes: Sizes) -> Network:
    """The network with its tables read at these sizes' nominals."""
    faults, links = Faults(), []
    for link in network.links.values():
        if (tables := network.links[link.leader].tables) is not None:
            with faults.at("links", link.leader):
                reading = tables(size := abs(sizes[link.leader].nominal or 0.0))
                own = link.nominal_leader != link.leader and link.size
                links.append(_as_read(link, reading)._replace(size=own or size))
    faults.raise_any()
    return network.with_links(*links) if links else network


def _as_read(link: Dimension, reading: Reading) -> Dimension:
    """Offers or grades that were taken off the link stay off."""
    link = link._replace(
        offers=reading.offers if link.offers else (),
        widths=reading.widths if link.widths else None,
    )
    if reading.written is None:
        return link
    deviations = link.deviations and placed(reading.written, link.above, link.anchor)
    return link._replace(written=reading.written, deviations=deviations)


def frozen(network: Network) -> Network:
    """The network with its tables as they are now read, wherever its nominals go."""
    return network.with_links(
        *(link._replace(tables=None) for link in network.links.values() if link.tables)
    )


def every_band(network: Network, known: dict[Hashable, Any]) -> dict[str, Bands]:
    """For each link that needs them, all bands in which it can be made, in order of nominal.

    `known` keeps them for other links, and other cases of the problem, that read the same.
    """
    scale, found = millimetres(network.problem.unit), {}
    edges = [edge / scale for edge in (0.0, *grades.band_tops())]
    for name, link in network.links.items():
        if link.tables is not None:
            step = network.resolution * link.grain
            key = (
                link.tables.key,
                step,
                link.fixed,
                link.written,
                not link.offers,
                not link.widths,
            )
            if key not in known:
                known[key] = _bands(link, link.tables, edges, step)
            found[name] = known[key]
    return found


def _bands(link: Dimension, tables: Tables, edges: list[float], step: float) -> Bands:
    runs: list[tuple[float, float, Reading]] = []
    for over, up_to in pairwise(edges):
        with suppress(InputError):
            reading = tables((over + up_to) / 2)
            if runs and runs[-1][1:] == (over, reading):
                over = runs.pop()[0]
            runs.append((over, up_to, reading))
    bands = {_on_grid(over, up_to, step): reading for over, up_to, reading in runs}
    bands = {band: _offered(link, read) for band, read in bands.items() if band[0] <= band[1]}
    mirrored = {(-high, -low): reading for (low, high), reading in reversed(bands.items())}
    return mirrored | bands


def _on_grid(over: float, up_to: float, step: float) -> Band:
    if not step:
        return over + _JUST_OVER * up_to, up_to
    first, last = (math.floor(edge / step + 1e-7) for edge in (over, up_to))
    return clean((first + 1) * step), clean(last * step)


def _offered(link: Dimension, reading: Reading) -> Reading:
    """A tolerance that is not chosen becomes an offer of that one width."""
    link = _as_read(link, reading)
    if not link.fixed or (width := link.written) is None:
        return Reading(link.offers, link.widths, None)
    offers = able_to_hold(link.offers, width) or [Offer(None, PowerCost.model_construct())]
    kept = (
        offer._replace(
            cost=PowerCost.model_construct(a=offer.cost.at(width)), tightest=width, loosest=width
        )
        for offer in offers
    )
    return Reading(tuple(kept), None, None)


def around(bands: Bands, low: float, high: float, further: int = 0) -> Bands:
    """The bands from the one nearest `low` to the one nearest `high`, and so many on each side."""
    order = list(bands)

    def nearest(size: float) -> int:
        return order.index(min(order, key=lambda band: max(band[0] - size, size - band[1])))

    first, last = nearest(low), nearest(high)
    return {band: bands[band] for band in order[max(first - further, 0) : last + further + 1]}


def choosing(network: Network, options: Mapping[str, Bands]) -> Network:
    """With each band's offers side by side, so that a band is chosen as a process is."""
    offers = {
        name: tuple(
            offer._replace(band=band, widths=reading.widths or offer.widths)
            for band, reading in bands.items()
            for offer in reading.offers
        )
        for name, bands in options.items()
    }
    return network.with_links(
        *(
            link._replace(offers=offers[link.leader], fixed=False, tables=None)
            for link in network.links.values()
            if link.leader in offers
        )
    )


def spanning(network: Network, options: Mapping[str, Bands]) -> Network:
    """With every width of these bands offered at any nominal. Only its limits mean anything."""
    network, links = choosing(network, options), []
    for link in network.links.values():
        if link.leader in options:
            offers = [offer._replace(band=None) for offer in link.offers]
            ranged = [offer for offer in offers if _is_a_range(offer)]
            listed = [offer for offer in offers if not _is_a_range(offer)]
            ends = min((o.tightest for o in ranged), default=0), max(o.loosest for o in offers)
            whole = [Offer(None, PowerCost.model_construct(), *ends)] if ranged else []
            links.append(link._replace(offers=(*whole, *listed)))
    return network.with_links(*links)


def _is_a_range(offer: Offer) -> bool:
    is_listed = offer.widths is not None or isinstance(offer.cost, StepsCost)
    return offer.tightest < offer.loosest and not is_listed
