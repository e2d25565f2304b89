"""Import a dropped or pasted stack-up table as a problem file.

The page is also sent the table's cells and how they were read, so that the user can correct that.
"""

import textwrap
from collections.abc import Collection
from contextlib import suppress
from pathlib import PurePath
from typing import Any

from pydantic import BaseModel, Field

from tolopt.readers.decoding import decode
from tolopt.readers.documents import Document
from tolopt.readers.rewriting import format_as_block, format_as_typed
from tolopt.readers.tables.books import OLD_EXCEL, ZIP, workbook_grids
from tolopt.readers.tables.grids import Grid, csv_grids, letters
from tolopt.readers.tables.layout import Column, Corrections, Layout
from tolopt.readers.tables.questions import Choice, QuestionFault
from tolopt.readers.tables.reading import layout_of_text, layout_of_workbook, table_in
from tolopt.readers.tables.recognition.headers import corrected
from tolopt.readers.tables.workbook import is_own_workbook
from tolopt.util.errors import Fault, InputError
from tolopt.util.text import escape_unprintable
from tolopt.workbench.editing.reading import fault_to_json

ROLES = (
    *("Name", "Nominal", "Dim", "Upper", "Lower", "Minus", "±", "Width", "Tolerance", "Min", "Max"),
    *("Direction", "Sensitivity", "Chain", "Process", "Cost", "Tightest", "Loosest"),
    *("Distribution", "Cp", "Cpk", "Level", "Mean", "SD", "Zone", "Qty", "Unit", "Include"),
    *("Modifier", "Surface", "Position of", "Shift of", "Float of", "Expansion", "Temp cold"),
    *("Temp hot", "Shim", "Fitted", "ignore"),
)
"""The roles that the user can give a column, as `--column` takes them."""
_MOST_ROWS, _MOST_COLUMNS = 80, 40  # in the preview
_MOST_FAULTS = 12


class Given(BaseModel):
    """The user's corrections to how a table is read. Each acts as the flag of the same name."""

    sheet: str | None = None
    columns: dict[str, str] = Field(default_factory=dict)
    cells: str | None = None
    direction: str | None = None


def render_table_view(
    data: bytes, name: str, given: Given, processes: Collection[str]
) -> dict[str, Any]:
    """Return a preview of a table for the import dialog.

    It comes with the problem's YAML as `text` if the table can be read, and otherwise with
    `faults`. `processes` are the names in the shop's catalogue.
    """
    corrections = Corrections.of(given.sheet, given.columns, given.cells, given.direction, None)
    view = _build_preview(data, corrections)
    try:
        document = table_in(data, name, None, corrections, processes)
    except InputError as error:
        return view | {"faults": list(map(_render_fault, error.faults[:_MOST_FAULTS]))}
    source = document.source
    assert source is not None
    links = document.data.get("links", {}).values()
    remarks = [*source.notes, *(f"WARNING: {warning}" for warning in source.warnings)]
    return view | {
        "text": _write_yaml(document, name, remarks),
        "name": f"{PurePath(name).stem}.yaml",
        "action": "solve" if any("process" in link for link in links) else "check",
        "notes": list(map(escape_unprintable, source.notes)),
        "warnings": list(map(escape_unprintable, source.warnings)),
    }


def _build_preview(data: bytes, given: Corrections) -> dict[str, Any]:
    """Return the table's first cells, with the role of each column and the kind of each row.

    If no layout is recognised, the bare cells are returned, so that the user can assign the roles.
    """
    layout: Layout | None = None
    sheets: dict[str, Grid] = {}
    if data.startswith((ZIP, OLD_EXCEL)):
        sheets = workbook_grids(data)
        if is_own_workbook(sheets):
            return {"sheets": [], "columns": [], "rows": []}
        grid = sheets.get(given.sheet or "") or max(sheets.values(), key=len, default=[])
        with suppress(InputError):
            layout, grid = layout_of_workbook(sheets, given)
    else:
        text = decode(data)[0]
        readings = (reading for _, reading in csv_grids(text))
        grid = max(readings, key=lambda reading: sum(map(len, reading)), default=[])
        with suppress(InputError):
            layout, grid = layout_of_text(text, given)
    grid = [row[:_MOST_COLUMNS] for row in grid[:_MOST_ROWS]]
    width = max((cell.column for row in grid for cell in row if cell.text), default=0)
    worksheet = grid[0][0].sheet if grid else None
    return {
        "sheets": list(sheets),
        "sheet": layout.sheet if layout else worksheet,
        "columns": _describe_columns(layout, width),
        "rows": _describe_rows(layout, grid, width),
        "is_recognised": layout is not None,
    }


def _describe_columns(layout: Layout | None, width: int) -> list[dict[str, Any]]:
    """Return the key by which `--column` names each column, and its role if it has one."""
    known = {column.place: column for column in layout.columns} if layout else {}
    columns = []
    for place in range(1, width + 1):
        if place in known:
            columns.append({"key": known[place].key, "role": _name_role(known[place])})
        else:
            key = str(place) if layout and layout.across else letters(place)
            columns.append({"key": key, "role": None})
    return columns


def _describe_rows(layout: Layout | None, grid: Grid, width: int) -> list[dict[str, Any]]:
    """Return each row's label, its kind, and the text and name of its cells."""
    kinds: dict[int, str] = {}
    if layout:
        kinds = dict[int, str](layout.rows) | dict.fromkeys(layout.header_rows, "header")
    return [
        {
            "label": layout.row_label(row[0].row) if layout else str(row[0].row),
            "kind": kinds.get(row[0].row, "unused" if layout else "link"),
            "cells": [[escape_unprintable(cell.text)[:80], cell.name] for cell in row[:width]],
        }
        for row in grid
    ]


def _name_role(column: Column) -> str | None:
    """Return a column's role by the name in `ROLES` that would assign it, where there is one."""
    if column.role is None:
        return None
    if column.role == "terms":
        return f"chain {column.heading}"
    for name in ROLES:
        if corrected((column,), {column.key: name})[0].role == column.role:
            return name
    return column.role.capitalize()


def _render_fault(fault: Fault) -> dict[str, Any]:
    """Return a fault as JSON, with the choices of its question as `answers` for buttons.

    If some choice needs a flag that the import dialog lacks, such as `--min`, there are no buttons
    and the message keeps its flags.
    """
    if isinstance(fault, QuestionFault):
        answers = [
            {"label": escape_unprintable(choice.label), "given": _extract_corrections(choice)}
            for choice in fault.question.choices
        ]
        if all(answer["given"] for answer in answers):
            message = escape_unprintable(fault.question.text.strip())
            return fault_to_json(fault) | {"message": message, "answers": answers}
    return fault_to_json(fault) | {"answers": []}


def _extract_corrections(choice: Choice) -> dict[str, Any]:
    """Return those options of a choice that the import dialog can apply, as the page sends them."""
    corrections: dict[str, Any] = {}
    for name, value in choice.options:
        if name == "column":
            column, _, role = value.partition("=")
            corrections.setdefault("columns", {})[column] = role
        elif name in Given.model_fields:
            corrections[name] = value
    return corrections


def _write_yaml(document: Document, name: str, remarks: list[str]) -> str:
    """Write the problem as YAML, headed by comments that say how the table was read."""
    lines = []
    for remark in (f"Read from {name}.", *remarks):
        lines += textwrap.wrap(
            escape_unprintable(remark), 96, initial_indent="# ", subsequent_indent="# "
        )
    for key, value in document.data.items():
        is_long = key in ("links", "chains", "processes") and value
        lines.append(
            f"{key}:{format_as_block(value)}" if is_long else f"{key}: {format_as_typed(value)}"
        )
    return "\n".join(lines) + "\n"
