"""The Pyomo model and its exports, solved without tolopt's own refinement."""

import highspy
import pyomo.environ as pyo
import pytest

import tolopt
from tests.support.oracle import by_brute_force, random_problem
from tolopt.reports.export import export_model


@pytest.mark.parametrize("suffix", [".lp", ".mps"])
@pytest.mark.parametrize("seed", range(6))
def test_a_linear_export_solves_to_the_brute_force_optimum(seed, suffix, tmp_path):
    data, guess = random_problem(
        seed, 3, options=2, resolution=0.005, models=("linear", "table", "steps")
    )
    for chain in data["chains"].values():
        chain["method"] = "worst-case"
        chain |= {
            side: chain[side] + way
            for side, way in (("min", -0.04), ("max", 0.04), ("tolerance", 0.08))
            if side in chain
        }
    export_model(tolopt.pyomo_model(data), tmp_path / f"model{suffix}")
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.readModel(str(tmp_path / f"model{suffix}"))
    highs.run()
    assert highs.getObjectiveValue() == pytest.approx(by_brute_force(data, guess, 200), rel=2e-4)


def test_the_exact_model_holds_and_costs_the_same_at_the_published_answer():
    model = tolopt.pyomo_model(
        tolopt.load("models/case_depth_runout.yaml", changes={"resolution": 0})
    )
    model.T["A1"].value, model.T["A2"].value = 0.03, 0.02
    model.nominal["A1"].value, model.nominal["CT"].value = 20.23, 0.8
    assert isinstance(model, pyo.ConcreteModel)
    assert pyo.value(model.cost) == pytest.approx(8)
    assert [limit.slack() for limit in model.limit.values()] == pytest.approx([0, 0, 0], abs=1e-12)


def test_a_curved_model_is_refused_as_lp_and_written_as_nl(tmp_path):
    model = tolopt.pyomo_model("models/clutch_process_choice.yaml")
    with pytest.raises(tolopt.InputError, match=r"\.nl"):
        export_model(model, tmp_path / "model.lp")
    export_model(model, tmp_path / "model.nl")
    assert [path.name for path in tmp_path.iterdir()] == ["model.nl"]
