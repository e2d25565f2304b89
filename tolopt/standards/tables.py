"""Reads the CSV tables that ship with the package, and finds the row for a size."""

import csv
from bisect import bisect_left
from functools import cache
from pathlib import Path

Row = dict[str, str]

# Relative. A size converted from inches or micrometres may land just above its band's top.
_CONVERSION_ERROR = 1e-12


@cache
def read_rows(name: str) -> tuple[Row, ...]:
    """Return the rows of `data/<name>.csv`, each as its cells' text by column heading."""
    with (Path(__file__).parent / "data" / f"{name}.csv").open(encoding="utf-8") as file:
        return tuple(csv.DictReader(file))


@cache
def _read_band_tops(name: str) -> list[float]:
    return [float(row["upto_mm"]) for row in read_rows(name)]


def find_band(name: str, size: float) -> int | None:
    """Return the index of the table's row for a size in mm, or None if the size is outside it.

    A size band includes its upper end but not its lower end. The first band starts at 0.
    """
    tops = _read_band_tops(name)
    index = bisect_left(tops, size * (1 - _CONVERSION_ERROR))
    return index if size > 0 and index < len(tops) else None
