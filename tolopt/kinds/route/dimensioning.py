"""Checks that the drawing gives every size just once, and that the route makes every surface."""

import math
from collections import Counter

from tolopt.kinds.route.axial import Faces
from tolopt.kinds.route.inputs import Route
from tolopt.kinds.route.radial import Rounds
from tolopt.kinds.route.ties import Ties
from tolopt.resolve.chains import limits_of
from tolopt.util.errors import refusal
from tolopt.util.text import listing, number, quoted


class Dimensioning:
    def __init__(self, route: Route, faces: Faces, rounds: Rounds) -> None:
        self.geometry = faces.geometry
        self.route, self.faces, self.rounds, self.faults = route, faces, rounds, faces.faults

    def check_made(self) -> None:
        for key, surfaces, states in (
            ("faces", self.faces.order, self.faces.states),
            ("diameters", self.rounds.declared, self.rounds.states),
        ):
            for index, surface in enumerate(surfaces):
                if surface not in states:
                    self.faults.add(
                        f"{quoted(surface)} is never made: it is not in the blank and no cut "
                        "makes it. Add a cut, or remove it.",
                        key,
                        index,
                    )

    def check_dimensioning(self) -> None:
        """Sizes with limits must tie every face to the rest, and give each diameter, just once."""
        ties, diameters = Ties(), Counter[str]()
        found_before = len(self.faults.found)
        for name, entry in self.route.drawing.items():
            with self.faults.at("drawing", name):
                limits = [limit for limit in limits_of(entry, self.route) if limit is not None]
                if entry.between and limits:
                    left, right = self.faces.ordered(entry.between)
                    if loop := ties.tie(name, left, right):
                        raise refusal(
                            f"the drawing is over-dimensioned: {left} is already tied to "
                            f"{right} by "
                            f"{listing(loop)}. Remove one size, or its limits to keep it "
                            "for reference."
                        )
                if entry.diameter and limits:
                    diameters[self.rounds.known(entry.diameter)] += 1
                    if diameters[entry.diameter] > 1:
                        raise refusal(
                            "the drawing is over-dimensioned: this diameter is given twice."
                        )
        if len(self.faults.found) > found_before:
            return
        self._check_round_sizes()
        tied, *loose = list(ties.groups(self.faces.order)) or [[]]
        for group in loose:
            self.faults.add(
                f"the drawing is under-dimensioned: no size ties {listing(group)} to "
                f"{listing(tied, 'or')}. Add one.",
                "drawing",
            )
        for surface in self.route.diameters:
            if surface.side != "centres" and not diameters[surface.name]:
                message = (
                    f"the drawing is under-dimensioned: {surface.name} has no diameter. Add it."
                )
                self.faults.add(message, "drawing")
        if tied and not loose:
            self._check_order()

    def _check_order(self) -> None:
        places = self.geometry.places
        at = {face: places[face] for face in self.faces.order if face in places}
        for left, right in zip(at, list(at)[1:], strict=False):
            if at[right] < at[left] - 1e-9 * abs(at[left]):
                self.faults.add(
                    f"by the drawing's sizes, {right} lies "
                    f"{number(at[left] - at[right], 6)} to the "
                    f"left of {left}. List the faces from left to right, or mend a size.",
                    "faces",
                    self.faces.order[right],
                )

    def _check_round_sizes(self) -> None:
        """A bore lies inside the part, and a keyway's floor in the metal."""
        middles, diameters = self.geometry.middles, self.geometry.diameters
        outer = [size for surface, size in diameters.items() if self.rounds.outward(surface) > 0]
        for name, size in middles.items():
            entry = self.route.drawing[name]
            if (
                entry.diameter
                and self.rounds.outward(entry.diameter) < 0
                and size >= max(outer, default=math.inf)
            ):
                self.faults.add(
                    "this bore is no smaller than the part's largest diameter. Mend a size.",
                    "drawing",
                    name,
                )
            mark = self.rounds.keyways.get(entry.keyway or "")
            if mark and entry.measured == "across" and mark.surface in diameters:
                is_outer = self.rounds.outward(mark.surface) > 0
                if (size < diameters[mark.surface]) != is_outer:
                    self.faults.add(
                        f"measured across, this must be {'less' if is_outer else 'more'} "
                        "than the diameter of "
                        f"{mark.surface}. Mend it, or add `measured: depth`.",
                        "drawing",
                        name,
                    )
