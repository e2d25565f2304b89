"""Find some valid allocation or prove that there is none, and refuse unbounded problems.

Narrower tolerances nearly always make the limits easier to meet, so the first thing tried is every
link at its tightest. That can fail although an answer exists: if nominals must fall on a grid or in
a size band, or if a tolerance moves a chain's centre. The outer MILP decides those cases.
"""

import numpy as np

from tolopt.solver.bounds.outer import OuterModel
from tolopt.solver.feasibility.placing import find_valid_moves, place_nominals
from tolopt.solver.highs import driver as highs
from tolopt.solver.highs.assembly import ModelBuilder
from tolopt.solver.model.program import Point, Program
from tolopt.solver.model.ranges import find_unmovable_rows
from tolopt.util.budget import Clock, OutOfTime
from tolopt.util.errors import Faults
from tolopt.util.matrix import Floats, Ints

_MOST_ROUNDS = 60
_SPREAD_ALLOWANCE = 4e-11  # of the room used: the float error that `Program.broken` allows too
# In the scaled LPs that look for an endless direction, anything smaller is HiGHS's tolerance.
_LEAST_FALL, _LEAST_GROWTH = 1e-7, 1e-6


def _choose_tightest(program: Program) -> tuple[Ints, Floats]:
    """Return each link's piece with the finest width, and that width."""
    piece = np.lexsort((program.pieces.first, program.pieces.owner))[program.starts]
    return piece, program.pieces.first[piece]


def make_tightest_point(program: Program, clock: Clock) -> Point:
    """Return every link at its tightest, with the nominals placed as well as they can be.

    The point may break limits.
    """
    piece, tolerance = _choose_tightest(program)
    return Point(piece, tolerance, place_nominals(program.within(piece), tolerance, clock))


def has_link_without_width(program: Program) -> bool:
    """Return whether some link has no piece at all, so that no allocation exists."""
    return len(program.starts) < len(program.links)


def choose_cheapest_alone(program: Program) -> tuple[Point, Floats]:
    """Return the point at which each link is cheapest if all limits are ignored, and its costs.

    The costs are by link. Of equally cheap pieces the widest is taken, and the moves are all 0.
    """
    pieces = program.pieces
    tolerance, cost = pieces.cheapest(program.priced_tolerance[pieces.owner], np.zeros(len(pieces)))
    piece = np.lexsort((-tolerance, cost, pieces.owner))[program.starts]
    return Point(piece, tolerance[piece], np.zeros(len(program.origin))), cost[piece]


def try_cheapest_widths(program: Program, clock: Clock) -> Point | None:
    """Return every link at its cheapest width, if nominals can be found for that.

    Such a point is optimal, so nothing remains to be searched. Returns None if there is none, or if
    the links' costs are coupled by set-ups, priced moves or priced roots.
    """
    if program.priced_move.any() or program.priced_root.any() or (program.pieces.setup >= 0).any():
        return None
    point = choose_cheapest_alone(program)[0]
    if _is_overfilled(program, point.tolerance):
        return None
    move = find_valid_moves(program.within(point.piece), point.tolerance, clock)
    return None if move is None else point._replace(move=move)


def _is_overfilled(program: Program, tolerance: Floats) -> bool:
    """Return whether a limit is broken wherever the nominals go, and at any wider tolerances."""
    linear, by_root, room, float_error = find_unmovable_rows(program, program.only_filled)
    used = linear @ tolerance + by_root @ program.roots(tolerance)
    return bool((used - room > _SPREAD_ALLOWANCE * used + float_error).any())


def find_valid_point(program: Program, clock: Clock) -> Point | None:
    """Find any valid allocation, whatever it costs.

    None is a proof that there is none. Raises OutOfTime if the search ends undecided.
    """
    if has_link_without_width(program):
        return None
    piece, tolerance = _choose_tightest(program)
    # Tightening is the best that can be done, unless it also moves a statistical chain's centre.
    if _is_overfilled(program, tolerance):
        return None
    move = find_valid_moves(program.within(piece), tolerance, clock)
    if move is not None:
        point = Point(piece, tolerance, move)
        if program.holds(point):
            return point
    if program.resolution or program.has_choices:
        # The continuous relaxation is much quicker to rule out.
        if find_valid_point(program.hull(), clock) is None:
            return None
    elif program.only_filled.all() and (move is None or not len(move)):
        return None
    return _search_outer_model(program, clock)


def _search_outer_model(program: Program, clock: Clock) -> Point | None:
    """Solve the outer MILP for slack, tightening it until its answer is valid or it has none."""
    outer = OuterModel(program, program.guess)
    for _ in range(_MOST_ROUNDS):
        proposal = outer.solve(clock, gap=0.5, for_room=True)
        if proposal.ending == "infeasible":
            return None
        if proposal.point is None:
            break
        point = proposal.point
        if not program.holds(point):
            point = point._replace(
                move=place_nominals(program.within(point.piece), point.tolerance, clock)
            )
        if program.holds(point):
            return point
        if not outer.tighten_at(proposal.point, widely=False):
            outer.back_off_rows(proposal.point)
    raise OutOfTime


def refuse_unbounded(program: Program, clock: Clock) -> None:
    """Raise InputError if a tolerance could grow, or a priced size move, without end."""
    refuse_undetermined(*_find_unbounded(program, clock))


def refuse_undetermined(tolerances: list[str], nominals: list[str]) -> None:
    """Raise InputError for the links whose tolerance or nominal nothing determines, if any."""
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


def _find_unbounded(program: Program, clock: Clock) -> tuple[list[str], list[str]]:
    """Name the links whose tolerance could grow for ever, and those whose price could fall for
    ever.

    Each is found by an LP that looks for a ray: a direction in which no limit is approached and the
    price does not rise. If there are links of the second kind, the first list is left empty.
    """
    if not program.open_ended.any() and not program.priced_move.any():
        return [], []
    program = program.drop_size_bands()
    scales = program.compute_row_scales(program.guess)
    # A direction that stays valid even if every root sum of squares grows like a plain sum.
    weights = program.weights
    price = np.r_[program.priced_tolerance + weights.T @ program.priced_root, program.priced_move]
    sizes = np.r_[program.guess, program.move_scales(scales)]
    losses = np.bincount(program.pieces.owner, program.pieces.loss, len(program.links))
    endless = program.open_ended & (losses == 0)
    is_open = np.r_[endless, np.zeros(len(program.origin), dtype=bool)]
    is_move = np.arange(len(sizes)) >= len(program.links)

    def find_ray(cost: np.ndarray, high: np.ndarray) -> np.ndarray:
        """Return the scaled direction that minimises `cost`, with no entry larger than `high`."""
        model = ModelBuilder()
        columns = model.columns(sizes, low=-high * is_move, high=high, cost=cost)
        rows = model.rows(scales)
        model.put_matrix(rows, columns[~is_move], program.by_tolerance + program.by_root @ weights)
        model.put_matrix(rows, columns[is_move], program.by_move)
        model.put(model.rows(np.array([np.abs(price) @ sizes or 1.0])), columns, price)
        values = highs.run(model.scaled(1.0, 0.0), clock).values
        return np.zeros(len(sizes)) if values is None else values

    names = np.array([*program.links, *(name for name, _ in program.positions)], dtype=object)
    if program.priced_move.any():
        stake = np.abs(price) @ sizes
        falling = find_ray(price / stake, sizes * is_move)
        if price @ (falling * sizes) < -_LEAST_FALL * stake:
            return [], list(names[(np.abs(falling) > _LEAST_FALL) & (price != 0)])
    growing = find_ray(-1.0 * is_open / sizes, np.where(is_move, np.inf, sizes * is_open))
    return list(names[is_open & (growing > _LEAST_GROWTH)]), []
