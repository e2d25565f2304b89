"""How an operation holds the part: one grip, until a cut regrips it or names another datum."""

from tolopt.kinds.derived.picks import Picks
from tolopt.kinds.route.axes import Axis, Grip, Offset, root_sum
from tolopt.kinds.route.inputs import Cut, Fixture, Operation
from tolopt.kinds.route.radial import Rounds
from tolopt.util.errors import Path
from tolopt.util.text import number, quoted


def fixture_of(operation: Operation, index: int, picks: Picks) -> Fixture | None:
    """While the choice is open: an ideal one, as accurate as the best and as cheap as any."""
    if not (fixtures := operation.fixtures):
        return None
    if len(fixtures) == 1 or index in picks.fixtures:
        return fixtures[picks.fixtures.get(index, 0)]
    runouts = [_face_runout(operation, fixture) for fixture in fixtures]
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


def _face_runout(operation: Operation, fixture: Fixture | None) -> float | None:
    stated = (fixture.face_runout if fixture else None, operation.face_runout)
    return next((runout for runout in stated if runout is not None), None)


class Holding:
    def __init__(
        self, operation: Operation, place: Path, fixture: Fixture | None, rounds: Rounds
    ) -> None:
        self.operation, self.place, self.fixture, self.rounds = operation, place, fixture, rounds
        self.draft, self.faces = rounds.draft, rounds.faces
        self.setup_error = fixture.setup_error if fixture else operation.setup_error or 0.0
        self.law = (fixture and fixture.distribution) or operation.distribution or "normal"
        self.datum = operation.axis
        self.has_blank = any(state.is_blank for state in rounds.states.values())
        self.surfaces = list(rounds.states)
        # The part stays gripped as it was loaded, even if a cut renews the datum surface.
        self.grip = self._grip(operation.name, self.datum, (*place, "axis"), self.setup_error)

    def for_cut(self, name: str, place: Path, cut: Cut) -> Grip:
        own = None if cut.face or cut.keyway else cut.datum
        if cut.regrip:
            self.datum = own or self.operation.axis
        datum = self.grip.datum if cut.face or cut.keyway else own or self.datum
        if cut.regrip or datum != self.grip.datum:
            error = self.setup_error if cut.setup_error is None else cut.setup_error
            self.grip = self._grip(f"grip for {name}", own or self.datum, (*place, "from"), error)
        elif cut.setup_error is not None and cut.setup_error < self.grip.setup_error:
            self.draft.warn(
                f"`setup_error` on {name} is below its grip's {number(self.grip.setup_error)}, "
                "which all cuts of that grip share and which is used. If the part is gripped "
                "afresh, add `regrip: true`."
            )
        return self.grip

    def _grip(self, name: str, datum: str | None, place: Path, error: float) -> Grip:
        axis = square = self.rounds.blank
        if datum is not None:
            with self.draft.faults.at(*place):
                state = self.rounds.now(datum, "datum")
                axis, square = state.axis, state.square
        if (seat := self.operation.seat) is not None:
            with self.draft.faults.at(*self.place, "seat"):
                square = self.faces.of_metal(seat).square
        elif (
            datum is None
            and (cuts := list(self.operation.cuts.values()))
            and all(c.face for c in cuts)
        ):
            # Nothing round holds it, so it lies on the face that it is measured from.
            square = getattr(self.faces.states.get(cuts[0].datum or ""), "square", square)
        return Grip(
            datum,
            error,
            self.operation.spindle_error,
            Axis(name, axis, Offset.of(error, self.law), is_grip=True),
            Axis(name, square, self._tilt(datum, error), is_grip=True),
        )

    def _tilt(self, datum: str | None, setup_error: float) -> Offset:
        """Half of the runout that the grip gives a face.

        Unless it is stated, the part's far end is taken to lie off the spindle by the set-up error
        e. Over a span L, that gives a face of diameter D a runout of e·D/L. Between centres both
        ends are off, which gives √2·e·D/L.
        """
        if (runout := _face_runout(self.operation, self.fixture)) is not None:
            return Offset.of(runout / 2, self.law)
        located_on = self.rounds.declared.get(datum or "")
        is_on_centres = located_on is not None and located_on.side == "centres"
        is_on_centres = is_on_centres and self.operation.seat is None
        span = self.faces.geometry.span(on_centres=is_on_centres)
        one_end = Offset.of(setup_error / (2 * span), self.law)
        return Offset(per_diameter=root_sum([one_end] * (2 if is_on_centres else 1)))

    def warn_if_on_a_lost_surface(self, located: list[str]) -> None:
        """`located` are the surfaces that were cut about the blank's axis."""
        if self.has_blank or not located or not self.surfaces:
            return
        declared = self.rounds.declared
        # Centres are made to be located on. Otherwise a surface that this operation leaves alone.
        likely = max(
            self.surfaces,
            key=lambda name: (declared[name].side == "centres", name not in located),
        )
        self.draft.warn(
            f"{quoted(self.operation.name)} has no `axis`, so it is located on the blank, whose "
            f"surfaces have all been cut away by then. Name its datum: probably `axis: {likely}`."
        )
