"""Allocates a `chains` problem and explains the outcome."""

import math
from dataclasses import replace
from functools import cache
from typing import Any

from tolopt.analysis.assembly.verdict import as_stated
from tolopt.analysis.verdict import Verdict
from tolopt.explain.hand_methods import by_hand
from tolopt.explain.squareness import squareness_clashes
from tolopt.kinds.chains.checking import as_written
from tolopt.kinds.chains.diagnosis import why_not
from tolopt.kinds.chains.outcome import Outcome, result_of
from tolopt.kinds.result import Result
from tolopt.resolve.assembly.counts import open_counts
from tolopt.resolve.assembly.expansion import as_plain
from tolopt.resolve.bands import frozen
from tolopt.resolve.network import Network
from tolopt.resolve.resolver import resolve
from tolopt.resolve.risk_rules import find_risk_rules
from tolopt.resolve.scaling import Factors, scaled
from tolopt.schema.problem import Problem
from tolopt.schema.result import Clash, Comparison, Conflict, Status
from tolopt.solver.allocation import Allocation, is_feasible
from tolopt.solver.nonlinear.descent import is_folded
from tolopt.solver.nonlinear.stand_ins import with_stand_ins
from tolopt.solver.shim_counts import allocate_assembled
from tolopt.solver.shop_numbers import allocate_rounded
from tolopt.solver.size_bands.scopes import scopes
from tolopt.solver.widening import opened
from tolopt.util.budget import Clock, gap_between
from tolopt.util.errors import InputError
from tolopt.util.text import clean, listing, number

_LEAST_STOCK = (
    "No stock is added just to reach another ISO size band, so the bound covers the bands that the "
    "sizes reach with their one-sided chains on the limit."
)
_NO_PROOF = (
    "This fails with every link at its tightest, and a search from there found no sizes that hold. "
    "That is not a proof: sizes far from the ones written were not tried."
)


def solve_chains(
    problem: Problem, clock: Clock, *, strictly: bool = False, factors: Factors | None = None
) -> Outcome:
    """`strictly` allows no exception to shop numbers."""
    stated = resolve(problem) if factors is None else scaled(resolve(problem), factors)
    plain, (network, allocation, remarks) = allocate_assembled(stated, clock, strictly=strictly)
    found = allocation.verdict
    # What a process holds depends on the size, so a written length is judged at the one found.
    unsquare = squareness_clashes(stated if found is None else found.network)
    if found is None or unsquare:
        return _unanswered(stated if stated.features else network, allocation, unsquare, clock)
    bound = min(allocation.bound, found.cost)
    if found.cost - bound <= 1e-12 * sum(map(abs, found.link_costs.values())):
        bound = found.cost
    proven = gap_between(found.cost, bound) <= allocation.target
    status: Status = "optimal" if proven else "feasible"
    notes = [] if proven else [_why_unproven(allocation, found.cost - bound, clock)]
    notes += [*remarks, _LEAST_STOCK] if allocation.least_stock else remarks

    @cache
    def verdict() -> Verdict:
        own = as_stated(plain, opened(network, found, clock.quiet().with_grace()))
        if own.broken:
            raise ArithmeticError("the assembly failed its recheck, so it is withheld")
        return own

    def result(prices: dict[str, float], savings: dict[str, Comparison]) -> Result:
        floor, known = min(bound, verdict().cost), math.isfinite(bound)
        keys = {"lower_bound": floor, "gap": gap_between(verdict().cost, floor)} if known else {}
        return result_of(status, verdict(), prices, notes, savings=savings, **keys)

    def full() -> Result:
        savings = _against_today(stated, verdict()) | by_hand(
            allocation, found, clock.quiet().with_grace()
        )
        return result(allocation.prices(), savings)

    return Outcome(status, lambda: result({}, {}), full, found.cost, bound, verdict)


def _unanswered(
    network: Network, allocation: Allocation, unsquare: list[Clash], clock: Clock
) -> Outcome:
    """For a problem with no answer, or with one that only the `unsquare` lengths rule out."""
    ending = allocation.ending
    keys: dict[str, Any] = {"title": network.problem.title, "unit": network.problem.unit}
    if ending == "timeout" and not unsquare:
        note = "No valid allocation was found in the time allowed. Raise the time limit."
        if clock.left:
            note = (
                "The solver could not settle whether this can be made. Try slightly wider limits."
            )
        return Outcome.of(Result(status="timeout", notes=[note], **keys))

    def explained() -> Result:
        conflict, notes = why_not(network, clock) if ending == "infeasible" else (None, [])
        notes += [_NO_PROOF] if allocation.is_unproven and not unsquare else []
        conflict = Conflict.of([*unsquare, *(conflict.clashes if conflict else ())])
        return Result(status="infeasible", conflict=conflict, notes=notes, **keys)

    return Outcome("infeasible", explained, explained)


def stated_network(problem: Problem) -> Network:
    """The network that the model is stated from, with the size bands that it chooses among.

    Nonlinear chains, and those under a rule on risk, have stand-ins that match their true limits at
    the answer. A shim has the answer's number of sizes.
    """
    stated = resolve(problem)
    network = (
        allocate_assembled(stated, Clock(60))[0].network
        if open_counts(stated)
        else as_plain(stated)
    )
    is_curved = any(chain.function and chain.counts for chain in network.chains.values())
    if problem.numbers == "shop" or is_curved or find_risk_rules(network).chains:
        network, found, _ = allocate_rounded(network, Clock(60, effort="quick"))
        if found.verdict is not None:
            network = replace(network, chains=with_stand_ins(found.verdict).chains)
    first = None
    for scope in scopes(network, Clock()):
        first = first or scope.network
        if scope.network is network or is_feasible(scope.network, Clock()):
            return scope.network
    return first or frozen(network)


def _why_unproven(allocation: Allocation, gap: float, clock: Clock) -> str:
    said = "These sizes are valid" + (
        f", and cost at most {number(gap, 3)} more than the cheapest."
        if math.isfinite(gap)
        else "."
    )
    if not clock.left:
        return f"{said} The search was stopped before its proof."
    if math.isfinite(gap) and gap <= clock.gap * abs(allocation.bound + gap):
        return f"{said} That is within the gap asked for."
    if allocation.unbounded:
        return (
            f"{said} None cheaper were found, but a proof for a nonlinear chain needs a range for "
            f"each link. That of {listing(allocation.unbounded)} is open: it has no `loosest`, or "
            "its placement is `free`."
        )
    if allocation.loosely_bounded:
        return (
            f"{said} None cheaper were found, but the bound covers the true share of rejects of "
            f"{listing(allocation.loosely_bounded)} only in part."
        )
    if not math.isfinite(gap):
        return f"{said} None cheaper were found, but the nonlinear chains give no bound."
    if allocation.verdict and is_folded(allocation.verdict):
        return f"{said} The bound leaves out the sampled part of the risk, so it is a loose one."
    return said + (" Use --prove to search on for a proof." if clock.effort != "prove" else "")


def _against_today(stated: Network, verdict: Verdict) -> dict[str, Comparison]:
    network = stated if stated.features else verdict.network
    chosen = [link for link in network.links.values() if not link.fixed]
    unwritten = [link.name for link in chosen if link.written is None]
    if len(unwritten) == len(chosen):
        return {}
    try:
        today = as_written(network, None if stated.features else verdict.stack, verdict.sizes)
    except InputError:  # today's tolerances put a nominal where the tables do not reach
        return {}
    notes = [f"it breaks {listing(today.broken, most=4)}"] if today.broken else []
    notes += [f"{listing(unwritten, most=4)} taken as solved"] if unwritten else []
    comparison = Comparison(
        valid=not today.broken,
        cost=today.cost,
        saving=clean(today.cost - verdict.cost, 1e4 * today.cost),
        note="; ".join(notes) or None,
    )
    return {"today": comparison}
