"""The built-in cutting data and materials, with the shop's own figures in their place."""

from dataclasses import dataclass
from typing import NamedTuple

from tolopt.kinds.route.costing.shape import missing
from tolopt.kinds.route.costing.times import Travel, pass_minutes, usual_feed
from tolopt.kinds.route.inputs import Route
from tolopt.resolve.catalogue import Found, catalogue_name
from tolopt.schema.costing import Costing, Material
from tolopt.standards.cutting import FIGURES, Cutting, cutting_data, materials
from tolopt.standards.processes import entries
from tolopt.util.errors import Faults, refusal
from tolopt.util.text import did_you_mean, listing, quoted

_SPELLINGS = {"aluminum": "aluminium", "stainless": "stainless-steel", "c45": "steel"}


class Work(NamedTuple):
    """One process at one cut."""

    motion: str
    one_pass: float
    depth: float | None
    handling: float
    setup: float
    """Its share for one part."""
    per_minute: float
    is_built_in: bool


@dataclass(frozen=True)
class ShopData:
    costing: Costing
    material: Material
    batch: float
    rate: float
    per_volume: float
    """The price of a cubic millimetre of the blank."""

    @classmethod
    def of(cls, route: Route, costing: Costing) -> "ShopData":
        faults = Faults()
        for key, what in (("material", "steel"), ("batch", 100), ("rate", 60)):
            if getattr(costing, key) is None:
                faults.add(
                    f"this is needed but missing. Add it, as in `{key}: {what}`.", "costing", key
                )
        faults.raise_any()
        material = _material(route, costing.material or "")
        per_volume = 1e-6 * (material.density or 0.0) * (material.price or 0.0)
        return cls(costing, material, costing.batch or 1.0, costing.rate or 0.0, per_volume)

    def per_minute(self, found: Found) -> float:
        return (found.process.rate or self.rate) / 60

    def work(self, found: Found, travel: Travel | None) -> Work:
        """With no `travel`, the tool only moves to its place."""
        entry, called = found.entry, quoted(found.name) if found.name else "its process"
        table = cutting_data().get((entry.surface, entry.name)) if entry else None
        data = table or Cutting()
        own = {key: value for key in FIGURES if (value := getattr(found.process, key)) is not None}
        data = data._replace(feed=usual_feed(data, travel) if travel else data.feed)._replace(**own)
        speeds = {catalogue_name(name): speed for name, speed in self.material.speeds.items()}
        factor = 1.0 if data.motion == "grind" else self.material.machinability or 1.0
        speed = speeds.get(catalogue_name(found.name or "")) or factor * (data.speed or 0.0)
        one_pass = 0.0
        if travel is not None:
            if not speed or not (data.feed or data.motion == "stroke"):
                cure = "Give it `speed`, `feed` and `depth` under `processes`, or a `cost` in money"
                raise missing(f"the cutting data of {called}", cure)
            one_pass = pass_minutes(
                data.motion, speed, data.feed or 0, travel, self.costing.max_rpm
            )
        handling, setup = data.handling_minutes or 0.0, (data.setup_minutes or 0.0) / self.batch
        lacking = [key for key in FIGURES if key not in own and getattr(data, key) is not None]
        return Work(
            data.motion,
            one_pass,
            data.depth,
            handling,
            setup,
            self.per_minute(found),
            bool(lacking),
        )


def _material(route: Route, written: str) -> Material:
    def spelled(name: str) -> str:
        return _SPELLINGS.get(catalogue_name(name), catalogue_name(name))

    own = {spelled(name): (name, material) for name, material in route.materials.items()}
    if (name := spelled(written)) not in own and name not in materials():
        known = [*route.materials, *materials()]
        advice = did_you_mean(written, known) or f" There is {listing(known, most=12)}."
        message = f"there is no material {quoted(written)}.{advice} Add yours under `materials`."
        raise refusal(message, "costing", "material")
    called, stated = own.get(name, (name, Material()))
    keys = materials().get(name, {}) | stated.model_dump(exclude_none=True)
    faults, processes = Faults(), [*map(catalogue_name, route.processes), *entries()]
    for key in sorted(materials()["steel"].keys() - keys.keys()):
        faults.add("a new material needs this. Add it.", "materials", called, key)
    for process in stated.speeds:
        if catalogue_name(process) not in processes:
            advice = did_you_mean(process, processes) or " Define it under `processes`."
            faults.add(f"there is no such process.{advice}", "materials", called, "speeds", process)
    faults.raise_any()
    return stated.model_copy(update=keys)
