"""What the two hand methods would cost: equal tolerances, and equal IT grade.

Each chain gives all its links the same tolerance (or grade), as coarse as the chain allows and
within each link's process limits. A link in several chains takes the finest that it is given.
"""

from collections.abc import Callable
from functools import partial

import numpy as np

from tolopt.analysis.verdict import Verdict, verdict_on
from tolopt.resolve.bands import frozen
from tolopt.resolve.network import Network
from tolopt.resolve.units import grade_widths
from tolopt.schema.result import Comparison
from tolopt.solver.allocation import Allocation, Compiled
from tolopt.solver.feasibility.placing import place
from tolopt.solver.model.program import Point, Program
from tolopt.solver.model.ranges import unmovable_rows
from tolopt.solver.nonlinear.stand_ins import with_stand_ins
from tolopt.standards.iso286 import GRADES
from tolopt.util.budget import Clock, OutOfTime
from tolopt.util.matrix import Floats, Ints
from tolopt.util.text import clean, listing

# Gives the chains that an answer breaks, and its cost.
Judge = Callable[[Program, Point], tuple[list[str], float]]


def by_hand(allocation: Allocation, best: Verdict, clock: Clock) -> dict[str, Comparison]:
    """With nonlinear chains, they are worked out on a linear stand-in and judged on the problem."""
    if allocation.solved is not None:
        program, point = allocation.solved
        return _compare(best.network, program, point, program.cost(point), _by_the_model, clock)
    linear = Compiled.of(frozen(with_stand_ins(best)))

    def judge(program: Program, point: Point) -> tuple[list[str], float]:
        verdict = verdict_on(best.network, linear._replace(program=program).sizes(point))
        return verdict.broken, verdict.cost

    program = linear.program
    widths = np.array([best.widths[name] for name in program.links])
    point = Point(program.starts, widths, np.zeros(len(program.origin)))
    return _compare(linear.network, program, point, best.cost, judge, clock)


def _by_the_model(program: Program, point: Point) -> tuple[list[str], float]:
    broken = np.flatnonzero(program.broken(point.tolerance, point.move))
    return list(dict.fromkeys(program.limits[row][0] for row in broken)), program.cost(point)


def _compare(
    network: Network, program: Program, best: Point, best_cost: float, judge: Judge, clock: Clock
) -> dict[str, Comparison]:
    pieces = program.pieces
    as_read = pieces.band[:, 0] == pieces.band[best.piece[pieces.owner], 0]
    program = program.at_any_size().offering(as_read)
    hull = program.hull().pieces
    is_chosen = hull.last > hull.first
    if not is_chosen.any():
        return {}
    shares = _Shares(program, hull.first, hull.last)
    if (program.open_ended & ~shares.is_limited)[is_chosen].all():
        return {}  # only prices hold the tolerances back, so a hand method has nothing to go by
    low, high = np.log([hull.first.min(), hull.last.max()]) + np.array([-1e-9, 1e-9])
    ways: dict[str, Callable[[float], Floats]] = {
        "equal_tolerances": partial(shares.widest, lambda _, level: np.exp(level), low, high, 34)
    }
    unit = network.problem.unit
    tables = [grade_widths(network.links[name].size, unit) for name in program.links]
    if all(table for table, chosen in zip(tables, is_chosen, strict=True) if chosen):
        distinct = {id(table): table for table in tables}
        rows = {key: _every_grade(table) for key, table in distinct.items()}
        grades = np.array([rows[id(table)] for table in tables])
        ways["equal_grade"] = partial(
            shares.widest, lambda link, level: grades[link, level.astype(int)], 0, 32, 5
        )
    no_grades = Comparison(
        valid=False, note="ISO grades need a size in mm, um or in for every link"
    )

    def tried(way: Callable[[float], Floats], room: float) -> Comparison:
        # Where only a price holds a tolerance back, a hand method has nothing to go by.
        tolerance = np.where(program.open_ended & ~shares.is_limited, best.tolerance, way(room))
        return _compared(*judge(program, _bought(program, tolerance, clock)), best_cost)

    comparisons = {}
    needs_spare = any(chain.priced_as or chain.is_stand_in for chain in network.chains.values())
    for method, way in ways.items():
        try:
            comparisons[method] = tried(way, 1.0)
            if needs_spare and not comparisons[method].valid:
                comparisons[method] = _with_less_room(partial(tried, way)) or comparisons[method]
        except OutOfTime:
            comparisons[method] = Comparison(valid=False, note="it was not worked out in time")
    return comparisons | ({} if "equal_grade" in ways else {"equal_grade": no_grades})


def _with_less_room(tried: Callable[[float], Comparison]) -> Comparison | None:
    """Temperatures, play or a skewed law take a part of each chain's room, which is set aside."""
    room, valid = 0.0, None
    for halving in range(1, 11):
        if (found := tried(room + 0.5**halving)).valid:
            room, valid = room + 0.5**halving, found
    return valid


def _every_grade(table: dict[str, float]) -> Floats:
    """Padded to a power of two, so that halving finds a grade exactly."""
    return np.maximum.accumulate([table.get(grade, 0.0) for grade in GRADES] + [0.0] * 12)


class _Shares:
    def __init__(self, program: Program, first: Floats, last: Floats) -> None:
        linear, by_root, room, _ = unmovable_rows(program)
        self.first, self.last, self.room = first, last, room * (1 + 1e-12)
        by_square = by_root.with_values(by_root.value**2)
        self.linear, self.squares = linear, by_square @ program.squares
        self.base = by_square @ program.base
        self.row = np.r_[self.linear.row, self.squares.row]
        self.link = np.r_[self.linear.column, self.squares.column]
        self.is_limited = np.bincount(self.link, minlength=len(first)) > 0

    def widest(
        self,
        width_at: Callable[[Ints, Floats], Floats],
        low: float,
        high: float,
        halvings: int,
        room: float,
    ) -> Floats:
        """Bisects every row's level at once, for this share of its room."""
        count, split = len(self.room), len(self.linear.value)
        first, last = self.first[self.link], self.last[self.link]
        level, step = np.full(count, float(low)), high - low
        for _ in range(halvings):
            step /= 2
            widths = np.clip(width_at(self.link, (level + step)[self.row]), first, last)
            linear = np.bincount(self.linear.row, self.linear.value * widths[:split], count)
            squares = np.bincount(self.squares.row, self.squares.value * widths[split:] ** 2, count)
            level += step * (linear + np.sqrt(squares + self.base) <= room * self.room)
        tolerance = self.last.copy()
        np.minimum.at(
            tolerance, self.link, np.clip(width_at(self.link, level[self.row]), first, last)
        )
        return tolerance


def _bought(program: Program, tolerance: Floats, clock: Clock) -> Point:
    """Buys each width, or the next finer that there is, from the cheapest process."""
    pieces = program.pieces
    wanted = tolerance[pieces.owner]
    widths = pieces.snapped(wanted, threshold=1 - 1e-6)
    too_wide = widths > wanted * (1 + 1e-9)
    order = np.lexsort((pieces.cost(widths), too_wide, pieces.owner))
    piece = order[program.starts]
    return Point(piece, widths[piece], place(program.within(piece), widths[piece], clock))


def _compared(broken: list[str], cost: float, best_cost: float) -> Comparison:
    if broken:
        return Comparison(valid=False, note=f"it breaks {listing(broken, most=4)}")
    return Comparison(valid=True, cost=clean(cost), saving=clean(cost - best_cost, 1e4 * cost))
