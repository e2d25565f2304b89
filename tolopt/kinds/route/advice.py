"""Explains a route's clashes by its cuts, and looks for a datum or a process that cures them."""

import itertools
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from tolopt.kinds.derived.picks import Picks
from tolopt.kinds.derived.planner import Runner
from tolopt.kinds.derived.steps import nominal_of
from tolopt.kinds.derived.words import rewording, shop_words
from tolopt.kinds.result import Result
from tolopt.kinds.route.derivation import Derivation
from tolopt.kinds.route.inputs import Cut, Route
from tolopt.kinds.route.names import names_in_route
from tolopt.resolve.changes import changed
from tolopt.resolve.squareness import squareness_name
from tolopt.schema.base import plain
from tolopt.schema.result import Clash, Remedy
from tolopt.standards.processes import entries
from tolopt.util.errors import InputError
from tolopt.util.text import listing, number

_MOST_TRIALS, _MOST_CURES = 60, 2
_SQUARER = (0.5, 0.2, 0.05)  # the shares of a face's runout that a better grip is tried with
_IF_ASSUMED = (
    "That rests on a tilt that was assumed from `setup_error`, so state the grip's own "
    "`face_runout` if you know it"
)

Candidate = tuple[str, dict[str, Any]]


@dataclass(frozen=True)
class Adviser:
    derivation: Derivation
    clashes: list[Clash]
    run: Runner

    @property
    def cuts(self) -> dict[str, Cut]:
        return self.derivation.route.cuts

    def __call__(self, clash: Clash) -> Clash:
        draft, drawing = self.derivation.draft, self.derivation.route.drawing
        name = next(
            (name for name in clash.chains if name in drawing), next(iter(clash.chains), "")
        )
        terms = draft.chains.get(name, {}).get("terms", {})
        cuts = [link for link in terms if link in self.cuts]
        blanks = [link for link in clash.links if link in self.derivation.route.blank]
        lead, candidates, remedies = "", iter(list[Candidate]()), clash.remedies
        runouts = self.derivation.faces.squareness.runouts
        unsquare = [link for link in clash.links if link in runouts and clash.cause == "tolerances"]
        is_written = any(squareness_name(link) in clash.chains for link in unsquare)
        if is_written:
            # A wider tolerance cures it only if the drawing has room for that.
            widened = [(remedy.text, remedy.changes) for remedy in remedies]
            candidates, remedies = itertools.chain(widened, self._other_datums(unsquare)), []
        elif clash.cause == "process":
            candidates = self._finer_processes(clash.links[0])
        elif name in drawing and drawing[name].runout:
            has_fixtures = any(op.fixtures for op in self.derivation.route.operations)
            lead = f"The runout {name} gathers set-up errors and copied errors" + (
                ", even with the best fixtures: " if has_fixtures else ": "
            )
        elif layer := next(
            filter(None, map(self.derivation.drawing.layers.get, clash.chains)), None
        ):
            gone = (
                "is ground away, or left at the wrong depth,"
                if clash.cause == "sizes"
                else "varies too much"
            )
            lead = f"The layer {layer} {gone} after {listing(cuts) or 'heat treatment'}: "
            candidates = self._other_datums(cuts)
        elif listed := [n for n in clash.links if n in self.derivation.picks.sizes]:
            lead = (
                f"None of the listed sizes of {listing(listed)} leaves the stock. Add one to its "
                "process's `sizes`; with the nearest, "
            )
        elif positive := [chain for chain in clash.chains if chain.endswith(".size")]:
            lead = (
                f"There is no room for the stock: {positive[0].removesuffix('.size')} "
                "would be negative: "
            )
        elif (
            blanks
            and clash.cause == "sizes"
            and any(chain.endswith(".stock") for chain in clash.chains)
        ):
            lead = f"The blank's {listing(blanks)} does not leave the stock that the cuts need: "
        elif len(terms) > 1 and name in drawing:
            lead = f"{name} is not made by one cut but follows from {draft.equation(name)}: "
            candidates = self._other_datums(cuts)
        elif len(terms) > 1:
            candidates = self._other_datums(cuts)
        elif cuts and clash.cause == "tolerances":
            lead = (
                f"The last process of {name}, in {cuts[0]}, cannot reach the drawing's tolerance: "
            )
            candidates = self._finer_processes(cuts[0])
        tried = (
            self._verified(*candidate, clash)
            for candidate in itertools.islice(candidates, _MOST_TRIALS)
        )
        cures = list(itertools.islice(filter(None, tried), _MOST_CURES))
        squarer = (self._verified(*candidate, clash) for candidate in self._squarer_grips(unsquare))
        cures += itertools.islice(filter(None, squarer), 1)
        offsets = [link for link in clash.links if ("links", link) not in draft.homes]
        tail = f". The operations' `setup_error` gives the {listing(offsets)}" if offsets else ""
        if not is_written:
            tail += "".join(f". {_runout_of(self.derivation, c)}" for c in unsquare[:_MOST_CURES])
        is_assumed = any(runouts[cut].is_assumed for cut in unsquare)
        if is_assumed or self.derivation.drawing.runouts.assumed.intersection(clash.chains):
            tail += f". {_IF_ASSUMED}"
        say = rewording(
            shop_words([*draft.links, *draft.chains], *names_in_route(self.derivation.route))
        )
        remedies = [cure.model_copy(update={"text": say(cure.text)}) for cure in cures + remedies]
        return clash.model_copy(
            update={"text": say(lead + clash.text + tail), "remedies": remedies}
        )

    def _path(self, cut: str) -> str:
        return ".".join(map(str, self.derivation.draft.places["links", cut]))

    def _other_datums(self, cuts: list[str]) -> Iterator[Candidate]:
        """The latest cuts first, as changing them disturbs least."""
        for name, cut in reversed(self.cuts.items()):
            if name not in cuts or not cut.face:
                continue
            for face in self.derivation.route.faces:
                if face.name not in (cut.face, cut.datum):
                    keys: dict[str, Any] = {"from": face.name}
                    if nominal_of(cut) is not None:  # from another datum it is another size
                        keys |= dict.fromkeys(("dim", "nominal", "upper", "lower"))
                    text = f"measure {name} from the datum {face.name} instead of {cut.datum}"
                    yield text, {f"{self._path(name)}.{key}": value for key, value in keys.items()}

    def _squarer_grips(self, cuts: list[str]) -> Iterator[Candidate]:
        """For the operations of the cuts whose faces run out most, the mildest change first."""
        runouts = self.derivation.faces.squareness.runouts
        for name in sorted(cuts, key=lambda cut: -runouts[cut].amount)[:_MOST_CURES]:
            _, index, *_ = self.derivation.draft.places["links", name]
            operation = self.derivation.route.operations[int(index)]
            for share in _SQUARER:
                runout = float(number(share * runouts[name].amount, 1))
                text = f"hold the face runout of {operation.name} to {number(runout)}"
                yield text, {f"operations.#{index}.face_runout": runout}

    def _finer_processes(self, name: str) -> Iterator[Candidate]:
        """From the catalogue, the coarsest first."""
        surface = self.derivation.draft.links[name].get("surface", "") if name in self.cuts else ""
        rows = [by_surface[surface] for by_surface in entries().values() if surface in by_surface]
        if self.derivation.drawing.too_rough and self.derivation.route.accuracy == "economic":
            text = "hold processes to their attainable accuracy (accuracy: attainable)"
            yield text, {"accuracy": "attainable"}
        for row in sorted(rows, key=lambda row: -row.middle_grade):
            yield f"finish {name} by {row.name}", {f"{self._path(name)}.process": row.name}

    def _verified(self, text: str, changes: dict[str, Any], clash: Clash) -> Remedy | None:
        """Solves the changed route, with every other clash given its own first remedy."""
        if not self.run.clock.left or not self.run.solving:
            return None
        others = (other for other in self.clashes if other != clash)
        cures = (next((r.changes for r in other.remedies if r.changes), {}) for other in others)
        together = {path: value for cure in cures for path, value in cure.items()} | changes
        with suppress(InputError):
            route = Route(**changed(plain(self.derivation.route), together))
            derivation = Derivation(route, Picks(), solving=True)
            if not any(rough.links == clash.links for rough in derivation.drawing.too_rough):
                works = self.run.trial(together).cures
                return Remedy(text=text, changes=changes, cost=None) if works else None
        return None


def _runout_of(derivation: Derivation, cut: str) -> str:
    amount, datum, _ = derivation.faces.squareness.runouts[cut]
    face = derivation.route.cuts[cut].face
    return (
        f"In {cut}, the face {face} runs out by {number(amount)} to its datum {datum}, which takes "
        "up that much of the tolerance"
    )


def squareness_warnings(derivation: Derivation, result: Result) -> Iterator[str]:
    """For a check that fails: why a length is not square enough, and what was assumed of it."""
    for cut, runout in derivation.faces.squareness.runouts.items():
        if squareness_name(cut) in result.chains:
            cure = "Cut both faces in one grip, square the datum first, or widen the tolerance"
            yield f"{_runout_of(derivation, cut)}. {_IF_ASSUMED if runout.is_assumed else cure}."
    for name in sorted(derivation.drawing.runouts.assumed):
        if not result.chains[name].ok:
            yield f"The face runout {name} fails. {_IF_ASSUMED}."
