"""Replace a statistical chain's cone by a short list of values for its root sum of squares.

When every other term of a limit lies on the rounding grid, the room left for R comes in whole
steps. So only a few values of R, its *levels*, are worth considering. With a binary column for each
level, the cone becomes a knapsack constraint on Σ squares·T², which is exact and needs no cuts.
"""

import numpy as np

from tolopt.solver.bounds.lagrangian import Lagrangian
from tolopt.solver.highs.assembly import ROW_SIZE, ModelBuilder
from tolopt.solver.model.grids import find_row_grids
from tolopt.solver.model.program import Program
from tolopt.util.matrix import Floats, Ints, Matrix

_MOST_LEVELS = 160  # from any one limit; each level is a binary column
_SAME_LEVEL = 1e-12  # of the highest level: the least difference that is more than float error


def has_levels(program: Program) -> bool:
    """Return whether the program has loose cones, and the R of each can be listed as levels.

    A loose cone is that of a statistical chain whose centre can move; see `Lagrangian`.
    """
    loose = ~Lagrangian(program).pinned
    rows = program.by_root @ loose > 0
    if not rows.any() or program.priced_root.any():
        return False
    return not np.isnan(find_row_grids(program)[1][rows]).any()


def list_root_levels(
    program: Program, grids: tuple[Floats, Floats], cone: int, low: float, high: float
) -> Floats | None:
    """List the values of R from `low` to `high` that just fill one of the cone's limits.

    They are in rising order and end with `high`. `grids` is the offset and the step in which each
    row is filled, from `find_row_grids`. Returns None if a row is on no grid, or the levels are too
    many. R must not be priced, or it would not be best for it to fill its room.
    """
    offsets, steps = grids
    entries, levels = program.by_root.columns(cone, cone + 1), [np.array([high])]
    for row, share in zip(entries.row.tolist(), entries.value.tolist(), strict=True):
        origin, step = (program.room[row] - offsets[row]) / share, steps[row] / share
        if np.isnan(step):
            return None
        if not step:
            levels.append(np.clip([origin], low, high))
            continue
        first, last = np.ceil((low - origin) / step), np.floor((high - origin) / step)
        if last - first > _MOST_LEVELS:
            return None
        levels.append(origin + step * np.arange(first, last + 1))
    in_order = np.sort(np.concatenate(levels))
    float_error = program.float_error[entries.row].max(initial=_SAME_LEVEL * high)
    return in_order[np.diff(in_order, prepend=-np.inf) > float_error]


def add_levels(
    model: ModelBuilder,
    program: Program,
    cone: int,
    levels: Floats,
    limit_rows: Ints,
    square: Matrix,
) -> None:
    """Add the constraint Σ squares·T² + base ≤ R², where R is one of these levels.

    Each level gets a binary column that says whether R reaches it, so both R and R² are sums of
    increments. R is entered in the model's `limit_rows`. `square` gives each link's T² in terms of
    the model's first columns.
    """
    above = np.arange(len(levels)) > 0
    reached = model.columns(np.ones(len(levels)), low=~above, high=1.0, whole=above)
    in_order = model.rows(np.ones(len(levels) - 1))
    model.put(in_order, reached[1:], 1.0)
    model.put(in_order, reached[:-1], -1.0)
    rises = Matrix.of(np.diff(levels, prepend=0)[None])
    model.put_matrix(limit_rows, reached, program.by_root.columns(cone, cone + 1) @ rises)
    row = model.rows(levels[-1:] ** 2 / ROW_SIZE, -program.base[cone])
    model.put_matrix(row, np.arange(square.shape[1]), program.squares[np.array([cone])] @ square)
    model.put(row, reached, -np.diff(levels**2, prepend=0))
