"""Each case gives a valid answer at the known optimum, or a true "infeasible"."""

from fractions import Fraction

import numpy as np
import pytest

import tolopt
from tests.support.oracle import assert_valid
from tolopt.resolve.network import Offer
from tolopt.schema.costs import NEUTRAL_COST
from tolopt.solver.model.menus import Curve, Piece
from tolopt.solver.model.pieces import Pieces

METHODS = ["worst-case", "statistical"]
SEEDS = range(5)


def made(b, k=1, **keys):
    return {"process": {"cost": {"b": float(b), "k": k}, **keys}}


def solved(links, resolution=0, **chains):
    data = {"resolution": resolution, "links": links, "chains": chains}
    result = tolopt.solve(data)
    if result.links:
        assert_valid(data, result)
    return result


def closed_form(b, limit, method):
    """The least Σ b/T on one chain with unit coefficients and normal links."""
    if method == "worst-case":
        return np.sqrt(b).sum() ** 2 / limit
    return (b ** (2 / 3)).sum() ** 1.5 / limit


def assert_optimal(result, cost, gap=1e-6):
    assert (result.status, result.cost) == ("optimal", pytest.approx(cost, rel=gap))
    assert result.lower_bound <= cost + 1e-9 * abs(cost)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("seed", SEEDS)
def test_costs_from_a_millionth_to_a_billion(seed, method):
    b = 10 ** np.r_[-6, 9, np.random.default_rng(seed).uniform(-6, 9, 6)]
    links = {f"L{i}": made(x) for i, x in enumerate(b)}
    result = solved(links, c={"terms": dict.fromkeys(links, 1), "tolerance": 0.3, "method": method})
    assert_optimal(result, closed_form(b, 0.3, method))


def test_a_cheap_chain_is_solved_as_well_as_a_dear_one_beside_it():
    links = {"A": made(1e9), "B": made(4e9), "a": made(1e-6), "b": made(4e-6)}
    result = solved(
        links,
        dear={"terms": {"A": 1, "B": 1}, "tolerance": 0.3},
        cheap={"terms": {"a": 1, "b": 1}, "tolerance": 0.3},
    )
    assert [link.tolerance for link in result.links.values()] == pytest.approx(
        [0.1, 0.2] * 2, rel=1e-3
    )


@pytest.mark.parametrize("resolution", [0, 0.00001])
@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("seed", SEEDS)
def test_micrometre_links_beside_metre_nominals(seed, method, resolution):
    rng = np.random.default_rng(seed)
    b, sizes = rng.uniform(1, 3, 4), rng.integers(10**6, 9 * 10**6, 4) / 1000
    links = {
        f"L{i}": made(b[i]) | {"nominal": float(sizes[i]), "placement": "shaft"} for i in range(4)
    }
    del links["L3"]["nominal"]
    chain = {
        "terms": {"L0": 1, "L1": -1, "L2": 1, "L3": -1},
        "min": 0.001,
        "max": 0.005,
        "method": method,
    }
    result = solved(links, resolution, c=chain)
    assert result.status == "optimal"
    assert (
        closed_form(b, 0.004, method) * (1 - 1e-6) <= result.cost <= closed_form(b, 0.00398, method)
    )


@pytest.mark.parametrize("over", [0, 1e-8, 0.001])
@pytest.mark.parametrize("resolution", [0, 0.001])
@pytest.mark.parametrize("seed", SEEDS)
def test_a_chain_exactly_full_at_the_tightest_or_just_over(seed, resolution, over):
    rng = np.random.default_rng(seed)
    microns, sizes = rng.integers(1, 200, 6).tolist(), rng.integers(1, 10**6, 6).tolist()
    links = {
        f"L{i}": made(1, tightest=microns[i] / 1000)
        | {"nominal": sizes[i] / 1000, "placement": "hole"}
        for i in range(6)
    }
    links["L5"] = {"tolerance": microns[5] / 1000, "placement": "hole"} | (
        {"nominal": sizes[5] / 1000} if seed % 2 else {}
    )
    limits = {
        "min": sum(sizes) / 1000,
        "max": float(Fraction(sum(sizes) + sum(microns), 1000) - Fraction(over)),
    }
    result = solved(links, resolution, c={"terms": dict.fromkeys(links, 1), **limits})
    if over:
        assert (result.status, result.conflict.chains) == ("infeasible", ["c"])
    else:
        assert_optimal(result, sum(1000 / width for width in microns[:5]))


@pytest.mark.parametrize("resolution", [0, 0.001])
@pytest.mark.parametrize("limits", [{"tolerance": 0.13}, {"min": 14.935, "max": 15.065}])
def test_a_statistical_chain_exactly_full(limits, resolution):
    links = {
        name: made(1, tightest=width) | {"nominal": 5}
        for name, width in zip("ABC", (0.03, 0.04, 0.12), strict=True)
    }
    result = solved(
        links, resolution, c={"terms": dict.fromkeys(links, 1), "method": "statistical", **limits}
    )
    assert_optimal(result, 1 / 0.03 + 1 / 0.04 + 1 / 0.12)


@pytest.mark.parametrize("resolution", [0, 0.001])
def test_nothing_left_for_a_link_is_infeasible(resolution):
    links = {"A": {"tolerance": 0.2}, "B": {"tolerance": 0.1}, "C": {}}
    assert (
        solved(links, resolution, c={"terms": dict.fromkeys(links, 1), "tolerance": 0.3}).status
        == "infeasible"
    )


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("seed", SEEDS)
def test_duplicate_chains_and_a_link_that_cancels(seed, method):
    b = np.random.default_rng(seed).uniform(1, 9, 5)
    links = {f"L{i}": made(x) for i, x in enumerate(b)} | {"gone": made(1, loosest=0.5)}
    terms = dict.fromkeys(links, 1) | {"gone": 0}
    chains = {
        f"c{n}": {
            "terms": {name: n * xi for name, xi in terms.items()},
            "tolerance": 0.3 * abs(n),
            "method": method,
        }
        for n in (1, -1, 2)
    }
    assert_optimal(solved(links, **chains), closed_form(b, 0.3, method) + 2)


@pytest.mark.parametrize("resolution", [0, 0.001])
@pytest.mark.parametrize("method", METHODS)
def test_single_widths_and_flat_costs(method, resolution):
    links = {
        "one": made(1, tightest=0.12, loosest=0.12),
        "flat": made(0, tightest=0.04, loosest=9),
        "A": made(1),
    }
    limit = 0.19 if method == "worst-case" else 0.13
    result = solved(
        links,
        resolution,
        c={"terms": dict.fromkeys(links, 1), "tolerance": limit, "method": method},
    )
    assert_optimal(result, 1 / 0.12 + 1 / 0.03)
    all_flat = solved(
        {"A": made(0), "B": made(0)},
        resolution,
        c={"terms": {"A": 1, "B": 1}, "tolerance": 1, "method": method},
    )
    assert_optimal(all_flat, 0)
    assert all_flat.chains["c"].spread > 0.9


@pytest.mark.parametrize("count", [1, 1000])
@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("moving", [False, True])
def test_chains_of_one_and_of_a_thousand_links(moving, method, count):
    b = np.random.default_rng(count).uniform(0.1, 9, count)
    links = {f"L{i}": made(x) | {"nominal": 999.9, "placement": "shaft"} for i, x in enumerate(b)}
    del links["L0"]["nominal"]
    chain = {"terms": dict.fromkeys(links, 1), "method": method} | (
        {"min": 2e6, "max": 2e6 + 5} if moving else {"tolerance": 5}
    )
    assert_optimal(solved(links, c=chain), closed_form(b, 5, method))
    rounded = solved(links, 0.0001, c=chain)
    assert rounded.lower_bound <= rounded.cost <= closed_form(b, 5, method) * 1.01


def test_newtons_minimiser_agrees_with_bisection():
    rng, count = np.random.default_rng(0), 2000
    curves = [Curve(0.0, b=10 ** rng.uniform(-6, 6), k=rng.uniform(0.1, 10)) for _ in range(count)]
    menus = [
        (Piece(Offer(None, NEUTRAL_COST), curve, 1e-6, 1e3, 0.0, 1e-6, 1e3),) for curve in curves
    ]
    pieces = Pieces.of(menus, [1.0] * count, {}, [0.0] * count)
    linear, square = 10 ** rng.uniform(-6, 6, (2, count)) * [
        rng.choice([-1, 0, 1], count),
        rng.choice([0, 1], count),
    ]
    assert pieces.cheapest(linear, square)[0] == pytest.approx(
        pieces._minimise_by_bisection(linear, square), rel=1e-9
    )
