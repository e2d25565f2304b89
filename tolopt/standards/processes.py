"""The built-in process catalogue: accuracy and surface data, and the rule that estimates cost."""

from dataclasses import dataclass
from functools import cache
from typing import Any

from tolopt.standards import grades, tables

COST_EXPONENT = 0.8
_NUMERIC_COLUMNS = ("ra", "ra_attainable", "rz", "defect_layer", "copying", "most_stock")
_CT_TO_IT = 4.5  # at middling sizes, casting grade n is about as wide as IT(n + 4.5)


@dataclass(frozen=True)
class ProcessEntry:
    """One row of the built-in catalogue: what a process achieves on one kind of surface.

    The fields mean the same as those of `tolopt.Process`. Tolerances are grades, roughness and the
    defect layer are in µm, and stock is in mm on one side.
    """

    surface: str
    name: str
    tightest: str | None
    loosest: str | None
    attainable: str | None
    ra: float | None
    ra_attainable: float | None
    rz: float | None
    defect_layer: float | None
    copying: float | None
    most_stock: float | None
    self_guided: bool
    trust: str
    """How well the sources support the row, in words."""
    order: int
    """The row's position in the catalogue."""

    @property
    def middle_grade(self) -> float:
        """The middle of the economic range as an IT number, or 0 for bar, which has no grade."""
        return (_to_it_number(self.tightest) + _to_it_number(self.loosest)) / 2


def _to_it_number(grade: str | None) -> float:
    """Return a grade's position on the IT scale, or 0 for no grade."""
    if not grade:
        return 0
    if grades.is_casting(grade):
        return int(grade[2:]) + _CT_TO_IT
    return int(grade[2:])


@cache
def load_process_entries() -> dict[str, dict[str, ProcessEntry]]:
    """Return the built-in catalogue, keyed by process name and then by surface."""
    by_name: dict[str, dict[str, ProcessEntry]] = {}
    for order, row in enumerate(tables.read_rows("processes")):
        fields: dict[str, Any] = {key: text or None for key, text in row.items()}
        fields |= {key: float(row[key]) for key in _NUMERIC_COLUMNS if row[key]}
        fields |= {"self_guided": bool(row["self_guided"]), "order": order}
        by_name.setdefault(row["name"], {})[row["surface"]] = ProcessEntry(**fields)
    return by_name


def estimate_process_cost(entry: ProcessEntry, size: float) -> tuple[float, float]:
    """Estimate a and b of the relative cost a + b / T^COST_EXPONENT, with T and the size in mm.

    At its loosest economic tolerance a process costs 1 if its middle grade is IT13, and twice as
    much for every three grades finer. Half of that is set-up, and half grows as T tightens. An
    entry with no loosest grade costs a flat 1.
    """
    if entry.loosest is None:
        return 1.0, 0.0
    half = 2 ** ((13 - entry.middle_grade) / 3) / 2
    return half, half * grades.look_up_width(entry.loosest, size) ** COST_EXPONENT
