"""Tolerance grades of either scale: IT for machining (ISO 286) and CT for castings (ISO 8062)."""

from tolopt.standards import bars, iso286, iso8062

GRADES = (*iso286.GRADES, *iso8062.GRADES)


def is_casting(width: object) -> bool:
    """Return whether a tolerance, which may be a number or a grade, is a casting grade."""
    return width in iso8062.GRADES


def look_up_width(grade: str, size: float) -> float:
    """Return the tolerance of an IT or CT grade at a size, both in mm.

    Raise an `InputError` if the standard's table has no value there.
    """
    if is_casting(grade):
        return iso8062.look_up_width(grade, size)
    return iso286.look_up_width(grade, size)


def list_band_tops() -> list[float]:
    """Return every size, in mm, above which the IT, CT or bar table gives other tolerances."""
    return sorted({*iso286.list_band_tops(), *iso8062.list_band_tops(), *bars.list_band_tops()})
