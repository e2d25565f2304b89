"""Builds stand-ins: chains that the formula alone judges, in place of ones under a rule on risk."""

import math
from collections.abc import Mapping

from tolopt.analysis.risk.ways import build_vector_sum
from tolopt.resolve.network import Network, ResolvedChain, Scatter, Sizes
from tolopt.resolve.risk_rules import list_random_links

Reaches = Mapping[str, float]
"""How far each link takes a chain from its mean towards one limit, drifts aside."""
_NUDGE = 1e-3


def reduce_to_formula(chain: ResolvedChain) -> ResolvedChain:
    """The chain without its promise, and judged by the formula even beyond its worst case."""
    return chain._replace(promise=None, is_stand_in=True)


def make_radial_stand_in(
    network: Network, sizes: Sizes, chain: ResolvedChain, share: float
) -> ResolvedChain:
    """A radial chain whose formula gives the radius that this share of the sums exceed.

    Each link's part in that radius is found by widening the link a little.
    """

    def radius(at: Sizes) -> float:
        return build_vector_sum(network, at, chain).length_at(share)

    whole, growths = radius(sizes), {}
    for link in list_random_links(network, chain):
        size = sizes[link.name]
        wider = size._replace(upper=size.upper + _NUDGE * (size.upper - size.lower))
        growths[link.name] = max(radius(sizes | {link.name: wider}) - whole, 1e-9 * _NUDGE * whole)
    total, scatter = _total(growths), dict(chain.scatter or {})
    for name, growth in growths.items():
        if total and (half_width := (sizes[name].upper - sizes[name].lower) / 2):
            variance = growth / total * (whole / ((chain.t or 1.0) * half_width)) ** 2
            scatter[name] = Scatter(variance, 0.0)
    return reduce_to_formula(chain)._replace(scatter=scatter)


def compute_formula_reaches(
    network: Network, sizes: Sizes, chain: ResolvedChain
) -> dict[str, float]:
    """The formula's t standard deviations, shared out over the links by their variances."""
    variances = {}
    for link in list_random_links(network, chain):
        half = (sizes[link.name].upper - sizes[link.name].lower) / 2
        variances[link.name] = link.variance * (chain.terms[link.name] * half) ** 2
    sigma = math.sqrt(sum(variances.values())) or 1.0
    return {name: (chain.t or 0.0) * variance / sigma for name, variance in variances.items()}


def make_band_stand_in(
    network: Network, sizes: Sizes, chain: ResolvedChain, below: Reaches, above: Reaches
) -> ResolvedChain:
    """A chain that reaches just so far on each side, link by link, at these sizes.

    Where the formula is a part of the chain's rule, a side reaches at least as far as it says.
    """
    if chain.uses_formula:
        by_formula = compute_formula_reaches(network, sizes, chain)
        below, above = (max(by_formula, side, key=_total) for side in (below, above))
        if below is by_formula and above is by_formula:
            return reduce_to_formula(chain)
    links = list(list_random_links(network, chain))
    halves = {
        link.name: max(above.get(link.name, 0.0) + below.get(link.name, 0.0), 0.0) / 2
        for link in links
    }
    t, half_spread, scatter = chain.t or 1.0, _total(halves), {}
    for link in links:
        name = link.name
        if half_width := (sizes[name].upper - sizes[name].lower) / 2:
            # Under a root, a link's part of the spread is its square over the whole.
            variance = halves[name] * half_spread / (t * half_width) ** 2
            shift = (above.get(name, 0.0) - below.get(name, 0.0)) / (2 * half_width)
            scatter[name] = Scatter(variance, chain.terms[name] * link.skew + shift)
    return reduce_to_formula(chain)._replace(scatter=scatter)


def _total(reaches: Reaches) -> float:
    return sum(reaches.values())
