"""Gives each size the drawing's whole tolerance where that costs nothing.

A process may hold closer than the drawing asks. Written on the sheet, that closer field would
have inspection reject good parts.
"""

from tolopt.analysis.verdict import Verdict
from tolopt.resolve.network import Network
from tolopt.solver.nonlinear.stand_ins import placed_anew
from tolopt.util.budget import Clock


def opened(network: Network, verdict: Verdict, clock: Clock) -> Verdict:
    """The stocks and sizes before an opened one make room for its wider field."""
    wanted = {
        name: link.drawn
        for name, link in network.links.items()
        if link.drawn
        and link.leader == name
        and not link.fixed
        and verdict.widths[name] < link.drawn * (1 - 1e-9)
    }
    wanted = {name: width for name, width in wanted.items() if _has_room(verdict, name, width)}
    if len(wanted) > 1 and (together := placed_anew(network, verdict, wanted, clock)):
        return together
    for name, width in wanted.items():
        verdict = placed_anew(network, verdict, {name: width}, clock) or verdict
    return verdict


def _has_room(verdict: Verdict, name: str, width: float) -> bool:
    """False if some chain's spread would be too wide, wherever the nominals went."""
    stack, size = verdict.stack, verdict.sizes[name]
    spread = stack.of(verdict.sizes | {name: size._replace(upper=size.lower + width)}).spread
    too_wide = (spread > (stack.max - stack.min) * (1 + 1e-9)) | (
        spread > stack.tolerance * (1 + 1e-9)
    )
    return not too_wide.any()
