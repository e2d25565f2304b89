"""The drawing's runouts: radial, of a face, and to a common datum."""

import re
from typing import Any, NamedTuple

from tolopt.kinds.derived.draft import Terms, added
from tolopt.kinds.route.axes import Axis, Offset, edges_of
from tolopt.kinds.route.axial import Faces
from tolopt.kinds.route.inputs import Drawn
from tolopt.kinds.route.offsets import add_offset
from tolopt.kinds.route.radial import Rounds
from tolopt.kinds.route.squareness import ASSUMED_TILT
from tolopt.resolve.chains import USUAL_RISK
from tolopt.schema.values import risk_of_t
from tolopt.util.errors import Path, refusal
from tolopt.util.text import number, quoted

_LEAST_RISK = 1e-12


class Runout(NamedTuple):
    surface: str
    datum: tuple[str, ...]
    """One surface, or the two of a common datum."""
    is_axial: bool


class Runouts:
    def __init__(self, faces: Faces, rounds: Rounds) -> None:
        self.faces, self.rounds, self.draft = faces, rounds, rounds.draft
        self.asked: dict[str, Runout] = {}
        self.assumed: set[str] = set()
        """The runouts that rest on an assumed tilt."""

    def add(self, name: str, place: Path, entry: Drawn) -> None:
        """Add a radial chain over the errors between a surface and its datum."""
        self.asked[name] = runout = self._read(entry)
        method, terms = self._method(entry), Terms()
        rim = self.faces.geometry.rims.get(runout.surface, 0.0)
        for kind, axes in self._trees(runout).items():
            for edge in edges_of(axes, by_law=method == "statistical"):
                if edge.offset.is_assumed:
                    self.assumed.add(name)
                    self.draft.note(ASSUMED_TILT)
                link = f"{edge.name}.{'copied ' * edge.within_grip}{kind}"
                own = self._links(link, edge.offset.on(rim), method, place)
                terms = added((1, terms), (round(edge.share, 6), own))
        if not terms:
            self.draft.note(
                f"No set-up error is stated between {runout.surface} and "
                f"{'–'.join(runout.datum)}, so {name} counts as 0."
            )
            terms = self.draft.link(f"{name}.e", place, {"nominal": 0, "tolerance": 0}, home=False)
        keys: dict[str, Any] = {"tolerance": entry.max, "radial": True, "method": method}
        keys |= self._target(entry) if method == "statistical" else {}
        self.draft.chain(name, place, terms, keys)
        self.draft.alias(name, place, tolerance="max", method="method", risk="risk")

    def _method(self, entry: Drawn) -> str:
        """Directions are random, so a runout is statistical unless the file says otherwise."""
        has_target = entry.risk is not None or entry.t is not None
        return entry.method or (None if has_target else self.faces.route.method) or "statistical"

    def _target(self, entry: Drawn) -> dict[str, Any]:
        """The entry's own `risk` or `t`. Or else the share of parts that the file allows."""
        route = self.faces.route
        if entry.t is not None:
            return {"t": entry.t}
        if entry.risk is None and route.t is not None:
            return {"risk": f"{number(100 * max(risk_of_t(route.t), _LEAST_RISK), 3)}%"}
        return {"risk": entry.risk or route.risk or USUAL_RISK}

    def _links(self, name: str, error: Offset, method: str, place: Path) -> Terms:
        """The link for one error, and those of the runouts after heat treatment within it."""
        size = {"worst-case": error.worst, "root-sum": error.likely}.get(method, error.scatter)
        if method == "statistical" and error.law != "normal":
            size = error.likely
        elif method == "worst-case" and size != error.likely:
            name += " at worst"
        return added((1, add_offset(self.draft, name, size, place, error.law)), (1, error.runouts))

    def _read(self, entry: Drawn) -> Runout:
        one, other = (self._surfaces(side) for side in entry.runout or ())
        # A runout to one surface is the same either way round.
        if len(one) > 1 or (other[0] in self.faces.order and one[0] not in self.faces.order):
            one, other = other, one
        if len(one) > 1 or (len(other) > 1 and set(other) & self.faces.order.keys()):
            raise refusal("write [surface, datum], or [surface, [A, B]] for two round datums.")
        if len({*one, *other}) < len(other) + (len(other) == 1):
            raise refusal(f"{quoted(other[0])} is named twice. Name two surfaces.")
        return Runout(one[0], other, one[0] in self.faces.order)

    def _surfaces(self, side: str | tuple[str, ...]) -> tuple[str, ...]:
        if not isinstance(side, str):
            return side
        pair, known = tuple(re.split(r" ?[-–] ?", side)), self.rounds.declared
        return (
            pair if side not in known and len(pair) == 2 and set(pair) <= known.keys() else (side,)
        )

    def _trees(self, runout: Runout) -> dict[str, list[tuple[float, Axis]]]:
        """The runout as sums of weighted axes: of eccentricities `e`, and of tilts."""
        surface, datum, is_axial = runout
        if is_axial and len(datum) == 1:
            return {"tilt": [(1, self._square(surface)), (-1, self._square(datum[0]))]}
        axes = [self._centre(name) for name in datum]
        if len(datum) == 1:
            return {"e": [(1, self._centre(surface)), (-1, axes[0])]}
        start, end = map(self._middle, datum)
        if start == end:
            raise refusal("the two datums lie at one place along the part. Name one of them.")
        if not is_axial:  # the common axis runs through the middles of both
            share = (self._middle(surface) - start) / (end - start)
            own = self._centre(self.rounds.known(surface))
            return {"e": [(1, own), (share - 1, axes[0]), (-share, axes[1])]}
        # The common axis is skew to both where they are off each other, which shows at the rim.
        lever = self.faces.geometry.rims[surface] / 2 / abs(end - start)
        squares = [(-0.5, self._square(name)) for name in datum]
        return {
            "tilt": [(1, self._square(surface)), *squares],
            "e": [(lever, axes[0]), (-lever, axes[1])],
        }

    def _centre(self, name: str) -> Axis:
        """A dial reads a surface's bow as well as its eccentricity."""
        state = self.rounds.now(name, "datum")
        return Axis(f"bow of {name}", state.axis, Offset.of(state.bow)) if state.bow else state.axis

    def _square(self, name: str) -> Axis:
        if name in self.faces.order:
            return self.faces.of_metal(name).square
        return self.rounds.now(name, "datum").square

    def _middle(self, name: str) -> float:
        if (ends := self.rounds.declared[self.rounds.known(name)].between) is None:
            raise refusal(
                f"a common datum needs to know where {name} lies along the part. Give it "
                "`between: [A, B]` under `diameters`."
            )
        return sum(map(self.faces.geometry.place, ends)) / 2
