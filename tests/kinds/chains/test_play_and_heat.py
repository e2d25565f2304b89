"""Position, float and temperature, against enumerated corners and assembled parts."""

import copy
import itertools

import numpy as np
import pytest
from scipy.stats import norm

import tolopt
from tests.support import real_parts as real
from tolopt.reports.terminal import render_result


def wall(at, **limits):
    hole = {"dim": "10.25 +0.25/0", "surface": "hole"}
    position = {"position_of": "D", "tolerance": 0.5} | ({"at": at} if at else {})
    chain = {"equation": "10 + P - D/2"} | limits
    return {"links": {"D": hole, "P": position}, "chains": {"wall": chain}}


def floating(**keys):
    links = {"H": {"dim": "5 +0.3/0"}, "F": {"dim": "4 0/-0.14"}, "L": {"dim": "20 ±0.1"}}
    links["slide"] = {"float_of": ["H", "F"]}
    return {"links": links, "chains": {"reach": {"equation": "L + slide"} | keys}}


def warm(**keys):
    links = {
        "housing": {"nominal": 200.4, "tolerance": 0, "expansion": "23e-6"},
        "shaft": {"nominal": 200, "tolerance": 0, "expansion": "11.5 ppm"},
    }
    chains = {"gap": {"equation": "housing - shaft"} | keys}
    return {"temperatures": {"cold": "−40 °C", "hot": 120}, "links": links, "chains": chains}


@pytest.mark.parametrize(
    ("at", "ends"), [(None, (4.5, 5.125)), ("MMC", (4.375, 5.125)), ("lmc", (4.5, 5.25))]
)
def test_the_wall_beside_a_hole(at, ends):
    found = tolopt.check(wall(at)).chains["wall"]
    assert (found.min, found.max) == ends


def test_the_zone_is_allocated_with_the_size():
    data = wall("mmc", min=4.375)
    data["links"]["D"]["process"] = {"cost": {"b": 1}}
    data["links"]["P"]["process"] = {"cost": {"b": 2}}
    result = tolopt.solve(data)
    assert (result.status, result.cost) == ("optimal", 8)
    assert [link.tolerance for link in result.links.values()] == [0.25, 0.5]
    assert (list(result.links), list(result.chains)) == (["D", "P"], ["wall"])
    assert result.links["P"].bonus == 0.25
    assert result.chains["wall"].price == pytest.approx(16, rel=1e-3)  # the cost is 4/room


def test_a_statistical_chain_says_that_it_leaves_the_bonus_out():
    result = tolopt.check(wall("mmc", method="rss"))
    found = result.chains["wall"]
    assert found.min == pytest.approx(4.8125 - np.hypot(0.25, 0.0625))
    assert found.worst_case.min == 4.375
    assert "leave out the bonus of P" in result.notes[0]


def test_a_zone_of_zero_keeps_its_bonus_in_a_statistical_chain():
    data = wall("mmc", method="rss")
    data["links"]["P"]["tolerance"] = 0
    assert tolopt.check(data).chains["wall"].min == 10 - 10.5 / 2 - 0.25 / 2


@pytest.mark.parametrize("method", ["worst-case", "statistical"])
def test_a_float_adds_in_full(method):
    result = tolopt.check(floating(method=method))
    assert (result.chains["reach"].min, result.chains["reach"].max) == (19.18, 20.82)
    assert result.links["slide"].dim == "0 ±0.72"


def test_a_clearance_hole_is_sized_with_its_float():
    data = floating(min=19.5, max=20.5)
    data["links"]["H"] = {"placement": "hole", "process": {"cost": {"b": 1}}}
    data["chains"]["entry"] = {"equation": "H - F", "min": 0.2}
    hole = tolopt.solve(data).links["H"]
    assert (hole.nominal, hole.tolerance) == (4.2, 0.46)  # (0.2 + T + 0.14)/2 + 0.1 = 0.5


def test_a_fastener_that_does_not_enter_fails():
    data = floating(min=0)
    data["links"]["F"] = {"dim": "5.1 0/-0.14"}
    result = tolopt.check(data)
    assert result.status == "fail"
    assert result.chains["clearance of F in H"].min == -0.1
    for remedy in tolopt.solve(data).conflict.clashes[0].remedies:
        assert tolopt.check(tolopt.load(data, changes=remedy.changes)).status == "pass"


def test_the_states_that_govern_are_named():
    result = tolopt.check(warm(min=0.3, max=0.7))
    gap = result.chains["gap"]
    assert (gap.min, gap.max) == pytest.approx((0.261448, 0.630920), abs=1e-6)
    assert (gap.min_state, gap.max_state, result.status) == ("cold", "hot", "fail")
    assert {state: own.ok for state, own in gap.states.items()} == {
        "20 °C": True,
        "cold": False,
        "hot": True,
    }
    assert "By temperature" in render_result(result)


def test_a_solved_nominal_centres_all_states():
    data = warm(min=0.1, max=0.9)
    del data["links"]["housing"]["nominal"]
    gap = tolopt.check(data).chains["gap"]
    assert (gap.min + gap.max) / 2 == pytest.approx(0.5, abs=6e-4)


def test_temperature_stays_outside_the_root():
    data = warm(min=0.2, max=0.7, method="rss")
    for link in data["links"].values():
        link["tolerance"] = 0.12
    result = tolopt.check(data, simulate=400_000)
    cold, hot = (0.02 * np.hypot(1 + 23e-6 * rise, 1 + 11.5e-6 * rise) for rise in (-60, 100))
    risk = norm.cdf(0.2, 0.261448, cold) + norm.sf(0.7, 0.630920, hot)
    gap = result.chains["gap"]
    assert gap.min == pytest.approx(0.261448 - 3 * cold, abs=1e-6)
    assert (gap.risk, gap.statistical.ppm) == pytest.approx((risk, 1e6 * risk), rel=1e-3)
    assert result.simulation.chains["gap"].reject_rate == pytest.approx(risk, rel=0.04)


def test_a_nonlinear_chain_holds_when_hot():
    links = {
        "x": {"nominal": 30, "expansion": 1e-4, "process": {"cost": {"b": 1}, "loosest": 1}},
        "y": {"dim": "40 ±0.01", "expansion": 1e-4},
    }
    chain = {"equation": "hypot(x, y)", "max": 50.6}
    data = {"temperatures": {"hot": 120}, "links": links, "chains": {"d": chain}}
    result = tolopt.solve(data)
    widest = 2 * (((50.6 / 1.01) ** 2 - 40.01**2) ** 0.5 - 30)
    assert widest - 0.002 < result.links["x"].tolerance <= widest
    assert (result.status, result.chains["d"].max_state) == ("optimal", "hot")
    chain["max"] = 50.4
    (clash,) = tolopt.solve(data).conflict.clashes
    assert clash.chains == ["d"]
    assert tolopt.solve(tolopt.load(data, changes=clash.remedies[0].changes)).cost


@pytest.mark.parametrize("seed", range(40))
def test_the_worst_case_is_that_of_the_corners(seed):
    data = real.random_assembly(np.random.default_rng(seed))
    spans = real.corners(data, real.as_written(data), "gap")
    least, most = zip(*spans.values(), strict=True)
    widest = max(high - low for low, high in spans.values())
    data["chains"]["gap"]["tolerance"] = float(widest + (1e-6 if seed % 2 else -1e-6))
    gap = tolopt.check(data).chains["gap"]
    assert (gap.min, gap.max, gap.spread) == pytest.approx(
        (min(least), max(most), widest), abs=1e-9
    )
    assert gap.ok == bool(seed % 2)
    if gap.states:
        assert spans[gap.min_state][0] == pytest.approx(min(least), abs=1e-9)
    data["chains"]["gap"]["method"] = "statistical"
    assert tolopt.check(data).chains["gap"].worst_case.min == gap.min


@pytest.mark.parametrize("seed", range(20))
def test_the_allocation_is_that_of_brute_force(seed):
    rng = np.random.default_rng(1000 + seed)
    data = real.random_assembly(rng) | {"resolution": 0.02}
    spans = np.array(list(real.corners(data, real.as_written(data), "gap").values()))
    asked = {"min": spans.min(), "max": spans.max(), "tolerance": np.ptp(spans, axis=1).max()}
    for key in [["min"], ["min", "max"], ["tolerance"], ["max", "tolerance"]][seed % 4]:
        data["chains"]["gap"][key] = round(float(asked[key] + rng.uniform(-0.06, 0.06)), 3)
    prices = {name: float(rng.uniform(0.2, 2)) for name in ("H", "P", "A") if name in data["links"]}
    steps = [0.04, 0.08, 0.12, 0.16, 0.2]
    for name, price in prices.items():
        points = [[width, price / width] for width in steps]
        data["links"][name]["process"] = {"cost": {"model": "steps", "points": points}}
    costs = [
        sum(prices[name] / width for name, width in widths.items())
        for choice in itertools.product(steps, repeat=len(prices))
        for widths in [dict(zip(prices, choice, strict=True))]
        if real.holds(data, real.as_written(data, widths), "gap")
    ]
    result = tolopt.solve(data)
    assert result.status == ("optimal" if costs else "infeasible")
    assert result.cost == (pytest.approx(min(costs), rel=1e-6) if costs else None)
    assert set(result.links) <= set(data["links"])
    for remedy in result.conflict.clashes[0].remedies if result.conflict else ():
        assert tolopt.solve(tolopt.load(data, changes=remedy.changes)).status == "optimal"


@pytest.mark.parametrize("seed", range(8))
def test_assembled_parts_keep_the_stated_risk(seed):
    rng = np.random.default_rng(2000 + seed)
    data = real.random_assembly(rng)
    data["chains"]["gap"] |= {"method": "statistical", "risk": "5%"}
    gap = tolopt.check(data).chains["gap"]
    data["chains"]["gap"] |= {"min": gap.min + 0.01}
    result = tolopt.check(data, simulate=100_000)
    shop = copy.deepcopy(data)
    shop["links"].get("P", {}).pop("at", None)  # the machine does not use the bonus
    place = {name: rng.normal(0.5, 1 / 6, 100_000) for name in data["links"]}
    for name in place.keys() & {"shift", "slide"}:
        place[name] = float(data["chains"]["gap"]["terms"][name] < 0)
    printed = real.as_written(data)
    values = [real.closing(shop, printed, "gap", place, state) for state in real.states(data)]
    rejects = (np.min(values, axis=0) < gap.min + 0.01).mean()
    assert result.simulation.chains["gap"].reject_rate == pytest.approx(rejects, abs=0.006)
    assert rejects <= result.chains["gap"].risk + 0.004


def changed(data, **links):
    return data | {"links": data["links"] | links}


@pytest.mark.parametrize(
    ("data", "words"),
    [
        (changed(wall("mmc"), D={"dim": "10.25 +0.25/0"}), "hole or a pin"),
        (changed(wall("mmc"), P={"position_of": "d", "tolerance": 1}), "Did you mean 'D'"),
        (changed(wall("mmc"), P={"position_of": "D", "dim": "+0.5/0"}), "evenly"),
        (changed(wall("mmc"), Q={"same_as": "P"}), "not passed on"),
        (changed(wall("mmc"), P={"at": "mmc", "tolerance": 1}), "needs `position_of`"),
        (wall("mmc", equation="hypot(P, D)"), "P has `at`.*nonlinear"),
        (floating(loss=1), "no variance"),
        (changed(floating(), slide={"float_of": ["H", "F"], "tolerance": 1}), "Remove `tolerance`"),
        (changed(floating(), H={"dim": "5h9"}), "hole first"),
        (changed(floating(), slide={"float_of": "H"}), "two links"),
        (changed(warm(), shaft={"dim": "200 ±0", "expansion": 11.5}), "11.5e-6"),
        (warm() | {"temperatures": {"hot": {"shafts": 90}}}, "Did you mean 'shaft'"),
        (warm() | {"temperatures": {"hot": "250 °F"}}, "in °C"),
        (floating() | {"temperatures": {"hot": {"L": 90}}}, "no `expansion`"),
    ],
)
def test_what_cannot_be_modelled_is_refused_by_name(data, words):
    with pytest.raises(tolopt.InputError, match=words):
        tolopt.load(data)


@pytest.mark.parametrize(
    ("data", "words"),
    [
        (changed(warm(), shaft={"dim": "200 ±0"}), "No `expansion` is given for shaft"),
        (warm() | {"temperatures": {}}, "no `temperatures`"),
        (warm() | {"temperatures": {"room": 20}}, "`temperatures` has no effect"),
    ],
)
def test_half_a_thermal_model_is_warned_of(data, words):
    assert words in tolopt.check(data).warnings[0]


def test_a_plain_result_gains_no_keys(cli):
    found = cli("solve", "examples/gap.yaml", "--json").json
    assert not found["links"]["spacer"].keys() & {"sizes", "remark", "picks"}
    assert not found["chains"]["end_play"].keys() & {"states", "target", "min_state"}
