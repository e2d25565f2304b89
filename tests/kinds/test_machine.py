import math

import pytest

import tolopt

PUBLISHED = [0.004, 0.006, 0.007, 0.008, 0.006, 0.003, 0.005, 0.004]


def machine(errors, risk="10%", **characteristic):
    keys = characteristic or {"tolerance": "0.01/100", "direction": "positive"}
    settings = {
        "kind": "machine",
        "method": "statistical",
        "distribution": "simpson",
        "resolution": 0,
    }
    stacking = {"risk": risk} if isinstance(risk, str) else {"t": risk}
    return (
        settings
        | stacking
        | {"errors": errors, "characteristics": {"tilt": {"errors": list(errors)} | keys}}
    )


@pytest.mark.parametrize(("risk", "share"), [("10%", 0.005265), (1.65, 0.005249)])
def test_equal_shares_side_by_side(risk, share):
    result = tolopt.solve(machine({f"b{i}": {"unit": "mm/100 mm"} for i in range(8)}, risk))
    for row in result.sheets["norms"].rows:
        assert (row["worst_case"], row["at_risk"]) == pytest.approx((0.00125, share), abs=5e-7)
    middles = [(link.upper + link.lower) / 2 for link in result.links.values()]
    assert middles == pytest.approx([0.005 / 8] * 8)
    assert [row["cost"] for row in result.sheets["costs"].rows] == pytest.approx(
        [6400, 8 / share], rel=1e-4
    )


@pytest.mark.parametrize(
    "written",
    [
        lambda tilt: f"{tilt}/100",
        lambda tilt: f"{3 * tilt:.3f} mm/300 mm",
        lambda tilt: f"{tilt * 1e4:.0f} µm/m",
        lambda tilt: f"{tilt * 1e4:.0f} urad",
        lambda tilt: f"{math.degrees(tilt / 100) * 3600:.6f} arcsec",
    ],
)
def test_the_published_norms_fail_in_any_unit(written):
    result = tolopt.check(
        machine({f"b{i}": {"tolerance": written(tilt)} for i, tilt in enumerate(PUBLISHED)})
    )
    # 12.3 % of 10⁸ simulated machines fail. The normal law says 12.2 %.
    assert (result.status, result.chains["tilt"].risk) == ("fail", pytest.approx(0.123, abs=2e-4))
    row = result.sheets["accuracy"].rows[0]
    assert (row["worst_case"], row["at_risk"]) == (0.043, 0.01064)


def test_tilts_act_over_their_arms_and_an_error_may_feed_two_characteristics():
    errors = {"play": {"tolerance": 0.01}, "tilt": {"tolerance": "20 µrad"}}
    characteristics = {
        "position": {"errors": {"play": 2, "tilt": {"arm": 500}}},
        "angle": {"unit": "/100", "errors": {"play": {"arm": 200}, "tilt": 1}},
    }
    chains = tolopt.check(
        {"kind": "machine", "errors": errors, "characteristics": characteristics}
    ).chains
    assert (chains["position"].spread, chains["angle"].spread) == pytest.approx((0.03, 0.007))


@pytest.mark.parametrize(
    ("errors", "words"),
    [({"b": {"unit": "µrad"}}, "lever arm"), ({"b": {"unit": "furlong"}}, "not a unit of tilt")],
)
def test_bad_input_in_the_planners_terms(errors, words):
    with pytest.raises(tolopt.InputError, match=words):
        tolopt.load(machine(errors, tolerance=0.02))


def test_fields_move_in_proportion_to_their_widths_whatever_their_units():
    errors = {"a": {"tolerance": "0.004/100"}, "b": {"tolerance": "8 arcsec"}}
    links = tolopt.check(machine(errors) | {"resolution": None}).links.values()
    one, other = ((link.upper + link.lower) / link.tolerance for link in links)
    assert one == pytest.approx(other, rel=0.06)
