"""Shop numbers: which widths are round, and how round a nominal must be for its width.

Nobody rough-turns to Ø31.802 0/−0.39. A size is written to 0.1 where T is 0.2 or more, to 0.01
where it is 0.02 or more, and so on.
"""

import math
from collections.abc import Mapping
from dataclasses import replace
from functools import cache

from tolopt.resolve.network import Dimension, Network, Numbers, Offer
from tolopt.schema.values import MILLIMETRES
from tolopt.util.text import clean

ROUND = (1, 1.5, 2, 2.5, 3, 4, 5, 6, 8)
ANY_NOMINAL = 99
COARSEST_STEP = {"mm": 0.1, "in": 0.01, "um": 100.0}
_DECADES = 7  # of round widths above the resolution


def with_shop_numbers(network: Network) -> Network:
    """A size that a chain gives outright may have that chain's width, and its field's place."""
    given: dict[str, tuple[float, ...]] = {}
    for chain in network.chains.values():
        if len(chain.terms) == 1 and chain.function is None and math.isfinite(chain.allowed_spread):
            ((name, xi),) = chain.terms.items()
            leader, limit = (
                network.links[name].leader,
                max(abs(chain.max or 0.0), chain.allowed_spread),
            )
            if xi:
                given[leader] = (
                    *given.get(leader, ()),
                    clean(chain.allowed_spread / abs(xi), limit),
                )
    coarsest = COARSEST_STEP.get(network.problem.unit, math.inf)

    def numbers(link: Dimension) -> Numbers:
        widths = given.get(link.leader, ())
        return Numbers(coarsest, ANY_NOMINAL if widths and link.free else 0, True, widths)

    links = {name: link._replace(numbers=numbers(link)) for name, link in network.links.items()}
    return replace(network, links=links, resolution=network.resolution or _fine_enough(network))


def _fine_enough(network: Network) -> float:
    """Round numbers need a grid to lie on, where the file has none."""
    rooms = (chain.allowed_spread for chain in network.chains.values())
    least = min((room for room in rooms if 0 < room < math.inf), default=1.0)
    return float(f"1e{math.floor(math.log10(least)) - 4}")


def eased(network: Network, by_leader: Mapping[str, tuple[int, bool]]) -> Network:
    """With these links' `finer` and `round_widths`."""
    return network.with_links(
        *(
            link._replace(
                numbers=link.numbers._replace(
                    finer=max(finer, link.numbers.finer), round_widths=round_widths
                )
            )
            for link in network.links.values()
            if link.numbers and link.leader in by_leader
            for finer, round_widths in [by_leader[link.leader]]
        )
    )


def listed_widths(link: Dimension, offer: Offer, resolution: float) -> tuple[float, ...] | None:
    """The only widths that the link may have from this offer, if there is such a list."""
    if link.widths is not None:
        return offer.widths or link.widths
    is_rounded = link.numbers and link.numbers.round_widths and resolution
    if not (link.numbers and is_rounded) or offer.tightest == offer.loosest:
        return None
    # A symmetric field is read as ± half its width, so that half must be the round number.
    halved = link.is_symmetric or link.free
    step = resolution * link.grain * math.lcm(link.bands, 2 if halved else 1)
    rounds = _round_widths(step, 2 if halved else 1)
    grades = offer.widths if offer.widths and not link.is_symmetric and link.bands == 1 else ()
    if not all(_is_multiple(width, step / 10) for width in grades):  # as in inches
        grades = tuple(clean(math.floor(width / step) * step) for width in grades if width >= step)
    least, most = offer.tightest * (1 - 1e-9), offer.loosest * (1 + 1e-9)
    given = link.numbers.given if link.bands == 1 else ()
    return tuple(sorted({w for w in (*rounds, *grades, *given) if least <= w <= most})) or None


@cache
def _round_widths(step: float, factor: int) -> tuple[float, ...]:
    first = math.floor(math.log10(step)) - 1
    widths = (
        clean(factor * n * 10.0**power) for power in range(first, first + _DECADES) for n in ROUND
    )
    return tuple(width for width in widths if _is_multiple(width, step))


def position_step(link: Dimension, offer: Offer | None, width: float, resolution: float) -> float:
    """What the link's solved nominal or free field is a multiple of, at this width."""
    finest = resolution * link.grain
    if link.numbers is None or not width or not finest:
        return finest
    warranted = min(10.0 ** math.floor(math.log10(width / 2) + 1e-9), link.numbers.coarsest)
    tool = offer.tool_step if offer and not link.numbers.finer else 0.0
    step = clean(max(warranted / 10.0**link.numbers.finer, tool))
    step = step / 2 if link.free else step  # so that ±0.015 or ±0.25 can be written
    return step if _is_multiple(step, finest) else finest


def step_changes(link: Dimension, least: float, most: float, resolution: float) -> list[float]:
    """The widths in this range from which on the position's step may be coarser."""
    if link.numbers is None or not resolution:
        return []
    first = math.floor(math.log10(resolution))
    widths = (clean(2 * 10.0**power) for power in range(first, first + _DECADES))
    return [w for w in widths if least < w <= most and w <= 2 * link.numbers.coarsest * (1 + 1e-9)]


def tool_step(process: str, size: float, unit: str) -> float:
    """Assumed for metric tools: a shop's own list goes under the process's `sizes`."""
    if unit not in ("mm", "um"):
        return 0.0
    in_mm = size * MILLIMETRES[unit]
    steps = {"reaming": 0.05, "core-drilling": 0.1}
    steps["drilling"] = 0.1 if in_mm <= 10 else 0.5 if in_mm <= 50 else 1.0
    return next((step for word, step in steps.items() if word in process), 0.0) / MILLIMETRES[unit]


def _is_multiple(value: float, step: float) -> bool:
    return value >= step * (1 - 1e-9) and abs(value / step - round(value / step)) < 1e-6
