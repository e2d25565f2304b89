"""What an assembly has beyond plain links and chains: play, temperatures, shims and fitting."""

from dataclasses import dataclass
from typing import NamedTuple

from tolopt.schema.assembly import Fitted, Shim

AS_MADE = "20 °C"
"""The name of the state in which sizes are made and measured."""
Factors = dict[str, float]
"""The factor by which each link grows in one state. Links that do not change are left out."""


class Play(NamedTuple):
    """How far a link can move either way: a float, a datum shift, or the bonus of a position.

    The distance is Σ weight·size over other links, such as (hole − fastener)/2 for a float.
    """

    weights: dict[str, float]
    """The weight of each link that gives the play, by the link's name."""
    is_bonus: bool
    """Whether each size is counted from the limit at which it gives no play, and not from 0."""
    in_full: bool
    """Whether it counts in a statistical chain too. It is then added directly, not under the root.
    """


class Closer(NamedTuple):
    """A shim or a fitted link: one that is sized at assembly to bring its chain within limits."""

    link: str
    """The link's name."""
    how: Shim | Fitted
    """Its `shim` or `fitted` entry, as the user wrote it."""
    raises: bool
    """Whether a thicker shim, or taking more off, raises the closing link."""
    first: float | None = None
    """A shim's thinnest size, if it must stay as written because other nominals depend on it."""
    run: tuple[float, float, float] | None = None
    """The run of a given set that is relied on: its first size, last size and largest step.

    None stands for the whole set.
    """


@dataclass(frozen=True)
class Features:
    """All that makes a network an assembly, before it is expanded into plain links and chains."""

    plays: dict[str, Play]
    """The play of each link that has any, by the link's name."""
    states: dict[str, Factors]
    """The temperature states in which the chains must hold, by name, with 20 °C first."""
    closers: dict[str, Closer]
    """The shims and fitted links, by the name of the chain that each closes."""
    clearances: frozenset[str]
    """The names of the chains that were added to make sure that each fastener enters its hole."""

    @property
    def shims(self) -> dict[str, Shim]:
        """The `shim` entry of each shim, by the link's name."""
        return {
            closer.link: closer.how
            for closer in self.closers.values()
            if isinstance(closer.how, Shim)
        }


def name_set_cost(shim: str) -> str:
    """Return the name under which the cost of a shim's set of sizes is listed among other costs."""
    return f"sizes of {shim}"
