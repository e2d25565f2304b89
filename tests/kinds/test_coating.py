import pytest

import tolopt


def coating(side="shaft", **keys):
    return {
        "kind": "coating",
        "side": side,
        "part": {"dim": "50 0/-0.03" if side == "shaft" else "50 +0.03/0", "runout": 0.01},
        "layer": {"min": 0.8, "max": 0.9},
        "base": {"process": {"cost": {"b": 1}, "tightest": 0.01}},
        "coated": {"tolerance": 0.4, "runout": 0.05},
        "cuts": {
            "turn": {"tolerance": 0.1, "runout": 0.02, "min_stock": 0.3},
            "grind": {"min_stock": 0.1},
        },
    } | keys


@pytest.mark.parametrize(
    ("method", "swelling", "left"),
    [
        ("worst-case", 0, 0.075),
        ("worst-case", 0.04, 0.055),
        ("statistical", 0, 0.08136),
        ("statistical", 0.04, 0.07886),
    ],
)
def test_what_is_left_for_the_base(method, swelling, left):
    result = tolopt.solve(coating(method=method, swelling=swelling, resolution=0))
    assert result.sheets["verdict"].rows[0]["left"] == pytest.approx(left, abs=5e-6)
    assert result.links["base"].tolerance / 2 == pytest.approx(left, abs=5e-6)


@pytest.mark.parametrize(
    ("band", "verdict", "status"),
    [
        (0.02, "cannot be made", "infeasible"),
        (0.025, "cannot be made", "infeasible"),
        (0.028, "change the coating or the requirements", "infeasible"),
        (0.04, "the base must be finer", "optimal"),
        (0.05, "equal accuracy", "optimal"),
        (0.06, "the base may be coarser", "optimal"),
    ],
)
def test_every_row_of_the_verdict_table(band, verdict, status):
    result = tolopt.solve(coating(layer={"min": 0.8, "band": band}))
    assert (result.sheets["verdict"].rows[0]["verdict"], result.status) == (verdict, status)
    if band == 0.028:
        assert "0.002 too much" in result.conflict.clashes[0].text


def test_a_bore_mirrors_a_shaft():
    shaft, bore = (tolopt.solve(coating(side, swelling=0.02)) for side in ("shaft", "bore"))
    for name in ("base", "coated", "turn", "grind"):
        one, other = shaft.links[name], bore.links[name]
        assert (one.nominal - 50, one.lower) == pytest.approx((50 - other.nominal, -other.upper))
    assert [(c.min, c.max) for n, c in shaft.chains.items() if n != "part"] == [
        (c.min, c.max) for n, c in bore.chains.items() if n != "part"
    ]


def test_the_cap_on_the_applied_layer():
    # On the radius: stocks 0.15 + 0.05, the coated surface 0.2 + 0.05, the turned one 0.05 + 0.02.
    keys = {"base": {"tolerance": 0.15}}
    assert tolopt.solve(coating(coating={"max_applied": 0.9 + 0.52}, **keys)).status == "optimal"
    clash = tolopt.solve(coating(coating={"max_applied": 1.4}, **keys)).conflict.clashes[0]
    assert "exceeds its `max_applied` of 1.4, by 0.02:" in clash.text
    assert any("widen applied by 0.02 " in remedy.text for remedy in clash.remedies)


def test_with_only_a_least_layer_the_prices_decide_the_base():
    problem = coating(layer={"min": 0.8}, coating={"price": 50})
    # 1/T + 50·T/2 is least at T = 0.2.
    assert tolopt.solve(problem).links["base"].tolerance == 0.2


def test_thickness_and_repair_sizes_from_the_wear_law():
    wear = {
        "c": 1e-5,
        "m": 2,
        "n": 1,
        "pressure": 2,
        "speed": 2.5,
        "time": 1000,
        "repairs": 2,
        "repair_stock": 0.07,
    }
    result = tolopt.solve(coating(layer={"wear": wear, "band": 0.1}, coating="Ni-Cr-B-Si"))
    # (3·0.1 + 2·(0.035 + 0.015))·1.25 + 0.3
    assert (result.chains["layer"].required.min, result.chains["layer"].required.max) == (0.8, 0.9)
    assert [row["size"] for row in result.sheets["operations"].rows[-2:]] == [
        "Ø49.7 0/-0.03",
        "Ø49.4 0/-0.03",
    ]


@pytest.mark.parametrize(("price", "kept"), [(1, False), (100, True)])
def test_an_optional_cut_is_made_only_if_it_pays(price, kept):
    problem = coating()
    problem["cuts"]["turn"] |= {
        "optional": True,
        "process": {"cost": 5, "tightest": 0.1, "loosest": 0.1},
    }
    problem["cuts"]["grind"]["cost_per_unit"] = price
    assert ("turn" in tolopt.solve(problem).links) == kept


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"layer": {}}, "thickness is not given"),
        ({"layer": {"min": 0.8, "max": 0.7}}, "below the least thickness"),
        ({"layer": {"min": 800}}, "leaves no base"),
        ({"part": {"dim": 50}}, "part.dim"),
        ({"coating": "aluminna"}, "Did you mean 'alumina'"),
    ],
)
def test_bad_input_in_the_planners_terms(keys, words):
    with pytest.raises(tolopt.InputError, match=words):
        tolopt.load(coating(**keys))
