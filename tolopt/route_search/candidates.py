"""Which routes to try: the first ones, repairs of one that fails, and neighbours of the best."""

import math
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from tolopt.resolve.units import width_of
from tolopt.route_search.assumptions import close_lengths
from tolopt.route_search.building import Building, Candidate
from tolopt.route_search.holds import Scheme, schemes
from tolopt.route_search.part import Length
from tolopt.route_search.sequences import Cut, Sequence, Stage, Toolroom, estimate
from tolopt.util.errors import InputError

_NEIGHBOURS = 3  # of each surface's cheapest sequences
_WORTH_TRYING = 1.15  # times the estimate of its present one


def _last_stage(sequence: Sequence) -> Stage:
    return sequence[-1].stage


@dataclass(frozen=True)
class Options:
    room: Toolroom
    sequences: dict[str, list[Sequence]]
    """For each surface, the cheapest first."""

    @classmethod
    def of(cls, room: Toolroom) -> "Options":
        return cls(room, {surface: room.sequences(surface) for surface in room.part.needs})

    def first(self) -> Iterator[Candidate]:
        """Each surface at its cheapest; on as few machines as can be; and by the textbook."""
        part = self.room.part
        cheapest = {surface: own[0] for surface, own in self.sequences.items()}
        policies = [cheapest]
        for latest in (Stage.FINISH, Stage.GRIND):
            policies.append(
                {
                    surface: next((s for s in own if _last_stage(s) <= latest), own[0])
                    for surface, own in self.sequences.items()
                }
            )
        for policy in policies:
            for scheme in schemes(part)[::2]:
                yield self.tidied(Candidate(scheme, tuple(policy.items())))
        yield self.textbook(schemes(part)[0])

    def textbook(self, scheme: Scheme) -> Candidate:
        """Rough all; finish the shoulders and what is finer than IT12; grind IT8, and IT6 twice."""
        part, chosen = self.room.part, {}
        for surface, need in part.needs.items():
            try:
                it12, it8, it6 = (
                    width_of(f"IT{n}", need.size, part.drawing.unit) for n in (12, 8, 6)
                )
            except InputError:
                it12 = it8 = it6 = 0.0
            is_shoulder = need.kind == "face" and surface not in part.ends
            is_finished = is_shoulder or need.width < it12 * (1 - 1e-9)
            grindings = sum(need.width <= grade * (1 + 1e-9) for grade in (it8, it6))
            wanted = [Stage.ROUGH, *[Stage.FINISH] * is_finished, *[Stage.GRIND] * grindings]
            usual = (
                own
                for own in self.sequences[surface]
                if [cut.stage for cut in own] == wanted
                and not any(re.match("semi", cut.processes[0]) for cut in own[:-1])
            )
            chosen[surface] = next(usual, self.sequences[surface][0])
        return self.tidied(Candidate(scheme, tuple(chosen.items())))

    def tidied(self, candidate: Candidate) -> Candidate:
        """A shoulder is finished with its diameter, and each length has an end that holds it.

        Both faces of a close length are finished, since roughed ones are not square enough.
        """
        part, chosen = self.room.part, dict(candidate.sequences)
        close = {face for size in close_lengths(part) for face in size.faces}
        for face in part.faces:
            turned = face not in part.ends and any(
                cut.stage == Stage.FINISH and not cut.is_guided
                for cut in chosen[part.beside(face) or face]
            )
            if (turned or face in close) and _last_stage(chosen[face]) == Stage.ROUGH:
                chosen[face] = next((s for s in self.sequences[face] if len(s) > 1), chosen[face])
        for size in sorted(part.lengths, key=lambda size: size.width):
            if not any(self._holds(face, chosen[face], size) for face in size.faces):
                face = max(size.faces, key=lambda own: (own not in part.ends, part.places[own]))
                able = (own for own in self.sequences[face] if self._holds(face, own, size))
                chosen[face] = next(able, chosen[face])
        return candidate._replace(sequences=tuple(chosen.items()))

    def _holds(self, face: str, sequence: Sequence, size: Length) -> bool:
        room, names = self.room, sequence[-1].processes
        if len(sequence) == 1 and face in room.part.ends and not room.part.bore:
            names = (mill.name,) if (mill := room.mill_for_the_ends()) else names
        offers = (
            room.shop.offer(room.shop.find(n, ("face",)), size.size or 1, face) for n in names
        )
        return min(offer.tightest for offer in offers) <= size.width * (1 + 1e-9)

    def repairs(self, building: Building, broken: dict[str, list[str]]) -> Iterator[Candidate]:
        """`broken` gives the links of each requirement that fails at the tightest sizes."""
        candidate, part = building.candidate, self.room.part
        ways: list[dict[str, Sequence]] = [{}, {}, {}]
        for name, links in broken.items():
            entry = part.drawing.drawing.get(name)
            cuts = [building.made[link] for link in links if link in building.made]
            if entry is not None and entry.runout:
                yield candidate._replace(dialled_in=True)
                tied = (
                    s for tie in part.ties for s in tie if name in part.needs[s].entries.values()
                )
                cuts = [
                    (surface, len(building.sequences[surface]) - 1) for surface in sorted(set(tied))
                ]
            ends = entry.between if entry and entry.between else ()
            cuts += [(face, len(building.sequences[face]) - 1) for face in ends]
            finer = {
                surface: own
                for surface, index in sorted(
                    dict.fromkeys(cuts), key=lambda cut: cut[0] not in ends
                )
                if (own := self._finer(surface, building.sequences[surface], index))
            }
            loosest = sorted(
                finer, key=lambda s: (s not in ends, -building.sequences[s][-1].tightest)
            )
            for way, surfaces in zip(ways, (loosest[:1], loosest[1:2], loosest), strict=True):
                way |= {surface: finer[surface] for surface in surfaces}
        # Another order costs little or nothing, so it comes before any finer cut.
        if any(size.entry in broken for size in part.lengths):
            in_order = self._in_the_drawing_s_order(candidate)
            for other in (candidate, in_order, in_order._replace(patient=True)):
                yield from (other._replace(scheme=scheme) for scheme in schemes(part))
        elif any(name in part.drawing.drawing for name in broken):
            yield from (candidate._replace(scheme=scheme) for scheme in schemes(part))
        yield from (self.tidied(candidate.changed(way)) for way in ways if way)
        if any(size.entry in broken for size in part.lengths):
            yield candidate._replace(from_ends=not candidate.from_ends)

    def _in_the_drawing_s_order(self, candidate: Candidate) -> Candidate:
        """From the left end on, no face is finished before the one that it is measured from."""
        part, chosen = self.room.part, dict(candidate.sequences)
        reached = [part.ends[0]]
        for datum in reached:
            for size in part.lengths:
                for face in set(size.faces) - set(reached) if datum in size.faces else ():
                    reached.append(face)
                    if len(chosen[face]) == 1 < len(chosen[datum]):
                        longer = (own for own in self.sequences[face] if len(own) > 1)
                        chosen[face] = next(longer, chosen[face])
        return candidate.changed(chosen)

    def _finer(self, surface: str, sequence: Sequence, index: int) -> Sequence | None:
        """The cheapest that holds closer at this cut, or has one more, and is nowhere looser."""
        last, stage = sequence[-1], sequence[index].stage

        def there(own: Sequence) -> float:
            """For a cut before the last: what is held before the keyway or the hardening."""
            limit = (
                Stage.SOFT_GRIND
                if self.room.part.needs[surface].is_hardened
                else max(stage, Stage.FINISH)
            )
            early = [cut.tightest for cut in own if cut.stage <= limit]
            return own[-1].tightest if index == len(sequence) - 1 else min(early, default=math.inf)

        def is_finer(own: Sequence) -> bool:
            is_later = (
                index == len(sequence) - 1 and own[-1].stage > last.stage and not own[-1].is_guided
            )
            return own[-1].tightest <= last.tightest and (there(own) < there(sequence) or is_later)

        return next(filter(is_finer, self.sequences[surface]), None)

    def neighbours(self, candidate: Candidate) -> Iterator[Candidate]:
        """One change each: to the grips, the datums, one surface, or all that are made alike."""
        yield from (candidate._replace(scheme=scheme) for scheme in schemes(self.room.part))
        yield from (candidate._replace(dialled_in=False), candidate._replace(patient=False))
        chosen = dict(candidate.sequences)
        for surface, own in self.sequences.items():
            alike = [other for other in chosen if _names(chosen[other]) == _names(chosen[surface])]
            most = _WORTH_TRYING * estimate(chosen[surface])
            for sequence in (other for other in own[:_NEIGHBOURS] if estimate(other) <= most):
                same = (
                    (s, q)
                    for s in alike
                    for q in self.sequences[s]
                    if _names(q) == _names(sequence)
                )
                yield self.tidied(candidate.changed(dict(same)))
                yield self.tidied(candidate.changed({surface: sequence}))
        yield candidate._replace(from_ends=not candidate.from_ends)


def _names(sequence: Iterable[Cut]) -> list[tuple[Stage, tuple[str, ...]]]:
    return [(cut.stage, cut.processes) for cut in sequence]
