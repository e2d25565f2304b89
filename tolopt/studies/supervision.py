"""Watches over an executor whose workers may be on other computers.

Such a worker may have another release of tolopt, or none, and the cluster may fall apart during a
run. Either must end in a plain message, and never in a wrong answer or a wait without end.
"""

import inspect
import logging
import pickle
import sys
import time
from collections.abc import Callable, Iterable
from concurrent.futures import Executor, Future, ThreadPoolExecutor, wait
from contextlib import suppress
from functools import partial
from threading import Event
from typing import Any

from tolopt.util.errors import make_refusal
from tolopt.util.text import join_names
from tolopt.version import __version__

logger = logging.getLogger(__name__)

_SECONDS_BETWEEN_QUESTIONS = 1.0
_SECONDS_TO_TELL_RELEASE = 10.0
_SECONDS_OF_SILENCE = 30.0
# This leaves a cluster the time to restart a worker, or to start its first one on demand.
_SECONDS_WITHOUT_WORK = 60.0
_WORKERS_NAMED = 3

# These are sent as source text for `eval`. A function would be sent as a reference to its module,
# and a Dask worker dies if it cannot import what a task refers to.
_TELL_RELEASE = (
    "str(getattr(__import__('tolopt'), '__version__', ''))"
    " if __import__('importlib.util').util.find_spec('tolopt') else ''"
)
_RUN_IF_SAME_RELEASE = (
    f"__import__('pickle').loads(call)() if (found := {_TELL_RELEASE}) == wanted else found"
)
_SCHEDULER_LOST = "the connection to the Dask scheduler was lost. Check that it is running."


def supervise_executor(
    executor: Executor | None, stop: Event | None = None, place: str = "executor"
) -> "Supervisor | None":
    """Put an executor under watch, and refuse it if its workers have another release of tolopt.

    The refusal is an `InputError` at `place`, the name under which the user gave the executor.
    `stop` ends the wait for the workers' answer. None and a `Supervisor` are returned as they are.
    """
    if executor is None or isinstance(executor, Supervisor):
        return executor
    # Dask is optional and slow to import, and whoever holds its executor has imported it already.
    dask = sys.modules.get("distributed.cfexecutor")
    is_dask = dask is not None and isinstance(executor, dask.ClientExecutor)
    supervisor = DaskSupervisor(executor) if is_dask else Supervisor(executor)
    releases = supervisor.ask_releases(stop or Event())
    logger.debug("The workers' releases of tolopt: %r", releases)
    others = {worker: release for worker, release in releases.items() if release != __version__}
    if others:
        raise make_refusal(_describe_releases(others), place)
    return supervisor


def _describe_releases(releases: dict[str, str]) -> str:
    """Say what these workers have in place of this release. An empty text stands for none."""
    phrases = []
    for worker, release in sorted(releases.items())[:_WORKERS_NAMED]:
        phrases.append(f"{worker} has tolopt {release}" if release else f"{worker} has no tolopt")
    unnamed_count = len(releases) - len(phrases)
    if unnamed_count:
        phrases.append(f"{unnamed_count} more differ too")
    return f"{join_names(phrases)}. Install tolopt {__version__} on every worker, and restart them."


def _run_if_same_release(wanted: str, function: Callable[..., Any], *arguments: Any) -> Any:
    """Call `function` if this worker has the `wanted` release, or else return its own release."""
    return function(*arguments) if wanted == __version__ else __version__


class Supervisor(Executor):
    """An executor that passes tasks on to another, and knows when waiting for them is pointless.

    A worker with another release does not run its task. It returns the name of its release, which
    the caller hands to `reject_release`. No task may therefore return a text of its own.
    """

    def __init__(self, executor: Executor) -> None:
        self.executor: Any = executor
        self.trouble: str | None = None
        """Why the executor is of no more use. Once it is set, it stays."""

    def submit(self, function: Callable[..., Any], /, *arguments: Any, **named: Any) -> Future[Any]:
        """Start a task that runs only on a worker with this release."""
        checked = partial(_run_if_same_release, __version__, partial(function, **named))
        return self.executor.submit(checked, *arguments)

    def ask_releases(self, stop: Event) -> dict[str, str]:
        """Return the release of tolopt that each worker asked has, by a name for that worker.

        Only the first free worker is asked, since an executor offers no way to reach them all.
        Threads share this process's release, and are not asked.
        """
        if isinstance(self.executor, ThreadPoolExecutor):
            return {}
        # An executor that fails here fails for each case too, and is reported there.
        with suppress(Exception):
            question = self.executor.submit(eval, _TELL_RELEASE, {})
            while not question.done() and not stop.is_set():
                wait([question], timeout=0.2)
            if not question.cancel():
                return {"a worker": question.result(timeout=0)}
        return {}

    def reject_release(self, release: str) -> None:
        """Give up on the executor, because one of its workers has answered with another release."""
        self.trouble = self.trouble or _describe_releases({"a worker": release})

    def look_for_trouble(self, *, has_progressed: bool) -> None:
        """Set `trouble` if the tasks will never end.

        `has_progressed` says that a task has ended since the last call, or that a run is starting.
        There is nothing to do for a plain executor, which fails its futures if it breaks.
        """

    def cancel(self, futures: Iterable[Future[Any]]) -> None:
        """Withdraw the tasks that nobody waits for any more."""
        for future in futures:
            future.cancel()


class DaskSupervisor(Supervisor):
    """A supervisor for Dask, which also asks the scheduler at intervals how the cluster is doing.

    Dask keeps a task waiting for a worker without limit, so its futures alone would never tell that
    the cluster is gone.
    """

    def __init__(self, executor: Executor) -> None:
        super().__init__(executor)
        self._client = self.executor._client
        self._is_asking = False
        self._last_asked = 0.0
        self._unanswered_since: float | None = None
        self._idle_since: float | None = None
        self._idle_seconds = 0.0

    def submit(self, function: Callable[..., Any], /, *arguments: Any, **named: Any) -> Future[Any]:
        """Start a task that is unpacked only after its worker has been found to have this release.

        The scheduler sees nothing but bytes, so it needs no tolopt at all.
        """
        call = pickle.dumps(partial(function, *arguments, **named))
        names = {"call": call, "wanted": __version__}
        return self.executor.submit(partial(eval, _RUN_IF_SAME_RELEASE, names))

    def ask_releases(self, stop: Event) -> dict[str, str]:
        """Ask all the present workers. Any that is missed here is checked when it takes a task."""
        self.look_for_trouble(has_progressed=True)
        # An executor that is held to some workers must not be refused because of the others.
        is_restricted = any(self.executor._kwargs.get(key) for key in ("workers", "resources"))
        if self.trouble or is_restricted or stop.is_set():
            return {}
        try:
            answers = self._client.run(
                partial(eval, _TELL_RELEASE, {}),
                on_error="ignore",
                callback_timeout=_SECONDS_TO_TELL_RELEASE,
            )
        except Exception:  # If the scheduler is at fault, `look_for_trouble` will find that.
            return {}
        return {f"the worker at {address}": release for address, release in answers.items()}

    def look_for_trouble(self, *, has_progressed: bool) -> None:
        """Set `trouble` if the scheduler is gone or silent, or if no worker takes up the tasks."""
        if self.trouble:
            return
        now = time.monotonic()
        if has_progressed:
            self._idle_since, self._idle_seconds = None, 0.0
        silent_seconds = now - (self._unanswered_since or now)
        if not self._is_connected():
            self.trouble = _SCHEDULER_LOST
        elif silent_seconds > _SECONDS_OF_SILENCE:
            self.trouble = (
                f"the Dask scheduler has not answered for {_SECONDS_OF_SILENCE:g} seconds. "
                "Check that it is running."
            )
        elif self._idle_seconds > _SECONDS_WITHOUT_WORK:
            self.trouble = (
                f"no Dask worker has taken up the work for {_SECONDS_WITHOUT_WORK:g} seconds. "
                "Check that the workers are running and have memory to spare."
            )
        elif not self._is_asking and now - self._last_asked > _SECONDS_BETWEEN_QUESTIONS:
            self._is_asking, self._last_asked = True, now
            self._unanswered_since = self._unanswered_since or now
            # The question runs in Dask's own thread, so a silent scheduler cannot block this one.
            self._client.loop.add_callback(self._ask_scheduler)

    def cancel(self, futures: Iterable[Future[Any]]) -> None:
        """Withdraw the tasks, unless the scheduler is gone: Dask would log a traceback for each."""
        if self._is_connected():
            super().cancel(futures)

    def _is_connected(self) -> bool:
        stream = self._client.scheduler_comm
        return self._client.status == "running" and stream is not None and not stream.closed()

    async def _ask_scheduler(self) -> None:
        """Note that the scheduler answers, and for how long no worker has had anything to do."""
        # Some releases of Dask list only a few workers unless they are asked for all.
        can_limit = "n_workers" in inspect.signature(self._client.scheduler_info).parameters
        options = {"n_workers": -1} if can_limit else {}
        # A question that fails stays unanswered, and is asked again until the time is up.
        with suppress(Exception):
            scheduler = self._client.scheduler
            cluster = await scheduler.identity(**options)
            tasks = await scheduler.processing()
            now, self._unanswered_since = time.monotonic(), None
            # The tasks of other clients count too, since waiting behind them comes to an end.
            is_busy = any(
                tasks.get(address) and worker.get("status") != "paused"
                for address, worker in cluster["workers"].items()
            )
            # A local copy, because the other thread may reset the attribute at any moment.
            idle_since = None if is_busy else (self._idle_since or now)
            self._idle_since = idle_since
            self._idle_seconds = now - (idle_since or now)
        self._is_asking = False
