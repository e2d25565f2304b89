"""From a CSV file or a workbook to each process's jobs and parts, with an account of the rest."""

import re
from collections import defaultdict
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import NamedTuple

from tolopt.calibration.columns import CURRENCY, Header, by_role, likeliest_header, rank
from tolopt.calibration.rows import WIDTH_ROLES, Job, Part, RowReader, is_bare_number
from tolopt.readers.decoding import decode, read_bytes
from tolopt.readers.tables.books import OLD_EXCEL, ZIP, workbook_grids
from tolopt.readers.tables.cells import Numbers
from tolopt.readers.tables.grids import Cell, Grid, csv_grids, letters
from tolopt.readers.tables.headings import word
from tolopt.schema.values import typed
from tolopt.standards.processes import entries
from tolopt.util.errors import Fault, InputError, refusal
from tolopt.util.text import did_you_mean, listing, quoted

_HEADINGS = "Head the columns Process, Size, T and Cost, or Process, Size and Measured."
_SUMMARY = re.compile(
    r"(grand |sub ?)?totals?|sum|average|mean|summe|gesamt|mittelwert|"
    r"итого|всего|среднее|[合总]计|合計"
)


class _Sheet(NamedTuple):
    grid: Grid
    header: Header
    separator: str | None = None


@dataclass
class Ledger:
    """All that has been read so far."""

    unit: str = "mm"
    jobs: dict[str, list[Job]] = field(default_factory=dict)
    parts: dict[str, list[Part]] = field(default_factory=dict)
    names: dict[str, str] = field(default_factory=dict)
    """Each process's name, by its letters alone."""
    currencies: dict[str, Cell] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    def name_of(self, written: str) -> str:
        name = re.sub(r"[-_\s]+", "-", typed(written).lower())
        if (key := name.replace("-", "")) not in self.names:
            self.names[key] = next((own for own in entries() if own.replace("-", "") == key), name)
        return self.names[key]


def read_records(path: Path, encoding: str | None, sheet: str | None, unit: str | None) -> Ledger:
    data, ledger = read_bytes(path), Ledger()
    try:
        if data.startswith((ZIP, OLD_EXCEL)):
            sheets = _of_workbook(workbook_grids(data), sheet, ledger)
        elif path.suffix.lower() in (".xls", ".xlsx", ".xlsm", ".ods"):
            raise refusal("this is not a workbook. Open it and save it again as .xlsx or .csv.")
        else:
            text, notes = decode(data, encoding)
            cuts = [_Sheet(grid, likeliest_header(grid), mark) for mark, grid in csv_grids(text)]
            sheets = [_best(cuts)]
            ledger.notes += notes
            if sheet is not None:
                ledger.warnings.append("--sheet was not used: this file is not a workbook.")
        ledger.unit = unit or _unit_shown(sheets[0].header) or "mm"
        for each in sheets:
            _read_sheet(each, ledger)
        _refuse_mixed_currencies(ledger.currencies)
        if not (ledger.jobs or ledger.parts):
            why = " ".join(ledger.warnings) or "Add one for each job or measured part."
            raise refusal(f"no row under the headings can be used. {why}")
    except InputError as error:
        raise InputError(replace(fault, file=str(path)) for fault in error.faults) from None
    return ledger


def _best(sheets: list[_Sheet]) -> _Sheet:
    best = max(sheets, key=lambda sheet: rank(sheet.header), default=None)
    if best is None or not best.header.roles:
        raise refusal(f"no table of records was found. {_HEADINGS}")
    if missing := best.header.missing:
        raise best.header.columns[0].heading.refusal(
            f"this row has no heading {listing(missing, 'or')}. {_HEADINGS}"
        )
    return best


def _of_workbook(grids: dict[str, Grid], asked: str | None, ledger: Ledger) -> list[_Sheet]:
    if asked is not None and asked not in grids:
        advice = did_you_mean(asked, grids) or f" It has {listing([*map(quoted, grids)])}."
        raise refusal(f"the workbook has no sheet {quoted(asked)}.{advice}")
    wanted = {n: _Sheet(g, likeliest_header(g)) for n, g in grids.items() if asked in (None, n)}
    _best(list(wanted.values()))
    read = {name: sheet for name, sheet in wanted.items() if not sheet.header.missing}
    if len(read) > 1:
        names = listing([*map(quoted, read)])
        ledger.notes.append(f"The sheets {names} were read together. --sheet picks one.")
    if others := [quoted(name) for name in grids if name not in read]:
        ledger.notes.append(f"Sheets not used: {listing(others)}.")
    return list(read.values())


def _unit_shown(header: Header) -> str | None:
    """Tolerances in µm say nothing of the sizes beside them."""
    units = {column.role: column.unit for column in header.columns}
    shown = units.get("size") or next((u for r, u in units.items() if r and u == "in"), None)
    return shown if shown in ("mm", "um", "in") else None


def _read_sheet(sheet: _Sheet, ledger: Ledger) -> None:
    columns, rows = by_role(sheet.header), sheet.grid[sheet.header.row + 1 :]
    places = {column.heading.column for role, column in columns.items() if role != "process"}
    figures = (cell for row in rows for cell in row if cell.column in places)
    numbers = Numbers.of(figures, ledger.unit, sheet.separator)
    reader = RowReader(columns, numbers, _unit_shown(sheet.header) or ledger.unit)
    faults: list[Fault] = []
    remarks: dict[str, list[str]] = defaultdict(list)
    above: dict[str, Cell] = {}
    for row in rows:
        cells = reader.filled(row)
        try:
            for remark in _read_row(cells, above, reader, ledger):
                remarks[remark].append(_place(row[0]))
        except InputError as error:
            faults += error.faults
        if sheet.separator == "," and any(
            cell.text for cell in row[len(sheet.grid[sheet.header.row]) :]
        ):
            message = "this row has more cells than headings. Put decimal commas in quotes."
            faults.append(row[-1].fault(message))
    if faults:
        raise InputError(faults)
    ledger.warnings += [f"{remark}: {listing(at)}." for remark, at in remarks.items()]
    ledger.notes += _left_aside(sheet, reader)


def _read_row(
    cells: dict[str, Cell], above: dict[str, Cell], reader: RowReader, ledger: Ledger
) -> list[str]:
    """Adds the row to the ledger, and gives what must be said of it."""
    if cells and all(cell.text == reader.columns[r].heading.text for r, cell in cells.items()):
        return ["Not used, as the headings are repeated"]
    if "process" in cells and _SUMMARY.fullmatch(word(cells["process"].text)):
        return ["Not used, as a total or an average"]
    if not cells.keys() & {"cost", "measured"}:
        return ["Not used, for want of a cost or a measurement"]
    remarks = [] if "process" in cells else ["Taken to be of the process in the row above"]
    if "measured" in cells and not cells.keys() & {"process", "size"}:
        cells, remarks = above | cells, ["Taken to be of the process and size in the row above"]
    elif "process" in above:
        cells = {"process": above["process"]} | cells
    if lacking := [role for role in ("process", "size") if role not in cells]:
        return [f"Not used, for want of a {lacking[-1]}"]
    above |= {role: cells[role] for role in ("process", "size")}
    size = reader.size(cells["size"])
    if "measured" in cells:
        cell = cells["measured"]
        part = Part(_place(cell), size, reader.length("measured", cell))
        ledger.parts.setdefault(ledger.name_of(cells["process"].text), []).append(part)
    if "cost" in cells:
        if (width := reader.width(cells, size)) is None:
            return [*remarks, "The cost was not used, for want of a tolerance T"]
        job = Job(_place(cell := cells["cost"]), size.nominal, width, reader.cost(cell))
        ledger.jobs.setdefault(ledger.name_of(cells["process"].text), []).append(job)
        if sign := CURRENCY.search(cell.text):
            ledger.currencies.setdefault(_currency(sign[0]), cell)
        if width >= size.nominal:
            remarks.append("T is as large as the size, so check its unit")
        if "tolerance" in cells and is_bare_number(cells["tolerance"]):
            remarks.append(
                "A tolerance without ± was read as the whole width T. Head its column T to "
                "confirm that, or ± if it is the half"
            )
    return remarks


def _left_aside(sheet: _Sheet, reader: RowReader) -> list[str]:
    rows, roles = sheet.grid[sheet.header.row + 1 :], set(reader.columns)
    if "cost" not in roles:
        roles -= set(WIDTH_ROLES)
    if not {"upper", "lower"} <= roles:
        roles -= {"upper", "lower"}
    names = {cell.column: letters(cell.column) for row in rows for cell in row if cell.text}
    names |= {own.heading.column: quoted(own.heading.text) for own in sheet.header.columns}
    used = {reader.columns[role].heading.column for role in roles}
    found = {
        "Columns not used": [name for place, name in sorted(names.items()) if place not in used],
        "Above the headings, not used": [_place(row[0]) for row in sheet.grid[: sheet.header.row]],
        "Hidden, but read": [_place(row[0]) for row in rows if row[0].is_hidden],
    }
    return [f"{what}: {listing(items, most=20)}." for what, items in found.items() if items]


def _place(cell: Cell) -> str:
    return f"row {cell.row}" + ("" if cell.sheet is None else f" of {quoted(cell.sheet, 31)}")


def _currency(sign: str) -> str:
    same = {"€": "eur", "$": "usd", "us$": "usd", "£": "gbp", "₽": "руб", "р": "руб", "rub": "руб"}
    return same.get(sign := sign.lower().rstrip("."), sign)[:3]


def _refuse_mixed_currencies(currencies: dict[str, Cell]) -> None:
    if len(currencies) > 1:
        first, second, *_ = currencies.values()
        raise second.refusal(
            f"{quoted(second.text)} is in another currency than {quoted(first.text)} in cell "
            f"{first.name}. Convert all costs to one."
        )
