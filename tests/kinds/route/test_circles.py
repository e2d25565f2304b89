"""Printed answers against parts machined as true circles, with errors in random directions."""

import math
from functools import cache

import numpy as np
import pytest
from pytest import approx

import tolopt
from tests.support.circles import Batch, coat, printed
from tests.support.random_routes import random_coating, random_route
from tests.support.sleeve import cut, face, op, sleeve

SEEDS = range(16)
RUNOUTS = ("radial", "face", "common", "face_common")
SPARE = 2e-5  # shares of growth are written to four decimals


@cache
def planned(seed, **options):
    route = random_route(seed, **options)
    result = tolopt.solve(route)
    assert result.status == "optimal" and not result.warnings
    return route, result


@cache
def made(seed, law, **options):
    route, result = planned(seed, **options)
    return route, result, Batch(result, law, 6000, seed)


@pytest.mark.parametrize("law", ["full", "lined up"])
@pytest.mark.parametrize("seed", SEEDS)
def test_in_the_worst_case_every_cut_takes_the_old_skin_off_all_round(seed, law):
    _, _, batch = made(seed, law)
    for name, stock in batch.stocks.items():
        assert stock.depth[0].min() >= stock.skin - SPARE, name


@pytest.mark.parametrize("law", ["full", "lined up"])
@pytest.mark.parametrize("seed", SEEDS)
def test_in_the_worst_case_every_length_holds_all_round_its_face(seed, law):
    _, result, batch = made(seed, law)
    for name, (least, most) in batch.parts.lengths.items():
        link = result.links[name]
        assert link.nominal + link.lower - 1e-9 <= least.min(), name
        assert most.max() <= link.nominal + link.upper + 1e-9, name


@pytest.mark.parametrize("law", ["full", "lined up"])
@pytest.mark.parametrize("seed", SEEDS)
def test_in_the_worst_case_sizes_and_layers_stay_within_what_is_printed(seed, law):
    route, result, batch = made(seed, law)
    for name, entry in route["drawing"].items():
        if "runout" not in entry:
            found, chain = batch.measure(name), result.chains[name]
            assert chain.min - SPARE <= found.min() <= found.max() <= chain.max + SPARE, name


@pytest.mark.parametrize("law", ["full", "lined up"])
@pytest.mark.parametrize("seed", SEEDS)
def test_a_worst_case_runout_bounds_every_part(seed, law):
    _, result, batch = made(seed, law)
    for name in RUNOUTS:
        most = result.chains[name].spread * (1 + 1e-5) + 1e-12
        assert batch.measure(name).max() <= most, name


@pytest.mark.parametrize("seed", SEEDS[:8])
def test_with_nothing_copied_a_worst_case_runout_is_reached(seed):
    _, result, batch = made(seed, "lined up", copying=False)
    for name in RUNOUTS:
        reached = batch.measure(name).max()
        assert reached == approx(result.chains[name].spread, rel=1e-3, abs=1e-12), name


def test_with_copying_it_is_usually_close():
    """Copied errors partly cancel their causes, and the product adds them instead."""
    shares = [
        batch.measure(name).max() / result.chains[name].spread
        for route, result, batch in (made(seed, "lined up") for seed in SEEDS)
        for name in RUNOUTS
    ]
    assert np.median(shares) > 0.8


@pytest.mark.parametrize("seed", SEEDS[:8])
@pytest.mark.parametrize(("method", "share"), [("root-sum", math.exp(-4.5)), (None, 0.0027)])
def test_circular_normal_errors_exceed_a_runout_in_the_share_that_it_stands_for(
    seed, method, share
):
    route = random_route(seed, method=None, copying=False)
    for name in RUNOUTS:
        route["drawing"][name]["method"] = method
    for operation in route["operations"]:  # a cut's own errors join its grip's in full instead
        operation.pop("spindle_error", None)
        for entry in operation.get("cuts", {}).values():
            entry.pop("spatial_error", None)
    result = tolopt.solve(route)
    batch = Batch(result, "normal", 40000, seed)
    for name in RUNOUTS:
        found = np.quantile(batch.measure(name), 1 - share)
        assert found == approx(result.chains[name].spread, rel=0.04, abs=1e-12), name


@pytest.mark.parametrize("seed", SEEDS[:8])
def test_by_default_normal_errors_leave_no_skin_on_more_than_that_share(seed):
    _, result, batch = made(seed, "normal", method=None)
    for name, stock in batch.stocks.items():
        assert (stock.depth[0] < stock.skin - SPARE).mean() < 0.015, name
    for name in RUNOUTS:
        beyond = batch.measure(name) > result.chains[name].spread + 1e-12
        assert beyond.mean() < 0.006, name


def test_errors_that_always_have_their_full_size_exceed_it_in_half_the_parts():
    route = sleeve(
        op("turn", {"J1": cut(diameter="J")}, setup_error=0.05),
        op("bore", {"H1": cut(diameter="H")}, setup_error=0.05),
        ro={"runout": ["J", "H"], "max": 1, "method": "root-sum"},
    )
    route["processes"]["cut"]["copying"] = 0
    for operation in route["operations"]:
        operation["distribution"] = "constant"
    result = tolopt.solve(route)
    found = Batch(result, "full", 20000).measure("ro")
    assert (found > result.chains["ro"].spread).mean() == approx(0.5, abs=0.02)
    assert result.sheets["runouts"].rows[0]["beyond"] == 50


def test_a_face_cleans_up_only_if_its_length_is_held_all_round():
    route = sleeve(
        op("rough", {"B1": face("B", "A", tolerance=0.4)}, face_runout=0.3),
        op("finish", {"B2": face("B", "A")}),
        wobble={"runout": ["B", "H"], "max": 1},
    )
    route["processes"]["cut"]["copying"] = 0
    result = tolopt.solve(route)
    assert Batch(result).stocks["B2"].depth[0].min() == approx(0.1)
    link = result.links["B1"]
    only_on_the_axis = printed(result) | {"B1": (link.nominal + link.lower, link.nominal)}
    least = Batch(result, limits=only_on_the_axis).stocks["B2"].depth[0].min()
    assert least == approx(0.1 - 0.3 / 2)


@pytest.mark.parametrize("seed", range(24))
def test_a_coating_s_printed_extremes_are_those_of_bent_parts(seed):
    file = random_coating(seed)
    result = tolopt.solve(file)
    assert result.status == "optimal"
    for name, found in coat(file, printed(result), "lined up", 20000, seed).items():
        chain = result.chains[name]
        assert (found.min(), found.max()) == approx((chain.min, chain.max), abs=1e-9), name
    found = coat(file, printed(result), "full", 2000, seed)
    assert found["layer"].min() >= file["layer"]["min"] - 1e-9
    assert found["layer"].max() <= file["layer"]["max"] + 1e-9
    for name, entry in ({"base": file["base"]} | file.get("cuts", {})).items():
        assert found[f"{name}.stock"].min() >= entry["min_stock"] - 1e-9
