"""A sparse matrix as three arrays.

SciPy's would do the same sums. But once SciPy is imported, Pyomo imports `scipy.stats` as well,
which doubles the command's time; and at a planner's sizes SciPy's checks cost more than the sums.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import overload

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Mask = NDArray[np.bool_]


def number_places(row: Ints, column: Ints, columns: int) -> Ints:
    """Number these places of a table with so many columns, counting row by row.

    The product is taken in 64 bits, because NumPy 1 on Windows makes indices 32 bits wide, and a
    large problem has more places than those can count.
    """
    return np.multiply(row, columns, dtype=np.int64) + column


@dataclass(frozen=True, slots=True)
class Matrix:
    """The entries stand in any order. Those in the same place add up."""

    row: Ints
    column: Ints
    value: Floats
    shape: tuple[int, int]

    @classmethod
    def zeros(cls, rows: int, columns: int) -> "Matrix":
        return cls(np.zeros(0, dtype=int), np.zeros(0, dtype=int), np.zeros(0), (rows, columns))

    @classmethod
    def diagonal(cls, values: Floats) -> "Matrix":
        each = np.arange(len(values))
        return cls(each, each, values, (len(values), len(values)))

    @classmethod
    def of(cls, dense: Floats) -> "Matrix":
        row, column = np.nonzero(dense)
        return cls(row, column, dense[row, column], (dense.shape[0], dense.shape[1]))

    @classmethod
    def blocks(cls, grid: Sequence[Sequence["Matrix | None"]]) -> "Matrix":
        """None stands for a block of zeros."""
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
        return Matrix(self.column, self.row, self.value, (self.shape[1], self.shape[0]))

    @property
    def has_entries(self) -> Mask:
        """For each row."""
        return np.bincount(self.row, minlength=self.shape[0]) > 0

    def with_values(self, value: Floats) -> "Matrix":
        return Matrix(self.row, self.column, value, self.shape)

    def scaled(self, rows: Floats | None = None, columns: Floats | None = None) -> "Matrix":
        value = self.value if rows is None else self.value * rows[self.row]
        return self.with_values(value if columns is None else value * columns[self.column])

    def __abs__(self) -> "Matrix":
        return self.with_values(np.abs(self.value))

    def __neg__(self) -> "Matrix":
        return self.with_values(-self.value)

    def __add__(self, other: "Matrix") -> "Matrix":
        row, column = (
            np.concatenate([self.row, other.row]),
            np.concatenate([self.column, other.column]),
        )
        return Matrix(row, column, np.concatenate([self.value, other.value]), self.shape).tidied()

    def __getitem__(self, rows: Ints) -> "Matrix":
        """These rows in this order. A row may be named more than once."""
        row, entry = self._entries_of(rows)
        return Matrix(row, self.column[entry], self.value[entry], (len(rows), self.shape[1]))

    def columns(self, first: int, end: int) -> "Matrix":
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
        own, theirs = other._entries_of(self.column)
        value, shape = self.value[own] * other.value[theirs], (self.shape[0], other.shape[1])
        return Matrix(self.row[own], other.column[theirs], value, shape).tidied()

    def row_sums(self, by_entry: ArrayLike | None = None) -> Floats:
        weights = self.value if by_entry is None else by_entry
        return np.bincount(self.row, weights, self.shape[0]).astype(float, copy=False)

    def tidied(self) -> "Matrix":
        """Row by row, with one entry for each place and none that is 0."""
        place = number_places(self.row, self.column, self.shape[1])
        if (place[1:] > place[:-1]).all():
            row, column, value = self.row, self.column, self.value
        else:
            order = place.argsort(kind="stable")
            place, is_first = place[order], np.ones(len(place), dtype=bool)
            is_first[1:] = place[1:] != place[:-1]
            row, column = self.row[order[is_first]], self.column[order[is_first]]
            value = np.add.reduceat(self.value[order], is_first.nonzero()[0])
        if value.all():
            return Matrix(row, column, value, self.shape)
        kept = value != 0
        return Matrix(row[kept], column[kept], value[kept], self.shape)

    def starts(self) -> Ints:
        """Where each row of a tidied matrix begins, and where the last ends."""
        return self.row.searchsorted(np.arange(self.shape[0] + 1))

    def dense(self) -> Floats:
        places = number_places(self.row, self.column, self.shape[1])
        size = self.shape[0] * self.shape[1]
        return np.bincount(places, self.value, size).astype(float, copy=False).reshape(self.shape)

    def groups(self) -> tuple[Ints, Ints]:
        """Labels the rows and the columns so that those joined by entries have the same label."""
        rows, columns = self.shape
        label, ends = np.arange(rows + columns), np.array([self.row, rows + self.column])
        while ((joined := label[ends])[0] != joined[1]).any():
            np.minimum.at(label, joined.max(axis=0), joined.min(axis=0))
            while ((further := label[label]) != label).any():
                label = further
        return label[:rows], label[rows:]

    def part(self, rows: Ints, columns: Ints) -> "Matrix":
        """These rows and columns, each named once."""
        new_row, new_column = np.full(self.shape[0], -1), np.full(self.shape[1], -1)
        new_row[rows], new_column[columns] = np.arange(len(rows)), np.arange(len(columns))
        row, column = new_row[self.row], new_column[self.column]
        kept = (row >= 0) & (column >= 0)
        return Matrix(row[kept], column[kept], self.value[kept], (len(rows), len(columns)))

    def _entries_of(self, rows: Ints) -> tuple[Ints, Ints]:
        """Every entry of these rows: its row's place among them, and its own among the entries."""
        counts = np.bincount(self.row, minlength=self.shape[0])
        taken = counts[rows]
        place = np.arange(len(rows)).repeat(taken)
        shift = counts.cumsum()[rows] - taken.cumsum()
        return place, self.row.argsort(kind="stable")[np.arange(len(place)) + shift[place]]
