"""Finds the rows that may be a table's header, and the columns that each would give."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import NamedTuple

from tolopt.readers.tables.cells import direction_of, is_number, starts_like_a_size
from tolopt.readers.tables.grids import Cell, Grid, cell_at, letters
from tolopt.readers.tables.headings import (
    DEVIATIONS,
    LENGTHS,
    NAMES,
    SIZES,
    UNIT,
    WAYS,
    Heading,
    assembly_role,
    meaning,
    word,
)
from tolopt.readers.tables.layout import Column
from tolopt.schema.values import normalise_typography, recognise_unit

_MOST_ROWS, _MOST_COLUMNS = 300, 2000
# Roles that `--column` knows by these names, although as headings they would be too vague.
_GIVEN = {"width": "width", "level": "level", "position": "zone", "ignore": None}
_SIDES = ("plus", "minus", "upper", "lower", "min", "max", "half")


class Header(NamedTuple):
    rows: tuple[int, ...]
    columns: tuple[Column, ...]


def headers_in(grid: Grid, given: Mapping[str, str]) -> Iterator[Header]:
    wordy = (
        index
        for index, row in enumerate(grid)
        if not any(re.fullmatch(r"[-+]?\d*[.,]\d+", cell.text) for cell in row)
        and 2 * sum(map(is_number, row)) < sum(bool(cell.text) for cell in row) + 2
    )
    for index, _ in zip(wordy, range(_MOST_ROWS), strict=False):
        header = Header((grid[index][0].row,), _columns(grid[index]))
        for below in grid[index + 1 : index + 3]:
            if not (longer := _with_row(header, below)):
                break
            header = longer
        body = grid[index + len(header.rows) : index + _MOST_ROWS]
        columns = corrected(_with_signs_as_sizes(header.columns, body), given)
        headings = [c for c in columns if c.heading and c.role]
        is_data = any(re.match(r"[-+±Ø]?\d", c.heading) for c in columns if c.role in LENGTHS)
        if is_header(columns) and len(headings) > 1 and not is_data:
            yield Header(header.rows, columns)


def _with_signs_as_sizes(columns: tuple[Column, ...], body: Grid) -> tuple[Column, ...]:
    """With no other size, a tolerance, and one of the two filled, "+" and "-" hold the sizes."""
    signs = [column for column in columns if word(column.heading) in ("+", "-")]
    roles = {column.role for column in columns}
    if len(signs) != 2 or roles & {*SIZES, "value", "mean"} or not roles & {"tolerance", "half"}:
        return columns
    filled = [sum(is_number(cell_at(row, sign.place)) for sign in signs) for row in body]
    if filled.count(1) <= 2 * filled.count(2):  # a row of sums has both
        return columns
    sizes = {"plus": "adding", "minus": "subtracting"}
    return tuple(replace(c, role=sizes.get(c.role or "")) if c in signs else c for c in columns)


def no_header(row: list[Cell], width: int, given: Mapping[str, str]) -> Header:
    empty = [row[0].emptied(place) for place in range(1, width + 1)]
    return Header((), corrected(_columns(empty), given))


def is_header(columns: tuple[Column, ...]) -> bool:
    roles = {column.role for column in columns} - {None, "remark"}
    return len(roles) > 1 and bool(
        roles & {*SIZES, "value", "mean"} or (roles & {*DEVIATIONS} and roles & {*NAMES, *WAYS})
    )


def _columns(row: list[Cell]) -> tuple[Column, ...]:
    texts = {word(cell.text) for cell in row}
    columns = []
    for cell in row[:_MOST_COLUMNS]:
        key = str(cell.column) if cell.across else letters(cell.column)
        key = f"{key}:{key}" if key.casefold() in texts else key  # a heading would be meant
        written = cell.verbatim if "\n" in cell.verbatim else cell.text
        columns.append(Column(cell.column, key, cell.text, *meaning(written[:200])))
    return tuple(columns)


def _with_row(header: Header, row: list[Cell]) -> Header | None:
    """The header with the row below it, if that holds units or the headings' second lines."""
    filled = [cell for cell in row if cell.text and cell.text != "-"]
    if row[0].row != header.rows[-1] + 1 or any(map(starts_like_a_size, filled)):
        return None
    width = max(len(row), len(header.columns))
    lower = _columns([cell_at(row, place) for place in range(1, width + 1)])
    columns, spanning, telling = [], None, 0
    for under in lower:
        own = header.columns[under.place - 1] if under.place <= len(header.columns) else None
        spanning = own if own and own.heading else spanning
        joined = _joined(own or under, spanning, under) if under.heading else None
        telling += joined is not None and under.heading != "-"
        columns.append(joined or (own if own and own.heading else under))
    roles = [column.role for column in columns]
    is_under_a_title = roles == [column.role for column in lower] and not is_header(header.columns)
    has_units = any(
        re.search(rf"\b({UNIT})\b", normalise_typography(cell.text).casefold()) for cell in filled
    )
    is_a_pair = {"plus", "minus"} <= {*roles} or {"adding", "subtracting"} <= {*roles}
    if is_under_a_title or not telling or 2 * telling < len(filled):
        return None
    if telling == 1 and not has_units and not (is_a_pair and len(filled) == 1):
        return None
    if is_header(lower) and _clash(header, lower):
        return None
    return Header((*header.rows, row[0].row), tuple(columns))


def _clash(header: Header, lower: tuple[Column, ...]) -> bool:
    """A title such as "Units: inch" can look like a heading, but not that of the names."""
    return any(
        (above.role in LENGTHS and under.role in WAYS)
        or (above.role not in (None, "remark", "dim", *NAMES) and under.role in NAMES)
        for above, under in zip(header.columns, lower, strict=False)
    )


def _joined(own: Column, spanning: Column | None, under: Column) -> Column | None:
    """A merged heading spans the empty cells to its right."""
    above = spanning or own
    if unit := re.fullmatch(f"(±)? ?({UNIT}|%)", word(under.heading).strip("()[]")):
        base = own if own.heading and own is not under else replace(own, heading="", role=None)
        role = "half" if unit[1] else base.role
        return replace(base, role=role, unit=recognise_unit(unit[2]) or unit[2])
    heading = f"{above.heading} {under.heading}".strip() if above is not under else under.heading
    bare = re.sub(rf"[,(\[]? ?\b({UNIT})\b[)\]]?", "", above.heading, flags=re.IGNORECASE)
    both = meaning(f"{bare} {under.heading}"[:200])
    if above.role == "tolerance" and under.role in ("min", "max"):
        both = Heading("upper" if under.role == "max" else "lower tolerance", under.unit)
    elif both.role is None or (both.role == above.role and under.role in _SIDES):
        if under.role is None or (under.heading == "-" and own.heading):
            return None
        if own.role and under.role in ("remark", "value", "dim"):
            return own
        if own.role == "direction" and under.role == "half":
            return own
        both, heading = Heading(under.role, under.unit, under.doubt), under.heading
    elif under.heading == "-" and own.heading and own.role != "tolerance":
        return None  # a dash in a row of units
    unit_above = above.unit if both.role in LENGTHS else None
    return Column(under.place, under.key, heading, both.role, both.unit or unit_above, both.doubt)


def named_by(key: str, columns: tuple[Column, ...]) -> list[Column]:
    """The columns with this heading, or else the one with this letter."""
    letter = key.strip().upper().partition(":")[0]
    return (
        [column for column in columns if column.heading == " ".join(key.split())]
        or [column for column in columns if column.heading and word(column.heading) == word(key)]
        or [column for column in columns if column.key.partition(":")[0] == letter]
    )


def corrected(columns: tuple[Column, ...], given: Mapping[str, str]) -> tuple[Column, ...]:
    by_place = {column.place: column for column in columns}
    for key, text in given.items():
        role, unit, _ = meaning(text)
        role = _GIVEN.get(word(text.partition("(")[0]), role)
        if role is None or word(text) in ("feature", "feature type"):
            role = assembly_role(text) or role
        if way := role is None and direction_of(Cell(text, 0, 0)):
            role = "adds" if way > 0 else "subtracts"
        for column in named_by(key, columns):
            is_chain = role is None and word(text) != "ignore"
            by_place[column.place] = replace(
                column,
                heading=text if is_chain else column.heading,
                role="terms" if is_chain else role,
                unit=unit or column.unit,
                doubt=None,
                given_as=text or " ",
            )
    return tuple(by_place.values())
