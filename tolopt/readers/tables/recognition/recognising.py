"""Recognises the layout of the stack-up table on one sheet."""

import itertools
import re
from collections import Counter
from dataclasses import replace
from typing import Literal, NamedTuple

from tolopt.readers.tables.cells import direction_of, is_number, roughly
from tolopt.readers.tables.grids import Cell, Grid, cell_at, turned
from tolopt.readers.tables.headings import (
    DEVIATIONS,
    LENGTHS,
    ROLE_NAMES,
    SIZES,
    WAYS,
    meaning,
    word,
)
from tolopt.readers.tables.layout import Column, Corrections, Layout, Range, Unused
from tolopt.readers.tables.recognition.columns import with_roles
from tolopt.readers.tables.recognition.headers import Header, headers_in, is_header, no_header
from tolopt.readers.tables.recognition.rows import Sorting
from tolopt.readers.tables.recognition.settling import Settler
from tolopt.readers.tables.recognition.surroundings import stated_unit, with_surroundings
from tolopt.readers.tables.table import Table, is_nonzero
from tolopt.schema.values import recognise_unit
from tolopt.util.errors import Fault
from tolopt.util.text import quote_value

_MOST_HEADERS, _MOST_ROWS_TURNED = 12, 200


class Sketch(NamedTuple):
    """One way to see a table on a sheet, before the numbers have been looked at."""

    layout: Layout
    sorting: Sorting
    grid: Grid

    @property
    def rank(self) -> tuple[bool, bool, bool, bool, int]:
        """A stack has links, a tolerance and directions. A block of results lacks some."""
        roles = {column.role for column in self.layout.columns} - {None}
        is_filled = any(
            is_nonzero(cell)
            for row in self.sorting.links
            for role, cell in row.cells.items()
            if role in LENGTHS
        )
        is_directed = bool(roles & {*WAYS, "terms", "adding"})
        has_fields = bool(roles & {*DEVIATIONS, "dim", "min", "process", "b"})
        is_long = len(self.sorting.links) > 1
        return is_filled, is_directed, is_long, has_fields, len(roles)


def sketches(grid: Grid, given: Corrections, separator: str | None = None) -> list[Sketch]:
    """The likeliest first."""
    found = _sketches(grid, given, given.cells, separator)
    if grid and grid[-1][0].row <= _MOST_ROWS_TURNED and not any(all(s.rank[:3]) for s in found):
        across = _sketches(turned(grid), given, given.cells and given.cells.turned(), None)
        best = max((sketch.rank[:3] for sketch in found), default=())
        across = [s for s in across if not best or all(c.role != "terms" for c in s.layout.columns)]
        found += [s for s in across if s.layout.header_rows and s.rank[:3] > best and s.rank[0]]
    return sorted(found, key=lambda sketch: sketch.rank, reverse=True)


def _sketches(grid: Grid, given: Corrections, cells: Range | None, sep: str | None) -> list[Sketch]:
    rows = grid
    if cells:
        rows = [
            [c if c.column >= cells.left else c.emptied(c.column) for c in row[: cells.right]]
            for row in grid
            if row[0].row <= cells.bottom
        ]
        rows = [row for row in rows if any(cell.text for cell in row)]
    headers = list(itertools.islice(headers_in(rows, given.columns), _MOST_HEADERS))
    if cells:  # a range that starts with numbers may still have its header above it
        within = [header for header in headers if header.rows[-1] >= cells.top]
        first = next(
            (row[0].row for row in rows if row[0].row >= cells.top and any(map(is_number, row))), 0
        )
        within = [
            header for header in within if header.rows[0] <= first or header.rows[0] == cells.top
        ]
        above = [header for header in headers if header.rows[-1] < cells.top]
        headers = within or [h for h in above if h.rows[-1] == above[-1].rows[-1]][:1]
        rows = [row for row in rows if row[0].row >= cells.top]
    if rows and not headers:
        bare = no_header(rows[0], max(map(len, rows)), given.columns)
        headers = [bare] if is_header(bare.columns) else []
    return [_sketch(header, rows, given, sep, grid) for header in headers]


def _sketch(header: Header, rows: Grid, given: Corrections, sep: str | None, grid: Grid) -> Sketch:
    body = [row for row in rows if row[0].row > max(header.rows, default=0)]
    columns = with_roles(header.columns, body, finds_chains=given.direction is None)
    if given.direction:
        ways = ("direction", "adds", "subtracts")
        columns = [replace(c, role=None) if c.role in ways else c for c in columns]
    columns, questions = _one_for_each_role(columns, body, grid, header)
    sorting = Sorting(columns, is_bounded=given.cells is not None).sort(body)
    numbers = [*header.rows, *sorting.kinds] or [rows[0][0].row]
    places = [column.place for column in columns if column.role or column.heading] or [1]
    corner = grid[0][0]
    layout = Layout(
        corner.sheet,
        sep,
        corner.across,
        Range(min(numbers), min(places), max(numbers), max(places)),
        header.rows,
        tuple(columns),
        tuple(sorting.kinds.items()),
        direction=None,
        questions=tuple(questions),
    )
    return Sketch(layout, sorting, grid)


def _one_for_each_role(
    columns: list[Column], body: Grid, grid: Grid, header: Header
) -> tuple[list[Column], list[Fault]]:
    """Of two columns with one role, a copy, a conversion or a calculated one yields."""

    def figures(column: Column) -> list[Cell]:
        return [cell for row in body if is_number(cell := cell_at(row, column.place))]

    def sizes(column: Column) -> list[float]:
        return [abs(roughly(cell) or 0) for cell in figures(column)]

    def is_calculated(column: Column) -> bool:
        return all(cell.is_formula for cell in figures(column)) and bool(figures(column))

    first: dict[str, Column] = {}
    dropped, questions = set[int](), []
    for column in sorted(
        columns, key=lambda c: (not c.is_given, c.role in LENGTHS and is_calculated(c))
    ):
        if column.role is None:
            continue
        name = f"chain {quote_value(column.heading)}" if column.role == "terms" else column.role
        if (kept := first.setdefault(name, column)) is column:
            continue
        dropped.add(column.place)
        own, others = sizes(column), sizes(kept)
        is_copy = column.role in LENGTHS and own[: len(others)] == others[: len(own)]
        is_converted = column.unit and kept.unit and {column.unit, kept.unit} == {"mm", "in"}
        yields = (kept.is_given and not column.is_given) or is_calculated(column)
        if not (yields or is_copy or is_converted):
            heads = next((row for row in grid if row[0].row in header.rows), grid[0])
            questions.append(
                cell_at(heads, column.place).fault(
                    f"{column.label} and {kept.label} could both be the {name} column.",
                    ("To read this one", kept.flag("ignore")),
                    ("To read the first", column.flag("ignore")),
                )
            )
    return [replace(c, role=None) if c.place in dropped else c for c in columns], questions


def recognised(found: list[Sketch], given: Corrections) -> Layout:
    """The layout of the likeliest table, with what it leaves unused and what it leaves open."""
    (layout, sorting, grid), *others = found
    table = Table(layout, grid)
    own = {*layout.links, *layout.header_rows}
    rivals = [
        other.layout
        for other in others
        if all(other.rank[:2]) and other.layout.across == layout.across
        if not own & {*other.layout.links, *other.layout.header_rows}
        if not all(meaning(row.name).role in LENGTHS for row in other.sorting.links)  # one size
    ]
    questions = list(layout.questions)
    if second := sorting.second_table or next(
        (table.cell(other.cells.top, other.cells.left) for other in rivals), None
    ):
        answers = [("For that one", r.cells_flag(r.cells.top, r.cells.bottom)) for r in rivals[:3]]
        flags = layout.cells_flag(layout.cells.top, layout.cells.bottom)
        message = "a second table seems to start here, and one is read at a time."
        questions.append(second.fault(message, *answers, ("For the other", flags)))
    around = [row for row in grid if row[0].row not in own]
    unit = _unit(table, around, questions)
    doubtful = [
        Unused(
            "row",
            layout.row_label(row.number),
            f"{layout.row_name(row.number).capitalize()} ({quote_value(row.name)}) looks like a "
            "link, but was left out: it has no size, or stands below the table with no direction.",
        )
        for row in sorting.doubtful
    ]
    layout = replace(
        layout,
        unit=unit,
        direction=_direction(table, given, questions),
        unused=tuple(doubtful),
        questions=tuple(questions),
    )
    is_alone = not second and not (given.cells and _has_more_links(layout, grid))
    return Settler(with_surroundings(layout, grid, given, is_alone=is_alone), grid).settled()


def _has_more_links(layout: Layout, grid: Grid) -> bool:
    """Whether the sheet holds another table, besides the range that was given."""
    return any(
        all(other.rank[:2]) and not {*layout.links} & {*other.layout.links}
        for other in _sketches(grid, Corrections(), None, None)
    )


def _unit(table: Table, around: Grid, questions: list[Fault]) -> str:
    columns = table.columns
    sizes = [columns[role] for role in SIZES if role in columns]
    cells = table.filled(columns["unit"]) if "unit" in columns else []
    by_row = Counter(recognise_unit(cell.text) or cell.text for cell in cells)
    suffixes = (re.search(r'\d ?([^\W\d]+|")$', c.text) for s in sizes for c in table.filled(s))
    of_cells = {recognise_unit(match[1]) for match in suffixes if match} - {None}
    others = [column.unit for role, column in columns.items() if role in LENGTHS]
    stated = (
        *(column.unit for column in sizes),
        *by_row,
        *(of_cells if len(of_cells) == 1 else ()),
        *(unit for unit in others if unit != "um" or not sizes),
    )
    unit = next((unit for unit in stated if unit and unit != "%"), None)
    in_title, microns = stated_unit([row for row in around if row[0].row < table.layout.cells.top])
    fields = [columns[role] for role in DEVIATIONS if role in columns]
    if microns and "um" not in (unit, *others) and not any(c.unit for c in fields):
        answers = [
            (
                reading,
                " ".join(c.flag(f"{ROLE_NAMES[c.role or '']} ({name})") for c in fields or sizes),
            )
            for reading, name in (("If not", unit or "mm"), ("If the tolerances are in µm", "um"))
        ]
        if fields or not any(column.is_given for column in sizes):
            questions.append(microns.fault("this says µm, but no heading does.", *answers))
    return unit or in_title or stated_unit(around)[0] or "mm"


def _direction(
    table: Table, given: Corrections, questions: list[Fault]
) -> Literal["columns", "add", "sign"] | None:
    if given.direction:
        return given.direction
    if table.chains or table.columns.keys() & {*WAYS, "adding", "subtracting"}:
        return "columns"
    sizes, fields = (
        [
            (role, c)
            for role in roles
            if role in table.columns
            for c in table.filled(table.columns[role])
        ]
        for roles in (SIZES, DEVIATIONS)
    )
    is_even = all(role in ("half", "width") or word(c.text)[:1] == "±" for role, c in fields)
    if fields and is_even and all(is_number(c) and not is_nonzero(c) for _, c in sizes):
        return "add"  # 0 ± anything is the same either way
    if any(re.match("[-−–－]", cell.text) for _, cell in sizes):
        return "sign"
    unread = (c for c in table.layout.columns if c.role is None and not c.is_given)
    answers = [
        (f"If {column.label} says it", column.flag("Direction"))
        for column in unread
        if (cells := table.filled(column)) and all(direction_of(c) or is_number(c) for c in cells)
        if any(map(direction_of, cells))
    ]
    message = "nothing says which sizes add and which subtract, as a column `Direction` would."
    cell = table.links[0].first
    questions.append(cell.fault(message, *answers[:1], ("If they all add", "--direction add")))
    return None
