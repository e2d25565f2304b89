"""The options that several commands share, and the functions that parse and check them."""

from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Annotated, Any

import typer

from tolopt.readers.trees import read_yaml
from tolopt.readers.writing import check_replaceable
from tolopt.reports.saving import detect_format
from tolopt.schema.values import to_share
from tolopt.util.errors import Faults, InputError, make_refusal
from tolopt.util.text import quote_value

File = Annotated[Path, typer.Argument(metavar="FILE", help="The problem file.", readable=False)]
Json = Annotated[bool, typer.Option("--json", help="Print JSON and nothing else.")]
Outputs = Annotated[
    list[Path] | None,
    typer.Option(
        "--output", "-o", metavar="OUT", help="Also save, as the ending says. Repeatable."
    ),
]
Force = Annotated[bool, typer.Option("--force", help="Allow writing over an input.")]
Catalogue = Annotated[Path | None, typer.Option(metavar="FILE", help="Your shop's processes.")]
Settings = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="PATH=VALUE", help="Change one value for this run. Repeatable."),
]
Encoding = Annotated[str | None, typer.Option(metavar="NAME", help="The file's, such as cp1251.")]
Simulate = Annotated[int, typer.Option(metavar="N", help="Also simulate N random parts.")]
Seed = Annotated[int, typer.Option(metavar="S", help="The simulation's random seed.")]
TimeLimit = Annotated[
    float, typer.Option(metavar="S", help="Give the best so far after S seconds.")
]
Gap = Annotated[str, typer.Option(metavar="P%", help="Stop this close to the cheapest.")]
Doubt = Annotated[
    str, typer.Option(metavar="P%", help="Say what stands if every cost may be off by this much.")
]
Workers = Annotated[int | None, typer.Option(metavar="N", help="One per core by default.")]
Scheduler = Annotated[str | None, typer.Option(metavar="ADDRESS", help="Run on Dask.")]
Prove = Annotated[bool, typer.Option("--prove", help="Seek the proof even for a large problem.")]
Verbose = Annotated[
    int,
    typer.Option(
        "--verbose",
        "-v",
        count=True,
        show_default=False,
        help="Log each step to standard error. -vv logs more.",
    ),
]

_OF_A_TABLE = "For a table, or a file with one chain:"
Least = Annotated[
    str | None, typer.Option("--min", metavar="X", help=f"{_OF_A_TABLE} its least value.")
]
Most = Annotated[str | None, typer.Option("--max", metavar="X", help="Its greatest value.")]
Spread = Annotated[
    str | None, typer.Option("--tolerance", metavar="T", help="Its greatest spread.")
]
Method = Annotated[str | None, typer.Option(help="The file's default: worst-case or statistical.")]
Risk = Annotated[
    str | None,
    typer.Option(metavar="P%", help="Stack statistically at this risk: 0.27% or 3.4ppm."),
]
Sheet = Annotated[str | None, typer.Option(metavar="NAME", help="The workbook's sheet to read.")]
Columns = Annotated[
    list[str] | None,
    typer.Option(
        "--column",
        metavar="HEADING=ROLE",
        help="Read a table's column, named by heading or letter, as if headed ROLE. "
        "`ignore` drops it. Repeatable.",
    ),
]
Cells = Annotated[str | None, typer.Option(metavar="A5:F12", help="The table is just this range.")]
Direction = Annotated[
    str | None,
    typer.Option(metavar="add|sign", help="Every row adds, or the sign of its size decides."),
]


def collect_limit_changes(
    *, least: str | None, most: str | None, spread: str | None, method: str | None, risk: str | None
) -> dict[str, Any]:
    """Turn --min, --max, --tolerance, --method and --risk into changes to the problem, by path.

    A risk implies the statistical method, unless a method is given as well.
    """
    flags = {
        "chain.min": least,
        "chain.max": most,
        "chain.tolerance": spread,
        "method": method,
        "risk": risk,
    }
    changes = {path: value for path, value in flags.items() if value is not None}
    if risk is not None:
        return {"method": "statistical"} | changes
    return changes


def parse_share(text: str, flag: str) -> float:
    """Parse a share such as `0.5%` into a fraction. Raises `InputError`, naming the `flag`."""
    try:
        return 0.0 if text.strip() == "0" else to_share(text)
    except InputError as error:
        raise make_refusal(error.faults[0].message, flag) from None


def parse_settings(settings: Sequence[str] | None) -> dict[str, Any]:
    """Parse the `--set PATH=VALUE` options into values by path. Each value is read as YAML.

    Raises `InputError` with the faults of all of them.
    """
    changes, faults = {}, Faults()
    for setting in settings or ():
        path, _, text = (part.strip() for part in setting.partition("="))
        with faults.at("--set"):
            if not path or not text:
                raise make_refusal(
                    f"{quote_value(setting)} should read PATH=VALUE, as in chains.gap.max=0.3."
                )
            tree = read_yaml(text)
            if tree.faults:
                raise InputError(tree.faults)
            changes[path] = tree.data
    faults.raise_any()
    return changes


def parse_columns(flags: Sequence[str] | None) -> dict[str, str]:
    """Parse the `--column HEADING=ROLE` options into roles by heading, or raise `InputError`."""
    columns = {}
    for text in flags or ():
        heading, _, role = (part.strip() for part in text.rpartition("="))
        if not heading or not role:
            raise make_refusal(
                f"{quote_value(text)} should read HEADING=ROLE, as in B=Nominal.", "--column"
            )
        columns[heading] = role
    return columns


def check_outputs(
    outputs: Iterable[Path], inputs: Iterable[Path | None], force: bool, formats: tuple[str, ...]
) -> None:
    """Raise `InputError` unless every output can be written, in one of the `formats`.

    An output may replace one of the `inputs` only with `force`. Commands call this before they
    start, so that no work is lost to a mistyped name.
    """
    existing_inputs = [path for path in inputs if path is not None and path.exists()]
    for path in outputs:
        detect_format(path, formats)
        if not path.parent.is_dir():
            raise make_refusal("its folder does not exist. Make it first.", file=str(path))
        check_replaceable(path)
        if not force and path.exists() and any(path.samefile(source) for source in existing_inputs):
            message = "this is an input of the run. Choose another name, or add --force."
            raise make_refusal(message, file=str(path))
