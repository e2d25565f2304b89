"""Warns of keys that cannot change the answer, so that none is silently ignored."""

from collections.abc import Iterator

from tolopt.analysis.verdict import Verdict
from tolopt.resolve.catalogue import Shop
from tolopt.resolve.links import SHARE_ABOVE_ANCHOR
from tolopt.resolve.network import ResolvedLink
from tolopt.schema.base import warn_of_unused_keys
from tolopt.schema.links import Link
from tolopt.schema.processes import list_process_options

_SCATTER_KEYS = ("distribution", "cp", "cpk", "mean", "sigma")
_ALWAYS_USED = {"nominal", "dim", "upper", "lower", "process"}


def warn_of_idle_keys(verdict: Verdict) -> Iterator[str]:
    """Yield a warning for each link, chain and process with a key that has no effect."""
    network, problem = verdict.network, verdict.network.problem
    for name, entry in problem.links.items():
        # Most links of a large problem have nothing to look at.
        if not entry.model_fields_set <= _ALWAYS_USED:
            yield from _warn_of_link(network.links[name], entry)
    for name, chain in problem.chains.items():
        if network.chains[name].t is None:
            why = "the method is worst-case. Write `method: statistical`"
            yield from warn_of_unused_keys(name, chain, ("risk", "t", "cpk", "inflation"), why)
        if chain.aim not in (None, "none") and not network.chains[name].has_limits:
            yield from warn_of_unused_keys(
                name, chain, ("aim",), "it has no `min` or `max` to aim at"
            )
    for name, process in problem.processes.items():
        if process.name != name:
            yield from warn_of_unused_keys(name, process, ("name",), "here its key is its name")
    yield from _warn_of_listed_sizes(verdict)


def _warn_of_listed_sizes(verdict: Verdict) -> Iterator[str]:
    """Warn where a solved nominal's process lists its bars or tools, which plain chains ignore."""
    problem = verdict.network.problem
    shop = Shop(problem)
    why = "only routes and coatings pick a diameter from it. Write the nominal"
    for name in verdict.network.estimates:
        options, offer = (
            list_process_options(problem.links[name].process),
            verdict.sizes[name].offer,
        )
        if offer is None or not options:
            continue
        option = options[offer.option]
        process = shop.find_own_process(option) if isinstance(option, str) else option
        if process:
            yield from warn_of_unused_keys(f"the process of {name}", process, ("sizes",), why)


def _warn_of_link(link: ResolvedLink, entry: Link) -> Iterator[str]:
    def warn(keys: tuple[str, ...], why: str) -> Iterator[str]:
        yield from warn_of_unused_keys(link.name, entry, keys, why)

    if entry.edge is not None:
        keys = (*_SCATTER_KEYS, "worst_case", "quantity")
        yield from warn(keys, "an `edge` neither varies nor costs")
    elif link.worst_case:
        yield from warn(("cp", "mean", "sigma"), "it is `worst_case`")
    if entry.same_as is not None:
        yield from warn(("resolution", "bands"), f"it follows {link.leader}")
    elif link.fixed:
        # The resolution still rounds a position that is solved for.
        has_position = link.free or link.nominal is None
        rounding = ("grades", "bands") if has_position else ("grades", "bands", "resolution")
        yield from warn(rounding, "its tolerance is written, not chosen")
        if not link.offers:
            yield from warn(("quantity",), "with no process it costs nothing")
        if (
            entry.placement not in (None, "free")
            and SHARE_ABOVE_ANCHOR[str(entry.placement)] != link.above
        ):
            yield from warn(("placement",), "its deviations are written")
