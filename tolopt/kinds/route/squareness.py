"""Work out how far the two faces of each length run out to each other.

A length on a sheet holds all round its face. So that runout takes up a part of its tolerance, and
the process must hold the size itself within the rest.
"""

import math
from collections.abc import Mapping
from contextlib import suppress
from typing import NamedTuple

from tolopt.kinds.derived.draft import Terms, combine_terms
from tolopt.kinds.derived.figures import round_up_to_figures
from tolopt.kinds.derived.machining import Machining
from tolopt.kinds.derived.origins import Origin, Role
from tolopt.kinds.derived.steps import read_written_deviations
from tolopt.kinds.route.axes import Axis, compute_exact_offset
from tolopt.kinds.route.geometry import Geometry
from tolopt.kinds.route.inputs import Route
from tolopt.schema.links import PlainLink
from tolopt.util.errors import InputError, Path
from tolopt.util.text import drop_float_error

ASSUMED_TILT = (
    "Where no `face_runout` is stated, the faces are assumed to tilt because the part's far end, "
    "or each of its centres, lies off the spindle by the grip's `setup_error`."
)
_MOSTLY_STATED = 0.95  # with this much of a runout stated, the assumed rest is not to blame
_FIGURES = 3  # to which a runout is rounded up: it is an estimate, and stands on the sheet
_FLOAT_ERROR = 1e-9  # relative: the same runout, summed in two ways, differs by less than this


class CutRunout(NamedTuple):
    """The runout of the face that a cut makes, to the face that it is measured from."""

    amount: float
    datum: str
    is_assumed: bool
    """It rests on the tilt that is assumed where a grip states no `face_runout`."""


def _choose_method(route: Route) -> str | None:
    """Choose how tilts add. A promised share of rejects needs their whole scatter, whatever their
    law.
    """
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
        self.method = _choose_method(route)
        self.runouts: dict[str, CutRunout] = {}
        """By the name of the cut."""
        self.included: dict[str, float] = {}
        """For each cut or blank size, the runout from set-ups that its tolerance includes."""

    def add_blank(self, name: str, left: Axis, right: Axis) -> None:
        """Record the runout between the raw faces of a blank's length, which is taken to include
        it.
        """
        self.included[name] = 2 * compute_exact_offset(left, right).get_size(self.method)

    def add_cut(
        self, name: str, place: Path, faces: tuple[str, str], tilts: tuple[Axis, Axis]
    ) -> None:
        """Write on a cut's link how far its face runs out to its datum.

        `faces` are the one that the cut makes and its datum, and `tilts` are their tilt axes. A
        warp (a runout after heat treatment) adds in full, or gets a chain if its tolerance is still
        to be chosen.
        """
        face, datum = faces
        tilt = compute_exact_offset(*tilts, whole_grip=True)
        self.included[name] = 2 * tilt.read_at(self.geometry.rims[face]).get_size(self.method)
        amount, open_warps = self.included[name], Terms()
        stated = 2 * tilt._replace(per_diameter=None).get_size(self.method)
        for warp, share in tilt.runouts.items():
            if (width := self._get_written_width(warp)) is None:
                open_warps[warp] = abs(share)
            else:
                amount += abs(share) * width
        stated += amount - self.included[name]
        if amount:
            self.draft.register(Origin(Role.SQUARENESS, name))  # a check adds it if it fails
            keys = self.draft.links[name]
            keys["face_runout"] = whole = round_up_to_figures(amount, _FIGURES)
            self.runouts[name] = CutRunout(whole, datum, stated < _MOSTLY_STATED * amount)
        if amount > stated:
            keys["assumed_runout"] = drop_float_error(
                whole - round_up_to_figures(stated, _FIGURES), whole
            )
            self.draft.note(ASSUMED_TILT)
        if open_warps:
            self._leave_room_for_warps(name, place, faces, amount, open_warps)

    def compute_omitted_tilt(
        self, terms: Terms, tilts: tuple[Axis, Axis], diameter: float
    ) -> float:
        """Return half of the runout between two faces that the sizes between them do not include.

        That is 0 unless the sizes pass through smaller faces, on which a tilt shows less.
        """
        runout = 2 * compute_exact_offset(*tilts).read_at(diameter).get_size(self.method)
        included = sum(abs(ratio) * self.included.get(name, 0.0) for name, ratio in terms.items())
        return (runout - included) / 2 if runout > included * (1 + _FLOAT_ERROR) else 0.0

    def _get_written_width(self, warp: str) -> float | None:
        """Return the tolerance of a runout after heat treatment, or None if it is still to be
        chosen.
        """
        keys = self.draft.links[warp]
        link = PlainLink.model_construct(**self.draft.links[keys.get("same_as", warp)])
        if self.solving and link.process is not None and not (link.fixed or link.is_measured):
            return None
        if deviations := read_written_deviations(link, self.draft.settings.unit):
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
        """Add the chain T − Σ share·(a warp's T) ≥ the runout + what the process holds."""
        terms = combine_terms((1, self._add_width_links(name, place)))
        for warp, share in warps.items():
            terms = combine_terms((1, terms), (-share, self._add_width_links(warp, place)))
        keys = {
            "min": runout + self._find_finest_tolerance(name, faces),
            "aim": "none",
            "method": "worst-case",
        }
        self.draft.chain(
            self.draft.register(Origin(Role.ROOM_FOR_RUNOUT, name)), place, terms, keys
        )

    def _add_width_links(self, link: str, place: Path) -> Terms:
        """Return a link's tolerance, as the difference of two links that stand for its limits."""
        terms = {}
        for role, edge, sign in (
            (Role.UPPER_LIMIT, "upper", 1.0),
            (Role.LOWER_LIMIT, "lower", -1.0),
        ):
            name = self.draft.register(Origin(role, link))
            if name not in self.draft.links:
                self.draft.link(name, place, {"same_as": link, "edge": edge}, home=False)
            terms[name] = sign
        return terms

    def _find_finest_tolerance(self, name: str, faces: tuple[str, str]) -> float:
        """Return the finest tolerance that any of the cut's processes holds at about its size.

        If the processes differ in that, the choice among them is marked as one to branch on.
        """
        places = self.geometry.places
        size = abs(places.get(faces[0], 0.0) - places.get(faces[1], 0.0)) or None
        tolerances = []
        for option in self.machining.processes[name]:
            with suppress(InputError):  # its link will name the fault
                tolerances.append(self.machining.shop.offer(option, size, name).tightest)
        if tolerances and not math.isclose(min(tolerances), max(tolerances)):
            self.machining.leave_open(name)
        return min(tolerances, default=0.0)
