"""Holds back Python's cycle collector while tens of thousands of small objects are being built.

It would otherwise walk all of them again and again, which costs a quarter of a large solve.
"""

import gc
import threading
from collections.abc import Iterator
from contextlib import contextmanager

_ONE_AT_A_TIME = threading.Lock()


@contextmanager
def collector_paused(*, worthwhile: bool = True) -> Iterator[None]:
    """Whoever pauses it restarts it, so the host's own setting is left as it was."""
    with _ONE_AT_A_TIME:
        if pausing := worthwhile and gc.isenabled():
            gc.disable()
    try:
        yield
    finally:
        if pausing:
            gc.enable()
