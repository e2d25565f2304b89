"""A workbook's sheets as rows of cells: .xlsx through openpyxl, .xls and .ods through calamine."""

import datetime
import io
import itertools
import re
import warnings
import zipfile
from collections.abc import Callable, Iterator, Mapping
from typing import Any

from tolopt.readers.tables import markup
from tolopt.readers.tables.grids import DATE_TROUBLE, RETYPE, Cell, Grid, tidied, too_large
from tolopt.schema.values import normalise_typography, recognise_unit
from tolopt.util import limits
from tolopt.util.errors import InputError, make_refusal

ZIP, OLD_EXCEL = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_UNCALCULATED = (
    "its formula has never been calculated. Open the workbook, recalculate it (Ctrl+Shift+F9 in "
    "LibreOffice), and save it again."
)
_FACTOR = r"[0.]*[1-9][\d.]*"
_NEVER_ZERO = re.compile(rf"=[-+]?{_FACTOR}([*/]{_FACTOR})*")
_NO_READER = (
    'reading .xls and .ods needs an extra. In tolopt\'s folder, run: pip install ".[sheets]"'
)

Formats = Callable[[Cell, Any], str]
"""The number format of a cell with this value."""
HiddenRows = Mapping[str, list[range]]
"""The runs of hidden rows in each sheet, counted from 1."""


def workbook_grids(data: bytes) -> dict[str, Grid]:
    """Every sheet that has cells, by name."""
    try:
        if data.startswith(OLD_EXCEL):
            return _plain_grids(data, *_read_xls_appearance(data))
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            _refuse_if_large(archive)
            names = archive.namelist()
            if "content.xml" in names:
                return _plain_grids(data, *_read_ods_appearance(archive))
            awaits_calculation = any(
                markup.asks_for_calculation(io.BytesIO(archive.read(name)))
                for name in names
                # A Mac adds binary files of the same name, with "._" before it, to a zip.
                if name.endswith("workbook.xml") and not name.endswith("._workbook.xml")
            )
        return _xlsx_grids(data, awaits_calculation)
    except InputError:
        raise
    except ImportError:
        raise make_refusal(_NO_READER) from None
    except Exception:  # a damaged archive or its XML can fail in any way
        raise make_refusal(
            "this is not a readable workbook, or it has a password. Open it and save it again "
            "as a plain .xlsx."
        ) from None


def _refuse_if_large(archive: zipfile.ZipFile) -> None:
    if sum(entry.file_size for entry in archive.infolist()) > limits.WORKBOOK_BYTES:
        most = limits.WORKBOOK_BYTES // 10**6
        raise make_refusal(
            f"unpacked, the workbook is larger than {most} MB. Copy the table to a new one."
        )
    # A cell takes about three XML tags. Counting them is far cheaper than parsing.
    parts = (name for name in archive.namelist() if name.endswith(".xml"))
    if sum(archive.read(name).count(b"<") for name in parts) > 3 * limits.CELLS:
        raise too_large()


def _xlsx_grids(data: bytes, awaits_calculation: bool) -> dict[str, Grid]:
    import openpyxl

    with warnings.catch_warnings(action="ignore"):  # about styles and extensions that it skips
        values, formulas = (
            openpyxl.load_workbook(
                io.BytesIO(data), read_only=True, data_only=as_values, keep_links=False
            )
            for as_values in (True, False)
        )
        budget = itertools.count()
        grids = {
            sheet.title: grid
            for sheet, twin in zip(values.worksheets, formulas.worksheets, strict=True)
            if (grid := _sheet_grid(sheet, twin, budget))
        }
    # A program that writes formulas without calculating them stores 0 as every result.
    results = [cell for grid in grids.values() for row in grid for cell in row if cell.is_formula]
    zeros = [cell for cell in results if cell.number == 0]
    if (awaits_calculation and not any(cell.number for cell in results)) or any(
        _NEVER_ZERO.fullmatch(cell.verbatim) for cell in zeros
    ):
        stale = {cell: cell._replace(number=None, trouble=_UNCALCULATED) for cell in zeros}
        for row in (row for grid in grids.values() for row in grid):
            row[:] = [stale.get(cell, cell) for cell in row]
    return grids


def _sheet_grid(sheet: Any, twin: Any, budget: Iterator[int]) -> Grid:
    sheet.reset_dimensions()  # the size that a sheet claims is often wrong
    twin.reset_dimensions()
    grid, hidden = [], _hidden_rows(sheet)
    for row, (cells, formulas) in enumerate(zip(sheet.rows, twin.rows, strict=False), 1):
        if cells and next(itertools.islice(budget, len(cells), None)) > limits.CELLS:
            raise too_large()
        if any(formula.value is not None for formula in formulas):
            pairs = enumerate(zip(cells, formulas, strict=False), 1)
            grid.append(
                [
                    _xlsx_cell(Cell("", row, n, sheet=sheet.title, is_hidden=row in hidden), *pair)
                    for n, pair in pairs
                ]
            )
    return grid


def _hidden_rows(sheet: Any) -> set[int]:
    """openpyxl tells of them only if it holds the whole workbook in memory."""
    if not hasattr(sheet, "_get_source"):
        return set()
    with sheet._get_source() as source:
        return markup.find_hidden_rows(source)


def _xlsx_cell(empty: Cell, cell: Any, formula: Any) -> Cell:
    value, written = cell.value, str(formula.value) if formula.data_type == "f" else ""
    if written:
        empty = empty._replace(is_formula=True, verbatim=written)
        if re.fullmatch(r"=[-+]?[0-9.]+/[-+][0-9.]+", normalise_typography(written)):
            trouble = f"Excel has taken the deviations {written[1:]} for a division. {RETYPE}"
            return empty._replace(text=written, trouble=trouble)
        if value is None and cell.data_type != "str":
            return empty._replace(text=written, trouble=_UNCALCULATED)
    if value is None:
        return empty._replace(verbatim="") if written else empty
    if cell.font is not None and cell.font.strike:
        trouble = "this is struck through: does it count? Delete its row, or remove the line."
        return empty._replace(text=str(value), trouble=trouble)
    return _filled(empty, value, cell.number_format or "")


def _filled(empty: Cell, value: Any, number_format: str) -> Cell:
    """A number's format may show what the number alone does not: ±, % or a unit."""
    if isinstance(value, datetime.date | datetime.time | datetime.timedelta):
        return empty._replace(text=str(value)[:10], trouble=DATE_TROUBLE)
    if isinstance(value, bool) or not isinstance(value, int | float):
        return empty._replace(text=tidied(str(value)), verbatim=str(value))
    if abs(value) >= 1e5 and "E+" in number_format:
        return empty._replace(text=f"{value:.2E}")
    text = f"{value:.15g}"
    shown = re.search(r'" ?([^"\d]+?) ?"', number_format)
    if "%" in number_format:
        text = f"{value if shown and '%' in shown[1] else 100 * value:.13g}%"
    elif shown and recognise_unit(shown[1]):
        text += f" {shown[1]}"
    if value > 0 and re.search(r"±|\+/-", number_format.replace("\\", "")):
        text = f"±{text}"
    return empty._replace(text=text, number=float(f"{value:.15g}"))


def _read_ods_appearance(archive: zipfile.ZipFile) -> tuple[Formats, HiddenRows]:
    """Read the formats and hidden rows of an .ods file. Of the formats, only percent is seen."""
    with archive.open("content.xml") as content:
        facts = markup.read_ods_facts(content)
    return (lambda _, value: "%" if value in facts.percentages else ""), facts.hidden_rows


def _read_xls_appearance(data: bytes) -> tuple[Formats, HiddenRows]:
    """Read the formats and hidden rows of an .xls file."""
    import xlrd

    book = xlrd.open_workbook(file_contents=data, formatting_info=True, logfile=io.StringIO())

    def format_of(cell: Cell, value: Any) -> str:
        if not isinstance(value, int | float):
            return ""
        style = book.sheet_by_name(cell.sheet).cell_xf_index(cell.row - 1, cell.column - 1)
        return book.format_map[book.xf_list[style].format_key].format_str or ""

    hidden_rows = {
        sheet.name: [
            range(index + 1, index + 2) for index, row in sheet.rowinfo_map.items() if row.hidden
        ]
        for sheet in book.sheets()
    }
    return format_of, hidden_rows


def _plain_grids(data: bytes, formats: Formats, hidden_rows: HiddenRows) -> dict[str, Grid]:
    """calamine gives values alone, without formulas or formats."""
    from python_calamine import CalamineWorkbook

    book, grids, count = CalamineWorkbook.from_filelike(io.BytesIO(data)), {}, 0
    for name in book.sheet_names:
        sheet = book.get_sheet_by_name(name)
        last_row, last_column = sheet.end or (0, 0)
        if (count := count + (last_row + 1) * (last_column + 1)) > limits.CELLS:
            raise too_large()
        rows: Any = sheet.to_python(skip_empty_area=False)
        # A run may reach far below the last cell, so only its part within the table is listed.
        hidden = {
            row
            for run in hidden_rows.get(name, ())
            for row in range(run.start, min(run.stop, len(rows) + 1))
        }
        grid = [
            [
                _filled(
                    empty := Cell("", row, n, sheet=name, is_hidden=row in hidden),
                    value,
                    formats(empty, value),
                )
                for n, value in enumerate(values, 1)
            ]
            for row, values in enumerate(rows, 1)
            if any(value != "" for value in values)
        ]
        if grid:
            grids[name] = grid
    return grids
