"""The built-in process catalogue: accuracy and surface data, and the rule that estimates cost."""

from dataclasses import dataclass
from functools import cache

from tolopt.standards import iso286, tables

COST_EXPONENT = 0.8


@dataclass(frozen=True)
class Entry:
    """Grades are ISO 286 numbers. Roughness and defect depth are in µm."""

    surface: str
    name: str
    tightest: int | None
    loosest: int | None
    attainable: int | None
    ra_best: float | None
    ra_worst: float | None
    rz: float | None
    defect_layer: float | None
    copying: float | None
    trust: str
    order: int


@cache
def entries() -> dict[str, dict[str, Entry]]:
    """Every entry, by name and then by surface."""
    found: dict[str, dict[str, Entry]] = {}
    for order, row in enumerate(tables.rows("processes")):
        tightest, loosest, attainable = (
            int(row[key]) if row[key] else None for key in ("tightest", "loosest", "attainable")
        )
        ra_best, ra_worst, rz, defect_layer, copying = (
            float(row[key]) if row[key] else None
            for key in ("ra_best", "ra_worst", "rz", "defect_layer", "copying")
        )
        found.setdefault(row["name"], {})[row["surface"]] = Entry(
            row["surface"],
            row["name"],
            tightest,
            loosest,
            attainable,
            ra_best,
            ra_worst,
            rz,
            defect_layer,
            copying,
            row["trust"],
            order,
        )
    return found


def estimated_cost(entry: Entry, size: float) -> tuple[float, float]:
    """a and b of the relative cost a + b / T^COST_EXPONENT, with T in mm.

    At its loosest economic tolerance a process costs 1 if its middle grade is IT13, and twice as
    much for every three grades finer. Half of that is set-up, and half grows as T tightens.
    """
    if entry.tightest is None or entry.loosest is None:
        return 1.0, 0.0
    half = 2 ** ((13 - (entry.tightest + entry.loosest) / 2) / 3) / 2
    return half, half * iso286.width(f"IT{entry.loosest}", size) ** COST_EXPONENT
