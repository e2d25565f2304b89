"""Tell the links whose nominal a designer can change from those that are bought as they are.

A file does not say which is which, so this guesses from the links' processes and names. The guess
keeps advice from proposing a bearing of another width where a new spacer would do.
"""

import re
from collections.abc import Iterable

from tolopt.resolve.network import Network, ResolvedLink

# Parts that are made to set a gap, in English, Russian, German and Chinese.
LIKE_A_SHIM = re.compile(
    r"shim|spacer|washer|sleeve|(?<![a-z])ring\b|шайб|проклад|втулк|scheibe|distanz|[垫墊]",
    re.IGNORECASE,
)
# Parts that are usually bought.
_STANDARD_PART = re.compile(
    r"bearing|\bbrg|circlip|(snap|retaining|lock)[ _-]?ring|o[ _-]ring|seal|bolt|screw|\bnut\b|"
    r"dowel|\bball\b|motor|bought|purchased|подшипник|болт|винт|lager|schraube|轴承|軸受",
    re.IGNORECASE,
)
# "Bearing seat" and "Bolt hole" are made, although they name a standard part.
_MADE_FEATURE = re.compile(
    r"spacer|shim|sleeve|seat|bore|hole|housing|shoulder|journal|cap|cover|groove|span|block|"
    r"pocket|gehäuse|sitz|座",
    re.IGNORECASE,
)


def is_plainly_bought(network: Network, link: ResolvedLink) -> bool:
    """Return whether a link is evidently a bought part.

    It is if it has no process, and either other links have one or its name is that of a standard
    part, such as a bearing.
    """
    if link.offers:
        return False
    if _STANDARD_PART.search(link.name) and not _MADE_FEATURE.search(link.name):
        return True
    return any(other.offers for other in network.links.values())


def list_movable_links(network: Network, names: Iterable[str]) -> list[str]:
    """List those of the named links whose written nominal could be changed, the likeliest first.

    A spacer is the easiest part to change, then any other made part. Bought parts come last.
    A link is left out if it has a role in an assembly, or if something else depends on its nominal.
    """
    in_nonlinear_chains: set[str] = set()
    for chain in network.chains.values():
        if chain.function:
            in_nonlinear_chains.update(chain.terms)
    with_followers = {
        link.nominal_leader for link in network.links.values() if link.nominal_leader != link.name
    }
    movable = []
    for name in dict.fromkeys(names):
        link, entry = network.links[name], network.problem.links[name]
        has_role = entry.float_of or entry.shift_of or entry.shim or entry.fitted
        is_special = link.free or link.edge or link.measured
        is_relied_on = name in with_followers or name in in_nonlinear_chains
        if link.nominal and not (has_role or is_special or is_relied_on):
            movable.append(link)
    movable.sort(
        key=lambda link: (
            is_plainly_bought(network, link),
            not LIKE_A_SHIM.search(link.name),
            link.fixed,
        )
    )
    return [link.name for link in movable]
