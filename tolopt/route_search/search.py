"""Tries candidates in the order of their bounds, and keeps the cheapest."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

from tolopt.analysis.stackup import Stack
from tolopt.analysis.verdict import verdict_on
from tolopt.kinds.registry import planner_for
from tolopt.kinds.route.inputs import Route
from tolopt.resolve.network import Network, Size
from tolopt.resolve.resolver import resolve
from tolopt.route_search.assumptions import least_bars
from tolopt.route_search.building import Building, Candidate, Unheld
from tolopt.route_search.candidates import Options
from tolopt.schema.base import plain
from tolopt.schema.study_result import CaseResult
from tolopt.solver.model.menus import without_widths
from tolopt.solver.nonlinear.stand_ins import at_rest
from tolopt.util.budget import DISCRETE_GAP, Clock
from tolopt.util.errors import InputError
from tolopt.util.incumbent import Incumbent

# Effort is counted in routes, so that the answer does not depend on the machine.
_AT_ONCE, _PATIENCE, _MOST_EXAMINED = 2, 4, 120

Data = dict[str, Any]
Judge = Callable[[Sequence[Data]], list[CaseResult]]


class Proposal(NamedTuple):
    building: Building
    data: Data
    network: Network
    """With the least bar that could do."""
    bound: float


class Broken(NamedTuple):
    links: dict[str, list[str]]
    excess: dict[str, float]
    """The logarithm of each chain's least spread over what it allows."""


@dataclass
class Search:
    options: Options
    judge: Judge
    clock: Clock
    solved: list[tuple[float, Proposal]] = field(default_factory=list)
    tried: int = 0
    pruned: int = 0
    dearer: list[Proposal] = field(default_factory=list)
    """Those that were pruned by their cost."""
    nearest: tuple[float, Proposal] | None = None
    """Of the routes that fail, the one that fails by least."""
    fault: InputError | Unheld | None = None

    def __post_init__(self) -> None:
        self.best = Incumbent[Proposal](self.clock, DISCRETE_GAP)
        self._seen: set[object] = set()
        self._waiting: list[Proposal] = []
        self._to_repair: list[tuple[float, Proposal, Broken]] = []
        self._examined = self._gained = 0

    def run(self, first: Iterable[Candidate], *, patience: int = _PATIENCE) -> None:
        """The `first` candidates are all solved, unless their bound rules them out.

        It ends once `patience` routes in a row have brought no gain.
        """
        for candidate in first:
            self._consider(candidate)
        seeds = {id(proposal) for proposal in self._waiting}
        while self.clock.left:
            self._repair()
            hopeful = [own for own in self._waiting if not self.best.settles(own.bound)]
            self.pruned += len(self._waiting) - len(hopeful)
            self.dearer += [own for own in self._waiting if self.best.settles(own.bound)]
            self._waiting = sorted(hopeful, key=lambda own: (id(own) not in seeds, own.bound))
            if self.best.answer and self.tried - self._gained >= patience:
                self._waiting = [own for own in self._waiting if id(own) in seeds]
            count = _AT_ONCE if self.best.answer else 1
            batch, self._waiting = self._waiting[:count], self._waiting[count:]
            if not batch and not self._to_repair:
                return
            if batch:
                self._solve(batch, with_neighbours=patience > 0)

    def _solve(self, batch: list[Proposal], *, with_neighbours: bool) -> None:
        before = self.best.answer
        for proposal, case in zip(batch, self.judge([own.data for own in batch]), strict=True):
            self.tried += case.status not in ("not run", "timeout")
            if case.is_valid and case.cost is not None:
                self.solved.append((case.cost, proposal))
                if self.best.offer(proposal, case.cost):
                    self._gained = self.tried
            elif case.status == "infeasible":
                self._failed(proposal, self._broken(proposal, anyhow=True) or Broken({}, {}))
        if with_neighbours and self.best.answer is not None and self.best.answer is not before:
            for candidate in self.options.neighbours(self.best.answer.building.candidate):
                self._consider(candidate, may_repair=False)

    def _consider(self, candidate: Candidate, *, may_repair: bool = True) -> None:
        if (proposal := self._proposal(candidate)) is None:
            return
        if not (broken := self._broken(proposal)):
            self._waiting.append(proposal)
            return
        self.pruned += 1
        self._failed(proposal, broken, may_repair=may_repair)

    def _failed(self, proposal: Proposal, broken: Broken, *, may_repair: bool = True) -> None:
        excess = math.fsum(broken.excess.values())
        if self.nearest is None or excess < self.nearest[0]:
            self.nearest = excess, proposal
        if may_repair:
            self._to_repair.append((excess, proposal, broken))

    def _repair(self) -> None:
        """The route that fails by least is mended first, until some route may do."""
        while self._to_repair and not self._waiting:
            self._to_repair.sort(key=lambda own: (round(own[0], 3), own[1].bound))
            _, proposal, broken = self._to_repair.pop(0)
            if not self.best.settles(proposal.bound):
                for candidate in self.options.repairs(proposal.building, broken.links):
                    self._consider(candidate, may_repair=self.best.answer is None)

    def _proposal(self, candidate: Candidate) -> Proposal | None:
        """None for a route that was seen before, or cannot be written."""
        if candidate in self._seen or self._examined >= _MOST_EXAMINED or not self.clock.left:
            return None
        self._seen.add(candidate)
        try:
            building = Building(self.options.room, candidate)
            if (operations := repr(building.operations)) in self._seen:
                return None
            self._seen.add(operations)
            self._examined += 1
            data = plain(self.options.room.part.drawing) | building.keys
            planner = planner_for(Route(**data), solving=True)
            picks = replace(planner.roots()[-1], sizes=least_bars(building.part, building.blank))
            network = resolve(planner.draft(picks).problem())
        except (InputError, Unheld) as fault:
            self.fault = self.fault or fault
            return None
        return Proposal(building, data, network, _floor(network))

    def _broken(self, proposal: Proposal, *, anyhow: bool = False) -> Broken | None:
        """The requirements that are too tight for their cuts; or `anyhow`, that fail at rest."""
        network, excess = proposal.network, overfull(proposal.network)
        if anyhow and not without_widths(network):
            names = verdict_on(*at_rest(network, self.clock.with_grace())).broken
            excess = {name: 0.0 for name in names if not name.endswith(".stock")}
        links = {name: list(network.chains[name].terms) for name in excess}
        return Broken(links, excess) if excess or anyhow else None


def _tightest(network: Network) -> dict[str, float]:
    return {
        name: link.written or 0.0 if link.fixed else min(offer.tightest for offer in link.offers)
        for name, link in network.links.items()
    }


def overfull(network: Network) -> dict[str, float]:
    """The linear chains whose spread is too wide even with every link at its tightest."""
    sizes = {name: Size(0.0, width, 0.0, None) for name, width in _tightest(network).items()}
    spreads = Stack(network).of(sizes).spread
    return {
        name: math.log(spread / (chain.allowed_spread or 1e-9))
        for (name, chain), spread in zip(network.chains.items(), spreads.tolist(), strict=True)
        if chain.function is None and spread > chain.allowed_spread * (1 + 1e-9)
    }


def _floor(network: Network) -> float:
    """Each link at the widest that it can have, and each priced stock at its least."""
    costs, tightest = list(network.problem.extra_costs.values()), _tightest(network)
    for link in network.links.values():
        widest = (link.written if link.fixed else link.drawn) or math.inf
        able = [own for own in link.offers if own.tightest <= widest * (1 + 1e-9)] or link.offers
        prices = (offer.cost.at(min(widest, offer.loosest, 1e9)) for offer in able)
        costs.append(link.quantity * min(prices, default=0.0))
    for name, chain in network.chains.items():
        if chain.cost_per_unit and (stock := network.chains.get(name.replace(".passes", ".stock"))):
            spread = math.fsum(abs(xi) * tightest[link] for link, xi in stock.terms.items())
            nominals = (
                xi * (network.links[link].nominal or network.estimates.get(link, 0.0))
                for link, xi in chain.terms.items()
            )
            least = (stock.min or 0.0) + spread / (1 if stock.t is None else 2)
            costs.append(chain.cost_per_unit * max(least, math.fsum(nominals)))
    return math.fsum(costs)
