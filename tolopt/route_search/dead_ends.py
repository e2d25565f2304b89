"""Names the surfaces that no sequence of cuts can finish, and what would cure each."""

import math
from dataclasses import replace

from tolopt.resolve.chains import limits_of
from tolopt.route_search.building import keyway_processes
from tolopt.route_search.candidates import Options
from tolopt.route_search.part import Part
from tolopt.route_search.sequences import Toolroom
from tolopt.schema.result import Clash, Remedy
from tolopt.util.text import clean, listing, number


def unmakeable(options: Options) -> list[Clash]:
    """For each surface that no sequence finishes."""
    room, part = options.room, options.room.part
    clashes = [_unmade(options, surface) for surface, own in options.sequences.items() if not own]
    for name, surface in part.keyways.items():
        words = "mill" if part.needs[surface].kind == "outer" else "broach"
        if not keyway_processes(room, surface, words):
            entries = [key for key, entry in part.drawing.drawing.items() if entry.keyway == name]
            text = f"The keyway {name} needs finish {words}ing, which is not among the `available`"
            cure = _adding(part, [f"finish-{words}ing"])
            clashes.append(
                Clash(chains=entries, links=[], cause="process", text=text, remedies=[cure])
            )
    return clashes


def _adding(part: Part, names: list[str]) -> Remedy:
    changes = {"available": [*part.drawing.available, *names]}
    return Remedy(text=f"have it made by {listing(names)}", changes=changes, cost=None)


def _unmade(options: Options, surface: str) -> Clash:
    room, part = options.room, options.room.part
    need, cures = part.needs[surface], []
    loose = room.sequences(surface, replace(need, width=math.inf, ra=math.inf))
    ends = [own[-1] for own in loose]
    key = "ra" if any(cut.tightest <= need.width for cut in ends) else "width"
    entry = need.entries.get(key) or need.entries.get("width", surface)
    if not ends:
        hard = " once the part is hardened" * room.must_be_ground(need)
        text = f"No process that the shop has can cut {surface}{hard}"
    elif key == "ra":
        best = min(cut.ra for cut in ends if cut.tightest <= need.width)
        text = (
            f"{entry} asks for Ra {number(need.ra)} on {surface}, "
            f"but the finest that can be had is Ra {number(best)}"
        )
        cures.append(
            Remedy(
                text=f"allow Ra {number(best)} on {surface}",
                changes={f"drawing.{entry}.ra": best},
                cost=None,
            )
        )
    else:
        best = min(
            cut.tightest for cut in ends if cut.ra <= max(need.ra, min(own.ra for own in ends))
        )
        least, most = limits_of(part.drawing.drawing[entry], part.drawing)
        plated = any(own.is_plating and own.surface == surface for own in part.layers)
        left = (
            f" leaves {number(max(clean(need.width), 0))} beside its plating"
            if plated
            else f" allows {number(clean(need.width))}"
        )
        text = f"{entry}{left}, but the closest that {surface} can be held is {number(best)}"
        if least is not None and most is not None:
            top = clean(most + best - need.width)
            changes = {f"drawing.{entry}.min": least, f"drawing.{entry}.max": top}
            cures.append(
                Remedy(
                    text=f"open {entry} to {number(least)} to {number(top)}",
                    changes=changes,
                    cost=None,
                )
            )
    if part.drawing.available:
        everything = Toolroom(
            replace(part, drawing=part.drawing.model_copy(update={"available": ()}))
        )
        for sequence in everything.sequences(surface)[:1]:
            names = [cut.processes[0] for cut in sequence]
            lacking = [
                name for name in names if name not in {t.name for t in room.tools_for(surface)}
            ]
            cures.append(_adding(part, lacking))
    if part.drawing.accuracy == "economic":
        careful = part.drawing.model_copy(update={"accuracy": "attainable"})
        if Toolroom(replace(part, drawing=careful)).sequences(surface):
            said = "hold processes to their attainable accuracy (accuracy: attainable)"
            cures.append(Remedy(text=said, changes={"accuracy": "attainable"}, cost=None))
    return Clash(chains=[entry], links=[], cause="process", text=text, remedies=cures)
