"""Describe the clash of an assembly's chain, and propose remedies that use shims or fitting.

A *closer* is a link that closes its chain at assembly: a shim that is picked from a set of sizes,
or a part that is ground or scraped to fit.
"""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

from tolopt.analysis.assembly.envelopes import Envelopes
from tolopt.explain.clashes import release_nominals
from tolopt.explain.made_links import LIKE_A_SHIM
from tolopt.explain.misfits import describe_misfit
from tolopt.explain.remedies import Change, Trial
from tolopt.resolve.assembly.reading import can_be_closed
from tolopt.resolve.changes import build_nominal_changes
from tolopt.resolve.features import AS_MADE, Closer, Features
from tolopt.resolve.network import Network, ResolvedChain, ResolvedLink
from tolopt.schema.assembly import Shim
from tolopt.util.text import format_number, join_names

# The keys of a closer that limit what it can make up for.
_RESTRICTIONS = ("max_sizes", "step", "sizes", "max_removed", "thinnest")
_MOST_SHIM_SIZES = 30  # a larger set is not proposed
_MOST_LINKS_TRIED = 3  # as the shim of one chain


def describe_assembly_clash(name: str, tightest: Envelopes, required: str) -> str:
    """Say why an assembly's chain fails although every link is at its tightest.

    `tightest` holds the chains' ranges at those sizes, in each state of temperature. `required`
    is the chain's limits in words.
    """
    chain, envelope = tightest.found.stated.chains[name], tightest.envelope(name)
    overall = envelope.stacked()
    has_temperatures = len(envelope.states) > 1
    if setting := tightest.settings.get(name):
        text = f"{name} cannot be held to {required} {_describe_closer(setting.closer)}"
        if has_temperatures:
            middles = [span.middle for span in envelope.states.values()]
            text += (
                f"; temperature alone moves it by {format_number(max(middles) - min(middles), 3)}"
            )
        return text
    if chain.tolerance is not None and overall.spread > chain.tolerance:
        needed, allowed = format_number(overall.spread, 6), format_number(chain.tolerance)
        return f"{name} needs a spread of {needed} but allows {allowed}"
    least, most = overall.min or 0.0, overall.max or 0.0
    lowest, highest = format_number(least, 6), format_number(most, 6)
    if has_temperatures:
        lowest += f" ({envelope.lowest})"
        highest += f" ({envelope.highest})"
    misfit = describe_misfit(chain, least, most)
    text = f"{name} comes to {lowest} to {highest} at its tightest but must be {required}"
    return f"The chain {misfit}: {text}" if misfit else text


def _describe_closer(closer: Closer) -> str:
    """Say how a chain is closed, as in "with shims of S within its `step`"."""
    means = "with shims of" if isinstance(closer.how, Shim) else "by fitting"
    text = f"{means} {closer.link}"
    if restrictions := _list_restrictions(closer):
        text += f" within its {join_names([f'`{key}`' for key in restrictions])}"
    return text


def _list_restrictions(closer: Closer) -> list[str]:
    return [key for key in _RESTRICTIONS if key in closer.how.model_fields_set]


def propose_freer_closers(trial: Trial) -> Iterator[Change]:
    """Yield each change that cures the clash by lifting one restriction on a closer.

    The written nominal of a fitted link counts as a restriction too.
    """
    closers = trial.network.features.closers if trial.network.features else {}
    for chain in sorted(closers.keys() & trial.core.chains):
        closer = closers[chain]
        link = trial.network.links[closer.link]
        role = "shim" if isinstance(closer.how, Shim) else "fitted"
        changes = [
            Change(
                text=f"let {link.name} do without its `{key}`",
                keys={f"links.{link.name}.{role}.{key}": None},
                apply=partial(_lift_restriction, chain, key),
            )
            for key in _list_restrictions(closer)
        ]
        if role == "fitted" and link.nominal is not None and not link.free:
            changes.append(
                Change(
                    text=f"leave the nominal of {link.name} to be solved for",
                    keys=build_nominal_changes(link, None),
                    apply=partial(release_nominals, names=[link.name]),
                )
            )
        yield from filter(trial.is_cured_by, changes)


def _lift_restriction(chain: str, key: str, network: Network) -> Network:
    """Return the network with one key of a chain's closer set back to its default."""
    assert network.features is not None
    closer = network.features.closers[chain]
    how = closer.how.model_copy(update={key: type(closer.how).model_fields[key].default})
    closers = network.features.closers | {chain: closer._replace(how=how)}
    return replace(network, features=replace(network.features, closers=closers))


def propose_shim(trial: Trial) -> Iterator[Change]:
    """Yield at most one change that makes a link into a shim, with the fewest sizes that will do.

    This suits a clash of a single chain whose tolerances add up to more than it allows.
    """
    chains = trial.user_chains
    if trial.core.cause == "rounding" or len(trial.core.chains) != 1 or not chains:
        return
    chain = chains[0]
    for link in _list_likely_shims(trial.network, chain)[:_MOST_LINKS_TRIED]:
        mildest = trial.find_mildest(partial(_make_shim, chain, link), _MOST_SHIM_SIZES - 1)
        # Where a single size would do, a new nominal is the remedy and not a shim.
        if mildest and mildest.strength > 0:
            yield mildest.change
            return


def _list_likely_shims(network: Network, chain: ResolvedChain) -> list[ResolvedLink]:
    """List the links that could be a chain's shim: first by name, then unfixed, then thinnest."""
    links = [network.links[name] for name in chain.terms if can_be_closed(network, chain, name)]
    solved_for = [name for name in chain.terms if name in network.estimates]
    if solved_for:
        # Only the chain gives such a link its nominal, so it must be the one that is picked.
        links = [link for link in links if solved_for == [link.name]]

    def estimate_size(link: ResolvedLink) -> float:
        return link.nominal or network.estimates.get(link.name, 0.0)

    links.sort(
        key=lambda link: (not LIKE_A_SHIM.search(link.name), link.fixed, estimate_size(link))
    )
    return [link for link in links if estimate_size(link) > 0]


def _make_shim(chain: ResolvedChain, link: ResolvedLink, extra_sizes: int) -> Change:
    """Build the change that closes a chain by picking `link` from 1 + `extra_sizes` sizes."""
    count = 1 + extra_sizes

    def apply(network: Network) -> Network:
        features = network.features or Features({}, {AS_MADE: {}}, {}, frozenset())
        closer = Closer(link.name, Shim(max_sizes=count), chain.terms[link.name] > 0)
        features = replace(features, closers=features.closers | {chain.name: closer})
        network = network.with_links(network.links[link.name]._replace(tables=None))
        return replace(network, features=features)

    return Change(
        text=f"in an assembly, pick {link.name} from a set of {count} or more shims (assumed to "
        "cost 1 a size)",
        keys={f"links.{link.name}.shim": {"cost_per_size": 1}},
        apply=apply,
    )
