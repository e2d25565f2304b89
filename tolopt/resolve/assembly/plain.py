"""A plain network in the making, which remembers what each of its rows stands for."""

from collections import defaultdict
from collections.abc import Mapping
from types import MappingProxyType
from typing import Literal, NamedTuple

from tolopt.resolve.assembly.reading import unused
from tolopt.resolve.assembly.rows import Terms, swing_of
from tolopt.resolve.features import AS_MADE, Factors
from tolopt.resolve.network import Dimension, Network, Requirement, limit_link

Role = Literal[
    "both",  # the closing link in one state, without its play
    "min",  # its least value there
    "max",
    "spread",
    "drawn min",  # the same three, with the play that each assembly's own sizes give
    "drawn max",
    "drawn spread",
    "midway",  # only places nominals
    "cap",  # only helps the solver
    "low space",  # before a shim is picked or a link fitted, at the least and the greatest
    "high space",
    "low reach",  # the shims or the stock must make up for that
    "high reach",
    "step",
    "order",
    "amount",  # the thinnest shim, or the most to remove
    "thinnest",  # what fitting leaves of a link
]


class Row(NamedTuple):
    name: str
    state: str
    role: Role


class Closing(NamedTuple):
    """The links that were added to state a shim or a fitted link."""

    low: str
    high: str
    """The window within which the assembler puts the chain at 20 °C. Each is the distance from
    the chain's own limit, in the unit of the shim or fitted link, so it can be rounded like one."""
    amounts: tuple[str, ...]
    """The two thinnest sizes, as far as they are chosen; or the most to remove."""


class Expanded(NamedTuple):
    network: Network
    stated: Network
    rows: dict[str, list[Row]]
    """For each of the user's chains that is not plain."""
    closings: dict[str, Closing]
    counts: dict[str, int]
    edges: Mapping[str, str] = MappingProxyType({})
    """The link that each added edge is a limit of."""


class Plain:
    def __init__(self, stated: Network) -> None:
        self.stated = stated
        self.links, self.chains = dict(stated.links), dict(stated.chains)
        self.estimates = dict(stated.estimates)
        self.rows: dict[str, list[Row]] = defaultdict(list)
        self.closings: dict[str, Closing] = {}
        self.edges: dict[str, str] = {}

    def edge(self, link: str, side: str) -> str:
        name = unused(f"{link} ({side} limit)", self.stated.links)
        self.links[name] = limit_link(self.links[link], side)._replace(name=name)
        self.edges[name] = link
        return name

    def swing(self, row: Requirement, factors: Factors, *, as_drawn: bool = False) -> Terms:
        """How far the play lets the row move either way."""
        plays = self.stated.features.plays if self.stated.features else {}
        as_drawn = as_drawn or not row.uses_formula
        return swing_of(row, plays, factors, self.edge, as_drawn=as_drawn)

    def solved(self, like: Dimension, name: str, estimate: float) -> str:
        """A link like this one, with a nominal of its own to be solved for."""
        name = unused(name, self.links)
        leader = like.leader if like.edge else name
        self.links[name] = like._replace(
            name=name, nominal=None, nominal_leader=name, leader=leader
        )
        self.estimates[name] = estimate
        return name

    def add(
        self,
        chain: Requirement,
        state: str,
        role: Role,
        row: Requirement,
        widening: float | None = None,
    ) -> None:
        """A chain's first row takes its name and place."""
        words = [word for word in (state, role) if word not in (AS_MADE, "both")]
        is_first = not self.rows[chain.name]
        name = chain.name if is_first else unused(f"{chain.name} ({', '.join(words)})", self.chains)
        self.chains[name] = row._replace(name=name, priced_as=(chain.name, widening))
        self.rows[chain.name].append(Row(name, state, role))
