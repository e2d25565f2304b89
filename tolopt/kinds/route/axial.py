"""Follow the faces through the route, to derive the chains along the part's axis.

This is the tree method of tolerance charting. Every cut makes a new state of a face, placed from
the current state of its datum. A state's position is kept as a signed sum of the sizes that placed
it. In the difference of two positions the shared sizes cancel, and what remains is the chain
between them.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from tolopt.kinds.derived.draft import Draft, Terms, combine_terms
from tolopt.kinds.derived.machining import Machining
from tolopt.kinds.derived.origins import Origin, Role
from tolopt.kinds.derived.steps import read_written_nominal
from tolopt.kinds.derived.textures import Texture
from tolopt.kinds.route.axes import Axis, Copy, Grip, Offset, estimate_offset, make_copied_axis
from tolopt.kinds.route.geometry import Geometry
from tolopt.kinds.route.inputs import BlankSize, Cut, Route
from tolopt.kinds.route.offsets import add_offset
from tolopt.kinds.route.squareness import Squareness
from tolopt.kinds.route.ties import Ties, measure_between
from tolopt.schema.values import MILLIMETRES
from tolopt.util.errors import InputError, Path, make_refusal
from tolopt.util.text import drop_float_error, format_number, join_names, quote_value, suggest_name

_OUTWARD = {"left": -1.0, "right": 1.0, "none": 0.0}
_MOST_SHIFT = 25.0  # mm; it only lets an axis's shift be centred, and is far beyond any real one


@dataclass(frozen=True)
class FaceState:
    """A face state is a face as it stands at one point of the route."""

    position: Terms
    """Where it lies along the part, as a signed sum of links. Right is positive."""
    texture: Texture
    error: float
    """The spatial error left on it, as a whole runout."""
    tilt_axis: Axis
    """Its node in the tree of tilts."""
    is_blank: bool = False
    layer: tuple[str, Terms] | None = None
    """The outermost layer's name, and the position of its bottom."""
    buried: tuple[tuple[str, Terms], ...] = ()
    """The name and depth of each layer under plating."""
    layer_tilt_axis: Axis | None = None
    """The tilt of the outermost layer's bottom."""


def make_second_layer_error(surface: str, first: str) -> InputError:
    """Return the error for hardening a surface that already has the layer named `first`."""
    return make_refusal(
        f"{surface} already has the layer {first}, and a surface is hardened only once, before "
        "any plating. Keep the one that the drawing limits."
    )


def warn_if_stock_is_short(draft: Draft, name: str, entry: Cut, uneven: float) -> None:
    """Warn if a cut's `min_stock` is less than `uneven`, by which the old surface runs out.

    A written `min_stock` replaces the whole derived stock, so nothing else allows for that error.
    """
    if entry.min_stock is not None and entry.min_stock < drop_float_error(uneven):
        draft.warn(
            f"{name} may not clean up: the old surface runs out by {format_number(uneven, 3)}, "
            f"and its `min_stock` is only {format_number(entry.min_stock)}. Raise it, or leave it "
            "out."
        )


class Faces:
    """All the faces of a part, each in the state that the route has brought it to so far.

    Call `add_blank` first, and then `cut` and the treatments in route order. They add links and
    stock chains to the draft. Afterwards, `states` holds the finished faces.
    """

    def __init__(self, route: Route, machining: Machining, blank: Axis, *, solving: bool) -> None:
        self.route, self.machining, self.faults = route, machining, machining.draft.faults
        self.geometry, self.blank = Geometry.of(route), blank
        self.squareness = Squareness(route, machining, self.geometry, solving=solving)
        self.order = {face.name: index for index, face in enumerate(route.faces)}
        self.outward = {face.name: _OUTWARD[face.facing] for face in route.faces}
        """The direction out of the metal: −1 for left, 1 for right and 0 for an axis."""
        self.states: dict[str, FaceState] = {}
        self.cut_positions: dict[str, Terms] = {}
        """Where each cut leaves its face."""

    def require_face(self, name: str) -> str:
        """Return the name if it is a declared face, and raise InputError if not."""
        if name not in self.order:
            advice = suggest_name(name, self.order) or " Add it under `faces`."
            raise make_refusal(f"there is no face {quote_value(name)}.{advice}")
        return name

    def order_pair(self, pair: Sequence[str]) -> tuple[str, str]:
        """Return two faces as (left, right). Raise InputError if they are unknown or the same."""
        left, right = sorted(map(self.require_face, pair), key=self.order.__getitem__)
        if left == right:
            raise make_refusal(f"both ends are the face {quote_value(left)}. Name two faces.")
        return left, right

    def get_state(self, name: str, role: str = "face") -> FaceState:
        """Return the face as it stands at this point of the route.

        Raise InputError if it does not exist yet. `role` is what the message calls the face.
        """
        if self.require_face(name) in self.states:
            return self.states[name]
        origin = "is never cut"
        for operation in self.route.operations:
            if any(cut.face == name for cut in operation.cuts.values()):
                origin = f"is first cut in {quote_value(operation.name)}"
                break
        existing = join_names(list(self.states), "or") or "none does"
        raise make_refusal(
            f"the {role} {quote_value(name)} does not exist yet: it is not in the blank and "
            f"{origin}. Use a face that exists by now ({existing}), or change the order."
        )

    def choose_placement(self, left: str, right: str) -> str:
        """Return the placement that puts the tolerance field between two faces into the metal.

        A size over metal is placed like a shaft, one across a gap like a hole, and any other
        symmetrically.
        """
        kinds = {(-1.0, 1.0): "shaft", (1.0, -1.0): "hole"}
        return kinds.get((self.outward[left], self.outward[right]), "symmetric")

    def add_blank(self) -> None:
        """Add the blank's lengths as links, and give each of their faces its first state."""
        ties, first_size = self._add_blank_lengths()
        faces = sorted(first_size, key=self.order.__getitem__)
        for index, group in enumerate(ties.find_groups(faces)):
            if index > 0:
                message = (
                    f"{join_names(group)} are not tied to the blank's other faces. Add a size."
                )
                self.faults.add(message, "blank", first_size[group[0]][0])
            for face, position in ties.find_positions(group[0]).items():
                name, entry = first_size[face]
                tilt = Offset.of(entry.spatial_error / 2)
                self.states[face] = FaceState(
                    position=position,
                    texture=self.machining.texture(name, entry),
                    error=entry.spatial_error,
                    tilt_axis=Axis(f"{face} in the blank", self.blank, tilt),
                    is_blank=True,
                )
        for name, entry in self.route.blank.items():
            if entry.between and self.states.keys() >= set(entry.between):
                left_tilt, right_tilt = (self.states[face].tilt_axis for face in entry.between)
                self.squareness.add_blank(name, left_tilt, right_tilt)

    def _add_blank_lengths(self) -> tuple[Ties, dict[str, tuple[str, BlankSize]]]:
        """Add a link for each length of the blank.

        Return their ties, and for each face the name and entry of the first length that ends at it.
        """
        ties, first_size = Ties(), dict[str, tuple[str, BlankSize]]()
        for name, entry in self.route.blank.items():
            if entry.between is None:
                continue
            with self.faults.at("blank", name):
                left, right = self.order_pair(entry.between)
                if loop := ties.tie(name, left, right):
                    raise make_refusal(
                        f"the blank is over-dimensioned: {join_names(loop)} already ties {left} to "
                        f"{right}. Remove one of these sizes."
                    )
                placement = self.choose_placement(left, right)
                self.machining.add_blank(
                    name, ("blank", name), entry, placement, bar=False, is_round=False
                )
                first_size = {left: (name, entry), right: (name, entry)} | first_size
        return ties, first_size

    def cut(self, name: str, place: Path, entry: Cut, grip: Grip) -> None:
        """Cut a face: add the link for its size, and a stock chain if the face already existed."""
        face, datum = self.require_face(entry.face or ""), entry.datum or ""
        origin: Terms = {}
        with self.faults.at(*place, "from"):
            origin = self.get_state(datum, "datum").position
        if face == datum or datum not in self.order:  # a depth of cut, from the face's old state
            direction, placement = -self.outward[face], "hole"
        else:
            left, right = self.order_pair((face, datum))
            direction = 1.0 if face == right else -1.0
            placement = self.choose_placement(left, right)
        if not self.outward[face]:
            self._place_axis(name, place, entry, grip, origin=origin, direction=direction)
            return
        size = self.machining.add(name, place, entry, "face", placement)
        position = combine_terms((1, origin), (direction, size))
        self.cut_positions[name] = position
        old = self.states.get(face)
        tilt_axis, error = self._derive_errors(name, entry, grip, old)
        if datum in self.states and self.outward[datum]:
            tilts = (tilt_axis, self.states[datum].tilt_axis)
            self.squareness.add_cut(name, place, faces=(face, datum), tilts=tilts)
        new = FaceState(position, self.machining.texture(name, entry), error, tilt_axis)
        if old is None:
            self.machining.refuse_stock(place, entry, face)
        else:
            self._add_stock(name, place, entry, old, new)
            new = replace(
                new, layer=old.layer, buried=old.buried, layer_tilt_axis=old.layer_tilt_axis
            )
        self.states[face] = new

    def _derive_errors(
        self, name: str, entry: Cut, grip: Grip, old: FaceState | None
    ) -> tuple[Axis, float]:
        """Return the tilt axis and the spatial error that a cut leaves on its face."""
        stated = Offset.of((entry.spatial_error or 0.0) / 2)
        if old is None:
            return Axis(name, grip.tilt_axis, stated), entry.spatial_error or 0.0
        tilt_axis, error = Axis(name, old.tilt_axis, stated), old.error
        if not self.machining.is_guided(name):
            tilt = estimate_offset(grip.tilt_axis, old.tilt_axis)
            has_error_to_copy = not tilt.is_nil or bool(old.error and entry.spatial_error is None)
            copying = self.machining.copying(name, entry) if has_error_to_copy else 0.0
            tilt_axis = make_copied_axis(name, grip.tilt_axis, Copy(copying, old.tilt_axis, stated))
            error = copying * old.error
        return tilt_axis, error if entry.spatial_error is None else entry.spatial_error

    def _add_stock(
        self, name: str, place: Path, entry: Cut, old: FaceState, new: FaceState
    ) -> None:
        """Add the chain NAME.stock, from a face's state before a cut to its state after it."""
        face = entry.face or ""
        stock = combine_terms((self.outward[face], measure_between(new.position, old.position)))
        uneven = 0.0
        if not self.machining.is_guided(name):
            tilts, rim = (old.tilt_axis, new.tilt_axis), self.geometry.rims[face]
            uneven = max(old.error, self.squareness.compute_omitted_tilt(stock, tilts, rim))
        chain = self.machining.stock(name, place, entry, stock, old.texture, uneven, sides=1)
        warn_if_stock_is_short(self.machining.draft, name, entry, uneven)
        if old.is_blank:
            chain["aim"] = "surplus"

    def _place_axis(
        self, name: str, place: Path, entry: Cut, grip: Grip, origin: Terms, direction: float
    ) -> None:
        """Place a face with `facing: none`, such as a hole's axis, from its datum at `origin`.

        An axis has no stock. Instead a chain NAME.shift is centred on 0, so that every cut aims at
        the position where the last one leaves the axis.
        """
        face, datum, draft = entry.face or "", entry.datum or "", self.machining.draft
        if face == datum:
            raise make_refusal(
                f"{face} has `facing: none`, so it has no depth of cut. Name another datum.", "from"
            )
        self.machining.refuse_stock(place, entry, face, "has `facing: none`")
        size = self.machining.add(name, place, entry, None, "symmetric")
        position, places = combine_terms((1, origin), (direction, size)), self.geometry.places
        if read_written_nominal(entry) is None and {face, datum} <= places.keys():
            # Read the tables at the drawing's size, or the axis would be moved to a cheaper band.
            draft.links[name].setdefault("size", abs(places[face] - places[datum]) or None)
        old = self.states.get(face)
        shift = measure_between(old.position, position) if old else {}
        if shift:
            most = drop_float_error(_MOST_SHIFT / MILLIMETRES.get(self.route.unit, 1.0))
            draft.chain(
                draft.register(Origin(Role.AXIS_SHIFT, name)),
                place,
                shift,
                {"min": -most, "max": most},
            )
        self.states[face] = FaceState(
            position, Texture(name, None), error=0.0, tilt_axis=Axis(name, grip.tilt_axis)
        )

    def get_metal_state(self, face: str) -> FaceState:
        """Return a face's current state. Raise InputError if it is only an axis, or does not exist
        yet.
        """
        if not self.outward[self.require_face(face)]:
            raise make_refusal(
                f"{face} has `facing: none`: it is a place, not a surface. Name a surface."
            )
        return self.get_state(face)

    def harden(self, face: str, name: str) -> None:
        """Put a hardened layer, whose depth is the link `name`, under a face."""
        state = self.get_metal_state(face)
        if state.layer is not None:
            raise make_second_layer_error(face, state.layer[0])
        bottom = combine_terms((1, state.position), (-self.outward[face], {name: 1.0}))
        self.states[face] = replace(state, layer=(name, bottom), layer_tilt_axis=state.tilt_axis)

    def plate(self, face: str, name: str, thickness: str, build_up: float) -> None:
        """Put the plating `name` on a face.

        `thickness` names the link for its thickness, of which the share `build_up` stands above the
        old surface.
        """
        state, outward = self.get_metal_state(face), self.outward[face]
        top = combine_terms((1, state.position), (outward * build_up, {thickness: 1.0}))
        bottom = combine_terms((1, top), (-outward, {thickness: 1.0}))
        self.states[face] = replace(state, position=bottom)  # what does not build up sinks in
        buried = tuple(self.list_layers(face))
        self.states[face] = replace(
            state,
            position=top,
            layer=(name, bottom),
            buried=buried,
            layer_tilt_axis=state.tilt_axis,
        )

    def run_out(self, face: str, name: str) -> None:
        """Warp a face by the link `name`: it and its layer move out of the metal by 0 to T."""
        tilt_axis = Axis(name, self.get_metal_state(face).tilt_axis, Offset(runouts={name: 1.0}))
        self._move(face, {name: self.outward[face]})
        self.states[face] = replace(self.states[face], tilt_axis=tilt_axis)

    def grow(self, pair: Sequence[str], name: str) -> dict[str, Terms]:
        """Change the length between two faces by the link `name`, and every other in proportion.

        Return how far each face moves.
        """
        start, end = map(self.geometry.place, self.order_pair(pair))
        if start == end:
            raise make_refusal("these faces lie in one plane. Name two that are apart.")
        shifts = {
            face: {name: round((self.geometry.place(face) - start) / (end - start), 4)}
            for face in self.states
        }
        for face, shift in shifts.items():
            self._move(face, shift)
        return shifts

    def _move(self, face: str, shift: Terms) -> None:
        """Move a face along the part, together with the bottom of its layer."""
        state = self.states[face]
        layer = state.layer and (state.layer[0], combine_terms((1, state.layer[1]), (1, shift)))
        self.states[face] = replace(
            state, position=combine_terms((1, state.position), (1, shift)), layer=layer
        )

    def measure_length(self, pair: Sequence[str]) -> Terms:
        """Return the current length between two faces, as a signed sum of links."""
        left, right = self.order_pair(pair)
        return measure_between(self.states[left].position, self.states[right].position)

    def add_tilt_link(self, name: str, pair: Sequence[str], place: Path) -> Terms:
        """Add a link for any runout between two finished faces that the sizes between them omit.

        Return it as terms to add to the chain `name`. They are empty if nothing is omitted.
        """
        if not all(self.outward[face] for face in pair):
            return {}
        tilts = self.states[pair[0]].tilt_axis, self.states[pair[1]].tilt_axis
        rim = min(self.geometry.rims[face] for face in pair)
        tilt = self.squareness.compute_omitted_tilt(self.measure_length(pair), tilts, rim)
        return add_offset(self.machining.draft, Origin(Role.TILT, name), tilt, place)

    def add_layer_tilt_link(self, face: str, layer: str, place: Path) -> Terms:
        """Do as `add_tilt_link` does, between a face and the bottom of its outermost layer."""
        state = self.states[face]
        if state.layer is None or state.layer_tilt_axis is None or state.layer[0] != layer:
            return {}
        depth, tilts = self.list_layers(face)[-1][1], (state.tilt_axis, state.layer_tilt_axis)
        tilt = self.squareness.compute_omitted_tilt(depth, tilts, self.geometry.rims[face])
        return add_offset(
            self.machining.draft, Origin(Role.TILT, f"{layer} on {face}"), tilt, place
        )

    def list_layers(self, face: str) -> list[tuple[str, Terms]]:
        """Return the name and the remaining depth of each layer on a face, the outermost last."""
        state = self.states[face]
        if state.layer is None:
            return []
        depth = combine_terms((self.outward[face], measure_between(state.layer[1], state.position)))
        return [*state.buried, (state.layer[0], depth)]
