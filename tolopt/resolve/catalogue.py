"""Find processes by name, and work out what each offers a link of a given size.

A name is looked for in the problem's own `processes` and in the built-in catalogue. If both have
it, the problem's keys replace the catalogue's.
"""

import math
import re
from collections.abc import Iterable
from typing import NamedTuple

from tolopt.resolve.cost_fitting import fit_curve_to_quotes
from tolopt.resolve.network import Offer
from tolopt.resolve.units import find_band_middle, get_mm_per_unit, look_up_width
from tolopt.schema.costs import NEUTRAL_COST, AnyCost, PowerCost, QuotesCost, StepsCost, TableCost
from tolopt.schema.problem import Settings
from tolopt.schema.processes import Process, ProcessChoice, list_process_options
from tolopt.schema.values import MILLIMETRES
from tolopt.standards import bars
from tolopt.standards.processes import (
    COST_EXPONENT,
    ProcessEntry,
    estimate_process_cost,
    load_process_entries,
)
from tolopt.util.errors import Faults, InputError, make_refusal
from tolopt.util.text import drop_float_error, format_number, join_names, quote_value, suggest_name


class FoundProcess(NamedTuple):
    """A process that has been looked up, but not yet worked out for a size."""

    name: str | None
    """The name as the link gives it, or None for an inline process that has none."""
    process: Process
    """Its limits and costs, with the problem's keys in place of the catalogue's."""
    entry: ProcessEntry | None
    """The catalogue's row, where the process has one."""


def normalise_process_name(name: str) -> str:
    """Return a name as the catalogue spells it: in lower case, with hyphens between words."""
    return re.sub("[ _]+", "-", name.strip().lower())


def _convert_to_process(entry: ProcessEntry, unit: str) -> Process:
    """Return a row of the catalogue as a `Process` with no name, in the problem's unit."""
    keys = {key: getattr(entry, key) for key in Process.model_fields if hasattr(entry, key)}
    if entry.most_stock is not None:
        keys["most_stock"] = drop_float_error(entry.most_stock / MILLIMETRES.get(unit, 1.0))
    return Process.model_construct(**keys | {"name": None})


class Shop:
    """The processes that one problem can use: its own, and those of the catalogue."""

    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        self.own = {
            normalise_process_name(name): process for name, process in settings.processes.items()
        }
        """The problem's own processes, by their names as the catalogue would spell them."""
        self._cache: dict[tuple[str, tuple[str, ...]], FoundProcess] = {}

    def find(self, option: str | Process, surfaces: tuple[str, ...]) -> FoundProcess:
        """Look up a process, taking its catalogue row for the first of `surfaces` that has one.

        An inline process is taken as it is. Raise an `InputError` if the name is unknown.
        """
        if isinstance(option, Process):
            return FoundProcess(option.name, option, None)
        if (option, surfaces) not in self._cache:
            self._cache[option, surfaces] = self._find_named(option, surfaces)
        return self._cache[option, surfaces]

    def find_all(
        self, choice: ProcessChoice | None, surfaces: tuple[str, ...], link: str
    ) -> list[FoundProcess]:
        """Look up each process that a link may choose. Unnamed ones in a list are given names.

        Raise an `InputError` that lists every name that is unknown.
        """
        processes, faults = [], Faults()
        for index, option in enumerate(list_process_options(choice), 1):
            try:
                process = self.find(option, surfaces)
            except InputError as error:
                faults.keep(error, "process")
                continue
            if process.name is None and isinstance(choice, tuple):
                process = process._replace(name=f"{link} option {index}")
            processes.append(process)
        faults.raise_any()
        return processes

    def find_own_process(self, name: str) -> Process | None:
        """Return what the problem itself defines under this name, if anything."""
        return self.settings.processes.get(name) or self.own.get(
            normalise_process_name(name).split("/")[-1]
        )

    def _find_named(self, name: str, surfaces: tuple[str, ...]) -> FoundProcess:
        """Look up a name. A prefix such as `hole/` picks the catalogue's row for that surface."""
        key = normalise_process_name(name)
        prefix, _, rest = key.partition("/")
        if prefix in load_process_entries().get(rest, {}):
            key, surfaces = rest, (prefix,)
        rows = load_process_entries().get(key, {})
        entry = next((rows[surface] for surface in surfaces if surface in rows), None)
        general = self.settings.processes.get(name) or self.own.get(key)
        if entry is None:
            if general is None:
                raise make_refusal(self._explain_unknown(name, list(rows), surfaces))
            return FoundProcess(name, general, None)
        process = _convert_to_process(entry, self.settings.unit)
        for overrides in (general, self.own.get(f"{entry.surface}/{key}")):
            if overrides is not None:
                process = _override(process, overrides)
        return FoundProcess(name, process, entry)

    def _explain_unknown(self, name: str, known_for: list[str], surfaces: tuple[str, ...]) -> str:
        if known_for:
            return (
                f"the catalogue has {quote_value(name)} for the surface {join_names(known_for)}, "
                f"not {surfaces[0]}. Choose another, define it under `processes`, or write "
                f"{known_for[0]}/{normalise_process_name(name)} to use that row."
            )
        advice = suggest_name(name, [*self.settings.processes, *load_process_entries()])
        return (
            f"there is no process {quote_value(name)}.{advice} Define it under `processes`, "
            "or see `tolopt processes`."
        )

    def offer(
        self,
        found: FoundProcess,
        size: float | None,
        link: str,
        written: float | None = None,
        option: int = 0,
        *,
        by_band: bool = False,
    ) -> Offer:
        """Work out the tolerances and the cost that a process offers a link at this size.

        `link` is the link's name, and `written` its written tolerance, which a bar keeps. `option`
        is the index of the process in the link's list. `by_band` makes the offer the same
        throughout the size's ISO band.

        Raise an `InputError` if a size is needed but missing, or if there is no tolerance to offer.
        """
        process, unit = found.process, self.settings.unit
        if is_bar(found):
            width = written or _look_up_bar_tolerance(
                _convert_bar_diameter(size, unit), self.settings
            )
            process = process.model_copy(update={"tightest": width, "loosest": width})
        tightest = look_up_width(process.tightest or 0.0, size, unit)
        loosest = look_up_width(process.loosest or math.inf, size, unit)
        attainable = look_up_width(process.attainable, size, unit) if process.attainable else None
        if attainable is not None and self.settings.accuracy == "attainable":
            tightest = min(tightest, attainable)
        cost = _make_cost_curve(process.cost, size, unit, by_band)
        if cost is None and found.entry is not None:
            cost = _estimate_cost(found.entry, size, unit)
        if isinstance(cost, TableCost | StepsCost):
            tightest, loosest = max(tightest, cost.points[0][0]), min(loosest, cost.points[-1][0])
        if isinstance(cost, StepsCost):
            steps = [step for step, _ in cost.points if tightest <= step <= loosest]
            tightest, loosest = min(steps, default=math.inf), max(steps, default=loosest)
        if tightest > loosest:
            at_size = f" at size {format_number(size, 6)}" if size else ""
            raise make_refusal(
                f"the process {quote_value(found.name or link)} has no tolerance to "
                f"offer{at_size}: its `tightest`, `loosest` and cost points leave nothing between "
                "them. Mend them."
            )
        return Offer(
            name=found.name,
            cost=cost or NEUTRAL_COST,
            tightest=tightest,
            loosest=loosest,
            attainable=attainable,
            setup_cost=process.setup_cost or 0.0,
            setup_key=(found.name or f"process of {link}") if process.setup_cost else "",
            estimated=process.cost is None and found.entry is not None,
            option=option,
            basis=_get_cost_basis(process.cost),
        )


def depends_on_size(choice: FoundProcess) -> bool:
    """Return whether the limits or the cost of a process change with the size of the link."""
    process = choice.process
    widths = (process.tightest, process.loosest, process.attainable)
    estimated = choice.entry is not None and process.cost is None
    grows = isinstance(process.cost, PowerCost) and process.cost.grows
    return estimated or grows or is_bar(choice) or any(isinstance(width, str) for width in widths)


def _make_cost_curve(
    cost: AnyCost | QuotesCost | None, size: float | None, unit: str, by_band: bool
) -> AnyCost | None:
    """Return a written cost as a function of the tolerance alone, at this size."""
    if isinstance(cost, QuotesCost):
        return fit_curve_to_quotes(cost)
    if not (isinstance(cost, PowerCost) and cost.grows):
        return cost
    if not size:
        raise make_refusal("this process's cost depends on the size. Add `size` to the link.")
    return cost.for_size(find_band_middle(size, unit) if by_band else size)


def _get_cost_basis(cost: AnyCost | QuotesCost | None) -> QuotesCost | PowerCost | None:
    """Return the written cost if it rests on quotes or on records, and otherwise None."""
    if isinstance(cost, QuotesCost) or (isinstance(cost, PowerCost) and cost.records):
        return cost
    return None


def _override(process: Process, overrides: Process) -> Process:
    """Return a process with the keys that the problem sets put in place of its own."""
    keys = {key: getattr(overrides, key) for key in overrides.model_fields_set}
    # The catalogue's limits would silently cut a shop's own cost points or its own range.
    if isinstance(overrides.cost, TableCost | StepsCost):
        keys = {"tightest": None, "loosest": None} | keys
    if "tightest" in keys:
        keys = {"attainable": None} | keys
    if "ra" in keys:
        keys = {"ra_attainable": None} | keys
    return process.model_copy(update=keys)


def is_among(found: FoundProcess, names: Iterable[str]) -> bool:
    """Return whether the process is one of these, by its name alone or as `surface/name`."""
    name = normalise_process_name(found.name or "").split("/")[-1]
    spellings = {name, f"{found.entry.surface}/{name}"} if found.entry else {name}
    return not spellings.isdisjoint(map(normalise_process_name, names))


def is_bar(found: FoundProcess) -> bool:
    """Return whether the process is bought bar stock, whose tolerance follows from its diameter."""
    unlimited = found.process.tightest is None and found.process.loosest is None
    return found.entry is not None and found.entry.loosest is None and unlimited


def _look_up_bar_tolerance(diameter: float, settings: Settings) -> float:
    """Return the tolerance of a bar in the problem's unit, given its diameter in mm."""
    if (settings.unit, settings.numbers) == ("in", "shop"):
        return drop_float_error(2 * bars.look_up_half_width_in_inches(diameter))
    return drop_float_error(2 * bars.look_up_half_width(diameter) / get_mm_per_unit(settings.unit))


def _convert_bar_diameter(size: float | None, unit: str) -> float:
    """Return a bar's diameter in mm. Raise an `InputError` if there is none."""
    if not size:
        raise make_refusal("a bar's tolerance depends on its diameter. Add `size` or `nominal`.")
    return size * get_mm_per_unit(unit)


def _estimate_cost(entry: ProcessEntry, size: float | None, unit: str) -> PowerCost:
    """Return the catalogue's built-in cost curve at this size, in the problem's unit."""
    scale = get_mm_per_unit(unit)
    if not size:
        raise make_refusal("the catalogue's cost estimate depends on the size. Add `size`.")
    a, b = estimate_process_cost(entry, size * scale)
    return PowerCost.model_construct(a=a, b=b / scale**COST_EXPONENT, k=COST_EXPONENT)
