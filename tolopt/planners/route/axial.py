"""Follows the faces through the route.

A face's position is kept as a signed sum of the sizes that placed it. The difference of two
positions is then the path between them in the tree of states: their chain.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from tolopt.errors import InputError, Path, refusal
from tolopt.planners.draft import Terms, added
from tolopt.planners.machining import Machining
from tolopt.planners.route.inputs import BlankSize, Cut, Route
from tolopt.planners.route.ties import Ties, between
from tolopt.planners.skins import Skin
from tolopt.text import did_you_mean, listing, quoted


@dataclass(frozen=True)
class FaceState:
    position: Terms
    skin: Skin
    error: float
    """The spatial error left on it."""
    is_blank: bool = False
    layer: tuple[str, Terms] | None = None
    """The layer's name, and the position of its bottom."""


def second_layer(surface: str, first: str) -> InputError:
    return refusal(
        f"{surface} already has the layer {first}, and only one is followed on a surface. "
        "Keep the one that the drawing limits."
    )


class Faces:
    def __init__(self, route: Route, machining: Machining) -> None:
        self.route, self.machining, self.faults = route, machining, machining.draft.faults
        self.order = {face.name: index for index, face in enumerate(route.faces)}
        self.outward = {face.name: 1.0 if face.facing == "right" else -1.0 for face in route.faces}
        self.states: dict[str, FaceState] = {}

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
                    name, ("blank", name), entry, self.placement(left, right), bar=False
                )
                first_size = {left: (name, entry), right: (name, entry)} | first_size
        for index, group in enumerate(ties.groups(sorted(first_size, key=self.order.__getitem__))):
            if index:
                message = f"{listing(group)} are not tied to the blank's other faces. Add a size."
                self.faults.add(message, "blank", first_size[group[0]][0])
            for face, position in ties.positions(group[0]).items():
                name, entry = first_size[face]
                skin = self.machining.skin(name, entry)
                self.states[face] = FaceState(position, skin, entry.spatial_error, is_blank=True)

    def cut(self, name: str, place: Path, entry: Cut) -> None:
        face, datum = self.known(entry.face or ""), entry.datum or ""
        origin: Terms = {}
        with self.faults.at(*place, "from"):
            origin = self.now(datum, "datum").position
        if face == datum or datum not in self.order:  # a depth of cut, from the face's old state
            way, placement = -self.outward[face], "hole"
        else:
            left, right = self.ordered((face, datum))
            way, placement = 1.0 if face == right else -1.0, self.placement(left, right)
        size = self.machining.add(name, place, entry, "face", placement)
        position, old = added((1, origin), (way, size)), self.states.get(face)
        error = entry.spatial_error
        if old is not None:
            stock = added((self.outward[face], between(position, old.position)))
            chain = self.machining.stock(name, place, entry, stock, old.skin, old.error, sides=1)
            if old.is_blank:
                chain["aim"] = "surplus"
            if error is None:
                error = old.error * self.machining.copying(name, entry, old.error)
        else:
            self.machining.refuse_stock(place, entry, face)
        skin = self.machining.skin(name, entry)
        self.states[face] = FaceState(
            position, skin, error or 0.0, layer=old.layer if old else None
        )

    def harden(self, face: str, name: str) -> None:
        state = self.now(face)
        if state.layer is not None:
            raise second_layer(face, state.layer[0])
        bottom = added((1, state.position), (-self.outward[face], {name: 1.0}))
        self.states[face] = replace(state, layer=(name, bottom))

    def run_out(self, face: str, name: str) -> None:
        """The face and its layer move out of the metal by 0 to T."""
        state, shift = self.now(face), (self.outward[face], {name: 1.0})
        layer = state.layer and (state.layer[0], added((1, state.layer[1]), shift))
        self.states[face] = replace(state, position=added((1, state.position), shift), layer=layer)

    def size(self, pair: Sequence[str]) -> Terms:
        left, right = self.ordered(pair)
        return between(self.states[left].position, self.states[right].position)

    def layer(self, face: str) -> tuple[str, Terms] | None:
        """The layer's name and the depth of it that is left."""
        state = self.states[face]
        if state.layer is None:
            return None
        return state.layer[0], added((self.outward[face], between(state.layer[1], state.position)))
