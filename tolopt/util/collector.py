"""Holds back Python's cycle collector while tens of thousands of small objects are being built.

It would otherwise walk all of them again and again, which costs a quarter of a large solve.
"""

import gc
import threading
from collections.abc import Iterator
from contextlib import contextmanager

_PAUSE_LOCK = threading.Lock()


@contextmanager
def pause_collector(*, worthwhile: bool = True) -> Iterator[None]:
    """Turn the cycle collector off inside a `with` block, unless `worthwhile` is false.

    Only the caller that turned it off turns it on again. So nested and concurrent uses are safe,
    and a host program that keeps the collector off finds it still off.
    """
    with _PAUSE_LOCK:
        is_paused_here = worthwhile and gc.isenabled()
        if is_paused_here:
            gc.disable()
    try:
        yield
    finally:
        if is_paused_here:
            gc.enable()
