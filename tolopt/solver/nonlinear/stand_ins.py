"""Plain linear chains that stand in for others, for placing nominals and for explaining.

At given sizes, a stand-in has the true limits of a nonlinear chain, or those that a rule on risk
gives a statistical one.
"""

from collections.abc import Iterable, Mapping

import numpy as np

from tolopt.analysis.stackup import Stack
from tolopt.analysis.verdict import Verdict, recheck, verdict_on
from tolopt.resolve.bands import frozen, read_at
from tolopt.resolve.functions import curved_names, evaluate
from tolopt.resolve.links import placed
from tolopt.resolve.network import Dimension, Network, Requirement, Sizes
from tolopt.resolve.tangents import centre_of
from tolopt.schema.equations import Node
from tolopt.solver.allocation import tightest_sizes
from tolopt.solver.model.menus import without_widths
from tolopt.util.budget import Clock, OutOfTime

_MOST_TURNS = 8


def at_rest(network: Network, clock: Clock) -> tuple[Network, Sizes]:
    """Every link at its tightest, with the nominals placed as well as they can be.

    The network that comes with them has its stand-ins and tables made for these sizes. They may
    break limits; a nominal that keeps crossing a band's edge has the widths of the other side.
    """
    linear, sizes = frozen(network), Sizes()
    for _ in range(_MOST_TURNS):
        before, sizes = sizes, tightest_sizes(linear, clock)
        read, last = read_at(network, sizes), linear
        linear = frozen(with_stand_ins(verdict_on(read, sizes)))
        same_tables = all(_reads_alike(link, last.links[name]) for name, link in read.links.items())
        is_settled = sizes == before or (same_tables and linear.chains == last.chains)
        if is_settled or without_widths(linear):
            break
    return linear, sizes


def holding(verdict: Verdict, widths: Mapping[str, float]) -> Network:
    """With every tolerance fixed: at these widths by leader, and otherwise as in the verdict."""
    links = []
    for name, link in verdict.network.links.items():
        width, field = verdict.widths[name], verdict.sizes[name][1:3]
        if link.leader in widths:
            width = widths[link.leader]
            field = placed(width, link.above, link.anchor)
        links.append(
            link._replace(fixed=True, offers=(), tables=None, written=width, deviations=field)
        )
    return verdict.network.with_links(*links)


def placed_anew(
    network: Network, verdict: Verdict, widths: Mapping[str, float], clock: Clock
) -> Verdict | None:
    """The answer with these widths and its nominals placed again, if it holds and is no dearer."""
    try:
        moved = at_rest(holding(verdict, widths), clock)[1]
    except OutOfTime:
        return None
    sizes = {name: size._replace(offer=verdict.sizes[name].offer) for name, size in moved.items()}
    other = recheck(network, sizes)
    is_dearer = other is None or other.cost > verdict.cost + 1e-9 * abs(verdict.cost)
    return None if other is None or is_dearer or other.broken else other


def _reads_alike(one: Dimension, other: Dimension) -> bool:
    return (one.offers, one.widths, one.written) == (other.offers, other.widths, other.written)


def with_stand_ins(verdict: Verdict) -> Network:
    """At the verdict's sizes, each stand-in has just the true limits of its chain."""
    network, chains = verdict.network, []
    for name, chain in network.chains.items():
        if chain.function is None or not chain.exact or not verdict.true[name].has_value:
            continue
        truth = verdict.true[name]
        terms = chain.terms | _secants(chain, chain.function, verdict.sizes)
        bare = chain._replace(terms=terms, constant=0.0, min=0.0, exact=False)
        closing = Stack(network.with_chains(bare).only([name])).of(verdict.sizes)
        chains.append(
            chain._replace(
                terms=terms,
                constant=(truth.least.value + truth.most.value) / 2 - float(closing.centre[0]),
                extra_spread=truth.spread - float(closing.spread[0]),
            )
        )
    return with_risk_stand_ins(network.with_chains(*chains), verdict.risks.stand_ins().values())


def with_risk_stand_ins(network: Network, stand_ins: Iterable[Requirement]) -> Network:
    """The network with these in place of its chains of the same names.

    A price on a chain goes by the formula whatever its rule is, so it gets a chain of its own.
    """
    chains = []
    for stand_in in stand_ins:
        stated = network.chains[stand_in.name]
        if stated.cost_per_unit and (stand_in.t, stand_in.scatter) != (stated.t, stated.scatter):
            unlimited = stated._replace(min=None, max=None, tolerance=None, loss=0.0)
            chains.append(unlimited._replace(name=f"{stated.name}\0price", promise=None))
            stand_in = stand_in._replace(cost_per_unit=0.0)
        chains.append(stand_in)
    return network.with_chains(*chains) if chains else network


def _secants(chain: Requirement, function: Node, sizes: Sizes) -> dict[str, float]:
    """The function's range across each field, per unit of width. A flat spot does not hide it."""
    centres, secants = {name: centre_of(sizes[name]) for name in chain.terms}, {}
    for name in curved_names(function):
        width = sizes[name].upper - sizes[name].lower
        if width > 1e-6 * abs(centres[name]):
            field = centres[name] + width * np.linspace(-0.5, 0.5, 9)
            across = evaluate(function, centres | {name: field})
            if np.isfinite(across).all():
                secants[name] = float(np.copysign(np.ptp(across) / width, across[-1] - across[0]))
    return secants
