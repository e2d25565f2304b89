"""Widens each solved tolerance to the drawing's whole tolerance, where that costs nothing.

A process may hold closer than the drawing asks. If that closer field were written on the operation
sheet, inspection would reject good parts.
"""

from tolopt.analysis.verdict import Verdict
from tolopt.resolve.network import Network, ResolvedLink
from tolopt.solver.nonlinear.stand_ins import reposition_nominals
from tolopt.util.budget import Clock

_FLOAT_ERROR = 1e-9  # widths that differ by less than this share are the same


def widen_to_drawing(network: Network, verdict: Verdict, clock: Clock) -> Verdict:
    """Return the verdict on the sizes, with as many as possible widened to the drawing's tolerance.

    The nominals are placed again, so that earlier sizes and stocks make room for a wider field.
    """
    widths = {
        name: link.drawn
        for name, link in network.links.items()
        if link.drawn and _is_closer_than_drawn(verdict, link)
        if _has_room(verdict, name, link.drawn)
    }
    if len(widths) > 1:
        all_together = reposition_nominals(network, verdict, widths, clock)
        if all_together:
            return all_together
    for name, width in widths.items():
        verdict = reposition_nominals(network, verdict, {name: width}, clock) or verdict
    return verdict


def _is_closer_than_drawn(verdict: Verdict, link: ResolvedLink) -> bool:
    is_chosen = link.leader == link.name and not link.fixed
    return is_chosen and verdict.widths[link.name] < (link.drawn or 0.0) * (1 - _FLOAT_ERROR)


def _has_room(verdict: Verdict, name: str, width: float) -> bool:
    """Tell whether every chain's spread would still fit its limits with this link so wide."""
    stack, size = verdict.stack, verdict.sizes[name]
    spread = stack.of(verdict.sizes | {name: size._replace(upper=size.lower + width)}).spread
    passes_limits = spread > (stack.max - stack.min) * (1 + _FLOAT_ERROR)
    passes_tolerance = spread > stack.tolerance * (1 + _FLOAT_ERROR)
    return not (passes_limits | passes_tolerance).any()
