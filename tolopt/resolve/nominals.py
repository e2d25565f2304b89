"""Decide which missing nominals the chains determine, and estimate them.

Each chain with limits gives one linear equation: at the nominals, it lies on its target. Equations
with one unknown are solved by substitution, and those that remain by least squares. Tolerances are
ignored, so the solver later finds the exact nominals.
"""

import heapq
from collections import defaultdict
from collections.abc import Mapping

import numpy as np

from tolopt.resolve.network import ResolvedChain
from tolopt.util.errors import Faults
from tolopt.util.text import join_names

_LARGEST_DENSE = 4_000_000  # entries; beyond it a sparse least-squares test takes over
# Singular values below this share of the largest are float error, and count as 0.
_RANK_CUTOFF = 1e-11
# A probe value, between 1 and 2, that comes back further off than this is not determined. One that
# is determined is off only by the error of the least-squares solve.
_PROBE_ERROR = 1e-5

Equation = tuple[dict[str, float], float]
"""Σ coefficient·nominal = value, as the coefficient of each unknown and the value."""


def estimate_nominals(
    chains: Mapping[str, ResolvedChain],
    nominals: Mapping[str, float | None],
    leaders: Mapping[str, str],
    faults: Faults,
) -> dict[str, float]:
    """Return the missing nominals that put each chain on its target, ignoring tolerances.

    `leaders` gives the leader of each link that shares its nominal. A nominal that is needed but
    not determined is added to `faults`. One that matters only to spreads may stay unknown.
    """
    missing = [name for name, nominal in nominals.items() if nominal is None]
    if not missing:
        return {}
    equations: list[Equation] = []
    surplus_equations: list[Equation] = []
    may_stay_unknown, priced = set[str](), set[str]()
    for _, chain in sorted(chains.items()):
        unknown: dict[str, float] = defaultdict(float)
        known = chain.constant
        for name, coefficient in chain.terms.items():
            if (nominal := nominals[name]) is None:
                unknown[leaders.get(name, name)] += coefficient
            else:
                known += coefficient * nominal
        has_target = chain.has_limits and chain.aim != "none"
        if chain.tolerance is not None or chain.loss or has_target:
            may_stay_unknown.update(unknown)
        unknown = {name: coefficient for name, coefficient in unknown.items() if coefficient}
        if chain.cost_per_unit or (chain.has_limits and chain.aim == "none"):
            priced.update(unknown)
        if has_target and unknown:
            group = surplus_equations if chain.aim == "surplus" else equations
            group.append((unknown, chain.target - known))
    equations += surplus_equations  # last, because they yield to the others

    in_equations = {name for unknown, _ in equations for name in unknown}
    estimates, undetermined = _solve_equations(equations)
    for name in missing:
        if name in undetermined:
            others = join_names(sorted(undetermined - {name})) if faults.worth_advice else "others"
            faults.add(
                f"the chains do not determine this nominal: it can move together with {others}. "
                "Give one of them a `nominal`, or add a chain that ties them down.",
                "links",
                name,
            )
        elif name not in leaders and name not in in_equations:
            is_needed = name in priced or name not in may_stay_unknown
            if is_needed:
                faults.add(_explain_undetermined(name, chains), "links", name)
    return estimates


def _explain_undetermined(name: str, chains: Mapping[str, ResolvedChain]) -> str:
    """Return a message on why no equation holds this link's nominal, and what to do about it."""
    limited = [chain for chain in chains.values() if chain.has_limits and chain.terms.get(name)]
    if aimless := [chain.name for chain in limited if chain.aim == "none"]:
        return (
            f"nothing determines this nominal: `aim: none` on {join_names(aimless)} says not to "
            "place it. Remove that `aim`, or give the link a `nominal`."
        )
    if limited:
        return (
            f"nothing determines this nominal: in {join_names([chain.name for chain in limited])} "
            "it cancels against its `same_as` links. Give it a `nominal`."
        )
    return (
        "nothing determines this nominal: no chain with `min` or `max` depends on the link. "
        "Give it a `nominal`, or put it in such a chain."
    )


def _solve_equations(equations: list[Equation]) -> tuple[dict[str, float], set[str]]:
    """Return a value for each unknown, and the unknowns that the equations do not determine."""
    values: dict[str, float] = {}
    unknown_counts = [len(unknown) for unknown, _ in equations]
    rows_of = defaultdict(list)
    for row, (unknown, _) in enumerate(equations):
        for name in unknown:
            rows_of[name].append(row)

    def substitute_known(row: int) -> Equation:
        unknown, target = equations[row]
        rest = target - sum(xi * values[name] for name, xi in unknown.items() if name in values)
        return {name: xi for name, xi in unknown.items() if name not in values}, rest

    # As a planner does by hand: take a chain with one unknown, solve it, and repeat.
    ready = [row for row, count in enumerate(unknown_counts) if count == 1]
    while ready:
        unknown, rest = substitute_known(heapq.heappop(ready))
        for name, coefficient in unknown.items():
            values[name] = rest / coefficient
            for other in rows_of[name]:
                unknown_counts[other] -= 1
                if unknown_counts[other] == 1:
                    heapq.heappush(ready, other)
    coupled = [substitute_known(row) for row, count in enumerate(unknown_counts) if count > 1]
    if not coupled:
        return values, set()
    together, undetermined = _solve_least_squares(coupled)
    return values | together, undetermined


def _solve_least_squares(equations: list[Equation]) -> tuple[dict[str, float], set[str]]:
    """Solve coupled equations at once. Return the values, and the unknowns left undetermined."""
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
        solution, recovered = np.linalg.lstsq(matrix, sides, rcond=_RANK_CUTOFF)[0].T
    else:
        from scipy.sparse import csr_array, linalg  # slow to import

        sparse = csr_array((values, (rows, columns)))
        # The default stopping rules are far too loose to tell which probe values come back.
        solution, recovered = (
            linalg.lsqr(sparse, side, atol=1e-14, btol=1e-14, conlim=1e12)[0] for side in sides.T
        )
    undetermined = {
        names[index] for index in np.flatnonzero(np.abs(recovered - probe) > _PROBE_ERROR)
    }
    return dict(zip(names, solution.tolist(), strict=True)), undetermined
