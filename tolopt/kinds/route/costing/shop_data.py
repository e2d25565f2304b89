"""Look up cutting data and materials. The shop's own figures override the built-in ones."""

from dataclasses import dataclass
from typing import NamedTuple

from tolopt.kinds.route.costing.shape import make_missing_error
from tolopt.kinds.route.costing.times import Travel, compute_pass_minutes, scale_feed
from tolopt.kinds.route.inputs import Route
from tolopt.resolve.catalogue import FoundProcess, normalise_process_name
from tolopt.schema.costing import Costing, Material
from tolopt.standards.cutting import FIGURES, Cutting, load_cutting_data, load_materials
from tolopt.standards.processes import load_process_entries
from tolopt.util.errors import Faults, make_refusal
from tolopt.util.text import join_names, quote_value, suggest_name

_SPELLINGS = {"aluminum": "aluminium", "stainless": "stainless-steel", "c45": "steel"}


class Work(NamedTuple):
    """Work is what it takes to make one cut by one process, in minutes and money."""

    motion: str
    """How the tool moves, such as "turn" or "grind"."""
    one_pass: float
    """The minutes of one pass."""
    depth: float | None
    """The stock that one pass removes from one side, in mm. With None, one pass removes it all."""
    handling: float
    """The minutes of handling and gauging for the cut."""
    setup: float
    """One part's share of the minutes to set the tool up."""
    per_minute: float
    """The price of a minute of this process."""
    is_built_in: bool
    """Whether any of its cutting data is a built-in estimate."""


@dataclass(frozen=True)
class ShopData:
    """Shop data are the figures that turn a cut into money: material, batch and rate."""

    costing: Costing
    material: Material
    batch: float
    rate: float
    """The price of an hour, for a process that has no rate of its own."""
    per_volume: float
    """The price of a cubic millimetre of the blank."""

    @classmethod
    def of(cls, route: Route, costing: Costing) -> "ShopData":
        """Read the shop data from a route's `costing`. Raise InputError if a figure is missing."""
        faults = Faults()
        for key, example in (("material", "steel"), ("batch", 100), ("rate", 60)):
            if getattr(costing, key) is None:
                faults.add(
                    f"this is needed but missing. Add it, as in `{key}: {example}`.", "costing", key
                )
        faults.raise_any()
        material = _find_material(route, costing.material or "")
        # The density is in kg/dm³, and the price is for a kilogram.
        per_volume = 1e-6 * (material.density or 0.0) * (material.price or 0.0)
        return cls(
            costing,
            material,
            batch=costing.batch or 1.0,
            rate=costing.rate or 0.0,
            per_volume=per_volume,
        )

    def per_minute(self, found: FoundProcess) -> float:
        """Return the price of a minute of a process, at its own rate or else the shop's."""
        return (found.process.rate or self.rate) / 60

    def work(self, found: FoundProcess, travel: Travel | None) -> Work:
        """Return the times and the rate of a cut by the process `found`.

        With no `travel`, the tool only moves into position, so a pass takes no time. Raise
        InputError if the process has no cutting data.
        """
        entry = found.entry
        table_row = load_cutting_data().get((entry.surface, entry.name)) if entry else None
        data = table_row or Cutting()
        if travel:
            data = data._replace(feed=scale_feed(data, travel))
        figures = {key: getattr(found.process, key) for key in FIGURES}
        stated = {key: value for key, value in figures.items() if value is not None}
        data = data._replace(**stated)
        return Work(
            motion=data.motion,
            one_pass=0.0 if travel is None else self._time_one_pass(found, data, travel),
            depth=data.depth,
            handling=data.handling_minutes or 0.0,
            setup=(data.setup_minutes or 0.0) / self.batch,
            per_minute=self.per_minute(found),
            is_built_in=any(
                key not in stated and getattr(data, key) is not None for key in FIGURES
            ),
        )

    def _time_one_pass(self, found: FoundProcess, data: Cutting, travel: Travel) -> float:
        """Return the minutes of one pass, at the speed that suits the material."""
        speeds = {
            normalise_process_name(name): speed for name, speed in self.material.speeds.items()
        }
        factor = 1.0 if data.motion == "grind" else self.material.machinability or 1.0
        speed = speeds.get(normalise_process_name(found.name or "")) or factor * (data.speed or 0.0)
        if not speed or not (data.feed or data.motion == "stroke"):
            process = quote_value(found.name) if found.name else "its process"
            cure = "Give it `speed`, `feed` and `depth` under `processes`, or a `cost` in money"
            raise make_missing_error(f"the cutting data of {process}", cure)
        return compute_pass_minutes(
            data.motion, speed, data.feed or 0, travel, self.costing.max_rpm
        )


def _normalise_material_name(name: str) -> str:
    return _SPELLINGS.get(normalise_process_name(name), normalise_process_name(name))


def _find_material(route: Route, written: str) -> Material:
    """Return the material of this name, with the file's figures over the built-in ones.

    Raise InputError if it is unknown, lacks a figure, or gives a speed for an unknown process.
    """
    in_file = {
        _normalise_material_name(name): (name, material)
        for name, material in route.materials.items()
    }
    name = _normalise_material_name(written)
    if name not in in_file and name not in load_materials():
        known = [*route.materials, *load_materials()]
        advice = suggest_name(written, known) or f" There is {join_names(known, most=12)}."
        message = (
            f"there is no material {quote_value(written)}.{advice} Add yours under `materials`."
        )
        raise make_refusal(message, "costing", "material")
    name_in_file, stated = in_file.get(name, (name, Material()))
    keys = load_materials().get(name, {}) | stated.model_dump(exclude_none=True)
    faults, processes = (
        Faults(),
        [*map(normalise_process_name, route.processes), *load_process_entries()],
    )
    for key in sorted(load_materials()["steel"].keys() - keys.keys()):
        faults.add("a new material needs this. Add it.", "materials", name_in_file, key)
    for process in stated.speeds:
        if normalise_process_name(process) not in processes:
            advice = suggest_name(process, processes) or " Define it under `processes`."
            faults.add(
                f"there is no such process.{advice}", "materials", name_in_file, "speeds", process
            )
    faults.raise_any()
    return stated.model_copy(update=keys)
