"""Follows the diameters, their axes, layers and keyways through the route."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

from tolopt.kinds.derived.draft import Terms, added
from tolopt.kinds.derived.machining import Machining
from tolopt.kinds.derived.textures import Texture
from tolopt.kinds.route.axes import Axis, Copy, Grip, Offset, copied_axis, offset
from tolopt.kinds.route.axial import Faces, second_layer, warn_if_short
from tolopt.kinds.route.inputs import Cut, Route
from tolopt.kinds.route.offsets import add_offset
from tolopt.kinds.route.ties import between
from tolopt.util.errors import Path, refusal
from tolopt.util.text import did_you_mean, quoted


class Mark(NamedTuple):
    """A layer's bottom or a keyway's floor: its radius, and the axis that it was made around."""

    name: str
    surface: str
    radius: Terms
    axis: Axis
    error: float


@dataclass(frozen=True)
class RoundState:
    diameter: Terms
    axis: Axis
    texture: Texture
    error: float
    """The form error ρ."""
    square: Axis
    is_blank: bool = False
    layer: Mark | None = None
    """The outermost."""
    buried: tuple["RoundState", ...] = ()
    """What each plating left of the surface under it."""
    place: Terms | None = None
    """For a hole across the part: where its axis lay when it was made."""
    bow: float = 0.0
    """ρ where it was stated. A copied ρ is already part of the axis's eccentricity."""


class Rounds:
    def __init__(self, route: Route, machining: Machining, faces: Faces) -> None:
        self.route, self.machining, self.draft = route, machining, machining.draft
        self.declared = {surface.name: surface for surface in route.diameters}
        self.faces, self.blank = faces, faces.blank
        self.states: dict[str, RoundState] = {}
        self.keyways: dict[str, Mark] = {}
        self.eccentricities: dict[str, dict[str, float]] = {}

    def known(self, name: str, *, centres: bool | None = False) -> str:
        """`centres` says whether the surface must be centre holes; None allows both."""
        if name not in self.declared:
            advice = did_you_mean(name, self.declared) or " Add it under `diameters`."
            raise refusal(f"there is no round surface {quoted(name)}.{advice}")
        if centres is not None and centres != (self.declared[name].side == "centres"):
            cure = "Declare it with `side: centres`." if centres else "Name a diameter instead."
            raise refusal(f"{quoted(name)} is declared as {self.declared[name].side}. {cure}")
        return name

    def now(self, name: str, role: str = "surface") -> RoundState:
        if self.known(name, centres=None if role == "datum" else False) not in self.states:
            raise refusal(
                f"the {role} {quoted(name)} does not exist yet: it is not in the blank and no "
                "earlier cut makes it. Use one that exists by now, or change the order."
            )
        return self.states[name]

    def outward(self, name: str) -> float:
        return -1.0 if self.declared[name].side == "bore" else 1.0

    def start(self) -> None:
        for name, entry in self.route.blank.items():
            if not entry.diameter:
                continue
            with self.draft.faults.at("blank", name):
                ways = {self.outward(self.known(surface)) for surface in entry.diameter}
                if len(ways) > 1 or (entry.bar and ways != {1.0}):
                    raise refusal(
                        "a bore needs a blank size of its own, and is no bar. Split them."
                    )
                placement = "shaft" if ways == {1.0} else "hole"
                size = self.machining.add_blank(
                    name, ("blank", name), entry, placement, bar=entry.bar
                )
                texture = self.machining.texture(name, entry)
                for surface in entry.diameter:
                    if surface in self.states:
                        raise refusal(f"{quoted(surface)} already has a blank diameter. Keep one.")
                    axis, error = self._in_blank(surface, entry.spatial_error)
                    self.states[surface] = RoundState(
                        size,
                        axis,
                        texture,
                        error,
                        self.blank,
                        is_blank=True,
                        place=self._place(surface),
                        bow=error,
                    )

    def _in_blank(self, name: str, error: float) -> tuple[Axis, float]:
        surface = self.declared[name]
        axis = Axis(f"{name} in the blank", self.blank, Offset.of(surface.eccentricity or 0.0))
        return axis, error if surface.spatial_error is None else surface.spatial_error

    def _place(self, surface: str) -> Terms | None:
        state = self.faces.states.get(self.declared[surface].at or "")
        return None if state is None else state.position

    def cut(self, name: str, place: Path, entry: Cut, grip: Grip) -> None:
        """e_z = sqrt(Σ e² from the spindle to the old axis + ρ²); e = k·e_z, and ρ becomes k·ρ."""
        surface = self.known(entry.centres or entry.diameter or "", centres=bool(entry.centres))
        old, outward, size = self.states.get(surface), self.outward(surface), Terms()
        if entry.diameter:
            kind, placement = ("outer", "shaft") if outward > 0 else ("hole", "hole")
            size = self.machining.add(name, place, entry, kind, placement)
        texture = self.machining.texture(name, entry)
        if old is not None and entry.diameter and self.machining.is_guided(name):
            self._add_stock(name, place, entry, size, Offset(), None)
            error = old.error if entry.spatial_error is None else entry.spatial_error
            bow = old.bow if entry.spatial_error is None else entry.spatial_error
            self.states[surface] = replace(
                old, diameter=size, texture=texture, error=error, is_blank=False, bow=bow
            )
            self.return_axis(self.declared[surface].at)
            return

        # A cut may state more than its grip's error, as for the end that lies in the chuck.
        setup = max(entry.setup_error or 0.0, grip.setup_error)
        old_axis, old_error = (old.axis, old.error) if old else self._in_blank(surface, 0.0)
        beyond_grip = math.sqrt(setup**2 - grip.setup_error**2)
        uneven = offset(grip.axis, old_axis, beyond_grip, grip.spindle_error, old_error)
        if entry.diameter and old is not None:
            self._add_stock(name, place, entry, size, uneven, self._place(surface))
        elif entry.diameter:
            uneven = Offset()  # drilled from solid: no uneven stock to copy
            self.machining.refuse_stock(place, entry, surface)
            if outward > 0:
                message = f"{quoted(surface)} has no blank to be cut from. List it under `blank`."
                self.draft.faults.add(message, *place)
        skew = offset(grip.square, old.square) if old and self.route.faces else Offset()
        copies = not (uneven.is_nil and skew.is_nil)
        copying = self.machining.copying(name, entry) if copies else 0.0
        own = Offset.of(setup - grip.setup_error + grip.spindle_error)
        axis = Axis(name, grip.axis, uneven.times(copying).plus(own))
        error = copying * old_error if entry.spatial_error is None else entry.spatial_error
        self.eccentricities[name] = {
            "stock_eccentricity": uneven.likely,
            "eccentricity": grip.setup_error + axis.offset.likely,
        }
        square = Axis(name, grip.square)
        if old is not None and not skew.is_nil:
            square = copied_axis(name, grip.square, Copy(copying, old.square, Offset()))
        layer, buried = (old.layer, old.buried) if old else (None, ())
        self.states[surface] = RoundState(
            size,
            axis,
            texture,
            error,
            square,
            False,
            layer,
            buried,
            self._place(surface),
            entry.spatial_error or 0.0,
        )

    def _add_stock(
        self, name: str, place: Path, entry: Cut, size: Terms, uneven: Offset, axis: Terms | None
    ) -> None:
        """Where a hole's axis moves, it takes stock from one side, whichever way it goes."""
        old, outward = self.states[entry.diameter or ""], self.outward(entry.diameter or "")
        stock = added((outward, old.diameter), (-outward, size), (2.0, uneven.runouts))
        shift = between(old.place, axis) if old.place is not None and axis is not None else {}
        near = added((1, stock), (2, shift))
        error = uneven.by(entry.method)
        chain = self.machining.stock(name, place, entry, near, old.texture, error, sides=2)
        warn_if_short(self.draft, name, entry, 2 * error)
        maker = old.texture.made_by
        is_pilot = f"{maker}.stock" not in self.draft.chains and self.machining.has_a_nominal(maker)
        if old.is_blank or is_pilot:
            chain["aim"] = "surplus"
        if shift:
            far = {key: chain[key] for key in chain.keys() - {"terms", "cost_per_unit"}}
            self.draft.chain(f"{name}.stock, far side", place, added((1, stock), (-2, shift)), far)

    def cut_keyway(self, name: str, place: Path, entry: Cut) -> None:
        """Its operation size is taken from the diameter as that stands."""
        surface = entry.keyway or ""
        state, outward = self.now(surface), self.outward(surface)
        across = entry.measured == "across"
        placement = "shaft" if across and outward > 0 else "hole"
        size = self.machining.add(name, place, entry, "face", placement)
        self.machining.refuse_stock(place, entry, "the keyway")
        parts = (
            ((1, size), (-0.5, state.diameter))
            if across
            else ((-outward, size), (0.5, state.diameter))
        )
        self.keyways[name] = Mark(name, surface, added(*parts), state.axis, 0.0)

    def harden(self, surface: str, name: str) -> None:
        state = self.now(surface)
        if state.layer is not None:
            raise second_layer(surface, state.layer.name)
        radius = added((0.5, state.diameter), (-self.outward(surface), {name: 1.0}))
        self.states[surface] = replace(
            state, layer=Mark(name, surface, radius, state.axis, state.error)
        )

    def plate(self, surface: str, name: str, thickness: str, build_up: float) -> None:
        state, outward = self.now(surface), self.outward(surface)
        diameter = added((1, state.diameter), (2 * outward * build_up, {thickness: 1.0}))
        bottom = added((0.5, diameter), (-outward, {thickness: 1.0}))
        layer = Mark(name, surface, bottom, state.axis, state.error)
        buried = (*state.buried, replace(state, diameter=added((2, bottom))))
        self.states[surface] = replace(state, diameter=diameter, layer=layer, buried=buried)

    def run_out(self, surface: str, name: str) -> None:
        """The surface moves off its axis by up to T/2, and takes its layer and keyways along."""
        state = self.now(surface)
        moved = Axis(name, state.axis, Offset(runouts={name: 1.0}))
        self.states[surface] = replace(state, axis=moved)
        # A mark keeps whatever offset it already had from the surface.
        self._carry(
            surface, lambda m: m._replace(axis=Axis(name, moved, offset(m.axis, state.axis)))
        )

    def grow(self, surface: str, name: str) -> None:
        state = self.now(surface)
        self.states[surface] = replace(state, diameter=added((1, state.diameter), (1, {name: 1.0})))
        self._carry(surface, lambda m: m._replace(radius=added((1, m.radius), (0.5, {name: 1.0}))))

    def move_holes(self, shifts: dict[str, Terms]) -> None:
        """Holes across the part go with their axes."""
        for surface, state in list(self.states.items()):
            if state.place is not None:
                shift = shifts[self.declared[surface].at or ""]
                self.states[surface] = replace(state, place=added((1, state.place), (1, shift)))

    def return_axis(self, face: str | None) -> None:
        """An axis is where its hole is: placing it afresh counts once the hole is cut there."""
        holes = {
            name: state.place
            for name, state in self.states.items()
            if state.place is not None and self.declared[name].at == face
        }
        if face is None or not holes:
            return
        axis = self.faces.states[face]
        if all(between(place, axis.position) for place in holes.values()):
            name, place = holes.popitem()
            self.faces.states[face] = replace(axis, position=place)
            self.draft.warn(
                f"{axis.texture.made_by} places the axis {face}, but the hole {name} stays where "
                "it was: only a cut that is not self-guided moves it. Bore it there, or remove "
                f"{axis.texture.made_by}."
            )

    def _carry(self, surface: str, moved: Callable[[Mark], Mark]) -> None:
        state = self.states[surface]
        self.states[surface] = replace(state, layer=state.layer and moved(state.layer))
        self.keyways |= {key: moved(m) for key, m in self.keyways.items() if m.surface == surface}

    def _off_centre(self, mark: Mark, final: RoundState, place: Path, method: str | None) -> Terms:
        """The zero links by which a mark lies off the finished surface's axis."""
        forms = (mark.error, final.bow) if final.error != mark.error else ()
        apart = offset(mark.axis, final.axis, *forms)
        method = method or self.route.method
        error = apart.by(method)
        is_at_worst = method == "worst-case" and error != apart.likely
        name = f"{mark.name}.offset on {mark.surface}" + " at worst" * is_at_worst
        known = add_offset(self.draft, name, error, place)
        return added((1, known), (-1, apart.runouts))

    def layers(self, surface: str) -> dict[str, tuple[Mark, RoundState]]:
        """Each layer's bottom and top, the outermost last."""
        tops = (*self.states[surface].buried, self.states[surface])
        return {top.layer.name: (top.layer, top) for top in tops if top.layer}

    def depth(self, surface: str, layer: str, place: Path, method: str | None) -> Terms:
        """What is left of a layer."""
        (mark, top), outward = self.layers(surface)[layer], self.outward(surface)
        off_centre = self._off_centre(mark, top, place, method)
        return added((outward / 2, top.diameter), (-outward, mark.radius), (1, off_centre))

    def keyway(self, name: str, measured: str, place: Path, method: str | None) -> Terms:
        if name not in self.keyways:
            advice = did_you_mean(name, self.keyways) or " Name the cut that has `keyway`."
            raise refusal(f"no cut {quoted(name)} makes a keyway.{advice}")
        mark = self.keyways[name]
        final, outward = self.states[mark.surface], self.outward(mark.surface)
        of_floor, of_diameter = (1.0, 0.5) if measured == "across" else (-outward, outward / 2)
        off_centre = self._off_centre(mark, final, place, method)
        return added((of_floor, mark.radius), (of_diameter, final.diameter), (1, off_centre))
