"""The diameters and tolerances of standard hot-rolled round bar.

The tables are metric. For shop numbers in inches, a bar is written with few decimals, and its
tolerance field is widened so that it still contains the metric one.
"""

import math

from tolopt.standards import tables
from tolopt.util.errors import make_refusal
from tolopt.util.text import format_number

_MM_PER_INCH = 25.4
_INCH_ROUNDING = 1e-4  # the most that `list_diameters_in_inches` takes off a diameter


def list_diameters() -> list[float]:
    """Return the standard diameters in mm, smallest first."""
    return [float(row["diameter_mm"]) for row in tables.read_rows("round_bar_diameters")]


def list_diameters_in_inches() -> list[float]:
    """Return the standard diameters in inches, to four decimals.

    They are rounded down, so that each stays in the same band of the tolerance table.
    """
    return [math.floor(diameter / _MM_PER_INCH * 1e4) / 1e4 for diameter in list_diameters()]


def list_band_tops() -> list[float]:
    """Return the diameters, in mm, above which the tolerance changes."""
    return [float(row["dia_to_mm"]) for row in tables.read_rows("round_bar_tolerances")]


def look_up_half_width(diameter: float) -> float:
    """Return the ± deviation of a bar of this diameter, both in mm.

    A diameter between two of the table's bands, or below them all, takes the next band up. Raise an
    `InputError` if it is above the last band.
    """
    for row in tables.read_rows("round_bar_tolerances"):
        if diameter <= float(row["dia_to_mm"]):
            return float(row["pm_mm"])
    raise make_refusal(
        f"the bar tolerances here end at 130 mm, below {format_number(diameter, 6)} mm. "
        "Write the bar's `upper` and `lower` deviations."
    )


def look_up_half_width_in_inches(diameter: float) -> float:
    """Return the ± deviation in inches of a bar whose diameter is given in mm.

    It includes the rounding of the diameter to inches, and is rounded up to a thousandth.
    """
    return math.ceil((look_up_half_width(diameter) / _MM_PER_INCH + _INCH_ROUNDING) * 1e3) / 1e3
