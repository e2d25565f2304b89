"""Targets in ppm, as a Cpk or by Bender's factor, and the quality loss."""

import itertools

import numpy as np
import pytest
from scipy.stats import norm

import tolopt
from tests.support.oracle import cost_at, random_process
from tolopt.reports.terminal import render_result

MOTOR = [0.0155, 0.002, 0.003, 0.0075, 0.005, 0.007, 0.005, 0.0075, 0.007, 0.006, 0.03]


def two_links(**chain):
    links = {name: {"nominal": 10, "tolerance": 0.6} for name in "AB"}
    gap = {"equation": "A - B", "method": "statistical"} | chain
    return {"links": links, "chains": {"gap": gap}}


@pytest.mark.parametrize(
    ("keys", "t"),
    [
        ({"risk": "3.4 ppm", "min": -1}, 4.49985),
        ({"risk": "3,4PPM", "max": 1}, 4.49985),
        ({"risk": "3.4 ppm", "min": -1, "max": 1}, 4.64505),
        ({"risk": "3.4 ppm", "tolerance": 2}, 4.64505),
        ({"risk": "0.00034%", "min": -1}, 4.64505),
        ({"cpk": 1.33, "min": -1}, 3.99),
    ],
)
def test_a_target_gives_its_t(keys, t):
    gap = tolopt.check(two_links(**keys)).chains["gap"]
    assert gap.t == pytest.approx(t, abs=1e-5)
    assert gap.max == pytest.approx(t * 0.1 * 2**0.5, rel=1e-5)


@pytest.mark.parametrize("limits", [{"min": -0.3}, {"min": -0.3, "max": 0.3}])
def test_an_allocation_rejects_the_stated_ppm(limits):
    data = two_links(risk="50 ppm", **limits) | {"resolution": 0}
    data["links"] = {name: {"nominal": 10} for name in "AB"}
    result = tolopt.solve(data)
    sigma = sum((link.tolerance / 6) ** 2 for link in result.links.values()) ** 0.5
    assert 1e6 * len(limits) * norm.sf(0.3 / sigma) == pytest.approx(50, rel=1e-3)
    assert "50 ppm" in render_result(result)


def test_the_handbook_motor_by_benders_method():
    links = {f"L{i}": {"nominal": 0, "tolerance": 2 * half} for i, half in enumerate(MOTOR)}
    chain = {"terms": dict.fromkeys(links, 1), "method": "statistical", "inflation": 1.5}
    result = tolopt.check({"links": links, "chains": {"gap": chain | {"dim": "0 ±0.057114"}}})
    gap = result.chains["gap"]
    assert gap.max == pytest.approx(0.05711, abs=1e-5)
    assert gap.worst_case.max == pytest.approx(0.0955)
    assert (gap.t, gap.risk) == pytest.approx((3, 0.0027), rel=2e-3)
    assert (result.status, gap.target) == ("pass", "0.27 % risk, inflated ×1.5")


def test_a_remedy_of_more_risk_keeps_the_inflation():
    data = two_links(inflation=1.5, min=-0.5, max=0.5)
    remedies = tolopt.solve(data).conflict.clashes[0].remedies
    (changes,) = [remedy.changes for remedy in remedies if "risk" in remedy.text]
    least = 200 * norm.sf(0.5 / (1.5 * 0.1 * 2**0.5))
    assert least <= float(changes["chains.gap.risk"][:-1]) < least + 0.1
    assert tolopt.check(tolopt.load(data, changes=changes)).status == "pass"


@pytest.mark.parametrize("key", ["cpk", "inflation"])
def test_a_target_on_a_worst_case_chain_is_warned_of(key):
    result = tolopt.check(two_links(method="worst-case", **{key: 1.5}))
    assert f"`{key}` on gap has no effect" in result.warnings[0]


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"cpk": 1, "t": 3}, "Keep one"),
        ({"risk": "1,350 ppm"}, "could mean"),
        ({"risk": "600000 ppm"}, "below 500000 ppm"),
        ({"inflation": 0.5}, "1 or more"),
        ({"equation": "A*B", "loss": 1}, "nonlinear"),
    ],
)
def test_an_unclear_target_is_refused(keys, words):
    with pytest.raises(tolopt.InputError, match=words):
        tolopt.load(two_links(**keys))


@pytest.mark.parametrize("limits", [{}, {"tolerance": 5}])
def test_taguchis_loss_has_its_closed_form(limits):
    costs = {"A": 0.9, "B": 0.1}
    links = {name: {"nominal": 10, "process": {"cost": {"b": b}}} for name, b in costs.items()}
    chain = {"equation": "A - B", "loss": 10_000} | limits
    result = tolopt.solve({"resolution": 0, "links": links, "chains": {"gap": chain}})
    assert result.status == "optimal"
    assert result.cost == pytest.approx(14.1513, abs=1e-4)
    for name, b in costs.items():
        assert result.links[name].tolerance == pytest.approx((18 * b / 1e4) ** (1 / 3), rel=2e-3)
    assert result.chains["gap"].cost == pytest.approx(14.1513 / 3, rel=2e-3)


@pytest.mark.parametrize("seed", range(24))
def test_a_loss_with_any_cost_matches_brute_force(seed):
    rng = np.random.default_rng(seed)
    models = ["power", "exponential", "linear", "table"]
    options = {
        name: [random_process(rng, models) for _ in range(rng.choice([1, 2]))] for name in "ABC"
    }
    terms = {name: float(rng.choice([1, -1, 0.5])) for name in options}
    loss, room, method = (
        10 ** rng.uniform(2, 5),
        rng.uniform(0.15, 0.5),
        str(rng.choice(["rss", "worst-case"])),
    )
    links = {
        name: {
            "nominal": 5,
            "placement": "hole",
            "process": [p | {"name": f"{name}{i}"} for i, p in enumerate(own)],
        }
        for name, own in options.items()
    }
    links["bought"] = {"dim": "3 ±0.01", "distribution": "uniform"}
    chain = {"terms": terms | {"bought": 1}, "loss": loss, "tolerance": room, "method": method}
    result = tolopt.solve({"resolution": 0.01, "links": links, "chains": {"gap": chain}})

    def offers(name):
        for process, steps in itertools.product(options[name], range(1, 100)):
            if process["tightest"] - 1e-9 <= steps / 100 <= process["loosest"] + 1e-9:
                yield abs(terms[name]) * steps / 100, cost_at(process["cost"], steps / 100)

    costs = []
    for choice in itertools.product(*map(list, map(offers, options))):
        variance = sum((width / 6) ** 2 for width, _ in choice) + 0.02**2 / 12
        spread = 6 * variance**0.5 if method == "rss" else sum(w for w, _ in choice) + 0.02
        if spread <= room:
            costs.append(sum(cost for _, cost in choice) + loss * variance)
    assert result.status == ("optimal" if costs else "infeasible")
    assert result.cost == (pytest.approx(min(costs), rel=1e-4) if costs else None)
