"""Turns the drawing into chains over the finished states."""

from tolopt.kinds.derived.draft import Terms, limit_keys
from tolopt.kinds.derived.machining import Machining
from tolopt.kinds.derived.textures import roughness
from tolopt.kinds.route.axial import Faces
from tolopt.kinds.route.inputs import Drawn, Route
from tolopt.kinds.route.radial import Rounds
from tolopt.kinds.route.runouts import Runouts
from tolopt.resolve.functions import names_in
from tolopt.schema.equations import parse
from tolopt.schema.result import Clash
from tolopt.util.errors import Path, refusal
from tolopt.util.text import did_you_mean, listing, number, quoted


class Drawing:
    def __init__(self, route: Route, machining: Machining, faces: Faces, rounds: Rounds) -> None:
        self.route, self.machining, self.faces, self.rounds = route, machining, faces, rounds
        self.draft, self.faults = machining.draft, machining.draft.faults
        self.layers: dict[str, str] = {}
        """The layer that each layer chain measures."""
        self.runouts = Runouts(faces, rounds)
        self.surfaces: list[str] = []
        """The chains that only give a surface's finished size to an equation."""
        self.too_rough: list[Clash] = []

    def add_chains(self, *, solving: bool) -> None:
        for name, entry in self.route.drawing.items():
            place = ("drawing", name)
            with self.faults.at(*place):
                if entry.ra is not None:
                    ends = [face for face in entry.between or () if self.faces.outward.get(face, 1)]
                    for surface in entry.roughness or ends or (entry.diameter or "",):
                        self._require_roughness(name, surface, entry.ra)
                if entry.runout:
                    self.runouts.add(name, place, entry)
                elif entry.equation:
                    self._add_equation(name, place, entry)
                elif not entry.roughness:
                    self._add_size(name, place, entry, solving)
        self._add_unasked_layers()
        asked = {entry.keyway for entry in self.route.drawing.values() if entry.has_limits}
        for name in self.rounds.keyways:
            if (
                name not in asked
                and "nominal" not in self.draft.links[name]
                and "dim" not in self.draft.links[name]
            ):
                message = (
                    f"the drawing does not size this keyway. Add {{keyway: {name}, dim: …}} to it."
                )
                self.faults.add(message, *self.draft.places["links", name])

    def _add_size(self, name: str, place: Path, entry: Drawn, solving: bool) -> None:
        if entry.between:
            terms = self.faces.size(entry.between)
            terms |= self.faces.tilt_not_included(name, entry.between, place)
        elif entry.diameter:
            terms = self.rounds.now(entry.diameter).diameter
        elif entry.keyway:
            terms = self.rounds.keyway(entry.keyway, entry.measured, place, entry.method)
            if entry.of not in (None, cut_in := self.rounds.keyways[entry.keyway].surface):
                raise refusal(f"{entry.keyway} is cut in {cut_in}. Mend one of the two.", "of")
        else:
            self.layers[name], terms = self._asked_layer(entry, place)
            is_plated = any(self.layers[name] in op.plating for op in self.route.operations)
            if entry.by not in (None, by := "plating" if is_plated else "hardening"):
                raise refusal(f"the route makes this layer by {by}. Mend one of the two.", "by")
        keys = limit_keys(entry)
        if list(terms.values()) == [1.0]:
            # One size is simply held within its limits; there is nothing to add statistically.
            keys.setdefault("method", "worst-case")
            if not entry.layer:
                self.machining.makes_directly(next(iter(terms)), entry, solving=solving)
        self.draft.chain(name, place, terms, keys, home=True)

    def _add_equation(self, name: str, place: Path, entry: Drawn) -> None:
        """A diameter's name stands for its finished size, and a face's for its finished place."""
        taken = self.draft.links.keys() | self.route.drawing.keys() | self.draft.chains.keys()
        surfaces = [*self.faces.order, *self.rounds.declared]
        for term in names_in(parse(entry.equation or "")):
            if term in taken:
                continue
            if term not in surfaces:
                advice = did_you_mean(term, [*surfaces, *sorted(taken)]) or " Name one of these."
                message = f"there is no surface, cut or entry of the drawing {quoted(term)}."
                raise refusal(message + advice, "equation")
            is_face = term in self.faces.order
            terms = self.faces.states[term].position if is_face else self.rounds.now(term).diameter
            self.draft.chain(term, place, terms or "0", {}, home=False)
            self.surfaces.append(term)
        # It must hold, but the stocks and the drawing's sizes are what place the nominals.
        keys = limit_keys(entry) | {"aim": "none"}
        self.draft.chain(name, place, entry.equation or "", keys, home=True)

    def _is_face(self, surface: str) -> bool:
        if surface not in self.faces.states and surface not in self.rounds.states:
            advice = did_you_mean(surface, [*self.faces.order, *self.rounds.declared])
            raise refusal(f"there is no face or diameter {quoted(surface)}.{advice}")
        return surface in self.faces.states

    def _layers(self, surface: str) -> list[str]:
        is_face = self._is_face(surface)
        return list(dict(self.faces.layers(surface)) if is_face else self.rounds.layers(surface))

    def _depth(self, surface: str, layer: str, place: Path, method: str | None = None) -> Terms:
        if self._is_face(surface):
            depth = dict(self.faces.layers(surface))[layer]
            return depth | self.faces.layer_tilt_not_included(surface, layer, place)
        return self.rounds.depth(surface, layer, place, method)

    def _asked_layer(self, entry: Drawn, place: Path) -> tuple[str, Terms]:
        if not (layers := self._layers(entry.layer or "")):
            raise refusal(
                f"no operation puts a layer on {quoted(entry.layer)}. Add it under `layers` or "
                "`plating`."
            )
        if (name := entry.of or layers[-1]) not in layers:
            raise refusal(f"{entry.layer} has {listing(layers)}. Name one of these.", "of")
        return name, self._depth(entry.layer or "", name, place, entry.method)

    def _add_unasked_layers(self) -> None:
        """A layer that the drawing does not mention must at least not be ground away."""
        asked = {
            (entry.layer, self.layers.get(name))
            for name, entry in self.route.drawing.items()
            if entry.has_limits
        }
        sized = {name for _, name in asked}
        for surface in (*self.faces.states, *self.rounds.states):
            for name in self._layers(surface):
                if (surface, name) in asked:
                    continue
                place, chain = self.draft.places["links", name], f"{name} on {surface}"
                if name in sized or self.machining.has_a_nominal(name):
                    depth = self._depth(surface, name, ("drawing",))
                    if depth == {name: 1.0} and name not in sized:
                        continue  # nothing is cut from it
                    chain += " left" if chain in self.draft.links else ""
                    self.layers[chain] = name
                    self.draft.chain(chain, place, depth, {"min": 0.0, "aim": "none"})
                else:
                    message = (
                        f"the drawing asks for no layer on {surface}. Add that, or write the depth."
                    )
                    self.faults.add(message, *place)

    def _require_roughness(self, name: str, surface: str, ra: float) -> None:
        """Leaves the last cut only the processes that reach the roughness."""
        state = (
            self.faces.of_metal(surface) if self._is_face(surface) else self.rounds.states[surface]
        )
        last = state.texture.made_by
        options = self.machining.processes.get(last, [])
        held = [(roughness(found, self.route.accuracy), found.name) for found in options]
        able = [(own, process) for own, process in held if (own or 0.0) <= ra]
        if not options or any(own is None for own, _ in able):
            self.draft.warn(
                f"The roughness that {last} leaves is not known, so the Ra of {name} is not "
                "checked. Give its process an `ra`."
            )
        if able or not options:
            self.machining.restrict(last, [process for _, process in able])
            return
        best, process = min(held, key=lambda pair: pair[0] or 0.0)
        text = (
            f"{name} asks for Ra {number(ra)} on {surface}, but its last process, "
            f"{process or last} in {last}, holds only Ra {number(best or 0)}"
        )
        self.too_rough.append(
            Clash(chains=[name], links=[last], cause="process", text=text, remedies=[])
        )
