"""Works out the report's plots: cost curves, histograms, and each chain against its limits.

Only the geometry is here. The templates draw it as SVG, and escape all text.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from tolopt.analysis.risk.ways import compute_room
from tolopt.analysis.verdict import Verdict
from tolopt.kinds.result import Result
from tolopt.reports.phrases import get_judged_limits
from tolopt.resolve.network import Offer
from tolopt.schema.costs import StepsCost
from tolopt.schema.result import ChainResult
from tolopt.util.text import format_number

MOST_PLOTS = 24
_MOST_LINES = 8  # The page's styles have this many colours.
_CURVE_POINTS = 40
# Values that differ by a smaller share of their size count as one value. Such a difference is
# float error, and the ten figures of a tick's label could not show it.
_SMALLEST_RELATIVE_RANGE = 1e-11

XY = tuple[float, float]


@dataclass(frozen=True)
class Scale:
    """A linear map from the values `low` to `high` onto the positions `start` to `end`."""

    low: float
    high: float
    start: float
    end: float

    @classmethod
    def fit_values(cls, values: Sequence[float], start: float, end: float) -> "Scale":
        """Return a scale that covers all the values, with a margin at each end."""
        low, high = min(values, default=0.0), max(values, default=1.0)
        if high - low > _SMALLEST_RELATIVE_RANGE * abs(high):
            margin = (high - low) * 0.06
        else:
            margin = abs(high) * 0.1 or 1.0
        return cls(low - margin, high + margin, start, end)

    def __call__(self, value: float) -> float:
        """Return the position of a value, to two decimals."""
        distance = (self.end - self.start) * (value - self.low) / (self.high - self.low)
        return round(self.start + distance, 2)

    @property
    def ticks(self) -> list[tuple[float, str]]:
        """The positions and labels of about four round values."""
        rough_step = (self.high - self.low) / 4.5
        power = 10.0 ** math.floor(math.log10(rough_step))
        step = next(power * digit for digit in (1, 2, 5, 10) if power * digit >= rough_step)
        first, last = math.ceil(self.low / step), math.floor(self.high / step)
        values = [step * count for count in range(first, last + 1)]
        return [(self(value), format_number(value, 10)) for value in values]


class Line(NamedTuple):
    """One series of points in a plot, with its label for the legend."""

    label: str
    points: Sequence[XY]
    """The line breaks where a point's y is NaN."""
    dotted: bool = False
    """Whether each point is marked with a dot."""
    joined: bool = True
    """Whether a line is drawn through the points."""

    @property
    def finite_points(self) -> list[XY]:
        """The points that can be drawn, which leaves out the breaks."""
        return [point for point in self.points if math.isfinite(point[1])]


@dataclass(frozen=True)
class Plot:
    """A plot with two axes. Its contents are in the data's units, and its size is in pixels."""

    title: str
    x_label: str
    y_label: str
    lines: Sequence[Line] = ()
    bars: Sequence[tuple[float, float, float]] = ()
    """The left, right and top of each bar."""
    chosen: Sequence[XY] = ()
    """The points that are marked with a ring."""
    limits: Sequence[float] = ()
    """The x of each dashed vertical line."""
    crosses: Sequence[float] = ()
    """The x of each case that has no valid answer."""
    names: dict[float, str] = field(default_factory=dict)
    """The labels of an x axis of words, by their x."""
    width: int = 300
    height: int = 190

    def fit_scales(self) -> tuple[Scale, Scale]:
        """Return the x and y scales that show all the contents, and leave room for the labels."""
        points = [point for line in self.lines for point in line.finite_points]
        points += self.chosen
        for left, right, top in self.bars:
            points += [(left, 0.0), (right, top)]
        xs = [x for x, _ in points] + [*self.limits, *self.crosses]
        ys = [y for _, y in points]
        return (
            Scale.fit_values(xs, start=52, end=self.width - 12),
            Scale.fit_values(ys, start=self.height - 36, end=8),
        )

    def write_path(self, line: Line, x_scale: Scale, y_scale: Scale) -> str:
        """Return a line as the commands of an SVG path, which lifts the pen at each break."""
        commands = []
        command = "M"
        for x, y in line.points:
            if math.isfinite(y):
                commands.append(f"{command}{x_scale(x)},{y_scale(y)}")
                command = "L"
            else:
                command = "M"
        return "".join(commands)


class LimitStrip(NamedTuple):
    """A chain drawn against its limits. Each range is two positions, in percent along a strip."""

    allowed: XY | None
    achieved: XY
    other: XY | None
    """For a nonlinear chain, the limits by which it is not judged."""


def draw_limit_strip(chain: ChainResult) -> LimitStrip:
    """Place a chain's achieved range and its allowed range on one strip.

    If the true function of a nonlinear chain has no value somewhere, its tangent is drawn instead.
    """
    achieved = get_judged_limits(chain)
    if achieved.spread is None:
        achieved = chain
    other = chain.true if achieved is chain else chain
    half_range = (achieved.spread or 0.0) / 2
    if achieved.min is not None and achieved.max is not None:
        # Over several temperatures, the limits lie more than one spread apart.
        half_range = (achieved.max - achieved.min) / 2
    centre = 0.0 if achieved.min is None else achieved.min + half_range
    least, most, tolerance = chain.required.min, chain.required.max, chain.required.tolerance
    if least is None and most is None and tolerance is not None:
        least, most = centre - tolerance / 2, centre + tolerance / 2

    allowed_ends = [end for end in (least, most) if end is not None]
    other_ends = [end for end in (other.min, other.max) if end is not None] if other else []
    ends = [centre - half_range, centre + half_range, *other_ends, *allowed_ends]
    scale = Scale.fit_values(ends, start=2, end=98)
    allowed_start = 0.0 if least is None else scale(least)
    allowed_end = 100.0 if most is None else scale(most)
    return LimitStrip(
        allowed=(allowed_start, allowed_end) if allowed_ends else None,
        achieved=(scale(centre - half_range), scale(centre + half_range)),
        other=(scale(other_ends[0]), scale(other_ends[1])) if other_ends else None,
    )


def plot_cost_curves(result: Result, verdict: Verdict) -> list[Plot]:
    """Plot cost against tolerance for the dearest links that have a process and are not fixed.

    Each process on offer has a line, and a ring marks the answer.
    """
    links = verdict.network.links
    candidates = [
        name
        for name, link in links.items()
        if link.offers and link.leader == name and not link.fixed
    ]
    dearest = set(sorted(candidates, key=lambda name: -result.links[name].cost)[:MOST_PLOTS])
    plots = []
    for name in candidates:
        if name not in dearest:
            continue
        link, answer = links[name], result.links[name]
        lines = [
            _draw_cost_curve(offer, link.quantity, answer.tolerance)
            for offer in link.offers[:_MOST_LINES]
        ]
        ring = (answer.tolerance, answer.cost)
        plots.append(Plot(name, "tolerance T", "cost", lines, chosen=[ring]))
    return plots


def _draw_cost_curve(offer: Offer, quantity: float, chosen_tolerance: float) -> Line:
    """Return one process's cost over its range of tolerances. A cost in steps is drawn as dots.

    Where the process has no limit, the curve goes a factor of three past the chosen tolerance.
    """
    tightest = offer.tightest or min(chosen_tolerance, offer.loosest) / 3
    loosest = offer.loosest
    last = loosest if math.isfinite(loosest) else 3 * max(chosen_tolerance, tightest)
    tolerances = np.geomspace(tightest, last, _CURVE_POINTS).tolist()
    is_stepped = False
    if isinstance(offer.cost, StepsCost):
        is_stepped = True
        tolerances = [step for step, _ in offer.cost.points if tightest <= step <= loosest]
    points = [(tolerance, quantity * offer.cost.at(tolerance)) for tolerance in tolerances]
    return Line(
        offer.name or "", points, dotted=is_stepped or tightest == loosest, joined=not is_stepped
    )


def plot_histograms(result: Result, verdict: Verdict) -> list[Plot]:
    """Plot the simulated closing link, with its limits, for the chains that reject most parts."""
    simulated = result.simulation.chains if result.simulation else {}
    by_rejects = sorted(simulated, key=lambda name: -(simulated[name].reject_rate or 0))
    worst = set(by_rejects[:MOST_PLOTS])
    plots = []
    for name, simulated_chain in simulated.items():
        if name not in worst:
            continue
        counts = simulated_chain.histogram
        low, high = simulated_chain.histogram_range
        edges = np.linspace(low, high, len(counts) + 1).tolist()
        bars = [
            (edges[index], edges[index + 1], 100 * count / sum(counts))
            for index, count in enumerate(counts)
            if count
        ]
        limits = _find_histogram_limits(name, result, verdict, default_centre=(low + high) / 2)
        plots.append(Plot(name, "closing link", "% of parts", bars=bars, limits=limits))
    return plots


def _find_histogram_limits(
    name: str, result: Result, verdict: Verdict, default_centre: float
) -> list[float]:
    """Return the values of a closing link beyond which a part is rejected.

    A limit on the spread is laid about the chain's centre, or about `default_centre` if the chain's
    own position is unknown.
    """
    chain, resolved_chain = result.chains[name], verdict.network.chains[name]
    if resolved_chain.radial:  # Its reading is a length, from 0 up.
        limit = chain.required.max or chain.required.tolerance
        return [limit] if limit else []
    achieved = get_judged_limits(chain)
    if achieved.min is None or achieved.max is None:
        centre = default_centre
    else:
        centre = (achieved.min + achieved.max) / 2
    below, above = compute_room(resolved_chain, centre)
    return [limit for limit in (centre - below, centre + above) if math.isfinite(limit)]
