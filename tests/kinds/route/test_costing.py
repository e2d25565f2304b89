"""Times against worked examples and hand sums, and the bound against every pinned choice."""

import itertools
import math

import openpyxl
import pytest

import tolopt
from tolopt.kinds.route.costing.times import Travel, compute_pass_minutes, fit_care_factor
from tolopt.reports.operations import build_operator_pages

COSTING = {"material": "steel", "batch": 100, "rate": 60}

# P. C. Sharma, A Textbook of Production Engineering, chapter 4; and Mitsubishi's milling formulae.
WORKED = {
    "Sharma 4.12, turning": (0.17, 1, ("turn", 60, 0.375, Travel(38, 32))),
    "Sharma 4.13, facing": (1.91, 1, ("turn", 27, 0.8, Travel(175, 75))),
    "Sharma 4.14, drilling": (0.174, 1, ("drill", 75, 0.175, Travel(12.7, 50))),
    "Sharma 4.20, grinding": (0.64, 10, ("grind", 15, 25, Travel(38, 200))),
}


@pytest.mark.parametrize("name", WORKED)
def test_worked_examples(name):
    printed, passes, cut = WORKED[name]
    assert passes * compute_pass_minutes(*cut, max_rpm=4000) == pytest.approx(printed, rel=0.07)


def test_the_spindle_s_speed_is_capped():
    """510 m/min on Ø30 would be 5,400 rpm."""
    assert compute_pass_minutes("turn", 510, 0.1, Travel(30, 48), 4000) == pytest.approx(50 / 400)


@pytest.mark.parametrize("ratio", [1.5, 1.6, 2, 2.5, 10])
def test_care_runs_from_three_quarters_to_one_and_a_half(ratio):
    a, b, k = fit_care_factor(0.1 / ratio, 0.1)
    assert a >= 0
    assert [a + b / t**k for t in (0.1, 0.1 / ratio)] == pytest.approx([0.75, 1.5])


def pin(size=25, **costing):
    """Turned in one cut from a given bar, with nothing left to choose."""
    lathe = {"speed": 100, "feed": 0.2, "depth": 2.5, "handling_minutes": 0.3, "setup_minutes": 10}
    return {
        "kind": "route",
        "costing": COSTING | {"setup_minutes": 30, "handling_minutes": 1} | costing,
        "materials": {"steel": {"density": 8, "price": 2}},
        "processes": {"lathe": lathe | {"tightest": 0.2, "loosest": 0.2}},
        "faces": [{"name": "A", "facing": "left"}, {"name": "B", "facing": "right"}],
        "diameters": [{"name": "J", "between": ["A", "B"]}],
        "drawing": {
            "L": {"between": ["A", "B"], "dim": "98 ±0.5"},
            "d": {"diameter": "J", "dim": f"{size} +0.2/0"},
        },
        "blank": {
            "L0": {"between": ["A", "B"], "dim": "98 ±0.5"},
            "D0": {"diameter": "J", "dim": "40 0/-0.5"},
        },
        "operations": [
            {"name": "10", "cuts": {"T": {"diameter": "J", "process": "lathe", "min_stock": 1}}}
        ],
    }


@pytest.mark.parametrize(("size", "batch"), [(25, 100), (37, 100), (25, 1)])
def test_minutes_and_money_by_hand(size, batch):
    result = tolopt.solve(pin(size, batch=batch))
    one_pass = math.pi * (40 + size + 0.1) / 2 * (98 + 2) / (1000 * 100 * 0.2)
    minutes = one_pass * ((40 - size) / 2 / 2.5 + 0.5) + 0.3 + 1 + (30 + 10) / batch
    material = math.pi / 4 * 40**2 * 98 * 8e-6 * 2
    assert result.status == "optimal" and not result.estimated
    assert result.minutes == pytest.approx(minutes, rel=1e-9)
    assert result.sheets["times"].rows[0]["cost"] == pytest.approx(material, rel=0.005)
    assert result.cost == pytest.approx(minutes + material, rel=0.003)


def test_a_process_s_own_rate_changes_the_money_and_not_the_time():
    plain = tolopt.solve(pin())
    dear = tolopt.solve(tolopt.load(pin(), changes={"processes.lathe.rate": 120}))
    assert dear.minutes == pytest.approx(plain.minutes)
    assert dear.cost - plain.cost == pytest.approx(plain.minutes)


def test_inches_cost_the_same():
    data = pin() | {"unit": "in", "resolution": 0}
    data["processes"]["lathe"] |= dict.fromkeys(("tightest", "loosest"), 0.2 / 25.4)
    data["operations"][0]["cuts"]["T"]["min_stock"] = 0.04
    data["drawing"]["d"]["dim"] = f"{25 / 25.4:.9f} +{0.2 / 25.4 + 1e-9:.9f}/0"
    for entry in (data["drawing"]["L"], data["blank"]["L0"]):
        entry["dim"] = f"{98 / 25.4:.9f} ±0.02"
    data["blank"]["D0"]["dim"] = f"{40 / 25.4:.9f} 0/-0.02"
    assert tolopt.solve(data).cost == pytest.approx(tolopt.solve(pin()).cost, rel=1e-5)


def test_the_shop_s_catalogue_replaces_what_is_built_in():
    shop = {"costing": {"rate": 90, "batch": 7}, "materials": {"brass": {"speeds": {"lathe": 50}}}}
    data = pin() | {"costing": {"material": "brass", "batch": 100}, "materials": {}}
    ours = tolopt.solve(tolopt.load(data, catalogue=shop))
    data["processes"]["lathe"]["speed"] = 50
    data |= {"costing": COSTING | {"material": "brass", "rate": 90}}
    same = tolopt.solve(data | {"materials": {"brass": {"machinability": 1}}})
    assert (ours.cost, ours.minutes) == pytest.approx((same.cost, same.minutes))


@pytest.mark.parametrize(
    ("changes", "place", "words"),
    [
        ({"diameters.J.between": None}, "diameters.0", "the length of J. Add `between"),
        ({"costing.rate": None}, "costing.rate", "needed but missing"),
        ({"costing.material": "stel"}, "costing.material", "Did you mean"),
        ({"processes.lathe.feed": None}, "operations.0.cuts.T", "cutting data of 'lathe'"),
        (
            {"materials.wood": {"price": 1}, "costing.material": "wood"},
            "materials.wood.density",
            "needs",
        ),
        ({"cuts.T.process": None, "cuts.T.tolerance": 0.2}, "operations.0.cuts.T", "Add `process`"),
    ],
)
def test_what_is_missing_is_asked_for_by_name(changes, place, words):
    with pytest.raises(tolopt.InputError) as refused:
        tolopt.load(pin(), changes=changes)
    assert refused.value.faults[0].place == place and words in refused.value.faults[0].message


def test_its_keys_are_not_ignored_without_costing():
    changes = {"costing": None, "operations.10.setup_minutes": 5}
    warnings = " ".join(tolopt.solve(tolopt.load(pin(), changes=changes)).warnings)
    assert "`materials`" in warnings and "`setup_minutes`" in warnings


@pytest.mark.parametrize("model", ["stepped_shaft", "gear_blank", "plated_rod"])
def test_a_model_s_sheets_add_up_and_its_saved_answer_costs_the_same(model, tmp_path):
    changes = {"costing": COSTING, "numbers": "fine"}
    result = tolopt.solve(tolopt.load(f"models/{model}.yaml", changes=changes))
    *rows, total = result.sheets["times"].rows
    assert result.status == "optimal" and result.estimated
    assert all(row["operation"] != "Other" for row in rows)
    assert sum(row["cost"] for row in rows) == pytest.approx(result.cost) == total["cost"]
    assert sum(row.get("minutes") or 0 for row in rows) == pytest.approx(result.minutes, abs=0.01)
    assert all(line.minutes for line in build_operator_pages(result)[2].lines if line.stock)
    tolopt.save(result, tmp_path / "sheets.xlsx")
    assert ("Minutes",) in openpyxl.load_workbook(tmp_path / "sheets.xlsx")["Operations"].iter_rows(
        min_col=10, max_col=10, values_only=True
    )
    tolopt.save(result, tmp_path / "answer.yaml")
    again = tolopt.check(tmp_path / "answer.yaml")
    assert again.status == "pass"
    assert (again.cost, again.minutes) == pytest.approx((result.cost, result.minutes), rel=1e-6)


def test_the_bound_holds_for_every_choice_made_by_hand():
    data = pin(30)
    data["drawing"]["d"]["dim"] = "30h8"
    data["blank"]["D0"] = {"diameter": "J", "bar": True}
    lists = (["semi-finish-turning", "finish-turning"], ["rough-grinding", "finish-grinding"])

    def solved(turning, grinding):
        processes = {"R": "rough-turning", "F": turning, "G": grinding}
        cuts = {name: {"diameter": "J", "process": own} for name, own in processes.items()}
        return tolopt.solve(
            data | {"operations": [{"name": "10", "setup_error": 0.05, "cuts": cuts}]}
        )

    result, cheapest = solved(*lists), min(solved(*pair).cost for pair in itertools.product(*lists))
    assert result.status == "optimal" and result.lower_bound <= cheapest * (1 + 1e-9)
    assert result.cost == pytest.approx(cheapest, rel=1e-4)


def test_a_process_written_in_the_cut_is_timed_too():
    data = pin()
    data["operations"][0]["cuts"]["T"]["process"] = data.pop("processes")["lathe"]
    assert tolopt.solve(data).minutes == pytest.approx(tolopt.solve(pin()).minutes)


def test_the_commands(cli):
    assert "Sandvik" in cli("processes", "--cutting").out
    assert (
        cli("solve", "examples/gap.yaml", "--doubt", "30%", "--json").json["doubt"]["share"] == 0.3
    )
