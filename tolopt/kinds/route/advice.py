"""Explain a route's clashes in terms of its cuts, and look for remedies.

The solver only knows links and chains. This module says what a clash means on the shop floor, and
proposes another datum, a finer process or a squarer grip. Each such proposal is offered only once
the changed route has been solved with it.
"""

import itertools
import logging
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from tolopt.kinds.derived.origins import Role, make_rewording
from tolopt.kinds.derived.picks import Picks
from tolopt.kinds.derived.planner import Runner
from tolopt.kinds.derived.steps import read_written_nominal
from tolopt.kinds.result import Result
from tolopt.kinds.route.derivation import Derivation
from tolopt.kinds.route.inputs import Cut, Route
from tolopt.resolve.changes import apply_path_changes
from tolopt.resolve.squareness import name_squareness_chain
from tolopt.schema.base import to_plain_data
from tolopt.schema.result import Clash, Remedy
from tolopt.standards.processes import load_process_entries
from tolopt.util.errors import InputError
from tolopt.util.text import format_number, join_names

logger = logging.getLogger(__name__)

_MOST_TRIALS = 60  # each one solves the route again
_MOST_CURES = 2
_SQUARER = (0.5, 0.2, 0.05)  # the shares of a face's runout that a better grip is tried with
_IF_ASSUMED = (
    "That rests on a tilt that was assumed from `setup_error`, so state the grip's own "
    "`face_runout` if you know it"
)

Candidate = tuple[str, dict[str, Any]]
"""A remedy that is still to be tried: its text, and its changes to the file by dotted path."""


@dataclass(frozen=True)
class Adviser:
    """An adviser takes one of a route's `clashes`, and returns it explained for the user."""

    derivation: Derivation
    clashes: list[Clash]
    run: Runner

    @property
    def cuts(self) -> dict[str, Cut]:
        """The route's cuts by name."""
        return self.derivation.route.cuts

    def __call__(self, clash: Clash) -> Clash:
        """Return the clash in the shop's words, with the route's own remedies put first."""
        runouts = self.derivation.faces.squareness.runouts
        unsquare = [link for link in clash.links if link in runouts and clash.cause == "tolerances"]
        fails_squareness = any(name_squareness_chain(link) in clash.chains for link in unsquare)
        candidates: Iterable[Candidate]
        if fails_squareness:
            # A wider tolerance cures it only if the drawing has room for that, so try it first.
            widened = [(remedy.text, remedy.changes) for remedy in clash.remedies]
            candidates = itertools.chain(widened, self._propose_datums(unsquare))
            lead, remedies = "", []
        else:
            lead, candidates = self._diagnose(clash)
            remedies = clash.remedies
        cures = self._find_cures(itertools.islice(candidates, _MOST_TRIALS), clash, _MOST_CURES)
        cures += self._find_cures(self._propose_squarer_grips(unsquare), clash, most=1)
        tail = self._explain_errors(clash, unsquare, fails_squareness=fails_squareness)

        reword = make_rewording(self.derivation.draft.words)
        remedies = [
            cure.model_copy(update={"text": reword(cure.text)}) for cure in cures + remedies
        ]
        return clash.model_copy(
            update={"text": reword(lead + clash.text + tail), "remedies": remedies}
        )

    def _diagnose(self, clash: Clash) -> tuple[str, Iterable[Candidate]]:
        """Return the words that lead into a clash's text, and the remedies worth trying."""
        draft, route = self.derivation.draft, self.derivation.route
        drawn = [chain for chain in clash.chains if chain in route.drawing]
        name = next(iter(drawn or clash.chains), "")
        terms = draft.chains.get(name, {}).get("terms", {})
        cuts = [link for link in terms if link in self.cuts]

        if clash.cause == "process":
            return "", self._propose_processes(clash.links[0])
        if drawn and route.drawing[name].runout:
            lead = f"The runout {name} gathers set-up errors and copied errors"
            if any(operation.fixtures for operation in route.operations):
                lead += ", even with the best fixtures"
            return f"{lead}: ", ()
        layers = self.derivation.drawing.layers
        if layer := next((layers[chain] for chain in clash.chains if chain in layers), None):
            trouble = "varies too much"
            if clash.cause == "sizes":
                trouble = "is ground away, or left at the wrong depth,"
            lead = f"The layer {layer} {trouble} after {join_names(cuts) or 'heat treatment'}: "
            return lead, self._propose_datums(cuts)
        if lead := self._explain_lack_of_stock(clash):
            return lead, ()
        if len(terms) > 1 and drawn:
            lead = f"{name} is not made by one cut but follows from {draft.equation(name)}: "
            return lead, self._propose_datums(cuts)
        if len(terms) > 1:
            return "", self._propose_datums(cuts)
        if cuts and clash.cause == "tolerances":
            lead = (
                f"The last process of {name}, in {cuts[0]}, cannot reach the drawing's tolerance: "
            )
            return lead, self._propose_processes(cuts[0])
        return "", ()

    def _explain_lack_of_stock(self, clash: Clash) -> str:
        """Return the lead for a clash that leaves the cuts too little metal, or else ""."""
        if listed := [link for link in clash.links if link in self.derivation.picks.sizes]:
            return (
                f"None of the listed sizes of {join_names(listed)} leaves the stock. Add one to "
                "its process's `sizes`; with the nearest, "
            )
        sizes = self.derivation.draft.select(Role.POSITIVE_SIZE, clash.chains)
        if sizes:
            return f"There is no room for the stock: {sizes[0].of} would be negative: "
        blanks = [link for link in clash.links if link in self.derivation.route.blank]
        has_stock = self.derivation.draft.select(Role.STOCK, clash.chains)
        if blanks and has_stock and clash.cause == "sizes":
            return f"The blank's {join_names(blanks)} does not leave the stock that the cuts need: "
        return ""

    def _explain_errors(self, clash: Clash, unsquare: list[str], *, fails_squareness: bool) -> str:
        """Return the sentences that end a clash's text, on the set-up errors and tilts in it.

        `unsquare` lists the cuts in the clash whose faces run out to their datums.
        """
        derivation, sentences = self.derivation, []
        offsets = [link for link in clash.links if ("links", link) not in derivation.draft.homes]
        if offsets:
            sentences.append(f"The operations' `setup_error` gives the {join_names(offsets)}")
        if not fails_squareness:
            sentences += [_describe_runout(derivation, cut) for cut in unsquare[:_MOST_CURES]]
        is_assumed = any(derivation.faces.squareness.runouts[cut].is_assumed for cut in unsquare)
        if is_assumed or derivation.drawing.runouts.assumed.intersection(clash.chains):
            sentences.append(_IF_ASSUMED)
        return "".join(f". {sentence}" for sentence in sentences)

    def _find_cures(self, candidates: Iterable[Candidate], clash: Clash, most: int) -> list[Remedy]:
        """Try the candidates in order, and stop as soon as `most` of them have cured the clash."""
        tried = (self._try_remedy(text, changes, clash) for text, changes in candidates)
        return list(itertools.islice(filter(None, tried), most))

    def _get_path(self, cut: str) -> str:
        """Return the dotted path of a cut's entry in the file."""
        return ".".join(map(str, self.derivation.draft.places["links", cut]))

    def _propose_datums(self, cuts: list[str]) -> Iterator[Candidate]:
        """Propose other datums for these cuts, the latest first, as that disturbs least."""
        for name, cut in reversed(self.cuts.items()):
            if name not in cuts or not cut.face:
                continue
            for face in self.derivation.route.faces:
                if face.name not in (cut.face, cut.datum):
                    keys: dict[str, Any] = {"from": face.name}
                    if (
                        read_written_nominal(cut) is not None
                    ):  # from another datum it is another size
                        keys |= dict.fromkeys(("dim", "nominal", "upper", "lower"))
                    text = f"measure {name} from the datum {face.name} instead of {cut.datum}"
                    yield (
                        text,
                        {f"{self._get_path(name)}.{key}": value for key, value in keys.items()},
                    )

    def _propose_squarer_grips(self, cuts: list[str]) -> Iterator[Candidate]:
        """Propose less `face_runout` for the cuts whose faces run out most, the mildest change
        first.
        """
        runouts = self.derivation.faces.squareness.runouts
        for name in sorted(cuts, key=lambda cut: -runouts[cut].amount)[:_MOST_CURES]:
            _, index, *_ = self.derivation.draft.places["links", name]
            operation = self.derivation.route.operations[int(index)]
            for share in _SQUARER:
                runout = float(format_number(share * runouts[name].amount, 1))
                text = f"hold the face runout of {operation.name} to {format_number(runout)}"
                yield text, {f"operations.#{index}.face_runout": runout}

    def _propose_processes(self, name: str) -> Iterator[Candidate]:
        """Propose each catalogue process for a cut, the coarsest first.

        If a roughness is out of reach, propose `accuracy: attainable` before those.
        """
        surface = self.derivation.draft.links[name].get("surface", "") if name in self.cuts else ""
        rows = [
            by_surface[surface]
            for by_surface in load_process_entries().values()
            if surface in by_surface
        ]
        if self.derivation.drawing.too_rough and self.derivation.route.accuracy == "economic":
            text = "hold processes to their attainable accuracy (accuracy: attainable)"
            yield text, {"accuracy": "attainable"}
        for row in sorted(rows, key=lambda row: -row.middle_grade):
            yield f"finish {name} by {row.name}", {f"{self._get_path(name)}.process": row.name}

    def _try_remedy(self, text: str, changes: dict[str, Any], clash: Clash) -> Remedy | None:
        """Solve the route with these changes, and return them as a remedy if they cure the clash.

        Every other clash is given its own first remedy meanwhile, so that it does not hide a cure.
        Nothing is tried in a mere check, or once the time is up.
        """
        if not self.run.clock.left or not self.run.solving:
            return None
        all_changes: dict[str, Any] = {}
        for other in self.clashes:
            if other != clash:
                all_changes |= next(
                    (remedy.changes for remedy in other.remedies if remedy.changes), {}
                )
        all_changes |= changes
        logger.debug("Trying the remedy %r", text)
        with suppress(InputError):
            route = Route(**apply_path_changes(to_plain_data(self.derivation.route), all_changes))
            too_rough = Derivation(route, Picks(), solving=True).drawing.too_rough
            is_still_rough = any(rough.links == clash.links for rough in too_rough)
            if not is_still_rough and self.run.trial(all_changes).cures:
                return Remedy(text=text, changes=changes, cost=None)
        return None


def _describe_runout(derivation: Derivation, cut: str) -> str:
    amount, datum, _ = derivation.faces.squareness.runouts[cut]
    face = derivation.route.cuts[cut].face
    return (
        f"In {cut}, the face {face} runs out by {format_number(amount)} to its datum {datum}, "
        "which takes up that much of the tolerance"
    )


def warn_of_unsquare_faces(derivation: Derivation, result: Result) -> Iterator[str]:
    """Yield why each length that fails is not square enough, and which failures rest on assumed
    tilts.
    """
    for cut, runout in derivation.faces.squareness.runouts.items():
        if name_squareness_chain(cut) in result.chains:
            cure = "Cut both faces in one grip, square the datum first, or widen the tolerance"
            advice = _IF_ASSUMED if runout.is_assumed else cure
            yield f"{_describe_runout(derivation, cut)}. {advice}."
    for name in sorted(derivation.drawing.runouts.assumed):
        if not result.chains[name].ok:
            yield f"The face runout {name} fails. {_IF_ASSUMED}."
