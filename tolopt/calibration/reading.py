"""Reads each process's past jobs and measured parts from a CSV file or a workbook.

Rows, columns and worksheets that are not used are named in a warning or a note.
"""

import re
from collections import defaultdict
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import NamedTuple

from tolopt.calibration.columns import CURRENCY, Header, choose_columns, find_header, rank_header
from tolopt.calibration.rows import (
    WIDTH_ROLES,
    Job,
    MeasuredPart,
    RecordedSize,
    RowReader,
    is_bare_number,
)
from tolopt.readers.decoding import decode, read_bytes
from tolopt.readers.tables.books import OLD_EXCEL, ZIP, workbook_grids
from tolopt.readers.tables.cells import Numbers
from tolopt.readers.tables.grids import Cell, Grid, csv_grids, letters
from tolopt.readers.tables.headings import word
from tolopt.schema.values import normalise_typography
from tolopt.standards.processes import load_process_entries
from tolopt.util.errors import Fault, InputError, make_refusal
from tolopt.util.text import join_names, quote_value, suggest_name

_HEADINGS_ADVICE = "Head the columns Process, Size, T and Cost, or Process, Size and Measured."
_SUMMARY = re.compile(
    r"(grand |sub ?)?totals?|sum|average|mean|summe|gesamt|mittelwert|"
    r"итого|всего|среднее|[合总]计|合計"
)


class _Table(NamedTuple):
    """The cells of a worksheet or a CSV file, and the row among them that holds the headings."""

    grid: Grid
    header: Header
    separator: str | None = None
    """The character between the cells of a CSV file."""

    @property
    def body(self) -> Grid:
        """The rows below the headings."""
        return self.grid[self.header.row + 1 :]


@dataclass
class Ledger:
    """The jobs and measured parts read so far, by process, with remarks on how they were read."""

    unit: str = "mm"
    """The unit to which all sizes and tolerances are converted."""
    jobs: dict[str, list[Job]] = field(default_factory=dict)
    parts: dict[str, list[MeasuredPart]] = field(default_factory=dict)
    names: dict[str, str] = field(default_factory=dict)
    """Each process's name, keyed by that name without its hyphens."""
    currencies: dict[str, Cell] = field(default_factory=dict)
    """The first cost that was written in each currency."""
    warnings: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    def register_process(self, written: str) -> str:
        """Return the one name under which this spelling of a process is kept, adding it if new.

        Case, spaces, hyphens and underscores do not count. A built-in process keeps its built-in
        name, and any other takes its first spelling, in lower case with hyphens.
        """
        name = re.sub(r"[-_\s]+", "-", normalise_typography(written).lower())
        key = name.replace("-", "")
        if key not in self.names:
            built_in = (known for known in load_process_entries() if known.replace("-", "") == key)
            self.names[key] = next(built_in, name)
        return self.names[key]


def read_records(
    path: Path, encoding: str | None, worksheet: str | None, unit: str | None
) -> Ledger:
    """Read the jobs and measured parts in a CSV file or a workbook.

    Every worksheet with the right headings is read, unless `worksheet` names one. Sizes are
    converted to `unit`, or else to the unit that the first table shows, or else to mm. Raise an
    `InputError` if the file has faults, or no row that can be used.
    """
    data, ledger = read_bytes(path), Ledger()
    try:
        if data.startswith((ZIP, OLD_EXCEL)):
            tables = _find_workbook_tables(workbook_grids(data), worksheet, ledger)
        elif path.suffix.lower() in (".xls", ".xlsx", ".xlsm", ".ods"):
            raise make_refusal(
                "this is not a workbook. Open it and save it again as .xlsx or .csv."
            )
        else:
            tables = [_find_csv_table(data, encoding, ledger)]
            if worksheet is not None:
                ledger.warnings.append("--sheet was not used: this file is not a workbook.")
        ledger.unit = unit or _find_size_unit(tables[0].header) or "mm"
        for table in tables:
            _read_table(table, ledger)
        _refuse_mixed_currencies(ledger.currencies)
        if not (ledger.jobs or ledger.parts):
            why = " ".join(ledger.warnings) or "Add one for each job or measured part."
            raise make_refusal(f"no row under the headings can be used. {why}")
    except InputError as error:
        raise InputError(replace(fault, file=str(path)) for fault in error.faults) from None
    return ledger


def _choose_best_table(tables: list[_Table]) -> _Table:
    """Return the table with the best headings. Raise an `InputError` if even it lacks some."""
    best = max(tables, key=lambda table: rank_header(table.header), default=None)
    if best is None or not best.header.roles:
        raise make_refusal(f"no table of records was found. {_HEADINGS_ADVICE}")
    if missing := best.header.missing:
        raise best.header.columns[0].heading.refusal(
            f"this row has no heading {join_names(missing, 'or')}. {_HEADINGS_ADVICE}"
        )
    return best


def _find_csv_table(data: bytes, encoding: str | None, ledger: Ledger) -> _Table:
    """Return a CSV file's table, split at whichever separator gives the best headings."""
    text, notes = decode(data, encoding)
    ledger.notes += notes
    candidates = [_Table(grid, find_header(grid), separator) for separator, grid in csv_grids(text)]
    return _choose_best_table(candidates)


def _find_workbook_tables(
    grids: dict[str, Grid], worksheet: str | None, ledger: Ledger
) -> list[_Table]:
    """Return the named worksheet's table, or else every table that has all the headings needed."""
    if worksheet is not None and worksheet not in grids:
        advice = (
            suggest_name(worksheet, grids) or f" It has {join_names([*map(quote_value, grids)])}."
        )
        raise make_refusal(f"the workbook has no sheet {quote_value(worksheet)}.{advice}")
    candidates = {
        name: _Table(grid, find_header(grid))
        for name, grid in grids.items()
        if worksheet in (None, name)
    }
    _choose_best_table(list(candidates.values()))  # raises if none is complete
    complete = {name: table for name, table in candidates.items() if not table.header.missing}
    if len(complete) > 1:
        names = join_names([*map(quote_value, complete)])
        ledger.notes.append(f"The sheets {names} were read together. --sheet picks one.")
    unused = [quote_value(name) for name in grids if name not in complete]
    if unused:
        ledger.notes.append(f"Sheets not used: {join_names(unused)}.")
    return list(complete.values())


def _find_size_unit(header: Header) -> str | None:
    """Return the unit of the sizes, if the headings show it.

    Inches in any column that is read imply inches. But tolerances in µm say nothing of the sizes
    beside them.
    """
    units = {column.role: column.unit for column in header.columns if column.role}
    unit = units.get("size")
    if not unit and "in" in units.values():
        return "in"
    return unit if unit in ("mm", "um", "in") else None


def _read_table(table: _Table, ledger: Ledger) -> None:
    """Add a table's rows to the ledger, or raise an `InputError` with the faults of all rows."""
    reader = _make_row_reader(table, ledger.unit)
    heading_count = len(table.grid[table.header.row])
    faults: list[Fault] = []
    places_by_remark: dict[str, list[str]] = defaultdict(list)
    above: dict[str, Cell] = {}
    for row in table.body:
        cells = reader.pick_cells(row)
        try:
            for remark in _read_row(cells, above, reader, ledger):
                places_by_remark[remark].append(_name_row(row[0]))
        except InputError as error:
            faults += error.faults
        if table.separator == "," and any(cell.text for cell in row[heading_count:]):
            message = "this row has more cells than headings. Put decimal commas in quotes."
            faults.append(row[-1].fault(message))
    if faults:
        raise InputError(faults)
    for remark, places in places_by_remark.items():
        ledger.warnings.append(f"{remark}: {join_names(places)}.")
    ledger.notes += _note_unused_and_hidden(table, reader)


def _make_row_reader(table: _Table, unit: str) -> RowReader:
    """Return a reader for the table's rows, which converts lengths to `unit`."""
    columns = choose_columns(table.header)
    numeric = {column.heading.column for role, column in columns.items() if role != "process"}
    figures = (cell for row in table.body for cell in row if cell.column in numeric)
    numbers = Numbers.of(figures, unit, table.separator)
    return RowReader(columns, numbers, default_unit=_find_size_unit(table.header) or unit)


def _read_row(
    cells: dict[str, Cell], above: dict[str, Cell], reader: RowReader, ledger: Ledger
) -> list[str]:
    """Add a row's job, measured part or both to the ledger, and return remarks on the row.

    `cells` are the row's filled cells, by role. `above` holds the latest process and size, which
    fill in for blank cells, and is updated here.
    """
    if reason := _explain_skipped_row(cells, reader):
        return [reason]
    remarks = []
    if "measured" in cells and not cells.keys() & {"process", "size"}:
        remarks.append("Taken to be of the process and size in the row above")
        cells = above | cells
    elif "process" not in cells and "process" in above:
        remarks.append("Taken to be of the process in the row above")
        cells = {"process": above["process"]} | cells
    for role in ("size", "process"):
        if role not in cells:
            return [f"Not used, for want of a {role}"]
    above |= {role: cells[role] for role in ("process", "size")}
    size = reader.read_size_cell(cells["size"])
    if "measured" in cells:
        cell = cells["measured"]
        part = MeasuredPart(_name_row(cell), size, measured=reader.read_length("measured", cell))
        ledger.parts.setdefault(ledger.register_process(cells["process"].text), []).append(part)
    if "cost" in cells:
        remarks += _read_job(cells, size, reader, ledger)
    return remarks


def _explain_skipped_row(cells: dict[str, Cell], reader: RowReader) -> str | None:
    """Return why a row is neither a job nor a measured part, or None if it may be one."""
    repeats = (cell.text == reader.columns[role].heading.text for role, cell in cells.items())
    if cells and all(repeats):
        return "Not used, as the headings are repeated"
    if "process" in cells and _SUMMARY.fullmatch(word(cells["process"].text)):
        return "Not used, as a total or an average"
    if not cells.keys() & {"cost", "measured"}:
        return "Not used, for want of a cost or a measurement"
    return None


def _read_job(
    cells: dict[str, Cell], size: RecordedSize, reader: RowReader, ledger: Ledger
) -> list[str]:
    """Add the job in a row that has a cost to the ledger, and return remarks on it."""
    width = reader.read_width(cells, size)
    if width is None:
        return ["The cost was not used, for want of a tolerance T"]
    cell = cells["cost"]
    job = Job(place=_name_row(cell), size=size.nominal, width=width, cost=reader.read_cost(cell))
    ledger.jobs.setdefault(ledger.register_process(cells["process"].text), []).append(job)
    if sign := CURRENCY.search(cell.text):
        ledger.currencies.setdefault(_identify_currency(sign[0]), cell)
    remarks = []
    if width >= size.nominal:
        remarks.append("T is as large as the size, so check its unit")
    if "tolerance" in cells and is_bare_number(cells["tolerance"]):
        remarks.append(
            "A tolerance without ± was read as the whole width T. Head its column T to "
            "confirm that, or ± if it is the half"
        )
    return remarks


def _note_unused_and_hidden(table: _Table, reader: RowReader) -> list[str]:
    """Return notes on the unused columns, the rows above the headings, and the hidden rows."""
    roles = set(reader.columns)
    if "cost" not in roles:
        roles -= set(WIDTH_ROLES)
    if not {"upper", "lower"} <= roles:
        roles -= {"upper", "lower"}
    used = {reader.columns[role].heading.column for role in roles}
    # A column goes by its heading, or by its letters if it has none.
    names = {cell.column: letters(cell.column) for row in table.body for cell in row if cell.text}
    for column in table.header.columns:
        names[column.heading.column] = quote_value(column.heading.text)
    title_rows = table.grid[: table.header.row]
    lists = {
        "Columns not used": [name for index, name in sorted(names.items()) if index not in used],
        "Above the headings, not used": [_name_row(row[0]) for row in title_rows],
        "Hidden, but read": [_name_row(row[0]) for row in table.body if row[0].is_hidden],
    }
    return [f"{what}: {join_names(items, most=20)}." for what, items in lists.items() if items]


def _name_row(cell: Cell) -> str:
    """Return a cell's row as a message names it: "row 7", or "row 7 of 'Jobs'" in a workbook."""
    if cell.sheet is None:
        return f"row {cell.row}"
    return f"row {cell.row} of {quote_value(cell.sheet, 31)}"


def _identify_currency(sign: str) -> str:
    """Return a key that the spellings of one currency share, such as €, EUR and euros."""
    codes = {"€": "eur", "$": "usd", "us$": "usd", "£": "gbp", "₽": "руб", "р": "руб", "rub": "руб"}
    spelling = sign.lower().rstrip(".")
    return codes.get(spelling, spelling)[:3]


def _refuse_mixed_currencies(currencies: dict[str, Cell]) -> None:
    if len(currencies) > 1:
        first, second, *_ = currencies.values()
        raise second.refusal(
            f"{quote_value(second.text)} is in another currency than {quote_value(first.text)} in "
            f"cell {first.name}. Convert all costs to one."
        )
