"""Curves, ranges and capability from records with a known truth."""

import numpy as np
import pytest
import yaml
from scipy import optimize, stats

import tolopt

GRID = [(size, width) for size in (8, 25, 60, 150) for width in (0.02, 0.05, 0.1, 0.3)]
TEN = 30 + 0.004 * np.random.default_rng(1).normal(size=10)


@pytest.fixture
def records(tmp_path):
    def write(jobs=(), parts=(), name="own"):
        lines = [f"{name},{size},{width},{cost}," for size, width, cost in jobs]
        lines += [f"{name},{size},,,{value}" for size, values in parts for value in values]
        path = tmp_path / "records.csv"
        path.write_text("\n".join(["Process,Size,T,Cost,Measured", *lines]), "utf-8")
        return path

    return write


def checked(found, size, width, process="own"):
    link = {"nominal": size, "tolerance": width, "process": process}
    return tolopt.check(tolopt.load({"links": {"A": link}}, catalogue=found.catalogue))


def test_exact_records_give_back_their_law(records):
    def truth(size, width):
        return 3 * (size / 30) ** 0.8 + 0.4 * (size / 30) ** 0.3 / width**0.7

    found = tolopt.calibrate(records([(*job, truth(*job)) for job in GRID]))
    assert (found.status, found.processes["own"].cost.assumed) == ("calibrated", [])
    assert checked(found, 40, 0.07).cost == pytest.approx(truth(40, 0.07), rel=1e-4)


def test_noisy_records_agree_with_scipy(records):
    sizes, widths = np.array(GRID).T
    noise = np.random.default_rng(0).lognormal(0, 0.04, len(GRID))
    costs = (2 + 0.02 / widths**1.6) * (sizes / 30) ** 0.5 * noise

    def errors(x, kept):
        return ((x[0] + x[1] / widths ** x[2]) * (sizes / 30) ** x[3] / costs - 1)[kept]

    def fit(kept):
        return optimize.least_squares(errors, [2, 0.02, 1.6, 0.5], args=(kept,)).x

    rows = np.arange(len(GRID))
    left_out = [errors(fit(rows != row), row) for row in rows]
    found = tolopt.calibrate(records(zip(sizes, widths, costs, strict=True))).processes["own"].cost
    assert (found.curve.k, found.curve.a_growth) == pytest.approx(fit(rows)[2:], rel=1e-3)
    assert found.error == pytest.approx(np.sqrt(np.mean(errors(fit(rows), rows) ** 2)), rel=1e-3)
    assert found.left_out_error == pytest.approx(np.sqrt(np.mean(np.square(left_out))), rel=1e-3)


def test_few_records_say_what_is_assumed(records):
    found = tolopt.calibrate(records([(30, t, 2 + 1 / t) for t in (0.02, 0.1, 0.4)]))
    assert found.processes["own"].cost.assumed == ["k = 1", "no size effect"]
    assert (found.processes["own"].tightest, found.processes["own"].loosest) == (0.02, 0.4)


@pytest.mark.parametrize(
    ("jobs", "status"),
    [
        ([(30, 0.1, 5)], "too few"),
        ([(30, 0.02, 9), (30, 0.1, 5)], "too few"),
        ([(size, 0.1, size) for size in (10, 20, 40, 80)], "too few"),
        ([(size, size / 1000, size) for size in (10, 20, 40, 80, 160)], "too few"),
        ([(30, 0.02, 5), (30, 0.05, 7), (30, 0.1, 9)], "contradictory"),
        ([(30, t, c) for t, c in [(0.02, 20), (0.03, 5), (0.05, 18), (0.1, 6)]], "scattered"),
    ],
)
def test_bad_records_give_no_curve_and_every_use_warns(records, cli, jobs, status):
    found = tolopt.calibrate(path := records(jobs))
    assert (found.processes["own"].cost.status, found.processes["own"].cost.curve.b) == (status, 0)
    assert "Do not trust the cost of own" in checked(found, *jobs[0][:2]).warnings[0]
    run = cli("calibrate", path)
    assert run.code == 1 and run.out.startswith("Nothing here can be trusted. The records of own")


def test_a_curve_that_rests_on_one_job_warns(records):
    # Without the first job, the other two give 2.5 + 0.5/T, or 52.5 for its 20.
    found = tolopt.calibrate(records([(30, 0.01, 20), (30, 0.2, 5), (30, 0.25, 4.5)]))
    assert "a job left out of the fit" in found.warnings[0]


def test_a_stray_job_is_named(records):
    jobs = [(size, width, 2 + 0.1 / width) for size, width in GRID] + [(25, 0.3, 23)]
    assert "off for row 18" in " ".join(tolopt.calibrate(records(jobs)).warnings)


def test_the_range_covers_every_job_in_spite_of_the_built_in_one(records):
    jobs = [(size, width, 2 + 0.1 / width) for size, width in GRID]
    found = tolopt.calibrate(records(jobs, name="Finish Turning"))
    own = found.processes["finish-turning"]
    # IT5 is 0.018 at 150, and IT14 is 0.36 at 8.
    assert (own.tightest, own.loosest) == ("IT5", "IT14")
    for job in ((150, 0.02), (8, 0.3)):
        assert not checked(found, *job, "finish-turning").warnings


def test_ten_parts_give_the_chi_squared_interval(records):
    own = tolopt.calibrate(records(parts=[(30, TEN)]), cpk=1.5).processes["own"]
    (held,), width = own.capability.sizes, 9 * TEN.std(ddof=1)
    assert held.tolerance == pytest.approx(width)
    assert np.array(held.interval) / width == pytest.approx([0.69, 1.83], abs=0.005)
    assert width <= own.tightest <= 1.01 * width and own.loosest is None


def test_sizes_are_pooled_about_their_own_means(records):
    other = 25.1 + 0.003 * np.array([-1, 0, 1, 1, -2, 1])
    assert stats.bartlett(TEN, other).pvalue > 0.05
    found = tolopt.calibrate(records(parts=[(30, TEN), (25, other)])).processes["own"].capability
    sigma = np.sqrt((9 * TEN.var(ddof=1) + 5 * other.var(ddof=1)) / 14)
    assert found.pooled and found.sizes[0].sigma == pytest.approx(sigma)
    top = 6 * 1.33 * sigma * np.sqrt(14 / stats.chi2.ppf(0.025, 14))
    assert found.sizes[0].interval[1] == pytest.approx(top)


def test_unlike_sizes_are_not_pooled(records):
    found = tolopt.calibrate(records(parts=[(30, TEN), (25, 25 + 8 * (TEN - 30))]))
    assert found.processes["own"].tightest == pytest.approx(8 * 7.98 * TEN.std(ddof=1), rel=0.01)
    assert "scatter unlike each other" in found.warnings[0]


@pytest.mark.parametrize("values", [TEN[:3], [30.0] * 10])
def test_too_few_parts_set_nothing(records, values):
    found = tolopt.calibrate(records(parts=[(30, values)]))
    assert (found.status, found.catalogue["processes"]) == ("unusable", {})


def test_measured_parts_overrule_tighter_jobs_and_a_built_in_range(records):
    jobs = [(30, t, 2 + 1 / t) for t in (0.005, 0.1, 0.4)]
    assert "tighter jobs in row 2" in tolopt.calibrate(records(jobs, [(30, TEN)])).warnings[0]
    found = tolopt.calibrate(records(parts=[(30, TEN)], name="lapping"))
    assert "holds only" in checked(found, 30, 0.009, "lapping").warnings[0]


def test_from_records_to_catalogue_to_solve(cli, tmp_path):
    shop, page = tmp_path / "shop.yaml", tmp_path / "records.html"
    run = cli("calibrate", "examples/shop_records.csv", "-o", shop, "-o", page, "--json")
    assert (run.code, run.json["status"]) == (0, "doubtful")
    assert yaml.safe_load(shop.read_text("utf-8")) == run.json["catalogue"]
    assert page.read_text("utf-8").count("<svg") == 6
    result = cli("solve", "examples/spacers.yaml", "--catalogue", shop, "--json").json
    assert (result["status"], result["warnings"]) == ("optimal", [])
    # The records were drawn from these laws, with 4 % of noise.
    laws = {"finish-turning": (2.4, 0.16, 0.9, 0.5), "finish-grinding": (4.5, 0.07, 1, 0.6)}
    for link in result["links"].values():
        a, b, k, growth = laws[link["process"]]
        truth = (a + b / link["tolerance"] ** k) * (link["nominal"] / 30) ** growth
        assert link["cost"] == pytest.approx(truth, rel=0.06)


def test_names_stay_text_and_inputs_are_kept(records, cli, tmp_path):
    name = "<b>x</b>:#\x1b"
    path = records([(30, t, 2 + 1 / t) for t in (0.02, 0.1, 0.4)], name=name)
    shop, page = tmp_path / "shop.yaml", tmp_path / "page.html"
    assert "\x1b" not in cli("calibrate", path, "-o", shop, "-o", page).out
    assert "<b>x" not in page.read_text("utf-8")
    assert list(yaml.safe_load(shop.read_text("utf-8"))["processes"]) == [name]
    path.replace(shop)
    assert "an input of the run" in cli("calibrate", shop, "-o", shop).err
