"""Explain an infeasible network: find its clashes, put each into words, and add its remedies."""

import itertools
import logging
from collections.abc import Iterator
from dataclasses import replace

from tolopt.analysis.assembly.envelopes import Envelopes
from tolopt.analysis.stackup import Stack
from tolopt.analysis.verdict import Verdict
from tolopt.explain.assemblies import describe_assembly_clash, propose_freer_closers, propose_shim
from tolopt.explain.clashes import Core, find_cores
from tolopt.explain.misfits import describe_misfit
from tolopt.explain.remedies import Change, Trial, find_widening, propose_changes
from tolopt.resolve.assembly.expansion import expand_assembly
from tolopt.resolve.network import Network, ResolvedChain, Sizes
from tolopt.schema.result import Clash, Conflict, Remedy, describe_remedy_failure
from tolopt.util.budget import Clock, OutOfTime
from tolopt.util.text import drop_float_error, format_number, join_names

logger = logging.getLogger(__name__)

_MOST_WITH_REMEDIES = 12  # each clash's remedies take many solves
# A link with no finest tolerance is still given a tiny one. If a chain is overfilled by less than
# this share for each such link, the other links have filled it exactly.
_TINY_TOLERANCE_SHARE = 1e-5
_MOST_DIGITS = 14  # any more would show float error


def explain_conflict(network: Network, clock: Clock) -> tuple[Conflict, list[str]]:
    """Return the conflict of an infeasible network, and notes on how far it was worked out.

    If time runs out, or a remedy fails with an error, what was found until then is returned.
    """
    clock = replace(clock, progress=None, effort="quick")
    cores: list[Core] = []
    clashes: list[Clash] = []
    notes = []
    logger.info("Looking for clashes among %d chains", len(network.chains))
    try:
        for core in find_cores(network, clock):
            logger.debug("Chains %r clash, by the %s of %r", core.chains, core.cause, core.links)
            cores.append(core)
            text = _describe_clash(Trial(network, core, clock))
            clashes.append(Clash(**core._asdict(), text=text, remedies=[]))
        try:
            for index, remedy in _find_remedies(network, cores, clock):
                logger.debug("Remedy for clash %d: %r", index + 1, remedy.text)
                clashes[index].remedies.append(remedy)
        except OutOfTime:
            raise
        except Exception as error:  # the diagnosis stands, whatever became of a remedy
            notes.append(describe_remedy_failure(error))
    except OutOfTime:
        return Conflict.of(clashes), ["Time ran out: there may be more clashes and remedies."]
    if len(clashes) > 1:
        notes.append("Every clash needs a remedy. Each was tried with the other clashes widened.")
    if len(clashes) > _MOST_WITH_REMEDIES:
        notes.append(f"Remedies were sought for the first {_MOST_WITH_REMEDIES} clashes only.")
    return Conflict.of(clashes), notes


def _find_remedies(
    network: Network, cores: list[Core], clock: Clock
) -> Iterator[tuple[int, Remedy]]:
    """Yield each remedy with the index of its clash. It is tried with the other clashes cured.

    Remedies have no cost yet: that is left to the callers that can solve the user's own file.
    """
    cures = _find_joint_cures(network, cores, clock)
    for index, core in enumerate(cores[:_MOST_WITH_REMEDIES]):
        others_cured = network
        for cure in cures[:index] + cures[index + 1 :]:
            if cure:
                others_cured = cure.apply(others_cured)
        trial = Trial(others_cured, core, clock)
        changes = itertools.chain(
            propose_freer_closers(trial), propose_changes(trial), propose_shim(trial)
        )
        for change in changes:
            yield index, Remedy(text=change.text, changes=change.keys, cost=None)


def _find_joint_cures(network: Network, cores: list[Core], clock: Clock) -> list[Change | None]:
    """Find one change for each clash, such that the network is feasible with them all.

    Each clash is cured in turn, with the earlier ones cured and the later ones left out. An entry
    is None if no cure was found, or if there is only one clash, which needs none.
    """
    if len(cores) == 1:
        return [None]
    cures: list[Change | None] = []
    for index, core in enumerate(cores):
        later_chains = {name for other in cores[index + 1 :] for name in other.chains}
        chains = [name for name in network.chains if name not in later_chains]
        trial = Trial(network.only(chains, keep=core.links), core, clock)
        cure = find_widening(trial, trial.user_chains[:1]) or next(propose_changes(trial), None)
        cures.append(cure)
        if cure:
            network = cure.apply(network)
    return cures


def _describe_clash(trial: Trial) -> str:
    """Say in one sentence what stands in the way."""
    core = trial.core
    if core.cause == "rounding":
        return _describe_rounding_clash(core, trial.local)
    if len(core.chains) > 1:
        return _describe_joint_clash(core)
    name = join_names(core.chains)
    local = trial.local.unrounded()
    expansion = expand_assembly(local)
    if name in expansion.rows:
        envelopes = Envelopes.of(expansion, trial.tightest)
        return describe_assembly_clash(name, envelopes, _describe_limits(local.chains[name]))
    return _describe_single_chain(name, local, trial.tightest, core.cause)


def _describe_rounding_clash(core: Core, local: Network) -> str:
    has_grades = any(local.links[name].widths is not None for name in core.links)
    grid = "ISO grades" if has_grades else f"steps of {format_number(local.resolution)}"
    if not core.chains:
        return (
            f"only rounding stands in the way: {grid} leave {join_names(core.links)} no "
            "tolerance within the process limits"
        )
    return (
        f"only rounding stands in the way: {join_names(core.chains)} can be met, but not in {grid}"
    )


def _describe_joint_clash(core: Core) -> str:
    """Describe a clash of two or more chains."""
    text = f"{join_names(core.chains)} cannot {'both' if len(core.chains) == 2 else 'all'} be met"
    if core.cause == "tolerances":
        return f"{text}, even with {join_names(core.links)} as tight as allowed"
    if core.cause == "sizes":
        return f"{text} with the nominals of {join_names(core.links)}"
    return f"{text}, whatever the sizes"


def _describe_single_chain(name: str, local: Network, tightest: Sizes, cause: str) -> str:
    """Compare what the only chain of `local` comes to at the tightest sizes with its limits."""
    chain = local.chains[name]
    closing = Verdict(local, Stack(local), tightest).risks.judged
    spread, allowed = closing.spread[0], chain.allowed_spread
    unlimited = [
        link_name
        for link_name, link in local.links.items()
        if not link.fixed and not min(offer.tightest for offer in link.offers)
    ]
    if unlimited and 0 < spread - allowed < _TINY_TOLERANCE_SHARE * len(unlimited) * allowed:
        return f"{name} is already full, with no tolerance left for {join_names(unlimited)}"
    least = drop_float_error(closing.least[0], closing.magnitude[0])
    most = drop_float_error(closing.most[0], closing.magnitude[0])
    misfit = describe_misfit(chain, least, most)
    if (spread > allowed and cause == "tolerances") or "too wide" in misfit:
        needed = format_number(spread, _count_digits_to_tell_apart(spread, allowed))
        text = f"{name} needs a spread of {needed} but allows {format_number(allowed, 12)}"
    else:
        achieved = f"{_write_end(least, chain.min)} to {_write_end(most, chain.max)}"
        text = f"{name} comes to {achieved} at its tightest but must be {_describe_limits(chain)}"
    return f"The chain {misfit}: {text}" if misfit else text


def _write_end(end: float, limit: float | None) -> str:
    """Write an end of a chain to six figures, or to as many more as tell it from its limit."""
    digits = 6 if limit is None or end == limit else _count_digits_to_tell_apart(end, limit)
    return format_number(end, max(digits, 6))


def _count_digits_to_tell_apart(one: float, other: float) -> int:
    """Return the fewest significant digits, from four up, at which two numbers print unlike."""
    for digits in range(4, _MOST_DIGITS):
        if format_number(one, digits) != format_number(other, digits):
            return digits
    return _MOST_DIGITS


def _describe_limits(chain: ResolvedChain) -> str:
    """Put what a chain requires into words, such as "0.1 to 0.4" or "at least 0.1"."""
    if chain.min is not None and chain.max is not None:
        return f"{format_number(chain.min)} to {format_number(chain.max)}"
    if chain.min is not None:
        return f"at least {format_number(chain.min)}"
    if chain.max is not None:
        return f"at most {format_number(chain.max)}"
    return f"at most {format_number(chain.tolerance or 0)}"
