"""Tells a stack-up table's links from its requirements, and from the totals and results below."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass, field

from tolopt.readers.tables.cells import direction_of, is_number, roughly, starts_like_a_size
from tolopt.readers.tables.grids import Cell, Grid
from tolopt.readers.tables.headings import DEVIATIONS, LENGTHS, NAMES, TIES, WAYS, meaning, word
from tolopt.readers.tables.labels import (
    ASKS,
    CLOSING_NAME,
    COMPUTED,
    GEOMETRIC,
    REQUIREMENT,
    STATISTIC,
    TOTAL,
    condition_of,
    side_of,
    zone_and_modifier,
)
from tolopt.readers.tables.layout import Column, RowKind
from tolopt.readers.tables.table import Row, is_nonzero, row_of
from tolopt.schema.values import normalise_typography

_ROW_OF_A_REFERENCE = re.compile(r"(?<![!\w$])\$?[A-Z]{1,3}\$?(\d{1,7})\b")
_LEFT_OUT = ("n", "no", "false", "0")


@dataclass
class Sorting:
    """Goes down the rows under a header. Those given no kind are left to the surroundings."""

    columns: list[Column]
    is_bounded: bool
    """The user has given the range, so the table does not end before it does."""
    kinds: dict[int, RowKind] = field(default_factory=dict)
    links: list[Row] = field(default_factory=list)
    doubtful: list[Row] = field(default_factory=list)
    """Left out, although they look like links."""
    second_table: Cell | None = None
    has_ended: bool = False
    """A total has been passed. Only a row with a direction can still be a link."""
    other_header: Cell | None = None
    """Below it, the columns mean something else."""

    def sort(self, body: Grid) -> "Sorting":
        headings = [column.heading for column in self.columns if column.heading]
        self.roles = {column.role for column in self.columns}
        self.has_ways = bool(self.roles & {*WAYS, "terms"})
        tied = body if self.roles & {*TIES} else []
        self.named = {name for cells in tied for name in row_of(cells, self.columns).mentions}
        before: list[Cell] = []
        for cells in body:
            texts = [cell.text for cell in cells if cell.text]
            is_apart = bool(self.links) and cells[0].row > before[0].row + 1
            row = row_of(cells, self.columns)
            if texts == headings and not (is_apart or sum(bool(c.text) for c in before) == 1):
                pass  # repeated at the top of a printed page
            elif not self.links and texts == [str(n + 1) for n in range(max(len(texts), 3))]:
                pass  # the columns' numbers
            elif self.links and _is_a_header(cells):
                self.other_header = next(cell for cell in cells if cell.text)
                if texts == headings:
                    self.second_table = self.second_table or self.other_header
            elif self.other_header:
                if _has_sign(row) and _has_size(row) and not self._is_named(row, COMPUTED):
                    self.second_table = self.second_table or self.other_header
            elif kind := self._kind(row, cells, is_apart):
                self.kinds[row.number] = kind
                self.links += [row] if kind in ("link", "suspect") else []
            elif is_apart and _has_size(row):
                self.has_ended = True
            before = cells
        if len(self.links) > 2 and not _has_sign(last := self.links[-1]):
            self.kinds |= {last.number: "suspect"} if _is_sum(last, self.links[:-1]) else {}
        return self

    def _is_named(self, row: Row, pattern: re.Pattern[str]) -> bool:
        return any(map(pattern.fullmatch, _names(row)))

    def _kind(self, row: Row, cells: list[Cell], is_apart: bool) -> RowKind | None:
        ways = [word(row.cells[role].text) for role in WAYS if role in row.cells]
        is_directed = bool(row.marks) or any(way not in ("0", "=") for way in ways)
        has_size, side = _has_size(row), next(filter(None, map(side_of, _names(row))), None)
        is_asked = self._is_named(row, REQUIREMENT)
        is_left_out = "include" in row.cells and word(row.cells["include"].text) in _LEFT_OUT
        if self._is_of_an_assembly(row):
            return None if is_left_out else "link"
        if _is_a_condition(row):
            return None
        if row.marks and not has_size and (side or is_asked):
            return _LIMIT_KINDS.get(side)
        if any(REQUIREMENT.fullmatch(way) or way == "=" for way in ways):
            return None if self._is_named(row, TOTAL) else "requirement"
        # A row of totals may add up the directions too.
        is_sum = self._is_named(row, TOTAL) and len(self.links) > 1 and _is_sum(row, self.links)
        if "adding" in self.roles and not is_asked and _balances(row, self.links):
            return None if self.has_ended else "suspect"
        if is_sum or (
            not _has_sign(row) and self._is_total(row, cells, is_directed and not is_apart)
        ):
            self.has_ended = bool(self.links)
            return None
        if is_left_out:
            return None
        if not has_size:
            is_open = row.cells.keys() & {"process", "b", "cost", "shim", "fitted"}
            if is_directed and not is_open and any(len(name) > 3 for name in _names(row)):
                self.doubtful += [row] if _has_sign(row) else []
            return "link" if is_directed and is_open else None
        if not is_directed and side and _figures(row) <= 2:
            is_kept = "chain" in self.roles or (side == "tolerance" and not self.has_ended)
            return _LIMIT_KINDS.get(side) if is_kept and "nominal" in row.cells else None
        if is_asked:
            is_limit = _is_whole(row) or not row.cells.keys() & {"nominal", "dim"}
            return "requirement" if is_limit else None
        if not _has_sign(row) and (self.has_ended or is_apart or not is_directed):
            return self._undirected(row, is_directed, is_apart)
        return self._link(row)

    def _is_of_an_assembly(self, row: Row) -> bool:
        """A float needs no size, and its "Clearance hole" no direction."""
        if row.cells.keys() & {*TIES}:
            return _has_sign(row) or bool(_names(row) and not (self.has_ended and _has_size(row)))
        zone = row.cells.get("zone")
        if zone and ("modifier" in row.cells or zone_and_modifier(zone.text)[1]):
            return _has_size(row) or (_has_sign(row) and is_nonzero(zone))
        return bool(row.labels & self.named) and _has_size(row)

    def _link(self, row: Row) -> RowKind | None:
        if not any(is_nonzero(cell) for role, cell in row.cells.items() if role in LENGTHS) and (
            not any(re.search(r"[^\W\d]", name) for name in _names(row))
        ):
            return None  # a form's spare row
        is_suspect = self._is_named(row, TOTAL) or self._is_named(row, CLOSING_NAME)
        is_suspect &= not any(map(GEOMETRIC.search, _names(row)))
        return "suspect" if is_suspect else "link"

    def _undirected(self, row: Row, has_factor: bool, is_apart: bool) -> RowKind | None:
        is_below = not self.is_bounded and (self.has_ended or is_apart)
        is_whole = _is_whole(row)
        if self._is_named(row, CLOSING_NAME) and not has_factor and (self.has_ways or is_below):
            is_computed = all(c.is_formula for role, c in row.cells.items() if role in LENGTHS)
            is_limit = is_whole or row.cells.keys() & {"min", "max", *DEVIATIONS}
            return "closing" if is_limit and not is_computed else None
        if not is_below and any(map(GEOMETRIC.search, _names(row))):
            return self._link(row)
        if is_apart and not self.is_bounded and len(self.links) > 1 and _is_sum(row, self.links):
            self.has_ended = True
            return None
        is_label = any(ASKS.search(name) or COMPUTED.fullmatch(name) for name in _names(row))
        if not is_below or (is_whole and not is_label and (has_factor or not self.has_ended)):
            return None if is_label and self.has_ways and not has_factor else self._link(row)
        if "adding" in self.roles and not self.has_ended and row.cells.keys() & {*DEVIATIONS}:
            return self._link(row)
        if not self.has_ended and not is_label and self.has_ways and has_factor:
            return self._link(row)
        self.has_ended = True
        self.doubtful += [row] if (is_whole or not self.has_ways) and not is_label else []
        return None

    def _draws_on_links(self, row: Row) -> bool:
        """A link's nominal may be worked out from others too, but then its tolerance is typed."""
        sizes = ("nominal", "dim") if _figures(row) > 1 else ()
        return any(
            len({*map(int, _ROW_OF_A_REFERENCE.findall(cell.verbatim))} & self.kinds.keys()) > 1
            for role, cell in row.cells.items()
            if cell.is_formula and not cell.across and role in LENGTHS and role not in sizes
        )

    def _is_total(self, row: Row, cells: list[Cell], has_factor: bool) -> bool:
        """By its formulas, by its label wherever that stands, or by being the sum of a column."""
        if not has_factor and not self._is_named(row, REQUIREMENT) and self._draws_on_links(row):
            return True
        is_part = has_factor or any(map(GEOMETRIC.search, _names(row)))  # "Total runout"
        if is_part and _has_size(row) and not self.has_ended:
            return False
        labels = _names(row) or [word(cell.text) for cell in cells if cell.text][:1]
        if any(TOTAL.fullmatch(label) or STATISTIC.fullmatch(label) for label in labels):
            return True
        if _names(row) or len(self.links) < 2 or not _names(self.links[-1]):
            return False
        return any(_sums(row, self.links)) or {"adding", "subtracting"} <= row.cells.keys()


_LIMIT_KINDS: dict[str | None, RowKind] = {
    "min": "min",
    "max": "max",
    "tolerance": "tolerance",
    None: "dim",
}


def _is_a_condition(row: Row) -> bool:
    """ "Temperature, -40, 120" is one, but "Temperature, 0, 0.05" is an allowance for it."""
    if _has_sign(row) or not any(map(condition_of, _names(row))):
        return False
    fields = (roughly(cell) for role, cell in row.cells.items() if role in DEVIATIONS)
    is_drawn = any("±" in word(cell.text) for cell in row.cells.values())
    return not is_drawn and not any(value is not None and abs(value) < 5 for value in fields)


def _sums(row: Row, links: list[Row]) -> Iterator[bool]:
    """For each of the row's lengths, whether it is the sum or root sum of squares above it."""
    for role in row.cells.keys() & {*LENGTHS}:
        above = [roughly(link.cells[role]) or 0 for link in links if role in link.cells]
        if value := roughly(row.cells[role]):
            is_rss = role in DEVIATIONS and abs(math.hypot(*above) - abs(value)) < 0.02 * abs(value)
            yield is_rss or abs(sum(above) - value) < 1e-6 * abs(value)


def _is_sum(row: Row, links: list[Row]) -> bool:
    sums = list(_sums(row, links))
    return len(sums) > 1 and all(sums)


def _balances(row: Row, links: list[Row]) -> bool:
    """Under columns of sizes that add and subtract, the closing link evens the two sums up."""
    sizes = [
        direction * (roughly(cells["nominal"]) or 0)
        for cells in (link.cells for link in (*links, row))
        if "nominal" in cells and "direction" in cells
        if (direction := direction_of(cells["direction"]))
    ]
    if len(sizes) < 3 or "nominal" not in row.cells:
        return False
    is_even = abs(abs(sum(sizes[:-1])) - abs(sizes[-1])) < 1e-6 * abs(sizes[-1])
    return is_even and any(_sums(row._replace(cells=_without_sizes(row)), links))


def _without_sizes(row: Row) -> dict[str, Cell]:
    return {role: cell for role, cell in row.cells.items() if role in DEVIATIONS}


def _names(row: Row) -> list[str]:
    return [word(row.cells[role].text) for role in NAMES if role in row.cells]


def _figures(row: Row) -> int:
    return sum(
        role in LENGTHS and bool(cell.trouble or re.search(r"\d", cell.text))
        for role, cell in row.cells.items()
    )


def _is_whole(row: Row) -> bool:
    """More than one bare number."""
    sizes = (row.cells[role] for role in ("dim", "nominal") if role in row.cells)
    return _figures(row) > 1 or not all(map(is_number, sizes))


def _has_size(row: Row) -> bool:
    return _figures(row) > 0


def _has_sign(row: Row) -> bool:
    """A direction beyond doubt, which no result is likely to be."""
    ways = [row.cells[role] for role in WAYS if role in row.cells]
    if "adds" in row.cells or "subtracts" in row.cells:
        return True
    if "nominal" in row.cells and ways and ways[0].column == row.cells["nominal"].column:
        return False  # it only follows from the column that the size is in
    return any(
        direction_of(cell) or re.fullmatch(r"[-+]?1([.,]0*)?", normalise_typography(cell.text))
        for cell in (*ways, *row.marks.values())
    )


def _is_a_header(cells: list[Cell]) -> bool:
    if any(map(starts_like_a_size, cells)):
        return False
    words = (cell.text[:200] for cell in cells if cell.text not in ("", "+", "-"))
    return sum(meaning(text).role in LENGTHS for text in words) > 1
