"""Looks over a table as it has been read, for signs that its owner meant something else."""

import math
from typing import Any

from tolopt.readers.tables.cells import direction_of, is_number
from tolopt.readers.tables.layout import Corrections
from tolopt.readers.tables.table import Table

Entries = dict[str, dict[str, Any]]


def _field(links: Entries, name: str) -> tuple[float, float]:
    """Its middle, and half its width."""
    link = links[links[name].get("same_as", name)]
    upper, lower = link.get("upper", 0), link.get("lower", 0)
    return link.get("nominal", 0) + (upper + lower) / 2, link.get("tolerance", upper - lower) / 2


def are_its_results(limits: dict[str, Any], terms: dict[str, float], links: Entries) -> bool:
    """Whether supposed limits are just the chain's worst case or root sum of squares."""
    middle = sum(xi * _field(links, name)[0] for name, xi in terms.items())
    halves = [abs(xi) * _field(links, name)[1] for name, xi in terms.items()]
    reaches = [middle - limits["min"]] if "min" in limits else []
    reaches += [limits["max"] - middle] if "max" in limits else []
    # A sheet shows its results rounded. One limit alone is weaker evidence than two.
    slack = 0.02 if len(reaches) == 2 else 1e-4
    return bool(reaches) and any(
        all(abs(half_width - half) <= slack * half for half_width in reaches)
        for half in (sum(halves), math.hypot(*halves))
    )


def check_row_lengths(table: Table, given: Corrections) -> None:
    """A decimal comma that also separates the cells pushes the rest of its row along."""
    layout = table.layout
    if layout.separator is None or not layout.header_rows or given.cells:
        return
    width = max(len(table.grid[number]) for number in layout.header_rows)
    is_free_text = all(column.role is None for column in layout.columns if column.place >= width)
    for _, row in table.rows:
        cells = table.grid[row.number]
        if stray := next((cell for cell in cells[width:] if cell.text), None):
            last = cells[width - 1]
            if is_free_text and last.text and not (is_number(last) or direction_of(last)):
                continue  # a remark with a comma in it
            raise stray.refusal(
                "this row has more cells than the header. If commas both separate the cells and "
                "mark decimals, save the table with semicolons.",
                ("If these are only remarks", layout.cells_flag(*layout.cells[::2])),
            )


def check_signs(table: Table, links: Entries, chains: Entries, names: dict[int, str]) -> None:
    """Some tables put the sign on the nominal as well as in the direction column."""
    signs = {
        (links[name]["nominal"] < 0, xi < 0)
        for chain in chains.values()
        for name, xi in chain["terms"].items()
        if links[name].get("nominal")
    }
    if (True, True) in signs and signs <= {(True, True), (False, False)}:
        row = next(row for row in table.links if links[names[row.number]].get("nominal", 0) < 0)
        cell = next(row.cells[role] for role in ("nominal", "dim", "min") if role in row.cells)
        raise cell.refusal(
            "this size is negative and also subtracts: should it add, or subtract?",
            ("If both signs say that it subtracts", "--direction sign"),
        )


def check_closing_links(
    table: Table, given: Corrections, links: Entries, chains: Entries, names: dict[int, str]
) -> None:
    """A row named like a total or a gap is likely one if it equals the sum of the rest.

    With no column of directions to tell it from the links, being first or last is enough.
    """

    layout = table.layout
    first, last = table.links[0].number, table.links[-1].number
    for row in () if given.cells else table.of_kind("suspect"):
        name = names[row.number]
        own = links[name]
        half_width = own.get("upper", 0) - own.get("lower", 0) + 1e-9
        for terms in (chain["terms"] for chain in chains.values() if name in chain["terms"]):
            rest = sum(xi * _field(links, other)[0] for other, xi in terms.items() if other != name)
            is_sum = (
                own.get("nominal") and abs(abs(rest) - abs(_field(links, name)[0])) <= half_width
            )
            is_loose = layout.direction != "columns" and row.number in (first, last)
            if len(terms) > 2 and (is_sum or is_loose):
                answers = [("If it is a part", layout.cells_flag(*layout.cells[::2]))]
                if row.number == last:
                    answers.append(("If it is", layout.cells_flag(layout.cells.top, last - 1)))
                elif row.number == first:
                    answers.append(("If it is", layout.cells_flag(first + 1, layout.cells.bottom)))
                cause = "equals the sum of the others" if is_sum else "is named like a gap"
                message = f"this row {cause}, so it could be the closing link."
                raise row.first.refusal(message, *answers)
