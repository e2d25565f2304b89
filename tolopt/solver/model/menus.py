"""Builds each link's menu: the tolerances that it can buy, split into pieces.

A piece has one process and one convex cost curve over one range of T. So once a piece is chosen for
every link, what is left is a convex problem.
"""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple, assert_never

from tolopt.resolve.network import Network, Offer, ResolvedLink, find_able_offers
from tolopt.resolve.shop_numbers import (
    compute_position_step,
    list_allowed_widths,
    list_step_changes,
)
from tolopt.schema.costs import ExponentialCost, LinearCost, PowerCost, StepsCost, TableCost

_CLOSE = 1e-9  # widths that differ by less than this share are the same
_ON_GRID = 1e-6  # of a step
_STRAIGHT = 1e-12  # slopes that differ by less than this share lie on one line


class Curve(NamedTuple):
    """A convex cost curve: a + slope·T + b·T^−k + Σ jump·max(0, T − kink).

    If it is `exponential`, b·exp(−k·T) takes the place of b·T^−k.
    """

    a: float
    slope: float = 0.0
    b: float = 0.0
    k: float = 1.0
    exponential: bool = False
    kinks: tuple[tuple[float, float], ...] = ()


class Piece(NamedTuple):
    """A piece is a range of tolerances that one process makes at one convex cost.

    T may be first, first + step, … last; or anything between them if the step is 0.
    """

    offer: Offer
    curve: Curve
    first: float
    last: float
    step: float
    least: float
    """With `most`, the range before rounding."""
    most: float
    grain: float = 0.0
    """Under shop numbers, what the link's nominal or free field is then a multiple of."""


Menu = tuple[Piece, ...]
"""All the pieces of one link."""


def _find_grid(links: Sequence[ResolvedLink], resolution: float) -> tuple[float, float]:
    """Return the step and offset of the tolerances that put the deviations on the resolution."""
    link = next((link for link in links if link.is_symmetric), links[0])
    step = link.width_step(resolution)
    if not step or link.free:
        return step, 0.0
    offset = (link.anchor if link.above == 0 else -link.anchor / link.above) % step
    return step, offset if _CLOSE < offset / step < 1 - _CLOSE else 0.0


def build_menu(links: Sequence[ResolvedLink], resolution: float) -> Menu:
    """Build the menu that a link shares with its `same_as` links. The leader must come first.

    The menu is empty if rounding leaves no tolerance within the process limits.
    """
    link = links[0]
    if link.fixed and link.written is not None:
        pieces = list(_offer_written_width(link, link.written))
    else:
        step, offset = _find_grid(links, resolution)
        pieces = []
        for offer in link.offers:
            rounded = list(_split_offer(link, offer, step, offset, resolution))
            pieces += [*rounded, *_offer_drawn_width(link, offer, rounded)]
    if link.numbers is None:
        return tuple(pieces)
    return tuple(
        piece._replace(grain=compute_position_step(link, piece.offer, piece.first, resolution))
        for piece in pieces
    )


def _offer_drawn_width(link: ResolvedLink, offer: Offer, rounded: list[Piece]) -> Iterator[Piece]:
    """Yield a piece for the drawing's own width, unless a rounded one is as cheap and no wider."""
    if link.drawn and link.drawn >= offer.tightest * (1 - _CLOSE):
        held = min(link.drawn, offer.loosest)
        if not any(_offers_width(piece, held) for piece in rounded):
            width = link.drawn
            yield Piece(offer, Curve(offer.cost.at(held)), width, width, 0.0, width, width)


def _offers_width(piece: Piece, width: float) -> bool:
    steps = (width - piece.first) / piece.step if piece.step else 0.0
    inside = piece.first * (1 - _CLOSE) <= width <= piece.last * (1 + _CLOSE)
    return inside and abs(steps - round(steps)) < _ON_GRID


def _split_offer(
    link: ResolvedLink, offer: Offer, step: float, offset: float, resolution: float
) -> Iterator[Piece]:
    """Yield the pieces of one process, on the grid offset + step·(a whole number)."""
    is_listed = isinstance(offer.cost, StepsCost) and link.widths is None
    widths = None if is_listed else list_allowed_widths(link, offer, resolution)
    for curve, least, most in _split_into_convex(offer):
        if widths is not None:
            inside = (w for w in widths if least * (1 - _CLOSE) <= w <= most * (1 + _CLOSE))
            yield from (Piece(offer, curve, w, w, 0.0, least, most) for w in inside)
        elif not step or is_listed or offer.tightest == offer.loosest:
            # A listed width is taken as it is, as js7 is: ± half, even of an odd width.
            yield Piece(offer, curve, least, most, 0.0, least, most)
        else:
            # In shop numbers, a new piece starts wherever the nominal must become rounder.
            changes = list_step_changes(link, least, most, resolution)
            highs = [*(width - step / 4 for width in changes), most]
            for low, high in zip([least, *changes], highs, strict=True):
                first = max(math.ceil((low - offset) / step - _CLOSE), 0 if offset else 1)
                last = high if math.isinf(high) else math.floor((high - offset) / step + _CLOSE)
                if first <= last:
                    ends = offset + first * step, offset + last * step
                    yield Piece(offer, curve, *ends, step, least, most)


def list_links_without_widths(network: Network) -> list[str]:
    """List the links for which rounding leaves no tolerance within the process limits."""
    groups = defaultdict(list)
    for link in sorted(network.links.values(), key=lambda link: link.leader != link.name):
        groups[link.leader].append(link)
    return [
        name
        for name, links in groups.items()
        if links[0].offers and not build_menu(links, network.resolution)
    ]


def _offer_written_width(link: ResolvedLink, tolerance: float) -> Iterator[Piece]:
    """Yield a piece for each process that holds a written tolerance, so the cheapest is chosen."""
    for offer in find_able_offers(link.offers, tolerance):
        curve = Curve(offer.cost.at(tolerance))
        yield Piece(offer, curve, tolerance, tolerance, 0.0, tolerance, tolerance)


def _split_into_convex(offer: Offer) -> Iterator[tuple[Curve, float, float]]:
    """Split a process's cost into convex curves, each with its least and its greatest T."""
    cost, least, most = offer.cost, offer.tightest, offer.loosest
    if isinstance(cost, PowerCost):
        yield Curve(cost.a, 0.0, cost.b, cost.k), least, most
    elif isinstance(cost, ExponentialCost):
        yield Curve(cost.a, 0.0, cost.b, cost.m, exponential=True), least, most
    elif isinstance(cost, LinearCost):
        yield Curve(cost.a, -cost.b), least, most
    elif isinstance(cost, StepsCost):
        yield from ((Curve(price), t, t) for t, price in cost.points if least <= t <= most)
    elif isinstance(cost, TableCost):
        if least == most:
            yield Curve(cost.at(least)), least, most
        else:
            corners = [least, *(t for t, _ in cost.points if least < t < most), most]
            yield from _split_table([(t, cost.at(t)) for t in corners])
    else:
        assert_never(cost)


def _split_table(points: list[tuple[float, float]]) -> Iterator[tuple[Curve, float, float]]:
    """Split a table of costs into convex curves. A new one starts wherever it bends downwards."""
    curve, start, previous = None, points[0][0], 0.0
    for (left, left_cost), (right, right_cost) in pairwise(points):
        slope = (right_cost - left_cost) / (right - left)
        if curve is not None and slope < previous - _STRAIGHT * abs(previous):
            yield curve, start, left
            curve = None
        if curve is None:
            curve, start = Curve(left_cost - slope * left, slope), left
        elif slope > previous:
            curve = curve._replace(kinks=(*curve.kinks, (left, slope - previous)))
        previous = slope
    if curve is not None:
        yield curve, start, points[-1][0]
