"""The `tolopt` command."""

import json
import os
import sys
from pathlib import Path
from typing import Annotated

import typer

from tolopt import api
from tolopt.cli import options
from tolopt.cli.session import say, tolerate_any_encoding, working
from tolopt.errors import InputError, refusal
from tolopt.files.catalogues import read_catalogue
from tolopt.files.documents import read_document
from tolopt.files.models import model_named, models
from tolopt.files.writing import write_atomically
from tolopt.problem.problem import Problem, Settings
from tolopt.problem.result import Result
from tolopt.reports import saving, terminal
from tolopt.reports.catalogue import ESTIMATES, catalogue_rows, catalogue_table
from tolopt.reports.tables import Table
from tolopt.text import number, printable
from tolopt.version import __version__

EXIT_CODES = {"optimal": 0, "feasible": 0, "pass": 0, "infeasible": 1, "fail": 1, "timeout": 3}
BAD_INPUT, INTERNAL_FAULT = 2, 4

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)


def _show_version(asked: bool) -> None:
    if asked:
        print(f"tolopt {__version__}")
        raise typer.Exit


@app.callback()
def _tolopt(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """The cheapest sizes and tolerances that meet every requirement. Start with `tolopt new`.

    Exit codes: 0 done, 1 requirements not met, 2 bad input, 3 no answer in time.
    """


@app.command()
def solve(
    file: options.File,
    as_json: options.Json = False,
    outputs: options.Outputs = None,
    time_limit: options.TimeLimit = api.TIME_LIMIT,
    prove: options.Prove = False,
    catalogue: options.Catalogue = None,
    settings: options.Settings = None,
    simulate: options.Simulate = 0,
    seed: options.Seed = 0,
    encoding: options.Encoding = None,
    force: options.Force = False,
) -> None:
    """Find the cheapest sizes and tolerances, or say why there are none."""
    options.check_outputs(outputs or (), (file, catalogue), force, saving.FORMATS)
    changes = options.changes_from(settings)
    problem = api.load(file, catalogue=catalogue, changes=changes, encoding=encoding)
    with working("looking for a first answer") as work:

        def progress(cost: float | None, bound: float | None) -> None:
            if cost is not None:
                floor = "" if bound is None else f", none below {number(bound, 6)}"
                work.doing = f"best cost {number(cost, 6)}{floor}"

        result = api.solve(
            problem,
            time_limit=time_limit,
            prove=prove,
            simulate=simulate,
            seed=seed,
            stop=work.stop,
            progress=progress,
        )
    _deliver(result, as_json, outputs or [])


@app.command()
def check(
    file: options.File,
    as_json: options.Json = False,
    outputs: options.Outputs = None,
    catalogue: options.Catalogue = None,
    settings: options.Settings = None,
    simulate: options.Simulate = 0,
    seed: options.Seed = 0,
    encoding: options.Encoding = None,
    force: options.Force = False,
) -> None:
    """Judge the tolerances as they are written."""
    options.check_outputs(outputs or (), (file, catalogue), force, saving.FORMATS)
    changes = options.changes_from(settings)
    problem = api.load(file, catalogue=catalogue, changes=changes, encoding=encoding)
    with working("simulating" if simulate else "checking") as work:
        result = api.check(problem, simulate=simulate, seed=seed, stop=work.stop)
    _deliver(result, as_json, outputs or [])


def _deliver(result: Result, as_json: bool, outputs: list[Path]) -> None:
    """The answer is printed even if a file cannot be saved, and saved even if a pipe closes."""
    try:
        for path in outputs:
            if not result.links and saving.format_of(path) in saving.NEED_SIZES:
                say(printable(f"{path} was not written: there are no sizes to put in it."))
            else:
                api.save(result, path)
    finally:
        sys.stdout.write(saving.to_json(result) if as_json else terminal.render(result))
    if as_json and result.warnings:
        say(terminal.remarks(result.warnings, []))
    raise typer.Exit(EXIT_CODES[result.status])


@app.command()
def new(
    model: Annotated[str | None, typer.Argument(metavar="[MODEL]")] = None,
    out: Annotated[Path | None, typer.Argument(metavar="[OUT]")] = None,
    force: Annotated[bool, typer.Option("--force", help="Write over an existing file.")] = False,
) -> None:
    """List the models, or copy one as a starting point."""
    if model is None:
        rows = [(name, str(read_document(path).data["title"])) for name, path in models().items()]
        print(terminal.render_table(Table("Models", ("Model", "Title"), rows)))
        print("\nCopy one with: tolopt new MODEL [OUT]")
        return
    source = model_named(model)
    target = (out or Path()) / source.name if out is None or out.is_dir() else out
    if target.suffix.lower() == ".json":
        raise refusal(
            "the models are YAML, with comments. End the name in .yaml.", file=str(target)
        )
    if target.exists() and not force:
        raise refusal("this file exists. Choose another name, or add --force.", file=str(target))
    write_atomically(target, source.read_bytes())
    say(printable(f"Wrote {target}. Edit it, then run: tolopt solve {target}"))


@app.command()
def processes(
    size: Annotated[
        float | None, typer.Option(help="Also show widths and costs at this size.")
    ] = None,
    surface: Annotated[str | None, typer.Option(help="outer, hole, face or blank.")] = None,
    catalogue: options.Catalogue = None,
    as_json: options.Json = False,
) -> None:
    """Show the process catalogue."""
    settings = Settings()
    if catalogue is not None:
        shop = read_catalogue(read_document(catalogue))
        settings = Settings(unit=shop.unit, processes=shop.processes)
    rows = catalogue_rows(settings, size, surface)
    if as_json:
        print(json.dumps({"processes": rows, "notes": [ESTIMATES]}, indent=2))
    else:
        print(
            terminal.render_table(catalogue_table(rows)),
            terminal.remarks([], [ESTIMATES]),
            sep="\n\n",
        )


@app.command()
def schema() -> None:
    """Print the JSON Schema of the files, for editors and other tools."""
    print(json.dumps(Problem.model_json_schema(), indent=2))


@app.command()
def export(
    file: options.File,
    out: Annotated[Path, typer.Argument(metavar="OUT", help=".nl, or .lp or .mps if linear.")],
    catalogue: options.Catalogue = None,
    settings: options.Settings = None,
    encoding: options.Encoding = None,
) -> None:
    """Write the optimisation model for another solver."""
    from tolopt.reports import export as exporting

    options.check_outputs([out], (file, catalogue), False, exporting.FORMATS)
    changes = options.changes_from(settings)
    problem = api.load(file, catalogue=catalogue, changes=changes, encoding=encoding)
    exporting.export(api.pyomo_model(problem), out)
    say(printable(f"Wrote {out}."))


def main() -> None:
    tolerate_any_encoding()
    try:
        app(prog_name="tolopt")
    except InputError as error:
        say(str(error))
        sys.exit(BAD_INPUT)
    except Exception as error:
        if os.environ.get("TOLOPT_TRACEBACK"):
            raise
        say(printable(f"tolopt failed ({type(error).__name__}: {error}) and gives no answer."))
        say("This is a fault in tolopt. Set TOLOPT_TRACEBACK=1 to get the details for a report.")
        sys.exit(INTERNAL_FAULT)
