"""tolopt against a brute force, on small problems that mix the features of `chains`.

`python -m tests.mixed FIRST LAST` runs more seeds, and `--yaml` prints their problems.
"""

import copy
import subprocess
import sys

import numpy as np
import pytest

from tests.mixed.brute_force import BruteForce
from tests.mixed.chains import Chain
from tests.mixed.links import read_links
from tests.mixed.problems import case_of
from tests.mixed.properties import outcome_of

# Each reaches a rare path: bands, a free field with listed widths, a priced curve, `exact: false`.
_RARE = [125, 288, 394, 437, 556, 1159, 1833, 3334, 4409]
SEEDS = [*range(120), *_RARE]
AT_A_BAND_EDGE = {
    "resolution": 0.001,
    "grades": True,
    "links": {
        "A": {
            "placement": "hole",
            "process": {"tightest": "IT9", "loosest": "IT10", "cost": {"b": 1}},
        }
    },
    "chains": {"c": {"equation": "A", "min": 49.998, "max": 50.12}},
}


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.slow
def test_the_verdict_agrees_with_brute_force(seed):
    assert outcome_of(seed).disagreements == [], f"see python -m tests.mixed {seed} --yaml"


@pytest.mark.slow
def test_the_seeds_reach_every_family():
    assert len({case_of(seed).family for seed in SEEDS}) == 4


@pytest.mark.slow
def test_the_brute_force_loads_nothing_of_tolopt():
    code = "import sys, tests.mixed.brute_force; print('tolopt' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "False"


@pytest.mark.parametrize(("most", "width"), [(50.12, 0.1), (50.121, 0.12)])
@pytest.mark.slow
def test_the_brute_force_takes_the_coarser_band_only_above_its_edge(most, width):
    data = copy.deepcopy(AT_A_BAND_EDGE)
    data["chains"]["c"]["max"] = most
    assert BruteForce(data).optimum().cost == pytest.approx(1 / width)


@pytest.mark.parametrize(
    ("width", "cost", "kinds"),
    [(0.1, 10, []), (0.1, 9, ["costing"]), (0.12, 1 / 0.12, ["size"])],
)
@pytest.mark.slow
def test_the_judge_reads_the_tables_at_the_printed_size(width, cost, kinds):
    size = {"nominal": 50, "upper": width, "lower": 0, "process": None, "dim": ""}
    answer = {"cost": cost, "links": {"A": size}, "chains": {"c": {"min": 50, "max": 50 + width}}}
    assert [kind for kind, _ in BruteForce(AT_A_BAND_EDGE).faults(answer)] == kinds


@pytest.mark.parametrize("worst_case", ["", "X", "Y", "XYZ"])
@pytest.mark.parametrize(
    "curve",
    [
        "X*Y",
        "X/Y",
        "hypot(X, Y)",
        "9*sqrt(X + Y)",
        "acos(X/(Y + 1))",
        "Y*cosd(150*(X - 1.02))",
        "abs(X - Y)",
        "min(X, Y)",
        "max(X, Y)",
    ],
)
@pytest.mark.slow
def test_the_brute_forces_extremes_are_those_of_a_dense_search(curve, worst_case):
    fields = {"X": (0.9, 1.1), "Y": (0.95, 1.1), "Z": (-0.05, 0.05)}
    data = {
        "resolution": 0.001,
        "links": {name: {"nominal": 1, "worst_case": name in worst_case} for name in fields},
        "chains": {"c": {"equation": f"Z - {curve}", "method": "statistical"}},
    }
    least, most = Chain("c", data, read_links(data)).true_limits(fields)

    # A grid over the cube, with the points outside the ball drawn in to its surface.
    grid = dict(zip(fields, np.meshgrid(*[np.linspace(-1, 1, 61)] * 3), strict=True))
    reach = np.maximum(1, np.sqrt(sum(grid[name] ** 2 for name in grid if name not in worst_case)))
    names = {"hypot": np.hypot, "sqrt": np.sqrt, "acos": np.arccos}
    names |= {"cosd": lambda x: np.cos(np.radians(x)), "min": np.minimum, "max": np.maximum}
    for name, (low, high) in fields.items():
        share = grid[name] if name in worst_case else grid[name] / reach
        names[name] = (low + high + share * (high - low)) / 2
    values = eval(data["chains"]["c"]["equation"], names)
    assert -1e-9 <= values.min() - least <= 5e-3 * (most - least)
    assert -1e-9 <= most - values.max() <= 5e-3 * (most - least)
