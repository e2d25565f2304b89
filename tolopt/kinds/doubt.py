"""Solves again with other costs, to say how far an answer depends on them.

Each item of cost may be off on its own: a link's cost by a process, a stock's price, or a one-off
cost. The regret of keeping the answer is what it costs more than the best answer at the true
costs. Regret is convex in the costs, so it is greatest where every item is at one end of its range.
Only such corners are tried.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import partial
from random import Random
from typing import NamedTuple

from tolopt.analysis.verdict import Verdict
from tolopt.kinds.chains.outcome import Outcome
from tolopt.resolve.scaling import CostFactors, CostItem
from tolopt.schema.result import Choice, Doubt
from tolopt.util.text import format_number

Costs = dict[CostItem, float]
"""An answer's cost, split into the items that are doubted."""

_RANDOM_CORNERS = 10
_DEAREST_LINKS = 4  # each gets two corners of its own
_WORTH_A_SOLVE = 1.01  # a corner is tried if it would raise the regret by this factor
_PROHIBITIVE = 1e3  # a process that costs this many times the whole answer is never chosen
_MOST_STEPS, _LEAST_STEP = 6, 2e-3  # of the search for the cost at which a process is given up
_FLOAT_ERROR = 1e-9


def assess_doubt(
    answer: Verdict,
    bound: float | None,
    share: float,
    choosing: list[str],
    solve: Callable[[CostFactors], Outcome | None],
) -> Doubt:
    """Find which choices stand, and the regret of the answer, if each cost may be off by `share`.

    `choosing` are the links with several processes. `solve` solves the problem with its costs
    multiplied by the given factors, and gives None once the time is up.
    """
    trial = _Trial(answer, share, solve)
    flips = {name: trial.find_flip(name) for name in choosing}
    for factors in trial.list_corners(choosing):
        rival = trial.try_corner(factors)
        # The corner that favours a rival answer in every item loses the most to it.
        if rival is not None and trial.bound_regret(rival) > _WORTH_A_SOLVE * trial.regret:
            trial.try_corner(partial(_favour_rival, _itemise(answer), rival, share))
    answers = [answer, *trial.rivals]
    widths = {
        name: [verdict.widths[name] for verdict in answers if name in verdict.widths]
        for name, link in answer.network.links.items()
        if not link.fixed
    }
    regret = trial.regret if trial.regret > _FLOAT_ERROR * abs(answer.cost) else 0.0
    return Doubt(
        share=share,
        cases=len(trial.rivals),
        complete=trial.is_complete,
        choices={name: trial.judge_choice(name, flips[name]) for name in choosing},
        tolerances={name: (min(tried), max(tried)) for name, tried in widths.items()},
        loss=float(format_number(regret, 6)),
        loss_bound=_bound_any_regret(answers, bound, share),
    )


def _bound_any_regret(answers: list[Verdict], bound: float | None, share: float) -> float | None:
    """Return a limit on the regret of the first answer at any corner, if one can be given.

    With no cost below 0, no answer can get cheaper, or this one dearer, by more than the share.
    """
    is_positive = all(cost >= 0 for verdict in answers for cost in _itemise(verdict).values())
    if bound is None or bound < 0 or not is_positive:
        return None
    return (1 + share) * answers[0].cost - (1 - share) * bound


def _itemise(verdict: Verdict) -> Costs:
    """Split an answer's cost into the items that are doubted."""
    items: Costs = {}
    for name, cost in verdict.link_costs.items():
        leader = verdict.network.links[name].leader
        item = ("link", leader, verdict.sizes[leader].process)
        items[item] = items.get(item, 0.0) + cost
    chains = zip(verdict.network.chains, verdict.chain_costs, strict=True)
    items |= {("chain", name, None): cost for name, cost in chains if cost}
    return items | {("other", name, None): cost for name, cost in verdict.setup_costs.items()}


def _favour_rival(answer: Costs, rival: Costs, share: float, item: CostItem) -> float:
    """Return the factor that makes an item dear if the answer spends more on it than the rival."""
    return 1 + share if answer.get(item, 0.0) > rival.get(item, 0.0) else 1 - share


class _Flip(NamedTuple):
    """The process that takes over when the chosen one costs this multiple of its stated cost."""

    rival: str | None = None
    multiple: float | None = None


@dataclass
class _Trial:
    """The corners tried so far against one answer, and the greatest regret among them."""

    answer: Verdict
    share: float
    solve: Callable[[CostFactors], Outcome | None]
    rivals: list[Verdict] = field(default_factory=list)
    """The best answer at each corner."""
    regret: float = 0.0
    is_complete: bool = True
    """False once a corner was left unsolved."""

    def list_corners(self, choosing: list[str]) -> Iterator[CostFactors]:
        """Yield the corners to try, each as a function from an item to its factor."""
        used, cheap, dear = _itemise(self.answer), 1 - self.share, 1 + self.share

        def against_all_choices(item: CostItem) -> float:
            return dear if item in used else cheap

        def at_random(seed: int, item: CostItem) -> float:
            return Random(repr((seed, item))).choice((cheap, dear))

        def against_one_choice(name: str, item: CostItem) -> float:
            return against_all_choices(item) if item[1] == name else 1.0

        def one_against_the_rest(name: str, is_dear: bool, item: CostItem) -> float:
            return dear if (item[1] == name) == is_dear else cheap

        if choosing:
            yield against_all_choices
        for seed in range(_RANDOM_CORNERS):
            yield partial(at_random, seed)
        for name in filter(self._has_stood, choosing):
            yield partial(against_one_choice, name)
        links, costs = self.answer.network.links, self.answer.link_costs
        chosen = [name for name, link in links.items() if not link.fixed]
        for name in sorted(chosen, key=lambda name: -costs[name])[:_DEAREST_LINKS]:
            for is_dear in (False, True):
                yield partial(one_against_the_rest, name, is_dear)

    def try_corner(self, factors: CostFactors) -> Costs | None:
        """Solve at a corner, and return what its best answer would cost at the stated costs."""
        rival = self._solve(factors)
        if rival is None:
            return None
        keeping = math.fsum(cost * factors(item) for item, cost in _itemise(self.answer).items())
        self.rivals.append(rival)
        self.regret = max(self.regret, keeping - rival.cost)
        return {item: cost / factors(item) for item, cost in _itemise(rival).items()}

    def bound_regret(self, rival: Costs) -> float:
        """Return how much a rival answer would save, at the corner that favours it most."""
        answer = _itemise(self.answer)
        savings = (answer.get(item, 0.0) - rival.get(item, 0.0) for item in {*answer, *rival})
        return math.fsum(saving + self.share * abs(saving) for saving in savings)

    def judge_choice(self, name: str, flip: _Flip) -> Choice:
        """Say whether a link's process stands against every cost within the doubt."""
        flips_within_doubt = flip.multiple is not None and flip.multiple <= 1 + self.share
        return Choice(
            process=self.answer.sizes[name].process,
            stands=self._has_stood(name) and not flips_within_doubt,
            rival=flip.rival,
            flips_at=flip.multiple,
        )

    def find_flip(self, name: str) -> _Flip:
        """Find by Newton's method how much dearer a link's process must get to be given up."""
        process = self.answer.sizes[name].process
        item: CostItem = ("link", name, process)
        item_cost = _itemise(self.answer)[item]

        def solve_at(multiple: float) -> Verdict | None:
            return self._solve(lambda other: multiple if other == item else 1.0)

        if item_cost <= 0:
            return _Flip()
        rival = solve_at(_PROHIBITIVE * abs(self.answer.cost) / item_cost)
        if rival is None or name not in rival.sizes or rival.sizes[name].process == process:
            return _Flip()
        # The cost with this process is concave in the multiple, so these steps never pass the flip.
        multiple, cost = 1.0, self.answer.cost
        for _ in range(_MOST_STEPS):
            step = max(rival.cost - cost, 0.0) / item_cost
            if step <= _LEAST_STEP * multiple:
                break
            multiple += step
            best = solve_at(multiple)
            if best is None or item not in _itemise(best):
                break
            cost, item_cost = best.cost, _itemise(best)[item] / multiple
        return _Flip(rival.sizes[name].process, float(format_number(multiple, 3)))

    def _solve(self, factors: CostFactors) -> Verdict | None:
        outcome = self.solve(factors)
        if outcome is None or outcome.verdict is None:
            self.is_complete = False
            return None
        return outcome.verdict()

    def _has_stood(self, name: str) -> bool:
        """Tell whether every corner tried so far kept this link's process."""
        process = self.answer.sizes[name].process
        sizes = (rival.sizes for rival in self.rivals)
        return all(tried[name].process == process for tried in sizes if name in tried)
