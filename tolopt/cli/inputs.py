"""The problem file and the options that say how to read it, stated once for every command."""

import functools
import inspect
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from tolopt import api
from tolopt.cli import options
from tolopt.kinds.registry import AnyProblem


@dataclass(frozen=True)
class Input:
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
        return self.file, self.catalogue

    def load(self) -> AnyProblem:
        limits = options.limit_changes(self.least, self.most, self.spread, self.method, self.risk)
        return api.load(
            self.file,
            catalogue=self.catalogue,
            changes=limits | options.changes_from(self.settings),
            encoding=self.encoding,
            sheet=self.sheet,
            columns=options.columns_from(self.columns),
            cells=self.cells,
            direction=self.direction,
        )


def with_input(command: Callable[..., None]) -> Callable[..., None]:
    """Shows typer the fields of `Input` in place of the command's first parameter."""
    file, *shared = inspect.signature(Input).parameters.values()
    _, *own = inspect.signature(command).parameters.values()

    @functools.wraps(command)
    def run(**given: Any) -> None:
        command(Input(**{field.name: given.pop(field.name) for field in (file, *shared)}), **given)

    signature = inspect.Signature([file, *own, *shared])
    annotations = {name: field.annotation for name, field in signature.parameters.items()}
    run.__dict__["__signature__"], run.__annotations__ = signature, annotations
    return run
