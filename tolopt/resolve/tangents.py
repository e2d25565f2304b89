"""Linearises nonlinear chains at the centres of their links' fields."""

import math
from collections.abc import Mapping

from tolopt.resolve.functions import first_undefined, slopes
from tolopt.resolve.network import Dimension, Network, Size, Sizes
from tolopt.schema.equations import Node
from tolopt.util import limits
from tolopt.util.errors import Faults


def tangent(function: Node, point: Mapping[str, float]) -> tuple[float, dict[str, float]]:
    """The constant and the coefficients. A link with no finite slope here counts as flat."""
    value, by_link = slopes(function, point)
    terms = {
        name: float(slope) if abs(slope) < limits.LARGEST_NUMBER else 0.0
        for name, slope in by_link.items()
    }
    at_point = math.fsum(slope * point[name] for name, slope in terms.items())
    return (float(value) if math.isfinite(value) else 0.0) - at_point, terms


def centre_of(size: Size) -> float:
    return (size.nominal or 0.0) + (size.upper + size.lower) / 2


def at_centres(network: Network, sizes: Sizes) -> Network:
    chains = []
    for chain in network.chains.values():
        if chain.function is not None:
            centres = {name: centre_of(sizes[name]) for name in chain.terms}
            constant, terms = tangent(chain.function, centres)
            chains.append(chain._replace(constant=constant, terms=terms, extra_spread=0.0))
    return network.with_chains(*chains) if chains else network


def as_drawn(network: Network) -> Network:
    """Linearised for the written fields. Refuses an equation that has no value there."""
    curved = {name: chain.function for name, chain in network.chains.items() if chain.function}
    if not curved:
        return network
    sizes = {name: Size(link.nominal, *_field(link), None) for name, link in network.links.items()}
    faults, centres = Faults(), {name: centre_of(size) for name, size in sizes.items()}
    for name, function in curved.items():
        if undefined := first_undefined(function, centres):
            faults.add(
                f"the equation has no value at the centres of the fields: it takes {undefined}. "
                "Check the sizes, and whether angles are in degrees (sind) or radians (sin).",
                "chains",
                name,
            )
    faults.raise_any()
    return at_centres(network, sizes)


def _field(link: Dimension) -> tuple[float, float]:
    """A symmetric field that is allocated will be centred on its anchor, whatever is written."""
    if link.deviations is None or (link.is_symmetric and not link.fixed):
        return link.anchor, link.anchor
    return link.deviations
