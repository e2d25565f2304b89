"""An assembly's clash in shop words, and a shim as a remedy."""

import re
from collections.abc import Iterator
from dataclasses import replace
from functools import partial

from tolopt.analysis.assembly.envelopes import Envelopes
from tolopt.explain.remedies import Change, Trial
from tolopt.network.assembly.reading import can_be_closed
from tolopt.network.features import AS_MADE, Closer, Features
from tolopt.network.model import Dimension, Network, Requirement
from tolopt.problem.assembly import Shim
from tolopt.text import number

_LIKE_A_SHIM = re.compile(r"shim|spacer|washer|ring\b|шайб|проклад|scheibe|[垫墊]", re.IGNORECASE)
_MOST_SIZES, _MOST_TRIED = 30, 3


def of_an_assembly(name: str, tightest: Envelopes, wanted: str) -> str:
    chain, envelope = tightest.found.stated.chains[name], tightest.envelope(name)
    whole, is_warmed = envelope.stacked(), len(envelope.states) > 1
    if setting := tightest.settings.get(name):
        link, how = setting.closer.link, setting.closer.how
        if not isinstance(how, Shim):
            means = f"by fitting {link}" + (" within its `max_removed`" if how.max_removed else "")
        else:
            means = f"with the given sizes of {link}" if how.sizes else f"with any set of {link}"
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
    return f"{name} comes to {band} at its tightest but must be {wanted}"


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

    links.sort(key=lambda link: (not _LIKE_A_SHIM.search(link.name), link.fixed, size(link)))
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
