"""The decisions that change a planner's chains, as far as they are made."""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields


@dataclass(frozen=True)
class Picks:
    fixtures: Mapping[int, int] = field(default_factory=dict)
    """For an operation's place in the route, that of its fixture in its list."""
    processes: Mapping[str, tuple[str | None, ...]] = field(default_factory=dict)
    """Those that a cut may still choose from."""
    guided: Mapping[str, bool] = field(default_factory=dict)
    """Whether each cut with a mixed list takes a self-guided process."""
    sizes: Mapping[str, float] = field(default_factory=dict)
    """The bars and tools taken from a list."""
    positive: frozenset[str] = frozenset()
    """The sizes that need a chain to keep them above 0."""
    skipped: tuple[str, ...] = ()
    """The optional cuts that are left out."""
    groups: int = 1
    restore: bool = False
    method: str | None = None

    def __hash__(self) -> int:
        values = (getattr(self, own.name) for own in fields(self))
        return hash(tuple(frozenset(v.items()) if isinstance(v, Mapping) else v for v in values))
