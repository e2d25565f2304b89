import math

import numpy as np
import pytest

import tolopt


def chain_of(equation, links, **keys):
    problem = {"links": {name: {"dim": dim} for name, dim in links.items()}}
    result = tolopt.check(problem | {"chains": {"y": {"equation": equation, **keys}}})
    return result, result.chains["y"]


@pytest.mark.parametrize(
    ("equation", "function"),
    [
        ("a*b", lambda a, b: a * b),
        ("a/b - b^2", lambda a, b: a / b - b**2),
        ("hypot(a, b) - a", lambda a, b: np.hypot(a, b) - a),
        ("sin(a)*cos(b - 2)", lambda a, b: np.sin(a) * np.cos(b - 2)),
        ("(a - 1.5)² + exp(b)/9", lambda a, b: (a - 1.5) ** 2 + np.exp(b) / 9),
        ("atan2d(a, b)", lambda a, b: np.degrees(np.arctan2(a, b))),
        ("tand(10*a) + ln(b) + a^b", lambda a, b: np.tan(np.radians(10 * a)) + np.log(b) + a**b),
        (
            "asin(a/3) - acos(b/3) + abs(a - 1.4)",
            lambda a, b: np.arcsin(a / 3) - np.arccos(b / 3) + abs(a - 1.4),
        ),
        ("a*(3 - a) + sin(30°)*b", lambda a, b: a * (3 - a) + b / 2),
    ],
)
def test_true_worst_case_matches_a_dense_grid(equation, function):
    values = function(*np.meshgrid(np.linspace(1.2, 1.8, 601), np.linspace(1.8, 2.2, 401)))
    _, chain = chain_of(equation, {"a": "1.5 ±0.3", "b": "2 ±0.2"})
    assert (chain.true.min, chain.true.max) == pytest.approx((values.min(), values.max()), abs=1e-5)


def test_a_flat_spot_hides_variation_from_the_linearisation_but_not_from_the_verdict():
    result, chain = chain_of("100*cosd(a)", {"a": "0 ±2"}, min=99.99)
    assert (result.status, chain.min, chain.ok, chain.true.ok) == ("fail", 100, False, False)
    assert chain.true.min == pytest.approx(100 * math.cos(math.radians(2)))
    result, chain = chain_of("100*cosd(a)", {"a": "0 ±2"}, min=99.99, exact=False)
    assert (result.status, chain.ok, chain.true.ok) == ("pass", True, False)
    assert "true function" in result.warnings[0]


def test_statistical_limits_of_a_least_gap_see_every_branch_and_the_ridge_between_them():
    links = {"a": "1 ±0.3", "b": "1 ±0.4", "c": "1.9 ±1.5"}
    _, chain = chain_of("min(a, b, c + 0)", links, method="rss")
    # a = b = 1 + h on the ellipse (h/0.3)² + (h/0.4)² = 1.
    assert (chain.true.min, chain.true.max) == pytest.approx((0.4, 1.24), abs=1e-6)


@pytest.mark.parametrize(
    ("equation", "message"), [("min(a)", "two or more"), ("max(a - 0,5, a)", "decimal")]
)
def test_min_and_max_refuse_what_may_be_a_slip(equation, message):
    with pytest.raises(tolopt.InputError, match=message):
        chain_of(equation, {"a": "1 ±0.1"})


def test_statistical_true_limits_of_a_monotone_function_are_its_values_at_the_limits():
    _, chain = chain_of("exp(a + b)", {"a": "0 ±0.3", "b": "0 ±0.4"}, method="rss")
    assert (chain.true.min, chain.true.max) == pytest.approx((math.exp(-0.5), math.exp(0.5)))


@pytest.mark.parametrize(
    ("equation", "named"),
    [
        ("sqrt(a - 0.95)", "sqrt"),
        ("acos(a - 0.05)", "acos"),
        ("1/(a - 1.03)", "division"),
        ("tan(1.5*a)", "tan"),
    ],
)
def test_a_function_undefined_in_the_field_is_named(equation, named):
    result, chain = chain_of(equation, {"a": "1 ±0.1"})
    assert named in chain.true.undefined
    assert "NaN" not in result.model_dump_json()


@pytest.mark.parametrize("limits", [{"tolerance": 0.5}, {"min": 0.7, "max": 1.25}])
def test_exact_tightens_until_the_true_function_holds(limits):
    chains = {"y": {"equation": "1/a", "exact": True, **limits}}
    result = tolopt.solve({"resolution": 0, "links": {"a": {"nominal": 1}}, "chains": chains})
    # 1/(1 − h) − 1/(1 + h) = 0.5 at h = √5 − 2, and 1/(1 − h) = 1.25 at h = 0.2.
    half = 5**0.5 - 2 if "tolerance" in limits else 0.2
    assert half * 0.999 <= result.links["a"].upper <= half
    assert result.status == "optimal"
    assert result.lower_bound <= 1 / (2 * half) * (1 + 1e-12)


def test_exact_backs_away_from_where_the_function_is_undefined():
    chains = {"y": {"equation": "sqrt(a)", "tolerance": 1.3, "exact": True}}
    half = tolopt.solve({"links": {"a": {"nominal": 1}}, "chains": chains}).links["a"].upper
    assert 0.9 < half <= 1
    assert math.sqrt(1 + half) - math.sqrt(1 - half) <= 1.3


def test_exact_also_tightens_a_link_on_a_flat_spot():
    links = {name: {"nominal": 0, "process": {"cost": {"b": 1}, "loosest": 0.2}} for name in "xy"}
    result = tolopt.solve(
        {"links": links, "chains": {"r": {"equation": "x^2 + y^2", "max": 0.01, "exact": True}}}
    )
    assert sum(link.upper**2 for link in result.links.values()) <= 0.01
    assert result.cost == pytest.approx(2 / 0.02**0.5, rel=0.02)


@pytest.mark.parametrize(("most", "status"), [(0.2, "optimal"), (0.1, "infeasible")])
def test_exact_moves_a_solved_nominal_or_offers_a_wider_limit(most, status):
    links = {"L": {"dim": "100 ±0.01"}, "y": {"tolerance": 0.01}}
    links["a"] = {"nominal": 0, "process": {"cost": {"b": 0.01}, "tightest": 0.1, "loosest": 0.5}}
    chain = {"equation": "L*cos(a) - y", "min": 0, "max": most, "exact": True}
    problem = {"links": links, "chains": {"h": chain}}
    result = tolopt.solve(problem)
    assert result.status == status
    if result.conflict:
        (wider,) = (own for own in result.conflict.clashes[0].remedies if "widen" in own.text)
        result = tolopt.solve(tolopt.load(problem, changes=wider.changes))
    y, limits = result.links["y"].nominal, result.chains["h"].required
    assert limits.min <= 99.99 * math.cos(result.links["a"].upper) - y - 0.005
    assert 100.01 - y + 0.005 <= limits.max + 1e-12


def test_degrees_are_not_converted_twice():
    with pytest.raises(tolopt.InputError, match="already turned into radians"):
        chain_of("a*sind(30°)", {"a": "3 ±0.1"})


def test_a_position_rejects_as_rayleigh_s_law_says_and_not_as_t_does():
    links, keys = {"x": "0 ±0.1", "y": "0 ±0.1"}, {"max": 0.2, "method": "rss"}
    result, chain = chain_of("2*hypot(x, y)", links, **keys)
    assert result.status == "fail"
    assert chain.risk == pytest.approx(math.exp(-4.5), rel=0.06)
    assert list(chain.shares.values()) == pytest.approx([0.5, 0.5], abs=0.1)

    links = {name: {"nominal": 0} for name in links}
    result = tolopt.solve({"links": links, "chains": {"p": {"equation": "2*hypot(x, y)", **keys}}})
    x, y = np.random.default_rng(1).normal(size=(2, 2_000_000))
    radii = np.hypot(x * result.links["x"].upper / 3, y * result.links["y"].upper / 3)
    assert 0.0023 < np.mean(radii > 0.1) < 0.0033
    best = 0.3 / math.sqrt(-2 * math.log(0.0027))  # the half width of both
    assert result.lower_bound <= result.cost <= 1.02 / best


def test_the_range_of_six_sizes_fails_at_its_true_risk():
    links = dict.fromkeys("abcdef", "10 ±0.06")
    equation = "max(a, b, c, d, e, f) - min(a, b, c, d, e, f)"
    result, chain = chain_of(equation, links, max=0.085, method="rss")
    ranges = np.ptp(np.random.default_rng(1).normal(0, 0.02, (400_000, 6)), axis=1)
    assert (result.status, chain.risk) == ("fail", pytest.approx(np.mean(ranges > 0.085), rel=0.08))
    assert chain.true.max == pytest.approx(np.quantile(ranges, 1 - 0.0027), rel=0.015)
