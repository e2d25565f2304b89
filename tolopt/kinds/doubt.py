"""Solves again with other costs, to say how far the answer depends on them.

Each link's cost by each process, each stock's price and each other cost may be off on its own. The
loss from keeping an answer is convex in the costs, so its worst lies where all are at their ends.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import partial
from random import Random

from tolopt.analysis.verdict import Verdict
from tolopt.kinds.chains.outcome import Outcome
from tolopt.resolve.scaling import Factors, Item
from tolopt.schema.result import Choice, Doubt
from tolopt.util.text import number

_RANDOM_CASES, _MOST_AIMED, _MOST_STEPS = 10, 4, 6
_PROHIBITIVE = 1e3


def doubted(
    kept: Verdict,
    bound: float | None,
    share: float,
    choosing: list[str],
    solve: Callable[[Factors], Outcome | None],
) -> Doubt:
    """`choosing` are the links with several processes. `solve` gives None once time is up."""
    trial = _Trial(kept, share, solve)
    flips = {name: trial.flip(name) for name in choosing}
    for factors in trial.cases(choosing):
        # Costs that favour a case's answer over the kept one in every item lose the most to it.
        if (stated := trial.take(factors)) is not None and trial.loss_to(
            stated
        ) > 1.01 * trial.loss:
            trial.take(partial(_favouring, _items(kept), stated, share))
    choices = {name: trial.choice(name, *flips[name]) for name in choosing}
    widths = {
        name: [found.widths[name] for found in (kept, *trial.found) if name in found.widths]
        for name, link in kept.network.links.items()
        if not link.fixed
    }
    # With no cost below 0, no answer can get cheaper, or this one dearer, by more than the share.
    limit = None if bound is None or bound < 0 else (1 + share) * kept.cost - (1 - share) * bound
    is_positive = all(
        cost >= 0 for found in (kept, *trial.found) for cost in _items(found).values()
    )
    return Doubt(
        share=share,
        cases=len(trial.found),
        complete=trial.complete,
        choices=choices,
        tolerances={name: (min(own), max(own)) for name, own in widths.items()},
        loss=float(number(trial.loss if trial.loss > 1e-9 * abs(kept.cost) else 0.0, 6)),
        loss_bound=limit if is_positive else None,
    )


def _items(verdict: Verdict) -> dict[Item, float]:
    """The answer's cost, split by what is doubted."""
    items: dict[Item, float] = {}
    for name, cost in verdict.link_costs.items():
        leader = verdict.network.links[name].leader
        item = ("link", leader, verdict.sizes[leader].process)
        items[item] = items.get(item, 0.0) + cost
    chains = zip(verdict.network.chains, verdict.chain_costs, strict=True)
    items |= {("chain", name, None): cost for name, cost in chains if cost}
    return items | {("other", name, None): cost for name, cost in verdict.setup_costs.items()}


def _favouring(
    kept: dict[Item, float], other: dict[Item, float], share: float, item: Item
) -> float:
    return 1 + share if kept.get(item, 0.0) > other.get(item, 0.0) else 1 - share


@dataclass
class _Trial:
    kept: Verdict
    share: float
    solve: Callable[[Factors], Outcome | None]
    found: list[Verdict] = field(default_factory=list)
    loss: float = 0.0
    complete: bool = True

    def cases(self, choosing: list[str]) -> Iterator[Factors]:
        """Against all choices at once, at random, against each choice, and for and against each
        of the dearest tolerances."""
        kept, ends = _items(self.kept), (1 - self.share, 1 + self.share)
        if choosing:
            yield lambda item: ends[item in kept]
        for seed in range(_RANDOM_CASES):
            yield partial(lambda seed, item: Random(repr((seed, item))).choice(ends), seed)
        for name in filter(self._stood, choosing):
            yield partial(lambda name, item: ends[item in kept] if item[1] == name else 1.0, name)
        links, costs = self.kept.network.links, self.kept.link_costs
        dearest = sorted((n for n in links if not links[n].fixed), key=lambda name: -costs[name])
        for name in dearest[:_MOST_AIMED]:
            for way in (False, True):
                yield partial(lambda name, way, item: ends[(item[1] == name) == way], name, way)

    def _solved(self, factors: Factors) -> Verdict | None:
        outcome = self.solve(factors)
        if outcome is None or outcome.verdict is None:
            self.complete = False
            return None
        return outcome.verdict()

    def take(self, factors: Factors) -> dict[Item, float] | None:
        """Gives the case's answer at the stated costs."""
        if (found := self._solved(factors)) is None:
            return None
        keeping = math.fsum(cost * factors(item) for item, cost in _items(self.kept).items())
        self.found.append(found)
        self.loss = max(self.loss, keeping - found.cost)
        return {item: cost / factors(item) for item, cost in _items(found).items()}

    def loss_to(self, other: dict[Item, float]) -> float:
        """At the costs that favour it most."""
        kept = _items(self.kept)
        savings = (kept.get(item, 0.0) - other.get(item, 0.0) for item in {*kept, *other})
        return math.fsum(saving + self.share * abs(saving) for saving in savings)

    def _stood(self, name: str) -> bool:
        process = self.kept.sizes[name].process
        return all(f.sizes[name].process == process for f in self.found if name in f.sizes)

    def choice(self, name: str, rival: str | None, multiple: float | None) -> Choice:
        stands = self._stood(name) and (multiple is None or multiple > 1 + self.share)
        process = self.kept.sizes[name].process
        return Choice(process=process, stands=stands, rival=rival, flips_at=multiple)

    def flip(self, name: str) -> tuple[str | None, float | None]:
        """The process that takes over as this one gets dearer, and at what multiple of its cost."""
        process = self.kept.sizes[name].process
        item: Item = ("link", name, process)
        own = _items(self.kept)[item]

        def at(multiple: float) -> Verdict | None:
            return self._solved(lambda other: multiple if other == item else 1.0)

        rival = at(_PROHIBITIVE * abs(self.kept.cost) / own) if own > 0 else None
        if rival is None or name not in rival.sizes or rival.sizes[name].process == process:
            return None, None
        # The cost with this process is concave in the multiple, so these steps never pass the flip.
        multiple, cost = 1.0, self.kept.cost
        for _ in range(_MOST_STEPS):
            step = max(rival.cost - cost, 0.0) / own
            found = at(multiple := multiple + step) if step > 2e-3 * multiple else None
            if found is None or item not in _items(found):
                break
            cost, own = found.cost, _items(found)[item] / multiple
        return rival.sizes[name].process, float(number(multiple, 3))
