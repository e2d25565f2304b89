"""One chain at a temperature, and with its play: each is a plain chain again."""

from collections import defaultdict
from collections.abc import Callable, Mapping
from typing import Literal

from tolopt.resolve.features import Factors, Play
from tolopt.resolve.network import Dimension, Requirement
from tolopt.schema.equations import Node, scaled

Terms = dict[str, float]
Side = Literal["min", "max"]
Edge = Callable[[str, str], str]
"""Names the link that stands for the `lower` or `upper` limit of a link."""


def summed(*parts: tuple[float, Mapping[str, float]]) -> Terms:
    total: Terms = defaultdict(float)
    for weight, terms in parts:
        for name, xi in terms.items():
            total[name] += weight * xi
    return dict(total)


def warmed(chain: Requirement, factors: Factors) -> Requirement:
    """Each size L becomes L·(1 + α·(θ − 20))."""

    def grown(node: Node) -> Node:
        if node.operator == "name":
            return scaled(factors[node.name], node) if node.name in factors else node
        return node._replace(parts=tuple(map(grown, node.parts)))

    terms = {name: xi * factors.get(name, 1.0) for name, xi in chain.terms.items()}
    return chain._replace(terms=terms, function=chain.function and grown(chain.function))


def swing_of(
    chain: Requirement, plays: Mapping[str, Play], factors: Factors, edge: Edge, *, as_drawn: bool
) -> Terms:
    """Σ |ξ|·play: how far the closing link can move either way while every size stays.

    The play is tied to the size that gives it. In a statistical chain that does not hold that size
    itself, the handbook's formula takes the most, unless the play is wanted `as_drawn`.
    """
    swing: Terms = defaultdict(float)
    for name, xi in chain.terms.items():
        if not xi or (play := plays.get(name)) is None or (chain.t and not play.in_full):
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


def one_side(chain: Requirement, swing: Terms, side: Side) -> Requirement:
    """chain − swing ≥ min, or chain + swing ≤ max."""
    terms = summed((1, chain.terms), (1 if side == "max" else -1, swing))
    least, most = (chain.min, None) if side == "min" else (None, chain.max)
    return chain._replace(terms=terms, min=least, max=most, tolerance=None)


def spread_of(
    chain: Requirement,
    swing: Terms,
    links: Mapping[str, Dimension],
    edge: Edge,
    side: Side | None = None,
) -> Requirement:
    """A chain whose largest value is this one's spread: 2·Σ ξ·(L − mean) + 2·swing at the means.

    A size that both adds and gives play spreads the closing link by the greater of the two.
    Under a root, their sum is the safe bound. With a `side`, its value in each assembly is twice
    how far that assembly reaches from the centre towards that side.
    """
    parts: list[tuple[float, Terms]] = []
    for name in dict.fromkeys([*chain.terms, *swing]):
        link, play = links[name], swing.get(name, 0.0)
        if link.edge:
            parts.append((2 * play, {name: 1.0}))
            continue
        skew = link.skew if chain.t and not link.worst_case else 0.0
        mean = {edge(name, "upper"): (1 + skew) / 2, edge(name, "lower"): (1 - skew) / 2}
        both = abs(chain.terms.get(name, 0.0)), abs(play)
        xi = sum(both) if chain.t else max(both)
        if side is not None:
            xi = play + chain.terms.get(name, 0.0) * (1 if side == "max" else -1)
        parts += [(2 * xi, {name: 1.0}), (2 * (play - xi), mean)]
    return chain._replace(
        terms=summed(*parts), constant=0.0, min=None, max=chain.tolerance, tolerance=None
    )
