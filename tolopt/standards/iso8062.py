"""ISO 8062-3: the whole widths of the dimensional casting tolerance grades."""

from tolopt.standards import tables
from tolopt.util.errors import refusal
from tolopt.util.text import number

GRADES = tuple(f"CT{n}" for n in range(4, 15))


def band_tops() -> list[float]:
    return [float(row["upto_mm"]) for row in tables.rows("iso8062")]


def width(grade: str, size: float) -> float:
    """A fine grade that the table lacks at a large size gives way to the next coarser one."""
    band = tables.band("iso8062", size)
    row = {} if band is None else tables.rows("iso8062")[band]
    for coarser in GRADES[GRADES.index(grade) :]:
        if row.get(coarser):
            return float(row[coarser])
    raise refusal(
        f"the ISO 8062 table here has no {grade} at {number(size)} mm (it covers sizes up to "
        "4000 mm, and CT13 and CT14 only above 16 mm). Write the tolerance as a number."
    )
