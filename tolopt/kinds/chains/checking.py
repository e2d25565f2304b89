"""Judges the tolerances as they are written."""

from collections.abc import Iterator
from itertools import chain, islice

from tolopt.analysis.assembly.verdict import Assembled, as_stated
from tolopt.analysis.stackup import Stack
from tolopt.analysis.verdict import Verdict, offer_for, verdict_on
from tolopt.explain.misfits import describe_misfit
from tolopt.kinds.chains.outcome import result_of
from tolopt.kinds.result import Result
from tolopt.resolve.assembly.counts import fewest, most_sizes, open_counts, with_each_run
from tolopt.resolve.assembly.expansion import expanded
from tolopt.resolve.bands import read_at
from tolopt.resolve.links import placed
from tolopt.resolve.network import Dimension, Network, Size, Sizes
from tolopt.resolve.resolver import resolve
from tolopt.resolve.risk_rules import find_risk_rules
from tolopt.resolve.shop_numbers import with_shop_numbers
from tolopt.resolve.squareness import unsquare_lengths
from tolopt.schema.problem import Problem
from tolopt.util import limits
from tolopt.util.budget import Clock
from tolopt.util.errors import Faults
from tolopt.util.text import listing

_MOST_MISFITS = 8


def check_chains(problem: Problem) -> Result:
    network, faults, notes = resolve(problem), Faults(), []
    for name, link in network.links.items():
        if link.leader == name and link.written is None:
            message = (
                "there is no tolerance to check. Write today's, or use `solve` to allocate one."
            )
            faults.add(message, "links", name)
    faults.raise_any()
    verdict = as_written(network)
    shims = network.features.shims if network.features else {}
    if solved := [
        name for name in network.links if name in network.estimates and name not in shims
    ]:
        notes.append(f"No nominal is written for {listing(solved)}, so the best was worked out.")
    result = result_of("fail" if verdict.broken else "pass", verdict, notes=notes)
    return result.model_copy(update={"notes": [*_misfit_notes(result, verdict), *result.notes]})


def _misfit_notes(result: Result, verdict: Verdict) -> Iterator[str]:
    """For the first chains that fail, whether each is too wide, off centre or both."""
    closed = verdict.parts.settings if isinstance(verdict, Assembled) else {}
    for name in [name for name in verdict.broken if name not in closed][:_MOST_MISFITS]:
        found = result.chains[name]
        band = found.true if found.true and found.exact else found
        if band.min is None or band.max is None:
            continue
        if misfit := describe_misfit(verdict.network.chains[name], band.min, band.max):
            yield f"{name} {misfit}."


def as_written(
    network: Network, stack: Stack | None = None, otherwise: Sizes | None = None
) -> Verdict:
    """Judges today's sizes. A link with no written tolerance takes its size in `otherwise`.

    A shim whose set is not given gets the fewest sizes that will do.
    """
    if network.features is None:
        return _judged(network, stack, otherwise)

    def judged(counts: dict[str, int], *, rounded: bool = True) -> Verdict:
        expansions = (expanded(own, counts) for own in with_each_run(network))
        tries = (
            as_stated(e, _judged(e.network, None, otherwise, rounded=rounded)) for e in expansions
        )
        # Other runs of a given set only differ in where they put other links' nominals.
        return _first_sound(tries if network.estimates else islice(tries, 1))

    counts, names = most_sizes(network), open_counts(network)
    failing = judged(counts).broken if names else []
    closed = {closer.link: chain for chain, closer in network.features.closers.items()}
    for name in names:
        if closed[name] in failing and counts[name] == limits.SHIM_SIZES:
            counts[name] = 1  # no number of sizes helps, so one shows best how far off it is
    names = [name for name in names if closed[name] not in failing]
    failing = judged(counts).broken if names and failing else failing
    counts = fewest(counts, names, lambda fewer: set(judged(fewer).broken) <= set(failing))
    return judged(counts, rounded=bool(names) and not failing)


def _judged(
    network: Network, stack: Stack | None, otherwise: Sizes | None, *, rounded: bool = False
) -> Verdict:
    stack = stack or Stack(network)
    held = network.with_links(*(_held(network, link, otherwise) for link in network.links.values()))

    def judged(sizes: Sizes) -> Verdict:
        read, written = read_at(network, sizes), read_at(held, sizes).links
        for name, link in written.items():
            field = link.deviations or sizes[name][1:3]
            offer = offer_for(read.links[name], link.written or 0.0)
            sizes[name] = Size(sizes[name].nominal, *field, offer)
        widths = {name: link.written or 0.0 for name, link in written.items() if link.face_runout}
        if unsquare := unsquare_lengths(read, widths):
            return verdict_on(read.with_chains(*unsquare.values()), sizes)
        return verdict_on(read, sizes, stack)

    if not held.has_positions:
        return judged({name: Size(link.nominal, 0, 0, None) for name, link in held.links.items()})
    return _first_sound(map(judged, _placings(held, rounded=rounded)))


def _first_sound(tries: Iterator[Verdict]) -> Verdict:
    """Or else the first."""
    first = next(tries)
    return next((other for other in chain([first], tries) if not other.broken), first)


def _held(network: Network, link: Dimension, otherwise: Sizes | None) -> Dimension:
    width, deviations = link.written, link.deviations
    if width is None and otherwise is not None:
        width = otherwise[link.leader].upper - otherwise[link.leader].lower
        deviations = None if link.free else placed(width, link.above, link.anchor)
    # With its process set aside, only a tolerance written as a grade depends on the size.
    by_grade = link.tables and isinstance(network.problem.links[link.name].tolerance, str)
    return link._replace(
        fixed=True,
        numbers=None,
        offers=(),
        written=width,
        deviations=deviations,
        free=link.free and deviations is None,
        tables=link.tables if by_grade else None,
    )


def _placings(held: Network, *, rounded: bool) -> Iterator[Sizes]:
    """Ways to place the nominals and free fields, the best first."""
    from tolopt.solver.nonlinear.stand_ins import at_rest  # Pyomo is slow to import
    from tolopt.solver.risk.search import allocate_at_risk

    # Only for a linear network with its tables settled is resting sure to find a valid placing.
    is_plain = not held.reads_at_solved_sizes and not any(c.function for c in held.chains.values())
    is_plain = is_plain and not find_risk_rules(held).chains
    roundest = [with_shop_numbers(held)] if held.problem.numbers == "shop" else []
    finest = [] if rounded else [held.unrounded()]  # the widths may be off the resolution
    for network in (*roundest, held, *finest):
        yield at_rest(network, Clock())[1]
        if not is_plain and (found := allocate_at_risk(network, Clock()).verdict):
            yield found.sizes
