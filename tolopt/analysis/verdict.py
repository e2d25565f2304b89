"""Rechecks sizes as printed, and works out their cost and each chain's limits."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from tolopt.analysis.contributors import contributions
from tolopt.analysis.methods import both_methods, limits
from tolopt.analysis.risk.judge import RiskJudge
from tolopt.analysis.stackup import Closing, Stack
from tolopt.analysis.true_limits import Truth
from tolopt.resolve.bands import read_at
from tolopt.resolve.network import Dimension, Network, Offer, Requirement, Size, Sizes, able_to_hold
from tolopt.resolve.shop_numbers import listed_widths, position_step
from tolopt.resolve.tangents import linearise_at_centres
from tolopt.resolve.units import find_grade
from tolopt.schema.costs import StepsCost
from tolopt.schema.notation import write_size
from tolopt.schema.result import ChainResult, LinkResult
from tolopt.util.errors import InputError
from tolopt.util.text import clean

_CLOSE = 1e-9


def width(size: Size) -> float:
    return clean(size.upper - size.lower, max(size.upper, -size.lower))


def offer_for(link: Dimension, tolerance: float) -> Offer | None:
    """The cheapest process that holds a written tolerance, or else the finest."""
    if link.edge:
        return None
    able = able_to_hold(link.offers, tolerance)
    return min(able, key=lambda offer: offer.cost.at(min(tolerance, offer.loosest)), default=None)


@dataclass(frozen=True)
class Verdict:
    network: Network
    stack: Stack
    sizes: Sizes

    @cached_property
    def closing(self) -> Closing:
        return self.stack.of(self.sizes)

    @cached_property
    def risks(self) -> RiskJudge:
        return RiskJudge(self.network, self.sizes, self.stack, self.closing)

    @cached_property
    def widths(self) -> dict[str, float]:
        return {name: width(size) for name, size in self.sizes.items()}

    @cached_property
    def true(self) -> dict[str, Truth]:
        return {
            name: Truth.of(chain, chain.function, self.network, self.sizes)
            for name, chain in self.network.chains.items()
            if chain.function is not None
        }

    @cached_property
    def broken(self) -> list[str]:
        """The chains that do not hold."""
        return [
            name
            for (name, chain), ok in zip(self.network.chains.items(), self.risks.holds, strict=True)
            if not (self.true[name].ok if chain.exact and chain.counts else ok)
        ]

    @cached_property
    def link_costs(self) -> dict[str, float]:
        return {
            name: link.quantity
            * offer.cost.at(min(self.widths[name], offer.loosest if link.drawn else math.inf))
            if (offer := self.sizes[name].offer)
            else 0.0
            for name, link in self.network.links.items()
        }

    @cached_property
    def chain_costs(self) -> list[float]:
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
        offers = (size.offer for size in self.sizes.values() if size.offer)
        setups = {offer.setup_key: offer.setup_cost for offer in offers if offer.setup_cost}
        extras = self.network.problem.extra_costs
        return setups | {name: cost + setups.get(name, 0.0) for name, cost in extras.items()}

    @cached_property
    def cost(self) -> float:
        parts = (*self.link_costs.values(), *self.chain_costs, *self.setup_costs.values())
        return clean(math.fsum(parts))

    def misfits(self) -> list[str]:
        """The links whose chosen size breaks a rule of its process, placement or rounding."""
        return [
            name
            for name, link in self.network.links.items()
            if not _as_allowed(link, self.sizes[name], self.widths, self.network.resolution)
        ]

    def link_results(self) -> dict[str, LinkResult]:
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
                "cost": clean(self.link_costs[name]),
                "dim": write_size(nominal, upper, lower),
                "grade": find_grade(tolerance, self._table_size(link, nominal), unit),
                "fixed": link.fixed,
                "at_limit": _limit_reached(link, offer, tolerance, self.network.resolution),
                "within_process": not offer or tolerance >= offer.tightest * (1 - _CLOSE),
            }
        return {name: LinkResult.model_validate(keys) for name, keys in results.items()}

    def _table_size(self, link: Dimension, nominal: float | None) -> float | None:
        solved = link.nominal is None and self.network.problem.links[link.name].size is None
        return nominal if solved else link.size

    def chain_results(self, prices: dict[str, float] | None) -> dict[str, ChainResult]:
        closing, broken = self.risks.judged, set(self.broken)
        shares = iter(
            np.round(contributions(self.network, self.stack, self.sizes, self.true), 12).tolist()
        )
        columns = (closing.centre, closing.linear, closing.root, closing.magnitude)
        rows = zip(*(column.tolist() for column in columns), self.chain_costs, strict=True)
        results, methods = {}, both_methods(self.risks)
        for (name, chain), (centre, linear, root, magnitude, cost) in zip(
            self.network.chains.items(), rows, strict=True
        ):
            truth, by_method = self.true.get(name), next(methods)
            keys: dict[str, Any] = {
                **limits(centre, linear, root, magnitude, name not in broken),
                **by_method,
                "price": None if prices is None else prices.get(name, 0.0),
                "required": {"min": chain.min, "max": chain.max, "tolerance": chain.tolerance},
                "equation": chain.equation,
                "method": "worst-case" if chain.t is None else "statistical",
                "t": chain.stated_t and clean(chain.stated_t) if chain.goal else chain.t,
                "target": chain.goal,
                "risk": self._risk(chain, by_method),
                "cost": clean(cost),
                "terms": chain.terms,
                "shares": dict(zip(chain.terms, shares, strict=False)),
                "true": truth and truth.limits(),
                "exact": truth is None or chain.exact,
            }
            results[name] = ChainResult.model_validate(keys)
        return results

    def _risk(self, chain: Requirement, by_method: dict[str, Any]) -> float | None:
        """The true share of parts outside the limits of a statistical chain."""
        if chain.exact:
            return self.true[chain.name].risk()
        index = self.risks.place[chain.name]
        if chain.t is None or not chain.binds or not self.closing.root[index]:
            return None
        if by_method:
            return by_method["statistical"]["ppm"] / 1e6
        return self.risks.share([chain.name])


def verdict_on(network: Network, sizes: Sizes, stack: Stack | None = None) -> Verdict:
    """With nonlinear chains linearised for these sizes. `stack` is reused if there are none."""
    centred = linearise_at_centres(network, sizes)
    return Verdict(centred, stack if stack and centred is network else Stack(centred), sizes)


def recheck(network: Network, sizes: Sizes, stack: Stack | None = None) -> Verdict | None:
    """Judges a solver's sizes, trusting nothing but its numbers and which process it picked.

    Grades, process limits and costs are looked up again at the printed nominals. None if a size
    breaks a rule of its process, placement or rounding there.
    """
    try:
        network = read_at(network, sizes)
    except InputError:
        return None
    reread = {}
    for name, link in network.links.items():
        reread[name] = size = sizes[name]
        if size.offer is not None and not any(size.offer is own for own in link.offers):
            offer = next((own for own in link.offers if own.option == size.offer.option), None)
            if offer is None:
                return None
            reread[name] = size._replace(offer=offer)
    verdict = verdict_on(network, reread, stack)
    return None if verdict.misfits() else verdict


def _limit_reached(
    link: Dimension, offer: Offer | None, tolerance: float, resolution: float
) -> str | None:
    if offer is None or link.fixed:
        return None
    # After rounding, a size is at its limit if one more step would pass it.
    step = link.width_step(resolution)
    if link.widths is not None or link.numbers or isinstance(offer.cost, StepsCost):
        step = 0.0
    near = max(step * (1 - 1e-6), 1e-7 * tolerance)
    if abs(offer.loosest - tolerance) < near:
        return "loosest"
    return "tightest" if abs(tolerance - offer.tightest) < near else None


def _on_grid(value: float | None, resolution: float) -> bool:
    steps = (value or 0.0) / resolution
    return abs(steps - round(steps)) <= 1e-6 + 1e-13 * abs(steps)


def _as_allowed(link: Dimension, size: Size, widths: dict[str, float], resolution: float) -> bool:
    tolerance, offer = widths[link.name], size.offer
    step = position_step(link, offer, tolerance, resolution)
    listed = listed_widths(link, offer, resolution) if offer and link.leader == link.name else None
    resolution *= link.grain
    float_error = _CLOSE * tolerance + 1e-13 * abs(size.upper)

    def among(listed: Any) -> bool:
        return any(abs(tolerance - other) <= float_error for other in listed)

    if link.edge:
        return among([widths[link.leader]])
    if link.nominal is not None and size.nominal != link.nominal:
        return False
    if link.nominal is None and step and not _on_grid(size.nominal, step):
        return False
    if link.free and not link.shares_field and step and not _on_grid(size.lower, step):
        return False
    if link.fixed or offer is None:
        return link.fixed and among([link.written])
    if not link.free and abs(size.upper - link.anchor - link.above * tolerance) > float_error:
        return False
    if link.drawn and among([link.drawn]) and among([widths[link.leader]]):
        return tolerance >= offer.tightest - float_error
    if not offer.tightest - float_error <= tolerance <= offer.loosest + float_error:
        return False
    if not among([widths[link.leader]]) or (link.widths is not None and not among(link.widths)):
        return False
    if isinstance(offer.cost, StepsCost):
        return among(step for step, _ in offer.cost.points)
    if listed is not None:
        return among(listed)
    is_listed = link.widths is not None or (link.numbers and link.leader != link.name)
    if not resolution or is_listed or offer.tightest == offer.loosest:
        return True
    chosen = [deviation for deviation in size[1:3] if deviation != link.anchor]
    if link.bands > 1 and _on_grid(link.anchor, resolution):
        chosen.append(tolerance / link.bands)
    return all(_on_grid(deviation, resolution) for deviation in chosen)
