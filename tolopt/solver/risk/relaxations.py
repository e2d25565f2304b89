"""Chains that every valid answer meets, in place of those under a rule on risk.

The cheapest answer to these relaxed chains is a true lower bound on the cost. A cut is one more
such chain, made to exclude some sizes that were tried and found to break the rule.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

from tolopt.analysis.risk.circles import VectorSum
from tolopt.analysis.risk.judge import RiskJudge
from tolopt.analysis.risk.stand_ins import reduce_to_formula
from tolopt.analysis.risk.sums import compute_normal_score
from tolopt.analysis.risk.ways import Way, build_vector_sum
from tolopt.resolve.assembly.rows import sum_weighted_terms
from tolopt.resolve.network import Network, ResolvedChain, Scatter, make_plain_chain
from tolopt.resolve.radial import compute_radial_variance
from tolopt.resolve.risk_rules import (
    compute_scatter_factors,
    has_bounded_law,
    is_normal,
    is_symmetric,
    list_random_links,
)

# Two limits exclude each other if their coefficients differ by no more than this share, as those
# of two temperatures do. A part with play can fail at both.
_SAME_TERMS = 0.05
_HALVINGS = 36
_BLUR_ALLOWED = 0.99  # the length of a sum of bounded offsets is worked out a little too long
_NO_SCATTER = 1e-3  # a t that leaves little but the mean and the drifts


def is_always_worst_case(network: Network, chain: ResolvedChain) -> bool:
    """Whether a bounded chain's formula lies beyond its worst case at every tolerance."""
    return (
        sum(factor**-2 for factor in compute_scatter_factors(network, chain).values()) <= 1 + 1e-12
    )


def relax_promise(network: Network, chain: ResolvedChain) -> ResolvedChain:
    """The chain as far as its promise surely limits it, before any cut."""
    if chain.promise is None or chain.uses_formula:
        return reduce_to_formula(chain)
    if is_normal(network, chain) and chain.radial:
        return reduce_to_formula(chain)
    if is_normal(network, chain):  # one limit may take the whole risk
        return reduce_to_formula(chain)._replace(t=chain.inflation * _score(chain.promise.share))
    return _drop_scatter(network, chain)


def _drop_scatter(network: Network, chain: ResolvedChain) -> ResolvedChain:
    """Only the chain's mean and its drifts must lie within its limits."""
    if chain.function is not None:
        return reduce_to_formula(chain)._replace(t=_NO_SCATTER)
    scatter = {
        link.name: Scatter(0.0, 0.0 if chain.radial else chain.terms[link.name] * link.skew)
        for link in list_random_links(network, chain)
    }
    return reduce_to_formula(chain)._replace(scatter=scatter)


def relax_bounded(network: Network, chain: ResolvedChain) -> ResolvedChain:
    """A chain that holds whenever the formula or the worst case does.

    Under the root, no link may count for more than its whole field.
    """
    factors, t = compute_scatter_factors(network, chain), chain.t or 1.0
    if not chain.uses_formula:
        return _drop_scatter(network, chain)
    if chain.function is not None:
        return reduce_to_formula(chain)._replace(t=t / max(factors.values()))
    scatter = {
        name: Scatter((min(factor, 1.0) * chain.terms[name] / t) ** 2, 0.0)
        for name, factor in factors.items()
    }
    return reduce_to_formula(chain)._replace(scatter=scatter)


def generate_bounded_cuts(judge: RiskJudge, chain: ResolvedChain) -> Iterator[ResolvedChain]:
    """The formula's tangent at these sizes, with no link counting for more than its field.

    Where many links share a chain none does, so this shows that the worst case gains nothing.
    """
    if chain.function is not None or not chain.uses_formula:
        return
    factors, sizes = compute_scatter_factors(judge.network, chain), judge.sizes
    spreads = {
        name: factor * abs(chain.terms[name]) * (sizes[name].upper - sizes[name].lower)
        for name, factor in factors.items()
    }
    if not (root := math.hypot(*spreads.values())):
        return
    slopes = {
        name: min(factor * spreads[name] / root, 1.0) * abs(chain.terms[name])
        for name, factor in factors.items()
    }
    for side in _list_limited_sides(chain):
        yield _cut(judge.network, [(1.0, chain, side)], slopes=slopes)
    if chain.tolerance is not None:
        yield _make_spread_cut(judge.network, chain, drift_weight=1.0, slopes=slopes)


def generate_promise_cuts(judge: RiskJudge, names: Sequence[str]) -> Iterator[ResolvedChain]:
    """Cuts for the chains that state one promise, made at the judge's sizes."""
    network = judge.network
    chains = [network.chains[name] for name in names]
    if any(chain.function is not None for chain in chains):
        return  # its coefficients hold only at these sizes
    if all(_is_settled(network, chain) for chain in chains):
        yield from (_make_cut(chain) for chain in judge.stand_ins(only=names).values())
        return
    if chains[0].radial:
        yield from _generate_radial_cuts(judge, chains[0])
        return
    for chain in chains:
        yield from _generate_one_sided_cuts(judge, chain)
        if chain.tolerance is not None:
            yield from _generate_two_sided_cuts(judge, names, chain, None)
    if pair := _find_governing_pair(judge, names):
        yield from _generate_two_sided_cuts(judge, names, *pair)


def _is_settled(network: Network, chain: ResolvedChain) -> bool:
    """Whether nothing that the allocator chooses can change the chain's share of rejects."""
    links = [network.links[name] for name, xi in chain.terms.items() if xi]
    can_move = any(link.free or link.nominal is None for link in links)
    return _has_fixed_widths(network, chain) and (
        chain.radial or not (can_move and chain.has_limits)
    )


def _has_fixed_widths(network: Network, chain: ResolvedChain) -> bool:
    leaders = (network.links[network.links[name].leader] for name, xi in chain.terms.items() if xi)
    return all(link.fixed and link.tables is None for link in leaders)


def _generate_radial_cuts(judge: RiskJudge, chain: ResolvedChain) -> Iterator[ResolvedChain]:
    """A limit on the σ of the normal offsets in a radial chain, and on each bounded one alone.

    Any other offset only makes a normal sum longer (Anderson, 1955). If the bounded offsets are
    fixed and fit the circle, the share beyond it grows with σ, so the limit is exact.
    """
    assert chain.promise is not None
    network, links = judge.network, list(list_random_links(judge.network, chain))
    bounded = [link for link in links if has_bounded_law(link)]
    radius, share = chain.allowed_spread / 2, chain.promise.share
    offsets = build_vector_sum(network, judge.sizes, chain)
    has_linear_part = bool(judge.closing.linear[judge.place[chain.name]])
    is_exact = all(link.fixed and link.tables is None for link in bounded) and not has_linear_part
    beside = offsets.bounded if is_exact and replace(offsets, sigma=0).greatest <= radius else ()
    low, high = 0.0, radius
    for _ in range(_HALVINGS):
        sigma = (low + high) / 2
        is_too_long = VectorSum(sigma, beside).share_beyond(radius) > share
        low, high = (low, sigma) if is_too_long else (sigma, high)
    variances = {
        link.name: compute_radial_variance(link) * chain.terms[link.name] ** 2
        for link in links
        if link not in bounded
    }
    if variances:
        yield _make_spread_cut(
            network, chain, 0.0, root=(chain.inflation * radius / high, variances)
        )
    # Whatever the rest adds, at least half of the directions do not shorten an offset.
    for link in bounded:
        length = VectorSum(0.0, ((link.distribution, 1.0),)).length_at(min(2 * share, 0.99))
        slope = _BLUR_ALLOWED * length * abs(chain.terms[link.name])
        yield _make_spread_cut(network, chain, 0.0, slopes={link.name: slope})


def _generate_one_sided_cuts(judge: RiskJudge, chain: ResolvedChain) -> Iterator[ResolvedChain]:
    """No single limit may reject more than the whole promised share."""
    assert chain.promise is not None
    if is_normal(judge.network, chain):
        return  # `relax_promise` has stated this exactly
    for way in judge.ways(chain.name):
        if (slopes := _compute_sure_slopes(judge, chain, way, chain.promise.share)) is None:
            continue
        if way.side in _list_limited_sides(chain):
            yield _cut(judge.network, [(1.0, chain, way.side)], slopes=slopes)
        if chain.tolerance is not None:
            yield _make_spread_cut(judge.network, chain, drift_weight=1.0, slopes=slopes)


def _compute_sure_slopes(
    judge: RiskJudge, chain: ResolvedChain, way: Way, share: float
) -> dict[str, float] | None:
    """A sum of multiples of the half widths that at least this share of parts exceed, always.

    For symmetric laws, the value that the share exceeds is a convex function of the tolerances
    (the floating body of Meyer and Reisner, 1991), so its tangent will do. For any other law here,
    more than 1/e of the parts in a tail lie beyond that tail's mean (Grünbaum, 1960). So the mean
    of a tail of e times the share will do, which is a little less.
    """
    network, links = judge.network, list(list_random_links(judge.network, chain))
    if all(map(is_symmetric, links)) or _has_fixed_widths(network, chain):
        return _compute_slopes(judge, way.reaches(share))
    # A runout that takes a fixed part of a chosen tolerance makes the scatter no multiple of it.
    if any(link.face_runout and not link.fixed for link in links) or math.e * share > 1 / math.e:
        return None
    return _compute_slopes(judge, way.tail_reaches(math.e * share))


def _generate_two_sided_cuts(
    judge: RiskJudge, names: Sequence[str], low: ResolvedChain, high: ResolvedChain | None
) -> Iterator[ResolvedChain]:
    """Both limits together may not reject more either. Without `high`, they are a `tolerance`."""
    assert low.promise is not None
    network, share = judge.network, low.promise.share
    both = [low] if high is None else [low, high]
    if all(is_normal(network, chain) for chain in both):
        # The means and the σ that keep both tails within a share form a convex set. Its tangent
        # weighs the two limits by the density of the law at each.
        tails = judge.split_promise(names)
        below = share * tails[-1.0] / sum(tails.values())
        if any(judge.ways(low.name)[0].drifts.values()):
            below = min(_compute_drifted_tail(judge, low, high or low, share), share * (1 - 1e-9))
        scores = [compute_normal_score(tail) for tail in (below, share - below)]
        weights = [math.exp((min(scores) ** 2 - score**2) / 2) for score in scores]
        t = low.inflation * sum(w * score for w, score in zip(weights, scores, strict=True))
        variances = {
            link.name: link.variance * min(abs(c.terms.get(link.name, 0.0)) for c in both) ** 2
            for link in list_random_links(network, low)
        }
        if high is None:
            drift = abs(weights[0] - weights[1]) / sum(weights)
            yield _make_spread_cut(network, low, drift, root=(t / sum(weights), variances))
        else:
            rows = [(weights[0], low, -1.0), (weights[1], high, 1.0)]
            yield _cut(network, rows, root=(t, variances))
    elif all(map(is_symmetric, list_random_links(network, low))) and _is_same_sum(network, both):
        # A symmetric law fits its limits best in their middle, with half the share on each side.
        slopes = _compute_slopes(judge, judge.ways(low.name)[0].reaches(share / 2))
        if high is None:
            yield _make_spread_cut(network, low, drift_weight=0.0, slopes=slopes)
        else:
            yield _cut(network, [(0.5, low, -1.0), (0.5, high, 1.0)], slopes=slopes)


def _compute_drifted_tail(
    judge: RiskJudge, low: ResolvedChain, high: ResolvedChain, share: float
) -> float:
    """What the lower limit rejects of the share, with the mean drifted to the worse side."""
    ways = judge.ways(low.name)[0], judge.ways(high.name)[1]
    near = min(ways, key=lambda way: way.excess().margin)
    scores = [way.excess(near.worst_ends).margin / (way.scatter.sigma or 1.0) for way in ways]
    # As the scatter is scaled until the nearer limit takes about the whole share.
    factor = compute_normal_score(share) / min(scores) if min(scores) > 0 else 1.0
    exponent = min(factor**2 * (scores[0] ** 2 - scores[1] ** 2) / 2, 20.0)
    return share / (1 + math.exp(exponent))


def _find_governing_pair(
    judge: RiskJudge, names: Sequence[str]
) -> tuple[ResolvedChain, ResolvedChain] | None:
    """The chains that come nearest to a `min` and to a `max`, if no part can break both."""
    chains, pair = [judge.network.chains[name] for name in names], []
    for side in (-1.0, 1.0):
        limited = [chain for chain in chains if side in _list_limited_sides(chain)]
        if not limited:
            return None
        ways = {chain.name: judge.ways(chain.name)[side > 0] for chain in limited}
        pair.append(min(limited, key=lambda chain: ways[chain.name].excess().margin))
    return (pair[0], pair[1]) if _is_same_sum(judge.network, pair, _SAME_TERMS) else None


def _is_same_sum(network: Network, chains: Sequence[ResolvedChain], within: float = 0.0) -> bool:
    """Whether the chains give each random link the same coefficient, to within this share."""
    first, last = chains[0], chains[-1]
    names = {link.name for chain in chains for link in list_random_links(network, chain)}
    return all(
        math.isclose(first.terms.get(name, 0.0), last.terms.get(name, 0.0), rel_tol=within + 1e-12)
        for name in names
    )


def _list_limited_sides(chain: ResolvedChain) -> list[float]:
    return [side for side, limit in ((-1.0, chain.min), (1.0, chain.max)) if limit is not None]


def _score(share: float) -> float:
    return max(compute_normal_score(share), _NO_SCATTER)


def _compute_slopes(judge: RiskJudge, reaches: Mapping[str, float]) -> dict[str, float]:
    """Each link's reach as a multiple of its half width."""
    slopes = {}
    for name, reach in reaches.items():
        half = (judge.sizes[name].upper - judge.sizes[name].lower) / 2
        slopes[name] = reach / half if half else 0.0
    return slopes


Root = tuple[float, Mapping[str, float]]
"""A root sum of squares: its t, and each link's variance with its coefficient in it."""


def _cut(
    network: Network,
    limits: Sequence[tuple[float, ResolvedChain, float]],
    *,
    slopes: Mapping[str, float] | None = None,
    root: Root | None = None,
) -> ResolvedChain:
    """Σ weight·(how far the mean lies past a limit) + Σ slope·T/2 + t·σ ≤ 0.

    Each of `limits` is a weight, a chain and a side. The drifts count as in any chain.
    """
    terms = sum_weighted_terms(*((weight * side, chain.terms) for weight, chain, side in limits))
    constant = math.fsum(
        weight * side * (chain.constant - ((chain.max if side > 0 else chain.min) or 0.0))
        for weight, chain, side in limits
    )
    t, variances = root or (1.0, {})
    scatter = {}
    for link in (link for _, chain, _ in limits for link in list_random_links(network, chain)):
        skew = 0.0 if limits[0][1].radial else terms[link.name] * link.skew
        slope = (slopes or {}).get(link.name, 0.0)
        scatter[link.name] = Scatter(variances.get(link.name, 0.0), skew + slope)
    row = make_plain_chain("", terms)._replace(constant=constant, max=0.0, t=t, scatter=scatter)
    return _make_cut(row)


def _make_spread_cut(
    network: Network,
    chain: ResolvedChain,
    drift_weight: float,
    *,
    slopes: Mapping[str, float] | None = None,
    root: Root | None = None,
) -> ResolvedChain:
    """drift_weight·(the drifts) + Σ slope·T/2 + t·σ ≤ half of the chain's `tolerance`."""
    t, variances = root or (1.0, {})
    scatter = {}
    for name, xi in chain.terms.items():
        link = network.links[name]
        drift = drift_weight * abs(xi) * (1.0 if link.worst_case else link.drift)
        scatter[name] = Scatter(variances.get(name, 0.0), drift + (slopes or {}).get(name, 0.0))
    row = make_plain_chain("", dict.fromkeys(chain.terms, 0.0))
    spread = chain.allowed_spread if chain.radial else chain.tolerance or 0.0
    return _make_cut(row._replace(max=spread / 2, t=t, scatter=scatter))


def _make_cut(chain: ResolvedChain) -> ResolvedChain:
    """A cut only limits the answer. It places no nominal and has no price."""
    aim = "none" if chain.aim in ("none", "surplus") else "within"
    return reduce_to_formula(chain)._replace(aim=aim, cost_per_unit=0.0, loss=0.0, priced_as=None)
