"""Routes and coatings that once gave an answer no shop could use, each with its right value."""

import math
from pathlib import Path

import pytest

import tolopt

HERE = Path(__file__).parent

# A runout over the root sum of its eccentricities, if 0.27 % of the parts may exceed it.
AT_RISK = 2 * math.sqrt(-2 * math.log(0.0027)) / 3


def solved(name, **changes):
    return tolopt.solve(tolopt.load(HERE / f"{name}.yaml", changes=changes))


def limits(link):
    return pytest.approx((link.nominal + link.lower, link.nominal + link.upper))


@pytest.mark.parametrize(
    ("accuracy", "process"), [("economic", "finish-turning"), ("attainable", "rough-turning")]
)
def test_a_process_is_credited_with_its_best_roughness_only_on_request(accuracy, process):
    assert solved("ra", accuracy=accuracy).links["D1"].process == process


def test_sand_holds_casting_grades_8_to_12():
    assert "needs a spread of 2.4" in solved("sand_casting").conflict.clashes[0].text
    links = solved("sand_casting", **{"chains.wall.tolerance": 20}).links
    assert (links["boss"].dim, links["rib"].dim) == ("50 ±2.8", "8 ±2.1")


def test_a_cast_blank_has_a_symmetric_field():
    links = solved("honing").links
    assert (links["D0"].upper, links["H0"].lower) == (-links["D0"].lower, -links["H0"].upper)


def test_a_runout_s_own_method_is_honoured_and_the_row_says_which():
    assert "needs a spread of 0.12" in solved("three_setups").conflict.clashes[0].text
    (row,) = solved("three_setups", **{"drawing.ro.method": "root-sum"}).sheets["runouts"].rows
    assert row["runout"] == pytest.approx(2 * 0.02 * 3**0.5, abs=1e-5)
    assert (row["method"], row["beyond"]) == ("plain root sum", 1.1)
    by_the_file = solved("three_setups", **{"drawing.ro.method": None})
    assert "needs a spread of 0.12" in by_the_file.conflict.clashes[0].text


def test_within_one_grip_only_the_copied_error_is_left():
    chains = solved("one_grip").chains
    assert chains["PQ"].spread == pytest.approx(AT_RISK * 2**0.5 * 0.04 * 0.1)
    assert chains["QS"].spread == pytest.approx(AT_RISK * (0.1 + 0.04 * 0.1))


def test_a_regrip_brings_the_set_up_error_back():
    changes = {"cuts.Q1.regrip": True, "drawing.PQ.max": 1}
    assert solved("one_grip", **changes).chains["PQ"].spread == pytest.approx(
        AT_RISK * 2**0.5 * 0.104
    )


def test_a_cut_cannot_shed_its_grip_s_error():
    result = solved("one_grip_zero_setup")
    assert f"QS needs a spread of {AT_RISK * 0.104:.4f}" in result.conflict.clashes[0].text
    assert "regrip" in result.warnings[0]


def test_too_much_stock_for_the_process_is_warned_of():
    assert any("Q1 takes up to 17.9" in warning for warning in solved("one_grip").warnings)
    assert not solved("reaming").warnings


def test_a_reamer_and_a_hone_follow_the_bore():
    assert solved("reaming").chains["D4.stock"].max == pytest.approx(2 * 0.08 + 0.13 + 0.021)
    assert solved("honing").chains["H3.stock"].required.min == 0.08


def test_an_operation_located_on_a_blank_that_is_gone_is_told_its_likely_datum():
    result = solved("honing", **{"operations.20 Bore.axis": None})
    assert any("'20 Bore' has no `axis`" in w and "`axis: O`" in w for w in result.warnings)


def test_a_rod_is_ground_undersize_for_its_plating():
    plating = {"CR": {"diameter": "J", "dim": "0.025..0.04"}}
    result = solved("plated_rod", **{"operations.2.layers": None, "operations.2.plating": plating})
    assert limits(result.links["D2"]) == (27.905, 27.920)
    assert (result.chains["cr"].min, result.chains["cr"].max) == (0.025, 0.04)


def test_a_hole_s_axis_has_no_stock():
    links = solved("housing", **{"faces.H1.facing": "none", "faces.H2.facing": "none"}).links
    assert [links[name].nominal for name in ("R1", "R2", "Y1", "Y2")] == [80, 180, 80, 100]
    assert links["R1"].upper == -links["R1"].lower


def test_a_bent_blank_needs_more_stock():
    links = solved("bent_journal").links
    assert links["base"].nominal == pytest.approx(59 - 0.2 - 0.5 - 0.02)
    assert limits(links["coated"]) == (60 + 0.1 + 0.3 + 0.01, 60.61)


@pytest.mark.parametrize(
    ("changes", "base"),
    [
        ({}, (31.916, 31.935)),
        ({"cuts": None, "coated": None, "base": None}, (31.916, 31.935)),
        ({"coating": {"build_up": "50%"}}, (31.926, 31.955)),
        ({"side": "bore", "part.dim": "32 +0.039/0"}, (32.04, 32.059)),
    ],
)
def test_coated_to_size(changes, base, tmp_path):
    result = solved("plated_no_cut", **changes)
    assert limits(result.links["base"]) == base
    tolopt.save(result, tmp_path / "answer.yaml")
    assert tolopt.check(tmp_path / "answer.yaml").status == "pass"


def test_a_size_that_nothing_depends_on_keeps_the_drawing_s_tolerance(tmp_path):
    result = solved("loose_size")
    assert result.links["E1"].dim == "50 ±0.5"
    assert result.chains["E1.stock"].min == 1
    assert result.links["E1"].cost == pytest.approx(2 ** ((13 - 10.5) / 3))  # as at its loosest
    tolopt.save(result, tmp_path / "answer.yaml")
    assert tolopt.check(tmp_path / "answer.yaml").cost == pytest.approx(result.cost)


def test_it_stays_closer_where_the_blank_has_no_room_for_more():
    links = solved("loose_size", **{"blank.L0.nominal": 53.7}).links
    assert links["E1"].tolerance <= 0.16


def test_the_bound_knows_that_a_drawing_s_width_need_not_be_round():
    result = solved("loose_size", numbers="shop", **{"drawing.L.dim": "55 ±0.5"})
    assert result.links["E1"].dim == "55 ±0.5"  # IT11 is 0.19, and ±0.095 is no shop number
    assert result.savings["equal_grade"].cost >= result.cost == pytest.approx(result.lower_bound)
    assert result.savings["finest_rounding"].saving == pytest.approx(0, abs=1e-9)


def test_a_wall_may_count_a_runout_of_the_drawing():
    wall = {"equation": "(P - Q)/2 + PQ", "min": 2}
    chain = solved("one_grip", **{"drawing.wall": wall}).chains["wall"]
    assert chain.min == pytest.approx((29.948 - 25) / 2 - 2 * 0.04 * 0.1)
