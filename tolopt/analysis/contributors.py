"""Find each link's share in a chain: of its spread, or of what moves it towards its only limit."""

from collections.abc import Mapping

import numpy as np

from tolopt.analysis.extremes import compute_scatter
from tolopt.analysis.stackup import Stack
from tolopt.analysis.true_limits import NonlinearVerdict
from tolopt.resolve.network import Network, ResolvedLink, Sizes
from tolopt.util.matrix import Floats

# If a link's two effects on a limit cancel to within this share, what is left is float error.
_CANCELLED = 1e-9


def compute_contributions(
    network: Network, stack: Stack, sizes: Sizes, true: Mapping[str, NonlinearVerdict]
) -> Floats:
    """Return the share of each of the stack's terms in its chain.

    A chain's shares add up to 1, unless no link has any. In a chain with one limit, a link counts
    by how far it moves the chain towards that limit. A field grows away from its anchor, so the
    tolerance of a hole (+T/0) has no share in a lower limit. `true` holds the nonlinear chains.
    """
    closing = stack.of(sizes)
    one_sided = np.isnan(stack.tolerance) & (np.isnan(stack.min) != np.isnan(stack.max))
    side = np.where(one_sided, np.where(np.isnan(stack.min), 1.0, -1.0), 0.0)
    amounts = closing.shares * closing.spread[stack.chain] / 2
    if one_sided.any():
        links = network.links.values()
        widths = np.array([sizes[link.name].upper - sizes[link.name].lower for link in links])
        offset = stack.skew - np.array([_locate_anchor(link) for link in links])[stack.link]
        moved = amounts + side[stack.chain] * stack.xi * offset * widths[stack.link] / 2
        amounts = np.where(moved > _CANCELLED * amounts, moved, 0.0)
    for index, name in enumerate(network.chains):
        if name in true and true[name].chain.exact and true[name].has_value:
            moved = _measure_by_function(true[name], side[index])
            if moved.any():
                amounts[stack.chain == index] = moved
    totals = stack.total(amounts)[stack.chain]
    return np.divide(amounts, totals, out=np.zeros(len(amounts)), where=totals > 0)


def _locate_anchor(link: ResolvedLink) -> float:
    """Return the point that the link's field would shrink to, in half widths from its centre."""
    return 0.0 if link.free else 1 - 2 * link.above


def _measure_by_function(truth: NonlinearVerdict, side: float) -> Floats:
    """Return how far each link moves a nonlinear chain, by its true function.

    `side` is 1 if the chain has only a `max`, −1 if it has only a `min`, and otherwise 0.
    """
    links = [truth.network.links[name] for name in truth.chain.terms]
    if side:
        extreme = truth.most if side > 0 else truth.least
        return truth.moved_by(extreme, {link.name: _locate_anchor(link) for link in links}).clip(0)
    means = {link.name: compute_scatter(link, truth.chain.t)[0] for link in links}
    return (truth.moved_by(truth.least, means) + truth.moved_by(truth.most, means)).clip(0)
