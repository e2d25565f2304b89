"""Inputs whose verdict real parts once contradicted, each with its right value."""

import math
from pathlib import Path
from statistics import NormalDist

import pytest
from pytest import approx

import tolopt

HERE = Path(__file__).parent
tail = NormalDist().cdf


def run(cli, command, name, *options):
    return cli(command, HERE / f"{name}.yaml", "--json", *options)


def changed(name, **changes):
    return tolopt.load(HERE / f"{name}.yaml", changes=changes)


@pytest.mark.parametrize(
    ("name", "error", "limit", "needed"),
    [("runout_root_sum", 0.0105, 0.03, 0.03405), ("runout_risk", 0.01, 0.0243, 0.02861)],
)
def test_a_runout_is_judged_at_its_true_share(cli, name, error, limit, needed):
    found = run(cli, "check", name, "--simulate", 200_000)
    chain, share = found.json["chains"]["r"], math.exp(-((limit / 2) ** 2) / (4 * error**2 / 9))
    assert (found.code, chain["spread"]) == (1, approx(needed, abs=1e-5))
    assert chain["risk"] == approx(share)
    assert found.json["simulation"]["chains"]["r"]["reject_rate"] == approx(share, rel=0.08)


def test_the_plain_root_sum_is_there_by_name_and_the_file_s_worst_case_applies():
    plain = tolopt.check(changed("runout_root_sum", **{"drawing.r.method": "root-sum"}))
    (row,) = plain.sheets["runouts"].rows
    assert (plain.status, row["runout"], row["beyond"]) == ("pass", approx(0.029698), 1.1)
    worst = tolopt.check(changed("runout_root_sum", method="worst-case"))
    assert worst.chains["r"].spread == approx(4 * 0.0105)


@pytest.mark.parametrize(("law", "runout"), [("constant", 0.042), ("uniform", 0.03804)])
def test_a_runout_follows_the_law_of_its_set_up_errors(law, runout):
    """For two uniform errors, 2·10⁶ simulated parts gave 1.8115 times one of them."""
    laws = {f"operations.#{index}.distribution": law for index in (1, 2)}
    result = tolopt.check(changed("runout_root_sum", **laws), simulate=200_000)
    assert result.chains["r"].spread == approx(runout, rel=1e-3)
    assert result.simulation.chains["r"].reject_rate == approx(result.chains["r"].risk, rel=0.03)


def test_a_length_cannot_be_closer_than_its_faces_are_square(cli):
    found = run(cli, "check", "length_not_square", "--simulate", 20_000)
    assert (found.code, found.json["chains"]["L1.squareness"]["ok"]) == (1, False)
    assert found.json["simulation"]["chains"]["L"]["reject_rate"] == approx(2 / 3, abs=0.04)
    clash = run(cli, "solve", "tilt_no_stock").json["conflict"]["clashes"][0]
    assert "L1 cannot be held to 0.1 while its faces run out by 0.3" in clash["text"]


@pytest.mark.parametrize(("runout", "status"), [(0.015, "pass"), (0.016, "fail")])
def test_the_process_must_hold_what_the_runout_leaves(runout, status):
    process = {"cost": {"b": 1}, "tightest": 0.025}
    keys = {"operations.#0.face_runout": runout, "cuts.L1.process": process}
    route = changed("length_not_square", **keys)
    assert tolopt.check(route).status == status
    assert tolopt.solve(route).status == {"pass": "optimal", "fail": "infeasible"}[status]


@pytest.mark.parametrize(("diameter", "length"), [(200, 60), (40, 400)])
def test_the_default_face_runout_follows_from_the_shape(diameter, length):
    keys = {f"{key}.dim": f"{diameter} ±0.5" for key in ("drawing.d", "blank.D0")}
    keys |= {f"{key}.dim": f"{length} ±0.3" for key in ("drawing.L", "cuts.L1")}
    keys |= {"blank.L0.dim": f"{length + 2} ±0.5", "drawing.sq.method": "root-sum"}
    result = tolopt.check(changed("face_runout_default", **keys))
    assert result.chains["sq"].spread == approx(2**0.5 * 0.02 * diameter / length, rel=1e-3)
    assert result.status == ("fail" if diameter == 200 else "pass")
    assert any("assumed" in text for text in result.warnings) == (result.status == "fail")


def test_a_shim_does_not_depend_on_the_unit_of_its_chain(cli):
    found = run(cli, "solve", "shim_false_optimal").json
    assert (found["status"], found["cost"]) == ("optimal", approx(10))
    for command in ("solve", "check"):
        shim = run(cli, command, "shim_false_infeasible").json["links"]["shim"]
        assert shim["sizes"] == [0.69, 0.87, 1.05, 1.23, 1.41]


def test_the_pick_table_is_in_the_unit_that_the_assembler_measures(cli):
    found = run(cli, "check", "pick_table_false_pass").json
    picks = found["links"]["shim"]["picks"]
    assert picks[0]["space_from"] <= 0.6 and picks[-1]["space_to"] >= 1.4
    for pick, after in zip(picks, [*picks[1:], None], strict=True):
        assert after is None or after["space_from"] == pick["space_to"]
        for space in (pick["space_from"], pick["space_to"]):
            assert abs(space - pick["size"]) + 0.01 <= 0.00005 * 1500 + 1e-12


def test_a_fitted_link_may_not_end_up_too_thin(cli):
    found = run(cli, "check", "fitted_too_thin", "--simulate", 100_000)
    too_thin = tail(-0.1 / math.hypot(0.05, 0.05))
    assert found.code == 1
    assert too_thin <= found.json["chains"]["gap"]["risk"] <= too_thin + 0.00135 + 1e-4
    assert found.json["simulation"]["chains"]["gap"]["reject_rate"] == approx(too_thin, abs=0.005)
    assert run(cli, "check", "thinnest_ignored").code == 1


@pytest.mark.parametrize(
    ("name", "code", "ppm"),
    [
        ("float_ignores_scatter", 1, approx(12_000, rel=0.03)),
        ("rayleigh_ppm", 1, approx(130, rel=0.01)),
        ("six_sigma_false_fail", 0, approx(1e6 * (tail(-4.5) + tail(-7.5)))),
        ("risk_doubled", 0, approx(2100, rel=0.02)),
    ],
)
def test_the_risk_is_the_true_share_and_decides_a_target_in_ppm(cli, name, code, ppm):
    found = run(cli, "check", name)
    (chain,) = found.json["chains"].values()
    assert (found.code, 1e6 * chain["risk"]) == (code, ppm)
    assert chain["statistical"] is None or chain["statistical"]["ppm"] == ppm


def test_bounded_laws_hold_whenever_their_worst_case_does(cli):
    found = run(cli, "solve", "uniform_false_infeasible").json
    assert (found["status"], found["cost"]) == ("optimal", approx(2 / 0.11))
    assert (found["chains"]["gap"]["min"], found["chains"]["gap"]["risk"]) == (0.89, 0)


@pytest.mark.parametrize("name", ["free_nonlinear_unsettled", "unsettled_curve"])
def test_a_nonlinear_problem_gets_a_verdict(cli, name):
    found = run(cli, "solve", name)
    assert (found.code, found.json["status"]) == (1, "infeasible")
    assert found.json["conflict"]["clashes"]


def test_a_link_in_no_chain_is_warned_of(cli):
    assert "circlip is in no chain" in run(cli, "check", "forgotten_link").json["warnings"][0]


def test_a_cheaper_nominal_is_told_under_the_savings(cli):
    found = run(cli, "solve", "end_play").json
    recentred = found["savings"]["recentred"]
    assert (found["cost"], recentred["cost"]) == approx((11.617, 9.783), abs=1e-3)
    assert "Spacer 12.645" in recentred["note"]
    centred = tolopt.solve(changed("end_play", **{"links.Spacer.nominal": 12.645}))
    assert centred.cost == approx(recentred["cost"]) and "recentred" not in centred.savings


def test_an_off_centre_chain_is_offered_a_new_spacer_and_no_new_bearing(cli):
    (clash,) = run(cli, "solve", "end_play", "--min", 0.05, "--max", 0.6).json["conflict"][
        "clashes"
    ]
    assert "is off centre" in clash["text"] and "too wide" not in clash["text"]
    assert clash["remedies"][0]["text"].startswith("make Spacer 12.795")
    assert "Bearing" not in str(clash)
    costs = [remedy["cost"] for remedy in clash["remedies"]]
    assert costs == sorted(costs)


def test_a_chain_may_be_both_too_wide_and_off_centre(cli):
    (clash,) = run(cli, "solve", "end_play", "--min", 0.2, "--max", 0.45).json["conflict"][
        "clashes"
    ]
    assert "both too wide and off centre" in clash["text"]
    assert any("make Spacer" in r["text"] and "widen" in r["text"] for r in clash["remedies"])


def test_without_processes_a_bought_part_is_known_by_its_name():
    links = {"bearing": {"dim": "16 0/-0.12"}, "housing": {"dim": "17 ±0.05"}}
    chains = {"gap": {"equation": "housing - bearing", "min": 0.1, "max": 0.5}}
    remedies = tolopt.solve({"links": links, "chains": chains}).conflict.remedies
    assert any("make housing" in text for text in remedies)
    assert not any("make bearing" in text for text in remedies)


def gappy_set(space, ppm):
    """The shims serve spaces from 2.66 to 3.34, but for those between 2.99 and 2.992."""
    shim = {"dim": "±0.01", "shim": {"sizes": [2.6, 2.7, 2.8, 2.932, 3.05, 3.15]}}
    chain = {"equation": "a - shim", "min": 0.05, "max": 0.2, "method": "statistical"}
    return {"links": {"a": space, "shim": shim}, "chains": {"gap": chain | {"risk": f"{ppm} ppm"}}}


def share_in_no_row(tolerance):
    below = NormalDist(3, tolerance / 6).cdf
    return below(2.66) + 1 - below(3.34) + below(2.992) - below(2.99)


@pytest.mark.parametrize(("ppm", "holds"), [(12500, True), (11500, False)])
@pytest.mark.parametrize("action", [tolopt.check, tolopt.solve])
def test_a_gap_in_a_given_set_counts_by_its_share_under_a_target_in_ppm(action, ppm, holds):
    assert (share_in_no_row(0.4) <= ppm / 1e6) == holds
    result = action(gappy_set({"dim": "3 ±0.2"}, ppm))
    assert (result.status in ("pass", "optimal")) == holds


def test_solve_leaves_part_of_the_risk_for_a_gap_in_a_given_set():
    result = tolopt.solve(gappy_set({"nominal": 3, "process": {"cost": {"b": 1}}}, 50000))
    widest = max(t / 500 for t in range(100, 1000) if share_in_no_row(t / 500) <= 0.05)
    assert share_in_no_row(result.links["a"].tolerance) <= 0.05
    cheapest = 6 + 1 / widest  # each of the six sizes costs 1
    assert result.lower_bound <= cheapest == approx(result.cost, abs=0.01)


def test_a_function_with_a_target_in_ppm_gets_nearly_all_of_its_tolerance():
    link = {"nominal": 10, "placement": "hole", "process": {"cost": {"b": 1}, "loosest": 2}}
    chain = {"equation": "a*a", "min": 100.4, "max": 110.25, "method": "statistical"}
    result = tolopt.solve({"links": {"a": link}, "chains": {"c": chain | {"risk": "50000 ppm"}}})

    def share(width):
        below = NormalDist(10 + width / 2, width / 6).cdf
        return below(100.4**0.5) + 1 - below(10.5)

    widest = max(t / 1000 for t in range(1, 2000) if share(t / 1000) <= 0.05)
    assert result.links["a"].tolerance == approx(widest, rel=0.01)


def test_equal_tolerances_share_what_fitting_can_take_up():
    links = {
        "a": {"nominal": 40, "process": {"cost": {"b": 1}}},
        "b": {"nominal": 39.5, "process": {"cost": {"b": 0.1}}},
        "k": {"dim": "±0.02", "fitted": {"max_removed": 0.5}},
    }
    chains = {"gap": {"equation": "a - b - k", "min": 0.05, "max": 0.12}}
    savings = tolopt.solve({"links": links, "chains": chains}).savings
    each = (0.07 + 0.5 - 0.04) / 2
    assert savings["equal_tolerances"].cost == approx(1.1 / each, rel=0.01)


def test_a_new_nominal_for_a_one_sided_field_leaves_it_all_its_room():
    links = {
        "bore": {"nominal": 20, "placement": "hole", "process": {"cost": {"b": 0.9}}},
        "pin": {"dim": "20 0/-0.01"},
        "stray": {"dim": "3 ±0.1"},
    }
    chains = {"play": {"equation": "bore - pin", "min": 0.02, "max": 0.08}}
    result = tolopt.solve({"links": links, "chains": chains})
    remedy = next(r for r in result.conflict.clashes[0].remedies if "make bore" in r.text)
    assert remedy.changes["links.bore.nominal"] == approx(20.02)
    assert remedy.cost == approx(0.9 / 0.05)
    assert "stray is in no chain" in result.warnings[0]


def test_no_remedy_holds_a_length_closer_than_its_faces_run_out():
    link = {"nominal": 50, "face_runout": 0.35, "process": {"cost": {"b": 1}, "tightest": 0.1}}
    links = {"a": link, "b": {"dim": "5 ±0.2"}}
    chains = {name: {"equation": name, "tolerance": 0.3} for name in links}
    clashes = tolopt.solve({"links": links, "chains": chains}).conflict.clashes
    texts = [remedy.text for clash in clashes for remedy in clash.remedies]
    assert any(text.startswith("hold b") for text in texts)
    assert not any(text.startswith("hold a") for text in texts)


def test_check_keeps_a_missing_drill_size_to_the_sizes_that_drills_come_in():
    hole = {"tolerance": 0.25, "placement": "hole", "process": "drilling"}
    links = {"drilled": hole, "bored": {"dim": "35 +0.1/0"}}
    chains = {"stock": {"equation": "bored - drilled", "min": 0.9}}
    result = tolopt.check({"numbers": "shop", "links": links, "chains": chains})
    assert result.links["drilled"].nominal == 33.5


@pytest.mark.parametrize(("risk", "holds"), [("1.1%", True), ("1%", False)])
def test_a_gap_in_a_given_set_counts_by_its_share_under_a_risk_in_percent(risk, holds):
    assert (share_in_no_row(0.4) <= 1.12 * float(risk[:-1]) / 100) == holds
    problem = tolopt.load(gappy_set({"dim": "3 ±0.2"}, 1), changes={"chains.gap.risk": risk})
    assert (tolopt.check(problem).status == "pass") == holds


@pytest.mark.parametrize("stacking", [{}, {"method": "statistical"}])
def test_a_shim_that_no_bounded_space_needs_cannot_fail_its_chain(stacking):
    # The spaces run from 2.99 to 3.2. The two thicker shims serve them all.
    links = {
        "H": {"dim": "40 0/-0.01", "distribution": "triangular"},
        "S": {"dim": "30 0/-0.08", "distribution": "triangular"},
        "B": {"dim": "7 0/-0.12", "distribution": "uniform"},
        "shim": {"dim": "0/-0.01", "shim": {"sizes": [2.79, 2.93, 3.03]}},
    }
    gap = {"equation": "H - S - B - shim", "min": 0.055, "max": 0.18} | stacking
    assert tolopt.check({"links": links, "chains": {"gap": gap}}).status == "pass"


def shimmed(space, sizes, ppm, **chain):
    links = {"a": space, "shim": {"dim": "±0", "shim": {"sizes": sizes}}}
    gap = {"equation": "a - shim", "min": 0.05, "max": 0.15, "method": "statistical"}
    return {"links": links, "chains": {"gap": gap | {"risk": f"{ppm} ppm"} | chain}}


def test_a_drifting_mean_is_also_tried_over_a_gap():
    # The shims serve 2.89 to 2.99 and 3.01 to 3.11. The mean may lie anywhere from 2.95 to 3.05.
    result = tolopt.check(shimmed({"dim": "3 ±0.1", "cp": 4, "cpk": 2}, [2.84, 2.96], 100))
    assert result.status == "fail"
    assert result.chains["gap"].risk == approx(2 * tail(0.01 / (0.1 / 12)) - 1, rel=1e-3)


def test_a_worst_case_link_cannot_jump_over_a_gap():
    problem = shimmed({"dim": "3 ±0.15", "worst_case": True}, [2.75, 3.05], 100)
    problem["links"]["b"] = {"dim": "0 ±0.01"}
    problem["chains"]["gap"]["equation"] = "a + b - shim"
    assert tolopt.check(problem).status == "fail"


@pytest.mark.parametrize("unused", [[], [2.4]])
def test_a_mean_does_not_drift_into_a_gap_and_past_the_other_end_at_once(unused):
    space, sizes = {"dim": "3 ±0.15", "cp": 2, "cpk": 1.5}, [*unused, 2.825, 2.975]
    result = tolopt.check(shimmed(space, sizes, 3.5, min=0.025, max=0.175))
    assert result.status == "pass"
    assert result.chains["gap"].risk == approx(tail(-4.5), rel=1e-3)


def test_inflation_does_not_thin_out_the_spaces_in_a_gap():
    assert share_in_no_row(0.2) > 0.015
    problem = tolopt.load(gappy_set({"dim": "3 ±0.1"}, 15000), changes={"chains.gap.inflation": 2})
    assert tolopt.check(problem).status == "fail"


def test_a_fitted_link_made_outside_its_own_field_is_no_reject_of_the_assembly():
    links = {
        "h": {"dim": "3.1 ±0.2", "distribution": "triangular"},
        "ring": {"dim": "3.22 ±0.02", "fitted": {"thinnest": 3.2}},
    }
    # The gap is at least 2.9 − 3.2 with the ring fitted, and at most 3.3 − 3.2 without.
    gap = {"equation": "h - ring", "min": -0.35, "max": 0.15, "method": "statistical"}
    result = tolopt.check({"links": links, "chains": {"gap": gap}}, simulate=20000)
    assert (result.status, result.simulation.chains["gap"].reject_rate) == ("pass", 0)
