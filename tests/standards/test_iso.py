import pytest

import tolopt
from tolopt.standards import bars, iso286


@pytest.mark.parametrize(
    ("size", "letters", "grade", "microns"),
    [
        (40, "e", "8", (-50, -89)),
        (10, "H", "7", (15, 0)),
        (10.001, "H", "7", (18, 0)),
        (25, "js", "7", (10.5, -10.5)),
        (25, "k", "6", (15, 2)),
        (25, "k", "8", (33, 0)),
        (25, "j", "6", (9, -4)),
        (25, "F", "8", (53, 20)),
        (25, "J", "7", (12, -9)),
        (25, "K", "7", (6, -15)),
        (25, "K", "8", (10, -23)),
        (25, "M", "7", (0, -21)),
        (25, "N", "9", (0, -52)),
        (2, "N", "9", (-4, -29)),
        (25, "P", "7", (-14, -35)),
        (25, "P", "9", (-22, -74)),
        (60, "S", "7", (-42, -72)),
        (280, "M", "6", (-9, -41)),
        (1000, "h", "11", (0, -560)),
    ],
)
def test_classes_match_the_printed_tables(size, letters, grade, microns):
    assert iso286.look_up_deviations(letters, grade, size) == pytest.approx(
        [value / 1000 for value in microns]
    )


@pytest.mark.parametrize(
    "dim", ["20t6", "600g6", "0.5h14", "20q7", "20h19", "20Js", "4000H7", "0H7"]
)
def test_a_class_outside_the_tables_is_refused(dim):
    with pytest.raises(tolopt.InputError, match=r"links\.A\.dim"):
        tolopt.load({"links": {"A": {"dim": dim}}})


@pytest.mark.parametrize(
    ("unit", "link", "tolerance"),
    [
        ("mm", {"nominal": 30}, 0.4),
        ("mm", {"dim": "30.5"}, 0.6),
        ("mm", {"nominal": 0.5}, 0.2),
        ("in", {"nominal": 1}, 0.4 / 25.4),
        ("um", {"dim": "25000 H7"}, 21),
        ("mm", {"nominal": 0, "size": 25, "tolerance": "IT7"}, 0.021),
    ],
)
def test_general_tolerances_and_grades_in_any_unit(unit, link, tolerance):
    result = tolopt.check({"unit": unit, "general_tolerance": "ISO 2768-mK", "links": {"A": link}})
    assert result.links["A"].tolerance == pytest.approx(tolerance)


def test_a_bar_in_inches_has_few_figures_and_holds_the_metric_field():
    for metric, inch in zip(bars.list_diameters(), bars.list_diameters_in_inches(), strict=True):
        if metric <= bars.list_band_tops()[-1]:
            half, wide = (
                bars.look_up_half_width(metric),
                bars.look_up_half_width_in_inches(inch * 25.4),
            )
            assert (round(inch, 4), round(wide, 3)) == (inch, wide)
            assert (inch - wide) * 25.4 <= metric - half
            assert metric + half <= (inch + wide) * 25.4 <= metric + half + 0.03
