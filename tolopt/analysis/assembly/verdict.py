"""The verdict on an assembly, in the user's own links and chains."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from tolopt.analysis.assembly.closers import CloserSetting
from tolopt.analysis.assembly.envelopes import Envelopes
from tolopt.analysis.assembly.picking import add_pick_shares
from tolopt.analysis.contributors import compute_contributions
from tolopt.analysis.true_limits import NonlinearVerdict
from tolopt.analysis.verdict import Verdict, judge_sizes
from tolopt.resolve.assembly.expansion import expand_by_method
from tolopt.resolve.assembly.plain import ExpandedAssembly
from tolopt.resolve.assembly.reading import get_material_condition
from tolopt.resolve.chains import USUAL_T
from tolopt.resolve.features import Features, Play
from tolopt.resolve.network import Size, Sizes
from tolopt.schema.result import ChainResult, LinkResult, Scattered, TrueLimits
from tolopt.util.text import drop_float_error, format_number


@dataclass(frozen=True)
class AssemblyVerdict(Verdict):
    """The verdict on an assembly.

    Its `network` is the one that the user stated. What holds, and what it costs, is taken from the
    expanded network.
    """

    features: Features
    """The assembly's play, temperatures, shims and fitted links."""
    parts: Envelopes
    """The verdict on the expanded network, read back by the user's chains."""

    @cached_property
    def true(self) -> dict[str, NonlinearVerdict]:
        """The limits of each nonlinear chain by its true function, at 20 °C."""
        return {
            name: truth
            for name, truth in self.parts.plain.true.items()
            if name in self.network.chains
        }

    @cached_property
    def broken(self) -> list[str]:
        """The names of the user's chains that fail in some state."""
        return [name for name in self.network.chains if not self.parts.holds(name)]

    @cached_property
    def chain_costs(self) -> list[float]:
        """The cost of each of the user's chains, in order: the sum over its rows."""
        costs, place, rows = self.parts.settled.chain_costs, self.parts.place, self.parts.found.rows
        return [
            math.fsum(costs[place[row.name]] for row in rows[name])
            if name in rows
            else costs[place[name]]
            for name in self.network.chains
        ]

    @cached_property
    def setup_costs(self) -> dict[str, float]:
        """The costs that are paid once, by name. They include each shim's set of sizes."""
        return self.parts.plain.setup_costs

    @cached_property
    def likely(self) -> Envelopes:
        """The assembly with every chain added statistically, for its true shares of rejects."""
        return Envelopes.of(expand_by_method(self.parts.found, USUAL_T), self.parts.plain.sizes)

    def compute_risk(self, name: str) -> float | None:
        """Return the true share of assemblies that a statistical chain rejects in any state.

        Return None if the chain is a worst-case one, has no limit, or has no such share.
        """
        chain = self.network.chains[name]
        if chain.t is None or not chain.binds:
            return None
        if chain.function is None:
            return self.likely.risk(name)
        rows = [row.name for row in self.parts.found.rows[name]]
        if not chain.exact:
            return self.parts.plain.risks.share(rows)
        by_state = (self.parts.plain.true[row].rejects() for row in rows)
        states = [rejects for rejects in by_state if rejects]
        if not states:
            return None
        # The parts that are too low in the coldest state include those too low in any other.
        below, above = max(state.below for state in states), max(state.above for state in states)
        if self.true[name].extremes.has_drift:
            return max(state.together for state in states)
        return min(below + above, 1.0)

    def build_link_results(self) -> dict[str, LinkResult]:
        """Return each link's entry in the result, with what its role in the assembly adds."""
        results = super().build_link_results()
        updates = {name: self._describe_play(name) for name in results}
        for chain, setting in self.parts.settings.items():
            updates[setting.closer.link] = self._describe_closer(chain, setting)
        return results | {
            name: results[name].model_copy(update=keys) for name, keys in updates.items() if keys
        }

    def _describe_play(self, name: str) -> dict[str, Any]:
        """Return the result's keys for a float, a datum shift or a position. Others have none."""
        entry = self.network.problem.links[name]
        condition = (get_material_condition(self.network, name) or "mmc").upper()
        keys: dict[str, Any] = {}
        if entry.float_of:
            hole, fastener = entry.float_of
            keys["remark"] = f"float on {fastener} in {hole}"
        elif entry.shift_of:
            keys["remark"] = f"shift of datum {entry.shift_of} at {condition}"
        elif entry.position_of:
            keys["remark"] = f"zone Ø{format_number(self.widths[name])} of {entry.position_of}"
            if name in self.features.plays:
                keys["bonus"] = bonus = self.widths[entry.position_of]
                keys["remark"] += f" at {condition}, bonus up to {format_number(bonus)}"
        if keys:
            keys["grade"] = None
        return keys

    def _describe_closer(self, chain: str, setting: CloserSetting) -> dict[str, Any]:
        """Return the result's keys for the shim or fitted link that closes this chain."""
        count = len(setting.sizes)
        if not count:
            removed = setting.removed
            remark = f"fitted: up to {format_number(removed, 6)} comes off"
            return {"remark": remark, "max_removed": removed}
        return {
            "remark": f"thinnest of {count} shims" if count > 1 else "one shim serves all",
            "sizes": list(setting.sizes),
            "picks": add_pick_shares(self.parts.tables[chain], setting, self, chain),
        }

    def build_chain_results(self, prices: dict[str, float] | None) -> dict[str, ChainResult]:
        """Return each chain's entry in the result, with its limits over all states and its play.

        `prices` are by the names of the expanded network. A chain's price is the sum over its rows.
        """
        results, expansion = super().build_chain_results(prices), self.parts.found
        worst = Envelopes.of(expand_by_method(expansion, None), self.parts.plain.sizes)
        shares = self._compute_shares()
        for name, rows in expansion.rows.items():
            if name not in results:
                continue
            known = results[name].min is not None
            linear = self.parts.envelope(name, linearised=True)
            keys = dict(linear.stacked(known=known)) | self._describe_states(name, known)
            keys |= {"risk": self.compute_risk(name), "shares": shares[name]}
            if prices is not None:
                keys["price"] = drop_float_error(
                    math.fsum(prices.get(row.name, 0.0) for row in rows)
                )
            if name in self.true:
                keys |= self._describe_true_limits(name)
            elif name in expansion.closings:  # it is set, not stacked
                keys |= {"worst_case": None, "statistical": None}
            else:
                keys["worst_case"] = worst.envelope(name).stacked(known=known)
                keys["statistical"] = _describe_scatter(self.likely, name, results[name], known)
            results[name] = results[name].model_copy(update=keys)
        return results

    def _describe_states(self, name: str, known: bool) -> dict[str, Any]:
        """Return the result's keys for a chain's limits in each state, if it has more than one."""
        envelope = self.parts.envelope(name)
        if len(envelope.states) == 1:
            return {}
        states = {state: envelope.stacked(state, known=known) for state in envelope.states}
        governing = {"min_state": envelope.lowest, "max_state": envelope.highest}
        return {"states": states} | (governing if known else {})

    def _describe_true_limits(self, name: str) -> dict[str, Any]:
        """Return the result's `true` key for a nonlinear chain: its true limits over all states."""
        truths = {row.state: self.parts.plain.true[row.name] for row in self.parts.found.rows[name]}
        by_state = [truth.limits() for truth in truths.values()]

        def pick_extreme(pick: Any, key: str) -> float | None:
            values = [getattr(limits, key) for limits in by_state]
            return None if None in values else pick(values)

        true = TrueLimits(
            min=pick_extreme(min, "min"),
            max=pick_extreme(max, "max"),
            spread=pick_extreme(max, "spread"),
            ok=all(limits.ok for limits in by_state),
            undefined=next((limits.undefined for limits in by_state if limits.undefined), None),
        )
        return {"true": true}

    def _compute_shares(self) -> dict[str, dict[str, float]]:
        """Return each link's share in each chain at 20 °C. A bonus counts towards its position."""
        shares = {}
        starts = np.cumsum([0, *(len(chain.terms) for chain in self.network.chains.values())])
        for is_statistical in (False, True):
            sizes = dict(self.sizes)
            for name, play in self.features.plays.items():
                counts = play.in_full or not is_statistical
                if counts and self.network.problem.links[name].position_of:
                    half = sizes[name].upper + _compute_most_play(play, self.sizes)
                    sizes[name] = sizes[name]._replace(upper=half, lower=-half)
            contributions = compute_contributions(self.network, self.stack, sizes, self.true)
            by_term = np.round(contributions, 12).tolist()
            for start, (name, chain) in zip(starts, self.network.chains.items(), strict=False):
                if bool(chain.t) == is_statistical:
                    shares[name] = dict(zip(chain.terms, by_term[start:], strict=False))
        return shares


def _describe_scatter(
    envelopes: Envelopes, name: str, as_made: ChainResult, known: bool
) -> Scattered | None:
    """Return a chain's statistical limits, ppm and Cpk over all states and with its play.

    `as_made` is its result at 20 °C without play, whose mean and standard deviation are kept.
    """
    if as_made.statistical is None:
        return None
    stacked = envelopes.envelope(name).stacked(known=known)
    margins, risk = envelopes.margins(name), envelopes.risk(name)
    keys = dict(stacked)
    if margins and risk is not None:
        keys |= {"ppm": 1e6 * risk, "cpk": drop_float_error(min(margins) / 3, 1e3)}
    elif as_made.statistical.ppm is not None:
        keys["ppm"] = 0.0 if stacked.ok else 1e6
    return as_made.statistical.model_copy(update=keys)


def _compute_most_play(play: Play, sizes: Sizes) -> float:
    """Return the most play that these sizes give, either way, at 20 °C."""
    amounts = []
    for name, weight in play.weights.items():
        nominal, upper, lower, _ = sizes[name]
        loosest, tightest = (upper, lower) if weight > 0 else (lower, upper)
        amounts += [
            weight * loosest,
            -weight * tightest if play.is_bonus else weight * (nominal or 0.0),
        ]
    return max(drop_float_error(math.fsum(amounts), max(map(abs, amounts))), 0.0)


def restate_verdict(found: ExpandedAssembly, plain: Verdict) -> Verdict:
    """Restate the verdict on an expanded network in the user's own links and chains.

    A float or a shift is shown with the most play as its field, and a shim with its thinnest size.
    A clearance chain that was added is shown only if it fails. If the network is no assembly, its
    verdict is returned as it is.
    """
    stated = found.stated
    features = stated.features
    if features is None:
        return plain
    envelopes = Envelopes(found, plain)
    links = {name: plain.network.links[name] for name in stated.links}
    sizes = {name: plain.sizes[name] for name in links}
    for name, play in features.plays.items():
        if name in links and not stated.problem.links[name].position_of:
            half = _compute_most_play(play, plain.sizes)
            sizes[name] = Size(sizes[name].nominal, half, -half + 0.0, None)
    for setting in envelopes.settings.values():
        if setting.sizes:
            name = setting.closer.link
            links[name] = stated.links[name]
            sizes[name] = sizes[name]._replace(nominal=setting.sizes[0])
    clear = {name for name in features.clearances & stated.chains.keys() if envelopes.holds(name)}
    chains = {name: chain for name, chain in stated.chains.items() if name not in clear}
    verdict = judge_sizes(replace(stated, links=links, chains=chains), sizes)
    return AssemblyVerdict(
        network=verdict.network,
        stack=verdict.stack,
        sizes=sizes,
        features=features,
        parts=envelopes,
    )
