"""A key that cannot change the answer gets a warning."""

import pytest

import tolopt

PROBLEM = {
    "processes": {"turn": {"cost": {"b": 1}, "loosest": 0.2}},
    "links": {
        "A": {"process": "turn"},
        "B": {"dim": "5 0/-0.1"},
        "C": {"same_as": "B"},
        "E": {"same_as": "B", "edge": "upper"},
    },
    "chains": {
        "c": {"equation": "A - B - C + E", "min": 1, "max": 2},
        "shown": {"equation": "A + B"},
    },
}


def test_a_plain_problem_has_none():
    assert not tolopt.solve(PROBLEM).warnings


@pytest.mark.parametrize(
    ("path", "value"),
    [
        ("risk", "1%"),
        ("chains.c.t", 2),
        ("chains.shown.aim", "min"),
        ("links.B.grades", True),
        ("links.B.quantity", 2),
        ("links.C.bands", 2),
        ("links.E.cpk", 2),
        ("links.B", {"dim": "5 0/-0.1", "placement": "hole"}),
        ("processes.turn.name", "lathe"),
        ("processes.turn.sizes", [6, 7]),
    ],
)
def test_each_is_named(path, value):
    (warning,) = tolopt.solve(tolopt.load(PROBLEM, changes={path: value})).warnings
    key = "placement" if isinstance(value, dict) else path.split(".")[-1]
    assert warning.startswith(f"`{key}` on ")
    assert "no effect" in warning
