"""Explain a length whose written tolerance is too tight for the runout of its two faces.

Faces that are not square to each other take up some of the tolerance of the length between them.
The process must hold the size itself within the rest.
"""

import math

from tolopt.explain.remedies import STEP_SLACK
from tolopt.resolve.links import place_field
from tolopt.resolve.network import Network, ResolvedChain, ResolvedLink
from tolopt.resolve.squareness import find_unsquare_lengths
from tolopt.schema.result import Clash, Remedy
from tolopt.util.text import drop_float_error, format_number


def find_squareness_clashes(network: Network) -> list[Clash]:
    """Find a clash for each length whose fixed tolerance leaves too little beside its runout."""
    widths = {
        name: link.written or 0.0
        for name, link in network.links.items()
        if link.face_runout and link.fixed
    }
    failing_chains = find_unsquare_lengths(network, widths)
    return [_build_clash(network, name, chain) for name, chain in failing_chains.items()]


def _build_clash(network: Network, name: str, chain: ResolvedChain) -> Clash:
    """Build the clash of one length. The `min` of `chain` is what its process needs, if any."""
    link = network.links[name]
    text = (
        f"{name} cannot be held to {format_number(link.written or 0.0)} while its faces run out by "
        f"{format_number(link.face_runout)}"
    )
    if chain.min:
        text += f", since its process needs {format_number(chain.min)} for the size itself"
    remedies = []
    if not link.free and link.leader == name:
        needed = link.face_runout + (chain.min or 0.0)
        remedies.append(_widen_tolerance(link, needed, network.resolution))
    return Clash(
        chains=[chain.name], links=[name], cause="tolerances", text=text, remedies=remedies
    )


def _widen_tolerance(link: ResolvedLink, needed: float, resolution: float) -> Remedy:
    """Build the remedy that gives a link the `needed` tolerance, rounded up to a whole step."""
    if step := link.width_step(resolution):
        needed = math.ceil(needed / step - STEP_SLACK) * step
    needed = drop_float_error(needed)
    upper, lower = place_field(needed, link.above, link.anchor)
    keys = {"dim": None, "nominal": link.nominal, "tolerance": None, "upper": upper, "lower": lower}
    return Remedy(
        text=f"widen the tolerance of {link.name} to {format_number(needed)}",
        changes={f"links.{link.name}.{key}": value for key, value in keys.items()},
        cost=None,
    )
