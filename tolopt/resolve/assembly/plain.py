"""The plain network that an assembly is expanded into, and what each of its rows stands for."""

from collections import defaultdict
from collections.abc import Mapping
from types import MappingProxyType
from typing import Literal, NamedTuple

from tolopt.resolve.assembly.reading import make_unique_name
from tolopt.resolve.assembly.rows import Terms, sum_plays
from tolopt.resolve.features import AS_MADE, Factors
from tolopt.resolve.network import Network, ResolvedChain, ResolvedLink, make_edge_link

Role = Literal[
    "both",  # the closing link in one state, without its play
    "min",  # its least value in that state, with its play
    "max",  # its greatest value
    "spread",  # its spread, for a limit on `tolerance`
    "drawn min",  # the same three, with the play that each assembly's own sizes give
    "drawn max",
    "drawn spread",
    "midway",  # halfway between the lowest and highest state; it only places nominals
    "cap",  # follows from the other rows, and only helps the solver
    "low space",  # the chain's least value before a shim is picked or a link is fitted
    "high space",  # its greatest value then
    "low reach",  # the shims or the stock must bring those two values into the window
    "high reach",
    "step",  # the window is at least one step between shim sizes wide
    "order",  # a shim's second size is no thinner than its first
    "amount",  # the thinnest shim, or the most to remove
    "thinnest",  # what fitting leaves of a link
]
"""What a row says about the user's chain."""


class ExpandedRow(NamedTuple):
    """One of the plain chains that together state one of the user's chains."""

    name: str
    """Its name in the expanded network."""
    state: str
    """The temperature state that it is for."""
    role: Role


class CloserLinks(NamedTuple):
    """The names of the links that were added to state a shim or a fitted link.

    `low` and `high` are the ends of the window: the range within which the assembler puts the chain
    at 20 °C. Each is a distance from the chain's own limit, in the unit of the shim or fitted link,
    so that it can be rounded like one.
    """

    low: str
    """The link for the window's lower end, measured from the chain's `min`."""
    high: str
    """The link for the window's upper end, measured from the chain's `max`."""
    amounts: tuple[str, ...]
    """The links for a shim's two thinnest sizes, where solved for; or for the most to remove."""


class ExpandedAssembly(NamedTuple):
    """An assembly expanded into plain links and chains, with the way back to the user's names."""

    network: Network
    """The plain network, which the solver takes."""
    stated: Network
    """The network as the user stated it, with its features."""
    rows: dict[str, list[ExpandedRow]]
    """The rows of each of the user's chains. A chain that was plain already has none."""
    closings: dict[str, CloserLinks]
    """The added links of each chain that a shim or a fitted link closes."""
    counts: dict[str, int]
    """The number of sizes in each shim's set."""
    edges: Mapping[str, str] = MappingProxyType({})
    """For each edge link that was added, the link of which it is a limit."""


class NetworkBuilder:
    """A plain network under construction. It starts as a copy of the stated links and chains."""

    def __init__(self, stated: Network) -> None:
        self.stated = stated
        self.links, self.chains = dict(stated.links), dict(stated.chains)
        self.estimates = dict(stated.estimates)
        self.rows: dict[str, list[ExpandedRow]] = defaultdict(list)
        self.closings: dict[str, CloserLinks] = {}
        self.edges: dict[str, str] = {}

    def add_edge(self, link: str, side: str) -> str:
        """Add an edge link for the `lower` or `upper` limit of a link, and return its name.

        Asking again for the same limit gives the same name.
        """
        name = make_unique_name(f"{link} ({side} limit)", self.stated.links)
        self.links[name] = make_edge_link(self.links[link], side)._replace(name=name)
        self.edges[name] = link
        return name

    def build_swing(self, row: ResolvedChain, factors: Factors, *, as_drawn: bool = False) -> Terms:
        """Return the terms for how far play lets the row move either way, as `sum_plays` does.

        Any edge links that they need are added.
        """
        plays = self.stated.features.plays if self.stated.features else {}
        as_drawn = as_drawn or not row.uses_formula
        return sum_plays(row, plays, factors, self.add_edge, as_drawn=as_drawn)

    def add_solved_link(self, like: ResolvedLink, name: str, estimate: float) -> str:
        """Add a link like this one, but with its own nominal to solve for. Return its name."""
        name = make_unique_name(name, self.links)
        leader = like.leader if like.edge else name
        self.links[name] = like._replace(
            name=name, nominal=None, nominal_leader=name, leader=leader
        )
        self.estimates[name] = estimate
        return name

    def add_row(
        self,
        chain: ResolvedChain,
        state: str,
        role: Role,
        row: ResolvedChain,
        widening: float | None = None,
    ) -> None:
        """Add a row to one of the user's chains. The first row takes that chain's name and place.

        `widening` is how far the row's limits move when the user's chain is widened by one unit.
        """
        words = [word for word in (state, role) if word not in (AS_MADE, "both")]
        name = chain.name
        if self.rows[chain.name]:
            name = make_unique_name(f"{chain.name} ({', '.join(words)})", self.chains)
        self.chains[name] = row._replace(name=name, priced_as=(chain.name, widening))
        self.rows[chain.name].append(ExpandedRow(name, state, role))
