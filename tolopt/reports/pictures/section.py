"""The part in section at one stage: its body, and where each surface lies on it.

y runs downwards from the part's axis.
"""

import itertools
import math
from collections.abc import Iterator

from tolopt.reports.pictures.outline import Part, Slab

Point = tuple[float, float]
Stroke = list[Point]
_PITCH = 10.0


def circle(x: float, y: float, radius: float) -> Stroke:
    count = 8 if radius < 4 else 40
    turns = (math.tau * index / count for index in range(count + 1))
    return [(x + radius * math.cos(turn), y + radius * math.sin(turn)) for turn in turns]


class Section:
    def __init__(self, part: Part, page: int) -> None:
        self.part, self.slabs = part, part.slabs(page)
        self.radii, self.existing = part.radii(page), part.existing(page)
        self.height = max(slab.outer for slab in self.slabs)
        self.holes = {
            name: part.places[part.surfaces[name]["left"]]
            for name in part.named("hole", "boss")
            if name in self.radii
        }
        self.keyed = {
            mark["surface"]
            for mark in part.marks
            if mark["type"] == "keyway" and mark["page"] <= page
        }
        self.to_scale = part.to_scale and all(slab.surfaces[0] for slab in self.slabs)

    def bottom(self, x: float) -> float:
        return max(self._floor(slab) for slab in self.slabs if slab.left <= x <= slab.right)

    def _floor(self, slab: Slab) -> float:
        return slab.outer if self.part.is_round else self.height

    def _walls(self, slab: Slab) -> list[Point]:
        """From which y to which there is metal."""
        if slab.inner:
            return [(-slab.outer, -slab.inner), (slab.inner, slab.outer)]
        return [(-slab.outer, self._floor(slab))]

    def _steps(self, x: float) -> list[Point]:
        """From which y to which there is metal on only one side of x."""
        before = [slab for slab in self.slabs if slab.left < x <= slab.right]
        after = [slab for slab in self.slabs if slab.left <= x < slab.right]
        sides = [[wall for slab in side for wall in self._walls(slab)] for side in (before, after)]
        ys = sorted({y for walls in sides for wall in walls for y in wall})
        return [
            (top, low)
            for top, low in itertools.pairwise(ys)
            if len({any(a <= top and low <= b for a, b in walls) for walls in sides}) == 2
        ]

    def body(self) -> Iterator[tuple[str, Stroke]]:
        """Each stroke with its pen. A solid part is not hatched, as on a drawing."""
        part, is_hollow = self.part, any(slab.inner for slab in self.slabs)
        for slab in self.slabs:
            for top, low in self._walls(slab):
                yield from (("outline", [(slab.left, y), (slab.right, y)]) for y in (top, low))
                if is_hollow:
                    yield from (("hatching", s) for s in _hatch(slab.left, slab.right, top, low))
        for x in (0.0, *(slab.right for slab in self.slabs)):
            steps = self._steps(x)
            if steps and part.is_round and (not is_hollow or x in (0.0, part.length)):
                steps = [(steps[0][0], steps[-1][1])]  # the edge is seen right across
            yield from (("outline", [(x, top), (x, low)]) for top, low in steps)
        for left, right in itertools.pairwise(self.slabs):  # a step in the bore is seen across it
            if left.inner != right.inner:
                radius = max(left.inner, right.inner)
                yield "outline", [(left.right, -radius), (left.right, radius)]
        if part.is_round or self.holes or self.existing.intersection(part.named("axis")):
            yield "centre", [(-30.0, 0.0), (part.length + 30.0, 0.0)]
        for name in part.named("axis", "centres", "hole", "boss"):
            if name in self.existing:
                pen = "centre" if part.kind(name) == "axis" else "outline"
                yield from ((pen, stroke) for stroke in self._feature(name, 0.0))
        yield from (("outline", self.keyway(name)) for name in sorted(self.keyed))

    def _feature(self, name: str, off: float) -> list[Stroke]:
        if self.part.kind(name) == "axis":
            x = self.part.places[name]
            return [[(x, -self.height - 6), (x, self.height + 6)]]
        if name in self.holes:
            way = -1 if self.part.kind(name) == "hole" else 1
            return [circle(self.holes[name], 0.0, max(self.radii[name] + way * off, 1.0))]
        ends = ((0.0, 1, self.slabs[0].inner), (self.part.length, -1, self.slabs[-1].inner))
        return [
            [(x, -bore - 5), (x + 9 * way, -bore), (x + 9 * way, bore), (x, bore + 5)]
            for x, way, bore in ends
        ]

    def _runs(self, name: str) -> list[Slab]:
        return [slab for slab in self.slabs if name in slab.surfaces]

    def _radius(self, name: str, slab: Slab) -> float:
        return slab.outer if slab.surfaces[0] == name else slab.inner

    def trace(self, name: str, off: float = 0.0) -> list[Stroke]:
        """The surface, or a line that far out of the metal from it."""
        kind = self.part.kind(name)
        if kind == "axis":  # a cross at the centre, so that it is not taken for a face
            x = self.part.places[name]
            return [[(x - 7, 0.0), (x + 7, 0.0)], [(x, -7.0), (x, 7.0)]]
        if kind == "face":
            x = self.part.places[name]
            at = x + (off if self.part.surfaces[name]["facing"] == "right" else -off)
            return [[(at, top), (at, low)] for top, low in self._face(x)]
        if kind not in ("outer", "bore"):
            return self._feature(name, off)
        out = off if kind == "outer" else -off
        return [
            [(x, way * (self._radius(name, slab) + out)) for x in (slab.left, slab.right)]
            for slab in self._runs(name)
            for way in (-1, 1)
        ]

    def _face(self, x: float) -> list[Point]:
        """Where the diameters beside it show no step, it is drawn right across the metal."""
        steps = [(top, low) for top, low in self._steps(x) if low - top > 1]
        return steps or self._walls(next(slab for slab in self.slabs if x <= slab.right))

    def _along(self, name: str, share: float) -> Point:
        """A point on the lower side of a diameter."""
        slab = max(self._runs(name), key=lambda slab: slab.right - slab.left)
        return slab.left + share * (slab.right - slab.left), self._radius(name, slab)

    def keyway(self, name: str) -> Stroke:
        if name in self.holes:
            x, radius = self.holes[name], self.radii[name]
            left, right, depth = x - radius / 4, x + radius / 4, radius / 4
        elif not self._runs(name):
            left, right, radius, depth = 0.0, 0.0, 0.0, 0.0
        elif self.part.kind(name) == "bore":
            (left, radius), (right, _) = self._along(name, 0.0), self._along(name, 1.0)
            depth = min(radius / 4, (self._runs(name)[0].outer - radius) / 2)
        else:
            (left, radius), (right, _) = self._along(name, 0.4), self._along(name, 0.85)
            depth = -min(radius / 3, (radius - self._runs(name)[0].inner) / 2)
        return [
            (left, -radius),
            (left, -radius - depth),
            (right, -radius - depth),
            (right, -radius),
        ]

    def anchor(self, name: str) -> Point:
        """Where the leader to its name starts."""
        kind = self.part.kind(name)
        if kind in ("outer", "bore"):
            x, radius = self._along(name, 0.25 if kind == "outer" else 0.65)
            return x, -radius
        if kind == "centres":
            return self.part.length - 7, -self.slabs[-1].inner - 2
        if name in self.holes:
            return self.holes[name] + 0.6 * self.radii[name], -0.8 * self.radii[name]
        x = self.part.places[name]
        return x, -self.height if kind == "axis" else self._face(x)[0][0]

    def feet(self, name: str) -> list[tuple[Point, Point]]:
        """Where a datum's triangles touch it, and which way each points out of the metal."""
        kind = self.part.kind(name)
        if kind == "centres":
            return [((-2.0, 0.0), (-1.0, 0.0)), ((self.part.length + 2, 0.0), (1.0, 0.0))]
        if name in self.holes:
            point = self.holes[name], self.radii[name]
            return [(point, (0.0, -1.0 if kind == "hole" else 1.0))]
        if kind in ("outer", "bore"):
            way = 1.0 if kind == "outer" else -1.0
            return [(self._along(name, 0.5), (0.0, way))] if self._runs(name) else []
        x = self.part.places[name]
        if kind == "axis":
            return [((x, self.height + 10), (-1.0, 0.0))]
        top, low = self._face(x)[-1]
        way = 1.0 if self.part.surfaces[name]["facing"] == "right" else -1.0
        return [((x, low - min((low - top) / 2, 5.0)), (way, 0.0))]


def _hatch(left: float, right: float, top: float, low: float) -> Iterator[Stroke]:
    """Lines x + y = const, on one grid so that they run on from one slab into the next."""
    for step in range(math.ceil((left + top) / _PITCH), math.ceil((right + low) / _PITCH)):
        total = step * _PITCH
        start, end = max(left, total - low), min(right, total - top)
        yield [(start, total - start), (end, total - end)]
