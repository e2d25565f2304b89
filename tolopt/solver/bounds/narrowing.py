"""Narrow the ranges of a program to what an answer below a cost ceiling could use.

This is bound tightening. The Lagrangian bound rules out most widths cheaply, and LPs on the outer
model then find the least and the greatest value that each variable can still take.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from tolopt.solver.bounds.encodings import count_widths
from tolopt.solver.bounds.lagrangian import Lagrangian, Prices, snap_inwards
from tolopt.solver.bounds.outer import OuterModel
from tolopt.solver.bounds.root_levels import list_root_levels
from tolopt.solver.model.grids import find_row_grids
from tolopt.solver.model.program import Program
from tolopt.util.budget import Clock
from tolopt.util.matrix import Floats, Ints

_MARGIN = 1e-5  # far above the LP's tolerances, so that no valid width is cut off
_MOST_WIDTHS = 2000  # listing the widths gives closer ranges, but a row for each
_CEILING_MARGIN = 1e-8  # of the ceiling: an answer that costs just that much must stay inside


class NarrowedModel(NamedTuple):
    """The outer model of a program that has been cut down to a cost ceiling."""

    outer: OuterModel
    kept: Ints
    """The index that each of its pieces has in the original program."""


def narrow_to_ceiling(
    program: Program, ceiling: float, prices: Prices, near: Floats, clock: Clock
) -> NarrowedModel | None:
    """Build an outer model of only what a rounded answer up to `ceiling` could use.

    The ranges are cut first by the chains' `prices`, and then by two LPs for each T and each loose
    R. Where few values of an R remain, they are listed as levels. `near` is a typical tolerance for
    each link. Returns None if nothing is left, which proves that no answer is that cheap.
    """
    program, kept = Lagrangian(program).narrow_to_cost(ceiling, prices, near)
    too_many = count_widths(program.pieces).sum() > _MOST_WIDTHS
    wide = OuterModel(program.drop_steps() if too_many else program, near)
    wide.cover_ranges(points=7)
    extents = wide.find_extents(ceiling, clock)
    if extents is None:
        return None
    low, high = extents[0] * (1 - _MARGIN), extents[1] * (1 + _MARGIN)

    pieces, link_count = program.pieces, len(program.links)
    least = np.maximum(low[pieces.owner], pieces.first)
    most = np.minimum(high[pieces.owner], pieces.last)
    first, last = snap_inwards(pieces, least, most)
    remaining = np.flatnonzero((least <= most) & (first <= last))
    if len(np.unique(pieces.owner[remaining])) < link_count:
        return None
    program = replace(program, pieces=replace(pieces, first=first, last=last)[remaining])

    widest = program.roots(program.ranges[1])
    levels, grids = {}, find_row_grids(program)
    for cone, least, most in zip(
        wide.loose.tolist(), low[link_count:], high[link_count:], strict=True
    ):
        cone_levels = list_root_levels(program, grids, cone, least, min(most, widest[cone]))
        if cone_levels is not None:
            levels[cone] = cone_levels
    outer = OuterModel(program, near, levels)
    outer.cover_ranges()
    return NarrowedModel(outer, kept[remaining])


Ranges = dict[tuple[str, str], tuple[float, float]]
"""The least and the greatest value of each (link, `T` or `lower`)."""


def find_ranges_below(
    program: Program, near: Floats, clock: Clock, ceiling: float, wanted: Sequence[tuple[str, str]]
) -> Ranges | None:
    """Find the range of some tolerances and free fields over all answers up to a cost.

    Each of `wanted` is a link's name with `T` for its tolerance, or with `lower` for the lower
    deviation of its free field. `near` is a typical tolerance for each link. The ranges may be too
    wide, but never too narrow. Returns None if no answer costs as little as `ceiling`.
    """
    keys = [(name, "T") for name in program.links] + program.positions
    index = {key: column for column, key in enumerate(keys)}
    columns = np.array([index[key] for key in wanted], dtype=int)
    outer = OuterModel(program.drop_steps(), near)
    outer.cover_ranges()
    ends = outer.find_extents(ceiling + _CEILING_MARGIN * abs(ceiling), clock, columns)
    if ends is None:
        return None
    widths = program.free_fields[0] @ near + program.free_fields[1]
    margins = np.outer([-_MARGIN, _MARGIN], np.r_[near, widths][columns])
    low, high = ends + np.r_[0 * near, program.origin][columns] + margins
    return dict(zip(wanted, zip(low.tolist(), high.tolist(), strict=True), strict=True))
