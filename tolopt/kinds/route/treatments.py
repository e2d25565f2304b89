"""Apply what an operation does without cutting: hardened layers, growth, runouts and plating."""

from collections.abc import Iterator

from tolopt.kinds.derived.steps import centre_runout, read_written_nominal
from tolopt.kinds.route.axial import Faces
from tolopt.kinds.route.inputs import (
    TREATMENT_KEYS,
    Growth,
    Operation,
    Plating,
    Route,
    Treatment,
    list_surfaces,
)
from tolopt.kinds.route.radial import Rounds
from tolopt.schema.values import to_share
from tolopt.util.errors import Path

# What the link of each kind of treatment measures.
_QUANTITIES = {"layers": "depth", "growth": "growth", "runouts": "runout", "plating": "thickness"}


class Treatments:
    """Treatments change surfaces without cutting them. This adds their links and updates the
    states.
    """

    def __init__(self, rounds: Rounds) -> None:
        self.rounds, self.faces = rounds, rounds.faces
        self.machining, self.draft = rounds.machining, rounds.draft
        self.faults = rounds.draft.faults

    def apply(self, operation: Operation, place: Path) -> None:
        """Apply an operation's layers, growth, runouts and plating, in that order."""
        self._refuse_cut_and_treated(operation, place)
        for name, layer in operation.layers.items():
            self._harden(name, (*place, "layers", name), layer)
        for name, growth in operation.growth.items():
            self._grow(name, (*place, "growth", name), growth)
        for name, runout in operation.runouts.items():
            self._run_out(name, (*place, "runouts", name), runout)
        for name, plating in operation.plating.items():
            self._plate(name, (*place, "plating", name), plating)

    def _harden(self, name: str, place: Path, entry: Treatment) -> None:
        self.machining.add(name, place, entry, None, "hole")
        for surface, owner in self._list_targets(entry):
            with self.faults.at(*place):
                owner.harden(surface, name)

    def _plate(self, name: str, place: Path, entry: Plating) -> None:
        self.machining.add(name, place, entry, None, "hole")
        for surface, owner in self._list_targets(entry):
            thickness = self._add_surface_link(surface, name, entry, place)
            build_up = to_share(entry.build_up)
            with self.faults.at(*place):
                owner.plate(surface, name, thickness, build_up)

    def _grow(self, name: str, place: Path, entry: Growth) -> None:
        self.machining.add(name, place, entry, None, "symmetric")
        with self.faults.at(*place):
            if entry.between:
                self.rounds.move_holes(self.faces.grow(entry.between, name))
            for surface in dict.fromkeys(entry.diameter):
                self.rounds.grow(surface, self._add_surface_link(surface, name, entry, place))

    def _run_out(self, name: str, place: Path, entry: Treatment) -> None:
        """Add a runout after heat treatment: ±T/2 on a diameter, and from 0 to T on a face."""
        if entry.face and entry.diameter:
            self.faults.add(
                "face runout and radial runout are two links. Split this entry.", *place
            )
        self.machining.add(name, place, entry, None, "hole")
        if entry.diameter:
            self.draft.links[name] = centre_runout(
                self.draft.links[name], entry, self.draft.settings.unit
            )
        else:
            self.draft.links[name]["all_round"] = True
            if read_written_nominal(entry) is None:
                self.draft.links[name]["nominal"] = 0.0
        for surface, owner in self._list_targets(entry):
            link = self._add_surface_link(surface, name, entry, place)
            with self.faults.at(*place):
                owner.run_out(surface, link)

    def _list_targets(self, entry: Treatment) -> Iterator[tuple[str, Faces | Rounds]]:
        """Yield each treated surface once, with the object that holds its state."""
        for face in dict.fromkeys(entry.face):
            yield face, self.faces
        for surface in dict.fromkeys(entry.diameter):
            yield surface, self.rounds

    def _add_surface_link(
        self, surface: str, name: str, entry: Treatment | Growth, place: Path
    ) -> str:
        """Return the name of a treatment's link on one surface, adding the link if it is needed.

        The first surface uses the entry's own link. The others share its tolerance and its cost,
        but each varies independently and so needs a link of its own.
        """
        if surface == list_surfaces(entry)[0]:
            return name
        link = f"{name} on {surface}"
        self.draft.link(link, place, {"same_as": name, "quantity": 0}, home=False)
        return link

    def _refuse_cut_and_treated(self, operation: Operation, place: Path) -> None:
        """Record a fault where one operation both cuts and treats a surface, as the order is
        unclear.
        """
        cut_surfaces = {cut.face or cut.diameter or "" for cut in operation.cuts.values()}
        for kind in TREATMENT_KEYS:
            for name, entry in getattr(operation, kind).items():
                if both := sorted(cut_surfaces.intersection(list_surfaces(entry))):
                    message = (
                        f"this operation also cuts {both[0]}: which comes first? Make them two "
                        "operations."
                    )
                    self.faults.add(message, *place, kind, name)


def describe_treated_surfaces(route: Route) -> dict[str, str]:
    """Return the shop's words for the links and chains that a treatment has on each surface."""
    words = {}
    for operation in route.operations:
        for key, quantity in _QUANTITIES.items():
            for name, entry in getattr(operation, key).items():
                for surface in list_surfaces(entry):
                    words[f"{name} on {surface}"] = f"{quantity} {name} at {surface}"
                    words[f"{name} on {surface} left"] = f"{quantity} {name} left at {surface}"
    return words
