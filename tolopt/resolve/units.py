"""Reads the millimetre tables in the problem's own unit."""

import math
from bisect import bisect_left
from itertools import pairwise

from tolopt.schema.notation import Written, read_size, write_deviations
from tolopt.schema.problem import Settings
from tolopt.schema.values import MILLIMETRES
from tolopt.standards import grades, iso286, iso2768
from tolopt.util.errors import refusal
from tolopt.util.text import clean, quoted

_RESOLUTIONS = {"mm": 0.001, "in": 0.0001, "um": 1.0}


def resolution_of(settings: Settings) -> float:
    if settings.resolution is None:
        return _RESOLUTIONS.get(settings.unit, 0.0)
    return settings.resolution


def millimetres(unit: str) -> float:
    """The length of one unit."""
    if unit not in MILLIMETRES:
        raise refusal(
            f"grades, fits and catalogue processes need the unit mm, um or in, not {quoted(unit)}. "
            "Change `unit`, or write the tolerances as numbers."
        )
    return MILLIMETRES[unit]


def _table_size(size: float | None, unit: str) -> float:
    scale = millimetres(unit)
    if not size:
        raise refusal(
            "ISO grades depend on the size, and this link has no nominal to look up. Add `size`."
        )
    return abs(size) * scale


def width_of(width: float | str, size: float | None, unit: str) -> float:
    """A tolerance given as a number or as a grade."""
    if not isinstance(width, str):
        return width
    return clean(grades.width(width, _table_size(size, unit)) / MILLIMETRES[unit])


def grade_widths(size: float | None, unit: str) -> dict[str, float]:
    """Every grade's width at this size; none where the tables do not apply."""
    if not size or unit not in MILLIMETRES:
        return {}
    scale = MILLIMETRES[unit]
    widths = iso286.widths(abs(size) * scale)
    return widths if scale == 1 else {grade: clean(mm / scale) for grade, mm in widths.items()}


def sizes_next_to(size: float | None, unit: str) -> list[float]:
    """A size in each of the ISO 286 bands on either side of this one's."""
    if not size or unit not in MILLIMETRES:
        return []
    tops = [top / MILLIMETRES[unit] for top in iso286.band_tops()]
    index = bisect_left(tops, size * (1 - 1e-12))
    return tops[max(index - 1, 0) : index] + tops[index + 1 : index + 2]


def band_middle(size: float, unit: str) -> float:
    """The geometric mean of the size's ISO 286 band. The first is taken from 1 mm, as there."""
    scale, edges = millimetres(unit), iso286.band_tops()
    top = bisect_left(edges, size * scale * (1 - 1e-12), 1, len(edges) - 1)
    return math.sqrt(edges[top - 1] * edges[top]) / scale


def fractional_grade(tolerance: float, size: float | None, unit: str) -> float | None:
    """7.5 for the geometric mean of IT7 and IT8. None outside IT1 to IT18."""
    for (grade, finer), (_, coarser) in pairwise(grade_widths(size, unit).items()):
        if not grade.startswith("IT0") and finer <= tolerance <= coarser:
            return int(grade[2:]) + math.log(tolerance / finer) / math.log(coarser / finer)
    return None


def grade_of(tolerance: float, size: float | None, unit: str) -> str | None:
    """The coarsest grade that fits in the tolerance."""
    if not size or unit not in MILLIMETRES:
        return None
    return iso286.grade_within(
        tolerance * MILLIMETRES[unit] * (1 + 1e-9), abs(size) * MILLIMETRES[unit]
    )


def general_deviations(size: float, settings: Settings) -> tuple[float, float]:
    scale = millimetres(settings.unit)
    half = clean(iso2768.half_width(settings.general_tolerance or "", abs(size) * scale) / scale)
    return half, -half


def look_up(dim: str, unit: str) -> Written:
    """A drawing size with its ISO class turned into deviations."""
    written = read_size(dim)
    if written.unit not in (None, unit):
        raise refusal(
            f"{quoted(dim)} is in {written.unit} but the file's unit is {quoted(unit)}. "
            "Convert it, or change `unit`."
        )
    if written.iso_class is None:
        return written
    in_mm = iso286.deviations(*written.iso_class, _table_size(written.nominal, unit))
    upper, lower = (clean(deviation / MILLIMETRES[unit]) for deviation in in_mm)
    if written.deviations not in (None, (upper, lower)):
        raise refusal(
            f"the class in {quoted(dim)} means {write_deviations(upper, lower)}, which is not what "
            "stands in the brackets. Keep the class or the deviations."
        )
    return Written(written.nominal, (upper, lower), written.iso_class)
