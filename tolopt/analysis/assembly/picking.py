"""Build the assembler's table, which says which shim to pick for each space that is measured.

The space is in the shim's own unit, whatever the unit of its chain. It is the thickness of the shim
that would bring the chain to 0, so for `housing - bearing - shim` it is `housing - bearing`.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

from tolopt.analysis.assembly.closers import MORE_DECIMALS, CloserSetting
from tolopt.analysis.risk.ways import Way, share_outside, sum_of_sizes
from tolopt.analysis.verdict import Verdict
from tolopt.schema.result import ShimSize

_DRIFT_STEPS = 10  # places on each side; they find a worst place between two gaps that lie close


class Pick(NamedTuple):
    """One row of the assembler's table: a shim size, and the range of spaces that get it."""

    size: float
    space_from: float
    space_to: float


def build_pick_table(
    setting: CloserSetting, is_good_enough: Callable[[list[Pick]], bool]
) -> list[Pick]:
    """Return the table in the roundest numbers that keep every assembly within its limits.

    A row never claims a space that its size does not serve, so its ends are rounded inwards. More
    decimals are taken until the table covers every space and `is_good_enough` accepts it. Neither
    is asked of it if the exact table does not manage it either.
    """
    exact = _build_rounded_table(setting, 0.0)
    if not setting.resolution:
        return exact
    needed = _measure_coverage(exact, setting) - setting.space_error
    spaces = abs(setting.space_at(setting.before[1]) - setting.space_at(setting.before[0]))
    must_cover = needed >= spaces - len(exact) * 2 * setting.space_error
    must_be_good = is_good_enough(exact)
    for places in range(1, MORE_DECIMALS):
        table = _build_rounded_table(setting, setting.resolution / 10**places)
        if must_cover and _measure_coverage(table, setting) < needed:
            continue
        if not must_be_good or is_good_enough(table):
            return table
    return exact


def _build_rounded_table(setting: CloserSetting, step: float) -> list[Pick]:
    """Return the table with each row's ends rounded inwards to the step. 0 leaves them exact."""
    served = [setting.compute_spaces_served(size) for size in setting.sizes]
    starts = [setting.rounded(first, step, math.ceil) for first, _ in served]
    ends = [setting.rounded(last, step, math.floor) for _, last in served]
    for index, (thinner, thicker) in enumerate(pairwise(served)):
        if thicker[0] <= thinner[1] + setting.space_error:  # both sizes serve some spaces
            ends[index] = starts[index + 1] = setting.changeovers[index]
    return [
        Pick(size, start, max(start, end))
        for size, start, end in zip(setting.sizes, starts, ends, strict=True)
    ]


def _measure_coverage(table: Sequence[Pick], setting: CloserSetting) -> float:
    """Return how much of the range of spaces that must be served has a row in the table."""
    least, most = sorted(map(setting.space_at, setting.before))
    if most - least <= setting.space_error:  # one space, which is covered or not
        error = setting.space_error
        return float(any(row.space_from - error <= least <= row.space_to + error for row in table))
    return sum(max(min(row.space_to, most) - max(row.space_from, least), 0.0) for row in table)


def compute_share_unserved(
    table: Sequence[Pick], setting: CloserSetting, ways: tuple[Way, Way], means: tuple[float, float]
) -> float:
    """Return the share of assemblies whose space is in no row of the table.

    `ways` lead towards the chain's lower and upper limit with the thinnest shim in place, and
    `means` are the chain's mean values in each.
    """
    (low, high), error = ways, setting.float_error
    rows = sorted(sorted(map(setting.value_at, (row.space_from, row.space_to))) for row in table)
    low = replace(low, room=means[0] - rows[0][0] + error)
    high = replace(high, room=rows[-1][1] - means[1] + error)
    gaps = [(start, end) for (_, start), (end, _) in pairwise(rows) if end - start > error]

    def compute_share_at(drifted: float) -> float:
        """Return the share with the drifts this far along, from −1 for lowest to 1 for highest."""
        lower = replace(low, drifts={}, room=low.room + drifted * low.drift)
        upper = replace(high, drifts={}, room=high.room - drifted * high.drift)

        def compute_share_above(value: float) -> float:
            room = value - means[1] - drifted * high.drift
            return high.scatter.share_beyond(replace(upper, room=room).excess().margin)

        in_gaps = sum(compute_share_above(start) - compute_share_above(end) for start, end in gaps)
        return share_outside([lower, upper]) + in_gaps

    shares = [share_outside([low, high])]
    if gaps:
        shares += map(compute_share_at, _list_drifts_to_try(gaps, means[1], high.drift))
    return min(max(shares), 1.0)


def _list_drifts_to_try(gaps: list[tuple[float, float]], mean: float, drift: float) -> list[float]:
    """List how far along to try the drifts and the `worst_case` links, from −1 to 1.

    With gaps in the table, the worst place need not be an end: it may be over a gap.
    """
    if not drift:
        return [0.0]
    over_gaps = (((start + end) / 2 - mean) / drift for start, end in gaps)
    evenly = (step / _DRIFT_STEPS for step in range(-_DRIFT_STEPS, _DRIFT_STEPS + 1))
    return [*evenly, *(along for along in over_gaps if abs(along) < 1)]


def add_pick_shares(
    table: Sequence[Pick], setting: CloserSetting, stated: Verdict, chain: str
) -> list[ShimSize]:
    """Return the table's rows, each with the share of assemblies that takes its size.

    Each link scatters by its own law. An assembly whose space has no row counts towards the nearest
    size. `stated` is the verdict in the user's own links and chains.
    """
    stated_chain = stated.network.chains[chain]
    mean, summands = -stated_chain.constant / setting.xi, []
    for name, xi in stated_chain.terms.items():
        link, (nominal, upper, lower, _) = stated.network.links[name], stated.sizes[name]
        if name != setting.closer.link and xi:
            half, weight = (upper - lower) / 2, -xi / setting.xi
            mean += weight * ((nominal or 0.0) + lower + half * (1 + link.skew))
            summands.append((name, link.distribution, weight * half * math.sqrt(link.variance)))
    scatter = sum_of_sizes(summands)
    changeovers = ((one.space_to + other.space_from) / 2 for one, other in pairwise(table))
    beyond = [1.0, *(scatter.share_beyond(space - mean) for space in changeovers), 0.0]
    return [
        ShimSize(**row._asdict(), share=round(more - fewer, 9))
        for row, (more, fewer) in zip(table, pairwise(beyond), strict=True)
    ]
