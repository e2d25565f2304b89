"""Splits a sweep over seeds between `make test` and `make test-slow`."""

import pytest


def seeds(every, *, quick):
    """Return the seeds as parameters, with all but the first `quick` of them marked slow."""
    return [
        seed if index < quick else pytest.param(seed, marks=pytest.mark.slow)
        for index, seed in enumerate(every)
    ]
