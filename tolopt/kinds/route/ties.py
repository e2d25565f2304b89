"""Check that a set of sizes ties faces together exactly once: no loops and no loose faces."""

from collections import defaultdict
from collections.abc import Iterable

from tolopt.kinds.derived.draft import Terms, combine_terms


class Ties:
    """Ties are the sizes that fix faces to each other, kept as a graph without loops (a forest).

    The faces are its nodes. Each size is an edge that counts as positive from its left face to its
    right one.
    """

    def __init__(self) -> None:
        self.edges: dict[str, list[tuple[str, str, float]]] = defaultdict(list)
        """For each face: its neighbours, each with the size that leads there and its sign."""

    def tie(self, size: str, left: str, right: str) -> list[str]:
        """Add a size between two faces, and return an empty list.

        If other sizes already tie the two faces, add nothing and return the names of those sizes.
        """
        if loop := list(self.find_positions(left).get(right, ())):
            return loop
        self.edges[left].append((right, size, 1.0))
        self.edges[right].append((left, size, -1.0))
        return []

    def find_positions(self, origin: str) -> dict[str, Terms]:
        """Return the position of each face that is tied to `origin`, as a signed sum of sizes."""
        positions: dict[str, Terms] = {origin: {}}
        queue = [origin]  # a breadth-first search: the list grows while it is read
        for face in queue:
            for other, size, sign in self.edges[face]:
                if other not in positions:
                    positions[other] = positions[face] | {size: sign}
                    queue.append(other)
        return positions

    def find_groups(self, faces: Iterable[str]) -> list[list[str]]:
        """Split the faces into groups that are tied among themselves, the largest first."""
        remaining, groups = dict.fromkeys(faces), []
        while remaining:
            tied = self.find_positions(next(iter(remaining)))
            groups.append([face for face in remaining if face in tied])
            remaining = {face: None for face in remaining if face not in tied}
        return sorted(groups, key=len, reverse=True)


def measure_between(left: Terms, right: Terms) -> Terms:
    """Return the distance from one position to another, right − left. Shared links cancel."""
    return combine_terms((1, right), (-1, left))
