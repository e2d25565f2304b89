"""What the assembler does, from the printed sizes: which shim to pick, and how much to take off."""

import math
from bisect import bisect_left, bisect_right
from dataclasses import dataclass
from itertools import pairwise
from statistics import NormalDist

import numpy as np

from tolopt.analysis.laws import LAWS
from tolopt.analysis.stackup import allowance
from tolopt.analysis.verdict import Verdict
from tolopt.network.assembly.plain import Expanded
from tolopt.network.features import Closer
from tolopt.problem.assembly import Fitted, Shim
from tolopt.problem.result import ShimSize
from tolopt.text import clean

_SAMPLES = 200_000


@dataclass(frozen=True)
class Setting:
    """Lengths are those of the chain at 20 °C. For a shim, they leave out its own deviation."""

    closer: Closer
    xi: float
    window: tuple[float, float]
    """What the assembler aims for."""
    before: tuple[float, float]
    """The least and the greatest, with the thinnest shim or before any fitting."""
    float_error: float
    sizes: tuple[float, ...] = ()
    removable: float = 0.0
    resolution: float = 0.0

    @property
    def way(self) -> float:
        return 1.0 if self.closer.raises else -1.0

    @property
    def moves(self) -> list[float]:
        """How far each size moves the chain from where the thinnest puts it."""
        return [self.xi * (size - self.sizes[0]) for size in self.sizes]

    @property
    def changeovers(self) -> list[float]:
        """Each size is taken where it comes nearest to the window's middle."""
        return [self._changeover(*sorted(pair)) for pair in pairwise(self.moves)]

    def _changeover(self, less: float, more: float) -> float:
        """At a round space, if both sizes still serve there."""
        first, last = self.window[0] - less, self.window[1] - more
        middle, thinnest = (first + last) / 2, self.xi * self.sizes[0]
        if not self.resolution:
            return middle
        near = round((middle - thinnest) / self.resolution) * self.resolution + thinnest
        return near if first - self.float_error <= near <= last + self.float_error else middle

    @property
    def removed(self) -> float:
        lacking = (
            self.window[0] - self.before[0] if self.way > 0 else self.before[1] - self.window[1]
        )
        needed, error = lacking / abs(self.xi), self.float_error / abs(self.xi)
        most = self.closer.how.max_removed if isinstance(self.closer.how, Fitted) else None
        if most and abs(needed - most) <= error:
            return most
        stock = max(self.removable, 0.0)
        return stock if needed <= stock + error else clean(needed, 1e3 * needed)

    @property
    def after(self) -> tuple[float, float]:
        """The least and the greatest, once the shim is in or the link is fitted."""
        least, most = (
            aimed if abs(found - aimed) <= self.float_error else found
            for found, aimed in zip(self._reached, self.window, strict=True)
        )
        return least, most

    @property
    def _reached(self) -> tuple[float, float]:
        (least, most), (low, high) = self.before, self.window
        if not self.sizes:
            if not self.removed:
                return self.before
            # Fitting brings every unit into the window, but for those already past it.
            return (low, max(high, most)) if self.way > 0 else (min(low, least), high)
        # In order of the value that they serve.
        moves, edges = sorted(self.moves, reverse=True), sorted(self.changeovers)
        hair = self.float_error
        first, last = bisect_right(edges, least + hair), bisect_left(edges, most - hair)
        served = pairwise([least, *edges[first:last], most])
        results = [end + moves[first + i] for i, pair in enumerate(served) for end in pair]
        return min(results), max(results)


def setting_of(found: Expanded, plain: Verdict, chain: str, closer: Closer) -> Setting:
    closing, order = found.closings[chain], list(plain.network.chains)
    rows = {row.role: order.index(row.name) for row in found.rows[chain]}
    before = plain.closing.least[rows["low space"]], plain.closing.most[rows["high space"]]
    low, high, *amounts = (
        plain.sizes[name].nominal or 0.0 for name in (closing.low, closing.high, *closing.amounts)
    )
    if any(row.name in plain.broken for row in found.rows[chain]):
        low, high = _widest_window(found, plain, chain, low, high)
    span, xi = (float(before[0]), float(before[1])), found.stated.chains[chain].terms[closer.link]
    magnitude = max(plain.closing.magnitude[rows[role]] for role in ("low reach", "high reach"))
    common = (
        closer,
        xi,
        (low, high),
        span,
        float(2 * allowance(magnitude, span[1] - span[0] + abs(high - low))),
    )
    if not isinstance(shim := closer.how, Shim):
        return Setting(*common, removable=amounts[0])
    first, *second = (
        amounts if closer.first is None and not shim.sizes else [closer.first or 0.0, *amounts]
    )
    step = max(second[0] - first, 0.0) if second else shim.step or 0.0
    sizes = (clean(first + i * step, 1e3 * step) for i in range(found.counts[closer.link]))
    return Setting(
        *common, shim.sizes or tuple(dict.fromkeys(sizes)), resolution=plain.network.resolution
    )


def _widest_window(
    found: Expanded, plain: Verdict, chain: str, low: float, high: float
) -> tuple[float, float]:
    """All that the limits leave in every state. Where the solver found none, this is aimed for."""
    closing, order, lows, highs = found.closings[chain], list(plain.network.chains), [], []
    for row in found.rows[chain]:
        own, index = plain.network.chains[row.name], order.index(row.name)
        if row.role == "min" and own.min is not None:
            lows.append(low + (own.min - plain.closing.least[index]) / own.terms[closing.low])
        elif row.role == "max" and own.max is not None:
            highs.append(high + (own.max - plain.closing.most[index]) / own.terms[closing.high])
    low, high = float(max(lows)), float(min(highs))
    return (low, high) if low <= high else ((low + high) / 2,) * 2


def picks_of(setting: Setting, stated: Verdict, chain: str) -> list[ShimSize]:
    """The space is the chain without the shim, signed so that a larger one takes a thicker shim."""
    thinnest, step = setting.xi * setting.sizes[0], setting.resolution / 10

    def space(value: float) -> float:
        exact = -setting.way * (value - thinnest)
        return clean(round(exact / step) * step if step else exact, 1e3 * abs(value))

    changeovers = [-math.inf, *map(space, setting.changeovers), math.inf]
    below = [0.0, *_shares_below(changeovers[1:-1], setting, stated, chain), 1.0]
    picks = []
    for index, (size, move) in enumerate(zip(setting.sizes, setting.moves, strict=True)):
        # Across too large a step, some spaces are served by neither size.
        first, last = sorted(space(end - move) for end in setting.window)
        start, end = max(first, changeovers[index]), min(last, changeovers[index + 1])
        share = round(below[index + 1] - below[index], 9)
        picks.append(ShimSize(size=size, space_from=start, space_to=end, share=share))
    return picks


def _shares_below(
    spaces: list[float], setting: Setting, stated: Verdict, chain: str
) -> list[float]:
    """With each link by its own law. Normal laws have a closed form; others are sampled."""
    requirement = stated.network.chains[chain]
    mean, scatters = requirement.constant, []
    for name, xi in requirement.terms.items():
        link, (nominal, upper, lower, _) = stated.network.links[name], stated.sizes[name]
        if name != setting.closer.link and xi:
            half = (upper - lower) / 2
            mean += xi * ((nominal or 0.0) + lower + half * (1 + link.skew))
            scatters.append((link.distribution, -setting.way * xi * half * link.variance**0.5))
    mean *= -setting.way
    if all(law == "normal" for law, _ in scatters):
        sigma = float(np.linalg.norm([own for _, own in scatters]))
        return [NormalDist(mean, sigma).cdf(x) if sigma else float(mean < x) for x in spaces]
    rng, values = np.random.default_rng(0), np.full(_SAMPLES, mean)
    for law, sigma in scatters:
        draw, raw_mean, raw_sigma = LAWS[law]
        values += sigma / raw_sigma * (draw(rng, (1, _SAMPLES))[0] - raw_mean)
    return (np.searchsorted(np.sort(values), spaces) / _SAMPLES).tolist()
