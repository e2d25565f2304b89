"""A sheet as rows of cells, and a CSV file as such a sheet."""

import csv
import io
import re
from collections.abc import Iterator
from typing import NamedTuple

from tolopt.readers.tables.questions import Choice, Question, QuestionFault
from tolopt.util import limits
from tolopt.util.errors import Fault, InputError, make_refusal
from tolopt.util.text import quote_value

_SEPARATORS = (";", "\t", ",", "|")


def letters(number: int) -> str:
    name = ""
    while number:
        number, letter = divmod(number - 1, 26)
        name = chr(65 + letter) + name
    return name


class Cell(NamedTuple):
    text: str
    row: int
    column: int
    number: float | None = None
    """Where a workbook stores it as one."""
    trouble: str | None = None
    """Why its value cannot be trusted."""
    is_formula: bool = False
    verbatim: str = ""
    """The text before it was tidied."""
    sheet: str | None = None
    is_hidden: bool = False
    across: bool = False
    """The sheet has been turned: `row` is the sheet's column, and `column` its row."""

    @property
    def name(self) -> str:
        row, column = (self.column, self.row) if self.across else (self.row, self.column)
        return f"{letters(column)}{row}"

    @property
    def line(self) -> int:
        return self.column if self.across else self.row

    def emptied(self, column: int) -> "Cell":
        return Cell("", self.row, column, sheet=self.sheet, across=self.across)

    def fault(self, message: str, *answers: tuple[str, str]) -> Fault:
        """Return a fault at this cell. With `answers`, each a label and its flags, it asks."""
        sheet = "" if self.sheet is None else f"sheet {quote_value(self.sheet, 31)}, "
        path = (f"{sheet}cell {self.name}",)
        if not answers:
            return Fault(path, message, line=self.line)
        question = Question(message, tuple(Choice(label, flags) for label, flags in answers))
        return QuestionFault(path, question.message, line=self.line, question=question)

    def refusal(self, message: str, *answers: tuple[str, str]) -> InputError:
        return InputError([self.fault(message, *answers)])


Grid = list[list[Cell]]
"""The rows that hold anything. Each starts at the first column."""


def tidied(text: str) -> str:
    """Without the apostrophe or ="…" that keeps a spreadsheet from reading text as a formula."""
    text = " ".join(text.replace("\u200b", "").replace("\ufeff", "").split())
    guarded = re.fullmatch(r"""="(.*)"|'('*[-+=@].*)""", text)
    return (guarded[1] or guarded[2] or "") if guarded else text


def too_large() -> InputError:
    return make_refusal(
        f"the table has more than {limits.CELLS} cells or {2 * limits.LINKS} rows. Split it."
    )


def csv_grids(text: str) -> Iterator[tuple[str, Grid]]:
    """The text cut at each usual separator. The right one is the one that shows a header."""
    separators: tuple[str, ...] = _SEPARATORS
    if declared := re.match(r'"?sep=(.)"?\n', text, re.IGNORECASE):
        separators, text = (declared[1],), "\n" + text[declared.end() :]
    # A spreadsheet may save a million empty rows below the table.
    text = text.rstrip(";,| \t\n") if text.count("\n") > limits.LINKS else text
    for separator in separators:
        if text.count(separator) > limits.CELLS or text.count("\n") > 2 * limits.LINKS:
            raise too_large()
        if separator in text:
            try:
                rows = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
                grid = [_cells(values, row, separator) for row, values in enumerate(rows, 1)]
            except (csv.Error, ValueError):
                raise make_refusal(
                    "this cannot be read as a table. Look for an unclosed quotation mark."
                ) from None
            yield separator, [row for row in grid if any(cell.text for cell in row)]


def _cells(values: list[str], row: int, separator: str) -> list[Cell]:
    if values and values[0].startswith("#") and "(" in (line := separator.join(values))[:1000]:
        # A header kept as a comment is not quoted, so its brackets may hold the separator.
        outside_brackets = rf"{re.escape(separator)}(?![^()]{{0,200}}\))"
        is_cut = any(value.count("(") != value.count(")") for value in values)
        values = re.split(outside_brackets, line) if is_cut else values
    return [Cell(tidied(text), row, place, verbatim=text) for place, text in enumerate(values, 1)]


def cell_at(cells: list[Cell], place: int) -> Cell:
    return cells[place - 1] if place <= len(cells) else cells[0].emptied(place)


def turned(grid: Grid) -> Grid:
    """With its columns as rows, so that links kept across the sheet read like any others."""
    height, rows = grid[-1][0].row if grid else 0, dict[int, list[Cell]]()
    for cell in (cell for row in grid for cell in row if cell.text):
        cell = cell._replace(row=cell.column, column=cell.row, across=True)
        if cell.row not in rows:
            rows[cell.row] = [cell.emptied(place) for place in range(1, height + 1)]
        rows[cell.row][cell.column - 1] = cell
    return [rows[number] for number in sorted(rows)]


RETYPE = "Format the cell as text and type it again."
DATE_TROUBLE = f"Excel has turned this into a date. {RETYPE}"
FIT_TROUBLE = f"Excel seems to have turned a fit such as 40e8 into this number. {RETYPE}"
