"""How long one cut takes. Lengths are in mm and times in minutes.

    one pass = (length + approach) / (feed·n)        n = min(1000·v / (π·D), greatest rpm)
    a cut    = passes for the stock + f(T)·(last pass + handling) + set-up / batch

Only the last pass and the gauging take longer for a closer tolerance.
"""

import math
from typing import NamedTuple

from tolopt.standards.cutting import Cutting

APPROACH = 2.0
_DRILL_POINT = 0.3  # of its diameter
_LARGEST_CUTTER, _CUTTER_OVER_WIDTH = 160.0, 1.3
_BROACH = 600.0  # its stroke beyond the part
_SPARK_OUT = 4.0
_LOOSEST, _TIGHTEST = 0.75, 1.5


class Travel(NamedTuple):
    """What the tool must cover."""

    diameter: float
    """At which the cutting speed is reached."""
    length: float
    area: tuple[float, float] | None = None
    """The length and width that a milling cutter sweeps instead."""


def cutter_for(width: float) -> float:
    return min(_CUTTER_OVER_WIDTH * width, _LARGEST_CUTTER)


def usual_feed(data: Cutting, travel: Travel) -> float | None:
    """The table's feed at the size of this drill or cutter."""
    if data.feed and data.motion == "drill":
        return data.feed * (min(travel.diameter, 30.0) / 10) ** 0.6
    if data.feed and data.motion == "mill" and travel.area:
        return data.feed * cutter_for(travel.area[1]) / 80
    return data.feed


def pass_minutes(motion: str, speed: float, feed: float, travel: Travel, max_rpm: float) -> float:
    diameter, length = travel.diameter, travel.length + APPROACH
    if motion == "stroke":
        return (travel.length + _BROACH) / (1000 * speed)
    if motion == "drill":
        length += _DRILL_POINT * diameter
    if motion == "mill" and travel.area:
        along, width = travel.area
        diameter = cutter_for(width)
        lanes = math.ceil(width * _CUTTER_OVER_WIDTH / diameter - 1e-9)
        length = lanes * (along + diameter + APPROACH)  # until the cutter is clear
    return length / (feed * min(1000 * speed / (math.pi * diameter), max_rpm))


def last_passes(motion: str) -> float:
    """Beside stock / depth. Half a pass is what rounding up adds on average."""
    return _SPARK_OUT if motion == "grind" else 0.5


def care(tightest: float, loosest: float) -> tuple[float, float, float]:
    """a, b and k of f(T) = a + b/T^k: 0.75 at the loosest, and 1.5 at the tightest."""
    if not tightest < loosest < math.inf:
        return 1.0, 0.0, 1.0
    ratio = loosest / tightest if tightest else 4.0
    if ratio >= 2:
        rise = (_TIGHTEST - _LOOSEST) / (ratio - 1)
        return _LOOSEST - rise, rise * loosest, 1.0
    # Over a narrow range 1/T would need a negative a. A steeper curve stays positive everywhere.
    k = min(math.log(_TIGHTEST / _LOOSEST, ratio), 2.0)
    return 0.0, _LOOSEST * loosest**k, k
