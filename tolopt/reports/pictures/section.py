"""Draws a part in section at one stage: its body, and where each surface lies on it.

x runs to the right along the part's axis, and y runs downwards from that axis.
"""

import itertools
import math
from collections.abc import Iterator

from tolopt.reports.pictures.outline import SketchedPart, Slab

Point = tuple[float, float]
Stroke = list[Point]
"""Points that are joined by straight lines, without lifting the pen."""
Extent = tuple[float, float]
"""A vertical stretch, as the y of its top and of its bottom."""

_HATCH_PITCH = 10.0


def draw_circle(x: float, y: float, radius: float) -> Stroke:
    """Return a circle about (x, y) as a closed polygon."""
    corner_count = 8 if radius < 4 else 40
    angles = (math.tau * index / corner_count for index in range(corner_count + 1))
    return [(x + radius * math.cos(angle), y + radius * math.sin(angle)) for angle in angles]


class Section:
    """A cut along the axis of a part, as the part is after the operation on one page."""

    def __init__(self, part: SketchedPart, page: int) -> None:
        self.part = part
        self.slabs = part.cut_into_slabs(page)
        self.radii = part.find_radii(page)
        self.existing = part.find_existing_surfaces(page)
        self.height = max(slab.outer for slab in self.slabs)
        """The largest radius, which is how far the part reaches above and below its axis."""
        self.holes = {
            name: part.places[part.surfaces[name]["left"]]
            for name in part.list_surfaces("hole", "boss")
            if name in self.radii
        }
        """The x of each hole or boss that lies across the part, and so is seen as a circle."""
        self.keyed_surfaces = {
            mark["surface"]
            for mark in part.marks
            if mark["type"] == "keyway" and mark["page"] <= page
        }
        self.to_scale = part.to_scale and all(slab.surfaces[0] for slab in self.slabs)

    def draw_body(self) -> Iterator[tuple[str, Stroke]]:
        """Yield each stroke of the bare part, after the name of the pen that draws it.

        A solid part is not hatched, as on a drawing.
        """
        part = self.part
        is_hollow = any(slab.inner for slab in self.slabs)
        for slab in self.slabs:
            for top, bottom in self._find_walls(slab):
                yield "outline", [(slab.left, top), (slab.right, top)]
                yield "outline", [(slab.left, bottom), (slab.right, bottom)]
                if is_hollow:
                    for stroke in _draw_hatching(slab.left, slab.right, top, bottom):
                        yield "hatching", stroke
        for stroke in self._draw_vertical_edges(is_hollow):
            yield "outline", stroke
        if part.is_round or self.holes or self.existing.intersection(part.list_surfaces("axis")):
            yield "centre", [(-30.0, 0.0), (part.length + 30.0, 0.0)]
        for name in part.list_surfaces("axis", "centres", "hole", "boss"):
            if name in self.existing:
                pen = "centre" if part.get_kind(name) == "axis" else "outline"
                for stroke in self._draw_feature(name, offset=0.0):
                    yield pen, stroke
        for name in sorted(self.keyed_surfaces):
            yield "outline", self.draw_keyway(name)

    def _draw_vertical_edges(self, is_hollow: bool) -> Iterator[Stroke]:
        """Yield the part's two ends, its shoulders and the steps in its bore."""
        for x in (0.0, *(slab.right for slab in self.slabs)):
            steps = self._find_steps(x)
            is_end = x in (0.0, self.part.length)
            if steps and self.part.is_round and (is_end or not is_hollow):
                steps = [(steps[0][0], steps[-1][1])]  # The edge is seen right across.
            for top, bottom in steps:
                yield [(x, top), (x, bottom)]
        for left, right in itertools.pairwise(self.slabs):  # A step in the bore is seen across it.
            if left.inner != right.inner:
                radius = max(left.inner, right.inner)
                yield [(left.right, -radius), (left.right, radius)]

    def _draw_feature(self, name: str, offset: float) -> list[Stroke]:
        """Draw a cross axis, a cross hole, a boss, or the centre holes at both ends.

        `offset` moves the circle of a hole or a boss that far out of the metal.
        """
        if self.part.get_kind(name) == "axis":
            x = self.part.places[name]
            return [[(x, -self.height - 6), (x, self.height + 6)]]
        if name in self.holes:
            outward = -1 if self.part.get_kind(name) == "hole" else 1
            radius = max(self.radii[name] + outward * offset, 1.0)
            return [draw_circle(self.holes[name], 0.0, radius)]
        ends = ((0.0, 1, self.slabs[0].inner), (self.part.length, -1, self.slabs[-1].inner))
        return [
            [(x, -bore - 5), (x + 9 * inward, -bore), (x + 9 * inward, bore), (x, bore + 5)]
            for x, inward, bore in ends
        ]

    def trace_surface(self, name: str, offset: float = 0.0) -> list[Stroke]:
        """Return strokes along a surface, or `offset` out of the metal from it.

        There are none for a diameter that other diameters hide at this stage.
        """
        kind = self.part.get_kind(name)
        if kind == "axis":  # A cross at the centre, so that it is not taken for a face.
            x = self.part.places[name]
            return [[(x - 7, 0.0), (x + 7, 0.0)], [(x, -7.0), (x, 7.0)]]
        if kind == "face":
            face_x = self.part.places[name]
            x = face_x + (offset if self.part.surfaces[name]["facing"] == "right" else -offset)
            return [[(x, top), (x, bottom)] for top, bottom in self._find_face_extents(face_x)]
        if kind not in ("outer", "bore"):
            return self._draw_feature(name, offset)
        radial_offset = offset if kind == "outer" else -offset
        strokes = []
        for slab in self._find_slabs(name):
            radius = _get_radius(name, slab) + radial_offset
            strokes += [[(slab.left, y), (slab.right, y)] for y in (-radius, radius)]
        return strokes

    def draw_keyway(self, name: str) -> Stroke:
        """Return the four corners of a keyway in the upper side of a diameter, from left to right.

        Its proportions are made up. The second and third corners are the ends of its floor.
        """
        slabs = self._find_slabs(name)
        if name in self.holes:
            x, radius = self.holes[name], self.radii[name]
            left, right, depth = x - radius / 4, x + radius / 4, radius / 4
        elif not slabs:
            left, right, radius, depth = 0.0, 0.0, 0.0, 0.0
        elif self.part.get_kind(name) == "bore":
            left, radius = self._find_point_along(name, 0.0)
            right, _ = self._find_point_along(name, 1.0)
            depth = min(radius / 4, (slabs[0].outer - radius) / 2)
        else:
            left, radius = self._find_point_along(name, 0.4)
            right, _ = self._find_point_along(name, 0.85)
            depth = -min(radius / 3, (radius - slabs[0].inner) / 2)
        floor = -radius - depth
        return [(left, -radius), (left, floor), (right, floor), (right, -radius)]

    def find_leader_start(self, name: str) -> Point:
        """Return the point on a surface at which the leader line to its name starts."""
        kind = self.part.get_kind(name)
        if kind in ("outer", "bore"):
            x, radius = self._find_point_along(name, 0.25 if kind == "outer" else 0.65)
            return x, -radius
        if kind == "centres":
            return self.part.length - 7, -self.slabs[-1].inner - 2
        if name in self.holes:
            return self.holes[name] + 0.6 * self.radii[name], -0.8 * self.radii[name]
        x = self.part.places[name]
        if kind == "axis":
            return x, -self.height
        top, _ = self._find_face_extents(x)[0]
        return x, top

    def find_datum_tips(self, name: str) -> list[tuple[Point, Point]]:
        """Return where datum triangles touch a surface, each with the way out of the metal."""
        kind = self.part.get_kind(name)
        if kind == "centres":
            return [((-2.0, 0.0), (-1.0, 0.0)), ((self.part.length + 2, 0.0), (1.0, 0.0))]
        if name in self.holes:
            outward = -1.0 if kind == "hole" else 1.0
            return [((self.holes[name], self.radii[name]), (0.0, outward))]
        if kind in ("outer", "bore"):
            if not self._find_slabs(name):
                return []
            outward = 1.0 if kind == "outer" else -1.0
            return [(self._find_point_along(name, 0.5), (0.0, outward))]
        x = self.part.places[name]
        if kind == "axis":
            return [((x, self.height + 10), (-1.0, 0.0))]
        top, bottom = self._find_face_extents(x)[-1]
        outward = 1.0 if self.part.surfaces[name]["facing"] == "right" else -1.0
        return [((x, bottom - min((bottom - top) / 2, 5.0)), (outward, 0.0))]

    def find_bottom(self, x: float) -> float:
        """Return the y of the part's lower edge at x."""
        return max(self._get_bottom(slab) for slab in self.slabs if slab.left <= x <= slab.right)

    def _get_bottom(self, slab: Slab) -> float:
        """Return the y of a slab's lower edge. A part that is not round has one flat base."""
        return slab.outer if self.part.is_round else self.height

    def _find_walls(self, slab: Slab) -> list[Extent]:
        """Return where a slab has metal: in two walls if it is hollow, or else right across."""
        if slab.inner:
            return [(-slab.outer, -slab.inner), (slab.inner, slab.outer)]
        return [(-slab.outer, self._get_bottom(slab))]

    def _find_steps(self, x: float) -> list[Extent]:
        """Return where there is metal on only one side of x, from top to bottom."""
        walls_before: list[Extent] = []
        walls_after: list[Extent] = []
        for slab in self.slabs:
            if slab.left < x <= slab.right:
                walls_before += self._find_walls(slab)
            if slab.left <= x < slab.right:
                walls_after += self._find_walls(slab)
        ys = sorted({y for wall in walls_before + walls_after for y in wall})
        return [
            extent
            for extent in itertools.pairwise(ys)
            if _is_in_metal(extent, walls_before) != _is_in_metal(extent, walls_after)
        ]

    def _find_face_extents(self, x: float) -> list[Extent]:
        """Return where to draw the face at x: on its steps, or else right across the metal."""
        visible_steps = [(top, bottom) for top, bottom in self._find_steps(x) if bottom - top > 1]
        if visible_steps:
            return visible_steps
        return self._find_walls(next(slab for slab in self.slabs if x <= slab.right))

    def _find_slabs(self, name: str) -> list[Slab]:
        """Return the slabs whose outside or whose bore is this surface."""
        return [slab for slab in self.slabs if name in slab.surfaces]

    def _find_point_along(self, name: str, share: float) -> Point:
        """Return the point on a diameter's lower side that is `share` along its longest slab."""
        slab = max(self._find_slabs(name), key=lambda slab: slab.right - slab.left)
        return slab.left + share * (slab.right - slab.left), _get_radius(name, slab)


def _get_radius(name: str, slab: Slab) -> float:
    """Return the radius of a surface that is either this slab's outside or its bore."""
    return slab.outer if slab.surfaces[0] == name else slab.inner


def _is_in_metal(extent: Extent, walls: list[Extent]) -> bool:
    top, bottom = extent
    return any(wall_top <= top and bottom <= wall_bottom for wall_top, wall_bottom in walls)


def _draw_hatching(left: float, right: float, top: float, bottom: float) -> Iterator[Stroke]:
    """Fill a rectangle with the diagonal lines x + y = constant.

    All rectangles use one grid of constants, so the lines run on from one slab into the next.
    """
    first = math.ceil((left + top) / _HATCH_PITCH)
    last = math.ceil((right + bottom) / _HATCH_PITCH)
    for index in range(first, last):
        constant = index * _HATCH_PITCH
        start, end = max(left, constant - bottom), min(right, constant - top)
        yield [(start, constant - start), (end, constant - end)]
