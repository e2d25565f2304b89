"""Finds the statistical chains whose verdict takes more than the handbook's formula.

The formula says that the centre ± t standard deviations must lie within the limits. Two rules
depart from it:

- A stated `risk` is a promise about the true share of parts outside the limits.
- If every law in a chain is bounded, no part lies beyond the worst case. So the chain holds
  whenever its worst case does, whatever the formula says.
"""

from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

from tolopt.resolve.network import Network, ResolvedChain, ResolvedLink

_BOUNDED_LAWS = ("uniform", "triangular", "constant")


class RiskRules(NamedTuple):
    """The linear chains of a network to which one of the two rules applies."""

    groups: dict[str, list[str]]
    """For each promise, by the name of the user's chain, the chains that state it. An assembly
    has one for each temperature and for each end of its play."""
    bounded: list[str]
    """The chains for which the formula may reach beyond the worst case."""

    @property
    def chains(self) -> list[str]:
        """The names of all the chains under either rule, each once."""
        promised = (name for names in self.groups.values() for name in names)
        return list(dict.fromkeys([*promised, *self.bounded]))


def find_risk_rules(network: Network) -> RiskRules:
    """List the promises that the formula does not keep by itself, and the bounded chains."""
    groups, bounded = defaultdict(list), []
    for name, chain in network.chains.items():
        if chain.t is None or chain.exact or not chain.binds:
            continue
        if chain.promise is not None:
            groups[chain.stated_name].append(name)
        if is_bounded(network, chain) and _may_pass_worst_case(network, chain):
            bounded.append(name)
    needed = {
        owner: names
        for owner, names in groups.items()
        if len(names) > 1 or not _is_kept_by_formula(network, network.chains[names[0]])
    }
    return RiskRules(needed, bounded)


def list_random_links(network: Network, chain: ResolvedChain) -> Iterator[ResolvedLink]:
    """The links that add random scatter to a statistical chain."""
    for name, xi in chain.terms.items():
        link = network.links[name]
        is_exact = link.fixed and link.written == 0
        if xi and not (link.edge or link.worst_case or is_exact):
            yield link


def has_bounded_law(link: ResolvedLink) -> bool:
    """Whether no part lies outside the link's field. A measured scatter may reach past it."""
    return link.distribution in _BOUNDED_LAWS and not link.measured and not link.face_runout


def is_bounded(network: Network, chain: ResolvedChain) -> bool:
    """Whether no part lies beyond the chain's worst case."""
    return not chain.is_stand_in and all(map(has_bounded_law, list_random_links(network, chain)))


def is_normal(network: Network, chain: ResolvedChain) -> bool:
    """Whether the closing link follows the normal law; or in a radial chain, the circular one."""
    links = list_random_links(network, chain)
    if chain.radial:
        return not any(link.distribution in _BOUNDED_LAWS for link in links)
    return all(link.distribution == "normal" and is_symmetric(link) for link in links)


def is_symmetric(link: ResolvedLink) -> bool:
    """Whether the link is as likely to take a chain towards one limit as away from it."""
    return link.distribution != "rayleigh" and not link.all_round and not link.face_runout


def compute_scatter_factors(network: Network, chain: ResolvedChain) -> dict[str, float]:
    """t·λ for each random link: what the formula makes of its field, if it stands alone."""
    factors = {}
    for link in list_random_links(network, chain):
        variance = link.variance
        if chain.scatter is not None:
            variance = chain.scatter[link.name].variance / chain.terms[link.name] ** 2
        factors[link.name] = (chain.t or 0.0) * variance**0.5
    return factors


def _may_pass_worst_case(network: Network, chain: ResolvedChain) -> bool:
    if not chain.uses_formula and chain.inflation == 1:
        return False  # the true share is nil beyond the worst case, so that rule covers this one
    return any(factor > 1 for factor in compute_scatter_factors(network, chain).values())


def _is_kept_by_formula(network: Network, chain: ResolvedChain) -> bool:
    """Whether the formula, at the t that the risk gives, is the very same rule or a stricter."""
    if not is_normal(network, chain):
        return False
    if chain.uses_formula or chain.radial:
        return True
    # With two limits, the share also depends on how far the mean lies from the middle.
    limits = [limit for limit in (chain.min, chain.max, chain.tolerance) if limit is not None]
    if chain.tolerance is None:
        return len(limits) == 1
    links = (network.links[name] for name in chain.terms)
    return len(limits) == 1 and not any(link.worst_case or link.drift for link in links)
