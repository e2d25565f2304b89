"""ISO 286: the widths of the IT grades and the deviations of classes such as H7 and e8.

In a class, the number is the grade, which gives the width of the tolerance field. The letters give
the fundamental deviation, which places the field against the nominal. The public functions take and
return millimetres, while the tables are in micrometres.
"""

from bisect import bisect_right
from contextlib import suppress
from functools import cache

from tolopt.standards import tables
from tolopt.util.errors import InputError, make_refusal
from tolopt.util.text import format_number

GRADES = ("IT01", "IT0", *(f"IT{n}" for n in range(1, 19)))
_SAME_MM = 1e-7  # mm; the finest deviation in the tables is 1,500 times this
# The letters whose fundamental deviation, for a shaft, is the upper one (es) or the lower (ei).
_UPPER_LETTERS = ("a", "b", "c", "d", "e", "f", "g", "h", "cd", "ef", "fg")
_LOWER_LETTERS = ("k", "m", "n", "p", "r", "s", "t", "u", "v", "x", "y", "z", "za", "zb", "zc")


def look_up_widths(size: float) -> dict[str, float]:
    """Return the width of every grade that is defined at this size, finest first.

    The result is empty for a size outside the table. It is cached, so do not change it.
    """
    band = tables.find_band("iso286_it", size)
    return {} if band is None else _read_widths(band, size <= 1)


@cache
def _read_widths(band: int, is_up_to_1_mm: bool) -> dict[str, float]:
    """Return one size band's widths in mm. IT14 to IT18 do not exist up to 1 mm."""
    row = tables.read_rows("iso286_it")[band]
    grades = GRADES[: GRADES.index("IT14")] if is_up_to_1_mm else GRADES
    return {grade: round(float(row[grade]) / 1000, 7) for grade in grades if row[grade]}


@cache
def _list_widths_and_grades(band: int, is_up_to_1_mm: bool) -> tuple[list[float], list[str | None]]:
    """Return a band's widths in order, and its grades with None in front, for a binary search."""
    by_grade = _read_widths(band, is_up_to_1_mm)
    return list(by_grade.values()), [None, *by_grade]


def find_grade_within(tolerance: float, size: float) -> str | None:
    """Return the coarsest grade that is no wider than the tolerance, or None if there is none."""
    band = tables.find_band("iso286_it", size)
    if band is None:
        return None
    ascending_widths, grades = _list_widths_and_grades(band, size <= 1)
    return grades[bisect_right(ascending_widths, tolerance)]


def list_band_tops() -> list[float]:
    """Return the sizes above which the widths change, and 1 mm, above which IT14 to IT18 begin."""
    return [1.0, *(float(row["upto_mm"]) for row in tables.read_rows("iso286_it"))]


def look_up_width(grade: str, size: float) -> float:
    """Return the width of a grade, such as IT7, or raise an `InputError` if it has none here."""
    known = look_up_widths(size)
    if grade not in known:
        raise make_refusal(
            f"ISO 286 has no {grade} at {format_number(size)} mm (it covers sizes above 0 up to "
            "3150 mm, and IT14 to IT18 only above 1 mm). Give `size`, or write the tolerance as "
            "a number."
        )
    return known[grade]


def look_up_deviations(letters: str, grade_number: str, size: float) -> tuple[float, float]:
    """Return the upper and the lower deviation of a tolerance class at a size.

    For H7, `letters` is "H" and `grade_number` is "7". Small letters mean a shaft and capitals a
    hole. Raise an `InputError` if the tables do not hold the class at this size.
    """
    tolerance = round(look_up_width(f"IT{grade_number}", size) * 1000, 4)
    grade = GRADES.index(f"IT{grade_number}") - 1
    if letters.lower() == "js":
        upper: float | None = tolerance / 2
    elif letters in ("h", "H"):
        upper = 0 if letters == "h" else tolerance
    elif letters.islower():
        upper = _find_shaft_upper(letters, grade, size, tolerance)
    else:
        upper = _find_hole_upper(letters.lower(), grade, size, tolerance)
    if upper is None:
        raise make_refusal(
            f"the ISO 286 tables here have no class {letters}{grade_number} at "
            f"{format_number(size)} mm (they hold a to zc and A to ZC up to 500 mm, but cd, ef "
            "and fg only to 10 mm; and h and js to 3150 mm). Write the deviations as numbers."
        )
    return round(upper / 1000, 8) + 0.0, round((upper - tolerance) / 1000, 8) + 0.0


def _look_up_deviation(column: str, size: float) -> float | None:
    """Return a fundamental deviation in µm, or None if the table's column has none at this size."""
    band = tables.find_band("iso286_fundamental_deviations", size)
    if band is None or (size <= 1 and column in ("a_es", "b_es")):
        return None
    text = tables.read_rows("iso286_fundamental_deviations")[band].get(column)
    return float(text) if text else None


def _find_shaft_upper(letter: str, grade: int, size: float, tolerance: float) -> float | None:
    """Return a shaft's upper deviation, or None if undefined. It and `tolerance` are in µm."""
    if letter in _UPPER_LETTERS:
        return _look_up_deviation(f"{letter}_es", size)
    if letter == "j":
        lower = _look_up_deviation({5: "j5_j6_ei", 6: "j5_j6_ei", 7: "j7_ei"}.get(grade, ""), size)
    elif letter == "k":
        lower = _look_up_deviation("k4_k7_ei" if 4 <= grade <= 7 else "h_es", size)
    else:
        lower = _look_up_deviation(f"{letter}_ei", size)
    return None if lower is None else lower + tolerance


def _find_hole_upper(letter: str, grade: int, size: float, tolerance: float) -> float | None:
    """Return a hole's upper deviation, or None if undefined. It and `tolerance` are in µm.

    `letter` is in lower case, because a hole mostly mirrors the shaft with the same letter.
    """
    if letter in _UPPER_LETTERS:
        mirrored = _look_up_deviation(f"{letter}_es", size)
        return None if mirrored is None else tolerance - mirrored
    if letter == "j":
        return _look_up_deviation(f"J{grade}_hole_ES", size)
    shaft = _look_up_deviation("k4_k7_ei" if letter == "k" else f"{letter}_ei", size)
    if shaft is None or letter not in _LOWER_LETTERS or grade < 3:
        return None
    if size <= 3:
        is_undefined = letter == "n" and grade > 8 and size <= 1
        return None if is_undefined else -shaft
    if (letter, grade) == ("m", 6) and 250 < size <= 315:
        return -9  # the standard's one listed exception
    # In the finer grades the standard adds Δ, the step from the next finer grade to this one.
    coarsest_with_delta = 8 if letter in "kmn" else 7
    if grade <= coarsest_with_delta:
        return -shaft + tolerance - look_up_width(f"IT{grade - 1}", size) * 1000
    return 0 if letter in "kn" else -shaft


def find_tolerance_class(size: float, upper: float, lower: float, *, hole: bool) -> str | None:
    """Return the class, such as H7, that has exactly these deviations, or None if none has.

    Where several classes have them, h is preferred, and then js.
    """
    tolerance = upper - lower
    matching = [name for name, mm in look_up_widths(size).items() if abs(tolerance - mm) < _SAME_MM]
    if not matching:
        return None
    grade = matching[0].removeprefix("IT")
    for letter in ("h", "js", "j", *_UPPER_LETTERS, *_LOWER_LETTERS):
        letters = letter.upper() if hole else letter
        with suppress(InputError):  # not every letter is defined at every size and grade
            if abs(look_up_deviations(letters, grade, size)[0] - upper) < _SAME_MM:
                return letters + grade
    return None
