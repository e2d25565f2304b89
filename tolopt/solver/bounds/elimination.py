"""The bound from tabulating short chains.

Most of a route's chains have two or three links that vary. Such a chain is a table of the widths
that go together, if it may put its nominals where it likes. Taking the links out one at a time,
each at its best for every width of its neighbours, gives the cheapest widths that all the tables
allow. If nominals can be found for them, they are the answer.
"""

import math
from typing import NamedTuple

import numpy as np

from tolopt.solver.bounds.encodings import every_width, width_counts
from tolopt.solver.model.grids import move_grids
from tolopt.solver.model.program import Point, Program
from tolopt.util.matrix import Floats, Ints

_MOST_ENTRIES = 4_000_000  # in all tables together: about a tenth of a second


class _Table(NamedTuple):
    links: tuple[int, ...]
    """In rising order, one for each axis."""
    cost: Floats

    def over(self, links: tuple[int, ...]) -> Floats:
        sizes = dict(zip(self.links, self.cost.shape, strict=True))
        return self.cost.reshape([sizes.get(link, 1) for link in links])


def tabulated(program: Program) -> tuple[float, Point] | None:
    """A bound, infinite if nothing is valid, and its widths. None if the tables are too large."""
    pieces = program.pieces
    counts = np.bincount(pieces.owner, width_counts(pieces))
    is_priced = program.priced_move.any() or program.priced_root.any()
    if is_priced or not 0 < counts.sum() <= _MOST_ENTRIES / 100:
        return None
    piece, width, cost = every_width(pieces, np.arange(len(pieces)), 0 * pieces.owner)
    owner = pieces.owner[piece]
    counts, ends = np.bincount(owner), np.flatnonzero(np.diff(owner)) + 1
    members = (program.sizes[0] + program.by_root @ program.squares).dense() > 0
    chains = np.split(
        np.arange(len(program.room)), np.flatnonzero(np.diff(program.chain_of_row)) + 1
    )
    scopes = [
        tuple(np.flatnonzero(members[rows].any(axis=0) & (counts > 1)).tolist()) for rows in chains
    ]
    if (order := _order(scopes, counts.tolist())) is None:
        return None

    costs = np.split(cost + program.priced_tolerance[owner] * width, ends)
    chain_table = _Chains(program, np.split(width, ends))
    tables = [_Table((link,), own) for link, own in enumerate(costs)]
    tables += [chain_table(rows, scope) for rows, scope in zip(chains, scopes, strict=True)]
    least, chosen = _cheapest(tables, order, counts)
    taken = np.r_[0, ends] + chosen
    return program.constant + least, Point(
        piece[taken], width[taken], np.zeros(len(program.origin))
    )


def _order(scopes: list[tuple[int, ...]], counts: list[int]) -> list[int] | None:
    """Always the link whose table with its neighbours is the smallest."""
    near = {link: {link} for link in range(len(counts))}
    for scope in scopes:
        for link in scope:
            near[link].update(scope)
    order, work = [], sum(math.prod(counts[link] for link in scope) for scope in scopes)
    while near and work <= _MOST_ENTRIES:
        size, link = min((math.prod(counts[i] for i in own), link) for link, own in near.items())
        order.append(link)
        work, others = work + size, near.pop(link) - {link}
        for other in others:
            near[other] = (near[other] | others) - {link}
    return order if work <= _MOST_ENTRIES else None


class _Chains:
    def __init__(self, program: Program, widths: list[Floats]) -> None:
        self.program, self.widths, self.steps = program, widths, move_grids(program)
        self.linear, self.by_root = program.by_tolerance.dense(), program.by_root.dense()
        self.squares, self.moved = program.squares.dense(), program.by_move.has_entries
        # More than the recheck allows, so that no valid widths are ruled out.
        self.room = program.room + program.float_error + 1e-10 * program.spreads(program.ranges[1])

    def __call__(self, rows: Ints, scope: tuple[int, ...]) -> _Table:
        """0 where the chain can hold, and else infinity."""
        cones = np.flatnonzero(self.by_root[rows].any(axis=0)).tolist()
        roots = {
            c: np.sqrt(self.program.base[c] + self._sum(self.squares[c], scope, 2)) for c in cones
        }
        holds, sides = np.ones([len(self.widths[link]) for link in scope], dtype=bool), []
        for row in rows.tolist():
            slack = self.room[row] - self._sum(self.linear[row], scope, 1)
            slack = slack - sum(self.by_root[row, cone] * root for cone, root in roots.items())
            if self.moved[row]:
                sides.append(slack)
            else:
                holds &= slack >= 0
        if len(sides) == 2:  # the moves must shift it by between −one and +other
            step = self.steps[rows[0]]
            one, other = (np.floor(side / step + 1e-7) if step > 0 else side for side in sides)
            holds &= one + other >= 0
        return _Table(scope, np.where(holds, 0.0, np.inf))

    def _sum(self, weights: Floats, scope: tuple[int, ...], power: int) -> Floats:
        total = np.zeros(())
        for link in np.flatnonzero(weights).tolist():
            axes = [-1 if other == link else 1 for other in scope]
            total = total + (weights[link] * self.widths[link] ** power).reshape(axes)
        return total


def _cheapest(tables: list[_Table], order: list[int], counts: Ints) -> tuple[float, Ints]:
    """The least sum of the tables, and each link's place in its widths. Of equals, the widest."""
    taken_out = []
    for link in order:
        own = [table for table in tables if link in table.links]
        links = tuple(sorted({other for table in own for other in table.links}))
        total = _Table(links, sum((table.over(links) for table in own), np.zeros(())))
        rest = _Table(tuple(i for i in links if i != link), total.cost.min(axis=links.index(link)))
        tables = [rest, *(table for table in tables if link not in table.links)]
        taken_out.append((link, total))
    chosen = np.zeros(len(counts), dtype=int)
    for link, total in reversed(taken_out):
        costs = total.cost[tuple(slice(None) if i == link else chosen[i] for i in total.links)]
        chosen[link] = counts[link] - 1 - costs[::-1].argmin()
    return float(sum(table.cost for table in tables)), chosen
