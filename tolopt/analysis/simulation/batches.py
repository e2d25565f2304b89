"""One batch of random parts: every link's size in each part, and offsets in random directions."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple, Protocol

import numpy as np

from tolopt.analysis.simulation.laws import LAWS
from tolopt.analysis.verdict import Verdict
from tolopt.resolve.radial import compute_radial_variance
from tolopt.resolve.risk_rules import has_bounded_law
from tolopt.resolve.squareness import name_squareness_chain
from tolopt.util.matrix import Floats, Mask

Vectors = Any
"""An offset in a plane for each part, as an array of complex numbers."""


class Measurement(NamedTuple):
    """What an inspector finds for one chain, in each part of a batch."""

    least: Floats
    """The least value all round the part."""
    most: Floats
    is_sound: Mask | bool = True
    """False for a part that is a reject whatever its values, such as one that no shim fits."""
    is_final: bool = False
    """True if `is_sound` is the whole verdict, and the chain's limits need not be applied."""


class Inspector(Protocol):
    """Measures the chains whose value is more than a function of the links' sizes."""

    def inspect(self, batch: "Batch") -> Mapping[str, Measurement]:
        """Measure the batch, and return the measurements by the name of each chain."""


class Links:
    """How each link scatters, in the arrays that a batch is drawn from.

    The links are sorted by their law, so that each law is drawn in one call. A `worst_case` link
    is not drawn: it stays in the middle of its field, and each chain moves it to its worse end.
    """

    def __init__(self, verdict: Verdict) -> None:
        self.verdict = verdict
        links = sorted(verdict.network.links.values(), key=lambda own: (own.distribution, own.name))
        self.row = {link.name: row for row, link in enumerate(links)}
        self.counts = {law: sum(link.distribution == law for link in links) for law in LAWS}
        sizes = np.array([verdict.sizes[link.name][:3] for link in links], dtype=float)
        nominal, upper, lower = np.nan_to_num(sizes.reshape(-1, 3)).T
        is_drawn = np.array([not link.worst_case for link in links])
        self.half = (upper - lower) / 2
        self.middle = nominal + lower + self.half
        self.mean = self.middle + self.half * is_drawn * [link.skew for link in links]
        self.sigma = self.half * is_drawn * np.sqrt([link.variance for link in links])
        raw = np.array([LAWS[link.distribution][1:] for link in links]).reshape(-1, 2)
        self.raw_mean, self.scale = raw[:, 0], self.sigma / raw[:, 1]

    def draw(self, rng: "np.random.Generator", count: int) -> "Batch":
        """Make a batch of `count` random parts, with each link drawn by its own law."""
        blocks = [LAWS[law][0](rng, (rows, count)) for law, rows in self.counts.items() if rows]
        return Batch(self, rng, count, blocks[0] if len(blocks) == 1 else np.vstack(blocks))


@dataclass
class Batch:
    """Some parts, made to the printed sizes."""

    links: Links
    rng: "np.random.Generator"
    count: int
    raw: Floats
    """For each link and part, a draw from the link's law in its standard form."""
    _offsets: dict[str, Vectors] = field(default_factory=dict)

    def size(self, name: str) -> Floats:
        """The link's size in each part.

        If the runout of its faces takes up some of its field, this is the size on the axis, which
        the shop holds within the rest of the field.
        """
        links, row = self.links, self.links.row[name]
        size = links.mean[row] + links.scale[row] * (self.raw[row] - links.raw_mean[row])
        link = links.verdict.network.links[name]
        if not link.face_runout or not (width := 2 * links.half[row]):
            return size
        left = width - link.face_runout
        if failing := links.verdict.network.chains.get(name_squareness_chain(name)):
            left = failing.min or width  # the process cannot hold what is left
        return links.middle[row] + (size - links.middle[row]) * left / width

    def limits(self, name: str) -> tuple[float, float]:
        """The link's printed limits."""
        row = self.links.row[name]
        middle, half = self.links.middle[row], self.links.half[row]
        return float(middle - half), float(middle + half)

    def offset(self, name: str) -> Vectors:
        """The link as an offset within a circle whose diameter is its tolerance."""
        if name not in self._offsets:
            link = self.links.verdict.network.links[name]
            radius = float(self.links.half[self.links.row[name]])
            if link.worst_case:
                self._offsets[name] = self.error(radius, "constant")
            elif has_bounded_law(link):
                self._offsets[name] = self.error(radius, link.distribution)
            else:
                self._offsets[name] = self.error(
                    3 * radius * math.sqrt(compute_radial_variance(link))
                )
        return self._offsets[name]

    def error(self, stated: float, law: str = "normal") -> Vectors:
        """A new offset in a random direction. `law` is that of its size, up to the stated value.

        Under the normal law, the stated value is three standard deviations along any one line.
        """
        rng, count = self.rng, self.count
        if not stated:
            return np.zeros(count, dtype=complex)
        if law == "normal":
            return stated / 3 * (rng.standard_normal(count) + 1j * rng.standard_normal(count))
        sizes = np.full(count, stated)
        if law == "uniform":
            sizes *= rng.random(count)
        elif law == "triangular":
            sizes *= (rng.random(count) + rng.random(count)) / 2
        return sizes * np.exp(2j * np.pi * rng.random(count))
