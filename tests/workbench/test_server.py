"""The JSON routes, the guard, and saving, over loopback."""

import base64
import json
import socket
from pathlib import Path

import jsonschema
import pytest

import tolopt
from tests.support.running import running
from tolopt.readers.documents import read_document
from tolopt.readers.models import find_model_file
from tolopt.util import limits

GAP = read_document(find_model_file("case_depth_runout")).data
# A billion parts take minutes to draw, on any machine.
ENDLESS = f"/api/check?simulate={limits.SAMPLES}"
WRITTEN = {"links": {"A": {"dim": "20 ±0.1"}}, "chains": {"c": {"equation": "A", "min": 19}}}


@pytest.mark.parametrize(
    ("command", "model"),
    [("solve", "case_depth_runout"), ("solve", "coated_shaft"), ("check", "machine_norms")],
)
def test_a_route_returns_what_the_command_prints(workbench, cli, command, model):
    data = read_document(path := find_model_file(model)).data
    status, body = workbench.ask(f"/api/{command}", data)
    assert (status, body.decode()) == (200, cli(command, path, "--json").out)


def test_an_infeasible_problem_is_a_result(workbench):
    status, found = workbench.json(
        "/api/solve", WRITTEN | {"chains": {"c": {"equation": "A", "min": 21}}}
    )
    assert (status, found["status"]) == (200, "infeasible")


@pytest.mark.parametrize(
    ("route", "body", "words"),
    [
        ("/api/solve", {"links": {"A": {"nominl": 1}}}, "Did you mean 'nominal'"),
        ("/api/solve", b'{"links": ', "not valid JSON"),
        ("/api/solve", b'{"links": {"A": {"dim": "1"}, "A": {"dim": "2"}}}', "given twice"),
        ("/api/check", b"", "JSON object"),
        ("/api/solve", "examples/gap.yaml", "JSON object"),
        ("/api/solve", {"base": "examples/gap.yaml", "sweep": {"title": ["a"]}}, "study"),
        ("/api/solve", WRITTEN | {"catalogue": "examples/gap.yaml"}, "unknown key"),
        ("/api/solve", b'{"a":' * 5000 + b"1" + b"}" * 5000, "nests deeper"),
        ("/api/solve", b'{"title": "\\ud800"}', ""),
        ("/api/solve?gap=7", WRITTEN, "share"),
        ("/api/check?prove=true", WRITTEN, "not permitted"),
        ("/page/answer", {"txt": ""}, "missing"),
    ],
    ids=lambda value: str(value)[:24],
)
def test_bad_input_gets_its_faults(workbench, route, body, words):
    status, found = workbench.json(route, body)
    assert status == 422
    assert words in found["faults"][0]["message"]


def test_the_limit_on_a_file_holds_for_a_request(workbench):
    status, found = workbench.json("/api/solve", b"{" + b" " * limits.FILE_BYTES + b"}")
    assert (status, "larger than 20 MB" in found["faults"][0]["message"]) == (422, True)


def test_openapi_describes_the_input_and_the_result(workbench):
    described = workbench.json("/openapi.json")[1]
    assert list(described["paths"]) == ["/api/solve", "/api/check"]
    solve = described["paths"]["/api/solve"]["post"]

    def schema(part):
        return part["content"]["application/json"]["schema"] | {
            "components": described["components"]
        }

    jsonschema.validate(GAP, schema(solve["requestBody"]))
    jsonschema.validate(workbench.json("/api/solve", GAP)[1], schema(solve["responses"]["200"]))
    jsonschema.validate(workbench.json("/api/solve", {})[1], schema(solve["responses"]["422"]))
    with pytest.raises(jsonschema.ValidationError):
        jsonschema.validate(GAP | {"lnks": 1}, schema(solve["requestBody"]))


@pytest.mark.parametrize(
    "headers",
    [
        {"Host": "shop.example"},
        {"Host": "localhost.shop.example:80"},
        {"Origin": "https://shop.example"},
        {"Origin": "http://127.0.0.1:1"},
        {"Origin": "null"},
    ],
)
@pytest.mark.parametrize(("route", "body"), [("/", None), ("/api/solve", GAP), ("/page/start", {})])
def test_a_foreign_host_or_origin_is_refused(workbench, route, body, headers):
    assert workbench.ask(route, body, **headers)[0] == 403


def test_its_own_origin_is_served_by_either_name(workbench):
    host = f"localhost:{workbench.port}"
    assert workbench.ask("/api/check", WRITTEN, Host=host, Origin=f"http://{host}")[0] == 200


def test_it_listens_on_loopback_only(cli):
    from tolopt.workbench.server import _listen

    with _listen(0) as listener:
        address, port = listener.getsockname()
        assert (address, listener.family) == ("127.0.0.1", socket.AF_INET)
        taken = cli("serve", "--no-browser", "--port", port)
    assert (taken.code, f"cannot listen on port {port}" in taken.err) == (2, True)


def test_a_missing_file_is_named_before_anything_starts(cli):
    run = cli("serve", "examples/gab.yaml")
    assert (run.code, "Did you mean 'gap.yaml'" in run.err) == (2, True)


def test_no_request_names_a_file(workbench, tmp_path):
    (secret := tmp_path / "secret.csv").write_text("Name,Dim,Direction\nhidden,1 ±0.1,+\n")
    assert b"hidden" not in workbench.ask("/page/open", {"name": str(secret), "data": ""})[1]
    assert workbench.ask("/static/../app.py")[0] == 404
    saving = {"text": "x", "name": str(secret), "key": "", "version": None}
    assert workbench.ask("/page/save", saving)[0] == 422
    assert "hidden" in secret.read_text()


def test_saving_keeps_line_ends_and_asks_after_a_change_on_disk(tmp_path):
    (path := tmp_path / "own.yaml").write_bytes(b"\xef\xbb\xbf# mine\r\nlinks: {}\r\n")
    with running(path) as own:
        file = own.json("/page/start", {})[1]["file"]
        first = file | {"text": file["text"] + "title: Ø\n", "name": "../other.yaml"}
        assert own.ask("/page/save", first)[0] == 200
        assert path.read_bytes() == "\ufeff# mine\r\nlinks: {}\r\ntitle: Ø\r\n".encode()
        assert own.ask("/page/save", file)[0] == 409
        assert "title" in path.read_text("utf-8")
        assert own.ask("/page/save", file | {"version": None})[0] == 200
    assert [(own.name, "title" in own.read_text("utf-8")) for own in tmp_path.iterdir()] == [
        ("own.yaml", False)
    ]


def test_a_write_protected_file_is_not_saved(tmp_path):
    (path := tmp_path / "own.yaml").write_text("links: {}\n")
    path.chmod(0o444)
    with running(path) as own:
        file = own.json("/page/start", {})[1]["file"]
        status, found = own.json("/page/save", file | {"text": "title: new\n", "version": None})
    assert (status, path.read_text()) == (422, "links: {}\n")
    assert "write-protected" in found["faults"][0]["message"]


def test_solves_are_capped_and_stop_when_their_callers_go():
    question = {"text": find_model_file("case_depth_runout").read_text("utf-8")}
    with running() as own:
        callers = [own.send(ENDLESS, WRITTEN) for _ in range(limits.SOLVES_AT_ONCE - 1)]
        assert own.json("/api/solve", GAP)[1]["status"] == "optimal"
        callers.append(own.send(ENDLESS, WRITTEN))
        assert own.ask("/")[0] == 200
        events = map(json.loads, own.send("/page/answer", question).getresponse())
        assert next(events)["grids"]  # the page is drawn although no solver is free
        assert "Waiting" in next(events)["text"]
        callers[0].close()
        assert [event["type"] for event in events][-2:] == ["answer", "done"]


def test_a_judged_encoding_is_told(workbench):
    data = base64.b64encode("title: Корпус редуктора".encode("cp1251")).decode()
    found = workbench.json("/page/open", {"name": "a.yaml", "data": data})[1]
    assert (found["text"], "cp1251" in found["note"]) == ("title: Корпус редуктора", True)


def test_a_shops_catalogue_is_used(tmp_path):
    (shop := tmp_path / "shop.yaml").write_text("processes: {lap: {cost: {b: 3}, loosest: 0.5}}")
    with running("--catalogue", shop) as own:
        found = own.json("/api/solve", {"links": {"A": {"nominal": 5, "process": "lap"}}})[1]
    assert found["cost"] == 6


@pytest.mark.parametrize("ending", ["csv", "xlsx"])
def test_a_dropped_table_gives_the_answer_of_the_command(workbench, tmp_path, ending):
    path = tmp_path / "stack.xlsx" if ending == "xlsx" else Path("examples/end_play.csv")
    expected = tolopt.check("examples/end_play.csv")
    if ending == "xlsx":
        tolopt.save(expected, path)
    upload = {"name": path.name, "data": base64.b64encode(path.read_bytes()).decode()}
    (saved := tmp_path / "read.yaml").write_text(
        workbench.json("/page/open", upload)[1]["text"], "utf-8"
    )
    assert (tolopt.check(saved).links, tolopt.check(saved).chains) == (
        expected.links,
        expected.chains,
    )
