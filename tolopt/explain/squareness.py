"""Explains a written length that is closer than its faces are square."""

import math

from tolopt.resolve.links import placed
from tolopt.resolve.network import Network, Requirement
from tolopt.resolve.squareness import unsquare_lengths
from tolopt.schema.result import Clash, Remedy
from tolopt.util.text import clean, number


def squareness_clashes(network: Network) -> list[Clash]:
    """One clash for each length whose kept tolerance leaves too little beside its runout."""
    widths = {
        name: link.written or 0.0
        for name, link in network.links.items()
        if link.face_runout and link.fixed
    }
    return [_clash(network, *pair) for pair in unsquare_lengths(network, widths).items()]


def _clash(network: Network, name: str, chain: Requirement) -> Clash:
    link = network.links[name]
    text = (
        f"{name} cannot be held to {number(link.written or 0.0)} while its faces run out by "
        f"{number(link.face_runout)}"
    )
    if chain.min:
        text += f", since its process needs {number(chain.min)} for the size itself"
    needed, step = link.face_runout + (chain.min or 0.0), link.width_step(network.resolution)
    needed = clean(math.ceil(needed / step - 1e-9) * step if step else needed)
    upper, lower = placed(needed, link.above, link.anchor)
    keys = {"dim": None, "nominal": link.nominal, "tolerance": None, "upper": upper, "lower": lower}
    remedy = Remedy(
        text=f"widen the tolerance of {name} to {number(needed)}",
        changes={f"links.{link.leader}.{key}": value for key, value in keys.items()},
        cost=None,
    )
    remedies = [] if link.free or link.leader != name else [remedy]
    return Clash(
        chains=[chain.name], links=[name], cause="tolerances", text=text, remedies=remedies
    )
