"""The rules of `numbers: shop`: which tolerances are round, and how round a nominal must be.

Nobody rough-turns to Ø31.802 0/−0.39. A size is written to 0.1 where T is 0.2 or more, to 0.01
where it is 0.02 or more, and so on.
"""

import math
from collections.abc import Mapping
from dataclasses import replace
from functools import cache

from tolopt.resolve.network import Network, Numbers, Offer, ResolvedLink
from tolopt.schema.values import MILLIMETRES
from tolopt.util.text import drop_float_error

_ROUND_MANTISSAS = (1, 1.5, 2, 2.5, 3, 4, 5, 6, 8)
"""A round tolerance is one of these times a power of ten."""
ANY_NOMINAL = 99
"""A value for `Numbers.finer` so large that a nominal is rounded only to the resolution."""
COARSEST_STEP = {"mm": 0.1, "in": 0.01, "um": 100.0}
"""For each unit, the largest step that a nominal is rounded to."""
_DECADES = 7  # of round widths above the resolution
_RELATIVE_ERROR = 1e-9  # lets a tolerance that equals a limit but for float error count as equal
_STEP_ERROR = 1e-6  # in steps; more than the above, as a value may be very many steps long


def apply_shop_numbers(network: Network) -> Network:
    """Return the network with the rules of shop numbers on every link.

    If a chain is a single link, such as 20 ±0.035, that link may use the chain's whole tolerance
    although it is not round. If its field is free, it may also lie just where the chain puts it.
    """
    given = _find_given_widths(network)
    coarsest = COARSEST_STEP.get(network.problem.unit, math.inf)
    links = {}
    for name, link in network.links.items():
        widths = given.get(link.leader, ())
        finer = ANY_NOMINAL if widths and link.free else 0
        numbers = Numbers(coarsest=coarsest, finer=finer, round_widths=True, given=widths)
        links[name] = link._replace(numbers=numbers)
    resolution = network.resolution or _choose_fine_resolution(network)
    return replace(network, links=links, resolution=resolution)


def _find_given_widths(network: Network) -> dict[str, tuple[float, ...]]:
    """Return, by leader, the tolerances that chains of a single link give outright."""
    given: dict[str, tuple[float, ...]] = {}
    for chain in network.chains.values():
        is_single_link = len(chain.terms) == 1 and chain.function is None
        if not is_single_link or not math.isfinite(chain.allowed_spread):
            continue
        ((name, xi),) = chain.terms.items()
        if xi:
            leader = network.links[name].leader
            magnitude = max(abs(chain.max or 0.0), chain.allowed_spread)
            width = drop_float_error(chain.allowed_spread / abs(xi), magnitude)
            given[leader] = (*given.get(leader, ()), width)
    return given


def _choose_fine_resolution(network: Network) -> float:
    """Return a resolution four decimal places finer than the narrowest chain.

    Round numbers need a grid to lie on, even where the file asks for no rounding.
    """
    rooms = (chain.allowed_spread for chain in network.chains.values())
    least = min((room for room in rooms if 0 < room < math.inf), default=1.0)
    return float(f"1e{math.floor(math.log10(least)) - 4}")


def relax_shop_numbers(network: Network, by_leader: Mapping[str, tuple[int, bool]]) -> Network:
    """Return the network with the shop numbers of some links relaxed.

    `by_leader` gives a leader's new `finer` and `round_widths`. `finer` is never lowered.
    """
    links = []
    for link in network.links.values():
        if link.numbers and link.leader in by_leader:
            finer, round_widths = by_leader[link.leader]
            finer = max(finer, link.numbers.finer)
            numbers = link.numbers._replace(finer=finer, round_widths=round_widths)
            links.append(link._replace(numbers=numbers))
    return network.with_links(*links)


def list_allowed_widths(
    link: ResolvedLink, offer: Offer, resolution: float
) -> tuple[float, ...] | None:
    """Return the only tolerances that the link may have from this offer, or None if not listed.

    Under `grades` they are the ISO grades. Under shop numbers they are the round tolerances, any
    ISO grades of the offer, and those that the drawing gives, as far as the offer holds them.
    """
    if link.widths is not None:
        return offer.widths or link.widths
    numbers = link.numbers
    if not (numbers and numbers.round_widths and resolution) or offer.tightest == offer.loosest:
        return None
    # A symmetric field is read as ± half its width, so that half must be the round number.
    halves = 2 if link.is_symmetric or link.free else 1
    step = resolution * link.grain * math.lcm(link.bands, halves)
    rounds = _list_round_widths(step, halves)
    grades = offer.widths if offer.widths and not link.is_symmetric and link.bands == 1 else ()
    if not all(_is_multiple(width, step / 10) for width in grades):  # as in inches
        grades = tuple(
            drop_float_error(math.floor(width / step) * step) for width in grades if width >= step
        )
    given = numbers.given if link.bands == 1 else ()
    least, most = offer.tightest * (1 - _RELATIVE_ERROR), offer.loosest * (1 + _RELATIVE_ERROR)
    held = {width for width in (*rounds, *grades, *given) if least <= width <= most}
    return tuple(sorted(held)) or None


@cache
def _list_round_widths(step: float, factor: int) -> tuple[float, ...]:
    """Return the tolerances that are `factor` times a round number, and a multiple of the step."""
    first = math.floor(math.log10(step)) - 1
    widths = (
        drop_float_error(factor * mantissa * 10.0**power)
        for power in range(first, first + _DECADES)
        for mantissa in _ROUND_MANTISSAS
    )
    return tuple(width for width in widths if _is_multiple(width, step))


def compute_position_step(
    link: ResolvedLink, offer: Offer | None, width: float, resolution: float
) -> float:
    """Return the step to which the link's solved nominal or free field is rounded.

    Under shop numbers, the step grows with the tolerance `width`, and follows the sizes of the
    offer's tools. It is 0 if there is no rounding.
    """
    finest = resolution * link.grain
    if link.numbers is None or not width or not finest:
        return finest
    warranted = min(
        10.0 ** math.floor(math.log10(width / 2) + _RELATIVE_ERROR), link.numbers.coarsest
    )
    tool = offer.tool_step if offer and not link.numbers.finer else 0.0
    step = drop_float_error(max(warranted / 10.0**link.numbers.finer, tool))
    if link.free:
        step = step / 2  # so that ±0.015 or ±0.25 can be written
    return step if _is_multiple(step, finest) else finest


def list_step_changes(
    link: ResolvedLink, least: float, most: float, resolution: float
) -> list[float]:
    """Return the tolerances in (least, most] at which the step of the nominal may get coarser."""
    if link.numbers is None or not resolution:
        return []
    first = math.floor(math.log10(resolution))
    widths = (drop_float_error(2 * 10.0**power) for power in range(first, first + _DECADES))
    last_change = 2 * link.numbers.coarsest * (1 + _RELATIVE_ERROR)
    return [width for width in widths if least < width <= most and width <= last_change]


def estimate_tool_step(process: str, size: float, unit: str) -> float:
    """Return the step between the diameters of a process's drills or reamers, or 0 if none.

    The steps are assumed, and for metric tools only. A shop's own list goes under the process's
    `sizes`.
    """
    if unit not in ("mm", "um"):
        return 0.0
    in_mm = size * MILLIMETRES[unit]
    steps = {"reaming": 0.05, "core-drilling": 0.1}
    if in_mm <= 10:
        steps["drilling"] = 0.1
    elif in_mm <= 50:
        steps["drilling"] = 0.5
    else:
        steps["drilling"] = 1.0
    return next((step for word, step in steps.items() if word in process), 0.0) / MILLIMETRES[unit]


def _is_multiple(value: float, step: float) -> bool:
    """Return whether the value is one or more whole steps, but for float error."""
    if value < step * (1 - _RELATIVE_ERROR):
        return False
    return abs(value / step - round(value / step)) < _STEP_ERROR
