"""Assembles a sparse linear model from blocks of columns and rows."""

import numpy as np

from tolopt.solver.highs.driver import Linear
from tolopt.util.matrix import Floats, Ints, Mask, Matrix

Each = Floats | Mask | float
"""A value for each column, row or entry, or one for all."""
ROW_SIZE = 100.0  # what a row of typical size is scaled to


class Assembly:
    """Takes the model in natural units, and scales it by a typical size of each column and row."""

    def __init__(self) -> None:
        self._columns: list[np.ndarray] = []
        self._rows: list[np.ndarray] = []
        self._entries: list[list[np.ndarray]] = []

    def columns(
        self,
        size: Floats,
        low: Each = 0.0,
        high: Each = np.inf,
        cost: Each = 0.0,
        whole: Each = False,
    ) -> Ints:
        return _append(self._columns, size, low, high, cost, whole)

    def rows(self, size: Floats, most: Each = 0.0, equal: Each = False) -> Ints:
        return _append(self._rows, size, most, equal)

    def put(self, rows: Ints, columns: Ints, values: Each) -> None:
        """One row may stand for all the columns, or one column for all the rows."""
        count = len(columns) if len(rows) == 1 else len(rows)
        self._entries.append([np.full(count, part) for part in (rows, columns, values)])

    def put_matrix(self, rows: Ints, columns: Ints, matrix: Matrix) -> None:
        self._entries.append([rows[matrix.row], columns[matrix.column], matrix.value])

    @property
    def column_sizes(self) -> np.ndarray:
        return np.hstack(self._columns)[0]

    @property
    def row_sizes(self) -> np.ndarray:
        return np.hstack(self._rows)[0]

    def scaled(self, money: float, offset: float) -> Linear:
        size, low, high, cost, whole = np.hstack(self._columns)
        row_size, most, equal = np.hstack(self._rows)
        row, column, value = (np.concatenate(part) for part in zip(*self._entries, strict=True))
        matrix = Matrix(row, column, value * size[column] / row_size[row], (len(most), len(size)))
        return Linear(
            cost * size / money,
            low / size,
            high / size,
            matrix,
            most / row_size,
            np.where(equal > 0, most / row_size, -np.inf),
            whole > 0,
            offset / money,
        )


def _append(blocks: list[np.ndarray], size: Floats, *others: Each) -> Ints:
    start = sum(block.shape[1] for block in blocks)
    block = np.empty((1 + len(others), len(size)))
    for line, part in zip(block, (size, *others), strict=True):
        line[:] = part
    blocks.append(block)
    return np.arange(start, start + blocks[-1].shape[1])
