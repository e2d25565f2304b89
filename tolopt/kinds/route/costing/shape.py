"""Look up the sizes that costing needs, in mm, from the drawing and each diameter's `between`."""

import math
from dataclasses import dataclass

from tolopt.kinds.route.costing.times import Travel
from tolopt.kinds.route.geometry import Geometry
from tolopt.kinds.route.inputs import Round, Route
from tolopt.util.errors import InputError, make_refusal


def make_missing_error(what: str, cure: str, *path: str | int) -> InputError:
    """Return the error that says what `costing` lacks and how to add it, at `path` in the file."""
    return make_refusal(f"`costing` needs {what}. {cure}.", *path)


@dataclass(frozen=True)
class Shape:
    """The shape is the finished part's geometry in mm, for timing cuts and weighing the blank.

    Its methods raise InputError if the file does not give a size. Such a fault carries its whole
    path in the file, so the caller must not prefix one.
    """

    route: Route
    geometry: Geometry
    scale: float
    """The millimetres in one unit of the file."""

    def _find_round(self, name: str) -> tuple[int, Round]:
        """Return a round surface's index under `diameters`, and its entry."""
        return next(pair for pair in enumerate(self.route.diameters) if pair[1].name == name)

    def get_diameter(self, name: str) -> float:
        """Return the finished size of a diameter."""
        size = self.geometry.diameters.get(name, 0.0)
        if size <= 0:
            index, _ = self._find_round(name)
            cure = f"Add {{diameter: {name}, dim: …}} to the drawing"
            raise make_missing_error(f"the size of {name}", cure, "diameters", index)
        return size * self.scale

    def get_ends(self, name: str) -> tuple[float, float]:
        """Return the positions of a diameter's left and right end."""
        index, surface = self._find_round(name)
        if surface.between is None:
            cure = "Add `length`" if surface.at else "Add `between: [FACE, FACE]`"
            raise make_missing_error(f"the length of {name}", cure, "diameters", index)
        left, right = sorted(self.get_position(face) for face in surface.between)
        return left, right

    def get_length(self, name: str) -> float:
        """Return a diameter's written `length`, or else the distance between its ends."""
        _, surface = self._find_round(name)
        if surface.length:
            return surface.length * self.scale
        left, right = self.get_ends(name)
        return right - left

    def get_position(self, face: str) -> float:
        """Return where a face lies along the finished part."""
        if face not in self.geometry.places:
            cure = "Tie it to the other faces with a drawing size that has two limits"
            raise make_missing_error(
                f"the place of the face {face}", cure, "faces", self._find_face(face)
            )
        return self.geometry.places[face] * self.scale

    def _find_face(self, name: str) -> int:
        return next(index for index, face in enumerate(self.route.faces) if face.name == name)

    def _list_diameters_at(self, face: str, side: str) -> list[float]:
        """Return the sizes of the diameters on one side that end at a face, the smallest first."""
        return sorted(
            self.get_diameter(surface.name)
            for surface in self.route.diameters
            if surface.side == side and face in (surface.between or ())
        )

    def measure_face(self, name: str, blank_diameter: float = 0.0) -> tuple[Travel, float]:
        """Return a tool's travel across a face, and the face's area.

        `blank_diameter` is the diameter that an end face still has before the outside is turned.
        """
        index = self._find_face(name)
        if size := self.route.faces[index].size:
            width, length = sorted(side * self.scale for side in size)
            return Travel(length, width, area=(length, width)), length * width
        outers, bores = (
            self._list_diameters_at(name, "outer"),
            self._list_diameters_at(name, "bore"),
        )
        if not outers and not bores:
            cure = "Give its diameters `between`, or the face `size: [LENGTH, WIDTH]`"
            raise make_missing_error(f"the size of the face {name}", cure, "faces", index)
        if len(outers) == 1:  # an end of the part
            inner, outer = max(bores, default=0.0), max(outers[0], blank_diameter)
        else:  # a shoulder between two diameters, or the bottom of a bore
            inner, outer = [0.0, *(outers or bores)][-2:]
        travel = Travel((outer + inner) / 2, (outer - inner) / 2, area=(outer, outer))
        return travel, math.pi / 4 * (outer**2 - inner**2)
