"""What an assembly adds to its links and chains: play, temperatures, and links that close."""

from dataclasses import dataclass
from typing import NamedTuple

from tolopt.schema.assembly import Fitted, Shim

AS_MADE = "20 °C"
Factors = dict[str, float]
"""What a temperature multiplies each link's size by. Links that stay as they are are left out."""


class Play(NamedTuple):
    """A link may also move, either way, by Σ weight·size of other links."""

    weights: dict[str, float]
    is_bonus: bool
    """Each size is then counted from the limit at which it gives nothing."""
    in_full: bool
    """It adds to a statistical chain too, and linearly."""


class Closer(NamedTuple):
    """A shim or a fitted link."""

    link: str
    how: Shim | Fitted
    raises: bool
    """A thicker shim, or taking more off, raises the closing link."""
    first: float | None = None
    """The thinnest size, if other nominals depend on it."""
    run: tuple[float, float, float] | None = None
    """Of a given set: the first and last size that are counted on, and the largest step between."""


@dataclass(frozen=True)
class Features:
    plays: dict[str, Play]
    states: dict[str, Factors]
    """With 20 °C first."""
    closers: dict[str, Closer]
    """By the chain that each closes."""
    clearances: frozenset[str]
    """The chains that were added, so that each fastener enters its hole."""

    @property
    def shims(self) -> dict[str, Shim]:
        return {c.link: c.how for c in self.closers.values() if isinstance(c.how, Shim)}


def stock_of(shim: str) -> str:
    """The name under which a set's cost stands among the other costs."""
    return f"sizes of {shim}"
