"""Refuses the shapes that ordinary turning tools cannot make."""

from itertools import pairwise

from tolopt.route_search.part import Diameter, Part
from tolopt.util.errors import Faults
from tolopt.util.text import number

_BY_HAND = "Plan without it, and add its cut to the route."
_NARROWEST_GROOVE, _DEEPEST_GROOVE = 3.0, 3.0  # mm; and its depth over its width
_DEEPEST_HOLE, _SLENDEREST, _THINNEST_WALL = 12.0, 40.0, 0.5


def refuse_unreachable(part: Part) -> None:
    faults, index = Faults(), {own.name: i for i, own in enumerate(part.drawing.diameters)}

    def refuse(own: Diameter, message: str) -> None:
        faults.add(message, "diameters", index[own.name])

    outside, bore = part.outside, part.bore
    if (outside[0].left, outside[-1].right) != part.ends:
        faults.add("the outer diameters do not run from end to end. Mend `between`.", "diameters")
    for before, after in (*pairwise(outside), *pairwise(bore)):
        if before.right != after.left:
            refuse(
                after,
                f"{after.name} does not begin where {before.name} ends. "
                "Only one outside and one bore can be planned.",
            )
    if bore and bore[0].left != part.ends[0] and bore[-1].right != part.ends[1]:
        refuse(bore[0], f"the bore {bore[0].name} is closed at both ends. Open one.")
    faults.raise_any()
    _check_facings(part, faults)
    for before, own, after in zip(outside, outside[1:], outside[2:], strict=False):
        depth = (min(before.size, after.size) - own.size) / 2
        if depth > 0 and (
            own.length < part.mm(_NARROWEST_GROOVE) or depth > _DEEPEST_GROOVE * own.length
        ):
            refuse(
                own,
                f"{own.name} is an undercut that no turning tool reaches. {_BY_HAND}",
            )
    for own in bore:
        if not any(own.name in reached(part, side) for side in ("left", "right")):
            refuse(
                own,
                f"{own.name} is an undercut in the bore: no drill or boring bar reaches it. "
                f"{_BY_HAND}",
            )
        if own.length > _DEEPEST_HOLE * own.size:
            refuse(
                own,
                f"{own.name} is {number(own.length / own.size, 3)} diameters deep, which takes "
                "a gun drill. Write its route yourself.",
            )
        for around in outside:
            left = max(part.places[own.left], part.places[around.left])
            overlap = min(part.places[own.right], part.places[around.right]) - left
            if overlap >= 0 and around.size - own.size < 2 * part.mm(_THINNEST_WALL):
                refuse(own, f"{own.name} leaves no wall under {around.name}. Mend a size.")
    if part.length > _SLENDEREST * max(own.size for own in outside):
        refuse(outside[0], "the part is too slender to turn. Write its route yourself.")
    for name, surface in part.keyways.items():
        if part.needs[surface].kind == "hole" and not part.is_through:
            refuse(
                part.diameter(surface),
                f"the keyway {name} lies in a blind bore, which no broach passes. Plan without it.",
            )
    faults.raise_any()


def _check_facings(part: Part, faults: Faults) -> None:
    """Each face is one step, of the outside or of the bore, and looks the way that it steps."""
    facings = {part.ends[0]: ["left"], part.ends[1]: ["right"]}
    for steps, metal in ((part.outside, 1), (part.bore, -1)):
        for before, after in pairwise(steps):
            rises = metal * (after.size - before.size) > 0
            facings.setdefault(before.right, []).append("left" if rises else "right")
    if part.bore and not part.is_through:
        is_open_left = part.bore[0].left == part.ends[0]
        bottom = part.bore[-1].right if is_open_left else part.bore[0].left
        facings.setdefault(bottom, []).append("left" if is_open_left else "right")
    for index, face in enumerate(part.drawing.faces):
        if len(found := facings.get(face.name, [])) != 1:
            message = f"{face.name} is not one step of the outside or the bore. Mend `between`."
            faults.add(message, "faces", index)
        elif found != [face.facing]:
            faults.add(
                f"by the diameters beside it, {face.name} faces {found[0]}. Mend one.",
                "faces",
                index,
            )


def reached(part: Part, side: str) -> set[str]:
    """The steps of the bore that a tool reaches from this end, with their shoulders."""
    steps = part.bore if side == "left" else part.bore[::-1]
    if not steps or getattr(steps[0], side) not in part.ends:
        return set()
    names = {steps[0].name}
    for before, own in pairwise(steps):
        if own.size > before.size:
            break
        names.add(own.name)
    return names | {face for face in part.faces[1:-1] if part.beside(face) in names}
