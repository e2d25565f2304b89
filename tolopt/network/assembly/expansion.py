"""The one step from an assembly to the plain links and chains that the allocator takes."""

from collections.abc import Mapping
from dataclasses import replace

from tolopt.network.assembly.closing import add_closed
from tolopt.network.assembly.counts import most_sizes
from tolopt.network.assembly.plain import Expanded, Plain
from tolopt.network.assembly.rows import one_side, spread_of, summed, warmed
from tolopt.network.features import AS_MADE, Factors, Features, stock_of
from tolopt.network.model import Network, Requirement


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
    """By the worst case, or with every worst-case chain statistical at this t."""
    chains = found.stated.chains.items()
    others = {name: chain._replace(t=t and (chain.t or t)) for name, chain in chains}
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
        for side in ("min", "max") if swing else ():
            own = one_side(row, swing, side)._replace(
                aim=chain.aim if side == aimed and not is_centred else idle,
                cost_per_unit=price if side == "max" else 0.0,
            )
            plain.add(chain, state, side, own, widening=0.5 if is_two_sided else 1.0)
        if swing and chain.tolerance is not None:
            spread = spread_of(row, swing, plain.links, plain.edge)._replace(aim="none")
            plain.add(chain, state, "spread", spread, widening=1.0)
    if middle:
        plain.add(chain, AS_MADE, "midway", middle)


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
