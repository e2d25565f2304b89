"""Run solves on a few threads, stream their events, and stop each one whose caller has gone."""

import asyncio
import json
import logging
import threading
from collections.abc import AsyncGenerator, Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import aclosing, suppress
from typing import Any, TypeVar

from starlette.responses import Response
from starlette.types import Receive, Scope, Send

from tolopt.util import limits
from tolopt.util.errors import InputError

logger = logging.getLogger(__name__)

T = TypeVar("T")
Event = dict[str, Any]
"""A message from running work to its caller, as JSON data."""
Work = Callable[[threading.Event, Callable[[Event], None]], None]
"""A long task. It takes the signal to stop, and a function that sends its caller an event."""


class Busy(Exception):
    """Too many solves are waiting already."""


def describe_failure(error: Exception) -> str:
    """Return the user's message for an error that is not the input's fault."""
    if isinstance(error, Busy):
        return "too many solves are waiting. Try again."
    return f"tolopt failed ({type(error).__name__}: {error}). This is a fault in tolopt."


class Jobs:
    """The server's worker threads: one pool for solves, and one for quick tasks such as reading."""

    def __init__(self) -> None:
        self._solvers = ThreadPoolExecutor(limits.SOLVES_AT_ONCE, "solve")
        # Reading a document never waits for a solve, so that every page goes on answering.
        self._readers = ThreadPoolExecutor(limits.SOLVES_AT_ONCE, "read")
        self._stops: set[threading.Event] = set()

    async def run_quick(self, work: Callable[..., T], *arguments: Any) -> T:
        """Return the result of a short function, run on a thread that solves cannot block."""
        return await asyncio.wrap_future(self._readers.submit(work, *arguments))

    async def stream_events(self, work: Work, receive: Receive) -> AsyncGenerator[Event]:
        """Run the work on a solver thread, and yield each event that it sends.

        If the caller hangs up, the work is told to stop and the stream ends. Raises `Busy` if the
        queue is full, and whatever the work raises.
        """
        if len(self._stops) >= limits.SOLVES_AT_ONCE + limits.SOLVES_WAITING:
            logger.info("Refused a job, since %d are running or waiting", len(self._stops))
            raise Busy
        logger.info("Accepted a job, with %d others running or waiting", len(self._stops))
        loop, stop = asyncio.get_running_loop(), threading.Event()
        queue: asyncio.Queue[Event | None] = asyncio.Queue()  # None ends the stream

        def tell(event: Event | None) -> None:
            with suppress(RuntimeError):  # the server has been shut down
                loop.call_soon_threadsafe(queue.put_nowait, event)

        if len(self._stops) >= limits.SOLVES_AT_ONCE:
            tell({"type": "progress", "text": "Waiting for other solves to finish"})
        self._stops.add(stop)
        job = self._solvers.submit(work, stop, tell)
        job.add_done_callback(lambda _: self._stops.discard(stop))
        job.add_done_callback(lambda _: tell(None))
        watch = asyncio.create_task(_wait_for_disconnect(receive))
        watch.add_done_callback(lambda _: queue.put_nowait(None))
        try:
            while (event := await queue.get()) is not None:
                yield event
            if job.done() and not job.cancelled():
                job.result()
        finally:
            stop.set()
            job.cancel()
            watch.cancel()

    def close(self) -> None:
        """Tell every running solve to stop, and drop those that wait."""
        for stop in list(self._stops):
            stop.set()
        self._solvers.shutdown(wait=False, cancel_futures=True)


async def _wait_for_disconnect(receive: Receive) -> None:
    while (await receive())["type"] != "http.disconnect":
        pass


class Stream(Response):
    """A response that sends one JSON object to a line, as the work produces them.

    It sends `first`, then the events of the work, if there is any, and last `done` or `faults`.
    `locate_faults` turns an `InputError` of the work into the list of faults for the page.
    """

    def __init__(
        self,
        jobs: Jobs,
        first: Event,
        work: Work | None,
        locate_faults: Callable[[InputError], Any],
    ) -> None:
        super().__init__()
        self.jobs, self.first, self.work, self.locate_faults = jobs, first, work, locate_faults

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        """Run the work and send its events. The status is 200 even if the work fails."""

        async def tell(event: Event, *, more: bool = True) -> None:
            body = json.dumps(event).encode() + b"\n"
            await send({"type": "http.response.body", "body": body, "more_body": more})

        headers = [(b"content-type", b"application/x-ndjson")]
        await send({"type": "http.response.start", "status": 200, "headers": headers})
        await tell(self.first)
        last: Event = {"type": "done"}
        try:
            if self.work is not None:
                async with aclosing(self.jobs.stream_events(self.work, receive)) as events:
                    async for event in events:
                        await tell(event)
        except InputError as error:
            last = {"type": "faults", "faults": self.locate_faults(error)}
        except Exception as error:
            message = describe_failure(error)
            last = {"type": "faults", "faults": [{"place": "", "message": message}]}
        await tell(last, more=False)
