"""Search for the cheapest route, by local search with pruning.

Solving a route is slow, so two quick tests come first. A candidate is dropped if a lower bound on
its cost cannot beat the best route so far. It is set aside for repair if some requirement fails
even with every link at its tightest. The rest are solved, lowest bound first, and the neighbours of
each new best route join the queue.

This is a heuristic: it gives the best of the routes that it tried.
"""

import logging
import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

from tolopt.analysis.stackup import Stack
from tolopt.analysis.verdict import judge_sizes
from tolopt.kinds.derived.origins import Role
from tolopt.kinds.registry import make_planner
from tolopt.kinds.route.inputs import Route
from tolopt.resolve.network import Network, Offer, Size
from tolopt.resolve.resolver import resolve
from tolopt.route_search.assumptions import find_least_bars
from tolopt.route_search.building import Candidate, RouteBuilder, Unheld
from tolopt.route_search.candidates import Options
from tolopt.route_search.part import FLOAT_SLACK
from tolopt.schema.base import to_plain_data
from tolopt.schema.costs import StepsCost, TableCost
from tolopt.schema.study_result import CaseResult
from tolopt.solver.model.menus import list_links_without_widths
from tolopt.solver.nonlinear.stand_ins import place_at_tightest
from tolopt.util.budget import DISCRETE_GAP, Clock
from tolopt.util.errors import InputError
from tolopt.util.incumbent import Incumbent

logger = logging.getLogger(__name__)

# Effort is counted in routes, so that the answer does not depend on the machine.
_AT_ONCE = 2  # routes that are solved in one batch
_PATIENCE = 4  # routes in a row without a gain, after which the search ends
_MOST_EXAMINED = 120  # routes that are built and bounded
_LEAST_ALLOWED = 1e-9  # used for an allowed spread of zero, to keep the ratio to it finite
_WIDEST = 1e9  # used for an unlimited tolerance, to keep its cost finite

Data = dict[str, Any]
Judge = Callable[[Sequence[Data]], list[CaseResult]]
"""Solves routes, given as the data of their files, and returns the status and cost of each."""


class Proposal(NamedTuple):
    """A candidate that has been built into a route, and is ready to be solved."""

    building: RouteBuilder
    data: Data
    """The route's file."""
    network: Network
    """The route resolved with the smallest bar that could do."""
    bound: float
    """A lower bound on its cost."""


class Failure(NamedTuple):
    """A route that cannot meet its requirements."""

    excess: float
    """How badly it fails: the sum over its chains of log(least spread / allowed spread)."""
    proposal: Proposal
    broken: dict[str, list[str]]
    """The links of each chain that fails."""


@dataclass
class RouteSearch:
    """One search among the routes of a part. After `run`, `best` holds the cheapest, if any."""

    options: Options
    judge: Judge
    clock: Clock
    solved: list[tuple[float, Proposal]] = field(default_factory=list)
    """Every route that works, with its cost."""
    tried: int = 0
    """How many routes were solved, whether or not they work."""
    pruned: int = 0
    """How many routes were ruled out without solving them."""
    dearer: list[Proposal] = field(default_factory=list)
    """The routes that were ruled out by their bound."""
    nearest: Failure | None = None
    """Of the routes that fail, the one that fails by least."""
    fault: InputError | Unheld | None = None
    """Why the first candidate that could not be built failed."""

    def __post_init__(self) -> None:
        self.best = Incumbent[Proposal](self.clock, DISCRETE_GAP)
        self._seen: set[object] = set()
        self._waiting: list[Proposal] = []
        self._to_repair: list[Failure] = []
        self._examined = 0
        self._tried_at_last_gain = 0

    def run(self, first: Iterable[Candidate], *, patience: int = _PATIENCE) -> None:
        """Search from the `first` candidates, until `patience` routes in a row bring no gain.

        The first candidates are all solved unless they are ruled out, or the time is up. With a
        `patience` of 0, no neighbours are tried.
        """
        for candidate in first:
            self._consider(candidate)
        seeds = {id(proposal) for proposal in self._waiting}
        while self.clock.left:
            self._repair_failures()
            self._prune_by_bound()
            self._waiting.sort(key=lambda proposal: (id(proposal) not in seeds, proposal.bound))
            if self.best.answer and self.tried - self._tried_at_last_gain >= patience:
                self._waiting = [proposal for proposal in self._waiting if id(proposal) in seeds]
            count = _AT_ONCE if self.best.answer else 1
            batch, self._waiting = self._waiting[:count], self._waiting[count:]
            if not batch and not self._to_repair:
                return
            if batch:
                self._solve_batch(batch, with_neighbours=patience > 0)

    def _prune_by_bound(self) -> None:
        """Drop the waiting routes that cannot be cheaper than the best one."""
        hopeful = []
        for proposal in self._waiting:
            if self.best.settles(proposal.bound):
                logger.debug("Ruled out a route that costs at least %.6g", proposal.bound)
                self.pruned += 1
                self.dearer.append(proposal)
            else:
                hopeful.append(proposal)
        self._waiting = hopeful

    def _solve_batch(self, batch: list[Proposal], *, with_neighbours: bool) -> None:
        """Solve these routes. If one is the best so far, its neighbours may join the queue."""
        best_before = self.best.answer
        cases = self.judge([proposal.data for proposal in batch])
        for proposal, case in zip(batch, cases, strict=True):
            logger.debug("Solved a route: %s, cost %s", case.status, case.cost)
            if case.status not in ("not run", "timeout"):
                self.tried += 1
            if case.is_valid and case.cost is not None:
                self.solved.append((case.cost, proposal))
                if self.best.offer(proposal, case.cost):
                    logger.info("Route %d is the best so far, at cost %.6g", self.tried, case.cost)
                    self._tried_at_last_gain = self.tried
            elif case.status == "infeasible":
                self._record_failure(proposal, self._diagnose_infeasible(proposal.network))
        best = self.best.answer
        if with_neighbours and best is not None and best is not best_before:
            for candidate in self.options.propose_neighbours(best.building.candidate):
                self._consider(candidate, may_repair=False)

    def _consider(self, candidate: Candidate, *, may_repair: bool = True) -> None:
        """Queue a candidate to be solved, unless it fails even with every link at its tightest."""
        proposal = self._build_proposal(candidate)
        if proposal is None:
            return
        excess = _find_overfull_chains(proposal.network)
        if not excess:
            self._waiting.append(proposal)
            return
        logger.debug("Ruled out a route that cannot hold %r", list(excess))
        self.pruned += 1
        self._record_failure(proposal, excess, may_repair=may_repair)

    def _record_failure(
        self, proposal: Proposal, excess: dict[str, float], *, may_repair: bool = True
    ) -> None:
        """Note a route whose chains fail by this `excess`, and queue it for repair if allowed."""
        links = {name: list(proposal.network.chains[name].terms) for name in excess}
        failure = Failure(math.fsum(excess.values()), proposal, links)
        if self.nearest is None or failure.excess < self.nearest.excess:
            self.nearest = failure
        if may_repair:
            self._to_repair.append(failure)

    def _repair_failures(self) -> None:
        """Repair failed routes, those that fail by least first, until some route is queued."""
        while self._to_repair and not self._waiting:
            self._to_repair.sort(
                key=lambda failure: (round(failure.excess, 3), failure.proposal.bound)
            )
            _, proposal, broken = self._to_repair.pop(0)
            if not self.best.settles(proposal.bound):
                for candidate in self.options.propose_repairs(proposal.building, broken):
                    self._consider(candidate, may_repair=self.best.answer is None)

    def _build_proposal(self, candidate: Candidate) -> Proposal | None:
        """Build and bound a candidate's route.

        Return None if it was seen before, if it cannot be built, or if the effort is spent.
        """
        if candidate in self._seen or self._examined >= _MOST_EXAMINED or not self.clock.left:
            return None
        self._seen.add(candidate)
        try:
            building = RouteBuilder(self.options.room, candidate)
            operations = repr(building.operations)  # different candidates may give the same route
            if operations in self._seen:
                return None
            self._seen.add(operations)
            self._examined += 1
            data = to_plain_data(self.options.room.part.drawing) | building.keys
            planner = make_planner(Route(**data), solving=True)
            picks = replace(
                planner.roots()[-1], sizes=find_least_bars(building.part, building.blank)
            )
            network = resolve(planner.draft(picks).problem())
        except (InputError, Unheld) as fault:
            logger.debug("A route cannot be built: %r", fault)
            self.fault = self.fault or fault
            return None
        return Proposal(building, data, network, _bound_cost(network))

    def _diagnose_infeasible(self, network: Network) -> dict[str, float]:
        """Return the chains to blame for a route that the solver found infeasible.

        They are those that fail with every link at its tightest and the nominals placed as well as
        they can be, apart from stocks. No excess is known for them, so each gets 0.
        """
        if list_links_without_widths(network):  # some link has no tolerance to set at all
            return _find_overfull_chains(network)
        names = judge_sizes(*place_at_tightest(network, self.clock.with_grace())).broken
        stocks = {Role.STOCK.name_for(link) for link in network.links}
        return {name: 0.0 for name in names if name not in stocks}


def _find_tightest_widths(network: Network) -> dict[str, float]:
    """Return the tightest tolerance of each link. A fixed link keeps its written one."""
    widths = {}
    for name, link in network.links.items():
        if link.fixed:
            widths[name] = link.written or 0.0
        else:
            widths[name] = min(offer.tightest for offer in link.offers)
    return widths


def _find_overfull_chains(network: Network) -> dict[str, float]:
    """Find the linear chains whose spread is too wide even with every link at its tightest.

    Each comes with its excess: the logarithm of that spread over the spread that it allows.
    """
    widths = _find_tightest_widths(network)
    sizes = {name: Size(0.0, width, 0.0, None) for name, width in widths.items()}
    spreads = Stack(network).of(sizes).spread
    excess = {}
    for (name, chain), spread in zip(network.chains.items(), spreads.tolist(), strict=True):
        if chain.function is None and spread > chain.allowed_spread * (1 + FLOAT_SLACK):
            excess[name] = math.log(spread / (chain.allowed_spread or _LEAST_ALLOWED))
    return excess


def _find_least_cost(offer: Offer, widest: float) -> float:
    """Return the least that an offer can cost at any tolerance up to `widest`."""
    widest = min(widest, offer.loosest, _WIDEST)
    # Only a list of points can be dearer where it is looser.
    points = offer.cost.points if isinstance(offer.cost, TableCost | StepsCost) else ()
    return min([offer.cost.at(widest), *(cost for width, cost in points if width <= widest)])


def _bound_cost(network: Network) -> float:
    """Return a lower bound on a route's cost, without solving it.

    Each link is costed at the widest tolerance that it can have, and each stock that costs money
    to remove at the least that it can be.
    """
    costs, tightest = list(network.problem.extra_costs.values()), _find_tightest_widths(network)
    for link in network.links.values():
        widest = (link.written if link.fixed else link.drawn) or math.inf
        able = [offer for offer in link.offers if offer.tightest <= widest * (1 + FLOAT_SLACK)]
        prices = (_find_least_cost(offer, widest) for offer in able or link.offers)
        costs.append(link.quantity * min(prices, default=0.0))
    stock_of = {Role.CHARGED_STOCK.name_for(cut): Role.STOCK.name_for(cut) for cut in network.links}
    for name, chain in network.chains.items():
        stock = network.chains.get(stock_of.get(name, name))
        if not chain.cost_per_unit or stock is None:
            continue
        spread = math.fsum(abs(xi) * tightest[link] for link, xi in stock.terms.items())
        nominal = math.fsum(
            xi * (network.links[link].nominal or network.estimates.get(link, 0.0))
            for link, xi in chain.terms.items()
        )
        least = (stock.min or 0.0) + spread / (1 if stock.t is None else 2)
        costs.append(chain.cost_per_unit * max(least, nominal))
    return math.fsum(costs)
