"""Restoring an undersized journal by rolling (Bogutsky and Shron). In mm and MPa."""

import math
from typing import Annotated, Literal

import numpy as np

from tolopt.schema.base import Frozen
from tolopt.schema.values import Length, Positive, PositiveLength, spelled
from tolopt.util.errors import refusal
from tolopt.util.text import number, percent

Finish = Literal["plain", "burnished", "lapped"]
_FLAT = 0.005  # on the 60° ridge
_NEEDED_BEARING = 2 / 3
# The measured share of the length that bears, by interference per side in µm.
_INTERFERENCES = (0.0, 0.125, 0.25, 0.375, 0.5, 0.75, 1.0)
_BEARING: dict[Finish, tuple[int, ...]] = {
    "plain": (0, 35, 68, 74, 76, 78, 80),
    "burnished": (0, 42, 69, 77, 78, 79, 82),
    "lapped": (0, 9, 31, 60, 68, 75, 80),
}
# The advised pitches from the finest, then the rest of those that the trials covered.
_PITCHES = [hundredths / 100 for hundredths in (*range(15, 41), *range(14, 9, -1))]


class Roller(Frozen):
    """The job and the tool."""

    gain: PositiveLength
    """How much the diameter must grow."""
    yield_stress: Positive
    roller_diameter: PositiveLength
    roller_width: PositiveLength
    pitch: PositiveLength | None = None
    """By default, the finest advised one that keeps within the force limit."""
    max_force: Positive = 300.0
    """In newtons."""
    modulus: Positive = 2e5
    finish: Annotated[Finish, spelled()] | None = None
    """What follows rolling. By default plain, or burnished if only that bears enough."""


class Journal(Roller):
    diameter: PositiveLength
    interference: Length | None = None
    """The fit's least, on the diameter."""


class Rolling(Frozen):
    """The settings that restore a journal."""

    ok: bool
    pitch: float
    depth: float
    force: float
    grooves: float
    finish: Finish
    bearing: float | None
    """The share of the surface that bears at the interference given."""
    least_interference: float
    """On the diameter, for two thirds to bear."""
    reasons: list[str]
    """Why it cannot be restored."""
    warnings: list[str]


def groove_depth(pitch: float, gain: float) -> float:
    """h²/1.7 − 11 = S·Δd/3, in µm."""
    return math.sqrt(1.7 * (1e6 * pitch * gain / 3 + 11)) / 1000


def force(journal: Journal, pitch: float) -> float:
    """P = 3.5·sqrt(σs³/E · Dp/(Dp + d1)) · d1 · (a + (d − d1)/cos 30°) · n."""
    depth = groove_depth(pitch, journal.gain)
    root, roller = journal.diameter - 2 * depth, journal.roller_diameter
    pressure = math.sqrt(journal.yield_stress**3 / journal.modulus * roller / (roller + root))
    return (
        3.5
        * pressure
        * root
        * (_FLAT + 2 * depth / math.cos(math.pi / 6))
        * journal.roller_width
        / pitch
    )


def _bearing(finish: Finish, interference: float) -> float:
    return float(np.interp(500 * interference, _INTERFERENCES, _BEARING[finish])) / 100


def rolling_for(journal: Journal) -> Rolling:
    pitches = [journal.pitch] if journal.pitch else _PITCHES
    if groove_depth(max(pitches), journal.gain) > journal.diameter / 10:
        raise refusal(
            f"a gain of {number(journal.gain)} mm needs grooves far too deep for this journal. "
            "Rolling restores a few micrometres: write 5 µm as 0.005.",
            "gain",
        )
    light = [pitch for pitch in pitches if force(journal, pitch) <= journal.max_force]
    tried = [pitch for pitch in light if 10 <= journal.roller_width / pitch <= 60]
    pitch = (tried or light or [min(pitches, key=lambda pitch: force(journal, pitch))])[0]
    finish, bearing, reasons = journal.finish or "plain", None, []
    if (interference := journal.interference) is not None:
        if _bearing(finish, interference) < _NEEDED_BEARING <= _bearing("burnished", interference):
            finish = journal.finish or "burnished"
        bearing = _bearing(finish, interference)
    least = float(np.interp(100 * _NEEDED_BEARING, _BEARING[finish], _INTERFERENCES)) / 500
    if not light:
        reasons.append(
            f"it takes at least {force(journal, pitch):.0f} N, above the limit of "
            f"{number(journal.max_force)} N; use a narrower roller"
        )
    if bearing is not None and bearing < _NEEDED_BEARING:
        reasons.append(
            f"only {percent(bearing, 2)} of the surface would bear, short of two thirds; that "
            f"needs an interference of at least {number(least, 2)} mm"
        )
    return Rolling(
        ok=not reasons,
        pitch=pitch,
        depth=groove_depth(pitch, journal.gain),
        force=force(journal, pitch),
        grooves=journal.roller_width / pitch,
        finish=finish,
        bearing=bearing,
        least_interference=least,
        reasons=reasons,
        warnings=_outside_the_trials(journal, pitch),
    )


def _outside_the_trials(journal: Journal, pitch: float) -> list[str]:
    ranges = {
        "diameter": (journal.diameter, 3, 6),
        "pitch": (pitch, 0.1, 0.4),
        "number of grooves": (journal.roller_width / pitch, 10, 60),
    }
    warnings = [
        f"The {name}, {number(value, 4)}, is outside the {low} to {high} that the rolling formulae "
        "were tried on. Try the settings on a scrap part."
        for name, (value, low, high) in ranges.items()
        if not low - 1e-9 <= value <= high + 1e-9
    ]
    if 0.1 <= pitch <= 0.4 and not 0.15 <= pitch <= 0.25:
        warnings.append(f"The pitch, {number(pitch)}, is outside the advised 0.15 to 0.25.")
    return warnings


def rolling_rows(rolling: Rolling) -> list[dict[str, str | int | float | None]]:
    figures: list[tuple[str, str | float | None, str]] = [
        ("Groove pitch", rolling.pitch, "mm"),
        ("Groove depth", round(rolling.depth, 4), "mm"),
        ("Force", round(rolling.force), "N"),
        ("Grooves under the roller", round(rolling.grooves, 1), ""),
        ("Finish", rolling.finish, ""),
        (
            "Surface that bears",
            None if rolling.bearing is None else round(100 * rolling.bearing),
            "%",
        ),
        ("Least interference for 2/3 to bear", round(rolling.least_interference, 5), "mm"),
    ]
    return [
        {"setting": name, "value": value, "unit": unit}
        for name, value, unit in figures
        if value is not None
    ]


ROLLING_COLUMNS = {"setting": "Setting", "value": "Value", "unit": "Unit"}
