"""The part's outline at each stage, in the sketch's own units: x to the right, r off the axis."""

import itertools
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from tolopt.kinds.result import Result

Row = dict[str, Any]
_LENGTH, _RADIUS = 460.0, 105.0
_LEAST_GAP, _LEAST_RADIUS, _LEAST_WALL = 9.0, 9.0, 5.0
_STEP = 1.35  # from one level to the next, where no size is known


class Slab(NamedTuple):
    """A stretch of the part with one outer and one inner radius."""

    left: float
    right: float
    outer: float
    inner: float
    surfaces: tuple[str | None, str | None]
    """The outer and the inner one, where they have names."""


@dataclass
class Part:
    surfaces: dict[str, Row]
    marks: list[Row]
    is_coating: bool
    is_round: bool
    """A turned part is drawn about its axis, and any other on a flat base."""
    length: float = _LENGTH
    scale: float = 1.0
    """Of the diameters."""
    to_scale: bool = True
    places: dict[str, float] = field(default_factory=dict)
    spans: dict[str, tuple[float, float]] = field(default_factory=dict)

    @classmethod
    def of(cls, result: Result) -> "Part":
        rows: dict[str, list[Any]] = {key: sheet.rows for key, sheet in result.sheets.items()}
        surfaces = {row["name"]: row for row in rows["surfaces"]}
        is_round = any(row["type"] in ("outer", "bore", "centres") for row in surfaces.values())
        is_round |= any("turning" in (row.get("process") or "") for row in rows["operations"])
        return cls(surfaces, rows["marks"], result.kind == "coating", is_round)

    def __post_init__(self) -> None:
        self._place_faces()
        self._place_diameters()

    def kind(self, name: str) -> str:
        return self.surfaces[name]["type"] if name in self.surfaces else ""

    def named(self, *kinds: str) -> list[str]:
        return [name for name, row in self.surfaces.items() if row["type"] in kinds]

    def radii(self, page: int) -> dict[str, float]:
        """Of each diameter that exists after this page."""
        return {
            mark["surface"]: max(self.scale * mark["diameter"] / 2, 2.0)
            for mark in self.marks
            if mark["page"] <= page and mark.get("diameter") is not None
        }

    def existing(self, page: int) -> set[str]:
        return {mark["surface"] for mark in self.marks if mark["page"] <= page}

    def _place_faces(self) -> None:
        faces = self.named("face", "axis")
        places = [self.surfaces[name]["place"] for name in faces]
        gaps = [max(right - left, 0.0) for left, right in itertools.pairwise(places)]
        radius = max((mark.get("diameter") or 0.0 for mark in self.marks), default=0.0) / 2
        room = _RADIUS if self.named("outer") else _RADIUS / _STEP
        across = room / radius if radius > 0 else None
        along = _LENGTH / sum(gaps) if sum(gaps) else None
        along = self.scale = min(filter(None, (across, along)), default=1.0)
        if across is not None and radius * along < _LEAST_RADIUS:  # a long, thin rod
            self.scale, self.to_scale = 2 * _LEAST_RADIUS / radius, False
        widths = [max(gap * along, _LEAST_GAP) for gap in gaps]
        self.to_scale &= all(gap * along >= _LEAST_GAP for gap in gaps)
        xs = list(itertools.accumulate(widths, initial=0.0))
        if len(self.named("face")) < 2:
            count, self.to_scale = len(self.named("outer")), False
            self.length = max(xs[-1], min(_LENGTH, 200.0 + 80.0 * count))
            self.scale *= 0.7
        else:
            self.length = xs[-1]
        # Metal lies beyond an outermost face that does not face that way, and around an axis.
        facings = [self.surfaces[name]["facing"] for name in faces] or ["left", "right"]
        before, after = (_RADIUS * (facings[i] != way) for i, way in ((0, "left"), (-1, "right")))
        if faces and facings[0] != "left" and len(faces) == 1:
            xs, before, after = [self.length], 0.0, after
        self.to_scale &= not (before or after)
        self.length += before + after
        self.places = {name: x + before for name, x in zip(faces, xs, strict=False)}

    def _place_diameters(self) -> None:
        """Those that nothing places share, in the order listed, the length that is left."""
        for side in ("outer", "bore"):
            loose = []
            for name in self.named(side):
                row = self.surfaces[name]
                if row.get("left") is None:
                    loose.append(name)
                else:
                    self.spans[name] = self.places[row["left"]], self.places[row["right"]]
            taken = [self.spans[name] for name in self.named(side) if name in self.spans]
            ends = sorted({0.0, self.length, *itertools.chain(*taken)})
            free = [
                (left, right)
                for left, right in itertools.pairwise(ends)
                if not any(start <= left and right <= end for start, end in taken)
            ] or [(0.4 * self.length, 0.6 * self.length)]
            for index, (left, right) in enumerate(free):
                first, last = (-(-i * len(loose) // len(free)) for i in (index, index + 1))
                for count, name in enumerate(own := loose[first:last]):
                    width = (right - left) / len(own)
                    self.spans[name] = left + count * width, left + (count + 1) * width
            self.to_scale &= not loose
        self.to_scale &= all(row.get("placed") != "guessed" for row in self.surfaces.values())

    def slabs(self, page: int) -> list[Slab]:
        radii, existing = self.radii(page), self.existing(page)
        faces = [name for name in self.named("face") if name in existing]
        ends = {0.0, self.length, *itertools.chain(*self.spans.values())}
        stretches = list(itertools.pairwise(sorted(ends | {self.places[f] for f in faces})))
        outer, inner = (
            [self._covering(side, sum(stretch) / 2, radii) for stretch in stretches]
            for side in ("outer", "bore")
        )
        levels = [self._level(faces, sum(stretch) / 2) for stretch in stretches]
        known = [index for index, name in enumerate(outer) if name is not None]
        slabs = []
        for index, (stretch, name, bore) in enumerate(zip(stretches, outer, inner, strict=True)):
            if name is not None:
                radius = radii[name]
            elif known:
                near = min(known, key=lambda other: abs(other - index))
                steps = max(min(levels[index] - levels[near], 2), -3)
                radius = radii[outer[near] or ""] * _STEP**steps
            else:
                radius = self._unsized(levels[index] - max(levels))
            hollow = 0.0 if bore is None else radii[bore]
            slabs.append(Slab(*stretch, max(radius, hollow + _LEAST_WALL), hollow, (name, bore)))
        return slabs

    def _covering(self, side: str, x: float, radii: dict[str, float]) -> str | None:
        """The shortest, since a groove lies within the diameter that it is cut in."""
        spans = {name: self.spans[name] for name in self.named(side) if name in radii}
        over = [name for name, (left, right) in spans.items() if left <= x <= right]
        return min(over, key=lambda name: spans[name][1] - spans[name][0], default=None)

    def _level(self, faces: list[str], x: float) -> int:
        """Going right, the outside steps up at a face that faces left, and down at any other."""
        of_bores = {end for name in self.named("bore") for end in self.spans[name]}
        return sum(
            1 if self.surfaces[name]["facing"] == "left" else -1
            for name in faces
            if self.places[name] < x and self.places[name] not in of_bores
        )

    def _unsized(self, level: int) -> float:
        """A radius for an outside that has no size, which clears every hole."""
        holes = self.scale * max((mark.get("diameter") or 0.0 for mark in self.marks), default=0.0)
        least = 0.6 * holes + _LEAST_WALL
        return least + max(60.0 - least, 0.1 * holes) * _STEP**level
