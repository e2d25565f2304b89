"""Assemblies that invite a wrong verdict."""

import pytest
import yaml

import tolopt
from tests.kinds.chains.test_shims import measured


def problem(links, chain, **keys):
    return {"links": yaml.safe_load(links), "chains": {"gap": yaml.safe_load(chain)}} | keys


@pytest.mark.parametrize("run", [tolopt.check, tolopt.solve])
def test_a_pin_that_seizes_in_the_cold_does_not_float(run):
    links = """
    hole: {dim: 50 +0.025/0, expansion: 23e-6}
    pin: {dim: 50 -0.009/-0.025, expansion: 11.5e-6}
    f: {float_of: [hole, pin]}"""
    result = run(problem(links, "{equation: f, dim: 0 ±0.05}", temperatures={"cold": -40}))
    assert result.status in ("fail", "infeasible")
    assert "clearance of pin in hole" in (
        result.conflict.chains if result.conflict else result.chains
    )


@pytest.mark.parametrize("run", [tolopt.check, tolopt.solve])
def test_no_link_is_fitted_to_less_than_nothing(run):
    data = measured(fitted=True)
    data["links"]["space"]["dim"] = "0.04..0.6"
    assert run(data).status in ("fail", "infeasible")
    data["links"]["space"]["dim"] = "0.06..0.6"
    assert run(data).status in ("pass", "optimal")


def test_a_second_hole_shares_the_material_condition():
    links = """
    h1: {dim: 10 +0.4/0, surface: hole}
    h2: {same_as: h1}
    p1: {position_of: h1, at: mmc, tolerance: 0.2}
    p2: {same_as: p1, position_of: h2}"""
    assert tolopt.check(problem(links, "{equation: 8 + p2 - h2/2}")).chains["gap"].min == 2.5


def test_a_coarsely_rounded_fitted_link_holds_when_hot():
    links = """
    a: {nominal: 60, expansion: 23e-6}
    h: {dim: 10 ±0.015}
    s: {expansion: 11e-6, fitted: {max_removed: 0.3}}"""
    keys = {"resolution": 0.01, "temperatures": {"hot": {"all": 80, "a": 100}}}
    result = tolopt.solve(problem(links, "{equation: s - a + h/2, min: 0.05, max: 0.13}", **keys))
    assert result.status == "optimal"
    assert 0.05 <= result.chains["gap"].min <= result.chains["gap"].max <= 0.13


STOCK = """
housing: {dim: 20 +0.2/0}
brg: {dim: 18 0/-0.1}
shim: {dim: ±0.005, shim: {sizes: [1.0, 1.9, 2.0, 2.1, 2.2, 2.5]}}"""
GAP = "{equation: housing - brg - shim, min: 0.05, max: 0.2}"


@pytest.mark.parametrize("run", [tolopt.check, tolopt.solve])
def test_a_step_that_no_space_lies_across_does_not_matter(run):
    result = run(problem(STOCK, GAP))
    assert result.status in ("pass", "optimal")
    for pick in result.links["shim"].picks:
        assert pick.space_from - pick.size >= 0.055 - 1e-9
        assert pick.space_to - pick.size <= 0.195 + 1e-9


def test_tolerances_stop_at_a_hole_in_the_stock():
    data = problem(STOCK, GAP)
    data["links"]["housing"]["process"] = {"cost": {"b": 1}}
    result = tolopt.solve(data)  # the 2.2 serves up to 2.395, of which the bearing takes 0.1
    assert (result.status, result.links["housing"].tolerance) == ("optimal", 0.295)


def test_a_zero_position_stays_tied_to_its_hole_under_the_root():
    links = """
    hole: {dim: 8 +0.2/0, surface: hole}
    p: {position_of: hole, at: mmc, tolerance: 0}
    bolt: {dim: 8 0/-0.1}"""
    result = tolopt.check(problem(links, "{equation: hole/2 - bolt/2 + p, min: 0}", method="rss"))
    assert (result.status, result.chains["gap"].min) == ("pass", 0)


def test_simulated_shims_lie_within_their_field():
    data = measured(dim="0/-0.13", shim=True) | {"method": "rss", "risk": "3.4 ppm"}
    assert tolopt.check(data, simulate=100_000).simulation.chains["gap"].reject_rate < 5e-5


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"shim": {"max_sizes": 3}}, "without its `max_sizes`"),
        ({"shim": {"step": 0.2}}, "without its `step`"),
        ({"fitted": {"max_removed": 0.1}}, "without its `max_removed`"),
        ({"fitted": True, "nominal": 3}, "leave the nominal of S"),
    ],
)
def test_the_key_that_binds_is_offered_as_a_remedy(keys, words):
    remedies = tolopt.solve(measured(**keys)).conflict.clashes[0].remedies
    (remedy,) = (remedy for remedy in remedies if words in remedy.text)
    assert tolopt.solve(tolopt.load(measured(**keys), changes=remedy.changes)).status == "optimal"


def test_free_fitting_is_asked_for_its_price():
    data = measured(fitted=True)
    data["links"]["space"] = {"nominal": 3, "placement": "hole"}
    with pytest.raises(tolopt.InputError, match="Give `fitted` a `cost_per_unit`"):
        tolopt.solve(data)


def test_a_csv_file_lists_the_shims(tmp_path):
    problem = tolopt.load(measured(), changes={"links.S.shim.cost_per_size": 2})
    tolopt.save(tolopt.solve(problem), tmp_path / "r.csv")
    lines = (tmp_path / "r.csv").read_text("utf-8-sig").splitlines()
    assert sum(line.startswith("shim,S,") for line in lines) == 6
    assert "shim,S,3.55,0,-0.03,,,,,,3.6,3.72," in lines
    assert "other,sizes of S,,,,,,,,12,,," in lines
