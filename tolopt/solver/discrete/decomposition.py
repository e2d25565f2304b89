"""Search a program by decomposition into independent subproblems, with lazy constraints.

A stock (a one-sided chain that a nominal can always satisfy) only says where nominals must lie, and
seldom changes a tolerance. Without the stocks, a route falls apart into its lengths and each of its
diameters, which are far quicker to prove one by one. Leaving limits out can only lower the cost, so
the subproblems' bounds add up to a bound on the whole.

If nominals can then be found for the combined answer, it is the cheapest. If not, the limits that
stand in the way are put back, and the program is split again.
"""

import logging
import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import partial
from itertools import compress

import numpy as np

from tolopt.solver.discrete.best import BestPoint
from tolopt.solver.discrete.search import MOST_CHOICES_TO_PROVE, Search
from tolopt.solver.feasibility.existence import choose_cheapest_alone, has_link_without_width
from tolopt.solver.feasibility.placing import find_blocking_rows, find_valid_moves, place_nominals
from tolopt.solver.model.grids import drop_unusable_room
from tolopt.solver.model.program import Point, Program
from tolopt.solver.model.subproblems import (
    Subproblem,
    mark_varying_links,
    split_program,
    take_fingerprint,
)
from tolopt.util.budget import DISCRETE_GAP, Clock, OutOfTime
from tolopt.util.matrix import Floats, Mask

logger = logging.getLogger(__name__)

_MOST_ROUNDS = 12  # of putting limits back, before the program is searched whole


def search_program(program: Program, clock: Clock) -> Search:
    """Search for the cheapest valid point of a program, and return the finished search.

    Its `best` has no answer if none is valid. If the time runs out, it has the best answer so far,
    and OutOfTime is raised only if there is none yet.
    """
    search = Search.of(program, clock)
    if has_link_without_width(program):
        return search
    is_small = mark_varying_links(program).sum() <= MOST_CHOICES_TO_PROVE or clock.effort == "prove"
    is_worth_splitting = search.best.target == DISCRETE_GAP and is_small
    try:
        is_settled = is_worth_splitting and _search_subproblems(search.best)
        if not is_settled:
            logger.debug("Searching all %d links together", len(program.links))
            search.start()
            search.finish()
    except OutOfTime:
        if search.best.answer is None:
            raise
    return search


def _search_subproblems(best: BestPoint) -> bool:
    """Split the program and search its subproblems, recording the answer and bound in `best`.

    At first the subproblems are only started. They are proven once no more limits need to be put
    back. Returns False if the program must be searched whole after all.
    """
    program, clock = drop_unusable_room(best.program), best.clock
    rows, shared = _choose_first_rows(program, clock)
    proving = False
    for _ in range(_MOST_ROUNDS):
        subproblems = split_program(program, rows, shared)
        logger.debug(
            "Split into %d subproblems, keeping %d of %d limits",
            len(subproblems),
            rows.sum(),
            len(rows),
        )
        point, fixed_cost = _price_lone_links(program, subproblems)
        searches = [_start_subproblem(subproblem.program, clock) for subproblem in subproblems]
        if any(search.best.answer is None for search in searches):
            return True  # if a subproblem has no valid answer, nor has the whole
        if proving:
            searches = _finish_subproblems(searches, fixed_cost, best)
        best.prove(fixed_cost + sum(search.best.bound for search in searches))
        for subproblem, search in zip(subproblems, searches, strict=True):
            _copy_answer(point, subproblem, search.best)
        is_valid = _complete_with_nominals(point, best)
        if is_valid and (best.is_proven or not clock.left):
            return True
        if is_valid and proving and not all(search.best.is_proven for search in searches):
            return True  # the whole would be harder still to prove
        new_rows, new_shared = rows, shared
        if not is_valid or program.priced_move.any():
            new_rows, new_shared = _restore_blocking_rows(
                program.within(point.piece), point.tolerance, rows, shared, clock
            )
        if (new_rows != rows).any() or (new_shared != shared).any():
            rows, shared = new_rows, new_shared
        elif proving:
            return False
        else:
            proving = True
    return False


def _choose_first_rows(program: Program, clock: Clock) -> tuple[Mask, Mask]:
    """Return masks of the rows to keep at first, and of the moves that tie their rows together.

    All rows are kept but the stocks and size bands; a stock stays too if it holds a tolerance that
    nothing else bounds. The shared moves are those that are priced or belong to a varying link. Of
    any other move, each subproblem gets its own copy.
    """
    sides = np.bincount(program.chain_of_row)[program.chain_of_row]
    is_stock = (sides == 1) & program.by_move.has_entries
    is_stock[len(sides) - 2 * len(program.banded) :] = True
    is_open = program.open_ended
    holds_open = program.sizes[0] @ is_open + program.by_root @ (program.squares @ is_open) > 0
    varying = set(compress(program.links, mark_varying_links(program)))
    shared = np.array([name in varying for name, _ in program.positions], dtype=bool)
    rows = ~is_stock | holds_open
    shared |= program.priced_move != 0
    if not program.priced_move.any():
        return rows, shared
    # The rows that hold priced nominals back at one set of tolerances do so at any.
    tolerance = np.clip(program.guess, *program.ranges)
    return _restore_blocking_rows(program, tolerance, rows, shared, clock)


def _restore_blocking_rows(
    program: Program, tolerance: Floats, rows: Mask, shared: Mask, clock: Clock
) -> tuple[Mask, Mask]:
    """Return `rows` and `shared` with the chains added that block the nominals at these tolerances.

    The moves of those chains become shared too, unless some rows are new and no move is priced,
    since the new rows may then be all that it takes.
    """
    chains = program.chain_of_row[find_blocking_rows(program, tolerance, clock.with_grace())]
    in_the_way = np.isin(program.chain_of_row, chains)
    if (in_the_way & ~rows).any() and not program.priced_move.any():
        return rows | in_the_way, shared
    return rows | in_the_way, shared | (program.sizes[1].T @ in_the_way > 0)


def _price_lone_links(program: Program, subproblems: list[Subproblem]) -> tuple[Point, float]:
    """Return a point with each link at its cheapest, and the cost that no subproblem pays for."""
    point, costs = choose_cheapest_alone(program)
    is_alone = np.ones(len(program.links), dtype=bool)
    for subproblem in subproblems:
        is_alone[subproblem.links] = False
    return point, program.constant + float(costs[is_alone | ~mark_varying_links(program)].sum())


def _copy_answer(point: Point, subproblem: Subproblem, best: BestPoint) -> None:
    """Write a subproblem's best answer into `point`, which is a point of the whole program."""
    assert best.answer is not None
    point.piece[subproblem.links] = subproblem.pieces[best.answer.piece]
    point.tolerance[subproblem.links], point.move[subproblem.moves] = (
        best.answer.tolerance,
        best.answer.move,
    )


def _complete_with_nominals(point: Point, best: BestPoint) -> bool:
    """Offer the point to `best`, with new nominals if need be, and return whether it holds."""
    held, clock = best.program.within(point.piece), best.clock.with_grace()
    if not best.program.holds(point):
        find_moves = place_nominals if held.priced_move.any() else find_valid_moves
        move = find_moves(held, point.tolerance, clock)
        if move is None:
            return False
        point = point._replace(move=move)
    best.consider(point)
    return best.program.holds(point)


def _start_subproblem(program: Program, clock: Clock) -> Search:
    """Return a search of a subproblem that has its first answer and bound."""
    search = Search(BestPoint(clock.quiet(), DISCRETE_GAP, program=program))
    return _run_or_recall(search, Search.start)


def _finish_subproblems(
    searches: list[Search], fixed_cost: float, overall: BestPoint
) -> list[Search]:
    """Search each unproven subproblem until the overall gap is met, and return the searches.

    The gap is shared, so a subproblem with a tight bound lets the later ones stop sooner. `spare`
    is the amount of cost that the fixed cost and the earlier subproblems could have left open, but
    did not.
    """
    sought, finished = overall.gap_sought, []
    bound = fixed_cost + sum(search.best.bound for search in searches)
    spare = sought * fixed_cost
    for index, search in enumerate(searches):
        bound_of_others = bound - search.best.bound
        if not search.best.is_proven:
            gap = _widen_gap(sought, spare / (len(searches) - index), search.best.cost)
            progress = partial(_report_overall, overall, bound_of_others)
            clock = replace(overall.clock, gap=gap, progress=progress)
            search = _run_or_recall(search.resume(clock), _finish_in_time)
        spare += sought * search.best.cost - (search.best.cost - search.best.bound)
        bound = bound_of_others + search.best.bound
        finished.append(search)
    return finished


def _widen_gap(sought: float, spare: float, cost: float) -> float:
    """Return the relative gap for a subproblem of this cost that may also leave `spare` open.

    The gap grows in coarse steps, of a quarter of a doubling, so that a similar problem asks for
    the same gap and can reuse the search. It is never more than a half.
    """
    extra = spare / (sought * abs(cost) or math.inf)
    gap = sought
    if extra > 0:
        gap = sought * 2 ** (math.floor(4 * math.log2(1 + extra)) / 4)
    return min(gap, 0.5)


def _report_overall(
    overall: BestPoint, bound_of_others: float, _: float | None, bound: float | None
) -> None:
    """Report a subproblem's rising bound as progress of the whole search."""
    overall.report(-math.inf if bound is None else bound_of_others + bound)


def _finish_in_time(search: Search) -> None:
    """Finish a search, keeping what it has if the time runs out."""
    with suppress(OutOfTime):
        search.finish()


def _run_or_recall(search: Search, step: Callable[[Search], None]) -> Search:
    """Run one phase of a search, or return the result of the same phase on an equal program.

    Related problems share many subproblems. A phase that the clock cut short is not remembered.
    """
    clock = search.clock
    key = (take_fingerprint(search.program), step, clock.effort, clock.gap)
    if key in clock.memory:
        return clock.memory[key]
    step(search)
    if clock.left:
        clock.memory[key] = search
    return search
