"""Follows the faces through the route.

A face's position is kept as a signed sum of the sizes that placed it. The difference of two
positions is then the path between them in the tree of states: their chain.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from tolopt.kinds.derived.draft import Draft, Terms, added
from tolopt.kinds.derived.machining import Machining
from tolopt.kinds.derived.steps import nominal_of
from tolopt.kinds.derived.textures import Texture
from tolopt.kinds.route.axes import Axis, Copy, Grip, Offset, copied_axis, offset
from tolopt.kinds.route.geometry import Geometry
from tolopt.kinds.route.inputs import BlankSize, Cut, Route
from tolopt.kinds.route.offsets import add_offset
from tolopt.kinds.route.squareness import Squareness
from tolopt.kinds.route.ties import Ties, between
from tolopt.schema.values import MILLIMETRES
from tolopt.util.errors import InputError, Path, refusal
from tolopt.util.text import clean, did_you_mean, listing, number, quoted

_OUTWARD = {"left": -1.0, "right": 1.0, "none": 0.0}
_MOST_SHIFT = 25.0  # mm; it only lets an axis's shift be centred, and is far beyond any real one


@dataclass(frozen=True)
class FaceState:
    position: Terms
    texture: Texture
    error: float
    """The spatial error left on it."""
    square: Axis
    is_blank: bool = False
    layer: tuple[str, Terms] | None = None
    """The outermost layer's name, and the position of its bottom."""
    buried: tuple[tuple[str, Terms], ...] = ()
    """The name and depth of each layer under plating."""
    layer_square: Axis | None = None
    """The tilt of the outermost layer's bottom."""


def second_layer(surface: str, first: str) -> InputError:
    return refusal(
        f"{surface} already has the layer {first}, and a surface is hardened only once, before "
        "any plating. Keep the one that the drawing limits."
    )


def warn_if_short(draft: Draft, name: str, entry: Cut, uneven: float) -> None:
    """A written least stock replaces the whole of Rz + h + the error, the error too."""
    if entry.min_stock is not None and entry.min_stock < clean(uneven):
        draft.warn(
            f"{name} may not clean up: the old surface runs out by {number(uneven, 3)}, and its "
            f"`min_stock` is only {number(entry.min_stock)}. Raise it, or leave it out."
        )


class Faces:
    def __init__(self, route: Route, machining: Machining, blank: Axis, *, solving: bool) -> None:
        self.route, self.machining, self.faults = route, machining, machining.draft.faults
        self.geometry, self.blank = Geometry.of(route), blank
        self.squareness = Squareness(route, machining, self.geometry, solving=solving)
        self.order = {face.name: index for index, face in enumerate(route.faces)}
        self.outward = {face.name: _OUTWARD[face.facing] for face in route.faces}
        self.states: dict[str, FaceState] = {}
        self.made: dict[str, Terms] = {}
        """Where each cut leaves its face."""

    def known(self, name: str) -> str:
        if name not in self.order:
            advice = did_you_mean(name, self.order) or " Add it under `faces`."
            raise refusal(f"there is no face {quoted(name)}.{advice}")
        return name

    def ordered(self, pair: Sequence[str]) -> tuple[str, str]:
        left, right = sorted(map(self.known, pair), key=self.order.__getitem__)
        if left == right:
            raise refusal(f"both ends are the face {quoted(left)}. Name two faces.")
        return left, right

    def now(self, name: str, role: str = "face") -> FaceState:
        """The face as it stands at this point of the route."""
        if self.known(name) not in self.states:
            makers = (
                op.name
                for op in self.route.operations
                for cut in op.cuts.values()
                if cut.face == name
            )
            where = (
                f"is first cut in {quoted(maker)}"
                if (maker := next(makers, None))
                else "is never cut"
            )
            raise refusal(
                f"the {role} {quoted(name)} does not exist yet: it is not in the blank "
                f"and {where}. "
                "Use a face that exists by now "
                f"({listing(list(self.states), 'or') or 'none does'}), "
                "or change the order."
            )
        return self.states[name]

    def placement(self, left: str, right: str) -> str:
        """Into the metal: a size over metal is shaft-like, one across a gap hole-like."""
        kinds = {(-1.0, 1.0): "shaft", (1.0, -1.0): "hole"}
        return kinds.get((self.outward[left], self.outward[right]), "symmetric")

    def start(self) -> None:
        ties, first_size = Ties(), dict[str, tuple[str, BlankSize]]()
        for name, entry in self.route.blank.items():
            if entry.between is None:
                continue
            with self.faults.at("blank", name):
                left, right = self.ordered(entry.between)
                if loop := ties.tie(name, left, right):
                    raise refusal(
                        f"the blank is over-dimensioned: {listing(loop)} already ties {left} to "
                        f"{right}. Remove one of these sizes."
                    )
                self.machining.add_blank(
                    name,
                    ("blank", name),
                    entry,
                    self.placement(left, right),
                    bar=False,
                    is_round=False,
                )
                first_size = {left: (name, entry), right: (name, entry)} | first_size
        for index, group in enumerate(ties.groups(sorted(first_size, key=self.order.__getitem__))):
            if index:
                message = f"{listing(group)} are not tied to the blank's other faces. Add a size."
                self.faults.add(message, "blank", first_size[group[0]][0])
            for face, position in ties.positions(group[0]).items():
                name, entry = first_size[face]
                texture = self.machining.texture(name, entry)
                square = Axis(
                    f"{face} in the blank", self.blank, Offset.of(entry.spatial_error / 2)
                )
                self.states[face] = FaceState(
                    position, texture, entry.spatial_error, square, is_blank=True
                )
        for name, entry in self.route.blank.items():
            if entry.between and self.states.keys() >= set(entry.between):
                self.squareness.add_blank(name, *(self.states[f].square for f in entry.between))

    def cut(self, name: str, place: Path, entry: Cut, grip: Grip) -> None:
        face, datum = self.known(entry.face or ""), entry.datum or ""
        origin: Terms = {}
        with self.faults.at(*place, "from"):
            origin = self.now(datum, "datum").position
        if face == datum or datum not in self.order:  # a depth of cut, from the face's old state
            way, placement = -self.outward[face], "hole"
        else:
            left, right = self.ordered((face, datum))
            way, placement = 1.0 if face == right else -1.0, self.placement(left, right)
        if not self.outward[face]:
            self._place_axis(name, place, entry, grip, origin, way)
            return
        size = self.machining.add(name, place, entry, "face", placement)
        position, old = added((1, origin), (way, size)), self.states.get(face)
        self.made[name] = position
        square, error = self._left_by(name, entry, grip, old)
        if datum in self.states and self.outward[datum]:
            self.squareness.add_cut(name, place, (face, datum), (square, self.states[datum].square))
        new = FaceState(position, self.machining.texture(name, entry), error, square)
        if old is None:
            self.machining.refuse_stock(place, entry, face)
        else:
            self._add_stock(name, place, entry, old, new)
            new = replace(new, layer=old.layer, buried=old.buried, layer_square=old.layer_square)
        self.states[face] = new

    def _left_by(
        self, name: str, entry: Cut, grip: Grip, old: FaceState | None
    ) -> tuple[Axis, float]:
        """The tilt and the spatial error that a cut leaves on its face."""
        stated = Offset.of((entry.spatial_error or 0.0) / 2)
        if old is None:
            return Axis(name, grip.square, stated), entry.spatial_error or 0.0
        square, error = Axis(name, old.square, stated), old.error
        if not self.machining.is_guided(name):
            tilt = offset(grip.square, old.square)
            copies = not tilt.is_nil or bool(old.error and entry.spatial_error is None)
            copying = self.machining.copying(name, entry) if copies else 0.0
            square = copied_axis(name, grip.square, Copy(copying, old.square, stated))
            error = copying * old.error
        return square, error if entry.spatial_error is None else entry.spatial_error

    def _add_stock(
        self, name: str, place: Path, entry: Cut, old: FaceState, new: FaceState
    ) -> None:
        face = entry.face or ""
        stock = added((self.outward[face], between(new.position, old.position)))
        uneven = 0.0
        if not self.machining.is_guided(name):
            tilts, rim = (old.square, new.square), self.geometry.rims[face]
            uneven = max(old.error, self.squareness.not_included(stock, tilts, rim))
        chain = self.machining.stock(name, place, entry, stock, old.texture, uneven, sides=1)
        warn_if_short(self.machining.draft, name, entry, uneven)
        if old.is_blank:
            chain["aim"] = "surplus"

    def _place_axis(
        self, name: str, place: Path, entry: Cut, grip: Grip, origin: Terms, way: float
    ) -> None:
        """An axis has no stock: every cut aims at the place where the last one leaves it."""
        face, datum, draft = entry.face or "", entry.datum or "", self.machining.draft
        if face == datum:
            raise refusal(
                f"{face} has `facing: none`, so it has no depth of cut. Name another datum.", "from"
            )
        self.machining.refuse_stock(place, entry, face, "has `facing: none`")
        size = self.machining.add(name, place, entry, None, "symmetric")
        position, places = added((1, origin), (way, size)), self.geometry.places
        if nominal_of(entry) is None and {face, datum} <= places.keys():
            # Read the tables at the drawing's size, or the axis would be moved to a cheaper band.
            draft.links[name].setdefault("size", abs(places[face] - places[datum]) or None)
        if (old := self.states.get(face)) and (shift := between(old.position, position)):
            most = clean(_MOST_SHIFT / MILLIMETRES.get(self.route.unit, 1.0))
            draft.chain(f"{name}.shift", place, shift, {"min": -most, "max": most})
        self.states[face] = FaceState(position, Texture(name, None), 0.0, Axis(name, grip.square))

    def of_metal(self, face: str) -> FaceState:
        if not self.outward[self.known(face)]:
            raise refusal(
                f"{face} has `facing: none`: it is a place, not a surface. Name a surface."
            )
        return self.now(face)

    def harden(self, face: str, name: str) -> None:
        state = self.of_metal(face)
        if state.layer is not None:
            raise second_layer(face, state.layer[0])
        bottom = added((1, state.position), (-self.outward[face], {name: 1.0}))
        self.states[face] = replace(state, layer=(name, bottom), layer_square=state.square)

    def plate(self, face: str, name: str, thickness: str, build_up: float) -> None:
        state, outward = self.of_metal(face), self.outward[face]
        top = added((1, state.position), (outward * build_up, {thickness: 1.0}))
        bottom = added((1, top), (-outward, {thickness: 1.0}))
        self.states[face] = replace(state, position=bottom)  # what does not build up sinks in
        buried = tuple(self.layers(face))
        self.states[face] = replace(
            state, position=top, layer=(name, bottom), buried=buried, layer_square=state.square
        )

    def run_out(self, face: str, name: str) -> None:
        """The face and its layer move out of the metal by 0 to T."""
        square = Axis(name, self.of_metal(face).square, Offset(runouts={name: 1.0}))
        self._move(face, {name: self.outward[face]})
        self.states[face] = replace(self.states[face], square=square)

    def grow(self, pair: Sequence[str], name: str) -> dict[str, Terms]:
        """The pair's length changes by the link, and every other in proportion. Gives each move."""
        start, end = map(self.geometry.place, self.ordered(pair))
        if start == end:
            raise refusal("these faces lie in one plane. Name two that are apart.")
        shifts = {
            face: {name: round((self.geometry.place(face) - start) / (end - start), 4)}
            for face in self.states
        }
        for face, shift in shifts.items():
            self._move(face, shift)
        return shifts

    def _move(self, face: str, shift: Terms) -> None:
        state = self.states[face]
        layer = state.layer and (state.layer[0], added((1, state.layer[1]), (1, shift)))
        self.states[face] = replace(
            state, position=added((1, state.position), (1, shift)), layer=layer
        )

    def size(self, pair: Sequence[str]) -> Terms:
        left, right = self.ordered(pair)
        return between(self.states[left].position, self.states[right].position)

    def tilt_not_included(self, name: str, pair: Sequence[str], place: Path) -> Terms:
        """A link for any runout between two finished faces that the sizes between them omit."""
        if not all(self.outward[face] for face in pair):
            return {}
        tilts = self.states[pair[0]].square, self.states[pair[1]].square
        rim = min(self.geometry.rims[face] for face in pair)
        tilt = self.squareness.not_included(self.size(pair), tilts, rim)
        return add_offset(self.machining.draft, f"{name}.tilt", tilt, place)

    def layer_tilt_not_included(self, face: str, layer: str, place: Path) -> Terms:
        """The same for the runout between a face and the bottom of its outermost layer."""
        state = self.states[face]
        if state.layer is None or state.layer_square is None or state.layer[0] != layer:
            return {}
        depth, tilts = self.layers(face)[-1][1], (state.square, state.layer_square)
        tilt = self.squareness.not_included(depth, tilts, self.geometry.rims[face])
        return add_offset(self.machining.draft, f"{layer} on {face}.tilt", tilt, place)

    def layers(self, face: str) -> list[tuple[str, Terms]]:
        """Each layer's name and the depth of it that is left, the outermost last."""
        state = self.states[face]
        if state.layer is None:
            return []
        depth = added((self.outward[face], between(state.layer[1], state.position)))
        return [*state.buried, (state.layer[0], depth)]
