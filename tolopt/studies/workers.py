"""Runs a study's cases: here, in worker processes, or on any executor."""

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
from tolopt.kinds.registry import model_for
from tolopt.readers.documents import Document, validated
from tolopt.schema.study_result import CaseResult
from tolopt.studies.cases import Case
from tolopt.studies.supervision import Supervisor
from tolopt.util.errors import InputError, refusal
from tolopt.util.text import listing

_WORTH_PROCESSES = 4.0  # seconds of work, against the two that a worker takes to start
_BATCH_SECONDS = 0.2
_MOST_ON_WINDOWS = 61  # a process pool there refuses more workers


class Job(NamedTuple):
    """What every case of a study shares."""

    base: dict[str, Any]
    action: str
    """`solve`, `check`; or `cost`, which works out no more than the status and the cost."""
    time_limit: float | None
    memory: dict[Hashable, Any] | None = None
    """For the cases that run in this process. It changes their time and nothing else."""


def blank(case: Case, status: Any, reason: str | None = None) -> CaseResult:
    return CaseResult(
        name=case.name, variant=case.variant_name, point=case.point, status=status, reason=reason
    )


def run_case(job: Job, case: Case, stop: Event | None = None) -> CaseResult:
    """Never raises: one failing case must not lose the others."""
    try:
        # Solving finds the faults that `load` would look for beyond the keys.
        document = Document(case.applied_to(job.base))
        problem = validated(document, model_for(document.data))
        if job.action == "cost":
            outcome = api.decide_only(problem, job.time_limit, stop, job.memory)
            return blank(case, outcome.status).model_copy(update={"cost": outcome.cost})
        if job.action == "check":
            result = api.check(problem)
        else:
            result = api.solve_briefly(problem, job.time_limit, stop)
    except InputError as error:
        return blank(case, "error", " ".join(map(str, error.faults[:3])))
    except Exception as error:
        return blank(case, "error", f"tolopt failed ({type(error).__name__}: {error})")
    if stop is not None and stop.is_set() and result.status in ("feasible", "timeout"):
        return blank(case, "not run")
    reasons = [clash.text for clash in result.conflict.clashes[:3]] if result.conflict else []
    if failed := [name for name, chain in result.chains.items() if not chain.ok]:
        reasons.append(f"{listing(failed)} out of limits")
    if result.status == "timeout":
        reasons.append("no answer in time")
    kept = (
        "cost",
        "minutes",
        "estimated",
        "lower_bound",
        "links",
        "setup_costs",
        "warnings",
        "notes",
    )
    summary = blank(case, result.status, "; ".join(reasons) or None)
    return summary.model_copy(update={key: getattr(result, key) for key in kept})


def run_batch(job: Job, cases: Sequence[Case]) -> list[CaseResult]:
    return [run_case(job, case) for case in cases]


def check_workers(workers: object) -> None:
    if workers is not None and not (isinstance(workers, int) and workers >= 1):
        raise refusal("write a whole number of processes, 1 or more.", "workers")


def all_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def run_all(
    job: Job,
    cases: Sequence[Case],
    executor: Executor | None,
    workers: int,
    stop: Event | None,
    progress: Callable[[int, int], None] | None,
) -> list[CaseResult]:
    """In the cases' own order, however they were shared out."""
    results: dict[int, CaseResult] = {}
    ran = 0

    def keep(first: int, batch: list[CaseResult]) -> None:
        nonlocal ran
        results.update(enumerate(batch, first))
        ran += sum(case.status != "not run" for case in batch)
        if progress is not None:
            progress(ran, len(cases))

    def stopped() -> bool:
        return stop is not None and stop.is_set()

    try:
        each = _BATCH_SECONDS
        while len(results) < len(cases) and not stopped() and executor is None:
            started, done = time.monotonic(), len(results)
            keep(done, [run_case(job, cases[done], stop)])
            each = time.monotonic() - started
            # The first case pays for the imports, so it says nothing of the rest.
            if done and workers > 1 and each * (len(cases) - done - 1) > _WORTH_PROCESSES:
                break
        if (left := len(cases) - len(results)) and not stopped():
            size = max(1, min(int(_BATCH_SECONDS / each) if executor is None else left // 200, 50))
            with _executor(
                executor, min(workers, left), lambda: len(results) == len(cases)
            ) as pool:
                _share_out(pool, job, cases, len(results), size, keep, stopped)
    except KeyboardInterrupt:
        pass  # the finished cases are returned, and the result says that it is not complete
    return [results.get(index) or blank(case, "not run") for index, case in enumerate(cases)]


def _share_out(
    pool: Executor,
    job: Job,
    cases: Sequence[Case],
    start: int,
    size: int,
    keep: Callable[[int, list[CaseResult]], None],
    stopped: Callable[[], bool],
) -> None:
    """Run the cases from `start` on in batches, until all are back or none can be expected."""
    supervisor = pool if isinstance(pool, Supervisor) else Supervisor(pool)
    running: dict[Future[list[CaseResult] | str], int] = {}

    def give_up(first: int, reason: str) -> None:
        keep(first, [blank(case, "not run", reason) for case in cases[first : first + size]])

    try:
        supervisor.look_for_trouble(has_progressed=True)
        with _shielded_from_ctrl_c():
            for first in range(start, len(cases), size):
                if supervisor.trouble:
                    give_up(first, supervisor.trouble)
                    continue
                batch = cases[first : first + size]
                try:
                    running[supervisor.submit(run_batch, job._replace(memory=None), batch)] = first
                except Exception as error:  # each kind of executor has its own for being closed
                    supervisor.look_for_trouble(has_progressed=False)
                    give_up(first, supervisor.trouble or f"the executor refused it ({error!r})")
        while running:
            # `wait` overlooks a cancelled future until a worker takes it up, which may be never.
            wait(running, timeout=0.2, return_when=FIRST_COMPLETED)
            done = [future for future in running if future.done()]
            supervisor.look_for_trouble(has_progressed=bool(done))
            for future in done:
                first = running.pop(future)
                keep(first, _outcome(future, cases[first : first + size], supervisor))
            if supervisor.trouble:
                for future, first in running.items():
                    if future.done():
                        keep(first, _outcome(future, cases[first : first + size], supervisor))
                    else:
                        give_up(first, supervisor.trouble)
            if supervisor.trouble or stopped():
                break
    finally:
        supervisor.cancel(running)


def _outcome(
    future: Future[list[CaseResult] | str], batch: Sequence[Case], supervisor: Supervisor
) -> list[CaseResult]:
    """Give the results of a finished batch, or for each of its cases the reason why it has none."""
    try:
        reply = future.result()
        if not isinstance(reply, str):
            return reply
        supervisor.reject_release(reply)
        status, reason = "not run", supervisor.trouble
    except CancelledError:
        status, reason = "not run", "the executor cancelled it"
    except BrokenExecutor as error:  # raised for every waiting batch, not only the one at fault
        status, reason = "not run", f"the executor broke down ({error!r})"
    except Exception as error:
        status, reason = "error", f"its worker failed ({error!r})"
    if supervisor.trouble:  # A lost cluster fails its tasks in many ways, all with this one cause.
        status, reason = "not run", supervisor.trouble
    return [blank(case, status, reason) for case in batch]


@contextmanager
def _shielded_from_ctrl_c() -> Iterator[None]:
    """Workers started inside inherit the shield, so Ctrl-C reaches only this process."""
    if not hasattr(signal, "pthread_sigmask"):
        yield
        return
    before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


@contextmanager
def _executor(
    given: Executor | None, workers: int, finished: Callable[[], bool]
) -> Iterator[Executor]:
    if given is not None:
        yield given
        return
    if sys.platform == "win32":
        workers = min(workers, _MOST_ON_WINDOWS)
    # Spawned, not forked: a fork is not safe while other threads, such as the progress line, run.
    context = multiprocessing.get_context("spawn")
    pool = ProcessPoolExecutor(workers, context, signal.signal, (signal.SIGINT, signal.SIG_IGN))
    try:
        yield pool
    finally:
        # A worker may be deep in a solve that nobody waits for any more.
        for process in () if finished() else list(pool._processes.values()):
            process.terminate()
        pool.shutdown(cancel_futures=True)
