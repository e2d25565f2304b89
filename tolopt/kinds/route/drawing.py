"""Turn each requirement of the drawing into a chain over the finished surfaces."""

from tolopt.kinds.derived.draft import Terms, collect_limit_keys
from tolopt.kinds.derived.machining import Machining
from tolopt.kinds.derived.textures import look_up_roughness
from tolopt.kinds.route.axial import Faces
from tolopt.kinds.route.inputs import Drawn, Route
from tolopt.kinds.route.radial import Rounds
from tolopt.kinds.route.runouts import Runouts
from tolopt.resolve.functions import list_names_in
from tolopt.schema.equations import parse_equation
from tolopt.schema.result import Clash
from tolopt.util.errors import Path, make_refusal
from tolopt.util.text import format_number, join_names, quote_value, suggest_name


class Drawing:
    """The drawing's requirements, as chains. Use it once every operation has been applied."""

    def __init__(self, route: Route, machining: Machining, faces: Faces, rounds: Rounds) -> None:
        self.route, self.machining, self.faces, self.rounds = route, machining, faces, rounds
        self.draft, self.faults = machining.draft, machining.draft.faults
        self.layers: dict[str, str] = {}
        """The layer that each layer chain measures."""
        self.runouts = Runouts(faces, rounds)
        self.surface_chains: list[str] = []
        """The chains that only give a surface's finished size to an equation."""
        self.too_rough: list[Clash] = []
        """A clash for each roughness that no process of the surface's last cut can reach."""

    def add_chains(self, *, solving: bool) -> None:
        """Add the chain of each entry of the drawing, and apply its demands on roughness."""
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
                    self._add_size(name, place, entry, solving=solving)
        self._add_unasked_layers()
        self._check_keyways_are_sized()

    def _check_keyways_are_sized(self) -> None:
        """Check that every keyway has a size, on the drawing or on its cut."""
        drawn = {entry.keyway for entry in self.route.drawing.values() if entry.has_limits}
        for name in self.rounds.keyways:
            keys = self.draft.links[name]
            if name not in drawn and "nominal" not in keys and "dim" not in keys:
                message = (
                    f"the drawing does not size this keyway. Add {{keyway: {name}, dim: …}} to it."
                )
                self.faults.add(message, *self.draft.places["links", name])

    def _add_size(self, name: str, place: Path, entry: Drawn, *, solving: bool) -> None:
        """Add the chain of a length, a diameter, a keyway or a layer."""
        if entry.between:
            terms = self.faces.measure_length(entry.between)
            terms |= self.faces.add_tilt_link(name, entry.between, place)
        elif entry.diameter:
            terms = self.rounds.get_state(entry.diameter).diameter
        elif entry.keyway:
            terms = self.rounds.measure_keyway(entry.keyway, entry.measured, place, entry.method)
            cut_in = self.rounds.keyways[entry.keyway].surface
            if entry.of not in (None, cut_in):
                raise make_refusal(f"{entry.keyway} is cut in {cut_in}. Mend one of the two.", "of")
        else:
            layer, terms = self._measure_asked_layer(entry, place)
            self.layers[name] = layer
            is_plated = any(layer in operation.plating for operation in self.route.operations)
            made_by = "plating" if is_plated else "hardening"
            if entry.by not in (None, made_by):
                raise make_refusal(
                    f"the route makes this layer by {made_by}. Mend one of the two.", "by"
                )
        keys = collect_limit_keys(entry)
        if list(terms.values()) == [1.0]:
            # One size is simply held within its limits; there is nothing to add statistically.
            keys.setdefault("method", "worst-case")
            if not entry.layer:
                self.machining.makes_directly(next(iter(terms)), entry, solving=solving)
        self.draft.chain(name, place, terms, keys, home=True)

    def _add_equation(self, name: str, place: Path, entry: Drawn) -> None:
        """Add the chain of the user's own equation, and one for each surface that it names.

        A diameter's name stands for its finished size, and a face's for its finished position.
        """
        taken = self.draft.links.keys() | self.route.drawing.keys() | self.draft.chains.keys()
        surfaces = [*self.faces.order, *self.rounds.declared]
        for term in list_names_in(parse_equation(entry.equation or "")):
            if term in taken:
                continue
            if term not in surfaces:
                advice = suggest_name(term, [*surfaces, *sorted(taken)]) or " Name one of these."
                message = f"there is no surface, cut or entry of the drawing {quote_value(term)}."
                raise make_refusal(message + advice, "equation")
            is_face = term in self.faces.order
            terms = (
                self.faces.states[term].position
                if is_face
                else self.rounds.get_state(term).diameter
            )
            self.draft.chain(term, place, terms or "0", {}, home=False)
            self.surface_chains.append(term)
        # It must hold, but the stocks and the drawing's sizes are what place the nominals.
        keys = collect_limit_keys(entry) | {"aim": "none"}
        self.draft.chain(name, place, entry.equation or "", keys, home=True)

    def _is_face(self, surface: str) -> bool:
        """Return whether a surface is a face. Raise InputError if the part has no such surface."""
        if surface not in self.faces.states and surface not in self.rounds.states:
            advice = suggest_name(surface, [*self.faces.order, *self.rounds.declared])
            raise make_refusal(f"there is no face or diameter {quote_value(surface)}.{advice}")
        return surface in self.faces.states

    def _list_layer_names(self, surface: str) -> list[str]:
        if self._is_face(surface):
            return list(dict(self.faces.list_layers(surface)))
        return list(self.rounds.list_layers(surface))

    def _measure_layer(
        self, surface: str, layer: str, place: Path, method: str | None = None
    ) -> Terms:
        """Return the depth that is left of a layer on a face or a diameter, as terms."""
        if self._is_face(surface):
            depth = dict(self.faces.list_layers(surface))[layer]
            return depth | self.faces.add_layer_tilt_link(surface, layer, place)
        return self.rounds.measure_layer(surface, layer, place, method)

    def _measure_asked_layer(self, entry: Drawn, place: Path) -> tuple[str, Terms]:
        """Return the name and the remaining depth of the layer that a drawing entry means."""
        layers = self._list_layer_names(entry.layer or "")
        if not layers:
            raise make_refusal(
                f"no operation puts a layer on {quote_value(entry.layer)}. Add it under `layers` "
                "or `plating`."
            )
        name = entry.of or layers[-1]
        if name not in layers:
            raise make_refusal(f"{entry.layer} has {join_names(layers)}. Name one of these.", "of")
        return name, self._measure_layer(entry.layer or "", name, place, entry.method)

    def _add_unasked_layers(self) -> None:
        """Require that each layer which the drawing does not limit is at least not ground away."""
        asked = {
            (entry.layer, self.layers.get(name))
            for name, entry in self.route.drawing.items()
            if entry.has_limits
        }
        asked_anywhere = {layer for _, layer in asked}
        for surface in (*self.faces.states, *self.rounds.states):
            for layer in self._list_layer_names(surface):
                if (surface, layer) not in asked:
                    self._keep_layer(surface, layer, is_asked_elsewhere=layer in asked_anywhere)

    def _keep_layer(self, surface: str, layer: str, *, is_asked_elsewhere: bool) -> None:
        """Add a chain that keeps a layer's depth above 0, or a fault if nothing gives its depth."""
        place = self.draft.places["links", layer]
        if not (is_asked_elsewhere or self.machining.has_a_nominal(layer)):
            message = f"the drawing asks for no layer on {surface}. Add that, or write the depth."
            self.faults.add(message, *place)
            return
        depth = self._measure_layer(surface, layer, ("drawing",))
        if depth == {layer: 1.0} and not is_asked_elsewhere:
            return  # nothing is cut from it
        chain = f"{layer} on {surface}"
        if chain in self.draft.links:
            chain += " left"
        self.layers[chain] = layer
        self.draft.chain(chain, place, depth, {"min": 0.0, "aim": "none"})

    def _require_roughness(self, name: str, surface: str, ra: float) -> None:
        """Restrict a surface's last cut to the processes that reach the roughness `ra`.

        A process whose roughness is unknown is kept, with a warning. If none is left, the clash
        goes into `too_rough`.
        """
        state = (
            self.faces.get_metal_state(surface)
            if self._is_face(surface)
            else self.rounds.states[surface]
        )
        last_cut = state.texture.made_by
        options = self.machining.processes.get(last_cut, [])
        held = [(look_up_roughness(option, self.route.accuracy), option.name) for option in options]
        able = [(held_ra, process) for held_ra, process in held if (held_ra or 0.0) <= ra]
        if not options or any(held_ra is None for held_ra, _ in able):
            self.draft.warn(
                f"The roughness that {last_cut} leaves is not known, so the Ra of {name} is not "
                "checked. Give its process an `ra`."
            )
        if able or not options:
            self.machining.restrict(last_cut, [process for _, process in able])
            return
        best, process = min(held, key=lambda pair: pair[0] or 0.0)
        text = (
            f"{name} asks for Ra {format_number(ra)} on {surface}, but its last process, "
            f"{process or last_cut} in {last_cut}, holds only Ra {format_number(best or 0)}"
        )
        self.too_rough.append(
            Clash(chains=[name], links=[last_cut], cause="process", text=text, remedies=[])
        )
