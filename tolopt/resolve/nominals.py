"""Decides which missing nominals the chains determine, and roughly where they lie."""

import heapq
from collections import defaultdict
from collections.abc import Mapping

import numpy as np

from tolopt.resolve.network import Requirement
from tolopt.util.errors import Faults
from tolopt.util.text import listing

_LARGEST_DENSE = 4_000_000  # entries; beyond it a sparse least-squares test takes over

Equation = tuple[dict[str, float], float]


def estimate_nominals(
    chains: Mapping[str, Requirement],
    nominals: Mapping[str, float | None],
    leaders: Mapping[str, str],
    faults: Faults,
) -> dict[str, float]:
    """The nominals that put each chain on its target, tolerances aside."""
    missing = [name for name, nominal in nominals.items() if nominal is None]
    if not missing:
        return {}
    equations: list[Equation] = []
    last: list[Equation] = []
    may_stay_unknown, priced = set[str](), set[str]()
    for _, chain in sorted(chains.items()):
        unknown: dict[str, float] = defaultdict(float)
        known = chain.constant
        for name, coefficient in chain.terms.items():
            if (nominal := nominals[name]) is None:
                unknown[leaders.get(name, name)] += coefficient
            else:
                known += coefficient * nominal
        if chain.tolerance is not None or chain.loss or (chain.has_limits and chain.aim != "none"):
            may_stay_unknown.update(unknown)
        unknown = {name: coefficient for name, coefficient in unknown.items() if coefficient}
        if chain.cost_per_unit or (chain.has_limits and chain.aim == "none"):
            priced.update(unknown)
        if chain.has_limits and unknown and chain.aim != "none":
            (last if chain.aim == "surplus" else equations).append((unknown, chain.target - known))
    equations += last

    wanted = {name for unknown, _ in equations for name in unknown}
    estimates, loose = _solve(equations)
    for name in missing:
        if name in loose:
            others = listing(sorted(loose - {name})) if faults.worth_advice else "others"
            faults.add(
                f"the chains do not determine this nominal: it can move together with {others}. "
                "Give one of them a `nominal`, or add a chain that ties them down.",
                "links",
                name,
            )
        elif (
            name not in leaders
            and name not in wanted
            and (name in priced or name not in may_stay_unknown)
        ):
            faults.add(_why_undetermined(name, chains), "links", name)
    return estimates


def _why_undetermined(name: str, chains: Mapping[str, Requirement]) -> str:
    limited = [chain for chain in chains.values() if chain.has_limits and chain.terms.get(name)]
    if aimless := [chain.name for chain in limited if chain.aim == "none"]:
        return (
            f"nothing determines this nominal: `aim: none` on {listing(aimless)} says not to "
            "place it. Remove that `aim`, or give the link a `nominal`."
        )
    if limited:
        return (
            f"nothing determines this nominal: in {listing([chain.name for chain in limited])} it "
            "cancels against its `same_as` links. Give it a `nominal`."
        )
    return (
        "nothing determines this nominal: no chain with `min` or `max` depends on the link. "
        "Give it a `nominal`, or put it in such a chain."
    )


def _solve(equations: list[Equation]) -> tuple[dict[str, float], set[str]]:
    """Estimates, and the names that the equations leave free."""
    values: dict[str, float] = {}
    left = [len(unknown) for unknown, _ in equations]
    rows_of = defaultdict(list)
    for row, (unknown, _) in enumerate(equations):
        for name in unknown:
            rows_of[name].append(row)

    def reduced(row: int) -> Equation:
        unknown, target = equations[row]
        rest = target - sum(xi * values[name] for name, xi in unknown.items() if name in values)
        return {name: xi for name, xi in unknown.items() if name not in values}, rest

    # As a planner does by hand: take a chain with one unknown, solve it, and repeat.
    ready = [row for row, count in enumerate(left) if count == 1]
    while ready:
        unknown, rest = reduced(heapq.heappop(ready))
        for name, coefficient in unknown.items():
            values[name] = rest / coefficient
            for other in rows_of[name]:
                left[other] -= 1
                if left[other] == 1:
                    heapq.heappush(ready, other)
    coupled = [reduced(row) for row, count in enumerate(left) if count > 1]
    if not coupled:
        return values, set()
    together, loose = _solve_together(coupled)
    return values | together, loose


def _solve_together(equations: list[Equation]) -> tuple[dict[str, float], set[str]]:
    names = sorted({name for unknown, _ in equations for name in unknown})
    column = {name: index for index, name in enumerate(names)}
    entries, targets = [], np.zeros(len(equations))
    for row, (unknown, target) in enumerate(equations):
        scale = max(map(abs, unknown.values()))
        targets[row] = target / scale
        entries += [(row, column[name], xi / scale) for name, xi in unknown.items()]
    rows, columns, values = map(np.array, zip(*entries, strict=True))
    # Least squares recovers a test vector from its image only where the equations pin it down.
    probe = np.random.default_rng(0).uniform(1, 2, len(names))
    sides = np.column_stack([targets, np.bincount(rows, values * probe[columns])])
    if len(equations) * len(names) <= _LARGEST_DENSE:
        matrix = np.zeros((len(equations), len(names)))
        matrix[rows, columns] = values
        solution, recovered = np.linalg.lstsq(matrix, sides, rcond=1e-11)[0].T
    else:
        from scipy.sparse import csr_array, linalg  # slow to import

        sparse = csr_array((values, (rows, columns)))
        solution, recovered = (
            linalg.lsqr(sparse, side, atol=1e-14, btol=1e-14, conlim=1e12)[0] for side in sides.T
        )
    loose = {names[index] for index in np.flatnonzero(np.abs(recovered - probe) > 1e-5)}
    return dict(zip(names, solution.tolist(), strict=True)), loose
