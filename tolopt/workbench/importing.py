"""A dropped or pasted file as a document. A table comes with its layout, to be corrected."""

import textwrap
from collections.abc import Collection
from contextlib import suppress
from pathlib import PurePath
from typing import Any

from pydantic import BaseModel, Field

from tolopt.readers.decoding import decode
from tolopt.readers.documents import Document
from tolopt.readers.rewriting import as_block, typed
from tolopt.readers.tables.books import OLD_EXCEL, ZIP, workbook_grids
from tolopt.readers.tables.grids import Grid, csv_grids, letters
from tolopt.readers.tables.layout import Column, Corrections, Layout
from tolopt.readers.tables.questions import Choice, QuestionFault
from tolopt.readers.tables.reading import layout_of_text, layout_of_workbook, table_in
from tolopt.readers.tables.recognition.headers import corrected
from tolopt.readers.tables.workbook import is_own_workbook
from tolopt.util.errors import Fault, InputError
from tolopt.util.text import printable
from tolopt.workbench.editing.reading import as_json

ROLES = (
    *("Name", "Nominal", "Dim", "Upper", "Lower", "Minus", "±", "Width", "Tolerance", "Min", "Max"),
    *(
        "Direction",
        "Sensitivity",
        "Chain",
        "Process",
        "Cost",
        "Tightest",
        "Loosest",
        "Distribution",
    ),
    *("Cp", "Cpk", "Level", "Mean", "SD", "Zone", "Qty", "Unit", "Include"),
    *("Modifier", "Surface", "Position of", "Shift of", "Float of", "Expansion", "Temp cold"),
    *("Temp hot", "Shim", "Fitted", "ignore"),
)
"""What a column can be told to be, as `--column` takes it."""
_MOST_ROWS, _MOST_COLUMNS = 80, 40


class Given(BaseModel):
    """As the flags of the same names."""

    sheet: str | None = None
    columns: dict[str, str] = Field(default_factory=dict)
    cells: str | None = None
    direction: str | None = None


def table_view(data: bytes, name: str, given: Given, processes: Collection[str]) -> dict[str, Any]:
    """With `text` once the table can be read, and otherwise with `faults`."""
    corrections = Corrections.of(given.sheet, given.columns, given.cells, given.direction, None)
    view = _preview(data, corrections)
    try:
        document = table_in(data, name, None, corrections, processes)
    except InputError as error:
        return view | {"faults": [_with_answers(fault) for fault in error.faults[:12]]}
    source = document.source
    assert source is not None
    links = document.data.get("links", {}).values()
    return view | {
        "text": _as_text(
            document, name, [*source.notes, *(f"WARNING: {w}" for w in source.warnings)]
        ),
        "name": f"{PurePath(name).stem}.yaml",
        "action": "solve" if any("process" in link for link in links) else "check",
        "notes": list(map(printable, source.notes)),
        "warnings": list(map(printable, source.warnings)),
    }


def _preview(data: bytes, given: Corrections) -> dict[str, Any]:
    """Where no layout is found, the bare cells, whose columns can still be given their roles."""
    layout: Layout | None = None
    sheets: dict[str, Grid] = {}
    if data.startswith((ZIP, OLD_EXCEL)):
        if is_own_workbook(sheets := workbook_grids(data)):
            return {"sheets": [], "columns": [], "rows": []}
        grid = sheets.get(given.sheet or "") or max(sheets.values(), key=len, default=[])
        with suppress(InputError):
            layout, grid = layout_of_workbook(sheets, given)
    else:
        text = decode(data)[0]
        grid = max(
            (own for _, own in csv_grids(text)), key=lambda own: sum(map(len, own)), default=[]
        )
        with suppress(InputError):
            layout, grid = layout_of_text(text, given)
    grid = [row[:_MOST_COLUMNS] for row in grid[:_MOST_ROWS]]
    known = {column.place: column for column in layout.columns} if layout else {}
    kinds = (
        dict[int, str](layout.rows) | dict.fromkeys(layout.header_rows, "header") if layout else {}
    )
    width = max((cell.column for row in grid for cell in row if cell.text), default=0)
    columns = [
        {"key": known[place].key, "role": _role_of(known[place])}
        if place in known
        else {"key": str(place) if layout and layout.across else letters(place), "role": None}
        for place in range(1, width + 1)
    ]
    rows = [
        {
            "label": layout.row_label(row[0].row) if layout else str(row[0].row),
            "kind": kinds.get(row[0].row, "unused" if layout else "link"),
            "cells": [[printable(cell.text)[:80], cell.name] for cell in row[:width]],
        }
        for row in grid
    ]
    sheet = layout.sheet if layout else grid[0][0].sheet if grid else None
    view = {"sheets": list(sheets), "sheet": sheet, "columns": columns, "rows": rows}
    return view | {"is_recognised": layout is not None}


def _role_of(column: Column) -> str | None:
    """By the name that would give it, if there is one."""
    if column.role in (None, "terms"):
        return column.role and f"chain {column.heading}"
    given = (
        name for name in ROLES if corrected((column,), {column.key: name})[0].role == column.role
    )
    return next(given, str(column.role).capitalize())


def _with_answers(fault: Fault) -> dict[str, Any]:
    """Return a fault as JSON, with the choices of its question as `answers` for buttons.

    If some choice needs a flag that the import dialog lacks, such as `--min`, there are no buttons
    and the message keeps its flags.
    """
    if isinstance(fault, QuestionFault):
        answers = [
            {"label": printable(choice.label), "given": _corrections(choice)}
            for choice in fault.question.choices
        ]
        if all(answer["given"] for answer in answers):
            message = printable(fault.question.text.strip())
            return as_json(fault) | {"message": message, "answers": answers}
    return as_json(fault) | {"answers": []}


def _corrections(choice: Choice) -> dict[str, Any]:
    """Return those options of a choice that the import dialog can apply, as the page sends them."""
    corrections: dict[str, Any] = {}
    for name, value in choice.options:
        if name == "column":
            column, _, role = value.partition("=")
            corrections.setdefault("columns", {})[column] = role
        elif name in Given.model_fields:
            corrections[name] = value
    return corrections


def _as_text(document: Document, name: str, remarks: list[str]) -> str:
    """How the table was read stays with it, as comments."""
    lines = [
        line
        for remark in (f"Read from {name}.", *remarks)
        for line in textwrap.wrap(
            printable(remark), 96, initial_indent="# ", subsequent_indent="# "
        )
    ]
    for key, value in document.data.items():
        is_long = key in ("links", "chains", "processes") and value
        lines.append(f"{key}:{as_block(value)}" if is_long else f"{key}: {typed(value)}")
    return "\n".join(lines) + "\n"
