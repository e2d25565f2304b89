"""Find what ordinary turning tools can reach, and refuse the shapes that they cannot make."""

from itertools import pairwise

from tolopt.route_search.part import Diameter, TurnedPart
from tolopt.util.errors import Faults, Path
from tolopt.util.text import format_number

_BY_HAND = "Plan without it, and add its cut to the route."
_NARROWEST_GROOVE = 3.0  # mm
_DEEPEST_GROOVE = 3.0  # times its width
_DEEPEST_HOLE = 12.0  # times its diameter
_SLENDEREST = 40.0  # the part's length over its largest diameter
_THINNEST_WALL = 0.5  # mm


def refuse_unreachable(part: TurnedPart) -> None:
    """Raise `InputError` if the part's shape is inconsistent, or cannot be made on a lathe."""
    faults = Faults()
    _check_continuity(part, faults)
    faults.raise_any()  # the other checks assume an unbroken outline
    _check_facings(part, faults)
    _check_grooves(part, faults)
    _check_bore(part, faults)
    if part.length > _SLENDEREST * max(step.size for step in part.outside):
        message = "the part is too slender to turn. Write its route yourself."
        faults.add(message, *_locate(part, part.outside[0]))
    for name, surface in part.keyways.items():
        if part.needs[surface].kind == "hole" and not part.is_through:
            faults.add(
                f"the keyway {name} lies in a blind bore, which no broach passes. Plan without it.",
                *_locate(part, part.get_diameter(surface)),
            )
    faults.raise_any()


def _locate(part: TurnedPart, step: Diameter) -> Path:
    """Return the place of a diameter in the drawing's file."""
    indices = {diameter.name: index for index, diameter in enumerate(part.drawing.diameters)}
    return "diameters", indices[step.name]


def _check_continuity(part: TurnedPart, faults: Faults) -> None:
    """Check that the outside runs unbroken from end to end, and the bore from an open end."""
    outside, bore = part.outside, part.bore
    if (outside[0].left, outside[-1].right) != part.ends:
        faults.add("the outer diameters do not run from end to end. Mend `between`.", "diameters")
    for before, after in (*pairwise(outside), *pairwise(bore)):
        if before.right != after.left:
            faults.add(
                f"{after.name} does not begin where {before.name} ends. "
                "Only one outside and one bore can be planned.",
                *_locate(part, after),
            )
    if bore and bore[0].left != part.ends[0] and bore[-1].right != part.ends[1]:
        message = f"the bore {bore[0].name} is closed at both ends. Open one."
        faults.add(message, *_locate(part, bore[0]))


def _check_grooves(part: TurnedPart, faults: Faults) -> None:
    """Check that a tool fits into each outer step that is smaller than both its neighbours."""
    outside = part.outside
    for before, step, after in zip(outside, outside[1:], outside[2:], strict=False):
        depth = (min(before.size, after.size) - step.size) / 2
        is_narrow = step.length < part.from_mm(_NARROWEST_GROOVE)
        if depth > 0 and (is_narrow or depth > _DEEPEST_GROOVE * step.length):
            message = f"{step.name} is an undercut that no turning tool reaches. {_BY_HAND}"
            faults.add(message, *_locate(part, step))


def _check_bore(part: TurnedPart, faults: Faults) -> None:
    """Check that each step of the bore can be reached, is not too deep, and leaves a wall."""
    reachable = find_reachable_bore(part, "left") | find_reachable_bore(part, "right")
    for step in part.bore:
        place = _locate(part, step)
        if step.name not in reachable:
            faults.add(
                f"{step.name} is an undercut in the bore: no drill or boring bar reaches it. "
                f"{_BY_HAND}",
                *place,
            )
        if step.length > _DEEPEST_HOLE * step.size:
            faults.add(
                f"{step.name} is {format_number(step.length / step.size, 3)} diameters deep, "
                "which takes a gun drill. Write its route yourself.",
                *place,
            )
        for around in part.outside:
            left = max(part.places[step.left], part.places[around.left])
            overlap = min(part.places[step.right], part.places[around.right]) - left
            if overlap >= 0 and around.size - step.size < 2 * part.from_mm(_THINNEST_WALL):
                faults.add(f"{step.name} leaves no wall under {around.name}. Mend a size.", *place)


def _check_facings(part: TurnedPart, faults: Faults) -> None:
    """Check that each face is exactly one step of the outline, and faces the way that it steps."""
    facings = {part.ends[0]: ["left"], part.ends[1]: ["right"]}
    for steps, sign in ((part.outside, 1), (part.bore, -1)):
        for before, after in pairwise(steps):
            rises = sign * (after.size - before.size) > 0
            facings.setdefault(before.right, []).append("left" if rises else "right")
    if part.bore and not part.is_through:
        is_open_left = part.bore[0].left == part.ends[0]
        bottom = part.bore[-1].right if is_open_left else part.bore[0].left
        facings.setdefault(bottom, []).append("left" if is_open_left else "right")
    for index, face in enumerate(part.drawing.faces):
        implied = facings.get(face.name, [])
        if len(implied) != 1:
            message = f"{face.name} is not one step of the outside or the bore. Mend `between`."
            faults.add(message, "faces", index)
        elif implied != [face.facing]:
            faults.add(
                f"by the diameters beside it, {face.name} faces {implied[0]}. Mend one.",
                "faces",
                index,
            )


def find_reachable_bore(part: TurnedPart, side: str) -> set[str]:
    """Return the steps of the bore that a tool reaches from this end, with their shoulders."""
    steps = part.bore if side == "left" else part.bore[::-1]
    if not steps or getattr(steps[0], side) not in part.ends:
        return set()
    names = {steps[0].name}
    for before, step in pairwise(steps):
        if step.size > before.size:
            break
        names.add(step.name)
    return names | {face for face in part.faces[1:-1] if part.find_diameter_beside(face) in names}
