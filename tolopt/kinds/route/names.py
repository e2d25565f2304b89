"""The names in a route: the user's own, and the shop's words for its treatments."""

from tolopt.kinds.route.inputs import KINDS, Route, surfaces_of

_TREATED = {"layers": "depth", "growth": "growth", "runouts": "runout", "plating": "thickness"}


def names_in_route(route: Route) -> tuple[set[str], dict[str, str]]:
    """The user's names, and the words for the derived ones that no pattern tells apart."""
    own = {*route.drawing, *route.blank, *(s.name for s in route.faces)}
    own |= {surface.name for surface in route.diameters}
    known: dict[str, str] = {}
    for operation in route.operations:
        own.update(operation.cuts, *(getattr(operation, kind) for kind in KINDS))
        if operation.name not in own:
            for worst in ("", " at worst"):
                known[f"{operation.name}.e{worst}"] = f"set-up error of {operation.name}{worst}"
        for kind, word in _TREATED.items():
            for name, entry in getattr(operation, kind).items():
                for surface in surfaces_of(entry):
                    known[f"{name} on {surface}"] = f"{word} {name} at {surface}"
                    known[f"{name} on {surface} left"] = f"{word} {name} left at {surface}"
    return own, known
