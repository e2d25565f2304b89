"""The surfaces of simulated parts. Every quantity is an array, with an entry for each part.

A point across the axis is a complex number. So is a tilt: it says how far a plane stands proud at
its rim, and in which direction.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from tolopt.analysis.simulation.batches import Vectors
from tolopt.util.matrix import Floats

Extent = tuple[Floats, Floats]
"""The least and the greatest value of something, all the way round each part."""


@dataclass(frozen=True)
class Tilt:
    """A tilt is how far a surface leans out of square, in two terms that add.

    A stated runout is the same on every face, while an angle shows more on a larger one.
    """

    stated: Vectors = 0j
    per_diameter: Vectors = 0j

    def on(self, diameter: float) -> Vectors:
        """Return half of the runout that it gives a face of this diameter."""
        return self.stated + self.per_diameter * diameter

    def __add__(self, other: "Tilt") -> "Tilt":
        return Tilt(self.stated + other.stated, self.per_diameter + other.per_diameter)

    def towards(self, other: "Tilt", share: float) -> "Tilt":
        """Return the tilt that lies this share of the way from this one to the other."""
        return Tilt(
            self.stated + share * (other.stated - self.stated),
            self.per_diameter + share * (other.per_diameter - self.per_diameter),
        )


@dataclass(frozen=True)
class Circle:
    """A diameter, or with no radius a pair of centre holes."""

    radius: Any = 0.0
    axis: Vectors = 0j
    """What a chuck or a mandrel finds."""
    bow: Vectors = 0j
    """How far the worst section lies off that axis."""
    tilt: Tilt = Tilt()
    along: Any = 0.0
    """For a hole across the part, its place along the part."""
    warp: Vectors = 0j
    """The part of its offset that came from heat treatment."""

    @property
    def centre(self) -> Vectors:
        """The centre of its worst section."""
        return self.axis + self.bow + self.along

    def beyond(self, other: "Circle", outward: float) -> Extent:
        """Return the least and the most by which it stands out of the other circle."""
        gap, apart = outward * (self.radius - other.radius), np.abs(self.centre - other.centre)
        return gap - apart, gap + apart


@dataclass(frozen=True)
class Plane:
    """A face, at its place on the axis."""

    place: Any = 0.0
    tilt: Tilt = Tilt()
    warp: Vectors = 0j
    """The part of its tilt that came from heat treatment."""

    def beyond(self, other: "Plane", outward: float, diameter: float) -> Extent:
        """Return the least and the most by which it stands out of the other plane, round this
        diameter.
        """
        gap = outward * (self.place - other.place)
        apart = np.abs(self.tilt.on(diameter) - other.tilt.on(diameter))
        return gap - apart, gap + apart
