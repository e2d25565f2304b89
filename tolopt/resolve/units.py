"""Read the standard tables, which are in millimetres, in the problem's own unit."""

import math
from bisect import bisect_left
from itertools import pairwise

from tolopt.schema.notation import WrittenSize, read_size, write_deviations
from tolopt.schema.problem import Settings
from tolopt.schema.values import MILLIMETRES
from tolopt.standards import grades, iso286, iso2768
from tolopt.util.errors import make_refusal
from tolopt.util.text import drop_float_error, quote_value

_RESOLUTIONS = {"mm": 0.001, "in": 0.0001, "um": 1.0}
# Converting units leaves float error. These shares keep a size on the top edge of a band within
# that band, and let a tolerance that equals a grade's count as that grade.
_SIZE_ERROR = 1e-12
_TOLERANCE_ERROR = 1e-9


def get_resolution(settings: Settings) -> float:
    """Return the step to which sizes are rounded: as set, or the unit's default. 0 means none."""
    if settings.resolution is None:
        return _RESOLUTIONS.get(settings.unit, 0.0)
    return settings.resolution


def get_mm_per_unit(unit: str) -> float:
    """Return the length of one unit in mm. Raise an `InputError` if it is not mm, um or in."""
    if unit not in MILLIMETRES:
        raise make_refusal(
            "grades, fits and catalogue processes need the unit mm, um or in, not "
            f"{quote_value(unit)}. Change `unit`, or write the tolerances as numbers."
        )
    return MILLIMETRES[unit]


def _convert_to_table_size(size: float | None, unit: str) -> float:
    """Return the size in mm and without its sign. Raise an `InputError` if there is none."""
    scale = get_mm_per_unit(unit)
    if not size:
        raise make_refusal(
            "ISO grades depend on the size, and this link has no nominal to look up. Add `size`."
        )
    return abs(size) * scale


def look_up_width(width: float | str, size: float | None, unit: str) -> float:
    """Return a tolerance as a number, looking it up at this size if it is a grade such as IT7."""
    if not isinstance(width, str):
        return width
    return drop_float_error(
        grades.look_up_width(width, _convert_to_table_size(size, unit)) / MILLIMETRES[unit]
    )


def look_up_grade_widths(size: float | None, unit: str) -> dict[str, float]:
    """Return the tolerance of each ISO grade at this size, or none if the tables do not apply."""
    if not size or unit not in MILLIMETRES:
        return {}
    scale = MILLIMETRES[unit]
    widths = iso286.look_up_widths(abs(size) * scale)
    return (
        widths
        if scale == 1
        else {grade: drop_float_error(mm / scale) for grade, mm in widths.items()}
    )


def list_neighbouring_sizes(size: float | None, unit: str) -> list[float]:
    """Return a size in each of the ISO 286 bands on either side of this size's band."""
    if not size or unit not in MILLIMETRES:
        return []
    tops = [top / MILLIMETRES[unit] for top in iso286.list_band_tops()]
    index = bisect_left(tops, size * (1 - _SIZE_ERROR))
    return tops[max(index - 1, 0) : index] + tops[index + 1 : index + 2]


def find_band_middle(size: float, unit: str) -> float:
    """Return the geometric mean of the edges of the size's ISO 286 band.

    As in the standard, the first band is taken to start at 1 mm.
    """
    scale, edges = get_mm_per_unit(unit), iso286.list_band_tops()
    top = bisect_left(edges, size * scale * (1 - _SIZE_ERROR), 1, len(edges) - 1)
    return math.sqrt(edges[top - 1] * edges[top]) / scale


def compute_fractional_grade(tolerance: float, size: float | None, unit: str) -> float | None:
    """Return a tolerance's ISO grade as a real number, or None outside IT1 to IT18.

    It is interpolated on a logarithmic scale, so the geometric mean of IT7 and IT8 is 7.5.
    """
    for (grade, finer), (_, coarser) in pairwise(look_up_grade_widths(size, unit).items()):
        if not grade.startswith("IT0") and finer <= tolerance <= coarser:
            return int(grade[2:]) + math.log(tolerance / finer) / math.log(coarser / finer)
    return None


def find_grade(tolerance: float, size: float | None, unit: str) -> str | None:
    """Return the coarsest ISO grade that fits within the tolerance, or None if there is none."""
    if not size or unit not in MILLIMETRES:
        return None
    return iso286.find_grade_within(
        tolerance * MILLIMETRES[unit] * (1 + _TOLERANCE_ERROR), abs(size) * MILLIMETRES[unit]
    )


def look_up_general_deviations(size: float, settings: Settings) -> tuple[float, float]:
    """Return the upper and lower deviation that the ISO 2768 `general_tolerance` gives a size."""
    scale = get_mm_per_unit(settings.unit)
    half = drop_float_error(
        iso2768.look_up_half_width(settings.general_tolerance or "", abs(size) * scale) / scale
    )
    return half, -half


def read_drawing_size(dim: str, unit: str) -> WrittenSize:
    """Read a size as written on a drawing, and turn any ISO class, such as H7, into deviations.

    Raise an `InputError` if it is in another unit, or if its class and deviations disagree.
    """
    written = read_size(dim)
    if written.unit not in (None, unit):
        raise make_refusal(
            f"{quote_value(dim)} is in {written.unit} but the file's unit is {quote_value(unit)}. "
            "Convert it, or change `unit`."
        )
    if written.iso_class is None:
        return written
    in_mm = iso286.look_up_deviations(
        *written.iso_class, _convert_to_table_size(written.nominal, unit)
    )
    upper, lower = (drop_float_error(deviation / MILLIMETRES[unit]) for deviation in in_mm)
    if written.deviations not in (None, (upper, lower)):
        raise make_refusal(
            f"the class in {quote_value(dim)} means {write_deviations(upper, lower)}, which is "
            "not what stands in the brackets. Keep the class or the deviations."
        )
    return WrittenSize(written.nominal, (upper, lower), written.iso_class)
