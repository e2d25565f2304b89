"""Solves a `chains` problem: runs the solver's stages, and turns what they find into an outcome."""

import logging
import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from tolopt.analysis.assembly.verdict import restate_verdict
from tolopt.analysis.verdict import Verdict
from tolopt.explain.hand_methods import compare_hand_methods
from tolopt.explain.squareness import find_squareness_clashes
from tolopt.kinds.chains.checking import judge_as_written
from tolopt.kinds.chains.diagnosis import diagnose
from tolopt.kinds.chains.outcome import Outcome, build_result
from tolopt.kinds.result import Result
from tolopt.resolve.network import Network
from tolopt.resolve.resolver import resolve
from tolopt.resolve.scaling import CostFactors, scale_network_costs
from tolopt.schema.problem import Problem
from tolopt.schema.result import Clash, Comparison, Conflict, Status
from tolopt.solver.allocation import Allocation
from tolopt.solver.nonlinear.descent import has_sampled_tail
from tolopt.solver.stages import PIPELINE
from tolopt.solver.widening import widen_to_drawing
from tolopt.util.budget import Clock, compute_gap
from tolopt.util.errors import InputError
from tolopt.util.text import drop_float_error, format_number, join_names

logger = logging.getLogger(__name__)

_FLOAT_ERROR = 1e-12  # a bound this close to the cost, as a share of its terms, is the cost itself
_SUM_ERROR = 1e4  # a saving is the difference of two long sums, so it loses four more figures
_LEAST_STOCK = (
    "No stock is added just to reach another ISO size band, so the bound covers the bands that the "
    "sizes reach with their one-sided chains on the limit."
)
_NO_PROOF = (
    "This fails with every link at its tightest, and a search from there found no sizes that hold. "
    "That is not a proof: sizes far from the ones written were not tried."
)
_OUT_OF_TIME = "No valid allocation was found in the time allowed. Raise the time limit."
_UNSETTLED = "The solver could not settle whether this can be made. Try slightly wider limits."


def solve_chains(
    problem: Problem, clock: Clock, *, strictly: bool = False, factors: CostFactors | None = None
) -> Outcome:
    """Find the cheapest sizes for a `chains` problem, or find that there are none.

    `strictly` allows no exception to shop numbers. `factors` multiply the costs, which is how
    `--doubt` asks how much they matter. Raises `InputError` for a fault in the problem.
    """
    stated = resolve(problem) if factors is None else scale_network_costs(resolve(problem), factors)
    pipeline = PIPELINE.strict() if strictly else PIPELINE
    allocation = pipeline.allocate(stated, clock)
    verdict = allocation.verdict
    logger.debug("The stages end as %s, with a bound of %g.", allocation.ending, allocation.bound)
    # What a process holds depends on the size, so a written length is judged at the size found.
    unsquare = find_squareness_clashes(stated if verdict is None else verdict.network)
    if verdict is None or unsquare:
        network = stated if stated.features else allocation.rounded or stated
        return _report_no_answer(network, allocation, unsquare, clock)
    answer = _Answer(stated, allocation, verdict, clock)
    return Outcome(
        status=answer.status,
        brief=lambda: answer.build_result(prices={}, savings={}),
        full=answer.build_full_result,
        cost=verdict.cost,
        bound=answer.bound,
        verdict=lambda: answer.final_verdict,
    )


@dataclass
class _Answer:
    """A valid allocation. The work of presenting it is put off until a search has chosen it."""

    stated: Network
    allocation: Allocation
    verdict: Verdict
    """On the sizes as the solver left them, in terms of plain links and chains."""
    clock: Clock

    def __post_init__(self) -> None:
        cost, link_costs = self.verdict.cost, self.verdict.link_costs.values()
        self.bound = min(self.allocation.bound, cost)
        if cost - self.bound <= _FLOAT_ERROR * sum(map(abs, link_costs)):
            self.bound = cost
        is_proven = compute_gap(cost, self.bound) <= self.allocation.target
        self.status: Status = "optimal" if is_proven else "feasible"
        self.notes = list(self.allocation.notes)
        if not is_proven:
            self.notes.insert(0, _explain_gap(self.allocation, cost - self.bound, self.clock))
        if self.allocation.least_stock:
            self.notes.append(_LEAST_STOCK)

    @cached_property
    def final_verdict(self) -> Verdict:
        """The verdict on the sizes as they are printed, in the user's own links and chains."""
        expansion = self.allocation.expansion
        plain = self.allocation.rounded or (expansion.network if expansion else self.stated)
        verdict = widen_to_drawing(plain, self.verdict, self.clock.quiet().with_grace())
        if expansion is not None:
            verdict = restate_verdict(expansion, verdict)
        if verdict.broken:
            raise ArithmeticError("the assembly failed its recheck, so it is withheld")
        return verdict

    def build_result(self, prices: dict[str, float], savings: dict[str, Comparison]) -> Result:
        """Build the result, with these prices of the chains and these comparisons."""
        verdict, proof = self.final_verdict, {}
        if math.isfinite(self.bound):
            bound = min(self.bound, verdict.cost)
            proof = {"lower_bound": bound, "gap": compute_gap(verdict.cost, bound)}
        return build_result(self.status, verdict, prices, self.notes, savings=savings, **proof)

    def build_full_result(self) -> Result:
        """Build the result with the chains' prices, and its savings against other methods."""
        savings = _compare_with_today(self.stated, self.final_verdict)
        savings |= compare_hand_methods(
            self.allocation, self.verdict, self.clock.quiet().with_grace()
        )
        return self.build_result(self.allocation.prices(), savings)


def _report_no_answer(
    network: Network, allocation: Allocation, unsquare: list[Clash], clock: Clock
) -> Outcome:
    """Report a problem with no answer, or with one that only the `unsquare` lengths rule out."""
    heading: dict[str, Any] = {"title": network.problem.title, "unit": network.problem.unit}
    if allocation.ending == "timeout" and not unsquare:
        note = _UNSETTLED if clock.left else _OUT_OF_TIME
        return Outcome.of(Result(status="timeout", notes=[note], **heading))

    def explain() -> Result:
        clashes, notes = list(unsquare), list[str]()
        if allocation.ending == "infeasible":
            logger.info("There is no answer. Looking for the chains that clash.")
            conflict, notes = diagnose(network, clock)
            clashes += conflict.clashes
        if allocation.is_unproven and not unsquare:
            notes.append(_NO_PROOF)
        return Result(status="infeasible", conflict=Conflict.of(clashes), notes=notes, **heading)

    return Outcome("infeasible", brief=explain, full=explain)


def _explain_gap(allocation: Allocation, gap: float, clock: Clock) -> str:
    """Say how much cheaper an answer could be, and why that was not ruled out."""
    valid = "These sizes are valid."
    if math.isfinite(gap):
        valid = (
            f"These sizes are valid, and cost at most {format_number(gap, 3)} more than the "
            "cheapest."
        )
    if not clock.left:
        return f"{valid} The search was stopped before its proof."
    if math.isfinite(gap) and gap <= clock.gap * abs(allocation.bound + gap):
        return f"{valid} That is within the gap asked for."
    if allocation.unbounded:
        return (
            f"{valid} None cheaper were found, but a proof for a nonlinear chain needs a range "
            f"for each link. That of {join_names(allocation.unbounded)} is open: it has no "
            "`loosest`, or its placement is `free`."
        )
    if allocation.loosely_bounded:
        return (
            f"{valid} None cheaper were found, but the bound covers the true share of rejects of "
            f"{join_names(allocation.loosely_bounded)} only in part."
        )
    if not math.isfinite(gap):
        return f"{valid} None cheaper were found, but the nonlinear chains give no bound."
    if allocation.verdict and has_sampled_tail(allocation.verdict):
        return f"{valid} The bound leaves out the sampled part of the risk, so it is a loose one."
    if clock.effort != "prove":
        return f"{valid} Use --prove to search on for a proof."
    return valid


def _compare_with_today(stated: Network, verdict: Verdict) -> dict[str, Comparison]:
    """Compare the answer with the tolerances written in the file, if any of them was chosen."""
    network = stated if stated.features else verdict.network
    chosen = [link for link in network.links.values() if not link.fixed]
    unwritten = [link.name for link in chosen if link.written is None]
    if len(unwritten) == len(chosen):
        return {}
    try:
        today = judge_as_written(network, None if stated.features else verdict.stack, verdict.sizes)
    except InputError:  # today's tolerances put a nominal where the tables do not reach
        return {}
    notes = []
    if today.broken:
        notes.append(f"it breaks {join_names(today.broken, most=4)}")
    if unwritten:
        notes.append(f"{join_names(unwritten, most=4)} taken as solved")
    comparison = Comparison(
        valid=not today.broken,
        cost=today.cost,
        saving=drop_float_error(today.cost - verdict.cost, _SUM_ERROR * today.cost),
        note="; ".join(notes) or None,
    )
    return {"today": comparison}
