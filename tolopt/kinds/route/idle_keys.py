"""Warns of keys in a route that cannot change its answer, so that none is silently ignored."""

from tolopt.kinds.derived.steps import Surface, has_deviations
from tolopt.kinds.route.drawing import Drawing
from tolopt.kinds.route.inputs import Cut, Operation
from tolopt.resolve.catalogue import is_among
from tolopt.util.text import listing

_OF_STOCK = ("min_stock", "max_stock", "cost_per_unit", "method", "risk")
_OF_A_SURFACE = ("rz", "defect_layer", "spatial_error", "copying")


def warn_of_idle_keys(drawing: Drawing) -> None:
    route, draft = drawing.route, drawing.draft
    in_blank = {surface for entry in route.blank.values() for surface in entry.diameter}
    for surface in route.diameters:
        if surface.name not in in_blank and surface.side != "centres":
            draft.unused(
                surface.name, surface, ("eccentricity", "spatial_error"), "it is not in the blank"
            )
    for name, entry in route.drawing.items():
        if not entry.keyway:
            draft.unused(name, entry, ("measured",), "it is not a keyway")
        if entry.roughness:
            draft.unused(name, entry, ("method", "risk", "t"), "a roughness is not stacked up")
        elif draft.chains.get(name, {}).get("method") == "worst-case":
            draft.unused(name, entry, ("risk", "t"), "it is held in the worst case")
    _of_textures(drawing)
    _of_costing(drawing)
    for name in route.cuts if route.available else ():
        options = drawing.machining.processes.get(name, ())
        if lacking := [f.name for f in options if f.name and not is_among(f, route.available)]:
            draft.warn(f"{name} may use {listing(lacking)}, which is not among the `available`.")
    for operation in route.operations:
        _of_operation(drawing, operation)
        for name, cut in operation.cuts.items():
            _of_cut(drawing, name, cut)
        for name, runout in operation.runouts.items():
            if runout.diameter and runout.placement != "symmetric":
                draft.unused(name, runout, ("placement",), "a radial runout is always ±T/2")
            if runout.diameter and not has_deviations(runout):
                draft.unused(name, runout, ("nominal",), "a radial runout is always ±T/2")


def _of_costing(drawing: Drawing) -> None:
    route, draft = drawing.route, drawing.draft
    if route.costing is not None:
        for name, cut in route.cuts.items():
            if cut.face or cut.centres:
                draft.unused(name, cut, ("length",), "only a diameter or a keyway is cut along")
        return
    why = "the route has no `costing`"
    if route.materials:
        draft.unused("the file", route, ("materials",), why)
    for face in () if drawing.faces.squareness.runouts else route.faces:
        draft.unused(face.name, face, ("size",), why)
    for name, entry in (*((own.name, own) for own in route.diameters), *route.cuts.items()):
        draft.unused(name, entry, ("length",), why)
    for operation in route.operations:
        draft.unused(operation.name, operation, ("setup_minutes", "handling_minutes"), why)


def _of_textures(drawing: Drawing) -> None:
    """Rz and h serve only to work out the least stock of the surface's next cut."""
    route, used = drawing.route, set[str]()
    entries: dict[str, Surface] = dict(route.blank)
    makers = {
        surface: name
        for name, entry in reversed(route.blank.items())
        for surface in entry.between or entry.diameter
    }
    for operation in route.operations:
        for name, cut in operation.cuts.items():
            if surface := cut.face or cut.diameter:
                if cut.min_stock is None and f"{name}.stock" in drawing.draft.chains:
                    used.add(makers.get(surface, ""))
                entries[name], makers[surface] = cut, name
    for name, entry in entries.items():
        if name not in used:
            why = "no later cut works out its least stock from this surface"
            drawing.draft.unused(name, entry, _OF_A_SURFACE[:2], why)


def _of_operation(drawing: Drawing, operation: Operation) -> None:
    draft, cuts, fixtures = drawing.draft, operation.cuts, operation.fixtures
    # A tilt counts wherever a face is cut, in this grip or in a later one that rests on it.
    is_turned = (not (cut.keyway or drawing.machining.is_guided(n)) for n, cut in cuts.items())
    tilts = any(is_turned) and any(drawing.faces.outward.values())
    if not cuts:
        keys = ("axis", "seat", "face_runout", "setup_error", "spindle_error", "distribution")
        draft.unused(operation.name, operation, keys, "it cuts nothing")
    elif not tilts:
        draft.unused(operation.name, operation, ("face_runout", "seat"), "it tilts no face")
    elif fixtures and all(fixture.face_runout is not None for fixture in fixtures):
        draft.unused(operation.name, operation, ("face_runout",), "each fixture has its own")
    for fixture in () if tilts else fixtures:
        draft.unused(fixture.name, fixture, ("face_runout",), "it sets no face's runout")
    for name, cut in list(cuts.items())[:1]:
        if cut.setup_error is None and (cut.face or cut.datum is None):
            draft.unused(name, cut, ("regrip",), "an operation always starts with a new grip")
    errors = [operation.setup_error, operation.face_runout, *fixtures]
    if cuts and not any(errors) and not any(cut.setup_error for cut in cuts.values()):
        draft.unused(operation.name, operation, ("distribution",), "it has no `setup_error`")
    elif fixtures and all(fixture.distribution for fixture in fixtures):
        draft.unused(operation.name, operation, ("distribution",), "each fixture has its own")
    if not any(name in drawing.rounds.eccentricities for name in cuts):
        _of_grip_without_diameters(drawing, operation, tilts=tilts)


def _of_grip_without_diameters(drawing: Drawing, operation: Operation, *, tilts: bool) -> None:
    """With no diameter cut, a set-up error counts only through the tilt that is assumed from it."""
    draft = drawing.draft
    why = "it moves only diameters that are cut about the spindle's axis, and there are none"
    tilts = tilts and any(drawing.faces.geometry.rims.values()) and operation.face_runout is None
    for fixture in operation.fixtures:
        if fixture.setup_error and not (tilts and fixture.face_runout is None):
            draft.unused(fixture.name, fixture, ("setup_error",), why)
    if operation.cuts:
        idle = ["setup_error"] if operation.setup_error and not tilts else []
        draft.unused(operation.name, operation, [*idle, "spindle_error"], why)


def _of_cut(drawing: Drawing, name: str, cut: Cut) -> None:
    draft = drawing.draft
    has_stock = f"{name}.stock" in draft.chains
    if not has_stock:
        draft.unused(name, cut, _OF_STOCK if cut.centres else _OF_STOCK[3:], "it has no stock")
    elif cut.method == "worst-case":
        draft.unused(name, cut, ("risk",), "its stock is held in the worst case")
    if cut.face and not drawing.faces.outward[cut.face]:
        draft.unused(name, cut, ("spatial_error",), "an axis has a place and no form")
    if cut.diameter and not has_stock and drawing.machining.is_guided(name):
        draft.warn(
            f"{name} makes {cut.diameter} from solid, but its process only follows a surface that "
            "is there. Drill it first, or put it in the blank."
        )
    if not cut.keyway:
        draft.unused(name, cut, ("measured",), "it is not a keyway")
    else:
        why = "a keyway is measured from its own diameter, and is cut once"
        draft.unused(name, cut, ("datum", "setup_error", *_OF_A_SURFACE), why)
    if cut.centres:
        draft.unused(name, cut, _OF_A_SURFACE[:2], "centre holes have no stock to leave")
    if cut.face and not cut.regrip:
        why = "a length is measured from its datum face. Put the error into its tolerance"
        draft.unused(name, cut, ("setup_error",), why)
    if has_stock and drawing.machining.is_guided(name):
        idle = ("copying",) if cut.face else ("copying", "setup_error", "datum")
        draft.unused(name, cut, idle, "its process follows the surface that is there")
    elif not (has_stock or cut.centres or cut.keyway):
        draft.unused(name, cut, ("copying",), "there is no old surface to copy")
