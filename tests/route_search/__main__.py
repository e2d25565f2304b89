"""Judges many random parts: `python -m tests.route_search [FIRST [LAST]]`."""

import statistics
import sys
import tempfile

from benchmarks.parts import random_part
from tests.route_search.judging import judged

first, last = (*map(int, sys.argv[1:]), *(0, 100)[len(sys.argv) - 1 :])
ratios, failed = [], 0
with tempfile.TemporaryDirectory() as folder:
    for seed in range(first, last):
        faults, ours, theirs = judged(random_part(seed), folder)
        print(seed, ours, theirs, *faults, flush=True)
        failed += bool(faults)
        ratios += [ours / theirs] if theirs else []
print(f"{failed} of {last - first} with faults. The baseline holds on {len(ratios)}.")
print(f"Cost against it: median {statistics.median(ratios):.2f}, worst {max(ratios):.2f}")
sys.exit(bool(failed))
