"""Reads back a workbook that tolopt wrote, with whatever a reviewer changed in it."""

import json
from collections import defaultdict, deque
from collections.abc import Iterable
from typing import Any

from tolopt.readers.tables.cells import Numbers
from tolopt.readers.tables.grids import Cell, Grid
from tolopt.resolve.changes import apply_path_changes
from tolopt.util.errors import InputError, Path, make_refusal
from tolopt.util.text import escape_unprintable, quote_value

MARK = "tolopt problem, format 1. tolopt reads this sheet back: do not edit it."
LINKS = ("Link", "Nominal", "Upper", "Lower")
CHAINS = ("Chain", "Required min", "Required max", "Allowed spread", "t")
TERMS = ("Chain", "Link", "Coefficient")
_CELL_CHARACTERS = 32_767


def is_own_workbook(grids: dict[str, Grid]) -> bool:
    return "Problem" in grids and grids["Problem"][0][0].text.startswith("tolopt problem")


def _key_of(names: Iterable[str]) -> tuple[str, ...]:
    """The same for names and for the text of their cells, without what a cell may lose."""
    # openpyxl drops x005F_ wherever it stands, not only where it escapes an underscore.
    texts = (escape_unprintable(name)[:_CELL_CHARACTERS].replace("x005F_", "") for name in names)
    return tuple(" ".join(text.split()) for text in texts)


def read_back(grids: dict[str, Grid]) -> tuple[dict[str, Any], dict[Path, int]]:
    """The sheet `Problem` holds the problem and the cells' first values, to tell what changed."""
    try:
        stored = json.loads("".join(row[0].text[1:] for row in grids["Problem"][1:]))
        data, first = (
            dict(stored["problem"]),
            {sheet: list(stored[sheet]) for sheet in ("Links", "Chains", "Terms")},
        )
        return _edited(data, first, grids)
    except InputError:
        raise
    except (ValueError, LookupError, TypeError, AttributeError, RecursionError):
        raise make_refusal(
            "the sheet 'Problem' has been changed or cut. Save the workbook from tolopt again."
        ) from None


def _edited(
    data: dict[str, Any], first: dict[str, list[Any]], grids: dict[str, Grid]
) -> tuple[dict[str, Any], dict[Path, int]]:
    changes: dict[str, Any] = {}
    first["twins"] = [name for name, link in data.get("links", {}).items() if "same_as" in link]
    lines: dict[Path, int] = {}
    for (name,), was, now, cell in _rows(grids, "Links", LINKS, 1, first):
        lines["links", name] = cell.row
        if now == was:
            continue
        if any(new is None and old is not None for new, old in zip(now, was, strict=True)):
            raise cell.refusal("a number of this link has been emptied. Write it, even if it is 0.")
        keys = ("nominal", "upper", "lower")
        if "same_as" in data["links"][name] and now[1:] != was[1:]:
            raise cell.refusal(
                "this link shares another's tolerance. Change it in that link's row."
            )
        changes |= {
            f"links.{name}.{key}": new
            for key, new, old in zip(keys, now, was, strict=True)
            if now[1:] != was[1:] or new != old
        }
    for (name,), was, now, cell in _rows(grids, "Chains", CHAINS, 1, first):
        lines["chains", name] = cell.row
        if now[:3] != was[:3]:
            limits = zip(("dim", "min", "max", "tolerance"), [None, *now[:3]], strict=True)
            changes |= {f"chains.{name}.{key}": value for key, value in limits}
        if now[3] != was[3]:
            changes |= {
                f"chains.{name}.method": "statistical" if now[3] else "worst-case",
                f"chains.{name}.t": now[3] or None,
            }
    for (chain, link), was, now, cell in _rows(grids, "Terms", TERMS, 2, first):
        if now != was:
            if link not in data["chains"][chain].get("terms", ()):
                raise cell.refusal(
                    "this coefficient follows from an equation. Change that in the problem file."
                )
            changes[f"chains.{chain}.terms.{link}"] = now[0] or 0.0
    return apply_path_changes(data, changes), lines


def _rows(
    grids: dict[str, Grid],
    sheet: str,
    header: tuple[str, ...],
    naming: int,
    first: dict[str, list[Any]],
) -> list[tuple[list[str], list[float | None], list[float | None], Cell]]:
    """Each row's names, its numbers as written and as they are now, and its first cell."""
    if not first[sheet]:
        return []
    grid = grids.get(sheet, [[]])
    if tuple(cell.text for cell in grid[0][: len(header)]) != header:
        raise make_refusal(
            f"the sheet {quote_value(sheet)} is missing, or its columns have been moved. Undo that."
        )
    # Names that look alike in their cells are told apart by their order.
    expected: dict[tuple[str, ...], deque[Any]] = defaultdict(deque)
    for row in first[sheet]:
        expected[_key_of(row[:naming])].append(row)
    twins = first.get("twins", ()) if sheet == "Links" else ()  # their cells follow their leader's
    numbers, rows = Numbers(False, False, "um"), []
    for cells in grid[1:]:
        cells = (cells + [Cell("", cells[0].row, 0)] * len(header))[: len(header)]
        if not any(cell.text for cell in cells):
            continue
        if not (alike := expected[_key_of(cell.verbatim or cell.text for cell in cells[:naming])]):
            raise cells[0].refusal(
                f"on the sheet {quote_value(sheet)}, this row is new or renamed. Change the "
                "problem file instead."
            )
        was = alike.popleft()
        now = [
            old
            if (cell.is_formula and was[0] in twins) or _same(cell.number, old)
            else numbers.number(cell)
            if cell.text
            else None
            for cell, old in zip(cells[naming:], was[naming:], strict=True)
        ]
        rows.append((was[:naming], was[naming:], now, cells[0]))
    for gone in (row for alike in expected.values() for row in alike):
        raise make_refusal(
            f"the row of {quote_value(gone[naming - 1])} is gone from the sheet "
            f"{quote_value(sheet)}. Undo that."
        )
    return rows


def _same(now: float | None, was: float | None) -> bool:
    """A spreadsheet keeps fifteen figures."""
    return now is not None and was is not None and abs(now - was) <= 1e-14 * abs(was)
