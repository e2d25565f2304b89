"""Errors in the user's input. Each fault says what is wrong, where, and how to fix it."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass

from tolopt.util import limits
from tolopt.util.text import escape_unprintable

Path = tuple[str | int, ...]
"""The keys and list indices that lead to a value in the input, such as ("links", "A1")."""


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
        file = self.file
        if self.file and self.line:
            file = f"{self.file}:{self.line}"
        return escape_unprintable(
            ": ".join(piece for piece in (file, self.place, self.message) if piece)
        )


class InputError(ValueError):
    """The input cannot be used. `faults` lists everything found wrong with it."""

    def __init__(self, faults: Iterable[Fault]) -> None:
        self.faults = tuple(dict.fromkeys(faults))
        super().__init__(self.faults)

    def __str__(self) -> str:
        lines = [str(fault) for fault in self.faults[: limits.FAULTS_SHOWN]]
        hidden = len(self.faults) - len(lines)
        if hidden:
            lines.append(f"… and {hidden} more faults.")
        return "\n".join(lines)


def make_refusal(message: str, *path: str | int, file: str | None = None) -> InputError:
    """Return an `InputError` with a single fault at `path`, for the caller to raise."""
    return InputError([Fault(path, message, file)])


class Faults:
    """A collector of faults, so that the user sees all of them at once and not only the first."""

    def __init__(self) -> None:
        self.found: list[Fault] = []

    def add(self, message: str, *path: str | int) -> None:
        """Record a fault at `path`."""
        self.found.append(Fault(path, message))

    def keep(self, error: InputError, *path: str | int) -> None:
        """Record an error's faults, with `path` put in front of each one's path.

        Their file and line are dropped.
        """
        self.found += [Fault((*path, *fault.path), fault.message) for fault in error.faults]

    @contextmanager
    def at(self, *path: str | int) -> Iterator[None]:
        """Catch an `InputError` from the `with` block, and record its faults under `path`."""
        try:
            yield
        except InputError as error:
            self.keep(error, *path)

    @property
    def worth_advice(self) -> bool:
        """Whether the next fault will be shown, and so deserves a search for a similar name."""
        return len(self.found) < limits.FAULTS_SHOWN

    def raise_any(self) -> None:
        """Raise an `InputError` with all the recorded faults, if there are any."""
        if self.found:
            raise InputError(self.found)
