"""Walks a route from the blank through every operation to the drawing."""

from collections import Counter

from tolopt.kinds.derived.draft import Draft
from tolopt.kinds.derived.machining import Machining
from tolopt.kinds.derived.picks import Picks
from tolopt.kinds.route.axes import Axis, Grip
from tolopt.kinds.route.axial import Faces
from tolopt.kinds.route.costing.charges import Charges, Ledger
from tolopt.kinds.route.costing.shop_data import ShopData
from tolopt.kinds.route.dimensioning import Dimensioning
from tolopt.kinds.route.drawing import Drawing
from tolopt.kinds.route.holding import Holding, fixture_of
from tolopt.kinds.route.idle_keys import warn_of_idle_keys
from tolopt.kinds.route.inputs import Operation, Route
from tolopt.kinds.route.radial import Rounds
from tolopt.kinds.route.treatments import Treatments
from tolopt.util.errors import Path, refusal
from tolopt.util.text import quoted


class Derivation:
    def __init__(self, route: Route, picks: Picks, *, solving: bool) -> None:
        self.route, self.picks = route, picks
        self.draft = Draft(route)
        self.faults = self.draft.faults
        self.machining = Machining(self.draft, picks)
        self.faces = Faces(route, self.machining, blank=Axis(), solving=solving)
        self.rounds = Rounds(route, self.machining, self.faces)
        self.drawing = Drawing(route, self.machining, self.faces, self.rounds)
        self.grips: dict[str, Grip] = {}
        """How the part is held for each cut."""
        self._check_names()
        self._check_rounds()
        self.faults.raise_any()
        self.faces.start()
        self.rounds.start()
        for index, operation in enumerate(route.operations):
            self._operate(index, operation)
        for face in dict.fromkeys(surface.at for surface in route.diameters):
            self.rounds.return_axis(face)
        dimensioning = Dimensioning(route, self.faces, self.rounds)
        dimensioning.check_made()
        dimensioning.check_dimensioning()
        self.faults.raise_any()
        self.drawing.add_chains(solving=solving)
        self.machining.finish()
        self.faults.raise_any()
        self.ledger: Ledger | None = None
        if route.costing is not None:
            self.ledger = Charges(self.rounds, self.grips, ShopData.of(route, route.costing)).add()
            self.faults.found = list(dict.fromkeys(self.faults.found))  # a size is asked for once
            self.faults.raise_any()
        warn_of_idle_keys(self.drawing)

    @property
    def cuts_behind_limits(self) -> set[str]:
        """The cuts of the surfaces whose copied errors a requirement feels, not only a stock."""
        entries, cuts = self.route.drawing.values(), self.route.cuts
        surfaces = {entry.layer for entry in entries}
        surfaces |= {cuts[entry.keyway].keyway for entry in entries if entry.keyway in cuts}
        for entry in entries:
            for named in entry.runout or ():
                surfaces |= {named} if isinstance(named, str) else set(named)
        return {name for name, cut in cuts.items() if (cut.diameter or cut.face or "") in surfaces}

    def _check_rounds(self) -> None:
        for index, surface in enumerate(self.route.diameters):
            with self.faults.at("diameters", index, "between"):
                if surface.between:
                    self.faces.ordered(surface.between)
            with self.faults.at("diameters", index, "at"):
                if surface.at and self.faces.outward[self.faces.known(surface.at)]:
                    raise refusal(f"{surface.at} is no axis. Give it `facing: none`.")

    def _check_names(self) -> None:
        route = self.route
        for keys in (("faces", "diameters"), ("operations",)):
            seen = Counter[str]()
            for key in keys:
                for index, entry in enumerate(getattr(route, key)):
                    seen[entry.name] += 1
                    if seen[entry.name] > 1:
                        self.faults.add(
                            f"the name {quoted(entry.name)} is used twice. Rename one.", key, index
                        )

    def _operate(self, index: int, operation: Operation) -> None:
        place, located = ("operations", index), []
        if operation.cost:
            self.draft.extra_costs[operation.name] = operation.cost
        if fixture := fixture_of(operation, index, self.picks):
            self.draft.extra_costs[f"{operation.name}: {fixture.name}"] = fixture.cost
        holding = Holding(operation, place, fixture, self.rounds)
        self._refuse_late_axes(operation, place)
        for name, cut in operation.cuts.items():
            here = (*place, "cuts", name)
            self.grips[name] = grip = holding.for_cut(name, here, cut)
            with self.faults.at(*here):
                if cut.face:
                    self.faces.cut(name, here, cut, grip)
                elif cut.keyway:
                    self.rounds.cut_keyway(name, here, cut)
                else:
                    self.rounds.cut(name, here, cut, grip)
                    surface = cut.diameter or cut.centres or ""
                    is_turned = (
                        name in self.rounds.eccentricities and not self.rounds.declared[surface].at
                    )
                    if is_turned and grip.datum is None:
                        located.append(surface)
        holding.warn_if_on_a_lost_surface(located)
        Treatments(self.rounds).apply(operation, place)

    def _refuse_late_axes(self, operation: Operation, place: Path) -> None:
        """A hole is cut where its axis was last placed, so placing it afterwards would miss it."""
        waiting, holes = dict[str, str](), set[str]()
        for name, cut in operation.cuts.items():
            if cut.face and not self.faces.outward.get(cut.face, 1):
                waiting[cut.face] = name
            elif surface := self.rounds.declared.get(cut.diameter or ""):
                holes.add(surface.at or "")
                waiting.pop(surface.at or "", None)
        for face in sorted(waiting.keys() & holes):
            message = f"this places the axis {face}. Put it before the cut of that hole."
            self.faults.add(message, *place, "cuts", waiting[face])
