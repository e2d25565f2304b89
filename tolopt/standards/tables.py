"""Reads the data files that ship with the package."""

import csv
from bisect import bisect_left
from functools import cache
from pathlib import Path

Row = dict[str, str]


@cache
def rows(name: str) -> tuple[Row, ...]:
    with (Path(__file__).parent / "data" / f"{name}.csv").open(encoding="utf-8") as file:
        return tuple(csv.DictReader(file))


@cache
def _band_tops(name: str) -> list[float]:
    return [float(row["upto_mm"]) for row in rows(name)]


def band(name: str, size: float) -> int | None:
    """The index of the row with over < size <= upto."""
    tops = _band_tops(name)
    # Sizes converted from inches or micrometres may sit a float's width above a band's top.
    index = bisect_left(tops, size * (1 - 1e-12))
    return index if size > 0 and index < len(tops) else None
