"""Build plain chains from one chain: at a temperature, with its play, or for its spread."""

from collections import defaultdict
from collections.abc import Callable, Mapping
from typing import Literal

from tolopt.resolve.features import Factors, Play
from tolopt.resolve.network import ResolvedChain, ResolvedLink
from tolopt.schema.equations import Node, scale_node

Terms = dict[str, float]
"""A coefficient for each link, by the link's name."""
Side = Literal["min", "max"]
Edge = Callable[[str, str], str]
"""A function that takes a link's name and `lower` or `upper`, and names that limit's edge link."""


def sum_weighted_terms(*parts: tuple[float, Mapping[str, float]]) -> Terms:
    """Return Σ weight·terms, for pairs of a weight and terms."""
    total: Terms = defaultdict(float)
    for weight, terms in parts:
        for name, xi in terms.items():
            total[name] += weight * xi
    return dict(total)


def apply_temperature(chain: ResolvedChain, factors: Factors) -> ResolvedChain:
    """Return the chain at a temperature θ, where each size L has become L·(1 + α·(θ − 20))."""

    def grow(node: Node) -> Node:
        if node.operator == "name":
            return scale_node(factors[node.name], node) if node.name in factors else node
        return node._replace(parts=tuple(map(grow, node.parts)))

    terms = {name: xi * factors.get(name, 1.0) for name, xi in chain.terms.items()}
    return chain._replace(terms=terms, function=chain.function and grow(chain.function))


def sum_plays(
    chain: ResolvedChain, plays: Mapping[str, Play], factors: Factors, edge: Edge, *, as_drawn: bool
) -> Terms:
    """Return the chain's swing, Σ |ξ|·play: how far it can move either way while every size stays.

    The swing is returned as terms over the links that give the play, so that it is tied to their
    sizes. If a statistical chain does not itself contain such a link, the handbook's formula takes
    the most play that the link's field allows. `as_drawn` asks for the play of the actual size
    instead.
    """
    swing: Terms = defaultdict(float)
    for name, xi in chain.terms.items():
        play = plays.get(name)
        if not xi or play is None or (chain.t and not play.in_full):
            continue
        for link, weight in play.weights.items():
            loosest, tightest = ("upper", "lower") if weight > 0 else ("lower", "upper")
            # A bonus is measured at 20 °C, and then grows with the position that it belongs to.
            weight *= abs(xi) * (1.0 if play.is_bonus else factors.get(link, 1.0))
            takes_the_most = chain.t and not as_drawn and not chain.terms.get(link)
            swing[edge(link, loosest) if takes_the_most else link] += weight
            if play.is_bonus:
                swing[edge(link, tightest)] -= weight
    return dict(swing)


def build_side_row(chain: ResolvedChain, swing: Terms, side: Side) -> ResolvedChain:
    """Return one limit of a chain with play: chain − swing ≥ min, or chain + swing ≤ max."""
    if side == "min":
        terms = sum_weighted_terms((1, chain.terms), (-1, swing))
        return chain._replace(terms=terms, max=None, tolerance=None)
    terms = sum_weighted_terms((1, chain.terms), (1, swing))
    return chain._replace(terms=terms, min=None, tolerance=None)


def build_spread_row(
    chain: ResolvedChain,
    swing: Terms,
    links: Mapping[str, ResolvedLink],
    edge: Edge,
    side: Side | None = None,
) -> ResolvedChain:
    """Return a plain chain that limits the spread of a chain with play.

    `swing` says how far the play moves the closing link either way, as a sum over links. `edge`
    names the link that stands for one limit of another's field.

    The new chain adds twice each link's deviation from its mean to twice the swing that the links
    give at their means. So its greatest value is the spread, and its `max` is the `tolerance`. A
    link that is both in the chain and gives play spreads the closing link by the greater of its two
    effects. In a statistical chain, their sum is the safe bound.

    With a `side`, the row's value in each assembly is twice how far that assembly reaches from the
    centre towards that side.
    """
    parts: list[tuple[float, Terms]] = []
    for name in dict.fromkeys([*chain.terms, *swing]):
        link, play = links[name], swing.get(name, 0.0)
        if link.edge:
            parts.append((2 * play, {name: 1.0}))
            continue
        skew = link.skew if chain.t and not link.worst_case else 0.0
        mean = {edge(name, "upper"): (1 + skew) / 2, edge(name, "lower"): (1 - skew) / 2}
        effects = abs(chain.terms.get(name, 0.0)), abs(play)
        xi = sum(effects) if chain.t else max(effects)
        if side is not None:
            xi = play + chain.terms.get(name, 0.0) * (1 if side == "max" else -1)
        parts += [(2 * xi, {name: 1.0}), (2 * (play - xi), mean)]
    return chain._replace(
        terms=sum_weighted_terms(*parts),
        constant=0.0,
        min=None,
        max=chain.tolerance,
        tolerance=None,
    )
