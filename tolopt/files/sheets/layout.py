"""Settles what each column and row of a stack-up table is."""

import re
from collections import Counter
from dataclasses import dataclass, field
from typing import NamedTuple

from tolopt.errors import refusal
from tolopt.files.sheets.cells import Numbers, is_blank
from tolopt.files.sheets.grids import Cell, Grid
from tolopt.files.sheets.headers import LENGTHS, SIZES, Column, word
from tolopt.problem.values import typed, unit_named
from tolopt.text import listing, quoted

_REQUIREMENT = re.compile(
    r"(requirements?|required|req|target|spec|specification|limits?|closing|замыкающ\w+|"
    r"исходн\w+|требовани\w|"
    r"требуем\w+|schliess\w+|schluss\w+|anforderung|forderung|soll\w*|vorgabe)\b.*"
)
_CLOSING_NAMES = re.compile(r"(gap|clearance|end ?play|[aа] ?[δ∆σ0]|зазор|натяг|spalt|spiel)\b.*")
_TOTAL = re.compile(
    r"(totals?|sum|results?|worst case|wc|rss|итого?|сумма|всего|результат|summe|gesamt|"
    r"ergebnis)\b.*"
)
_SIDES = re.compile(
    r"(?:(?:requirement|required|req|limit) )?(min|max|мин|макс|lsl|usl|tolerance)(?:imum|"
    r"имум)?(?: limit)?"
)
_SIDE_KEYS = {"мин": "min", "lsl": "min", "макс": "max", "usl": "max"}


class Row(NamedTuple):
    number: int
    cells: dict[str, Cell]
    """By role. Empty cells are left out."""
    marks: dict[str, Cell]
    """By chain, where each chain has a column."""

    @property
    def name(self) -> str:
        return self.cells["name"].text if "name" in self.cells else f"row {self.number}"


@dataclass
class Layout:
    columns: dict[str, Column]
    chains: dict[str, Column]
    numbers: Numbers
    links: list[Row] = field(default_factory=list)
    requirements: list[Row] = field(default_factory=list)
    limit_rows: list[tuple[str, Row]] = field(default_factory=list)
    """Rows such as `min` that hold a limit under each chain's column."""
    notes: list[str] = field(default_factory=list)


def _at(cells: list[Cell], column: Column) -> Cell:
    place = column.heading.column
    return cells[place - 1] if place <= len(cells) else Cell("", cells[0].row, place)


def layout_of(body: Grid, header: list[Column], *, is_csv: bool) -> Layout:
    headings = [column.heading.text for column in header]
    body = [
        row for row in body if any(cell.text for cell in row) and [c.text for c in row] != headings
    ]
    for row in body if is_csv else ():
        if stray := next((cell for cell in row[len(header) :] if cell.text), None):
            raise stray.refusal(
                "this row has more cells than the header. If commas both separate the cells and "
                "mark decimals, save the table with semicolons."
            )
    filled = {
        column: [cell for row in body if (cell := _at(row, column)).text] for column in header
    }
    columns = _by_role(
        [column for column in header if filled[column] or column.role in SIZES], filled
    )
    unit = _unit(columns, filled)
    numbers = Numbers.of(
        (
            cell
            for role, c in columns.items()
            if role not in ("name", "remark", "process")
            for cell in filled[c]
        ),
        unit,
    )
    others = [c for c in header if c not in columns.values() and filled[c] and c.role != "remark"]
    layout = Layout(columns, {}, numbers)
    if not {"direction", "sensitivity"} & columns.keys():
        layout.chains = _chain_columns(layout, [c for c in others if c.role is None], body)
    if unused := [c for c in others if c not in layout.chains.values()]:
        names = [quoted(c.heading.text or f"column {c.heading.name}") for c in unused]
        layout.notes.append(f"Not used: the column{'s' * (len(names) > 1)} {listing(names)}.")
    _sort_rows(layout, body)
    return layout


def _looks_like_sizes(cells: list[Cell]) -> bool:
    sizes = sum(
        bool(cell.trouble or re.match(r"[-+±.,ØøФ⌀∅ ]*\d", typed(cell.text))) for cell in cells
    )
    return 2 * sizes >= len(cells)


def _by_role(header: list[Column], filled: dict[Column, list[Cell]]) -> dict[str, Column]:
    columns: dict[str, Column] = {}
    has_direction = any(
        c.role == "direction" and "t" not in word(c.heading.text)[:1] for c in header
    )
    for column in header:
        role, cells = column.role, filled[column]
        if role == "dim" and not _looks_like_sizes(cells):
            role = "name" if all(c.role != "name" for c in header) else None
        elif role == "half" and all(typed(cell.text) in ("+", "-") for cell in cells):
            role = "direction"  # headed "+/-"
        elif role == "direction" and has_direction and word(column.heading.text) in ("type", "typ"):
            role = None
        if role in ("description", "name") and role in columns:
            continue
        if role in columns:
            first = columns[role].heading
            raise column.heading.refusal(
                f"{quoted(column.heading.text)} and {quoted(first.text)} (cell {first.name}) could "
                f"both be the {role} column. Rename or remove one."
            )
        if role not in (None, "remark"):
            columns[role or ""] = column
    unknown = (
        c for c in header if c.role is None and filled[c] and not _looks_like_sizes(filled[c])
    )
    name = columns.get("description") or next((c for c in unknown if c.heading.column <= 2), None)
    if name is not None:
        columns.setdefault("name", name)
    columns.pop("description", None)
    return columns


def _unit(columns: dict[str, Column], filled: dict[Column, list[Cell]]) -> str:
    by_row = (
        Counter(unit_named(c.text) or c.text for c in filled[columns["unit"]])
        if "unit" in columns
        else Counter()
    )
    of_sizes = [columns[role].unit for role in SIZES if role in columns]
    in_cells = (
        re.search(r'\d ?([^\W\d]+|")$', cell.text)
        for role in SIZES
        if role in columns
        for cell in filled[columns[role]]
    )
    of_cells = {unit_named(match[1]) for match in in_cells if match} - {None}
    of_others = [
        column.unit for role, column in columns.items() if role in LENGTHS and column.unit != "um"
    ]
    candidates = (*of_sizes, *by_row, *(of_cells if len(of_cells) == 1 else ()), *of_others)
    return next(filter(None, candidates), "mm")


def _is_limit_row(layout: Layout, cells: list[Cell]) -> bool:
    name = word(_at(cells, layout.columns["name"]).text) if "name" in layout.columns else ""
    return any(pattern.fullmatch(name) for pattern in (_REQUIREMENT, _SIDES, _TOTAL))


def _chain_columns(layout: Layout, candidates: list[Column], body: Grid) -> dict[str, Column]:
    """With no direction column, each column that holds mostly coefficients is a chain."""
    chains: dict[str, Column] = {}
    for column in candidates:
        cells = [
            c for row in body if not _is_limit_row(layout, row) and (c := _at(row, column)).text
        ]
        if not column.heading.text or 2 * sum(map(layout.numbers.is_coefficient, cells)) <= len(
            cells
        ):
            continue
        dashes = [cell for cell in cells if typed(cell.text) == "-"]
        if dashes and any(re.search(r"\d", cell.text) for cell in cells):
            raise dashes[0].refusal(
                "among numbers, a dash could mean -1 or nothing. Write -1, or leave it empty."
            )
        if column.heading.text in chains:
            raise column.heading.refusal("two chains have this name. Rename one.")
        chains[column.heading.text] = column
    if not chains:
        raise refusal(
            "nothing says which sizes add and which subtract. Add a column `Direction` with +1 or "
            "-1 for each link, or one such column for each chain."
        )
    return chains


def _sort_rows(layout: Layout, body: Grid) -> None:
    skipped = []
    for cells in body:
        by_role = {role: _at(cells, column) for role, column in layout.columns.items()}
        by_role = {
            r: c
            for r, c in by_role.items()
            if c.text and (r in ("direction", "sensitivity") or not is_blank(c))
        }
        marks = {
            name: cell
            for name, column in layout.chains.items()
            if (cell := _at(cells, column)).text
        }
        row = Row(cells[0].row, by_role, marks)
        ways = [
            word(by_role[role].text) for role in ("direction", "sensitivity") if role in by_role
        ]
        name, has_size = word(row.name), any(role in LENGTHS for role in by_role)
        is_directed = any(way not in ("0", "=") for way in ways) or bool(marks)
        if marks and not has_size and (side := _SIDES.fullmatch(name)):
            layout.limit_rows.append((_SIDE_KEYS.get(side[1], side[1]), row))
        elif marks and not has_size and _REQUIREMENT.fullmatch(name):
            layout.limit_rows.append(("dim", row))
        elif any(_REQUIREMENT.fullmatch(way) or way == "=" for way in ways) or (
            has_size
            and not is_directed
            and (_REQUIREMENT.fullmatch(name) or _CLOSING_NAMES.fullmatch(name))
        ):
            layout.requirements.append(row)
        elif has_size and _REQUIREMENT.fullmatch(name):
            if marks and (
                len(marks) == 1 or not all(map(layout.numbers.is_coefficient, marks.values()))
            ):
                layout.requirements.append(row)
            elif re.fullmatch(
                r"requirements?|требование|anforderung|closing link|замыкающее( звено)?|"
                r"schliessmass",
                name,
            ):
                raise by_role["name"].refusal(
                    "this row could be the requirement or a link. Empty its direction, "
                    "or rename it."
                )
            else:
                layout.links.append(row)
        elif (_TOTAL.fullmatch(name) and not (has_size and is_directed)) or not (
            has_size or is_directed
        ):
            skipped.append(str(row.number))
        else:
            layout.links.append(row)
    if skipped:
        layout.notes.append(f"Passed over as totals or remarks: row {listing(skipped)}.")
