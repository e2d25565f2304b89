"""A length cannot be held closer than its two faces are square to each other.

A length holds all round its faces. If they run out by r to each other, only T − r is left for the
size itself, and the process must be able to hold that.
"""

from collections.abc import Mapping
from typing import NamedTuple

from tolopt.resolve.network import Network, Offer, ResolvedChain, make_plain_chain
from tolopt.schema.costs import PowerCost, StepsCost
from tolopt.util.text import drop_float_error, format_number

_CLOSE = 1e-9
# A runout of up to this share of what a process holds is neglected. It raises the rejects from
# 0.27 % to about 0.33 %, which is far less than a process's limit is known to.
_NEGLIGIBLE = 0.05
_GRADE_RATIO = 1.6  # each ISO 286 grade is about this much wider than the one before


class FaceRunout(NamedTuple):
    """The runout of a length's two faces to each other."""

    whole: float = 0.0
    assumed: float = 0.0
    """The part of it that was not stated, but assumed of an ordinary grip."""


def allow_for_runout(offer: Offer, runout: FaceRunout, resolution: float, *, graded: bool) -> Offer:
    """The tolerances that a process can offer for a length whose faces run out by this much.

    A process's economic accuracy is what it holds in an ordinary grip. So a runout that was only
    assumed of such a grip counts against its attainable accuracy instead, if that is known.

    If no tolerance is left in its usual range, the process works at its loosest and costs what it
    does there, and the tolerance on the sheet is wider by the runout.
    """
    finest = min(offer.tightest, offer.attainable or offer.tightest)
    pairs = ((finest, runout.whole), (offer.tightest, runout.whole - runout.assumed))
    needs = [drop_float_error(holds + more) for holds, more in pairs if more > _NEGLIGIBLE * holds]
    if not needs:
        return offer
    attainable = None if offer.attainable is None else drop_float_error(finest + runout.whole)
    offer = offer._replace(attainable=attainable, squarest=max(needs))
    if (tightest := offer.squarest) <= offer.tightest:
        return offer
    offer = offer._replace(tightest=tightest)
    if tightest + 2 * resolution <= _find_widest(offer):
        return offer
    least_range = _GRADE_RATIO * tightest if graded else tightest + 2 * resolution
    cost = PowerCost.model_construct(a=offer.cost.at(_find_widest(offer)))
    return offer._replace(
        cost=cost, loosest=drop_float_error(max(_find_widest(offer) + runout.whole, least_range))
    )


def _find_widest(offer: Offer) -> float:
    if isinstance(offer.cost, StepsCost):
        widths = (width for width, _ in offer.cost.points if width <= offer.loosest)
        return max(widths, default=offer.loosest)
    return offer.loosest


def name_squareness_chain(link: str) -> str:
    """The name of the chain that shows a length to be closer than its faces are square."""
    return f"{link}.squareness"


def find_unsquare_lengths(
    network: Network, widths: Mapping[str, float]
) -> dict[str, ResolvedChain]:
    """For each link whose tolerance leaves too little beside its runout, a chain that fails.

    The chain's value is what is left for the size itself, and its `min` is what the finest of the
    link's processes holds. The network's tables must be read at the sizes in question.
    """
    chains = {}
    for name, width in widths.items():
        link = network.links[name]
        if not link.face_runout:
            continue
        least = min((offer.squarest for offer in link.offers), default=0.0)
        holds = max(drop_float_error(least - link.face_runout, least), 0.0)
        left = drop_float_error(width - link.face_runout, width)
        if left < holds - _CLOSE * width:
            chains[name] = make_plain_chain(name_squareness_chain(name), {name: 0.0})._replace(
                equation=f"T of {name} - face runout {format_number(link.face_runout)}",
                constant=left,
                min=holds,
                aim="none",
            )
    return chains
