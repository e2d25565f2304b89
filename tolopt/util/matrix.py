"""A small sparse matrix in coordinate (COO) form, and the array types used throughout tolopt.

SciPy's sparse matrices would do the same arithmetic. But once SciPy is imported, Pyomo imports
`scipy.stats` as well, which doubles the command's time. And on matrices as small as a route's,
SciPy's checks cost more than the arithmetic.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import overload

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Mask = NDArray[np.bool_]


def flatten_indices(row: Ints, column: Ints, columns: int) -> Ints:
    """Return the flat index of each (row, column), counting row by row in a table this wide.

    The product is taken in 64 bits, because NumPy 1 on Windows makes indices 32 bits wide, and a
    large problem has more places than those can count.
    """
    return np.multiply(row, columns, dtype=np.int64) + column


@dataclass(frozen=True, slots=True)
class Matrix:
    """A sparse matrix, stored as the row, the column and the value of each entry.

    The entries may stand in any order, and entries in the same place add up. No method changes the
    matrix.
    """

    row: Ints
    column: Ints
    value: Floats
    shape: tuple[int, int]

    @classmethod
    def zeros(cls, rows: int, columns: int) -> "Matrix":
        """Return a matrix of this shape with no entries."""
        return cls(np.zeros(0, dtype=int), np.zeros(0, dtype=int), np.zeros(0), (rows, columns))

    @classmethod
    def diagonal(cls, values: Floats) -> "Matrix":
        """Return the square matrix with these values on its diagonal."""
        indices = np.arange(len(values))
        return cls(indices, indices, values, (len(values), len(values)))

    @classmethod
    def of(cls, dense: Floats) -> "Matrix":
        """Return the sparse form of a two-dimensional array."""
        row, column = np.nonzero(dense)
        return cls(row, column, dense[row, column], (dense.shape[0], dense.shape[1]))

    @classmethod
    def blocks(cls, grid: Sequence[Sequence["Matrix | None"]]) -> "Matrix":
        """Join a grid of matrices into one. None stands for a block of zeros.

        Each row and each column of the grid needs at least one matrix, which gives its size.
        """
        tops, lefts = [0], [0]
        for line in grid:
            tops.append(tops[-1] + next(block.shape[0] for block in line if block))
        for line in zip(*grid, strict=True):
            lefts.append(lefts[-1] + next(block.shape[1] for block in line if block))
        placed = [
            (block.row + top, block.column + left, block.value)
            for top, line in zip(tops, grid, strict=False)
            for left, block in zip(lefts, line, strict=False)
            if block
        ]
        row, column, value = map(np.concatenate, zip(*placed, strict=True))
        return cls(row, column, value, (tops[-1], lefts[-1]))

    @property
    def T(self) -> "Matrix":
        """The transpose."""
        return Matrix(self.column, self.row, self.value, (self.shape[1], self.shape[0]))

    @property
    def has_entries(self) -> Mask:
        """For each row, whether it has any stored entry."""
        return np.bincount(self.row, minlength=self.shape[0]) > 0

    def with_values(self, value: Floats) -> "Matrix":
        """Return a matrix with entries in the same places, but with these values."""
        return Matrix(self.row, self.column, value, self.shape)

    def scaled(self, rows: Floats | None = None, columns: Floats | None = None) -> "Matrix":
        """Return the matrix with each row and each column multiplied by its factor, if given."""
        value = self.value
        if rows is not None:
            value = value * rows[self.row]
        if columns is not None:
            value = value * columns[self.column]
        return self.with_values(value)

    def __abs__(self) -> "Matrix":
        return self.with_values(np.abs(self.value))

    def __neg__(self) -> "Matrix":
        return self.with_values(-self.value)

    def __add__(self, other: "Matrix") -> "Matrix":
        row = np.concatenate([self.row, other.row])
        column = np.concatenate([self.column, other.column])
        return Matrix(row, column, np.concatenate([self.value, other.value]), self.shape).tidy()

    def __getitem__(self, rows: Ints) -> "Matrix":
        """Return the matrix of these rows, in this order. A row may be named more than once."""
        row, entry = self._find_entries(rows)
        return Matrix(row, self.column[entry], self.value[entry], (len(rows), self.shape[1]))

    def columns(self, first: int, end: int) -> "Matrix":
        """Return the matrix of the columns from `first` up to, but not including, `end`."""
        kept = (first <= self.column) & (self.column < end)
        shape = (self.shape[0], end - first)
        return Matrix(self.row[kept], self.column[kept] - first, self.value[kept], shape)

    @overload
    def __matmul__(self, other: "Matrix") -> "Matrix": ...
    @overload
    def __matmul__(self, other: Floats | Ints | Mask) -> Floats: ...
    def __matmul__(self, other: "Matrix | Floats | Ints | Mask") -> "Matrix | Floats":
        if not isinstance(other, Matrix):
            return self.row_sums(self.value * other[self.column])
        # Pair each entry (i, k) on the left with every entry (k, j) on the right.
        left, right = other._find_entries(self.column)
        value = self.value[left] * other.value[right]
        shape = (self.shape[0], other.shape[1])
        return Matrix(self.row[left], other.column[right], value, shape).tidy()

    def row_sums(self, by_entry: ArrayLike | None = None) -> Floats:
        """Return the sum of each row. `by_entry` gives numbers to sum in place of the values."""
        weights = self.value if by_entry is None else by_entry
        return np.bincount(self.row, weights, self.shape[0]).astype(float, copy=False)

    def tidy(self) -> "Matrix":
        """Return the same matrix sorted row by row, with duplicates summed and zeros dropped."""
        place = flatten_indices(self.row, self.column, self.shape[1])
        if (place[1:] > place[:-1]).all():
            row, column, value = self.row, self.column, self.value
        else:
            order = place.argsort(kind="stable")
            place = place[order]
            is_first = np.ones(len(place), dtype=bool)
            is_first[1:] = place[1:] != place[:-1]
            row, column = self.row[order[is_first]], self.column[order[is_first]]
            value = np.add.reduceat(self.value[order], is_first.nonzero()[0])
        if value.all():
            return Matrix(row, column, value, self.shape)
        kept = value != 0
        return Matrix(row[kept], column[kept], value[kept], self.shape)

    def starts(self) -> Ints:
        """Return the index of each row's first entry, followed by the number of entries.

        The matrix must be tidied. These are the row pointers of the compressed sparse row form.
        """
        return self.row.searchsorted(np.arange(self.shape[0] + 1))

    def dense(self) -> Floats:
        """Return the matrix as an ordinary two-dimensional array."""
        places = flatten_indices(self.row, self.column, self.shape[1])
        size = self.shape[0] * self.shape[1]
        return np.bincount(places, self.value, size).astype(float, copy=False).reshape(self.shape)

    def groups(self) -> tuple[Ints, Ints]:
        """Return a label for each row and for each column that names its connected component.

        An entry connects its row to its column. This is union–find over all entries at once.
        """
        rows, columns = self.shape
        label = np.arange(rows + columns)
        ends = np.array([self.row, rows + self.column])
        end_labels = label[ends]
        while (end_labels[0] != end_labels[1]).any():
            # Point the higher label of each entry at the lower, then follow pointers to the roots.
            np.minimum.at(label, end_labels.max(axis=0), end_labels.min(axis=0))
            further = label[label]
            while (further != label).any():
                label = further
                further = label[label]
            end_labels = label[ends]
        return label[:rows], label[rows:]

    def part(self, rows: Ints, columns: Ints) -> "Matrix":
        """Return the submatrix of these rows and columns. None may be named twice."""
        new_row, new_column = np.full(self.shape[0], -1), np.full(self.shape[1], -1)
        new_row[rows], new_column[columns] = np.arange(len(rows)), np.arange(len(columns))
        row, column = new_row[self.row], new_column[self.column]
        kept = (row >= 0) & (column >= 0)
        return Matrix(row[kept], column[kept], self.value[kept], (len(rows), len(columns)))

    def _find_entries(self, rows: Ints) -> tuple[Ints, Ints]:
        """Find every entry in these rows.

        Return two arrays with one element for each entry found: the index of its row in `rows`, and
        its index among the matrix's entries.
        """
        counts = np.bincount(self.row, minlength=self.shape[0])
        selected_counts = counts[rows]
        row_index = np.arange(len(rows)).repeat(selected_counts)
        # How much later each row starts among all entries, sorted by row, than in the selection.
        shift = counts.cumsum()[rows] - selected_counts.cumsum()
        by_row = self.row.argsort(kind="stable")
        return row_index, by_row[np.arange(len(row_index)) + shift[row_index]]
