"""Prove a rounded answer optimal where the centres of statistical chains can move.

The plain outer MILP is slow there. So it is given an objective cutoff: it is asked only for an
answer that is cheaper by more than the gap, among the few widths that such an answer could have. If
there is none, that is the proof. If there is one, the cutoff is lowered and the model narrowed
again.
"""

import math
from typing import Any

from tolopt.solver.bounds.lagrangian import Prices
from tolopt.solver.bounds.narrowing import NarrowedModel, narrow_to_ceiling
from tolopt.solver.discrete.best import BestPoint
from tolopt.util.budget import DISCRETE_GAP, compute_gap
from tolopt.util.matrix import Floats

_POOR_GAP = 10 * DISCRETE_GAP
_MOST_PASSES = 8
_PROOF = {
    "mip_heuristic_effort": 0.0,
    "mip_allow_restart": False,
    "mip_max_improving_sols": 1,  # a better answer allows a smaller model
}


def rule_out_cheaper(best: BestPoint, prices: Prices, near: Floats, nodes: int | None) -> None:
    """Prove that nothing is much cheaper than the best answer, or improve it, updating `best`.

    `prices` and `near` are the chains' prices and the unrounded tolerances, by which the model is
    narrowed. `nodes` limits each MILP's branch and bound. Effort is counted in nodes, so that the
    answer does not depend on the machine's speed.
    """
    limit = {} if nodes is None else {"mip_max_nodes": nodes}
    while not best.is_proven and best.clock.left:
        cost = best.cost
        ceiling = cost - 0.99 * best.gap_sought * abs(cost)
        model = narrow_to_ceiling(best.program, ceiling, prices, near, best.clock)
        if model is None:
            best.prove(ceiling)
        elif compute_gap(cost, best.bound) > _POOR_GAP:
            # A poor answer has many better ones, and a new model for each would crawl.
            _search_below_ceiling(best, model, ceiling, gap=0.9 * best.gap_sought, options=limit)
        else:
            _search_below_ceiling(
                best, model, ceiling, gap=0.0, heuristics=False, options=_PROOF | limit
            )
        if best.cost >= cost:
            return


def _search_below_ceiling(
    best: BestPoint, model: NarrowedModel, ceiling: float, **settings: Any
) -> None:
    """Solve the narrowed MILP until it gives a better valid answer, or none.

    The model holds everything that costs up to the ceiling, so its bound is true that far.
    `settings` are passed on to `OuterModel.solve`.
    """

    def watch(bound: float) -> bool:
        best.report(min(bound, ceiling))
        return False

    for _ in range(_MOST_PASSES):
        proposal = model.outer.solve(best.clock, watch=watch, ceiling=ceiling, **settings)
        best.prove(min(math.inf if proposal.ending == "infeasible" else proposal.bound, ceiling))
        point = proposal.point
        if point is None or best.consider(point._replace(piece=model.kept[point.piece])):
            return
        if best.is_proven or not model.outer.tighten_at(point, widely=False):
            return
