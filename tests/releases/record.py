"""Records what a release offers and saves, as a new folder beside this script.

    PYTHONPATH=UNPACKED_RELEASE python tests/releases/record.py NAME

test_releases.py holds every later version to each such folder. Never record one a second time.
"""

import contextlib
import http.client
import inspect
import json
import os
import re
import shlex
import shutil
import subprocess
import sys
import threading
from pathlib import Path

import typer
from pydantic import BaseModel

import tolopt
from tolopt.cli.app import app

JOURNAL = "--diameter 40 --yield-stress 360 --roller-diameter 30 --roller-width 10"
COMMANDS = [
    "--version",
    "new",
    "solve examples/gap.yaml --json --simulate 1000 --seed 1 --prove",
    "solve examples/gap.yaml --json --max 0.15",
    "solve examples/gap.yaml --json --time-limit 0",
    "solve examples/gap.yaml --json --risk 1% --set links.housing.nominal=51",
    "solve examples/gap.yaml --set links.housing.nominal=wide",
    "solve missing.yaml",
    "solve examples/end_play.csv --json",
    "check examples/end_play.csv --json",
    "check examples/end_play.csv --json --max 0.5",
    "study examples/machine_risk.study.yaml --json --workers 1",
    "processes --json --size 25 --surface outer",
    f"restore --json {JOURNAL} --gain 0.03 --max-force 100000 --interference 0.02",
    f"restore --json {JOURNAL} --gain 0.03 --max-force 1",
    "solve examples/gap.yaml --json --gap 0.5%",
    "solve examples/gap.yaml --gap 150%",
    "solve examples/spacers.yaml --json --doubt 30%",
    "solve examples/spacers.yaml --json --catalogue saved/shop.catalogue.yaml",
    "solve models/gearbox_end_play.yaml --json --simulate 1000",
    "check examples/warm_gearbox.csv --json --simulate 1000",
    "check examples/end_play.csv --json --column Cost=ignore",
    "check examples/end_play.csv --json --cells A3:F5",
    "check examples/gap.yaml --direction add",
    "plan models/shaft_drawing.yaml --json --workers 1",
    "plan models/shaft_drawing.yaml --json --workers 1 --time-limit 0",
    "plan examples/gap.yaml",
    "calibrate examples/shop_records.csv --json",
    "calibrate examples/shop_records.csv --json --cpk 1.67 --unit um",
    "calibrate examples/end_play.csv",
    "processes --cutting",
    "processes --json --catalogue saved/shop.catalogue.yaml",
]
DRAWING, RECORDS = Path("models/shaft_drawing.yaml"), Path("examples/shop_records.csv")
TABLES = [Path("examples/end_play.csv"), Path("examples/warm_gearbox.csv")]
WRITTEN = {"links": {"A": {"dim": "20 ±0.1"}}, "chains": {"c": {"equation": "A", "min": 19}}}
OPEN = {
    "links": {"A": {"nominal": 20, "process": ["finish-turning", "finish-grinding"]}},
    "chains": {"c": {"equation": "A", "tolerance": 0.05}},
}
IMPOSSIBLE = WRITTEN | {"chains": {"c": {"equation": "A", "min": 21}}}
# The routes under /page belong to the workbench's own page, and are promised to nobody.
REQUESTS = {
    "solve": {"route": "/api/solve", "body": OPEN},
    "solve with every option": {
        "route": "/api/solve?simulate=1000&seed=1&time_limit=30&gap=0.005&prove=true&doubt=0.3",
        "body": OPEN,
    },
    "solve what cannot be made": {"route": "/api/solve", "body": IMPOSSIBLE},
    "check": {"route": "/api/check?simulate=1000&seed=1", "body": WRITTEN},
    "check what fails": {"route": "/api/check", "body": IMPOSSIBLE},
    "a bad problem": {"route": "/api/solve", "body": {"links": {"A": {"nominal": "wide"}}}},
    "a bad option": {"route": "/api/solve?time_limit=-1", "body": OPEN},
    "a foreign host": {"route": "/api/check", "body": WRITTEN, "headers": {"Host": "a.invalid"}},
    "a foreign origin": {
        "route": "/api/check",
        "body": WRITTEN,
        "headers": {"Origin": "http://a.invalid"},
    },
}
# A route works these links out from its grips. They are never in its file.
DERIVED = re.compile(r".+\.(e|tilt|copied e|copied tilt|offset on .+)( at worst)?")
# Their keys are names from the problem, not part of the format.
BY_NAME = {"links", "chains", "terms", "shares", "setup_costs", "changes", "point", "sweep"}
BY_NAME |= {"states", "choices", "tolerances", "processes"}
# This holds a whole route file, whose keys depend on the route that was chosen.
WHOLE_FILE = ".planning.route"
RESULTS = ("Result", "StudyResult")


def public_names():
    names = {}
    for name in tolopt.__all__:
        value, names[name] = getattr(tolopt, name), {}
        if isinstance(value, type) and issubclass(value, BaseModel):
            names[name]["attributes"] = list(value.model_fields)
            names[name]["schema"] = without_prose(value.model_json_schema())
        elif callable(value):
            names[name]["parameters"] = [
                {"name": p.name, "kind": p.kind.name}
                | ({} if p.default is p.empty else {"default": repr(p.default)})
                for p in inspect.signature(value).parameters.values()
            ]
    return names


def without_prose(schema):
    if isinstance(schema, dict):
        return {
            key: without_prose(value)
            for key, value in schema.items()
            if not (key in ("title", "description") and isinstance(value, str))
        }
    return list(map(without_prose, schema)) if isinstance(schema, list) else schema


def commands():
    """Each command's flags by their spelling, and its arguments by their place."""
    group, found = typer.main.get_command(app), {}
    for name, command in {"": group, **group.commands}.items():
        found[name] = {}
        arguments = [p for p in command.params if p.param_type_name == "argument"]
        for p in command.params:
            for key in [f"argument {arguments.index(p) + 1}"] if p in arguments else p.opts:
                found[name][key] = {
                    "required": p.required,
                    "takes_value": not getattr(p, "is_flag", False),
                    "repeatable": p.multiple,
                    "default": p.default if isinstance(p.default, str | int | float) else None,
                }
    return found


def is_keyed_by_name(path):
    """Tell whether the keys below this path are the user's names. Those of a sheet never are."""
    return path.rpartition(".")[2] in BY_NAME and path != ".sheets.choices"


def keys_of(value, path=""):
    """The path of every key in a JSON output."""
    if isinstance(value, list):
        return {key for item in value for key in keys_of(item, f"{path}[]")}
    if path == WHOLE_FILE:
        return set()
    keys = set()
    for key, item in value.items() if isinstance(value, dict) else ():
        inner = f"{path}.{'*' if is_keyed_by_name(path) else key}"
        keys |= {inner} | keys_of(item, inner)
    return keys


def contents(path):
    """Give what a file says once it is read. Of a study, that is the names of its cases."""
    if path.name == RECORDS.name:
        fits = {name: own.cost for name, own in tolopt.calibrate(path).processes.items()}
        return {
            name: [[job.size, job.tolerance, job.cost] for job in fit.jobs] if fit else []
            for name, fit in fits.items()
        }
    if path.name.endswith(".catalogue.yaml"):
        problem = tolopt.load(WRITTEN, catalogue=path)
        return problem.model_dump(mode="json", by_alias=True, exclude_unset=True)
    if path.name.endswith(".study.yaml"):
        (stop := threading.Event()).set()
        return {"cases": [case.name for case in tolopt.study(path, stop=stop).cases]}
    return tolopt.load(path).model_dump(mode="json", by_alias=True, exclude_unset=True)


def numbers(result):
    return {
        "sizes": {name: [x.nominal, x.upper, x.lower] for name, x in result.links.items()},
        "limits": {name: [x.min, x.max, x.spread] for name, x in result.chains.items()},
        "cost": result.cost,
    }


def run(command):
    arguments = [sys.executable, "-m", "tolopt", *shlex.split(command)]
    return subprocess.run(arguments, capture_output=True, encoding="utf-8", check=False)


def describe(result):
    """Note what a result rests on, which decides whether a later release may correct it."""
    return {
        "kind": result["kind"],
        "nonlinear": any(chain["true"] for chain in result["chains"].values()),
        "shims": any(link.get("picks") for link in result["links"].values()),
    }


def outcome(command):
    """Run a command, and give its exit code and the keys of the JSON that it prints."""
    done = run(command)
    printed = json.loads(done.stdout) if "--json" in command else {}
    found = {"exit": done.returncode, "keys": sorted(keys_of(printed))}
    # A run that is out of time has no verdict to correct, so its exit code always stands.
    has_verdict = "chains" in printed and printed["status"] != "timeout"
    return found | (describe(printed) if has_verdict else {})


@contextlib.contextmanager
def serve():
    """Start a workbench on a free port of this computer, and give that port."""
    command = [sys.executable, "-m", "tolopt", "serve", "--no-browser", "--port", "0"]
    with subprocess.Popen(command, stderr=subprocess.PIPE, encoding="utf-8") as process:
        try:
            yield int(re.search(r"127\.0\.0\.1:(\d+)", process.stderr.readline())[1])
        finally:
            process.kill()


def ask(port, route, body=None, headers=None):
    """Send the workbench one request, and give the status code and the JSON of its answer."""
    connection = http.client.HTTPConnection("127.0.0.1", port, timeout=90)
    with contextlib.closing(connection):
        method, data = ("GET", None) if body is None else ("POST", json.dumps(body).encode())
        connection.request(method, route, data, headers or {})
        response = connection.getresponse()
        return response.status, json.loads(response.read())


def answer_to(port, request):
    """Give the status code and the keys with which the workbench answers a request."""
    code, answer = ask(port, **request)
    return {"code": code, "status": answer.get("status"), "keys": sorted(keys_of(answer))}


def list_operations(port):
    """List what the workbench's OpenAPI description offers, from which clients are generated."""
    return {
        f"{method} {route}": {
            "name": operation["operationId"],
            "codes": sorted(operation["responses"]),
            "defaults": {p["name"]: p["schema"].get("default") for p in operation["parameters"]},
            "required": [p["name"] for p in operation["parameters"] if p["required"]],
        }
        for route, methods in ask(port, "/openapi.json")[1]["paths"].items()
        for method, operation in methods.items()
    }


def write(name, entries):
    """One entry to a line, which keeps the files small and a search in them readable."""
    lines = (f"{json.dumps(key)}: {json.dumps(value)}" for key, value in entries.items())
    Path(name).write_text("{\n" + ",\n".join(lines) + "\n}\n", "utf-8")


def copy_tables(release):
    """Copy the release's sample tables, except those that it refuses or asks a question about."""
    Path("tables").mkdir()
    for path in sorted((release / "tests/readers/tables").iterdir()):
        with contextlib.suppress(tolopt.InputError):
            tolopt.load(path)
            shutil.copyfile(path, Path("tables", path.name))


def save_results(sources):
    """Save the answer to each problem in both formats that can be opened again."""
    saved = {}
    for source in sources:
        result = tolopt.plan(source) if source == DRAWING else tolopt.solve(source)
        about = describe(result.model_dump(mode="json"))
        if result.kind == "route":
            about["derived"] = list(filter(DERIVED.fullmatch, result.links))
        for ending in ("yaml", "xlsx"):
            tolopt.save(result, path := f"saved/{source.stem}.{ending}")
            saved[path] = numbers(result) | about
    return saved


def record(release):
    """Fill the current folder with what the release that is unpacked in `release` does."""
    for folder in ("models", "examples"):
        shutil.copytree(release / folder, folder, ignore=shutil.ignore_patterns("__pycache__"))
    copy_tables(release)
    Path("saved").mkdir()
    sources = [*sorted(Path().glob("models/*")), *TABLES]
    saved = save_results(sources)
    run(f"calibrate {RECORDS.as_posix()} -o saved/shop.catalogue.yaml").check_returncode()
    solves = [f"solve {source.as_posix()} --json" for source in sources if source != DRAWING]
    runs = {command: outcome(command) for command in (*COMMANDS, *solves)}
    files = sorted(path for path in Path().glob("*/*") if path.suffix != ".py")
    with serve() as port:
        answers = {
            name: {"request": request} | answer_to(port, request)
            for name, request in REQUESTS.items()
        }
        write("requests.json", answers)
        write("operations.json", list_operations(port))
    write("files.json", {path.as_posix(): contents(path) for path in files})
    write("saved.json", saved)
    write("runs.json", runs)
    write("names.json", public_names())
    write("commands.json", commands())
    write("schema.json", without_prose(json.loads(run("schema").stdout)))


if __name__ == "__main__":
    (target := Path(__file__).parent / sys.argv[1]).mkdir()
    unpacked = Path(tolopt.__file__).resolve().parent.parent
    sys.stdout.write(f"Recording the tolopt in {unpacked}\n")
    # The commands run in the new folder, and must find the same tolopt from there.
    os.environ["PYTHONPATH"] = str(unpacked)
    with contextlib.chdir(target):
        record(unpacked)
