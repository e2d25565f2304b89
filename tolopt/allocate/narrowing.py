"""Cuts a rounded program down to what could cost no more than a ceiling."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from tolopt.allocate.bound import Lagrangian, Prices
from tolopt.allocate.clock import Clock
from tolopt.allocate.encodings import width_counts
from tolopt.allocate.lattice import root_levels
from tolopt.allocate.outer import Outer
from tolopt.allocate.pieces import Floats, Ints
from tolopt.allocate.program import Program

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
    wide.cover_ranges()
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

    widest = program.roots(np.maximum.reduceat(program.pieces.last, program.starts))
    levels = {}
    for cone, least, most in zip(wide.loose.tolist(), low[links:], high[links:], strict=True):
        if (found := root_levels(program, cone, least, min(most, widest[cone]))) is not None:
            levels[cone] = found
    outer = Outer(program, near, levels)
    outer.cover_ranges()
    return Narrowed(outer, kept[left])
