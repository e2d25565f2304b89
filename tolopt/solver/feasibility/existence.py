"""Finds some valid allocation, or proves that there is none."""

import numpy as np

from tolopt.solver.bounds.outer import Outer
from tolopt.solver.feasibility.placing import place, place_anyhow
from tolopt.solver.highs import driver as highs
from tolopt.solver.highs.assembly import Assembly
from tolopt.solver.model.program import Point, Program
from tolopt.solver.model.ranges import unmovable_rows
from tolopt.util.budget import Clock, OutOfTime
from tolopt.util.errors import Faults
from tolopt.util.matrix import Floats, Ints

_MOST_ROUNDS = 60


def _tightest(program: Program) -> tuple[Ints, Floats]:
    piece = np.lexsort((program.pieces.first, program.pieces.owner))[program.starts]
    return piece, program.pieces.first[piece]


def tightest_point(program: Program, clock: Clock) -> Point:
    """Every link at its tightest, with the nominals placed as well as they can be."""
    piece, tolerance = _tightest(program)
    return Point(piece, tolerance, place(program.within(piece), tolerance, clock))


def lacks_a_width(program: Program) -> bool:
    return len(program.starts) < len(program.links)


def cheapest_alone(program: Program) -> tuple[Point, Floats]:
    """Each link as it would be if it were in no chain, and what it then costs."""
    pieces = program.pieces
    tolerance, cost = pieces.cheapest(program.priced_tolerance[pieces.owner], np.zeros(len(pieces)))
    piece = np.lexsort((-tolerance, cost, pieces.owner))[program.starts]
    return Point(piece, tolerance[piece], np.zeros(len(program.origin))), cost[piece]


def cheapest_if_valid(program: Program, clock: Clock) -> Point | None:
    """Where the chains leave every link its cheapest width, nothing remains to be searched."""
    if program.priced_move.any() or program.priced_root.any() or (program.pieces.setup >= 0).any():
        return None
    point = cheapest_alone(program)[0]
    if _overfills(program, point.tolerance):
        return None
    move = place_anyhow(program.within(point.piece), point.tolerance, clock)
    return None if move is None else point._replace(move=move)


def _overfills(program: Program, tolerance: Floats) -> bool:
    """Whether some limit is broken wherever the nominals go, and by any wider tolerances too."""
    linear, by_root, room, float_error = unmovable_rows(program, program.only_filled)
    used = linear @ tolerance + by_root @ program.roots(tolerance)
    return bool((used - room > 4e-11 * used + float_error).any())


def find_valid(program: Program, clock: Clock) -> Point | None:
    """None is a proof that no allocation exists."""
    if lacks_a_width(program):
        return None
    piece, tolerance = _tightest(program)
    # Tightening is the best that can be done, unless it also moves a statistical chain's centre.
    if _overfills(program, tolerance):
        return None
    move = place_anyhow(program.within(piece), tolerance, clock)
    if move is not None and program.holds(point := Point(piece, tolerance, move)):
        return point
    if program.resolution or program.has_choices:
        if find_valid(program.hull(), clock) is None:
            return None
    elif program.only_filled.all() and (move is None or not len(move)):
        return None
    return _search(program, clock)


def _search(program: Program, clock: Clock) -> Point | None:
    outer = Outer(program, program.guess)
    for _ in range(_MOST_ROUNDS):
        found = outer.solve(clock, gap=0.5, for_room=True)
        if found.ending == "infeasible":
            return None
        if found.point is None:
            break
        point = found.point
        if not program.holds(point):
            point = point._replace(move=place(program.within(point.piece), point.tolerance, clock))
        if program.holds(point):
            return point
        if not outer.learn(found.point, widely=False):
            outer.keep_off(found.point)
    raise OutOfTime


def refuse_unbounded(program: Program, clock: Clock) -> None:
    refuse_undetermined(*_unbounded(program, clock))


def refuse_undetermined(tolerances: list[str], nominals: list[str]) -> None:
    faults = Faults()
    for name in tolerances:
        faults.add(
            "nothing determines this tolerance: widening it brings no chain nearer a limit. Write "
            "a tolerance, give it a process with `loosest`, or put it in a chain with two limits "
            "or a `tolerance`. Under `exact: false`, a link on a flat spot moves nothing.",
            "links",
            name,
        )
    for name in nominals:
        faults.add(
            "nothing determines this size: a priced chain gets cheaper the further it moves. "
            "Give that chain a `min`, or fix the size.",
            "links",
            name,
        )
    faults.raise_any()


def _unbounded(program: Program, clock: Clock) -> tuple[list[str], list[str]]:
    """The links whose tolerance could grow for ever, and those whose price could fall for ever."""
    if not program.open_ended.any() and not program.priced_move.any():
        return [], []
    program = program.at_any_size()
    scales = program.row_scales(program.guess)
    # A direction that stays valid even if every root sum of squares grows like a plain sum.
    weights = program.weights
    price = np.r_[program.priced_tolerance + weights.T @ program.priced_root, program.priced_move]
    sizes = np.r_[program.guess, program.move_scales(scales)]
    losses = np.bincount(program.pieces.owner, program.pieces.loss, len(program.links))
    endless = program.open_ended & (losses == 0)
    is_open = np.r_[endless, np.zeros(len(program.origin), dtype=bool)]
    is_move = np.arange(len(sizes)) >= len(program.links)

    def direction(cost: np.ndarray, high: np.ndarray) -> np.ndarray:
        model = Assembly()
        columns = model.columns(sizes, -high * is_move, high, cost)
        rows = model.rows(scales)
        model.put_matrix(rows, columns[~is_move], program.by_tolerance + program.by_root @ weights)
        model.put_matrix(rows, columns[is_move], program.by_move)
        model.put(model.rows(np.array([np.abs(price) @ sizes or 1.0])), columns, price)
        values = highs.run(model.scaled(1.0, 0.0), clock).values
        return np.zeros(len(sizes)) if values is None else values

    names = np.array([*program.links, *(name for name, _ in program.positions)], dtype=object)
    if program.priced_move.any():
        stake = np.abs(price) @ sizes
        falling = direction(price / stake, sizes * is_move)
        if price @ (falling * sizes) < -1e-7 * stake:
            return [], list(names[(np.abs(falling) > 1e-7) & (price != 0)])
    growing = direction(-1.0 * is_open / sizes, np.where(is_move, np.inf, sizes * is_open))
    return list(names[is_open & (growing > 1e-6)]), []
