"""The `tolopt` command and its subcommands.

The docstring of each subcommand is its `--help` text. A module that only one subcommand needs is
imported inside it, so that the others start quickly.
"""

import json
import logging
import os
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

import typer
from pydantic import TypeAdapter

from tolopt import api
from tolopt.cli import options
from tolopt.cli.inputs import Input, add_input_options
from tolopt.cli.session import say, tolerate_any_encoding, track_work
from tolopt.cli.verbosity import add_verbose_option
from tolopt.kinds.fit.rolling import ROLLING_COLUMNS, build_rolling_rows
from tolopt.kinds.registry import AnyProblem
from tolopt.kinds.result import Result
from tolopt.readers.catalogues import read_catalogue
from tolopt.readers.documents import read_document
from tolopt.readers.models import find_model_file, list_model_files
from tolopt.readers.writing import to_yaml, write_atomically
from tolopt.reports import saving, terminal
from tolopt.reports.catalogue import (
    ASSUMED,
    ESTIMATES,
    list_process_rows,
    tabulate_cutting_data,
    tabulate_processes,
)
from tolopt.reports.result_tables import tabulate_sheet
from tolopt.reports.tables import Table
from tolopt.schema.base import to_plain_data
from tolopt.schema.problem import Catalogue, Settings
from tolopt.schema.result import Sheet
from tolopt.util.errors import InputError, make_refusal
from tolopt.util.text import escape_unprintable, format_number
from tolopt.version import __version__

logger = logging.getLogger(__name__)

EXIT_CODES = {"optimal": 0, "feasible": 0, "pass": 0, "infeasible": 1, "fail": 1, "timeout": 3}
BAD_INPUT, INTERNAL_FAULT = 2, 4
_DIALECT = "https://json-schema.org/draft/2020-12/schema"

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
    """Find the cheapest sizes and tolerances that meet every requirement. Start with `tolopt new`.

    Exit codes: 0 done, 1 requirements not met, 2 bad input, 3 no answer in time.
    """


@app.command()
@add_verbose_option
@add_input_options
def solve(
    source: Input,
    as_json: options.Json = False,
    outputs: options.Outputs = None,
    time_limit: options.TimeLimit = api.TIME_LIMIT,
    prove: options.Prove = False,
    gap: options.Gap = "0%",
    doubt: options.Doubt = "0%",
    simulate: options.Simulate = 0,
    seed: options.Seed = 0,
    force: options.Force = False,
) -> None:
    """Find the cheapest sizes and tolerances, or say why there are none."""
    options.check_outputs(outputs or (), source.files, force=force, formats=saving.FORMATS)
    problem = source.load()
    with track_work("looking for a first answer") as work:

        def progress(cost: float | None, bound: float | None) -> None:
            if cost is not None:
                bound_text = "" if bound is None else f", none below {format_number(bound, 6)}"
                work.activity = f"best cost {format_number(cost, 6)}{bound_text}"

        result = api.solve(
            problem,
            time_limit=time_limit,
            prove=prove,
            gap=options.parse_share(gap, "--gap"),
            doubt=options.parse_share(doubt, "--doubt"),
            simulate=simulate,
            seed=seed,
            stop=work.stop,
            progress=progress,
        )
    _save_and_print(result, as_json, outputs or [])


@app.command()
@add_verbose_option
@add_input_options
def check(
    source: Input,
    as_json: options.Json = False,
    outputs: options.Outputs = None,
    simulate: options.Simulate = 0,
    seed: options.Seed = 0,
    force: options.Force = False,
) -> None:
    """Check the written tolerances against every requirement."""
    options.check_outputs(outputs or (), source.files, force=force, formats=saving.FORMATS)
    problem = source.load()
    with track_work("simulating" if simulate else "checking") as work:
        result = api.check(problem, simulate=simulate, seed=seed, stop=work.stop)
    _save_and_print(result, as_json, outputs or [])


@app.command()
@add_verbose_option
def plan(
    file: Annotated[Path, typer.Argument(metavar="DRAWING", help="The part.", readable=False)],
    as_json: options.Json = False,
    outputs: options.Outputs = None,
    time_limit: options.TimeLimit = api.TIME_LIMIT,
    catalogue: options.Catalogue = None,
    settings: options.Settings = None,
    encoding: options.Encoding = None,
    workers: options.Workers = None,
    scheduler: options.Scheduler = None,
    force: options.Force = False,
) -> None:
    """Propose a process route for a turned part from its drawing.

    Add -o ROUTE.yaml to save the route, so that you can edit and solve it.
    """
    from tolopt.cli.clusters import connect_to_cluster
    from tolopt.route_search import api as planning

    source = Input(file, catalogue=catalogue, settings=settings, encoding=encoding)
    options.check_outputs(outputs or (), source.files, force=force, formats=saving.FORMATS)
    drawing = source.load()
    with connect_to_cluster(scheduler) as executor, track_work("reading the drawing") as work:

        def progress(tried: int, cost: float | None) -> None:
            best = f", best cost {format_number(cost, 6)}" if cost else ""
            work.activity = f"{tried} routes tried{best}"

        result = planning.plan(
            drawing,
            time_limit=time_limit,
            executor=executor,
            workers=workers,
            stop=work.stop,
            progress=progress,
        )
    _save_and_print(result, as_json, outputs or [])


@app.command()
@add_verbose_option
def study(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="The study file.", readable=False)],
    as_json: options.Json = False,
    outputs: options.Outputs = None,
    time_limit: options.TimeLimit = api.TIME_LIMIT,
    catalogue: options.Catalogue = None,
    workers: options.Workers = None,
    scheduler: options.Scheduler = None,
    force: options.Force = False,
) -> None:
    """Compare variants, sweeps and open decisions.

    The time limit applies to each case, not to the whole study.
    """
    from tolopt.cli.clusters import connect_to_cluster
    from tolopt.studies import api as studies

    logger.info("Running the study in %r", str(file))
    options.check_outputs(
        outputs or (),
        (*studies.list_study_files(file), catalogue),
        force=force,
        formats=saving.STUDY_FORMATS,
    )
    with connect_to_cluster(scheduler) as executor, track_work("starting") as work:

        def progress(done: int, total: int) -> None:
            work.activity = f"{done} of {total} cases done"

        result = studies.study(
            file,
            executor=executor,
            workers=workers,
            catalogue=catalogue,
            time_limit=time_limit,
            stop=work.stop,
            progress=progress,
        )
    try:
        for path in outputs or ():
            api.save(result, path)
    finally:
        sys.stdout.write(saving.render_json(result) if as_json else terminal.render_study(result))
    if result.best:
        raise typer.Exit(0)
    has_unanswered_case = any(case.status in ("timeout", "not run") for case in result.cases)
    raise typer.Exit(EXIT_CODES["timeout" if has_unanswered_case else "infeasible"])


def _save_and_print(result: Result, as_json: bool, outputs: list[Path]) -> None:
    """Save the result to each output, print it, and exit with the code for its status.

    The result is printed even if a file cannot be saved. It is saved first, in case a pipe closes.
    """
    try:
        for path in outputs:
            if not result.links and saving.detect_format(path) in saving.NEED_SIZES:
                say(escape_unprintable(f"{path} was not written: there are no sizes to put in it."))
            else:
                api.save(result, path)
    finally:
        sys.stdout.write(saving.render_json(result) if as_json else terminal.render_result(result))
    if as_json and result.warnings:
        say(terminal.render_remarks(result.warnings, []))
    raise typer.Exit(EXIT_CODES[result.status])


@app.command()
@add_verbose_option
def serve(
    file: Annotated[
        Path | None, typer.Argument(metavar="[FILE]", help="A problem or a table.", readable=False)
    ] = None,
    port: Annotated[
        int | None, typer.Option(metavar="N", min=0, max=65535, help="By default, a free one.")
    ] = None,
    no_browser: Annotated[
        bool, typer.Option("--no-browser", help="Only print the address.")
    ] = False,
    catalogue: options.Catalogue = None,
) -> None:
    """Open the workbench in your browser."""
    try:
        from tolopt.workbench import server

        server.serve(file, catalogue=catalogue, port=port, say=say, browser=not no_browser)
    except ModuleNotFoundError as error:
        if error.name not in ("fastapi", "nicegui", "starlette", "uvicorn"):
            raise
        raise make_refusal(
            'the workbench is an extra. Install it as you did tolopt: pip install ".[workbench]"'
        ) from None


@app.command()
def new(
    model: Annotated[str | None, typer.Argument(metavar="[MODEL]")] = None,
    out: Annotated[Path | None, typer.Argument(metavar="[OUT]")] = None,
    force: Annotated[bool, typer.Option("--force", help="Write over an existing file.")] = False,
) -> None:
    """List the example models, or copy one as a starting point."""
    if model is None:
        rows = [
            (name, str(read_document(path).data["title"]))
            for name, path in list_model_files().items()
        ]
        print(terminal.render_table(Table("Models", ("Model", "Title"), rows)))
        print("\nCopy one with: tolopt new MODEL [OUT]")
        return
    source = find_model_file(model)
    target = out or Path()
    if out is None or out.is_dir():
        target /= source.name
    if target.suffix.lower() == ".json":
        raise make_refusal(
            "the models are YAML, with comments. End the name in .yaml.", file=str(target)
        )
    if target.exists() and not force:
        raise make_refusal(
            "this file exists. Choose another name, or add --force.", file=str(target)
        )
    write_atomically(target, source.read_bytes())
    say(escape_unprintable(f"Wrote {target}. Edit it, then run: tolopt solve {target}"))


@app.command()
def processes(
    size: Annotated[
        float | None, typer.Option(help="Also show widths and costs at this size.")
    ] = None,
    surface: Annotated[str | None, typer.Option(help="outer, hole, face or blank.")] = None,
    cutting: Annotated[bool, typer.Option("--cutting", help="Show the cutting data.")] = False,
    catalogue: options.Catalogue = None,
    as_json: options.Json = False,
) -> None:
    """Show the process catalogue."""
    settings, shop = Settings(), Catalogue()
    if catalogue is not None:
        shop = read_catalogue(read_document(catalogue))
        settings = Settings(unit=shop.unit, processes=shop.processes)
    rows = list_process_rows(settings, size, surface)
    if as_json:
        print(json.dumps({"processes": rows, "notes": [ESTIMATES]}, indent=2))
    else:
        tables = (
            tabulate_cutting_data(rows, shop.materials) if cutting else [tabulate_processes(rows)]
        )
        notes = terminal.render_remarks([], [ASSUMED if cutting else ESTIMATES])
        print(*map(terminal.render_table, tables), notes, sep="\n\n")


@app.command()
@add_verbose_option
def calibrate(
    records: Annotated[
        Path, typer.Argument(metavar="RECORDS", help="A CSV file or workbook.", readable=False)
    ],
    as_json: options.Json = False,
    outputs: options.Outputs = None,
    cpk: Annotated[
        float, typer.Option(metavar="X", help="The capability asked of measured parts.")
    ] = 1.33,
    unit: Annotated[
        str | None, typer.Option(metavar="NAME", help="The catalogue's: mm, um or in.")
    ] = None,
    sheet: options.Sheet = None,
    encoding: options.Encoding = None,
    force: options.Force = False,
) -> None:
    """Make a catalogue (-o shop.yaml) from past jobs and measured parts.

    The table has the columns Process, Size, T and Cost, or Process, Size and Measured.
    """
    from tolopt.calibration import calibrating
    from tolopt.reports import calibration, html

    writers: dict[str, Callable[[Any], str]] = {
        **dict.fromkeys((".yaml", ".yml"), calibration.render_catalogue_file),
        ".html": html.render_calibration_page,
        ".json": saving.render_json,
    }
    options.check_outputs(outputs or (), [records], force=force, formats=tuple(writers))
    logger.info("Calibrating from %r", str(records))
    result = calibrating.calibrate(records, cpk=cpk, unit=unit, encoding=encoding, sheet=sheet)
    try:
        for path in outputs or ():
            write_atomically(path, writers[path.suffix.lower()](result))
    finally:
        sys.stdout.write(
            saving.render_json(result) if as_json else calibration.render_calibration(result)
        )
    if as_json and result.warnings:
        say(terminal.render_remarks(result.warnings, []))
    raise typer.Exit(1 if result.status == "unusable" else 0)


@app.command()
def schema() -> None:
    """Print the JSON Schema of the files, for editors and other tools."""
    from tolopt.studies.inputs import Study

    file_types: Any = AnyProblem | Study | Catalogue
    print(
        json.dumps(
            {
                "$schema": _DIALECT,
                "title": "tolopt file",
                "type": "object",
                **TypeAdapter(file_types).json_schema(),
            },
            indent=2,
        )
    )


@app.command()
@add_input_options
def export(
    source: Input,
    out: Annotated[
        Path,
        typer.Argument(metavar="OUT", help=".nl; .lp or .mps if linear; .yaml for the chains."),
    ],
) -> None:
    """Write the optimisation model for another solver, or the chains that a problem implies."""
    from tolopt.reports import export as exporting

    options.check_outputs(
        [out], source.files, force=False, formats=(*exporting.FORMATS, ".yaml", ".yml")
    )
    problem = source.load()
    if out.suffix.lower() in exporting.FORMATS:
        exporting.export_model(api.pyomo_model(problem), out)
    else:
        write_atomically(out, to_yaml(to_plain_data(api.derive(problem))))
    say(escape_unprintable(f"Wrote {out}."))


@app.command()
def restore(
    diameter: Annotated[str, typer.Option(metavar="MM", help="The journal's.")],
    gain: Annotated[str, typer.Option(metavar="MM", help="How much the diameter must grow.")],
    yield_stress: Annotated[str, typer.Option(metavar="MPA", help="Of the journal's material.")],
    roller_diameter: Annotated[str, typer.Option(metavar="MM")],
    roller_width: Annotated[str, typer.Option(metavar="MM")],
    pitch: Annotated[str | None, typer.Option(metavar="MM", help="Chosen if left out.")] = None,
    max_force: Annotated[str, typer.Option(metavar="N")] = "300",
    interference: Annotated[str | None, typer.Option(metavar="MM", help="The fit's least.")] = None,
    finish: Annotated[str | None, typer.Option(help="plain, burnished or lapped.")] = None,
    as_json: options.Json = False,
) -> None:
    """Work out the rolling settings that restore an undersized journal."""
    rolling = api.restore(
        diameter=diameter,
        gain=gain,
        yield_stress=yield_stress,
        roller_diameter=roller_diameter,
        roller_width=roller_width,
        pitch=pitch,
        max_force=max_force,
        interference=interference,
        finish=finish,
    )
    if as_json:
        sys.stdout.write(saving.render_json(rolling))
    else:
        title = "Restore it with these settings" if rolling.ok else "It cannot be restored"
        sheet = Sheet(title=title, columns=ROLLING_COLUMNS, rows=build_rolling_rows(rolling))
        reasons = [f"It cannot be restored: {reason}." for reason in rolling.reasons]
        notes = ["The force formula is a reading of the source; see the manual's page on fits."]
        print(terminal.render_table(tabulate_sheet(sheet)))
        print(f"\n{terminal.render_remarks(reasons + rolling.warnings, notes)}")
    raise typer.Exit(0 if rolling.ok else 1)


def main() -> None:
    """Run the command line, and turn any error into a message and an exit code.

    If the environment variable TOLOPT_TRACEBACK is set, an unexpected error is raised instead.
    """
    tolerate_any_encoding()
    try:
        app(prog_name="tolopt")
    except InputError as error:
        say(str(error))
        sys.exit(BAD_INPUT)
    except Exception as error:
        if os.environ.get("TOLOPT_TRACEBACK"):
            raise
        say(
            escape_unprintable(
                f"tolopt failed ({type(error).__name__}: {error}) and gives no answer."
            )
        )
        say("This is a fault in tolopt. Set TOLOPT_TRACEBACK=1 to get the details for a report.")
        sys.exit(INTERNAL_FAULT)
