"""Why each operation is there, and how the runners-up differ."""

from collections.abc import Iterator

from tolopt.kinds.derived.figures import Row
from tolopt.kinds.result import Result
from tolopt.route_search.assumptions import close_lengths
from tolopt.route_search.building import Building
from tolopt.route_search.part import Part
from tolopt.route_search.sequences import Sequence, Stage
from tolopt.util.text import listing, number


def spoken(process: str | None) -> str:
    return (process or "").split("/")[-1].replace("-", " ").replace("semi ", "semi-")


def _as_drawn(part: Part, entry: str) -> str:
    return part.drawing.drawing[entry].dim or f"the tolerance of {entry}"


def reasons(building: Building, result: Result) -> Iterator[Row]:
    """One row for each operation."""
    for operation in building.operations:
        by_reason: dict[str, list[str]] = {}
        for name in operation.get("cuts", {}):
            if name in building.made and (why := _of_cut(building, result, name)):
                by_reason.setdefault(why, []).append(building.made[name][0])
        parts = [f"{listing(surfaces, most=12)}: {why}" for why, surfaces in by_reason.items()]
        yield {
            "operation": operation["name"],
            "why": "; ".join([*_of_operation(operation), *parts]),
        }


def _of_operation(operation: Row) -> list[str]:
    cuts = operation.get("cuts", {}).values()
    if any("centres" in cut for cut in cuts):
        return ["the ends and centre holes locate all later cuts"]
    if any("keyway" in cut for cut in cuts):
        return ["cut while the part is soft, and before grinding"]
    if not cuts:
        return [
            f"the drawing asks for {'plating' if 'plating' in operation else 'a hardened layer'}"
        ]
    return []


def _of_cut(building: Building, result: Result, name: str) -> str | None:
    part, (surface, index) = building.part, building.made[name]
    sequence, need = building.sequences[surface], part.needs[surface]
    cut, is_last = sequence[index], index == len(sequence) - 1
    if cut.stage == Stage.ROUGH:
        return "the bulk of the stock comes off"
    if cut.stage == Stage.SOFT_GRIND:
        return "ground before hardening, to keep the layer even"
    if not is_last:
        return f"made ready for {spoken(sequence[index + 1].processes[0])}"
    before, process = sequence[index - 1], spoken(result.links[name].process)
    earlier, width = spoken(before.processes[0]), result.links[name].tolerance
    if need.width < before.tightest * (1 - 1e-9):
        under = " under its plating" * any(
            own.is_plating and own.surface == surface for own in part.layers
        )
        drawn = _as_drawn(part, need.entries["width"]) + under
        return f"{process}, because {drawn} is finer than {earlier} holds"
    if need.ra < before.ra:
        return f"{process}, because Ra {number(need.ra)} is finer than {earlier} leaves"
    if cut.stage >= Stage.GRIND > before.stage and building.room.must_be_ground(need):
        return f"{process}, because hardening distorts it"
    if "runout" in need.entries:
        return f"{process}, to hold the runout {need.entries['runout']}"
    tight = [c for c in part.drawing.drawing if name in getattr(result.chains.get(c), "terms", ())]
    offer = building.room.shop.offer(
        building.room.shop.find(before.processes[0], (need.kind,)),
        result.links[name].nominal or need.size,
        name,
    )
    if tight and (width < offer.tightest or need.kind != "face"):
        return f"{process}, to hold {listing(tight, most=3)}"
    if close := [own.entry for own in close_lengths(part) if surface in own.faces]:
        return f"{process}, to be square enough for {listing(close, most=3)}"
    return (
        "finished with the diameter beside"
        if surface not in part.ends
        else f"{process}, to close the lengths"
    )


def differences(best: Building, other: Building) -> str:
    one, two = best.candidate, other.candidate
    found = []
    if one.scheme.way != two.scheme.way:
        found.append(
            {"centres": "between centres", "chuck": "in a chuck", "mandrel": "on a mandrel"}[
                two.scheme.way
            ]
        )
    if one.scheme.first != two.scheme.first:
        found.append(f"the {two.scheme.first} end first")
    if one.from_ends != two.from_ends:
        found.append("faces measured " + ("from the ends" if two.from_ends else "as drawn"))
    if one.patient != two.patient:
        found.append("each face after its datum" if two.patient else "in fewer grips")
    if one.dialled_in != two.dialled_in:
        found.append("set true with a dial" if two.dialled_in else "without a dial")
    changed: dict[str, list[str]] = {}
    for surface, sequence in other.sequences.items():
        if [cut.processes for cut in sequence] != [c.processes for c in best.sequences[surface]]:
            changed.setdefault(in_words(sequence), []).append(surface)
    found += [f"{listing(names)} by {words}" for words, names in changed.items()]
    return "; ".join(found)


def in_words(sequence: Sequence) -> str:
    """What follows the roughing."""
    later = (" or ".join(map(spoken, cut.processes)) for cut in sequence[1:])
    return ", then ".join(later) or f"{spoken(sequence[0].processes[0])} alone"
