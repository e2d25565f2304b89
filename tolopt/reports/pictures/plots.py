"""The geometry of the report's pictures. The templates draw it as SVG, and escape all text."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from tolopt.analysis.risk.ways import room
from tolopt.analysis.verdict import Verdict
from tolopt.kinds.result import Result
from tolopt.reports.tables import judged
from tolopt.schema.costs import StepsCost
from tolopt.schema.result import ChainResult
from tolopt.util.text import number

MOST_PLOTS = 24
XY = tuple[float, float]


@dataclass(frozen=True)
class Scale:
    low: float
    high: float
    start: float
    end: float

    @classmethod
    def around(cls, values: Sequence[float], start: float, end: float) -> "Scale":
        low, high = min(values, default=0.0), max(values, default=1.0)
        margin = (high - low) * 0.06 if high - low > 1e-11 * abs(high) else abs(high) * 0.1 or 1.0
        return cls(low - margin, high + margin, start, end)

    def __call__(self, value: float) -> float:
        return round(
            self.start + (self.end - self.start) * (value - self.low) / (self.high - self.low), 2
        )

    @property
    def ticks(self) -> list[tuple[float, str]]:
        """Round numbers, about four of them."""
        rough = (self.high - self.low) / 4.5
        power = 10.0 ** math.floor(math.log10(rough))
        step = next(power * digit for digit in (1, 2, 5, 10) if power * digit >= rough)
        values = (
            step * n for n in range(math.ceil(self.low / step), math.floor(self.high / step) + 1)
        )
        return [(self(value), number(value, 10)) for value in values]


class Line(NamedTuple):
    label: str
    points: Sequence[XY]
    """A line breaks where a point's y is NaN."""
    dotted: bool = False
    """Mark each point."""
    joined: bool = True

    @property
    def drawn(self) -> list[XY]:
        return [point for point in self.points if math.isfinite(point[1])]


@dataclass(frozen=True)
class Plot:
    title: str
    x_label: str
    y_label: str
    lines: Sequence[Line] = ()
    bars: Sequence[tuple[float, float, float]] = ()
    chosen: Sequence[XY] = ()
    limits: Sequence[float] = ()
    crosses: Sequence[float] = ()
    """The x of cases with no answer."""
    names: dict[float, str] = field(default_factory=dict)
    """Labels for an x axis of words."""
    width: int = 300
    height: int = 190

    def scales(self) -> tuple[Scale, Scale]:
        points = [point for line in self.lines for point in line.drawn] + list(self.chosen)
        points += [
            corner for left, right, top in self.bars for corner in ((left, 0.0), (right, top))
        ]
        xs = [x for x, _ in points] + [*self.limits, *self.crosses]
        return Scale.around(xs, 52, self.width - 12), Scale.around(
            [y for _, y in points], self.height - 36, 8
        )

    def path(self, line: Line, x: Scale, y: Scale) -> str:
        commands, pen = [], "M"
        for across, up in line.points:
            commands += [f"{pen}{x(across)},{y(up)}"] if math.isfinite(up) else []
            pen = "L" if math.isfinite(up) else "M"
        return "".join(commands)


class Band(NamedTuple):
    """Positions in percent along a strip."""

    allowed: XY | None
    achieved: XY
    other: XY | None
    """Of a nonlinear chain: the limits that are not judged."""


def band_of(chain: ChainResult) -> Band:
    shown = judged(chain) if judged(chain).spread is not None else chain
    other = chain.true if shown is chain else chain
    required, half = chain.required, (shown.spread or 0.0) / 2
    if shown.min is not None and shown.max is not None:  # temperatures reach past one spread
        half = (shown.max - shown.min) / 2
    centre = 0.0 if shown.min is None else shown.min + half
    least, most = required.min, required.max
    if least is None and most is None and required.tolerance is not None:
        least, most = centre - required.tolerance / 2, centre + required.tolerance / 2
    true = [x for x in (other.min, other.max) if x is not None] if other else []
    ends = [centre - half, centre + half, *true, *(x for x in (least, most) if x is not None)]
    scale = Scale.around(ends, 2, 98)
    allowed = (0.0 if least is None else scale(least), 100.0 if most is None else scale(most))
    return Band(
        None if least is None and most is None else allowed,
        (scale(centre - half), scale(centre + half)),
        (scale(true[0]), scale(true[1])) if true else None,
    )


def cost_curves(result: Result, verdict: Verdict) -> list[Plot]:
    """For the dearest links that have a process."""
    made = [
        name
        for name, link in verdict.network.links.items()
        if link.offers and link.leader == name and not link.fixed
    ]
    dearest = set(sorted(made, key=lambda name: -result.links[name].cost)[:MOST_PLOTS])
    plots = []
    for name in filter(dearest.__contains__, made):
        link, width, lines = verdict.network.links[name], result.links[name].tolerance, []
        for offer in link.offers[:8]:
            low, high = offer.tightest or min(width, offer.loosest) / 3, offer.loosest
            widths = np.geomspace(
                low, high if math.isfinite(high) else 3 * max(width, low), 40
            ).tolist()
            if stepped := isinstance(offer.cost, StepsCost):
                widths = [step for step, _ in offer.cost.points if low <= step <= high]
            points = [(t, link.quantity * offer.cost.at(t)) for t in widths]
            lines.append(Line(offer.name or "", points, stepped or low == high, not stepped))
        plots.append(
            Plot(name, "tolerance T", "cost", lines, chosen=[(width, result.links[name].cost)])
        )
    return plots


def histograms(result: Result, verdict: Verdict) -> list[Plot]:
    """For the chains that reject most."""
    found = result.simulation.chains if result.simulation else {}
    worst = set(sorted(found, key=lambda name: -(found[name].reject_rate or 0))[:MOST_PLOTS])
    plots = []
    for name in filter(worst.__contains__, found):
        counts, (low, high), chain = (
            found[name].histogram,
            found[name].histogram_range,
            result.chains[name],
        )
        edges = np.linspace(low, high, len(counts) + 1).tolist()
        bars = [(edges[i], edges[i + 1], 100 * n / sum(counts)) for i, n in enumerate(counts) if n]
        least, most = judged(chain).min, judged(chain).max
        centre = (low + high) / 2 if least is None or most is None else (least + most) / 2
        below, above = room(verdict.network.chains[name], centre)
        limits = [limit for limit in (centre - below, centre + above) if math.isfinite(limit)]
        if verdict.network.chains[name].radial:  # its reading is a length, from 0 up
            limits = [limit for limit in (chain.required.max or chain.required.tolerance,) if limit]
        plots.append(Plot(name, "closing link", "% of parts", bars=bars, limits=limits))
    return plots
