"""ISO 8062-3: the whole widths of the dimensional casting tolerance grades."""

from tolopt.standards import tables
from tolopt.util.errors import make_refusal
from tolopt.util.text import format_number

GRADES = tuple(f"CT{n}" for n in range(4, 15))


def list_band_tops() -> list[float]:
    """Return the upper end of each size band of the table, in mm."""
    return [float(row["upto_mm"]) for row in tables.read_rows("iso8062")]


def look_up_width(grade: str, size: float) -> float:
    """Return the tolerance of a casting grade, such as CT8, at a size, both in mm.

    Where the table lacks a fine grade at a large size, the next coarser grade is used. Raise an
    `InputError` if it has no coarser one either.
    """
    band = tables.find_band("iso8062", size)
    row = {} if band is None else tables.read_rows("iso8062")[band]
    for coarser in GRADES[GRADES.index(grade) :]:
        if row.get(coarser):
            return float(row[coarser])
    raise make_refusal(
        f"the ISO 8062 table here has no {grade} at {format_number(size)} mm (it covers sizes up "
        "to 4000 mm, and CT13 and CT14 only above 16 mm). Write the tolerance as a number."
    )
