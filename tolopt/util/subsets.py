"""Finds a minimal subset that has some property, such as chains that cannot all be met.

The method is Junker's QuickXplain. It halves the candidates, finds which of the second half are
needed while all of the first half are kept, and then which of the first half are needed beside
those. A small subset of many members takes far fewer tests than leaving each member out in turn.
"""

from collections.abc import Callable, Sequence


def find_minimal_subset(members: Sequence[str], clash: Callable[[list[str]], bool]) -> list[str]:
    """Return a subset that clashes, but would not if any one of its members were left out.

    `clash` tests a subset. It must be true of all the members together, and stay true when members
    are added to a subset. Where several subsets would do, earlier members are preferred.
    """

    def find_needed(kept: list[str], candidates: list[str], *, has_grown: bool) -> list[str]:
        """Return the candidates that `kept` needs to clash. Retest `kept` only if it has grown."""
        if not candidates or (has_grown and clash(kept)):
            return []
        if len(candidates) == 1:
            return candidates
        half = len(candidates) // 2
        first, second = candidates[:half], candidates[half:]
        from_second = find_needed(kept + first, second, has_grown=True)
        from_first = find_needed(kept + from_second, first, has_grown=bool(from_second))
        return from_first + from_second

    return find_needed([], list(members), has_grown=True)
