import numpy as np
import pytest

from tolopt.util.matrix import Matrix


def scattered(rng, rows, columns):
    """With repeated places, zeros and empty rows; and the same as a NumPy array."""
    count = rng.integers(0, 2 * rows * columns + 1)
    row, column = rng.integers(0, rows or 1, count), rng.integers(0, columns or 1, count)
    value, dense = rng.integers(-2, 3, count).astype(float), np.zeros((rows, columns))
    np.add.at(dense, (row, column), value)
    return Matrix(row, column, value, (rows, columns)), dense


@pytest.mark.parametrize("seed", range(5))
def test_it_does_the_same_sums_as_numpy(seed):
    rng = np.random.default_rng(seed)
    for rows, inner, columns in rng.integers(0, 5, (40, 3)).tolist():
        (one, a), (other, b), (third, c) = (
            scattered(rng, *shape) for shape in ((rows, inner), (inner, columns), (rows, inner))
        )
        vector, picked = rng.normal(size=inner), rng.integers(0, rows or 1, 6 if rows else 0)
        assert one @ vector == pytest.approx(a @ vector)
        for found, expected in (
            (one @ other, a @ b),
            (one + -third, a - c),
            (one.T, a.T),
            (one[picked], a[picked]),
            (one.columns(inner // 2, inner), a[:, inner // 2 :]),
            (one.scaled(columns=np.arange(inner)), a * np.arange(inner)),
            (Matrix.blocks([[one, third], [None, one]]), np.block([[a, c], [0 * a, a]])),
        ):
            assert np.array_equal(found.dense(), expected)
        tidy = one.tidy()
        assert np.array_equal(np.diff(tidy.starts()), np.count_nonzero(a, axis=1))
        assert np.array_equal(tidy.value, a[a != 0])
