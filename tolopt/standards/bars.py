"""Standard hot-rolled round bar.

As shop numbers in inches, a bar is written with few figures; its field still holds the metric one.
"""

import math

from tolopt.standards import tables
from tolopt.util.errors import refusal
from tolopt.util.text import number


def diameters() -> list[float]:
    return [float(row["diameter_mm"]) for row in tables.rows("round_bar_diameters")]


def diameters_in_inches() -> list[float]:
    """Rounded down, so that each stays in its band of tolerance."""
    return [math.floor(diameter / 25.4 * 1e4) / 1e4 for diameter in diameters()]


def band_tops() -> list[float]:
    """The diameters above which the tolerance changes."""
    return [float(row["dia_to_mm"]) for row in tables.rows("round_bar_tolerances")]


def half_width(diameter: float) -> float:
    """The ± deviation. Between the table's bands, and below them, the next wider one is taken."""
    for row in tables.rows("round_bar_tolerances"):
        if diameter <= float(row["dia_to_mm"]):
            return float(row["pm_mm"])
    raise refusal(
        f"the bar tolerances here end at 130 mm, below {number(diameter, 6)} mm. "
        "Write the bar's `upper` and `lower` deviations."
    )


def half_width_in_inches(diameter: float) -> float:
    """The diameter is in millimetres."""
    return math.ceil((half_width(diameter) / 25.4 + 1e-4) * 1e3) / 1e3
