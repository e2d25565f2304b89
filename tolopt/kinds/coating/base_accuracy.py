"""Tell how accurate the base must be, compared with the finished part.

The remaining layer lies between the base and the finished surface, so its tolerance must cover
the errors of both. The drawing fixes the part's share, and the rest is left for the base. The
result shows this on the sheet called `verdict`.
"""

import math
from dataclasses import dataclass

from tolopt.analysis.stackup import Stack
from tolopt.resolve.network import Network, ResolvedLink, Size
from tolopt.util.text import format_number

_BASE_LINKS = ("base", "base.runout")
_FLOAT_ERROR = 1e-9  # figures closer than this share of the layer's tolerance count as equal


@dataclass(frozen=True)
class BaseAccuracy:
    """The way in which the layer's tolerance divides between the finished part and the base.

    `part`, `left` and `base` each give a tolerance and a runout together, on the radius: their sum
    in the worst case, and otherwise their root sum of squares.
    """

    band: float
    """The tolerance of the remaining layer."""
    part: float
    """What the drawing allows the finished part."""
    needed: float
    """The spread that the part and the swelling alone give the layer."""
    left: float
    """What is left for the base."""
    base: float
    """The least that the base's processes hold economically."""

    @property
    def code(self) -> str:
        """Which of the five possible cases this is, as a short fixed phrase."""
        float_error = _FLOAT_ERROR * self.band
        if self.needed >= self.band - float_error:
            return "cannot be made"
        if self.left < self.base - float_error:
            return "change the coating or the requirements"
        if abs(self.left - self.part) <= float_error:
            return "equal accuracy"
        return "the base must be finer" if self.left < self.part else "the base may be coarser"

    @property
    def text(self) -> str:
        """The case as a sentence with its figures, without a full stop."""
        band, part, left, base = (
            format_number(figure, 4) for figure in (self.band, self.part, self.left, self.base)
        )
        if self.code == "cannot be made":
            over = format_number(max(self.needed - self.band, 0.0), 4)
            return (
                "Cannot be made: the part as drawn, with any swelling, takes "
                f"{format_number(self.needed, 4)} "
                f"of the layer's tolerance of {band} ({over} over), leaving nothing for the base"
            )
        if self.code == "change the coating or the requirements":
            return (
                f"Change the coating or the requirements: {left} is left for the base, but its "
                f"processes hold only {base}, which is {format_number(self.base - self.left, 4)} "
                "too much"
            )
        words = {
            "equal accuracy": "The base must be as accurate as the part",
            "the base must be finer": "The base must be finer than the part",
            "the base may be coarser": "The base may be coarser than the part",
        }[self.code]
        return f"{words}: {left} is left for it, against the part's {part}"


def compare_base_with_part(network: Network, part_widths: dict[str, float]) -> BaseAccuracy:
    """Divide the tolerance of the network's `layer` chain between the part and the base.

    `part_widths` holds the drawing's tolerances for the links of the last cut and of its runout.
    """
    layer_only = network.only(["layer"])
    chain, stack = layer_only.chains["layer"], Stack(layer_only)

    def find_spread(widths: dict[str, float]) -> float:
        """Return the layer's spread if only these links vary, with these tolerances."""
        sizes = {name: Size(0.0, widths.get(name, 0.0), 0.0, None) for name in layer_only.links}
        return float(stack.of(sizes).spread[0])

    finest = {name: _find_finest_tolerance(link) for name, link in layer_only.links.items()}
    band = chain.allowed_spread
    needed = find_spread(part_widths | {"swelling": finest.get("swelling", 0.0)})
    # The spread from one unit of the base's radial tolerance: t·λ, or 1 in the worst case.
    spread_per_unit = find_spread({"base": 2.0})
    left = band - needed if chain.t is None else math.sqrt(max(band**2 - needed**2, 0.0))
    base = find_spread({name: finest.get(name, 0.0) for name in _BASE_LINKS})
    return BaseAccuracy(
        band=band,
        part=find_spread(part_widths) / spread_per_unit,
        needed=needed,
        left=max(left, 0.0) / spread_per_unit,
        base=base / spread_per_unit,
    )


def _find_finest_tolerance(link: ResolvedLink) -> float:
    if link.fixed:
        return link.written or 0.0
    return min(offer.tightest for offer in link.offers)
