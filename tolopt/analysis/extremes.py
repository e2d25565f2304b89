"""The least and the greatest value of a nonlinear chain, by the chain's own method."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from tolopt.analysis.likely_extremes import Ellipsoid, find_likely_maximum
from tolopt.analysis.risk.splitting import split_between_limits
from tolopt.analysis.risk.ways import compute_room
from tolopt.analysis.tails import Tail, TailSampler
from tolopt.analysis.worst_extremes import Box, bound_maximum, find_undefined_within
from tolopt.resolve.chains import PERCENT_SLACK
from tolopt.resolve.functions import list_names_in
from tolopt.resolve.network import Network, ResolvedChain, ResolvedLink, Sizes
from tolopt.resolve.risk_rules import has_bounded_law
from tolopt.resolve.tangents import compute_field_centre
from tolopt.schema.equations import Node, scale_node
from tolopt.schema.values import convert_t_to_risk
from tolopt.util.matrix import Floats

Place = dict[str, Any]
"""A size for each link, as its distance from the centre of its field in half widths."""
SIDES = (-1.0, 1.0)
# A sampled share is good to about 1 %, so a promise in ppm is kept with that much to spare.
_SAMPLING_MARGIN = 0.99


class Extreme(NamedTuple):
    """One end of a nonlinear chain's band, and the sizes at which the function reaches it."""

    value: float
    """NaN if the function has no value somewhere among the sizes that count."""
    place: Place
    without_scatter: Place
    """The place without the random scatter: only what adds as in the worst case is at its worst."""
    sure: Place | None
    """A place near it at which every valid answer meets the limit, if there is one."""
    typical: tuple[tuple[float, Place], ...] = ()
    """If the value was found by sampling: weighted places that just reach it."""

    @property
    def places(self) -> tuple[tuple[float, Place], ...]:
        """The weighted places that reach the value: the typical ones, or else just `place`."""
        return self.typical or ((1.0, self.place),)


class Rejects(NamedTuple):
    """The shares of parts outside a chain's limits."""

    below: float
    above: float
    together: float
    """Less than their sum if a mean drifts, since it is on one side at a time."""


def compute_scatter(link: ResolvedLink, t: float | None) -> tuple[float, float]:
    """In half widths: where the link's mean lies, and how far from it its size may stray alone."""
    if link.edge or (t is not None and not link.worst_case):
        return link.skew, (t or 0.0) * math.sqrt(link.variance)
    return 0.0, 1.0


@dataclass(frozen=True)
class Extremes:
    """Finds the two ends of a function of a chain's links.

    In the worst case they are its extremes over all sizes within tolerance. In a statistical chain
    they are its extremes over the sizes within t standard deviations together, which for a linear
    function gives exactly the handbook's formula. Then the rules on risk apply.
    """

    function: Node
    chain: ResolvedChain
    network: Network
    sizes: Sizes

    @cached_property
    def undefined(self) -> str | None:
        """What has no value somewhere within the tolerance fields."""
        return find_undefined_within(self.function, self._box)

    def end(self, side: float) -> Extreme:
        """The least value for the side −1, and the greatest for 1."""
        if self.chain.t is None:
            return self._worst(side)
        if not self.chain.uses_formula and self._is_sampled:
            return self._end_at_promise(side)
        end = self._end_by_formula(side)
        return self._clip_to_worst_case(side, end) if self._may_pass_worst_case else end

    def by_formula(self, side: float) -> Extreme:
        """Find the extreme within t standard deviations: the least for side −1, greatest for 1."""
        value, z = self._likely[side]
        place = self._place(z)
        return Extreme(side * value, place, self._place(z * self._space.linear), place)

    @cached_property
    def is_normal(self) -> bool:
        """Whether every link that adds random scatter follows the normal law."""
        return all(link.distribution == "normal" for link in self._random_links)

    @cached_property
    def has_drift(self) -> bool:
        """Whether anything adds as in the worst case: a drifting mean or a `worst_case` link."""
        return bool((self._space.linear & self._space.moves).any())

    @cached_property
    def sampled_rejects(self) -> Rejects:
        """The shares outside the limits, with each link sampled by its own law."""
        below, above = (self._share_beyond_limit(side, side) for side in SIDES)
        if not self.has_drift:
            return Rejects(below, above, min(below + above, 1.0))
        drifted_down = below + self._share_beyond_limit(1.0, drifted_to=-1.0)
        drifted_up = above + self._share_beyond_limit(-1.0, drifted_to=1.0)
        return Rejects(below, above, min(max(drifted_down, drifted_up), 1.0))

    def _worst(self, side: float) -> Extreme:
        if self.undefined is not None:
            means = self._named(self._means)
            return Extreme(math.nan, means, means, means)
        value, where = bound_maximum(scale_node(side, self.function), self._box)
        offsets = np.array(list(where.values())) - self._centres
        halves = self._half_widths
        shares = np.divide(offsets, halves, out=self._means.copy(), where=halves > 0)
        place = self._named(shares.clip(-1, 1))
        return Extreme(side * value, place, place, place)

    def _end_by_formula(self, side: float) -> Extreme:
        """The formula's extreme, moved out if more parts lie beyond it than its t stands for.

        A side may use the half of the risk that the other side does not.
        """
        chain, end, tails = self.chain, self.by_formula(side), self._tails_at_t
        own, other = tails[side], tails[-side]
        if own is None or other is None:
            return end
        share = convert_t_to_risk(chain.t or 0.0)
        if chain.tolerance is not None or (chain.min if side > 0 else chain.max) is not None:
            share -= min(other.beyond(self._likely[-side][0]), share / 2)
        if own.value_at(PERCENT_SLACK * share) <= side * end.value:
            return end
        return self._moved(side, end, own, PERCENT_SLACK * share)

    def _end_at_promise(self, side: float) -> Extreme:
        """The value that just keeps a promise in ppm, wherever the formula's may lie."""
        share, end = _SAMPLING_MARGIN * self._side_shares[side], self.by_formula(side)
        tail = self._make_sampler(side).towards(self._likely[side][1], lambda t: t.value_at(share))
        return end if tail is None else self._moved(side, end, tail, share)._replace(sure=None)

    def _moved(self, side: float, end: Extreme, tail: Tail, share: float) -> Extreme:
        weights, z = tail.typical(share)
        typical = tuple(zip(weights.tolist(), map(self._place, z), strict=True))
        return end._replace(value=side * tail.value_at(share), typical=typical)

    def _clip_to_worst_case(self, side: float, end: Extreme) -> Extreme:
        """The nearer of this end and the worst case. The sure place lies within both."""
        worst = self._worst(side)
        if math.isfinite(worst.value) and not side * end.value <= side * worst.value:
            place = np.array(list(worst.place.values()))
            is_random = np.array([link in self._random_links for link in self._links])
            distance = np.linalg.norm(place[is_random] / self._reaches[is_random])
            sure = np.where(is_random, place / max(float(distance), 1.0), place)
            return worst._replace(without_scatter=end.without_scatter, sure=self._named(sure))
        return end._replace(sure=self._named(np.clip(list(end.place.values()), -1, 1)))

    @cached_property
    def _side_shares(self) -> dict[float, float]:
        chain = self.chain
        assert chain.promise is not None
        limited = [side for side in SIDES if math.isfinite(self._limit(side))]
        if chain.priced_as is not None:  # the other limit may be reached at another temperature
            return dict.fromkeys(SIDES, chain.promise.share / max(len(limited), 1))
        rejects = self.sampled_rejects
        tails = {-1.0: rejects.below, 1.0: rejects.above}
        shares = split_between_limits(chain.promise.share, tails, rejects.together, limited)
        spare = sum(shares.values()) - sum(tails.values())
        if len(limited) < 2 or spare <= 0:
            return shares
        # A wider field may also move the mean towards the side that rejects nothing now. So half
        # of the risk that is still spare is shared out evenly.
        return {side: (shares[side] + tails[side] + spare / 2) / 2 for side in SIDES}

    def _limit(self, side: float) -> float:
        """The value of side·function beyond which a part is a reject."""
        middle = (self._likely[1.0][0] - self._likely[-1.0][0]) / 2
        return side * middle + compute_room(self.chain, middle)[side > 0]

    def _share_beyond_limit(self, side: float, drifted_to: float) -> float:
        if not self._is_sampled or math.isinf(limit := self._limit(side)):
            return 0.0
        z = np.where(self._space.linear, self._likely[drifted_to][1], self._likely[side][1])
        tail = self._make_sampler(side).towards(z, lambda _: limit)
        return 0.0 if tail is None else min(tail.beyond(limit), 1.0)

    @cached_property
    def _tails_at_t(self) -> dict[float, Tail | None]:
        """A t promises no share, so without a stated risk every link is taken as normal."""
        tails: dict[float, Tail | None] = dict.fromkeys(SIDES)
        for side in SIDES if self._is_sampled else ():
            laws = self._laws if self.chain.promise else ["normal"] * len(self._laws)
            sampler = TailSampler(scale_node(side, self.function), self._space, self._t, laws)
            tails[side] = sampler.around(self._likely[side][1])
        return tails

    def _make_sampler(self, side: float) -> TailSampler:
        """Samples by the links' own laws, with their scatter inflated as the chain asks."""
        t = self._t / self.chain.inflation
        return TailSampler(scale_node(side, self.function), self._space, t, self._laws)

    @property
    def _is_sampled(self) -> bool:
        has_values = all(math.isfinite(value) for value, _ in self._likely.values())
        return has_values and bool(self._random_links)

    @property
    def _may_pass_worst_case(self) -> bool:
        links = self._random_links
        reaches = (compute_scatter(link, self._t)[1] for link in links)
        return all(map(has_bounded_law, links)) and any(reach > 1 for reach in reaches)

    @cached_property
    def _likely(self) -> dict[float, tuple[float, Floats]]:
        """For each side, the greatest value of side·function in the ellipsoid, and its z."""
        return {
            side: find_likely_maximum(scale_node(side, self.function), self._space)
            for side in SIDES
        }

    @property
    def _t(self) -> float:
        return self.chain.t or 0.0

    @cached_property
    def _links(self) -> list[ResolvedLink]:
        return [self.network.links[name] for name in list_names_in(self.function)]

    @cached_property
    def _random_links(self) -> list[ResolvedLink]:
        pairs = zip(self._links, self._half_widths * self._reaches, strict=True)
        return [link for link, reach in pairs if reach and not link.worst_case]

    @cached_property
    def _centres(self) -> Floats:
        return np.array([compute_field_centre(self.sizes[link.name]) for link in self._links])

    @cached_property
    def _half_widths(self) -> Floats:
        sizes = (self.sizes[link.name] for link in self._links)
        return np.array([size.upper - size.lower for size in sizes]) / 2

    @cached_property
    def _means(self) -> Floats:
        return np.array([compute_scatter(link, self.chain.t)[0] for link in self._links])

    @cached_property
    def _reaches(self) -> Floats:
        return np.array([compute_scatter(link, self.chain.t)[1] for link in self._links])

    @cached_property
    def _ways(self) -> Floats:
        """How each z moves the links. A mean's drift is one more way, and is not random."""
        drifts = np.diag([link.drift * (not link.worst_case) for link in self._links])
        return np.vstack([np.diag(self._reaches), drifts[drifts.any(axis=1)]])

    @cached_property
    def _laws(self) -> list[str]:
        drifts = len(self._ways) - len(self._links)
        return [link.distribution for link in self._links] + ["normal"] * drifts

    @cached_property
    def _space(self) -> Ellipsoid:
        drifts = len(self._ways) - len(self._links)
        linear = np.array([link.worst_case for link in self._links] + [True] * drifts)
        names, halves = [link.name for link in self._links], self._half_widths
        return Ellipsoid(names, self._centres + halves * self._means, halves * self._ways, linear)

    @cached_property
    def _box(self) -> Box:
        box = {}
        for link in self._links:
            nominal, upper, lower, _ = self.sizes[link.name]
            ends = (nominal or 0.0) + lower, (nominal or 0.0) + upper
            box[link.name] = (ends[link.skew > 0],) * 2 if link.edge else ends
        return box

    def _place(self, z: Floats) -> Place:
        return self._named(self._means + z @ self._ways)

    def _named(self, offsets: Floats) -> Place:
        return {link.name: at for link, at in zip(self._links, offsets.tolist(), strict=True)}
