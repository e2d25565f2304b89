"""Work out what the assembler can do with the printed sizes: where shims or fitting put a chain.

The window is the range within which the assembler puts the chain at 20 °C. A space is what the
other links leave for a shim, in the shim's own unit.
"""

from bisect import bisect_left, bisect_right
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise

from tolopt.analysis.stackup import compute_float_allowance
from tolopt.analysis.verdict import Verdict
from tolopt.resolve.assembly.plain import ExpandedAssembly
from tolopt.resolve.features import Closer
from tolopt.schema.assembly import Fitted, Shim
from tolopt.util.text import drop_float_error

MORE_DECIMALS = 5  # how many places beyond the resolution a space may need before it is exact


@dataclass(frozen=True)
class CloserSetting:
    """How one chain is set at assembly, by a shim or by fitting, given the printed sizes.

    Lengths are those of the chain at 20 °C. For a shim, they leave out its own deviation.
    """

    closer: Closer
    xi: float
    """The coefficient of the shim or fitted link in the chain."""
    window: tuple[float, float]
    """The least and the greatest value that the assembler aims for."""
    before: tuple[float, float]
    """The chain's least and greatest value with the thinnest shim, or before any fitting."""
    float_error: float
    """Values of the chain that differ by less than this count as equal."""
    sizes: tuple[float, ...] = ()
    """The shim's sizes, from the thinnest up. Empty for a fitted link."""
    removable: float = 0.0
    """For a fitted link, the most to remove as the solver found it."""
    resolution: float = 0.0
    """The shim's rounding step, or 0 for none."""

    @property
    def way(self) -> float:
        """1 if a thicker shim or more fitting raises the chain, and −1 if it lowers it."""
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
        """Return the space, in the shim's unit, at which the thinnest shim gives this value."""
        return self.sizes[0] - value / self.xi

    def value_at(self, space: float) -> float:
        """Return the chain's value with the thinnest shim in this space."""
        return (self.sizes[0] - space) * self.xi

    def compute_spaces_served(self, size: float) -> tuple[float, float]:
        """Return the least and greatest space in which this size puts the chain in the window."""
        first, last = sorted(size - end / self.xi for end in self.window)
        return first, last

    @property
    def reaches_every_space(self) -> bool:
        """Whether the spaces lie between the ends of the shims' table, whatever its gaps."""
        least, most = sorted(map(self.space_at, self.before))
        first, last = (
            self.compute_spaces_served(self.sizes[0])[0],
            self.compute_spaces_served(self.sizes[-1])[1],
        )
        return first - self.space_error <= least and most <= last + self.space_error

    def rounded(self, space: float, step: float, way: Callable[[float], int] = round) -> float:
        """Round a space to a multiple of the step, by `way`: `round`, `math.ceil` or `math.floor`.

        One that is a multiple already, but for float error, is not moved. A step of 0 does not
        round.
        """
        if step and abs(space - round(space / step) * step) <= self.space_error:
            way = round
        return drop_float_error(way(space / step) * step if step else space, self.sizes[-1])

    @cached_property
    def changeovers(self) -> list[float]:
        """The spaces at which the assembler goes from each size to the next."""
        served = pairwise(map(self.compute_spaces_served, self.sizes))
        return [self._find_roundest_between(thicker[0], thinner[1]) for thinner, thicker in served]

    def _find_roundest_between(self, first: float, last: float) -> float:
        """Return a space near the middle of these two, with as few decimals as fit between them."""
        middle = (first + last) / 2
        for places in range(MORE_DECIMALS) if self.resolution else ():
            near = self.rounded(middle, self.resolution / 10**places)
            if first - self.space_error <= near <= last + self.space_error:
                return near
        return self.rounded(middle, 0.0)

    @property
    def removed(self) -> float:
        """The most that comes off a fitted link: the solver's amount, or more if more is needed."""
        if self.way > 0:
            lacking = self.window[0] - self.before[0]
        else:
            lacking = self.before[1] - self.window[1]
        needed, error = lacking / abs(self.xi), self.space_error
        most = self.closer.how.max_removed if isinstance(self.closer.how, Fitted) else None
        if most and abs(needed - most) <= error:
            return most
        stock = max(self.removable, 0.0)
        return stock if needed <= stock + error else drop_float_error(needed, 1e3 * needed)

    @property
    def after(self) -> tuple[float, float]:
        """The chain's least and greatest value once the shim is in or the link is fitted."""
        least, most = (
            aimed if abs(reached - aimed) <= self.float_error else reached
            for reached, aimed in zip(self._reached, self.window, strict=True)
        )
        return least, most

    @property
    def _reached(self) -> tuple[float, float]:
        """The same as `after`, but with its float error left in."""
        (least, most), (low, high) = self.before, self.window
        if not self.sizes:
            if not self.removed:
                return self.before
            # Fitting brings every unit into the window, but for those already past it.
            return (low, max(high, most)) if self.way > 0 else (min(low, least), high)
        # In order of the value that they serve.
        moves = sorted(self.moves, reverse=True)
        edges = sorted(map(self.value_at, self.changeovers))
        error = self.float_error
        first, last = bisect_right(edges, least + error), bisect_left(edges, most - error)
        served = pairwise([least, *edges[first:last], most])
        values = [end + moves[first + index] for index, pair in enumerate(served) for end in pair]
        return min(values), max(values)


def read_setting(
    expansion: ExpandedAssembly, plain: Verdict, widest: Verdict, chain: str
) -> CloserSetting:
    """Work out from the printed sizes how a chain is closed.

    `plain` judges the expansion as it was solved, and `widest` judges it with the widest window
    that the limits leave.
    """
    assert expansion.stated.features is not None
    closer, added_links = expansion.stated.features.closers[chain], expansion.closings[chain]
    rows = {row.role: plain.risks.place[row.name] for row in expansion.rows[chain]}
    is_sound = not any(row.name in plain.broken for row in expansion.rows[chain])
    source = plain if is_sound else widest
    # A rule on risk may move a row's ends away from the formula's, and those of the space with it.
    formula, judged = source.closing, source.risks.judged
    low, high = rows["low reach"], rows["high reach"]
    before = (
        float(formula.least[rows["low space"]] + (judged.least[low] - formula.least[low])),
        float(formula.most[rows["high space"]] + (judged.most[high] - formula.most[high])),
    )
    names = list(source.network.chains)
    if {names[low], names[high]} <= set(source.stack.rules.bounded):
        # The formula may reach beyond the worst case, but no space of bounded parts does.
        worst = source.risks.worst
        least, most = worst.least[rows["low space"]], worst.most[rows["high space"]]
        before = max(before[0], float(least)), min(before[1], float(most))
    window = _read_window(expansion, widest, chain)
    magnitude = max(formula.magnitude[low], formula.magnitude[high])
    float_error = float(
        2 * compute_float_allowance(magnitude, before[1] - before[0] + window[1] - window[0])
    )
    xi = expansion.stated.chains[chain].terms[closer.link]
    amounts = [plain.sizes[name].nominal or 0.0 for name in added_links.amounts]
    setting = CloserSetting(
        closer=closer, xi=xi, window=window, before=before, float_error=float_error
    )
    if not isinstance(closer.how, Shim):
        return replace(setting, removable=amounts[0])
    sizes = closer.how.sizes or _list_chosen_sizes(closer, amounts, expansion.counts[closer.link])
    resolution = plain.network.resolution * plain.network.links[closer.link].grain
    return replace(setting, sizes=sizes, resolution=resolution)


def _list_chosen_sizes(closer: Closer, solved: list[float], count: int) -> tuple[float, ...]:
    """Return a shim's evenly spaced set. `solved` holds those of its first two sizes not given."""
    assert isinstance(closer.how, Shim)
    first, *second = solved if closer.first is None else [closer.first, *solved]
    step = max(second[0] - first, 0.0) if second else (closer.how.step or 0.0)
    return tuple(
        dict.fromkeys(drop_float_error(first + index * step, 1e3 * step) for index in range(count))
    )


def _read_window(expansion: ExpandedAssembly, verdict: Verdict, chain: str) -> tuple[float, float]:
    """Return the window of a closed chain at the verdict's sizes, in the chain's unit."""
    added_links = expansion.closings[chain]
    low, high = (verdict.sizes[name].nominal or 0.0 for name in (added_links.low, added_links.high))
    least, most, unit = _get_window_scale(expansion, chain)
    return least + unit * low, most + unit * high


def convert_window_to_nominals(
    expansion: ExpandedAssembly, chain: str, window: tuple[float, float]
) -> dict[str, float]:
    """Return the nominals that the window's two links must have to state this window."""
    added_links = expansion.closings[chain]
    least, most, unit = _get_window_scale(expansion, chain)
    return {
        added_links.low: (window[0] - least) / unit,
        added_links.high: (window[1] - most) / unit,
    }


def _get_window_scale(expansion: ExpandedAssembly, chain: str) -> tuple[float, float, float]:
    """Return the chain's `min` and `max`, and how far one unit of its closer moves it."""
    assert expansion.stated.features is not None
    stated, closer = expansion.stated.chains[chain], expansion.stated.features.closers[chain]
    return stated.min or 0.0, stated.max or 0.0, abs(stated.terms[closer.link])


def find_widest_window(
    expansion: ExpandedAssembly, plain: Verdict, chain: str
) -> tuple[float, float]:
    """Return the widest window that keeps the chain within its limits in every state.

    If there is none, the two ends cross, and the window is the single point midway between them.
    """
    added_links = expansion.closings[chain]
    low, high = _read_window(expansion, plain, chain)
    _, _, unit = _get_window_scale(expansion, chain)
    lows, highs = [], []
    for row in expansion.rows[chain]:
        row_chain, index = plain.network.chains[row.name], plain.risks.place[row.name]
        if row.role == "min" and row_chain.min is not None:
            spare = plain.closing.least[index] - row_chain.min
            lows.append(low - spare * unit / row_chain.terms[added_links.low])
        elif row.role == "max" and row_chain.max is not None:
            spare = row_chain.max - plain.closing.most[index]
            highs.append(high + spare * unit / row_chain.terms[added_links.high])
    low, high = float(max(lows)), float(min(highs))
    return (low, high) if low <= high else ((low + high) / 2,) * 2
