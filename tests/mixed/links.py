"""What a link may be made to and what that costs, by docs/format.md and with none of tolopt's code.

It reads as much of the format as `problems` writes.
"""

import csv
import math
from bisect import bisect_left
from pathlib import Path
from typing import NamedTuple

import numpy as np

MILLIMETRES = {"mm": 1.0, "um": 0.001, "in": 25.4}
VARIANCE = {"normal": 1 / 9, "triangular": 1 / 6, "uniform": 1 / 3, "rayleigh": 0.144}
_SHARE_ABOVE = {"shaft": 0.0, "symmetric": 0.5, "hole": 1.0, "free": 1.0}
_CLOSE = 1e-9


def _table(name):
    path = Path(__file__).parents[2] / "tolopt" / "standards" / "data" / f"{name}.csv"
    return list(csv.DictReader(path.read_text(encoding="utf-8").splitlines()))


_GRADES = _table("iso286_it")
BAND_EDGES = [0.0, *(float(row["upto_mm"]) for row in _GRADES)]
CATALOGUE = {(row["surface"], row["name"]): row for row in _table("processes")}


def band_of(size, unit):
    """The band with over < |size| <= up to, counted from 1. It is 0 outside the table."""
    return bisect_left(BAND_EDGES, round(abs(size) * MILLIMETRES[unit], 9)) % len(BAND_EDGES)


def grade_widths(size, unit):
    row = _GRADES[band_of(size, unit) - 1]
    scale = 1000 * MILLIMETRES[unit]
    return {key: float(text) / scale for key, text in row.items() if key[:2] == "IT" and text}


def on_grid(value, step):
    return abs(value / step - np.round(value / step)) < 1e-6


def cost_at(cost, width):
    if not isinstance(cost, dict):
        return cost + 0 * width
    match cost.get("model", "power"):
        case "power":
            return cost.get("a", 0) + cost["b"] / width ** cost.get("k", 1)
        case "exponential":
            return cost["a"] + cost["b"] * np.exp(-cost["m"] * width)
        case "linear":
            return cost["a"] - cost["b"] * width
    return np.interp(width, *zip(*cost["points"], strict=True))


class Offer(NamedTuple):
    """One process at one size: every width that it may be given, and the cost of each."""

    process: str | None
    widths: np.ndarray
    costs: np.ndarray
    setup_cost: float


class Link:
    """A link as written. Its upper deviation is anchor + above·T, unless its field is free."""

    def __init__(self, name, data):
        own = data["links"][name]
        self.name, self.leader = name, own.get("same_as", name)
        self.data, self.unit = data, data.get("unit", "mm")
        self.keys = keys = data["links"][self.leader] | own
        self.nominal, self.edge = keys.get("nominal"), own.get("edge")
        self.quantity = 0 if self.edge else own.get("quantity", 1)
        self.step = keys.get("resolution", data["resolution"])
        self.fixed = keys.get("fixed", "process" not in keys)
        self.free = keys.get("placement") == "free"
        self.anchor, self.above = _placement(keys)
        # The link whose solved nominal or free field carries this one along, if any.
        self.moves_with = self.leader if self.nominal is None or self.free else None

        scatter = own if {"cpk", "distribution"} & own.keys() else keys
        law = scatter.get("distribution", data.get("distribution", "normal"))
        self.variance = 1 / (3 * scatter["cpk"]) ** 2 if "cpk" in scatter else VARIANCE[law]
        self.is_bounded = law in ("uniform", "triangular") and "cpk" not in scatter
        self.skew = -0.28 if law == "rayleigh" and "cpk" not in scatter else 0.0
        self.worst_case = keys.get("worst_case", False)

        self.graded = not self.fixed and keys.get("grades", data.get("grades", False))
        listed = keys.get("process", [])
        self.processes = [
            self._process(one) for one in (listed if isinstance(listed, list) else [listed])
        ]

    @property
    def reads_tables_at_nominal(self):
        widths = [self.keys.get("tolerance"), *(one.get("loosest") for one in self.processes)]
        by_size = self.graded or any(isinstance(width, str) for width in widths)
        return by_size and "size" not in self.keys

    def deviations(self, width):
        """Upper and lower. A free field is given with its lower deviation at 0."""
        upper = self.anchor + self.above * width
        return upper, upper - width

    def offers(self, nominal, sharing):
        """What it can buy at this nominal. `sharing` are all the links that take its width."""
        size = self.keys.get("size", nominal)
        if not self.processes:
            return [Offer(None, np.array([self._written_width(size)]), np.zeros(1), 0.0)]
        offers = []
        for process in self.processes:
            cost = self._cost(process, size)
            widths = np.array(self._widths(process, cost, size, sharing))
            setup_cost = process.get("setup_cost", 0.0)
            offers.append(Offer(process.get("name"), widths, cost_at(cost, widths), setup_cost))
        return offers

    def _process(self, option):
        if isinstance(option, dict):
            return option
        own = self.data.get("processes", {}).get(option, {})
        surfaces = ["hole"] * (self.above == 1 and not self.free) + ["outer", "face", "hole"]
        for surface in [self.keys["surface"]] if "surface" in self.keys else surfaces:
            if row := CATALOGUE.get((surface, option)):
                limits = {key: row[key] for key in ("tightest", "loosest", "attainable")}
                return {"name": option, "row": row} | limits | own
        return {"name": option} | own

    def _width(self, written, size):
        return grade_widths(size, self.unit)[written] if isinstance(written, str) else written

    def _written_width(self, size):
        if "upper" in self.keys:
            return self.keys["upper"] - self.keys["lower"]
        return self._width(self.keys["tolerance"], size)

    def _cost(self, process, size):
        if "cost" in process or "row" not in process:
            return process.get("cost", {"b": 1})
        # The catalogue's one rule, from docs/sources.md.
        finest, coarsest = (int(process["row"][end][2:]) for end in ("tightest", "loosest"))
        half = 2 ** ((13 - (finest + coarsest) / 2) / 3) / 2
        return {"a": half, "b": half * self._width(f"IT{coarsest}", size) ** 0.8, "k": 0.8}

    def _widths(self, process, cost, size, sharing):
        if self.fixed:
            return [self._written_width(size)]
        points = [width for width, _ in cost.get("points", [])] if isinstance(cost, dict) else []
        least = self._width(process.get("tightest", 0.0), size)
        most = self._width(process.get("loosest", math.inf), size)
        if self.data.get("accuracy") == "attainable" and "attainable" in process:
            least = min(least, self._width(process["attainable"], size))
        if points:
            least, most = max(least, points[0]), min(most, points[-1])

        if self.graded:
            widths = np.array(list(grade_widths(size, self.unit).values()))
        elif points and cost["model"] == "steps":
            widths = np.array(points)
        elif least == most:
            return [least]
        else:
            widths = self._rounded_widths(most, sharing)
        return widths[(widths >= least * (1 - _CLOSE)) & (widths <= most * (1 + _CLOSE))]

    def _rounded_widths(self, most, sharing):
        """Those for which each deviation that is chosen, not written, is on the grid."""
        # Anchors are written in half steps at the finest, so no width lies between these.
        widths = np.arange(1, 2 * most / self.step + 2) * self.step / 2
        for link in sharing:
            upper, lower = link.deviations(widths)
            upper_ok = link.above == 0 or on_grid(upper, self.step)
            lower_ok = link.above == 1 or on_grid(lower, self.step)
            widths = widths[upper_ok & lower_ok]
        if "bands" in self.keys:
            widths = widths[on_grid(widths / self.keys["bands"], self.step)]
        return widths


def _placement(keys):
    if "placement" in keys or "upper" not in keys:
        return 0.0, _SHARE_ABOVE[keys.get("placement", "symmetric")]
    upper, lower = keys["upper"], keys["lower"]
    if upper <= 0:
        return upper, 0.0
    return (lower, 1.0) if lower >= 0 else ((upper + lower) / 2, 0.5)


def read_links(data):
    return {name: Link(name, data) for name in data["links"]}


def sharing_with(links, leader):
    return [link for link in links.values() if link.leader == leader]
