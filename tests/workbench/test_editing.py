"""Grid and text as two views of one document."""

import pytest

import tolopt
from tolopt.readers.documents import parse_document
from tolopt.readers.models import list_model_files
from tolopt.readers.tables.layout import Column
from tolopt.readers.tables.recognition.headers import corrected
from tolopt.util.errors import InputError
from tolopt.workbench.editing.edits import Edit, apply_edit
from tolopt.workbench.editing.hints import find_hints
from tolopt.workbench.editing.knobs import find_knobs
from tolopt.workbench.editing.reading import read_text
from tolopt.workbench.importing import ROLES

TEXT = """processes:
  grind: {cost: {a: 1, b: 0.09}}
links:
  A:  {nominal: 50, tolerance: 0.2, placement: hole}   # cast
  A1: {dim: 20 0/-0.12, process: grind}
  B:  {same_as: A}
chains:
  gap: {equation: A - A1 + 0*B + 1e-3*abs(A), min: 0.1}
"""


def write(section, row, column, text, on=TEXT):
    return apply_edit(on, "p.yaml", Edit(section=section, row=row, column=column, text=text))


@pytest.mark.parametrize(
    ("cell", "old", "new"),
    [
        (("links", 0, "size", "40e8"), "nominal: 50, tolerance: 0.2", "dim: 40e8"),
        (("links", 1, "size", "20,5"), "dim: 20 0/-0.12", "nominal: '20,5'"),
        (("links", 1, "cost", "0.50"), "a: 1, b: 0.09", "b: 0.50"),
        (("links", 1, "process", "a, b"), "process: grind", "process: [a, b]"),
        (("links", 0, "loosest", "IT9"), "hole}", "hole, process: {loosest: IT9}}"),
        (("links", 2, "rest", "cpk: 1.33"), "same_as: A", "cpk: 1.33"),
        (("links", 3, "size", "3 ±0.1"), "chains:", "  A2: {dim: 3 ±0.1}\nchains:"),
        (("chains", 0, "limits", "-0.1..0,4"), "min: 0.1", "min: -0.1, max: '0,4'"),
        (("chains", 0, "limits", "<= 3"), "min: 0.1", "max: 3"),
        (("chains", 0, "limits", "5 ±0.1"), "min: 0.1", "dim: 5 ±0.1"),
        (("file", 0, "title", "a: #b"), "0.1}\n", "0.1}\ntitle: 'a: #b'\n"),
    ],
)
def test_a_cell_changes_only_its_own_text(cell, old, new):
    assert write(*cell) == TEXT.replace(old, new)


def test_a_new_name_is_used_everywhere():
    text = write("links", 0, "name", "bore Ø")
    assert "equation: '`bore Ø` - A1 + 0*B + 1e-3*abs(`bore Ø`)'" in text
    assert "same_as: bore Ø" in text
    assert "# cast" in text


@pytest.mark.parametrize(
    ("cell", "words"),
    [(("links", 0, "name", "A1"), "already"), (("links", 0, "rest", "a: [1"), "keys and values")],
)
def test_a_cell_that_cannot_be_taken_is_refused(cell, words):
    with pytest.raises(InputError, match=words):
        write(*cell)


@pytest.mark.parametrize("model", list_model_files())
def test_retyping_every_cell_keeps_the_problem(model):
    text = first = list_model_files()[model].read_text("utf-8")
    for grid in read_text(first, "p.yaml", None).to_json()["grids"]:
        for row, cells in enumerate(grid["rows"]):
            for column, cell in zip(grid["columns"], cells, strict=True):
                text = (
                    text if cell is None else write(grid["section"], row, column["key"], cell, text)
                )
    if text != first:
        one, other = (
            tolopt.solve(parse_document(own, "p.yaml").data, gap=0.05) for own in (first, text)
        )
        assert (one.links, one.cost) == (other.links, other.cost)
    assert text.count("#") == first.count("#")


def test_a_json_file_stays_json():
    text = apply_edit(
        '{"links": {"A": {}}}', "p.json", Edit(section="links", column="size", text="5")
    )
    assert parse_document(text, "p.json").data == {"links": {"A": {"nominal": 5}}}


@pytest.mark.parametrize(
    ("old", "new", "cell", "line"),
    [
        ("20 0/-0.12", "20 -1/+1", ("links", 1, "size"), 5),
        ("same_as: A", "same_az: A", ("links", 2, "rest"), 6),
        ("A - A1", "A - A7", ("chains", 0, "equation"), 8),
        ("process: grind}", "process: {tightest: x}}", ("links", 1, "tightest"), 5),
        ("links:", "method: best\nlinks:", ("file", 0, "method"), 3),
        ("0.1}", "0.1", None, 9),
    ],
)
def test_a_fault_has_its_cell_and_line(old, new, cell, line):
    fault = read_text(TEXT.replace(old, new), "p.yaml", None).to_json()["faults"][0]
    assert (fault["cell"], fault["line"]) == (cell, line)


def test_a_fault_in_a_derived_entry_goes_to_its_step():
    text = "kind: route\nsteps:\n- {diameter: 30k6, length: 9}\n- {diameter: 9000k6, length: 9}\n"
    fault = read_text(text, "p.yaml", None).to_json()["faults"][0]
    assert (fault["cell"], fault["line"]) == (("steps", 1, "diameter"), 4)


@pytest.mark.parametrize("model", list_model_files())
def test_every_limit_can_be_set_by_its_path(model):
    data = parse_document(list_model_files()[model].read_text("utf-8"), "p.yaml").data
    limits = [knob for knob in find_knobs(data) if knob["is_limit"]]
    assert limits or "steps" in data
    for knob in limits:
        assert knob["low"] <= knob["from"] < knob["value"] < knob["to"] <= knob["high"]
        tolopt.load(data, changes={knob["path"]: knob["value"]})


@pytest.mark.parametrize(
    ("before", "kind", "word"),
    [
        ("", "chains", "links"),
        ("links:\n  A: {dim: 1, ", "chains", "position_of"),
        ("links:\n  A: {}\n  B:\n    process: {cost: {", "chains", "b"),
        ("links:\n  A: {placement: ", "chains", "shaft"),
        ("operations:\n  - name: x\n    cuts:\n      S1: {process: [", "route", "finish-grinding"),
        ("operations:\n  - name: x  # it's {\n    ", "route", "setup_error"),
        ("steps:\n  - {", "route", "keyway"),
    ],
)
def test_the_schema_offers_what_may_stand_there(before, kind, word):
    labels = [hint["label"] for hint in find_hints(before, kind)]
    assert word in labels
    assert ("chains" in labels) == (not before)


def test_every_role_on_offer_is_one_that_the_reader_knows():
    blank = (Column(1, "A", "", None),)
    roles = [corrected(blank, {"A": name})[0].role for name in ROLES]
    assert "terms" not in roles
    assert len(set(roles)) == len(roles)


STEPS = """kind: route
steps:
  - {diameter: 40, length: 20}   # head
  - {diameter: 25, length: 50}
  - {diameter: 20, length: 10, runout: 0.05, to: D1}
"""


def test_a_datum_and_a_comment_follow_their_step():
    lines = apply_edit(STEPS, "p.yaml", Edit(section="steps", action="down")).splitlines()
    assert (lines[3][-6:], lines[4][-7:]) == ("# head", "to: D2}")
    assert "to: top}" in write("steps", 0, "name", "top", STEPS)
    with pytest.raises(InputError, match="the runout of D3"):
        apply_edit(STEPS, "p.yaml", Edit(section="steps", action="remove"))


def test_a_cleared_key_leaves_the_comments_within_it():
    text = "links:\n  A:\n    nominal: 5\n    process:\n      # quoted\n      cost: {b: 2}\n"
    assert write("links", 0, "cost", "", text) == "links:\n  A:\n    nominal: 5\n    # quoted\n"
    with pytest.raises(InputError, match="own cost"):
        write("links", 0, "process", "a, b", text)
