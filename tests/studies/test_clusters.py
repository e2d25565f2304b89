"""A study on a cluster ends with a plain message, whatever becomes of scheduler and workers.

The scheduler and the workers are processes of their own on 127.0.0.1, because only so can they have
another release of tolopt, or be killed.
"""

import json
import multiprocessing
import os
import signal
import subprocess
import sys
import threading
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import pytest

import tolopt
from tests.route_search.test_plans import PIN
from tolopt.studies import supervision

distributed = pytest.importorskip("distributed")

BASE = {
    "links": {"A": {"dim": "9 ±0.1"}},
    "chains": {"c": {"equation": "A", "tolerance": 0.2}},
}
SWEEP = {"base": BASE, "action": "check", "sweep": {"chains.c.tolerance": [0.3, 0.4, 0.5]}}

# A process that starts with this has the release of tolopt that RELEASE names, or none if that is
# empty. Of another release only the version is there, so that no task can be unpacked.
IMITATE_RELEASE = """
import importlib.machinery, os, sys, types
if (release := os.environ.get("RELEASE")) == "":
    sys.modules["tolopt"] = None
elif release:
    sys.modules["tolopt"] = module = types.ModuleType("tolopt")
    module.__version__, module.__spec__ = release, importlib.machinery.ModuleSpec("tolopt", None)
"""
SCHEDULER = """
import asyncio, distributed
async def serve():
    options = {"host": "127.0.0.1", "port": 0, "dashboard_address": "127.0.0.1:0"}
    async with distributed.Scheduler(**options) as scheduler:
        print(scheduler.address, flush=True)
        await scheduler.finished()
asyncio.run(serve())
"""
# With CASES set, the worker finishes that many cases, says so, and never finishes the next.
WORKER = """
import asyncio, distributed, itertools, threading
if "CASES" in os.environ:
    from tolopt.studies import workers
    run_case, count = workers.run_case, itertools.count()
    def run_or_stall(*arguments):
        if next(count) == int(os.environ["CASES"]):
            print("stalled", flush=True)
            threading.Event().wait()
        return run_case(*arguments)
    workers.run_case = run_or_stall
async def serve():
    options = {"host": "127.0.0.1", "nthreads": 1, "dashboard_address": "127.0.0.1:0"}
    async with distributed.Worker(sys.argv[1], **options) as worker:
        print(worker.address, flush=True)
        await worker.finished()
asyncio.run(serve())
"""


class Cluster:
    """A scheduler that has no tolopt, and the workers that a test adds."""

    def __init__(self, folder):
        self.folder, self.processes = folder, []
        self.scheduler, self.address = self.start(SCHEDULER, RELEASE="")

    def start(self, script, *arguments, **variables):
        process = subprocess.Popen(
            [sys.executable, "-c", IMITATE_RELEASE + script, *arguments],
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            text=True,
            env=os.environ | {"DASK_TEMPORARY_DIRECTORY": str(self.folder)} | variables,
        )
        self.processes.append(process)
        return process, process.stdout.readline().strip()

    def add_worker(self, **variables):
        return self.start(WORKER, self.address, **variables)


@pytest.fixture
def cluster(tmp_path):
    yield (own := Cluster(tmp_path))
    for process in own.processes:
        process.kill()
        process.communicate()


@pytest.fixture
def client(cluster):
    own = distributed.Client(cluster.address, timeout=5, set_as_default=False)
    yield own
    cluster.scheduler.kill()
    own.close()


@pytest.fixture
def study_file(tmp_path):
    (path := tmp_path / "study.json").write_text(json.dumps(SWEEP))
    return path


def study_on(executor, after_first_case=lambda: None):
    """Run the study, and fail instead of hanging if it waits for ever."""
    stop, pending = threading.Event(), [after_first_case]
    (watchdog := threading.Timer(40, stop.set)).start()
    try:
        study = tolopt.study(
            SWEEP, executor=executor, stop=stop, progress=lambda *_: pending and pending.pop()()
        )
    finally:
        watchdog.cancel()
    assert not stop.is_set()
    return study


def assert_ended_after_one_case(study, words):
    assert [case.status for case in study.cases] == ["pass", "not run", "not run", "not run"]
    assert not study.complete
    assert words in study.notes[0]
    assert all(words in case.reason for case in study.cases[1:])


def test_workers_with_another_release_or_none_are_refused(cluster, client, cli, study_file):
    _, good = cluster.add_worker()
    _, old = cluster.add_worker(RELEASE="0.1.0")
    _, bare = cluster.add_worker(RELEASE="")
    with pytest.raises(tolopt.InputError, match=r"^executor: the worker at") as caught:
        study_on(client.get_executor())
    messages = [str(caught.value)]
    for command in (("study", study_file), ("plan", "models/shaft_drawing.yaml")):
        run = cli(*command, "--scheduler", cluster.address)
        assert (run.code, run.err[:12]) == (2, "--scheduler:")
        messages.append(run.err)
    for message in messages:
        assert f"{old} has tolopt 0.1.0" in message
        assert f"{bare} has no tolopt" in message
        assert good not in message
    assert study_on(client.get_executor(workers=[good])) == tolopt.study(SWEEP)


@pytest.mark.parametrize(("release", "words"), [("0.1.0", "has tolopt 0.1.0"), ("", "no tolopt")])
def test_a_worker_that_joins_later_is_checked_too(cluster, client, release, words):
    first, _ = cluster.add_worker(CASES="1")

    def replace_the_worker():
        first.kill()
        cluster.add_worker(RELEASE=release)

    assert_ended_after_one_case(study_on(client.get_executor(), replace_the_worker), words)
    assert cluster.processes[-1].poll() is None


def test_a_study_ends_when_its_last_worker_is_gone(cluster, client, monkeypatch):
    worker, _ = cluster.add_worker(CASES="1")
    monkeypatch.setattr(supervision, "_SECONDS_WITHOUT_WORK", 1.5)
    assert_ended_after_one_case(study_on(client.get_executor(), worker.kill), "no Dask worker")


def test_a_slow_case_is_waited_for(cluster, client, monkeypatch):
    cluster.add_worker(CASES="0")
    monkeypatch.setattr(supervision, "_SECONDS_WITHOUT_WORK", 1.5)
    threading.Timer(5, (stop := threading.Event()).set).start()
    study = tolopt.study(SWEEP, executor=client.get_executor(), stop=stop)
    assert (stop.is_set(), study.notes) == (True, [])


@pytest.mark.skipif(not hasattr(signal, "SIGSTOP"), reason="needs a way to freeze a process")
def test_a_study_ends_when_its_scheduler_falls_silent(cluster, client, monkeypatch):
    cluster.add_worker(CASES="1")

    def freeze_the_scheduler():
        cluster.scheduler.send_signal(signal.SIGSTOP)
        monkeypatch.setattr(supervision, "_SECONDS_OF_SILENCE", 1)

    study = study_on(client.get_executor(), freeze_the_scheduler)
    assert_ended_after_one_case(study, "has not answered")


def test_the_command_keeps_its_finished_cases_when_the_scheduler_dies(cluster, study_file):
    worker, _ = cluster.add_worker(CASES="1")
    command = [sys.executable, "-m", "tolopt", "study", study_file, "--json"]
    process = subprocess.Popen(
        [*command, "--scheduler", cluster.address],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
    )
    cluster.processes.append(process)
    assert worker.stdout.readline() == "stalled\n"
    # Nothing outside the command shows that it has fetched the finished case, so it is given time.
    threading.Event().wait(2)
    cluster.scheduler.kill()
    out, err = process.communicate(timeout=40)
    assert_ended_after_one_case(tolopt.StudyResult.model_validate_json(out), "was lost")
    assert process.returncode == 0
    assert err == f"--scheduler: {supervision._SCHEDULER_LOST}\n"


def test_the_command_tells_of_a_scheduler_that_dies_before_the_run(
    cluster, cli, study_file, monkeypatch
):
    class Doomed(distributed.Client):
        def __init__(self, *arguments, **options):
            super().__init__(*arguments, **options)
            cluster.scheduler.kill()
            cluster.scheduler.wait()

    monkeypatch.setattr(distributed, "Client", Doomed)
    monkeypatch.setattr("tolopt.cli.clusters._SECONDS_TO_CONNECT", 2)
    run = cli("study", study_file, "--scheduler", cluster.address)
    assert (run.code, run.err.count("\n")) == (2, 1)
    assert "has stopped answering" in run.err


def test_a_plan_is_finished_here_when_its_cluster_is_gone(client):
    executor = client.get_executor()
    client.close()
    result = tolopt.plan(PIN, executor=executor)
    assert result.planning == tolopt.plan(PIN).planning
    assert "was lost" in result.notes[0]


def test_any_other_executor_is_refused_for_another_release():
    pretend = "import tolopt; tolopt.__version__ = '0.1.0'"
    with (
        ProcessPoolExecutor(1, multiprocessing.get_context("spawn"), exec, (pretend,)) as pool,
        pytest.raises(tolopt.InputError, match=r"a worker has tolopt 0\.1\.0"),
    ):
        study_on(pool)


def test_any_other_executor_has_each_task_checked(monkeypatch):
    class Upgraded(ThreadPoolExecutor):
        def submit(self, function, job, cases):
            with monkeypatch.context() as patch:
                if cases[0].name != "base":
                    patch.setattr(supervision, "__version__", "9.0")
                (future := super().submit(function, job, cases)).result()
            return future

    with Upgraded(1) as pool:
        assert_ended_after_one_case(study_on(pool), "has tolopt 9.0")


def test_this_release_is_told_apart_from_the_recorded_ones():
    assert tolopt.__version__ != "0.1.0"
