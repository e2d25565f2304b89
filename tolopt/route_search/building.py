"""Turn a candidate into a route: gather its cuts into operations, and choose their datums.

The order follows shop practice. Datums come first, all roughing comes before any finishing, keyways
are cut before hardening, and abrasives come after it.
"""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from tolopt.route_search import assumptions
from tolopt.route_search.holds import Hold, Scheme, choose_hold, grip_blank
from tolopt.route_search.part import TurnedPart
from tolopt.route_search.sequences import Phase, Sequence, Toolroom

Data = dict[str, Any]
_VERBS = {
    Phase.ROUGH: "Rough turn",
    Phase.FINISH: "Finish turn",
    Phase.SOFT_GRIND: "Pre-grind",
    Phase.GRIND: "Grind",
}
_LETTERS = dict(zip(Phase, "RFPGH", strict=True))  # they begin the names of cuts
_DRILL_BEFORE_BORING = 32.0  # mm


class Candidate(NamedTuple):
    """The choices that define a route: how the part is held, and each surface's sequence."""

    scheme: Scheme
    sequences: tuple[tuple[str, Sequence], ...]
    from_ends: bool = False
    """Every face is measured from an end, instead of as the drawing measures it."""
    patient: bool = False
    """A face waits for its datum to be finished, even if that takes one more grip."""
    dialled_in: bool = False
    """The last grips are set true with a dial."""

    def replace_sequences(self, sequences: Mapping[str, Sequence]) -> "Candidate":
        """Return a copy in which these surfaces have these sequences."""
        return self._replace(sequences=tuple((dict(self.sequences) | dict(sequences)).items()))


class Unheld(Exception):
    """No hold of the scheme leaves a surface free to be cut. The message is that surface's name."""


class _Datum(NamedTuple):
    """A face that another could be measured from. The better of two sorts first."""

    preference: int
    """From 0, the best, to 3. `RouteBuilder._choose_datum` gives the order."""
    tolerance: float
    """What the drawing allows between the two faces."""
    face: str

    @property
    def rank(self) -> tuple[int, float]:
        return self.preference, self.tolerance

    @property
    def is_final(self) -> bool:
        """Whether it is finished, and the drawing measures from it."""
        return self.preference == 0


@dataclass
class RouteBuilder:
    """The route of one candidate, which is built, phase by phase, when this object is made.

    Raises `Unheld` if some surface cannot be reached in any hold.
    """

    room: Toolroom
    candidate: Candidate
    operations: list[Data] = field(default_factory=list)
    made: dict[str, tuple[str, int]] = field(default_factory=dict)
    """For each cut, by name: its surface, and its index in that surface's sequence."""

    def __post_init__(self) -> None:
        self.part: TurnedPart = self.room.part
        drawing = self.part.drawing
        self.sequences = dict(self.candidate.sequences)
        self.blank = assumptions.assume_blank(self.part)
        self._remaining = {surface: list(cuts) for surface, cuts in self.sequences.items()}
        """The cuts that each surface still waits for."""
        self._faces = {face for entry in self.blank.values() for face in entry.get("between", ())}
        """The faces that exist so far, and so can be measured from."""
        self._machined: dict[str, Phase] = {}
        """The phase of each surface's latest cut."""
        self._names = {*drawing.drawing, *self.blank, *self.part.needs, *self.part.keyways}
        self._names |= {layer.called or "" for layer in self.part.layers}
        declared = (diameter.name for diameter in drawing.diameters if diameter.side == "centres")
        self._centres = next(declared, None)
        self._adds_centres = self._centres is None and self.candidate.scheme.way == "centres"
        if self._adds_centres:
            self._centres = self._claim_name("centres")
        self._build()

    @property
    def keys(self) -> Data:
        """The keys that turn the drawing's file into this route's file."""
        diameters = []
        for diameter in self.part.drawing.diameters:
            entry = {"name": diameter.name} | diameter.model_dump(exclude_unset=True, mode="json")
            if diameter.side != "centres":
                step = self.part.get_diameter(diameter.name)
                entry["between"] = [step.left, step.right]
            diameters.append(entry)
        if self._adds_centres:
            diameters.append({"name": self._centres, "side": "centres"})
        return {"diameters": diameters, "blank": self.blank, "operations": self.operations}

    def _claim_name(self, wanted: str) -> str:
        """Reserve and return the wanted name, with a number after it if it is in use."""
        names = (wanted if count == 1 else f"{wanted}_{count}" for count in range(1, 99))
        name = next(name for name in names if name not in self._names)
        self._names.add(name)
        return name

    def _add_operation(self, title: str, keys: Data) -> None:
        self.operations.append({"name": f"{10 * (len(self.operations) + 1)} {title}", **keys})

    def _build(self) -> None:
        if self._centres is not None:
            self._face_and_centre()
        self._machine_phase(Phase.ROUGH)
        self._machine_phase(Phase.FINISH)
        self._cut_keyways()
        self._machine_phase(Phase.SOFT_GRIND)
        ground = self._list_unfinished()
        hardening = assumptions.assume_hardening(self.part, ground, self._claim_name)
        if hardening:
            self._add_operation("Harden", hardening)
        self._machine_phase(Phase.GRIND)
        self._hone()
        plating = assumptions.assume_plating(self.part, self._claim_name)
        if plating:
            self._add_operation("Plate", plating)

    def _list_unfinished(self) -> list[str]:
        return [surface for surface, cuts in self._remaining.items() if cuts]

    def _is_waiting(self, surface: str, phase: Phase) -> bool:
        """Tell whether the surface's next cut belongs to this phase."""
        cuts = self._remaining[surface]
        return bool(cuts) and cuts[0].phase == phase

    def _face_and_centre(self) -> None:
        """Add the operation that cuts both ends and drills the centre holes.

        A centring machine mills both ends at once. On a lathe, the part is turned round.
        """
        part, mill = self.part, self.room.choose_end_mill()
        cuts = {}
        for end in part.ends:
            name, cut = self._take_cut(end, Phase.ROUGH)
            cuts[name] = cut
            if mill is not None and (self._remaining[end] or mill.ra <= part.needs[end].ra):
                cut["process"] = mill.name
            elif end == part.ends[1]:
                cut["regrip"] = True
        cuts[self._claim_name("C_centres")] = {"centres": self._centres}
        keys = {
            "setup_error": part.from_mm(assumptions.ON_THE_BLANK),
            **assumptions.assume_squareness(part),
            "cuts": cuts,
        }
        self._add_operation("Face and centre", keys)

    def _machine_phase(self, phase: Phase) -> None:
        """Add operations, one hold after another, until every cut of this phase is made."""
        previous: Hold | None = None
        while waiting := {name for name in self._remaining if self._is_waiting(name, phase)}:
            out_of_reach = waiting - (previous.free if previous else set())
            hold = self._choose_hold(out_of_reach or waiting)
            leaves_a_face = any(
                self.part.needs[name].kind == "face" for name in waiting - hold.free
            )
            may_wait = leaves_a_face and self.candidate.patient
            cuts = self._take_cuts(hold.free & waiting, phase, may_wait=may_wait)
            # Between centres the part is only turned round, on the same machine.
            if previous is not None and hold.way == "centres":
                next(iter(cuts.values()))["regrip"] = True
                self.operations[-1]["cuts"] |= cuts
            else:
                title = self._write_title(hold, phase, cuts)
                self._add_operation(title, self._describe_hold(hold, phase, cuts) | {"cuts": cuts})
            previous = hold

    def _hone(self) -> None:
        """Add one operation for each honing or lapping process. These tools need no datum."""
        while waiting := self._list_unfinished():
            processes = {surface: self._remaining[surface][0].processes[0] for surface in waiting}
            process = processes[waiting[0]]
            alike = [surface for surface in waiting if processes[surface] == process]
            cuts = dict(self._take_cut(surface, Phase.HONE) for surface in alike)
            title = process.split("/")[-1].replace("-", " ").capitalize()
            self._add_operation(title, {"cuts": cuts})

    def _choose_hold(self, waiting: set[str]) -> Hold:
        """Return a hold that frees some of the waiting surfaces, or raise `Unheld`."""
        scheme = self.candidate.scheme
        has_diameter = any(self.part.needs[name].kind != "face" for name in self._machined)
        hold: Hold | None
        if scheme.way != "centres" and not has_diameter:
            hold = grip_blank(self.part, scheme.first)
        else:
            finished = {surface for surface, cuts in self._remaining.items() if not cuts}
            hold = choose_hold(self.part, scheme, waiting, self._machined, finished)
        if hold is None or not hold.free & waiting:
            raise Unheld(min(waiting))
        return hold

    def _write_title(self, hold: Hold, phase: Phase, cuts: Data) -> str:
        verb = _VERBS[phase]
        if hold.way == "centres":
            return verb
        if hold.way == "mandrel":
            return f"{verb} on a mandrel"
        diameters = {cut.get("diameter") for cut in cuts.values()} - {None}
        is_only_bore = bool(diameters) and diameters <= {step.name for step in self.part.bore}
        if is_only_bore and phase > Phase.FINISH:
            return f"{verb} the bore"
        return f"{verb} the {hold.side} end"

    def _describe_hold(self, hold: Hold, phase: Phase, cuts: Data) -> Data:
        """Return the keys that say how an operation locates the part, and how accurately."""
        surfaces = {self.made[name][0] for name in cuts}
        finishes_a_runout = any(
            not self._remaining[surface] and self.part.needs[surface].entries.get("runout")
            for surface in surfaces
        )
        is_dialled = self.candidate.dialled_in and finishes_a_runout
        datum = self._centres if hold.way == "centres" else hold.datum
        keys: Data = {}
        if datum:
            keys["axis"] = datum
        # On the blank the faces' runout is stated. Elsewhere it follows from the set-up error.
        has_setup_error = any(
            not self._is_guided(name) and (datum or cut.get("diameter"))
            for name, cut in cuts.items()
        )
        if has_setup_error:
            datum_phase = self._machined.get(hold.datum or "")
            error = assumptions.assume_setup_error(hold, phase, datum_phase, is_dialled=is_dialled)
            keys["setup_error"] = self.part.from_mm(error)
        if not datum:
            keys |= assumptions.assume_squareness(self.part)
        notes = []
        if hold.needs_steady:
            notes.append("Support the free end with a steady.")
        if is_dialled:
            keys |= assumptions.assume_dialling(self.part)
            notes.append("Set each part true with a dial.")
        if notes:
            keys["note"] = " ".join(notes)
        return keys

    def _is_guided(self, cut: str) -> bool:
        surface, index = self.made[cut]
        return self.sequences[surface][index].is_guided

    def _take_cuts(self, surfaces: frozenset[str], phase: Phase, *, may_wait: bool) -> Data:
        """Make this phase's cuts on the surfaces, and return their keys by name, in order.

        In roughing, the end face comes first. Then come the outside from large to small, the bore
        from small to large, and the other faces, best datum first. With `may_wait`, a face's last
        cut is put off to another grip if it has no finished datum yet.
        """
        part, cuts = self.part, {}
        faces = [face for face in part.faces if face in surfaces]
        diameters = [step.name for step in sorted(part.outside, key=lambda step: -step.size)]
        diameters += [step.name for step in sorted(part.bore, key=lambda step: step.size)]

        def cut_surface(surface: str) -> None:
            while self._is_waiting(surface, phase):
                name, keys = self._take_cut(surface, phase)
                cuts[name] = keys

        if phase == Phase.ROUGH:
            for end in [face for face in faces if face in part.ends]:
                cut_surface(end)
                faces.remove(end)
        for diameter in diameters:
            if diameter in surfaces:
                cut_surface(diameter)
        while faces:
            face = min(faces, key=lambda face: self._choose_datum(face).rank)
            faces.remove(face)
            is_last_cut = self._remaining[face][-1].phase == phase
            could_wait = bool(cuts) and is_last_cut and may_wait
            if not could_wait or self._choose_datum(face).is_final:
                cut_surface(face)
        return cuts

    def _choose_datum(self, face: str) -> _Datum:
        """Choose the face to measure this one from.

        Best is a finished face that the drawing measures from, since that makes the size directly.
        Next is one that it measures from but that will be cut again. Then comes the machined face
        that the drawing ties it to most closely, and last a face of the blank.
        """
        part = self.part
        existing = [other for other in part.faces if other in self._faces and other != face]
        # Roughed from an end, a face's stock does not gather the tolerances of all before it.
        is_roughed_first = face not in self._machined and len(self._remaining[face]) > 1
        if self.candidate.from_ends or is_roughed_first:
            existing = [other for other in existing if other in part.ends]
        drawn_widths: dict[str, float] = {}
        for length in part.lengths:
            if face in length.faces:
                drawn_widths |= dict.fromkeys(length.faces, length.width)

        def rate_datum(other: str) -> _Datum:
            if other in drawn_widths and other in self._machined:
                return _Datum(1 if self._remaining[other] else 0, drawn_widths[other], other)
            tolerance = part.sum_tolerances_between(face, other)
            return _Datum(2 if other in self._machined else 3, tolerance, other)

        return min(map(rate_datum, existing))

    def _take_cut(self, surface: str, phase: Phase) -> tuple[str, Data]:
        """Make the surface's next cut, and return its name and its keys."""
        need = self.part.needs[surface]
        index = len(self.sequences[surface]) - len(self._remaining[surface])
        keys: Data = {"diameter": surface}
        if need.kind == "face":
            keys = {"face": surface, "from": self._choose_datum(surface).face}
            self._faces.add(surface)
        cut = self._remaining[surface].pop(0)
        if need.kind == "face" and phase > Phase.FINISH and cut.most_stock:
            keys["max_stock"] = cut.most_stock  # lengths add up, and a wheel takes little
        keys["process"] = list(cut.processes) if len(cut.processes) > 1 else cut.processes[0]
        is_pilot_hole = index == 0 and self._is_waiting(surface, Phase.ROUGH)
        if is_pilot_hole and need.size * self.part.scale > _DRILL_BEFORE_BORING + 4:
            keys["nominal"] = self.part.from_mm(_DRILL_BEFORE_BORING)
        name = self._claim_name(f"{_LETTERS[phase]}_{surface}")
        self.made[name] = (surface, index)
        self._machined[surface] = phase
        return name, keys

    def _cut_keyways(self) -> None:
        """Add one operation that mills the outer keyways, and one that broaches the inner ones."""
        entries = self.part.drawing.drawing.values()
        for kind, title, method in (
            ("outer", "Mill the keyway", "mill"),
            ("hole", "Broach the keyway", "broach"),
        ):
            cuts = {}
            for name, surface in self.part.keyways.items():
                if self.part.needs[surface].kind != kind:
                    continue
                processes = find_keyway_processes(self.room, surface, method)
                cuts[name] = {"keyway": surface, "process": processes}
                if any(entry.keyway == name and entry.measured == "depth" for entry in entries):
                    cuts[name]["measured"] = "depth"
            if cuts:
                self._add_operation(title, {"cuts": cuts})


def find_keyway_processes(room: Toolroom, surface: str, method: str) -> list[str]:
    """List the processes for a keyway in this diameter. `method` is "mill" or "broach".

    A keyway is cut in one pass, so only finishing processes count.
    """
    step = room.part.get_diameter(surface)
    names = [tool.name for tool in room.list_tools("face", step.size, step.length, special=True)]
    return [name for name in names if method in name and not re.search("rough|semi", name)]
