"""Judges the tolerances as they are written."""

from dataclasses import replace

from tolopt.allocate.clock import Clock
from tolopt.analysis.stackup import Stack
from tolopt.analysis.verdict import Verdict, offer_for
from tolopt.engine.bands import with_settled_sizes
from tolopt.engine.outcome import result_of
from tolopt.errors import Faults
from tolopt.network.links import placed
from tolopt.network.model import Network, Size, Sizes
from tolopt.problem.problem import Problem
from tolopt.problem.result import Result
from tolopt.text import listing


def check_chains(problem: Problem) -> Result:
    verdict = with_settled_sizes(problem, _as_written)
    network, notes = verdict.network, []
    if solved := [name for name in network.links if name in network.estimates]:
        notes.append(f"No nominal is written for {listing(solved)}, so the best was worked out.")
    return result_of("fail" if verdict.broken else "pass", verdict, notes=notes)


def _as_written(network: Network) -> tuple[Verdict, Sizes]:
    faults = Faults()
    for name, link in network.links.items():
        if link.leader != name:
            continue
        if link.written is None:
            message = (
                "there is no tolerance to check. Write today's, or use `solve` to allocate one."
            )
            faults.add(message, "links", name)
    faults.raise_any()
    sizes = written_sizes(network)
    return Verdict(network, Stack(network), sizes), sizes


def written_sizes(network: Network, otherwise: Sizes | None = None) -> Sizes:
    """Today's sizes. A link with no written tolerance takes its size in `otherwise`."""
    links = []
    for name, link in network.links.items():
        width, deviations = link.written, link.deviations
        if width is None and otherwise is not None:
            width = otherwise[name].upper - otherwise[name].lower
            deviations = None if link.free else placed(width, link.above, link.anchor)
        offer = offer_for(link, width or 0.0)
        free = link.free and deviations is None
        link = link._replace(fixed=True, written=width, deviations=deviations, free=free)
        links.append((link, offer))
    if not network.estimates and not any(link.free for link, _ in links):
        return {
            link.name: Size._make((link.nominal, *(link.deviations or ()), offer))
            for link, offer in links
        }

    from tolopt.allocate.allocation import tightest_sizes  # Pyomo is slow to import

    held = network.with_links(*(link._replace(offers=()) for link, _ in links))
    stack = Stack(held)
    sizes = tightest_sizes(held, Clock())
    if not stack.holds(stack.of(sizes)).all():  # the written tolerances may be off the resolution
        finer = tightest_sizes(replace(held, resolution=0.0), Clock())
        sizes = finer if stack.holds(stack.of(finer)).all() else sizes
    return {link.name: sizes[link.name]._replace(offer=offer) for link, offer in links}
