"""Bound the cost by variable elimination (non-serial dynamic programming) over short chains.

Most chains of a route have only two or three links that vary. If each chain may place its nominals
as it likes, regardless of the others, it becomes a table of the widths that go together. The links
are then eliminated one at a time: the tables that hold a link are added up, and replaced by their
minimum over its widths. That gives the cheapest widths that all the tables allow, and so a lower
bound. If nominals can be found that suit all chains at once, those widths are the optimum.
"""

import math
from typing import NamedTuple

import numpy as np

from tolopt.solver.bounds.encodings import count_widths, list_widths
from tolopt.solver.model.grids import find_move_grids
from tolopt.solver.model.program import Point, Program
from tolopt.util.matrix import Floats, Ints

_MOST_ENTRIES = 4_000_000  # in all tables together: about a tenth of a second
# Both allow more than the recheck does, so that no valid widths are ruled out.
_SPREAD_MARGIN = 1e-10  # of a chain's largest spread
_STEP_MARGIN = 1e-7  # of a step of the nominals


class _Table(NamedTuple):
    """A cost for every combination of the widths of some links. Infinity forbids one."""

    links: tuple[int, ...]
    """In rising order, one for each axis."""
    cost: Floats

    def broadcast_to(self, links: tuple[int, ...]) -> Floats:
        """Return the costs with an axis for each of `links`, which must include the table's own."""
        sizes = dict(zip(self.links, self.cost.shape, strict=True))
        return self.cost.reshape([sizes.get(link, 1) for link in links])


def bound_by_elimination(program: Program) -> tuple[float, Point] | None:
    """Return a lower bound on the cost, and the pieces and widths that reach it.

    The bound is infinite if no widths are valid. The point's moves are all 0, so its nominals are
    still to be placed. The result is None if the method does not apply: a link has a continuous
    range of widths, a move or a root sum of squares is priced, or the tables would be too large.
    """
    pieces = program.pieces
    counts = np.bincount(pieces.owner, count_widths(pieces))
    is_priced = program.priced_move.any() or program.priced_root.any()
    if is_priced or not 0 < counts.sum() <= _MOST_ENTRIES / 100:
        return None
    piece, width, cost = list_widths(pieces, np.arange(len(pieces)), needs=0 * pieces.owner)
    owner = pieces.owner[piece]
    counts, link_ends = np.bincount(owner), np.flatnonzero(np.diff(owner)) + 1
    link_in_row = (program.sizes[0] + program.by_root @ program.squares).dense() > 0
    chain_ends = np.flatnonzero(np.diff(program.chain_of_row)) + 1
    rows_by_chain = np.split(np.arange(len(program.room)), chain_ends)
    links_by_chain = [
        tuple(np.flatnonzero(link_in_row[rows].any(axis=0) & (counts > 1)).tolist())
        for rows in rows_by_chain
    ]
    order = _choose_elimination_order(links_by_chain, counts.tolist())
    if order is None:
        return None

    costs_by_link = np.split(cost + program.priced_tolerance[owner] * width, link_ends)
    tabulator = _ChainTabulator(program, np.split(width, link_ends))
    tables = [_Table((link,), costs) for link, costs in enumerate(costs_by_link)]
    for rows, links in zip(rows_by_chain, links_by_chain, strict=True):
        tables.append(tabulator.tabulate(rows, links))
    least, chosen = _minimise_tables(tables, order, counts)
    taken = np.r_[0, link_ends] + chosen
    point = Point(piece[taken], width[taken], move=np.zeros(len(program.origin)))
    return program.constant + least, point


def _choose_elimination_order(
    links_by_chain: list[tuple[int, ...]], counts: list[int]
) -> list[int] | None:
    """Order the links greedily, always taking the one whose table with its neighbours is smallest.

    `counts` is each link's number of widths. Returns None if the tables would be too large.
    """
    neighbours = {link: {link} for link in range(len(counts))}
    for links in links_by_chain:
        for link in links:
            neighbours[link].update(links)
    order = []
    entries = sum(math.prod(counts[link] for link in links) for links in links_by_chain)
    while neighbours and entries <= _MOST_ENTRIES:
        size, link = min(
            (math.prod(counts[i] for i in group), link) for link, group in neighbours.items()
        )
        order.append(link)
        entries += size
        others = neighbours.pop(link) - {link}
        for other in others:
            neighbours[other] = (neighbours[other] | others) - {link}
    return order if entries <= _MOST_ENTRIES else None


class _ChainTabulator:
    """Makes the table of each chain, given the list of widths of each link."""

    def __init__(self, program: Program, widths: list[Floats]) -> None:
        self.program, self.widths = program, widths
        self.move_grids = find_move_grids(program)
        """For each row, the step in which moving the nominals fills it."""
        self.by_tolerance, self.by_root = program.by_tolerance.dense(), program.by_root.dense()
        self.squares, self.row_has_moves = program.squares.dense(), program.by_move.has_entries
        # The room is widened a little, so that float error never rules out valid widths.
        margin = _SPREAD_MARGIN * program.spreads(program.ranges[1])
        self.room = program.room + program.float_error + margin

    def tabulate(self, rows: Ints, links: tuple[int, ...]) -> _Table:
        """Return a chain's table over its varying links: 0 where it can hold, else infinity."""
        roots = {}
        for cone in np.flatnonzero(self.by_root[rows].any(axis=0)).tolist():
            squares = self._sum_terms(self.squares[cone], links, power=2)
            roots[cone] = np.sqrt(self.program.base[cone] + squares)
        holds = np.ones([len(self.widths[link]) for link in links], dtype=bool)
        movable_slacks = []
        for row in rows.tolist():
            slack = self.room[row] - self._sum_terms(self.by_tolerance[row], links, power=1)
            slack = slack - sum(self.by_root[row, cone] * root for cone, root in roots.items())
            if self.row_has_moves[row]:
                movable_slacks.append(slack)
            else:
                holds &= slack >= 0
        # Nominals can always meet one limit. For two, some shift must fit between their slacks.
        if len(movable_slacks) == 2:
            step = self.move_grids[rows[0]]
            if step > 0:
                movable_slacks = [np.floor(slack / step + _STEP_MARGIN) for slack in movable_slacks]
            holds &= movable_slacks[0] + movable_slacks[1] >= 0
        return _Table(links, np.where(holds, 0.0, np.inf))

    def _sum_terms(self, weights: Floats, links: tuple[int, ...], power: int) -> Floats:
        """Return Σ weight·width^power, with an axis for the widths of each of `links`."""
        total = np.zeros(())
        for link in np.flatnonzero(weights).tolist():
            axes = [-1 if other == link else 1 for other in links]
            total = total + (weights[link] * self.widths[link] ** power).reshape(axes)
        return total


def _minimise_tables(tables: list[_Table], order: list[int], counts: Ints) -> tuple[float, Ints]:
    """Return the least sum of the tables, and the index of each link's width that gives it.

    A forward pass eliminates the links in `order`, and a backward pass reads off their widths. Of
    equally cheap widths, the widest is taken.
    """
    eliminated = []
    for link in order:
        with_link = [table for table in tables if link in table.links]
        links = tuple(sorted({other for table in with_link for other in table.links}))
        total = _Table(links, sum((table.broadcast_to(links) for table in with_link), np.zeros(())))
        rest = _Table(tuple(i for i in links if i != link), total.cost.min(axis=links.index(link)))
        tables = [rest, *(table for table in tables if link not in table.links)]
        eliminated.append((link, total))
    chosen = np.zeros(len(counts), dtype=int)
    for link, total in reversed(eliminated):
        costs = total.cost[tuple(slice(None) if i == link else chosen[i] for i in total.links)]
        chosen[link] = counts[link] - 1 - costs[::-1].argmin()
    return float(sum(table.cost for table in tables)), chosen
