"""Errors that real metal has, each of which must reach the stock, the layer or the runout."""

from pytest import approx

from tests.support.sleeve import cut, face, op, sleeve, solved, warned, with_cross_hole, worst


def test_the_spindle_s_own_error_takes_stock():
    turn = op("turn", {"J1": cut(diameter="J")}, setup_error=0.3, spindle_error=0.4)
    assert solved(sleeve(turn)).chains["J1.stock"].min == approx(2 * (0.1 + 0.5))


def test_worst_case_on_a_cut_adds_its_eccentricities_in_full():
    route = sleeve(op("turn", {"J1": cut(diameter="J")}, setup_error=0.3), bow=0.4)
    assert solved(route).chains["J1.stock"].min == approx(2 * (0.1 + 0.5))
    stock = solved(route, **{"cuts.J1.method": "worst-case"}).chains["J1.stock"]
    assert stock.min == approx(2 * (0.1 + 0.7))


def test_worst_case_on_a_layer_adds_its_eccentricities_in_full():
    route = sleeve(
        op("turn", {"J1": cut(diameter="J", copying=0)}, axis="H", setup_error=0.03),
        op("harden", layers={"CD": {"diameter": "J", "tolerance": 0.2}}),
        op("grind", {"J2": cut(diameter="J", copying=0)}, axis="H", setup_error=0.04),
        case={"layer": "J", "min": 0.5},
    )
    assert solved(route).chains["case"].spread == approx(0.2 + 0.1 + 2 * 0.05)
    case = solved(route, **{"drawing.case.method": "worst-case"}).chains["case"]
    assert case.spread == approx(0.2 + 0.1 + 2 * 0.07)


def test_a_dial_reads_the_bow_of_a_surface_that_is_not_turned():
    bore = op("bore", {"H1": cut(diameter="H", copying=0)}, setup_error=0.05)
    result = solved(sleeve(bore, bow=0.2, ro=worst("J", "H")))
    assert result.chains["ro"].spread == approx(2 * (0.2 + 0.05))


def test_a_dial_reads_the_form_error_that_a_last_cut_leaves():
    cuts = {"J1": cut(diameter="J", spatial_error=0.02), "B1": face("B", "A", spatial_error=0.03)}
    chains = solved(sleeve(op("turn", cuts), ro=worst("J", "H"), wobble=worst("B", "H"))).chains
    assert (chains["ro"].spread, chains["wobble"].spread) == approx((0.04, 0.03))


def test_a_bore_copies_its_old_skew_as_a_face_does():
    route = sleeve(
        op("rough", {"H1": cut(diameter="H", copying=0)}, face_runout=0.2),
        op("finish", {"H2": cut(diameter="H"), "B1": face("B", "A")}),
        wobble=worst("B", "H"),
    )
    assert solved(route).chains["wobble"].spread == approx(0.1 * 0.2)


def test_growth_moves_a_hole_with_its_axis():
    route = sleeve(
        op("drill", {"P1": face("P", "A"), "X1": cut(diameter="X")}),
        op("harden", growth={"G": {"between": ["A", "B"], "dim": "-0.04..0.04"}}),
        op("grind", {"P2": face("P", "A"), "X2": cut(diameter="X")}),
    )
    shift = 0.05 + 0.04 * 50 / 99.75 + 0.05
    drilled = solved(with_cross_hole(route)).links["X1"].nominal
    assert drilled == approx(10 - 0.2 - 2 * shift - 0.1, abs=1e-3)


def test_neither_a_reamer_nor_a_size_alone_moves_a_hole():
    drill = op("drill", {"P1": face("P", "A", tolerance=0.4), "X1": cut(diameter="X")})
    for reaming in ({"X2": cut(diameter="X", process="ream")}, {}):
        finish = op("ream", {"P2": face("P", "A", tolerance=0.02), **reaming})
        result = solved(with_cross_hole(sleeve(drill, finish)))
        assert result.chains["place"].spread == approx(0.4)
        assert warned(result, "P2 places the axis P", "X stays")


def test_the_part_of_a_coat_that_sinks_in_comes_out_of_the_layer_under_it():
    both = {"diameter": "J", "face": "B"}
    route = sleeve(
        op("harden", layers={"CD": both | {"dim": "0.5..0.6"}}),
        op("coat", plating={"OX": both | {"dim": "0.02..0.04", "build_up": "50%"}}),
        on_J={"layer": "J", "of": "CD", "min": 0.1},
        on_B={"layer": "B", "of": "CD", "min": 0.1},
    )
    chains = solved(route).chains
    for name in ("on_J", "on_B"):
        assert (chains[name].min, chains[name].max) == approx((0.48, 0.59))


def test_a_written_stock_that_the_runout_uses_up_is_warned_of():
    cuts = {"J1": cut(diameter="J", min_stock=0.5), "B1": face("B", "A", min_stock=0.5)}
    route = sleeve(op("turn", cuts), bow=0.3)
    result = solved(route, **{"blank.L0.spatial_error": 0.7})
    assert warned(result, "J1 may not clean up", "by 0.6")
    assert warned(result, "B1 may not clean up", "by 0.7")
    assert not warned(solved(route, **{"cuts.J1.min_stock": 0.6}), "may not clean up")
