"""ISO 2768-1: general tolerances for linear sizes written without one."""

from tolopt.standards import tables
from tolopt.util.errors import make_refusal
from tolopt.util.text import format_number

_SMALLEST_SIZE = 0.5  # mm; the standard starts here


def look_up_half_width(accuracy_class: str, size: float) -> float:
    """Return the ± deviation of class f, m, c or v at a size, both in mm.

    Raise an `InputError` if the standard gives none there.
    """
    band = tables.find_band("iso2768", size) if size >= _SMALLEST_SIZE else None
    text = "" if band is None else tables.read_rows("iso2768")[band][f"{accuracy_class}_pm_mm"]
    if not text:
        raise make_refusal(
            f"ISO 2768-{accuracy_class} gives no general tolerance at {format_number(size)} mm. "
            "Write this size's tolerance."
        )
    return float(text)
