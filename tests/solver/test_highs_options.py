"""HiGHS takes every option that it is given, and one that it refuses does not go unnoticed."""

import numpy as np
import pytest

from tolopt.solver.continuous import secants
from tolopt.solver.discrete import moving_centres
from tolopt.solver.feasibility import placing
from tolopt.solver.highs import driver
from tolopt.util.budget import Clock
from tolopt.util.matrix import Matrix

# This asks for the greatest x that is at most 3.
MODEL = driver.LinearModel(
    -np.ones(1), np.zeros(1), np.full(1, np.inf), Matrix.diagonal(np.ones(1)), np.full(1, 3.0)
)


@pytest.mark.parametrize(
    ("name", "value"),
    [("no_such_option", 1), ("mip_rel_gap", -1.0), ("presolve", "perhaps"), ("mip_max_nodes", 0.5)],
)
def test_a_refused_option_is_named(name, value):
    with pytest.raises(RuntimeError, match=f"refuses the option {name}"):
        driver.run(MODEL, Clock(), {name: value})


@pytest.mark.parametrize(
    "options",
    [
        driver._MIP_OPTIONS,
        driver._EXTENT_OPTIONS,
        driver._EASED,
        *driver._DETOURS,
        driver.WITHOUT_SUB_MILPS,
        secants._LP_OPTIONS,
        moving_centres._PROOF,
        placing._OPTIONS,
    ],
)
def test_the_options_of_every_path_are_accepted(options):
    """Some of these are used only after numerical trouble, which few other tests reach."""
    assert driver.run(MODEL, Clock(), options).objective == -3
