"""Connects to a Dask scheduler."""

from collections.abc import Iterator
from concurrent.futures import Executor
from contextlib import contextmanager

from tolopt.errors import refusal
from tolopt.text import quoted

_SECONDS_TO_CONNECT = 10


@contextmanager
def cluster_at(address: str | None) -> Iterator[Executor | None]:
    if address is None:
        yield None
        return
    try:
        from distributed import Client
    except ImportError:
        message = 'this needs Dask. In tolopt\'s folder, run: pip install ".[dask]"'
        raise refusal(message, "--scheduler") from None
    try:
        client = Client(address, timeout=_SECONDS_TO_CONNECT, set_as_default=False)
    except (OSError, ValueError, TypeError):
        message = f"no Dask scheduler answers at {quoted(address)}. Write it like tcp://HOST:8786."
        raise refusal(message, "--scheduler") from None
    with client:
        try:
            client.wait_for_workers(1, timeout=_SECONDS_TO_CONNECT)
        except TimeoutError:
            raise refusal(
                "the scheduler has no workers. Start some, with tolopt installed.", "--scheduler"
            ) from None
        yield client.get_executor(pure=False)
