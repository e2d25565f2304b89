"""Linearise nonlinear chains at the centres of their links' tolerance fields."""

import math
from collections.abc import Mapping

from tolopt.resolve.functions import differentiate, find_undefined_operation
from tolopt.resolve.network import Network, ResolvedLink, Size, Sizes
from tolopt.schema.equations import Node
from tolopt.util import limits
from tolopt.util.errors import Faults


def compute_tangent(function: Node, point: Mapping[str, float]) -> tuple[float, dict[str, float]]:
    """Linearise a function at a point, and return the constant and each link's coefficient.

    A link with no finite slope at the point gets the coefficient 0.
    """
    value, by_link = differentiate(function, point)
    terms = {
        name: float(slope) if abs(slope) < limits.LARGEST_NUMBER else 0.0
        for name, slope in by_link.items()
    }
    at_point = math.fsum(slope * point[name] for name, slope in terms.items())
    return (float(value) if math.isfinite(value) else 0.0) - at_point, terms


def compute_field_centre(size: Size) -> float:
    """Return the middle of a size's tolerance field. An unknown nominal counts as 0."""
    return (size.nominal or 0.0) + (size.upper + size.lower) / 2


def linearise_at_centres(network: Network, sizes: Sizes) -> Network:
    """Return the network with each nonlinear chain linearised at the centres of these sizes.

    If it has no nonlinear chain, the very same object is returned.
    """
    chains = []
    for chain in network.chains.values():
        if chain.function is not None:
            centres = {name: compute_field_centre(sizes[name]) for name in chain.terms}
            constant, terms = compute_tangent(chain.function, centres)
            chains.append(chain._replace(constant=constant, terms=terms, extra_spread=0.0))
    return network.with_chains(*chains) if chains else network


def linearise_as_drawn(network: Network) -> Network:
    """Return the network with each nonlinear chain linearised at the written fields.

    Raise an `InputError` if an equation has no value at their centres.
    """
    curved = {name: chain.function for name, chain in network.chains.items() if chain.function}
    if not curved:
        return network
    sizes = {
        name: Size(link.nominal, *_get_expected_deviations(link), None)
        for name, link in network.links.items()
    }
    faults, centres = Faults(), {name: compute_field_centre(size) for name, size in sizes.items()}
    for name, function in curved.items():
        if undefined := find_undefined_operation(function, centres):
            faults.add(
                f"the equation has no value at the centres of the fields: it takes {undefined}. "
                "Check the sizes, and whether angles are in degrees (sind) or radians (sin).",
                "chains",
                name,
            )
    faults.raise_any()
    return linearise_at_centres(network, sizes)


def _get_expected_deviations(link: ResolvedLink) -> tuple[float, float]:
    """Return deviations whose middle is the best guess at where the link's field will lie.

    A symmetric field that is allocated will be centred on its anchor, whatever is written.
    """
    if link.deviations is None or (link.is_symmetric and not link.fixed):
        return link.anchor, link.anchor
    return link.deviations
