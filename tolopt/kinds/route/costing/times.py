"""Estimate how long one cut takes. Lengths are in mm and times in minutes.

    one pass = (length + approach) / (feed·n)        n = min(1000·v / (π·D), greatest rpm)
    a cut    = passes for the stock + f(T)·(last pass + handling) + set-up / batch

Here v is the cutting speed and D the diameter. The care factor f(T) grows as the tolerance T
shrinks: only the last pass and the gauging take longer for a closer tolerance.
"""

import math
from typing import NamedTuple

from tolopt.standards.cutting import Cutting

APPROACH = 2.0  # what a tool travels at its feed before it cuts
_DRILL_POINT = 0.3  # of its diameter
_LARGEST_CUTTER, _CUTTER_OVER_WIDTH = 160.0, 1.3
_BROACH = 600.0  # its stroke beyond the part
_SPARK_OUT = 4.0  # grinding passes with no infeed
_LOOSEST, _TIGHTEST = 0.75, 1.5  # the care factor at the two ends of a process's range
_FLOAT_ERROR = 1e-9  # keeps a ratio that should be whole from being rounded up to the next number


class Travel(NamedTuple):
    """A travel is the distance that a tool must cover in one pass."""

    diameter: float
    """The diameter at which the cutting speed is reached."""
    length: float
    area: tuple[float, float] | None = None
    """The length and width that a milling cutter sweeps instead."""


def choose_cutter_diameter(width: float) -> float:
    """Return the diameter of a milling cutter for a surface of this width."""
    return min(_CUTTER_OVER_WIDTH * width, _LARGEST_CUTTER)


def scale_feed(data: Cutting, travel: Travel) -> float | None:
    """Return the table's feed, scaled from its Ø10 drill or Ø80 cutter to this cut's tool."""
    if data.feed and data.motion == "drill":
        return data.feed * (min(travel.diameter, 30.0) / 10) ** 0.6
    if data.feed and data.motion == "mill" and travel.area:
        return data.feed * choose_cutter_diameter(travel.area[1]) / 80
    return data.feed


def compute_pass_minutes(
    motion: str, speed: float, feed: float, travel: Travel, max_rpm: float
) -> float:
    """Return the minutes of one pass, at `speed` in m/min and `feed` in mm for each turn.

    `motion` is "stroke" for a broach, "drill" or "mill". Any other is timed as turning.
    """
    diameter, length = travel.diameter, travel.length + APPROACH
    if motion == "stroke":
        return (travel.length + _BROACH) / (1000 * speed)
    if motion == "drill":
        length += _DRILL_POINT * diameter
    if motion == "mill" and travel.area:
        along, width = travel.area
        diameter = choose_cutter_diameter(width)
        lanes = round_up_passes(width * _CUTTER_OVER_WIDTH / diameter)
        length = lanes * (along + diameter + APPROACH)  # until the cutter is clear
    return length / (feed * min(1000 * speed / (math.pi * diameter), max_rpm))


def round_up_passes(passes: float) -> int:
    """Round a number of passes up to a whole one, ignoring floating-point error."""
    return math.ceil(passes - _FLOAT_ERROR)


def count_extra_passes(motion: str) -> float:
    """Return the passes that a cut takes besides stock / depth.

    Grinding sparks out. Other cuts get half a pass, which is what rounding up adds on average.
    """
    return _SPARK_OUT if motion == "grind" else 0.5


def fit_care_factor(tightest: float, loosest: float) -> tuple[float, float, float]:
    """Return a, b and k of the care factor f(T) = a + b/T^k, for a process's range of tolerances.

    The factor multiplies the time of the last pass. It is 0.75 at the loosest T and 1.5 at the
    tightest, or less over a very narrow range. Without a finite range it is 1.
    """
    if not tightest < loosest < math.inf:
        return 1.0, 0.0, 1.0
    ratio = loosest / tightest if tightest else 4.0
    if ratio >= 2:
        rise = (_TIGHTEST - _LOOSEST) / (ratio - 1)
        return _LOOSEST - rise, rise * loosest, 1.0
    # Over a narrow range 1/T would need a negative a. A steeper curve stays positive everywhere.
    k = min(math.log(_TIGHTEST / _LOOSEST, ratio), 2.0)
    return 0.0, _LOOSEST * loosest**k, k
