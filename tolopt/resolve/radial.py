"""Radial chains, whose links are offsets in a plane that may point in any direction.

A link's tolerance T is the diameter of its zone, so its offset is at most e = T/2. The chain's
spread is the diameter of the circle that holds the sum. For eccentricities, that is the runout.
"""

import math

from tolopt.resolve.network import Network, ResolvedChain, ResolvedLink, Scatter
from tolopt.resolve.scatter import VARIANCES
from tolopt.util.errors import Faults, make_refusal

# λ² along one direction, in units of e², where the law is that of the offset's size from 0 to e.
# A circular normal offset has a size that follows Rayleigh's law, so the two are the same here.
OFFSET_VARIANCES = {"uniform": 1 / 6, "triangular": 7 / 48, "constant": 1 / 2, "rayleigh": 1 / 9}


def compute_radial_t(share: float) -> float:
    """The radius, in standard deviations, beyond which this share of normal offsets lie."""
    return math.sqrt(-2 * math.log(share))


def compute_radial_variance(link: ResolvedLink) -> float:
    """The variance of the link's offset along any one direction, in units of (T/2)²."""
    return (
        link.variance if link.measured else OFFSET_VARIANCES.get(link.distribution, link.variance)
    )


def apply_radial_scatter(network: Network) -> Network:
    """Give each radial chain the variances that its links have as offsets in a plane."""
    faults, chains = Faults(), []
    for name, chain in network.chains.items():
        if not chain.radial:
            continue
        with faults.at("chains", name):
            _refuse_unless_offsets(network, chain)
        is_plain = network.problem.chains[name].method == "root-sum"
        scatter = {}
        for link in (network.links[term] for term in chain.terms):
            variance = compute_radial_variance(link)
            if is_plain and link.distribution != "normal":
                variance = VARIANCES["normal"]
            if not (link.worst_case or link.edge):
                scatter[link.name] = Scatter(variance * chain.terms[link.name] ** 2, 0.0)
        chains.append(chain._replace(scatter=scatter))
    faults.raise_any()
    return network.with_chains(*chains) if chains else network


def _refuse_unless_offsets(network: Network, chain: ResolvedChain) -> None:
    if chain.function is not None or chain.constant:
        raise make_refusal(
            "a radial chain adds offsets, each times a number. Write it as a plain sum of links.",
            "equation",
        )
    for name in chain.terms:
        link, entry = network.links[name], network.problem.links[name]
        for key in ("float_of", "shift_of", "at", "shim", "fitted", "expansion"):
            if getattr(entry, key):
                raise make_refusal(
                    f"{name} has `{key}`, which is not modelled in a radial chain. Take it out."
                )
        is_centred = link.nominal == 0 and link.is_symmetric and not link.anchor
        if chain.max is not None and (not is_centred or entry.mean is not None):
            raise make_refusal(
                f"`max` limits the distance from 0, so {name} must lie evenly about 0. Give it "
                "`nominal: 0` and its zone's diameter as `tolerance`."
            )
