"""Lays a table out as lines that fit a terminal. No size is ever cut short or wrapped.

A table that is too wide gives way step by step. A first column that only groups the rows becomes
heading lines, then prose wraps, then equations go under their rows, and at last the columns are
dealt out over several blocks, one below the other.
"""

import re
from collections.abc import Iterator, Sequence

from rich.cells import cell_len

from tolopt.reports.tables import Table, format_cell
from tolopt.util.text import escape_unprintable

WIDTH = 120
_LONGEST_RULE = 100
_READABLE_WIDTH = 24  # Prose is wrapped more narrowly than this only as a last resort.
_GAP = "  "
_GROUP_HEADINGS = ("Operation", "Surface")
# The spaces at which a line may break. It never breaks before a deviation, a percentage or the
# end of a range, nor within "1 to 2" and "≥ 1".
_BREAK = re.compile(r"(?<![≥≤])(?<!\d to) (?!±|[-+]?[\d.]+/[-+\d]|%|[\d.]+ %|to [-+]?\d)")

Column = list[str]
"""A column's heading, followed by the text of its cell in each row."""


def wrap_text(text: str, width: int) -> list[str]:
    """Break text into lines of `width`. A size, a range or a long word stays whole regardless."""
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


def lay_out_table(table: Table) -> Iterator[str]:
    """Yield the lines of a table, without its title, fitted into `WIDTH` as far as possible."""
    rows = [
        [escape_unprintable(format_cell(cell)) for cell in row]
        for row in (table.header, *table.rows)
    ]
    columns = [list(column) for column in zip(*rows, strict=True)]
    right_aligned = table.numeric or [False] * len(columns)
    groups = equations = None
    available = WIDTH

    natural_widths = list(map(_measure_widest, columns))
    if _add_widths(natural_widths) > available and table.header[0] in _GROUP_HEADINGS:
        groups = columns.pop(0)
        right_aligned = right_aligned[1:]
        available -= len(_GAP)  # The rows are indented under their group's heading.
    readable_widths = _fit_widths(columns, available, _READABLE_WIDTH)
    if _add_widths(readable_widths) > available and table.header[-1] == "Equation":
        equations = columns.pop()
        right_aligned = right_aligned[:-1]

    for position, indices in enumerate(_split_into_blocks(columns, available)):
        block = [columns[index] for index in indices]
        widths = _fit_widths(block, available, _READABLE_WIDTH)
        if _add_widths(widths) > available:
            widths = _fit_widths(block, available, prose_width=0)
        if position > 0:
            yield ""
        yield from _lay_out_block(
            block,
            widths,
            right_aligned=[right_aligned[index] for index in indices],
            groups=groups,
            equations=equations if position == 0 else None,
        )


def _measure_widest(texts: Sequence[str]) -> int:
    return max(map(cell_len, texts), default=0)


def _add_widths(widths: list[int]) -> int:
    """Return the width of these columns side by side, with the gaps between them."""
    return sum(widths) + len(_GAP) * (len(widths) - 1)


def _measure_narrowest(column: Column, prose_width: int) -> int:
    """Return the narrowest that a column may be, if its prose is not to wrap below that width."""
    heading, *cells = column
    if heading.startswith("Size"):
        body_width = _measure_widest(cells)
    else:
        longest_word = _measure_widest([word for cell in cells for word in _BREAK.split(cell)])
        body_width = max(longest_word, min(prose_width, _measure_widest(cells)))
    return max(body_width, _measure_widest(wrap_text(heading, 0)))


def _fit_widths(columns: list[Column], available: int, prose_width: int) -> list[int]:
    """Choose widths by narrowing the widest column that can give way, until all fit or none can."""
    widths = [_measure_widest(column) for column in columns]
    if _add_widths(widths) <= available:
        return widths
    widths = [
        max(min(width, available), _measure_narrowest(column, prose_width))
        for width, column in zip(widths, columns, strict=True)
    ]
    # The first pass leaves the cells whole, so headings wrap before any row does.
    for kept_width in (available, prose_width):
        narrowest = [_measure_narrowest(column, kept_width) for column in columns]
        while _add_widths(widths) > available:
            shrinkable = [index for index, width in enumerate(widths) if width > narrowest[index]]
            if not shrinkable:
                break
            widths[max(shrinkable, key=widths.__getitem__)] -= 1
    return widths


def _split_into_blocks(columns: list[Column], available: int) -> list[list[int]]:
    """Return the indices of each block's columns. The first names the rows, so all have it."""
    if _add_widths(_fit_widths(columns, available, prose_width=0)) <= available:
        return [list(range(len(columns)))]
    widths = [_measure_narrowest(column, _READABLE_WIDTH) for column in columns]
    blocks = [[0]]
    for index in range(1, len(columns)):
        width_with_column = _add_widths([widths[i] for i in (*blocks[-1], index)])
        if len(blocks[-1]) > 1 and width_with_column > available:
            blocks.append([0])
        blocks[-1].append(index)
    return blocks


def _lay_out_block(
    columns: list[Column],
    widths: list[int],
    right_aligned: list[bool],
    groups: Column | None,
    equations: Column | None,
) -> Iterator[str]:
    """Yield the heading, the rule and the rows of one block.

    `groups` and `equations` are columns that were taken out of the table. A group is printed above
    its first row, and an equation below its row.
    """
    indent = _GAP if groups else ""

    def lay_out_row(row: Sequence[str], *, align_bottom: bool = False) -> Iterator[str]:
        cells = [wrap_text(cell, width) for cell, width in zip(row, widths, strict=True)]
        height = max(map(len, cells))
        padded_cells = []
        for lines, width, is_right_aligned in zip(cells, widths, right_aligned, strict=True):
            blanks = [""] * (height - len(lines))
            filled = blanks + lines if align_bottom else lines + blanks
            padded_cells.append([_pad(line, width, is_right_aligned) for line in filled])
        for pieces in zip(*padded_cells, strict=True):
            yield (indent + _GAP.join(pieces)).rstrip()

    header, *rows = zip(*columns, strict=True)
    yield from lay_out_row(header, align_bottom=True)
    yield from lay_out_row(["-" * min(width, _LONGEST_RULE) for width in widths])
    for index, row in enumerate(rows, 1):
        if groups and (index == 1 or groups[index] != groups[index - 1]):
            yield from wrap_text(groups[index], WIDTH)
        yield from lay_out_row(row)
        if equations and equations[index]:
            first, *rest = wrap_text(equations[index], WIDTH - 6)
            yield f"    = {first}"
            yield from (f"      {line}" for line in rest)


def _pad(text: str, width: int, is_right_aligned: bool) -> str:
    """Fill text up to `width` with spaces, counting a wide character as the terminal does."""
    spaces = " " * (width - cell_len(text))
    return spaces + text if is_right_aligned else text + spaces
