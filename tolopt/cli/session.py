"""The terminal session: output in any encoding, stopping with Ctrl-C, and the progress line."""

import codecs
import io
import signal
import sys
import threading
import time
import unicodedata
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field

_QUIET_SECONDS = 1.5  # work that ends sooner shows no progress line
_SECONDS_BETWEEN_UPDATES = 0.25
_ASCII_SPELLINGS = {
    "±": "+/-",
    "≥": ">=",
    "≤": "<=",
    "µ": "u",
    "−": "-",
    "…": "...",
    "→": "->",
    "·": "*",
    "Ø": "D",
}


def _spell_in_ascii(error: UnicodeError) -> tuple[str, int]:
    """Replace the characters that cannot be encoded. This is an error handler for `codecs`."""
    assert isinstance(error, UnicodeEncodeError)
    missing = error.object[error.start : error.end]
    plain = "".join(
        _ASCII_SPELLINGS.get(sign, unicodedata.normalize("NFC", sign)) for sign in missing
    )
    return plain.encode("ascii", "backslashreplace").decode(), error.end


def tolerate_any_encoding() -> None:
    """Make stdout and stderr spell out what they cannot encode, such as +/- for ±, and not fail."""
    codecs.register_error("tolopt-plain", _spell_in_ascii)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="tolopt-plain")


class _Stderr:
    """Standard error, shared between whole lines of text and a progress line that is redrawn.

    The two come from different threads, so they take turns.
    """

    def __init__(self) -> None:
        self._lock = threading.RLock()
        self._progress_width = 0
        """How many columns the progress line covers now."""

    def print_line(self, text: str) -> None:
        """Print a line where the progress line was. That comes back below at its next update."""
        with self._lock:
            self.erase_progress()
            print(text, file=sys.stderr)

    def draw_progress(self, text: str) -> None:
        """Write the progress line over the previous one."""
        with self._lock:
            line = text.ljust(self._progress_width)
            self._progress_width = len(line)
            print(f"\r{line}", end="", file=sys.stderr, flush=True)

    def erase_progress(self) -> None:
        """Blank the progress line, if there is one, and return the cursor to its start."""
        with self._lock:
            if self._progress_width:
                print(f"\r{' ' * self._progress_width}\r", end="", file=sys.stderr, flush=True)
                self._progress_width = 0


_stderr = _Stderr()


def say(message: str) -> None:
    """Print a message for the user on stderr, which keeps stdout for results."""
    _stderr.print_line(message)


@dataclass
class Work:
    """A running piece of work, as the terminal sees it."""

    activity: str
    """What the progress line says. The work updates it as it goes."""
    stop: threading.Event = field(default_factory=threading.Event)
    """Set by Ctrl-C, to ask the work to end with its best answer so far."""


@contextmanager
def track_work(activity: str) -> Iterator[Work]:
    """Show a progress line and handle Ctrl-C while the block runs.

    The first Ctrl-C sets the work's `stop` event, and a second one raises `KeyboardInterrupt`.
    """
    work, finished = Work(activity), threading.Event()
    with _stop_on_interrupt(work.stop):
        ticker = threading.Thread(target=_show_progress, args=(work, finished), daemon=True)
        ticker.start()
        try:
            yield work
        finally:
            finished.set()
            ticker.join()


@contextmanager
def _stop_on_interrupt(stop: threading.Event) -> Iterator[None]:
    """Make the first Ctrl-C set `stop`. Python allows this only in the main thread."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return

    def on_interrupt(*_: object) -> None:
        if stop.is_set():
            raise KeyboardInterrupt
        stop.set()

    previous_handler = signal.signal(signal.SIGINT, on_interrupt)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, previous_handler)


def _show_progress(work: Work, finished: threading.Event) -> None:
    """Redraw the progress line until `finished` is set, then erase it. Only a terminal gets one."""
    started = time.monotonic()
    finished.wait(_QUIET_SECONDS)
    while sys.stderr.isatty() and not finished.wait(_SECONDS_BETWEEN_UPDATES):
        hint = "stopping" if work.stop.is_set() else "Ctrl-C stops and keeps it"
        _stderr.draw_progress(f"{time.monotonic() - started:.0f} s: {work.activity} ({hint})")
    _stderr.erase_progress()
