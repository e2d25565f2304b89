"""The units in which a tilt may be written."""

import math
import re
from typing import Any, NamedTuple

from tolopt.schema.values import MILLIMETRES, to_number, typed, unit_named
from tolopt.util.errors import refusal
from tolopt.util.text import number, quoted

_ARC_SECOND = math.pi / 648_000
_NAMED = {
    **dict.fromkeys(("urad", "μrad", "microrad", "мкрад"), ("µrad", 1e-6, 1.0)),
    **dict.fromkeys(
        ("arcsec", "arc-sec", "arc-seconds", "sec", '"', "″", "''"), ("arcsec", _ARC_SECOND, 0.1)
    ),
    **dict.fromkeys(("arcmin", "'", "′"), ("arcmin", 60 * _ARC_SECOND, 0.01)),
    "mrad": ("mrad", 1e-3, 0.001),
}
_PER_LENGTH = re.compile(r"([^\W\d]*) ?(?:/|per) ?([0-9][0-9.,]*)? ?([^\W\d]*)")
_WITH_UNIT = re.compile(r"([-+]?[0-9.,]+(?:[eE][-+][0-9]+)?) ?([^0-9.,\s].*)")


class Angle(NamedTuple):
    label: str
    radians: float
    resolution: float
    """A rounding step fine enough for this unit."""


def angle_unit(text: str, file_unit: str) -> Angle:
    """`µrad`, `arcsec`, or a rise per length such as `/300`, `mm/100 mm` or `µm/m`."""
    word = re.sub(" +", "-", typed(text).casefold())
    if word in _NAMED:
        return Angle(*_NAMED[word])
    if match := _PER_LENGTH.fullmatch(typed(text).casefold()):
        rise = unit_named(match[1]) if match[1] else file_unit
        run = "m" if match[3] == "m" else unit_named(match[3]) if match[3] else file_unit
        length = to_number(match[2]) if match[2] else 1.0
        lengths = MILLIMETRES | {"m": 1000.0}
        if length > 0 and (match[2] or match[3]) and rise in MILLIMETRES and run in lengths:
            radians = lengths[rise] / (length * lengths[run])
            # The power of ten nearest to one microradian.
            step = 10.0 ** round(math.log10(1e-6 / radians) - 0.01)
            over = f"{number(length)} {run}" if match[2] else run
            return Angle(f"{rise}/{over}", radians, step)
    raise refusal(
        f"{quoted(text)} is not a unit of tilt. Write µrad, arcsec, or a rise per length such as "
        "mm/300 mm. For a linear error, leave the unit out."
    )


def units_moved_out(data: Any) -> Any:
    """Lets `tolerance: 0.01/100` or `max: 8 arcsec` stand for the number and its `unit`."""
    if not isinstance(data, dict):
        return data
    data = dict(data)
    for key in ("tolerance", "min", "max"):
        value = data.get(key)
        if isinstance(value, str) and (match := _WITH_UNIT.fullmatch(typed(value))):
            if re.fullmatch("[eE][-+]?[0-9]+", match[2]):
                continue
            if angle_unit(str(data.setdefault("unit", match[2])), "mm") != angle_unit(
                match[2], "mm"
            ):
                raise refusal(
                    "this is in another unit than the entry's other numbers. Use one.", key
                )
            data[key] = match[1]
    return data
