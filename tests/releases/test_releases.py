"""A program written against a release keeps working, and a file saved with it opens whole.

Each folder here is one release, as record.py found it. What it had must stay; more may be added.
"""

import json
import runpy
import shlex
from pathlib import Path

import pytest

import tolopt
from tests.releases import record

RELEASES = sorted(path.parent for path in Path(__file__).parent.glob("*/names.json"))
# This release had no workbench.
NOT_YET_OFFERED = {"a877d60": ("requests.json", "operations.json")}
POSITIONAL = ("POSITIONAL_ONLY", "POSITIONAL_OR_KEYWORD")


def recorded(name):
    return pytest.mark.parametrize(
        ("release", "key", "then"),
        [
            pytest.param(release, key, value, id=f"{release.name}: {key}")
            for release in RELEASES
            if name not in NOT_YET_OFFERED.get(release.name, ())
            for key, value in json.loads((release / name).read_text("utf-8")).items()
        ],
    )


def is_settled(then):
    """Costs and verdicts that rest on a shop model, a linearisation or shims may be corrected.

    The result of a plan is a route.
    """
    is_modelled = then.get("kind") in ("route", "coating")
    return not (is_modelled or then.get("nonlinear") or then.get("shims"))


def alternatives(schema, definitions):
    if "$ref" in schema:
        return alternatives(definitions[schema["$ref"].rpartition("/")[2]], definitions)
    if options := schema.get("anyOf") or schema.get("oneOf"):
        return [found for option in options for found in alternatives(option, definitions)]
    return [schema]


def parts(forms, definitions):
    """What each key, entry or item of these forms may hold."""
    found = {}
    for form in forms:
        inner = form.get("properties", {}) | dict(enumerate(form.get("prefixItems", ())))
        inner |= {"*": form.get("additionalProperties"), "[]": form.get("items")}
        for key, schema in inner.items():
            if isinstance(schema, dict):
                found.setdefault(key, []).extend(alternatives(schema, definitions))
    return found


def words(form):
    return [form["const"]] if "const" in form else form.get("enum")


def losses(old, new, *, is_input):
    """What the old JSON Schema has and the new one lacks. Inner classes may be renamed."""

    def compare(olds, news, path):
        for form in olds:
            kinds = {form.get("type"), None, "number" if form.get("type") == "integer" else None}
            same = [other for other in news if other.get("type") in kinds]
            if not same:
                yield f"{path} can no longer be {form.get('type')}"
            elif is_input:
                needed = set(form.get("required", ()))
                if not any(needed >= set(other.get("required", ())) for other in same):
                    yield f"{path} needs a new key"
                for word in words(form) or ["any other value"]:
                    if not any(words(other) is None or word in words(other) for other in same):
                        yield f"{path} no longer takes {word}"
        now = parts(news, new.get("$defs"))
        for key, forms in parts(olds, old.get("$defs")).items():
            if key in now:
                yield from compare(forms, now[key], f"{path}.{key}")
            else:
                yield f"{path}.{key} is gone"

    return list(
        compare(alternatives(old, old.get("$defs")), alternatives(new, new.get("$defs")), "")
    )


@pytest.fixture(scope="module")
def names():
    return record.public_names()


@recorded("names.json")
def test_a_public_name_is_used_as_before(release, key, then, names):
    now = names[key]
    if "schema" in then:
        assert set(then["attributes"]) <= set(now["attributes"])
        assert losses(then["schema"], now["schema"], is_input=key not in record.RESULTS) == []
    if "parameters" in then:
        positional = [p["name"] for p in then["parameters"] if p["kind"] in POSITIONAL]
        first = now["parameters"][: len(positional)]
        assert [p["name"] for p in first if p["kind"] in POSITIONAL] == positional
        parameters = {p["name"]: p for p in now["parameters"]}
        for old in then["parameters"]:
            new = parameters.pop(old["name"])
            assert new["kind"] in (old["kind"], "POSITIONAL_OR_KEYWORD")
            assert "default" not in old or new.get("default") == old["default"]
        assert all("default" in p or p["kind"].startswith("VAR") for p in parameters.values())


def test_bad_input_is_caught_and_read_as_before():
    with pytest.raises(ValueError, match="nominal") as caught:
        tolopt.load({"links": {"A": {"nominal": "wide"}}})
    assert isinstance(caught.value, tolopt.InputError)
    assert isinstance(fault := caught.value.faults[0], tolopt.Fault)
    assert (fault.place, fault.file, fault.line) == ("links.A.nominal", None, None)
    assert fault.message


@recorded("commands.json")
def test_a_command_takes_its_flags_and_arguments_as_before(release, key, then):
    now = record.commands()[key]
    for flag, old in then.items():
        assert now[flag]["takes_value"] == old["takes_value"], flag
        assert now[flag]["repeatable"] or not old["repeatable"], flag
        assert old["default"] in (None, now[flag]["default"]), flag
    needed = [{flag for flag, it in flags.items() if it["required"]} for flags in (now, then)]
    assert needed[0] <= needed[1]


@recorded("runs.json")
def test_a_command_gives_its_exit_code_and_json_keys(release, key, then, cli, monkeypatch):
    monkeypatch.chdir(release)
    run = cli(*shlex.split(key))
    assert run.code in ([then["exit"]] if is_settled(then) else [0, 1])
    if then["keys"] and run.code == then["exit"]:
        assert set(then["keys"]) - record.keys_of(run.json) == set()


@pytest.fixture(scope="module")
def port():
    with record.serve() as own:
        yield own


@recorded("requests.json")
def test_the_workbench_answers_with_its_status_code_and_json_keys(release, key, then, port):
    now = record.answer_to(port, then["request"])
    assert (now["code"], now["status"]) == (then["code"], then["status"])
    assert set(then["keys"]) - set(now["keys"]) == set()


@recorded("operations.json")
def test_the_workbench_describes_its_routes_as_before(release, key, then, port):
    now = record.list_operations(port)[key]
    assert now["name"] == then["name"]
    assert set(then["codes"]) <= set(now["codes"])
    assert then["defaults"].items() <= now["defaults"].items()
    assert set(now["required"]) <= set(then["required"])


@pytest.mark.parametrize("release", RELEASES, ids=lambda release: release.name)
def test_files_may_hold_all_that_they_could(release, cli):
    then = json.loads((release / "schema.json").read_text("utf-8"))
    assert losses(then, cli("schema").json, is_input=True) == []


@pytest.mark.parametrize("release", RELEASES, ids=lambda release: release.name)
def test_the_example_programs_run(release, monkeypatch):
    monkeypatch.chdir(release)
    for program in Path("examples").glob("*.py"):
        runpy.run_path(str(program), run_name="__main__")


@recorded("files.json")
def test_a_file_opens_with_all_that_it_said(release, key, then):
    assert record.contents(release / key) == then


@recorded("saved.json")
def test_a_saved_result_keeps_its_numbers(release, key, then):
    result = tolopt.check(release / key)
    now = record.numbers(result)
    assert set(then["limits"]) <= set(now["limits"])
    for name, size in then["sizes"].items():
        if result.kind == "coating" and name.endswith(".runout"):  # as wide, but now ±T/2
            size = [0, (size[1] - size[2]) / 2, (size[2] - size[1]) / 2]
        # An eccentricity or a tilt is worked out from the grips, and was never in the file.
        is_derived = name.endswith(".e") or name in then.get("derived", ())
        if not (result.kind == "route" and is_derived):
            assert now["sizes"][name] == pytest.approx(size, abs=1e-9), name
    if is_settled(then):
        assert (result.status, now["cost"]) == ("pass", pytest.approx(then["cost"]))
        for name, limits in then["limits"].items():
            assert now["limits"][name] == pytest.approx(limits, abs=1e-9), name


@pytest.mark.parametrize(
    ("change", "loss"),
    [
        (lambda link: link["properties"].pop("cpk"), ".links.*.cpk is gone"),
        (lambda link: link.update(required=["cpk"]), ".links.* needs a new key"),
        (lambda link: link["properties"].update(cpk={"type": "array"}), "no longer be number"),
        (lambda link: link["properties"].update(placement={"enum": ["hole"]}), "takes shaft"),
    ],
)
def test_a_loss_would_be_noticed(change, loss):
    old, new = (tolopt.Problem.model_json_schema() for _ in range(2))
    change(new["$defs"]["Link"])
    assert any(loss in found for found in losses(old, new, is_input=True))
