"""Says what each derived link and chain stands for, so that nobody has to take its name apart.

A planner makes up links and chains that the user never named. Each has an `Origin`, which gives
both its name in the JSON, such as `grind.stock`, and its words in a report: "stock of grind".
"""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from enum import Enum


class Role(Enum):
    """What a derived link or chain is. Each value holds the patterns of its name and words."""

    STOCK = "{of}.stock", "stock of {of}"
    FAR_SIDE_STOCK = "{of}.stock, far side", "far-side stock of {of}"
    CHARGED_STOCK = "{of}.passes", "stock charged to {of}"
    AXIS_SHIFT = "{of}.shift", "axis shift in {of}"
    POSITIVE_SIZE = "{of}.size", "size of {of}"
    RUNOUT = "{of}.runout", "runout of {of}"
    SQUARENESS = "{of}.squareness", "squareness of {of}"
    ROOM_FOR_RUNOUT = "{of}.room for runout", "room for runout in {of}"
    UPPER_LIMIT = "{of}.most", "most size of {of}"
    LOWER_LIMIT = "{of}.least", "least size of {of}"
    ECCENTRICITY = "{of}.e", "eccentricity of {of}"
    ECCENTRICITY_ON = "{of}.offset on {on}", "eccentricity of {of} on {on}"
    COPIED_ECCENTRICITY = "{of}.copied e", "eccentricity copied by {of}"
    SETUP_ERROR = "{of}.e", "set-up error of {of}"
    TILT = "{of}.tilt", "tilt of {of}"
    COPIED_TILT = "{of}.copied tilt", "tilt copied by {of}"

    def __init__(self, name_pattern: str, words_pattern: str) -> None:
        self.name_pattern, self.words_pattern = name_pattern, words_pattern

    def name_for(self, of: str) -> str:
        """Return the name of the link or chain that has this role for a cut."""
        return Origin(self, of).name


@dataclass(frozen=True)
class Origin:
    """An origin says which role a derived link or chain has, and what it has that role for."""

    role: Role
    of: str
    """The cut, the grip or the link that it belongs to."""
    on: str = ""
    """The surface, for a role that names one."""
    called: str = ""
    """The words for `of`, if they are not its name."""
    remark: str = ""
    """What tells it from others with the same role, such as " at worst"."""

    @property
    def name(self) -> str:
        """Its name in the derived problem and in the JSON."""
        return self.role.name_pattern.format(of=self.of, on=self.on) + self.remark

    @property
    def words(self) -> str:
        """What a machine shop would call it."""
        return self.role.words_pattern.format(of=self.called or self.of, on=self.on) + self.remark

    def qualify(self, remark: str) -> "Origin":
        """Return the origin with a further remark after its name and its words."""
        return replace(self, remark=f"{self.remark} {remark}")


def make_rewording(words: Mapping[str, str]) -> Callable[[str], str]:
    """Make a function that replaces each name in a text by its words, where it stands whole."""
    if not words:
        return str
    longest_first = "|".join(map(re.escape, sorted(words, key=len, reverse=True)))
    pattern = re.compile(rf"(?<![\w.])(?:{longest_first})(?!\w)")
    return lambda text: pattern.sub(lambda match: words[match[0]], text)
