"""Describes each way in which a linear chain can fail, by the random parts that take it there."""

import math
from collections import defaultdict
from collections.abc import Hashable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field

from tolopt.analysis.risk.circles import VectorSum
from tolopt.analysis.risk.overlaps import Excess, share_failing_any
from tolopt.analysis.risk.sums import RandomSum, Summand
from tolopt.analysis.risk.transforms import RAYLEIGH_MEAN, VARIANCE, Law
from tolopt.resolve.network import Network, ResolvedChain, ResolvedLink, Sizes
from tolopt.resolve.radial import compute_radial_variance
from tolopt.resolve.risk_rules import has_bounded_law, is_bounded, list_random_links
from tolopt.resolve.scatter import VARIANCES

# Each law as a sum of standard parts of equal variance. Two uniform parts make a triangular law.
_PARTS: dict[str, tuple[Law, ...]] = {
    "normal": ("normal",),
    "uniform": ("uniform",),
    "triangular": ("uniform", "uniform"),
    "rayleigh": ("rayleigh",),
}


def compute_room(chain: ResolvedChain, centre: float) -> tuple[float, float]:
    """How far the closing link may stray below and above its centre."""
    half = math.inf if chain.tolerance is None else chain.tolerance / 2
    below = half if chain.min is None else min(half, centre - chain.min)
    above = half if chain.max is None else min(half, chain.max - centre)
    return below, above


@dataclass(frozen=True)
class Way:
    """One limit of one chain. All lengths count towards that limit, from the chain's mean."""

    chain: str
    side: float
    """−1 for the lower limit, and 1 for the upper."""
    room: float
    """The distance to the limit. It is infinite if the chain has none on this side."""
    drifts: dict[str, float]
    """How far each drifting or `worst_case` link moves the chain when it is at its upper end."""
    certain: dict[str, float]
    """What each link adds in every part: an offset seen all round adds on both sides."""
    scatter: RandomSum
    owners: dict[Hashable, dict[str, float]]
    """For each part of the scatter, the links that it comes from and their shares in it."""

    @property
    def drift(self) -> float:
        """What the drifts add when each is at its worse end for this limit."""
        return sum(map(abs, self.drifts.values()))

    @property
    def worst_ends(self) -> dict[str, float]:
        """For each drifting link, the end that is worse for this limit: 1 upper, −1 lower."""
        return {name: math.copysign(1.0, drift) for name, drift in self.drifts.items()}

    def excess(self, ends: dict[str, float] | None = None) -> Excess:
        """The failure with the drifting links at these ends. Any other is at its worse end."""
        ends = self.worst_ends | (ends or {})
        drift = sum(ends[name] * amount for name, amount in self.drifts.items())
        return Excess(self.scatter, self.room - sum(self.certain.values()) - drift)

    def reaches(self, share: float) -> dict[str, float]:
        """What each link adds, drifts aside, to the value that only this share of parts pass."""
        return self._by_link(self.scatter.contributions(self.scatter.value_at(share)))

    def tail_reaches(self, share: float) -> dict[str, float]:
        """What each link adds, drifts aside, to the mean of the worst share of parts."""
        return self._by_link(self.scatter.tail_means(max(self.scatter.value_at(share), 0.0)))

    def _by_link(self, amounts: dict[Hashable, float]) -> dict[str, float]:
        reaches = defaultdict(float, self.certain)
        for key, amount in amounts.items():
            for name, weight in self.owners[key].items():
                reaches[name] += weight * amount
        return reaches


def describe_ways(
    network: Network, sizes: Sizes, chain: ResolvedChain, centre: float, float_error: float
) -> tuple[Way, Way]:
    """The chain's lower and upper limit. `centre` is the mean of its closing link."""
    below, above = compute_room(chain, centre)
    return (
        _describe_way(network, sizes, chain, -1.0, below + float_error),
        _describe_way(network, sizes, chain, 1.0, above + float_error),
    )


def share_outside(ways: Sequence[Way]) -> float:
    """The share of parts that fail in any of these ways, with every drift at its worst.

    A mean drifts to one side at a time, so the worst ends for each limit are tried in turn.
    """
    limited = [way for way in ways if math.isfinite(way.room)]
    cases = {tuple(way.worst_ends.items()) for way in limited}
    shares = (share_failing_any([way.excess(dict(ends)) for way in limited]) for ends in cases)
    return max(shares, default=0.0)


def find_worse_side(ways: Sequence[Way]) -> float:
    """The limit towards which the drifts cause most rejects: −1 for the lower, 1 for the upper."""
    limited = [way for way in ways if math.isfinite(way.room)] or list(ways)

    def share_and_nearness(way: Way) -> tuple[float, float]:
        share = share_failing_any([other.excess(way.worst_ends) for other in limited])
        return share, -way.excess().margin

    return max(limited, key=share_and_nearness).side


def sum_of_sizes(sizes: Iterable[tuple[str, str, float]]) -> RandomSum:
    """The scatter of a sum of sizes, each given by its name, its law and its signed σ."""
    scatter = _Scatter()
    for name, law, sigma in sizes:
        scatter.add_size(name, law if law in _PARTS else "normal", sigma)
    return RandomSum(scatter.parts)


def build_vector_sum(network: Network, sizes: Sizes, chain: ResolvedChain) -> VectorSum:
    """The random offsets of a radial chain."""
    variance, bounded = 0.0, []
    for link in list_random_links(network, chain):
        size = abs(chain.terms[link.name]) * _compute_half_width(sizes, link.name) * chain.inflation
        if has_bounded_law(link):
            bounded.append((link.distribution, size))
        else:
            variance += compute_radial_variance(link) * size**2
    return VectorSum(math.sqrt(variance), tuple(sorted(bounded)))


def _compute_half_width(sizes: Sizes, name: str) -> float:
    return (sizes[name].upper - sizes[name].lower) / 2


@dataclass
class _Scatter:
    """Collects what a chain's links add towards one of its limits."""

    certain: dict[str, float] = field(default_factory=lambda: defaultdict(float))
    parts: dict[Hashable, Summand] = field(default_factory=dict)
    owners: dict[Hashable, dict[str, float]] = field(default_factory=dict)

    def add_size(self, name: str, law: str, sigma: float) -> None:
        """A size that follows the law. `sigma` is negative if it moves away from the limit."""
        for index, part in enumerate(_PARTS[law] if sigma else ()):
            scale = sigma / math.sqrt(len(_PARTS[law]) * VARIANCE[part])
            self.parts[name, index] = Summand(part, scale)
            self.owners[name, index] = {name: 1.0}

    def add_length(self, link: ResolvedLink, greatest: float) -> None:
        """The length of one offset, whose stated value is `greatest`."""
        if not has_bounded_law(link):
            self.add_normal_offsets({link.name: compute_radial_variance(link) * greatest**2})
        elif link.distribution == "constant":
            self.certain[link.name] += greatest
        else:
            self.certain[link.name] += greatest / 2
            sigma = greatest / 2 * math.sqrt(VARIANCES[link.distribution])
            self.add_size(link.name, link.distribution, sigma)

    def add_normal_offsets(self, variances: dict[str, float]) -> None:
        """The length of a sum of circular normal offsets, which follows Rayleigh's law."""
        if not (total := sum(variances.values())):
            return
        key = ("offsets", *sorted(variances))
        self.parts[key] = Summand("rayleigh", math.sqrt(total))
        self.owners[key] = {name: variance / total for name, variance in variances.items()}
        for name, weight in self.owners[key].items():
            self.certain[name] += weight * RAYLEIGH_MEAN * math.sqrt(total)


def _describe_way(
    network: Network, sizes: Sizes, chain: ResolvedChain, side: float, distance: float
) -> Way:
    drifts = dict(_list_drifts(network, sizes, chain, side))
    scatter = _scatter(network, sizes, chain, side)
    way = Way(
        chain.name,
        side,
        distance,
        drifts,
        dict(scatter.certain),
        RandomSum(scatter.parts),
        scatter.owners,
    )
    if chain.inflation != 1 and is_bounded(network, chain):
        # However the scatter is inflated, no part lies beyond the worst case.
        plain = _describe_way(network, sizes, chain._replace(inflation=1.0), side, distance)
        if plain.excess().margin >= plain.scatter.greatest:
            return plain
    return way


def _list_drifts(
    network: Network, sizes: Sizes, chain: ResolvedChain, side: float
) -> Iterator[tuple[str, float]]:
    for name, xi in chain.terms.items():
        link = network.links[name]
        share = 1.0 if link.worst_case else link.drift
        if amount := share * side * xi * _compute_half_width(sizes, name):
            yield name, amount


def _scatter(network: Network, sizes: Sizes, chain: ResolvedChain, side: float) -> _Scatter:
    scatter = _Scatter()
    offsets: list[tuple[ResolvedLink, float]] = []
    tilts: dict[str, float] = {}
    for link in list_random_links(network, chain):
        xi, half = side * chain.terms[link.name], _compute_half_width(sizes, link.name)
        if not link.all_round:
            # The runout of its faces takes up a part of the field, and shows all round.
            tilt = min(link.face_runout / 2, half)
            sigma = xi * (half - tilt) * math.sqrt(link.variance) * chain.inflation
            scatter.add_size(link.name, link.distribution, sigma)
            scatter.certain[link.name] -= xi * link.skew * tilt
            if tilt:
                tilts[link.name] = VARIANCES["normal"] * (xi * tilt * chain.inflation) ** 2
            continue
        scatter.certain[link.name] -= xi * link.skew * half  # the chain's mean counted its skew
        if link.above == 0.5:
            offsets.append((link, abs(xi) * half * chain.inflation))
        elif xi * (link.above - 0.5) > 0:
            # A warped face stays where it was at one point, and rises from there.
            scatter.certain[link.name] -= abs(xi) * half
            scatter.add_length(link, 2 * abs(xi) * half * chain.inflation)
        else:
            scatter.certain[link.name] += abs(xi) * half
    if len(offsets) == 1 and not tilts:
        scatter.add_length(*offsets[0])
    else:
        # Bounded offsets are taken as normal ones of the same variance, whose tail is longer.
        variances = {link.name: compute_radial_variance(link) * size**2 for link, size in offsets}
        scatter.add_normal_offsets(variances | tilts)
    return scatter
