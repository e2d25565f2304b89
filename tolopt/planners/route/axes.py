"""The tree of axes. Each edge is an eccentricity in a random direction."""

import math
from dataclasses import dataclass, field

from tolopt.planners.draft import Terms, added


@dataclass(frozen=True, eq=False)
class Axis:
    name: str = ""
    parent: "Axis | None" = None
    eccentricity: float = 0.0
    runouts: Terms = field(default_factory=dict)
    """The shares of runout links that add to it. Each such link is ±T/2: an eccentricity."""

    def lineage(self) -> list["Axis"]:
        axes = [self]
        while axes[-1].parent is not None:
            axes.append(axes[-1].parent)
        return axes


def path(one: Axis, other: Axis) -> list[Axis]:
    """The edges between two axes, each named by the axis at its far end."""
    up, down = one.lineage(), other.lineage()
    shared = set(up) & set(down)
    return [axis for axis in (*up, *down) if axis not in shared]


def offset(one: Axis, other: Axis, *errors: float) -> tuple[float, Terms]:
    """The root sum of squares of the path and of more errors; and the runout links on the path."""
    edges = path(one, other)
    known = math.hypot(*errors, *(edge.eccentricity for edge in edges))
    return known, added(*((1.0, edge.runouts) for edge in edges))
