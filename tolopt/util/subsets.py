"""Finds a minimal subset that has some property, such as chains that cannot all be met."""

from collections.abc import Callable, Sequence


def minimal(members: Sequence[str], clash: Callable[[list[str]], bool]) -> list[str]:
    """A subset that still clashes but would not with any one member less (Junker's QuickXplain).

    Earlier members are preferred.
    """

    def within(kept: list[str], candidates: list[str], changed: bool) -> list[str]:
        if not candidates or (changed and clash(kept)):
            return []
        if len(candidates) == 1:
            return candidates
        first, second = candidates[: len(candidates) // 2], candidates[len(candidates) // 2 :]
        from_second = within(kept + first, second, True)
        return within(kept + from_second, first, bool(from_second)) + from_second

    return within([], list(members), True)
