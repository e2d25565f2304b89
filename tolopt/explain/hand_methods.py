"""Work out what the two methods of hand calculation would cost: equal tolerances, and equal grade.

Each chain gives all its links the same tolerance (or IT grade), as coarse as the chain allows and
within each link's process limits. That common *level* is found by bisection, for all chains at
once. A link in several chains takes the finest tolerance that it is given.
"""

from collections.abc import Callable
from functools import partial

import numpy as np

from tolopt.analysis.verdict import Verdict, judge_sizes
from tolopt.resolve.bands import freeze_tables
from tolopt.resolve.network import Network
from tolopt.resolve.units import look_up_grade_widths
from tolopt.schema.result import Comparison
from tolopt.solver.allocation import Allocation, Compiled
from tolopt.solver.feasibility.placing import place_nominals
from tolopt.solver.model.program import Point, Program
from tolopt.solver.model.ranges import find_unmovable_rows
from tolopt.solver.nonlinear.stand_ins import substitute_stand_ins
from tolopt.standards.iso286 import GRADES
from tolopt.util.budget import Clock, OutOfTime
from tolopt.util.matrix import Floats, Ints, Mask
from tolopt.util.text import drop_float_error, join_names

Judge = Callable[[Program, Point], tuple[list[str], float]]
"""A function that returns the chains that an answer breaks, and its cost."""
HandMethod = Callable[[float], Floats]
"""A function that returns every link's tolerance, given the share of each chain's room to use."""

_TOLERANCE_HALVINGS = 34  # enough to find a tolerance to about nine figures
_GRADE_HALVINGS = 5  # 2**5 is the first power of two above the number of IT grades
_ROOM_HALVINGS = 10  # enough to find the usable share of the room to 0.1 %
_WIDTH_SLACK = 1e-9  # tolerances closer than this share differ only by float error
_ROOM_SLACK = 1e-12  # lets a chain be filled exactly, in spite of float error in the sum
_STEP_SLACK = 1e-6  # the bisection ends just short, so this close to a step counts as on it
_SAVING_SCALE = 1e4  # a saving is cleaned as if the cost were this much larger: to ten figures


def compare_hand_methods(
    allocation: Allocation, best: Verdict, clock: Clock
) -> dict[str, Comparison]:
    """Compare an allocation with both hand methods, as `equal_tolerances` and `equal_grade`.

    `best` is the verdict on the allocation. With nonlinear chains, the hand methods are worked out
    on linear stand-ins and judged on the true problem. Nothing is returned if no tolerance is open
    to choice.
    """
    if allocation.solved is not None:
        program, point = allocation.solved
        cost = program.cost(point)
        return _compare(best.network, program, point, cost, judge=_judge_by_program, clock=clock)
    linear = Compiled.of(freeze_tables(substitute_stand_ins(best)))

    def judge_by_recheck(program: Program, point: Point) -> tuple[list[str], float]:
        verdict = judge_sizes(best.network, linear._replace(program=program).sizes(point))
        return verdict.broken, verdict.cost

    program = linear.program
    widths = np.array([best.widths[name] for name in program.links])
    point = Point(piece=program.starts, tolerance=widths, move=np.zeros(len(program.origin)))
    return _compare(linear.network, program, point, best.cost, judge=judge_by_recheck, clock=clock)


def _judge_by_program(program: Program, point: Point) -> tuple[list[str], float]:
    broken_rows = np.flatnonzero(program.broken(point.tolerance, point.move))
    broken_chains = dict.fromkeys(program.limits[row][0] for row in broken_rows)
    return list(broken_chains), program.cost(point)


def _compare(
    network: Network, program: Program, best: Point, best_cost: float, *, judge: Judge, clock: Clock
) -> dict[str, Comparison]:
    """Apply each hand method to the program, and compare its cost with that of `best`."""
    # The standard tables are read at the same sizes as in the best answer.
    pieces = program.pieces
    is_in_best_band = pieces.band[:, 0] == pieces.band[best.piece[pieces.owner], 0]
    program = program.drop_size_bands().keep_pieces(is_in_best_band)
    hull = program.hull().pieces
    has_choice = hull.last > hull.first
    if not has_choice.any():
        return {}
    sharing = _EqualSharing(program, finest=hull.first, widest=hull.last)
    if (program.open_ended & ~sharing.is_limited)[has_choice].all():
        note = "only prices hold these tolerances back, so there is no room to share out"
        nothing = Comparison(valid=False, note=note)
        return {"equal_tolerances": nothing, "equal_grade": nothing}
    methods: dict[str, HandMethod] = {"equal_tolerances": sharing.share_by_tolerance}
    grades = _tabulate_grades(network, program, has_choice)
    if grades is not None:
        methods["equal_grade"] = partial(sharing.share_by_grade, grades)

    def try_method(method: HandMethod, room_share: float) -> Comparison:
        # Where only a price holds a tolerance back, a hand method has nothing to go by.
        is_unlimited = program.open_ended & ~sharing.is_limited
        tolerance = np.where(is_unlimited, best.tolerance, method(room_share))
        broken, cost = judge(program, _choose_processes(program, tolerance, clock))
        if broken:
            return Comparison(valid=False, note=f"it breaks {join_names(broken, most=4)}")
        saving = drop_float_error(cost - best_cost, _SAVING_SCALE * cost)
        return Comparison(valid=True, cost=drop_float_error(cost), saving=saving)

    comparisons = {}
    needs_spare = any(chain.priced_as or chain.is_stand_in for chain in network.chains.values())
    for name, method in methods.items():
        try:
            comparison = try_method(method, 1.0)
            if needs_spare and not comparison.valid:
                comparison = _retry_with_less_room(partial(try_method, method)) or comparison
        except OutOfTime:
            comparison = Comparison(valid=False, note="it was not worked out in time")
        comparisons[name] = comparison
    if grades is None:
        note = "ISO grades need a size in mm, um or in for every link"
        comparisons["equal_grade"] = Comparison(valid=False, note=note)
    return comparisons


def _retry_with_less_room(try_share: Callable[[float], Comparison]) -> Comparison | None:
    """Bisect for the largest share of the chains' room at which a method is valid, if any.

    Temperatures, play or a skewed distribution take some of that room, which must be set aside.
    """
    valid_share, valid = 0.0, None
    for halving in range(1, _ROOM_HALVINGS + 1):
        share = valid_share + 0.5**halving
        comparison = try_share(share)
        if comparison.valid:
            valid_share, valid = share, comparison
    return valid


def _tabulate_grades(network: Network, program: Program, has_choice: Mask) -> Floats | None:
    """Return the width of every IT grade for every link, with a row for each link.

    Returns None if a link that has a choice of tolerances has no grades.
    """
    unit = network.problem.unit
    tables = [look_up_grade_widths(network.links[name].size, unit) for name in program.links]
    if not all(table for table, is_needed in zip(tables, has_choice, strict=True) if is_needed):
        return None
    distinct = {id(table): table for table in tables}
    rows = {key: _list_grade_widths(table) for key, table in distinct.items()}
    return np.array([rows[id(table)] for table in tables])


def _list_grade_widths(table: dict[str, float]) -> Floats:
    """List a table's widths from the finest grade up. A missing grade repeats the one before.

    The list is padded to a power of two, so that halving lands on a grade exactly.
    """
    padding = [0.0] * (2**_GRADE_HALVINGS - len(GRADES))
    return np.maximum.accumulate([table.get(grade, 0.0) for grade in GRADES] + padding)


class _EqualSharing:
    """The division of each chain's room among its links, with all of them at one level.

    It works on the rows of the program that no nominal can relieve. Each has the form

        linear·T + sqrt(squares·T² + base) ≤ room

    `finest` and `widest` are the limits of each link's tolerance T.
    """

    def __init__(self, program: Program, *, finest: Floats, widest: Floats) -> None:
        linear, by_root, room, _ = find_unmovable_rows(program)
        by_square = by_root.with_values(by_root.value**2)
        self.finest, self.widest = finest, widest
        self.room = room * (1 + _ROOM_SLACK)
        self.linear = linear
        self.squares = by_square @ program.squares
        self.base = by_square @ program.base
        # The row and the link of every entry: those of `linear`, and then those of `squares`.
        self.row = np.r_[self.linear.row, self.squares.row]
        self.link = np.r_[self.linear.column, self.squares.column]
        self.is_limited = np.bincount(self.link, minlength=len(finest)) > 0
        """For each link, whether any of the rows limits it."""

    def share_by_tolerance(self, room_share: float) -> Floats:
        """Return the tolerances by the method of equal tolerances. A level is the log of one."""
        margins = np.array([-_WIDTH_SLACK, _WIDTH_SLACK])
        low, high = np.log([self.finest.min(), self.widest.max()]) + margins
        return self._bisect_levels(
            lambda _, level: np.exp(level),
            low=low,
            high=high,
            halvings=_TOLERANCE_HALVINGS,
            room_share=room_share,
        )

    def share_by_grade(self, grades: Floats, room_share: float) -> Floats:
        """Return the tolerances by the method of equal grade. A level is a column of `grades`."""
        return self._bisect_levels(
            lambda link, level: grades[link, level.astype(int)],
            low=0,
            high=2**_GRADE_HALVINGS,
            halvings=_GRADE_HALVINGS,
            room_share=room_share,
        )

    def _bisect_levels(
        self,
        width_at: Callable[[Ints, Floats], Floats],
        *,
        low: float,
        high: float,
        halvings: int,
        room_share: float,
    ) -> Floats:
        """Find each row's highest level that fits in its share of the room; return the tolerances.

        `width_at(links, levels)` gives the tolerance of each of those links at its level.
        """
        rows, linear_entries = len(self.room), len(self.linear.value)
        finest, widest = self.finest[self.link], self.widest[self.link]
        level, step = np.full(rows, float(low)), high - low
        for _ in range(halvings):
            step /= 2
            widths = np.clip(width_at(self.link, (level + step)[self.row]), finest, widest)
            linear_terms = self.linear.value * widths[:linear_entries]
            square_terms = self.squares.value * widths[linear_entries:] ** 2
            linear = np.bincount(self.linear.row, linear_terms, rows)
            squares = np.bincount(self.squares.row, square_terms, rows)
            fits = linear + np.sqrt(squares + self.base) <= room_share * self.room
            level += step * fits
        widths = np.clip(width_at(self.link, level[self.row]), finest, widest)
        tolerance = self.widest.copy()
        np.minimum.at(tolerance, self.link, widths)
        return tolerance


def _choose_processes(program: Program, tolerance: Floats, clock: Clock) -> Point:
    """Make each tolerance, or the next finer that is allowed, by its cheapest process.

    The nominals are then placed to suit.
    """
    pieces = program.pieces
    wanted = tolerance[pieces.owner]
    widths = pieces.snap_to_grid(wanted, threshold=1 - _STEP_SLACK)
    is_too_wide = widths > wanted * (1 + _WIDTH_SLACK)
    # Among each link's pieces, those that are fine enough come first, and of those the cheapest.
    order = np.lexsort((pieces.cost(widths), is_too_wide, pieces.owner))
    piece = order[program.starts]
    move = place_nominals(program.within(piece), widths[piece], clock)
    return Point(piece=piece, tolerance=widths[piece], move=move)
