"""The finished part's nominal shape, as far as the drawing gives it."""

import math
from contextlib import suppress
from dataclasses import dataclass

from tolopt.kinds.route.inputs import Route
from tolopt.kinds.route.ties import Ties
from tolopt.resolve.chains import read_chain_limits
from tolopt.schema.notation import read_size
from tolopt.util.errors import InputError, make_refusal


@dataclass(frozen=True)
class Geometry:
    """The geometry is the finished part's shape in plain numbers, in the file's unit.

    It is known before anything is solved, because it takes each drawing size at the middle of its
    limits.
    """

    middles: dict[str, float]
    """The middle of the limits of each drawing entry that has two."""
    places: dict[str, float]
    """The position along the part of each face that such entries tie to the others."""
    diameters: dict[str, float]
    """The middle of the limits of each diameter, by the name of its surface."""
    nominals: dict[str, float]
    """The nominal of each diameter, for reading tables: 30k6 lies above 30, but has the grades of
    30.
    """
    rims: dict[str, float]
    """The diameter of each face, on which its runout is read. It is 0 where none is known."""

    @classmethod
    def of(cls, route: Route) -> "Geometry":
        """Read the geometry from a route's drawing. Faulty entries are skipped, for later checks to
        name.
        """
        order = {face.name: index for index, face in enumerate(route.faces)}
        middles, diameters, nominals, ties = {}, {}, {}, Ties()
        for name, entry in route.drawing.items():
            with suppress(InputError):
                least, most = read_chain_limits(entry, route)
                if least is None or most is None:
                    continue
                middles[name] = (least + most) / 2
                if entry.diameter:
                    diameters[entry.diameter] = middles[name]
                    written = read_size(entry.dim).nominal if entry.dim else None
                    nominals[entry.diameter] = written or middles[name]
                if entry.between and set(entry.between) <= order.keys():
                    ties.tie(name, *sorted(entry.between, key=order.__getitem__))
        places: dict[str, float] = {}
        if groups := ties.find_groups(order):
            origin = groups[0][0]  # the leftmost face of the largest group
            for face, sizes in ties.find_positions(origin).items():
                places[face] = sum(sign * middles[size] for size, sign in sizes.items())
        rims = _find_rims(route, diameters, places)
        return cls(
            middles=middles, places=places, diameters=diameters, nominals=nominals, rims=rims
        )

    def compute_tilt_span(self, *, on_centres: bool) -> float:
        """Return the distance over which a grip's set-up errors are assumed to tilt the part.

        Between centres it is the part's length. In any other grip a short part rests on its face,
        so the distance is at least its largest diameter.
        """
        length = max(self.places.values(), default=0.0) - min(self.places.values(), default=0.0)
        if on_centres and length:
            return length
        return max(length, *self.rims.values(), 0.0) or 1.0

    def place(self, face: str) -> float:
        """Return a face's position along the part. Raise InputError if the drawing does not give
        it.
        """
        if face not in self.places:
            raise make_refusal(
                f"this needs the place of the face {face}. Tie it to the others with a drawing "
                "size that has two limits."
            )
        return self.places[face]


def _find_rims(
    route: Route, diameters: dict[str, float], places: dict[str, float]
) -> dict[str, float]:
    """Return the diameter of each face.

    That is the diagonal of its own `size`, or else the largest diameter that may end at it, or else
    the part's largest. An outer diameter with no `between` may end at any face.
    """
    largest = max(diameters.values(), default=0.0)
    if not largest and any(entry.runout for entry in route.drawing.values()):
        # A runout is asked for, so the faces are assumed to be as wide as the part is long.
        largest = max(places.values(), default=1.0) - min(places.values(), default=0.0)
    unplaced = [
        surface for surface in route.diameters if not surface.between and surface.side == "outer"
    ]
    rims = {}
    for face in route.faces:
        if face.size:
            rims[face.name] = math.hypot(*face.size)
            continue
        ending = [surface for surface in route.diameters if face.name in (surface.between or ())]
        sizes = [diameters.get(surface.name, 0.0) for surface in (*ending, *unplaced)]
        rims[face.name] = max(sizes, default=0.0) or largest
    return rims
