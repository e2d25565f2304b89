"""Cuts a rounded program down to what could cost no more than a ceiling."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from tolopt.solver.bounds.encodings import width_counts
from tolopt.solver.bounds.lagrangian import Lagrangian, Prices
from tolopt.solver.bounds.outer import Outer
from tolopt.solver.bounds.root_levels import root_levels
from tolopt.solver.model.grids import row_grids
from tolopt.solver.model.program import Program
from tolopt.util.budget import Clock
from tolopt.util.matrix import Floats, Ints

_MARGIN = 1e-5  # far above the LP's tolerances, so that no valid width is cut off
_MOST_WIDTHS = 2000  # listing the widths gives closer ranges, but a row for each


class Narrowed(NamedTuple):
    outer: Outer
    kept: Ints
    """Each of its pieces' number in the program that was cut down."""


def narrowed(
    program: Program, ceiling: float, prices: Prices, near: Floats, clock: Clock
) -> Narrowed | None:
    """First by the chains' prices, then by two LPs for each T and R. None if nothing is left."""
    program, kept = Lagrangian(program).below(ceiling, prices, near)
    too_many = width_counts(program.pieces).sum() > _MOST_WIDTHS
    wide = Outer(program.unrounded_steps() if too_many else program, near)
    wide.cover_ranges(points=7)
    if (extents := wide.extents(ceiling, clock)) is None:
        return None
    low, high = extents[0] * (1 - _MARGIN), extents[1] * (1 + _MARGIN)

    pieces, links = program.pieces, len(program.links)
    least = np.maximum(low[pieces.owner], pieces.first)
    most = np.minimum(high[pieces.owner], pieces.last)
    first, last = pieces.snapped(least, 1e-6), pieces.snapped(most, 1 - 1e-6)
    left = np.flatnonzero((least <= most) & (first <= last))
    if len(np.unique(pieces.owner[left])) < links:
        return None
    program = replace(program, pieces=replace(pieces, first=first, last=last)[left])

    widest = program.roots(program.ranges[1])
    levels, grids = {}, row_grids(program)
    for cone, least, most in zip(wide.loose.tolist(), low[links:], high[links:], strict=True):
        if (found := root_levels(program, grids, cone, least, min(most, widest[cone]))) is not None:
            levels[cone] = found
    outer = Outer(program, near, levels)
    outer.cover_ranges()
    return Narrowed(outer, kept[left])


Ranges = dict[tuple[str, str], tuple[float, float]]


def ranges_below(
    program: Program, near: Floats, clock: Clock, ceiling: float, wanted: Sequence[tuple[str, str]]
) -> Ranges | None:
    """The range of each (link, `T` or `lower`) at a cost up to `ceiling`. None if it is too low."""
    index = {
        key: i for i, key in enumerate([*((n, "T") for n in program.links), *program.positions])
    }
    columns = np.array([index[key] for key in wanted], dtype=int)
    outer = Outer(program.unrounded_steps(), near)
    outer.cover_ranges()
    if (ends := outer.extents(ceiling + 1e-8 * abs(ceiling), clock, columns)) is None:
        return None
    widths = program.free_fields[0] @ near + program.free_fields[1]
    margins = np.outer([-_MARGIN, _MARGIN], np.r_[near, widths][columns])
    low, high = ends + np.r_[0 * near, program.origin][columns] + margins
    return dict(zip(wanted, zip(low.tolist(), high.tolist(), strict=True), strict=True))
