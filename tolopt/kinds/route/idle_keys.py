"""Warn of keys in a route that cannot change its answer, so that none is silently ignored."""

from tolopt.kinds.derived.origins import Role
from tolopt.kinds.derived.steps import Surface, has_deviations
from tolopt.kinds.route.drawing import Drawing
from tolopt.kinds.route.inputs import Cut, Operation
from tolopt.resolve.catalogue import is_among
from tolopt.util.text import join_names

_STACKING_KEYS = ("method", "risk")
_STOCK_KEYS = ("min_stock", "max_stock", "cost_per_unit", *_STACKING_KEYS)
_TEXTURE_KEYS = ("rz", "defect_layer")
_SURFACE_KEYS = (*_TEXTURE_KEYS, "spatial_error", "copying")


def warn_of_idle_keys(drawing: Drawing) -> None:
    """Add a warning to the draft for each idle key: one that has no effect where it is written.

    Also warn of a process that the shop lacks, or that cannot make its surface from solid. Call
    this once the route's chains have been derived.
    """
    _check_diameters(drawing)
    _check_requirements(drawing)
    _check_textures(drawing)
    _check_costing(drawing)
    _check_available(drawing)
    for operation in drawing.route.operations:
        _check_operation(drawing, operation)
        for name, cut in operation.cuts.items():
            _check_cut(drawing, name, cut)
        _check_runouts(drawing, operation)


def _check_diameters(drawing: Drawing) -> None:
    route = drawing.route
    in_blank = {surface for entry in route.blank.values() for surface in entry.diameter}
    for surface in route.diameters:
        if surface.name not in in_blank and surface.side != "centres":
            keys = ("eccentricity", "spatial_error")
            drawing.draft.unused(surface.name, surface, keys, "it is not in the blank")


def _check_requirements(drawing: Drawing) -> None:
    draft = drawing.draft
    for name, entry in drawing.route.drawing.items():
        if not entry.keyway:
            draft.unused(name, entry, ("measured",), "it is not a keyway")
        if entry.roughness:
            draft.unused(name, entry, ("method", "risk", "t"), "a roughness is not stacked up")
        elif draft.chains.get(name, {}).get("method") == "worst-case":
            draft.unused(name, entry, ("risk", "t"), "it is held in the worst case")


def _check_available(drawing: Drawing) -> None:
    """Warn of each cut that may use a process outside the list `available`, if there is one."""
    route, draft = drawing.route, drawing.draft
    if not route.available:
        return
    for name in route.cuts:
        options = drawing.machining.processes.get(name, ())
        lacking = [
            option.name
            for option in options
            if option.name and not is_among(option, route.available)
        ]
        if lacking:
            draft.warn(f"{name} may use {join_names(lacking)}, which is not among the `available`.")


def _check_runouts(drawing: Drawing, operation: Operation) -> None:
    why = "a radial runout is always ±T/2"
    for name, runout in operation.runouts.items():
        if runout.diameter and runout.placement != "symmetric":
            drawing.draft.unused(name, runout, ("placement",), why)
        if runout.diameter and not has_deviations(runout):
            drawing.draft.unused(name, runout, ("nominal",), why)


def _check_costing(drawing: Drawing) -> None:
    """Warn of the keys that only `costing` reads, where it does not read them."""
    route, draft = drawing.route, drawing.draft
    if route.costing is not None:
        for name, cut in route.cuts.items():
            if cut.face or cut.centres:
                draft.unused(name, cut, ("length",), "only a diameter or a keyway is cut along")
        return
    why = "the route has no `costing`"
    if route.materials:
        draft.unused("the file", route, ("materials",), why)
    if not drawing.faces.squareness.runouts:  # a face's size also scales its runout
        for face in route.faces:
            draft.unused(face.name, face, ("size",), why)
    for surface in route.diameters:
        draft.unused(surface.name, surface, ("length",), why)
    for name, cut in route.cuts.items():
        draft.unused(name, cut, ("length",), why)
    for operation in route.operations:
        draft.unused(operation.name, operation, ("setup_minutes", "handling_minutes"), why)


def _check_textures(drawing: Drawing) -> None:
    """Warn of an idle `rz` or `defect_layer`. They only give the least stock of the next cut."""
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
                if cut.min_stock is None and Role.STOCK.name_for(name) in drawing.draft.chains:
                    used.add(makers.get(surface, ""))
                entries[name], makers[surface] = cut, name
    for name, entry in entries.items():
        if name not in used:
            why = "no later cut works out its least stock from this surface"
            drawing.draft.unused(name, entry, _TEXTURE_KEYS, why)


def _check_operation(drawing: Drawing, operation: Operation) -> None:
    """Warn of the idle keys that describe an operation's grip and its fixtures."""
    draft, cuts, fixtures = drawing.draft, operation.cuts, operation.fixtures
    # A tilt counts wherever a face is cut, in this grip or in a later one that rests on it.
    follows_spindle = (
        not (cut.keyway or drawing.machining.is_guided(cut_name)) for cut_name, cut in cuts.items()
    )
    tilts_a_face = any(follows_spindle) and any(drawing.faces.outward.values())
    if not cuts:
        keys = ("axis", "seat", "face_runout", "setup_error", "spindle_error", "distribution")
        draft.unused(operation.name, operation, keys, "it cuts nothing")
    elif not tilts_a_face:
        draft.unused(operation.name, operation, ("face_runout", "seat"), "it tilts no face")
    elif fixtures and all(fixture.face_runout is not None for fixture in fixtures):
        draft.unused(operation.name, operation, ("face_runout",), "each fixture has its own")
    if not tilts_a_face:
        for fixture in fixtures:
            draft.unused(fixture.name, fixture, ("face_runout",), "it sets no face's runout")
    if cuts:
        name, cut = next(iter(cuts.items()))
        if cut.setup_error is None and (cut.face or cut.datum is None):
            draft.unused(name, cut, ("regrip",), "an operation always starts with a new grip")
    errors = [operation.setup_error, operation.face_runout, *fixtures]
    if cuts and not any(errors) and not any(cut.setup_error for cut in cuts.values()):
        draft.unused(operation.name, operation, ("distribution",), "it has no `setup_error`")
    elif fixtures and all(fixture.distribution for fixture in fixtures):
        draft.unused(operation.name, operation, ("distribution",), "each fixture has its own")
    if not any(name in drawing.rounds.eccentricities for name in cuts):
        _check_grip_without_diameters(drawing, operation, tilts_a_face=tilts_a_face)


def _check_grip_without_diameters(
    drawing: Drawing, operation: Operation, *, tilts_a_face: bool
) -> None:
    """Warn of idle errors in an operation that cuts no diameter about the spindle's axis.

    A set-up error then counts only through the tilt that is assumed from it.
    """
    draft = drawing.draft
    why = "it moves only diameters that are cut about the spindle's axis, and there are none"
    has_rims = any(drawing.faces.geometry.rims.values())
    assumes_tilt = tilts_a_face and has_rims and operation.face_runout is None
    for fixture in operation.fixtures:
        if fixture.setup_error and not (assumes_tilt and fixture.face_runout is None):
            draft.unused(fixture.name, fixture, ("setup_error",), why)
    if operation.cuts:
        idle = ["setup_error"] if operation.setup_error and not assumes_tilt else []
        draft.unused(operation.name, operation, [*idle, "spindle_error"], why)


def _check_cut(drawing: Drawing, name: str, cut: Cut) -> None:
    """Warn of a cut's idle keys, and of a self-guided process that has no surface to follow."""
    draft = drawing.draft
    has_stock = Role.STOCK.name_for(name) in draft.chains
    if not has_stock:
        draft.unused(name, cut, _STOCK_KEYS if cut.centres else _STACKING_KEYS, "it has no stock")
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
        draft.unused(name, cut, ("datum", "setup_error", *_SURFACE_KEYS), why)
    if cut.centres:
        draft.unused(name, cut, _TEXTURE_KEYS, "centre holes have no stock to leave")
    if cut.face and not cut.regrip:
        why = "a length is measured from its datum face. Put the error into its tolerance"
        draft.unused(name, cut, ("setup_error",), why)
    if has_stock and drawing.machining.is_guided(name):
        idle = ("copying",) if cut.face else ("copying", "setup_error", "datum")
        draft.unused(name, cut, idle, "its process follows the surface that is there")
    elif not (has_stock or cut.centres or cut.keyway):
        draft.unused(name, cut, ("copying",), "there is no old surface to copy")
