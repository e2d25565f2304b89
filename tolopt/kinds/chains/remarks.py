"""Collects the warnings and notes that go with an answer.

A warning is a reason not to trust the answer. A note is an assumption that it rests on.
"""

from collections.abc import Iterator

from tolopt.analysis.assembly.verdict import AssemblyVerdict
from tolopt.analysis.verdict import Verdict
from tolopt.kinds.chains.assembly_remarks import note_assembly, warn_of_assembly
from tolopt.kinds.chains.evidence import note_evidence, warn_of_evidence
from tolopt.kinds.chains.idle_keys import warn_of_idle_keys
from tolopt.kinds.result import Result
from tolopt.resolve.resolver import resolve
from tolopt.schema.costs import NEUTRAL_COST
from tolopt.schema.problem import Problem
from tolopt.util.text import format_number, join_names

_FLOAT_ERROR = 1e-9  # widths that differ by less than this share are the same
_ZERO_COST = 1e-12  # a cost that is less negative than this is float error


def list_warnings(verdict: Verdict) -> list[str]:
    """List the reasons not to trust judged sizes as they stand."""
    warnings = [*_warn_of_functions(verdict), *_warn_of_links(verdict)]
    if isinstance(verdict, AssemblyVerdict):
        warnings += warn_of_assembly(verdict)
    return [*warnings, *warn_of_evidence(verdict), *warn_of_idle_keys(verdict)]


def list_notes(verdict: Verdict, *, solved: bool) -> list[str]:
    """List the assumptions that judged sizes rest on. `solved` is False for a check."""
    offers = {name: size.offer for name, size in verdict.sizes.items() if size.offer}
    neutral = [name for name, offer in offers.items() if offer.cost is NEUTRAL_COST]
    estimated = sorted({offer.name or "" for offer in offers.values() if offer.estimated})
    notes = []
    if neutral:
        notes.append(
            f"No cost is given for {join_names(neutral)}, so the neutral cost 1/T is used."
        )
    if estimated:
        notes.append(
            f"The costs of {join_names(estimated)} are the catalogue's relative estimates, not "
            "money. Give your shop's own under `processes` or with --catalogue."
        )
    notes += [*note_evidence(verdict), *note_sampled_chains(verdict)]
    if isinstance(verdict, AssemblyVerdict):
        notes += note_assembly(verdict)
    measured = [
        name for name, link in verdict.network.links.items() if link.measured and link.offers
    ]
    if solved and measured:
        notes.append(f"A measured link keeps its written tolerance: {join_names(measured)}.")
    return notes


def _warn_of_functions(verdict: Verdict) -> Iterator[str]:
    """Warn of nonlinear chains that have no value, or that hold only by their linearisation."""
    for name, truth in verdict.true.items():
        chain, true = verdict.network.chains[name], truth.limits()
        if true.undefined:
            yield f"{name} is undefined within the tolerance field: {true.undefined}."
        if chain.binds and not true.ok and not chain.exact:
            band = "has no limits"
            if true.min is not None and true.max is not None:
                spread = format_number(true.max - true.min, 5)
                band = (
                    f"gives {format_number(true.min, 6)} to {format_number(true.max, 6)} (spread "
                    f"{spread})"
                )
            yield (
                f"{name}: the true function {band}, which breaks the requirement. Remove "
                "`exact: false` to be judged by it."
            )


def _warn_of_links(verdict: Verdict) -> Iterator[str]:
    """Warn of links that their process cannot hold, that are made off size, or that earn money."""
    links = verdict.network.links
    for name, size in verdict.sizes.items():
        offer = size.offer
        if offer and verdict.widths[name] < offer.tightest * (1 - _FLOAT_ERROR):
            yield (
                f"{name} is written with a tolerance of {format_number(verdict.widths[name])}, but "
                f"{offer.name or 'its process'} holds only {format_number(offer.tightest, 6)}."
            )
    for name, link in links.items():
        if link.measured and abs(link.skew) > 1:
            yield (
                f"The measured mean of {name} lies outside its field, so the worst case, which "
                "keeps the drawing's limits, does not cover the parts as they are made."
            )
    costs = verdict.link_costs.items()
    negative = [name for name, cost in costs if cost < -_ZERO_COST and not links[name].fixed]
    if negative:
        yield f"The cost of {join_names(negative)} is negative. Does its process lack a `loosest`?"


def warn_of_unused_links(problem: Problem, result: Result) -> list[str]:
    """Warn of links that are in no chain. Such a link has usually been forgotten."""
    if not problem.chains:
        return []
    # A result with no answer lists no chains, so the problem is resolved again.
    chains = result.chains.values() if result.links else resolve(problem).chains.values()
    used: set[str | None] = {name for chain in chains for name in chain.terms}
    for entry in problem.links.values():
        used |= {entry.same_as, entry.position_of, entry.shift_of, *(entry.float_of or ())}
    spare = [name for name in result.links or problem.links if name not in used]
    if not spare:
        return []
    verb, them = ("is", "it") if len(spare) == 1 else ("are", "them")
    return [
        f"{join_names(spare)} {verb} in no chain, so no verdict depends on {them}. If that is an "
        f"oversight, add {them} to an equation."
    ]


def note_sampled_chains(verdict: Verdict) -> list[str]:
    """Say which nonlinear chains had their limits found by sampling."""
    sampled = [truth.chain for truth in verdict.true.values() if truth.is_folded]
    moved = [chain.name for chain in sampled if chain.exact and chain.uses_formula]
    promised = [chain.name for chain in sampled if chain.exact and not chain.uses_formula]
    notes = []
    if moved:
        notes.append(
            f"More parts can fail {join_names(moved)} than its t stands for, so the limits were "
            "moved out by sampling until the stated risk holds."
        )
    if promised:
        notes.append(f"The limits of {join_names(promised)} at its risk were found by sampling.")
    return notes
