"""Answers do not depend on NumPy's default integer, which NumPy 1 on Windows makes 32 bits wide."""

import sys
from dataclasses import replace

import numpy as np
import pytest

import tolopt
from tolopt.solver.model.subproblems import take_fingerprint
from tolopt.util.matrix import Matrix


class NarrowNumPy:
    """Stands in for NumPy, and makes 32-bit arrays wherever the width is left to the default."""

    def __getattr__(self, name):
        original = getattr(np, name)
        if name not in ("arange", "array", "empty", "full", "ones", "zeros"):
            return original

        def make(*arguments, **keywords):
            made = original(*arguments, **keywords)
            if made.dtype == np.int64 and keywords.get("dtype", int) is int:
                return made.astype(np.int32)
            return made

        return make


@pytest.mark.parametrize(
    "model", ["case_depth_runout", "clutch_process_choice", "coated_shaft", "gearbox_end_play"]
)
def test_a_model_has_the_same_answer(monkeypatch, model):
    usual = tolopt.solve(f"models/{model}.yaml", simulate=1000)
    for name, module in list(sys.modules.items()):
        if name.startswith("tolopt.") and getattr(module, "np", None) is np:
            monkeypatch.setattr(module, "np", NarrowNumPy())
    assert tolopt.solve(f"models/{model}.yaml", simulate=1000).model_dump() == usual.model_dump()


def make_matrix(rows, columns, size):
    return Matrix(np.int32(rows), np.int32(columns), np.ones(len(rows)), (size, size))


def test_entries_of_a_large_matrix_are_not_mistaken_for_each_other():
    # These two places are 2**32 apart, so 32 bits cannot tell them apart.
    tidied = make_matrix([2**15, 0], [7, 7], 2**17).tidy()
    assert (tidied.row.tolist(), tidied.value.tolist()) == ([0, 2**15], [1, 1])


def test_equal_indices_have_the_same_fingerprint_at_either_width():
    narrow = make_matrix([0, 1], [1, 0], 2)
    assert take_fingerprint(narrow) == take_fingerprint(replace(narrow, row=np.int64(narrow.row)))
