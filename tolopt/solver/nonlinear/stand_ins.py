"""Stand-ins: plain linear chains used in place of harder ones, to place nominals and to explain.

At given sizes, a stand-in has the true limits of a nonlinear chain, or those that a rule on risk
gives a statistical one. Away from those sizes it is only an approximation.
"""

from collections.abc import Iterable, Mapping

import numpy as np

from tolopt.analysis.stackup import Stack
from tolopt.analysis.verdict import Verdict, judge_sizes, recheck
from tolopt.resolve.bands import freeze_tables, read_tables_at
from tolopt.resolve.functions import evaluate, list_nonlinear_names
from tolopt.resolve.links import place_field
from tolopt.resolve.network import Network, ResolvedChain, ResolvedLink, Sizes
from tolopt.resolve.tangents import compute_field_centre
from tolopt.schema.equations import Node
from tolopt.solver.allocation import find_tightest_sizes
from tolopt.solver.model.menus import list_links_without_widths
from tolopt.util.budget import Clock, OutOfTime

_MOST_TURNS = 8
_SAME_COST = 1e-9  # a relative difference in cost that is only float error
_NARROWEST_FIELD = 1e-6  # of the size: across less, a secant would be mostly float error


def place_at_tightest(network: Network, clock: Clock) -> tuple[Network, Sizes]:
    """Put every link at its tightest, and place the nominals as well as they can be.

    Stand-ins and table readings depend on the nominals, and the nominals on them, so this is a
    fixed-point iteration. Returns a network whose stand-ins and tables are made for the final
    sizes, and those sizes. They may break limits, and a nominal that keeps crossing a band's edge
    has the widths of the other side.
    """
    linear, sizes = freeze_tables(network), Sizes()
    for _ in range(_MOST_TURNS):
        previous, previous_sizes = linear, sizes
        sizes = find_tightest_sizes(linear, clock)
        reread = read_tables_at(network, sizes)
        linear = freeze_tables(substitute_stand_ins(judge_sizes(reread, sizes)))
        same_tables = all(
            _has_same_reading(link, previous.links[name]) for name, link in reread.links.items()
        )
        is_settled = sizes == previous_sizes or (same_tables and linear.chains == previous.chains)
        if is_settled or list_links_without_widths(linear):
            break
    return linear, sizes


def _fix_tolerances(verdict: Verdict, widths: Mapping[str, float]) -> Network:
    """Return the verdict's network with every tolerance fixed.

    `widths` gives new tolerances by the name of the leading link. The rest stay as in the verdict.
    """
    links = []
    for name, link in verdict.network.links.items():
        width, field = verdict.widths[name], verdict.sizes[name][1:3]
        if link.leader in widths:
            width = widths[link.leader]
            field = place_field(width, link.above, link.anchor)
        links.append(
            link._replace(fixed=True, offers=(), tables=None, written=width, deviations=field)
        )
    return verdict.network.with_links(*links)


def reposition_nominals(
    network: Network, verdict: Verdict, widths: Mapping[str, float], clock: Clock
) -> Verdict | None:
    """Give an answer these widths, place its nominals again, and return the new verdict.

    `widths` is keyed by leading link, and the other links keep their tolerances. Returns None if
    the result does not hold or costs more, or if the time runs out.
    """
    try:
        moved = place_at_tightest(_fix_tolerances(verdict, widths), clock)[1]
    except OutOfTime:
        return None
    sizes = {name: size._replace(offer=verdict.sizes[name].offer) for name, size in moved.items()}
    rechecked = recheck(network, sizes)
    if rechecked is None or rechecked.broken:
        return None
    is_dearer = rechecked.cost > verdict.cost + _SAME_COST * abs(verdict.cost)
    return None if is_dearer else rechecked


def _has_same_reading(one: ResolvedLink, other: ResolvedLink) -> bool:
    """Return whether the standard tables gave two versions of a link the same offers and widths."""
    return (one.offers, one.widths, one.written) == (other.offers, other.widths, other.written)


def substitute_stand_ins(verdict: Verdict) -> Network:
    """Return the verdict's network with stand-ins for its nonlinear chains and its rules on risk.

    A nonlinear chain gets secant slopes, and a constant and an extra spread that give it just its
    true limits at the verdict's sizes. One that has no value there is left as it is.
    """
    network, chains = verdict.network, []
    for name, chain in network.chains.items():
        if chain.function is None or not chain.exact or not verdict.true[name].has_value:
            continue
        truth = verdict.true[name]
        terms = chain.terms | _compute_secant_slopes(chain, chain.function, verdict.sizes)
        bare = chain._replace(terms=terms, constant=0.0, min=0.0, exact=False)
        closing = Stack(network.with_chains(bare).only([name])).of(verdict.sizes)
        chains.append(
            chain._replace(
                terms=terms,
                constant=(truth.least.value + truth.most.value) / 2 - float(closing.centre[0]),
                extra_spread=truth.spread - float(closing.spread[0]),
            )
        )
    return substitute_risk_stand_ins(
        network.with_chains(*chains), verdict.risks.stand_ins().values()
    )


def substitute_risk_stand_ins(network: Network, stand_ins: Iterable[ResolvedChain]) -> Network:
    """Return the network with these stand-ins in place of its chains of the same names.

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


def _compute_secant_slopes(chain: ResolvedChain, function: Node, sizes: Sizes) -> dict[str, float]:
    """Return the function's range across each link's field, per unit of width and with a sign.

    Unlike the slope at the centre, this does not vanish on a flat spot. A link is left out if its
    field is too narrow, or the function is undefined somewhere in it.
    """
    centres, secants = {name: compute_field_centre(sizes[name]) for name in chain.terms}, {}
    for name in list_nonlinear_names(function):
        width = sizes[name].upper - sizes[name].lower
        if width > _NARROWEST_FIELD * abs(centres[name]):
            field = centres[name] + width * np.linspace(-0.5, 0.5, 9)
            across = evaluate(function, centres | {name: field})
            if np.isfinite(across).all():
                secants[name] = float(np.copysign(np.ptp(across) / width, across[-1] - across[0]))
    return secants
