"""Finds a process by name, in the problem's own list or the catalogue, and sizes it for a link."""

import math
import re
from collections.abc import Iterable
from typing import NamedTuple

from tolopt.resolve.cost_fitting import through_quotes
from tolopt.resolve.network import Offer
from tolopt.resolve.units import band_middle, millimetres, width_of
from tolopt.schema.costs import NEUTRAL_COST, AnyCost, PowerCost, QuotesCost, StepsCost, TableCost
from tolopt.schema.problem import Settings
from tolopt.schema.processes import Process, ProcessChoice, options_of
from tolopt.schema.values import MILLIMETRES
from tolopt.standards import bars
from tolopt.standards.processes import COST_EXPONENT, Entry, entries, estimated_cost
from tolopt.util.errors import Faults, InputError, refusal
from tolopt.util.text import clean, did_you_mean, listing, number, quoted


class Found(NamedTuple):
    name: str | None
    process: Process
    entry: Entry | None
    """The catalogue's row, where the process has one."""


def catalogue_name(name: str) -> str:
    return re.sub("[ _]+", "-", name.strip().lower())


def as_process(entry: Entry, unit: str) -> Process:
    keys = {key: getattr(entry, key) for key in Process.model_fields if hasattr(entry, key)}
    if entry.most_stock is not None:
        keys["most_stock"] = clean(entry.most_stock / MILLIMETRES.get(unit, 1.0))
    return Process.model_construct(**keys | {"name": None})


class Shop:
    """The processes that one problem can use."""

    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        self.own = {catalogue_name(name): own for name, own in settings.processes.items()}
        self._found: dict[tuple[str, tuple[str, ...]], Found] = {}

    def find(self, option: str | Process, surfaces: tuple[str, ...]) -> Found:
        """The process, taking its catalogue row for the first of `surfaces` that has one."""
        if isinstance(option, Process):
            return Found(option.name, option, None)
        if (option, surfaces) not in self._found:
            self._found[option, surfaces] = self._find_named(option, surfaces)
        return self._found[option, surfaces]

    def find_all(
        self, choice: ProcessChoice | None, surfaces: tuple[str, ...], link: str
    ) -> list[Found]:
        """Each process that a link may choose. Inline ones in a list are given names."""
        processes, faults = [], Faults()
        for index, option in enumerate(options_of(choice), 1):
            try:
                found = self.find(option, surfaces)
            except InputError as error:
                faults.keep(error, "process")
                continue
            unnamed = found.name is None and isinstance(choice, tuple)
            processes.append(found._replace(name=f"{link} option {index}") if unnamed else found)
        faults.raise_any()
        return processes

    def own_process(self, name: str) -> Process | None:
        return self.settings.processes.get(name) or self.own.get(
            catalogue_name(name).split("/")[-1]
        )

    def _find_named(self, name: str, surfaces: tuple[str, ...]) -> Found:
        key = catalogue_name(name)
        prefix, _, rest = key.partition("/")
        if prefix in entries().get(rest, {}):
            key, surfaces = rest, (prefix,)
        rows = entries().get(key, {})
        entry = next((rows[surface] for surface in surfaces if surface in rows), None)
        general = self.settings.processes.get(name) or self.own.get(key)
        if entry is None:
            if general is None:
                raise refusal(self._why_unknown(name, list(rows), surfaces))
            return Found(name, general, None)
        process = as_process(entry, self.settings.unit)
        for own in (general, self.own.get(f"{entry.surface}/{key}")):
            process = process if own is None else _overridden(process, own)
        return Found(name, process, entry)

    def _why_unknown(self, name: str, known_for: list[str], surfaces: tuple[str, ...]) -> str:
        if known_for:
            return (
                f"the catalogue has {quoted(name)} for the surface {listing(known_for)}, not "
                f"{surfaces[0]}. Choose another, define it under `processes`, or write "
                f"{known_for[0]}/{catalogue_name(name)} to use that row."
            )
        advice = did_you_mean(name, [*self.settings.processes, *entries()])
        return (
            f"there is no process {quoted(name)}.{advice} Define it under `processes`, "
            "or see `tolopt processes`."
        )

    def offer(
        self,
        found: Found,
        size: float | None,
        link: str,
        written: float | None = None,
        option: int = 0,
        *,
        by_band: bool = False,
    ) -> Offer:
        """`by_band` makes the offer the same throughout the size's ISO band."""
        process, unit = found.process, self.settings.unit
        if is_bar(found):
            width = written or _bar_width(_bar_size(size, unit), self.settings)
            process = process.model_copy(update={"tightest": width, "loosest": width})
        tightest = width_of(process.tightest or 0.0, size, unit)
        loosest = width_of(process.loosest or math.inf, size, unit)
        attainable = width_of(process.attainable, size, unit) if process.attainable else None
        if attainable is not None and self.settings.accuracy == "attainable":
            tightest = min(tightest, attainable)
        cost = _curve(process.cost, size, unit, by_band)
        if cost is None and found.entry is not None:
            cost = _estimate(found.entry, size, unit)
        if isinstance(cost, TableCost | StepsCost):
            tightest, loosest = max(tightest, cost.points[0][0]), min(loosest, cost.points[-1][0])
        if isinstance(cost, StepsCost):
            steps = [step for step, _ in cost.points if tightest <= step <= loosest]
            tightest, loosest = min(steps, default=math.inf), max(steps, default=loosest)
        if tightest > loosest:
            at_size = f" at size {number(size, 6)}" if size else ""
            raise refusal(
                f"the process {quoted(found.name or link)} has no tolerance to offer{at_size}: "
                "its `tightest`, `loosest` and cost points leave nothing between them. Mend them."
            )
        return Offer(
            found.name,
            cost or NEUTRAL_COST,
            tightest,
            loosest,
            attainable,
            process.setup_cost or 0.0,
            (found.name or f"process of {link}") if process.setup_cost else "",
            process.cost is None and found.entry is not None,
            option,
            basis=_basis(process.cost),
        )


def needs_size(found: Found) -> bool:
    process = found.process
    widths = (process.tightest, process.loosest, process.attainable)
    estimated = found.entry is not None and process.cost is None
    grows = isinstance(process.cost, PowerCost) and process.cost.grows
    return estimated or grows or is_bar(found) or any(isinstance(width, str) for width in widths)


def _curve(
    cost: AnyCost | QuotesCost | None, size: float | None, unit: str, by_band: bool
) -> AnyCost | None:
    if isinstance(cost, QuotesCost):
        return through_quotes(cost)
    if not (isinstance(cost, PowerCost) and cost.grows):
        return cost
    if not size:
        raise refusal("this process's cost depends on the size. Add `size` to the link.")
    return cost.for_size(band_middle(size, unit) if by_band else size)


def _basis(cost: AnyCost | QuotesCost | None) -> QuotesCost | PowerCost | None:
    if isinstance(cost, QuotesCost) or (isinstance(cost, PowerCost) and cost.records):
        return cost
    return None


def _overridden(process: Process, own: Process) -> Process:
    keys = {key: getattr(own, key) for key in own.model_fields_set}
    # The catalogue's limits would silently cut a shop's own cost points or its own range.
    if isinstance(own.cost, TableCost | StepsCost):
        keys = {"tightest": None, "loosest": None} | keys
    if "tightest" in keys:
        keys = {"attainable": None} | keys
    if "ra" in keys:
        keys = {"ra_attainable": None} | keys
    return process.model_copy(update=keys)


def is_among(found: Found, names: Iterable[str]) -> bool:
    """By its own name, or with its surface before it."""
    own = catalogue_name(found.name or "").split("/")[-1]
    spellings = {own, f"{found.entry.surface}/{own}"} if found.entry else {own}
    return not spellings.isdisjoint(map(catalogue_name, names))


def is_bar(found: Found) -> bool:
    unlimited = found.process.tightest is None and found.process.loosest is None
    return found.entry is not None and found.entry.loosest is None and unlimited


def _bar_width(diameter: float, settings: Settings) -> float:
    if (settings.unit, settings.numbers) == ("in", "shop"):
        return clean(2 * bars.half_width_in_inches(diameter))
    return clean(2 * bars.half_width(diameter) / millimetres(settings.unit))


def _bar_size(size: float | None, unit: str) -> float:
    if not size:
        raise refusal("a bar's tolerance depends on its diameter. Add `size` or `nominal`.")
    return size * millimetres(unit)


def _estimate(entry: Entry, size: float | None, unit: str) -> PowerCost:
    scale = millimetres(unit)
    if not size:
        raise refusal("the catalogue's cost estimate depends on the size. Add `size`.")
    a, b = estimated_cost(entry, size * scale)
    return PowerCost.model_construct(a=a, b=b / scale**COST_EXPONENT, k=COST_EXPONENT)
