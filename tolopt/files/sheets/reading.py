"""From a CSV or XLSX file to a problem's data."""

from collections.abc import Collection
from dataclasses import replace
from pathlib import Path

from tolopt.errors import InputError, refusal
from tolopt.files.decoding import decode, read_bytes
from tolopt.files.documents import Document
from tolopt.files.sheets.columns import layout_of
from tolopt.files.sheets.grids import Grid, csv_grids, workbook_grids
from tolopt.files.sheets.headers import Column, find_header
from tolopt.files.sheets.rows import body_of, sort_rows
from tolopt.files.sheets.stack_table import StackTable
from tolopt.files.sheets.workbook import is_own_workbook, read_back
from tolopt.problem.problem import Source
from tolopt.text import did_you_mean, listing, quoted

_NO_HEADER = (
    "no header row was found. It needs a size column (`Nominal`, `Dim`, or `Min` and `Max`) and "
    "others such as `Name`, `Upper deviation`, `Lower deviation` and `Direction`."
)


def read_table(
    path: Path, encoding: str | None, sheet: str | None, processes: Collection[str]
) -> Document:
    """`processes` are the names in the shop's catalogue."""
    data = read_bytes(path)
    try:
        if not data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
            if path.suffix.lower().startswith(".xls"):
                raise refusal("this is not a workbook. Open it and save it again as .xlsx or .csv.")
            text, notes = decode(data, encoding)
            separator, grid, (index, header) = _best_cut(text)
        elif is_own_workbook(grids := workbook_grids(data)) and sheet is None:
            problem, lines = read_back(grids)
            return Document(problem, Source(str(path), lines))
        else:
            separator = None
            name, grid, (index, header) = _the_sheet(grids, sheet)
            notes = (f"The sheet {quoted(name)} was read.",) if len(grids) > 1 else ()
        if [column.heading.text for column in header[:3]] == ["type", "name", "nominal"]:
            raise refusal(
                "this is a result that tolopt saved, with no chains in it. Save as .xlsx "
                "or .yaml to read one back."
            )
        body = body_of(grid[index + 1 :], header)
        layout = layout_of(
            [row for row in grid[:index] if row and row[0].row < header[0].heading.row],
            header,
            body,
            separator,
        )
        sort_rows(layout, body)
        table = StackTable(layout, processes)
    except InputError as error:
        raise InputError(replace(fault, file=str(path)) for fault in error.faults) from None
    return Document(table.data, Source(str(path), table.lines, (*notes, *table.notes)))


def _best_cut(text: str) -> tuple[str | None, Grid, tuple[int, list[Column]]]:
    best, most = None, 0
    for separator, grid in csv_grids(text):
        header = find_header(grid)
        if header and (known := sum(column.role is not None for column in header[1])) > most:
            best, most = (separator, grid, header), known
    if best is None:
        raise refusal(_NO_HEADER if text.strip() else "the file is empty. Add the table.")
    return best


def _the_sheet(
    grids: dict[str, Grid], wanted: str | None
) -> tuple[str, Grid, tuple[int, list[Column]]]:
    if wanted is not None and wanted not in grids:
        advice = did_you_mean(wanted, grids) or f" It has {listing(list(map(quoted, grids)))}."
        raise refusal(f"the workbook has no sheet {quoted(wanted)}.{advice}")
    found = [
        (name, grid, header)
        for name, grid in grids.items()
        if wanted in (None, name) and (header := find_header(grid))
    ]
    if len(found) > 1:
        names = listing([quoted(name) for name, *_ in found])
        raise refusal(f"the sheets {names} each hold a table. Choose one with --sheet.")
    if not found:
        raise refusal(_NO_HEADER)
    return found[0]
