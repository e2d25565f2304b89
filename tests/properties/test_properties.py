"""Properties that need no oracle. `python -m tests.properties` runs them on more seeds."""

import pytest

from tests.properties import invariances, witness


@pytest.mark.parametrize("seed", range(32))
@pytest.mark.slow
def test_the_answer_does_not_depend_on_how_the_problem_is_written(seed):
    assert invariances.disagreements(seed)[2] == []


@pytest.mark.parametrize("seed", range(65))
@pytest.mark.slow
def test_the_simulated_parts_bear_the_verdict_out(seed):
    assert witness.disagreements(seed)[2] == []
