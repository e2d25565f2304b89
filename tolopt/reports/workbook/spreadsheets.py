"""Writes a result as CSV, or as a workbook whose chains are live formulas over the links' cells.

A workbook has a Summary, the operators' pages if there are any, and the live worksheets Links,
Chains and Terms. A hidden worksheet holds the whole problem, so that tolopt can read the workbook
back together with the user's edits.
"""

import csv
import io
import json
import re
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import xlsxwriter

from tolopt.analysis.verdict import Verdict
from tolopt.kinds.chains.answer import fill_in_answer
from tolopt.kinds.result import Result, get_workings
from tolopt.readers.tables.workbook import CHAINS, LINKS, MARK, TERMS
from tolopt.reports.headlines import (
    describe_clashes,
    list_clash_lines,
    reword_remarks,
    summarise_result,
)
from tolopt.reports.operations import build_operator_pages
from tolopt.reports.phrases import get_judged_limits
from tolopt.reports.result_tables import tabulate_details, tabulate_sheets
from tolopt.reports.tables import Cell, Table, format_cell
from tolopt.reports.workbook.formulas import (
    FIRST_ROW,
    Formula,
    build_chain_rows,
    build_link_row,
    build_term_rows,
)
from tolopt.reports.workbook.pages import add_pages, escape_text
from tolopt.schema.base import to_plain_data
from tolopt.util.text import escape_unprintable
from tolopt.version import __version__

_CHUNK_LENGTH = 30_000  # A cell holds at most 32,767 characters.
# Where a spreadsheet would take CSV text for a formula, so that an apostrophe must guard it. That
# is after a semicolon too, where a spreadsheet in another locale would start a new cell. Text that
# only looks guarded is guarded again, so that -a and '-a stay two names.
_NEEDS_GUARD = re.compile(r"""(^|;)(?=[\s"']*[-=+@])""")
_FLAT_HEADER = (
    "type",
    "name",
    "nominal",
    "upper",
    "lower",
    "tolerance",
    "size",
    "grade",
    "process",
    "cost",
    "min",
    "max",
    "verdict",
)


def render_csv(table: Table) -> bytes:
    """Return a table as CSV, in UTF-8 with the byte order mark by which Excel knows that encoding.

    Text that a spreadsheet would run as a formula is guarded with an apostrophe.
    """

    def guard_cell(cell: Cell) -> str:
        text = escape_unprintable(format_cell(cell))
        return _NEEDS_GUARD.sub(r"\1'", text) if isinstance(cell, str) else text

    buffer = io.StringIO()
    rows = (map(guard_cell, row) for row in (table.header, *table.rows))
    csv.writer(buffer).writerows(rows)
    return buffer.getvalue().encode("utf-8-sig")


def flatten_result(result: Result) -> Table:
    """Return links, chains, costs and remarks in one table, told apart by its first column."""
    rows = [tuple(record.get(key) for key in _FLAT_HEADER) for record in _list_records(result)]
    return Table("Result", _FLAT_HEADER, rows)


def _list_records(result: Result) -> Iterator[dict[str, Any]]:
    """Yield the rows of the flat table, each with only the columns that it uses."""
    link_fields = ("nominal", "upper", "lower", "tolerance", "grade", "process", "cost")
    for name, link in result.links.items():
        figures = {key: getattr(link, key) for key in link_fields}
        yield {"type": "link", "name": name, "size": link.dim} | figures
    for name, chain in result.chains.items():
        limits = get_judged_limits(chain)
        yield {
            "type": "chain",
            "name": name,
            "tolerance": limits.spread,
            "cost": chain.cost or None,
            "min": limits.min,
            "max": limits.max,
            "verdict": "ok" if chain.ok else "fails",
        }
    for name, link in result.links.items():
        if link.remark:
            yield {"type": "remark", "name": name, "verdict": link.remark}
        for pick in link.picks or ():
            yield {
                "type": "shim",
                "name": name,
                "nominal": pick.size,
                "upper": link.upper,
                "lower": link.lower,
                "min": pick.space_from,
                "max": pick.space_to,
            }
    for name, cost in result.setup_costs.items():
        yield {"type": "other", "name": name, "cost": cost}
    yield {"type": "total", "cost": result.cost, "verdict": result.status}
    clashes = [text for text, _ in describe_clashes(result)]
    for kind, texts in (("clash", clashes), ("warning", result.warnings), ("note", result.notes)):
        for text in texts:
            yield {"type": kind, "verdict": text}


class Workbook:
    """An Excel workbook that is built in memory, one worksheet of rows at a time."""

    def __init__(self) -> None:
        self._file = io.BytesIO()
        self.writer = xlsxwriter.Workbook(
            self._file, {"in_memory": True, "nan_inf_to_errors": True}
        )
        self._heading_style = self.writer.add_format({"bold": True, "bottom": 1})
        self._input_style = self.writer.add_format({"bg_color": "#FFF8DC", "locked": False})

    def add_worksheet(
        self,
        name: str,
        rows: Sequence[Sequence[Cell | Formula]],
        header: Sequence[str] = (),
        input_columns: Sequence[int] = (),
    ) -> Any:
        """Add a worksheet with these rows below the header, and return XlsxWriter's object for it.

        The `input_columns`, counted from 0, are shaded and take only numbers. If there are any, the
        rest of the worksheet is locked.
        """
        worksheet = self.writer.add_worksheet(name)
        for column, heading in enumerate(header):
            _write_cell(worksheet, 0, column, heading, self._heading_style)
        header_rows = 1 if header else 0
        for row, cells in enumerate(rows, header_rows):
            for column, cell in enumerate(cells):
                style = self._input_style if column in input_columns else None
                _write_cell(worksheet, row, column, cell, style)
        for column in input_columns:
            rule = {"validate": "decimal", "criteria": "between", "minimum": -1e15, "maximum": 1e15}
            worksheet.data_validation(1, column, len(rows), column, rule)
        if input_columns:
            # There is no password: this only keeps a formula from being typed over by mistake.
            worksheet.protect(options={"format_columns": True, "format_cells": True})
        worksheet.freeze_panes(header_rows, 0)
        worksheet.autofit()
        worksheet.set_landscape()
        worksheet.fit_to_pages(1, 0)
        return worksheet

    def finish(self) -> bytes:
        """Close the workbook, and return the contents of its .xlsx file."""
        self.writer.close()
        return self._file.getvalue()


def _write_cell(worksheet: Any, row: int, column: int, cell: Cell | Formula, style: Any) -> None:
    """Write one cell. Text never becomes a formula, and a formula is never styled as an input."""
    if isinstance(cell, Formula):
        value = "" if cell.value is None else cell.value
        worksheet.write_formula(row, column, cell.text, None, value)
    elif isinstance(cell, str):
        worksheet.write_string(row, column, escape_text(cell), style)
    else:
        worksheet.write(row, column, cell, style)


def build_summary_rows(
    title: str | None, summary: str, tables: Iterable[Table], remark_lines: Iterable[str]
) -> list[Sequence[Cell]]:
    """Return the rows of a Summary: the title, the headline, the remarks and then each table."""
    rows: list[Sequence[Cell]] = [[title or "tolopt result"], [summary]]
    rows += [[text] for text in remark_lines]
    for table in tables:
        rows += [[], [table.title], table.header, *table.rows]
    return [*rows, [], [f"tolopt {__version__}"]]


def render_workbook(result: Result) -> bytes:
    """Return a result as an .xlsx file. It has live worksheets only if the result has sizes."""
    workbook = Workbook()
    verdict, problem = get_workings(result).verdict, get_workings(result).problem
    _add_summary(workbook, result, is_live=verdict is not None)
    add_pages(workbook.writer, build_operator_pages(result))
    if verdict is not None:
        _add_live_model(workbook, result, verdict)
    elif problem is not None:
        stored = {"problem": to_plain_data(problem), "Links": [], "Chains": [], "Terms": []}
        _add_hidden_problem(workbook, stored)
    return workbook.finish()


def _add_summary(workbook: Workbook, result: Result, is_live: bool) -> None:
    warnings, notes = reword_remarks(result)
    remark_lines = [*list_clash_lines(result), *(f"Warning: {text}" for text in warnings), *notes]
    if is_live:
        remark_lines.append(
            "Change a shaded cell on Links or Chains, and the chains follow. This sheet "
            "and the costs do not."
        )
    tables = [table.without_empty_columns() for table in tabulate_sheets(result)]
    tables += tabulate_details(result)
    rows = build_summary_rows(result.title, summarise_result(result), tables, remark_lines)
    rows.insert(2, ["Cost", result.cost])  # Below the title and the headline.
    workbook.add_worksheet("Summary", rows).set_column(0, 0, 28)


def _add_live_model(workbook: Workbook, result: Result, verdict: Verdict) -> None:
    """Add Links, Chains and Terms, and store their inputs so that edits can be found later."""
    row_of = {name: row for row, name in enumerate(result.links, FIRST_ROW)}
    links = [(name, link.nominal, link.upper, link.lower) for name, link in result.links.items()]
    chains = [
        (name, chain.required.min, chain.required.max, chain.required.tolerance, chain.t)
        for name, chain in result.chains.items()
    ]
    terms = [
        (chain_name, link_name, coefficient)
        for chain_name, chain in result.chains.items()
        for link_name, coefficient in chain.terms.items()
    ]
    link_header = [*LINKS, "Tolerance", "Size as solved", "Grade", "Process", "Cost as solved"]
    if any(link.remark for link in result.links.values()):
        link_header.append("Remark")
    workbook.add_worksheet(
        "Links",
        [build_link_row(name, row_of, result, verdict) for name in row_of],
        header=link_header,
        input_columns=(1, 2, 3),
    )
    workbook.add_worksheet(
        "Chains",
        build_chain_rows(chains, result, verdict),
        header=(*CHAINS, "Centre", "Spread", "Min", "Max", "Verdict", "Equation"),
        input_columns=(1, 2, 3, 4),
    )
    workbook.add_worksheet(
        "Terms",
        build_term_rows(terms, row_of, verdict),
        header=(*TERMS, "To the centre", "To the spread", "To the sum of squares", "Changed"),
    ).protect()
    stored = {"problem": fill_in_answer(verdict), "Links": links, "Chains": chains, "Terms": terms}
    _add_hidden_problem(workbook, stored)


def _add_hidden_problem(workbook: Workbook, stored: dict[str, Any]) -> None:
    """Add the hidden worksheet that holds `stored` as JSON, cut into pieces that fit a cell."""
    # With no spaces or underscores, nothing in it can be trimmed or taken for an escape.
    text = json.dumps(stored, separators=(",", ":")).replace(" ", "\\u0020").replace("_", "\\u005f")
    starts = range(0, len(text), _CHUNK_LENGTH)
    chunks = [[f"|{text[start : start + _CHUNK_LENGTH]}"] for start in starts]
    workbook.add_worksheet("Problem", [[MARK], *chunks]).hide()
