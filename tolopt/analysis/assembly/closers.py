"""What the assembler can do with the printed sizes: where shims or fitting bring a chain."""

from bisect import bisect_left, bisect_right
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

from tolopt.analysis.stackup import allowance
from tolopt.analysis.verdict import Verdict
from tolopt.resolve.assembly.plain import Expanded
from tolopt.resolve.features import Closer
from tolopt.schema.assembly import Fitted, Shim
from tolopt.util.text import clean

MORE_DECIMALS = 5  # how many places beyond the resolution a space may need before it is exact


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
    def space_error(self) -> float:
        """The float error in a space."""
        return self.float_error / abs(self.xi)

    def space_at(self, value: float) -> float:
        """The space, in the shim's unit, at which the thinnest shim gives the chain this value."""
        return self.sizes[0] - value / self.xi

    def value_at(self, space: float) -> float:
        """The chain's value with the thinnest shim in this space."""
        return (self.sizes[0] - space) * self.xi

    def spaces_served(self, size: float) -> tuple[float, float]:
        """The least and the greatest space in which this size puts the chain within the window."""
        first, last = sorted(size - end / self.xi for end in self.window)
        return first, last

    def rounded(self, space: float, step: float, way: Callable[[float], int] = round) -> float:
        """The space as a multiple of the step. One that is a multiple already is not moved."""
        if step and abs(space - round(space / step) * step) <= self.space_error:
            way = round
        return clean(way(space / step) * step if step else space, self.sizes[-1])

    @cached_property
    def changeovers(self) -> list[float]:
        """The spaces at which the assembler goes from each size to the next."""
        served = pairwise(map(self.spaces_served, self.sizes))
        return [self._roundest(thicker[0], thinner[1]) for thinner, thicker in served]

    def _roundest(self, first: float, last: float) -> float:
        """A space near the middle of these two, with as few decimals as fit between them."""
        middle = (first + last) / 2
        for places in range(MORE_DECIMALS) if self.resolution else ():
            near = self.rounded(middle, self.resolution / 10**places)
            if first - self.space_error <= near <= last + self.space_error:
                return near
        return self.rounded(middle, 0.0)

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
        moves = sorted(self.moves, reverse=True)
        edges = sorted(map(self.value_at, self.changeovers))
        hair = self.float_error
        first, last = bisect_right(edges, least + hair), bisect_left(edges, most - hair)
        served = pairwise([least, *edges[first:last], most])
        results = [end + moves[first + i] for i, pair in enumerate(served) for end in pair]
        return min(results), max(results)


def setting_of(found: Expanded, plain: Verdict, widest: Verdict, chain: str) -> Setting:
    """Read how a chain is closed from the printed sizes.

    `plain` judges the expansion as it was solved, and `widest` with the window that the limits
    really leave.
    """
    assert found.stated.features is not None
    closer, closing = found.stated.features.closers[chain], found.closings[chain]
    rows = {row.role: plain.risks.place[row.name] for row in found.rows[chain]}
    is_sound = not any(row.name in plain.broken for row in found.rows[chain])
    source = plain if is_sound else widest
    # A rule on risk may move a row's ends away from the formula's, and those of the space with it.
    formula, judged = source.closing, source.risks.judged
    low, high = rows["low reach"], rows["high reach"]
    before = (
        float(formula.least[rows["low space"]] + (judged.least[low] - formula.least[low])),
        float(formula.most[rows["high space"]] + (judged.most[high] - formula.most[high])),
    )
    window = window_of(found, widest, chain)
    magnitude = max(formula.magnitude[low], formula.magnitude[high])
    float_error = float(2 * allowance(magnitude, before[1] - before[0] + window[1] - window[0]))
    xi = found.stated.chains[chain].terms[closer.link]
    amounts = [plain.sizes[name].nominal or 0.0 for name in closing.amounts]
    if not isinstance(closer.how, Shim):
        return Setting(closer, xi, window, before, float_error, removable=amounts[0])
    sizes = closer.how.sizes or _chosen_sizes(closer, amounts, found.counts[closer.link])
    resolution = plain.network.resolution * plain.network.links[closer.link].grain
    return Setting(closer, xi, window, before, float_error, sizes, resolution=resolution)


def _chosen_sizes(closer: Closer, solved: list[float], count: int) -> tuple[float, ...]:
    """A shim's set, from as many of its two thinnest sizes as were solved for."""
    assert isinstance(closer.how, Shim)
    first, *second = solved if closer.first is None else [closer.first, *solved]
    step = max(second[0] - first, 0.0) if second else closer.how.step or 0.0
    return tuple(dict.fromkeys(clean(first + index * step, 1e3 * step) for index in range(count)))


def window_of(found: Expanded, verdict: Verdict, chain: str) -> tuple[float, float]:
    """The window of a closed chain, in the chain's unit."""
    closing = found.closings[chain]
    low, high = (verdict.sizes[name].nominal or 0.0 for name in (closing.low, closing.high))
    least, most, unit = _window_scale(found, chain)
    return least + unit * low, most + unit * high


def window_nominals(found: Expanded, chain: str, window: tuple[float, float]) -> dict[str, float]:
    """The nominals that state this window."""
    closing, (least, most, unit) = found.closings[chain], _window_scale(found, chain)
    return {closing.low: (window[0] - least) / unit, closing.high: (window[1] - most) / unit}


def _window_scale(found: Expanded, chain: str) -> tuple[float, float, float]:
    assert found.stated.features is not None
    stated, closer = found.stated.chains[chain], found.stated.features.closers[chain]
    return stated.min or 0.0, stated.max or 0.0, abs(stated.terms[closer.link])


def widest_window(found: Expanded, plain: Verdict, chain: str) -> tuple[float, float]:
    """All that the limits leave in every state. If that is nothing, its middle is aimed for."""
    closing, (low, high), lows, highs = (
        found.closings[chain],
        window_of(found, plain, chain),
        [],
        [],
    )
    unit = _window_scale(found, chain)[2]
    for row in found.rows[chain]:
        own, index = plain.network.chains[row.name], plain.risks.place[row.name]
        if row.role == "min" and own.min is not None:
            spare = plain.closing.least[index] - own.min
            lows.append(low - spare * unit / own.terms[closing.low])
        elif row.role == "max" and own.max is not None:
            spare = own.max - plain.closing.most[index]
            highs.append(high + spare * unit / own.terms[closing.high])
    low, high = float(max(lows)), float(min(highs))
    return (low, high) if low <= high else ((low + high) / 2,) * 2
