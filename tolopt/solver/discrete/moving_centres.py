"""Proves a rounded answer where statistical chains can move their centres.

The plain MILP is slow there. So it is asked only for an answer that is cheaper by more than the
gap, among the few widths that such an answer could have. If there is none, that is the proof.
"""

import math
from typing import Any

from tolopt.solver.bounds.lagrangian import Prices
from tolopt.solver.bounds.narrowing import Narrowed, narrowed
from tolopt.solver.discrete.best import BestPoint
from tolopt.util.budget import DISCRETE_GAP, gap_between
from tolopt.util.matrix import Floats

_POOR_GAP = 10 * DISCRETE_GAP
_MOST_PASSES = 8
_PROOF = {
    "mip_heuristic_effort": 0.0,
    "mip_allow_restart": False,
    "mip_max_improving_sols": 1,  # a better answer allows a smaller model
}


def rule_out_cheaper(best: BestPoint, prices: Prices, near: Floats, nodes: int | None) -> None:
    """Effort is counted in nodes, so that the answer does not depend on the machine's speed."""
    limit = {} if nodes is None else {"mip_max_nodes": nodes}
    while not best.is_proven and best.clock.left:
        cost = best.cost
        ceiling = cost - 0.99 * best.gap_sought * abs(cost)
        if (box := narrowed(best.program, ceiling, prices, near, best.clock)) is None:
            best.prove(ceiling)
        elif gap_between(cost, best.bound) > _POOR_GAP:
            # A poor answer has many better ones, and a new model for each would crawl.
            _search(best, box, ceiling, gap=0.9 * best.gap_sought, options=limit)
        else:
            _search(best, box, ceiling, gap=0.0, heuristics=False, options=_PROOF | limit)
        if best.cost >= cost:
            return


def _search(best: BestPoint, box: Narrowed, ceiling: float, **how: Any) -> None:
    """The box holds everything that costs up to the ceiling, so its bound is true that far."""

    def watch(bound: float) -> bool:
        best.report(min(bound, ceiling))
        return False

    for _ in range(_MOST_PASSES):
        found = box.outer.solve(best.clock, watch=watch, ceiling=ceiling, **how)
        best.prove(min(math.inf if found.ending == "infeasible" else found.bound, ceiling))
        if (point := found.point) is None or best.consider(
            point._replace(piece=box.kept[point.piece])
        ):
            return
        if best.is_proven or not box.outer.learn(point, widely=False):
            return
