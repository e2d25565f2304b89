"""The shop's words for the links and chains that a route or a coating derives."""

import re
from collections.abc import Callable, Iterable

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


def shop_words(names: Iterable[str], own: set[str], known: dict[str, str]) -> dict[str, str]:
    """For those of the names that the planner made up. The user's `own` stay as they are."""
    found = {name: known.get(name) or _derived(name) for name in names if name not in own}
    return {name: words for name, words in found.items() if words}


def _derived(name: str) -> str | None:
    matches = ((re.fullmatch(pattern, name), words) for pattern, words in _DERIVED.items())
    return next((match.expand(words) for match, words in matches if match), None)


def rewording(words: dict[str, str]) -> Callable[[str], str]:
    """Puts the words in place of the names, wherever one stands whole in a text."""
    if not words:
        return str
    longest_first = "|".join(map(re.escape, sorted(words, key=len, reverse=True)))
    pattern = re.compile(rf"(?<![\w.])(?:{longest_first})(?!\w)")
    return lambda text: pattern.sub(lambda match: words[match[0]], text)
