"""Work out how an operation holds the part: in one grip, until a cut regrips or changes datum."""

from tolopt.kinds.derived.picks import Picks
from tolopt.kinds.route.axes import Axis, Grip, Offset, add_as_root_sum
from tolopt.kinds.route.inputs import Cut, Fixture, Operation
from tolopt.kinds.route.radial import Rounds
from tolopt.util.errors import Path
from tolopt.util.text import format_number, quote_value


def select_fixture(operation: Operation, index: int, picks: Picks) -> Fixture | None:
    """Return the fixture of the operation at `index` in the route, or None if it lists none.

    While the choice is open, return an ideal fixture that is as accurate as the best and as cheap
    as the cheapest. The cost found with it is then a lower bound for every real one.
    """
    fixtures = operation.fixtures
    if not fixtures:
        return None
    if len(fixtures) == 1 or index in picks.fixtures:
        return fixtures[picks.fixtures.get(index, 0)]
    runouts = [get_face_runout(operation, fixture) for fixture in fixtures]
    stated = [runout for runout in runouts if runout is not None]
    laws = {fixture.distribution or operation.distribution or "normal" for fixture in fixtures}
    # Errors of different laws, or a stated tilt and an assumed one, cannot be ranked by size.
    setup_error = min(fixture.setup_error for fixture in fixtures) if len(laws) == 1 else 0.0
    face_runout = min(stated) if len(stated) == len(fixtures) and len(laws) == 1 else 0.0
    return Fixture(
        name="the best fixture",
        setup_error=setup_error,
        face_runout=face_runout if stated else None,
        distribution=fixtures[0].distribution,
        cost=min(fixture.cost for fixture in fixtures),
    )


def get_face_runout(operation: Operation, fixture: Fixture | None) -> float | None:
    """Return the `face_runout` that the fixture states, or else the operation's, if any."""
    if fixture is not None and fixture.face_runout is not None:
        return fixture.face_runout
    return operation.face_runout


class Holding:
    """A holding is the way that one operation holds the part. It gives each cut its grip."""

    def __init__(
        self, operation: Operation, place: Path, fixture: Fixture | None, rounds: Rounds
    ) -> None:
        self.operation, self.place, self.fixture, self.rounds = operation, place, fixture, rounds
        self.draft, self.faces = rounds.draft, rounds.faces
        self.setup_error = fixture.setup_error if fixture else operation.setup_error or 0.0
        self.law = (fixture and fixture.distribution) or operation.distribution or "normal"
        self.datum = operation.axis
        self.has_blank = any(state.is_blank for state in rounds.states.values())
        """Whether any round surface of the blank is left when the operation starts."""
        self.surfaces = list(rounds.states)
        """The round surfaces that exist when the operation starts."""
        # The part stays gripped as it was loaded, even if a cut renews the datum surface.
        self.grip = self._make_grip(operation.name, self.datum, (*place, "axis"), self.setup_error)

    def choose_grip(self, name: str, place: Path, cut: Cut) -> Grip:
        """Return the grip for the next cut: a new one if it regrips or locates on another axis."""
        is_round = not (cut.face or cut.keyway)
        named_axis = cut.datum if is_round else None
        if cut.regrip:
            self.datum = named_axis or self.operation.axis
        datum = named_axis or self.datum
        if cut.regrip or (is_round and datum != self.grip.datum):
            error = self.setup_error if cut.setup_error is None else cut.setup_error
            self.grip = self._make_grip(
                f"grip for {name}", datum, (*place, "from"), error, called=f"the grip for {name}"
            )
        elif cut.setup_error is not None and cut.setup_error < self.grip.setup_error:
            self.draft.warn(
                f"`setup_error` on {name} is below its grip's "
                f"{format_number(self.grip.setup_error)}, which all cuts of that grip share and "
                "which is used. If the part is gripped afresh, add `regrip: true`."
            )
        return self.grip

    def _make_grip(
        self, name: str, datum: str | None, place: Path, setup_error: float, *, called: str = ""
    ) -> Grip:
        """Return a new grip that locates the part on `datum`, or on the blank if that is None.

        `called` gives the words for it in a sentence, if they are not its name.
        """
        axis = tilt_axis = self.rounds.blank
        if datum is not None:
            with self.draft.faults.at(*place):
                state = self.rounds.get_state(datum, "datum")
                axis, tilt_axis = state.axis, state.tilt_axis
        cuts = list(self.operation.cuts.values())
        if self.operation.seat is not None:
            with self.draft.faults.at(*self.place, "seat"):
                tilt_axis = self.faces.get_metal_state(self.operation.seat).tilt_axis
        elif datum is None and cuts and all(cut.face for cut in cuts):
            # Nothing round holds it, so it lies on the face that it is measured from.
            seat = self.faces.states.get(cuts[0].datum or "")
            if seat is not None:
                tilt_axis = seat.tilt_axis
        return Grip(
            datum=datum,
            setup_error=setup_error,
            spindle_error=self.operation.spindle_error,
            axis=Axis(name, axis, Offset.of(setup_error, self.law), is_grip=True, called=called),
            tilt_axis=Axis(
                name, tilt_axis, self._compute_tilt(datum, setup_error), is_grip=True, called=called
            ),
        )

    def _compute_tilt(self, datum: str | None, setup_error: float) -> Offset:
        """Return the grip's tilt: half of the runout that the grip gives a face.

        Unless it is stated, the part's far end is taken to lie off the spindle by the set-up error
        e. Over a span L, that gives a face of diameter D a runout of e·D/L. Between centres both
        ends are off, which gives √2·e·D/L.
        """
        runout = get_face_runout(self.operation, self.fixture)
        if runout is not None:
            return Offset.of(runout / 2, self.law)
        located_on = self.rounds.declared.get(datum or "")
        is_on_centres = located_on is not None and located_on.side == "centres"
        is_on_centres = is_on_centres and self.operation.seat is None
        span = self.faces.geometry.compute_tilt_span(on_centres=is_on_centres)
        one_end = Offset.of(setup_error / (2 * span), self.law)
        return Offset(per_diameter=add_as_root_sum([one_end] * (2 if is_on_centres else 1)))

    def warn_if_on_a_lost_surface(self, located: list[str]) -> None:
        """Warn if the operation locates on the blank after all its round surfaces have been cut
        away.

        `located` lists the surfaces that the operation cut about the blank's axis.
        """
        if self.has_blank or not located or not self.surfaces:
            return
        declared = self.rounds.declared
        # Centres are made to be located on. Otherwise a surface that this operation leaves alone.
        likely_datum = max(
            self.surfaces,
            key=lambda name: (declared[name].side == "centres", name not in located),
        )
        self.draft.warn(
            f"{quote_value(self.operation.name)} has no `axis`, so it is located on the blank, "
            "whose surfaces have all been cut away by then. Name its datum: probably `axis: "
            f"{likely_datum}`."
        )
