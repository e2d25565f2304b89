"""The sizes that costing needs, in mm, from the drawing and `between`."""

import math
from dataclasses import dataclass

from tolopt.kinds.route.costing.times import Travel
from tolopt.kinds.route.geometry import Geometry
from tolopt.kinds.route.inputs import Round, Route
from tolopt.util.errors import InputError, refusal


def missing(what: str, cure: str, *path: str | int) -> InputError:
    return refusal(f"`costing` needs {what}. {cure}.", *path)


@dataclass(frozen=True)
class Shape:
    """Its faults carry their whole place in the file."""

    route: Route
    geometry: Geometry
    scale: float

    def round(self, name: str) -> tuple[int, Round]:
        return next(pair for pair in enumerate(self.route.diameters) if pair[1].name == name)

    def diameter(self, name: str) -> float:
        if (size := self.geometry.diameters.get(name, 0.0)) <= 0:
            cure = f"Add {{diameter: {name}, dim: …}} to the drawing"
            raise missing(f"the size of {name}", cure, "diameters", self.round(name)[0])
        return size * self.scale

    def span(self, name: str) -> tuple[float, float]:
        index, surface = self.round(name)
        if surface.between is None:
            cure = "Add `length`" if surface.at else "Add `between: [FACE, FACE]`"
            raise missing(f"the length of {name}", cure, "diameters", index)
        left, right = sorted(self.place(face) for face in surface.between)
        return left, right

    def length(self, name: str) -> float:
        if written := self.round(name)[1].length:
            return written * self.scale
        left, right = self.span(name)
        return right - left

    def place(self, face: str) -> float:
        if face not in self.geometry.places:
            cure = "Tie it to the other faces with a drawing size that has two limits"
            raise missing(f"the place of the face {face}", cure, "faces", self._index(face))
        return self.geometry.places[face] * self.scale

    def _index(self, face: str) -> int:
        return next(index for index, own in enumerate(self.route.faces) if own.name == face)

    def face(self, name: str, blank: float = 0.0) -> tuple[Travel, float]:
        """The way across it, and its area. `blank` is a diameter that an end face still has."""
        if size := self.route.faces[self._index(name)].size:
            width, length = sorted(side * self.scale for side in size)
            return Travel(length, width, (length, width)), length * width
        outers, bores = (
            sorted(
                self.diameter(surface.name)
                for surface in self.route.diameters
                if surface.side == side and name in (surface.between or ())
            )
            for side in ("outer", "bore")
        )
        if not outers and not bores:
            cure = "Give its diameters `between`, or the face `size: [LENGTH, WIDTH]`"
            raise missing(f"the size of the face {name}", cure, "faces", self._index(name))
        if len(outers) == 1:
            inner, outer = max(bores, default=0.0), max(outers[0], blank)
        else:
            inner, outer = [0.0, *(outers or bores)][-2:]
        travel = Travel((outer + inner) / 2, (outer - inner) / 2, (outer, outer))
        return travel, math.pi / 4 * (outer**2 - inner**2)
