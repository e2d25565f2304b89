"""What an operation does to surfaces without cutting them: layers, growth, runouts and plating."""

from collections.abc import Iterator

from tolopt.kinds.derived.steps import centred_runout, nominal_of
from tolopt.kinds.route.inputs import KINDS, Growth, Operation, Treatment, surfaces_of
from tolopt.kinds.route.radial import Rounds
from tolopt.schema.values import to_share
from tolopt.util.errors import Path


class Treatments:
    def __init__(self, rounds: Rounds) -> None:
        self.rounds, self.faces = rounds, rounds.faces
        self.machining, self.draft, self.faults = (
            rounds.machining,
            rounds.draft,
            rounds.draft.faults,
        )

    def apply(self, operation: Operation, place: Path) -> None:
        self._refuse_unordered(operation, place)
        for name, layer in operation.layers.items():
            self.machining.add(name, here := (*place, "layers", name), layer, None, "hole")
            for surface, is_face in self._each(layer):
                with self.faults.at(*here):
                    (self.faces if is_face else self.rounds).harden(surface, name)
        for name, growth in operation.growth.items():
            self._grow(name, (*place, "growth", name), growth)
        for name, runout in operation.runouts.items():
            self._run_out(name, (*place, "runouts", name), runout)
        for name, plating in operation.plating.items():
            self.machining.add(name, here := (*place, "plating", name), plating, None, "hole")
            for surface, is_face in self._each(plating):
                coat = name, self._link_on(surface, name, plating, here), to_share(plating.build_up)
                with self.faults.at(*here):
                    (self.faces if is_face else self.rounds).plate(surface, *coat)

    def _grow(self, name: str, place: Path, entry: Growth) -> None:
        self.machining.add(name, place, entry, None, "symmetric")
        with self.faults.at(*place):
            if entry.between:
                self.rounds.move_holes(self.faces.grow(entry.between, name))
            for surface in dict.fromkeys(entry.diameter):
                self.rounds.grow(surface, self._link_on(surface, name, entry, place))

    def _run_out(self, name: str, place: Path, entry: Treatment) -> None:
        if entry.face and entry.diameter:
            self.faults.add(
                "face runout and radial runout are two links. Split this entry.", *place
            )
        self.machining.add(name, place, entry, None, "hole")
        if entry.diameter:
            self.draft.links[name] = centred_runout(
                self.draft.links[name], entry, self.draft.settings.unit
            )
        else:
            self.draft.links[name]["all_round"] = True
            if nominal_of(entry) is None:
                self.draft.links[name]["nominal"] = 0.0
        for surface, is_face in self._each(entry):
            link = self._link_on(surface, name, entry, place)
            with self.faults.at(*place):
                (self.faces if is_face else self.rounds).run_out(surface, link)

    @staticmethod
    def _each(entry: Treatment) -> Iterator[tuple[str, bool]]:
        yield from ((face, True) for face in dict.fromkeys(entry.face))
        yield from ((surface, False) for surface in dict.fromkeys(entry.diameter))

    def _link_on(self, surface: str, name: str, entry: Treatment | Growth, place: Path) -> str:
        """Surfaces share an entry's tolerance and its cost, but each varies in its own way."""
        if surface == surfaces_of(entry)[0]:
            return name
        keys = {"same_as": name, "quantity": 0}
        return next(iter(self.draft.link(f"{name} on {surface}", place, keys, home=False)))

    def _refuse_unordered(self, operation: Operation, place: Path) -> None:
        cut = {cut.face or cut.diameter or "" for cut in operation.cuts.values()}
        for kind in KINDS:
            for name, entry in getattr(operation, kind).items():
                if both := sorted(cut.intersection(surfaces_of(entry))):
                    message = (
                        f"this operation also cuts {both[0]}: which comes first? Make them two "
                        "operations."
                    )
                    self.faults.add(message, *place, kind, name)
