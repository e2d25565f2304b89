"""Shims and fitted links, against closed forms and an assembler who follows the printed table."""

import math

import numpy as np
import pytest

import tolopt
from tests.support import real_parts as real


def measured(**shim):
    links = {"space": {"dim": "3..3.72"}, "S": {"dim": "0/-0.03"} | (shim or {"shim": True})}
    return {"links": links, "chains": {"gap": {"equation": "space - S", "min": 0.05, "max": 0.2}}}


def made(**shim):
    data = measured(**shim)
    data["links"] = {
        "A": {"nominal": 20, "placement": "hole", "process": {"cost": {"b": 1}}},
        "B": {"nominal": 10, "placement": "shaft", "process": {"cost": {"b": 0.5}}},
        "C": {"dim": "7 0/-0.12"},
        "S": data["links"]["S"],
    }
    data["chains"]["gap"]["equation"] = "A - B - C - S"
    return data


SIX = [2.95, 3.07, 3.19, 3.31, 3.43, 3.55]


@pytest.mark.parametrize("run", [tolopt.check, tolopt.solve])
@pytest.mark.parametrize("price", [0, 1])
def test_a_space_needs_six_sizes(run, price):
    result = run(measured(shim={"cost_per_size": price}))
    assert result.links["S"].sizes == SIX
    assert (result.chains["gap"].min, result.chains["gap"].max, result.cost) == (
        0.05,
        0.2,
        6 * price,
    )
    assert (list(result.links), list(result.chains)) == (["space", "S"], ["gap"])


def test_the_number_is_chosen_with_the_tolerances():
    result = tolopt.solve(made() | {"resolution": 0})
    assert (result.status, result.links["S"].sizes) == ("optimal", SIX)
    assert result.cost == pytest.approx(10.857, abs=1e-3)
    shares = [100 * pick.share for pick in result.links["S"].picks]
    assert shares == pytest.approx([0.06, 5.3, 44.6, 44.6, 5.3, 0.06], abs=0.05)
    fewer = tolopt.solve(made(shim={"max_sizes": 5}) | {"resolution": 0})
    assert fewer.cost == pytest.approx(11.071, abs=1e-3)


def test_an_even_space_uses_every_size_alike():
    data = measured()
    data["links"]["space"]["distribution"] = "uniform"
    shares = [pick.share for pick in tolopt.check(data).links["S"].picks]
    assert shares == pytest.approx([1 / 6] * 6, abs=0.004)


@pytest.mark.parametrize("seed", range(10))
def test_the_cheapest_count_has_a_closed_form(seed):
    """n sizes leave n·(T0 − Tk) − 0.12 to two links, and the shim's own Tk is chosen too."""
    rng = np.random.default_rng(seed)
    price, own = 10 ** rng.uniform(-1.3, 1), rng.uniform(0.005, 0.2)
    data = made(shim={"cost_per_size": price}) | {"resolution": 0}
    data["links"]["S"] |= {"process": {"cost": {"b": own}}}
    costs = [
        (1 + 0.5**0.5 + (n * own) ** 0.5) ** 2 / (0.15 * n - 0.12) + n * price
        for n in range(1, 200)
    ]
    result = tolopt.solve(data)
    assert result.status == "optimal"
    assert result.cost == pytest.approx(min(costs), rel=2e-4)
    assert result.lower_bound <= min(costs) * (1 + 1e-9)


def test_two_shims_that_share_a_link_are_counted_together():
    data = made() | {"resolution": 0}
    data["links"] |= {
        "D": {"dim": "15 0/-0.1"},
        "R": {"dim": "0/-0.02", "shim": {"cost_per_size": 0.3}},
    }
    data["chains"]["mesh"] = {"equation": "A - D - R", "min": 0, "max": 0.07}

    def cost(n, m):
        room = 0.12 * n - 0.12
        a = min(room / (1 + 0.5**0.5), 0.05 * m - 0.1)
        return 1 / a + 0.5 / (room - a) + n + 0.3 * m

    best = min(cost(n, m) for n in range(2, 20) for m in range(3, 40))
    result = tolopt.solve(data)
    assert (result.status, result.cost) == ("optimal", pytest.approx(best, rel=2e-4))


def random_closed(rng):
    data = real.random_assembly(rng)
    links, terms = data["links"], data["chains"]["gap"]["terms"]
    for name in ("shift", "slide"):
        links.pop(name, None), terms.pop(name, None)
    links["A"]["process"] = {"cost": {"b": 1}, "loosest": 0.8}
    xi = float(rng.choice([-1, -1, 1, -2]))
    rest = sum(own * links[name]["nominal"] for name, own in terms.items())
    terms["S"], least = xi, round(rest + 4 * xi, 2)
    placement = str(rng.choice(["hole", "shaft", "symmetric"]))
    links["S"] = {"tolerance": 0.015, "placement": placement, "expansion": 17e-6}
    data["chains"]["gap"] |= {"min": least, "max": round(least + 0.3, 2)}
    for link in links.values():
        link["expansion"] = min(link["expansion"], 17e-6)
    return data


def parts_of(rng, data, count=20_000):
    """Many at their limits, where the worst cases lie."""
    return {name: rng.uniform(-0.4, 1.4, count).clip(0, 1) for name in data["links"]}


def at_size(printed, nominal):
    return printed | {"S": printed["S"] | {"nominal": nominal}}


@pytest.mark.parametrize("seed", range(12))
def test_an_assembler_who_follows_the_table_makes_no_reject(seed):
    rng = np.random.default_rng(seed)
    data = random_closed(rng)
    data["links"]["S"]["shim"] = {"cost_per_size": 0.4} | ({"step": 0.02} if seed % 4 == 3 else {})
    result = tolopt.solve(data | {"numbers": "shop" if seed % 3 == 2 else "fine"})
    assert result.status == "optimal"
    printed, place, stated = real.printed_by(result), parts_of(rng, data), data["chains"]["gap"]
    without = printed | {"S": {"nominal": 0, "upper": 0, "lower": 0}}
    space = -real.closing(data, without, "gap", place, "20 °C") / stated["terms"]["S"]
    picks, served = result.links["S"].picks, np.zeros(len(space), dtype=bool)
    for pick in picks:
        own = (pick.space_from - 1e-9 <= space) & (space <= pick.space_to + 1e-9)
        served |= own
        for state in real.states(data):
            gaps = real.closing(data, at_size(printed, pick.size), "gap", place, state)[own]
            assert (
                stated["min"] - 1e-9
                <= result.chains["gap"].min - 1e-9
                <= gaps.min(initial=np.inf) + 1e-9
            )
            assert (
                gaps.max(initial=-np.inf) <= result.chains["gap"].max + 1e-9 <= stated["max"] + 2e-9
            )
    assert served.all()
    assert math.fsum(pick.share for pick in picks) == pytest.approx(1)


@pytest.mark.parametrize("seed", range(6))
def test_a_fitter_never_runs_out_of_stock(seed):
    rng = np.random.default_rng(50 + seed)
    data = random_closed(rng) | {"temperatures": {}}
    data["links"]["S"]["fitted"] = {"cost_per_unit": 10}
    result, stated = tolopt.solve(data), data["chains"]["gap"]
    xi, gaps = stated["terms"]["S"], real.corners(data, real.printed_by(result), "gap")["20 °C"]
    spare = stated["max"] - gaps[1] if xi < 0 else gaps[0] - stated["min"]
    needed = (stated["min"] - gaps[0] if xi < 0 else gaps[1] - stated["max"]) / abs(xi)
    assert -1e-9 <= spare <= 0.001 * abs(xi) + 1e-9
    assert result.links["S"].max_removed == pytest.approx(max(needed, 0) + 5e-4, abs=5.01e-4)
    assert result.chains["gap"].cost == pytest.approx(10 * result.links["S"].max_removed)


def test_a_fitted_link_has_its_size_and_the_most_to_remove():
    result = tolopt.check(measured(fitted=True), simulate=50_000)
    link = result.links["S"]
    assert (link.nominal + link.lower, link.max_removed) == pytest.approx(
        (3.72 - 0.2, 0.72 + 0.03 - 0.15)
    )
    assert result.simulation.chains["gap"].reject_rate < 0.002
    assert tolopt.check(measured(fitted={"max_removed": 0.5})).status == "fail"


def test_what_comes_off_is_priced_against_the_tolerances():
    result = tolopt.solve(made(fitted={"cost_per_unit": 25}) | {"resolution": 0})
    assert result.links["A"].tolerance == pytest.approx((1 / 25) ** 0.5, rel=2e-3)


def test_a_statistical_set_leaves_out_its_stated_risk():
    data = made(shim={"cost_per_size": 2}) | {"method": "statistical", "risk": "5%"}
    data["links"]["S"]["dim"] = "±0"
    result = tolopt.solve(data, simulate=200_000)
    assert result.chains["gap"].risk == pytest.approx(0.05, rel=0.03)
    assert result.simulation.chains["gap"].reject_rate == pytest.approx(0.05, rel=0.06)


@pytest.mark.parametrize(
    ("sizes", "ends"),
    [(SIX, (0.05, 0.2)), (SIX[:-1], (0.05, 0.32)), ([2.95, 3.07, 3.31, 3.43, 3.55], None)],
)
def test_a_given_set_is_judged(sizes, ends):
    result = tolopt.check(measured(shim={"sizes": sizes}))
    gap = result.chains["gap"]
    assert result.status == ("pass" if sizes == SIX else "fail")
    assert (gap.min, gap.max) == ends if ends else gap.spread >= 0.24 + 0.03


@pytest.mark.parametrize("model", ["gearbox_end_play", "bolted_bracket"])
@pytest.mark.parametrize("ending", ["yaml", "xlsx"])
def test_a_saved_answer_checks_to_the_same_numbers(tmp_path, model, ending):
    solved = tolopt.solve(f"models/{model}.yaml")
    tolopt.save(solved, path := tmp_path / f"answer.{ending}")
    checked = tolopt.check(path)
    assert (checked.status, checked.cost, checked.warnings) == ("pass", solved.cost, [])
    assert [(own.dim, own.sizes) for own in checked.links.values()] == [
        (own.dim, own.sizes) for own in solved.links.values()
    ]


def test_a_shim_is_offered_for_a_chain_that_cannot_be_held():
    data = measured()
    data["links"]["S"] = {"dim": "3 0/-0.03"}
    remedy = tolopt.solve(data).conflict.clashes[0].remedies[-1]
    assert "pick S from a set of 6 or more shims" in remedy.text
    assert tolopt.solve(tolopt.load(data, changes=remedy.changes)).links["S"].sizes == SIX


def test_a_space_too_small_for_a_shim_cannot_be_made():
    data = measured()
    data["links"]["space"]["dim"] = "0.02..0.7"
    assert tolopt.solve(data).status == "infeasible"
    assert tolopt.check(data).status == "fail"


def test_a_written_nominal_is_the_thinnest_where_others_depend_on_it():
    data = measured(dim="1 0/-0.03", shim=True)
    data["links"]["space"] = {"dim": "+0.72/0"}
    result = tolopt.check(data)
    assert (result.links["space"].nominal, result.links["S"].sizes[::5]) == (1.05, [1, 1.6])


def test_a_study_sweeps_the_price_of_a_size():
    sweep = {"links.S.shim.cost_per_size": [0.25, 4]}
    cases = tolopt.study({"base": made(shim={"cost_per_size": 1}), "sweep": sweep}).cases
    counts = [len(case.links["S"].sizes) for case in cases if case.point]
    closed = [min(range(2, 99), key=lambda n: 2.914 / (0.12 * n - 0.12) + n * c) for c in (0.25, 4)]
    assert counts == closed


def test_doubt_covers_the_price_of_a_size():
    doubt = tolopt.solve(made(), doubt=0.3).doubt
    assert set(doubt.tolerances) == {"A", "B"}
    assert 0 < doubt.loss <= doubt.loss_bound


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"chains.other": {"equation": "S", "max": 4}}, "in gap and other"),
        ({"chains.gap.max": None}, "two limits"),
        ({"chains.gap.loss": 5}, "chains.gap.loss: this is not modelled"),
        ({"chains.gap.equation": "sqrt(space) - S"}, "nonlinear"),
        ({"links.space.fitted": True}, "already closed|do not determine"),
        ({"links.S.fitted": True}, "both `shim` and `fitted`"),
        ({"links.S.shim": {"sizes": [3], "step": 0.1}}, "whole set"),
    ],
)
def test_what_cannot_be_modelled_is_refused_by_name(changes, words):
    with pytest.raises(tolopt.InputError, match=words):
        tolopt.load(measured(), changes=changes)
