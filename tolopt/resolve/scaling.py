"""Multiply a network's costs by factors, to find out how much the answer depends on them."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass, replace

from tolopt.resolve.features import Features, name_set_cost
from tolopt.resolve.network import Network, Offer, Reading, ResolvedChain, Tables
from tolopt.schema.assembly import Shim
from tolopt.schema.costs import AnyCost, StepsCost, TableCost

CostItem = tuple[str, str, str | None]
"""One item of cost: ("link", name, process), ("chain", name, None) or ("other", name, None)."""
CostFactors = Callable[[CostItem], float]
"""A function that gives the factor for each item of cost."""


def scale_network_costs(network: Network, factor: CostFactors) -> Network:
    """Return the network with each cost multiplied by its factor.

    Links that share a tolerance share its factor.
    """
    links = (
        link._replace(
            offers=_scale_offers(link.offers, link.leader, factor),
            tables=link.tables and _ScaledTables(link.tables, name, factor),
        )
        for name, link in network.links.items()
    )
    chains = (
        _scale_chain(chain, factor(("chain", name, None))) for name, chain in network.chains.items()
    )
    extras = network.problem.extra_costs.items()
    others = {name: cost * factor(("other", name, None)) for name, cost in extras}
    problem = network.problem.model_copy(update={"extra_costs": others})
    features = network.features and _scale_features(network.features, factor)
    network = network.with_links(*links).with_chains(*chains)
    return replace(network, problem=problem, features=features)


def _scale_chain(chain: ResolvedChain, factor: float) -> ResolvedChain:
    return chain._replace(cost_per_unit=chain.cost_per_unit * factor, loss=chain.loss * factor)


def _scale_features(features: Features, factor: CostFactors) -> Features:
    """Scale the prices of an assembly's shims and fitting."""
    closers = {}
    for chain, closer in features.closers.items():
        how = closer.how
        if isinstance(how, Shim):
            item = ("other", name_set_cost(closer.link), None)
            price = {"cost_per_size": how.cost_per_size * factor(item)}
        else:
            price = {"cost_per_unit": how.cost_per_unit * factor(("chain", chain, None))}
        closers[chain] = closer._replace(how=how.model_copy(update=price))
    return replace(features, closers=closers)


@dataclass(frozen=True)
class _ScaledTables:
    """A link's `Tables`, with the costs scaled at whatever size they are read."""

    tables: Tables
    link: str
    factor: CostFactors

    def __call__(self, size: float) -> Reading:
        reading = self.tables(size)
        return reading._replace(offers=_scale_offers(reading.offers, self.link, self.factor))

    @property
    def key(self) -> Hashable:
        return self.tables.key, self.link, self.factor


def _scale_offers(offers: tuple[Offer, ...], link: str, factor: CostFactors) -> tuple[Offer, ...]:
    return tuple(
        offer._replace(
            cost=_scale_cost(offer.cost, factor(("link", link, offer.name))),
            setup_cost=offer.setup_cost * factor(("other", offer.setup_key, None)),
        )
        for offer in offers
    )


def _scale_cost(cost: AnyCost, factor: float) -> AnyCost:
    if isinstance(cost, TableCost | StepsCost):
        return cost.model_copy(update={"points": tuple((t, factor * c) for t, c in cost.points)})
    return cost.model_copy(update={"a": factor * cost.a, "b": factor * cost.b})
