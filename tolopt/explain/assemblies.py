"""An assembly's clash in shop words, and a shim as a remedy."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

from tolopt.analysis.assembly.envelopes import Envelopes
from tolopt.explain.clashes import with_open_nominals
from tolopt.explain.made_links import LIKE_A_SHIM
from tolopt.explain.misfits import describe_misfit
from tolopt.explain.remedies import Change, Trial
from tolopt.resolve.assembly.reading import can_be_closed
from tolopt.resolve.changes import keys_for_nominal
from tolopt.resolve.features import AS_MADE, Closer, Features
from tolopt.resolve.network import Dimension, Network, Requirement
from tolopt.schema.assembly import Shim
from tolopt.util.text import listing, number

_RESTRICTIONS = ("max_sizes", "step", "sizes", "max_removed", "thinnest")
_MOST_SIZES, _MOST_TRIED = 30, 3


def of_an_assembly(name: str, tightest: Envelopes, wanted: str) -> str:
    chain, envelope = tightest.found.stated.chains[name], tightest.envelope(name)
    whole, is_warmed = envelope.stacked(), len(envelope.states) > 1
    if setting := tightest.settings.get(name):
        link, how = setting.closer.link, setting.closer.how
        keys = [f"`{key}`" for key in _RESTRICTIONS if key in how.model_fields_set]
        means = f"with shims of {link}" if isinstance(how, Shim) else f"by fitting {link}"
        means += f" within its {listing(keys)}" if keys else ""
        moved = [span.middle for span in envelope.states.values()]
        heat = f"; temperature alone moves it by {number(max(moved) - min(moved), 3)}"
        return f"{name} cannot be held to {wanted} {means}" + (heat if is_warmed else "")
    if chain.tolerance is not None and whole.spread > chain.tolerance:
        spreads = number(whole.spread, 6), number(chain.tolerance)
        return "{} needs a spread of {} but allows {}".format(name, *spreads)
    ends = zip((whole.min, whole.max), (envelope.lowest, envelope.highest), strict=True)
    band = " to ".join(
        number(end or 0.0, 6) + (f" ({state})" if is_warmed else "") for end, state in ends
    )
    misfit = describe_misfit(chain, whole.min or 0.0, whole.max or 0.0)
    text = f"{name} comes to {band} at its tightest but must be {wanted}"
    return f"The chain {misfit}: {text}" if misfit else text


def with_freer_closers(trial: Trial) -> Iterator[Change]:
    """Lifts each restriction on a shim or a fitted link of the clash."""
    closers = trial.network.features.closers if trial.network.features else {}
    for chain in closers.keys() & trial.core.chains:
        closer = closers[chain]
        link, kind = (
            trial.network.links[closer.link],
            "shim" if isinstance(closer.how, Shim) else "fitted",
        )
        changes = [
            Change(
                f"let {link.name} do without its `{key}`",
                {f"links.{link.name}.{kind}.{key}": None},
                partial(_without, chain, key),
            )
            for key in _RESTRICTIONS
            if key in closer.how.model_fields_set
        ]
        if kind == "fitted" and link.nominal is not None and not link.free:
            opened = partial(with_open_nominals, names=[link.name])
            paths = keys_for_nominal(link, None)
            changes.append(
                Change(f"leave the nominal of {link.name} to be solved for", paths, opened)
            )
        yield from filter(trial.cures, changes)


def _without(chain: str, key: str, network: Network) -> Network:
    assert network.features is not None
    closer = network.features.closers[chain]
    how = closer.how.model_copy(update={key: type(closer.how).model_fields[key].default})
    closers = network.features.closers | {chain: closer._replace(how=how)}
    return replace(network, features=replace(network.features, closers=closers))


def with_a_shim(trial: Trial) -> Iterator[Change]:
    """For a single chain that its tolerances overfill: the likeliest link, in the fewest sizes."""
    network, chains = trial.network, trial.own_chains
    if trial.core.cause == "rounding" or len(trial.core.chains) != 1 or not chains:
        return
    chain = chains[0]
    links = [network.links[name] for name in chain.terms if can_be_closed(network, chain, name)]
    if solved := [name for name in chain.terms if name in network.estimates]:
        # Only the chain gives such a link its nominal, so it must be the one that is picked.
        links = [link for link in links if solved == [link.name]]

    def size(link: Dimension) -> float:
        return link.nominal or network.estimates.get(link.name, 0.0)

    links.sort(key=lambda link: (not LIKE_A_SHIM.search(link.name), link.fixed, size(link)))
    for link in [link for link in links if size(link) > 0][:_MOST_TRIED]:
        found = trial.mildest(partial(_picked, chain, link), _MOST_SIZES - 1)
        if found and found[0]:  # where one size would do, a new nominal is the remedy
            yield found[1]
            return


def _picked(chain: Requirement, link: Dimension, more: int) -> Change:
    count = 1 + more

    def apply(network: Network) -> Network:
        features = network.features or Features({}, {AS_MADE: {}}, {}, frozenset())
        closer = Closer(link.name, Shim(max_sizes=count), chain.terms[link.name] > 0)
        features = replace(features, closers=features.closers | {chain.name: closer})
        network = network.with_links(network.links[link.name]._replace(tables=None))
        return replace(network, features=features)

    return Change(
        f"in an assembly, pick {link.name} from a set of {count} or more shims (assumed to cost 1 "
        "a size)",
        {f"links.{link.name}.shim": {"cost_per_size": 1}},
        apply,
    )
