"""Makes an operation's sketch as plain strokes and labels, which the page and the workbook draw.

The sketch is a section of the part as the operation leaves it. It marks the surfaces that are cut
or treated and the datums, names the surfaces above the part, and dimensions the lengths below it.
x runs to the right, and y runs downwards from the part's axis.
"""

import itertools
import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

from tolopt.reports.pictures.outline import Row, SketchedPart
from tolopt.reports.pictures.section import Section, Stroke, draw_circle


class Pen(NamedTuple):
    """A style of line. `dash` is both a CSS class of the page and a dash type of XlsxWriter."""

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
# The width of a letter and the height of a line of labels, for letters that are 12 high.
_LETTER_WIDTH, _LANE_HEIGHT = 7.2, 19.0
_LONGEST_NAME = 24
_MOST_SURFACES = 60


class Label(NamedTuple):
    """A line of text in a sketch, with its middle at (x, y)."""

    x: float
    y: float
    text: str

    @property
    def half_width(self) -> float:
        """Half the width of the text, estimated from the number of its letters."""
        return _LETTER_WIDTH * len(self.text) / 2


@dataclass
class Sketch:
    """A line drawing that belongs to no output format."""

    strokes: dict[str, list[Stroke]] = field(default_factory=lambda: defaultdict(list))
    """The strokes of each pen, by its name in `PENS`."""
    labels: list[Label] = field(default_factory=list)
    to_scale: bool = True

    @property
    def box(self) -> tuple[float, float, float, float]:
        """The left, top, width and height of a rectangle around everything, with a margin."""
        points = []
        for stroke in itertools.chain.from_iterable(self.strokes.values()):
            points += stroke
        for label in self.labels:
            points.append((label.x - label.half_width, label.y - 8))
            points.append((label.x + label.half_width, label.y + 8))
        xs, ys = zip(*points, strict=True)
        return min(xs) - 8, min(ys) - 6, max(xs) - min(xs) + 16, max(ys) - min(ys) + 12

    @property
    def layers(self) -> list[tuple[str, Pen, list[Stroke]]]:
        """The name, style and strokes of each pen that is used, in the order of drawing."""
        return [(key, pen, self.strokes[key]) for key, pen in PENS.items() if self.strokes.get(key)]

    @property
    def legend(self) -> str:
        """The caption, which explains the pens that are used and says if the sketch is to scale."""
        meanings = [meaning for pen, meaning in _LEGEND.items() if self.strokes.get(pen)]
        scale = "In proportion; do not measure it." if self.to_scale else "Schematic, not to scale."
        return " ".join(["The part as it leaves this operation.", *meanings, scale])


def draw_sketch(
    part: SketchedPart, page: int, rows: list[Row], marks: list[Row], grips: list[Row]
) -> Sketch | None:
    """Sketch the part after the operation on `page`. Return None for no surfaces, or too many.

    `rows` are the sizes to show, `marks` say what the operation does to each surface, and `grips`
    say how it holds the part.
    """
    if not 0 < len(part.surfaces) <= _MOST_SURFACES:
        return None
    section = Section(part, page)
    sketch = Sketch(to_scale=section.to_scale)
    for pen, stroke in section.draw_body():
        sketch.strokes[pen].append(stroke)
    for mark in part.marks:
        if mark["page"] < page and mark["type"] in ("layer", "plating"):
            sketch.strokes["coat"] += section.trace_surface(mark["surface"], offset=-4.0)
    for mark in marks:
        if mark["type"] == "keyway":
            sketch.strokes["machined"].append(section.draw_keyway(mark["surface"]))
        elif mark["type"] == "cut":
            sketch.strokes["machined"] += section.trace_surface(mark["surface"])
        elif mark["type"] in ("layer", "plating"):
            sketch.strokes["treated"] += section.trace_surface(mark["surface"], offset=3.5)
    sketch.strokes["datum"] += _draw_datums(section, rows, grips)
    _label_surfaces(sketch, section, rows, marks)
    _dimension_lengths(sketch, section, rows)
    return sketch


def _draw_datums(section: Section, rows: list[Row], grips: list[Row]) -> Iterator[Stroke]:
    """Yield a triangle on each surface that locates or seats the part, or is a cut's datum."""
    names = [grip["axis"] for grip in grips if grip["located_on"] == "surface"]
    names += [grip["seat"] for grip in grips if grip.get("seat")]
    names += [row["datum"] for row in rows if row["type"] == "face"]
    tips = [tip for name in dict.fromkeys(names) for tip in section.find_datum_tips(name)]
    if section.part.is_round and any(grip["located_on"] in ("blank", "axis") for grip in grips):
        tips.append(((-24.0, 0.0), (0.0, -1.0)))  # On the centre line, left of the part.
    for (x, y), (dx, dy) in tips:
        base = [(x + 12 * dx + side * dy, y + 12 * dy + side * dx) for side in (-6.5, 6.5)]
        yield [(x, y), *base, (x, y)]


def _shorten_name(name: str) -> str:
    return name if len(name) <= _LONGEST_NAME else f"{name[: _LONGEST_NAME - 1]}…"


def _label_surfaces(sketch: Sketch, section: Section, rows: list[Row], marks: list[Row]) -> None:
    """Name each visible surface above the part, with the diameter or keyway that `rows` give it.

    Labels are placed from right to left, in lanes. Each stands right of its leader line and above
    the labels that it passes, so no leader crosses a label.
    """
    size_by_name = {row["name"]: row["size"] for row in rows if row["type"].endswith("diameter")}
    size_by_surface = {
        mark["surface"]: size_by_name[mark["name"]]
        for mark in marks
        if mark["name"] in size_by_name
    }
    callouts = []
    for name in section.part.surfaces:
        if name in section.existing and section.trace_surface(name):
            text = f"{_shorten_name(name)}  {size_by_surface.get(name, '')}".strip()
            callouts.append((section.find_leader_start(name), text))
    for row in rows:
        if row["type"] == "keyway":
            _, (left, y), (right, _), _ = section.draw_keyway(row["surface"])
            text = f"{_shorten_name(row['name'])}  {row['size']}"
            callouts.append((((left + right) / 2, y), text))

    placed: list[tuple[float, int]] = []  # Where each label starts, and its lane.
    for (x, y), text in sorted(callouts, reverse=True):
        end = x + _LETTER_WIDTH * len(text) + 8
        lane = 1 + max((other_lane for start, other_lane in placed if start < end), default=0)
        placed.append((x, lane))
        label_y = -section.height - 4 - _LANE_HEIGHT * lane
        sketch.strokes["thin"].append([(x, y), (x, label_y + 8), (end - 4, label_y + 8)])
        sketch.labels.append(Label((x + end) / 2 - 1, label_y, text))


def _dimension_lengths(sketch: Sketch, section: Section, rows: list[Row]) -> None:
    """Draw a dimension line for each length below the part, with the shortest nearest to it.

    A cut's line starts at a ring on its datum. Any other length has two arrowheads.
    """
    places = section.part.places
    lengths = [row for row in rows if row["type"] in ("face", "length")]
    lengths.sort(key=lambda row: abs(places[row["surface"]] - places[row["datum"]]))
    ends = [(places[row["datum"]], places[row["surface"]]) for row in lengths]
    for index, (row, (start, end)) in enumerate(zip(lengths, ends, strict=True)):
        y = section.height + 36 + 24 * index
        direction = math.copysign(1, end - start)
        strokes = sketch.strokes["thin"]
        strokes += [[(x, section.find_bottom(x) + 2), (x, y + 4)] for x in (start, end)]
        strokes += [[(start, y), (end, y)], _draw_arrowhead(end, y, direction)]
        if row["type"] == "length":
            strokes.append(_draw_arrowhead(start, y, -direction))
        else:
            strokes.append(draw_circle(start, y, 2.5))

        label = Label(0, y - 9, f"{_shorten_name(row['name'])}  {row['size']}")
        # The extension lines of this length, and of all those below it, pass this height.
        extension_xs = sorted({x for pair in ends[index:] for x in pair})
        label_x, line_end = _place_dimension_label(start, end, extension_xs, label.half_width)
        if line_end is not None:
            strokes.append([(start, y), (line_end, y)])
        sketch.labels.append(label._replace(x=label_x))


def _place_dimension_label(
    start: float, end: float, extension_xs: list[float], half_width: float
) -> tuple[float, float | None]:
    """Find a place for the label of a dimension line, where no extension line crosses it.

    The first choice is the widest free stretch of the line itself. Next is the gap beside the line
    towards the middle of the sketch, and last the space outside all extension lines. Returns the x
    of the label's middle, and the x up to which the line must be prolonged, if it must.
    """
    left_end, right_end = min(start, end), max(start, end)
    within = [x for x in extension_xs if left_end <= x <= right_end]
    left, right = max(itertools.pairwise(within), key=lambda gap: gap[1] - gap[0], default=(0, 0))
    if right - left > 2 * half_width:
        return (left + right) / 2, None

    if start + end < extension_xs[0] + extension_xs[-1]:  # The line lies left of the middle.
        edge, side, inner_end = extension_xs[0], -1, right_end
        inner_gaps = [x - right_end for x in extension_xs if x > right_end]
    else:
        edge, side, inner_end = extension_xs[-1], 1, left_end
        inner_gaps = [left_end - x for x in extension_xs if x < left_end]
    if inner_gaps and min(inner_gaps) > 2 * half_width + 8:
        edge, side = inner_end, -side
    return edge + side * (half_width + 4), edge + side * (2 * half_width + 4)


def _draw_arrowhead(x: float, y: float, direction: float) -> Stroke:
    """Return an arrowhead with its tip at (x, y), pointing right for 1 and left for -1."""
    return [(x - 8 * direction, y - 2.5), (x, y), (x - 8 * direction, y + 2.5)]
