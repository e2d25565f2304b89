"""Work out how to restore an undersized journal by rolling, after Bogutsky and Shron.

A ridged roller presses fine grooves into the journal, and the metal that they displace rises
between them and makes the diameter larger. The formulae are empirical. Lengths are in mm, stresses
in MPa and forces in N.
"""

import math
from typing import Annotated, Any, Literal, TypedDict

import numpy as np

from tolopt.schema.base import Frozen
from tolopt.schema.values import Length, Positive, PositiveLength, accept_spellings
from tolopt.util.errors import make_refusal
from tolopt.util.text import format_number, format_percent

Finish = Literal["plain", "burnished", "lapped"]
ROLLING_COLUMNS = {"setting": "Setting", "value": "Value", "unit": "Unit"}
"""The headings for the rows from `build_rolling_rows`."""

_RIDGE_FLAT = 0.005  # the width of the flat on top of each of the roller's 60° ridges
_NEEDED_BEARING = 2 / 3  # the share of the surface that must touch the hole
# The measured percentage of the length that bears, at each interference per side in µm.
_INTERFERENCES = (0.0, 0.125, 0.25, 0.375, 0.5, 0.75, 1.0)
_BEARING: dict[Finish, tuple[int, ...]] = {
    "plain": (0, 35, 68, 74, 76, 78, 80),
    "burnished": (0, 42, 69, 77, 78, 79, 82),
    "lapped": (0, 9, 31, 60, 68, 75, 80),
}
_MICRONS_PER_SIDE = 500  # in 1 mm on the diameter
# The advised pitches from the finest, then the rest of those that the trials covered.
_PITCHES = [hundredths / 100 for hundredths in (*range(15, 41), *range(14, 9, -1))]
_RANGE_SLACK = 1e-9  # so that float error does not put the very end of a range outside it


class Roller(Frozen):
    """A rolling job: how much the journal must grow, its material, and the grooved roller."""

    gain: PositiveLength
    """How much the journal's diameter must grow."""
    yield_stress: Positive
    """The yield stress of the journal's material, in MPa."""
    roller_diameter: PositiveLength
    """The outside diameter of the roller."""
    roller_width: PositiveLength
    """The width of the roller. The wider it is, the more force it takes."""
    pitch: PositiveLength | None = None
    """The distance between two grooves. By default it is the finest advised one that keeps within
    `max_force`."""
    max_force: Positive = 300.0
    """The greatest force that the roller may put on the journal, in newtons."""
    modulus: Positive = 2e5
    """Young's modulus of the journal's material, in MPa."""
    finish: Annotated[Finish, accept_spellings()] | None = None
    """How the journal is finished after rolling. By default it is left plain, or burnished if only
    then enough of its surface bears."""


class Journal(Roller):
    """An undersized journal, with the roller that is to restore it. Lengths are in mm."""

    diameter: PositiveLength
    """The nominal diameter of the journal."""
    interference: Length | None = None
    """The least interference of its fit, on the diameter. Without it, the share of the surface
    that bears is not checked."""


class Rolling(Frozen):
    """The settings that restore a journal by rolling. Lengths are in mm."""

    ok: bool
    """Whether the journal can be restored."""
    pitch: float
    """The distance between two grooves."""
    depth: float
    """The depth of the grooves."""
    force: float
    """The force on the roller, in newtons."""
    grooves: float
    """How many grooves lie under the roller at once."""
    finish: Finish
    """How the journal is finished after rolling."""
    bearing: float | None
    """The share of the surface that bears on the hole, if an interference was given."""
    least_interference: float
    """The interference, on the diameter, at which two thirds of the surface bears."""
    reasons: list[str]
    """Why the journal cannot be restored. Empty if it can."""
    warnings: list[str]
    """The settings that lie outside the advised range, or that of the formulae's trials."""


def find_groove_depth(pitch: float, gain: float) -> float:
    """Return the depth of the grooves that make the diameter grow by `gain`.

    This solves h²/1.7 − 11 = S·Δd/3 for the depth h, with it, the pitch S and the gain Δd in µm.
    """
    return math.sqrt(1.7 * (1e6 * pitch * gain / 3 + 11)) / 1000


def find_force(journal: Journal, pitch: float) -> float:
    """Return the force that rolling at this pitch takes.

        P = 3.5·sqrt(σs³/E · Dp/(Dp + d1)) · d1 · (a + (d − d1)/cos 30°) · n

    σs is the yield stress, E the modulus and Dp the roller's diameter. d is the journal's diameter
    and d1 that at the root of the grooves. a is the flat of a ridge, and n the number of grooves.
    """
    depth = find_groove_depth(pitch, journal.gain)
    root, roller = journal.diameter - 2 * depth, journal.roller_diameter
    pressure = math.sqrt(journal.yield_stress**3 / journal.modulus * roller / (roller + root))
    contact_width = _RIDGE_FLAT + 2 * depth / math.cos(math.pi / 6)
    return 3.5 * pressure * root * contact_width * journal.roller_width / pitch


def plan_rolling(journal: Journal) -> Rolling:
    """Choose the settings that restore a journal, or give the reasons why none do.

    Raises `InputError` if the gain is so large that it must be in the wrong unit.
    """
    pitch, is_within_force = _choose_pitch(journal)
    force = find_force(journal, pitch)
    finish = _choose_finish(journal)
    bearing = None
    if journal.interference is not None:
        bearing = _find_bearing_share(finish, journal.interference)
    least_per_side = float(np.interp(100 * _NEEDED_BEARING, _BEARING[finish], _INTERFERENCES))
    least_interference = least_per_side / _MICRONS_PER_SIDE
    reasons = []
    if not is_within_force:
        reasons.append(
            f"it takes at least {force:.0f} N, above the limit of "
            f"{format_number(journal.max_force)} N; use a narrower roller"
        )
    if bearing is not None and bearing < _NEEDED_BEARING:
        reasons.append(
            f"only {format_percent(bearing, 2)} of the surface would bear, short of two thirds; "
            f"that needs an interference of at least {format_number(least_interference, 2)} mm"
        )
    return Rolling(
        ok=not reasons,
        pitch=pitch,
        depth=find_groove_depth(pitch, journal.gain),
        force=force,
        grooves=journal.roller_width / pitch,
        finish=finish,
        bearing=bearing,
        least_interference=least_interference,
        reasons=reasons,
        warnings=_warn_of_untried_settings(journal, pitch),
    )


def _choose_pitch(journal: Journal) -> tuple[float, bool]:
    """Return the pitch to roll at, and whether it keeps within the force limit.

    Of the pitches that do, one with a number of grooves that the trials covered is preferred. If
    none does, the one that takes the least force is returned.
    """
    pitches = [journal.pitch] if journal.pitch else _PITCHES
    if find_groove_depth(max(pitches), journal.gain) > journal.diameter / 10:
        raise make_refusal(
            f"a gain of {format_number(journal.gain)} mm needs grooves far too deep for this "
            "journal. Rolling restores a few micrometres: write 5 µm as 0.005.",
            "gain",
        )
    within_force = [pitch for pitch in pitches if find_force(journal, pitch) <= journal.max_force]
    if not within_force:
        return min(pitches, key=lambda pitch: find_force(journal, pitch)), False
    within_trials = [pitch for pitch in within_force if 10 <= journal.roller_width / pitch <= 60]
    return (within_trials or within_force)[0], True


def _choose_finish(journal: Journal) -> Finish:
    """Return the finish that was asked for, or else plain unless only burnishing bears enough."""
    if journal.finish:
        return journal.finish
    if journal.interference is None:
        return "plain"
    if_plain = _find_bearing_share("plain", journal.interference)
    if_burnished = _find_bearing_share("burnished", journal.interference)
    return "burnished" if if_plain < _NEEDED_BEARING <= if_burnished else "plain"


def _find_bearing_share(finish: Finish, interference: float) -> float:
    """Interpolate the share of the surface that bears, at an interference on the diameter."""
    per_side = _MICRONS_PER_SIDE * interference
    return float(np.interp(per_side, _INTERFERENCES, _BEARING[finish])) / 100


def _warn_of_untried_settings(journal: Journal, pitch: float) -> list[str]:
    """Return a warning for each setting outside the range of the trials, or the advised one."""
    ranges = {
        "diameter": (journal.diameter, 3, 6),
        "pitch": (pitch, 0.1, 0.4),
        "number of grooves": (journal.roller_width / pitch, 10, 60),
    }
    warnings = [
        f"The {name}, {format_number(value, 4)}, is outside the {low} to {high} that the rolling "
        "formulae were tried on. Try the settings on a scrap part."
        for name, (value, low, high) in ranges.items()
        if not low - _RANGE_SLACK <= value <= high + _RANGE_SLACK
    ]
    if 0.1 <= pitch <= 0.4 and not 0.15 <= pitch <= 0.25:
        warnings.append(f"The pitch, {format_number(pitch)}, is outside the advised 0.15 to 0.25.")
    return warnings


class RollingRow(TypedDict):
    """A row of the sheet `rolling`: one setting."""

    setting: str
    value: str | float
    unit: str


def build_rolling_rows(rolling: Rolling) -> list[dict[str, Any]]:
    """Build the rows of a sheet of the settings, one for each setting that has a value."""
    bearing_percent = None if rolling.bearing is None else round(100 * rolling.bearing)
    settings: list[tuple[str, str | float | None, str]] = [
        ("Groove pitch", rolling.pitch, "mm"),
        ("Groove depth", round(rolling.depth, 4), "mm"),
        ("Force", round(rolling.force), "N"),
        ("Grooves under the roller", round(rolling.grooves, 1), ""),
        ("Finish", rolling.finish, ""),
        ("Surface that bears", bearing_percent, "%"),
        ("Least interference for 2/3 to bear", round(rolling.least_interference, 5), "mm"),
    ]
    rows: list[RollingRow] = [
        {"setting": name, "value": value, "unit": unit}
        for name, value, unit in settings
        if value is not None
    ]
    return [dict(row) for row in rows]  # plain dictionaries, which `Sheet` takes directly
