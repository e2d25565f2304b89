"""Start the workbench's server on this computer, and stop it at Ctrl-C."""

import logging
import os
import socket
import threading
import webbrowser
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from types import FrameType

import uvicorn

from tolopt import api
from tolopt.readers.catalogues import read_catalogue
from tolopt.readers.decoding import read_bytes
from tolopt.readers.documents import read_document
from tolopt.readers.models import find_model_file
from tolopt.schema.base import to_plain_data
from tolopt.util.errors import make_refusal
from tolopt.workbench import views
from tolopt.workbench.app import create_app
from tolopt.workbench.jobs import Jobs
from tolopt.workbench.served import ServedFile

logger = logging.getLogger(__name__)

# The browser keeps unsaved work by address, so the same port is tried first each time.
_USUAL_PORTS = range(8642, 8662)


def serve(
    file: Path | None,
    catalogue: Path | None,
    port: int | None,
    say: Callable[[str], None],
    *,
    browser: bool,
) -> None:
    """Run the workbench on 127.0.0.1 until it is interrupted.

    `say` is given the address, and `browser` opens it too. With no `port`, a free one is chosen.
    Raises `InputError` if a file cannot be read or the port is not available.
    """
    served = None if file is None else ServedFile(file)
    if served is not None:  # a file that cannot be read is named here, and not in the page
        if served.is_a_table:
            read_bytes(served.path)
        else:
            served.read()
    shop = None if catalogue is None else to_plain_data(read_catalogue(read_document(catalogue)))
    jobs = Jobs()
    config = uvicorn.Config(
        create_app(jobs, served, shop),
        log_level="critical",
        ws="none",
        lifespan="off",
        timeout_graceful_shutdown=2,
    )
    with _listen(port) as listener:
        address = f"http://127.0.0.1:{listener.getsockname()[1]}/"
        say(f"The workbench is at {address}  Ctrl-C stops it.")
        threading.Thread(target=_warm_up, daemon=True).start()
        if browser:
            threading.Thread(target=webbrowser.open, args=(address,), daemon=True).start()
        with suppress(KeyboardInterrupt):
            _Server(config, jobs).run([listener])


class _Server(uvicorn.Server):
    """A uvicorn server that stops the running solves as soon as it is asked to exit."""

    def __init__(self, config: uvicorn.Config, jobs: Jobs) -> None:
        super().__init__(config)
        self.jobs = jobs

    def handle_exit(self, sig: int, frame: FrameType | None) -> None:
        self.jobs.close()
        super().handle_exit(sig, frame)


def _listen(port: int | None) -> socket.socket:
    """Open a loopback socket on this port or, if it is None, on the first free usual one or any."""
    ports = (*_USUAL_PORTS, 0) if port is None else (port,)
    for attempt in ports:
        try:
            listener = socket.create_server(("127.0.0.1", attempt))
        except OSError as error:
            cause = os.strerror(error.errno or 0)
            continue
        # Otherwise each small reply waits 40 ms for the one before it to be acknowledged.
        listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        return listener
    raise make_refusal(
        f"cannot listen on port {port}: {cause}. Choose another, or leave it out.", "--port"
    )


def _warm_up() -> None:
    """Solve a small model, since the first solve takes over a second to import and compile."""
    logger.info("Warming up on a built-in model")
    views.render_answer(api.solve(find_model_file("case_depth_runout")), None, views.Shelf())
