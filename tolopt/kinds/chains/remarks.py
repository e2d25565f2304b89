"""The warnings and assumptions that go with an answer."""

from tolopt.analysis.assembly.verdict import Assembled
from tolopt.analysis.verdict import Verdict
from tolopt.kinds.chains.assembly_remarks import assembly_notes, assembly_warnings
from tolopt.kinds.chains.evidence import evidence_notes, evidence_warnings
from tolopt.kinds.chains.idle_keys import idle_keys
from tolopt.kinds.result import Result
from tolopt.schema.costs import NEUTRAL_COST
from tolopt.schema.problem import Problem
from tolopt.util.text import listing, number


def warnings_on(verdict: Verdict) -> list[str]:
    network, warnings = verdict.network, []
    for name, truth in verdict.true.items():
        chain, true = network.chains[name], truth.limits()
        if true.undefined:
            warnings.append(f"{name} is undefined within the tolerance field: {true.undefined}.")
        if chain.binds and not true.ok and not chain.exact:
            band = "has no limits"
            if true.min is not None and true.max is not None:
                spread = number(true.max - true.min, 5)
                band = f"gives {number(true.min, 6)} to {number(true.max, 6)} (spread {spread})"
            warnings.append(
                f"{name}: the true function {band}, which breaks the requirement. Remove "
                "`exact: false` to be judged by it."
            )
    for name, (_, _, _, offer) in verdict.sizes.items():
        if offer and verdict.widths[name] < offer.tightest * (1 - 1e-9):
            warnings.append(
                f"{name} is written with a tolerance of {number(verdict.widths[name])}, but "
                f"{offer.name or 'its process'} holds only {number(offer.tightest, 6)}."
            )
    for name, link in network.links.items():
        if link.measured and abs(link.skew) > 1:
            warnings.append(
                f"The measured mean of {name} lies outside its field, so the worst case, which "
                "keeps the drawing's limits, does not cover the parts as they are made."
            )
    if paid := [
        name
        for name, cost in verdict.link_costs.items()
        if cost < -1e-12 and not network.links[name].fixed
    ]:
        warnings.append(
            f"The cost of {listing(paid)} is negative. Does its process lack a `loosest`?"
        )
    warnings += assembly_warnings(verdict) if isinstance(verdict, Assembled) else ()
    return [*warnings, *evidence_warnings(verdict), *idle_keys(verdict)]


def notes_on(verdict: Verdict, *, solved: bool) -> list[str]:
    network, notes = verdict.network, []
    offers = {name: size.offer for name, size in verdict.sizes.items() if size.offer}
    if neutral := [name for name, offer in offers.items() if offer.cost is NEUTRAL_COST]:
        notes.append(f"No cost is given for {listing(neutral)}, so the neutral cost 1/T is used.")
    if estimated := sorted({offer.name or "" for offer in offers.values() if offer.estimated}):
        notes.append(
            f"The costs of {listing(estimated)} are the catalogue's relative estimates, not "
            "money. Give your shop's own under `processes` or with --catalogue."
        )
    notes += [*evidence_notes(verdict), *folded_notes(verdict)]
    notes += assembly_notes(verdict) if isinstance(verdict, Assembled) else ()
    kept = [name for name, link in network.links.items() if link.measured and link.offers]
    if solved and kept:
        notes.append(f"A measured link keeps its written tolerance: {listing(kept)}.")
    return notes


def unused_link_warnings(problem: Problem, result: Result) -> list[str]:
    """A link that is in no chain has usually been forgotten, and may change the verdict."""
    used = {name for chain in result.chains.values() for name in chain.terms}
    for entry in problem.links.values():
        used |= {entry.same_as, entry.position_of, entry.shift_of, *(entry.float_of or ())}  # type: ignore[arg-type]
    if not (spare := [name for name in result.links if name not in used]):
        return []
    verb, them = ("is", "it") if len(spare) == 1 else ("are", "them")
    return [
        f"{listing(spare)} {verb} in no chain, so no verdict depends on {them}. If that is an "
        f"oversight, add {them} to an equation."
    ]


def folded_notes(verdict: Verdict) -> list[str]:
    """Notes on the nonlinear chains whose limits were found by sampling."""
    sampled = [truth.chain for truth in verdict.true.values() if truth.is_folded]
    moved = [chain.name for chain in sampled if chain.exact and chain.uses_formula]
    promised = [chain.name for chain in sampled if chain.exact and not chain.uses_formula]
    notes = []
    if moved:
        notes.append(
            f"More parts can fail {listing(moved)} than its t stands for, so the limits were moved "
            "out by sampling until the stated risk holds."
        )
    if promised:
        notes.append(f"The limits of {listing(promised)} at its risk were found by sampling.")
    return notes
