"""The built-in cutting data, for carbide tools in medium carbon steel, and the materials."""

from functools import cache
from typing import Any, NamedTuple

from tolopt.standards import tables


class Cutting(NamedTuple):
    """The figures from which the time of one process on one kind of surface is worked out."""

    motion: str = "turn"
    """How the tool moves, which selects the formula: turn, drill, mill, grind, stroke or pass."""
    speed: float | None = None
    """The cutting speed, in m/min."""
    feed: float | None = None
    """In mm per revolution. A drill's feed is for Ø10, and a milling cutter's for Ø80."""
    depth: float | None = None
    """The depth of one pass, in mm."""
    handling_minutes: float | None = 0.2
    setup_minutes: float | None = 5.0
    source: str = "assumed"
    """Where the figures come from."""


FIGURES = Cutting._fields[1:-1]
"""The names of the numeric fields of `Cutting`."""


@cache
def load_cutting_data() -> dict[tuple[str, str], Cutting]:
    """Return the built-in cutting data, keyed by (surface, process name)."""
    data = {}
    for row in tables.read_rows("cutting"):
        figures: dict[str, Any] = {key: float(row[key]) if row[key] else None for key in FIGURES}
        cutting = Cutting(motion=row["motion"], source=row["source"], **figures)
        data[row["surface"], row["name"]] = cutting
    return data


@cache
def load_materials() -> dict[str, dict[str, float]]:
    """Return the `density`, `price` and `machinability` of each built-in material, by name."""
    by_name = {}
    for row in tables.read_rows("materials"):
        by_name[row["name"]] = {key: float(text) for key, text in row.items() if key != "name"}
    return by_name
