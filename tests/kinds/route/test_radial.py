import itertools
import math

import pytest

import tolopt

SHAFT = "models/stepped_shaft.yaml"


def belyaev(**dims):
    def cut(name, surface, tolerance, left, **keys):
        size = {"dim": dims[name]} if name in dims else {"tolerance": tolerance}
        return {
            name: {
                "diameter": surface,
                "copying": 0.05,
                "rz": left,
                "defect_layer": 0,
                **size,
                **keys,
            }
        }

    blank = {"diameter": ["gripped", "other"], "rz": 200, "defect_layer": 0}
    return {
        "kind": "route",
        "diameters": [
            {"name": "centres", "side": "centres", "eccentricity": 0.084, "spatial_error": 0.3},
            {"name": "gripped", "spatial_error": 0.311},
            {"name": "other", "eccentricity": 0.084, "spatial_error": 0.3},
        ],
        "drawing": {
            "d1": {"diameter": "gripped", "dim": "12 -0.016/-0.045"},
            "d2": {"diameter": "other", "dim": "10 0/-0.07"},
            "runout": {"runout": ["other", "centres"], "max": 0.01, "method": "root-sum"},
        },
        "blank": {"D0": blank | {"dim": dims.get("D0", "+0.54/-0.1")}},
        "operations": [
            {
                "name": "centre",
                "setup_error": 0.4,
                "cuts": {"C": {"centres": "centres", "copying": 0.05}},
            },
            {
                "name": "rough",
                "axis": "centres",
                "cuts": cut("R1", "gripped", 0.18, 100, setup_error=0.06)
                | cut("R2", "other", 0.18, 100),
            },
            {
                "name": "finish",
                "axis": "centres",
                "cuts": cut("F1", "gripped", 0.07, 30) | cut("F2", "other", 0.07, 30),
            },
            {"name": "grind", "axis": "centres", "cuts": cut("G1", "gripped", 0.011, 5)},
        ],
    }


def test_belyaevs_eccentricities_and_least_stocks():
    result = tolopt.solve(belyaev())
    rows = {
        row["name"]: (row["stock_eccentricity"], row["eccentricity"])
        for row in result.sheets["eccentricities"].rows
    }
    published = {
        "C": (0.507, 0.425),
        "R1": (0.530, 0.087),
        "R2": (0.527, 0.026),
        "F1": (0.088, 0.004),
        "F2": (0.030, 0.0015),
    }
    for name, pair in published.items():
        assert rows[name] == pytest.approx(pair, abs=6e-4)
    needed = [result.chains[f"{name}.stock"].required.min for name in ("R1", "F1", "G1")]
    assert needed == pytest.approx([1.46, 0.376, 0.068], abs=1.5e-3)
    assert result.chains["runout"].spread == pytest.approx(2 * 0.0015, abs=1e-4)
    # The smaller journal's surplus comes off in roughing, not in finishing.
    assert result.chains["F2.stock"].min - result.chains["F2.stock"].required.min < 0.001


def test_the_published_diameters_do_not_leave_those_stocks():
    result = tolopt.check(
        belyaev(D0="13 +0.54/-0.1", R1="12.05 -0.18", F1="12.02 -0.07", G1="11.966 -0.011")
    )
    failed = {name for name, chain in result.chains.items() if not chain.ok}
    assert (result.status, failed) == ("fail", {"R1.stock", "F1.stock", "G1.stock"})


def round_part(side, *operations, **drawing):
    return {
        "kind": "route",
        "diameters": [{"name": "J", "side": side}],
        "blank": {"D0": {"diameter": "J", "tolerance": 1}},
        "drawing": drawing,
        "operations": [
            {"name": str(index), **operation} for index, operation in enumerate(operations)
        ],
    }


def test_keyway_cut_before_grinding():
    turn = {
        "cuts": {"T": {"diameter": "J", "dim": "82.4 -0.1", "min_stock": 1}, "A": {"keyway": "J"}}
    }
    grind = {"cuts": {"G": {"diameter": "J", "tolerance": 0.04, "min_stock": 0.2}}}
    route = round_part(
        "outer",
        turn,
        grind,
        d={"diameter": "J", "dim": "82 -0.04"},
        key={"keyway": "A", "dim": "76.8 -0.4"},
    )
    assert tolopt.solve(route).links["A"].dim == "76.95 0/-0.33"


@pytest.mark.parametrize(
    ("side", "way", "dim"), [("outer", 1, "40 0/-0.02"), ("bore", -1, "40 +0.02/0")]
)
def test_a_hardened_diameter_keeps_its_layer_all_round(side, way, dim):
    route = round_part(
        side,
        {"cuts": {"T": {"diameter": "J", "tolerance": 0.06, "min_stock": 1}}},
        {"layers": {"CT": {"diameter": "J", "tolerance": 0.2}}},
        {"runouts": {"R": {"diameter": "J", "process": {"cost": {"b": 1}, "loosest": 0.2}}}},
        {"cuts": {"G": {"diameter": "J", "tolerance": 0.02, "min_stock": 0.2, "copying": 0}}},
        d={"diameter": "J", "dim": dim},
        case={"layer": "J", "min": 0.5, "max": 0.8},
    )
    links = tolopt.solve(route).links
    assert links["R"].tolerance == 0.06  # 0.3 − 0.2 − 0.06/2 − 0.02/2
    ends = [
        (links[name].nominal + links[name].lower, links[name].nominal + links[name].upper)
        for name in ("T", "CT", "G")
    ]
    taken = [
        (way * (turned - ground) / 2 + links["R"].tolerance / 2 * math.cos(angle), depth)
        for turned, depth, ground in itertools.product(*ends)
        for angle in (0, math.pi)
    ]
    left = [depth - off for off, depth in taken]
    assert (min(left), max(left), min(taken)[0]) == pytest.approx((0.5, 0.8, 0.1))


@pytest.mark.parametrize(
    ("limit", "fixture"),
    [(0.05, "live centre"), (0.03, "dead centres"), (0.01, "lapped centres"), (0.004, None)],
)
def test_the_cheapest_fixture_that_holds_the_runout_is_chosen(limit, fixture):
    changes = {"drawing.seat_runout.max": limit, "drawing.key.dim": "33 0/-0.4", "resolution": 0}
    result = tolopt.solve(tolopt.load(SHAFT, changes=changes))
    if fixture is None:
        assert "even with the best fixtures" in result.conflict.clashes[0].text
    else:
        assert (result.status, list(result.setup_costs)) == (
            "optimal",
            [f"60 Finish grind: {fixture}"],
        )


def test_the_blank_is_the_smallest_standard_bar_that_leaves_the_stock():
    cut = {"cuts": {"T": {"diameter": "J", "tolerance": 0.1, "min_stock": 1.5}}}
    route = round_part("outer", cut, d={"diameter": "J", "dim": "48 0/-0.1"})
    route["blank"]["D0"] = {"diameter": "J", "bar": True}
    # Bar 50 is ±0.8 and leaves only 1.2; there is no bar 51.
    assert tolopt.solve(route).links["D0"].dim == "52 ±1"


def test_a_bar_in_inches_keeps_its_own_tolerance():
    cut = {"cuts": {"T": {"diameter": "J", "tolerance": 0.004, "min_stock": 0.06}}}
    route = round_part("outer", cut, d={"diameter": "J", "dim": "1.25 0/-0.004"}) | {"unit": "in"}
    route["blank"]["D0"] = {"diameter": "J", "bar": True}
    bar = tolopt.solve(route).links["D0"]
    assert (25.4 * bar.nominal, 25.4 * bar.upper) == pytest.approx((34, 0.6))
    assert tolopt.solve(route | {"numbers": "shop"}).links["D0"].dim == "1.3385 ±0.024"


def test_a_keyway_whose_floor_is_in_the_air_is_refused():
    with pytest.raises(tolopt.InputError, match="less than the diameter of seat"):
        tolopt.load(SHAFT, changes={"drawing.key.dim": "41 0/-0.2"})
