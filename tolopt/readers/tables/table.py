"""A sheet's cells, taken by a layout: each row's by role."""

import re
from collections.abc import Iterable
from typing import NamedTuple

from tolopt.readers.tables.cells import Numbers, is_blank
from tolopt.readers.tables.grids import Cell, Grid, cell_at, letters
from tolopt.readers.tables.headings import LENGTHS, NAMES, TIES, WAYS
from tolopt.readers.tables.labels import zone_and_modifier
from tolopt.readers.tables.layout import Column, Layout
from tolopt.schema.values import normalise_typography


class Row(NamedTuple):
    number: int
    cells: dict[str, Cell]
    """By role. Empty cells are left out."""
    marks: dict[str, Cell]
    """By chain, where each chain has a column."""

    @property
    def name(self) -> str:
        if named := self.cells.get("name") or self.cells.get("description"):
            return named.text
        return f"column {letters(self.number)}" if self.first.across else f"row {self.number}"

    @property
    def first(self) -> Cell:
        return next(iter((*self.cells.values(), *self.marks.values())))

    @property
    def labels(self) -> set[str]:
        """What another row may call it."""
        return {self.cells[role].text.casefold() for role in NAMES if role in self.cells}

    @property
    def mentions(self) -> set[str]:
        """What may be the labels of the sizes that its position, shift or float follows."""
        texts = {role: self.cells[role].text.casefold() for role in TIES if role in self.cells}
        pairs = pairs_in(texts.pop("float of", ""))
        return {*texts.values(), *(name for pair in pairs for name in pair)}


def pairs_in(text: str) -> list[tuple[str, ...]]:
    """Each way to cut a cell into two names, since a name such as "Bolt 1/4" has a slash too."""
    text = normalise_typography(text[:200]).casefold().strip("[]")
    cuts = re.finditer(r" ?[,;/&] ?| and ", text)
    return [(text[: cut.start()], text[cut.end() :]) for cut in cuts]


def is_nonzero(cell: Cell) -> bool:
    return bool(cell.trouble or re.search("[1-9]", normalise_typography(cell.text)))


def row_of(cells: list[Cell], columns: Iterable[Column]) -> Row:
    found, marks = {}, {}
    for column in columns:
        if column.role is None or not (cell := cell_at(cells, column.place)).text:
            continue
        if column.role == "terms":
            marks[column.heading] = cell
        elif column.role in WAYS or not is_blank(cell):
            found[column.role] = cell
    # With a column of sizes for each way, the one that is filled gives the size and the direction.
    sides = [role for role in ("adding", "subtracting") if role in found]
    if len(sides := [role for role in sides if is_nonzero(found[role])] or sides[:1]) == 1:
        size = found[sides[0]]
        found = {role: c for role, c in found.items() if role not in ("adding", "subtracting")}
        if sides == ["subtracting"]:
            size = unsigned(size)
        way = size._replace(text="+" if sides == ["adding"] else "-", number=None, trouble=None)
        found |= {"nominal": size, "direction": way}
    if "position of" in found and "zone" not in found and "tolerance" in found:
        width, modifier = zone_and_modifier(text := found["tolerance"].text)
        if text[0] not in "+-±" and (
            modifier or not normalise_typography(text).startswith(width)
        ):  # "Ø0.5"
            found["zone"] = found.pop("tolerance")
    return Row(cells[0].row, found, marks)


def unsigned(cell: Cell) -> Cell:
    return cell._replace(
        text=normalise_typography(cell.text).lstrip("- "), number=cell.number and abs(cell.number)
    )


class Table:
    def __init__(self, layout: Layout, grid: Grid) -> None:
        self.layout, self.grid = layout, {cells[0].row: cells for cells in grid}
        self.columns = {c.role: c for c in layout.columns if c.role and c.role != "terms"}
        self.chains = [column.heading for column in layout.columns if column.role == "terms"]
        if sized := self.columns.get("adding") or self.columns.get("subtracting"):
            self.columns["nominal"] = sized
        kinds, chain = dict(layout.rows), dict[str, Cell]()
        self.rows: list[tuple[str, Row]] = []
        for number, cells in self.grid.items():
            if not layout.cells.top <= number <= layout.cells.bottom or (
                number in layout.header_rows
            ):
                continue
            row = row_of(cells, layout.columns)
            # A merged cell, or a heading row, names its chain only once.
            chain = {"chain": row.cells["chain"]} if "chain" in row.cells else chain
            if number in kinds:
                self.rows.append((kinds[number], row._replace(cells=row.cells | chain)))
        self.links = self.of_kind("link", "suspect")
        roles = (*LENGTHS, "sensitivity", "cost")
        figures = (c for _, row in self.rows for role, c in row.cells.items() if role in roles)
        self.numbers = Numbers.of(figures, layout.unit, layout.separator)

    def of_kind(self, *kinds: str) -> list[Row]:
        return [row for kind, row in self.rows if kind in kinds]

    def cell(self, row: int, column: int) -> Cell:
        return cell_at(self.grid[row], column)

    def filled(self, column: Column) -> list[Cell]:
        """The links' cells in that column."""
        taken = {
            self.cell(setting.row, setting.column).text
            for setting in (*self.layout.settings, *self.layout.conditions)
            if setting.column == column.place and column.role is None
        }
        cells = (self.cell(row.number, column.place) for row in self.links)
        return [cell for cell in cells if not is_blank(cell) and cell.text not in taken]

    def heading(self, column: Column) -> Cell:
        return self.cell((*self.layout.header_rows, *self.layout.links)[0], column.place)
