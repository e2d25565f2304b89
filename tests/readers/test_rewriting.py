import copy
import random
import re

import pytest

from tolopt.readers.models import list_model_files
from tolopt.readers.rewriting import rewrite_text
from tolopt.readers.trees import read_yaml
from tolopt.resolve.changes import apply_path_changes
from tolopt.util.errors import InputError

TEXT = """# head
links:   # the sizes
  A:     {dim: 20-0,021, note: Ø big}   # ground
  # bought
  B:
    nominal: 5    # from the drawing
    tolerance: 0.10
chains:
  gap: {equation: A - B, min: 0.1}
"""


@pytest.mark.parametrize(
    ("changes", "old", "new"),
    [
        ({"links.A.note": "x"}, "Ø big", "x"),
        ({"links.A.note": None}, ", note: Ø big", ""),
        ({"links.A.note": "a: b, #c"}, "Ø big", "'a: b, #c'"),
        ({"chains.gap.max": 1.0}, "min: 0.1", "min: 0.1, max: 1"),
        ({"chains.gap.min": 1e-05}, "min: 0.1", "min: 1e-05"),
        ({"links.B.nominal": None}, "nominal: 5    #", "#"),
        ({"links.B.process": "grinding"}, "0.10\n", "0.10\n    process: grinding\n"),
        ({"links.C": {"dim": "3 ±0.1"}}, "chains:", "  C: {dim: 3 ±0.1}\nchains:"),
        ({"links.A": None}, "  A:     {dim: 20-0,021, note: Ø big}   # ground\n", ""),
        ({"chains.gap": None}, "\n  gap: {equation: A - B, min: 0.1}", " {}"),
    ],
)
def test_only_what_differs_is_touched(changes, old, new):
    assert rewrite_text(TEXT, apply_path_changes(read_yaml(TEXT).data, changes)) == TEXT.replace(
        old, new
    )


def test_an_alias_keeps_its_value_when_its_anchor_changes():
    text = "a: &x {b: 1}\nc: *x\nd: {<<: *x, e: 2}\n"
    new = {"a": {"b": 7}, "c": {"b": 1}, "d": {"b": 1, "e": 2}}
    assert read_yaml(rewrite_text(text, new)).data == new


def test_what_cannot_be_said_is_refused():
    with pytest.raises(InputError, match="Edit it as text"):
        rewrite_text("a: &x {b: 1}\nd: {<<: *x, e: 2}\n", {"a": {"b": 1}, "d": {"e": 2}})


def containers(value):
    if isinstance(value, dict | list):
        yield value
        for own in value.values() if isinstance(value, dict) else value:
            yield from containers(own)


@pytest.mark.parametrize("model", list_model_files())
def test_random_edits_read_back_and_keep_every_comment(model):
    rng, first = random.Random(model), list_model_files()[model].read_text("utf-8")
    values = [
        3,
        0.25,
        "20 ±0.1",
        "0.10",
        "true",
        "a, b",
        "#",
        "",
        ["x", 1],
        {"k": {"v": "- 1"}},
        {},
    ]
    for _ in range(12):
        data = copy.deepcopy(read_yaml(first).data)
        parent = rng.choice([own for own in containers(data) if own])
        key = rng.choice(list(parent) if isinstance(parent, dict) else range(len(parent)))
        action, loses = rng.choice(["set", "add", "remove"]), True
        if action == "remove":
            del parent[key]
        elif action == "set":
            loses, parent[key] = isinstance(parent[key], dict | list), rng.choice(values)
        elif isinstance(parent, dict):
            loses, parent["new key"] = False, rng.choice(values)
        else:
            parent.insert(key + rng.randrange(2), rng.choice(values))
            loses = False
        text = rewrite_text(first, data)
        assert read_yaml(text).data == data
        assert loses or all(comment in text for comment in re.findall("# .*", first))
