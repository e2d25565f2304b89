"""Check that the drawing gives every size just once, and that the route makes every surface."""

import math
from collections import Counter
from itertools import pairwise

from tolopt.kinds.route.axial import Faces
from tolopt.kinds.route.inputs import Route
from tolopt.kinds.route.radial import Rounds
from tolopt.kinds.route.ties import Ties
from tolopt.resolve.chains import read_chain_limits
from tolopt.util.errors import make_refusal
from tolopt.util.text import format_number, join_names, quote_value

_FLOAT_ERROR = 1e-9  # relative: faces in one plane may differ by this, as their places are sums


class Dimensioning:
    """The checks of a drawing's dimensioning. They record their faults in the draft, and do not
    raise.
    """

    def __init__(self, route: Route, faces: Faces, rounds: Rounds) -> None:
        self.geometry = faces.geometry
        self.route, self.faces, self.rounds, self.faults = route, faces, rounds, faces.faults

    def check_made(self) -> None:
        """Check that every declared surface is in the blank or is made by a cut."""
        for key, surfaces, states in (
            ("faces", self.faces.order, self.faces.states),
            ("diameters", self.rounds.declared, self.rounds.states),
        ):
            for index, surface in enumerate(surfaces):
                if surface not in states:
                    self.faults.add(
                        f"{quote_value(surface)} is never made: it is not in the blank and no cut "
                        "makes it. Add a cut, or remove it.",
                        key,
                        index,
                    )

    def check_dimensioning(self) -> None:
        """Check that sizes with limits tie every face to the rest, and give each diameter, once."""
        faults_before = len(self.faults.found)
        ties, diameter_counts = self._check_over_dimensioning()
        if len(self.faults.found) > faults_before:
            return
        self._check_round_sizes()
        tied, *loose = ties.find_groups(self.faces.order) or [[]]
        for group in loose:
            self.faults.add(
                f"the drawing is under-dimensioned: no size ties {join_names(group)} to "
                f"{join_names(tied, 'or')}. Add one.",
                "drawing",
            )
        for surface in self.route.diameters:
            if surface.side != "centres" and not diameter_counts[surface.name]:
                message = (
                    f"the drawing is under-dimensioned: {surface.name} has no diameter. Add it."
                )
                self.faults.add(message, "drawing")
        if tied and not loose:
            self._check_order()

    def _check_over_dimensioning(self) -> tuple[Ties, Counter[str]]:
        """Check that no size is given twice. Return the faces' ties, and each diameter's count."""
        ties, diameter_counts = Ties(), Counter[str]()
        for name, entry in self.route.drawing.items():
            with self.faults.at("drawing", name):
                if all(limit is None for limit in read_chain_limits(entry, self.route)):
                    continue
                if entry.between:
                    left, right = self.faces.order_pair(entry.between)
                    if loop := ties.tie(name, left, right):
                        raise make_refusal(
                            f"the drawing is over-dimensioned: {left} is already tied to {right} "
                            f"by {join_names(loop)}. Remove one size, or its limits to keep it "
                            "for reference."
                        )
                if entry.diameter:
                    diameter_counts[self.rounds.require_surface(entry.diameter)] += 1
                    if diameter_counts[entry.diameter] > 1:
                        raise make_refusal(
                            "the drawing is over-dimensioned: this diameter is given twice."
                        )
        return ties, diameter_counts

    def _check_order(self) -> None:
        """Check that the drawing's sizes put the faces in the order in which they are listed."""
        places = self.geometry.places
        for left, right in pairwise(face for face in self.faces.order if face in places):
            if places[right] < places[left] - _FLOAT_ERROR * abs(places[left]):
                distance = format_number(places[left] - places[right], 6)
                self.faults.add(
                    f"by the drawing's sizes, {right} lies {distance} to the left of {left}. "
                    "List the faces from left to right, or mend a size.",
                    "faces",
                    self.faces.order[right],
                )

    def _check_round_sizes(self) -> None:
        """Check that each bore lies inside the part, and each keyway's floor in the metal."""
        middles, diameters = self.geometry.middles, self.geometry.diameters
        outer = [
            size for surface, size in diameters.items() if self.rounds.get_outward_sign(surface) > 0
        ]
        for name, size in middles.items():
            entry = self.route.drawing[name]
            is_bore = entry.diameter and self.rounds.get_outward_sign(entry.diameter) < 0
            if is_bore and size >= max(outer, default=math.inf):
                self.faults.add(
                    "this bore is no smaller than the part's largest diameter. Mend a size.",
                    "drawing",
                    name,
                )
            mark = self.rounds.keyways.get(entry.keyway or "")
            if mark and entry.measured == "across" and mark.surface in diameters:
                is_outer = self.rounds.get_outward_sign(mark.surface) > 0
                if (size < diameters[mark.surface]) != is_outer:
                    self.faults.add(
                        f"measured across, this must be {'less' if is_outer else 'more'} "
                        "than the diameter of "
                        f"{mark.surface}. Mend it, or add `measured: depth`.",
                        "drawing",
                        name,
                    )
