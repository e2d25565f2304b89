import itertools

import numpy as np
import pytest

import tolopt

JOB = {"gain": 0.005, "yield_stress": 220, "roller_diameter": 25, "roller_width": 6}


def fit(hole_loosest=0.04, shaft_loosest=0.04, **keys):
    def part(b, loosest):
        return {"process": {"cost": {"b": b}, "tightest": 0.001, "loosest": loosest}}

    parts = {"hole": part(0.05, hole_loosest), "shaft": part(0.02, shaft_loosest)}
    return {"kind": "fit", "size": 20, "clearance": {"min": 0.004, "max": 0.012}, **parts} | keys


def cheapest_by_enumeration(hole_loosest, shaft_loosest, per_group):
    """In µm: every number of groups and pair of band widths whose groups all fit within 8."""
    costs = []
    for groups, hole, shaft in itertools.product(range(1, 9), range(1, 9), range(1, 9)):
        fits = (groups - 1) * abs(hole - shaft) + hole + shaft <= 8
        if fits and groups * hole <= hole_loosest and groups * shaft <= shaft_loosest:
            costs.append(
                50 / (groups * hole) + 20 / (groups * shaft) + (groups > 1) * groups * per_group
            )
    return min(costs)


@pytest.mark.parametrize(
    ("hole", "shaft", "per_group"), [(40, 40, 1), (40, 40, 50), (40, 6, 0.3), (9, 40, 0.2)]
)
def test_groups_and_tolerances_match_enumeration(hole, shaft, per_group):
    result = tolopt.solve(fit(hole / 1000, shaft / 1000, sorting={"cost_per_group": per_group}))
    assert (result.status, result.cost) == (
        "optimal",
        pytest.approx(cheapest_by_enumeration(hole, shaft, per_group)),
    )


@pytest.mark.parametrize("basis", ["hole", "shaft"])
def test_simulated_sorting_confirms_each_groups_clearance_and_the_unmatched_share(basis):
    problem = fit(shaft_loosest=0.009, basis=basis, sorting={"groups": 3})
    problem["shaft"]["distribution"] = "uniform"
    result, rng, count = tolopt.solve(problem), np.random.default_rng(0), 200_000
    hole, shaft = result.links["hole"], result.links["shaft"]
    holes = rng.normal((hole.upper + hole.lower) / 2, hole.tolerance / 6, 2 * count)
    holes = holes[(hole.lower <= holes) & (holes <= hole.upper)][:count]
    shafts, mated = rng.uniform(shaft.lower, shaft.upper, count), 0
    for row in result.sheets["sorting"].rows:
        these = holes[(row["hole_lower"] <= holes) & (holes < row["hole_upper"])]
        those = shafts[(row["shaft_lower"] <= shafts) & (shafts < row["shaft_upper"])]
        reached = (these.min() - those.max(), these.max() - those.min())
        assert reached == pytest.approx((row["min"], row["max"]), abs=3e-5)
        assert 0.004 <= reached[0] <= reached[1] <= 0.012
        mated += min(len(these), len(those))
    assert row["unmatched"] == pytest.approx(1 - mated / count, abs=0.005)
    assert (hole.lower if basis == "hole" else shaft.upper) == 0


def test_a_small_batch_leaves_parts_over_by_chance():
    rows = tolopt.solve(fit(sorting={"groups": 4, "batch": 200})).sheets["sorting"].rows
    shares = np.array([row["hole_share"] for row in rows])
    holes, shafts = np.random.default_rng(0).multinomial(200, shares / shares.sum(), (2, 5000))
    assert rows[0]["unmatched"] == pytest.approx(
        1 - np.minimum(holes, shafts).sum(axis=1).mean() / 200, rel=0.03
    )


@pytest.mark.parametrize(
    ("restoring", "least", "restored"), [(2, 0.001, True), (90, 0.001, False), (2, 0.0002, False)]
)
def test_journals_are_restored_only_if_that_is_cheaper_and_enough_bears(restoring, least, restored):
    undersized = {"share": "5%", "scrap_cost": 20, "restore": JOB | {"cost": restoring}}
    keys = {
        "size": 6,
        "clearance": None,
        "interference": {"min": least, "max": 0.009},
        "undersized": undersized,
    }
    result = tolopt.solve(fit(**keys))
    assert ("rolling" in result.sheets) == restored
    hole, shaft = (
        b / result.links[name].tolerance for name, b in (("hole", 0.05), ("shaft", 0.02))
    )
    assert result.cost == pytest.approx(
        hole + (shaft + 0.05 * 2 if restored else (shaft + 0.05 * 20) / 0.95)
    )


def test_the_papers_rolling_example(cli):
    rolling = tolopt.restore(diameter=6, **JOB)
    assert (rolling.pitch, rolling.grooves, round(rolling.depth, 4), round(rolling.force)) == (
        0.15,
        40,
        0.0211,
        293,
    )
    flags = [part for key, value in JOB.items() for part in (f"--{key.replace('_', '-')}", value)]
    assert cli("restore", "--diameter", 6, *flags, "--json").json == rolling.model_dump()
    assert cli("restore", "--diameter", 6, *flags, "--max-force", 50).code == 1


@pytest.mark.parametrize(
    ("finish", "per_side", "bearing"),
    [
        ("plain", 0.25, 0.68),
        ("burnished", 0.375, 0.77),
        ("lapped", 0.375, 0.60),
        ("lapped", 3, 0.80),
    ],
)
def test_the_two_thirds_rule(finish, per_side, bearing):
    rolling = tolopt.restore(diameter=6, interference=per_side / 500, finish=finish, **JOB)
    assert (rolling.bearing, rolling.ok) == (pytest.approx(bearing), bearing > 2 / 3)


def test_a_lower_force_limit_takes_a_coarser_pitch_and_strange_jobs_are_flagged():
    gentler = tolopt.restore(diameter=6, max_force=250, **JOB)
    assert gentler.pitch > 0.15
    assert gentler.force <= 250
    assert "outside the 3 to 6" in tolopt.restore(diameter=12, **JOB).warnings[0]
    with pytest.raises(tolopt.InputError, match=r"write 5 µm as 0\.005"):
        tolopt.restore(diameter=6, **JOB | {"gain": 5})


def test_an_impossible_fit_says_so_in_its_own_terms():
    problem = fit(sorting={"max_groups": 2})
    problem["hole"]["process"]["tightest"] = 0.03
    (clash,) = tolopt.solve(problem).conflict.clashes
    assert "even with 2 sorting groups" in clash.text
    assert clash.remedies[0].text == "sort into 8 groups"  # bands of 30/n must come down to 4
    for remedy in clash.remedies:
        assert tolopt.solve(tolopt.load(problem, changes=remedy.changes)).status == "optimal"
