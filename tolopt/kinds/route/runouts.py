"""Turn the drawing's runouts into chains: radial, of a face, and to a common datum.

A runout's chain has one link for each error on the path between the surface and its datum, in the
trees of eccentricities and of tilts (see `axes`).
"""

import re
from typing import Any, NamedTuple

from tolopt.kinds.derived.draft import Terms, combine_terms
from tolopt.kinds.derived.origins import Origin, Role
from tolopt.kinds.route.axes import Axis, Edge, Offset, find_edges
from tolopt.kinds.route.axial import Faces
from tolopt.kinds.route.inputs import Drawn
from tolopt.kinds.route.offsets import add_offset
from tolopt.kinds.route.radial import Rounds
from tolopt.kinds.route.squareness import ASSUMED_TILT
from tolopt.resolve.chains import USUAL_RISK
from tolopt.schema.values import convert_t_to_risk
from tolopt.util.errors import Path, make_refusal
from tolopt.util.text import format_number, quote_value

_LEAST_RISK = 1e-12  # a very large `t` would otherwise give a risk of 0


class Runout(NamedTuple):
    """A runout that the drawing limits: which surface a dial reads, and about which datum."""

    surface: str
    datum: tuple[str, ...]
    """One surface, or the two of a common datum."""
    is_axial: bool
    """Whether the surface is a face."""


class Runouts:
    """The runouts of a drawing. This adds their chains, and keeps them by name in `asked`."""

    def __init__(self, faces: Faces, rounds: Rounds) -> None:
        self.faces, self.rounds, self.draft = faces, rounds, rounds.draft
        self.asked: dict[str, Runout] = {}
        self.assumed: set[str] = set()
        """The runouts that rest on an assumed tilt."""

    def add(self, name: str, place: Path, entry: Drawn) -> None:
        """Add a radial chain over the errors between a surface and its datum."""
        self.asked[name] = runout = self._read_runout(entry)
        method, terms = self._choose_method(entry), Terms()
        rim = self.faces.geometry.rims.get(runout.surface, 0.0)
        for kind, axes in self._weigh_axes(runout).items():
            for edge in find_edges(axes, by_law=method == "statistical"):
                if edge.offset.is_assumed:
                    self.assumed.add(name)
                    self.draft.note(ASSUMED_TILT)
                origin = _describe_edge(edge, is_tilt=kind == "tilt")
                error_terms = self._add_error_links(origin, edge.offset.read_at(rim), method, place)
                terms = combine_terms((1, terms), (round(edge.share, 6), error_terms))
        if not terms:
            self.draft.note(
                f"No set-up error is stated between {runout.surface} and "
                f"{'–'.join(runout.datum)}, so {name} counts as 0."
            )
            terms = self.draft.link(
                self.draft.register(Origin(Role.ECCENTRICITY, name)),
                place,
                {"nominal": 0, "tolerance": 0},
                home=False,
            )
        keys: dict[str, Any] = {"tolerance": entry.max, "radial": True, "method": method}
        if method == "statistical":
            keys |= self._choose_risk_keys(entry)
        self.draft.chain(name, place, terms, keys)
        self.draft.alias(name, place, tolerance="max", method="method", risk="risk")

    def _choose_method(self, entry: Drawn) -> str:
        """Choose how a runout's errors add: statistically, unless the file says otherwise.

        That is the default because their directions are random.
        """
        if entry.method:
            return entry.method
        if entry.risk is not None or entry.t is not None:
            return "statistical"
        return self.faces.route.method or "statistical"

    def _choose_risk_keys(self, entry: Drawn) -> dict[str, Any]:
        """Return the entry's own `risk` or `t` as chain keys, or else the risk that the file
        allows.
        """
        route = self.faces.route
        if entry.t is not None:
            return {"t": entry.t}
        if entry.risk is None and route.t is not None:
            return {
                "risk": f"{format_number(100 * max(convert_t_to_risk(route.t), _LEAST_RISK), 3)}%"
            }
        return {"risk": entry.risk or route.risk or USUAL_RISK}

    def _add_error_links(self, origin: Origin, error: Offset, method: str, place: Path) -> Terms:
        """Add the link for one error. Return it with the runouts after heat treatment within it."""
        size = {"worst-case": error.worst, "root-sum": error.likely}.get(method, error.scatter)
        if method == "statistical" and error.law != "normal":
            size = error.likely
        elif method == "worst-case" and size != error.likely:
            origin = origin.qualify("at worst")
        return combine_terms(
            (1, add_offset(self.draft, origin, size, place, error.law)), (1, error.runouts)
        )

    def _read_runout(self, entry: Drawn) -> Runout:
        """Tell the surface from the datum in an entry. Raise InputError if they make no runout."""
        surface, datum = (self._split_datum(side) for side in entry.runout or ())
        faces = self.faces.order
        # A runout to one surface is the same either way round.
        if len(surface) > 1 or (datum[0] in faces and surface[0] not in faces):
            surface, datum = datum, surface
        if len(surface) > 1 or (len(datum) > 1 and set(datum) & faces.keys()):
            raise make_refusal("write [surface, datum], or [surface, [A, B]] for two round datums.")
        if len({*surface, *datum}) < 2:
            raise make_refusal(f"{quote_value(datum[0])} is named twice. Name two surfaces.")
        return Runout(surface[0], datum, is_axial=surface[0] in faces)

    def _split_datum(self, side: str | tuple[str, ...]) -> tuple[str, ...]:
        """Return the surfaces that one side of a runout names. "A–B" may stand for [A, B]."""
        if not isinstance(side, str):
            return side
        pair, declared = tuple(re.split(r" ?[-–] ?", side)), self.rounds.declared
        if side not in declared and len(pair) == 2 and set(pair) <= declared.keys():
            return pair
        return (side,)

    def _weigh_axes(self, runout: Runout) -> dict[str, list[tuple[float, Axis]]]:
        """Express a runout as sums of weighted axes: "e" of eccentricities, "tilt" of tilts."""
        surface, datum, is_axial = runout
        if is_axial and len(datum) == 1:
            return {
                "tilt": [(1, self._get_tilt_axis(surface)), (-1, self._get_tilt_axis(datum[0]))]
            }
        axes = [self._get_dial_axis(name) for name in datum]
        if len(datum) == 1:
            return {"e": [(1, self._get_dial_axis(surface)), (-1, axes[0])]}
        start, end = map(self._locate_middle, datum)
        if start == end:
            raise make_refusal("the two datums lie at one place along the part. Name one of them.")
        if not is_axial:  # the common axis runs through the middles of both
            share = (self._locate_middle(surface) - start) / (end - start)
            surface_axis = self._get_dial_axis(self.rounds.require_surface(surface))
            return {"e": [(1, surface_axis), (share - 1, axes[0]), (-share, axes[1])]}
        # The common axis is skew to both where they are off each other, which shows at the rim.
        lever = self.faces.geometry.rims[surface] / 2 / abs(end - start)
        datum_tilts = [(-0.5, self._get_tilt_axis(name)) for name in datum]
        return {
            "tilt": [(1, self._get_tilt_axis(surface)), *datum_tilts],
            "e": [(lever, axes[0]), (-lever, axes[1])],
        }

    def _get_dial_axis(self, name: str) -> Axis:
        """Return a round surface's axis as a dial finds it, which reads bow as well as
        eccentricity.
        """
        state = self.rounds.get_state(name, "datum")
        return Axis(f"bow of {name}", state.axis, Offset.of(state.bow)) if state.bow else state.axis

    def _get_tilt_axis(self, name: str) -> Axis:
        if name in self.faces.order:
            return self.faces.get_metal_state(name).tilt_axis
        return self.rounds.get_state(name, "datum").tilt_axis

    def _locate_middle(self, name: str) -> float:
        """Return where the middle of a diameter lies along the part."""
        if (ends := self.rounds.declared[self.rounds.require_surface(name)].between) is None:
            raise make_refusal(
                f"a common datum needs to know where {name} lies along the part. Give it "
                "`between: [A, B]` under `diameters`."
            )
        return sum(map(self.faces.geometry.place, ends)) / 2


def _describe_edge(edge: Edge, *, is_tilt: bool) -> Origin:
    """Say which error an edge of the tree of eccentricities, or of tilts, stands for."""
    if is_tilt:
        role = Role.COPIED_TILT if edge.within_grip else Role.TILT
    elif edge.axis.is_grip:
        role = Role.SETUP_ERROR
    else:
        role = Role.COPIED_ECCENTRICITY if edge.within_grip else Role.ECCENTRICITY
    return Origin(role, edge.axis.name, called=edge.axis.called)
