"""The record of a planner's discrete decisions, such as a fixture or a bar size."""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields


@dataclass(frozen=True)
class Picks:
    """The decisions made so far, of those that change the chains that a planner derives.

    One `Picks` is one case in the search of `planner.py`. A decision that is missing from a mapping
    is still open. Each planner uses only the fields that apply to its kind of problem.
    """

    fixtures: Mapping[int, int] = field(default_factory=dict)
    """By an operation's index in the route, the index of the fixture chosen from its list."""
    processes: Mapping[str, tuple[str | None, ...]] = field(default_factory=dict)
    """By a cut's name, the names of the processes that it may still choose from."""
    guided: Mapping[str, bool] = field(default_factory=dict)
    """Whether a cut takes a self-guided process, for the cuts that list both those and others."""
    sizes: Mapping[str, float] = field(default_factory=dict)
    """By a link's name, the size of bar or tool that was taken from a list."""
    positive: frozenset[str] = frozenset()
    """The links that need a chain of their own to keep them above 0."""
    skipped: tuple[str, ...] = ()
    """The optional cuts that are left out."""
    groups: int = 1
    """For a fit, the number of sorting groups."""
    restore: bool = False
    """For a fit, whether undersized journals are restored rather than scrapped."""
    method: str | None = None
    """For a machine, a stack-up method that overrides that of every characteristic."""

    def __hash__(self) -> int:
        """Hash the mappings by their items, so that picks can be the key of a cache."""
        values = [getattr(self, decision.name) for decision in fields(self)]
        hashable = [
            frozenset(value.items()) if isinstance(value, Mapping) else value for value in values
        ]
        return hash(tuple(hashable))
