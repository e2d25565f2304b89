"""A batch of parts, machined and treated operation by operation."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple, Protocol

import numpy as np

from tolopt.analysis.simulation.batches import Vectors
from tolopt.kinds.route.geometry import Geometry
from tolopt.kinds.route.inputs import (
    Cut,
    Fixture,
    Growth,
    Operation,
    Route,
    Treatment,
    list_surfaces,
)
from tolopt.kinds.route.simulation.shapes import Circle, Extent, Plane, Tilt
from tolopt.kinds.route.ties import Ties
from tolopt.schema.values import to_share
from tolopt.util.matrix import Floats

_OUTWARD = {"left": -1.0, "right": 1.0, "none": 0.0, "outer": 1.0, "bore": -1.0, "centres": 1.0}


class Dice(Protocol):
    """Draws each part's sizes, and its errors in random directions."""

    def size(self, name: str) -> Floats:
        """Draw the size of the link `name` for each part."""

    def offset(self, name: str) -> Vectors:
        """Draw the runout link `name` for each part, as an offset in a random direction."""

    def error(self, stated: float, law: str = "normal") -> Vectors:
        """Draw an error of this size and distribution for each part, in a random direction."""


class Tool(NamedTuple):
    """How the process that was chosen for a cut or a blank size behaves."""

    copying: float
    """The share of the old surface's errors that it copies, because the tool springs away."""
    is_self_guided: bool
    skin: float
    """The depth of the roughness and the damaged layer that it leaves."""


@dataclass(frozen=True)
class SimulatedShop:
    """A route with its decisions made."""

    route: Route
    geometry: Geometry
    tools: Mapping[str, Tool]
    fixtures: Mapping[str, Fixture | None]
    """By the name of the operation."""


class Stock(NamedTuple):
    """What one cut took off."""

    on_axis: Extent
    """As the sheet counts it: between the sizes, and on a diameter for both sides."""
    depth: Extent
    """The depth of cut all round."""
    skin: float
    """What the step before left to be removed."""


class _Spindle(NamedTuple):
    """Where the spindle's axis lies in the part for one grip, and how it leans."""

    datum: str | None
    axis: Vectors
    lean: Tilt
    setup_error: float
    warp: Vectors
    """How far heat treatment had moved its datum."""


class Workpieces:
    """The finished parts. `faces` and `rounds` hold their surfaces by name."""

    def __init__(self, shop: SimulatedShop, dice: Dice) -> None:
        self.shop, self.route, self.dice = shop, shop.route, dice
        self.order = {face.name: index for index, face in enumerate(self.route.faces)}
        self.declared = {surface.name: surface for surface in self.route.diameters}
        self.outward = {face.name: _OUTWARD[face.facing] for face in self.route.faces}
        self.outward |= {name: _OUTWARD[entry.side] for name, entry in self.declared.items()}
        self.faces: dict[str, Plane] = {}
        self.rounds: dict[str, Circle] = {}
        self.layers: dict[str, dict[str, Any]] = {name: {} for name in self.outward}
        """For each surface, the bottom of each of its layers, the outermost last."""
        self.keyways: dict[str, tuple[str, Floats]] = {}
        """The diameter that each keyway is in, and how far along the real axis its floor lies."""
        self.stocks: dict[str, Stock] = {}
        self.lengths: dict[str, Extent] = {}
        """Each cut of a face, as it measured from its datum at the machine."""
        self._skins: dict[str, float] = {}
        self._make_blank()
        for operation in self.route.operations:
            self._machine(operation)
            self._treat(operation)

    def _make_blank(self) -> None:
        dice, ties, first = self.dice, Ties(), dict[str, str]()
        for name, entry in self.route.blank.items():
            if entry.between:
                ties.tie(name, *sorted(entry.between, key=self.order.__getitem__))
                first = dict.fromkeys(entry.between, name) | first
        positions = ties.find_positions(next(iter(first))) if first else {}
        for face, sizes in positions.items():
            place = sum(sign * dice.size(name) for name, sign in sizes.items())
            runout = self.route.blank[first[face]].spatial_error
            self.faces[face] = Plane(place, Tilt(dice.error(runout / 2)))
            self._skins[face] = self.shop.tools[first[face]].skin
        for name, entry in self.route.blank.items():
            for surface in entry.diameter:
                stated = self.declared[surface].spatial_error
                bow = dice.error(entry.spatial_error if stated is None else stated)
                axis = dice.error(self.declared[surface].eccentricity or 0.0)
                along = self._get_hole_position(surface)
                self.rounds[surface] = Circle(dice.size(name) / 2, axis, bow, along=along)
                self._skins[surface] = self.shop.tools[name].skin

    def _get_hole_position(self, surface: str) -> Any:
        axis = self.faces.get(self.declared[surface].at or "")
        return 0.0 if axis is None else axis.place

    def _machine(self, operation: Operation) -> None:
        fixture, located_on = self.shop.fixtures[operation.name], operation.axis
        setup_error = fixture.setup_error if fixture else operation.setup_error or 0.0
        spindle = self._grip(operation, located_on, setup_error)
        for name, cut in operation.cuts.items():
            other = None if cut.face or cut.keyway else cut.datum
            if cut.regrip:
                located_on = other or operation.axis
            is_turned = not (cut.face or cut.keyway)
            if cut.regrip or (is_turned and (other or located_on) != spindle.datum):
                error = setup_error if cut.setup_error is None else cut.setup_error
                spindle = self._grip(operation, other or located_on, error)
            if cut.face:
                self._cut_face(name, cut, spindle)
            elif cut.keyway:
                self._cut_keyway(name, cut)
            else:
                self._cut_round(name, cut, spindle, operation.spindle_error)

    def _grip(self, operation: Operation, datum: str | None, setup_error: float) -> _Spindle:
        """Grip the parts on a datum, drawing the set-up error and the tilt of each."""
        fixture, cuts = self.shop.fixtures[operation.name], list(operation.cuts.values())
        law = (fixture and fixture.distribution) or operation.distribution or "normal"
        located_on = self.rounds[datum] if datum else Circle()
        rest = located_on.tilt
        if operation.seat is not None:
            rest = self.faces[operation.seat].tilt
        elif datum is None and cuts and all(cut.face for cut in cuts):
            rest = self.faces[cuts[0].datum or ""].tilt
        runout = operation.face_runout
        if fixture is not None and fixture.face_runout is not None:
            runout = fixture.face_runout
        if runout is not None:
            lean = Tilt(self.dice.error(runout / 2, law))
        else:  # the far end is off by a set-up error of its own, and between centres both ends are
            is_on_centres = datum is not None and self.declared[datum].side == "centres"
            is_on_centres = is_on_centres and operation.seat is None
            span = self.shop.geometry.compute_tilt_span(on_centres=is_on_centres)
            ends = sum(self.dice.error(setup_error, law) for _ in range(1 + is_on_centres))
            lean = Tilt(per_diameter=ends / (2 * span))
        axis = located_on.axis + self.dice.error(setup_error, law)
        return _Spindle(datum, axis, rest + lean, setup_error, located_on.warp)

    def _cut_face(self, name: str, cut: Cut, spindle: _Spindle) -> None:
        face, tool = cut.face or "", self.shop.tools[name]
        datum, old, outward = self.faces[cut.datum or ""], self.faces.get(face), self.outward[face]
        way = np.sign(self.order[face] - self.order[cut.datum or ""]) or -outward
        place = datum.place + way * self.dice.size(name)
        if not outward:
            self.faces[face] = Plane(place, spindle.lean)
            return
        tilt = spindle.lean
        if old is not None:
            tilt = tilt.towards(old.tilt, 1.0 if tool.is_self_guided else tool.copying)
        new = Plane(place, tilt + Tilt(self.dice.error((cut.spatial_error or 0.0) / 2)))
        rim = self.shop.geometry.rims[face]
        self.lengths[name] = new.beyond(datum, way, rim)
        if old is not None:
            between, warp = outward * (old.place - place), np.abs(old.warp)
            depth = old.beyond(new, outward, rim)
            self.stocks[name] = Stock((between - warp, between + warp), depth, self._skins[face])
        self.faces[face], self._skins[face] = new, tool.skin

    def _cut_round(self, name: str, cut: Cut, spindle: _Spindle, spindle_error: float) -> None:
        surface, tool = cut.centres or cut.diameter or "", self.shop.tools[name]
        old, outward = self.rounds.get(surface), self.outward[surface]
        greater = max((cut.setup_error or 0.0) - spindle.setup_error, 0.0)
        axis = spindle.axis + self.dice.error(greater) + self.dice.error(spindle_error)
        radius = self.dice.size(name) / 2 if cut.diameter else 0.0
        along = self._get_hole_position(surface)
        new = Circle(radius, axis, tilt=spindle.lean, along=along, warp=spindle.warp)
        if old is not None and tool.is_self_guided:
            new = replace(old, radius=radius)
        elif old is not None:
            new = replace(
                new,
                axis=axis + tool.copying * (old.axis - axis),
                bow=tool.copying * old.bow,
                tilt=new.tilt.towards(old.tilt, tool.copying),
            )
        if old is not None and cut.diameter:
            between = 2 * (outward * (old.radius - radius) + new.along - old.along)
            warp = 2 * np.abs(old.warp - new.warp)
            depth = old.beyond(new, outward)
            self.stocks[name] = Stock((between - warp, between + warp), depth, self._skins[surface])
        if cut.spatial_error is not None:  # the part springs once it is cut
            new = replace(new, bow=self.dice.error(cut.spatial_error))
        self.rounds[surface], self._skins[surface] = new, tool.skin

    def _cut_keyway(self, name: str, cut: Cut) -> None:
        surface, size = cut.keyway or "", self.dice.size(name)
        circle = self.rounds[surface]
        floor = size - circle.radius
        if cut.measured == "depth":
            floor = circle.radius - self.outward[surface] * size
        self.keyways[name] = surface, np.real(circle.centre) + floor

    def _treat(self, operation: Operation) -> None:
        dice = self.dice
        for name, layer in operation.layers.items():
            for surface in list_surfaces(layer):
                self.layers[surface][name] = self._raise_surface(surface, -dice.size(name))
        for name, growth in operation.growth.items():
            if growth.between:
                self._stretch(growth.between, dice.size(name))
            for surface in growth.diameter:
                self._grow(surface, dice.size(_name_link_on(surface, name, growth)) / 2)
        for name, runout in operation.runouts.items():
            for surface in dict.fromkeys(list_surfaces(runout)):
                self._warp(surface, dice.offset(_name_link_on(surface, name, runout)))
        for name, plating in operation.plating.items():
            above = to_share(plating.build_up)
            for surface in dict.fromkeys(list_surfaces(plating)):
                thickness = dice.size(_name_link_on(surface, name, plating))
                self.layers[surface][name] = self._raise_surface(surface, (above - 1) * thickness)
                self._get_shapes(surface)[surface] = self._raise_surface(surface, above * thickness)

    def _get_shapes(self, surface: str) -> dict[str, Any]:
        return self.faces if surface in self.order else self.rounds

    def _raise_surface(self, surface: str, height: Floats) -> Plane | Circle:
        """Return the surface, moved out of the metal by this much."""
        height = self.outward[surface] * height
        if surface in self.order:
            return replace(self.faces[surface], place=self.faces[surface].place + height)
        return replace(self.rounds[surface], radius=self.rounds[surface].radius + height)

    def _move(self, surface: str, moved: Callable[[Any], Any], floors: Any = 0.0) -> None:
        """Move a surface with its layers, and its keyways' floors by this much."""
        shapes = self._get_shapes(surface)
        shapes[surface] = moved(shapes[surface])
        self.layers[surface] = {
            name: moved(bottom) for name, bottom in self.layers[surface].items()
        }
        for name, (cut_in, floor) in self.keyways.items():
            if cut_in == surface:
                self.keyways[name] = cut_in, floor + floors

    def _grow(self, surface: str, change: Floats) -> None:
        self._move(surface, partial(_shift_field, "radius", change), change)

    def _warp(self, surface: str, kick: Vectors) -> None:
        """Warp a surface: a diameter moves off its axis, and a face tilts about one point of its
        rim.
        """
        if surface in self.rounds:
            self._move(
                surface,
                lambda shape: replace(shape, axis=shape.axis + kick, warp=shape.warp + kick),
                np.real(kick),
            )
            return
        rise = self.outward[surface] * np.abs(kick)
        self._move(
            surface,
            lambda shape: Plane(shape.place + rise, shape.tilt + Tilt(kick), shape.warp + kick),
        )

    def _stretch(self, pair: tuple[str, ...], change: Floats) -> None:
        """Change the length between two faces by this much, and every other in proportion."""
        places = self.shop.geometry.places
        start, end = sorted(places[face] for face in pair)
        shifts = {face: change * (places[face] - start) / (end - start) for face in self.faces}
        for face, shift in shifts.items():
            self._move(face, partial(_shift_field, "place", shift))
        for surface in self.rounds:
            if (axis := self.declared[surface].at) in shifts:
                self._move(surface, partial(_shift_field, "along", shifts[axis]))


def _shift_field(key: str, change: Floats, shape: Any) -> Any:
    """Return a copy of a shape, with `change` added to its field `key`."""
    return replace(shape, **{key: getattr(shape, key) + change})


def _name_link_on(surface: str, name: str, entry: Treatment | Growth) -> str:
    """Return the name of a treatment's link on one of its surfaces, each of which varies on its
    own.
    """
    return name if surface == list_surfaces(entry)[0] else f"{name} on {surface}"
