"""Each link's share in a chain: of its spread, or of what moves its only limit."""

from collections.abc import Mapping

import numpy as np

from tolopt.analysis.extremes import scatter_of
from tolopt.analysis.stackup import Stack
from tolopt.analysis.true_limits import Truth
from tolopt.resolve.network import Dimension, Network, Sizes
from tolopt.util.matrix import Floats


def contributions(
    network: Network, stack: Stack, sizes: Sizes, true: Mapping[str, Truth]
) -> Floats:
    """For each of the stack's terms. A chain's shares add up to 1, unless no link has any.

    A field grows away from its anchor, so the width of a hole (+T/0) cannot move its lower limit.
    """
    closing = stack.of(sizes)
    one_sided = np.isnan(stack.tolerance) & (np.isnan(stack.min) != np.isnan(stack.max))
    side = np.where(one_sided, np.where(np.isnan(stack.min), 1.0, -1.0), 0.0)
    parts = closing.shares * closing.spread[stack.chain] / 2
    if one_sided.any():
        links = network.links.values()
        widths = np.array([sizes[link.name].upper - sizes[link.name].lower for link in links])
        drift = stack.skew - np.array([_anchor(link) for link in links])[stack.link]
        moved = parts + side[stack.chain] * stack.xi * drift * widths[stack.link] / 2
        parts = np.where(moved > 1e-9 * parts, moved, 0.0)
    for index, name in enumerate(network.chains) if true else ():
        if name in true and true[name].chain.exact and true[name].has_value:
            moved = _by_the_function(true[name], side[index])
            if moved.any():
                parts[stack.chain == index] = moved
    totals = stack.total(parts)[stack.chain]
    return np.divide(parts, totals, out=np.zeros(len(parts)), where=totals > 0)


def _anchor(link: Dimension) -> float:
    """Where the field would shrink to, in half widths from its centre."""
    return 0.0 if link.free else 1 - 2 * link.above


def _by_the_function(truth: Truth, side: float) -> Floats:
    links = [truth.network.links[name] for name in truth.chain.terms]
    if side:
        extreme = truth.most if side > 0 else truth.least
        return truth.moved_by(extreme, {link.name: _anchor(link) for link in links}).clip(0)
    means = {link.name: scatter_of(link, truth.chain.t)[0] for link in links}
    return (truth.moved_by(truth.least, means) + truth.moved_by(truth.most, means)).clip(0)
