"""Stack-ups with published or hand-worked answers."""

import pytest

import tolopt


def checked(links, **chains):
    return tolopt.check(
        {"links": {name: {"dim": dim} for name, dim in links.items()}, "chains": chains}
    )


def test_mitcalc_shaft_end_play():
    links = {"shaft": "208 ±0.036", "s1": "20 ±0.026", "s2": "20 ±0.026", "ring": "1.75 0/-0.06"}
    links |= {"b1": "23 0/-0.12", "b2": "23 0/-0.12", "case": "200 ±0.145"}
    equation = "shaft + s1 + s2 - ring - b1 - b2 - case"
    result = checked(
        links, worst={"equation": equation}, likely={"equation": "worst", "method": "rss"}
    )
    assert (result.chains["worst"].min, result.chains["worst"].max) == (0.017, 0.783)
    assert result.chains["likely"].min == pytest.approx(0.4 - 0.17825, abs=1e-5)
    assert result.chains["likely"].max == pytest.approx(0.4 + 0.17825, abs=1e-5)


def test_shigley_bolted_sleeve():
    links = {"a": {"dim": "1.750 ±.003"}, "b": {"dim": ".750 ±.001"}, "c": {"dim": ".120 ±.005"}}
    chains = {"gap": {"equation": "a - b - c - d", "min": 0.003}}
    as_drawn = tolopt.check(
        {"unit": "in", "links": links | {"d": {"dim": ".875 ±.001"}}, "chains": chains}
    )
    assert (as_drawn.status, as_drawn.chains["gap"].min, as_drawn.chains["gap"].max) == (
        "fail",
        -0.005,
        0.015,
    )
    solved = tolopt.solve(
        {"unit": "in", "links": links | {"d": {"dim": "±.001"}}, "chains": chains}
    )
    assert solved.links["d"].nominal == 0.867


def test_keyway_milled_before_grinding():
    links = {
        "turned": {"dim": "Ø82.4 0/-0.1"},
        "ground": {"dim": "Ø82 0/-0.04"},
        "A": {"placement": "hole"},
    }
    chains = {"depth": {"equation": "A + ground/2 - turned/2", "dim": "76.8 0/-0.4"}}
    result = tolopt.solve({"links": links, "chains": chains})
    assert result.links["A"].dim == "76.62 +0.33/0"
    assert "neutral cost" in result.notes[0]


def test_hand_made_chart_with_three_mistakes():
    sizes = "16.5 −0.43, 74.9 −0.74, 14.8 −0.27, 34.6 −0.39, 49.1 −0.39, "
    sizes += "47.43 +0.16, 12.5 −0.11, 20 −0.13, 12.2 −0.043, 12 −0.043"
    chart = [
        ("A12 − A13", {"min": 0.15}, 0.157, 0.243, True),
        ("A10 − A12", {"min": 0.15}, 0.190, 0.343, True),
        ("A9 − A12 − A11", {"dim": "15 ±0.4"}, 15.230, 15.563, False),
        ("A8 − A9", {"min": 1.2}, 1.12, 1.67, False),
        ("A7 + A9 − A8 − A12 − A11", {"min": 0.3}, 0.340, 1.453, True),
        ("A5 + A8", {"dim": "122 ±0.6"}, 122.87, 124.00, False),
        ("A6 + A9 − A8 − A10", {"min": 0.3}, 0.36, 1.29, True),
        ("A4 − A6", {"min": 1.2}, 1.27, 1.97, True),
    ]
    links = {f"A{number}": dim for number, dim in enumerate(sizes.split(", "), 4)}
    result = checked(
        links, **{equation: {"equation": equation, **limits} for equation, limits, *_ in chart}
    )
    assert result.status == "fail"
    assert [(c.min, c.max, c.ok) for c in result.chains.values()] == [row[2:] for row in chart]


@pytest.mark.parametrize(("limit", "status"), [(0.3, "pass"), (0.299999999, "fail")])
def test_a_chain_exactly_full_in_decimals_passes_and_one_just_over_fails(limit, status):
    links = {"a": "1000 +0.2", "b": "999.9 +0.05", "c": "0 +0.03", "d": "0 +0.02"}
    assert checked(links, gap={"equation": "a - b + c + d", "tolerance": limit}).status == status


@pytest.mark.parametrize(
    ("keys", "spread", "centre"),
    [
        ({}, 0.3, 10),
        ({"distribution": "simpson"}, 0.9 / 6**0.5, 10),
        ({"distribution": "uniform"}, 0.9 / 3**0.5, 10),
        ({"distribution": "rayleigh"}, 0.9 * 0.144**0.5, 10 - 0.28 * 0.15),
        ({"cpk": 1.5}, 0.2, 10),
        ({"distribution": "rayleigh", "worst_case": True}, 0.3, 10),
    ],
)
def test_each_law_of_scatter(keys, spread, centre):
    problem = {"links": {"A": {"dim": "10 ±0.15", **keys}}, "chains": {"c": {"equation": "A"}}}
    chain = tolopt.check(problem | {"method": "statistical"}).chains["c"]
    assert (chain.spread, (chain.min + chain.max) / 2) == pytest.approx((spread, centre))


def test_like_terms_are_collected_but_a_twin_varies_on_its_own():
    links = {"A": {"dim": "10 ±0.15"}, "B": {"same_as": "A"}}
    chains = {
        name: {"equation": name} for name in ("A + A", "A + B", "A - A", "0.1*A + 0.2*A - 0.3*A")
    }
    result = tolopt.check({"method": "rss", "links": links, "chains": chains})
    assert [chain.spread for chain in result.chains.values()] == pytest.approx(
        [0.6, 0.3 * 2**0.5, 0, 0]
    )


def test_twins_whose_unknown_nominal_cancels_are_still_judged():
    links = {"A": {"tolerance": 0.2}, "B": {"same_as": "A"}}
    result = tolopt.check({"links": links, "chains": {"step": {"equation": "A - B", "max": 0.1}}})
    assert (result.status, result.chains["step"].max) == ("fail", 0.2)


def test_check_places_a_missing_nominal_by_the_deviations_as_written():
    links = {"A": {"dim": "10 +0.5/+0.4", "placement": "free"}, "B": {"tolerance": 0.1}}
    result = tolopt.check({"links": links, "chains": {"c": {"equation": "A + B", "max": 20}}})
    assert (result.status, result.links["B"].nominal) == ("pass", 9.45)
