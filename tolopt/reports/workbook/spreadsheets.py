"""Results as CSV, and as a workbook whose chains are live formulas over the link cells."""

import csv
import io
import json
import re
from collections.abc import Iterable, Sequence
from typing import Any

import xlsxwriter

from tolopt.analysis.verdict import Verdict
from tolopt.kinds.chains.answer import filled_in
from tolopt.kinds.result import Result
from tolopt.readers.tables.workbook import CHAINS, LINKS, MARK, TERMS
from tolopt.reports.operations import pages_of
from tolopt.reports.tables import (
    Cell,
    Table,
    clash_paragraphs,
    headline,
    judged,
    remarks_of,
    sheet_table,
    shown,
    side_tables,
    wording,
)
from tolopt.reports.workbook.formulas import Formula, chain_rows, link_row, term_rows
from tolopt.reports.workbook.pages import add_pages, as_text
from tolopt.schema.base import plain
from tolopt.util.text import printable
from tolopt.version import __version__

_CHUNK = 30_000  # characters; a cell holds 32,767
# After a semicolon too, where a spreadsheet in another locale would start a new cell. Text that
# only looks guarded is guarded again, so that -a and '-a stay two names.
_NEEDS_GUARD = re.compile(r"""(^|;)(?=[\s"']*[-=+@])""")


def to_csv(table: Table) -> bytes:
    """UTF-8 with the mark by which Excel knows it. Text that would run as a formula is guarded."""

    def guarded(cell: Cell) -> str:
        text = printable(shown(cell))
        return _NEEDS_GUARD.sub(r"\1'", text) if isinstance(cell, str) else text

    text = io.StringIO()
    rows = (map(guarded, row) for row in (table.header, *table.rows))
    csv.writer(text).writerows(rows)
    return text.getvalue().encode("utf-8-sig")


def flat_table(result: Result) -> Table:
    """Links, chains and clashes in one table, told apart by its first column."""
    header = (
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
    rows: list[dict[str, Any]] = [
        {"type": "link", "name": name, "size": link.dim}
        | {key: getattr(link, key) for key in header[2:6] + header[7:10]}
        for name, link in result.links.items()
    ]
    rows += [
        {
            "type": "chain",
            "name": name,
            "tolerance": judged(chain).spread,
            "cost": chain.cost or None,
        }
        | {
            "min": judged(chain).min,
            "max": judged(chain).max,
            "verdict": "ok" if chain.ok else "fails",
        }
        for name, chain in result.chains.items()
    ]
    for name, link in result.links.items():
        rows += [{"type": "remark", "name": name, "verdict": link.remark}] if link.remark else []
        rows += [
            {
                "type": "shim",
                "name": name,
                "nominal": pick.size,
                "upper": link.upper,
                "lower": link.lower,
            }
            | {"min": pick.space_from, "max": pick.space_to}
            for pick in link.picks or ()
        ]
    rows += [{"type": "other", "name": n, "cost": cost} for n, cost in result.setup_costs.items()]
    rows.append({"type": "total", "cost": result.cost, "verdict": result.status})
    remarks = {
        "clash": [text for text, _ in clash_paragraphs(result)],
        "warning": result.warnings,
        "note": result.notes,
    }
    rows += [{"type": kind, "verdict": text} for kind, texts in remarks.items() for text in texts]
    return Table("Result", header, [tuple(row.get(key) for key in header) for row in rows])


class Book:
    def __init__(self) -> None:
        self.file = io.BytesIO()
        self.book = xlsxwriter.Workbook(self.file, {"in_memory": True, "nan_inf_to_errors": True})
        self.heading = self.book.add_format({"bold": True, "bottom": 1})
        self.editable = self.book.add_format({"bg_color": "#FFF8DC", "locked": False})

    def sheet(
        self,
        name: str,
        rows: Sequence[Sequence[Cell | Formula]],
        header: Iterable[str] = (),
        inputs: Iterable[int] = (),
    ) -> Any:
        sheet, inputs, header = self.book.add_worksheet(name), set(inputs), list(header)
        for row, cells in enumerate([header, *rows] if header else rows):
            for column, cell in enumerate(cells):
                style = (
                    self.heading
                    if header and not row
                    else self.editable
                    if column in inputs
                    else None
                )
                if isinstance(cell, Formula):
                    sheet.write_formula(
                        row, column, cell.text, None, "" if cell.value is None else cell.value
                    )
                elif isinstance(cell, str):
                    sheet.write_string(row, column, as_text(cell), style)
                else:
                    sheet.write(row, column, cell, style)
        for column in inputs:
            rule = {"validate": "decimal", "criteria": "between", "minimum": -1e15, "maximum": 1e15}
            sheet.data_validation(1, column, len(rows), column, rule)
        if inputs:  # with no password: it only keeps a formula from being typed over by mistake
            sheet.protect(options={"format_columns": True, "format_cells": True})
        sheet.freeze_panes(int(bool(header)), 0)
        sheet.autofit()
        sheet.set_landscape()
        sheet.fit_to_pages(1, 0)
        return sheet

    def closed(self) -> bytes:
        self.book.close()
        return self.file.getvalue()


def summary_rows(
    title: str | None, verdict: str, tables: Iterable[Table], remarks: Iterable[str]
) -> list[Sequence[Cell]]:
    rows: list[Sequence[Cell]] = [
        [title or "tolopt result"],
        [verdict],
        *([text] for text in remarks),
    ]
    for table in tables:
        rows += [[], [table.title], table.header, *table.rows]
    return [*rows, [], [f"tolopt {__version__}"]]


def to_workbook(result: Result) -> bytes:
    book, verdict = Book(), result._verdict.value
    clashes = [line for text, cures in clash_paragraphs(result) for line in (text, *cures)]
    warnings, notes = remarks_of(result)
    remarks = [*clashes, *(f"Warning: {text}" for text in warnings), *notes]
    if verdict is not None:
        remarks.append(
            "Change a shaded cell on Links or Chains, and the chains follow. This sheet "
            "and the costs do not."
        )
    tables = [
        sheet_table(sheet, wording(result)).without_empty_columns()
        for sheet in result.sheets.values()
        if sheet.columns
    ]
    rows = summary_rows(result.title, headline(result), [*tables, *side_tables(result)], remarks)
    book.sheet("Summary", [*rows[:2], ["Cost", result.cost], *rows[2:]]).set_column(0, 0, 28)
    add_pages(book.book, pages_of(result))
    if verdict is not None:
        _add_model(book, result, verdict)
    elif (problem := result._input.value) is not None:
        _add_problem(book, {"problem": plain(problem), "Links": [], "Chains": [], "Terms": []})
    return book.closed()


def _add_model(book: Book, result: Result, verdict: Verdict) -> None:
    row_of = {name: row for row, name in enumerate(result.links, 2)}
    links = [(name, link.nominal, link.upper, link.lower) for name, link in result.links.items()]
    chains = [
        (name, c.required.min, c.required.max, c.required.tolerance, c.t)
        for name, c in result.chains.items()
    ]
    terms = [
        (name, link, xi)
        for name, chain in result.chains.items()
        for link, xi in chain.terms.items()
    ]
    header: tuple[str, ...] = (
        *LINKS,
        "Tolerance",
        "Size as solved",
        "Grade",
        "Process",
        "Cost as solved",
        *(["Remark"] if any(link.remark for link in result.links.values()) else []),
    )
    book.sheet(
        "Links", [link_row(name, row_of, result, verdict) for name in row_of], header, (1, 2, 3)
    )
    header = (*CHAINS, "Centre", "Spread", "Min", "Max", "Verdict", "Equation")
    book.sheet("Chains", chain_rows(chains, result, verdict), header, (1, 2, 3, 4))
    header = (*TERMS, "To the centre", "To the spread", "To the sum of squares", "Changed")
    book.sheet("Terms", term_rows(terms, row_of, verdict), header).protect()
    _add_problem(
        book, {"problem": filled_in(verdict), "Links": links, "Chains": chains, "Terms": terms}
    )


def _add_problem(book: Book, stored: dict[str, Any]) -> None:
    # With no spaces or underscores, nothing in it can be trimmed or taken for an escape.
    text = json.dumps(stored, separators=(",", ":")).replace(" ", "\\u0020").replace("_", "\\u005f")
    chunks = [[f"|{text[start : start + _CHUNK]}"] for start in range(0, len(text), _CHUNK)]
    book.sheet("Problem", [[MARK], *chunks]).hide()
