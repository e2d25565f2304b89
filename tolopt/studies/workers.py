"""Runs a study's cases: in this process, in worker processes, or on any executor.

Without an executor, the cases start in this process and are timed. Worker processes are started
only once the rest promises to take long enough to pay for them. Workers get the cases in batches,
so that quick cases do not spend most of their time being sent.
"""

import logging
import multiprocessing
import os
import signal
import sys
import time
from collections.abc import Callable, Hashable, Iterator, Sequence
from concurrent.futures import (
    FIRST_COMPLETED,
    BrokenExecutor,
    CancelledError,
    Executor,
    Future,
    ProcessPoolExecutor,
    wait,
)
from contextlib import contextmanager
from threading import Event
from typing import Any, NamedTuple

from tolopt import api
from tolopt.kinds.registry import find_input_class
from tolopt.kinds.result import Result
from tolopt.readers.documents import Document, validate_document
from tolopt.schema.study_result import CaseResult
from tolopt.studies.cases import Case
from tolopt.studies.supervision import Supervisor
from tolopt.util.errors import InputError, make_refusal
from tolopt.util.text import join_names

logger = logging.getLogger(__name__)

_WORTH_PROCESSES = 4.0  # seconds of work, against the two that a worker takes to start
_BATCH_SECONDS = 0.2  # the work in one batch, if the cases have been timed
_BATCH_COUNT = 200  # the number of batches to aim for, if they have not
_LARGEST_BATCH = 50
_POLL_SECONDS = 0.2
_MOST_ON_WINDOWS = 61  # A process pool there refuses more workers.
# The fields of a result that its case keeps.
_KEPT_FIELDS = (
    "cost",
    "minutes",
    "estimated",
    "lower_bound",
    "links",
    "setup_costs",
    "warnings",
    "notes",
)


class CaseJob(NamedTuple):
    """What all the cases of a study share: the base problem, and what to do with each case."""

    base: dict[str, Any]
    action: str
    """`solve`, `check`; or `cost`, which works out no more than the status and the cost."""
    time_limit: float | None
    """The seconds allowed for each case."""
    memory: dict[Hashable, Any] | None = None
    """A cache for the `cost` cases that run in this process. It changes only their time."""


def _make_bare_result(case: Case, status: Any, reason: str | None = None) -> CaseResult:
    """Return a case's result with a status, but with no sizes and no cost."""
    return CaseResult(
        name=case.name, variant=case.variant_name, point=case.point, status=status, reason=reason
    )


def run_case(job: CaseJob, case: Case, stop: Event | None = None) -> CaseResult:
    """Solve or check one case.

    An error becomes the case's status and is not raised, because one failing case must not lose the
    others. A solve that `stop` cuts short counts as not run.
    """
    try:
        # Only the keys are checked here. Solving finds the other faults that `load` would look for.
        document = Document(case.apply_to(job.base))
        problem = validate_document(document, find_input_class(document.data))
        if job.action == "cost":
            outcome = api.decide_only(problem, job.time_limit, stop, job.memory)
            return _make_bare_result(case, outcome.status).model_copy(update={"cost": outcome.cost})
        if job.action == "check":
            result = api.check(problem)
        else:
            result = api.solve_briefly(problem, job.time_limit, stop)
    except InputError as error:
        return _make_bare_result(case, "error", " ".join(map(str, error.faults[:3])))
    except Exception as error:
        return _make_bare_result(case, "error", f"tolopt failed ({type(error).__name__}: {error})")
    if stop is not None and stop.is_set() and result.status in ("feasible", "timeout"):
        return _make_bare_result(case, "not run")
    summary = _make_bare_result(case, result.status, _explain_failure(result))
    return summary.model_copy(update={key: getattr(result, key) for key in _KEPT_FIELDS})


def _explain_failure(result: Result) -> str | None:
    """Say why a result has no valid answer, or return None if it has one."""
    reasons = []
    if result.conflict:
        reasons += [clash.text for clash in result.conflict.clashes[:3]]
    failed_chains = [name for name, chain in result.chains.items() if not chain.ok]
    if failed_chains:
        reasons.append(f"{join_names(failed_chains)} out of limits")
    if result.status == "timeout":
        reasons.append("no answer in time")
    return "; ".join(reasons) or None


def run_batch(job: CaseJob, cases: Sequence[Case]) -> list[CaseResult]:
    """Run several cases in turn. This is the task that a worker is sent."""
    return [run_case(job, case) for case in cases]


def check_workers(workers: object) -> None:
    """Raise `InputError` unless `workers` is None or a whole number from 1 up."""
    if workers is not None and not (isinstance(workers, int) and workers >= 1):
        raise make_refusal("write a whole number of processes, 1 or more.", "workers")


def count_cores() -> int:
    """Return the number of cores that this process may use."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def run_cases(
    job: CaseJob,
    cases: Sequence[Case],
    executor: Executor | None,
    workers: int,
    stop: Event | None,
    progress: Callable[[int, int], None] | None,
) -> list[CaseResult]:
    """Run the cases, and return their results in the same order, however they were shared out.

    They run on `executor` if there is one, and otherwise here or in up to `workers` processes.
    `progress` is called with the number of cases that have run, and their total. After `stop` or
    Ctrl-C, the unfinished cases come back as "not run".
    """
    results: dict[int, CaseResult] = {}
    run_count = 0

    def keep_results(first: int, batch: list[CaseResult]) -> None:
        nonlocal run_count
        results.update(enumerate(batch, first))
        run_count += sum(case.status != "not run" for case in batch)
        if progress is not None:
            progress(run_count, len(cases))

    def is_stopped() -> bool:
        return stop is not None and stop.is_set()

    def is_finished() -> bool:
        return len(results) == len(cases)

    try:
        case_seconds = _BATCH_SECONDS
        while executor is None and not is_finished() and not is_stopped():
            started, index = time.monotonic(), len(results)
            keep_results(index, [run_case(job, cases[index], stop)])
            case_seconds = time.monotonic() - started
            seconds_left = case_seconds * (len(cases) - index - 1)
            # The first case pays for the imports, so it says nothing of the rest.
            if index > 0 and workers > 1 and seconds_left > _WORTH_PROCESSES:
                break
        remaining = len(cases) - len(results)
        if remaining and not is_stopped():
            if executor is None:
                batch_size = int(_BATCH_SECONDS / case_seconds)
            else:
                batch_size = remaining // _BATCH_COUNT
            batch_size = max(1, min(batch_size, _LARGEST_BATCH))
            logger.debug("Sharing out %d cases in batches of %d", remaining, batch_size)
            with _provide_executor(executor, min(workers, remaining), is_finished) as pool:
                _run_in_batches(
                    pool,
                    job,
                    cases,
                    start=len(results),
                    batch_size=batch_size,
                    keep_results=keep_results,
                    is_stopped=is_stopped,
                )
    except KeyboardInterrupt:
        pass  # The finished cases are returned, and the result says that it is not complete.
    return [
        results.get(index) or _make_bare_result(case, "not run") for index, case in enumerate(cases)
    ]


def _run_in_batches(
    pool: Executor,
    job: CaseJob,
    cases: Sequence[Case],
    *,
    start: int,
    batch_size: int,
    keep_results: Callable[[int, list[CaseResult]], None],
    is_stopped: Callable[[], bool],
) -> None:
    """Run the cases from `start` on in batches, until all are back or none can be expected.

    `keep_results` is given the index of each batch's first case, and the batch's results.
    """
    supervisor = pool if isinstance(pool, Supervisor) else Supervisor(pool)
    # The index of the first case of each batch that is under way.
    running: dict[Future[list[CaseResult] | str], int] = {}

    def get_batch(first: int) -> Sequence[Case]:
        return cases[first : first + batch_size]

    def give_up(first: int, reason: str) -> None:
        keep_results(
            first, [_make_bare_result(case, "not run", reason) for case in get_batch(first)]
        )

    try:
        supervisor.look_for_trouble(has_progressed=True)
        with _block_ctrl_c():
            for first in range(start, len(cases), batch_size):
                if supervisor.trouble:
                    give_up(first, supervisor.trouble)
                    continue
                batch = get_batch(first)
                try:
                    running[supervisor.submit(run_batch, job._replace(memory=None), batch)] = first
                except Exception as error:  # Each kind of executor has its own for being closed.
                    supervisor.look_for_trouble(has_progressed=False)
                    give_up(first, supervisor.trouble or f"the executor refused it ({error!r})")
        while running:
            # `wait` overlooks a cancelled future until a worker takes it up, which may be never.
            wait(running, timeout=_POLL_SECONDS, return_when=FIRST_COMPLETED)
            done = [future for future in running if future.done()]
            supervisor.look_for_trouble(has_progressed=bool(done))
            for future in done:
                first = running.pop(future)
                keep_results(first, _collect_batch(future, get_batch(first), supervisor))
            if supervisor.trouble:
                for future, first in running.items():
                    if future.done():
                        keep_results(first, _collect_batch(future, get_batch(first), supervisor))
                    else:
                        give_up(first, supervisor.trouble)
            if supervisor.trouble or is_stopped():
                break
    finally:
        supervisor.cancel(running)


def _collect_batch(
    future: Future[list[CaseResult] | str], batch: Sequence[Case], supervisor: Supervisor
) -> list[CaseResult]:
    """Return the results of a finished batch, or for each of its cases the reason it has none."""
    try:
        reply = future.result()
        if not isinstance(reply, str):
            return reply
        supervisor.reject_release(reply)  # A text is the name of the worker's other release.
        status, reason = "not run", supervisor.trouble
    except CancelledError:
        status, reason = "not run", "the executor cancelled it"
    except BrokenExecutor as error:  # It is raised for every waiting batch, not only the culprit.
        status, reason = "not run", f"the executor broke down ({error!r})"
    except Exception as error:
        status, reason = "error", f"its worker failed ({error!r})"
    if supervisor.trouble:  # A lost cluster fails its tasks in many ways, all with this one cause.
        status, reason = "not run", supervisor.trouble
    return [_make_bare_result(case, status, reason) for case in batch]


@contextmanager
def _block_ctrl_c() -> Iterator[None]:
    """Hold Ctrl-C back. Workers started meanwhile inherit that, so it reaches only this process."""
    if not hasattr(signal, "pthread_sigmask"):
        yield
        return
    previous_mask = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, previous_mask)


@contextmanager
def _provide_executor(
    given: Executor | None, workers: int, is_finished: Callable[[], bool]
) -> Iterator[Executor]:
    """Yield the given executor, or else a new pool of processes that is shut down afterwards."""
    if given is not None:
        yield given
        return
    if sys.platform == "win32":
        workers = min(workers, _MOST_ON_WINDOWS)
    logger.info("Starting %d worker processes", workers)
    # Spawned, not forked: a fork is not safe while other threads, such as the progress line, run.
    context = multiprocessing.get_context("spawn")
    # Each worker starts by ignoring Ctrl-C.
    pool = ProcessPoolExecutor(workers, context, signal.signal, (signal.SIGINT, signal.SIG_IGN))
    try:
        yield pool
    finally:
        if not is_finished():  # A worker may be deep in a solve that nobody waits for any more.
            for process in list(pool._processes.values()):
                process.terminate()
        pool.shutdown(cancel_futures=True)
