"""Put the names of derived links and chains into the words that a machine shop uses.

For example, the chain `grind.stock` of a route or a coating is shown as "stock of grind".
"""

import re
from collections.abc import Callable, Iterable

# The pattern of each derived name, and its words. The first pattern that matches is used.
_DERIVED = {
    r"(.+)\.stock": r"stock of \1",
    r"(.+)\.stock, far side": r"far-side stock of \1",
    r"(.+)\.passes": r"stock charged to \1",
    r"(.+)\.shift": r"axis shift in \1",
    r"(.+)\.size": r"size of \1",
    r"(.+)\.runout": r"runout of \1",
    r"(.+)\.offset on (.+)": r"eccentricity of \1 on \2",
    r"(.+)\.squareness": r"squareness of \1",
    r"(.+)\.room for runout": r"room for runout in \1",
    r"(.+)\.(most|least)": r"\2 size of \1",
    r"grip for (.+)\.e( at worst)?( for .+)?": r"set-up error of the grip for \1\2\3",
    r"grip for (.+)\.tilt( at worst)?( for .+)?": r"tilt of the grip for \1\2\3",
    r"(.+)\.copied e( at worst)?( for .+)?": r"eccentricity copied by \1\2\3",
    r"(.+)\.copied tilt( at worst)?( for .+)?": r"tilt copied by \1\2\3",
    r"(.+)\.e( at worst)?( for .+)?": r"eccentricity of \1\2\3",
    r"(.+)\.tilt( at worst)?( for .+)?": r"tilt of \1\2\3",
}


def shop_words(names: Iterable[str], user_names: set[str], known: dict[str, str]) -> dict[str, str]:
    """Return the words for each of `names` that the planner made up.

    `user_names` are left out, since the user chose them. `known` gives ready words for some names,
    which come before the general patterns.
    """
    words_by_name = {}
    for name in names:
        if name in user_names:
            continue
        words = known.get(name) or _describe_derived_name(name)
        if words:
            words_by_name[name] = words
    return words_by_name


def _describe_derived_name(name: str) -> str | None:
    for pattern, words in _DERIVED.items():
        if match := re.fullmatch(pattern, name):
            return match.expand(words)
    return None


def rewording(words: dict[str, str]) -> Callable[[str], str]:
    """Make a function that replaces each name in a text by its words, where it stands whole."""
    if not words:
        return str
    longest_first = "|".join(map(re.escape, sorted(words, key=len, reverse=True)))
    pattern = re.compile(rf"(?<![\w.])(?:{longest_first})(?!\w)")
    return lambda text: pattern.sub(lambda match: words[match[0]], text)
