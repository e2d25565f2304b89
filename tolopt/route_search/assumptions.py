"""What a drawing does not say: the blank, the set-up errors and what treatment does. In mm."""

import math
from collections import defaultdict
from collections.abc import Callable
from typing import Any

from tolopt.route_search.holds import Hold
from tolopt.route_search.part import Layer, Length, Part
from tolopt.route_search.sequences import Stage
from tolopt.schema.base import plain
from tolopt.standards import bars

Data = dict[str, Any]
ON_THE_BLANK = 0.25
_FACE_ON_THE_BLANK = 0.1
ROUGH_SQUARENESS = 0.2
"""Two roughed faces may run out to each other by nearly this much."""
_BETWEEN_CENTRES = (0.03, 0.02, 0.005)  # roughing, finishing, grinding
_IN_A_CHUCK = (0.08, 0.03, 0.015)
_ON_A_MANDREL = (0.05, 0.02, 0.005)
_DIALLED_IN, _DIALLING_MINUTES, _DIALLING_COST = 0.002, 3.0, 1.5
_BAR_SKIN = 0.8  # its roughness and defect layer, on the diameter
_BOW = 1e-3  # of the part's length


def setup_error(hold: Hold, stage: Stage, datum: Stage | None, *, is_dialled: bool) -> float:
    """A grip is no truer than the surface that it takes."""
    if hold.way == "chuck" and hold.datum is None:
        return ON_THE_BLANK
    errors = {"centres": _BETWEEN_CENTRES, "chuck": _IN_A_CHUCK, "mandrel": _ON_A_MANDREL}[hold.way]
    level = min(stage, 2 if datum is None else datum + 1, 2)
    return _DIALLED_IN if is_dialled else errors[level]


def close_lengths(part: Part) -> list[Length]:
    """Those that roughed faces are not square enough for."""
    least = part.mm(ROUGH_SQUARENESS) * (1 - 1e-9)
    return [size for size in part.lengths if size.width < least]


def squareness(part: Part) -> Data:
    """The runout of the faces that are cut while the raw blank is gripped."""
    return {"face_runout": part.mm(_FACE_ON_THE_BLANK)}


def dialling(part: Part) -> Data:
    if (costing := part.drawing.costing) is None:
        return {"cost": _DIALLING_COST}
    return {"handling_minutes": costing.handling_minutes + _DIALLING_MINUTES}


def blank(part: Part) -> dict[str, Data]:
    """The drawing's own, with a sawn length and a bar for whatever it leaves out."""
    entries, taken = (
        plain(part.drawing.blank),
        {*part.drawing.drawing, *part.drawing.blank, *part.needs},
    )
    length, bar = (
        next(n for i in range(99) if (n := f"{key}{i}") not in taken) for key in ("L", "Bar")
    )
    if not any("between" in entry for entry in entries.values()):
        sawn = {"upper": part.mm(1), "lower": -part.mm(1), "rz": 200, "defect_layer": 100}
        entries[length] = {"between": list(part.ends), **sawn, "spatial_error": part.mm(0.5)}
    served = {surface for entry in part.drawing.blank.values() for surface in entry.diameter}
    if bare := [own for own in part.outside if own.name not in served]:
        bow = part.mm(max(0.1, round(_BOW * part.length * part.scale, 2)))
        entries[bar] = {"diameter": [own.name for own in bare], "bar": True, "spatial_error": bow}
        widest = max(own.size for own in bare) * part.scale
        if widest > bars.diameters()[-2] - 10:
            entries[bar] |= {"bar": False, "process": "forging"}
        elif widest > bars.band_tops()[-1] - 12:  # beyond the table of tolerances
            entries[bar] |= {"upper": part.mm(2.5), "lower": -part.mm(2.5)}
    return entries


def _by_treatment(part: Part, layers: list[Layer]) -> dict[tuple[str | None, float, float], Data]:
    """Surfaces with the same limits are treated together."""
    groups: dict[tuple[str | None, float, float], Data] = defaultdict(dict)
    for layer in layers:
        key = "face" if part.needs[layer.surface].kind == "face" else "diameter"
        alike = next((own for own in groups if layer.called and own[0] == layer.called), None)
        groups[alike or (layer.called, layer.least, layer.most)].setdefault(key, []).append(
            layer.surface
        )
    return groups


def hardening(part: Part, ground: list[str], name: Callable[[str], str]) -> Data:
    """Only what is ground afterwards, or has a runout, needs its distortion stated."""
    layers = {}
    for (called, _, most), surfaces in _by_treatment(
        part, [own for own in part.layers if not own.is_plating]
    ).items():
        depth = most * part.scale
        width = 0.1 if depth <= 0.6 else 0.2 if depth <= 1.5 else 0.2 * math.ceil(depth)
        layers[called or name("CT")] = surfaces | {"tolerance": part.mm(width)}
    if not layers:
        return {}
    moved = [s for s, need in part.needs.items() if s in ground or "runout" in need.entries]
    runouts = {}
    for key, called, most in (("diameter", "bend", part.bend), ("face", "warp", part.mm(0.03))):
        if surfaces_ := [s for s in moved if (part.needs[s].kind == "face") == (key == "face")]:
            runouts[name(called)] = {key: surfaces_, "tolerance": most}
    return {"layers": layers} | ({"runouts": runouts} if runouts else {})


def plating(part: Part, name: Callable[[str], str]) -> Data:
    groups = _by_treatment(part, [layer for layer in part.layers if layer.is_plating]).items()
    coats = {
        called or name("PL"): surfaces
        | {"nominal": least, "upper": round(most - least, 9), "lower": 0}
        for (called, least, most), surfaces in groups
    }
    return {"plating": coats} if coats else {}


def least_bars(part: Part, entries: dict[str, Data]) -> dict[str, float]:
    """No route can take a smaller standard bar: it must clean up however it lies."""
    found = {}
    for name, entry in entries.items():
        if entry.get("bar") and not {"nominal", "dim", "process", "tolerance", "rz"} & entry.keys():
            widest = max(part.diameter(own).size for own in entry["diameter"]) * part.scale
            under = -entry["lower"] * part.scale if "lower" in entry else bars.half_width(widest)
            least = widest + under + _BAR_SKIN + 2 * entry.get("spatial_error", 0) * part.scale
            found[name] = (
                next((size for size in bars.diameters() if size >= least), least) / part.scale
            )
    return found
