"""Explain the surfaces that no sequence of cuts can make, and offer remedies for each."""

import math
from dataclasses import replace

from tolopt.resolve.chains import read_chain_limits
from tolopt.route_search.building import find_keyway_processes
from tolopt.route_search.candidates import Options
from tolopt.route_search.part import TurnedPart
from tolopt.route_search.sequences import PlannedCut, Toolroom
from tolopt.schema.result import Clash, Remedy
from tolopt.util.text import drop_float_error, format_number, join_names


def find_dead_ends(options: Options) -> list[Clash]:
    """Return a clash for each surface or keyway that the shop's processes cannot make."""
    room, part = options.room, options.room.part
    surfaces = [surface for surface, sequences in options.sequences.items() if not sequences]
    clashes = [_explain_surface(room, surface) for surface in surfaces]
    for name, surface in part.keyways.items():
        method = "mill" if part.needs[surface].kind == "outer" else "broach"
        if not find_keyway_processes(room, surface, method):
            entries = [key for key, entry in part.drawing.drawing.items() if entry.keyway == name]
            text = f"The keyway {name} needs finish {method}ing, which is not among the `available`"
            remedy = _suggest_processes(part, [f"finish-{method}ing"])
            clashes.append(
                Clash(chains=entries, links=[], cause="process", text=text, remedies=[remedy])
            )
    return clashes


def _suggest_processes(part: TurnedPart, names: list[str]) -> Remedy:
    """Return the remedy of adding these processes to the `available` ones."""
    changes = {"available": [*part.drawing.available, *names]}
    return Remedy(text=f"have it made by {join_names(names)}", changes=changes, cost=None)


def _explain_surface(room: Toolroom, surface: str) -> Clash:
    """Say whether a surface fails on its roughness, on its tolerance, or for want of a process."""
    need = room.part.needs[surface]
    unconstrained = room.list_sequences(surface, replace(need, width=math.inf, ra=math.inf))
    last_cuts = [sequence[-1] for sequence in unconstrained]
    close_enough = [cut for cut in last_cuts if cut.tightest <= need.width]
    entry = need.entries.get("ra" if close_enough else "width") or need.entries.get(
        "width", surface
    )
    remedies: list[Remedy] = []
    if not last_cuts:
        text = f"No process that the shop has can cut {surface}"
        if room.must_be_ground(need):
            text += " once the part is hardened"
    elif close_enough:
        text, remedies = _explain_roughness(room.part, surface, entry, close_enough)
    else:
        text, remedies = _explain_tolerance(room.part, surface, entry, last_cuts)
    remedies += _suggest_shop_changes(room, surface)
    return Clash(chains=[entry], links=[], cause="process", text=text, remedies=remedies)


def _explain_roughness(
    part: TurnedPart, surface: str, entry: str, last_cuts: list[PlannedCut]
) -> tuple[str, list[Remedy]]:
    """Return the words and the remedy for a roughness that none of these cuts reaches."""
    best = min(cut.ra for cut in last_cuts)
    text = (
        f"{entry} asks for Ra {format_number(part.needs[surface].ra)} on {surface}, "
        f"but the finest that can be had is Ra {format_number(best)}"
    )
    changes = {f"drawing.{entry}.ra": best}
    return text, [
        Remedy(text=f"allow Ra {format_number(best)} on {surface}", changes=changes, cost=None)
    ]


def _explain_tolerance(
    part: TurnedPart, surface: str, entry: str, last_cuts: list[PlannedCut]
) -> tuple[str, list[Remedy]]:
    """Return the words, and any remedy, for a tolerance that none of these cuts holds."""
    need = part.needs[surface]
    roughest = max(need.ra, min(cut.ra for cut in last_cuts))
    best = min(cut.tightest for cut in last_cuts if cut.ra <= roughest)
    if part.is_plated(surface):
        allowed = f"leaves {format_number(max(drop_float_error(need.width), 0))} beside its plating"
    else:
        allowed = f"allows {format_number(drop_float_error(need.width))}"
    text = f"{entry} {allowed}, but the closest that {surface} can be held is {format_number(best)}"
    least, most = read_chain_limits(part.drawing.drawing[entry], part.drawing)
    if least is None or most is None:
        return text, []
    new_most = drop_float_error(most + best - need.width)
    remedy = Remedy(
        text=f"open {entry} to {format_number(least)} to {format_number(new_most)}",
        changes={f"drawing.{entry}.min": least, f"drawing.{entry}.max": new_most},
        cost=None,
    )
    return text, [remedy]


def _suggest_shop_changes(room: Toolroom, surface: str) -> list[Remedy]:
    """Return the remedies that leave the drawing as it is: more processes, or more care."""
    part, remedies = room.part, []
    if part.drawing.available:
        unrestricted = part.drawing.model_copy(update={"available": ()})
        sequences = Toolroom(replace(part, drawing=unrestricted)).list_sequences(surface)
        if sequences:
            available = {tool.name for tool in room.list_tools_for(surface)}
            needed = [cut.processes[0] for cut in sequences[0]]
            lacking = [name for name in needed if name not in available]
            remedies.append(_suggest_processes(part, lacking))
    if part.drawing.accuracy == "economic":
        careful = part.drawing.model_copy(update={"accuracy": "attainable"})
        if Toolroom(replace(part, drawing=careful)).list_sequences(surface):
            text = "hold processes to their attainable accuracy (accuracy: attainable)"
            remedies.append(Remedy(text=text, changes={"accuracy": "attainable"}, cost=None))
    return remedies
