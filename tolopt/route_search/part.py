"""Reads a drawing as a turned part, and refuses what is none."""

import math
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from tolopt.kinds.route.geometry import Geometry
from tolopt.kinds.route.inputs import Drawn, Route
from tolopt.kinds.route.layout import Step, spans_of
from tolopt.resolve.chains import limits_of
from tolopt.resolve.units import millimetres
from tolopt.util.errors import Faults, refusal
from tolopt.util.text import did_you_mean, listing, number, quoted

Kind = Literal["outer", "hole", "face"]
_DISTORTION = 2e-4  # of the part's length
_THICKEST_PLATING = 0.15  # mm; a layer that says nothing else and may be thicker is a hardened one


class Diameter(NamedTuple):
    name: str
    left: str
    right: str
    size: float
    length: float


class Length(NamedTuple):
    entry: str
    faces: tuple[str, str]
    size: float
    width: float


class Layer(NamedTuple):
    entry: str
    surface: str
    least: float
    most: float
    is_plating: bool
    called: str | None


@dataclass
class Need:
    """What the drawing asks of one surface, and the entries that ask it."""

    kind: Kind
    size: float
    width: float = math.inf
    ra: float = math.inf
    runout: float = math.inf
    is_hardened: bool = False
    entries: dict[str, str] = field(default_factory=dict)
    """By `width`, `ra` and `runout`."""

    def ask(self, key: str, most: float, entry: str) -> None:
        if most < getattr(self, key):
            setattr(self, key, most)
            self.entries[key] = entry


@dataclass(frozen=True)
class Part:
    drawing: Route
    scale: float
    faces: list[str]
    places: dict[str, float]
    outside: list[Diameter]
    bore: list[Diameter]
    """Both from left to right."""
    lengths: list[Length]
    needs: dict[str, Need]
    layers: list[Layer]
    keyways: dict[str, str]
    """The diameter of each cut that the drawing names."""
    ties: list[frozenset[str]]
    """The surfaces of each runout."""

    @property
    def length(self) -> float:
        return self.places[self.faces[-1]] - self.places[self.faces[0]]

    @property
    def is_through(self) -> bool:
        return bool(self.bore) and (self.bore[0].left, self.bore[-1].right) == self.ends

    @property
    def bend(self) -> float:
        """The assumed runout of a diameter after hardening."""
        return self.mm(round(0.02 + _DISTORTION * self.length * self.scale, 2))

    @property
    def ends(self) -> tuple[str, str]:
        return self.faces[0], self.faces[-1]

    def mm(self, size: float) -> float:
        """So many millimetres, in the file's unit."""
        return float(number(size / self.scale, 3))

    def diameter(self, name: str) -> Diameter:
        return next(own for own in (*self.outside, *self.bore) if own.name == name)

    def slack_between(self, one: str, other: str) -> float:
        """The sum of the tolerances on the drawing's way from one face to the other."""
        slack = {one: 0.0}
        for _ in self.lengths:
            for size in self.lengths:
                for start, end in (size.faces, size.faces[::-1]):
                    if start in slack:
                        slack.setdefault(end, slack[start] + size.width)
            if other in slack:
                break
        return slack.get(other, math.inf)

    def beside(self, face: str) -> str | None:
        """The diameter that a shoulder looks along, and is cut with. None for an end."""
        facing = next(own.facing for own in self.drawing.faces if own.name == face)
        side = "right" if facing == "left" else "left"
        return next(
            (own.name for own in (*self.outside, *self.bore) if getattr(own, side) == face), None
        )


def part_of(drawing: Route) -> Part:
    scale, geometry, faults = millimetres(drawing.unit), Geometry.of(drawing), Faults()
    _check_surfaces(drawing, geometry)
    faces, places = [face.name for face in drawing.faces], geometry.places
    outside, bore = _profiles(drawing, geometry)
    whole = places[faces[-1]] - places[faces[0]]
    needs = {face: Need("face", whole) for face in faces}
    needs |= {own.name: Need("outer", own.size) for own in outside}
    needs |= {own.name: Need("hole", own.size) for own in bore}
    part = Part(drawing, scale, faces, places, outside, bore, [], needs, [], {}, [])
    for name, entry in drawing.drawing.items():
        with faults.at("drawing", name):
            _read(part, name, entry)
    faults.raise_any()
    for layer in part.layers:
        need = needs[layer.surface]
        need.is_hardened |= not layer.is_plating
        if layer.is_plating and need.kind != "face":
            need.width -= 2 * (layer.most - layer.least)
    return part


def _check_surfaces(drawing: Route, geometry: Geometry) -> None:
    faults = Faults()
    for name, entry in drawing.drawing.items():
        with faults.at("drawing", name):
            limits_of(entry, drawing)
            for end in entry.between or ():
                _known(end, [own.name for own in drawing.faces])
    for index, face in enumerate(drawing.faces):
        if face.facing == "none":
            message = f"{face.name} is the axis of a hole across the part, which is not turned."
            faults.add(f"{message} Plan without it, and add its cuts to the route.", "faces", index)
    faults.raise_any()
    if len(drawing.faces) < 2 or not any(own.side == "outer" for own in drawing.diameters):
        raise refusal(
            "a turned part needs two end faces and an outer diameter. Add them, or `steps`."
        )
    for face in drawing.faces:
        if face.name not in geometry.places:
            faults.add(
                f"no size with two limits ties {face.name} to the other faces. Add one.", "drawing"
            )
    for own in drawing.diameters:
        if own.side != "centres" and geometry.diameters.get(own.name, 0) <= 0:
            faults.add(f"{own.name} has no diameter with two limits. Add it.", "drawing")
    faults.raise_any()
    places = [geometry.places[face.name] for face in drawing.faces]
    for index, face in enumerate(drawing.faces[1:], 1):
        if places[index] < places[index - 1]:
            message = f"by the drawing's sizes, {face.name} lies left of the face before it."
            raise refusal(f"{message} List the faces from left to right.", "faces", index)


def _known(name: str, known: list[str]) -> str:
    if name not in known:
        advice = did_you_mean(name, known) or f" There is {listing(known, most=12)}."
        raise refusal(f"there is no surface {quoted(name)}.{advice}")
    return name


def _profiles(drawing: Route, geometry: Geometry) -> tuple[list[Diameter], list[Diameter]]:
    order, sizes, places = (
        [face.name for face in drawing.faces],
        geometry.nominals,
        geometry.places,
    )
    steps: dict[str, list[Step]] = {"outer": [], "bore": []}
    for index, own in enumerate(drawing.diameters):
        if own.side != "centres":
            if own.between and not set(own.between) <= set(order):
                raise refusal("one of these is no face. Mend it.", "diameters", index, "between")
            ends = sorted(own.between or (), key=order.index)
            metal = sizes[own.name] * (1 if own.side == "outer" else -1)
            steps[own.side].append(Step(own.name, metal, (ends[0], ends[1]) if ends else None))
    spans, is_certain = spans_of(steps, drawing.faces)
    for index, own in enumerate(drawing.diameters):
        if own.side != "centres" and not own.between and not (is_certain and own.name in spans):
            message = f"it is not clear where {own.name} lies along the part. Add `between`."
            raise refusal(message, "diameters", index)

    def profile(side: str) -> list[Diameter]:
        ends = ((step.name, *spans[step.name]) for step in steps[side])
        found = (Diameter(n, a, b, sizes[n], places[b] - places[a]) for n, a, b in ends)
        return sorted(found, key=lambda own: order.index(own.left))

    return profile("outer"), profile("bore")


def _read(part: Part, name: str, entry: Drawn) -> None:
    (least, most), needs = limits_of(entry, part.drawing), part.needs
    width = math.inf if least is None or most is None else most - least
    width = min(width, entry.tolerance or math.inf)
    surfaces = entry.roughness or entry.between or (entry.diameter,) * bool(entry.diameter)
    for surface in surfaces:
        needs[_known(surface or "", list(needs))].ask("ra", entry.ra or math.inf, name)
    if entry.diameter:
        needs[entry.diameter].ask("width", width, name)
    elif entry.between and entry.has_limits:
        one, other = entry.between
        part.lengths.append(
            Length(name, (one, other), abs(part.places[one] - part.places[other]), width)
        )
    elif entry.runout:
        named = [
            own for side in entry.runout for own in ((side,) if isinstance(side, str) else side)
        ]
        part.ties.append(frozenset(own for own in named if own in needs))
        for surface in part.ties[-1]:
            needs[surface].ask("runout", entry.max or 0.0, name)
    elif entry.layer:
        if least is None:
            raise refusal("the least depth of this layer is needed to plan it. Add `min`.")
        most = 2 * least if most is None else most
        is_thin = most * part.scale <= _THICKEST_PLATING and entry.of is None
        is_plating = is_thin if entry.by is None else entry.by == "plating"
        part.layers.append(
            Layer(name, _known(entry.layer, list(needs)), least, most, is_plating, entry.of)
        )
    elif entry.keyway:
        part.keyways[entry.keyway] = _keyed_diameter(part, entry, least, most)


def _keyed_diameter(part: Part, entry: Drawn, least: float | None, most: float | None) -> str:
    """A keyway's floor lies up to a quarter of the diameter below the surface."""
    rounds = {own.name: own.size for own in (*part.outside, *part.bore)}
    if entry.of or entry.keyway in rounds:
        return _known(entry.of or entry.keyway or "", list(rounds))
    likely = list(rounds)
    if entry.measured == "across" and (size := least or most):
        ways = {name: 1 if part.needs[name].kind == "outer" else -1 for name in rounds}
        likely = [
            name for name, own in rounds.items() if 0.05 < ways[name] * (own - size) / own < 0.25
        ]
    if len(likely) != 1:
        names = listing(likely or list(rounds), "or")
        raise refusal(f"it is not clear which diameter this keyway is in. Add `of`, with {names}.")
    return likely[0]
