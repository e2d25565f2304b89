"""The verdict on an assembly, in the user's own links and chains."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from tolopt.analysis.assembly.envelopes import Envelopes
from tolopt.analysis.assembly.picking import with_shares
from tolopt.analysis.contributors import contributions
from tolopt.analysis.true_limits import Truth
from tolopt.analysis.verdict import Verdict, verdict_on
from tolopt.resolve.assembly.expansion import expand_by_method
from tolopt.resolve.assembly.plain import Expanded
from tolopt.resolve.assembly.reading import get_material_condition
from tolopt.resolve.chains import USUAL_T
from tolopt.resolve.features import Features, Play
from tolopt.resolve.network import Size, Sizes
from tolopt.schema.result import ChainResult, LinkResult, Scattered, TrueLimits
from tolopt.util.text import clean, number


@dataclass(frozen=True)
class Assembled(Verdict):
    """Its own network is as stated. What holds, and what it costs, is that of the expansion."""

    features: Features
    parts: Envelopes

    @cached_property
    def true(self) -> dict[str, Truth]:
        return {n: truth for n, truth in self.parts.plain.true.items() if n in self.network.chains}

    @cached_property
    def broken(self) -> list[str]:
        return [name for name in self.network.chains if not self.parts.holds(name)]

    @cached_property
    def chain_costs(self) -> list[float]:
        costs, place, rows = self.parts.settled.chain_costs, self.parts.place, self.parts.found.rows
        return [
            math.fsum(costs[place[row.name]] for row in rows[name])
            if name in rows
            else costs[place[name]]
            for name in self.network.chains
        ]

    @cached_property
    def setup_costs(self) -> dict[str, float]:
        return self.parts.plain.setup_costs

    @cached_property
    def likely(self) -> Envelopes:
        """Every chain as a statistical one, with the rows that give its true share of rejects."""
        return Envelopes.of(expand_by_method(self.parts.found, USUAL_T), self.parts.plain.sizes)

    def risk_of(self, name: str) -> float | None:
        """The true share of assemblies that a statistical chain rejects, in any state."""
        chain = self.network.chains[name]
        if chain.t is None or not chain.binds:
            return None
        if chain.function is None:
            return self.likely.risk(name)
        rows = [row.name for row in self.parts.found.rows[name]]
        if not chain.exact:
            return self.parts.plain.risks.share(rows)
        states = [own for row in rows if (own := self.parts.plain.true[row].rejects())]
        if not states:
            return None
        # The parts that are too low in the coldest state include those too low in any other.
        below, above = max(own.below for own in states), max(own.above for own in states)
        if self.true[name].extremes.has_drift:
            return max(own.together for own in states)
        return min(below + above, 1.0)

    def link_results(self) -> dict[str, LinkResult]:
        results, entries = super().link_results(), self.network.problem.links
        more: dict[str, dict[str, Any]] = {}
        for name in results:
            entry, at = entries[name], (get_material_condition(self.network, name) or "mmc").upper()
            if entry.float_of:
                more[name] = {"remark": "float on {1} in {0}".format(*entry.float_of)}
            elif entry.shift_of:
                more[name] = {"remark": f"shift of datum {entry.shift_of} at {at}"}
            elif entry.position_of:
                more[name] = {"remark": f"zone Ø{number(self.widths[name])} of {entry.position_of}"}
                if name in self.features.plays:
                    more[name]["bonus"] = bonus = self.widths[entry.position_of]
                    more[name]["remark"] += f" at {at}, bonus up to {number(bonus)}"
            if name in more:
                more[name]["grade"] = None
        for chain, setting in self.parts.settings.items():
            count, removed = len(setting.sizes), setting.removed
            more[setting.closer.link] = (
                {
                    "remark": f"thinnest of {count} shims" if count > 1 else "one shim serves all",
                    "sizes": list(setting.sizes),
                    "picks": with_shares(self.parts.tables[chain], setting, self, chain),
                }
                if count
                else {
                    "remark": f"fitted: up to {number(removed, 6)} comes off",
                    "max_removed": removed,
                }
            )
        return results | {
            name: results[name].model_copy(update=keys) for name, keys in more.items()
        }

    def chain_results(self, prices: dict[str, float] | None) -> dict[str, ChainResult]:
        results, found = super().chain_results(prices), self.parts.found
        worst = Envelopes.of(expand_by_method(found, None), self.parts.plain.sizes)
        shares = self._shares()
        for name, rows in found.rows.items():
            if name not in results:
                continue
            known, linear = (
                results[name].min is not None,
                self.parts.envelope(name, linearised=True),
            )
            keys = dict(linear.stacked(known=known)) | self._by_state(name, known)
            keys |= {"risk": self.risk_of(name), "shares": shares[name]}
            if prices is not None:
                keys["price"] = clean(math.fsum(prices.get(row.name, 0.0) for row in rows))
            if name in self.true:
                keys |= self._by_the_function(name)
            elif name in found.closings:  # it is set, not stacked
                keys |= {"worst_case": None, "statistical": None}
            else:
                keys["worst_case"] = worst.envelope(name).stacked(known=known)
                keys["statistical"] = _scattered(self.likely, name, results[name], known)
            results[name] = results[name].model_copy(update=keys)
        return results

    def _by_state(self, name: str, known: bool) -> dict[str, Any]:
        envelope = self.parts.envelope(name)
        if len(envelope.states) == 1:
            return {}
        states = {state: envelope.stacked(state, known=known) for state in envelope.states}
        governing = {"min_state": envelope.lowest, "max_state": envelope.highest}
        return {"states": states} | (governing if known else {})

    def _by_the_function(self, name: str) -> dict[str, Any]:
        truths = {row.state: self.parts.plain.true[row.name] for row in self.parts.found.rows[name]}
        each = [truth.limits() for truth in truths.values()]

        def extreme(pick: Any, key: str) -> float | None:
            values = [getattr(limits, key) for limits in each]
            return None if None in values else pick(values)

        true = TrueLimits(
            min=extreme(min, "min"),
            max=extreme(max, "max"),
            spread=extreme(max, "spread"),
            ok=all(limits.ok for limits in each),
            undefined=next((limits.undefined for limits in each if limits.undefined), None),
        )
        return {"true": true}

    def _shares(self) -> dict[str, dict[str, float]]:
        """At 20 °C. A bonus counts towards its position."""
        shares, starts = {}, np.cumsum([0, *(len(c.terms) for c in self.network.chains.values())])
        for is_statistical in (False, True):
            sizes = dict(self.sizes)
            for name, play in self.features.plays.items():
                counts = play.in_full or not is_statistical
                if counts and self.network.problem.links[name].position_of:
                    half = sizes[name].upper + most_play(play, self.sizes)
                    sizes[name] = sizes[name]._replace(upper=half, lower=-half)
            parts = np.round(contributions(self.network, self.stack, sizes, self.true), 12).tolist()
            for start, (name, chain) in zip(starts, self.network.chains.items(), strict=False):
                if bool(chain.t) == is_statistical:
                    shares[name] = dict(zip(chain.terms, parts[start:], strict=False))
        return shares


def _scattered(parts: Envelopes, name: str, made: ChainResult, known: bool) -> Scattered | None:
    """The mean and the standard deviation are those at 20 °C."""
    if made.statistical is None:
        return None
    stacked, margins, risk = (
        parts.envelope(name).stacked(known=known),
        parts.margins(name),
        parts.risk(name),
    )
    keys = dict(stacked)
    if margins and risk is not None:
        keys |= {"ppm": 1e6 * risk, "cpk": clean(min(margins) / 3, 1e3)}
    elif made.statistical.ppm is not None:
        keys["ppm"] = 0.0 if stacked.ok else 1e6
    return made.statistical.model_copy(update=keys)


def most_play(play: Play, sizes: Sizes) -> float:
    """Either way, at 20 °C."""
    parts = []
    for name, weight in play.weights.items():
        nominal, upper, lower, _ = sizes[name]
        loosest, tightest = (upper, lower) if weight > 0 else (lower, upper)
        parts += [
            weight * loosest,
            -weight * tightest if play.is_bonus else weight * (nominal or 0.0),
        ]
    return max(clean(math.fsum(parts), max(map(abs, parts))), 0.0)


def as_stated(found: Expanded, plain: Verdict) -> Verdict:
    """The expanded network's verdict in the user's names. A plain network's stays as it is."""
    stated = found.stated
    if (features := stated.features) is None:
        return plain
    parts = Envelopes(found, plain)
    links = {name: plain.network.links[name] for name in stated.links}
    sizes = {name: plain.sizes[name] for name in links}
    for name, play in features.plays.items():
        if name in links and not stated.problem.links[name].position_of:
            half = most_play(play, plain.sizes)
            sizes[name] = Size(sizes[name].nominal, half, -half + 0.0, None)
    for setting in parts.settings.values():
        if setting.sizes:
            name = setting.closer.link
            links[name] = stated.links[name]
            sizes[name] = sizes[name]._replace(nominal=setting.sizes[0])
    entering = {name for name in features.clearances & stated.chains.keys() if parts.holds(name)}
    chains = {name: chain for name, chain in stated.chains.items() if name not in entering}
    own = verdict_on(replace(stated, links=links, chains=chains), sizes)
    return Assembled(own.network, own.stack, sizes, features, parts)
