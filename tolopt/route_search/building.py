"""Gathers a candidate's cuts into operations, and writes them as a route's keys.

Datums come first, all roughing before finishing, keyways before hardening, and abrasives after.
"""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from tolopt.route_search import assumptions
from tolopt.route_search.holds import Hold, Scheme, next_hold, on_the_blank
from tolopt.route_search.part import Part
from tolopt.route_search.sequences import Sequence, Stage, Toolroom

Data = dict[str, Any]
_VERBS = {Stage.ROUGH: "Rough turn", Stage.FINISH: "Finish turn", Stage.SOFT_GRIND: "Pre-grind"}
_VERBS[Stage.GRIND] = "Grind"
_LETTERS = dict(zip(Stage, "RFPGH", strict=True))
_DRILL_BEFORE_BORING = 32.0  # mm


class Candidate(NamedTuple):
    scheme: Scheme
    sequences: tuple[tuple[str, Sequence], ...]
    from_ends: bool = False
    """Every face is measured from an end, instead of as the drawing measures it."""
    patient: bool = False
    """A face waits for its datum to be finished, even if that takes one more grip."""
    dialled_in: bool = False
    """The last grips are set true with a dial."""

    def changed(self, sequences: Mapping[str, Sequence]) -> "Candidate":
        return self._replace(sequences=tuple((dict(self.sequences) | dict(sequences)).items()))


class Unheld(Exception):
    """No grip of this scheme leaves the surface free."""


@dataclass
class Building:
    room: Toolroom
    candidate: Candidate
    operations: list[Data] = field(default_factory=list)
    made: dict[str, tuple[str, int]] = field(default_factory=dict)
    """For each cut: its surface, and its place in that surface's sequence."""

    def __post_init__(self) -> None:
        self.part: Part = self.room.part
        drawing = self.part.drawing
        self.sequences = dict(self.candidate.sequences)
        self.left = {surface: list(own) for surface, own in self.sequences.items()}
        self.blank = assumptions.blank(self.part)
        self.faces = {face for entry in self.blank.values() for face in entry.get("between", ())}
        self.machined: dict[str, Stage] = {}
        self.taken = {*drawing.drawing, *self.blank, *self.part.needs, *self.part.keyways}
        self.taken |= {layer.called or "" for layer in self.part.layers}
        declared = (own.name for own in drawing.diameters if own.side == "centres")
        self.centres = next(declared, None)
        self.adds_centres = self.centres is None and self.candidate.scheme.way == "centres"
        self.centres = self.centres or (self._name("centres") if self.adds_centres else None)
        self._build()

    @property
    def keys(self) -> Data:
        """What turns the drawing into this route."""
        diameters = [
            {"name": own.name}
            | own.model_dump(exclude_unset=True, mode="json")
            | (
                {}
                if own.side == "centres"
                else {"between": list(self.part.diameter(own.name)[1:3])}
            )
            for own in self.part.drawing.diameters
        ]
        diameters += [{"name": self.centres, "side": "centres"}] if self.adds_centres else []
        return {"diameters": diameters, "blank": self.blank, "operations": self.operations}

    def _name(self, wanted: str) -> str:
        name = next(n for i in range(1, 99) if (n := wanted + f"_{i}" * (i > 1)) not in self.taken)
        self.taken.add(name)
        return name

    def _add(self, title: str, keys: Data) -> None:
        self.operations.append({"name": f"{10 * (len(self.operations) + 1)} {title}", **keys})

    def _build(self) -> None:
        if self.centres is not None:
            self._face_and_centre()
        self._machine(Stage.ROUGH)
        self._machine(Stage.FINISH)
        self._keyways()
        self._machine(Stage.SOFT_GRIND)
        ground = [surface for surface, own in self.left.items() if own]
        if keys := assumptions.hardening(self.part, ground, self._name):
            self._add("Harden", keys)
        self._machine(Stage.GRIND)
        while waiting := [surface for surface, own in self.left.items() if own]:
            title = self.left[waiting[0]][0].processes[0]
            alike = [surface for surface in waiting if self.left[surface][0].processes[0] == title]
            cuts = dict(self._cut(surface, Stage.HONE) for surface in alike)
            self._add(title.split("/")[-1].replace("-", " ").capitalize(), {"cuts": cuts})
        if keys := assumptions.plating(self.part, self._name):
            self._add("Plate", keys)

    def _face_and_centre(self) -> None:
        """A centring machine mills both ends at once. On a lathe the part is turned round."""
        part, cuts, mill = self.part, {}, self.room.mill_for_the_ends()
        for end in part.ends:
            name, cuts[name] = self._cut(end, Stage.ROUGH)
            is_enough = mill is not None and (self.left[end] or mill.ra <= part.needs[end].ra)
            if mill is not None and is_enough:
                cuts[name]["process"] = mill.name
            elif end == part.ends[1]:
                cuts[name]["regrip"] = True
        cuts[self._name("C_centres")] = {"centres": self.centres}
        keys = {"setup_error": part.mm(assumptions.ON_THE_BLANK), **assumptions.squareness(part)}
        self._add("Face and centre", keys | {"cuts": cuts})

    def _machine(self, stage: Stage) -> None:
        before: Hold | None = None
        while waiting := {s for s, own in self.left.items() if own and own[0].stage == stage}:
            hold = self._hold(waiting - (before.free if before else set()) or waiting, stage)
            elsewhere = any(self.part.needs[own].kind == "face" for own in waiting - hold.free)
            cuts = self._cuts(
                hold.free & waiting, stage, may_wait=elsewhere and self.candidate.patient
            )
            # Between centres the part is only turned round, on the same machine.
            if before is not None and hold.way == "centres":
                next(iter(cuts.values()))["regrip"] = True
                self.operations[-1]["cuts"] |= cuts
            else:
                self._add(
                    self._title(hold, stage, cuts),
                    self._holding(hold, stage, cuts) | {"cuts": cuts},
                )
            before = hold

    def _hold(self, waiting: set[str], stage: Stage) -> Hold:
        scheme, done = self.candidate.scheme, {s for s, own in self.left.items() if not own}
        if scheme.way != "centres" and not any(
            self.part.needs[s].kind != "face" for s in self.machined
        ):
            hold: Hold | None = on_the_blank(self.part, scheme.first)
        else:
            hold = next_hold(self.part, scheme, waiting, self.machined, done)
        if hold is None or not hold.free & waiting:
            raise Unheld(min(waiting))
        return hold

    def _title(self, hold: Hold, stage: Stage, cuts: Data) -> str:
        if hold.way == "chuck":
            bore = {own.name for own in self.part.bore}
            only_bore = {cut.get("diameter") for cut in cuts.values()} - {None} <= bore
            has_bore = any(cut.get("diameter") in bore for cut in cuts.values())
            what = (
                "the bore"
                if only_bore and has_bore and stage > Stage.FINISH
                else f"the {hold.side} end"
            )
            return f"{_VERBS[stage]} {what}"
        return _VERBS[stage] + (" on a mandrel" if hold.way == "mandrel" else "")

    def _holding(self, hold: Hold, stage: Stage, cuts: Data) -> Data:
        surfaces = {self.made[name][0] for name in cuts}
        is_last = any(
            not self.left[s] and self.part.needs[s].entries.get("runout") for s in surfaces
        )
        is_dialled = self.candidate.dialled_in and is_last
        keys: Data = {}
        if datum := self.centres if hold.way == "centres" else hold.datum:
            keys["axis"] = datum
        error = assumptions.setup_error(
            hold, stage, self.machined.get(hold.datum or ""), is_dialled=is_dialled
        )
        # On the blank the faces' runout is stated. Elsewhere it follows from the set-up error.
        if any(
            not self._is_guided(name) and (datum or cut.get("diameter"))
            for name, cut in cuts.items()
        ):
            keys["setup_error"] = self.part.mm(error)
        keys |= {} if datum else assumptions.squareness(self.part)
        notes = ["Support the free end with a steady."] if hold.needs_steady else []
        if is_dialled:
            keys |= assumptions.dialling(self.part)
            notes.append("Set each part true with a dial.")
        return keys | ({"note": " ".join(notes)} if notes else {})

    def _is_guided(self, cut: str) -> bool:
        surface, index = self.made[cut]
        return self.sequences[surface][index].is_guided

    def _cuts(self, surfaces: frozenset[str], stage: Stage, *, may_wait: bool) -> Data:
        """The end face first, the outside from large to small, the bore from small to large.

        A face whose datum is not finished yet `may_wait` for another grip.
        """
        part, cuts = self.part, {}
        faces = [face for face in part.faces if face in surfaces]
        rounds = [own.name for own in sorted(part.outside, key=lambda own: -own.size)]
        rounds += [own.name for own in sorted(part.bore, key=lambda own: own.size)]

        def take(surface: str) -> None:
            while self.left[surface] and self.left[surface][0].stage == stage:
                name, cuts[name] = self._cut(surface, stage)

        for face in [face for face in faces if face in part.ends and stage == Stage.ROUGH]:
            take(face)
            faces.remove(face)
        for surface in filter(surfaces.__contains__, rounds):
            take(surface)
        while faces:
            face = min(faces, key=lambda face: self._datum(face)[0])
            faces.remove(face)
            is_last = self.left[face][-1].stage == stage
            if not (cuts and is_last and may_wait and self._datum(face)[0][0]):
                take(face)
        return cuts

    def _datum(self, face: str) -> tuple[tuple[int, float], str]:
        """How good the best datum is, and which.

        A finished face that the drawing measures from makes the size directly. Next best is one
        that it measures from but that will be cut again, and then the machined face that
        the drawing ties it to most closely.
        """
        part = self.part
        there = [own for own in part.faces if own in self.faces and own != face]
        # Roughed from an end, a face's stock does not gather the tolerances of all before it.
        if self.candidate.from_ends or (face not in self.machined and len(self.left[face]) > 1):
            there = [own for own in there if own in part.ends]
        widths = {
            own: size.width for size in part.lengths if face in size.faces for own in size.faces
        }

        def rank(datum: str) -> tuple[int, float]:
            if datum in widths and datum in self.machined:
                return 1 if self.left[datum] else 0, widths[datum]
            return 2 if datum in self.machined else 3, part.slack_between(face, datum)

        return min((rank(datum), datum) for datum in there)

    def _cut(self, surface: str, stage: Stage) -> tuple[str, Data]:
        need, index = (
            self.part.needs[surface],
            len(self.sequences[surface]) - len(self.left[surface]),
        )
        keys: Data = {"diameter": surface}
        if need.kind == "face":
            keys = {"face": surface, "from": self._datum(surface)[1]}
            self.faces.add(surface)
        processes = (cut := self.left[surface].pop(0)).processes
        if need.kind == "face" and stage > Stage.FINISH and cut.most_stock:
            keys["max_stock"] = cut.most_stock  # lengths add up, and a wheel takes little
        keys["process"] = list(processes) if len(processes) > 1 else processes[0]
        is_pilot = (
            index == 0 and self.left[surface][:1] and self.left[surface][0].stage == Stage.ROUGH
        )
        if is_pilot and need.size * self.part.scale > _DRILL_BEFORE_BORING + 4:
            keys["nominal"] = self.part.mm(_DRILL_BEFORE_BORING)
        name = self._name(f"{_LETTERS[stage]}_{surface}")
        self.made[name], self.machined[surface] = (surface, index), stage
        return name, keys

    def _keyways(self) -> None:
        for kind, title, words in (
            ("outer", "Mill the keyway", "mill"),
            ("hole", "Broach the keyway", "broach"),
        ):
            cuts = {}
            for name, surface in self.part.keyways.items():
                if self.part.needs[surface].kind == kind:
                    cuts[name] = {
                        "keyway": surface,
                        "process": keyway_processes(self.room, surface, words),
                    }
                    entries = self.part.drawing.drawing.values()
                    if any(own.keyway == name and own.measured == "depth" for own in entries):
                        cuts[name]["measured"] = "depth"
            if cuts:
                self._add(title, {"cuts": cuts})


def keyway_processes(room: Toolroom, surface: str, words: str) -> list[str]:
    """A keyway is cut in one go, so by a finishing process."""
    own = room.part.diameter(surface)
    tools = room.tools("face", own.size, own.length, special=True)
    return [
        t.name for t in tools if re.search(words, t.name) and not re.search("rough|semi", t.name)
    ]
