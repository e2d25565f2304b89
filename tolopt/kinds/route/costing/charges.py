"""Write the cost of each cut's time, and of the blank's material, into the draft.

The time that depends on a cut's tolerance becomes the cost curve of its link. Where the number of
passes grows with the stock, a chain NAME.passes puts a price on that stock. A surface's first cut
is charged with all the stock down to the finished size, so that none is left for a later cut to
take for free.
"""

import math
from collections import defaultdict
from dataclasses import dataclass, field
from typing import NamedTuple

from tolopt.kinds.derived.draft import Terms, combine_terms
from tolopt.kinds.derived.origins import Origin, Role
from tolopt.kinds.derived.steps import read_written_nominal
from tolopt.kinds.route.axes import Grip
from tolopt.kinds.route.costing.shape import Shape, make_missing_error
from tolopt.kinds.route.costing.shop_data import ShopData, Work
from tolopt.kinds.route.costing.times import (
    Travel,
    count_extra_passes,
    fit_care_factor,
    round_up_passes,
)
from tolopt.kinds.route.inputs import Cut, Operation
from tolopt.kinds.route.radial import Rounds
from tolopt.kinds.route.ties import measure_between
from tolopt.resolve.catalogue import FoundProcess, is_bar
from tolopt.resolve.units import get_mm_per_unit, look_up_width
from tolopt.schema.costs import PowerCost
from tolopt.schema.links import PlainLink
from tolopt.util.errors import Path
from tolopt.util.text import join_names

MATERIAL = "Material"
_CENTRE_MINUTES = 0.3  # to drill centre holes
_KEYWAY_LENGTH = 0.7  # as a share of its diameter's length, unless it is written
_KEYWAY_WIDTH = 0.25  # as a share of its diameter
_KEYWAY_PASSES = 2


class Overhead(NamedTuple):
    """An operation's minutes for one part, apart from its cuts."""

    setup: float
    handling: float


@dataclass
class Ledger:
    """A ledger records how the costs were made up, so that minutes can be read back from money."""

    per_minute: dict[str, dict[str | None, float]] = field(default_factory=dict)
    """The price of a minute for each cut, by each of its processes that is costed from time."""
    material_shares: dict[str, float] = field(default_factory=dict)
    """How much of each chain NAME.passes pays for material and not for time."""
    overheads: dict[str, Overhead] = field(default_factory=dict)
    """By the name of the operation."""
    is_built_in: bool = False
    """Whether any time rests on built-in cutting data."""


def name_overhead(operation: Operation) -> str:
    """Return the name under which an operation's set-up and handling appear among the costs."""
    return f"{operation.name}: set-up and handling"


class Charges:
    """Charges are the costs of a derived route in money. Call `add_to_draft` once to write them."""

    def __init__(self, rounds: Rounds, grips: dict[str, Grip], data: ShopData) -> None:
        self.rounds, self.faces, self.grips, self.data = rounds, rounds.faces, grips, data
        self.route, self.machining, self.draft = rounds.route, rounds.machining, rounds.draft
        self.shape = Shape(self.route, self.faces.geometry, get_mm_per_unit(self.route.unit))
        self.ledger = Ledger()
        self.cuts_of: dict[str, list[str]] = defaultdict(list)
        """The cuts of each surface, in route order."""
        for name, cut in self.route.cuts.items():
            self.cuts_of[cut.face or cut.diameter or ""].append(name)
        self.blank_of = {
            surface: name for name, entry in self.route.blank.items() for surface in entry.diameter
        }
        """The size of the blank that each diameter is cut from."""
        self.chips: dict[str, float] = defaultdict(float)
        """The price of the material in a unit of each surface's stock."""

    def add_to_draft(self) -> Ledger:
        """Add the costs of the material, the cuts and the set-ups, and return their ledger."""
        faults = self.draft.faults
        with faults.at():
            self._add_material()
        for index, operation in enumerate(self.route.operations):
            for name, cut in operation.cuts.items():
                if not cut.centres:
                    self._add_cut(name, ("operations", index, "cuts", name), cut)
            self._add_overhead(operation)
        unpriced = [op.name for op in self.route.operations if not op.cuts and not op.cost]
        if unpriced:
            self.draft.warn(
                f"The total leaves out the treatment in {join_names(unpriced)}. Give each such "
                "operation a `cost` for one part."
            )
        return self.ledger

    def _estimate_blank_diameter(self, surface: str) -> float:
        """Return the diameter, in mm, of the blank that a surface is cut from.

        That is the size of a bar, once it is known. Otherwise it is the finished size with the most
        metal among the surfaces that the blank serves.
        """
        name = self.blank_of[surface]
        entry, sign = self.route.blank[name], self.rounds.get_outward_sign(surface)
        finished = sign * max(sign * self.shape.get_diameter(other) for other in entry.diameter)
        # A forging or a casting is near its finished size, and costs the same once it is solved.
        if not (all(map(is_bar, self.machining.processes[name])) or entry.bar):
            return finished
        written = read_written_nominal(PlainLink.model_construct(**self.draft.links[name]))
        if not written:
            return finished
        return sign * max(sign * finished, sign * written * self.shape.scale)

    def _add_material(self) -> None:
        """Charge for the blank's material: the finished outline, plus its stock at its largest.

        The outline is a fixed cost. The price of the stock goes into `chips`, for the first cuts to
        bear. A written `mass` replaces both.
        """
        shape, price, volume = self.shape, self.data.per_volume, 0.0
        mass = self.data.costing.mass
        if mass is not None:
            self._price_blank(mass * (self.data.material.price or 0.0))
            return
        for entry in self.route.blank.values():
            if not entry.diameter:
                continue
            sign = self.rounds.get_outward_sign(entry.diameter[0])
            widest = max(entry.diameter, key=lambda surface: sign * shape.get_diameter(surface))
            size, blank = shape.get_diameter(widest), self._estimate_blank_diameter(widest)
            length = shape.get_length(widest)
            if len(entry.diameter) > 1:
                ends = [end for surface in entry.diameter for end in shape.get_ends(surface)]
                length = max(ends) - min(ends)
            # blank² = size² + (blank − size)² + 2·size·stock. The last term is priced as chips.
            volume += sign * math.pi / 4 * (size**2 + (blank - size) ** 2) * length
            self.chips[widest] = price * math.pi / 2 * size * length * shape.scale
        if volume <= 0:
            raise make_missing_error(
                "the mass of a blank that is not round", "Add `mass`, in kg", "costing"
            )
        for face in {face for entry in self.route.blank.values() for face in entry.between or ()}:
            if self.faces.outward[face] and self.cuts_of[face]:
                _, area = shape.measure_face(face, self._estimate_blank_at(face))
                self.chips[face] = price * area * shape.scale
        self._price_blank(price * volume)

    def _price_blank(self, material: float) -> None:
        """Add the fixed cost of the material, and a cost curve for each size of the blank.

        A closer forging or casting costs more, by a share of its material that grows as the care
        factor f(T) does. A bar's tolerance costs nothing.
        """
        self.draft.extra_costs[MATERIAL] = material
        for name, entry in self.route.blank.items():
            with self.draft.faults.at("blank", name):
                ends = [self.shape.get_position(face) for face in entry.between or ()]
                size = (
                    abs(ends[0] - ends[1]) if ends else self.shape.get_diameter(entry.diameter[0])
                )
                share = material / len(self.route.blank)
                for option in self.machining.processes[name]:
                    _, b, k = (1.0, 0.0, 1.0) if is_bar(option) else self._fit_care(option, size)
                    self._set_cost(name, option, a=0.0, b=share * b, k=k)

    def _estimate_blank_at(self, face: str) -> float:
        """Return the blank's largest outer diameter at a face, in mm, or 0 if it has none."""
        diameters = []
        for surface in self.route.diameters:
            ends_here = surface.side == "outer" and face in (surface.between or ())
            if ends_here and surface.name in self.blank_of:
                diameters.append(self._estimate_blank_diameter(surface.name))
        return max(diameters, default=0)

    def _fit_care(self, option: FoundProcess, size: float) -> tuple[float, float, float]:
        """Return a, b and k of a process's care factor, for its range of tolerances at `size` in
        mm.
        """
        process, unit = option.process, self.route.unit
        widths = (process.tightest or 0.0, process.loosest or math.inf)
        return fit_care_factor(
            *(look_up_width(width, size / self.shape.scale, unit) for width in widths)
        )

    def _set_cost(self, name: str, option: FoundProcess, a: float, b: float, k: float) -> None:
        """Give a link the cost a + b/T^k under one process, unless the user has written a cost for
        it.
        """
        keys = self.draft.links[name]
        if option.process.cost is None:
            keys["costs"] = {option.name or name: PowerCost(a=a, b=b, k=k)} | keys.get("costs", {})

    def _measure_travel(
        self, name: str, cut: Cut, *, is_first: bool
    ) -> tuple[Travel | None, float]:
        """Return the tool's travel in a cut, and the size in mm at which its tolerance is read.

        Placing an axis takes no travel. A surface's first cut starts from the blank's diameter.
        """
        shape = self.shape
        if cut.face:
            size = abs(shape.get_position(cut.face) - shape.get_position(cut.datum or "")) or 1.0
            if not self.faces.outward[cut.face]:
                return None, size
            blank_diameter = self._estimate_blank_at(cut.face) if is_first else 0.0
            travel, _ = shape.measure_face(cut.face, blank_diameter)
            return travel, size
        surface = cut.diameter or cut.keyway or ""
        size, stated_length = shape.get_diameter(surface), (cut.length or 0.0) * shape.scale
        if cut.keyway:
            if not stated_length:
                self.draft.note(
                    f"The keyway {name} has no `length`, so 70 % of {surface}'s is assumed."
                )
            length = stated_length or _KEYWAY_LENGTH * shape.get_length(surface)
            # A cutter is taken 1.3 times as wide as its area, and this one is the keyway's width.
            return Travel(size, length, area=(length, _KEYWAY_WIDTH * size / 1.3)), size
        start = size
        if is_first and surface in self.blank_of:
            start = self._estimate_blank_diameter(surface)
        nominal = shape.geometry.nominals[surface] * shape.scale
        return Travel((start + size) / 2, stated_length or shape.get_length(surface)), nominal

    def _add_cut(self, name: str, place: Path, cut: Cut) -> None:
        """Give a cut a cost curve for each of its processes, and put a price on its stock."""
        surface = cut.face or cut.diameter or ""
        stock = self.draft.chains.get(Role.STOCK.name_for(name))
        earlier = self.cuts_of[surface][: self.cuts_of[surface].index(name)]
        is_first = stock is not None and not any(
            Role.STOCK.name_for(other) in self.draft.chains for other in earlier
        )
        if cut.face and earlier:
            is_first = False  # what follows a shoulder made with its diameter has little to remove
        leader = cut.same_as or name
        options = self.machining.processes.get(leader, [])
        if not options:
            self.draft.faults.add("`costing` needs the process of this cut. Add `process`.", *place)
        prices = self._time_processes(name, place, cut, options, is_first=is_first)

        # A chain has only one price, so processes whose prices differ are separate cases to solve.
        groups = defaultdict(list)
        for option in options:
            groups[prices[option.name], self.data.per_minute(option)].append(option.name)
        if len(groups) > 1:
            self.machining.leave_open(leader)
            self.machining.by_price[leader] = list(map(tuple, groups.values()))
        if stock is not None:
            chips = self.chips[surface] if is_first and not earlier else 0.0
            terms = stock["terms"]
            if is_first:
                terms = self._extend_to_finished(cut, name, terms)
            self._price_stock(
                name, place, terms, time=min(prices.values(), default=0.0), chips=chips
            )

    def _time_processes(
        self, name: str, place: Path, cut: Cut, options: list[FoundProcess], *, is_first: bool
    ) -> dict[str | None, float]:
        """Write a cut's cost curve for each process that has no cost of its own.

        Return, for every process, the price of the time that a unit of stock adds. `is_first` says
        that this is the first cut to take stock from its surface.
        """
        faults, scale = self.draft.faults, self.shape.scale
        prices = {option.name: 0.0 for option in options}
        timed = [
            option
            for option in options
            if option.process.cost is None and (option.name or name) not in (cut.costs or ())
        ]
        if not timed:
            return prices
        faults_before = len(faults.found)
        with faults.at():
            travel, size = self._measure_travel(name, cut, is_first=is_first)
        if len(faults.found) != faults_before:
            return prices
        stock, sides = self.draft.chains.get(Role.STOCK.name_for(name)), 1 if cut.face else 2
        for option in timed:
            with faults.at(*place):
                work = self.data.work(option, travel)
                least_stock = stock["min"] * scale / sides if stock else 0.0
                passes, passes_per_mm = _count_passes(
                    work, least_stock, is_first=is_first, has_stock=stock is not None
                )
                if cut.keyway:
                    passes = _KEYWAY_PASSES
                minutes, rate = passes * work.one_pass + work.handling, work.per_minute
                a, b, k = self._fit_care(option, (cut.size or 0) * scale or size)
                if cut.same_as is None:
                    self._set_cost(
                        name, option, a=rate * (a * minutes + work.setup), b=rate * b * minutes, k=k
                    )
                prices[option.name] = rate * work.one_pass * passes_per_mm * scale / sides
                self.ledger.per_minute.setdefault(name, {})[option.name] = rate
                self.ledger.is_built_in |= work.is_built_in
        return prices

    def _extend_to_finished(self, cut: Cut, name: str, stock: Terms) -> Terms:
        """Return a cut's stock, plus all that later cuts take from the same surface."""
        surface = cut.face or cut.diameter or ""
        last_cut = self.cuts_of[surface][-1]
        if cut.face:
            positions = self.faces.cut_positions
            later = measure_between(positions[last_cut], positions[name])
            return combine_terms((1, stock), (self.faces.outward[surface], later))
        sign = self.rounds.get_outward_sign(surface)
        return combine_terms((1, stock), (sign, {name: 1.0}), (-sign, {last_cut: 1.0}))

    def _price_stock(self, name: str, place: Path, terms: Terms, time: float, chips: float) -> None:
        """Add the chain NAME.passes, which prices each unit of stock at `time` + `chips`."""
        if time + chips and terms:
            keys = {"cost_per_unit": time + chips, "method": "worst-case"}
            self.draft.chain(
                self.draft.register(Origin(Role.CHARGED_STOCK, name)), place, terms, keys
            )
            self.ledger.material_shares[name] = chips / (time + chips)

    def _add_overhead(self, operation: Operation) -> None:
        """Charge for an operation's set-up and handling, at the rate of its dearest cut.

        An operation that cuts nothing takes only the time that is written on it.
        """
        costing, cuts = self.data.costing, operation.cuts
        setup, handling = operation.setup_minutes, operation.handling_minutes
        if setup is None:
            setup = costing.setup_minutes if cuts else 0.0
        if handling is None:
            handling = costing.handling_minutes if cuts else 0.0
        grip_count = len({id(self.grips[name]) for name in cuts}) or 1
        handling *= grip_count
        handling += _CENTRE_MINUTES * sum(bool(cut.centres) for cut in cuts.values())
        overhead = Overhead(setup / self.data.batch, handling)
        self.ledger.overheads[operation.name] = overhead
        option_lists = (self.machining.processes.get(name) for name in cuts)
        rates = [min(map(self.data.per_minute, options)) for options in option_lists if options]
        cost = sum(overhead) * max(rates, default=self.data.rate / 60)
        if cost:
            self.draft.extra_costs[name_overhead(operation)] = cost


def _count_passes(
    work: Work, least_stock: float, *, is_first: bool, has_stock: bool
) -> tuple[float, float]:
    """Return the passes that are always made, and the further passes for each mm of stock.

    Stock is counted on one side. Only a first cut and grinding pay by the mm. Any other cut takes
    the passes that its least stock needs.
    """
    if not work.depth or not has_stock:
        return 1.0, 0.0
    if is_first or work.motion == "grind":
        return count_extra_passes(work.motion), 1 / work.depth
    return max(round_up_passes(least_stock / work.depth), 1), 0.0
