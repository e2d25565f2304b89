"""An operation's sketch as plain strokes and labels, which both the page and the workbook draw.

It is a section of the part as the operation leaves it. y runs downwards from the part's axis.
"""

import itertools
import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

from tolopt.reports.pictures.outline import Part, Row
from tolopt.reports.pictures.section import Section, Stroke, circle


class Pen(NamedTuple):
    colour: str
    width: float
    dash: str = "solid"


# In the order of drawing. They differ in weight too, for printers with no colour.
PENS = {
    "hatching": Pen("#a9b0b8", 0.5),
    "centre": Pen("#57606a", 0.7, "long_dash_dot"),
    "thin": Pen("#39414a", 0.7),
    "outline": Pen("#1c2128", 1.3),
    "coat": Pen("#b7800a", 1.3),
    "treated": Pen("#b7800a", 3.0, "dash"),
    "machined": Pen("#c4302b", 4.4),
    "datum": Pen("#0b57a4", 1.8),
}
_LEGEND = {
    "machined": "Thick red: cut in this operation.",
    "treated": "Thick dashes: hardened or coated in this operation.",
    "coat": "Thin amber: a layer that is already there.",
    "datum": "Blue triangle: datum.",
}
_LETTER, _LANE, _LONGEST = 7.2, 19.0, 24  # for letters 12 high
_MOST_SURFACES = 60


class Label(NamedTuple):
    x: float
    y: float
    """Of the middle of the text."""
    text: str

    @property
    def half(self) -> float:
        return _LETTER * len(self.text) / 2


@dataclass
class Sketch:
    strokes: dict[str, list[Stroke]] = field(default_factory=lambda: defaultdict(list))
    labels: list[Label] = field(default_factory=list)
    to_scale: bool = True

    @property
    def box(self) -> tuple[float, float, float, float]:
        """Left, top, width and height."""
        points = [point for own in self.strokes.values() for stroke in own for point in stroke]
        points += [(t.x + way * t.half, t.y + way * 8) for t in self.labels for way in (-1, 1)]
        xs, ys = zip(*points, strict=True)
        return min(xs) - 8, min(ys) - 6, max(xs) - min(xs) + 16, max(ys) - min(ys) + 12

    @property
    def drawn(self) -> list[tuple[str, Pen, list[Stroke]]]:
        return [(key, pen, self.strokes[key]) for key, pen in PENS.items() if self.strokes.get(key)]

    @property
    def legend(self) -> str:
        keys = [words for pen, words in _LEGEND.items() if self.strokes.get(pen)]
        scale = "In proportion; do not measure it." if self.to_scale else "Schematic, not to scale."
        return " ".join(["The part as it leaves this operation.", *keys, scale])


def sketch_of(
    part: Part, page: int, rows: list[Row], marks: list[Row], grips: list[Row]
) -> Sketch | None:
    if not 0 < len(part.surfaces) <= _MOST_SURFACES:
        return None
    section = Section(part, page)
    sketch = Sketch(to_scale=section.to_scale)
    for pen, stroke in section.body():
        sketch.strokes[pen].append(stroke)
    for mark in part.marks:
        if mark["page"] < page and mark["type"] in ("layer", "plating"):
            sketch.strokes["coat"] += section.trace(mark["surface"], -4.0)
    for mark in marks:
        if mark["type"] == "keyway":
            sketch.strokes["machined"].append(section.keyway(mark["surface"]))
        elif mark["type"] == "cut":
            sketch.strokes["machined"] += section.trace(mark["surface"])
        elif mark["type"] in ("layer", "plating"):
            sketch.strokes["treated"] += section.trace(mark["surface"], 3.5)
    sketch.strokes["datum"] += _datums(section, rows, grips)
    _name_surfaces(sketch, section, rows, marks)
    _dimension(sketch, section, rows)
    return sketch


def _datums(section: Section, rows: list[Row], grips: list[Row]) -> Iterator[Stroke]:
    names = [grip["axis"] for grip in grips if grip["located_on"] == "surface"]
    names += [grip["seat"] for grip in grips if grip.get("seat")]
    names += [row["datum"] for row in rows if row["type"] == "face"]
    feet = [foot for name in dict.fromkeys(names) for foot in section.feet(name)]
    if section.part.is_round and any(grip["located_on"] in ("blank", "axis") for grip in grips):
        feet.append(((-24.0, 0.0), (0.0, -1.0)))
    for (x, y), (dx, dy) in feet:
        base = [(x + 12 * dx + way * dy, y + 12 * dy + way * dx) for way in (-6.5, 6.5)]
        yield [(x, y), *base, (x, y)]


def _short(name: str) -> str:
    return name if len(name) <= _LONGEST else f"{name[: _LONGEST - 1]}…"


def _name_surfaces(sketch: Sketch, section: Section, rows: list[Row], marks: list[Row]) -> None:
    """Each label stands right of its leader and above those it passes, so none is crossed."""
    sizes = {row["name"]: row["size"] for row in rows if row["type"].endswith("diameter")}
    sized = {mark["surface"]: sizes[mark["name"]] for mark in marks if mark["name"] in sizes}
    notes = [
        (section.anchor(name), f"{_short(name)}  {sized.get(name, '')}".strip())
        for name in section.part.surfaces
        if name in section.existing and section.trace(name)
    ]
    for row in rows:
        if row["type"] == "keyway":
            (left, y), (right, _) = section.keyway(row["surface"])[1:3]
            notes.append((((left + right) / 2, y), f"{_short(row['name'])}  {row['size']}"))
    placed: list[tuple[float, int]] = []
    for (x, y), text in sorted(notes, reverse=True):
        end = x + _LETTER * len(text) + 8
        lane = 1 + max((other for start, other in placed if start < end), default=0)
        placed.append((x, lane))
        top = -section.height - 4 - _LANE * lane
        sketch.strokes["thin"] += [[(x, y), (x, top + 8), (end - 4, top + 8)]]
        sketch.labels.append(Label((x + end) / 2 - 1, top, text))


def _dimension(sketch: Sketch, section: Section, rows: list[Row]) -> None:
    """The lengths, the shortest nearest to the part. A cut's line starts at a ring on its datum."""
    places = section.part.places
    lengths = [row for row in rows if row["type"] in ("face", "length")]
    lengths.sort(key=lambda row: abs(places[row["surface"]] - places[row["datum"]]))
    ends = [[places[row[key]] for key in ("datum", "surface")] for row in lengths]
    for index, (row, (start, end)) in enumerate(zip(lengths, ends, strict=True)):
        y, way = section.height + 36 + 24 * index, math.copysign(1, end - start)
        thin, label = (
            sketch.strokes["thin"],
            Label(0, y - 9, f"{_short(row['name'])}  {row['size']}"),
        )
        thin += [[(x, section.bottom(x) + 2), (x, y + 4)] for x in (start, end)]
        thin += [[(start, y), (end, y)], _head(end, y, way)]
        thin.append(_head(start, y, -way) if row["type"] == "length" else circle(start, y, 2.5))
        # The widest stretch that no extension line crosses; failing that, beside them all.
        crossing = sorted({x for pair in ends[index:] for x in pair})
        within = [x for x in crossing if min(start, end) <= x <= max(start, end)]
        left, right = max(itertools.pairwise(within), key=lambda p: p[1] - p[0], default=(0, 0))
        if right - left > 2 * label.half:
            sketch.labels.append(label._replace(x=(left + right) / 2))
            continue
        is_left = start + end < crossing[0] + crossing[-1]
        edge, side = (crossing[0], -1) if is_left else (crossing[-1], 1)
        beyond = [x for x in crossing if side * x < min(side * start, side * end)]
        inward = min(side * start, side * end) * side
        if beyond and min(abs(x - inward) for x in beyond) > 2 * label.half + 8:
            edge, side = inward, -side
        thin.append([(start, y), (edge + side * (2 * label.half + 4), y)])
        sketch.labels.append(label._replace(x=edge + side * (label.half + 4)))


def _head(x: float, y: float, way: float) -> Stroke:
    return [(x - 8 * way, y - 2.5), (x, y), (x - 8 * way, y + 2.5)]
