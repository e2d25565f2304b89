"""Finds the cheapest sizes under the rules on risk, with a bound that is true of those rules.

The later stages know only the handbook's formula, so they are given two kinds of problem in turn:

- A relaxation, which every valid answer meets. Its cost is a lower bound. If its answer happens
  to be valid, that answer is the cheapest. Otherwise a cut is added and it is solved again.
- Stand-ins, which match the rules at the sizes last tried. Solving them again and again descends
  to a valid answer, but proves nothing.

A bounded chain holds by the formula or by the worst case. That choice is made by branch and bound.
"""

import math
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field

from tolopt.analysis.risk.stand_ins import reduce_to_formula
from tolopt.analysis.verdict import Verdict, judge_sizes, recheck
from tolopt.resolve.network import Network, ResolvedChain
from tolopt.resolve.risk_rules import RiskRules, find_risk_rules, is_normal
from tolopt.solver.allocation import Allocation
from tolopt.solver.model.menus import list_links_without_widths
from tolopt.solver.nonlinear.descent import make_quick_clock
from tolopt.solver.nonlinear.stand_ins import (
    place_at_tightest,
    reposition_nominals,
    substitute_risk_stand_ins,
)
from tolopt.solver.risk.relaxations import (
    generate_bounded_cuts,
    generate_promise_cuts,
    is_always_worst_case,
    relax_bounded,
    relax_promise,
)
from tolopt.solver.stage import Pipeline
from tolopt.util.budget import CONTINUOUS_GAP, Clock, OutOfTime
from tolopt.util.errors import InputError
from tolopt.util.incumbent import Cases, Incumbent

Choices = Mapping[str, bool]
"""For each bounded chain that is decided, whether it is held in the worst case."""

# Effort is counted in solves, not seconds, so that the answer does not depend on the machine.
_USUAL_CASES, _QUICK_CASES = 80, 4
_CUT_ROUNDS, _QUICK_CUT_ROUNDS, _DESCENT_TURNS = 14, 2, 12
_PATIENCE = 5  # turns of a descent after which the promises are drawn in, to end on a valid answer
_MOST_DRAWN_IN, _NEARLY_FULL = 2.0, 0.8
_FEW_LINKS = 12  # up to this many, every turn of a descent is solved with its proof
_CAUTION = 1 - 1e-6  # the stand-ins aim just inside the promise, since they close in from outside
_SETTLED = 2e-7  # of the cost: a change this small ends a descent or the cutting


def has_risk_rules(network: Network) -> bool:
    """Tell whether the verdict on some chain takes more than the handbook's formula."""
    return bool(find_risk_rules(network).chains)


def allocate_at_risk(network: Network, clock: Clock, later: Pipeline) -> Allocation:
    """Find the cheapest sizes that keep every promise on risk, rechecked by the true shares."""
    if list_links_without_widths(network):
        return Allocation("infeasible")
    try:
        return _Search(
            network, find_risk_rules(network), later, Incumbent(clock, CONTINUOUS_GAP)
        ).run()
    except OutOfTime:
        return Allocation("timeout")


@dataclass
class _Search:
    """One search for the cheapest sizes under a network's rules on risk."""

    network: Network
    rules: RiskRules
    later: Pipeline
    best: Incumbent[Verdict]
    cuts: list[ResolvedChain] = field(default_factory=list)
    """Those that follow from the promises."""
    tangents: dict[str, list[ResolvedChain]] = field(default_factory=dict)
    """For each bounded chain, the cuts that hold until it is decided."""
    solved: list[tuple[Network, Clock, Allocation]] = field(default_factory=list)
    is_unsettled: bool = False
    """Some solve ran out of time, so finding no answer does not show that there is none."""

    @property
    def clock(self) -> Clock:
        return self.best.clock

    def run(self) -> Allocation:
        chains = self.network.chains
        decided = {
            name: True
            for name in self.rules.bounded
            if chains[name].uses_formula and is_always_worst_case(self.network, chains[name])
        }
        self._start(dict.fromkeys(self.rules.bounded, False) | decided)
        cases: Cases[Choices] = Cases(self.best, [decided], dives=False)
        most = {"quick": _QUICK_CASES, "usual": _USUAL_CASES}.get(self.clock.effort, math.inf)
        for count, choices in enumerate(cases):
            if self.best.answer is not None and (count >= most or not self.clock.left):
                break
            if len(choices) < len(self.rules.bounded):
                self._branch(choices, cases, is_root=not count)
            else:
                self._settle(choices, cases)
        self.best.prove(cases.bound)
        return self._build_allocation()

    def _start(self, choices: Choices) -> None:
        """Begin with the formula's own answer, which is often valid and nearly always near."""
        rows = (self._state_formula(name, choices) for name in self.rules.chains)
        tried = self._consider(self._solve(self._with_rows(rows), self._choose_inner_clock()))
        if tried is None:
            if self._needs_no_cuts:
                return
            tried = self._judge_tightest()
        if tried.broken or not self._needs_no_cuts:
            tried = self._descend(tried)
            self._add_cuts(tried)
        for name in set(self.rules.bounded) - {name for name in choices if choices[name]}:
            self.tangents[name] = list(
                generate_bounded_cuts(tried.risks, self.network.chains[name])
            )

    @property
    def _needs_no_cuts(self) -> bool:
        """Whether the formula is a part of every rule, so that its own bound is true."""
        return all(self.network.chains[name].uses_formula for name in self.rules.chains)

    def _branch(self, choices: Choices, cases: Cases[Choices], *, is_root: bool) -> None:
        """Bound a case in which some bounded chains are undecided, and decide one of them."""
        undecided = [name for name in self.rules.bounded if name not in choices]
        # Holding a chain to its formula raises the bound little, so that case is not solved.
        if is_root or list(choices.values())[-1]:
            allocation = self._bound(
                self._relax(choices).unrounded(), make_quick_clock(self.clock), cases
            )
            if self.best.settles(cases.present):
                return
            if allocation.verdict is not None:
                sizes = {name: allocation.verdict.sizes[name] for name in self.network.links}
                broken = set(judge_sizes(self.network, sizes).broken)
                undecided.sort(key=lambda name: name not in broken)
        cases.split({**choices, undecided[0]: worst_case} for worst_case in (False, True))

    def _settle(self, choices: Choices, cases: Cases[Choices]) -> None:
        """Solve a case in which every bounded chain is decided, adding cuts while they help."""
        if self.best.answer is not None and self.tangents.keys() & _select_worst_case(choices):
            self._bound(self._relax(choices).unrounded(), make_quick_clock(self.clock), cases)
        before = -math.inf
        for _ in range(_QUICK_CUT_ROUNDS if self.clock.effort == "quick" else _CUT_ROUNDS):
            if self.best.settles(cases.present) or cases.present == math.inf:
                return
            allocation = self._bound(self._relax(choices), self._choose_inner_clock(), cases)
            tried = self._consider(allocation)
            if tried is None or not tried.broken or self.best.settles(cases.present):
                return
            if tried.cost - before > _SETTLED * abs(tried.cost) or self.best.answer is None:
                nearest = self._descend(tried, turns=_DESCENT_TURNS if before == -math.inf else 2)
                self._add_cuts(nearest)
            elif not self.network.resolution:
                return
            before = tried.cost
            if not self._add_cuts(tried):
                return

    def _descend(self, tried: Verdict, turns: int = _DESCENT_TURNS) -> Verdict:
        """Solve the stand-ins made at each answer in turn, and return the last answer."""
        is_small = sum(not link.fixed for link in self.network.links.values()) <= _FEW_LINKS
        clock = self.clock.quiet() if is_small else make_quick_clock(self.clock)
        caution, has_retreated = _CAUTION, False
        for turn in range(turns):
            if not clock.left and self.best.answer is None and self.clock.seconds:
                clock = make_quick_clock(self.clock.with_grace())  # a dear answer beats none
            stand_ins = self._with_rows(tried.risks.stand_ins(caution).values())
            verdict = self._consider(self._solve(stand_ins, clock))
            if verdict is None:
                if has_retreated or self.best.answer is not None:
                    break
                tried, has_retreated = self._judge_tightest(), True
                continue
            change, tried = abs(verdict.cost - tried.cost), verdict
            filled = self._share_of_promise(tried)
            if not tried.broken and caution < _CAUTION and filled < _NEARLY_FULL:
                caution = math.sqrt(caution)  # it was drawn in too far
            elif not tried.broken and (change <= _SETTLED * abs(tried.cost) or caution < _CAUTION):
                break
            elif tried.broken and (turn >= _PATIENCE or not change):
                caution *= _CAUTION / min(max(filled, 1.0), _MOST_DRAWN_IN) ** 1.5
        return tried

    def _share_of_promise(self, tried: Verdict) -> float:
        """The true share of rejects over the promised one, for the promise that is fullest."""
        ratios = (
            tried.risks.share(names) / promise.share
            for names in self.rules.groups.values()
            if (promise := self.network.chains[names[0]].promise)
        )
        return max(ratios, default=1.0)

    def _judge_tightest(self) -> Verdict:
        """Every link at its tightest, which counts as an answer if it is valid."""
        sizes = place_at_tightest(self.network, self.clock.with_grace())[1]
        verdict = recheck(self.network, sizes)
        if verdict is not None and not verdict.broken:
            self.best.offer(verdict, verdict.cost)
        return verdict or judge_sizes(self.network, sizes)

    def _add_cuts(self, tried: Verdict) -> bool:
        """Add the promises' cuts at these sizes, and say whether any of them is new."""
        count = len(self.cuts)
        for names in self.rules.groups.values():
            chains = [self.network.chains[name] for name in names]
            if set(names) & set(self.rules.bounded) and chains[0].inflation != 1:
                continue  # its worst case may hold although the inflated share is too great
            promise = chains[0].promise
            if promise and promise.with_formula and tried.risks.share(names) < promise.share / 2:
                continue  # the formula is what holds it back
            self.cuts += [
                cut for cut in generate_promise_cuts(tried.risks, names) if cut not in self.cuts
            ]
        return len(self.cuts) > count

    def _state_formula(self, name: str, choices: Choices) -> ResolvedChain:
        chain = reduce_to_formula(self.network.chains[name])
        return chain._replace(t=None) if choices.get(name) else chain

    def _relax(self, choices: Choices) -> Network:
        """A network that holds every valid answer with these choices."""
        rows, cuts = [], list(self.cuts)
        for name in self.rules.chains:
            chain = self.network.chains[name]
            if choices.get(name):
                rows.append(self._state_formula(name, choices))
            elif name in choices or name not in self.rules.bounded:
                rows.append(relax_promise(self.network, chain))
            else:
                rows.append(relax_bounded(self.network, chain))
                cuts += self.tangents.get(name, ())
        named = (cut._replace(name=f"\0cut {index}") for index, cut in enumerate(cuts))
        return self._with_rows(rows).with_chains(*named)

    def _with_rows(self, rows: Iterable[ResolvedChain]) -> Network:
        return substitute_risk_stand_ins(self.network, rows)

    def _choose_inner_clock(self) -> Clock:
        """Progress is told only where one solve is likely to be the whole search."""
        is_whole = not self.rules.bounded and self._needs_no_cuts
        return self.clock if is_whole and not self.cuts else self.clock.quiet()

    def _solve(self, network: Network, clock: Clock) -> Allocation:
        for known, effort, allocation in self.solved:
            is_same = network.chains == known.chains and network.resolution == known.resolution
            if is_same and network.links == known.links and effort.effort == clock.effort:
                return allocation
        allocation = self.later.allocate(network, clock)
        self.is_unsettled |= allocation.ending == "timeout"
        self.solved.append((network, clock, allocation))
        return allocation

    def _bound(self, relaxed: Network, clock: Clock, cases: Cases[Choices]) -> Allocation:
        """Solve a relaxation of the case in hand, and keep its bound."""
        # Where a promise gives no cut, nothing may be left to hold a tolerance back.
        with suppress(InputError):
            allocation = self._solve(relaxed, clock)
            cases.prove(math.inf if allocation.ending == "infeasible" else allocation.bound)
            return allocation
        return Allocation("timeout")

    def _consider(self, allocation: Allocation) -> Verdict | None:
        """Judge an answer by the true rules, and keep it if it is the best so far."""
        if allocation.verdict is None:
            return None
        self.best.target = max(self.best.target, allocation.target)
        verdict = recheck(self.network, allocation.verdict.sizes)
        if verdict is not None and not verdict.broken:
            self.best.offer(verdict, verdict.cost)
        return verdict

    def _build_allocation(self) -> Allocation:
        if (answer := self.best.answer) is None:
            is_proven = self.best.bound == math.inf
            if self.is_unsettled and not is_proven:
                return Allocation("timeout")
            is_unproven = not is_proven or any(
                allocation.is_unproven for *_, allocation in self.solved
            )
            return Allocation("infeasible", is_unproven=is_unproven)
        clock, verdict = self.clock.quiet().with_grace(), answer
        stand_ins = self._with_rows(answer.risks.stand_ins().values())
        if stand_ins.chains != self.solved[0][0].chains and self.network.has_positions:
            verdict = reposition_nominals(self.network, answer, {}, clock) or answer
        inner = [allocation for *_, allocation in self.solved if allocation.verdict is not None]
        return Allocation(
            "solved",
            verdict,
            self.best.bound,
            self.best.target,
            lambda: self._compute_prices(stand_ins, clock),
            least_stock=any(allocation.least_stock for allocation in inner),
            unbounded=next((allocation.unbounded for allocation in inner), ()),
            loosely_bounded=self._list_loosely_bounded(),
        )

    def _compute_prices(self, stand_ins: Network, clock: Clock) -> dict[str, float]:
        known = (
            allocation
            for network, _, allocation in self.solved
            if network.chains == stand_ins.chains
        )
        allocation = next(known, None) or self.later.allocate(
            stand_ins, make_quick_clock(clock.with_grace())
        )
        return allocation.prices()

    def _list_loosely_bounded(self) -> tuple[str, ...]:
        """The user's chains whose promise the cuts may not state exactly."""
        return tuple(
            owner
            for owner, names in self.rules.groups.items()
            if len(names) > 1 or not is_normal(self.network, self.network.chains[names[0]])
        )


def _select_worst_case(choices: Choices) -> set[str]:
    return {name for name, is_worst_case in choices.items() if is_worst_case}
