"""A part typed as a list of steps."""

import pytest

import tolopt


def part(*steps, **keys):
    return {"kind": "route", "steps": list(steps), **keys}


def step(diameter, length=None, **keys):
    return {"diameter": diameter, **({"length": length} if length else {}), **keys}


def test_steps_become_faces_diameters_and_a_drawing():
    route = tolopt.load(
        part(
            step("30k6", "35 ±0.2", name="J", ra=0.8),
            step("48h12", runout=0.05, to="J"),
            step("20H9", "10 +0.2/0", side="bore"),
            step("12H9", side="bore"),
            length="50 ±0.3",
        )
    )
    facings = [(face.name, face.facing) for face in route.faces]
    assert facings == [("A", "left"), ("B", "left"), ("C", "left"), ("D", "right")]
    spans = {own.name: (own.side, *own.between) for own in route.diameters}
    assert spans == {
        "J": ("outer", "A", "C"),
        "D2": ("outer", "C", "D"),
        "H1": ("bore", "A", "B"),
        "H2": ("bore", "B", "D"),
    }
    lengths = {name: entry.between for name, entry in route.drawing.items() if entry.between}
    assert lengths == {"length": ("A", "D"), "l_J": ("A", "C"), "l_H1": ("A", "B")}
    assert (route.drawing["d_J"].ra, route.drawing["runout_D2"].runout) == (0.8, ("D2", "J"))


def test_a_bare_size_takes_the_medium_general_tolerance():
    required = tolopt.plan(part(step(40, 60))).chains["l_D1"].required
    assert (required.min, required.max) == (59.7, 60.3)  # ISO 2768-m, 30 to 120


@pytest.mark.parametrize(
    ("data", "words"),
    [
        (part(step("30h9"), step("40h9", 20)), "has no length"),
        (part(step("30h9", 20), step("40h9", 20), length=40), "one size is too many"),
        (part(step("30h9", 50), step("40h9"), length=40), "leave nothing"),
        (part(step("30h9", 20), step("30h7", 20)), "same diameter"),
        (part(step("30H9", 20, side="bore")), "Add the outside"),
        (part(step("30h9", 20), step("9H9", 25, side="bore")), "longer than the part"),
        (part(step("30h9", 20, runout=0.1)), "go together"),
        (part(step("30h9", 20, runout=0.1, to="X")), "no step is called X"),
        (part(step("30h9", 20), faces=[]), "already gives these"),
        (part(step("30h9", 20, colour="red")), "colour"),
        (part(*(step(f"{20 + n}h9", 5) for n in range(61))), "60"),
    ],
)
def test_faults_are_named(data, words):
    with pytest.raises(tolopt.InputError, match=words):
        tolopt.load(data)


def test_a_change_to_a_derived_entry_goes_to_its_step():
    changes = {"drawing.d_J1.max": 30.04, "drawing.d_J1.ra": 1.6, "drawing.runout_seat.max": 0.05}
    drawing = tolopt.load("models/shaft_drawing.yaml", changes=changes).drawing
    assert (drawing["d_J1"].dim, drawing["d_J1"].ra) == ("30 +0.04/+0.002", 1.6)  # k6 from +0.002
    assert drawing["runout_seat"].max == 0.05
    with pytest.raises(tolopt.InputError, match="a step cannot say this"):
        tolopt.load("models/shaft_drawing.yaml", changes={"drawing.d_J1.method": "rss"})


def test_a_saved_plan_fails_its_check_once_a_grip_is_less_square(tmp_path):
    steps = [{"diameter": "40h11", "length": "20 ±0.2"}, {"diameter": "25h7", "length": "50 ±0.3"}]
    costing = {"material": "steel", "batch": 100, "rate": 60}
    result = tolopt.plan({"kind": "route", "numbers": "shop", "costing": costing, "steps": steps})
    tolopt.save(result, route := tmp_path / "r.yaml")
    assert tolopt.check(route).status == "pass"
    tilted = tolopt.check(tolopt.load(route, changes={"operations.#0.face_runout": 1.5}))
    assert tilted.status == "fail" and "runs out by" in tilted.warnings[0]
