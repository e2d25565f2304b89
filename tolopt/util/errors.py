"""Faults in the input, each with its place."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass

from tolopt.util import limits
from tolopt.util.text import printable

Path = tuple[str | int, ...]


@dataclass(frozen=True)
class Fault:
    """One thing wrong with the input. The message gives the cause and the fix."""

    path: Path
    message: str
    file: str | None = None
    line: int | None = None

    @property
    def place(self) -> str:
        """The keys that lead to the fault, such as `links.A1.process`."""
        return ".".join(str(key)[:60] for key in self.path)

    def __str__(self) -> str:
        file = f"{self.file}:{self.line}" if self.file and self.line else self.file
        return printable(": ".join(part for part in (file, self.place, self.message) if part))


class InputError(ValueError):
    """The input cannot be used. `faults` lists everything found wrong with it."""

    def __init__(self, faults: Iterable[Fault]) -> None:
        self.faults = tuple(dict.fromkeys(faults))
        super().__init__(self.faults)

    def __str__(self) -> str:
        lines = [str(fault) for fault in self.faults[: limits.FAULTS_SHOWN]]
        if hidden := len(self.faults) - len(lines):
            lines.append(f"… and {hidden} more faults.")
        return "\n".join(lines)


def refusal(message: str, *path: str | int, file: str | None = None) -> InputError:
    """The error for a single fault."""
    return InputError([Fault(path, message, file)])


class Faults:
    """Collects faults, so that the user sees all of them at once."""

    def __init__(self) -> None:
        self.found: list[Fault] = []

    def add(self, message: str, *path: str | int) -> None:
        self.found.append(Fault(path, message))

    def keep(self, error: InputError, *path: str | int) -> None:
        """Keep an error's faults, placed under `path`."""
        self.found += [Fault((*path, *fault.path), fault.message) for fault in error.faults]

    @contextmanager
    def at(self, *path: str | int) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            self.keep(error, *path)

    @property
    def worth_advice(self) -> bool:
        """Whether the next fault will be shown, and so deserves a search for a similar name."""
        return len(self.found) < limits.FAULTS_SHOWN

    def raise_any(self) -> None:
        if self.found:
            raise InputError(self.found)
