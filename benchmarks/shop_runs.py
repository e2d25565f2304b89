"""The shop-sized problems against the previous release and against SCIP."""

import sys
import tempfile
import time
from collections import defaultdict
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from statistics import geometric_mean

import pyscipopt

import tolopt
from benchmarks import release
from benchmarks.problems import Data
from benchmarks.shop import REPORTED, shop_problems
from benchmarks.timing import Row, timed
from tolopt.reports.export import export_model

_CUT_OFF, _SLOW = 15.0, 0.5  # a rival that is cut off counts with that time


def _scip(data: Data, bound: float) -> float:
    """Only its search is timed, on the exported model with the planner's decisions made."""
    solver = pyscipopt.Model()
    solver.hideOutput()
    with tempfile.TemporaryDirectory() as folder:
        export_model(tolopt.pyomo_model(data), path := Path(folder, "model.nl"))
        solver.readProblem(str(path))
    solver.setParams({"limits/gap": 1e-4, "limits/time": _CUT_OFF})
    started = time.perf_counter()
    solver.optimize()
    # SCIP lets a limit be passed by a millionth of a millimetre, which saves it a little.
    if solver.getNSols() and solver.getObjVal() < bound * (1 - 2e-4):
        print(f"SCIP's {solver.getObjVal()} is below the bound {bound}", file=sys.stderr)
    return time.perf_counter() - started


def shop() -> Iterator[Row]:
    """Those that took the release over half a second."""
    times: dict[str, list[tuple[float, float, float, bool]]] = defaultdict(list)
    for family, name, data in shop_problems(REPORTED):
        if (before := release.solved(data, _CUT_OFF)) is None or before <= _SLOW:
            continue
        ((ours, result),) = timed(partial(tolopt.solve, tolopt.load(data)), runs=1)
        row = (ours, before, _scip(data, result.lower_bound), result.status == "optimal")
        print(f"{name}: {ours:.2f} s, release {before:.2f} s, SCIP {row[2]:.2f} s", file=sys.stderr)
        times[family].append(row)
    times["All shop-sized problems"] = [row for rows in times.values() for row in rows]
    for family, rows in times.items():
        ours, before, scip, proven = zip(*rows, strict=True)
        work, ahead = (
            f"{family}: {sum(proven)} of {len(rows)} proven",
            sum(r[0] < r[2] for r in rows),
        )
        yield Row(work, geometric_mean(ours), "The release", geometric_mean(before), 0.25)
        yield Row(
            f"The same: ahead on {ahead}", geometric_mean(ours), "SCIP", geometric_mean(scip), 1
        )


def shop_gap() -> Iterator[Row]:
    times: dict[str, list[tuple[float, float]]] = defaultdict(list)
    for family, _, data in shop_problems(REPORTED):
        if data.get("numbers") != "shop":
            close = partial(tolopt.solve, tolopt.load(data), gap=0.005)
            unrounded = partial(tolopt.solve, tolopt.load(data | {"resolution": 0}))
            (ours, _), (theirs, _) = timed(close, unrounded, runs=1)
            times[family].append((ours, theirs))
    for family, rows in times.items():
        ours, theirs = map(geometric_mean, zip(*rows, strict=True))
        worst = max(one / other for one, other in rows)
        yield Row(f"{family}, `--gap 0.5%` (worst ratio {worst:.1f})", ours, "Unrounded", theirs, 5)


def shop_limit() -> Iterator[Row]:
    works = [
        partial(tolopt.solve, tolopt.load(data), time_limit=0.5)
        for *_, data in shop_problems(REPORTED)
    ]
    runs = timed(*works, runs=1)
    valid = sum(result.cost is not None for _, result in runs)
    work = f"A time limit of 0.5 s: {valid} of {len(runs)} answered, the slowest"
    yield Row(work, max(seconds for seconds, _ in runs), "The limit", 0.5)
