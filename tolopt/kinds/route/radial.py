"""Follow the diameters through the route, with their axes, layers and keyways.

Each diameter is kept as a signed sum of links, and its axis as a node in the tree of eccentricities
(see `axes`). A cut's least stock must cover the eccentricity of the old surface to the spindle, and
the new surface copies a share of that eccentricity.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

from tolopt.kinds.derived.draft import Terms, combine_terms
from tolopt.kinds.derived.machining import Machining
from tolopt.kinds.derived.origins import Origin, Role
from tolopt.kinds.derived.textures import Texture
from tolopt.kinds.route.axes import Axis, Copy, Grip, Offset, estimate_offset, make_copied_axis
from tolopt.kinds.route.axial import Faces, make_second_layer_error, warn_if_stock_is_short
from tolopt.kinds.route.inputs import BlankSize, Cut, Route
from tolopt.kinds.route.offsets import add_offset
from tolopt.kinds.route.ties import measure_between
from tolopt.schema.values import convert_risk_to_share, is_in_ppm
from tolopt.util.errors import Path, make_refusal
from tolopt.util.text import format_number, quote_value, suggest_name


class Mark(NamedTuple):
    """A mark is a level in the metal under a round surface: a layer's bottom or a keyway's floor.

    It stays where it was made when the surface is cut again, so it keeps its own radius and axis.
    """

    name: str
    surface: str
    radius: Terms
    axis: Axis
    error: float
    """The form error that the surface had when the mark was made."""


@dataclass(frozen=True)
class RoundState:
    """A round state is a diameter, or a pair of centre holes, as it stands at one point of the
    route.
    """

    diameter: Terms
    axis: Axis
    """Its node in the tree of eccentricities."""
    texture: Texture
    error: float
    """The form error ρ."""
    tilt_axis: Axis
    """Its node in the tree of tilts."""
    is_blank: bool = False
    layer: Mark | None = None
    """The bottom of its outermost layer."""
    buried: tuple["RoundState", ...] = ()
    """What each plating left of the surface under it."""
    hole_position: Terms | None = None
    """For a hole across the part: where its axis lay when it was made."""
    bow: float = 0.0
    """ρ where it was stated. A copied ρ is already part of the axis's eccentricity."""


class Rounds:
    """All the round surfaces of a part, each in the state that the route has brought it to so far.

    This is the counterpart of `Faces` for diameters and centre holes, and is used in the same way.
    """

    def __init__(self, route: Route, machining: Machining, faces: Faces) -> None:
        self.route, self.machining, self.draft = route, machining, machining.draft
        self.declared = {surface.name: surface for surface in route.diameters}
        self.faces, self.blank = faces, faces.blank
        self.states: dict[str, RoundState] = {}
        self.keyways: dict[str, Mark] = {}
        """The floor of each keyway, by the name of its cut."""
        self.eccentricities: dict[str, dict[str, float]] = {}
        """For each cut that is not self-guided: the eccentricity of its stock and its new axis."""

    def require_surface(self, name: str, *, centres: bool | None = False) -> str:
        """Return the name if it is a declared round surface, and raise InputError if not.

        `centres` says whether it must be centre holes (True) or a diameter (False). None allows
        both.
        """
        if name not in self.declared:
            advice = suggest_name(name, self.declared) or " Add it under `diameters`."
            raise make_refusal(f"there is no round surface {quote_value(name)}.{advice}")
        if centres is not None and centres != (self.declared[name].side == "centres"):
            cure = "Declare it with `side: centres`." if centres else "Name a diameter instead."
            raise make_refusal(
                f"{quote_value(name)} is declared as {self.declared[name].side}. {cure}"
            )
        return name

    def get_state(self, name: str, role: str = "surface") -> RoundState:
        """Return the surface as it stands at this point of the route.

        Raise InputError if it does not exist yet. Only in the `role` of "datum" may it be centre
        holes.
        """
        self.require_surface(name, centres=None if role == "datum" else False)
        if name not in self.states:
            raise make_refusal(
                f"the {role} {quote_value(name)} does not exist yet: it is not in the blank and no "
                "earlier cut makes it. Use one that exists by now, or change the order."
            )
        return self.states[name]

    def get_outward_sign(self, name: str) -> float:
        """Return the radial direction out of the metal: −1 for a bore, and otherwise 1."""
        return -1.0 if self.declared[name].side == "bore" else 1.0

    def is_turned(self, name: str, cut: Cut) -> bool:
        """Return whether a cut that has been made runs about the spindle's axis.

        That is not so for a face, a keyway, a self-guided cut or a hole across the part.
        """
        surface = cut.diameter or cut.centres or ""
        return name in self.eccentricities and not self.declared[surface].at

    def add_blank(self) -> None:
        """Add the blank's diameters as links, and give each of their surfaces its first state."""
        for name, entry in self.route.blank.items():
            if entry.diameter:
                with self.draft.faults.at("blank", name):
                    self._add_blank_diameter(name, entry)

    def _add_blank_diameter(self, name: str, entry: BlankSize) -> None:
        signs = {self.get_outward_sign(self.require_surface(surface)) for surface in entry.diameter}
        is_outer = signs == {1.0}
        if len(signs) > 1 or (entry.bar and not is_outer):
            raise make_refusal("a bore needs a blank size of its own, and is no bar. Split them.")
        placement = "shaft" if is_outer else "hole"
        size = self.machining.add_blank(name, ("blank", name), entry, placement, bar=entry.bar)
        texture = self.machining.texture(name, entry)
        for surface in entry.diameter:
            if surface in self.states:
                raise make_refusal(
                    f"{quote_value(surface)} already has a blank diameter. Keep one."
                )
            axis, error = self._make_blank_axis(surface, entry.spatial_error)
            self.states[surface] = RoundState(
                diameter=size,
                axis=axis,
                texture=texture,
                error=error,
                tilt_axis=self.blank,
                is_blank=True,
                hole_position=self._get_hole_position(surface),
                bow=error,
            )

    def _make_blank_axis(self, name: str, error: float) -> tuple[Axis, float]:
        """Return a surface's axis in the blank, and its form error: its own, or else `error`."""
        surface = self.declared[name]
        axis = Axis(f"{name} in the blank", self.blank, Offset.of(surface.eccentricity or 0.0))
        return axis, error if surface.spatial_error is None else surface.spatial_error

    def _get_hole_position(self, surface: str) -> Terms | None:
        """Return where a cross hole's axis now lies, or None for any other surface."""
        state = self.faces.states.get(self.declared[surface].at or "")
        return None if state is None else state.position

    def cut(self, name: str, place: Path, entry: Cut, grip: Grip) -> None:
        """Cut a diameter or centre holes.

        A diameter gets a link for its size, and a stock chain if it already existed.
        """
        surface = self.require_surface(
            entry.centres or entry.diameter or "", centres=bool(entry.centres)
        )
        size = Terms()
        if entry.diameter:
            is_outer = self.get_outward_sign(surface) > 0
            kind, placement = ("outer", "shaft") if is_outer else ("hole", "hole")
            size = self.machining.add(name, place, entry, kind, placement)
        texture = self.machining.texture(name, entry)
        if surface in self.states and entry.diameter and self.machining.is_guided(name):
            self._cut_self_guided(name, place, entry, size=size, texture=texture)
        else:
            self._cut_about_spindle(name, place, entry, grip, size=size, texture=texture)

    def _cut_self_guided(
        self, name: str, place: Path, entry: Cut, *, size: Terms, texture: Texture
    ) -> None:
        """Cut with a tool that follows the old surface, such as a reamer, and so keeps its axis."""
        surface = entry.diameter or ""
        self._add_stock(name, place, entry, size, uneven=Offset(), hole_position=None)
        state = replace(self.states[surface], diameter=size, texture=texture, is_blank=False)
        if entry.spatial_error is not None:
            state = replace(state, error=entry.spatial_error, bow=entry.spatial_error)
        self.states[surface] = state
        self.keep_axis_at_hole(self.declared[surface].at)

    def _cut_about_spindle(
        self, name: str, place: Path, entry: Cut, grip: Grip, *, size: Terms, texture: Texture
    ) -> None:
        """Cut about the spindle's axis, copying a share k of the old surface's errors.

        With the old form error ρ, which becomes k·ρ:

            stock eccentricity        e_z = sqrt(Σ e² to the old axis + spindle error² + ρ²)
            new axis, off the grip's  e   = k·e_z + spindle error
        """
        surface = entry.centres or entry.diameter or ""
        old = self.states.get(surface)
        old_axis, old_error = (old.axis, old.error) if old else self._make_blank_axis(surface, 0.0)
        # A cut may state more than its grip's error, as for the end that lies in the chuck.
        setup_error = max(entry.setup_error or 0.0, grip.setup_error)
        beyond_grip = math.sqrt(setup_error**2 - grip.setup_error**2)
        uneven = estimate_offset(grip.axis, old_axis, beyond_grip, grip.spindle_error, old_error)
        if entry.diameter and old is not None:
            self._add_stock(name, place, entry, size, uneven, self._get_hole_position(surface))
        elif entry.diameter:
            uneven = Offset()  # drilled from solid: no uneven stock to copy
            self.machining.refuse_stock(place, entry, surface)
            if self.get_outward_sign(surface) > 0:
                message = (
                    f"{quote_value(surface)} has no blank to be cut from. List it under `blank`."
                )
                self.draft.faults.add(message, *place)

        skew = Offset()
        if old and self.route.faces:
            skew = estimate_offset(grip.tilt_axis, old.tilt_axis)
        has_error_to_copy = not (uneven.is_nil and skew.is_nil)
        copying = self.machining.copying(name, entry) if has_error_to_copy else 0.0
        uncopied = Offset.of(setup_error - grip.setup_error + grip.spindle_error)
        axis = Axis(name, grip.axis, uneven.times(copying).plus(uncopied))
        tilt_axis = Axis(name, grip.tilt_axis)
        if old is not None and not skew.is_nil:
            tilt_axis = make_copied_axis(
                name, grip.tilt_axis, Copy(copying, old.tilt_axis, Offset())
            )

        self.eccentricities[name] = {
            "stock_eccentricity": uneven.likely,
            "eccentricity": grip.setup_error + axis.offset.likely,
        }
        self.states[surface] = RoundState(
            diameter=size,
            axis=axis,
            texture=texture,
            error=copying * old_error if entry.spatial_error is None else entry.spatial_error,
            tilt_axis=tilt_axis,
            layer=old.layer if old else None,
            buried=old.buried if old else (),
            hole_position=self._get_hole_position(surface),
            bow=entry.spatial_error or 0.0,
        )

    def _add_stock(
        self,
        name: str,
        place: Path,
        entry: Cut,
        size: Terms,
        uneven: Offset,
        hole_position: Terms | None,
    ) -> None:
        """Add the chain NAME.stock, counted on the diameter, for a cut to `size`.

        `uneven` is the eccentricity of the old surface to the spindle. If the cut moves a hole's
        axis to `hole_position`, one side loses stock whichever way it goes, so the far side gets a
        chain too.
        """
        surface = entry.diameter or ""
        old, outward = self.states[surface], self.get_outward_sign(surface)
        stock = combine_terms((outward, old.diameter), (-outward, size), (2.0, uneven.runouts))
        shift = Terms()
        if old.hole_position is not None and hole_position is not None:
            shift = measure_between(old.hole_position, hole_position)
        near_side = combine_terms((1, stock), (2, shift))
        error = uneven.get_size(entry.method)
        chain = self.machining.stock(name, place, entry, near_side, old.texture, error, sides=2)
        warn_if_stock_is_short(self.draft, name, entry, 2 * error)
        maker = old.texture.made_by
        had_stock = Role.STOCK.name_for(maker) in self.draft.chains
        is_pilot = not had_stock and self.machining.has_a_nominal(maker)
        if old.is_blank or is_pilot:
            chain["aim"] = "surplus"
        if shift:
            far_side = combine_terms((1, stock), (-2, shift))
            risk = entry.risk or self.route.risk
            if risk and is_in_ppm(risk) and (entry.method or self.route.method) == "statistical":
                # Either side may keep old skin. A risk in % leaves half for each side already.
                chain["risk"] = f"{format_number(1e6 * convert_risk_to_share(risk) / 2)} ppm"
            keys = {key: chain[key] for key in chain.keys() - {"terms", "cost_per_unit"}}
            self.draft.chain(
                self.draft.register(Origin(Role.FAR_SIDE_STOCK, name)), place, far_side, keys
            )

    def cut_keyway(self, name: str, place: Path, entry: Cut) -> None:
        """Cut a keyway or a flat, whose size is measured from the diameter as that now stands."""
        surface = entry.keyway or ""
        state, outward = self.get_state(surface), self.get_outward_sign(surface)
        across = entry.measured == "across"
        placement = "shaft" if across and outward > 0 else "hole"
        size = self.machining.add(name, place, entry, "face", placement)
        self.machining.refuse_stock(place, entry, "the keyway")
        if across:
            radius = combine_terms((1, size), (-0.5, state.diameter))
        else:
            radius = combine_terms((-outward, size), (0.5, state.diameter))
        self.keyways[name] = Mark(name, surface, radius, state.axis, error=0.0)

    def harden(self, surface: str, name: str) -> None:
        """Put a hardened layer, whose depth is the link `name`, under a round surface."""
        state = self.get_state(surface)
        if state.layer is not None:
            raise make_second_layer_error(surface, state.layer.name)
        radius = combine_terms(
            (0.5, state.diameter), (-self.get_outward_sign(surface), {name: 1.0})
        )
        self.states[surface] = replace(
            state, layer=Mark(name, surface, radius, state.axis, state.error)
        )

    def plate(self, surface: str, name: str, thickness: str, build_up: float) -> None:
        """Put the plating `name` on a round surface.

        `thickness` names the link for its thickness on each side, of which the share `build_up`
        stands above the old surface.
        """
        state, outward = self.get_state(surface), self.get_outward_sign(surface)
        diameter = combine_terms((1, state.diameter), (2 * outward * build_up, {thickness: 1.0}))
        bottom = combine_terms((0.5, diameter), (-outward, {thickness: 1.0}))
        layer = Mark(name, surface, bottom, state.axis, state.error)
        buried = (*state.buried, replace(state, diameter=combine_terms((2, bottom))))
        self.states[surface] = replace(state, diameter=diameter, layer=layer, buried=buried)

    def run_out(self, surface: str, name: str) -> None:
        """Move a surface, its layer and its keyways off axis by up to T/2 of the link `name`."""
        state = self.get_state(surface)
        moved = Axis(name, state.axis, Offset(runouts={name: 1.0}))
        self.states[surface] = replace(state, axis=moved)
        # A mark keeps whatever offset it already had from the surface.
        self._move_marks(
            surface,
            lambda mark: mark._replace(
                axis=Axis(name, moved, estimate_offset(mark.axis, state.axis))
            ),
        )

    def grow(self, surface: str, name: str) -> None:
        """Change a diameter by the link `name`, and move its layer and keyways with it."""
        state = self.get_state(surface)
        self.states[surface] = replace(
            state, diameter=combine_terms((1, state.diameter), (1, {name: 1.0}))
        )
        self._move_marks(
            surface,
            lambda mark: mark._replace(radius=combine_terms((1, mark.radius), (0.5, {name: 1.0}))),
        )

    def move_holes(self, shifts: dict[str, Terms]) -> None:
        """Move the holes across the part along with their axes. `shifts` says how far each face
        moved.
        """
        for surface, state in list(self.states.items()):
            if state.hole_position is not None:
                shift = shifts[self.declared[surface].at or ""]
                self.states[surface] = replace(
                    state, hole_position=combine_terms((1, state.hole_position), (1, shift))
                )

    def keep_axis_at_hole(self, face: str | None) -> None:
        """Put an axis back at its hole, with a warning, if it was placed afresh and the hole was
        not.

        An axis is where its hole is, so placing it afresh counts only once a hole is cut there.
        """
        holes = {
            name: state.hole_position
            for name, state in self.states.items()
            if state.hole_position is not None and self.declared[name].at == face
        }
        if face is None or not holes:
            return
        axis = self.faces.states[face]
        if all(measure_between(place, axis.position) for place in holes.values()):
            name, place = holes.popitem()
            self.faces.states[face] = replace(axis, position=place)
            self.draft.warn(
                f"{axis.texture.made_by} places the axis {face}, but the hole {name} stays where "
                "it was: only a cut that is not self-guided moves it. Bore it there, or remove "
                f"{axis.texture.made_by}."
            )

    def _move_marks(self, surface: str, move: Callable[[Mark], Mark]) -> None:
        """Apply `move` to a surface's outermost layer and to each of its keyways."""
        state = self.states[surface]
        self.states[surface] = replace(state, layer=state.layer and move(state.layer))
        self.keyways |= {
            key: move(mark) for key, mark in self.keyways.items() if mark.surface == surface
        }

    def _add_eccentricity_link(
        self, mark: Mark, final: RoundState, place: Path, method: str | None
    ) -> Terms:
        """Add a link for how far a mark lies off the finished surface's axis.

        Return it as terms, together with any runouts after heat treatment that lie between the two.
        """
        form_errors = (mark.error, final.bow) if final.error != mark.error else ()
        apart = estimate_offset(mark.axis, final.axis, *form_errors)
        method = method or self.route.method
        error = apart.get_size(method)
        origin = Origin(Role.ECCENTRICITY_ON, mark.name, on=mark.surface)
        if method == "worst-case" and error != apart.likely:
            origin = origin.qualify("at worst")
        link = add_offset(self.draft, origin, error, place)
        return combine_terms((1, link), (-1, apart.runouts))

    def list_layers(self, surface: str) -> dict[str, tuple[Mark, RoundState]]:
        """Return each layer's bottom and the surface at its top, by name and with the outermost
        last.
        """
        tops = (*self.states[surface].buried, self.states[surface])
        return {top.layer.name: (top.layer, top) for top in tops if top.layer}

    def measure_layer(self, surface: str, layer: str, place: Path, method: str | None) -> Terms:
        """Return the depth that is left of a layer, as terms that include its eccentricity."""
        (mark, top), outward = self.list_layers(surface)[layer], self.get_outward_sign(surface)
        off_centre = self._add_eccentricity_link(mark, top, place, method)
        return combine_terms((outward / 2, top.diameter), (-outward, mark.radius), (1, off_centre))

    def measure_keyway(self, name: str, measured: str, place: Path, method: str | None) -> Terms:
        """Return the finished size of the keyway that the cut `name` made, with its eccentricity.

        `measured` is "across" or "depth". Raise InputError if that cut makes no keyway.
        """
        if name not in self.keyways:
            advice = suggest_name(name, self.keyways) or " Name the cut that has `keyway`."
            raise make_refusal(f"no cut {quote_value(name)} makes a keyway.{advice}")
        mark = self.keyways[name]
        final, outward = self.states[mark.surface], self.get_outward_sign(mark.surface)
        floor_weight, diameter_weight = (
            (1.0, 0.5) if measured == "across" else (-outward, outward / 2)
        )
        off_centre = self._add_eccentricity_link(mark, final, place, method)
        return combine_terms(
            (floor_weight, mark.radius), (diameter_weight, final.diameter), (1, off_centre)
        )
