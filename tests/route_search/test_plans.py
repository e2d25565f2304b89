"""What is proposed, what is refused, and what is claimed."""

from concurrent.futures import ThreadPoolExecutor
from functools import cache
from pathlib import Path
from threading import Event

import pytest
import yaml
from pytest import approx

import tolopt
from benchmarks.parts import random_part
from tests.route_search.judging import faults_in_metal, judged
from tests.route_search.test_steps import part, step
from tolopt.resolve.changes import apply_path_changes

PIN = part(step("30k6", "30 ±0.3", name="J", ra=0.8), step("40h13", "20 ±0.3"))
LATHE = ["rough-turning", "semi-finish-turning", "finish-turning"]


@cache
def pin():
    return tolopt.plan(PIN)


def processes(result, surface):
    cuts = (c for own in result.planning.route["operations"] for c in own.get("cuts", {}).values())
    return [cut["process"] for cut in cuts if cut.get("diameter") == surface]


@pytest.mark.parametrize("seed", [0, 1, 2, 5, 8, 9])
def test_a_random_part_passes_check_and_the_simulator_and_beats_the_textbook(seed, tmp_path):
    faults, _, textbook = judged(random_part(seed), tmp_path)
    assert not faults and textbook


def test_the_simulator_finds_a_size_that_leaves_no_stock():
    links = dict(pin().links)
    links["R_J"] = links["R_J"].model_copy(update={"nominal": 30.3})
    assert "F_J" in faults_in_metal(pin().model_copy(update={"links": links}))


def test_the_claim_is_exact():
    result = pin()
    assert (result.status, result.lower_bound, result.gap) == ("feasible", None, None)
    assert result.planning.sizes_proven and result.planning.complete and result.planning.tried
    again = tolopt.solve(result.planning.route)
    assert (again.status, again.cost) == ("optimal", approx(result.cost))


def test_each_surface_gets_what_it_needs_and_the_reason_is_given():
    assert processes(pin(), "D2") == ["rough-turning"]
    assert "30k6 is finer than" in " ".join(row["why"] for row in pin().sheets["reasons"].rows)


@pytest.mark.parametrize(
    ("fit", "wider", "limits"),
    [("30h8", "30h9", "29.948 to 30"), ("30k6", "30k7", "30.002 to 30.023")],
)
def test_an_opening_saves_what_planning_the_opened_drawing_saves(fit, wider, limits):
    drawing = part(step(fit, "30 ±0.3", name="J"), step("40h13", "20 ±0.3"))
    result = tolopt.plan(drawing)
    row = result.sheets["openings"].rows[0]
    assert (row["entry"], row["opened"]) == ("d_J", limits)
    opened = tolopt.plan(part(step(wider, "30 ±0.3", name="J"), drawing["steps"][1]))
    assert row["saving"] == approx(result.cost - opened.cost, rel=1e-3) and row["saving"] > 0


def test_a_hardened_fit_is_ground_after_its_keyway_and_the_furnace():
    journal = step("30k6", "40 ±0.3", name="J", case="0.6..1.2", keyway="26 0/-0.2")
    result = tolopt.plan(part(journal, step("40h13", "20 ±0.3")))
    names = [own["name"].split(" ", 1)[1] for own in result.planning.route["operations"]]
    assert names.index("Mill the keyway") < names.index("Harden") < names.index("Grind")
    assert "grinding" in processes(result, "J")[-1]
    assert (faults_in_metal(result), result.warnings) == ({}, [])


def test_a_length_from_a_raw_face_leaves_room_for_that_face_s_runout():
    result = tolopt.plan(random_part(89))
    assert (faults_in_metal(result), result.warnings) == ({}, [])
    first = next(row for row in result.sheets["operations"].rows if row["type"] == "face")
    assert result.links[first["name"]].tolerance > first["face_runout"] > 0.45


def test_both_faces_of_a_close_length_are_finished():
    result = tolopt.plan(part(step("30h13", "20 ±0.05"), step("40h13", "20 ±0.4")))
    assert {"F_A", "F_B"} <= result.links.keys()


def test_only_available_processes_are_used():
    result = tolopt.plan(PIN | {"available": [*LATHE, "finish-grinding"]})
    assert {link.process for link in result.links.values()} <= {
        *LATHE,
        "finish-grinding",
        "hot-rolled-bar",
        None,
    }
    assert processes(result, "J")[-1] == "finish-grinding"


def test_a_process_of_the_shops_own_takes_part():
    own = {"tightest": "IT6", "loosest": "IT8", "ra": 0.4, "cost": 0.1, "surfaces": ["outer"]}
    result = tolopt.plan(PIN | {"processes": {"diamond": own}})
    assert processes(result, "J")[-1] == "diamond" and result.cost < pin().cost


def test_with_no_route_the_requirement_is_named_and_a_cure_works():
    drawing = PIN | {"available": LATHE}
    result = tolopt.plan(drawing)
    assert (result.status, result.planning.route) == ("infeasible", None)
    (clash,) = result.conflict.clashes
    assert clash.chains == ["d_J"]
    cure = next(own for own in clash.remedies if "available" in own.changes)
    assert tolopt.plan(apply_path_changes(drawing, cure.changes)).status == "feasible"


@pytest.mark.parametrize(
    ("steps", "words"),
    [
        ([step("40h9", 20), step("20h12", 1), step("40h9", 20)], "D2 is an undercut"),
        (
            [step(60, 60), *(step(d, n, side="bore") for d, n in ((20, 20), (30, 20), (20, None)))],
            "H2 is an undercut in the bore",
        ),
        ([step(30, 200), step(5, side="bore")], "gun drill"),
        ([step(30, 20), step(29.5, side="bore")], "no wall"),
        ([step(4, 400)], "too slender"),
    ],
)
def test_what_cannot_be_turned_is_refused_by_name(steps, words):
    with pytest.raises(tolopt.InputError, match=words):
        tolopt.plan(part(*steps))


@pytest.mark.parametrize(
    ("path", "words"),
    [("models/stepped_shaft.yaml", "route already"), ("examples/gap.yaml", "turned")],
)
def test_only_a_drawing_is_planned(path, words):
    with pytest.raises(tolopt.InputError, match=words):
        tolopt.plan(path)


def test_a_stop_gives_the_best_so_far():
    stop = Event()
    result = tolopt.plan(
        "models/shaft_drawing.yaml", stop=stop, progress=lambda _, cost: cost and stop.set()
    )
    assert result.status == "feasible" and not result.planning.complete
    assert tolopt.check(result.planning.route).status == "pass"


def test_a_stop_before_any_route_claims_nothing():
    (stop := Event()).set()
    result = tolopt.plan(PIN, stop=stop)
    assert (result.status, result.planning.route, result.conflict) == ("timeout", None, None)


def test_an_executor_changes_nothing():
    with ThreadPoolExecutor(2) as executor:
        assert tolopt.plan(PIN, executor=executor).planning == pin().planning


def test_inches_give_the_route_of_the_same_part_in_millimetres():
    sizes = ("1.25 0/-0.0005", "1.5 ±0.01"), ("1.75 0/-0.015", "1 ±0.01")
    metric = ("31.75 0/-0.0127", "38.1 ±0.254"), ("44.45 0/-0.381", "25.4 ±0.254")
    inch = tolopt.plan(part(*(step(*own) for own in sizes), unit="inch"))
    mm = tolopt.plan(part(*(step(*own) for own in metric)))
    assert [processes(inch, name) for name in ("D1", "D2")] == [
        processes(mm, name) for name in ("D1", "D2")
    ]


@pytest.mark.parametrize("name", ["gear_blank", "plated_rod"])
def test_a_shipped_route_is_planned_from_its_drawing_alone(name):
    route = yaml.safe_load(Path(f"models/{name}.yaml").read_text("utf-8"))
    result = tolopt.plan({key: own for key, own in route.items() if key != "operations"})
    assert tolopt.check(result.planning.route).status == "pass"


def test_the_command_writes_a_commented_route_with_the_same_drawing(cli, tmp_path):
    route, report = tmp_path / "route.yaml", tmp_path / "report.html"
    drawing = "models/shaft_drawing.yaml"
    run = cli("plan", drawing, "-o", route, "-o", report, "--workers", 1, "--json")
    assert run.code == 0 and run.json["planning"]["sizes_proven"]
    assert tolopt.load(route).drawing == tolopt.load(drawing).drawing
    errors = [line for line in route.read_text("utf-8").splitlines() if "setup_error" in line]
    assert errors and all(line.endswith("# ASSUMED") for line in errors)
    assert cli("check", route, "--json").json["cost"] == approx(run.json["cost"])
    page = report.read_text("utf-8")
    assert "J1  Ø30k6" in page and "Runners-up" in page and "Why each operation" in page


def test_the_command_exits_1_without_a_route_and_writes_none(cli, tmp_path):
    (path := tmp_path / "pin.yaml").write_text(yaml.safe_dump(PIN | {"available": LATHE}))
    run = cli("plan", path, "-o", tmp_path / "route.yaml", "--workers", 1)
    assert run.code == 1 and "d_J" in run.out and not (tmp_path / "route.yaml").exists()


def test_solving_a_drawing_points_to_plan(cli):
    run = cli("solve", "models/shaft_drawing.yaml")
    assert run.code == 2 and "tolopt plan" in run.err
