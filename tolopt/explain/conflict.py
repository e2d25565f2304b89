"""Puts clashes and their remedies into shop words."""

import itertools
import math
from collections.abc import Iterable, Iterator
from dataclasses import replace

from tolopt.analysis.assembly.envelopes import Envelopes
from tolopt.analysis.stackup import Stack
from tolopt.analysis.verdict import Verdict
from tolopt.explain.assemblies import of_an_assembly, with_a_shim, with_freer_closers
from tolopt.explain.clashes import Core, find_cores
from tolopt.explain.misfits import describe_misfit
from tolopt.explain.remedies import Change, Trial, candidates, widening
from tolopt.resolve.assembly.expansion import expanded
from tolopt.resolve.network import Network, Requirement
from tolopt.schema.result import Clash, Conflict, Remedy, remedy_failed
from tolopt.util.budget import Clock, OutOfTime
from tolopt.util.text import clean, listing, number

_MOST_WITH_REMEDIES = 12


def explain(network: Network, clock: Clock) -> tuple[Conflict, list[str]]:
    """The conflict of an infeasible network, and notes on how far it was worked out."""
    clock = replace(clock, progress=None, effort="quick")
    cores: list[Core] = []
    clashes: list[Clash] = []
    notes = []
    try:
        for core in find_cores(network, clock):
            cores.append(core)
            text = _describe(Trial(network, core, clock))
            clashes.append(Clash(**core._asdict(), text=text, remedies=[]))
        try:
            for index, remedy in _remedies(network, cores, clock):
                clashes[index].remedies.append(remedy)
        except OutOfTime:
            raise
        except Exception as error:  # the diagnosis stands, whatever became of a remedy
            notes.append(remedy_failed(error))
    except OutOfTime:
        return Conflict.of(clashes), ["Time ran out: there may be more clashes and remedies."]
    if len(clashes) > 1:
        notes.append("Every clash needs a remedy. Each was tried with the other clashes widened.")
    if len(clashes) > _MOST_WITH_REMEDIES:
        notes.append(f"Remedies were sought for the first {_MOST_WITH_REMEDIES} clashes only.")
    return Conflict.of(clashes), notes


def _remedies(network: Network, cores: list[Core], clock: Clock) -> Iterator[tuple[int, Remedy]]:
    """Each with its clash's number. Their costs are left to those who can solve the user's file."""
    cures = _cures(network, cores, clock)
    for index, core in enumerate(cores[:_MOST_WITH_REMEDIES]):
        others_cured = network
        for cure in cures[:index] + cures[index + 1 :]:
            others_cured = cure.apply(others_cured) if cure else others_cured
        trial = Trial(others_cured, core, clock)
        for change in itertools.chain(
            with_freer_closers(trial), candidates(trial), with_a_shim(trial)
        ):
            yield index, Remedy(text=change.text, changes=change.keys, cost=None)


def _cures(network: Network, cores: list[Core], clock: Clock) -> list[Change | None]:
    """One change for each clash, such that all of them together can be made."""
    if len(cores) == 1:
        return [None]
    cures: list[Change | None] = []
    for index, core in enumerate(cores):
        later = {name for other in cores[index + 1 :] for name in other.chains}
        so_far = network.only(
            [name for name in network.chains if name not in later], keep=core.links
        )
        trial = Trial(so_far, core, clock)
        cure = widening(trial, trial.own_chains[:1])
        cures.append(cure := cure or next(candidates(trial), None))
        network = cure.apply(network) if cure else network
    return cures


def wanted(chain: Requirement) -> str:
    if chain.min is not None and chain.max is not None:
        return f"{number(chain.min)} to {number(chain.max)}"
    if chain.min is not None:
        return f"at least {number(chain.min)}"
    return f"at most {number(chain.max if chain.max is not None else chain.tolerance or 0)}"


def _describe(trial: Trial) -> str:
    core, local = trial.core, trial.local.unrounded()
    names = listing(core.chains)
    if core.cause == "rounding":
        graded = any(trial.local.links[name].widths is not None for name in core.links)
        grid = "ISO grades" if graded else f"steps of {number(trial.local.resolution)}"
        if not core.chains:
            return (
                f"only rounding stands in the way: {grid} leave {listing(core.links)} no "
                "tolerance within the process limits"
            )
        return f"only rounding stands in the way: {names} can be met, but not in {grid}"
    if len(core.chains) > 1:
        return f"{names} cannot {'both' if len(core.chains) == 2 else 'all'} be met" + {
            "tolerances": f", even with {listing(core.links)} as tight as allowed",
            "sizes": f" with the nominals of {listing(core.links)}",
        }.get(core.cause, ", whatever the sizes")
    if names in (found := expanded(local)).rows:
        return of_an_assembly(
            names, Envelopes.of(found, trial.tightest), wanted(local.chains[names])
        )
    chain = local.chains[names]
    closing = Verdict(local, Stack(local), trial.tightest).risks.judged
    spread, allowed = closing.spread[0], chain.allowed_spread
    unlimited = [
        name
        for name, link in local.links.items()
        if not link.fixed and not min(o.tightest for o in link.offers)
    ]
    if unlimited and 0 < spread - allowed < 1e-5 * len(unlimited) * allowed:
        return f"{names} is already full, with no tolerance left for {listing(unlimited)}"
    least, most = (clean(end[0], closing.magnitude[0]) for end in (closing.least, closing.most))
    misfit = describe_misfit(chain, least, most)
    if (spread > allowed and core.cause == "tolerances") or "too wide" in misfit:
        digits = next((n for n in range(4, 14) if number(spread, n) != number(allowed, n)), 14)
        text = (
            f"{names} needs a spread of {number(spread, digits)} but allows {number(allowed, 12)}"
        )
    else:
        # Six figures, or as many more as it takes to show that a limit is passed.
        ends = ((least, chain.min), (most, chain.max))
        digits = next((n for n in range(6, 12) if _shows_overrun(ends, n)), 12)
        band = f"{number(least, digits)} to {number(most, digits)}"
        text = f"{names} comes to {band} at its tightest but must be {wanted(chain)}"
    return f"The chain {misfit}: {text}" if misfit else text


def _shows_overrun(ends: Iterable[tuple[float, float | None]], digits: int) -> bool:
    """Tell whether each end that differs from its limit still does when it is rounded."""
    return all(
        limit is None
        or math.isclose(end, limit, rel_tol=1e-12)
        or number(end, digits) != number(limit, digits)
        for end, limit in ends
    )
