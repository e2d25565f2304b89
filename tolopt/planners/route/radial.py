"""Follows the diameters, their axes, layers and keyways through the route."""

from dataclasses import dataclass, replace
from typing import NamedTuple

from tolopt.errors import Path, refusal
from tolopt.planners.draft import Terms, added
from tolopt.planners.figures import rounded_up
from tolopt.planners.machining import Machining
from tolopt.planners.route.axes import Axis, offset, path
from tolopt.planners.route.axial import second_layer
from tolopt.planners.route.inputs import Cut, Route
from tolopt.planners.skins import Skin
from tolopt.text import did_you_mean, quoted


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
    skin: Skin
    error: float
    """The form error ρ."""
    is_blank: bool = False
    layer: Mark | None = None


class Rounds:
    def __init__(self, route: Route, machining: Machining) -> None:
        self.route, self.machining, self.draft = route, machining, machining.draft
        self.declared = {surface.name: surface for surface in route.diameters}
        self.blank_axis = Axis()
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
                skin = self.machining.skin(name, entry)
                for surface in entry.diameter:
                    if surface in self.states:
                        raise refusal(f"{quoted(surface)} already has a blank diameter. Keep one.")
                    axis, error = self._in_blank(surface, entry.spatial_error)
                    self.states[surface] = RoundState(size, axis, skin, error, is_blank=True)

    def _in_blank(self, name: str, error: float) -> tuple[Axis, float]:
        surface = self.declared[name]
        axis = Axis(f"{name} in the blank", self.blank_axis, surface.eccentricity or 0.0)
        return axis, error if surface.spatial_error is None else surface.spatial_error

    def cut(self, name: str, place: Path, entry: Cut, datum: Axis, setup: float) -> None:
        """e_z = sqrt(setup² + Σ e² + ρ²), then e = setup + k·e_z and ρ becomes k·ρ."""
        surface = self.known(entry.centres or entry.diameter or "", centres=bool(entry.centres))
        old, outward, size = self.states.get(surface), self.outward(surface), Terms()
        if entry.diameter:
            kind, placement = ("outer", "shaft") if outward > 0 else ("hole", "hole")
            size = self.machining.add(name, place, entry, kind, placement)
        old_axis, old_error = (old.axis, old.error) if old else self._in_blank(surface, 0.0)
        stock_offset, runouts = offset(datum, old_axis, setup, old_error)
        if entry.diameter and old is not None:
            stock = added((outward, old.diameter), (-outward, size), (2.0, runouts))
            chain = self.machining.stock(name, place, entry, stock, old.skin, stock_offset, sides=2)
            if old.is_blank:
                chain["aim"] = "surplus"
        elif entry.diameter:
            stock_offset, runouts = 0.0, {}  # drilled from solid: no uneven stock to copy
            self.machining.refuse_stock(place, entry, surface)
            if outward > 0:
                message = f"{quoted(surface)} has no blank to be cut from. List it under `blank`."
                self.draft.faults.add(message, *place)
        copying = self.machining.copying(name, entry, stock_offset + len(runouts))
        axis = Axis(name, datum, setup + copying * stock_offset, added((copying, runouts)))
        error = copying * old_error if entry.spatial_error is None else entry.spatial_error
        self.eccentricities[name] = {
            "stock_eccentricity": stock_offset,
            "eccentricity": axis.eccentricity,
        }
        skin = self.machining.skin(name, entry)
        self.states[surface] = RoundState(size, axis, skin, error, layer=old.layer if old else None)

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

    def run_out(self, surface: str, name: str) -> None:
        """The surface moves off its axis by up to T/2, and takes its layer and keyways along."""
        state = self.now(surface)
        moved = Axis(name, state.axis, 0.0, {name: 1.0})

        def carried(mark: Mark) -> Mark:
            if mark.surface != surface:
                return mark
            # The mark keeps whatever offset it already had from the surface.
            return mark._replace(axis=Axis(name, moved, *offset(mark.axis, state.axis)))

        self.keyways = {key: carried(mark) for key, mark in self.keyways.items()}
        self.states[surface] = replace(
            state, axis=moved, layer=state.layer and carried(state.layer)
        )

    def _off_centre(self, mark: Mark, place: Path) -> Terms:
        """The zero links by which a mark lies off the finished surface's axis."""
        final = self.states[mark.surface]
        is_recut = not final.diameter.keys() <= mark.radius.keys()
        known, runouts = offset(mark.axis, final.axis, mark.error if is_recut else 0.0)
        return added(
            (1, self._zero_link(f"{mark.name}.offset on {mark.surface}", known, place)),
            (-1, runouts),
        )

    def _zero_link(self, name: str, eccentricity: float, place: Path) -> Terms:
        if not eccentricity:
            return {}
        if name not in self.draft.links:
            half = rounded_up(eccentricity)
            keys = {"nominal": 0.0, "upper": half, "lower": -half, "distribution": "normal"}
            self.draft.link(name, place, keys, home=False)
        return {name: 1.0}

    def layer(self, surface: str, place: Path) -> tuple[str, Terms] | None:
        state, outward = self.states[surface], self.outward(surface)
        if (mark := state.layer) is None:
            return None
        depth = added((outward / 2, state.diameter), (-outward, mark.radius))
        return mark.name, added((1, depth), (1, self._off_centre(mark, place)))

    def keyway(self, name: str, measured: str, place: Path) -> Terms:
        if name not in self.keyways:
            advice = did_you_mean(name, self.keyways) or " Name the cut that has `keyway`."
            raise refusal(f"no cut {quoted(name)} makes a keyway.{advice}")
        mark = self.keyways[name]
        diameter, outward = self.states[mark.surface].diameter, self.outward(mark.surface)
        of_floor, of_diameter = (1.0, 0.5) if measured == "across" else (-outward, outward / 2)
        return added(
            (of_floor, mark.radius), (of_diameter, diameter), (1, self._off_centre(mark, place))
        )

    def runout(self, one: str, other: str, place: Path) -> Terms:
        """Links of ±e along the path. Their statistical spread is 2·sqrt(Σ e²): the runout."""
        axes = (self.now(name, "datum").axis for name in (one, other))
        edges = path(*axes)
        links = (self._zero_link(f"{edge.name}.e", edge.eccentricity, place) for edge in edges)
        return added(*((1, link) for link in links), *((1, edge.runouts) for edge in edges))
