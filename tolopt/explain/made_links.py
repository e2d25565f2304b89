"""Tells the links whose nominal a designer can change from those that are bought as they are."""

import re
from collections.abc import Iterable

from tolopt.resolve.network import Dimension, Network

# Parts that are made to set a gap, in English, Russian, German and Chinese.
LIKE_A_SHIM = re.compile(
    r"shim|spacer|washer|sleeve|(?<![a-z])ring\b|шайб|проклад|втулк|scheibe|distanz|[垫墊]",
    re.IGNORECASE,
)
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


def is_plainly_bought(network: Network, link: Dimension) -> bool:
    """Whether a link has no process, while others have one or it is named as a standard part."""
    if link.offers:
        return False
    if _STANDARD_PART.search(link.name) and not _MADE_FEATURE.search(link.name):
        return True
    return any(other.offers for other in network.links.values())


def movable_links(network: Network, names: Iterable[str]) -> list[str]:
    """Those of the links whose written nominal could be changed, the likeliest first.

    A spacer is the easiest part to change, then any other made part. Bought parts come last.
    """
    curved = {name for chain in network.chains.values() if chain.function for name in chain.terms}
    shared = {
        link.nominal_leader for link in network.links.values() if link.nominal_leader != link.name
    }
    movable = []
    for name in dict.fromkeys(names):
        link, entry = network.links[name], network.problem.links[name]
        has_role = entry.float_of or entry.shift_of or entry.shim or entry.fitted
        is_tied = link.free or link.edge or link.measured or name in shared or name in curved
        if link.nominal and not has_role and not is_tied:
            movable.append(link)
    movable.sort(
        key=lambda link: (
            is_plainly_bought(network, link),
            not LIKE_A_SHIM.search(link.name),
            link.fixed,
        )
    )
    return [link.name for link in movable]
