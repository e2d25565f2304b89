"""Build a sparse linear model from blocks of columns and rows, and scale it for HiGHS.

HiGHS's tolerances are absolute, so an unscaled model would be solved differently in millimetres and
in inches. Callers therefore write the model in its natural units and give a typical size for each
column and row, and the builder divides by these.
"""

import numpy as np

from tolopt.solver.highs.driver import LinearModel
from tolopt.util.matrix import Floats, Ints, Mask, Matrix

OneOrEach = Floats | Mask | float
"""A value for each column, row or entry, or one for all."""
ROW_SIZE = 100.0
"""Divide a row's typical size by this to scale the row to 100, so that HiGHS meets it closely."""


class ModelBuilder:
    """A linear model under construction, in natural units.

    Add `columns` and `rows`, fill in the coefficients with `put` and `put_matrix`, and then call
    `scaled`. Multiply the values of a solution by `column_sizes` to get natural units again.
    """

    def __init__(self) -> None:
        self._columns: list[np.ndarray] = []
        self._rows: list[np.ndarray] = []
        self._entries: list[list[np.ndarray]] = []

    def columns(
        self,
        size: Floats,
        low: OneOrEach = 0.0,
        high: OneOrEach = np.inf,
        cost: OneOrEach = 0.0,
        whole: OneOrEach = False,
    ) -> Ints:
        """Add a column for each entry of `size`, and return their indices.

        `size` is each column's typical value, `low` and `high` are its bounds, `cost` is its
        coefficient in the objective, and `whole` makes it an integer multiple of its size.
        """
        return _append_block(self._columns, size, low, high, cost, whole)

    def rows(self, size: Floats, most: OneOrEach = 0.0, equal: OneOrEach = False) -> Ints:
        """Add a row for each entry of `size`, and return their indices.

        `size` is what the row is divided by. The row's sum is at most `most`, or exactly that where
        `equal` is true.
        """
        return _append_block(self._rows, size, most, equal)

    def put(self, rows: Ints, columns: Ints, values: OneOrEach) -> None:
        """Add a coefficient at each pair of row and column.

        A single row may stand for all the columns, or a single column for all the rows.
        """
        count = len(columns) if len(rows) == 1 else len(rows)
        self._entries.append([np.full(count, part) for part in (rows, columns, values)])

    def put_matrix(self, rows: Ints, columns: Ints, matrix: Matrix) -> None:
        """Add a block of coefficients, whose rows and columns go to these indices."""
        self._entries.append([rows[matrix.row], columns[matrix.column], matrix.value])

    @property
    def column_sizes(self) -> np.ndarray:
        """The typical size of every column added so far."""
        return np.hstack(self._columns)[0]

    @property
    def row_sizes(self) -> np.ndarray:
        """The typical size of every row added so far."""
        return np.hstack(self._rows)[0]

    def scaled(self, money: float, offset: float) -> LinearModel:
        """Return the finished model, with every column and row divided by its size.

        The objective, to which the constant `offset` is added, is counted in units of `money`.
        """
        size, low, high, cost, whole = np.hstack(self._columns)
        row_size, most, equal = np.hstack(self._rows)
        row, column, value = (np.concatenate(part) for part in zip(*self._entries, strict=True))
        matrix = Matrix(row, column, value * size[column] / row_size[row], (len(most), len(size)))
        return LinearModel(
            cost=cost * size / money,
            low=low / size,
            high=high / size,
            matrix=matrix,
            most=most / row_size,
            least=np.where(equal > 0, most / row_size, -np.inf),
            whole=whole > 0,
            offset=offset / money,
        )


def _append_block(blocks: list[np.ndarray], size: Floats, *attributes: OneOrEach) -> Ints:
    """Store new columns or rows as an array with a line per attribute, and return their indices."""
    start = sum(block.shape[1] for block in blocks)
    block = np.empty((1 + len(attributes), len(size)))
    for line, attribute in zip(block, (size, *attributes), strict=True):
        line[:] = attribute
    blocks.append(block)
    return np.arange(start, start + blocks[-1].shape[1])
