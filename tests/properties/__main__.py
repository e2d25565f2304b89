"""Runs one of the property tests over a range of seeds, and prints a tally."""

import argparse
import sys
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from functools import partial

from tests.properties import invariances, witness

PROPERTIES = {"invariances": invariances.disagreements, "witness": witness.disagreements}


def _outcome(name, seed):
    try:
        return PROPERTIES[name](seed)
    except Exception as error:  # one seed's crash must not end a long run
        return "any", "exception", [f"{type(error).__name__}: {error}"]


def main():
    parser = argparse.ArgumentParser(prog="python -m tests.properties", description=__doc__)
    parser.add_argument("property", choices=PROPERTIES)
    parser.add_argument("first", type=int, help="the first seed")
    parser.add_argument("last", type=int, help="the last seed")
    parser.add_argument("--workers", type=int, default=1, help="how many processes to use")
    options = parser.parse_args()
    seeds, tally, failing = range(options.first, options.last + 1), Counter(), 0
    with ProcessPoolExecutor(options.workers) as pool:
        outcomes = pool.map(partial(_outcome, options.property), seeds, chunksize=4)
        for seed, (family, status, found) in zip(seeds, outcomes, strict=True):
            tally[family, status] += 1
            failing += bool(found)
            for text in found:
                print(f"seed {seed} ({family}): {text}", flush=True)
    for family in sorted({family for family, _ in tally}):
        counts = (f"{count} {status}" for (own, status), count in tally.items() if own == family)
        print(f"{family}: {', '.join(sorted(counts))}")
    print(f"{failing} of {len(seeds)} cases disagree.")
    return int(bool(failing))


if __name__ == "__main__":
    sys.exit(main())
