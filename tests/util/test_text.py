"""A suggestion is made only where the name is likely a slip for it."""

import pytest

from tolopt.util.text import suggest_name

KEYS = ["min", "max", "t", "dim", "tolerance", "nominal", "upper", "lower", "same_as", "process"]
FUNCTIONS = ["sin", "sind", "asin", "cos", "tan", "ln", "abs", "exp", "sqrt", "rad"]
LINKS = ["A1", "A2", "A12", "B10", "spacer1", "spacer2", "spacer3", "housing", "вал"]


@pytest.mark.parametrize(
    ("name", "known", "meant"),
    [
        ("tolerence", KEYS, "tolerance"),
        ("tolarence", KEYS, "tolerance"),
        ("tol", KEYS, "tolerance"),
        ("mxa", KEYS, "max"),
        ("maxx", KEYS, "max"),
        ("MAX", KEYS, "max"),
        ("T", KEYS, "t"),
        ("uper", KEYS, "upper"),
        ("nomianl", KEYS, "nominal"),
        ("Same As", KEYS, "same_as"),
        ("sqr", FUNCTIONS, "sqrt"),
        ("a1", LINKS, "A1"),
        ("A_2", LINKS, "A2"),
        ("A01", LINKS, "A1"),
        ("Al", LINKS, "A1"),
        ("B1O", LINKS, "B10"),
        ("spaser2", LINKS, "spacer2"),
        ("Вал", LINKS, "вал"),
        ("45 Dress", ["40 Harden", "45 Dress centres"], "45 Dress centres"),
        ("gap.yml", ["gap.yaml", "fit.yaml"], "gap.yaml"),
    ],
)
def test_a_slip_is_recognised(name, known, meant):
    assert suggest_name(name, known) == f" Did you mean '{meant}'?"


@pytest.mark.parametrize(
    ("name", "known"),
    [
        ("min", FUNCTIONS),
        ("max", FUNCTIONS),
        ("tanh2x", FUNCTIONS),
        ("radius", FUNCTIONS),
        ("at", KEYS),
        ("aim", KEYS),
        ("", KEYS),
        ("distance", KEYS),
        ("upper", ["lower"]),
        ("A3", LINKS),
        ("B1", LINKS),
        ("A21", LINKS),
        ("A", LINKS),
        ("spacer4", LINKS),
        ("spacer", LINKS),
        ("bearing", LINKS),
        ("my.yaml", ["gap.yaml"]),
        ("max", KEYS),
    ],
)
def test_another_word_or_number_is_not_a_slip(name, known):
    assert suggest_name(name, known) == ""


def test_two_that_are_as_near_are_both_named():
    assert suggest_name("gap", ["gap_a", "gap_b"]) == " Did you mean 'gap_a' or 'gap_b'?"


@pytest.mark.parametrize(("name", "meant"), [("А1", "A1"), ("мах", "max"), ("BAЛ", "вал")])
def test_lookalikes_from_another_alphabet_are_explained(name, meant):
    assert f"'{meant}' (one is typed in Cyrillic" in suggest_name(name, [*KEYS, *LINKS])
