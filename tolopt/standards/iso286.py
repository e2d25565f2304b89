"""ISO 286: the widths of the IT grades and the deviations of classes such as H7 and e8."""

from bisect import bisect_right
from contextlib import suppress
from functools import cache

from tolopt.standards import tables
from tolopt.util.errors import InputError, refusal
from tolopt.util.text import number

GRADES = ("IT01", "IT0", *(f"IT{n}" for n in range(1, 19)))
_SAME = 1e-7  # mm; the finest deviation in the tables is 1,500 times this
_UPPER_LETTERS = ("a", "b", "c", "d", "e", "f", "g", "h", "cd", "ef", "fg")
_LOWER_LETTERS = ("k", "m", "n", "p", "r", "s", "t", "u", "v", "x", "y", "z", "za", "zb", "zc")


def widths(size: float) -> dict[str, float]:
    """The width of every grade defined at this size, finest first; none outside the table."""
    band = tables.band("iso286_it", size)
    return {} if band is None else _widths(band, size <= 1)


@cache
def _widths(band: int, tiny: bool) -> dict[str, float]:
    row = tables.rows("iso286_it")[band]
    grades = GRADES[: GRADES.index("IT14")] if tiny else GRADES
    return {grade: round(float(row[grade]) / 1000, 7) for grade in grades if row[grade]}


@cache
def _ladder(band: int, tiny: bool) -> tuple[list[float], list[str | None]]:
    return list(_widths(band, tiny).values()), [None, *_widths(band, tiny)]


def grade_within(tolerance: float, size: float) -> str | None:
    """The coarsest grade that is no wider than the tolerance."""
    if (band := tables.band("iso286_it", size)) is None:
        return None
    ladder, grades = _ladder(band, size <= 1)
    return grades[bisect_right(ladder, tolerance)]


def band_tops() -> list[float]:
    """The sizes above which a width changes, or IT14 to IT18 begin."""
    return [1.0, *(float(row["upto_mm"]) for row in tables.rows("iso286_it"))]


def width(grade: str, size: float) -> float:
    known = widths(size)
    if grade not in known:
        raise refusal(
            f"ISO 286 has no {grade} at {number(size)} mm (it covers sizes above 0 up to 3150 mm, "
            "and IT14 to IT18 only above 1 mm). Give `size`, or write the tolerance as a number."
        )
    return known[grade]


def deviations(letters: str, grade_number: str, size: float) -> tuple[float, float]:
    """The upper and lower deviation of a class: small letters for shafts, capitals for holes."""
    tolerance = round(width(f"IT{grade_number}", size) * 1000, 4)
    grade = GRADES.index(f"IT{grade_number}") - 1
    if letters.lower() == "js":
        upper: float | None = tolerance / 2
    elif letters in ("h", "H"):
        upper = 0 if letters == "h" else tolerance
    elif letters.islower():
        upper = _shaft_upper(letters, grade, size, tolerance)
    else:
        upper = _hole_upper(letters.lower(), grade, size, tolerance)
    if upper is None:
        raise refusal(
            f"the ISO 286 tables here have no class {letters}{grade_number} at {number(size)} mm "
            "(they hold a to zc and A to ZC up to 500 mm, but cd, ef and fg only to 10 mm; and h "
            "and js to 3150 mm). Write the deviations as numbers."
        )
    return round(upper / 1000, 8) + 0.0, round((upper - tolerance) / 1000, 8) + 0.0


def _cell(column: str, size: float) -> float | None:
    band = tables.band("iso286_fundamental_deviations", size)
    if band is None or (size <= 1 and column in ("a_es", "b_es")):
        return None
    text = tables.rows("iso286_fundamental_deviations")[band].get(column)
    return float(text) if text else None


def _shaft_upper(letter: str, grade: int, size: float, tolerance: float) -> float | None:
    if letter in _UPPER_LETTERS:
        return _cell(f"{letter}_es", size)
    if letter == "j":
        lower = _cell({5: "j5_j6_ei", 6: "j5_j6_ei", 7: "j7_ei"}.get(grade, ""), size)
    elif letter == "k":
        lower = _cell("k4_k7_ei" if 4 <= grade <= 7 else "h_es", size)
    else:
        lower = _cell(f"{letter}_ei", size)
    return None if lower is None else lower + tolerance


def _hole_upper(letter: str, grade: int, size: float, tolerance: float) -> float | None:
    if letter in _UPPER_LETTERS:
        mirrored = _cell(f"{letter}_es", size)
        return None if mirrored is None else tolerance - mirrored
    if letter == "j":
        return _cell(f"J{grade}_hole_ES", size)
    shaft = _cell("k4_k7_ei" if letter == "k" else f"{letter}_ei", size)
    if shaft is None or letter not in _LOWER_LETTERS or grade < 3:
        return None
    if size <= 3:
        return None if letter == "n" and grade > 8 and size <= 1 else -shaft
    if (letter, grade) == ("m", 6) and 250 < size <= 315:
        return -9  # the standard's one listed exception
    if grade <= (8 if letter in "kmn" else 7):
        return -shaft + tolerance - width(f"IT{grade - 1}", size) * 1000
    return 0 if letter in "kn" else -shaft


def class_of(size: float, upper: float, lower: float, *, hole: bool) -> str | None:
    """The class that has exactly these deviations. Where two have, h comes first and then js."""
    known = widths(size).items()
    grade = next((name[2:] for name, mm in known if abs(upper - lower - mm) < _SAME), None)
    if grade is None:
        return None
    for letter in ("h", "js", "j", *_UPPER_LETTERS, *_LOWER_LETTERS):
        letters = letter.upper() if hole else letter
        with suppress(InputError):  # not every letter is defined at every size and grade
            if abs(deviations(letters, grade, size)[0] - upper) < _SAME:
                return letters + grade
    return None
