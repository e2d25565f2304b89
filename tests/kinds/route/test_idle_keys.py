"""A key that cannot change the answer says so, and one that can is not warned of."""

import pytest

from tests.support.sleeve import cut, face, op, sleeve, solved, warned, with_cross_hole, worst

ROUGH = {"A1": face("A", "B"), "J1": cut(diameter="J"), "H1": cut(diameter="H")}
ROUGH |= {"B1": face("B", "A"), "P1": face("P", "A"), "X1": cut(diameter="X")}
ROUTE = with_cross_hole(
    sleeve(
        op("rough", ROUGH, setup_error=0.1),
        op("harden", runouts={"RD": {"diameter": "J", "tolerance": 0.05}}),
        op("grind", {"J2": cut(diameter="J"), "B2": face("B", "A")}, axis="H", setup_error=0.02),
        op("slot", {"K": cut(keyway="J")}),
        op("ream", {"H2": cut(diameter="H", process="ream")}),
        ro=worst("J", "H"),
        key={"keyway": "K", "dim": "45 0/-0.6"},
    )
)
COATING = {
    "kind": "coating",
    "part": {"dim": "60 0/-0.05", "runout": 0.02},
    "coating": {"price": 1},
    "layer": {"min": 0.5, "max": 0.9},
    "blank": {"tolerance": 1, "runout": 0.3},
    "base": {"tolerance": 0.05, "runout": 0.02, "min_stock": 0.3},
    "coated": {"tolerance": 0.2},
    "cuts": {"grind": {"tolerance": 0.03, "min_stock": 0.1, "cost_per_unit": 1}},
}
VICE = {"name": "vice", "setup_error": 0.1}


def assert_idle(file, path, value, *words):
    plain, result = solved(file), solved(file, **{path: value})
    assert not plain.warnings
    assert warned(result, "no effect", *words)
    assert [link.dim for link in result.links.values()] == [k.dim for k in plain.links.values()]


@pytest.mark.parametrize(
    ("path", "value"),
    [
        ("diameters.X.eccentricity", 0.1),
        ("diameters.X.spatial_error", 0.1),
        ("drawing.length.measured", "depth"),
        ("drawing.length.risk", "1%"),
        ("drawing.ro.t", 2),
        ("operations.ream.face_runout", 0.1),
        ("operations.ream.seat", "A"),
        ("operations.slot.distribution", "uniform"),
        ("operations.harden.axis", "H"),
        ("operations.harden.setup_error", 0.1),
        ("operations.ream.setup_error", 0.1),
        ("operations.ream.spindle_error", 0.1),
        ("runouts.RD.placement", "hole"),
        ("runouts.RD.nominal", 0.1),
        ("cuts.A1.regrip", True),
        ("cuts.B1.setup_error", 0.2),
        ("cuts.J2.rz", 3),
        ("cuts.J2.measured", "depth"),
        ("cuts.P1.defect_layer", 3),
        ("cuts.P1.spatial_error", 0.1),
        ("cuts.X1.copying", 0.2),
        ("cuts.X1.method", "statistical"),
        ("cuts.K.from", "H"),
        ("cuts.H2.copying", 0.2),
    ],
)
def test_in_a_route(path, value):
    _, name, key = path.split(".")
    assert_idle(ROUTE, path, value, f"`{key}`", f"on {name} ")


@pytest.mark.parametrize("key", ["setup_error", "face_runout"])
def test_on_a_fixture(key):
    assert_idle(ROUTE, "operations.slot.fixtures", [VICE | {key: 0.1}], f"`{key}` on vice")


def test_a_skin_is_idle_only_if_the_next_cut_writes_its_stock():
    assert not solved(ROUTE, **{"cuts.J1.rz": 3}).warnings
    assert warned(solved(ROUTE, **{"cuts.J1.rz": 3, "cuts.J2.min_stock": 1}), "`rz` on J1")
    skin = {"coated.rz": 30, "cuts.grind.min_stock": None}
    assert not solved(COATING, **skin).warnings
    turn = {"tolerance": 0.1, "min_stock": 0.2, "optional": True, "rz": 9}
    cuts = {"cuts": {"turn": turn, "grind": {"tolerance": 0.03}}}
    assert not solved(COATING | cuts, **{"coated.rz": 30}).warnings


def test_a_reamer_cannot_start_a_hole():
    assert warned(solved(ROUTE, **{"cuts.X1.process": "ream"}), "X1 makes X from solid")


@pytest.mark.parametrize(
    ("path", "value"),
    [
        ("blank.rz", 3),
        ("base.rz", 3),
        ("base.copying", 0.1),
        ("coated.defect_layer", 3),
        ("cuts.grind.rz", 3),
        ("coating.bond_coat", 0.05),
    ],
)
def test_in_a_coating(path, value):
    *_, name, key = path.split(".")
    assert_idle(COATING, path, value, f"`{key}` on {name} ")


@pytest.mark.parametrize(("key", "value"), [("placement", "hole"), ("nominal", 1)])
def test_on_a_coating_s_runout(key, value):
    assert_idle(COATING, "base.runout", {"tolerance": 0.02, key: value}, f"`{key}` on the runout")


@pytest.mark.parametrize(("path", "value"), [("coating.removal_price", 3), ("coated.runout", 0.1)])
def test_when_coated_to_size(path, value):
    to_size = COATING | {"cuts": {}, "coated": {}, "layer": {"min": 0.01, "max": 0.02}}
    to_size["base"] = COATING["base"] | {"tolerance": 0.02}
    assert_idle(to_size, path, value, "there are no cuts")
