"""The ways to hold a turned part, and the choice of a hold for the cuts that come next."""

from collections.abc import Collection, Iterator
from typing import Literal, NamedTuple

from tolopt.route_search.part import Diameter, TurnedPart
from tolopt.route_search.reach import find_reachable_bore

Side = Literal["left", "right"]
Way = Literal["centres", "chuck", "mandrel"]
_SHORTEST_GRIP = 5.0  # mm
_OVERHANG = 4.0  # times the gripped diameter; more needs a steady


class Hold(NamedTuple):
    """One way of mounting the part in a machine, with the surfaces that it leaves free to cut."""

    way: Way
    datum: str | None
    """The diameter that locates the part. None for the blank or the centres."""
    side: Side
    """The end that is free."""
    free: frozenset[str]
    needs_steady: bool = False


class Scheme(NamedTuple):
    """A policy for holding the part throughout a route."""

    way: Way
    """The preferred way of holding it."""
    first: Side
    """The end that is machined first."""


def list_schemes(part: TurnedPart) -> list[Scheme]:
    """List the schemes that suit the part: each way of holding it, from the left and the right."""
    ways: list[Way]
    if part.is_through:
        ways = ["chuck", "mandrel"]
    elif part.bore:
        ways = ["chuck"]
    else:
        ways = ["centres"]
        is_short = part.length <= _OVERHANG * min(part.outside[0].size, part.outside[-1].size)
        if is_short and len(part.outside) > 1:
            ways.append("chuck")
    sides: tuple[Side, ...] = ("left", "right")
    return [Scheme(way, side) for way in ways for side in sides]


def _add_shoulders(part: TurnedPart, names: Collection[str]) -> frozenset[str]:
    """Return these diameters together with the shoulders that are cut with them."""
    shoulders = (face for face in part.faces[1:-1] if part.find_diameter_beside(face) in names)
    return frozenset({*names, *shoulders})


def _view_from(part: TurnedPart, side: Side) -> tuple[list[Diameter], str]:
    """Return the outer steps in their order from this end, and the end's face."""
    return (part.outside, part.ends[0]) if side == "left" else (part.outside[::-1], part.ends[1])


def _hold_between_centres(part: TurnedPart, side: Side) -> Hold:
    """Return the hold between centres that leaves this end free.

    The carrier covers the step at the far end. A part with only one step is driven by its end face.
    """
    steps, end = _view_from(part, side)
    names = [step.name for step in steps[:-1] or steps]
    return Hold("centres", None, side, _add_shoulders(part, names) | {end})


def _hold_in_chuck(part: TurnedPart, side: Side, gripped: int, datum: str | None) -> Hold:
    """Return the hold whose jaws are on step number `gripped`, counted from the free `side`."""
    steps, end = _view_from(part, side)
    names = [step.name for step in steps[:gripped]]
    overhang = sum(step.length for step in steps[:gripped])
    free = _add_shoulders(part, names) | {end} | find_reachable_bore(part, side)
    # The shoulder on the free side of the jaws can be cut, unless it belongs to a covered step.
    shoulder = getattr(steps[gripped], side)
    if part.find_diameter_beside(shoulder) in (None, *names):
        free |= {shoulder}
    return Hold("chuck", datum, side, free, needs_steady=overhang > _OVERHANG * steps[gripped].size)


def grip_blank(part: TurnedPart, side: Side) -> Hold:
    """Return the first hold, on the raw blank. The jaws cover as little as will hold it."""
    steps = _view_from(part, side)[0]
    gripped = len(steps) - 1
    while gripped and sum(step.length for step in steps[gripped:]) < part.from_mm(_SHORTEST_GRIP):
        gripped -= 1
    return _hold_in_chuck(part, side, gripped, None)


def _list_holds(part: TurnedPart, scheme: Scheme, machined: Collection[str]) -> Iterator[Hold]:
    """Yield every possible hold. A chuck or a mandrel can only locate on a `machined` surface."""
    sides: tuple[Side, ...] = (scheme.first, "right" if scheme.first == "left" else "left")
    if scheme.way == "centres":
        yield from (_hold_between_centres(part, side) for side in sides)
        return
    for side in sides:
        steps = _view_from(part, side)[0]
        longest_first = sorted(range(len(steps)), key=lambda index: -steps[index].length)
        shortest_grip = min(part.from_mm(_SHORTEST_GRIP), steps[longest_first[0]].length)
        for index in longest_first:
            step = steps[index]
            fits_in_jaws = all(behind.size < step.size for behind in steps[index + 1 :])
            if step.name in machined and step.length >= shortest_grip and fits_in_jaws:
                yield _hold_in_chuck(part, side, index, step.name)
    outside = _add_shoulders(part, [step.name for step in part.outside])
    free_ends = set(part.ends)
    if not part.is_through:  # the mandrel covers the end that it enters
        free_ends -= {step.left for step in part.bore} | {step.right for step in part.bore}
    for step in sorted(part.bore, key=lambda step: -step.length):
        if step.name in machined:
            yield Hold("mandrel", step.name, scheme.first, outside | free_ends)


def choose_hold(
    part: TurnedPart,
    scheme: Scheme,
    waiting: set[str],
    machined: Collection[str],
    finished: set[str],
) -> Hold | None:
    """Choose the best hold for cutting some of the `waiting` surfaces, or None if none frees any.

    `machined` surfaces have been cut at least once, and `finished` ones get no further cut.
    Runouts count first: the surfaces that one ties together should be cut in one grip, or located
    on each other. Then come the scheme's way, needing no steady, and freeing the most surfaces.
    """
    # A mandrel in a bore that is still to be cut comes too early.
    is_bore_waiting = any(step.name in waiting for step in part.bore)
    preferred = "chuck" if scheme.way == "mandrel" and is_bore_waiting else scheme.way

    def rate_hold(hold: Hold) -> tuple[float, ...]:
        free = hold.free & waiting
        if hold.way == "centres":  # either grip is on the same datum
            return (free == waiting, hold.side == scheme.first)
        together = sum(tie <= free for tie in part.ties)
        located = sum(hold.datum in tie & finished and bool(tie & free) for tie in part.ties)
        return together + located, hold.way == preferred, not hold.needs_steady, len(free)

    useful = [hold for hold in _list_holds(part, scheme, machined) if hold.free & waiting]
    return max(useful, key=rate_hold, default=None)
