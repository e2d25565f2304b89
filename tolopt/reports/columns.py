"""Lays a table out as lines that fit a terminal. No size is ever cut short or wrapped.

A table that is too wide gives way step by step: its groups become heading lines, its prose wraps,
its equations go under their rows, and at last its columns are dealt out over several blocks.
"""

import re
from collections.abc import Iterator, Sequence

from rich.cells import cell_len

from tolopt.reports.tables import Table, shown
from tolopt.util.text import printable

WIDTH = 120
_LONGEST_RULE, _EASY_WIDTH, _GAP = 100, 24, "  "
_GROUPS = ("Operation", "Surface")
# A space stays whole before a deviation, a share or an arrow's end, and within "1 to 2" and "≥ 1".
_BREAK = re.compile(r"(?<![≥≤])(?<!\d to) (?!±|[-+]?[\d.]+/[-+\d]|%|[\d.]+ %|to [-+]?\d)")

Rows = list[list[str]]


def wrapped(text: str, width: int) -> list[str]:
    if cell_len(text) <= width:
        return [text]
    first, *words = _BREAK.split(text)
    lines = [first]
    for word in words:
        if cell_len(lines[-1]) + 1 + cell_len(word) > width:
            lines.append(word)
        else:
            lines[-1] += f" {word}"
    return lines


def table_lines(table: Table) -> Iterator[str]:
    rows = [[printable(shown(cell)) for cell in row] for row in (table.header, *table.rows)]
    columns, right = [list(column) for column in zip(*rows, strict=True)], table.numeric
    right = right or [False] * len(columns)
    groups, below, room = None, None, WIDTH
    if _total(list(map(_widest, columns))) > room and table.header[0] in _GROUPS:
        groups, right, room = columns.pop(0), right[1:], room - len(_GAP)
    if _total(_fitted(columns, room, _EASY_WIDTH)) > room and table.header[-1] == "Equation":
        below, right = columns.pop(), right[:-1]
    for count, block in enumerate(_blocks(columns, room)):
        own = [columns[index] for index in block]
        widths = _fitted(own, room, _EASY_WIDTH)
        widths = widths if _total(widths) <= room else _fitted(own, room, 0)
        yield from [""] if count else []
        yield from _block(own, widths, [right[i] for i in block], groups, None if count else below)


def _widest(cells: Sequence[str]) -> int:
    return max(map(cell_len, cells), default=0)


def _total(widths: list[int]) -> int:
    return sum(widths) + len(_GAP) * (len(widths) - 1)


def _least(column: list[str], prose: int) -> int:
    """The narrowest that a column may be, if its prose is to keep that width."""
    header, *cells = column
    words = _widest([word for cell in cells for word in _BREAK.split(cell)])
    body = _widest(cells) if header.startswith("Size") else max(words, min(prose, _widest(cells)))
    return max(body, _widest(wrapped(header, 0)))


def _fitted(columns: Rows, room: int, prose: int) -> list[int]:
    """Narrows the widest column that can give way, until all fit or none can."""
    widths = [_widest(column) for column in columns]
    if _total(widths) <= room:
        return widths
    widths = [max(min(w, room), _least(c, prose)) for w, c in zip(widths, columns, strict=True)]
    for kept in (room, prose):  # headings wrap before any row does
        least = [_least(column, kept) for column in columns]
        while _total(widths) > room and (able := [i for i, w in enumerate(widths) if w > least[i]]):
            widths[max(able, key=widths.__getitem__)] -= 1
    return widths


def _blocks(columns: Rows, room: int) -> list[list[int]]:
    """The columns of each block. The first column names the rows, so every block has it."""
    if _total(_fitted(columns, room, 0)) <= room:
        return [list(range(len(columns)))]
    widths, blocks = [_least(column, _EASY_WIDTH) for column in columns], [[0]]
    for index in range(1, len(columns)):
        if len(blocks[-1]) > 1 and _total([widths[i] for i in (*blocks[-1], index)]) > room:
            blocks.append([0])
        blocks[-1].append(index)
    return blocks


def _block(
    columns: Rows,
    widths: list[int],
    right: list[bool],
    groups: list[str] | None,
    below: list[str] | None,
) -> Iterator[str]:
    indent = _GAP if groups else ""

    def lines(row: Sequence[str], *, at_foot: bool = False) -> Iterator[str]:
        cells = [wrapped(cell, width) for cell, width in zip(row, widths, strict=True)]
        depth = max(map(len, cells))
        blanks = [[""] * (depth - len(cell)) for cell in cells]
        filled = (b + c if at_foot else c + b for c, b in zip(cells, blanks, strict=True))
        for line in zip(*filled, strict=True):
            gaps = (" " * (w - cell_len(text)) for text, w in zip(line, widths, strict=True))
            parts = zip(line, gaps, right, strict=True)
            yield (indent + _GAP.join(g + t if r else t + g for t, g, r in parts)).rstrip()

    header, *rows = zip(*columns, strict=True)
    yield from lines(header, at_foot=True)
    yield from lines(["-" * min(width, _LONGEST_RULE) for width in widths])
    for index, row in enumerate(rows, 1):
        if groups and (index == 1 or groups[index] != groups[index - 1]):
            yield from wrapped(groups[index], WIDTH)
        yield from lines(row)
        if below and below[index]:
            first, *rest = wrapped(below[index], WIDTH - 6)
            yield from (f"    = {first}", *(f"      {line}" for line in rest))
