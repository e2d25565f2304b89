import pytest

from tolopt.standards.iso286 import find_tolerance_class


@pytest.mark.parametrize(
    ("size", "upper", "lower", "hole", "expected"),
    [  # from the limit tables of ISO 286-2
        (48, 0, -0.25, False, "h12"),
        (30, 0.021, 0, True, "H7"),
        (35, 0.08, -0.08, False, "js11"),
        (30, 0.015, 0.002, False, "k6"),
        (40, -0.025, -0.05, False, "f7"),
        (40, -0.017, -0.042, True, "P7"),
        (30, 0.016, 0.003, False, None),  # as wide as IT6, but in no class's place
        (48, 0, -0.24, False, None),
        (5000, 0, -1, False, None),
    ],
)
def test_a_field_has_a_class_only_if_it_is_exactly_one(size, upper, lower, hole, expected):
    assert find_tolerance_class(size, upper, lower, hole=hole) == expected
