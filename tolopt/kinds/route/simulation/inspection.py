"""Measure simulated parts against the drawing, and each cut against the stock that it needs."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from tolopt.analysis.simulation.batches import Batch, Measurement, Vectors
from tolopt.analysis.simulation.round_parts import measure_length, measure_runout
from tolopt.kinds.derived.origins import Role
from tolopt.kinds.route.inputs import Drawn
from tolopt.kinds.route.runouts import Runout
from tolopt.kinds.route.simulation.shapes import Circle, Extent
from tolopt.kinds.route.simulation.workpieces import SimulatedShop, Workpieces
from tolopt.resolve.network import ResolvedChain
from tolopt.resolve.squareness import name_squareness_chain
from tolopt.util.matrix import Floats

_FLOAT_ERROR = 1e-9  # a depth of cut that is exactly on its limit must not fail by rounding


@dataclass(frozen=True)
class RouteInspector:
    """Machines each batch through the route, and measures its chains on the parts themselves."""

    shop: SimulatedShop
    runouts: Mapping[str, Runout]
    chains: Mapping[str, ResolvedChain]

    def inspect(self, batch: Batch) -> Mapping[str, Measurement]:
        """Machine a batch, and return a measurement for each requirement, stock and unsquare
        length.
        """
        parts, measurements = Workpieces(self.shop, batch), {}
        for name, entry in self.shop.route.drawing.items():
            if name in self.runouts:
                throw = self.throw(parts, self.runouts[name]) + batch.error(0.0)
                measurements[name] = measure_runout(self.chains[name], throw)
            elif not (entry.equation or entry.roughness):
                measurements[name] = Measurement(*self.measure(parts, entry))
        cuts = self.shop.route.cuts
        for name, (on_axis, (least_depth, _), skin) in parts.stocks.items():
            # On a diameter the least stock allows for the usual eccentricity, so a rare part keeps
            # a trace of the damaged layer. It is a reject only if the old surface itself is left.
            needed = skin if cuts[name].face and cuts[name].min_stock is None else 0.0
            measurements[Role.STOCK.name_for(name)] = Measurement(
                *on_axis, least_depth >= needed - _FLOAT_ERROR
            )
        for name, length in parts.lengths.items():
            if name_squareness_chain(name) in self.chains:
                measurements[name_squareness_chain(name)] = measure_length(batch, name, *length)
        return measurements

    def measure(self, parts: Workpieces, entry: Drawn) -> Extent:
        """Return what an inspector reads all round each part, for a drawing's size or layer."""
        if entry.between:
            return self._measure_length(parts, *sorted(entry.between, key=parts.order.__getitem__))
        if entry.layer:
            return self._measure_layer(parts, entry.layer, entry.of)
        size: Floats
        if entry.keyway:
            surface, floor = parts.keyways[entry.keyway]
            circle = parts.rounds[surface]
            size = floor - (np.real(circle.centre) - circle.radius)
            if entry.measured == "depth":
                size = parts.outward[surface] * (2 * circle.radius - size)
        else:
            size = 2 * parts.rounds[entry.diameter or ""].radius
        return size, size

    def _measure_length(self, parts: Workpieces, left: str, right: str) -> Extent:
        if parts.outward[left] and parts.outward[right]:
            rim = min(self.shop.geometry.rims[face] for face in (left, right))
            return parts.faces[right].beyond(parts.faces[left], 1.0, rim)
        length = self._locate_face(parts, right) - self._locate_face(parts, left)
        return length, length

    @staticmethod
    def _locate_face(parts: Workpieces, face: str) -> Floats:
        """Return where a face lies along each part. An axis is measured on the hole itself."""
        holes = (name for name in parts.rounds if parts.declared[name].at == face)
        return next((parts.rounds[name].along for name in holes), parts.faces[face].place)

    def _measure_layer(self, parts: Workpieces, surface: str, layer: str | None) -> Extent:
        bottoms, outward = parts.layers[surface], parts.outward[surface]
        index = list(bottoms).index(layer) if layer else len(bottoms) - 1
        finished = parts.faces.get(surface) or parts.rounds[surface]
        shapes: list[Any] = [*bottoms.values(), finished]
        bottom, top = shapes[index : index + 2]
        if isinstance(top, Circle):
            return top.beyond(bottom, outward)
        return top.beyond(bottom, outward, self.shop.geometry.rims[surface])

    def throw(self, parts: Workpieces, runout: Runout) -> Vectors:
        """Return half of what a dial reads on the surface, with the part turned about the datum."""
        surface, datums, is_axial = runout
        if len(datums) == 1 and not is_axial:
            return parts.rounds[surface].centre - parts.rounds[datums[0]].centre
        rim = self.shop.geometry.rims.get(surface, 0.0)
        if len(datums) == 1:
            datum = parts.faces.get(datums[0]) or parts.rounds[datums[0]]
            return parts.faces[surface].tilt.on(rim) - datum.tilt.on(rim)
        one, other = (parts.rounds[name] for name in datums)
        start, end = (self._locate_middle(parts, name) for name in datums)
        slope = (other.centre - one.centre) / (end - start)
        if not is_axial:
            along = self._locate_middle(parts, surface) - start
            return parts.rounds[surface].centre - (one.centre + slope * along)
        # Each journal leans about the point midway between the two.
        lean = (one.tilt.on(rim) + other.tilt.on(rim)) / 2 + slope * rim / 2
        return parts.faces[surface].tilt.on(rim) - lean

    def _locate_middle(self, parts: Workpieces, surface: str) -> float:
        """Return where the middle of a diameter lies along the part."""
        return sum(map(self.shop.geometry.place, parts.declared[surface].between or ())) / 2
