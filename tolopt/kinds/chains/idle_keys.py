"""Warns of keys that cannot change the answer, so that none is silently ignored."""

from collections.abc import Iterator

from tolopt.analysis.verdict import Verdict
from tolopt.resolve.catalogue import Shop
from tolopt.resolve.links import ABOVE
from tolopt.resolve.network import Dimension
from tolopt.schema.base import unused_keys
from tolopt.schema.links import Link
from tolopt.schema.processes import options_of

_OF_SCATTER = ("distribution", "cp", "cpk", "mean", "sigma")


def idle_keys(verdict: Verdict) -> Iterator[str]:
    network, problem = verdict.network, verdict.network.problem
    for name, entry in problem.links.items():
        # Most links of a large problem have nothing to look at.
        if not entry.model_fields_set <= {"nominal", "dim", "upper", "lower", "process"}:
            yield from _of_link(network.links[name], entry)
    for name, chain in problem.chains.items():
        if network.chains[name].t is None:
            why = "the method is worst-case. Write `method: statistical`"
            yield from unused_keys(name, chain, ("risk", "t", "cpk", "inflation"), why)
        if chain.aim not in (None, "none") and not network.chains[name].has_limits:
            yield from unused_keys(name, chain, ("aim",), "it has no `min` or `max` to aim at")
    for name, process in problem.processes.items():
        if process.name != name:
            yield from unused_keys(name, process, ("name",), "here its key is its name")
    shop = Shop(problem)
    for name in network.estimates:
        options, offer = options_of(problem.links[name].process), verdict.sizes[name].offer
        if offer is not None and options:
            option = options[offer.option]
            own = shop.own_process(option) if isinstance(option, str) else option
            why = "only routes and coatings pick a diameter from it. Write the nominal"
            yield from unused_keys(f"the process of {name}", own, ("sizes",), why) if own else ()


def _of_link(link: Dimension, entry: Link) -> Iterator[str]:
    name = link.name
    if entry.edge is not None:
        keys: tuple[str, ...] = (*_OF_SCATTER, "worst_case", "quantity")
        yield from unused_keys(name, entry, keys, "an `edge` neither varies nor costs")
    elif link.worst_case:
        yield from unused_keys(name, entry, ("cp", "mean", "sigma"), "it is `worst_case`")
    if entry.same_as is not None:
        yield from unused_keys(name, entry, ("resolution", "bands"), f"it follows {link.leader}")
    elif link.fixed:
        placed = link.free or link.nominal is None
        keys = ("grades", "bands") if placed else ("grades", "bands", "resolution")
        yield from unused_keys(name, entry, keys, "its tolerance is written, not chosen")
        if not link.offers:
            yield from unused_keys(name, entry, ("quantity",), "with no process it costs nothing")
        if entry.placement not in (None, "free") and ABOVE[str(entry.placement)] != link.above:
            yield from unused_keys(name, entry, ("placement",), "its deviations are written")
