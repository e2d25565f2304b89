"""Each key of a route against a figure worked out by hand, and against bad input."""

import math

import pytest
import yaml
from pytest import approx

import tolopt
from tests.support.random_routes import random_coating, random_route
from tests.support.sleeve import cut, face, op, sleeve, solved, warned, with_cross_hole, worst

MODELS = ["gear_blank", "plated_rod", "housing", "stepped_shaft", "case_hardened_shaft"]
MODELS += ["coated_shaft", "coated_bore", "coating_base_vs_part"]


def uncopied(route):
    route["processes"]["cut"]["copying"] = 0
    return route


def limits(link):
    return approx((link.nominal + link.lower, link.nominal + link.upper))


@pytest.mark.parametrize(
    ("changes", "runout"),
    [
        ({}, 0),
        ({"operations.0.spindle_error": 0.004}, 2 * (0.004 + 0.004)),
        ({"cuts.H1.regrip": True}, 2 * (0.05 + 0.05)),
        ({"cuts.H1.regrip": True, "cuts.H1.setup_error": 0.01}, 2 * (0.05 + 0.01)),
        ({"cuts.H1.regrip": True, "cuts.H1.from": "J"}, 2 * 0.05),
    ],
)
def test_regrip_and_spindle_error(changes, runout):
    turn = op("turn", {"J1": cut(diameter="J"), "H1": cut(diameter="H")}, setup_error=0.05)
    route = uncopied(sleeve(turn, ro=worst("J", "H")))
    assert solved(route, **changes).chains["ro"].spread == approx(runout)


@pytest.mark.parametrize(
    ("second", "runout"),
    [
        ({"axis": "H", "face_runout": 0.02}, 0.02),
        ({"axis": "H", "setup_error": 0.015}, 0.015 * 49.75 / 99.75),
        ({"seat": "A", "face_runout": 0.02}, 0.02 + 0.05),
        ({"axis": "H", "fixtures": [{"name": "f", "setup_error": 1, "face_runout": 0.01}]}, 0.01),
    ],
)
def test_face_runout_and_seat(second, runout):
    route = sleeve(
        op("bore", {"H1": cut(diameter="H")}),
        op("back", {"A1": face("A", "B")}, axis="H", face_runout=0.05),
        op("front", {"B1": face("B", "A")}, **second),
        wobble=worst("B", "H"),
    )
    assert solved(uncopied(route)).chains["wobble"].spread == approx(runout, rel=1e-3)


def shaft(datum):
    """Journals with their middles at 10, 50 and 90, each turned in a grip of its own."""
    ends, errors = {"J": "AB", "M": "BC", "K": "CD"}, {"J": 0.01, "M": 0.02, "K": 0.04}
    route = uncopied(sleeve())
    sizes = {"B": 20, "C": 80, "D": 100}
    blank = {"tolerance": 0.1, "rz": 50, "defect_layer": 50}
    return route | {
        "faces": [{"name": n, "facing": "left" if n in "AB" else "right"} for n in "ABCD"],
        "diameters": [{"name": name, "between": list(pair)} for name, pair in ends.items()],
        "drawing": {f"to_{n}": {"between": ["A", n], "dim": f"{x} ±0.1"} for n, x in sizes.items()}
        | {f"d_{name}": {"diameter": name, "dim": "40 ±0.1"} for name in ends}
        | {"ro": datum},
        "blank": {f"L{name}": {"between": ["A", name], "tolerance": 0.1} for name in sizes}
        | {"D0": {"diameter": list(ends), **blank}},
        "operations": [
            op(name, {f"{name}1": cut(diameter=name)}, setup_error=error, face_runout=0)
            for name, error in errors.items()
        ],
    }


@pytest.mark.parametrize(
    ("entry", "runout"),
    [
        (worst("M", ["J", "K"]), 2 * (0.02 + 0.01 / 2 + 0.04 / 2)),
        (worst("M", "J-K"), 2 * (0.02 + 0.01 / 2 + 0.04 / 2)),
        (worst("M", ["J", "K"]) | {"method": "root-sum"}, 2 * math.hypot(0.02, 0.005, 0.02)),
        (worst("K", ["J", "M"]), 2 * (0.04 + 0.01 + 2 * 0.02)),
        (worst("B", ["J", "K"]), 40 * (0.01 + 0.04) / 80),
    ],
)
def test_a_common_datum_runs_through_the_middles_of_its_journals(entry, runout):
    assert solved(shaft(entry)).chains["ro"].spread == approx(runout)


@pytest.mark.parametrize(("build_up", "above"), [("100%", 1), ("50%", 0.5)])
def test_plating_moves_each_surface_out_of_the_metal(build_up, above):
    plating = {"diameter": ["J", "H"], "face": "B", "dim": "0.02..0.04", "build_up": build_up}
    cuts = {"J1": cut(diameter="J"), "H1": cut(diameter="H"), "B1": face("B", "A")}
    route = sleeve(op("turn", cuts), op("plate", plating={"PL": plating}))
    links = solved(route).links
    for name, middle, sides in (("J1", 49.75, 2), ("H1", 20.25, -2), ("B1", 99.75, 1)):
        before = middle - sides * above * 0.03
        assert limits(links[name]) == (before - 0.05, before + 0.05)


def test_of_names_the_layer_under_the_plating():
    route = sleeve(
        op("harden", layers={"CD": {"diameter": "J", "dim": "0.5..0.6"}}),
        op("plate", plating={"PL": {"diameter": "J", "dim": "0.02..0.04"}}),
        case={"layer": "J", "of": "CD", "min": 0.1},
        coat={"layer": "J", "min": 0.01},
    )
    chains = solved(route).chains
    assert (chains["case"].min, chains["coat"].min) == approx((0.5, 0.02))


def test_growth_is_allowed_for_in_proportion():
    growth = {
        "GH": {"diameter": "H", "dim": "-0.06..-0.02"},
        "GL": {"between": ["A", "B"], "dim": "0.1..0.18"},
    }
    cuts = {"H1": cut(diameter="H"), "P1": face("P", "A"), "X1": cut(diameter="X")}
    result = solved(with_cross_hole(sleeve(op("cut", cuts), op("harden", growth=growth))))
    assert limits(result.links["H1"]) == (20.24, 20.34)
    share = 50 / 99.75
    assert result.chains["place"].spread == approx(0.1 + 0.08 * share, abs=1e-5)
    assert result.links["P1"].nominal == approx(50 - 0.14 * share, abs=1e-3)


def test_a_hole_has_stock_for_its_axis_to_shift_either_way():
    route = sleeve(
        op("drill", {"P1": face("P", "A", tolerance=0.4), "X1": cut(diameter="X")}),
        op("bore", {"P2": face("P", "A"), "X2": cut(diameter="X")}),
    )
    largest = 10 - 2 * 0.1 - 2 * (0.2 + 0.05)
    assert limits(solved(with_cross_hole(route)).links["X1"]) == (largest - 0.1, largest)


@pytest.mark.parametrize(
    ("equation", "least"),
    [("(J - H)/2", 14.9), ("(outside - inside)/2", 14.9), ("B - A - J1", 49.9)],
)
def test_an_equation_over_surfaces_entries_and_cuts(equation, least):
    cuts = {"J1": cut(diameter="J"), "H1": cut(diameter="H"), "B1": face("B", "A")}
    route = sleeve(op("turn", cuts), own={"equation": equation, "min": least})
    assert solved(route).chains["own"].min == approx(least)
    assert solved(route, **{"drawing.own.min": least + 1}).status == "infeasible"


def test_a_listed_size_is_the_nearest_that_leaves_the_stock():
    route = sleeve(op("turn", {"J1": cut(diameter="J"), "H1": cut(diameter="H")}))
    bars, drills = {"sizes": [50, 50.5, 53, 55]}, {"sizes": [18, 19, 19.5]}
    changes = {"blank.J0.process": bars, "blank.H0.process": drills}
    links = solved(route, **changes, **{"blank.J0.fixed": True, "blank.H0.fixed": True}).links
    assert (links["J0"].nominal, links["H0"].nominal) == (53, 19)


def test_a_self_guided_tool_needs_no_stock_for_eccentricity_and_cures_none():
    route = sleeve(op("ream", {"H1": cut(diameter="H", process="ream")}), ro=worst("H", "J"))
    chains = solved(route, **{"diameters.H.eccentricity": 0.3}).chains
    assert (chains["H1.stock"].min, chains["ro"].spread) == approx((0.2, 0.6))


@pytest.mark.parametrize(("most", "warns"), [(0.34, True), (0.36, False)])
def test_most_stock_is_for_one_side(most, warns):
    route = sleeve(op("turn", {"J1": cut(diameter="J")}))
    result = solved(route, **{"processes.cut.most_stock": most})
    assert warned(result, "J1 takes up to 0.7 ") == warns


@pytest.mark.parametrize(("accuracy", "met"), [("economic", False), ("attainable", True)])
def test_ra_attainable_counts_only_on_request(accuracy, met):
    changes = {"processes.cut.ra": 3.2, "processes.cut.ra_attainable": 0.8, "accuracy": accuracy}
    route = sleeve(op("turn", {"J1": cut(diameter="J")}), fine={"roughness": "J", "ra": 1.6})
    assert (solved(route, **changes).status == "optimal") == met


@pytest.mark.parametrize(
    ("path", "value", "place", "words"),
    [
        ("cuts.J1.regrip", "maybe", "operations.0.cuts.J1.regrip", "true or false"),
        ("operations.0.spindle_error", -1, "operations.0.spindle_error", "0 or more"),
        ("operations.0.face_runout", -1, "operations.0.face_runout", "0 or more"),
        ("operations.0.seat", "J", "operations.0.seat", "no face 'J'"),
        ("plating.PL.build_up", "120%", "operations.1.plating.PL.build_up", "0% to 100%"),
        ("plating.PL.diameter", "Z", "operations.1.plating.PL", "no round surface 'Z'"),
        ("plating.PL.face", "P", "operations.1.plating.PL", "a place, not a surface"),
        ("growth.G.dim", None, "operations.1.growth.G", "least and the greatest"),
        ("growth.G.between", ["A", "B"], "operations.1.growth.G", "exactly one"),
        ("cuts.P1.min_stock", 1, "operations.0.cuts.P1.min_stock", "has no stock"),
        ("diameters.X.at", "A", "diameters.2.at", "facing: none"),
        ("diameters.J.between", ["A", "Z"], "diameters.0.between", "no face 'Z'"),
        ("drawing.length.of", "PL", "drawing.length.of", "goes with `layer`"),
        ("drawing.x", {"layer": "J", "of": "Z", "min": 0}, "drawing.x.of", "J has PL"),
        ("drawing.x", {"equation": "J - ", "min": 1}, "drawing.x", "Complete it"),
        ("drawing.x", {"equation": "J - Z", "min": 1}, "drawing.x.equation", "no surface, cut"),
        ("drawing.x", worst("P", "H"), "drawing.x", "a place, not a surface"),
        ("drawing.x", worst("J", "J"), "drawing.x", "named twice"),
        ("drawing.x", worst("A", ["B", "J"]), "drawing.x", "two round datums"),
        ("drawing.x", worst("A", ["J", "H"]), "drawing.x", "`between: [A, B]`"),
        ("processes.cut.sizes", [], "processes.cut.sizes", "at least 1"),
        ("processes.cut.most_stock", 0, "processes.cut.most_stock", "above 0"),
        ("processes.cut.ra_attainable", -1, "processes.cut.ra_attainable", "0 or more"),
        ("processes.cut.self_guided", 3, "processes.cut.self_guided", "true or false"),
    ],
)
def test_bad_input_is_refused_at_its_place(path, value, place, words):
    route = sleeve(
        op("cut", {"J1": cut(diameter="J"), "P1": face("P", "A"), "X1": cut(diameter="X")}),
        op(
            "treat",
            growth={"G": {"diameter": "J", "dim": "0..0.02"}},
            plating={"PL": {"diameter": "J", "dim": "0.01..0.02"}},
        ),
    )
    with pytest.raises(tolopt.InputError) as refused:
        solved(with_cross_hole(route), **{path: value})
    assert any(f.place == place and words in f.message for f in refused.value.faults)


def assert_round_trips(cli, source, folder):
    result = tolopt.solve(source)
    assert (result.status, result.warnings) == ("optimal", [])
    tolopt.save(result, folder / "answer.yaml")
    checked = tolopt.check(folder / "answer.yaml")
    assert (checked.status, checked.warnings) == ("pass", [])
    assert checked.cost == approx(result.cost, rel=1e-4)
    assert cli("export", source, folder / "chains.yaml").code == 0
    assert tolopt.solve(folder / "chains.yaml").cost == approx(result.cost, rel=1e-3)


@pytest.mark.parametrize("model", MODELS)
def test_a_model_solves_without_a_warning_and_survives_saving_and_export(cli, model, tmp_path):
    assert_round_trips(cli, f"models/{model}.yaml", tmp_path)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("make", [random_route, random_coating])
def test_so_does_a_random_part(cli, make, seed, tmp_path):
    file = make(seed)
    for operation in file.get("operations", [file]):
        for entry in operation.get("cuts", {}).values():
            entry["process"] = {"cost": {"b": 1}, "loosest": entry.pop("tolerance")} | (
                file["processes"][entry["process"]] if "processes" in file else {}
            )
            entry.pop("fixed", None)
    (tmp_path / "part.yaml").write_text(yaml.safe_dump(file, sort_keys=False), "utf-8")
    assert_round_trips(cli, tmp_path / "part.yaml", tmp_path)
