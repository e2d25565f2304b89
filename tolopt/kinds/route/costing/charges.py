"""Writes each cut's time, and the blank's material, into the draft.

Where passes grow with the stock, a chain NAME.passes prices it. A surface's first cut is charged
with all the stock down to the finished size, so that none is left for a later cut to take for free.
"""

import math
from collections import defaultdict
from dataclasses import dataclass, field
from typing import NamedTuple

from tolopt.kinds.derived.draft import Terms, added
from tolopt.kinds.derived.steps import nominal_of
from tolopt.kinds.route.axes import Grip
from tolopt.kinds.route.costing.shape import Shape, missing
from tolopt.kinds.route.costing.shop_data import ShopData, Work
from tolopt.kinds.route.costing.times import Travel, care, last_passes
from tolopt.kinds.route.inputs import Cut, Operation
from tolopt.kinds.route.radial import Rounds
from tolopt.kinds.route.ties import between
from tolopt.resolve.catalogue import Found, is_bar
from tolopt.resolve.units import millimetres, width_of
from tolopt.schema.costs import PowerCost
from tolopt.schema.links import PlainLink
from tolopt.util.errors import Path
from tolopt.util.text import listing

MATERIAL = "Material"
_CENTRE_MINUTES = 0.3
_KEYWAY_LENGTH, _KEYWAY_WIDTH, _KEYWAY_PASSES = 0.7, 0.25, 2  # of its diameter's length and size


class Overhead(NamedTuple):
    """An operation's minutes for one part, apart from its cuts."""

    setup: float
    handling: float


@dataclass
class Ledger:
    """What it takes to read minutes back from the result's money."""

    per_minute: dict[str, dict[str | None, float]] = field(default_factory=dict)
    """For each cut, by each process that is costed from time."""
    material_shares: dict[str, float] = field(default_factory=dict)
    """How much of each chain NAME.passes pays for material and not for time."""
    overheads: dict[str, Overhead] = field(default_factory=dict)
    is_built_in: bool = False


def overhead_name(operation: Operation) -> str:
    return f"{operation.name}: set-up and handling"


class Charges:
    def __init__(self, rounds: Rounds, grips: dict[str, Grip], data: ShopData) -> None:
        self.rounds, self.faces, self.grips, self.data = rounds, rounds.faces, grips, data
        self.route, self.machining, self.draft = rounds.route, rounds.machining, rounds.draft
        self.shape = Shape(self.route, self.faces.geometry, millimetres(self.route.unit))
        self.ledger = Ledger()
        self.cuts_of: dict[str, list[str]] = defaultdict(list)
        for name, cut in self.route.cuts.items():
            self.cuts_of[cut.face or cut.diameter or ""].append(name)
        self.blank_of = {
            s: name for name, entry in self.route.blank.items() for s in entry.diameter
        }
        self.chips: dict[str, float] = defaultdict(float)
        """The price of the material in a unit of each surface's stock."""

    def add(self) -> Ledger:
        faults = self.draft.faults
        with faults.at():
            self._add_material()
        for index, operation in enumerate(self.route.operations):
            for name, cut in operation.cuts.items():
                if not cut.centres:
                    self._add_cut(name, ("operations", index, "cuts", name), cut)
            self._add_overhead(operation)
        if unpriced := [op.name for op in self.route.operations if not op.cuts and not op.cost]:
            self.draft.warn(
                f"The total leaves out the treatment in {listing(unpriced)}. Give each such "
                "operation a `cost` for one part."
            )
        return self.ledger

    def _blank_diameter(self, surface: str) -> float:
        """Of a bar or a given blank, in mm; or else the largest finished size that it serves."""
        entry = self.route.blank[name := self.blank_of[surface]]
        way = self.rounds.outward(surface)
        finished = way * max(way * self.shape.diameter(other) for other in entry.diameter)
        # A forging or a casting is near its finished size, and costs the same once it is solved.
        is_given = all(map(is_bar, self.machining.processes[name])) or entry.bar
        written = (
            nominal_of(PlainLink.model_construct(**self.draft.links[name])) if is_given else None
        )
        return (
            way * max(way * finished, way * (written or 0) * self.shape.scale)
            if written
            else finished
        )

    def _add_material(self) -> None:
        """The blank is the finished outline, plus its stock at its largest."""
        shape, price, volume = self.shape, self.data.per_volume, 0.0
        if (mass := self.data.costing.mass) is not None:
            self._price_blank(mass * (self.data.material.price or 0.0))
            return
        for entry in self.route.blank.values():
            if not entry.diameter:
                continue
            way = self.rounds.outward(entry.diameter[0])
            widest = max(entry.diameter, key=lambda surface: way * shape.diameter(surface))
            size, blank = shape.diameter(widest), self._blank_diameter(widest)
            length = shape.length(widest)
            if len(entry.diameter) > 1:
                ends = [end for surface in entry.diameter for end in shape.span(surface)]
                length = max(ends) - min(ends)
            volume += way * math.pi / 4 * (size**2 + (blank - size) ** 2) * length
            self.chips[widest] = price * math.pi / 2 * size * length * shape.scale
        if volume <= 0:
            raise missing("the mass of a blank that is not round", "Add `mass`, in kg", "costing")
        for face in {face for entry in self.route.blank.values() for face in entry.between or ()}:
            if self.faces.outward[face] and self.cuts_of[face]:
                area = shape.face(face, self._blank_at(face))[1]
                self.chips[face] = price * area * shape.scale
        self._price_blank(price * volume)

    def _price_blank(self, material: float) -> None:
        """Making a forging or a casting adds a share of its material that grows as f(T) does."""
        self.draft.extra_costs[MATERIAL] = material
        for name, entry in self.route.blank.items():
            with self.draft.faults.at("blank", name):
                ends = [self.shape.place(face) for face in entry.between or ()]
                size = abs(ends[0] - ends[1]) if ends else self.shape.diameter(entry.diameter[0])
                share = material / len(self.route.blank)
                for found in self.machining.processes[name]:
                    _, b, k = (1.0, 0.0, 1.0) if is_bar(found) else self._care(found, size)
                    self._set_cost(name, found, 0.0, share * b, k)

    def _blank_at(self, face: str) -> float:
        outers = (
            s for s in self.route.diameters if s.side == "outer" and face in (s.between or ())
        )
        return max(
            (self._blank_diameter(s.name) for s in outers if s.name in self.blank_of), default=0
        )

    def _care(self, found: Found, size: float) -> tuple[float, float, float]:
        process, unit = found.process, self.route.unit
        widths = (process.tightest or 0.0, process.loosest or math.inf)
        return care(*(width_of(width, size / self.shape.scale, unit) for width in widths))

    def _set_cost(self, name: str, found: Found, a: float, b: float, k: float) -> None:
        keys = self.draft.links[name]
        if found.process.cost is None:
            keys["costs"] = {found.name or name: PowerCost(a=a, b=b, k=k)} | keys.get("costs", {})

    def _travel(self, name: str, cut: Cut, *, is_first: bool) -> tuple[Travel | None, float]:
        """The tool's way, and the size at which the cut's tolerance is read."""
        shape, stated = self.shape, (cut.length or 0.0) * self.shape.scale
        if cut.face:
            size = abs(shape.place(cut.face) - shape.place(cut.datum or "")) or 1.0
            if not self.faces.outward[cut.face]:
                return None, size
            return shape.face(cut.face, self._blank_at(cut.face) if is_first else 0.0)[0], size
        size = shape.diameter(surface := cut.diameter or cut.keyway or "")
        if cut.keyway:
            if not stated:
                self.draft.note(
                    f"The keyway {name} has no `length`, so 70 % of {surface}'s is assumed."
                )
            length = stated or _KEYWAY_LENGTH * shape.length(surface)
            return Travel(size, length, (length, _KEYWAY_WIDTH * size / 1.3)), size
        start = self._blank_diameter(surface) if is_first and surface in self.blank_of else size
        nominal = shape.geometry.nominals[surface] * shape.scale
        return Travel((start + size) / 2, stated or shape.length(surface)), nominal

    def _add_cut(self, name: str, place: Path, cut: Cut) -> None:
        surface, faults = cut.face or cut.diameter or "", self.draft.faults
        stock = self.draft.chains.get(f"{name}.stock")
        earlier = self.cuts_of[surface][: self.cuts_of[surface].index(name)]
        is_first = stock is not None and not any(f"{n}.stock" in self.draft.chains for n in earlier)
        # What follows a shoulder made along with its diameter has little to remove.
        is_first = is_first and not (cut.face and earlier)
        options, sides = self.machining.processes.get(cut.same_as or name, []), 1 if cut.face else 2
        timed = [
            f
            for f in options
            if f.process.cost is None and (f.name or name) not in (cut.costs or ())
        ]
        if not options:
            faults.add("`costing` needs the process of this cut. Add `process`.", *place)
        prices = {found.name: 0.0 for found in options}
        known, travel, size = len(faults.found), None, 1.0
        with faults.at():
            travel, size = self._travel(name, cut, is_first=is_first) if timed else (None, size)
        for found in timed if len(faults.found) == known else ():
            with faults.at(*place):
                work = self.data.work(found, travel)
                least = stock["min"] * self.shape.scale / sides if stock else 0.0
                passes, per_stock = _passes(
                    work, least, is_first=is_first, has_stock=stock is not None
                )
                scaled = (_KEYWAY_PASSES if cut.keyway else passes) * work.one_pass + work.handling
                a, b, k = self._care(found, (cut.size or 0) * self.shape.scale or size)
                if cut.same_as is None:
                    money = work.per_minute
                    self._set_cost(
                        name, found, money * (a * scaled + work.setup), money * b * scaled, k
                    )
                prices[found.name] = (
                    work.per_minute * work.one_pass * per_stock * self.shape.scale / sides
                )
                self.ledger.per_minute.setdefault(name, {})[found.name] = work.per_minute
                self.ledger.is_built_in |= work.is_built_in
        groups = defaultdict(list)
        for found in options:
            groups[prices[found.name], self.data.per_minute(found)].append(found.name)
        if len(groups) > 1:
            self.machining.leave_open(leader := cut.same_as or name)
            self.machining.by_price[leader] = list(map(tuple, groups.values()))
        if stock is not None:
            chips = self.chips[surface] if is_first and not earlier else 0.0
            terms = self._to_finished(cut, name, stock["terms"]) if is_first else stock["terms"]
            self._price_stock(name, place, terms, min(prices.values(), default=0.0), chips)

    def _to_finished(self, cut: Cut, name: str, stock: Terms) -> Terms:
        if cut.face:
            made, finished = self.faces.made[name], self.faces.made[self.cuts_of[cut.face][-1]]
            return added((1, stock), (self.faces.outward[cut.face], between(finished, made)))
        way, last = self.rounds.outward(cut.diameter or ""), self.cuts_of[cut.diameter or ""][-1]
        return added((1, stock), (way, {name: 1.0}), (-way, {last: 1.0}))

    def _price_stock(self, name: str, place: Path, terms: Terms, time: float, chips: float) -> None:
        if time + chips and terms:
            keys = {"cost_per_unit": time + chips, "method": "worst-case"}
            self.draft.chain(f"{name}.passes", place, terms, keys)
            self.ledger.material_shares[name] = chips / (time + chips)

    def _add_overhead(self, operation: Operation) -> None:
        """At the rate of its dearest process. One that cuts nothing takes only the time written."""
        costing, cuts = self.data.costing, operation.cuts
        setup, handling = (
            own if own is not None else usual if cuts else 0.0
            for own, usual in (
                (operation.setup_minutes, costing.setup_minutes),
                (operation.handling_minutes, costing.handling_minutes),
            )
        )
        handling *= len({id(self.grips[name]) for name in cuts}) or 1
        handling += _CENTRE_MINUTES * sum(bool(cut.centres) for cut in cuts.values())
        lists = (self.machining.processes.get(name) for name in cuts)
        rates = [min(map(self.data.per_minute, options)) for options in lists if options]
        self.ledger.overheads[operation.name] = own = Overhead(setup / self.data.batch, handling)
        if money := sum(own) * max(rates, default=self.data.rate / 60):
            self.draft.extra_costs[overhead_name(operation)] = money


def _passes(work: Work, least: float, *, is_first: bool, has_stock: bool) -> tuple[float, float]:
    """The passes that are always made, and those for each mm of stock on one side."""
    if not work.depth or not has_stock:
        return 1.0, 0.0
    if is_first or work.motion == "grind":
        return last_passes(work.motion), 1 / work.depth
    return max(math.ceil(least / work.depth - 1e-9), 1), 0.0
