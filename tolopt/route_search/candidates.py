"""Propose the routes to try: the first ones, repairs of a failure, and neighbours of the best.

These are the starting points and the moves of the local search in `search`.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass

from tolopt.resolve.units import look_up_width
from tolopt.route_search.assumptions import find_close_lengths
from tolopt.route_search.building import Candidate, RouteBuilder
from tolopt.route_search.holds import Scheme, list_schemes
from tolopt.route_search.part import FLOAT_SLACK, Length
from tolopt.route_search.sequences import Phase, Sequence, Toolroom, estimate_cost
from tolopt.util.errors import InputError

_NEIGHBOURS = 3  # how many of each surface's cheapest sequences are tried
_WORTH_TRYING = 1.15  # a sequence is tried up to this many times the cost of the present one


def _get_last_phase(sequence: Sequence) -> Phase:
    return sequence[-1].phase


@dataclass(frozen=True)
class Options:
    """The sequences that each surface may have, from which candidates are put together."""

    room: Toolroom
    sequences: dict[str, list[Sequence]]
    """For each surface, the cheapest first."""

    @classmethod
    def of(cls, room: Toolroom) -> "Options":
        """List the sequences of every surface of the toolroom's part."""
        return cls(room, {surface: room.list_sequences(surface) for surface in room.part.needs})

    def propose_first(self) -> Iterator[Candidate]:
        """Yield the candidates that the search starts from.

        For each way of holding the part, they give every surface its cheapest sequence, the
        cheapest without abrasives, and the cheapest without honing. The last two need fewer
        machines. The textbook's route comes last.
        """
        schemes = list_schemes(self.room.part)
        policies = [{surface: choices[0] for surface, choices in self.sequences.items()}]
        for latest in (Phase.FINISH, Phase.GRIND):
            policy = {}
            for surface, choices in self.sequences.items():
                early = (sequence for sequence in choices if _get_last_phase(sequence) <= latest)
                policy[surface] = next(early, choices[0])
            policies.append(policy)
        for policy in policies:
            for scheme in schemes[::2]:  # those that begin at the left end
                yield self.tidy(Candidate(scheme, tuple(policy.items())))
        yield self._follow_textbook(schemes[0])

    def _follow_textbook(self, scheme: Scheme) -> Candidate:
        """Return the candidate that the usual rules give, as far as the shop's sequences allow."""
        chosen = {}
        for surface, choices in self.sequences.items():
            phases = self._list_textbook_phases(surface)
            usual = (
                sequence
                for sequence in choices
                if [cut.phase for cut in sequence] == phases
                and not any(cut.processes[0].startswith("semi") for cut in sequence[:-1])
            )
            chosen[surface] = next(usual, choices[0])
        return self.tidy(Candidate(scheme, tuple(chosen.items())))

    def _list_textbook_phases(self, surface: str) -> list[Phase]:
        """List the phases that a surface goes through by the usual rules.

        Everything is roughed. Shoulders, and whatever is finer than IT12, are finished. IT8 is
        ground once, and IT6 twice.
        """
        part, need = self.room.part, self.room.part.needs[surface]
        try:
            it12, it8, it6 = (
                look_up_width(grade, need.size, part.drawing.unit)
                for grade in ("IT12", "IT8", "IT6")
            )
        except InputError:
            it12 = it8 = it6 = 0.0
        phases = [Phase.ROUGH]
        is_shoulder = need.kind == "face" and surface not in part.ends
        if is_shoulder or need.width < it12 * (1 - FLOAT_SLACK):
            phases.append(Phase.FINISH)
        for grade_width in (it8, it6):
            if need.width <= grade_width * (1 + FLOAT_SLACK):
                phases.append(Phase.GRIND)
        return phases

    def tidy(self, candidate: Candidate) -> Candidate:
        """Return the candidate with finer sequences for the faces that plainly need them.

        A shoulder is finished if its diameter is. Both faces of a close length are finished, since
        roughed ones are not square enough. Each length gets a face whose last cut can hold it.
        """
        part, chosen = self.room.part, dict(candidate.sequences)
        close_faces = {face for length in find_close_lengths(part) for face in length.faces}
        for face in part.faces:
            is_beside_finished = face not in part.ends and any(
                cut.phase == Phase.FINISH and not cut.is_guided
                for cut in chosen[part.find_diameter_beside(face) or face]
            )
            is_only_roughed = _get_last_phase(chosen[face]) == Phase.ROUGH
            if is_only_roughed and (is_beside_finished or face in close_faces):
                chosen[face] = self._add_finishing(face, chosen[face])
        for length in sorted(part.lengths, key=lambda length: length.width):
            if not any(self._can_hold(face, chosen[face], length) for face in length.faces):
                # A shoulder is refined rather than an end, and the right face rather than the left.
                face = max(
                    length.faces, key=lambda name: (name not in part.ends, part.places[name])
                )
                able = (
                    other for other in self.sequences[face] if self._can_hold(face, other, length)
                )
                chosen[face] = next(able, chosen[face])
        return candidate._replace(sequences=tuple(chosen.items()))

    def _add_finishing(self, face: str, present: Sequence) -> Sequence:
        """Return the face's cheapest sequence of several cuts, or `present` if it has none."""
        return next((sequence for sequence in self.sequences[face] if len(sequence) > 1), present)

    def _can_hold(self, face: str, sequence: Sequence, length: Length) -> bool:
        """Tell whether the last cut of a face's sequence can hold the tolerance of a length."""
        room, names = self.room, sequence[-1].processes
        if len(sequence) == 1 and face in room.part.ends and not room.part.bore:
            mill = room.choose_end_mill()
            if mill:
                names = (mill.name,)
        offers = (
            room.shop.offer(room.shop.find(name, ("face",)), length.size or 1, face)
            for name in names
        )
        return min(offer.tightest for offer in offers) <= length.width * (1 + FLOAT_SLACK)

    def propose_repairs(
        self, building: RouteBuilder, broken: dict[str, list[str]]
    ) -> Iterator[Candidate]:
        """Yield changes to a failed route that may make it meet its requirements.

        `broken` gives the links of each requirement that fails even at the tightest sizes. The
        repairs are, in order: dialling in, other holds and orders, finer cuts, and other datums.
        """
        candidate, part = building.candidate, self.room.part
        # Three attempts refine, for each requirement, its first surface, its second, and all.
        attempts: list[dict[str, Sequence]] = [{}, {}, {}]
        for name, links in broken.items():
            entry = part.drawing.drawing.get(name)
            if entry is not None and entry.runout:
                yield candidate._replace(dialled_in=True)
            refinements = self._list_refinements(building, name, links)
            attempts[0].update(refinements[:1])
            attempts[1].update(refinements[1:2])
            attempts[2].update(refinements)
        # Another order costs little or nothing, so it comes before any finer cut.
        breaks_a_length = any(length.entry in broken for length in part.lengths)
        if breaks_a_length:
            in_order = self._follow_drawing_order(candidate)
            for other in (candidate, in_order, in_order._replace(patient=True)):
                yield from self._vary_scheme(other)
        elif any(name in part.drawing.drawing for name in broken):
            yield from self._vary_scheme(candidate)
        for attempt in attempts:
            if attempt:
                yield self.tidy(candidate.replace_sequences(attempt))
        if breaks_a_length:
            yield candidate._replace(from_ends=not candidate.from_ends)

    def _vary_scheme(self, candidate: Candidate) -> Iterator[Candidate]:
        for scheme in list_schemes(self.room.part):
            yield candidate._replace(scheme=scheme)

    def _list_refinements(
        self, building: RouteBuilder, requirement: str, links: list[str]
    ) -> list[tuple[str, Sequence]]:
        """List the surfaces behind a broken requirement that can be cut finer, each with how.

        The requirement's own faces come first, and then the surfaces that are held most loosely.
        """
        part, sequences = self.room.part, building.sequences
        entry = part.drawing.drawing.get(requirement)
        cuts = [building.made[link] for link in links if link in building.made]
        if entry is not None and entry.runout:
            tied = sorted(set().union(*part.ties))
            cuts = [
                (surface, len(sequences[surface]) - 1)
                for surface in tied
                if requirement in part.needs[surface].entries.values()
            ]
        ends = entry.between if entry and entry.between else ()
        cuts += [(face, len(sequences[face]) - 1) for face in ends]
        finer = {}
        for surface, index in sorted(dict.fromkeys(cuts), key=lambda cut: cut[0] not in ends):
            sequence = self._find_finer(surface, sequences[surface], index)
            if sequence:
                finer[surface] = sequence
        order = sorted(finer, key=lambda name: (name not in ends, -sequences[name][-1].tightest))
        return [(surface, finer[surface]) for surface in order]

    def _follow_drawing_order(self, candidate: Candidate) -> Candidate:
        """Return a candidate in which no face is finished before the one that it is measured from.

        The drawing's lengths are followed breadth first from the left end.
        """
        part, chosen = self.room.part, dict(candidate.sequences)
        reached = [part.ends[0]]
        for datum in reached:  # the list grows as it is walked
            for length in part.lengths:
                if datum not in length.faces:
                    continue
                for face in set(length.faces) - set(reached):
                    reached.append(face)
                    if len(chosen[face]) == 1 and len(chosen[datum]) > 1:
                        chosen[face] = self._add_finishing(face, chosen[face])
        return candidate.replace_sequences(chosen)

    def _find_finer(self, surface: str, sequence: Sequence, index: int) -> Sequence | None:
        """Return the cheapest sequence that improves on cut number `index`, or None.

        It must hold a closer tolerance at that point of the route or, for the last cut, end at a
        later phase. It must not end looser than the present one.
        """
        last, is_last = sequence[-1], index == len(sequence) - 1
        # An earlier cut matters through what is held before the keyway or the hardening.
        if self.room.part.needs[surface].is_hardened:
            latest = Phase.SOFT_GRIND
        else:
            latest = max(sequence[index].phase, Phase.FINISH)

        def find_tightest(cuts: Sequence) -> float:
            if is_last:
                return cuts[-1].tightest
            return min((cut.tightest for cut in cuts if cut.phase <= latest), default=math.inf)

        def is_finer(other: Sequence) -> bool:
            is_closer = find_tightest(other) < find_tightest(sequence)
            ends_later = is_last and other[-1].phase > last.phase and not other[-1].is_guided
            return other[-1].tightest <= last.tightest and (is_closer or ends_later)

        return next(filter(is_finer, self.sequences[surface]), None)

    def propose_neighbours(self, candidate: Candidate) -> Iterator[Candidate]:
        """Yield the candidates that differ from this one by a single change.

        The change is to the holds, to the cuts of one surface or of all that are made alike, or to
        one of three switches: setting grips true with a dial, letting faces wait for their datums,
        and measuring from the ends. It may yield repeats, or the candidate itself.
        """
        yield from self._vary_scheme(candidate)
        yield candidate._replace(dialled_in=False)
        yield candidate._replace(patient=False)
        chosen = dict(candidate.sequences)
        for surface, choices in self.sequences.items():
            alike = [other for other in chosen if _is_made_alike(chosen[other], chosen[surface])]
            dearest = _WORTH_TRYING * estimate_cost(chosen[surface])
            for sequence in choices[:_NEIGHBOURS]:
                if estimate_cost(sequence) <= dearest:
                    for_all = self._match_sequence(alike, sequence)
                    yield self.tidy(candidate.replace_sequences(for_all))
                    yield self.tidy(candidate.replace_sequences({surface: sequence}))
        yield candidate._replace(from_ends=not candidate.from_ends)

    def _match_sequence(self, surfaces: list[str], model: Sequence) -> dict[str, Sequence]:
        """Return each surface's own sequence that is made like `model`, where it has one."""
        matches = {}
        for surface in surfaces:
            for sequence in self.sequences[surface]:
                if _is_made_alike(sequence, model):
                    matches[surface] = sequence
        return matches


def _is_made_alike(one: Sequence, other: Sequence) -> bool:
    """Tell whether two sequences have the same phases and processes, whatever their sizes."""
    steps = [(cut.phase, cut.processes) for cut in one]
    return steps == [(cut.phase, cut.processes) for cut in other]
