"""The verdict on base against part accuracy: what the layer's tolerance leaves for the base."""

import math
from dataclasses import dataclass

from tolopt.analysis.stackup import Stack
from tolopt.resolve.network import Network, Size
from tolopt.util.text import number

BASE_LINKS = ("base", "base.runout")


@dataclass(frozen=True)
class Verdict:
    """Tolerance and runout together, on the radius: their sum, or their root sum of squares."""

    band: float
    part: float
    needed: float
    """The spread that the part and the swelling alone give the layer."""
    left: float
    """For the base."""
    base: float
    """The least that the base's processes hold economically."""

    @property
    def code(self) -> str:
        float_error = 1e-9 * self.band
        if self.needed >= self.band - float_error:
            return "cannot be made"
        if self.left < self.base - float_error:
            return "change the coating or the requirements"
        if abs(self.left - self.part) <= float_error:
            return "equal accuracy"
        return "the base must be finer" if self.left < self.part else "the base may be coarser"

    @property
    def text(self) -> str:
        band, part, left, base = (
            number(x, 4) for x in (self.band, self.part, self.left, self.base)
        )
        if self.code == "cannot be made":
            over = number(max(self.needed - self.band, 0.0), 4)
            return (
                "Cannot be made: the part as drawn, with any swelling, takes "
                f"{number(self.needed, 4)} "
                f"of the layer's tolerance of {band} ({over} over), leaving nothing for the base"
            )
        if self.code == "change the coating or the requirements":
            return (
                f"Change the coating or the requirements: {left} is left for the base, but its "
                f"processes hold only {base}, which is {number(self.base - self.left, 4)} too much"
            )
        words = {
            "equal accuracy": "The base must be as accurate as the part",
            "the base must be finer": "The base must be finer than the part",
            "the base may be coarser": "The base may be coarser than the part",
        }[self.code]
        return f"{words}: {left} is left for it, against the part's {part}"


def verdict_of(network: Network, part: dict[str, float]) -> Verdict:
    """`part` gives the drawing's widths for the last cut and its runout."""
    local = network.only(["layer"])
    chain, stack = local.chains["layer"], Stack(local)

    def spread(widths: dict[str, float]) -> float:
        sizes = {name: Size(0.0, widths.get(name, 0.0), 0.0, None) for name in local.links}
        return float(stack.of(sizes).spread[0])

    finest = {
        name: link.written or 0.0 if link.fixed else min(offer.tightest for offer in link.offers)
        for name, link in local.links.items()
    }
    band, needed = chain.allowed_spread, spread(part | {"swelling": finest.get("swelling", 0.0)})
    # What one unit of the base's radial tolerance adds: t·λ, or 1 in the worst case.
    unit = spread({"base": 2.0})
    left = band - needed if chain.t is None else math.sqrt(max(band**2 - needed**2, 0.0))
    base = spread({name: finest.get(name, 0.0) for name in BASE_LINKS})
    return Verdict(band, spread(part) / unit, needed, max(left, 0.0) / unit, base / unit)
