"""Builds the operators' pages of a route or a coating, for both the report and the workbook.

Each operation has one page, which says how the part is held, shows a sketch, and lists the sizes
to make and to check. The facts come from these sheets of the result, whose rows name their page:

- `pages`: the operation's name, fixture and note;
- `operations`: the sizes that it makes;
- `checks`: the drawing's demands that are to be inspected after it;
- `grips`: each way in which it holds the part;
- `marks`: what it does to each surface, for the sketch;
- `times`: its minutes and its cost.
"""

import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

from tolopt.kinds.result import Result
from tolopt.reports.phrases import describe_requirement
from tolopt.reports.pictures.outline import Row, SketchedPart
from tolopt.reports.pictures.sketch import Sketch, draw_sketch
from tolopt.reports.tables import Cell, Table, format_cell, round_figures
from tolopt.standards.processes import load_process_entries
from tolopt.util.text import format_number, format_percent, join_names

NOT_FOR_ISSUE = "NOT FOR ISSUE: these sizes do not meet the drawing."
MOST_SKETCHES = 60
# A treatment is ordered by its limits, and a nominal would only mislead.
_TREATMENT_TYPES = ("layer", "plating", "coating", "growth", "runout")
# The words of the "What" column, for each type of row.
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
    """A row of a page's table: one size to make or to check. Its fields follow `HEADER`."""

    name: Cell
    subject: str
    """What is measured, in words."""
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
    """The page that an operator gets for one operation."""

    part: str
    """The part's name, which is the problem's title."""
    operation: str
    place: str
    """A line that says which page of how many this is, and the unit of its sizes."""
    alarm: str | None
    """A warning not to issue the page, if its sizes fail the drawing."""
    facts: list[tuple[str, str]]
    """How the part is held, the user's notes and the time, each as a heading and its text."""
    sketch: Sketch | None
    lines: list[Line]

    @property
    def table(self) -> Table:
        """The page's lines, without the columns that none of them uses."""
        return Table(self.operation, HEADER, self.lines).without_empty_columns()


def sketch_finished_part(result: Result) -> Sketch | None:
    """Sketch the part after its last operation, with the drawing's sizes, if it was planned."""
    if result.planning is None or result.planning.route is None:
        return None
    limits = {name: describe_requirement(chain.required) for name, chain in result.chains.items()}
    return sketch_with_drawing_sizes(
        SketchedPart.from_result(result),
        page=len(result.sheets["pages"].rows),
        drawing=result.planning.route["drawing"],
        limits=limits,
    )


def sketch_with_drawing_sizes(
    part: SketchedPart, page: int, drawing: dict[str, Row], limits: dict[str, str]
) -> Sketch | None:
    """Sketch the part as it is after `page`, labelled with the drawing's diameters and lengths.

    `limits` gives, by name, the text to show for an entry of the drawing that has no `dim`.
    """
    rows: list[Row] = []
    marks: list[Row] = []
    for name, entry in drawing.items():
        size = entry.get("dim") or limits.get(name)
        if not size:
            continue
        if entry.get("diameter"):
            rows.append({"name": name, "type": "diameter", "size": f"Ø{str(size).lstrip('Ø')}"})
            marks.append({"name": name, "type": "drawn", "surface": entry["diameter"]})
        elif entry.get("between"):
            ends = {"datum": entry["between"][0], "surface": entry["between"][1]}
            rows.append({"name": name, "type": "length", "size": size} | ends)
    return draw_sketch(part, page, rows=rows, marks=marks, grips=[])


def build_operator_pages(result: Result) -> list[Page]:
    """Return the operators' pages in order, or none if the result has no operations."""
    if "pages" not in result.sheets:
        return []
    headings: list[Any] = result.sheets["pages"].rows
    rows, grips, checks, marks, times = (
        _group_by_page(result, key) for key in ("operations", "grips", "checks", "marks", "times")
    )
    part = SketchedPart.from_result(result)
    pages = []
    for count, heading in enumerate(headings, 1):
        page = heading["page"]
        lines = [_build_line(row, part) for row in (*rows[page], *checks[page])]
        facts = [
            *_describe_holding(heading, grips[page], rows[page], part),
            *_collect_notes(heading, rows[page]),
            *map(_describe_time, times[page]),
        ]
        sketch = None
        if count <= MOST_SKETCHES:
            sketch = draw_sketch(part, page, rows=rows[page], marks=marks[page], grips=grips[page])
        pages.append(
            Page(
                part=result.title or "",
                operation=heading["operation"],
                place=f"Sheet {count} of {len(headings)}. Sizes in {result.unit}.",
                alarm=NOT_FOR_ISSUE if result.status == "fail" else None,
                facts=facts,
                sketch=sketch,
                lines=lines,
            )
        )
    return pages


def _group_by_page(result: Result, sheet_name: str) -> dict[Any, list[Row]]:
    """Return a sheet's rows by their page. Any other page gives an empty list."""
    rows_by_page = defaultdict(list)
    if sheet_name in result.sheets:
        for row in result.sheets[sheet_name].rows:
            rows_by_page[row.get("page")].append(row)
    return rows_by_page


def _describe_holding(
    heading: Row, grips: list[Row], rows: list[Row], part: SketchedPart
) -> Iterator[tuple[str, str]]:
    """Yield a page's facts about the fixture, each grip, and each tool that guides itself."""
    if heading.get("fixture"):
        yield "Fixture", heading["fixture"]
    for index, grip in enumerate(grips):
        sentences = list(_describe_grip(grip, part))
        if index > 0:
            yield "Regrip", " ".join([f"Before {grip['cut']}, grip the part afresh.", *sentences])
        elif sentences:
            yield "Holding", " ".join(sentences)
    for row in rows:
        if row.get("follows"):
            followed = _name_surface(row["follows"], row["surface"])
            yield "Guiding", f"{row['name']} has no datum: the tool follows the {followed}."


def _describe_grip(grip: Row, part: SketchedPart) -> Iterator[str]:
    """Yield the instructions for one grip: where to locate and seat the part, and how truly."""
    if grip["located_on"] == "axis":
        yield "Locate on the part's axis, and measure the runout to it."
    elif grip["located_on"] == "blank":
        yield "Locate on the blank's axis."
    elif grip["located_on"]:
        nouns = {"centres": "centre holes", "bore": "bore", "hole": "bore"}
        noun = nouns.get(part.get_kind(grip["axis"]), "diameter")
        yield f"Locate on the {_name_surface(noun, grip['axis'])}."
    if grip.get("seat"):
        yield f"Seat on the face {grip['seat']}."
    if grip["located_on"] and grip.get("runout"):
        offset, runout = format_number(grip["setup_error"]), format_number(grip["runout"])
        yield f"Set true within {runout} runout ({offset} off centre)."
    if grip.get("face_runout"):
        yield f"Set square within {format_number(grip['face_runout'])} face runout."


def _name_surface(noun: str, name: str) -> str:
    """Return a phrase such as "bore H1", or just "bore" if the name would repeat the noun."""
    same_words = ("centres", "centers") if noun == "centre holes" else (noun,)
    return noun if name.lower() in same_words else f"{noun} {name}"


def _collect_notes(heading: Row, rows: list[Row]) -> Iterator[tuple[str, str]]:
    """Yield the user's notes for a page, and a fact for each coat that only partly builds up."""
    if heading.get("note"):
        yield "Note", heading["note"]
    for row in rows:
        if row.get("note"):
            yield "Note", f"{row['name']}: {row['note']}"
        if row.get("build_up", 1) != 1:
            share = format_percent(row["build_up"])
            yield "Build-up", f"{share} of the thickness of {row['name']} stands above the surface."


def _describe_time(row: Row) -> tuple[str, str]:
    """Return the fact that gives an operation's cost, and its minutes if it has any."""
    cost = format_cell(round_figures(row["cost"], 4))
    if not row.get("minutes"):
        return "Cost", f"{cost} a part."
    labels = {"setup": "share of the set-up", "handling": "handling", "cuts": "cuts"}
    breakdown = ", ".join(
        f"{label} {format_cell(row[key])}" for key, label in labels.items() if row[key]
    )
    return "Time", f"{format_cell(row['minutes'])} minutes a part ({breakdown}), costing {cost}."


def _build_line(row: Row, part: SketchedPart) -> Line:
    """Turn a row of the `operations` or the `checks` sheet into a line of a page's table."""
    stock = None
    if "removed_min" in row:
        where = " on the diameter" if row["stock_on"] == "diameter" else ""
        stock = (
            f"{format_number(row['removed_min'], 4)} to "
            f"{format_number(row['removed_max'], 4)}{where}"
        )
    return Line(
        name=row.get("name"),
        subject=_describe_subject(row, part),
        process=_describe_process(row.get("process")),
        size=None if row["type"] in _TREATMENT_TYPES else row.get("size"),
        fit=row.get("fit"),
        least=row.get("least"),
        greatest=row.get("greatest"),
        ra=row.get("ra"),
        stock=stock,
        minutes=row.get("minutes"),
        cost=round_figures(row["cost"], 3) if "minutes" in row else None,
    )


def _describe_subject(row: Row, part: SketchedPart) -> str:
    """Say what a row measures, such as "Face B, from A"."""
    kind, surface, datum = row["type"], row["surface"], row.get("datum")
    if "on" in row:
        kind = f"{kind} on {row['on']}"
        surface = join_names(surface.split(", "), most=100)
    elif kind == "diameter" and part.is_coating:
        return "Bore" if part.get_kind(surface) == "bore" else "Diameter"
    elif kind == "diameter" and part.get_kind(surface) in ("bore", "hole"):
        return _name_surface("bore", surface).replace("b", "B", 1)
    elif kind == "face":
        kind = "depth" if datum == surface else part.get_kind(surface)
    elif kind == "centres" and surface in ("centres", "centers"):
        return "Centre holes"
    if part.is_coating:
        surface = f"the {surface}"
    subject = _SUBJECTS[kind].format(surface=surface, datum=datum)
    if datum and kind.endswith(" runout"):
        subject += f" to {datum}"
    return subject


def _describe_process(name: str | None) -> str | None:
    """Return a built-in process's name as it is spoken. The shop's own name stays as written."""
    bare_name = re.sub("^(outer|hole|face|blank)/", "", name or "")
    if bare_name not in load_process_entries():
        return name
    return bare_name.replace("-", " ").replace("semi ", "semi-")
