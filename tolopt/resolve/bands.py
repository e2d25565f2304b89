"""Read the standard tables for links whose nominal is itself solved for.

Grades, process limits and costs change in steps from one size band to the next. If a nominal is
still to be found, so is its band. This module lists each link's bands, and offers them to the
solver side by side, so that it chooses a band just as it chooses a process.
"""

import math
from collections.abc import Hashable, Mapping
from contextlib import suppress
from itertools import pairwise
from typing import Any

from tolopt.resolve.links import place_field
from tolopt.resolve.network import (
    Band,
    Network,
    Offer,
    Reading,
    ResolvedLink,
    Sizes,
    Tables,
    find_able_offers,
)
from tolopt.resolve.units import get_mm_per_unit
from tolopt.schema.costs import PowerCost, StepsCost
from tolopt.standards import grades
from tolopt.util.errors import Faults, InputError
from tolopt.util.text import drop_float_error

Bands = dict[Band, Reading]
"""What the tables say of one link in each size band, in order of nominal."""
# A band excludes its lower edge. With no rounding, it begins this share of its top above that edge.
_JUST_OVER = 1e-8
# In rounding steps: an edge that float error puts just below a whole step still counts as on it.
_STEP_ERROR = 1e-7


def read_tables_at(network: Network, sizes: Sizes) -> Network:
    """Return the network with its tables read at the nominals of these sizes.

    Raise an `InputError` if a link cannot be made at its nominal.
    """
    faults, links = Faults(), []
    for link in network.links.values():
        tables = network.links[link.leader].tables
        if tables is None:
            continue
        with faults.at("links", link.leader):
            size = abs(sizes[link.leader].nominal or 0.0)
            reading = tables(size)
            if link.nominal_leader != link.leader and link.size:
                size = link.size  # it shares its leader's tolerance, but not its nominal
            links.append(_apply_reading(link, reading)._replace(size=size))
    faults.raise_any()
    return network.with_links(*links) if links else network


def _apply_reading(link: ResolvedLink, reading: Reading) -> ResolvedLink:
    """Return the link with a reading's values. Offers or grades that were taken off it stay off."""
    link = link._replace(
        offers=reading.offers if link.offers else (),
        widths=reading.widths if link.widths else None,
    )
    if reading.written is None:
        return link
    deviations = link.deviations and place_field(reading.written, link.above, link.anchor)
    return link._replace(written=reading.written, deviations=deviations)


def freeze_tables(network: Network) -> Network:
    """Return the network with its tables kept as they are now read, wherever its nominals go."""
    return network.with_links(
        *(link._replace(tables=None) for link in network.links.values() if link.tables)
    )


def list_size_bands(network: Network, known: dict[Hashable, Any]) -> dict[str, Bands]:
    """Return, for each link that reads tables at a solved nominal, the bands where it can be made.

    `known` is a cache. It keeps the bands for other links, and other cases of the problem, that
    read the same.
    """
    scale, bands_by_link = get_mm_per_unit(network.problem.unit), {}
    edges = [edge / scale for edge in (0.0, *grades.list_band_tops())]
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
                known[key] = _list_bands(link, link.tables, edges, step)
            bands_by_link[name] = known[key]
    return bands_by_link


def _list_bands(link: ResolvedLink, tables: Tables, edges: list[float], step: float) -> Bands:
    """Read the tables between each two edges, and join neighbouring bands that read the same.

    A solved nominal may be negative, so each band also has a mirror image below 0.
    """
    runs: list[tuple[float, float, Reading]] = []
    for over, up_to in pairwise(edges):
        with suppress(InputError):
            reading = tables((over + up_to) / 2)
            if runs and runs[-1][1:] == (over, reading):
                over = runs.pop()[0]
            runs.append((over, up_to, reading))
    bands = {_on_grid(over, up_to, step): reading for over, up_to, reading in runs}
    bands = {
        band: _convert_to_choices(link, reading)
        for band, reading in bands.items()
        if band[0] <= band[1]
    }
    mirrored = {(-high, -low): reading for (low, high), reading in reversed(bands.items())}
    return mirrored | bands


def _on_grid(over: float, up_to: float, step: float) -> Band:
    """Return the first and the last multiple of the step that lie in the band (over, up_to]."""
    if not step:
        return over + _JUST_OVER * up_to, up_to
    first, last = (math.floor(edge / step + _STEP_ERROR) for edge in (over, up_to))
    return drop_float_error((first + 1) * step), drop_float_error(last * step)


def _convert_to_choices(link: ResolvedLink, reading: Reading) -> Reading:
    """Return a reading as offers to choose from. A fixed tolerance becomes offers of that width."""
    link = _apply_reading(link, reading)
    width = link.written
    if not link.fixed or width is None:
        return Reading(link.offers, link.widths, None)
    offers = find_able_offers(link.offers, width) or [Offer(None, PowerCost.model_construct())]
    kept = (
        offer._replace(
            cost=PowerCost.model_construct(a=offer.cost.at(width)), tightest=width, loosest=width
        )
        for offer in offers
    )
    return Reading(tuple(kept), None, None)


def select_bands_around(bands: Bands, low: float, high: float, further: int = 0) -> Bands:
    """Return the bands from the one nearest `low` to the one nearest `high`.

    `further` adds that many more on each side.
    """
    order = list(bands)

    def find_nearest(size: float) -> int:
        return order.index(min(order, key=lambda band: max(band[0] - size, size - band[1])))

    first, last = find_nearest(low), find_nearest(high)
    return {band: bands[band] for band in order[max(first - further, 0) : last + further + 1]}


def offer_band_choices(network: Network, options: Mapping[str, Bands]) -> Network:
    """Return the network with the offers of all these bands side by side on each link.

    Each offer is marked with its band, so the solver chooses a band as it chooses a process.
    """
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


def relax_band_choices(network: Network, options: Mapping[str, Bands]) -> Network:
    """Return a relaxed network, in which any tolerance of these bands is offered at any nominal.

    It serves only to test whether the chains can be met at all. Its costs mean nothing.
    """
    network, links = offer_band_choices(network, options), []
    for link in network.links.values():
        if link.leader not in options:
            continue
        offers = [offer._replace(band=None) for offer in link.offers]
        ranged = [offer for offer in offers if _is_range(offer)]
        kept = [offer for offer in offers if not _is_range(offer)]
        tightest = min((offer.tightest for offer in ranged), default=0)
        loosest = max(offer.loosest for offer in offers)
        if ranged:
            kept.insert(0, Offer(None, PowerCost.model_construct(), tightest, loosest))
        links.append(link._replace(offers=tuple(kept)))
    return network.with_links(*links)


def _is_range(offer: Offer) -> bool:
    """Return whether the offer has a continuous range of tolerances, and not just a list."""
    is_listed = offer.widths is not None or isinstance(offer.cost, StepsCost)
    return offer.tightest < offer.loosest and not is_listed
