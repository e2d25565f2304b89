"""The finished part's nominal shape, as far as the drawing gives it."""

import math
from contextlib import suppress
from dataclasses import dataclass

from tolopt.kinds.route.inputs import Route
from tolopt.kinds.route.ties import Ties
from tolopt.resolve.chains import limits_of
from tolopt.schema.notation import read_size
from tolopt.util.errors import InputError, refusal


@dataclass(frozen=True)
class Geometry:
    middles: dict[str, float]
    """Of each entry of the drawing that has two limits."""
    places: dict[str, float]
    """Of each face that such entries tie to the others."""
    diameters: dict[str, float]
    nominals: dict[str, float]
    """Of the diameters, for reading tables: 30k6 lies above 30, but has the grades of 30."""
    rims: dict[str, float]
    """The diameter of each face, on which its runout is read. It is 0 where none is known."""

    @classmethod
    def of(cls, route: Route) -> "Geometry":
        """Faults in the drawing are left for its own checks to name."""
        order = {face.name: index for index, face in enumerate(route.faces)}
        middles, diameters, nominals, ties = {}, {}, {}, Ties()
        for name, entry in route.drawing.items():
            with suppress(InputError):
                least, most = limits_of(entry, route)
                if least is None or most is None:
                    continue
                middles[name] = (least + most) / 2
                if entry.diameter:
                    diameters[entry.diameter] = middles[name]
                    written = read_size(entry.dim).nominal if entry.dim else None
                    nominals[entry.diameter] = written or middles[name]
                if entry.between and set(entry.between) <= order.keys():
                    ties.tie(name, *sorted(entry.between, key=order.__getitem__))
        places = {
            face: sum(sign * middles[size] for size, sign in sizes.items())
            for group in list(ties.groups(order))[:1]
            for face, sizes in ties.positions(group[0]).items()
        }
        return cls(middles, places, diameters, nominals, _rims(route, diameters, places))

    def span(self, *, on_centres: bool) -> float:
        """The distance over which a grip's set-up errors are assumed to tilt the part.

        Between centres it is the part's length. In any other grip a short part rests on its face,
        so the distance is at least its largest diameter.
        """
        length = max(self.places.values(), default=0.0) - min(self.places.values(), default=0.0)
        if on_centres and length:
            return length
        return max(length, *self.rims.values(), 0.0) or 1.0

    def place(self, face: str) -> float:
        if face not in self.places:
            raise refusal(
                f"this needs the place of the face {face}. Tie it to the others with a drawing "
                "size that has two limits."
            )
        return self.places[face]


def _rims(route: Route, diameters: dict[str, float], places: dict[str, float]) -> dict[str, float]:
    """Each face's own `size`, or the largest diameter that ends at it, or else the part's."""
    largest = max(diameters.values(), default=0.0)
    if not largest and any(entry.runout for entry in route.drawing.values()):
        # A runout is asked for, so the faces are assumed to be as wide as the part is long.
        largest = max(places.values(), default=1.0) - min(places.values(), default=0.0)
    rims = {}
    for face in route.faces:
        ending = [own for own in route.diameters if face.name in (own.between or ())]
        unplaced = [own for own in route.diameters if not own.between and own.side == "outer"]
        sizes = [diameters.get(own.name, 0.0) for own in (*ending, *unplaced)]
        rims[face.name] = (
            math.hypot(*face.size) if face.size else max(sizes, default=0.0) or largest
        )
    return rims
