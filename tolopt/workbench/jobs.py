"""Runs solves on a few threads, and stops each one whose caller has gone."""

import asyncio
import json
import threading
from collections.abc import AsyncGenerator, Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import aclosing, suppress
from typing import Any, TypeVar

from starlette.responses import Response
from starlette.types import Receive, Scope, Send

from tolopt.util import limits
from tolopt.util.errors import InputError

T = TypeVar("T")
Event = dict[str, Any]
Work = Callable[[threading.Event, Callable[[Event], None]], None]
"""Takes the signal to stop, and the function to tell of each gain."""


class Busy(Exception):
    """Too many solves are waiting already."""


def failure(error: Exception) -> str:
    return f"tolopt failed ({type(error).__name__}: {error}). This is a fault in tolopt."


class Jobs:
    def __init__(self) -> None:
        self._solvers = ThreadPoolExecutor(limits.SOLVES_AT_ONCE, "solve")
        # Reading a document never waits for a solve, so that every page goes on answering.
        self._readers = ThreadPoolExecutor(limits.SOLVES_AT_ONCE, "read")
        self._stops: set[threading.Event] = set()

    async def quick(self, work: Callable[..., T], *arguments: Any) -> T:
        return await asyncio.wrap_future(self._readers.submit(work, *arguments))

    async def events(self, work: Work, receive: Receive) -> AsyncGenerator[Event]:
        """Raises what the work raises. It ends early if the caller hangs up."""
        if len(self._stops) >= limits.SOLVES_AT_ONCE + limits.SOLVES_WAITING:
            raise Busy
        loop, stop = asyncio.get_running_loop(), threading.Event()
        queue: asyncio.Queue[Event | None] = asyncio.Queue()

        def tell(event: Event | None) -> None:
            with suppress(RuntimeError):  # the server has been shut down
                loop.call_soon_threadsafe(queue.put_nowait, event)

        if len(self._stops) >= limits.SOLVES_AT_ONCE:
            tell({"type": "progress", "text": "Waiting for other solves to finish"})
        self._stops.add(stop)
        job = self._solvers.submit(work, stop, tell)
        job.add_done_callback(lambda _: self._stops.discard(stop))
        job.add_done_callback(lambda _: tell(None))
        watch = asyncio.create_task(_until_gone(receive))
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
        for stop in list(self._stops):
            stop.set()
        self._solvers.shutdown(wait=False, cancel_futures=True)


async def _until_gone(receive: Receive) -> None:
    while (await receive())["type"] != "http.disconnect":
        pass


class Stream(Response):
    """One JSON object to a line: `first`, then the work's events, and last `done` or `faults`."""

    def __init__(
        self, jobs: Jobs, first: Event, work: Work | None, place: Callable[[InputError], Any]
    ) -> None:
        super().__init__()
        self.jobs, self.first, self.work, self.place = jobs, first, work, place

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def tell(event: Event, *, more: bool = True) -> None:
            body = json.dumps(event).encode() + b"\n"
            await send({"type": "http.response.body", "body": body, "more_body": more})

        headers = [(b"content-type", b"application/x-ndjson")]
        await send({"type": "http.response.start", "status": 200, "headers": headers})
        await tell(self.first)
        last: Event = {"type": "done"}
        try:
            if self.work is not None:
                async with aclosing(self.jobs.events(self.work, receive)) as events:
                    async for event in events:
                        await tell(event)
        except InputError as error:
            last = {"type": "faults", "faults": self.place(error)}
        except Exception as error:
            message = (
                "too many solves are waiting. Try again."
                if isinstance(error, Busy)
                else failure(error)
            )
            last = {"type": "faults", "faults": [{"place": "", "message": message}]}
        await tell(last, more=False)
