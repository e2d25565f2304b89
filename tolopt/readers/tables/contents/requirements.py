"""Reads the limits of a table's chains: from its rows, or from cells around it."""

import re
from typing import Any

from tolopt.readers.tables.cells import Numbers, is_number
from tolopt.readers.tables.figures import outside_value
from tolopt.readers.tables.grids import Cell
from tolopt.readers.tables.sizes import SizeReader
from tolopt.readers.tables.table import Row, Table
from tolopt.resolve.units import read_drawing_size
from tolopt.util.errors import InputError
from tolopt.util.text import drop_float_error, format_number


def bound_or_size(cell: Cell, numbers: Numbers) -> dict[str, Any]:
    """A cell such as ≥0.1 or 0.5 ±0.2."""
    if bound := re.fullmatch(r"(≥|>=?|min|≤|<=?|max) ?(.*)", cell.text):
        side = "min" if bound[1][0] in "≥>" or bound[1] == "min" else "max"
        return {side: numbers.length(cell, None, bound[2])}
    return {"dim": numbers.size_text(cell)}


def limits_in_row(row: Row, sizes: SizeReader, *, is_overruled: bool) -> dict[str, Any]:
    """`is_overruled` if the user has given limits, which settles a doubt about the row."""
    figures = [role for role, cell in row.cells.items() if is_number(cell)]
    if {"nominal", "half"} <= {*figures} and not {"min", "max"} & {*figures}:
        first, second = sizes.length(row, "nominal"), sizes.half(row, None)
        if first and first < second and "±" not in row.cells["half"].text:
            if is_overruled:
                return {}
            least, most = (
                format_number(drop_float_error(first - second)),
                format_number(drop_float_error(first + second)),
            )
            raise row.cells["nominal"].refusal(
                f"this row could be {format_number(first)} ±{format_number(second)}, or a min and "
                "a max.",
                ("For ±", f"--min {least} --max {most}"),
                (
                    "For a min and a max",
                    f"--min {format_number(first)} --max {format_number(second)}",
                ),
            )
    return sizes.size(row, is_requirement=True)


def limits_around(table: Table) -> tuple[dict[str, Any], list[Cell]]:
    """The limits that the layout's settings give, and their cells."""
    settings = {setting.key: setting for setting in table.layout.settings}
    cells = {key: outside_value(table.cell(s.row, s.column))[1] for key, s in settings.items()}
    if "dim" in cells:
        keys = bound_or_size(cells["dim"], table.numbers)
        try:
            if "dim" in keys:
                read_drawing_size(keys["dim"], table.numbers.unit)
        except InputError as error:
            advice = " Or give the limits with --min and --max."
            raise cells["dim"].refusal(error.faults[0].message + advice) from None
        return keys, [cells["dim"]]
    values = {
        key: table.numbers.length(
            cell, settings[key].unit, re.sub(r"^(±|\+/-|[≥≤<>]=?) ?", "", table.numbers.sound(cell))
        )
        for key, cell in cells.items()
    }
    if (nominal := values.pop("nominal", None)) is not None:
        upper = values.get("upper", values.get("half", 0))
        lower = values.get("lower", -abs(values.get("minus", upper)))
        lower = -lower if lower >= upper else lower
        values = {
            "min": drop_float_error(nominal + lower, nominal),
            "max": drop_float_error(nominal + upper, nominal),
        }
    return values, list(cells.values())
