"""Turns an unrounded optimum into a good valid answer on the grid, quickly and without proof."""

import heapq
import math

import numpy as np

from tolopt.solver.bounds.outer import Outer
from tolopt.solver.continuous.secants import Relaxed
from tolopt.solver.feasibility.placing import place
from tolopt.solver.model.program import Point, Program
from tolopt.util.budget import Clock
from tolopt.util.matrix import Floats, Matrix

_MOST_RETREATS = 12
_MOST_STEPS = 12  # how many steps a link may move from its rounded tolerance


def round_off(program: Program, relaxed: Relaxed, clock: Clock) -> Point | None:
    """`program` has its pieces held. Rounds both down and to the nearest, and keeps the better."""
    best: tuple[float, Point] | None = None
    piece = np.arange(len(program.links))
    # Where neither holds, narrower fields leave the nominals room to fall on the grid.
    for threshold in (0.999, 0.5, 2.0, 5.0):
        if best is not None and threshold > 1:
            break
        tolerance = program.pieces.snapped(relaxed.tolerance, threshold)
        move = place(program, tolerance, clock)
        walk = _Walk(program, tolerance, move)
        if walk.mend():
            walk.fill(program, relaxed.prices.rows)
            point = Point(piece, walk.tolerances(), move)
            if program.holds(point) and (best is None or program.cost(point) < best[0]):
                best = program.cost(point), point
    return None if best is None else best[1]


def with_room_to_round(program: Program, near: Floats, clock: Clock) -> Point | None:
    """Picks narrower pieces where the cheapest just miss a limit, or the nominals' grid.

    A chain that rounding breaks keeps that much clear of both its limits in the next round.
    """
    outer = Outer(program.unrounded_steps(), near)
    chain = np.unique([name for name, _ in program.limits], return_inverse=True)[1]
    for _ in range(_MOST_RETREATS):
        if (point := outer.solve(clock, gap=3e-2, options={"mip_max_nodes": 20}).point) is None:
            break
        held = program.within(point.piece)
        tolerance = program.pieces[point.piece].snapped(point.tolerance, 0.999)
        rounded = Point(point.piece, tolerance, place(held, tolerance, clock))
        if program.holds(rounded):
            return rounded
        outer.learn(point, widely=False)
        breach = np.bincount(chain, np.maximum(held.excess(tolerance, rounded.move), 0))[chain]
        slack = np.bincount(chain, np.maximum(-held.excess(tolerance, rounded.move), 0))[chain]
        is_two_sided = np.bincount(chain)[chain] > 1
        wider = np.maximum(outer.margins, slack / 2 * is_two_sided) + breach
        outer.margins = np.where(breach > 0, wider, outer.margins)
    return None


def _entries(matrix: Matrix) -> list[list[tuple[int, float]]]:
    """The (column, value) pairs of each row."""
    rows = matrix.tidied()
    pairs, ends = list(zip(rows.column.tolist(), rows.value.tolist(), strict=True)), rows.starts()
    return [
        pairs[start:end] for start, end in zip(ends[:-1].tolist(), ends[1:].tolist(), strict=True)
    ]


class _Walk:
    """Moves one link by one step at a time, keeping each row's excess up to date."""

    def __init__(self, program: Program, tolerance: Floats, move: Floats) -> None:
        pieces = program.pieces
        offsets = np.arange(-_MOST_STEPS, _MOST_STEPS + 1)[:, None]
        widths = np.clip(tolerance + offsets * pieces.step, pieces.first, pieces.last)
        self.widths = widths.T.tolist()
        self.costs = (pieces.varying(widths) + program.priced_tolerance * widths).T.tolist()
        self.steps = pieces.step.tolist()
        self.at = [_MOST_STEPS] * len(tolerance)
        self.rows_of_link = _entries(program.by_tolerance.T)
        self.cones_of_link = _entries(program.squares.T)
        self.rows_of_cone = _entries(program.by_root.T)
        self.links_of_row = _entries(program.sizes[0] + program.by_root @ program.squares)
        self.priced_root = program.priced_root.tolist()
        self.sums = (program.roots(tolerance) ** 2).tolist()
        self.excess = (
            program.excess(tolerance, move) - 1e-11 * program.spreads(tolerance)
        ).tolist()
        self.scales = program.row_scales(tolerance).tolist()

    def tolerances(self) -> Floats:
        return np.array([widths[at] for widths, at in zip(self.widths, self.at, strict=True)])

    def effect(self, link: int, way: int) -> tuple[float, dict[int, float]] | None:
        """What one step costs, and what it adds to each row."""
        at, widths = self.at[link], self.widths[link]
        if (
            not 0 <= at + way <= 2 * _MOST_STEPS
            or abs(widths[at + way] - widths[at]) <= self.steps[link] / 2
        ):
            return None
        old, new = widths[at], widths[at + way]
        cost = self.costs[link][at + way] - self.costs[link][at]
        added = {row: weight * (new - old) for row, weight in self.rows_of_link[link]}
        for cone, weight in self.cones_of_link[link]:
            total = self.sums[cone]
            growth = math.sqrt(max(total + weight * (new * new - old * old), 0)) - math.sqrt(total)
            cost += self.priced_root[cone] * growth
            for row, share in self.rows_of_cone[cone]:
                added[row] = added.get(row, 0.0) + share * growth
        return cost, added

    def take(self, link: int, way: int, added: dict[int, float]) -> None:
        old, new = self.widths[link][self.at[link]], self.widths[link][self.at[link] + way]
        self.at[link] += way
        for cone, weight in self.cones_of_link[link]:
            self.sums[cone] = max(self.sums[cone] + weight * (new * new - old * old), 0.0)
        for row, amount in added.items():
            self.excess[row] += amount

    def mend(self) -> bool:
        """Takes the steps that cure the most breach for the money, until every row holds."""
        excess, scales = self.excess, self.scales
        broken = [row for row, amount in enumerate(excess) if amount > 0]
        for row in broken:
            while excess[row] > 0:
                best = None
                for link, _ in self.links_of_row[row]:
                    for way in (-1, 1):
                        if (effect := self.effect(link, way)) is None:
                            continue
                        cost, added = effect
                        if added.get(row, 0.0) >= 0:
                            continue
                        cured = sum(
                            (max(excess[other], 0) - max(excess[other] + amount, 0)) / scales[other]
                            for other, amount in added.items()
                        )
                        if cured > 1e-14 and (best is None or cost / cured < best[0]):
                            best = cost / cured, link, way, added
                        break
                if best is None:
                    return False
                self.take(*best[1:])
                broken += [other for other in best[3] if other != row and excess[other] > 0]
        return True

    def fill(self, program: Program, row_prices: Floats) -> None:
        """Widens links while there is room, those that save most for the room they take first."""
        prices = row_prices.tolist()

        def offer(link: int) -> list[tuple[float, int]]:
            effect = self.effect(link, 1)
            if effect is None or effect[0] > 0:
                return []
            taken = sum(prices[row] * amount for row, amount in effect[1].items())
            return [(effect[0] / max(taken, 1e-300), link)]

        queue = sorted(entry for link in range(len(program.links)) for entry in offer(link))
        while queue:
            _, link = heapq.heappop(queue)
            effect = self.effect(link, 1)
            if effect and all(self.excess[row] + amount <= 0 for row, amount in effect[1].items()):
                self.take(link, 1, effect[1])
                for entry in offer(link):
                    heapq.heappush(queue, entry)
