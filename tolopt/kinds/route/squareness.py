"""Works out how far the two faces of each length run out to each other.

A length on a sheet holds all round its face. So that runout takes up a part of its tolerance, and
the process must hold the size itself within the rest.
"""

import math
from collections.abc import Mapping
from contextlib import suppress
from typing import NamedTuple

from tolopt.kinds.derived.draft import Terms, added
from tolopt.kinds.derived.figures import rounded_up
from tolopt.kinds.derived.machining import Machining
from tolopt.kinds.derived.steps import deviations_of
from tolopt.kinds.route.axes import Axis, exact_offset
from tolopt.kinds.route.geometry import Geometry
from tolopt.kinds.route.inputs import Route
from tolopt.schema.links import PlainLink
from tolopt.util.errors import InputError, Path
from tolopt.util.text import clean

ASSUMED_TILT = (
    "Where no `face_runout` is stated, the faces are assumed to tilt because the part's far end, "
    "or each of its centres, lies off the spindle by the grip's `setup_error`."
)
_MOSTLY_STATED = 0.95  # with this much of a runout stated, the assumed rest is not to blame
_FIGURES = 3  # to which a runout is rounded up: it is an estimate, and stands on the sheet


class CutRunout(NamedTuple):
    """The runout of the face that a cut makes, to the face that it is measured from."""

    amount: float
    datum: str
    is_assumed: bool
    """It rests on the tilt that is assumed where a grip states no `face_runout`."""


def _method_of(route: Route) -> str | None:
    """How tilts add. A promised share of rejects needs their whole scatter, whatever their law."""
    sizes = [entry for entry in route.drawing.values() if not entry.runout]
    risks = [route.risk, *(size.risk for size in sizes), *(cut.risk for cut in route.cuts.values())]
    if route.method != "worst-case" and any(risks):
        return "statistical"
    return "worst-case" if route.method == "worst-case" else None


class Squareness:
    """Tells each length's link how much of its tolerance the runout of its faces takes."""

    def __init__(
        self, route: Route, machining: Machining, geometry: Geometry, *, solving: bool
    ) -> None:
        self.machining, self.draft, self.geometry = machining, machining.draft, geometry
        self.solving = solving
        self.method = _method_of(route)
        self.runouts: dict[str, CutRunout] = {}
        """By the name of the cut."""
        self.included: dict[str, float] = {}
        """For each cut or blank size, the runout from set-ups that its tolerance includes."""

    def add_blank(self, name: str, left: Axis, right: Axis) -> None:
        """A blank's length is taken to hold all round its raw faces."""
        self.included[name] = 2 * exact_offset(left, right).by(self.method)

    def add_cut(
        self, name: str, place: Path, faces: tuple[str, str], tilts: tuple[Axis, Axis]
    ) -> None:
        """`faces` are the one that the cut makes and its datum, and `tilts` are theirs."""
        face, datum = faces
        between = exact_offset(*tilts, whole_grip=True)
        self.included[name] = 2 * between.on(self.geometry.rims[face]).by(self.method)
        amount, chosen = self.included[name], Terms()
        stated = 2 * between._replace(per_diameter=None).by(self.method)
        for warp, share in between.runouts.items():
            if (width := self._written_width(warp)) is None:
                chosen[warp] = abs(share)
            else:
                amount += abs(share) * width
        stated += amount - self.included[name]
        if amount:
            keys = self.draft.links[name]
            keys["face_runout"] = whole = rounded_up(amount, _FIGURES)
            self.runouts[name] = CutRunout(whole, datum, stated < _MOSTLY_STATED * amount)
        if amount > stated:
            keys["assumed_runout"] = clean(whole - rounded_up(stated, _FIGURES), whole)
            self.draft.note(ASSUMED_TILT)
        if chosen:
            self._leave_room_for_warps(name, place, faces, amount, chosen)

    def not_included(self, terms: Terms, tilts: tuple[Axis, Axis], diameter: float) -> float:
        """Half of the runout between two faces that the sizes between them do not include.

        That is 0 unless the sizes pass through smaller faces, on which a tilt shows less.
        """
        runout = 2 * exact_offset(*tilts).on(diameter).by(self.method)
        included = sum(abs(xi) * self.included.get(name, 0.0) for name, xi in terms.items())
        return (runout - included) / 2 if runout > included * (1 + 1e-9) else 0.0

    def _written_width(self, warp: str) -> float | None:
        """The tolerance of a runout after heat treatment, unless it is still to be chosen."""
        keys = self.draft.links[warp]
        link = PlainLink.model_construct(**self.draft.links[keys.get("same_as", warp)])
        if self.solving and link.process is not None and not (link.fixed or link.is_measured):
            return None
        if deviations := deviations_of(link, self.draft.settings.unit):
            return deviations[0] - deviations[1]
        return link.tolerance if isinstance(link.tolerance, float) else None

    def _leave_room_for_warps(
        self,
        name: str,
        place: Path,
        faces: tuple[str, str],
        runout: float,
        warps: Mapping[str, float],
    ) -> None:
        """A chain that says T − Σ share·(a warp's T) ≥ the runout + what the process holds."""
        terms = added((1, self._width(name, place)))
        for warp, share in warps.items():
            terms = added((1, terms), (-share, self._width(warp, place)))
        keys = {"min": runout + self._finest(name, faces), "aim": "none", "method": "worst-case"}
        self.draft.chain(f"{name}.room for runout", place, terms, keys)

    def _width(self, link: str, place: Path) -> Terms:
        """A link's tolerance, as the difference of two links that stand for its limits."""
        for end, edge in (("most", "upper"), ("least", "lower")):
            if f"{link}.{end}" not in self.draft.links:
                self.draft.link(f"{link}.{end}", place, {"same_as": link, "edge": edge}, home=False)
        return {f"{link}.most": 1.0, f"{link}.least": -1.0}

    def _finest(self, name: str, faces: tuple[str, str]) -> float:
        """What the cut's processes hold at about its size. If they differ, one is decided on."""
        places = self.geometry.places
        size = abs(places.get(faces[0], 0.0) - places.get(faces[1], 0.0)) or None
        holds = []
        for found in self.machining.processes[name]:
            with suppress(InputError):  # its link will name the fault
                holds.append(self.machining.shop.offer(found, size, name).tightest)
        if holds and not math.isclose(min(holds), max(holds)):
            self.machining.leave_open(name)
        return min(holds, default=0.0)
