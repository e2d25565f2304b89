"""A network with its costs multiplied, for asking how much they matter."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass, replace

from tolopt.resolve.features import Features, stock_of
from tolopt.resolve.network import Network, Offer, Reading, Tables
from tolopt.schema.assembly import Shim
from tolopt.schema.costs import AnyCost, StepsCost, TableCost

Item = tuple[str, str, str | None]
"""`link` with its name and process; or `chain` or `other` with a name and None."""
Factors = Callable[[Item], float]


def scaled(network: Network, factor: Factors) -> Network:
    """Links that share a tolerance share its factor."""
    links = (
        link._replace(
            offers=_offers(link.offers, link.leader, factor),
            tables=link.tables and _Tables(link.tables, name, factor),
        )
        for name, link in network.links.items()
    )
    chains = (
        chain._replace(cost_per_unit=chain.cost_per_unit * times, loss=chain.loss * times)
        for name, chain in network.chains.items()
        for times in [factor(("chain", name, None))]
    )
    extras = network.problem.extra_costs.items()
    others = {name: cost * factor(("other", name, None)) for name, cost in extras}
    problem = network.problem.model_copy(update={"extra_costs": others})
    features = network.features and _of_assembly(network.features, factor)
    network = network.with_links(*links).with_chains(*chains)
    return replace(network, problem=problem, features=features)


def _of_assembly(features: Features, factor: Factors) -> Features:
    closers = {}
    for chain, closer in features.closers.items():
        if isinstance(how := closer.how, Shim):
            price = {
                "cost_per_size": how.cost_per_size * factor(("other", stock_of(closer.link), None))
            }
        else:
            price = {"cost_per_unit": how.cost_per_unit * factor(("chain", chain, None))}
        closers[chain] = closer._replace(how=how.model_copy(update=price))
    return replace(features, closers=closers)


@dataclass(frozen=True)
class _Tables:
    tables: Tables
    link: str
    factor: Factors

    def __call__(self, size: float) -> Reading:
        reading = self.tables(size)
        return reading._replace(offers=_offers(reading.offers, self.link, self.factor))

    @property
    def key(self) -> Hashable:
        return self.tables.key, self.link, self.factor


def _offers(offers: tuple[Offer, ...], link: str, factor: Factors) -> tuple[Offer, ...]:
    return tuple(
        offer._replace(
            cost=_times(offer.cost, factor(("link", link, offer.name))),
            setup_cost=offer.setup_cost * factor(("other", offer.setup_key, None)),
        )
        for offer in offers
    )


def _times(cost: AnyCost, factor: float) -> AnyCost:
    if isinstance(cost, TableCost | StepsCost):
        return cost.model_copy(update={"points": tuple((t, factor * c) for t, c in cost.points)})
    return cost.model_copy(update={"a": factor * cost.a, "b": factor * cost.b})
