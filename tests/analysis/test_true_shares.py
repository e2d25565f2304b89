"""True shares of rejects against closed forms and SciPy, and allocation against brute force."""

import itertools
import math
from random import Random

import numpy as np
import pytest
from pytest import approx
from scipy import optimize, special, stats

import tolopt
from tolopt.analysis.risk.sums import RandomSum, Summand
from tolopt.analysis.risk.transforms import evaluate_faddeeva

_RAYLEIGH_SCALE = 0.144**0.5 / stats.rayleigh.std()
# Each law for a field from −1 to 1.
LAWS = {
    "normal": stats.norm(0, 1 / 3),
    "uniform": stats.uniform(-1, 2),
    "triangular": stats.triang(0.5, -1, 2),
    "rayleigh": stats.rayleigh(-0.28 - _RAYLEIGH_SCALE * stats.rayleigh.mean(), _RAYLEIGH_SCALE),
}
_EDGES = np.linspace(-2.5, 3, 4401)
_MIDDLES = (_EDGES[1:] + _EDGES[:-1]) / 2


def share_outside(laws, halves, low, high):
    """Of a + b, each about 0. b is cut into thin slices, and a's own law does the rest."""
    weights, first = -np.diff(LAWS[laws[1]].sf(_EDGES)), LAWS[laws[0]]
    rest = halves[1] * _MIDDLES
    return weights @ (first.cdf((low - rest) / halves[0]) + first.sf((high - rest) / halves[0]))


def two_links(laws, limits, risk, **links):
    entries = {
        name: {"nominal": 0, "distribution": law} | links[name]
        for name, law in zip("ab", laws, strict=True)
    }
    chain = {"equation": "a + b", "method": "statistical", "risk": risk} | limits
    return {"links": entries, "chains": {"c": chain}}


def test_the_faddeeva_function_is_scipy_s():
    rng = np.random.default_rng(0)
    z = 20 * rng.normal(size=500) + 1j * np.abs(rng.normal(size=500)) ** 3
    assert evaluate_faddeeva(z) == approx(special.wofz(z), rel=1e-12)


@pytest.mark.parametrize("share", [0.4, 1e-3, 1e-9])
def test_far_tails_match_their_closed_forms(share):
    def value(*parts):
        return RandomSum(dict(enumerate(Summand(*part) for part in parts))).value_at(share)

    assert (2 - value(("uniform", 1), ("uniform", 1))) ** 2 / 8 == approx(share)
    assert stats.rayleigh.sf(stats.rayleigh.mean() + value(("rayleigh", 1))) == approx(share)
    assert stats.rayleigh.cdf(stats.rayleigh.mean() - value(("rayleigh", -1))) == approx(share)


@pytest.mark.parametrize("laws", list(itertools.product(LAWS, repeat=2)), ids="+".join)
def test_the_reported_risk_is_the_convolution_of_the_laws(laws):
    widths = {"a": {"tolerance": 0.2}, "b": {"tolerance": 0.12}}
    chain = tolopt.check(two_links(laws, {"min": -0.15, "max": 0.13}, "1%", **widths)).chains["c"]
    assert chain.risk == approx(share_outside(laws, (0.1, 0.06), -0.15, 0.13), rel=1e-3)


@pytest.mark.parametrize("seed", range(24))
def test_an_answer_keeps_its_promise_and_its_bound_is_true(seed):
    random = Random(seed)
    laws, prices = random.choices(list(LAWS), k=2), (random.choice((1, 4)), 1)
    low, high = random.choice(((-0.1, 0.1), (-0.11, 0.1), (-math.inf, 0.1)))
    risk, allowed = random.choice((("20 ppm", 2e-5), ("5000 ppm", 5e-3), ("20%", 0.224)))
    limits = {"max": high} | ({"min": low} if math.isfinite(low) else {})
    links = {
        name: {"process": {"cost": {"b": price}, "loosest": 0.4}}
        for name, price in zip("ab", prices, strict=True)
    }
    result = tolopt.solve(two_links(laws, limits, risk, **links) | {"resolution": 0.005})

    def holds(widths):
        halves = np.array(widths) / 2
        if {"uniform", "triangular"}.issuperset(laws) and halves.sum() <= high + 1e-12:
            return True
        mean = sum(LAWS[law].mean() * half for law, half in zip(laws, halves, strict=True))
        sigma = math.hypot(*(LAWS[law].std() * h for law, h in zip(laws, halves, strict=True)))
        reach = stats.norm.isf(0.1) * sigma if risk.endswith("%") else -math.inf
        by_formula = low <= mean - reach and mean + reach <= high
        return by_formula and share_outside(laws, halves, low, high) <= allowed

    def cost(widths):
        return sum(price / width for price, width in zip(prices, widths, strict=True))

    grid = sorted(itertools.product(0.01 * np.arange(1, 41), repeat=2), key=cost)
    cheapest = cost(next(filter(holds, grid)))
    assert holds([link.tolerance for link in result.links.values()])
    assert result.lower_bound <= cheapest * (1 + 1e-9)
    assert result.cost <= cheapest * (1.0001 if result.status == "optimal" else 1.02)


@pytest.mark.parametrize(
    ("low", "drift"), [(-0.1, {}), (-0.105, {}), (-0.1, {"cp": 2, "cpk": 1.5})]
)
def test_normal_links_at_a_target_in_ppm_are_proven_cheapest(low, drift):
    process = {"process": {"cost": {"b": 1}}} | drift
    data = two_links(("normal",) * 2, {"min": low, "max": 0.1}, "3.4 ppm", a=process, b=process)
    result = tolopt.solve(data | {"resolution": 0})

    def excess(width):
        sigma, shift = 2**0.5 * width / (6 * drift.get("cp", 1)), 0.25 * width * bool(drift)
        return stats.norm.sf((0.1 - shift) / sigma) + stats.norm.cdf((low - shift) / sigma) - 3.4e-6

    width = optimize.brentq(excess, 0.01, 0.5, xtol=1e-14)
    assert (result.status, result.cost) == ("optimal", approx(2 / width, rel=2e-6))


@pytest.mark.parametrize(("law", "status"), [("rayleigh", "fail"), ("uniform", "pass")])
def test_a_nonlinear_chain_keeps_a_promise_by_the_links_own_laws(law, status):
    links = {"x": {"dim": "10 ±0.05", "distribution": law}}
    chain = {"equation": "x^2", "max": 10.073**2, "method": "statistical", "risk": "3.4 ppm"}
    result = tolopt.check({"links": links, "chains": {"c": chain}})
    assert result.status == status
    assert result.chains["c"].risk == approx(LAWS[law].sf(0.073 / 0.05), rel=0.01)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"chains.c.min": 0}, "a radial chain takes only"),
        ({"chains.c.equation": "a*b"}, "plain sum of links"),
        ({"links.a.nominal": 5}, "a must lie evenly about 0"),
        ({"links.a.expansion": 1e-5}, "not modelled in a radial chain"),
        ({"chains.c.method": "root-sum"}, "has no risk to set"),
    ],
)
def test_a_radial_chain_limits_the_length_of_its_sum_and_refuses_what_is_no_offset(change, words):
    process = {"process": {"cost": {"b": 1}}}
    data = two_links(("normal",) * 2, {"max": 0.1, "radial": True}, "1%", a=process, b=process)
    width = 0.1 / math.sqrt(-2 * math.log(0.01)) * 6 / 2**0.5
    assert tolopt.solve(data | {"resolution": 0}).cost == approx(2 / width)
    with pytest.raises(tolopt.InputError, match=words):
        tolopt.load(data, changes=change)
