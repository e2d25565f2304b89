"""Searches a program part by part.

A stock only says where nominals must lie, and seldom changes a tolerance. Without the stocks, a
route falls apart into its lengths and each of its diameters, which are far quicker to prove one
by one. If nominals can then be found for the whole, its answer is the cheapest. If not, the rows
that stand in the way are put back.
"""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import partial
from itertools import compress

import numpy as np

from tolopt.solver.discrete.best import BestPoint
from tolopt.solver.discrete.search import PROVEN_CHOICES, Search
from tolopt.solver.feasibility.existence import cheapest_alone, lacks_a_width
from tolopt.solver.feasibility.placing import place, place_anyhow, rows_in_the_way
from tolopt.solver.model.grids import tightened
from tolopt.solver.model.parts import Part, fingerprint, split, varying_links
from tolopt.solver.model.program import Point, Program
from tolopt.util.budget import DISCRETE_GAP, Clock, OutOfTime
from tolopt.util.matrix import Floats, Mask

_MOST_ROUNDS = 12


def searched(program: Program, clock: Clock) -> Search:
    """It has no answer if none is valid. Raises OutOfTime if that is not yet known."""
    search = Search.of(program, clock)
    if lacks_a_width(program):
        return search
    is_small = varying_links(program).sum() <= PROVEN_CHOICES or clock.effort == "prove"
    try:
        if not (search.best.target == DISCRETE_GAP and is_small and _by_parts(search.best)):
            search.start()
            search.finish()
    except OutOfTime:
        if search.best.answer is None:
            raise
    return search


def _by_parts(best: BestPoint) -> bool:
    """False if the whole must be searched after all."""
    program, clock = tightened(best.program), best.clock
    rows, shared = _first_rows(program, clock)
    proving = False
    for _ in range(_MOST_ROUNDS):
        parts = split(program, rows, shared)
        point, rest = _each_alone(program, parts)
        searches = [_started(part.program, clock) for part in parts]
        if any(search.best.answer is None for search in searches):
            return True
        if proving:
            searches = _finished(searches, rest, best)
        best.prove(rest + sum(search.best.bound for search in searches))
        for part, search in zip(parts, searches, strict=True):
            _put(point, part, search.best)
        is_valid = _completed(point, best)
        if is_valid and (best.is_proven or not clock.left):
            return True
        if is_valid and proving and not all(search.best.is_proven for search in searches):
            return True
        more = (rows, shared)
        if not is_valid or program.priced_move.any():
            more = _with_rows_in_the_way(program.within(point.piece), point.tolerance, more, clock)
        if (more[0] != rows).any() or (more[1] != shared).any():
            rows, shared = more
        elif proving:
            return False
        else:
            proving = True
    return False


def _first_rows(program: Program, clock: Clock) -> tuple[Mask, Mask]:
    """All but the stocks and size bands, and the nominals of the links that vary."""
    sides = np.bincount(program.chain_of_row)[program.chain_of_row]
    is_stock = (sides == 1) & program.by_move.has_entries
    is_stock[len(sides) - 2 * len(program.banded) :] = True
    is_open = program.open_ended
    holds_open = program.sizes[0] @ is_open + program.by_root @ (program.squares @ is_open) > 0
    varying = set(compress(program.links, varying_links(program)))
    shared = np.array([name in varying for name, _ in program.positions], dtype=bool)
    kept = ~is_stock | holds_open, shared | (program.priced_move != 0)
    if not program.priced_move.any():
        return kept
    # The rows that hold priced nominals back at one set of tolerances do so at any.
    return _with_rows_in_the_way(program, np.clip(program.guess, *program.ranges), kept, clock)


def _with_rows_in_the_way(
    program: Program, tolerance: Floats, kept: tuple[Mask, Mask], clock: Clock
) -> tuple[Mask, Mask]:
    """Their nominals are no longer copied either, unless new rows may be all that it takes."""
    rows, shared = kept
    chains = program.chain_of_row[rows_in_the_way(program, tolerance, clock.with_grace())]
    in_the_way = np.isin(program.chain_of_row, chains)
    if (in_the_way & ~rows).any() and not program.priced_move.any():
        return rows | in_the_way, shared
    return rows | in_the_way, shared | (program.sizes[1].T @ in_the_way > 0)


def _each_alone(program: Program, parts: list[Part]) -> tuple[Point, float]:
    """Each link at its cheapest, and the cost of all that no part pays for."""
    (point, costs), is_alone = cheapest_alone(program), np.ones(len(program.links), dtype=bool)
    for part in parts:
        is_alone[part.links] = False
    return point, program.constant + float(costs[is_alone | ~varying_links(program)].sum())


def _put(point: Point, part: Part, found: BestPoint) -> None:
    assert found.answer is not None
    point.piece[part.links] = part.pieces[found.answer.piece]
    point.tolerance[part.links], point.move[part.moves] = found.answer.tolerance, found.answer.move


def _completed(point: Point, best: BestPoint) -> bool:
    """Whether nominals were found for these tolerances."""
    held, clock = best.program.within(point.piece), best.clock.with_grace()
    if not best.program.holds(point):
        placed = place if held.priced_move.any() else place_anyhow
        if (move := placed(held, point.tolerance, clock)) is None:
            return False
        point = point._replace(move=move)
    best.consider(point)
    return best.program.holds(point)


def _started(program: Program, clock: Clock) -> Search:
    search = Search(BestPoint(clock.quiet(), DISCRETE_GAP, program=program))
    return _remembered(search, Search.start)


def _finished(searches: list[Search], rest: float, whole: BestPoint) -> list[Search]:
    """Each part may also leave open its share of the gap that the others have no use for."""
    sought, done = whole.gap_sought, []
    bound, spare = rest + sum(search.best.bound for search in searches), sought * rest
    for index, search in enumerate(searches):
        others = bound - search.best.bound
        if not search.best.is_proven:
            more = spare / (len(searches) - index) / (sought * abs(search.best.cost) or math.inf)
            # In coarse steps, so that a like problem asks the same of the part.
            gap = sought * 2 ** (math.floor(4 * math.log2(1 + more)) / 4) if more > 0 else sought
            clock = replace(
                whole.clock, gap=min(gap, 0.5), progress=partial(_report, whole, others)
            )
            search = _remembered(search.resumed(clock), _finish_in_time)
        spare += sought * search.best.cost - (search.best.cost - search.best.bound)
        bound = others + search.best.bound
        done.append(search)
    return done


def _report(whole: BestPoint, others: float, _: float | None, bound: float | None) -> None:
    whole.report(-math.inf if bound is None else others + bound)


def _finish_in_time(search: Search) -> None:
    with suppress(OutOfTime):
        search.finish()


def _remembered(search: Search, step: Callable[[Search], None]) -> Search:
    clock = search.clock
    if (key := (fingerprint(search.program), step, clock.effort, clock.gap)) in clock.memory:
        return clock.memory[key]
    step(search)
    if clock.left:
        clock.memory[key] = search
    return search
