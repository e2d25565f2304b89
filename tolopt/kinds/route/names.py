"""Collect the names in a route, so that messages can put shop words in place of derived names."""

from tolopt.kinds.route.inputs import TREATMENT_KEYS, Route, list_surfaces

_TREATED = {"layers": "depth", "growth": "growth", "runouts": "runout", "plating": "thickness"}


def names_in_route(route: Route) -> tuple[set[str], dict[str, str]]:
    """Return the names that the user wrote, and the shop's words for some derived names.

    The second covers the links and chains of set-up errors and treatments, such as "CT on J", which
    cannot be recognised by a pattern alone.
    """
    user_names = {*route.drawing, *route.blank, *(face.name for face in route.faces)}
    user_names |= {surface.name for surface in route.diameters}
    shop_words: dict[str, str] = {}
    for operation in route.operations:
        user_names.update(operation.cuts, *(getattr(operation, kind) for kind in TREATMENT_KEYS))
        if operation.name not in user_names:
            for suffix in ("", " at worst"):
                shop_words[f"{operation.name}.e{suffix}"] = (
                    f"set-up error of {operation.name}{suffix}"
                )
        for kind, word in _TREATED.items():
            for name, entry in getattr(operation, kind).items():
                for surface in list_surfaces(entry):
                    shop_words[f"{name} on {surface}"] = f"{word} {name} at {surface}"
                    shop_words[f"{name} on {surface} left"] = f"{word} {name} left at {surface}"
    return user_names, shop_words
