"""Lays out the classic tolerance chart of a route.

The faces of the part are columns, and the operations follow each other downwards. Each cut is an
arrow from its datum to the face that it makes, and the drawing's lengths come last. The chart is a
diagram and not to scale: each cut of a face moves that face's line one notch into the metal.
"""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

from tolopt.kinds.result import Result
from tolopt.reports.pictures.outline import Row
from tolopt.reports.tables import make_reworder
from tolopt.util.text import format_number

# All in pixels.
_NOTCH = 12
_COLUMN_GAP = 135
_ROW_HEIGHT = 32
_LEFT_MARGIN, _RIGHT_MARGIN, _TOP_MARGIN = 215, 230, 44
_LINES_TOP = _TOP_MARGIN - 18  # Where the line of a face that the blank has starts.


class Arrow(NamedTuple):
    """One length in the chart, as a horizontal arrow from x = `start` to `end`."""

    y: float
    start: float
    end: float
    label: str
    kind: str
    """A `cut` starts at a dot on its datum. `blank` and `drawing` have two heads."""


class Patch(NamedTuple):
    """A filled rectangle in the chart. Its `kind` is `stock`, `layer` or `runout`."""

    x: float
    y: float
    width: float
    height: float
    kind: str


@dataclass
class Chart:
    """Everything that the template needs to draw a tolerance chart, in pixels."""

    width: float = 0
    height: float = 0
    faces: list[tuple[float, str]] = field(default_factory=list)
    """The x of each finished face, and its name."""
    lines: list[tuple[float, float, float]] = field(default_factory=list)
    """Each state of a face: its x, and the y from which and to which it exists."""
    arrows: list[Arrow] = field(default_factory=list)
    patches: list[Patch] = field(default_factory=list)
    operations: list[tuple[float, str]] = field(default_factory=list)
    """The y of each operation's first row, and its name for the left margin."""
    remarks: list[tuple[float, str]] = field(default_factory=list)
    """The y and the text of each note in the right margin."""


def draw_tolerance_chart(result: Result) -> Chart | None:
    """Return the tolerance chart of a route, or None if the result has no faces."""
    if "faces" not in result.sheets or not result.sheets["faces"].rows:
        return None
    faces: list[Any] = result.sheets["faces"].rows
    rows: list[Any] = result.sheets["operations"].rows
    lengths: list[Any] = result.sheets["lengths"].rows
    builder = _ChartBuilder(faces, rows)
    for row in rows:
        builder.add_operation_row(row)
    builder.start_operation("Drawing")
    reword = make_reworder(result)
    for row in lengths:
        builder.add_drawing_length(row, equation=reword(result.chains[row["name"]].equation))
    return builder.finish()


class _ChartBuilder:
    """Fills a chart row by row from the top, and tracks where each face stands at that row."""

    def __init__(self, faces: list[Row], rows: list[Row]) -> None:
        self.chart = Chart()
        self.y = float(_TOP_MARGIN)
        self.operation: str | None = None
        self.outward = {face["name"]: 1 if face["facing"] == "right" else -1 for face in faces}
        """The direction in x that leads out of the metal at each face."""
        recut = [row["surface"] for row in rows if row["type"] == "face" and "stock_min" in row]
        self.cuts_left = {name: recut.count(name) for name in self.outward}
        """How many cuts have yet to take stock off each face."""
        self.line_tops: dict[str, float] = {}
        """The y from which each face has been in its present state."""
        self.finished_x: dict[str, float] = {}
        x = float(_LEFT_MARGIN)
        for name, outward in self.outward.items():
            stock_width = _NOTCH * self.cuts_left[name]
            self.finished_x[name] = x + stock_width if outward < 0 else x
            x += stock_width + _COLUMN_GAP
        self.chart.width = x - _COLUMN_GAP + _RIGHT_MARGIN
        self.chart.faces = [(face_x, name) for name, face_x in self.finished_x.items()]

    def start_operation(self, name: str) -> None:
        """Write a heading in the left margin of the next row."""
        self.operation = name
        self.chart.operations.append((self.y, name))

    def add_operation_row(self, row: Row) -> None:
        """Draw a row of the operation sheet, unless it has nothing to do with the faces."""
        surfaces = (row["surface"], *row["surface"].split(", "))
        faces = [name for name in self.outward if name in surfaces]
        if row["type"] not in ("length", "face", "layer", "runout") or not faces:
            return
        if row["operation"] != self.operation:
            self.start_operation(row["operation"])
        label = f"{row['name']}  {row['size']}"
        if row["type"] in ("layer", "runout"):
            self.chart.patches += [self._draw_treatment(face, row["type"]) for face in faces]
            self.chart.remarks.append((self.y, label))
        else:
            self._add_length(row, label)
        self.y += _ROW_HEIGHT

    def add_drawing_length(self, row: Row, equation: str) -> None:
        """Draw a length of the drawing between finished faces, with its equation beside it."""
        start, end = self.finished_x[row["from"]], self.finished_x[row["to"]]
        label = f"{row['name']}  {row['dim'] or ''}"
        self.chart.arrows.append(Arrow(self.y, start, end, label, kind="drawing"))
        self.chart.remarks.append((self.y, equation))
        self.y += _ROW_HEIGHT

    def finish(self) -> Chart:
        """Run the faces' lines down to the foot of the chart, and return the chart."""
        self.chart.height = self.y
        for face, top in self.line_tops.items():
            self.chart.lines.append((self._locate_face(face), top, self.y - 18))
        return self.chart

    def _locate_face(self, face: str) -> float:
        """Return a face's present x, which is a notch further out for each cut still to come."""
        return self.finished_x[face] + self.outward[face] * _NOTCH * self.cuts_left[face]

    def _draw_treatment(self, face: str, kind: str) -> Patch:
        """Return the patch of a runout on a face, or of a layer that outlasts all its cuts."""
        x = self._locate_face(face)
        if kind == "runout":
            return Patch(x - 2, self.y - 8, width=4, height=16, kind=kind)
        depth = _NOTCH * (self.cuts_left[face] + 1)
        left = x - depth if self.outward[face] > 0 else x
        return Patch(left, self.y - 8, width=depth, height=16, kind=kind)

    def _add_length(self, row: Row, label: str) -> None:
        """Draw the arrow of a cut, or of a length of the blank."""
        face = row["surface"]
        start = self._locate_face(
            row["datum"]
        )  # Before the cut, since a face may be its own datum.
        self.line_tops.setdefault(row["datum"], _LINES_TOP)
        if "stock_min" in row:
            self._remove_stock(row)
        if row["type"] == "length":
            kind = "blank"
            self.line_tops.setdefault(face, _LINES_TOP)
        else:
            kind = "cut"
            self.line_tops.setdefault(face, self.y - 9)
        self.chart.arrows.append(Arrow(self.y, start, self._locate_face(face), label, kind))

    def _remove_stock(self, row: Row) -> None:
        """End the line of the face that a row cuts, move it in a notch, and hatch the stock."""
        face = row["surface"]
        old_x = self._locate_face(face)
        self.cuts_left[face] -= 1
        self.chart.lines.append((old_x, self.line_tops.pop(face), self.y + 9))
        left = min(old_x, self._locate_face(face))
        self.chart.patches.append(Patch(left, self.y - 9, width=_NOTCH, height=18, kind="stock"))
        stock = f"stock {format_number(row['stock_min'])} to {format_number(row['stock_max'])}"
        self.chart.remarks.append((self.y, stock))
