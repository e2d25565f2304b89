"""The one step from an assembly to the plain links and chains that the allocator takes."""

from collections.abc import Mapping
from dataclasses import replace

from tolopt.resolve.assembly.closing import add_closed
from tolopt.resolve.assembly.counts import most_sizes
from tolopt.resolve.assembly.plain import Expanded, Plain, Role
from tolopt.resolve.assembly.rows import Side, Terms, one_side, spread_of, summed, warmed
from tolopt.resolve.features import AS_MADE, Factors, Features, stock_of
from tolopt.resolve.network import Dimension, Network, Promise, Requirement
from tolopt.resolve.risk_rules import has_bounded_law


def expanded(network: Network, counts: Mapping[str, int] | None = None) -> Expanded:
    """`counts` are the shims' numbers of sizes. Left out, each has as many as it may."""
    if (features := network.features) is None:
        return Expanded(network, network, {}, {}, {})
    counts, plain = most_sizes(network) if counts is None else dict(counts), Plain(network)
    for name, chain in network.chains.items():
        states = _states_of(chain, features)
        if closer := features.closers.get(name):
            add_closed(plain, chain, closer, states, counts.get(closer.link, 1))
        elif len(states) > 1 or not features.plays.keys().isdisjoint(chain.terms):
            _add_open(plain, chain, states)
    stock = {stock_of(name): features.shims[name].cost_per_size * n for name, n in counts.items()}
    extras = summed((1, network.problem.extra_costs), (1, stock))
    problem = network.problem.model_copy(update={"extra_costs": extras})
    result = Network(problem, plain.links, plain.chains, network.resolution, plain.estimates)
    return Expanded(result, network, dict(plain.rows), plain.closings, counts, plain.edges)


def as_plain(network: Network) -> Network:
    """It can be made if, and only if, the assembly can."""
    return expanded(network).network


def restated(found: Expanded, t: float | None) -> Expanded:
    """By the worst case, or with every worst-case chain statistical at this t.

    Each chain gets a promise, if only an empty one, so that its rows give its true risk.
    """
    empty = Promise(1.0, with_formula=True)
    others = {
        name: chain._replace(t=t and (chain.t or t), promise=chain.promise or empty)
        if chain.function is None
        else chain._replace(t=None, tolerance=None, min=None, max=None)
        for name, chain in found.stated.chains.items()
    }
    return expanded(replace(found.stated, chains=others), found.counts)


def _states_of(chain: Requirement, features: Features) -> dict[str, Factors]:
    """Only 20 °C, if no temperature changes any of its links."""
    is_warmed = any(
        not factors.keys().isdisjoint(chain.terms) for factors in features.states.values()
    )
    return features.states if is_warmed else {AS_MADE: {}}


def _add_open(plain: Plain, chain: Requirement, states: dict[str, Factors]) -> None:
    """In each state, the chain without its play and, if it has any, each side with it."""
    is_two_sided = chain.min is not None and chain.max is not None
    is_centred = is_two_sided and chain.aim in (None, "centre")
    middle = _midway(plain, chain, states) if is_centred else None
    idle = "none" if chain.aim in ("none", "surplus") else "within"
    aimed = "max" if chain.min is None or (is_two_sided and chain.aim == "max") else "min"
    for state, factors in states.items():
        is_made = state == AS_MADE
        row = warmed(chain, factors)._replace(cost_per_unit=0.0, loss=0.0)
        swing, price = plain.swing(row, factors), chain.cost_per_unit if is_made else 0.0
        main = row._replace(
            aim=idle if is_centred and (middle or not is_made) else chain.aim,
            cost_per_unit=0.0 if swing else price,
            loss=chain.loss if is_made else 0.0,
        )
        plain.add(chain, state, "both", main)
        if not swing:
            continue
        drawn = plain.swing(row, factors, as_drawn=True)
        for side in ("min", "max"):
            own = one_side(row, swing, side)._replace(
                aim=chain.aim if side == aimed and not is_centred else idle,
                cost_per_unit=price if side == "max" else 0.0,
                promise=chain.promise if drawn == swing else None,
            )
            plain.add(chain, state, side, own, widening=0.5 if is_two_sided else 1.0)
        if drawn != swing:
            _add_drawn_sides(plain, chain, state, row._replace(aim=idle), drawn)
        if chain.tolerance is not None:
            _add_spreads(plain, chain, state, row._replace(aim="none"), swing, drawn)
    if middle:
        plain.add(chain, AS_MADE, "midway", middle)


def _add_drawn_sides(
    plain: Plain, chain: Requirement, state: str, row: Requirement, drawn: Terms
) -> None:
    """Each side of a statistical chain, with the play that the scatter of its features gives.

    A promise on risk is kept with these. The formula takes the most play that the drawing allows,
    so it needs them only where a feature's scatter reaches past its field.
    """
    overshoots = any(_scatters_past_field(plain.links[name], row.t or 0.0) for name in drawn)
    if chain.promise is None and not overshoots:
        return
    promise = chain.promise and chain.promise._replace(with_formula=overshoots)
    widening = 1.0 if chain.min is None or chain.max is None else 0.5
    roles: dict[Side, Role] = {"min": "drawn min", "max": "drawn max"}
    for side, role in roles.items():
        own = one_side(row, drawn, side)._replace(promise=promise)
        plain.add(chain, state, role, own, widening=widening)


def _scatters_past_field(link: Dimension, t: float) -> bool:
    if link.edge or link.worst_case or has_bounded_law(link):
        return False
    return abs(link.skew) + link.drift + t * link.variance**0.5 > 1 + 1e-3


def _add_spreads(
    plain: Plain, chain: Requirement, state: str, row: Requirement, swing: Terms, drawn: Terms
) -> None:
    """The limit on the spread of a chain with play: by the formula, and by the true share."""
    if chain.uses_formula or chain.t is None:
        spread = spread_of(row, swing, plain.links, plain.edge)._replace(promise=None)
        plain.add(chain, state, "spread", spread, widening=1.0)
    if chain.t is not None and chain.promise is not None:
        promise = chain.promise._replace(with_formula=False)
        for side in ("min", "max"):
            spread = spread_of(row, drawn, plain.links, plain.edge, side)._replace(promise=promise)
            plain.add(chain, state, "drawn spread", spread, widening=1.0)


def _midway(plain: Plain, chain: Requirement, states: dict[str, Factors]) -> Requirement | None:
    """The chain halfway between its lowest and highest state: centring it centres them all."""
    links = [plain.links[name] for name in chain.terms]
    if chain.function or not any(link.free or link.nominal is None for link in links):
        return None
    sizes = {
        link.name: link.nominal or plain.estimates.get(link.nominal_leader, 0.0) for link in links
    }
    rows = [warmed(chain, factors).terms for factors in states.values()]
    values = [sum(xi * sizes[name] for name, xi in terms.items()) for terms in rows]
    if min(values) == max(values):
        return None
    terms = summed(*((0.5, rows[values.index(end(values))]) for end in (min, max)))
    return chain._replace(terms=terms, tolerance=None, cost_per_unit=0.0, loss=0.0)
