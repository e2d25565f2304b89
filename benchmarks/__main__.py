"""Times tolopt beside other solvers in one run: `python -m benchmarks [SECTION ...]`."""

import os
import statistics
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np

import tolopt
from benchmarks import peers, release
from benchmarks.planning import plan
from benchmarks.problems import Data, long_route, network
from benchmarks.shop_runs import shop, shop_gap, shop_limit
from benchmarks.timing import Row, timed
from benchmarks.workbench import workbench
from tolopt.readers.writing import to_yaml
from tolopt.schema.base import to_plain_data


def race(
    work: str, data: Data, rivals: dict[str, float | None], gap: float = 2e-6, runs: int = 5
) -> Iterator[Row]:
    """`rivals` gives each peer's target. A route's chains are handed to the peers ready made."""
    problem, chains = (
        tolopt.load(data),
        to_plain_data(tolopt.derive(data)) if "kind" in data else data,
    )
    theirs = (partial(getattr(peers, name.lower()), chains) for name in rivals)
    (ours, result), *others = timed(
        partial(tolopt.solve, problem, time_limit=None), *theirs, runs=runs
    )
    for (name, target), (seconds, cost) in zip(rivals.items(), others, strict=True):
        if result.status != "optimal" or abs(cost - result.cost) > gap * result.cost:
            sys.exit(
                f"{work}: tolopt's {result.status} cost {result.cost} disagrees with "
                f"{name}'s {cost}"
            )
        yield Row(work, ours, name, seconds, target)


def continuous() -> Iterator[Row]:
    for limits, words in ((False, ""), (True, " with nominals and limits")):
        yield from race(
            f"100 links{words}", network(100, limits=limits), {"SLSQP": 0.25, "Ipopt": None}
        )
        for links in (1000, 10_000):
            rivals = {"Ipopt": 1.0, "Clarabel": None}
            yield from race(f"{links:,} links{words}", network(links, limits=limits), rivals)


def routes() -> Iterator[Row]:
    yield from race("A route of 300 cuts", long_route(100), {"Ipopt": None})


def choice() -> Iterator[Row]:
    for links in (30, 100):
        rows = [
            next(race("", network(links, seed, options=3), {"SCIP": 1}, 2e-4, 1))
            for seed in range(3)
        ]
        ours, theirs = sum(row.ours for row in rows) / 3, sum(row.theirs for row in rows) / 3
        yield Row(f"Process choice, {links} links, mean of 3 problems", ours, "SCIP", theirs, 1)


def rounding() -> Iterator[Row]:
    for limits, words in ((False, ""), (True, " with nominals and limits")):
        problems = (
            tolopt.load(network(1000, limits=limits, resolution=step)) for step in (0.001, 0)
        )
        (ours, result), (unrounded, _) = timed(
            *(partial(tolopt.solve, problem) for problem in problems)
        )
        yield Row(
            f"Rounding 1,000 links{words} (gap {100 * result.gap:.2f} %)",
            ours,
            "Unrounded",
            unrounded,
            5,
        )


def proof() -> Iterator[Row]:
    for limits, words in ((False, ""), (True, " with nominals and limits")):
        problems = [
            tolopt.load(network(50, seed, limits=limits, resolution=0.001)) for seed in range(8)
        ]
        runs = timed(*(partial(tolopt.solve, problem) for problem in problems), runs=1)
        proven = sum(result.status == "optimal" for _, result in runs)
        gap = max(result.gap for _, result in runs)
        work = f"Proving 50 rounded links{words}: {proven} of 8, worst gap {100 * gap:.3f} %"
        yield Row(work, statistics.median(seconds for seconds, _ in runs), "The time limit", 60)


def _python(code: str) -> float:
    """Runs code in a process of its own, and gives that process's peak memory in MB."""
    report = "print(open('/proc/self/status').read().split('VmHWM:')[1].split()[0])"
    run = subprocess.run(
        [sys.executable, "-c", f"{code}\n{report}"], capture_output=True, check=True
    )
    return int(run.stdout.split()[-1]) / 1000


def scaling() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as folder:
        paths = [Path(folder, f"{links}.yaml") for links in (1000, 10_000)]
        for path in paths:
            path.write_text(to_yaml(network(int(path.stem))))
        (small, _), (large, _) = timed(*(partial(tolopt.solve, path) for path in paths))
        yield Row("10,000 links, loading included", large, "1,000 links", small, 15)
        memory = _python(f"import tolopt; tolopt.solve({str(paths[1])!r})")
        yield Row("10,000 links, peak memory", memory, "The limit", 1000, 1, "MB")


def start_up() -> Iterator[Row]:
    commands = (
        ["-m", "tolopt", "solve", "models/case_depth_runout.yaml"],
        ["-c", "import pyomo.core, highspy, pydantic, yaml, typer"],
    )
    with tempfile.TemporaryDirectory() as folder:
        # An installed package has its byte code compiled, whatever this shell says about that.
        env = os.environ | {"PYTHONDONTWRITEBYTECODE": "", "PYTHONPYCACHEPREFIX": folder}
        run = partial(subprocess.run, capture_output=True, check=True, env=env)
        (ours, _), (imports, _) = timed(
            *(partial(run, [sys.executable, *c]) for c in commands), runs=15
        )
    yield Row("`tolopt solve`, whole process", ours, "Importing its libraries", imports, 1.8)


def sweep() -> Iterator[Row]:
    span = {"from": 0.79, "to": 0.85, "points": 1000}
    study = {"base": "models/case_depth_runout.yaml", "sweep": {"chains.case_depth.max": span}}
    (two, shared), (one, alone) = timed(
        *(partial(tolopt.study, study, workers=n) for n in (2, 1)), runs=1
    )
    if shared != alone:
        sys.exit("the sweep's results depend on the number of workers")
    yield Row("A 1,000-point sweep on one core", one, "The release", release.studied(study), 0.2)
    yield Row("The same on two cores", two, "One core", one)


def simulation() -> Iterator[Row]:
    data = network(20, limits=True)
    data["links"] = {
        name: {"nominal": link.get("nominal"), "tolerance": 0.03}
        for name, link in data["links"].items()
    }

    def draw() -> None:
        rng = np.random.default_rng(0)
        for _ in range(1000):
            rng.standard_normal((20, 10_000))

    (ours, _), (numpy, _) = timed(
        partial(tolopt.check, tolopt.load(data), simulate=10**7), draw, runs=3
    )
    yield Row("Monte Carlo, 10⁷ samples of 20 links", ours, "Drawing them in NumPy", numpy, 1.5)
    memory = _python(f"import tolopt; tolopt.check({data!r}, simulate=10**7)")
    yield Row("The same, peak memory", memory, "The limit", 300, 1, "MB")


SECTIONS = (
    shop,
    shop_gap,
    shop_limit,
    plan,
    continuous,
    routes,
    choice,
    rounding,
    proof,
    scaling,
    start_up,
    sweep,
    simulation,
    workbench,
)


def main() -> None:
    warm_up = network(9)
    for solve in (tolopt.solve, peers.ipopt, peers.clarabel, peers.slsqp):
        solve(warm_up)
    print(f"Python {sys.version.split()[0]}, {os.cpu_count()} cores\n")
    print("| Work | tolopt | Against | That takes | Ratio | Target |\n|---|---|---|---|---|---|")
    for section in SECTIONS:
        if section.__name__ in sys.argv[1:] or not sys.argv[1:]:
            for row in section():
                print(row, flush=True)


if __name__ == "__main__":
    main()
