"""Recheck sizes as they are printed: whether each chain holds, and what the sizes cost."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from tolopt.analysis.contributors import compute_contributions
from tolopt.analysis.methods import compare_methods, describe_limits
from tolopt.analysis.risk.judge import RiskJudge
from tolopt.analysis.stackup import ClosingLinks, Stack
from tolopt.analysis.true_limits import NonlinearVerdict
from tolopt.resolve.bands import read_tables_at
from tolopt.resolve.network import (
    Network,
    Offer,
    ResolvedChain,
    ResolvedLink,
    Size,
    Sizes,
    find_able_offers,
)
from tolopt.resolve.shop_numbers import compute_position_step, list_allowed_widths
from tolopt.resolve.tangents import linearise_at_centres
from tolopt.resolve.units import find_grade
from tolopt.schema.costs import StepsCost
from tolopt.schema.notation import write_size
from tolopt.schema.result import ChainResult, LinkResult
from tolopt.util.errors import InputError
from tolopt.util.text import drop_float_error

# Each of these is far above the float error that it absorbs, and far below any rounding step.
_RELATIVE_ERROR = 1e-9  # of a tolerance
_MAGNITUDE_ERROR = 1e-13  # of a large number from which a small one is worked out
_STEP_ERROR = 1e-6  # of one rounding step
# An unrounded tolerance within this share of a process's limit is reported as being at it.
_AT_LIMIT = 1e-7


def _compute_width(size: Size) -> float:
    """Return the tolerance of a size, free of the float error of subtracting its deviations."""
    return drop_float_error(size.upper - size.lower, max(size.upper, -size.lower))


def pick_cheapest_offer(link: ResolvedLink, tolerance: float) -> Offer | None:
    """Return the cheapest offer that holds a written tolerance, or else the finest.

    Return None for a link that no process makes.
    """
    if link.edge:
        return None
    able = find_able_offers(link.offers, tolerance)
    return min(able, key=lambda offer: offer.cost.at(min(tolerance, offer.loosest)), default=None)


@dataclass(frozen=True)
class Verdict:
    """What the recheck finds for one set of sizes: which chains hold, and what it all costs.

    Build one with `judge_sizes` or `recheck`. Everything is worked out when it is first asked for.
    """

    network: Network
    """The network, with its nonlinear chains linearised at these sizes."""
    stack: Stack
    """The chains of that network as arrays."""
    sizes: Sizes

    @cached_property
    def closing(self) -> ClosingLinks:
        """The closing link of every chain, by the worst case or the handbook's formula."""
        return self.stack.of(self.sizes)

    @cached_property
    def risks(self) -> RiskJudge:
        """The true shares of rejects, and the verdicts on linear chains that follow from them."""
        return RiskJudge(self.network, self.sizes, self.stack, self.closing)

    @cached_property
    def widths(self) -> dict[str, float]:
        """The tolerance of each link."""
        return {name: _compute_width(size) for name, size in self.sizes.items()}

    @cached_property
    def true(self) -> dict[str, NonlinearVerdict]:
        """The limits of each nonlinear chain by its true function."""
        return {
            name: NonlinearVerdict.of(chain, chain.function, self.network, self.sizes)
            for name, chain in self.network.chains.items()
            if chain.function is not None
        }

    @cached_property
    def broken(self) -> list[str]:
        """The names of the chains that do not hold."""
        names = []
        for (name, chain), holds in zip(self.network.chains.items(), self.risks.holds, strict=True):
            if chain.exact and chain.counts:
                holds = self.true[name].ok
            if not holds:
                names.append(name)
        return names

    @cached_property
    def link_costs(self) -> dict[str, float]:
        """The cost of each link, times its quantity, without set-up costs."""
        costs = {}
        for name, link in self.network.links.items():
            offer = self.sizes[name].offer
            if offer is None:
                costs[name] = 0.0
                continue
            tolerance = self.widths[name]
            if link.drawn:  # it may be wider than its process's loosest, which saves nothing more
                tolerance = min(tolerance, offer.loosest)
            costs[name] = link.quantity * offer.cost.at(tolerance)
        return costs

    @cached_property
    def chain_costs(self) -> list[float]:
        """The cost of each chain, in order: its price times its greatest value, plus its loss."""
        most = self.closing.most
        for index, (name, chain) in enumerate(self.network.chains.items()):
            if chain.exact and chain.cost_per_unit and self.true[name].has_value:
                most[index] = self.true[name].most.value
        costs = np.where(self.stack.price > 0, self.stack.price * most, 0.0)
        if self.stack.loss.any():
            # At t = 1, the root sum of squares is two standard deviations.
            costs += self.stack.loss * (self.stack.all_random().of(self.sizes).root / 2) ** 2
        return costs.tolist()

    @cached_property
    def setup_costs(self) -> dict[str, float]:
        """The costs that are paid once, by name: the set-ups in use, and the extra costs."""
        offers = (size.offer for size in self.sizes.values() if size.offer)
        setups = {offer.setup_key: offer.setup_cost for offer in offers if offer.setup_cost}
        extras = self.network.problem.extra_costs
        return setups | {name: cost + setups.get(name, 0.0) for name, cost in extras.items()}

    @cached_property
    def cost(self) -> float:
        """The total cost of links, chains and set-ups."""
        costs = (*self.link_costs.values(), *self.chain_costs, *self.setup_costs.values())
        return drop_float_error(math.fsum(costs))

    def misfits(self) -> list[str]:
        """Return the links whose size breaks a rule of its process, placement or rounding."""
        return [
            name
            for name, link in self.network.links.items()
            if not _is_allowed(link, self.sizes[name], self.widths, self.network.resolution)
        ]

    def build_link_results(self) -> dict[str, LinkResult]:
        """Return each link's entry in the result."""
        unit, results = self.network.problem.unit, {}
        for name, link in self.network.links.items():
            nominal, upper, lower, offer = self.sizes[name]
            tolerance = self.widths[name]
            results[name] = {
                "nominal": nominal,
                "upper": upper,
                "lower": lower,
                "tolerance": tolerance,
                "process": offer.name if offer else None,
                "cost": drop_float_error(self.link_costs[name]),
                "dim": write_size(nominal, upper, lower),
                "grade": find_grade(tolerance, self._get_table_size(link, nominal), unit),
                "fixed": link.fixed,
                "at_limit": _find_limit_reached(link, offer, tolerance, self.network.resolution),
                "within_process": not offer or tolerance >= offer.tightest * (1 - _RELATIVE_ERROR),
            }
        return {name: LinkResult.model_validate(keys) for name, keys in results.items()}

    def _get_table_size(self, link: ResolvedLink, nominal: float | None) -> float | None:
        """Return the size at which to look up the link's ISO grade."""
        solved = link.nominal is None and self.network.problem.links[link.name].size is None
        return nominal if solved else link.size

    def build_chain_results(self, prices: dict[str, float] | None) -> dict[str, ChainResult]:
        """Return each chain's entry in the result.

        `prices` gives what widening each chain by one unit would save, or is None if that is not
        known.
        """
        closing, broken = self.risks.judged, set(self.broken)
        contributions = compute_contributions(self.network, self.stack, self.sizes, self.true)
        shares = iter(np.round(contributions, 12).tolist())  # each chain takes its own in turn
        columns = (closing.centre, closing.linear, closing.root, closing.magnitude)
        rows = zip(*(column.tolist() for column in columns), self.chain_costs, strict=True)
        results, methods = {}, compare_methods(self.risks)
        for (name, chain), (centre, linear, root, magnitude, cost) in zip(
            self.network.chains.items(), rows, strict=True
        ):
            truth, by_method = self.true.get(name), next(methods)
            keys: dict[str, Any] = {
                **describe_limits(centre, linear, root, magnitude, ok=name not in broken),
                **by_method,
                "price": None if prices is None else prices.get(name, 0.0),
                "required": {"min": chain.min, "max": chain.max, "tolerance": chain.tolerance},
                "equation": chain.equation,
                "method": "worst-case" if chain.t is None else "statistical",
                "t": chain.stated_t and drop_float_error(chain.stated_t) if chain.goal else chain.t,
                "target": chain.goal,
                "risk": self._compute_risk(chain, by_method),
                "cost": drop_float_error(cost),
                "terms": chain.terms,
                "shares": dict(zip(chain.terms, shares, strict=False)),
                "true": truth and truth.limits(),
                "exact": truth is None or chain.exact,
            }
            results[name] = ChainResult.model_validate(keys)
        return results

    def _compute_risk(self, chain: ResolvedChain, by_method: dict[str, Any]) -> float | None:
        """Return the true share of parts outside a statistical chain's limits, or else None."""
        if chain.exact:
            return self.true[chain.name].risk()
        index = self.risks.place[chain.name]
        if chain.t is None or not chain.binds or not self.closing.root[index]:
            return None
        if by_method:
            return by_method["statistical"]["ppm"] / 1e6
        return self.risks.share([chain.name])


def judge_sizes(network: Network, sizes: Sizes, stack: Stack | None = None) -> Verdict:
    """Return the verdict on these sizes, with nonlinear chains linearised at them.

    `stack` saves building the network's arrays again. It is used only if all chains are linear.
    """
    centred = linearise_at_centres(network, sizes)
    return Verdict(centred, stack if stack and centred is network else Stack(centred), sizes)


def recheck(network: Network, sizes: Sizes, stack: Stack | None = None) -> Verdict | None:
    """Judge a solver's sizes, trusting nothing but its numbers and which processes it picked.

    Grades, process limits and costs are looked up again at the printed nominals. Return None if a
    size breaks a rule of its process, placement or rounding there. Whether the chains hold is for
    the caller to read from the verdict.
    """
    try:
        network = read_tables_at(network, sizes)
    except InputError:
        return None
    reread = {}
    for name, link in network.links.items():
        reread[name] = size = sizes[name]
        picked = size.offer
        if picked is None or any(picked is offer for offer in link.offers):
            continue
        same_process = next((offer for offer in link.offers if offer.option == picked.option), None)
        if same_process is None:
            return None
        reread[name] = size._replace(offer=same_process)
    verdict = judge_sizes(network, reread, stack)
    return None if verdict.misfits() else verdict


def _find_limit_reached(
    link: ResolvedLink, offer: Offer | None, tolerance: float, resolution: float
) -> str | None:
    """Return `tightest` or `loosest` if a chosen tolerance is at that limit of its process."""
    if offer is None or link.fixed:
        return None
    # After rounding, a size is at its limit if one more step would pass it.
    step = link.width_step(resolution)
    if link.widths is not None or link.numbers or isinstance(offer.cost, StepsCost):
        step = 0.0
    near = max(step * (1 - _STEP_ERROR), _AT_LIMIT * tolerance)
    if abs(offer.loosest - tolerance) < near:
        return "loosest"
    return "tightest" if abs(tolerance - offer.tightest) < near else None


def _is_on_grid(value: float | None, resolution: float) -> bool:
    steps = (value or 0.0) / resolution
    return abs(steps - round(steps)) <= _STEP_ERROR + _MAGNITUDE_ERROR * abs(steps)


def _is_allowed(
    link: ResolvedLink, size: Size, widths: dict[str, float], resolution: float
) -> bool:
    """Return whether a size keeps every rule of its link's process, placement and rounding.

    `widths` holds the tolerance of every link, since a link must match its leader.
    """
    tolerance, offer = widths[link.name], size.offer
    float_error = _RELATIVE_ERROR * tolerance + _MAGNITUDE_ERROR * abs(size.upper)

    def is_among(allowed: Iterable[Any]) -> bool:
        return any(abs(tolerance - other) <= float_error for other in allowed)

    if link.edge:
        return is_among([widths[link.leader]])
    if not _is_position_allowed(
        link, size, compute_position_step(link, offer, tolerance, resolution)
    ):
        return False
    if link.fixed or offer is None:
        return link.fixed and is_among([link.written])
    if not link.free and abs(size.upper - link.anchor - link.above * tolerance) > float_error:
        return False
    if not is_among([widths[link.leader]]):
        return False
    if link.drawn and is_among([link.drawn]):
        return tolerance >= offer.tightest - float_error
    if not offer.tightest - float_error <= tolerance <= offer.loosest + float_error:
        return False
    if link.widths is not None and not is_among(link.widths):
        return False
    if isinstance(offer.cost, StepsCost):
        return is_among(step for step, _ in offer.cost.points)
    listed = list_allowed_widths(link, offer, resolution) if link.leader == link.name else None
    if listed is not None:
        return is_among(listed)
    is_listed = link.widths is not None or (link.numbers and link.leader != link.name)
    if is_listed or offer.tightest == offer.loosest:
        return True
    return _is_field_rounded(link, size, tolerance, step=resolution * link.grain)


def _is_position_allowed(link: ResolvedLink, size: Size, step: float) -> bool:
    """Return whether a given nominal is kept, and a solved one or a free field is on the grid."""
    if link.nominal is not None and size.nominal != link.nominal:
        return False
    if link.nominal is None and step and not _is_on_grid(size.nominal, step):
        return False
    moves_own_field = link.free and not link.shares_field
    return not (moves_own_field and step) or _is_on_grid(size.lower, step)


def _is_field_rounded(link: ResolvedLink, size: Size, tolerance: float, step: float) -> bool:
    """Return whether each deviation that was chosen, and each of the `bands`, is whole steps."""
    if not step:
        return True
    chosen = [deviation for deviation in (size.upper, size.lower) if deviation != link.anchor]
    if link.bands > 1 and _is_on_grid(link.anchor, step):
        chosen.append(tolerance / link.bands)
    return all(_is_on_grid(deviation, step) for deviation in chosen)
