"""Tables read at solved nominals.

IT9 and IT10 are 0.052 and 0.084 up to 30 mm, and then 0.062 and 0.1.
"""

import highspy
import pytest

import tolopt
from tolopt.reports.export import export_model

GRADED = {"tightest": "IT9", "loosest": "IT10", "cost": {"b": 1}}


def solved(chains, **keys):
    links = {"A": {"process": GRADED, "placement": "shaft"} | keys, "B": {"dim": "10 ±0"}}
    return tolopt.solve({"links": links, "chains": chains})


def is_narrowed(result):
    return any("size band" in note for note in result.notes)


@pytest.mark.parametrize(
    ("chains", "nominal"),
    [
        ({"c": {"equation": "A", "min": 29.7, "max": 30.01}}, 30.001),
        ({"c": {"equation": "A", "min": 29.7, "max": 30.01, "aim": "surplus"}}, 30.001),
        ({"c": {"equation": "A", "min": -30.11, "max": -29.7}}, -30.001),
        ({"c": {"equation": "A", "min": 29.7}, "d": {"equation": "A", "max": 30.001}}, 30.001),
    ],
)
def test_the_cheaper_band_is_found_wherever_limits_allow_it(chains, nominal):
    result = solved(chains)
    assert (result.status, result.cost, result.links["A"].nominal) == ("optimal", 10, nominal)
    assert not is_narrowed(result)


@pytest.mark.parametrize(
    ("least", "dim"),
    [
        (19.5, "29.584 0/-0.084"),
        (19.9, "29.984 0/-0.084"),  # IT10 of the next band would need 0.001 more stock
        (19.901, "30.001 0/-0.1"),
    ],
)
def test_no_stock_is_added_to_reach_a_coarser_band_and_the_result_says_so(least, dim):
    result = solved({"stock": {"equation": "A - B", "min": least}})
    assert (result.links["A"].dim, result.chains["stock"].min) == (dim, least)
    assert is_narrowed(result)


def test_stock_is_added_rather_than_call_the_part_impossible():
    links = {"A": {"process": GRADED, "placement": "hole"}}
    chains = {"stock": {"equation": "A", "max": 30.1}, "fit": {"equation": "A", "tolerance": 0.055}}
    assert tolopt.solve({"links": links, "chains": chains}).links["A"].dim == "30 +0.055/0"


def test_a_nominal_stays_centred_where_another_band_saves_nothing():
    process = {"tightest": "IT9", "loosest": "IT10", "cost": 3}
    result = solved({"c": {"equation": "A", "min": 5, "max": 75}}, process=process)
    assert result.status == "optimal"
    assert result.links["A"].nominal == pytest.approx(40, abs=0.051)


@pytest.mark.parametrize("action", [tolopt.solve, tolopt.check])
def test_a_tolerance_written_as_a_grade_follows_its_nominal(action):
    links = {"A": {"tolerance": "IT9", "placement": "shaft"}}
    chains = {"c": {"equation": "A", "min": 29.948, "max": 30.009}}
    result = action({"links": links, "chains": chains})
    assert result.status in ("optimal", "pass")
    assert (result.links["A"].dim, result.links["A"].fixed) == ("30 0/-0.052", True)


def test_a_process_with_nothing_to_offer_in_one_band_is_used_in_the_next():
    process = {"tightest": "IT9", "loosest": 0.055, "cost": {"b": 1}}
    result = solved({"c": {"equation": "A", "min": 29.9, "max": 30.5}}, process=process)
    assert result.links["A"].dim == "30 0/-0.055"


def test_a_clash_that_only_the_bands_cause_is_explained():
    result = solved({"c": {"equation": "A", "min": 29.95, "max": 30.011}})
    (clash,) = result.conflict.clashes
    assert clash.chains == ["c"]
    assert clash.remedies


def test_the_recheck_reads_the_tables_itself(monkeypatch):
    monkeypatch.setattr("tolopt.resolve.bands._on_grid", lambda over, up_to, _: (over - 1, up_to))
    with pytest.raises(ArithmeticError, match="recheck"):
        solved({"c": {"equation": "A", "min": 29.7, "max": 29.9}})


def test_the_exported_model_chooses_the_band_too(tmp_path):
    process = GRADED | {"cost": {"model": "linear", "a": 2, "b": 10}}
    chains = {"c": {"equation": "A", "min": 29.91, "max": 30.005}}
    problem = {"links": {"A": {"process": process, "placement": "shaft"}}, "chains": chains}
    export_model(tolopt.pyomo_model(problem), tmp_path / "model.lp")
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.readModel(str(tmp_path / "model.lp"))
    highs.run()
    assert highs.getObjectiveValue() == pytest.approx(2 - 10 * 0.095)
