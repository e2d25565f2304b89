"""Costs from quotes, and costs that grow with the size."""

import math
import subprocess
import sys

import numpy as np
import pytest
import yaml
from scipy.optimize import least_squares

import tolopt

THREE = [[0.02, 30], [0.1, 12], [0.4, 8]]
GROWING = {"a": 2, "b": 0.1, "size": 20, "a_growth": 1, "b_growth": 0.5}


def one_link(cost, width, **link):
    return {
        "processes": {"own": {"cost": cost}},
        "links": {"A": {"nominal": 20, "process": "own"} | link},
        "chains": {"c": {"equation": "A", "tolerance": width}},
    }


def quoted(points, width, **keys):
    return tolopt.solve(one_link({"model": "quotes", "points": points} | keys, width))


def test_three_quotes_fix_the_curve():
    result = quoted(THREE, 0.05)
    assert result.cost == pytest.approx(6.3574 + 0.72659 / 0.05**0.89019, rel=2e-5)
    assert not result.warnings


def test_two_quotes_assume_k_unless_it_is_given():
    two = [[0.1, 12], [0.02, 52]]
    assumed, given = quoted(two, 0.05), quoted(two, 0.05, k=2)
    assert assumed.cost == pytest.approx(2 + 1 / 0.05)
    assert given.cost == pytest.approx(12 + 40 * (400 - 100) / (2500 - 100))
    assert "k = 1 is assumed" in " ".join(assumed.notes)
    assert "assumed" not in " ".join(given.notes)


@pytest.mark.parametrize("seed", range(8))
def test_many_quotes_agree_with_scipy(seed):
    random = np.random.default_rng(seed)
    widths = np.array([0.01, 0.02, 0.02, 0.05, 0.1, 0.3])
    costs = (seed % 3 + 0.3 / widths ** random.uniform(0.5, 1.5)) * random.lognormal(0, 0.1, 6)
    a, b, k = least_squares(
        lambda x: (x[0] + x[1] / widths ** x[2]) / costs - 1,
        [1, 0.3, 1],
        bounds=(0, np.inf),
        ftol=1e-14,
        xtol=1e-14,
    ).x
    found = quoted(np.column_stack([widths, costs]).tolist(), 0.04)
    assert found.cost == pytest.approx(a + b / 0.04**k, rel=1e-5)


@pytest.mark.parametrize(
    ("points", "width", "warning"),
    [
        (THREE, 0.8, "A lies outside the quotes for own"),
        (THREE, 0.01, "they cover 0.02 to 0.4"),
        ([[0.02, 8], [0.1, 12]], 0.05, "contradict themselves"),
        ([[0.02, 30], [0.04, 29], [0.05, 10], [0.1, 9]], 0.05, "poorly"),
    ],
)
def test_quotes_warn(points, width, warning):
    cost = {"model": "quotes", "points": points}
    assert warning in " ".join(tolopt.check(one_link(cost, 1, tolerance=width)).warnings)


def test_quotes_do_not_limit_the_range():
    assert quoted(THREE, 0.8).links["A"].tolerance == 0.8


@pytest.mark.parametrize(
    ("cost", "message"),
    [
        ({"model": "quotes", "points": [[0.1, 5]]}, "two tolerances or more"),
        ({"model": "quotes", "points": [[0.1, 5], [0.1, 6]]}, "two tolerances or more"),
        ({"model": "quotes", "points": [[0.1, 5], [0.2, 0]]}, "above 0"),
        ({"b": 1, "b_growth": 1}, "Add `size`"),
        ({"b": 1, "size": 10}, "changes nothing"),
        ({"b": 1, "records": {"sizes": [1]}}, "least, greatest"),
    ],
)
def test_refusals(cost, message):
    with pytest.raises(tolopt.InputError, match=message):
        tolopt.load(one_link(cost, 0.1))


def test_quotes_are_saved_as_written(tmp_path):
    tolopt.save(quoted(THREE[::-1], 0.05), path := tmp_path / "filled.yaml")
    cost = yaml.safe_load(path.read_text("utf-8"))["processes"]["own"]["cost"]
    assert cost == {"model": "quotes", "points": THREE[::-1]}


def test_quotes_do_not_import_scipy():
    problem = one_link({"model": "quotes", "points": THREE}, 0.05)
    script = f"import sys, tolopt; tolopt.solve({problem}); sys.exit('scipy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", script]).returncode == 0


def test_a_given_size_is_used_exactly():
    assert tolopt.solve(one_link(GROWING, 0.1, nominal=80)).cost == pytest.approx(2 * 4 + 1 * 2)


@pytest.mark.parametrize("size", [31, 50])
def test_a_solved_nominal_is_costed_at_its_bands_geometric_mean(size):
    problem = one_link(GROWING | {"records": {"sizes": [10, 30]}}, 0.1, nominal=None)
    problem["chains"]["c"] = {"equation": "A", "dim": f"{size} ±0.05"}
    result, ratio = tolopt.solve(problem), math.sqrt(30 * 50) / 20
    assert result.cost == pytest.approx(2 * ratio + math.sqrt(ratio))
    assert f"its size is {size}, and they cover 10 to 30" in result.warnings[0]


@pytest.mark.parametrize(
    ("size", "width", "warning"),
    [
        (20, 0.033, ""),
        (20, 0.2, "T is 0.2"),
        (100, 0.022, "about IT6.0"),
        (200, 0.1, "size is 200"),
    ],
)
def test_leaving_the_records_warns(size, width, warning):
    records = {"sizes": [10, 100], "tolerances": [0.015, 0.14], "grades": [7, 10]}
    problem = one_link(GROWING | {"records": records}, 1, nominal=size, tolerance=width)
    said = " ".join(tolopt.check(problem).warnings)
    assert warning in said if warning else not said
