"""Proposes flags for a sheet on which no header is known. The user confirms them."""

import itertools

from tolopt.readers.tables.cells import direction_of, is_number, roughly
from tolopt.readers.tables.grids import Cell, Grid, letters
from tolopt.readers.tables.layout import Range, flag
from tolopt.readers.tables.recognition.columns import counts_up
from tolopt.util.errors import InputError, make_refusal

_NO_HEADER = (
    "no header row was found. It needs a size column (`Nominal`, `Dim`, or `Min` and `Max`) and "
    "others such as `Name`, `Upper deviation`, `Lower deviation` and `Direction`."
)


def no_header_found(grids: list[Grid], *, names_sheet: bool) -> InputError:
    runs = (
        list(run)
        for grid in grids
        for shape, run in itertools.groupby(grid, _shape)
        if len(shape) > 1
    )
    if not (rows := max(runs, key=len, default=[])):
        return make_refusal(_NO_HEADER)
    columns = [list(cells) for cells in zip(*rows, strict=False) if all(c.text for c in cells)]
    roles = _roles(columns)
    cells = Range(rows[0][0].row, columns[0][0].column, rows[-1][0].row, columns[-1][0].column)
    sheet = rows[0][0].sheet
    flags = [flag("sheet", sheet)] if sheet and names_sheet else []
    flags += [flag("cells", str(cells))]
    flags += [flag("column", f"{letters(n)}={role}") for n, role in sorted(roles.items())]
    is_signed = any(
        c.text.startswith("-")
        for cs in columns
        for c in cs
        if roles.get(c.column) in ("Nominal", "Min")
    )
    flags += [] if is_signed or "Direction" in roles.values() else ["--direction add"]
    return columns[0][0].refusal(
        _NO_HEADER, ("If this guess at the table is right", " ".join(flags))
    )


def _shape(row: list[Cell]) -> list[int]:
    return [cell.column for cell in row if is_number(cell)]


def _roles(columns: list[list[Cell]]) -> dict[int, str]:
    roles: dict[str, int] = {}
    figures: dict[int, list[float]] = {}
    for cells in columns:
        if all(direction_of(cell) or abs(roughly(cell) or 0) == 1 for cell in cells):
            roles.setdefault("Direction", cells[0].column)
        elif not all(map(is_number, cells)):
            roles.setdefault("Name", cells[0].column)
        elif not (counts_up(cells) and cells[0].text == "1"):
            figures[cells[0].column] = [roughly(cell) or 0 for cell in cells]
    values, names = list(figures.values()), ["Nominal", "±"]
    if len(values) > 2:
        names = ["Nominal", "Upper", "Lower" if min(values[2]) < 0 else "Minus"]
    elif len(values) == 2 and all(low <= high for low, high in zip(*values, strict=True)):
        names = ["Min", "Max"]
    return {place: role for role, place in roles.items()} | dict(zip(figures, names, strict=False))
