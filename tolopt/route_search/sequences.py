"""List the sequences of cuts that can make each surface, from the processes that the shop has.

A depth-first enumeration starts from a roughing process and adds ever finer ones, as long as each
can remove what the one before it leaves. Those that end within the drawing's tolerance and
roughness are kept, in the order of a rough estimate of their cost.
"""

import math
import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from enum import IntEnum
from functools import cached_property
from typing import NamedTuple

from tolopt.kinds.derived.steps import Surface
from tolopt.kinds.derived.textures import find_texture_in_microns, look_up_roughness
from tolopt.kinds.route.costing.shop_data import ShopData
from tolopt.kinds.route.costing.times import Travel, fit_care_factor
from tolopt.resolve.catalogue import FoundProcess, Shop, is_among, normalise_process_name
from tolopt.resolve.units import look_up_width
from tolopt.route_search.part import FLOAT_SLACK, Kind, Need, TurnedPart
from tolopt.schema.costs import AnyCost, PowerCost
from tolopt.standards.processes import load_process_entries
from tolopt.util.errors import Faults, InputError
from tolopt.util.text import quote_value, suggest_name

_MOST_CUTS = 5  # on one surface
_MOST_KEPT = 12  # of a surface's cheapest sequences
_GREATEST_STEP = 6.6  # a cut improves on the one before by at most four grades
_LARGEST_DRILL, _LARGEST_REAMER, _SMALLEST_BORING = 40.0, 50.0, 6.0  # mm
_BEFORE_A_POLISH = 0.8  # Ra; a lap or a stone does not take out the marks of ordinary turning
_DISTORTED = "IT8"  # after hardening, what is this fine must be ground
# Patterns in the name of a process. They say what it cuts, where it does not state that itself.
_SURFACES = {
    "turn": ("outer", "face"),
    "drill|ream|bor|hon": ("hole",),
    "mill|fac": ("face",),
    "grind|lap": ("outer", "hole", "face"),
}
_ABRASIVE = "grind|hon|lap|superfinish|hard"
_SPECIAL = "broach|burnish|core-drill"  # these need a tool that is made for the job


class Phase(IntEnum):
    """A phase of the route, in order. Hardening comes between `SOFT_GRIND` and `GRIND`."""

    ROUGH = 0
    FINISH = 1
    SOFT_GRIND = 2
    GRIND = 3
    HONE = 4


class Tool(NamedTuple):
    """A process as it performs at the size of one surface: its tolerances, roughness and cost."""

    name: str
    found: FoundProcess
    tightest: float
    loosest: float
    ra: float
    is_abrasive: bool
    """Whether it can cut a hardened surface."""
    cost: AnyCost
    """Only an estimate under `costing`, where it serves just to put sequences in order."""

    def cost_at(self, width: float = math.inf) -> float:
        """Return the cost of holding this tolerance, or the loosest if that is tighter."""
        return self.cost.at(min(width, self.loosest))

    @property
    def is_guided(self) -> bool:
        """Whether the tool follows the existing surface, as a reamer or a hone does."""
        return bool(self.found.process.self_guided)


class PlannedCut(NamedTuple):
    """One machining pass in a surface's sequence, with the best that it can achieve."""

    phase: Phase
    processes: tuple[str, ...]
    """A last cut may list several like processes, and leave the choice to the solver."""
    tightest: float
    ra: float
    is_guided: bool
    most_stock: float | None
    cost: float


Sequence = tuple[PlannedCut, ...]
"""The cuts that make one surface, from roughing to the last."""
_ToolPath = tuple[Tool, ...]
"""The tools that cut one surface in turn, before they are given their phases."""


def estimate_cost(sequence: Sequence) -> float:
    """Return the rough cost of a sequence, which is good only for comparing it with others."""
    return sum(cut.cost for cut in sequence)


@dataclass(frozen=True)
class Toolroom:
    """The processes that the shop can use on one part, and the sequences that they allow."""

    part: TurnedPart
    _tools: dict[object, list[Tool]] = field(default_factory=dict)

    @cached_property
    def shop(self) -> Shop:
        """The built-in catalogue together with the drawing's own processes."""
        return Shop(self.part.drawing)

    @cached_property
    def _timing(self) -> ShopData | None:
        """The data for working out cutting times, if the drawing is costed from time."""
        costing = self.part.drawing.costing
        return None if costing is None else ShopData.of(self.part.drawing, costing)

    def check_processes(self) -> list[str]:
        """Return a warning for each of the shop's own processes that says too little to plan with.

        Raises `InputError` if `available` names an unknown process.
        """
        drawing, faults = self.part.drawing, Faults()
        known = [*load_process_entries(), *self.shop.own]
        for index, name in enumerate(drawing.available):
            if _strip_surface(name) not in {other.split("/")[-1] for other in known}:
                advice = suggest_name(name, known) or " Define it under `processes`."
                faults.add(f"there is no process {quote_value(name)}.{advice}", "available", index)
        faults.raise_any()
        blank_processes = {entry.process for entry in drawing.blank.values()}
        warnings = []
        for name, process in drawing.processes.items():
            if _strip_surface(name) in load_process_entries() or name in blank_processes:
                continue
            if not (self._find_kinds(name) and process.tightest and process.loosest and process.ra):
                warnings.append(
                    f"{name} is not planned with, "
                    "since it lacks `surfaces`, `tightest`, `loosest` or `ra`."
                )
        return warnings

    def _find_kinds(self, name: str) -> tuple[str, ...]:
        """Return the kinds of surface that a shop's own process cuts, as stated or by its name."""
        stated = self.part.drawing.processes[name].surfaces
        if stated:
            return stated
        prefix = normalise_process_name(name).partition("/")[0]
        if prefix in ("outer", "hole", "face"):
            return (prefix,)
        for pattern, kinds in _SURFACES.items():
            if re.search(pattern, name.lower()):
                return kinds
        return ()

    def list_tools(
        self, kind: Kind, size: float, length: float, *, special: bool = False
    ) -> list[Tool]:
        """List the tools that the shop has for a surface of this kind and size, coarsest first.

        A broach or a burnisher is made for the job, so it counts only if the drawing lists it as
        `available`, or if `special` is set and there is no such list.
        """
        key = (kind, size, length, special)
        if key not in self._tools:
            self._tools[key] = self._find_tools(*key)
        return self._tools[key]

    def _find_tools(self, kind: Kind, size: float, length: float, special: bool) -> list[Tool]:
        drawing, tools = self.part.drawing, []
        built_in = [name for name, rows in load_process_entries().items() if kind in rows]
        custom = [
            name for name in drawing.processes if _strip_surface(name) not in load_process_entries()
        ]
        for name in [*built_in, *(name for name in custom if kind in self._find_kinds(name))]:
            found = self.shop.find(name, (kind,))
            if drawing.available:
                is_available = is_among(found, drawing.available)
            else:
                is_available = special or not (found.entry and re.search(_SPECIAL, name))
            with suppress(InputError):  # the tables may not reach this size
                if is_available and found.process.tightest and found.process.loosest:
                    tools.append(self._build_tool(found, kind, size, length))
        return sorted(tools, key=lambda tool: (-tool.tightest, -tool.loosest, -tool.ra))

    def _build_tool(self, found: FoundProcess, kind: Kind, size: float, length: float) -> Tool:
        """Evaluate a process at one size. Under `costing`, estimate its cost from its time."""
        name, offer, scale = found.name or "", self.shop.offer(found, size, ""), self.part.scale
        is_abrasive = found.process.cuts_hard
        if is_abrasive is None:
            is_abrasive = bool(re.search(_ABRASIVE, name.lower()))
        cost = offer.cost
        if self._timing is not None and found.process.cost is None:
            travel = Travel(size * scale, length * scale, (size * scale,) * 2)
            work = self._timing.work(found, travel)
            passes = 4 + 0.12 / (work.depth or 1.0) if work.motion == "grind" else 1
            a, b, k = fit_care_factor(offer.tightest, offer.loosest)
            cutting_cost = work.per_minute * (passes * work.one_pass + work.handling)
            setup_cost = work.per_minute * work.setup
            cost = PowerCost(a=a * cutting_cost + setup_cost, b=b * cutting_cost, k=k)
        return Tool(
            name,
            found,
            tightest=offer.tightest,
            loosest=offer.loosest,
            ra=look_up_roughness(found, self.part.drawing.accuracy) or math.inf,
            is_abrasive=is_abrasive,
            cost=cost,
        )

    def list_tools_for(self, surface: str) -> list[Tool]:
        """List the tools that can physically cut this surface of the part, coarsest first."""
        part, need = self.part, self.part.needs[surface]
        if need.kind == "face":
            across = max(step.size for step in part.outside) / 4
            tools = self.list_tools("face", need.size, across)
            return [tool for tool in tools if not re.search("mill|broach", tool.name)]
        tools = self.list_tools(need.kind, need.size, part.get_diameter(surface).length)
        if need.kind == "outer":
            return tools
        # What is pushed through a hole must be able to pass, and what turns in it must fit.
        size = need.size * part.scale
        can_pass = part.is_through and need.size == min(step.size for step in part.bore)
        barred = []
        if size > _LARGEST_REAMER:
            barred.append("ream")
        if size < _SMALLEST_BORING:
            barred.append("bor|grind")
        elif not can_pass:
            barred.append("broach|hon|ream|core-drill")
        return [tool for tool in tools if not any(re.search(words, tool.name) for words in barred)]

    def list_sequences(self, surface: str, need: Need | None = None) -> list[Sequence]:
        """List the sequences that meet the surface's tolerance and roughness, cheapest first.

        `need` replaces what the drawing requires. The list is empty if nothing can meet it.
        """
        need, tools = need or self.part.needs[surface], self.list_tools_for(surface)
        must_grind = self.must_be_ground(need)
        # Paths that differ only in their choice among like last tools become one sequence.
        groups: dict[object, list[_ToolPath]] = {}
        for path in self._extend_paths(self._list_starts(surface, tools), tools, need):
            last = path[-1]
            is_fine_enough = last.tightest <= need.width * (1 + FLOAT_SLACK) and last.ra <= need.ra
            is_true = not must_grind or any(_can_remove_distortion(tool, need) for tool in path)
            if is_fine_enough and is_true:
                key = (tuple(tool.name for tool in path[:-1]), last.is_abrasive, last.is_guided)
                groups.setdefault(key, []).append(path)
        sequences: list[Sequence] = []
        for paths in groups.values():
            sequences += self._merge_paths(paths, need)
        sequences.sort(key=estimate_cost)
        # The cheapest with each ending is kept, however dear: a runout or a layer may need it.
        cheapest_by_ending: dict[object, Sequence] = {}
        for sequence in sequences:
            ending = tuple((cut.phase, cut.tightest) for cut in sequence[-2:])
            cheapest_by_ending.setdefault(ending, sequence)
        return [
            sequence
            for rank, sequence in enumerate(sequences)
            if rank < _MOST_KEPT or sequence in cheapest_by_ending.values()
        ]

    def choose_end_mill(self) -> Tool | None:
        """Return the milling process for the two ends, or None if they are faced on a lathe.

        The lathe is used if there is no mill, or if it is cheaper and holds the part's length.
        Under `costing`, the mill is always preferred.
        """
        part, widest = self.part, max(step.size for step in self.part.outside)
        tools = self.list_tools("face", part.length, widest / 2)
        mill = next((tool for tool in tools if "mill" in tool.name), None)
        lathe = next((tool for tool in tools if "mill" not in tool.name), None)
        if mill is None or lathe is None or self._timing is not None:
            return mill
        widths = (length.width for length in part.lengths if set(length.faces) == set(part.ends))
        lathe_holds_length = lathe.tightest <= min(widths, default=math.inf)
        return None if lathe_holds_length and lathe.cost_at() < mill.cost_at() else mill

    def must_be_ground(self, need: Need) -> bool:
        """Tell whether the part is hardened, and this surface too precise to be left distorted."""
        if not any(not layer.is_plating for layer in self.part.layers):
            return False
        fine = look_up_width(_DISTORTED, need.size, self.part.drawing.unit)
        return need.width <= fine * (1 + FLOAT_SLACK) or need.runout <= 2 * self.part.bend

    def is_drilled(self, surface: str) -> bool:
        """Tell whether this surface starts with a drill.

        In a solid blank, the narrowest step of the bore is drilled and the others are bored out.
        """
        part = self.part
        in_blank = {name for entry in part.drawing.blank.values() for name in entry.diameter}
        if not part.bore or any(step.name in in_blank for step in part.bore):
            return False
        return surface == min(part.bore, key=lambda step: step.size).name

    def _list_starts(self, surface: str, tools: list[Tool]) -> list[_ToolPath]:
        """Return how the surface is roughed: by the coarsest tool, a drill, or a drill and then it.

        The list has one path, or none if the shop lacks the tools.
        """
        cutting = [tool for tool in tools if not (tool.is_abrasive or tool.is_guided)]
        drills = [tool for tool in cutting if re.search("(?<!core-)drill", tool.name)]
        others = [tool for tool in cutting if "drill" not in tool.name][:1]
        if not self.is_drilled(surface):
            return [(tool,) for tool in others or drills[:1]]
        if self.part.needs[surface].size * self.part.scale > _LARGEST_DRILL:
            return [(drill, tool) for drill in drills[:1] for tool in others]
        return [(drill,) for drill in drills[:1]]

    def _extend_paths(
        self, starts: list[_ToolPath], tools: list[Tool], need: Need
    ) -> Iterator[_ToolPath]:
        """Yield each start and every way of continuing it with finer tools, depth first."""
        for path in starts:
            yield path
            if len(path) < _MOST_CUTS:
                longer = [(*path, tool) for tool in tools if self._can_follow(path[-1], tool, need)]
                yield from self._extend_paths(longer, tools, need)

    def _can_follow(self, before: Tool, tool: Tool, need: Need) -> bool:
        """Tell whether `tool` improves on `before`, and can remove the stock that it leaves."""
        is_tighter = tool.tightest < before.tightest
        only_smooths = tool.tightest == before.tightest and tool.ra < before.ra and tool.is_abrasive
        if not (is_tighter or only_smooths) or tool.ra > before.ra or tool.name == "drilling":
            return False
        # Abrasives come after cutting tools, and within each group guided tools come last.
        if (tool.is_abrasive, tool.is_guided) < (before.is_abrasive, before.is_guided):
            return False
        is_polish = tool.is_abrasive and tool.is_guided and "hon" not in tool.name
        if is_polish and before.ra > _BEFORE_A_POLISH:
            return False
        sides = 1 if need.kind == "face" else 2
        microns = find_texture_in_microns(Surface(), before.found)[0] or 0.0
        stock = sides * microns / 1000 / self.part.scale + before.tightest + tool.tightest
        most_stock = sides * (tool.found.process.most_stock or math.inf)
        return before.tightest <= _GREATEST_STEP * tool.tightest and stock <= most_stock

    def _merge_paths(self, paths: list[_ToolPath], need: Need) -> Iterator[Sequence]:
        """Yield one sequence for paths that differ only in their last tool.

        A hardened surface that is ground twice gets a second one, with the first grinding before
        the hardening. That keeps the depth of its layer more even.
        """
        path = paths[0]
        cuts = [
            _build_cut(_find_phase(path, index), [tool], tool.cost_at())
            for index, tool in enumerate(path[:-1])
        ]
        lasts = sorted((other[-1] for other in paths), key=lambda tool: tool.cost_at(need.width))
        cuts.append(
            _build_cut(_find_phase(path, len(path) - 1), lasts, lasts[0].cost_at(need.width))
        )
        yield tuple(cuts)
        ground = [index for index, cut in enumerate(cuts) if cut.phase == Phase.GRIND]
        if need.is_hardened and len(ground) > 1:
            cuts[ground[0]] = cuts[ground[0]]._replace(phase=Phase.SOFT_GRIND)
            yield tuple(cuts)


def _find_phase(path: _ToolPath, index: int) -> Phase:
    """Return the phase of a path's tool. Boring out a drilled hole may still count as roughing."""
    tool = path[index]
    if tool.is_abrasive:
        return Phase.HONE if tool.is_guided else Phase.GRIND
    is_rough = index == 0 or (index == 1 and tool.tightest >= path[0].tightest)
    return Phase.ROUGH if is_rough else Phase.FINISH


def _build_cut(phase: Phase, tools: list[Tool], cost: float) -> PlannedCut:
    """Return a cut that any of these like tools may make, with the best limits among them."""
    stocks = [tool.found.process.most_stock for tool in tools]
    return PlannedCut(
        phase,
        processes=tuple(tool.name for tool in tools),
        tightest=min(tool.tightest for tool in tools),
        ra=min(tool.ra for tool in tools),
        is_guided=tools[0].is_guided,
        most_stock=None if None in stocks else max(filter(None, stocks)),
        cost=cost,
    )


def _can_remove_distortion(tool: Tool, need: Need) -> bool:
    """Tell whether a tool trues a hardened surface. A hone rounds a bore; a lap only follows."""
    return tool.is_abrasive and (not tool.is_guided or need.kind == "hole")


def _strip_surface(name: str) -> str:
    """Return a process's name in the catalogue, without a prefix such as `outer/`."""
    return normalise_process_name(name).split("/")[-1]
