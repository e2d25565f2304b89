"""Works out the shape of a part after each operation, for its sketches.

A route names faces and diameters, but need not say where each diameter lies or how large each
stretch of the outside is. This module places what is known, makes up a plausible shape for the
rest, and notes whether the outcome is still to scale.

Lengths are in the sketch's own units: x runs to the right, and a radius is taken from the axis.
"""

import itertools
import math
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from tolopt.kinds.result import Result

Row = dict[str, Any]
"""A row of one of a result's sheets."""

# The length and the radius into which a part is scaled.
_LENGTH, _RADIUS = 460.0, 105.0
# Anything smaller is drawn at these sizes, so that it can still be seen.
_LEAST_GAP, _LEAST_RADIUS, _LEAST_WALL = 9.0, 9.0, 5.0
# The ratio between the radii of neighbouring steps, where no size is known.
_STEP_RATIO = 1.35


class Slab(NamedTuple):
    """A stretch of the part from x = `left` to `right`, with one outer and one inner radius."""

    left: float
    right: float
    outer: float
    inner: float
    """It is 0 where the part is solid."""
    surfaces: tuple[str | None, str | None]
    """The names of the outer and the inner surface, where they have names."""


@dataclass
class SketchedPart:
    """A machined part as it is sketched: its surfaces, and where each lies along the axis.

    The fields from `length` on are worked out when the part is created. A stage of the part is
    named by a `page`: the number of the operator's page after which it is seen, 0 for the blank.
    """

    surfaces: dict[str, Row]
    """Each surface's row, by name. Its `type` is face, axis, outer, bore, hole, boss or centres."""
    marks: list[Row]
    """What each page does to each surface, and the diameter that it leaves, in page order."""
    is_coating: bool
    is_round: bool
    """A turned part is drawn about its axis, and any other on a flat base."""
    length: float = _LENGTH
    scale: float = 1.0
    """The sketch's units for each unit of a diameter."""
    to_scale: bool = True
    """False once anything has been guessed, or stretched so that it can be seen."""
    places: dict[str, float] = field(default_factory=dict)
    """The x of each face, and of each axis that crosses the part."""
    spans: dict[str, tuple[float, float]] = field(default_factory=dict)
    """The x at which each outer diameter and each bore starts and ends."""

    @classmethod
    def from_result(cls, result: Result) -> "SketchedPart":
        """Build the part from the sheets of a route's or a coating's result."""
        rows: dict[str, list[Any]] = {key: sheet.rows for key, sheet in result.sheets.items()}
        surfaces = {row["name"]: row for row in rows["surfaces"]}
        is_round = any(row["type"] in ("outer", "bore", "centres") for row in surfaces.values())
        is_turned = any("turning" in (row.get("process") or "") for row in rows["operations"])
        return cls(
            surfaces,
            rows["marks"],
            is_coating=result.kind == "coating",
            is_round=is_round or is_turned,
        )

    def __post_init__(self) -> None:
        self._place_faces()
        self._place_diameters("outer")
        self._place_diameters("bore")
        if any(row.get("placed") == "guessed" for row in self.surfaces.values()):
            self.to_scale = False

    def get_kind(self, name: str) -> str:
        """Return a surface's type, such as "face" or "bore". It is empty for an unknown name."""
        return self.surfaces[name]["type"] if name in self.surfaces else ""

    def list_surfaces(self, *kinds: str) -> list[str]:
        """Return the names of the surfaces of these types, in the order in which they are given."""
        return [name for name, row in self.surfaces.items() if row["type"] in kinds]

    def find_radii(self, page: int) -> dict[str, float]:
        """Return the drawn radius of each diameter that exists after this page."""
        return {
            mark["surface"]: max(self.scale * mark["diameter"] / 2, 2.0)
            for mark in self.marks
            if mark["page"] <= page and mark.get("diameter") is not None
        }

    def find_existing_surfaces(self, page: int) -> set[str]:
        """Return the names of the surfaces that the blank has, or that are made up to this page."""
        return {mark["surface"] for mark in self.marks if mark["page"] <= page}

    @property
    def _largest_diameter(self) -> float:
        """The largest real diameter at any stage, or 0 if none has a size."""
        return max((mark.get("diameter") or 0.0 for mark in self.marks), default=0.0)

    def _place_faces(self) -> None:
        """Set the scale, the part's length and the x of each face."""
        faces = self.list_surfaces("face", "axis")
        real_places = [self.surfaces[name]["place"] for name in faces]
        gaps = [max(right - left, 0.0) for left, right in itertools.pairwise(real_places)]
        length_scale = self._choose_scales(sum(gaps))
        drawn_gaps = [max(gap * length_scale, _LEAST_GAP) for gap in gaps]
        self.to_scale &= all(gap * length_scale >= _LEAST_GAP for gap in gaps)
        xs = list(itertools.accumulate(drawn_gaps, initial=0.0))
        if len(self.list_surfaces("face")) < 2:  # The part's length is unknown, so make one up.
            step_count = len(self.list_surfaces("outer"))
            self.length = max(xs[-1], min(_LENGTH, 200.0 + 80.0 * step_count))
            self.scale *= 0.7
            self.to_scale = False
        else:
            self.length = xs[-1]

        # Metal lies beyond an outermost face that does not face that way, and around an axis.
        facings = [self.surfaces[name]["facing"] for name in faces] or ["left", "right"]
        metal_before = 0.0 if facings[0] == "left" else _RADIUS
        metal_after = 0.0 if facings[-1] == "right" else _RADIUS
        if len(faces) == 1 and facings[0] != "left":
            xs, metal_before = [self.length], 0.0
        if metal_before or metal_after:
            self.to_scale = False
        self.length += metal_before + metal_after
        self.places = {name: x + metal_before for name, x in zip(faces, xs, strict=False)}

    def _choose_scales(self, real_length: float) -> float:
        """Set the scale of the diameters, and return that of the lengths.

        Both are the largest at which the part fits. Only a long, thin rod is drawn thicker.
        """
        real_radius = self._largest_diameter / 2
        # An outside with no size needs room to be drawn around the largest hole.
        largest_radius = _RADIUS if self.list_surfaces("outer") else _RADIUS / _STEP_RATIO
        fitting_scales = []
        if real_radius > 0:
            fitting_scales.append(largest_radius / real_radius)
        if real_length:
            fitting_scales.append(_LENGTH / real_length)
        length_scale = self.scale = min(fitting_scales, default=1.0)
        if real_radius > 0 and real_radius * length_scale < _LEAST_RADIUS:
            self.scale = 2 * _LEAST_RADIUS / real_radius
            self.to_scale = False
        return length_scale

    def _place_diameters(self, side: str) -> None:
        """Set the spans of the diameters on one side, "outer" or "bore".

        Those that lie between no known faces share, in the order listed, the length that is left.
        """
        unplaced = []
        for name in self.list_surfaces(side):
            row = self.surfaces[name]
            if row.get("left") is None:
                unplaced.append(name)
            else:
                self.spans[name] = self.places[row["left"]], self.places[row["right"]]
        stretches = self._find_free_stretches(side)
        for index, (left, right) in enumerate(stretches):
            first = math.ceil(index * len(unplaced) / len(stretches))
            last = math.ceil((index + 1) * len(unplaced) / len(stretches))
            names = unplaced[first:last]
            for count, name in enumerate(names):
                width = (right - left) / len(names)
                self.spans[name] = left + count * width, left + (count + 1) * width
        if unplaced:
            self.to_scale = False

    def _find_free_stretches(self, side: str) -> list[tuple[float, float]]:
        """Return the stretches that no diameter on this side covers, or else the middle fifth."""
        taken = [self.spans[name] for name in self.list_surfaces(side) if name in self.spans]
        ends = sorted({0.0, self.length, *itertools.chain(*taken)})
        free = [
            (left, right)
            for left, right in itertools.pairwise(ends)
            if not any(start <= left and right <= end for start, end in taken)
        ]
        return free or [(0.4 * self.length, 0.6 * self.length)]

    def cut_into_slabs(self, page: int) -> list[Slab]:
        """Return the part as it is after this page, as slabs from left to right.

        Where no diameter covers a stretch, its radius is made up from the nearest known one and
        from the steps that the faces between them imply.
        """
        radii, existing = self.find_radii(page), self.find_existing_surfaces(page)
        faces = [name for name in self.list_surfaces("face") if name in existing]
        ends = {0.0, self.length, *itertools.chain(*self.spans.values())}
        ends |= {self.places[face] for face in faces}
        stretches = list(itertools.pairwise(sorted(ends)))
        middles = [sum(stretch) / 2 for stretch in stretches]
        outsides = [self._find_diameter_at("outer", x, radii) for x in middles]
        bores = [self._find_diameter_at("bore", x, radii) for x in middles]
        levels = [self._count_steps_up(faces, x) for x in middles]
        known_radii = {i: radii[name] for i, name in enumerate(outsides) if name is not None}
        slabs = []
        for index, (left, right) in enumerate(stretches):
            if index in known_radii:
                radius = known_radii[index]
            elif known_radii:
                nearest = min(known_radii, key=lambda other: abs(other - index))
                steps = max(min(levels[index] - levels[nearest], 2), -3)
                radius = known_radii[nearest] * _STEP_RATIO**steps
            else:
                radius = self._invent_radius(levels[index] - max(levels))
            bore = bores[index]
            inner = 0.0 if bore is None else radii[bore]
            outer = max(radius, inner + _LEAST_WALL)
            slabs.append(Slab(left, right, outer, inner, surfaces=(outsides[index], bore)))
        return slabs

    def _find_diameter_at(self, side: str, x: float, radii: dict[str, float]) -> str | None:
        """Return the name of the diameter among `radii` that covers x on this side, if any does.

        Of several it is the shortest, since a groove lies within the diameter that it is cut in.
        """
        spans = {name: self.spans[name] for name in self.list_surfaces(side) if name in radii}
        covering = [name for name, (left, right) in spans.items() if left <= x <= right]
        return min(covering, key=lambda name: spans[name][1] - spans[name][0], default=None)

    def _count_steps_up(self, faces: list[str], x: float) -> int:
        """Count how many more steps up than down the outside takes between the left end and x.

        Going right, it steps up at a face that faces left, and down at any other. A face at the end
        of a bore is not counted.
        """
        bore_ends = {end for name in self.list_surfaces("bore") for end in self.spans[name]}
        return sum(
            1 if self.surfaces[name]["facing"] == "left" else -1
            for name in faces
            if self.places[name] < x and self.places[name] not in bore_ends
        )

    def _invent_radius(self, level: int) -> float:
        """Return a radius that clears every hole, for an outside that has no size anywhere.

        `level` is 0 for the highest step, and negative for those below it.
        """
        largest_hole = self.scale * self._largest_diameter
        least = 0.6 * largest_hole + _LEAST_WALL
        return least + max(60.0 - least, 0.1 * largest_hole) * _STEP_RATIO**level
