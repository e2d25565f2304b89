"""Read the units in which a tilt may be written, such as `arcsec` or `mm/300 mm`."""

import math
import re
from typing import Any, NamedTuple

from tolopt.schema.values import MILLIMETRES, normalise_typography, recognise_unit, to_number
from tolopt.util.errors import make_refusal
from tolopt.util.text import format_number, quote_value

_ARC_SECOND = math.pi / 648_000
_MICRORADIAN = 1e-6
# The fields of an `AngleUnit`, for each spelling of a unit that has a name.
_NAMED = {
    **dict.fromkeys(("urad", "μrad", "microrad", "мкрад"), ("µrad", _MICRORADIAN, 1.0)),
    **dict.fromkeys(
        ("arcsec", "arc-sec", "arc-seconds", "sec", '"', "″", "''"), ("arcsec", _ARC_SECOND, 0.1)
    ),
    **dict.fromkeys(("arcmin", "'", "′"), ("arcmin", 60 * _ARC_SECOND, 0.01)),
    "mrad": ("mrad", 1e-3, 0.001),
}
# The unit of the rise, the length of the run, and the unit of the run. Each may be missing.
_RISE_PER_LENGTH = re.compile(r"([^\W\d]*) ?(?:/|per) ?([0-9][0-9.,]*)? ?([^\W\d]*)")
_NUMBER_WITH_UNIT = re.compile(r"([-+]?[0-9.,]+(?:[eE][-+][0-9]+)?) ?([^0-9.,\s].*)")
_EXPONENT = re.compile("[eE][-+]?[0-9]+")


class AngleUnit(NamedTuple):
    """A unit of tilt."""

    label: str
    """How the unit is printed."""
    radians: float
    """The size of one unit."""
    resolution: float
    """A rounding step that is fine enough for a tilt, in this unit."""


def parse_angle_unit(text: str, file_unit: str) -> AngleUnit:
    """Parse a named unit such as `µrad`, or a rise per length such as `/300` or `µm/m`.

    A rise or a length that has no unit is in `file_unit`. Raises `InputError` for any other text.
    """
    lower_case = normalise_typography(text).casefold()
    name = re.sub(" +", "-", lower_case)
    if name in _NAMED:
        return AngleUnit(*_NAMED[name])
    unit = _parse_rise_per_length(lower_case, file_unit)
    if unit is None:
        raise make_refusal(
            f"{quote_value(text)} is not a unit of tilt. Write µrad, arcsec, or a rise per length "
            "such as mm/300 mm. For a linear error, leave the unit out."
        )
    return unit


def _parse_rise_per_length(text: str, file_unit: str) -> AngleUnit | None:
    """Parse a unit such as `mm/100 mm`, or return None if the text is not one."""
    match = _RISE_PER_LENGTH.fullmatch(text)
    if not match:
        return None
    rise_text, length_text, run_text = match.groups()
    rise_unit = recognise_unit(rise_text) if rise_text else file_unit
    run_unit = run_text or file_unit
    if run_text and run_text != "m":
        run_unit = recognise_unit(run_text)
    length = to_number(length_text) if length_text else 1.0
    in_mm = MILLIMETRES | {"m": 1000.0}
    has_run = length > 0 and bool(length_text or run_text)
    if not has_run or rise_unit not in MILLIMETRES or run_unit not in in_mm:
        return None
    radians = in_mm[rise_unit] / (length * in_mm[run_unit])
    # The power of ten nearest to one microradian. The 0.01 sends a near tie to the finer one.
    resolution = 10.0 ** round(math.log10(_MICRORADIAN / radians) - 0.01)
    run = f"{format_number(length)} {run_unit}" if length_text else run_unit
    return AngleUnit(label=f"{rise_unit}/{run}", radians=radians, resolution=resolution)


def split_off_units(data: Any) -> Any:
    """Move a unit that follows a number, as in `max: 8 arcsec`, to the raw entry's `unit` key.

    Raises `InputError` if it is no unit of tilt, or differs from the entry's other units.
    """
    if not isinstance(data, dict):
        return data
    data = dict(data)
    for key in ("tolerance", "min", "max"):
        value = data.get(key)
        match = (
            _NUMBER_WITH_UNIT.fullmatch(normalise_typography(value))
            if isinstance(value, str)
            else None
        )
        if not match:
            continue
        amount, unit = match.groups()
        if _EXPONENT.fullmatch(unit):  # the `e3` of `1e3` is no unit
            continue
        entry_unit = str(data.setdefault("unit", unit))
        if parse_angle_unit(entry_unit, "mm") != parse_angle_unit(unit, "mm"):
            raise make_refusal(
                "this is in another unit than the entry's other numbers. Use one.", key
            )
        data[key] = amount
    return data
