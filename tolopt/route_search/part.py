"""Read a drawing as a turned part: its shape, and what it requires of each surface.

Sizes are in the drawing's unit, unless they are said to be in mm.
"""

import math
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from tolopt.kinds.route.geometry import Geometry
from tolopt.kinds.route.inputs import Drawn, Route
from tolopt.kinds.route.layout import OutlineStep, infer_spans
from tolopt.resolve.chains import read_chain_limits
from tolopt.resolve.units import get_mm_per_unit
from tolopt.util.errors import Faults, make_refusal
from tolopt.util.text import format_number, join_names, quote_value, suggest_name

Kind = Literal["outer", "hole", "face"]
FLOAT_SLACK = 1e-9
"""The relative slack for comparing widths: far above float error, and far below any real step."""
_DISTORTION = 2e-4  # how far hardening bends a part, as a share of its length
_THICKEST_PLATING = 0.15  # mm; a layer that says nothing else and may be thicker is a hardened one


class Diameter(NamedTuple):
    """One cylindrical step of the outside or the bore, between the faces `left` and `right`."""

    name: str
    left: str
    right: str
    size: float
    length: float


class Length(NamedTuple):
    """A size between two faces: its drawing entry, its value and the width of its tolerance."""

    entry: str
    faces: tuple[str, str]
    size: float
    width: float


class Layer(NamedTuple):
    """A hardened or plated layer on a surface, with its drawing entry and its limits of depth."""

    entry: str
    surface: str
    least: float
    most: float
    is_plating: bool
    called: str | None
    """The name that the drawing gives the treatment with `of`, if any."""


@dataclass
class Need:
    """What the drawing requires of one surface. A limit is infinite where there is none."""

    kind: Kind
    size: float
    """The size at which processes are looked up: the diameter, or for a face the part's length."""
    width: float = math.inf
    """The tolerance of a diameter, less what its plating takes up."""
    ra: float = math.inf
    runout: float = math.inf
    is_hardened: bool = False
    entries: dict[str, str] = field(default_factory=dict)
    """The drawing entry that sets each of `width`, `ra` and `runout`."""

    def tighten(self, key: str, most: float, entry: str) -> None:
        """Lower the limit named `key` to `most` if that is stricter, and note which entry did."""
        if most < getattr(self, key):
            setattr(self, key, most)
            self.entries[key] = entry


@dataclass(frozen=True)
class TurnedPart:
    """A turned part: one stepped outside, at most one bore, and what the drawing asks of them."""

    drawing: Route
    scale: float
    """Millimetres in one unit of the drawing."""
    faces: list[str]
    """From left to right, as are `outside` and `bore`."""
    places: dict[str, float]
    """Each face's position along the axis."""
    outside: list[Diameter]
    bore: list[Diameter]
    lengths: list[Length]
    needs: dict[str, Need]
    layers: list[Layer]
    keyways: dict[str, str]
    """The diameter that each keyway lies in, by the name that the drawing gives its cut."""
    ties: list[frozenset[str]]
    """For each runout, the surfaces that it ties together."""

    @property
    def length(self) -> float:
        """The distance between the two end faces."""
        return self.places[self.faces[-1]] - self.places[self.faces[0]]

    @property
    def is_through(self) -> bool:
        """Whether the part has a bore that runs from end to end."""
        return bool(self.bore) and (self.bore[0].left, self.bore[-1].right) == self.ends

    @property
    def bend(self) -> float:
        """The assumed runout of a diameter after hardening."""
        return self.from_mm(round(0.02 + _DISTORTION * self.length * self.scale, 2))

    @property
    def ends(self) -> tuple[str, str]:
        """The left and the right end face."""
        return self.faces[0], self.faces[-1]

    def from_mm(self, size: float) -> float:
        """Convert millimetres to the drawing's unit, rounded to three significant digits."""
        return float(format_number(size / self.scale, 3))

    def get_diameter(self, name: str) -> Diameter:
        """Return the step of the outside or the bore that has this name."""
        return next(step for step in (*self.outside, *self.bore) if step.name == name)

    def is_plated(self, surface: str) -> bool:
        """Tell whether the drawing asks for plating on this surface."""
        return any(layer.is_plating and layer.surface == surface for layer in self.layers)

    def sum_tolerances_between(self, one: str, other: str) -> float:
        """Add up the tolerances of the drawing's lengths that lead from one face to the other.

        The sum is infinite if no lengths connect the two.
        """
        totals = {one: 0.0}
        for _ in self.lengths:
            for length in self.lengths:
                for start, end in (length.faces, length.faces[::-1]):
                    if start in totals:
                        totals.setdefault(end, totals[start] + length.width)
            if other in totals:
                break
        return totals.get(other, math.inf)

    def find_diameter_beside(self, face: str) -> str | None:
        """Return the diameter that a shoulder faces along and is cut with, or None for an end."""
        facing = next(drawn.facing for drawn in self.drawing.faces if drawn.name == face)
        side = "right" if facing == "left" else "left"
        for step in (*self.outside, *self.bore):
            if getattr(step, side) == face:
                return step.name
        return None


def read_part(drawing: Route) -> TurnedPart:
    """Read a drawing as a turned part.

    Raises `InputError` if the drawing does not settle the shape, or names an unknown surface.
    """
    scale, geometry, faults = get_mm_per_unit(drawing.unit), Geometry.of(drawing), Faults()
    _check_surfaces(drawing, geometry)
    faces, places = [face.name for face in drawing.faces], geometry.places
    outside, bore = _read_profiles(drawing, geometry)
    overall_length = places[faces[-1]] - places[faces[0]]
    needs = {face: Need("face", overall_length) for face in faces}
    needs |= {step.name: Need("outer", step.size) for step in outside}
    needs |= {step.name: Need("hole", step.size) for step in bore}
    part = TurnedPart(
        drawing,
        scale=scale,
        faces=faces,
        places=places,
        outside=outside,
        bore=bore,
        lengths=[],
        needs=needs,
        layers=[],
        keyways={},
        ties=[],
    )
    for name, entry in drawing.drawing.items():
        with faults.at("drawing", name):
            _read_entry(part, name, entry)
    faults.raise_any()
    for layer in part.layers:
        need = needs[layer.surface]
        need.is_hardened |= not layer.is_plating
        if layer.is_plating and need.kind != "face":
            need.width -= 2 * (layer.most - layer.least)
    return part


def _check_surfaces(drawing: Route, geometry: Geometry) -> None:
    """Raise `InputError` unless every face has its place, in order, and every diameter a size."""
    faults = Faults()
    for name, entry in drawing.drawing.items():
        with faults.at("drawing", name):
            read_chain_limits(entry, drawing)
            for end in entry.between or ():
                _require_known(end, [surface.name for surface in drawing.faces])
    for index, face in enumerate(drawing.faces):
        if face.facing == "none":
            message = f"{face.name} is the axis of a hole across the part, which is not turned."
            faults.add(f"{message} Plan without it, and add its cuts to the route.", "faces", index)
    faults.raise_any()
    if len(drawing.faces) < 2 or not any(surface.side == "outer" for surface in drawing.diameters):
        raise make_refusal(
            "a turned part needs two end faces and an outer diameter. Add them, or `steps`."
        )
    for face in drawing.faces:
        if face.name not in geometry.places:
            faults.add(
                f"no size with two limits ties {face.name} to the other faces. Add one.", "drawing"
            )
    for surface in drawing.diameters:
        if surface.side != "centres" and geometry.diameters.get(surface.name, 0) <= 0:
            faults.add(f"{surface.name} has no diameter with two limits. Add it.", "drawing")
    faults.raise_any()
    places = [geometry.places[face.name] for face in drawing.faces]
    for index, face in enumerate(drawing.faces[1:], 1):
        if places[index] < places[index - 1]:
            message = f"by the drawing's sizes, {face.name} lies left of the face before it."
            raise make_refusal(f"{message} List the faces from left to right.", "faces", index)


def _require_known(name: str, known: list[str]) -> str:
    """Return the name of a surface, or raise `InputError` if it is not among the `known`."""
    if name not in known:
        advice = suggest_name(name, known) or f" There is {join_names(known, most=12)}."
        raise make_refusal(f"there is no surface {quote_value(name)}.{advice}")
    return name


def _read_profiles(drawing: Route, geometry: Geometry) -> tuple[list[Diameter], list[Diameter]]:
    """Return the steps of the outside and of the bore, each from left to right.

    A diameter without `between` is placed from the shape. Raises `InputError` if that is unclear.
    """
    order = [face.name for face in drawing.faces]
    sizes, places = geometry.nominals, geometry.places
    steps: dict[str, list[OutlineStep]] = {"outer": [], "bore": []}
    for index, diameter in enumerate(drawing.diameters):
        if diameter.side != "centres":
            if diameter.between and not set(diameter.between) <= set(order):
                raise make_refusal(
                    "one of these is no face. Mend it.", "diameters", index, "between"
                )
            ends = sorted(diameter.between or (), key=order.index)
            signed_size = sizes[diameter.name] * (1 if diameter.side == "outer" else -1)
            steps[diameter.side].append(
                OutlineStep(diameter.name, signed_size, (ends[0], ends[1]) if ends else None)
            )
    spans, is_certain = infer_spans(steps, drawing.faces)
    for index, diameter in enumerate(drawing.diameters):
        if (
            diameter.side != "centres"
            and not diameter.between
            and not (is_certain and diameter.name in spans)
        ):
            message = f"it is not clear where {diameter.name} lies along the part. Add `between`."
            raise make_refusal(message, "diameters", index)

    def build_profile(side: str) -> list[Diameter]:
        profile = []
        for step in steps[side]:
            left, right = spans[step.name]
            length = places[right] - places[left]
            profile.append(Diameter(step.name, left, right, sizes[step.name], length))
        return sorted(profile, key=lambda diameter: order.index(diameter.left))

    return build_profile("outer"), build_profile("bore")


def _read_entry(part: TurnedPart, name: str, entry: Drawn) -> None:
    """Add what one entry of the drawing requires to the part."""
    least, most = read_chain_limits(entry, part.drawing)
    width = math.inf if least is None or most is None else most - least
    width = min(width, entry.tolerance or math.inf)
    needs = part.needs
    surfaces = entry.roughness or entry.between or ()
    if not surfaces and entry.diameter:
        surfaces = (entry.diameter,)
    for surface in surfaces:
        needs[_require_known(surface or "", list(needs))].tighten("ra", entry.ra or math.inf, name)
    if entry.diameter:
        needs[entry.diameter].tighten("width", width, name)
    elif entry.between and entry.has_limits:
        one, other = entry.between
        size = abs(part.places[one] - part.places[other])
        part.lengths.append(Length(name, faces=(one, other), size=size, width=width))
    elif entry.runout:
        named: list[str] = []
        for side in entry.runout:  # a side is one surface, or the two that give a common axis
            named += (side,) if isinstance(side, str) else side
        tie = frozenset(surface for surface in named if surface in needs)
        part.ties.append(tie)
        for surface in tie:
            needs[surface].tighten("runout", entry.max or 0.0, name)
    elif entry.layer:
        if least is None:
            raise make_refusal("the least depth of this layer is needed to plan it. Add `min`.")
        most = 2 * least if most is None else most
        is_thin = most * part.scale <= _THICKEST_PLATING and entry.of is None
        is_plating = is_thin if entry.by is None else entry.by == "plating"
        surface = _require_known(entry.layer, list(needs))
        part.layers.append(
            Layer(name, surface, least, most, is_plating=is_plating, called=entry.of)
        )
    elif entry.keyway:
        part.keyways[entry.keyway] = _find_keyed_diameter(part, entry, least or most)


def _find_keyed_diameter(part: TurnedPart, entry: Drawn, keyway_size: float | None) -> str:
    """Return the diameter that a keyway lies in, or raise `InputError` if that is unclear.

    Where the drawing does not say, the size across the keyway decides: its floor lies between a
    twentieth and a quarter of the diameter below the surface.
    """
    sizes = {step.name: step.size for step in (*part.outside, *part.bore)}
    if entry.of or entry.keyway in sizes:
        return _require_known(entry.of or entry.keyway or "", list(sizes))
    likely = list(sizes)
    if entry.measured == "across" and keyway_size:
        likely = []
        for name, size in sizes.items():
            sign = 1 if part.needs[name].kind == "outer" else -1
            relative_depth = sign * (size - keyway_size) / size
            if 0.05 < relative_depth < 0.25:
                likely.append(name)
    if len(likely) != 1:
        names = join_names(likely or list(sizes), "or")
        raise make_refusal(
            f"it is not clear which diameter this keyway is in. Add `of`, with {names}."
        )
    return likely[0]
