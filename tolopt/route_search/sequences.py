"""The sequences of cuts that can make a surface, derived from the catalogue and the shop's own."""

import math
import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from enum import IntEnum
from functools import cached_property
from typing import NamedTuple

from tolopt.kinds.derived.steps import Surface
from tolopt.kinds.derived.textures import roughness, texture_in_microns
from tolopt.kinds.route.costing.shop_data import ShopData
from tolopt.kinds.route.costing.times import Travel, care
from tolopt.resolve.catalogue import Found, Shop, catalogue_name, is_among
from tolopt.resolve.units import width_of
from tolopt.route_search.part import Kind, Need, Part
from tolopt.schema.costs import AnyCost, PowerCost
from tolopt.standards.processes import entries
from tolopt.util.errors import Faults, InputError
from tolopt.util.text import did_you_mean, quoted

_MOST_CUTS, _MOST_KEPT = 5, 12
_GREATEST_STEP = 6.6  # a cut improves on the one before by at most four grades
_LARGEST_DRILL, _LARGEST_REAMER, _SMALLEST_BORING = 40.0, 50.0, 6.0
_BEFORE_A_POLISH = 0.8  # Ra; a lap or a stone does not take out the marks of ordinary turning
_DISTORTED = "IT8"  # after hardening, what is this fine must be ground
_SURFACES = {"turn": ("outer", "face"), "drill|ream|bor|hon": ("hole",), "mill|fac": ("face",)}
_SURFACES["grind|lap"] = ("outer", "hole", "face")
_ABRASIVE, _SPECIAL = "grind|hon|lap|superfinish|hard", "broach|burnish|core-drill"


class Stage(IntEnum):
    """In the order of the route."""

    ROUGH = 0
    FINISH = 1
    SOFT_GRIND = 2
    GRIND = 3
    HONE = 4


class Tool(NamedTuple):
    """A process at one surface's size."""

    name: str
    found: Found
    tightest: float
    loosest: float
    ra: float
    is_abrasive: bool
    cost: AnyCost
    """Rough under `costing`, where it serves only to put sequences in order."""

    def at(self, width: float = math.inf) -> float:
        return self.cost.at(min(width, self.loosest))

    @property
    def is_guided(self) -> bool:
        return bool(self.found.process.self_guided)


class Cut(NamedTuple):
    stage: Stage
    processes: tuple[str, ...]
    """A last cut leaves the choice among like processes to the allocator."""
    tightest: float
    ra: float
    is_guided: bool
    most_stock: float | None
    cost: float


Sequence = tuple[Cut, ...]


def estimate(sequence: Sequence) -> float:
    return sum(cut.cost for cut in sequence)


@dataclass(frozen=True)
class Toolroom:
    part: Part
    _tools: dict[object, list[Tool]] = field(default_factory=dict)

    @cached_property
    def shop(self) -> Shop:
        return Shop(self.part.drawing)

    @cached_property
    def _timing(self) -> ShopData | None:
        costing = self.part.drawing.costing
        return None if costing is None else ShopData.of(self.part.drawing, costing)

    def check(self) -> list[str]:
        """Refuses unknown names, and gives warnings of the shop's processes that cannot be used."""
        drawing, faults = self.part.drawing, Faults()
        known = [*entries(), *self.shop.own]
        for index, name in enumerate(drawing.available):
            if catalogue_name(name).split("/")[-1] not in {own.split("/")[-1] for own in known}:
                advice = did_you_mean(name, known) or " Define it under `processes`."
                faults.add(f"there is no process {quoted(name)}.{advice}", "available", index)
        faults.raise_any()
        blanks = {entry.process for entry in drawing.blank.values()}
        return [
            f"{name} is not planned with, since it lacks `surfaces`, `tightest`, `loosest` or `ra`."
            for name, own in drawing.processes.items()
            if catalogue_name(name).split("/")[-1] not in entries() and name not in blanks
            if not (self._surfaces(name) and own.tightest and own.loosest and own.ra)
        ]

    def _surfaces(self, name: str) -> tuple[str, ...]:
        if stated := self.part.drawing.processes[name].surfaces:
            return stated
        if (prefix := catalogue_name(name).partition("/")[0]) in ("outer", "hole", "face"):
            return (prefix,)
        return next((own for words, own in _SURFACES.items() if re.search(words, name.lower())), ())

    def tools(self, kind: Kind, size: float, length: float, *, special: bool = False) -> list[Tool]:
        """Those that the shop has for such a surface, the coarsest first.

        A broach or a burnisher is made for the job, so it counts only where the shop lists it.
        """
        key = (kind, size, length, special)
        if key not in self._tools:
            self._tools[key] = self._find(*key)
        return self._tools[key]

    def _find(self, kind: Kind, size: float, length: float, special: bool) -> list[Tool]:
        drawing, tools = self.part.drawing, []
        names = [name for name, rows in entries().items() if kind in rows]
        own = (n for n in drawing.processes if catalogue_name(n).split("/")[-1] not in entries())
        for name in [*names, *(name for name in own if kind in self._surfaces(name))]:
            found = self.shop.find(name, (kind,))
            is_had = (
                is_among(found, drawing.available)
                if drawing.available
                else special or not (found.entry and re.search(_SPECIAL, name))
            )
            with suppress(InputError):  # the tables may not reach this size
                if is_had and found.process.tightest and found.process.loosest:
                    tools.append(self._tool(found, kind, size, length))
        return sorted(tools, key=lambda tool: (-tool.tightest, -tool.loosest, -tool.ra))

    def _tool(self, found: Found, kind: Kind, size: float, length: float) -> Tool:
        name, offer, scale = found.name or "", self.shop.offer(found, size, ""), self.part.scale
        is_hard = found.process.cuts_hard
        is_abrasive = bool(re.search(_ABRASIVE, name.lower())) if is_hard is None else is_hard
        cost = offer.cost
        if self._timing is not None and found.process.cost is None:
            travel = Travel(size * scale, length * scale, (size * scale,) * 2)
            work = self._timing.work(found, travel)
            passes = 4 + 0.12 / (work.depth or 1.0) if work.motion == "grind" else 1
            money, (a, b, k) = work.per_minute, care(offer.tightest, offer.loosest)
            scaled = money * (passes * work.one_pass + work.handling)
            cost = PowerCost(a=a * scaled + money * work.setup, b=b * scaled, k=k)
        ra = roughness(found, self.part.drawing.accuracy) or math.inf
        return Tool(name, found, offer.tightest, offer.loosest, ra, is_abrasive, cost)

    def tools_for(self, surface: str) -> list[Tool]:
        part, need = self.part, self.part.needs[surface]
        if need.kind == "face":
            across = max(own.size for own in part.outside) / 4
            return [
                t
                for t in self.tools("face", need.size, across)
                if not re.search("mill|broach", t.name)
            ]
        tools, size = (
            self.tools(need.kind, need.size, part.diameter(surface).length),
            need.size * part.scale,
        )
        if need.kind == "outer":
            return tools
        # What is pushed through a hole must be able to pass, and what turns in it must fit.
        passes = part.is_through and need.size == min(own.size for own in part.bore)
        barred = ["ream"] * (size > _LARGEST_REAMER) + ["bor|grind"] * (size < _SMALLEST_BORING)
        barred += ["broach|hon|ream|core-drill"] * (not passes and size >= _SMALLEST_BORING)
        return [t for t in tools if not any(re.search(words, t.name) for words in barred)]

    def sequences(self, surface: str, need: Need | None = None) -> list[Sequence]:
        """Each ends within the surface's tolerance and roughness. The cheapest come first."""
        need, tools = need or self.part.needs[surface], self.tools_for(surface)
        found: dict[object, list[tuple[Tool, ...]]] = {}
        must_grind = self.must_be_ground(need)
        for way in self._ways(self._starts(surface, tools), tools, need):
            last = way[-1]
            if (
                last.tightest <= need.width * (1 + 1e-9)
                and last.ra <= need.ra
                and (not must_grind or any(_trues(tool, need) for tool in way))
            ):
                key = (tuple(tool.name for tool in way[:-1]), last.is_abrasive, last.is_guided)
                found.setdefault(key, []).append(way)
        staged = (own for ways in found.values() for own in self._staged(ways, need))
        sequences = sorted(staged, key=estimate)
        # The best of each kind is kept, however dear, since a runout or a layer may need it.
        firsts = {
            tuple((cut.stage, cut.tightest) for cut in own[-2:]): own for own in reversed(sequences)
        }
        return [own for i, own in enumerate(sequences) if i < _MOST_KEPT or own in firsts.values()]

    def mill_for_the_ends(self) -> Tool | None:
        """Unless facing them on a lathe is cheaper, and holds the part's length."""
        part, widest = self.part, max(own.size for own in self.part.outside)
        tools = self.tools("face", part.length, widest / 2)
        mill = next((tool for tool in tools if "mill" in tool.name), None)
        lathe = next((tool for tool in tools if "mill" not in tool.name), None)
        whole = (own.width for own in part.lengths if set(own.faces) == set(part.ends))
        holds = lathe is not None and lathe.tightest <= min(whole, default=math.inf)
        is_cheaper = lathe and mill and self._timing is None and lathe.at() < mill.at()
        return None if holds and is_cheaper else mill

    def must_be_ground(self, need: Need) -> bool:
        if not any(not layer.is_plating for layer in self.part.layers):
            return False
        fine = width_of(_DISTORTED, need.size, self.part.drawing.unit)
        return need.width <= fine * (1 + 1e-9) or need.runout <= 2 * self.part.bend

    def is_drilled(self, surface: str) -> bool:
        """From solid, the narrowest step of the bore is drilled and the others are bored out."""
        part = self.part
        in_blank = any(
            own.name in entry.diameter for entry in part.drawing.blank.values() for own in part.bore
        )
        return (
            bool(part.bore)
            and not in_blank
            and surface == min(part.bore, key=lambda own: own.size).name
        )

    def _starts(self, surface: str, tools: list[Tool]) -> list[tuple[Tool, ...]]:
        cutting = [tool for tool in tools if not (tool.is_abrasive or tool.is_guided)]
        drills = [tool for tool in cutting if re.search("(?<!core-)drill", tool.name)]
        others = [tool for tool in cutting if "drill" not in tool.name][:1]
        if not self.is_drilled(surface):
            return [(tool,) for tool in others or drills[:1]]
        if self.part.needs[surface].size * self.part.scale > _LARGEST_DRILL:
            return [(drill, tool) for drill in drills[:1] for tool in others]
        return [(drill,) for drill in drills[:1]]

    def _ways(
        self, starts: list[tuple[Tool, ...]], tools: list[Tool], need: Need
    ) -> Iterator[tuple[Tool, ...]]:
        for way in starts:
            yield way
            if len(way) < _MOST_CUTS:
                longer = [(*way, tool) for tool in tools if self._may_follow(way[-1], tool, need)]
                yield from self._ways(longer, tools, need)

    def _may_follow(self, before: Tool, tool: Tool, need: Need) -> bool:
        is_finer = tool.tightest < before.tightest or (
            tool.tightest == before.tightest and tool.ra < before.ra and tool.is_abrasive
        )
        is_in_order = (tool.is_abrasive, tool.is_guided) >= (before.is_abrasive, before.is_guided)
        if not (is_finer and is_in_order and tool.ra <= before.ra) or re.fullmatch(
            "drilling", tool.name
        ):
            return False
        is_polish = tool.is_abrasive and tool.is_guided and "hon" not in tool.name
        if is_polish and before.ra > _BEFORE_A_POLISH:
            return False
        sides, depth = (
            1 if need.kind == "face" else 2,
            texture_in_microns(Surface(), before.found)[0],
        )
        stock = sides * (depth or 0.0) / 1000 / self.part.scale + before.tightest + tool.tightest
        most = sides * (tool.found.process.most_stock or math.inf)
        return before.tightest <= _GREATEST_STEP * tool.tightest and stock <= most

    def _staged(self, ways: list[tuple[Tool, ...]], need: Need) -> Iterator[Sequence]:
        """Ways that differ only in their last process, as one sequence."""
        cuts, lasts = [], sorted((way[-1] for way in ways), key=lambda tool: tool.at(need.width))
        for index, tool in enumerate(ways[0]):
            is_rough = index == 0 or (index == 1 and tool.tightest >= ways[0][0].tightest)
            stage = Stage.ROUGH if is_rough else Stage.FINISH
            if tool.is_abrasive:
                stage = Stage.HONE if tool.is_guided else Stage.GRIND
            own = lasts if index == len(ways[0]) - 1 else [tool]
            ends = min(t.tightest for t in own), min(t.ra for t in own)
            stocks = [t.found.process.most_stock for t in own]
            most = None if None in stocks else max(filter(None, stocks))
            cost = own[0].at(need.width) if own is lasts else tool.at()
            cuts.append(Cut(stage, tuple(t.name for t in own), *ends, tool.is_guided, most, cost))
        yield tuple(cuts)
        # Ground before hardening too, a surface keeps a more even depth of its layer.
        ground = [index for index, cut in enumerate(cuts) if cut.stage == Stage.GRIND]
        if need.is_hardened and len(ground) > 1:
            cuts[ground[0]] = cuts[ground[0]]._replace(stage=Stage.SOFT_GRIND)
            yield tuple(cuts)


def _trues(tool: Tool, need: Need) -> bool:
    """It takes out the distortion of hardening. A hone rounds a bore, but a lap only follows."""
    return tool.is_abrasive and (not tool.is_guided or need.kind == "hole")
