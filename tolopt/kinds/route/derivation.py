"""Derive a route's links and chains, by following the part from the blank to the drawing."""

import logging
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
from tolopt.kinds.route.holding import Holding, select_fixture
from tolopt.kinds.route.idle_keys import warn_of_idle_keys
from tolopt.kinds.route.inputs import Operation, Route
from tolopt.kinds.route.radial import Rounds
from tolopt.kinds.route.treatments import Treatments, describe_treated_surfaces
from tolopt.util.errors import Path, make_refusal
from tolopt.util.text import quote_value

logger = logging.getLogger(__name__)


class Derivation:
    """A derivation is a route turned into links and chains, for one set of decisions (`picks`).

    The constructor does all the work, and raises InputError with the faults that it finds. `draft`
    then holds the links and chains. The other attributes keep what was learnt of the surfaces and
    the grips, for the sheets and the advice. `solving` is False when written sizes are only to be
    checked.
    """

    def __init__(self, route: Route, picks: Picks, *, solving: bool) -> None:
        self.route, self.picks = route, picks
        self.draft = Draft(route, other_words=describe_treated_surfaces(route))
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
        self.faces.add_blank()
        self.rounds.add_blank()
        for index, operation in enumerate(route.operations):
            self._apply_operation(index, operation)
        for face in dict.fromkeys(surface.at for surface in route.diameters):
            self.rounds.keep_axis_at_hole(face)
        dimensioning = Dimensioning(route, self.faces, self.rounds)
        dimensioning.check_made()
        dimensioning.check_dimensioning()
        self.faults.raise_any()
        self.drawing.add_chains(solving=solving)
        self.machining.finish()
        self.faults.raise_any()
        self.ledger: Ledger | None = None
        if route.costing is not None:
            shop_data = ShopData.of(route, route.costing)
            self.ledger = Charges(self.rounds, self.grips, shop_data).add_to_draft()
            self.faults.found = list(dict.fromkeys(self.faults.found))  # a size is asked for once
            self.faults.raise_any()
        warn_of_idle_keys(self.drawing)
        logger.debug(
            "Derived %d links and %d chains from %d operations",
            len(self.draft.links),
            len(self.draft.chains),
            len(route.operations),
        )

    @property
    def cuts_behind_limits(self) -> set[str]:
        """The cuts of every surface that has a runout, a layer or a keyway on the drawing.

        The errors that these cuts copy affect a requirement, and not only a stock.
        """
        entries, cuts = self.route.drawing.values(), self.route.cuts
        surfaces = {entry.layer for entry in entries}
        surfaces |= {cuts[entry.keyway].keyway for entry in entries if entry.keyway in cuts}
        for entry in entries:
            for named in entry.runout or ():
                surfaces |= {named} if isinstance(named, str) else set(named)
        return {name for name, cut in cuts.items() if (cut.diameter or cut.face or "") in surfaces}

    def _check_rounds(self) -> None:
        """Check the faces that each round surface names under `between` and `at`."""
        for index, surface in enumerate(self.route.diameters):
            with self.faults.at("diameters", index, "between"):
                if surface.between:
                    self.faces.order_pair(surface.between)
            with self.faults.at("diameters", index, "at"):
                if surface.at and self.faces.outward[self.faces.require_face(surface.at)]:
                    raise make_refusal(f"{surface.at} is no axis. Give it `facing: none`.")

    def _check_names(self) -> None:
        """Check that no two surfaces, and no two operations, share a name."""
        route = self.route
        for keys in (("faces", "diameters"), ("operations",)):
            seen = Counter[str]()
            for key in keys:
                for index, entry in enumerate(getattr(route, key)):
                    seen[entry.name] += 1
                    if seen[entry.name] > 1:
                        self.faults.add(
                            f"the name {quote_value(entry.name)} is used twice. Rename one.",
                            key,
                            index,
                        )

    def _apply_operation(self, index: int, operation: Operation) -> None:
        """Add an operation's fixed costs, make its cuts in order, and apply its treatments."""
        place = ("operations", index)
        if operation.cost:
            self.draft.extra_costs[operation.name] = operation.cost
        if fixture := select_fixture(operation, index, self.picks):
            self.draft.extra_costs[f"{operation.name}: {fixture.name}"] = fixture.cost
        holding = Holding(operation, place, fixture, self.rounds)
        self._refuse_late_axes(operation, place)
        turned_on_blank = []
        for name, cut in operation.cuts.items():
            cut_place = (*place, "cuts", name)
            self.grips[name] = grip = holding.choose_grip(name, cut_place, cut)
            with self.faults.at(*cut_place):
                if cut.face:
                    self.faces.cut(name, cut_place, cut, grip)
                elif cut.keyway:
                    self.rounds.cut_keyway(name, cut_place, cut)
                else:
                    self.rounds.cut(name, cut_place, cut, grip)
                    if self.rounds.is_turned(name, cut) and grip.datum is None:
                        turned_on_blank.append(cut.diameter or cut.centres or "")
        holding.warn_if_on_a_lost_surface(turned_on_blank)
        Treatments(self.rounds).apply(operation, place)

    def _refuse_late_axes(self, operation: Operation, place: Path) -> None:
        """Record a fault where an operation places a hole's axis after it has cut that hole.

        A hole is cut where its axis was last placed, so placing the axis afterwards would not move
        it.
        """
        axes_awaiting_hole, axes_with_hole = dict[str, str](), set[str]()
        for name, cut in operation.cuts.items():
            if cut.face and not self.faces.outward.get(cut.face, 1):
                axes_awaiting_hole[cut.face] = name
            elif surface := self.rounds.declared.get(cut.diameter or ""):
                axes_with_hole.add(surface.at or "")
                axes_awaiting_hole.pop(surface.at or "", None)
        for face in sorted(axes_awaiting_hole.keys() & axes_with_hole):
            message = f"this places the axis {face}. Put it before the cut of that hole."
            self.faults.add(message, *place, "cuts", axes_awaiting_hole[face])
