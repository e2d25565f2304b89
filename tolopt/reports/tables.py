"""A table of text cells, which the terminal, the page and the workbook all print alike."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from tolopt.kinds.derived.origins import make_rewording
from tolopt.kinds.result import Result, get_workings
from tolopt.util.text import format_number

CHECK_STATUSES = ("pass", "fail")
"""The statuses that only `check` gives."""

Cell = str | float | None
Reword = Callable[[str], str]
"""A function that replaces the derived names in a text with the shop's words for them."""


@dataclass(frozen=True)
class Table:
    """A table that belongs to no output format: a title, column headings and rows of cells."""

    title: str
    header: tuple[str, ...]
    rows: Sequence[tuple[Cell, ...]]

    def without_empty_columns(self) -> "Table":
        """Return a copy that keeps only the columns in which some row has a value."""
        kept = [
            i for i in range(len(self.header)) if any(row[i] not in (None, "") for row in self.rows)
        ]
        rows = [tuple(row[i] for i in kept) for row in self.rows]
        return Table(self.title, tuple(self.header[i] for i in kept), rows)

    @property
    def numeric(self) -> list[bool]:
        """For each column, whether it is free of text. The list is empty if there are no rows."""
        columns = zip(*self.rows, strict=True)
        return [not any(isinstance(cell, str) and cell for cell in column) for column in columns]


def drop_empty(tables: Sequence[Table]) -> list[Table]:
    """Leave out the tables that have no rows, and the empty columns of the others."""
    return [table.without_empty_columns() for table in tables if table.rows]


def format_cell(cell: Cell) -> str:
    """Return a cell as text: a number in plain decimals, and None as an empty string."""
    if cell is None:
        return ""
    return cell if isinstance(cell, str) else format_number(cell)


def round_figures(value: float | None, digits: int = 5) -> float | None:
    """Round to `digits` significant figures, but never more coarsely than to a whole number."""
    if value is None:
        return None
    return float(round(value) if abs(value) >= 10**digits else format_number(value, digits))


def make_reworder(result: Result) -> Reword:
    """Return a function that replaces this result's derived names with the shop's words.

    A route or a coating derives links and chains that the user never named, such as `A1.stock`.
    The function turns that into "stock of A1" in any text. The user's own names stay as they are.
    """
    return make_rewording(get_workings(result).words)
