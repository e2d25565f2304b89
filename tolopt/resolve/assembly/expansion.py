"""Expand an assembly into the plain links and chains that the solver takes.

A chain is repeated for each temperature state. If it has play, each of its two limits also gets a
row of its own. Chains that a shim or a fitted link closes are left to `closing`.
"""

from collections.abc import Mapping
from dataclasses import replace

from tolopt.resolve.assembly.closing import add_closed_chain
from tolopt.resolve.assembly.counts import count_most_shim_sizes
from tolopt.resolve.assembly.plain import ExpandedAssembly, NetworkBuilder, Role
from tolopt.resolve.assembly.rows import (
    Side,
    Terms,
    apply_temperature,
    build_side_row,
    build_spread_row,
    sum_weighted_terms,
)
from tolopt.resolve.features import AS_MADE, Factors, Features, name_set_cost
from tolopt.resolve.network import Network, Promise, ResolvedChain, ResolvedLink
from tolopt.resolve.risk_rules import has_bounded_law

# A normal link at t = 3 just fills its field. Passing it by less than this share is neglected.
_NEGLIGIBLE_OVERSHOOT = 1e-3


def expand_assembly(network: Network, counts: Mapping[str, int] | None = None) -> ExpandedAssembly:
    """Expand an assembly into plain links and chains. A plain network is left as it is.

    `counts` gives each shim's number of sizes. By default, each has as many as it may.
    """
    features = network.features
    if features is None:
        return ExpandedAssembly(network=network, stated=network, rows={}, closings={}, counts={})
    counts = count_most_shim_sizes(network) if counts is None else dict(counts)
    builder = NetworkBuilder(network)
    for name, chain in network.chains.items():
        states = _find_states(chain, features)
        if closer := features.closers.get(name):
            add_closed_chain(builder, chain, closer, states, count=counts.get(closer.link, 1))
        elif len(states) > 1 or not features.plays.keys().isdisjoint(chain.terms):
            _add_open_chain(builder, chain, states)
    set_costs = {
        name_set_cost(name): features.shims[name].cost_per_size * count
        for name, count in counts.items()
    }
    extra_costs = sum_weighted_terms((1, network.problem.extra_costs), (1, set_costs))
    plain = Network(
        problem=network.problem.model_copy(update={"extra_costs": extra_costs}),
        links=builder.links,
        chains=builder.chains,
        resolution=network.resolution,
        estimates=builder.estimates,
    )
    return ExpandedAssembly(
        network=plain,
        stated=network,
        rows=dict(builder.rows),
        closings=builder.closings,
        counts=counts,
        edges=builder.edges,
    )


def expand_to_plain_network(network: Network) -> Network:
    """Return a plain network that can be made if, and only if, the assembly can."""
    return expand_assembly(network).network


def expand_by_method(expansion: ExpandedAssembly, t: float | None) -> ExpandedAssembly:
    """Expand the same assembly again, with its linear chains added by another method.

    With no `t`, all are added in the worst case. Otherwise each worst-case chain becomes
    statistical at this t. Each gets a promise, if only one that allows every part to fail, so that
    its rows give its true share of rejects. Nonlinear chains lose their limits.
    """
    empty_promise = Promise(share=1.0, with_formula=True)
    chains = {}
    for name, chain in expansion.stated.chains.items():
        if chain.function is None:
            promise = chain.promise or empty_promise
            chains[name] = chain._replace(t=t and (chain.t or t), promise=promise)
        else:
            chains[name] = chain._replace(t=None, tolerance=None, min=None, max=None)
    return expand_assembly(replace(expansion.stated, chains=chains), expansion.counts)


def _find_states(chain: ResolvedChain, features: Features) -> dict[str, Factors]:
    """Return the states to judge a chain in: only 20 °C if no temperature changes its links."""
    is_warmed = any(
        not factors.keys().isdisjoint(chain.terms) for factors in features.states.values()
    )
    return features.states if is_warmed else {AS_MADE: {}}


def _add_open_chain(
    builder: NetworkBuilder, chain: ResolvedChain, states: dict[str, Factors]
) -> None:
    """Add the rows of a chain that no shim or fitted link closes.

    Each state gets the chain without its play and, if there is play, a row for each limit with it.
    The chain's cost is counted only at 20 °C.
    """
    is_two_sided = chain.min is not None and chain.max is not None
    is_centred = is_two_sided and chain.aim in (None, "centre")
    midway = _build_midway_row(builder, chain, states) if is_centred else None
    # For the rows that must hold, but must not pull the solved nominals towards a target.
    idle_aim = "none" if chain.aim in ("none", "surplus") else "within"
    aimed_side = "max" if chain.min is None or (is_two_sided and chain.aim == "max") else "min"
    for state, factors in states.items():
        is_as_made = state == AS_MADE
        row = apply_temperature(chain, factors)._replace(cost_per_unit=0.0, loss=0.0)
        swing = builder.build_swing(row, factors)
        price = chain.cost_per_unit if is_as_made else 0.0
        main = row._replace(
            aim=idle_aim if is_centred and (midway or not is_as_made) else chain.aim,
            cost_per_unit=0.0 if swing else price,
            loss=chain.loss if is_as_made else 0.0,
        )
        builder.add_row(chain, state, "both", main)
        if not swing:
            continue
        drawn_swing = builder.build_swing(row, factors, as_drawn=True)
        for side in ("min", "max"):
            side_row = build_side_row(row, swing, side)._replace(
                aim=chain.aim if side == aimed_side and not is_centred else idle_aim,
                cost_per_unit=price if side == "max" else 0.0,
                promise=chain.promise if drawn_swing == swing else None,
            )
            builder.add_row(chain, state, side, side_row, widening=0.5 if is_two_sided else 1.0)
        if drawn_swing != swing:
            _add_drawn_sides(builder, chain, state, row._replace(aim=idle_aim), drawn_swing)
        if chain.tolerance is not None:
            _add_spreads(builder, chain, state, row._replace(aim="none"), swing, drawn_swing)
    if midway:
        builder.add_row(chain, AS_MADE, "midway", midway)


def _add_drawn_sides(
    builder: NetworkBuilder, chain: ResolvedChain, state: str, row: ResolvedChain, drawn: Terms
) -> None:
    """Add a row for each limit of a statistical chain, with the play that actual sizes give.

    A promise on risk is kept with these rows. The formula takes the most play that the drawing
    allows, so it needs them only where a feature's scatter reaches past its field.
    """
    overshoots = any(_can_scatter_past_field(builder.links[name], row.t or 0.0) for name in drawn)
    if chain.promise is None and not overshoots:
        return
    promise = chain.promise and chain.promise._replace(with_formula=overshoots)
    widening = 1.0 if chain.min is None or chain.max is None else 0.5
    roles: dict[Side, Role] = {"min": "drawn min", "max": "drawn max"}
    for side, role in roles.items():
        side_row = build_side_row(row, drawn, side)._replace(promise=promise)
        builder.add_row(chain, state, role, side_row, widening=widening)


def _can_scatter_past_field(link: ResolvedLink, t: float) -> bool:
    """Return whether the link's mean ± t standard deviations reaches outside its field."""
    if link.edge or link.worst_case or has_bounded_law(link):
        return False
    return abs(link.skew) + link.drift + t * link.variance**0.5 > 1 + _NEGLIGIBLE_OVERSHOOT


def _add_spreads(
    builder: NetworkBuilder,
    chain: ResolvedChain,
    state: str,
    row: ResolvedChain,
    swing: Terms,
    drawn: Terms,
) -> None:
    """Add the rows that limit the spread of a chain with play, by formula and by true share."""
    if chain.uses_formula or chain.t is None:
        spread = build_spread_row(row, swing, builder.links, builder.add_edge)._replace(
            promise=None
        )
        builder.add_row(chain, state, "spread", spread, widening=1.0)
    if chain.t is not None and chain.promise is not None:
        promise = chain.promise._replace(with_formula=False)
        for side in ("min", "max"):
            spread = build_spread_row(row, drawn, builder.links, builder.add_edge, side)._replace(
                promise=promise
            )
            builder.add_row(chain, state, "drawn spread", spread, widening=1.0)


def _build_midway_row(
    builder: NetworkBuilder, chain: ResolvedChain, states: dict[str, Factors]
) -> ResolvedChain | None:
    """Return the chain halfway between its lowest and highest state. Centring it centres them all.

    Return None if the chain is nonlinear, has nothing to move, or is the same in every state.
    """
    links = [builder.links[name] for name in chain.terms]
    if chain.function or not any(link.free or link.nominal is None for link in links):
        return None
    sizes = {
        link.name: link.nominal or builder.estimates.get(link.nominal_leader, 0.0) for link in links
    }
    rows = [apply_temperature(chain, factors).terms for factors in states.values()]
    values = [sum(xi * sizes[name] for name, xi in terms.items()) for terms in rows]
    if min(values) == max(values):
        return None
    lowest, highest = rows[values.index(min(values))], rows[values.index(max(values))]
    terms = sum_weighted_terms((0.5, lowest), (0.5, highest))
    return chain._replace(terms=terms, tolerance=None, cost_per_unit=0.0, loss=0.0)
