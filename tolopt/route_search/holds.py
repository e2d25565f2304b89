"""The ways to hold a turned part, what each leaves free, and which are needed for some cuts."""

from collections.abc import Collection, Iterator
from typing import Literal, NamedTuple

from tolopt.route_search.part import Diameter, Part
from tolopt.route_search.reach import reached

Side = Literal["left", "right"]
Way = Literal["centres", "chuck", "mandrel"]
_SHORTEST_GRIP = 5.0  # mm
_OVERHANG = 4.0  # times the gripped diameter; more needs a steady


class Hold(NamedTuple):
    way: Way
    datum: str | None
    """The diameter that locates the part. None for the blank or the centres."""
    side: Side
    """The end that is free."""
    free: frozenset[str]
    needs_steady: bool = False


class Scheme(NamedTuple):
    way: Way
    """What is preferred."""
    first: Side


def schemes(part: Part) -> list[Scheme]:
    ways: list[Way] = (
        ["chuck", "mandrel"] if part.is_through else ["chuck"] if part.bore else ["centres"]
    )
    is_short = part.length <= _OVERHANG * min(part.outside[0].size, part.outside[-1].size)
    if not part.bore and is_short and len(part.outside) > 1:
        ways.append("chuck")
    sides: tuple[Side, ...] = ("left", "right")
    return [Scheme(way, side) for way in ways for side in sides]


def _with_shoulders(part: Part, names: Collection[str]) -> frozenset[str]:
    return frozenset({*names, *(face for face in part.faces[1:-1] if part.beside(face) in names)})


def _from(part: Part, side: Side) -> tuple[list[Diameter], str]:
    """The outside as seen from this end, and its end face."""
    return (part.outside, part.ends[0]) if side == "left" else (part.outside[::-1], part.ends[1])


def _between_centres(part: Part, side: Side) -> Hold:
    """The carrier covers the far step. A part with only one is driven by its end face."""
    steps, end = _from(part, side)
    names = [own.name for own in steps[:-1] or steps]
    return Hold("centres", None, side, _with_shoulders(part, names) | {end})


def _in_a_chuck(part: Part, side: Side, gripped: int, datum: str | None) -> Hold:
    steps, end = _from(part, side)
    names = [own.name for own in steps[:gripped]]
    overhang = sum(own.length for own in steps[:gripped])
    free = _with_shoulders(part, names) | {end} | reached(part, side)
    # The shoulder on the free side of the jaws is free, whichever way it looks.
    free |= {
        face for face in [getattr(steps[gripped], side)] if part.beside(face) in (None, *names)
    }
    return Hold("chuck", datum, side, free, overhang > _OVERHANG * steps[gripped].size)


def on_the_blank(part: Part, side: Side) -> Hold:
    """The jaws take as little of the far end as will hold."""
    steps = _from(part, side)[0]
    gripped = len(steps) - 1
    while gripped and sum(own.length for own in steps[gripped:]) < part.mm(_SHORTEST_GRIP):
        gripped -= 1
    return _in_a_chuck(part, side, gripped, None)


def _holds(part: Part, scheme: Scheme, cut: Collection[str]) -> Iterator[Hold]:
    """`cut` are the surfaces that are machined by now, and so can be located on."""
    sides: tuple[Side, ...] = (scheme.first, "right" if scheme.first == "left" else "left")
    if scheme.way == "centres":
        yield from (_between_centres(part, side) for side in sides)
        return
    for side in sides:
        steps = _from(part, side)[0]
        longest_first = sorted(range(len(steps)), key=lambda index: -steps[index].length)
        for index in longest_first:
            own, behind = steps[index], steps[index + 1 :]
            is_long = own.length >= min(part.mm(_SHORTEST_GRIP), steps[longest_first[0]].length)
            if own.name in cut and is_long and all(other.size < own.size for other in behind):
                yield _in_a_chuck(part, side, index, own.name)
    outside = _with_shoulders(part, [own.name for own in part.outside])
    for own in sorted(part.bore, key=lambda own: -own.length):
        if own.name in cut:
            mouths = {own.left for own in part.bore} | {own.right for own in part.bore}
            ends = set(part.ends) - (set() if part.is_through else mouths)
            yield Hold("mandrel", own.name, scheme.first, outside | ends)


def next_hold(
    part: Part, scheme: Scheme, waiting: set[str], cut: Collection[str], done: set[str]
) -> Hold | None:
    """The one that frees most of the waiting surfaces. `done` ones get no further cut.

    Surfaces that a runout ties together are cut in one grip, or located on each other.
    """

    def worth(hold: Hold) -> tuple[float, ...]:
        free = hold.free & waiting
        together = sum(tie <= free for tie in part.ties)
        located = sum(hold.datum in tie & done and bool(tie & free) for tie in part.ties)
        # A mandrel in a bore that is still to be cut comes too early.
        preferred = "chuck" if scheme.way == "mandrel" and bore & waiting else scheme.way
        if hold.way == "centres":  # either grip is on the same datum
            return (free == waiting, hold.side == scheme.first)
        return together + located, hold.way == preferred, not hold.needs_steady, len(free)

    bore = {own.name for own in part.bore}
    useful = [hold for hold in _holds(part, scheme, cut) if hold.free & waiting]
    return max(useful, key=worth, default=None)
