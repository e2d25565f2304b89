"""The operators' pages, in words common to the report and the workbook."""

import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

from tolopt.kinds.result import Result
from tolopt.reports.pictures.outline import Part, Row
from tolopt.reports.pictures.sketch import Sketch, sketch_of
from tolopt.reports.tables import Cell, Table, requirement, rounded, shown
from tolopt.standards.processes import entries
from tolopt.util.text import listing, number, percent

NOT_FOR_ISSUE = "NOT FOR ISSUE: these sizes do not meet the drawing."
MOST_SKETCHES = 60
_SUBJECTS = {
    "length": "Length from {datum} to {surface}",
    "diameter": "Diameter {surface}",
    "face": "Face {surface}, from {datum}",
    "depth": "Face {surface}, depth of cut",
    "axis": "Axis {surface}, from {datum}",
    "centres": "Centre holes ({surface})",
    "keyway": "Keyway or flat in {surface}, from {datum}",
    "layer": "Case depth on {surface}, as treated",
    "plating": "Plating thickness on {surface}, per side",
    "coating": "Coating thickness, per side",
    "coated diameter": "Diameter as coated",
    "growth on diameter": "Change of diameter {surface} in treatment",
    "growth on face": "Change of length between {surface} in treatment",
    "runout on diameter": "Radial runout of {surface} afterwards",
    "runout on face": "Face runout of {surface} afterwards",
    "radial runout": "Radial runout of {surface}",
    "face runout": "Face runout of {surface}",
    "layer left": "Case depth left on {surface}",
    "plating left": "Plating left on {surface}, per side",
    "coating applied": "Coating thickness as applied, per side",
    "coating left": "Coating thickness left, per side",
    "finished diameter": "Finished diameter of {surface}",
    "finished length": "Finished length from {datum} to {surface}",
}


class Line(NamedTuple):
    """A row of the page's table."""

    name: Cell
    subject: str
    process: Cell
    size: Cell
    fit: Cell
    least: Cell
    greatest: Cell
    ra: Cell
    stock: Cell
    minutes: Cell
    cost: Cell


HEADER = (
    "Ref.",
    "What",
    "Process",
    "Size",
    "Fit",
    "Least",
    "Greatest",
    "Ra, µm",
    "Stock to remove",
    "Minutes",
    "Cost",
)


@dataclass(frozen=True)
class Page:
    part: str
    operation: str
    place: str
    """Which sheet of how many, and the unit."""
    alarm: str | None
    facts: list[tuple[str, str]]
    """How the part is held, and the user's notes, each under its heading."""
    sketch: Sketch | None
    lines: list[Line]

    @property
    def table(self) -> Table:
        return Table(self.operation, HEADER, self.lines).without_empty_columns()


def finished_part(result: Result) -> Sketch | None:
    """For a proposed route: the part after its last operation, with the drawing's sizes."""
    if result.planning is None or result.planning.route is None:
        return None
    limits = {name: requirement(chain.required) for name, chain in result.chains.items()}
    drawing = result.planning.route["drawing"]
    return with_drawn_sizes(Part.of(result), len(result.sheets["pages"].rows), drawing, limits)


def with_drawn_sizes(
    part: Part, page: int, drawing: dict[str, Row], limits: dict[str, str]
) -> Sketch | None:
    """`limits` stand in for an entry that has no `dim`."""
    rows: list[Row] = []
    marks: list[Row] = []
    for name, entry in drawing.items():
        size = entry.get("dim") or limits.get(name)
        if size and (surface := entry.get("diameter")):
            size = f"Ø{str(size).lstrip('Ø')}"
            rows.append({"name": name, "type": "diameter", "size": size})
            marks.append({"name": name, "type": "drawn", "surface": surface})
        elif size and (ends := entry.get("between")):
            row = {"name": name, "type": "length", "size": size}
            rows.append(row | {"datum": ends[0], "surface": ends[1]})
    return sketch_of(part, page, rows, marks, [])


def pages_of(result: Result) -> list[Page]:
    if "pages" not in result.sheets:
        return []
    heads: list[Any] = result.sheets["pages"].rows
    rows, grips, checks, marks, times = (
        _by_page(result, key) for key in ("operations", "grips", "checks", "marks", "times")
    )
    part, pages = Part.of(result), []
    for count, head in enumerate(heads, 1):
        page = head["page"]
        lines = [_line(row, part) for row in (*rows[page], *checks[page])]
        is_drawn = count <= MOST_SKETCHES
        pages.append(
            Page(
                part=result.title or "",
                operation=head["operation"],
                place=f"Sheet {count} of {len(heads)}. Sizes in {result.unit}.",
                alarm=NOT_FOR_ISSUE if result.status == "fail" else None,
                facts=[
                    *_holding(head, grips[page], rows[page], part),
                    *_notes(head, rows[page]),
                    *map(_time, times[page]),
                ],
                sketch=sketch_of(part, page, rows[page], marks[page], grips[page])
                if is_drawn
                else None,
                lines=lines,
            )
        )
    return pages


def _by_page(result: Result, key: str) -> dict[Any, list[Row]]:
    found = defaultdict(list)
    for row in result.sheets[key].rows if key in result.sheets else ():
        found[row.get("page")].append(row)
    return found


def _holding(head: Row, grips: list[Row], rows: list[Row], part: Part) -> Iterator[tuple[str, str]]:
    if head.get("fixture"):
        yield "Fixture", head["fixture"]
    for index, grip in enumerate(grips):
        sentences = list(_grip_sentences(grip, part))
        if index:
            yield "Regrip", " ".join([f"Before {grip['cut']}, grip the part afresh.", *sentences])
        elif sentences:
            yield "Holding", " ".join(sentences)
    for row in rows:
        if guide := row.get("follows"):
            followed = _called(guide, row["surface"])
            yield "Guiding", f"{row['name']} has no datum: the tool follows the {followed}."


def _grip_sentences(grip: Row, part: Part) -> Iterator[str]:
    if grip["located_on"] == "axis":
        yield "Locate on the part's axis, and measure the runout to it."
    elif grip["located_on"] == "blank":
        yield "Locate on the blank's axis."
    elif grip["located_on"]:
        kind, axis = part.kind(grip["axis"]), grip["axis"]
        noun = {"centres": "centre holes", "bore": "bore", "hole": "bore"}.get(kind, "diameter")
        yield f"Locate on the {_called(noun, axis)}."
    if grip.get("seat"):
        yield f"Seat on the face {grip['seat']}."
    if grip["located_on"] and grip.get("runout"):
        off, runout = number(grip["setup_error"]), number(grip["runout"])
        yield f"Set true within {runout} runout ({off} off centre)."
    if grip.get("face_runout"):
        yield f"Set square within {number(grip['face_runout'])} face runout."


def _called(noun: str, name: str) -> str:
    """A bore that is named `bore` is not said twice."""
    own = ("centres", "centers") if noun == "centre holes" else (noun,)
    return noun if name.lower() in own else f"{noun} {name}"


def _notes(head: Row, rows: list[Row]) -> Iterator[tuple[str, str]]:
    if head.get("note"):
        yield "Note", head["note"]
    for row in rows:
        if row.get("note"):
            yield "Note", f"{row['name']}: {row['note']}"
        if row.get("build_up", 1) != 1:
            share = percent(row["build_up"])
            yield "Build-up", f"{share} of the thickness of {row['name']} stands above the surface."


def _time(row: Row) -> tuple[str, str]:
    cost = shown(rounded(row["cost"], 4))
    if not row.get("minutes"):
        return "Cost", f"{cost} a part."
    shares = (("setup", "share of the set-up"), ("handling", "handling"), ("cuts", "cuts"))
    parts = ", ".join(f"{words} {shown(row[key])}" for key, words in shares if row[key])
    return "Time", f"{shown(row['minutes'])} minutes a part ({parts}), costing {cost}."


def _line(row: Row, part: Part) -> Line:
    stock = None
    if "removed_min" in row:
        where = " on the diameter" if row["stock_on"] == "diameter" else ""
        stock = f"{number(row['removed_min'], 4)} to {number(row['removed_max'], 4)}{where}"
    # A treatment is ordered by its limits, and a nominal would only mislead.
    is_size = row["type"] not in ("layer", "plating", "coating", "growth", "runout")
    return Line(
        row.get("name"),
        _subject(row, part),
        _process(row.get("process")),
        row.get("size") if is_size else None,
        row.get("fit"),
        row.get("least"),
        row.get("greatest"),
        row.get("ra"),
        stock,
        row.get("minutes"),
        rounded(row["cost"], 3) if "minutes" in row else None,
    )


def _subject(row: Row, part: Part) -> str:
    kind, surface, datum = row["type"], row["surface"], row.get("datum")
    if "on" in row:
        kind = f"{kind} on {row['on']}"
        surface = listing(surface.split(", "), most=100)
    elif kind == "diameter" and part.is_coating:
        return "Bore" if part.kind(surface) == "bore" else "Diameter"
    elif kind == "diameter" and part.kind(surface) in ("bore", "hole"):
        return _called("bore", surface).replace("b", "B", 1)
    elif kind == "face":
        kind = "depth" if datum == surface else part.kind(surface)
    elif kind == "centres" and surface in ("centres", "centers"):
        return "Centre holes"
    surface = f"the {surface}" if part.is_coating else surface
    words = _SUBJECTS[kind].format(surface=surface, datum=datum)
    return f"{words} to {datum}" if datum and kind.endswith(" runout") else words


def _process(name: str | None) -> str | None:
    """A catalogue's name as it is spoken. The shop's own stays as written."""
    bare = re.sub("^(outer|hole|face|blank)/", "", name or "")
    return bare.replace("-", " ").replace("semi ", "semi-") if bare in entries() else name
