"""What every command needs of the terminal: safe text, Ctrl-C and a progress line."""

import codecs
import io
import signal
import sys
import threading
import time
import unicodedata
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field

_PLAIN = {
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


def _spelled_plainly(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeEncodeError)
    missing = error.object[error.start : error.end]
    plain = "".join(_PLAIN.get(sign, unicodedata.normalize("NFC", sign)) for sign in missing)
    return plain.encode("ascii", "backslashreplace").decode(), error.end


def tolerate_any_encoding() -> None:
    """Where the terminal has no ±, print +/- instead of failing."""
    codecs.register_error("tolopt-plain", _spelled_plainly)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="tolopt-plain")


def say(message: str) -> None:
    print(message, file=sys.stderr)


@dataclass
class Work:
    doing: str
    stop: threading.Event = field(default_factory=threading.Event)


@contextmanager
def working(doing: str) -> Iterator[Work]:
    """The first Ctrl-C sets `stop`, and a second one gives up. Long work shows what it is doing."""
    work, finished = Work(doing), threading.Event()

    def on_interrupt(*_: object) -> None:
        if work.stop.is_set():
            raise KeyboardInterrupt
        work.stop.set()

    restore: Callable[[], object] = bool
    if threading.current_thread() is threading.main_thread():
        previous = signal.signal(signal.SIGINT, on_interrupt)
        restore = lambda: signal.signal(signal.SIGINT, previous)  # noqa: E731
    ticker = threading.Thread(target=_tick, args=(work, finished), daemon=True)
    ticker.start()
    try:
        yield work
    finally:
        finished.set()
        ticker.join()
        restore()


def _tick(work: Work, finished: threading.Event) -> None:
    started, line = time.monotonic(), ""
    finished.wait(1.5)
    while sys.stderr.isatty() and not finished.wait(0.25):
        hint = "stopping" if work.stop.is_set() else "Ctrl-C stops and keeps it"
        line = f"{time.monotonic() - started:.0f} s: {work.doing} ({hint})".ljust(len(line))
        print(f"\r{line}", end="", file=sys.stderr, flush=True)
    if line:
        print(f"\r{' ' * len(line)}\r", end="", file=sys.stderr, flush=True)
