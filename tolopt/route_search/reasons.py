"""Put into words why each operation of a route is there, and how two routes differ."""

from collections.abc import Iterator

from tolopt.kinds.result import Result
from tolopt.kinds.route.rows import ReasonRow
from tolopt.route_search.assumptions import find_close_lengths
from tolopt.route_search.building import Data, RouteBuilder
from tolopt.route_search.part import FLOAT_SLACK
from tolopt.route_search.sequences import Phase, Sequence
from tolopt.util.text import format_number, join_names

_WAYS = {"centres": "between centres", "chuck": "in a chuck", "mandrel": "on a mandrel"}


def describe_process(process: str | None) -> str:
    """Return a process's name as words, such as "semi-finish turning"."""
    return (process or "").split("/")[-1].replace("-", " ").replace("semi ", "semi-")


def explain_operations(building: RouteBuilder, result: Result) -> Iterator[ReasonRow]:
    """Yield a row for each operation, with its name and why it is there."""
    for operation in building.operations:
        surfaces_by_reason: dict[str, list[str]] = {}
        for name in operation.get("cuts", {}):
            if name in building.made:
                reason = _explain_cut(building, result, name)
                surfaces_by_reason.setdefault(reason, []).append(building.made[name][0])
        reasons = _explain_whole_operation(operation)
        for reason, surfaces in surfaces_by_reason.items():
            reasons.append(f"{join_names(surfaces, most=12)}: {reason}")
        yield {"operation": operation["name"], "why": "; ".join(reasons)}


def _explain_whole_operation(operation: Data) -> list[str]:
    """Return the reason for centring, a keyway or a treatment. Other operations have none."""
    cuts = operation.get("cuts", {}).values()
    if any("centres" in cut for cut in cuts):
        return ["the ends and centre holes locate all later cuts"]
    if any("keyway" in cut for cut in cuts):
        return ["cut while the part is soft, and before grinding"]
    if not cuts:
        treatment = "plating" if "plating" in operation else "a hardened layer"
        return [f"the drawing asks for {treatment}"]
    return []


def _explain_cut(building: RouteBuilder, result: Result, name: str) -> str:
    """Say why the cut of this name is made."""
    surface, index = building.made[name]
    sequence = building.sequences[surface]
    if sequence[index].phase == Phase.ROUGH:
        return "the bulk of the stock comes off"
    if sequence[index].phase == Phase.SOFT_GRIND:
        return "ground before hardening, to keep the layer even"
    if index < len(sequence) - 1:
        return f"made ready for {describe_process(sequence[index + 1].processes[0])}"
    return _explain_last_cut(building, result, name)


def _explain_last_cut(building: RouteBuilder, result: Result, name: str) -> str:
    """Name the first requirement that the cut before this one could not have met."""
    part, room, link = building.part, building.room, result.links[name]
    surface, index = building.made[name]
    need = part.needs[surface]
    cut, before = building.sequences[surface][index], building.sequences[surface][index - 1]
    process, earlier = describe_process(link.process), describe_process(before.processes[0])
    if need.width < before.tightest * (1 - FLOAT_SLACK):
        entry = need.entries["width"]
        drawn = part.drawing.drawing[entry].dim or f"the tolerance of {entry}"
        if part.is_plated(surface):
            drawn += " under its plating"
        return f"{process}, because {drawn} is finer than {earlier} holds"
    if need.ra < before.ra:
        return f"{process}, because Ra {format_number(need.ra)} is finer than {earlier} leaves"
    if cut.phase >= Phase.GRIND > before.phase and room.must_be_ground(need):
        return f"{process}, because hardening distorts it"
    if "runout" in need.entries:
        return f"{process}, to hold the runout {need.entries['runout']}"
    requirements = [
        entry
        for entry in part.drawing.drawing
        if entry in result.chains and name in result.chains[entry].terms
    ]
    earlier_process = room.shop.find(before.processes[0], (need.kind,))
    earlier_offer = room.shop.offer(earlier_process, link.nominal or need.size, name)
    if requirements and (link.tolerance < earlier_offer.tightest or need.kind != "face"):
        return f"{process}, to hold {join_names(requirements, most=3)}"
    close = [length.entry for length in find_close_lengths(part) if surface in length.faces]
    if close:
        return f"{process}, to be square enough for {join_names(close, most=3)}"
    if surface not in part.ends:
        return "finished with the diameter beside"
    return f"{process}, to close the lengths"


def describe_differences(best: RouteBuilder, other: RouteBuilder) -> str:
    """Say what the `other` route does differently from the `best`. It may be an empty text."""
    old, new = best.candidate, other.candidate
    differences = []
    if old.scheme.way != new.scheme.way:
        differences.append(_WAYS[new.scheme.way])
    if old.scheme.first != new.scheme.first:
        differences.append(f"the {new.scheme.first} end first")
    if old.from_ends != new.from_ends:
        differences.append("faces measured " + ("from the ends" if new.from_ends else "as drawn"))
    if old.patient != new.patient:
        differences.append("each face after its datum" if new.patient else "in fewer grips")
    if old.dialled_in != new.dialled_in:
        differences.append("set true with a dial" if new.dialled_in else "without a dial")
    surfaces_by_words: dict[str, list[str]] = {}
    for surface, sequence in other.sequences.items():
        if [cut.processes for cut in sequence] != [
            cut.processes for cut in best.sequences[surface]
        ]:
            surfaces_by_words.setdefault(_describe_sequence(sequence), []).append(surface)
    differences += [f"{join_names(names)} by {words}" for words, names in surfaces_by_words.items()]
    return "; ".join(differences)


def _describe_sequence(sequence: Sequence) -> str:
    """Name the cuts that follow roughing, or the roughing if that is all."""
    later = (" or ".join(map(describe_process, cut.processes)) for cut in sequence[1:])
    return ", then ".join(later) or f"{describe_process(sequence[0].processes[0])} alone"
