"""Applies the rules on risk to a network's linear chains, at given sizes."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property

from tolopt.analysis.risk.splitting import split_between_limits
from tolopt.analysis.risk.stand_ins import (
    make_band_stand_in,
    make_radial_stand_in,
    reduce_to_formula,
)
from tolopt.analysis.risk.ways import Way, build_vector_sum, describe_ways, share_outside
from tolopt.analysis.stackup import ClosingLinks, Stack, compute_float_allowance
from tolopt.resolve.network import Network, ResolvedChain, Sizes
from tolopt.resolve.risk_rules import is_normal

_FLOAT_ERROR = 1e-7  # of a share: an answer that just fills its promise still keeps it


@dataclass(frozen=True)
class RiskJudge:
    """The true shares of rejects, and the verdicts that follow from them.

    `stack` decides which chains are statistical, and `closing` must come from it.
    """

    network: Network
    sizes: Sizes
    stack: Stack
    closing: ClosingLinks
    _ways: dict[str, tuple[Way, Way]] = field(default_factory=dict)
    _shares: dict[tuple[str, ...], float] = field(default_factory=dict)

    @cached_property
    def place(self) -> dict[str, int]:
        """The index of each chain in the arrays of `stack` and `closing`."""
        return {name: index for index, name in enumerate(self.network.chains)}

    def ways(self, name: str) -> tuple[Way, Way]:
        """A chain's lower and upper limit."""
        if name not in self._ways:
            chain, centre = self.network.chains[name], self.closing.centre[self.place[name]]
            self._ways[name] = describe_ways(
                self.network, self.sizes, chain, float(centre), self._float_error(name)
            )
        return self._ways[name]

    def share(self, names: Sequence[str]) -> float:
        """The share of parts that are outside the limits of any of these chains."""
        if (key := tuple(names)) not in self._shares:
            chain = self.network.chains[names[0]]
            if chain.radial:
                self._shares[key] = self.share_beyond_circle(chain.name, chain.allowed_spread)
            else:
                self._shares[key] = share_outside([w for name in names for w in self.ways(name)])
        return self._shares[key]

    def share_beyond_circle(self, name: str, diameter: float) -> float:
        """The share of a radial chain's sums that lie outside a circle of this diameter."""
        offsets = build_vector_sum(self.network, self.sizes, self.network.chains[name])
        linear = float(self.closing.linear[self.place[name]])
        return offsets.share_beyond((diameter - linear) / 2 + self._float_error(name))

    def keeps_promise(self, names: Sequence[str]) -> bool:
        """Whether these chains, which state one promise together, keep it."""
        promise = self.network.chains[names[0]].promise
        return promise is None or self.share(names) <= promise.share * (1 + _FLOAT_ERROR)

    @cached_property
    def holds(self) -> list[bool]:
        """For each chain of the network, whether it holds."""
        held, rules = list(self._holds_by_formula), self.stack.rules
        for names in rules.groups.values():
            failing = self._blame(names)
            for name in names:
                index, uses_formula = self.place[name], self.network.chains[name].uses_formula
                held[index] = name not in failing and (held[index] or not uses_formula)
        for name in rules.bounded:
            index = self.place[name]
            held[index] = held[index] or bool(self.stack.worst_case.holds(self.worst)[index])
        return held

    @cached_property
    def judged(self) -> ClosingLinks:
        """The closing links to show: the formula's, except where they would mislead.

        They mislead where they contradict the verdict, and where the formula has no part in it
        and the closing link is not normal. There the limits are those of the stand-in.
        """
        departing = []
        for name in self.stack.rules.chains:
            chain, index = self.network.chains[name], self.place[name]
            is_foreign = not chain.uses_formula and not is_normal(self.network, chain)
            if is_foreign or self.holds[index] != self._holds_by_formula[index]:
                departing.append(name)
        if not departing:
            return self.closing
        stand_ins = self.stand_ins(only=departing)
        return Stack(self.network.with_chains(*stand_ins.values())).of(self.sizes)

    def stand_ins(
        self, caution: float = 1.0, only: Sequence[str] | None = None
    ) -> dict[str, ResolvedChain]:
        """For each chain under a rule, one that the formula alone judges as the rule does here.

        It also responds to a small change of each tolerance as the rule does, so the allocator
        can work with it. `caution` multiplies the promised shares.
        """
        rules = self.stack.rules
        wanted = rules.chains if only is None else only
        found = {name: reduce_to_formula(self.network.chains[name]) for name in wanted}
        for names in rules.groups.values():
            if own := [name for name in names if name in found]:
                shares = self.split_promise(names, caution)
                found |= {name: self._make_promise_stand_in(name, shares) for name in own}
        for name in set(rules.bounded) & found.keys():
            alone = self.network.with_chains(found[name]).only([name])
            if self.worst.spread[self.place[name]] < Stack(alone).of(self.sizes).spread[0]:
                found[name] = found[name]._replace(t=None)
        return found

    def split_promise(self, names: Sequence[str], caution: float = 1.0) -> dict[float, float]:
        """The share of parts that each side may reject, so that the promise is just kept."""
        chain = self.network.chains[names[0]]
        assert chain.promise is not None
        allowed = caution * chain.promise.share
        if chain.radial:
            return {-1.0: allowed, 1.0: allowed}
        tails = {
            side: max(self._tail(self.ways(name)[side > 0]) for name in names)
            for side in (-1.0, 1.0)
        }
        limited = {w.side for name in names for w in self.ways(name) if math.isfinite(w.room)}
        return split_between_limits(allowed, tails, self.share(names), limited)

    def _make_promise_stand_in(self, name: str, shares: dict[float, float]) -> ResolvedChain:
        chain = self.network.chains[name]
        if chain.radial:
            return make_radial_stand_in(self.network, self.sizes, chain, shares[1.0])
        reaches = [way.reaches(shares[way.side]) for way in self.ways(name)]
        return make_band_stand_in(self.network, self.sizes, chain, *reaches)

    def _blame(self, names: Sequence[str]) -> list[str]:
        """Of the chains that state a promise, those that break it."""
        if self.keeps_promise(names):
            return []
        if len(names) == 1:
            return list(names)
        shares = self.split_promise(names)
        beyond = [
            name
            for name in names
            if any(self._tail(way) > shares[way.side] for way in self.ways(name))
        ]
        return beyond or list(names)

    @staticmethod
    def _tail(way: Way) -> float:
        return way.scatter.share_beyond(way.excess().margin) if math.isfinite(way.room) else 0.0

    def _float_error(self, name: str) -> float:
        closing, index = self.closing, self.place[name]
        spread = closing.linear[index] + closing.root[index] + closing.edges[index]
        return float(compute_float_allowance(closing.magnitude[index], spread))

    @cached_property
    def _holds_by_formula(self) -> list[bool]:
        return self.stack.holds(self.closing).tolist()

    @cached_property
    def worst(self) -> ClosingLinks:
        """Every chain's closing link in the worst case."""
        return self.stack.worst_case.of(self.sizes)
