"""What a route needs but a drawing does not say: the blank, set-up errors and treatments.

Most functions return keys for a route file, in the drawing's unit. The constants are in mm.
"""

import math
from collections import defaultdict
from collections.abc import Callable
from typing import Any

from tolopt.route_search.holds import Hold
from tolopt.route_search.part import FLOAT_SLACK, Layer, Length, TurnedPart
from tolopt.route_search.sequences import Phase
from tolopt.schema.base import to_plain_data
from tolopt.standards import bars

Data = dict[str, Any]
ON_THE_BLANK = 0.25
"""The set-up error when the raw blank is gripped."""
_FACE_ON_THE_BLANK = 0.1
ROUGH_SQUARENESS = 0.2
"""Two roughed faces may run out to each other by nearly this much."""
_SETUP_ERRORS = {  # for roughing, finishing and grinding
    "centres": (0.03, 0.02, 0.005),
    "chuck": (0.08, 0.03, 0.015),
    "mandrel": (0.05, 0.02, 0.005),
}
_DIALLED_IN = 0.002  # the set-up error of a part that is set true with a dial
_DIALLING_MINUTES, _DIALLING_COST = 3.0, 1.5
_BAR_SKIN = 0.8  # its roughness and defect layer, on the diameter
_BOW = 1e-3  # of the part's length


def assume_setup_error(hold: Hold, phase: Phase, datum: Phase | None, *, is_dialled: bool) -> float:
    """Return the set-up error of a hold at this phase, in mm.

    `datum` is the phase at which the locating surface was last cut. A grip is no truer than that
    surface allows, so a roughed datum gives a finishing set-up at best.
    """
    if hold.way == "chuck" and hold.datum is None:
        return ON_THE_BLANK
    if is_dialled:
        return _DIALLED_IN
    errors = _SETUP_ERRORS[hold.way]
    level = min(phase, len(errors) - 1)
    if datum is not None:
        level = min(level, datum + 1)
    return errors[level]


def find_close_lengths(part: TurnedPart) -> list[Length]:
    """Return the lengths whose tolerance is too close for roughed faces, which are not square."""
    least = part.from_mm(ROUGH_SQUARENESS) * (1 - FLOAT_SLACK)
    return [length for length in part.lengths if length.width < least]


def assume_squareness(part: TurnedPart) -> Data:
    """Return the key that states the runout of faces cut while the raw blank is gripped."""
    return {"face_runout": part.from_mm(_FACE_ON_THE_BLANK)}


def assume_dialling(part: TurnedPart) -> Data:
    """Return the key that charges an operation for setting each part true with a dial."""
    costing = part.drawing.costing
    if costing is None:
        return {"cost": _DIALLING_COST}
    return {"handling_minutes": costing.handling_minutes + _DIALLING_MINUTES}


def assume_blank(part: TurnedPart) -> dict[str, Data]:
    """Return the blank's entries: the drawing's, plus a sawn length and a bar where it has none."""
    entries = to_plain_data(part.drawing.blank)
    taken = {*part.drawing.drawing, *part.drawing.blank, *part.needs}
    length_name, bar_name = _find_free_name("L", taken), _find_free_name("Bar", taken)
    if not any("between" in entry for entry in entries.values()):
        entries[length_name] = {
            "between": list(part.ends),
            "upper": part.from_mm(1),
            "lower": -part.from_mm(1),
            "rz": 200,
            "defect_layer": 100,
            "spatial_error": part.from_mm(0.5),
        }
    covered = {surface for entry in part.drawing.blank.values() for surface in entry.diameter}
    uncovered = [step for step in part.outside if step.name not in covered]
    if uncovered:
        bow = part.from_mm(max(0.1, round(_BOW * part.length * part.scale, 2)))
        bar = {"diameter": [step.name for step in uncovered], "bar": True, "spatial_error": bow}
        widest = max(step.size for step in uncovered) * part.scale
        if (
            widest > bars.list_diameters()[-2] - 10
        ):  # the largest standard bars leave too little stock
            bar |= {"bar": False, "process": "forging"}
        elif widest > bars.list_band_tops()[-1] - 12:  # beyond the table of tolerances
            bar |= {"upper": part.from_mm(2.5), "lower": -part.from_mm(2.5)}
        entries[bar_name] = bar
    return entries


def _find_free_name(stem: str, taken: set[str]) -> str:
    names = (f"{stem}{index}" for index in range(99))
    return next(name for name in names if name not in taken)


def _group_by_treatment(
    part: TurnedPart, layers: list[Layer]
) -> dict[tuple[str | None, float, float], Data]:
    """Group the surfaces that are treated together: those with the same name or the same limits.

    Each key is a treatment's name, if it has one, and its least and greatest depth. Each value
    lists the surfaces under `face` and `diameter`.
    """
    groups: dict[tuple[str | None, float, float], Data] = defaultdict(dict)
    for layer in layers:
        treatment = (layer.called, layer.least, layer.most)
        if layer.called:
            treatment = next((known for known in groups if known[0] == layer.called), treatment)
        key = "face" if part.needs[layer.surface].kind == "face" else "diameter"
        groups[treatment].setdefault(key, []).append(layer.surface)
    return groups


def assume_hardening(part: TurnedPart, ground: list[str], claim_name: Callable[[str], str]) -> Data:
    """Return the keys of the hardening operation, or none if nothing is hardened.

    Distortion is stated only for the surfaces that are `ground` afterwards or have a runout.
    `claim_name` turns a wanted name into one that is not in use.
    """
    hardened = [layer for layer in part.layers if not layer.is_plating]
    layers = {}
    for (called, _, most), surfaces in _group_by_treatment(part, hardened).items():
        tolerance = part.from_mm(_assume_depth_tolerance(most * part.scale))
        layers[called or claim_name("CT")] = surfaces | {"tolerance": tolerance}
    if not layers:
        return {}
    distorted = [
        surface
        for surface, need in part.needs.items()
        if surface in ground or "runout" in need.entries
    ]
    diameters = [surface for surface in distorted if part.needs[surface].kind != "face"]
    faces = [surface for surface in distorted if part.needs[surface].kind == "face"]
    runouts = {}
    if diameters:
        runouts[claim_name("bend")] = {"diameter": diameters, "tolerance": part.bend}
    if faces:
        runouts[claim_name("warp")] = {"face": faces, "tolerance": part.from_mm(0.03)}
    if runouts:
        return {"layers": layers, "runouts": runouts}
    return {"layers": layers}


def _assume_depth_tolerance(depth: float) -> float:
    """Return the tolerance to which a hardened layer of this depth is held, both in mm."""
    if depth <= 0.6:
        return 0.1
    if depth <= 1.5:
        return 0.2
    return 0.2 * math.ceil(depth)


def assume_plating(part: TurnedPart, claim_name: Callable[[str], str]) -> Data:
    """Return the keys of the plating operation, or none if nothing is plated.

    Each coat uses the drawing's whole range of thickness.
    """
    plated = [layer for layer in part.layers if layer.is_plating]
    coats = {}
    for (called, least, most), surfaces in _group_by_treatment(part, plated).items():
        thickness = {"nominal": least, "upper": round(most - least, 9), "lower": 0}
        coats[called or claim_name("PL")] = surfaces | thickness
    return {"plating": coats} if coats else {}


def find_least_bars(part: TurnedPart, blank: dict[str, Data]) -> dict[str, float]:
    """Return the smallest standard diameter that could do, for each bar whose size is open.

    No route can use a smaller one, since the bar must clean up even when undersize and bowed.
    """
    diameters = {}
    for name, entry in blank.items():
        is_specified = {"nominal", "dim", "process", "tolerance", "rz"} & entry.keys()
        if is_specified or not entry.get("bar"):
            continue
        widest = max(part.get_diameter(surface).size for surface in entry["diameter"]) * part.scale
        undersize = (
            -entry["lower"] * part.scale if "lower" in entry else bars.look_up_half_width(widest)
        )
        least = widest + undersize + _BAR_SKIN + 2 * entry.get("spatial_error", 0) * part.scale
        standard = next((size for size in bars.list_diameters() if size >= least), least)
        diameters[name] = standard / part.scale
    return diameters
