"""Round an unrounded optimum to a good valid answer by greedy local search, without proof.

The tolerances are snapped to the grid and the nominals placed. Single links are then moved a step
at a time: first to repair the limits that rounding broke, and then to use up the room that is left.
"""

import heapq
import math

import numpy as np

from tolopt.solver.bounds.outer import OuterModel
from tolopt.solver.continuous.secants import ConvexSolution
from tolopt.solver.feasibility.placing import place_nominals
from tolopt.solver.model.program import Point, Program
from tolopt.util.budget import Clock
from tolopt.util.matrix import Floats, Matrix

_MOST_RETREATS = 12
_MOST_STEPS = 12  # how many steps a link may move from its rounded tolerance
# Thresholds for `Pieces.snapped`. Those above 1 go one or more whole steps further down.
_DOWN, _NEAREST = 0.999, 0.5
_THRESHOLDS = (_DOWN, _NEAREST, 2.0, 5.0)
_ROUGH_GAP = 3e-2  # the pieces need only be good enough to round
_SPREAD_ERROR = 1e-11  # of a row's spread: float error, and less than `Program.broken` allows
_LEAST_CURE = 1e-14  # of a row's scale: a smaller gain is float error, and could go round for ever
_TINY = 1e-300  # keeps a step that takes no priced room from dividing by 0


def round_greedily(program: Program, relaxed: ConvexSolution, clock: Clock) -> Point | None:
    """Round `relaxed`, the optimum of a program with one piece for each link, to the grid.

    It is rounded both down and to the nearest width, and the cheaper valid result is returned. If
    neither holds, still narrower fields are tried, which leave the nominals room to fall on the
    grid. Returns None if those fail too.
    """
    best: Point | None = None
    best_cost = math.inf
    piece = np.arange(len(program.links))
    for threshold in _THRESHOLDS:
        if best is not None and threshold > 1:
            break
        tolerance = program.pieces.snap_to_grid(relaxed.tolerance, threshold)
        move = place_nominals(program, tolerance, clock)
        walk = _GridWalk(program, tolerance, move)
        if not walk.repair_limits():
            continue
        walk.fill_room(program, relaxed.prices.rows)
        point = Point(piece, walk.get_tolerances(), move)
        if program.holds(point) and (best is None or program.cost(point) < best_cost):
            best, best_cost = point, program.cost(point)
    return best


def choose_with_room_to_round(program: Program, near: Floats, clock: Clock) -> Point | None:
    """Find a valid rounded answer where the cheapest pieces just miss a limit or the nominals'
    grid.

    Pieces are chosen by the unrounded outer MILP, and the answer is rounded down. A chain that this
    breaks must keep that much clear of both its limits in the next round, which leads to narrower
    pieces. `near` is a typical tolerance for each link. Returns None if no round succeeds.
    """
    outer = OuterModel(program.drop_steps(), near)
    chain = np.unique([name for name, _ in program.limits], return_inverse=True)[1]
    for _ in range(_MOST_RETREATS):
        point = outer.solve(clock, gap=_ROUGH_GAP, options={"mip_max_nodes": 20}).point
        if point is None:
            break
        held = program.within(point.piece)
        tolerance = program.pieces[point.piece].snap_to_grid(point.tolerance, _DOWN)
        rounded = Point(point.piece, tolerance, place_nominals(held, tolerance, clock))
        if program.holds(rounded):
            return rounded
        outer.tighten_at(point, widely=False)
        excess = held.excess(tolerance, rounded.move)
        breach = np.bincount(chain, np.maximum(excess, 0))[chain]
        slack = np.bincount(chain, np.maximum(-excess, 0))[chain]
        is_two_sided = np.bincount(chain)[chain] > 1
        wider = np.maximum(outer.margins, slack / 2 * is_two_sided) + breach
        outer.margins = np.where(breach > 0, wider, outer.margins)
    return None


def _list_entries(matrix: Matrix) -> list[list[tuple[int, float]]]:
    """Return the (column, value) pairs of each row."""
    rows = matrix.tidy()
    pairs, ends = list(zip(rows.column.tolist(), rows.value.tolist(), strict=True)), rows.starts()
    return [
        pairs[start:end] for start, end in zip(ends[:-1].tolist(), ends[1:].tolist(), strict=True)
    ]


class _GridWalk:
    """A rounded answer in which one link at a time is moved by one step, with the nominals fixed.

    Each row's excess and each cone's sum of squares are kept up to date, so a step costs only as
    much work as the link has chains. The data are plain lists, which are faster than arrays for
    single entries.
    """

    def __init__(self, program: Program, tolerance: Floats, move: Floats) -> None:
        pieces = program.pieces
        offsets = np.arange(-_MOST_STEPS, _MOST_STEPS + 1)[:, None]
        widths = np.clip(tolerance + offsets * pieces.step, pieces.first, pieces.last)
        self.widths = widths.T.tolist()
        self.costs = (pieces.varying(widths) + program.priced_tolerance * widths).T.tolist()
        self.steps = pieces.step.tolist()
        # Each link's index in its list of widths, which starts in the middle.
        self.position = [_MOST_STEPS] * len(tolerance)
        self.rows_of_link = _list_entries(program.by_tolerance.T)
        self.cones_of_link = _list_entries(program.squares.T)
        self.rows_of_cone = _list_entries(program.by_root.T)
        self.links_of_row = _list_entries(program.sizes[0] + program.by_root @ program.squares)
        self.priced_root = program.priced_root.tolist()
        self.sums = (program.roots(tolerance) ** 2).tolist()
        self.excess = (
            program.excess(tolerance, move) - _SPREAD_ERROR * program.spreads(tolerance)
        ).tolist()
        self.scales = program.compute_row_scales(tolerance).tolist()

    def get_tolerances(self) -> Floats:
        """Return each link's present width."""
        return np.array(
            [widths[position] for widths, position in zip(self.widths, self.position, strict=True)]
        )

    def preview_step(self, link: int, way: int) -> tuple[float, dict[int, float]] | None:
        """Return what one step would cost, and what it would add to each row.

        `way` is 1 to widen the link and −1 to narrow it. Returns None at the end of its range.
        """
        position, widths = self.position[link], self.widths[link]
        if not 0 <= position + way <= 2 * _MOST_STEPS:
            return None
        old, new = widths[position], widths[position + way]
        if abs(new - old) <= self.steps[link] / 2:
            return None
        cost = self.costs[link][position + way] - self.costs[link][position]
        added = {row: weight * (new - old) for row, weight in self.rows_of_link[link]}
        for cone, weight in self.cones_of_link[link]:
            total = self.sums[cone]
            growth = math.sqrt(max(total + weight * (new * new - old * old), 0)) - math.sqrt(total)
            cost += self.priced_root[cone] * growth
            for row, share in self.rows_of_cone[cone]:
                added[row] = added.get(row, 0.0) + share * growth
        return cost, added

    def take_step(self, link: int, way: int, added: dict[int, float]) -> None:
        """Move a link by one step. `added` is what `preview_step` said that it adds to each row."""
        old, new = (
            self.widths[link][self.position[link]],
            self.widths[link][self.position[link] + way],
        )
        self.position[link] += way
        for cone, weight in self.cones_of_link[link]:
            self.sums[cone] = max(self.sums[cone] + weight * (new * new - old * old), 0.0)
        for row, amount in added.items():
            self.excess[row] += amount

    def repair_limits(self) -> bool:
        """Take steps until every row holds, and return whether that succeeded."""
        excess = self.excess
        broken = [row for row, amount in enumerate(excess) if amount > 0]
        for row in broken:  # the list grows as steps break other rows
            while excess[row] > 0:
                step = self._choose_repair(row)
                if step is None:
                    return False
                link, way, added = step
                self.take_step(link, way, added)
                broken += [other for other in added if other != row and excess[other] > 0]
        return True

    def _choose_repair(self, row: int) -> tuple[int, int, dict[int, float]] | None:
        """Of the steps that relieve a row, find the one that cures most breach for the money.

        Breaches of all rows count. Returns the arguments for `take_step`, or None if no step helps.
        """
        excess, scales = self.excess, self.scales
        best, best_rate = None, math.inf
        for link, _ in self.links_of_row[row]:
            for way in (-1, 1):
                effect = self.preview_step(link, way)
                if effect is None:
                    continue
                cost, added = effect
                if added.get(row, 0.0) >= 0:
                    continue
                cured = sum(
                    (max(excess[other], 0) - max(excess[other] + amount, 0)) / scales[other]
                    for other, amount in added.items()
                )
                if cured > _LEAST_CURE and (best is None or cost / cured < best_rate):
                    best, best_rate = (link, way, added), cost / cured
                break
        return best

    def fill_room(self, program: Program, row_prices: Floats) -> None:
        """Widen links while there is room, first those that save most for the room they take."""
        prices = row_prices.tolist()
        queue: list[tuple[float, int]] = []

        def enqueue(link: int) -> None:
            effect = self.preview_step(link, 1)
            if effect is None:
                return
            cost, added = effect
            if cost > 0:
                return
            room_taken = sum(prices[row] * amount for row, amount in added.items())
            heapq.heappush(queue, (cost / max(room_taken, _TINY), link))

        for link in range(len(program.links)):
            enqueue(link)
        while queue:
            _, link = heapq.heappop(queue)
            effect = self.preview_step(link, 1)
            if effect is None:
                continue
            _, added = effect
            if all(self.excess[row] + amount <= 0 for row, amount in added.items()):
                self.take_step(link, 1, added)
                enqueue(link)
