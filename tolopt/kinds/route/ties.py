"""Checks that a set of sizes ties faces together exactly once: no loops and no loose faces."""

from collections import defaultdict
from collections.abc import Iterable, Iterator

from tolopt.kinds.derived.draft import Terms, added


class Ties:
    """A forest over faces. Each size runs from its left face to its right one."""

    def __init__(self) -> None:
        self.edges: dict[str, list[tuple[str, str, float]]] = defaultdict(list)

    def tie(self, size: str, left: str, right: str) -> list[str]:
        """Adds the size, unless others already tie its faces: then it gives those."""
        if loop := list(self.positions(left).get(right, ())):
            return loop
        self.edges[left].append((right, size, 1.0))
        self.edges[right].append((left, size, -1.0))
        return []

    def positions(self, origin: str) -> dict[str, Terms]:
        """Each face tied to the origin, as a signed sum of sizes."""
        found: dict[str, Terms] = {origin: {}}
        waiting = [origin]
        for face in waiting:
            for other, size, sign in self.edges[face]:
                if other not in found:
                    found[other] = found[face] | {size: sign}
                    waiting.append(other)
        return found

    def groups(self, faces: Iterable[str]) -> Iterator[list[str]]:
        """The sets of faces that are tied among themselves, the largest first."""
        left, groups = dict.fromkeys(faces), []
        while left:
            tied = self.positions(next(iter(left)))
            groups.append([face for face in left if face in tied])
            left = {face: None for face in left if face not in tied}
        return iter(sorted(groups, key=len, reverse=True))


def between(left: Terms, right: Terms) -> Terms:
    return added((1, right), (-1, left))
