"""The problem file and the options that say how to read it, declared once for all commands."""

import functools
import inspect
import logging
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from tolopt import api
from tolopt.cli import options
from tolopt.kinds.registry import AnyProblem

logger = logging.getLogger(__name__)


@dataclass(frozen=True)
class Input:
    """A problem file, with the command-line options that say how to read and change it."""

    file: options.File
    catalogue: options.Catalogue = None
    settings: options.Settings = None
    least: options.Least = None
    most: options.Most = None
    spread: options.Spread = None
    method: options.Method = None
    risk: options.Risk = None
    sheet: options.Sheet = None
    columns: options.Columns = None
    cells: options.Cells = None
    direction: options.Direction = None
    encoding: options.Encoding = None

    @property
    def files(self) -> tuple[Path, Path | None]:
        """The files that are read, which an output must not overwrite."""
        return self.file, self.catalogue

    def load(self) -> AnyProblem:
        """Read the problem and apply the options. Raises `InputError` if either is faulty."""
        limits = options.collect_limit_changes(
            least=self.least,
            most=self.most,
            spread=self.spread,
            method=self.method,
            risk=self.risk,
        )
        logger.info("Reading %r", str(self.file))
        return api.load(
            self.file,
            catalogue=self.catalogue,
            changes=limits | options.parse_settings(self.settings),
            encoding=self.encoding,
            sheet=self.sheet,
            columns=options.parse_columns(self.columns),
            cells=self.cells,
            direction=self.direction,
        )


def add_input_options(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command one option for each field of `Input`, and pass it their values as one object.

    The command's first parameter receives the `Input`. Typer builds options from a signature, so
    the wrapper's signature lists the fields in place of that parameter.
    """
    file, *input_options = inspect.signature(Input).parameters.values()
    _, *command_options = inspect.signature(command).parameters.values()

    @functools.wraps(command)
    def run(**arguments: Any) -> None:
        fields = {field.name: arguments.pop(field.name) for field in (file, *input_options)}
        command(Input(**fields), **arguments)

    signature = inspect.Signature([file, *command_options, *input_options])
    run.__dict__["__signature__"] = signature
    run.__annotations__ = {name: field.annotation for name, field in signature.parameters.items()}
    return run
