"""The `-v` / `--verbose` option, which shows the library's log on stderr."""

import functools
import inspect
import logging
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from tolopt.cli import options
from tolopt.cli.session import say
from tolopt.util.text import escape_unprintable


class TerminalHandler(logging.Handler):
    """A log handler that prints each record as one line on stderr, above the progress line."""

    def __init__(self) -> None:
        super().__init__()
        self._started = time.monotonic()

    def emit(self, record: logging.LogRecord) -> None:
        """Print the seconds since the start, the module and the message.

        Control characters are spelled out, since a message may quote the user's file.
        """
        try:
            seconds = time.monotonic() - self._started
            say(escape_unprintable(f"{seconds:7.2f} s {record.name}: {self.format(record)}"))
        except Exception:  # by the rules of `logging`, a failed log line must not stop the work
            self.handleError(record)


@contextmanager
def log_to_terminal(verbosity: int) -> Iterator[None]:
    """Show the `tolopt` logger while the block runs, and then leave it as it was.

    A `verbosity` of 0 shows nothing, 1 shows INFO, and 2 or more shows DEBUG too.
    """
    if not verbosity:
        yield
        return
    logger, handler = logging.getLogger("tolopt"), TerminalHandler()
    previous_level, previous_propagate = logger.level, logger.propagate
    logger.setLevel(logging.INFO if verbosity == 1 else logging.DEBUG)
    logger.propagate = False  # a handler on the root logger would print each line again, unescaped
    logger.addHandler(handler)
    try:
        yield
    finally:
        logger.removeHandler(handler)
        logger.setLevel(previous_level)
        logger.propagate = previous_propagate


def is_logging_to_terminal() -> bool:
    """Tell whether the running command was given `--verbose`."""
    handlers = logging.getLogger("tolopt").handlers
    return any(isinstance(handler, TerminalHandler) for handler in handlers)


def add_verbose_option(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command the `--verbose` option, and show the log for as long as the command runs."""

    @functools.wraps(command)
    def run(*, verbose: int, **arguments: Any) -> None:
        with log_to_terminal(verbose):
            command(**arguments)

    option = inspect.Parameter(
        "verbose", inspect.Parameter.KEYWORD_ONLY, default=0, annotation=options.Verbose
    )
    parameters = inspect.signature(command).parameters.values()
    run.__dict__["__signature__"] = inspect.Signature([*parameters, option])
    run.__annotations__ = command.__annotations__ | {"verbose": options.Verbose}
    return run
