"""The connection to a Dask cluster, for the `--scheduler` option of `plan` and `study`."""

import logging
import time
from collections.abc import Iterator
from concurrent.futures import Executor
from contextlib import contextmanager, suppress
from typing import Any

from tolopt.cli.session import say
from tolopt.cli.verbosity import is_logging_to_terminal
from tolopt.studies.supervision import supervise_executor
from tolopt.util.errors import make_refusal
from tolopt.util.text import escape_unprintable, quote_value

_SECONDS_TO_CONNECT = 10
_SECONDS_TO_CLOSE = 2


@contextmanager
def connect_to_cluster(address: str | None) -> Iterator[Executor | None]:
    """Yield an executor on the Dask cluster at this address, or None if there is no address.

    Raises `InputError` if Dask is not installed, no scheduler answers or it has no workers.
    """
    if address is None:
        yield None
        return
    try:
        from distributed import Client
    except ImportError:
        message = 'this needs Dask. In tolopt\'s folder, run: pip install ".[dask]"'
        raise make_refusal(message, "--scheduler") from None
    with _silence_logs():
        try:
            client = Client(address, timeout=_SECONDS_TO_CONNECT, set_as_default=False)
        except Exception:  # Dask has many errors for a bad address or a connection that breaks off.
            message = (
                f"no Dask scheduler answers at {quote_value(address)}. Write it like "
                "tcp://HOST:8786."
            )
            raise make_refusal(message, "--scheduler") from None
        try:
            _wait_for_a_worker(client, address)
            supervisor = supervise_executor(client.get_executor(pure=False), place="--scheduler")
            yield supervisor
            if supervisor and supervisor.trouble:
                say(escape_unprintable(f"--scheduler: {supervisor.trouble}"))
        finally:
            # A scheduler that is gone cannot be taken leave of, and that must not cost the results.
            with suppress(Exception):
                client.close(timeout=_SECONDS_TO_CLOSE)


def _wait_for_a_worker(client: Any, address: str) -> None:
    """Wait a while for a first worker. Dask's own wait has no end if the scheduler falls silent."""
    deadline = time.monotonic() + _SECONDS_TO_CONNECT
    while time.monotonic() < deadline:
        try:
            cluster = client.sync(client.scheduler.identity, callback_timeout=_SECONDS_TO_CONNECT)
        except Exception:
            message = (
                f"the Dask scheduler at {quote_value(address)} has stopped answering. "
                "Check that it is running."
            )
            raise make_refusal(message, "--scheduler") from None
        if cluster["workers"]:
            return
        time.sleep(0.1)
    raise make_refusal(
        "the scheduler has no workers. Start some, with tolopt installed.", "--scheduler"
    )


@contextmanager
def _silence_logs() -> Iterator[None]:
    """Hold back the tracebacks that Dask and its event loop log when a connection breaks.

    This switches off every logger, including tolopt's, so it is skipped under `--verbose`.
    """
    if is_logging_to_terminal():
        yield
        return
    before = logging.root.manager.disable
    logging.disable(logging.CRITICAL)
    try:
        yield
    finally:
        logging.disable(before)
