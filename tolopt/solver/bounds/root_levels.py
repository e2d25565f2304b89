"""Finds the few values that a statistical chain's root sum of squares can be given room for.

With everything else in a limit on the rounding grid, the room left for R goes in whole steps.
Listing those values turns the chain's cone into a knapsack, which needs no cuts and is exact.
"""

import numpy as np

from tolopt.solver.bounds.lagrangian import Lagrangian
from tolopt.solver.highs.assembly import ROW_SIZE, Assembly
from tolopt.solver.model.grids import row_grids
from tolopt.solver.model.program import Program
from tolopt.util.matrix import Floats, Ints, Matrix

_MOST_LEVELS = 160


def has_levels(program: Program) -> bool:
    """Whether some chain's centre can move, and every such chain's R can be listed."""
    loose = ~Lagrangian(program).pinned
    rows = program.by_root @ loose > 0
    if not rows.any() or program.priced_root.any():
        return False
    return not np.isnan(row_grids(program)[1][rows]).any()


def root_levels(
    program: Program, grids: tuple[Floats, Floats], cone: int, low: float, high: float
) -> Floats | None:
    """The values between `low` and `high` that fill one of the cone's rows, and then `high`.

    None if they are too many. R must not be priced, or it would not want to fill its room.
    """
    entries, levels = program.by_root.columns(cone, cone + 1), [np.array([high])]
    for row, share in zip(entries.row.tolist(), entries.value.tolist(), strict=True):
        origin, step = (program.room[row] - grids[0][row]) / share, grids[1][row] / share
        if np.isnan(step):
            return None
        if not step:
            levels.append(np.clip([origin], low, high))
            continue
        first, last = np.ceil((low - origin) / step), np.floor((high - origin) / step)
        if last - first > _MOST_LEVELS:
            return None
        levels.append(origin + step * np.arange(first, last + 1))
    every = np.sort(np.concatenate(levels))
    return every[
        np.diff(every, prepend=-np.inf) > program.float_error[entries.row].max(initial=1e-12 * high)
    ]


def add_levels(
    model: Assembly, program: Program, cone: int, levels: Floats, limit_rows: Ints, square: Matrix
) -> None:
    """Σ squares·T² + base ≤ R², with a yes-or-no column for R reaching each level.

    `square` gives each link's T² in terms of the model's first columns.
    """
    above = np.arange(len(levels)) > 0
    reached = model.columns(np.ones(len(levels)), ~above, 1.0, whole=above)
    in_order = model.rows(np.ones(len(levels) - 1))
    model.put(in_order, reached[1:], 1.0)
    model.put(in_order, reached[:-1], -1.0)
    rises = Matrix.of(np.diff(levels, prepend=0)[None])
    model.put_matrix(limit_rows, reached, program.by_root.columns(cone, cone + 1) @ rises)
    row = model.rows(levels[-1:] ** 2 / ROW_SIZE, -program.base[cone])
    model.put_matrix(row, np.arange(square.shape[1]), program.squares[np.array([cone])] @ square)
    model.put(row, reached, -np.diff(levels**2, prepend=0))
