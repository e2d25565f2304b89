"""Lists the catalogue's processes, cutting data and materials, for `tolopt processes`."""

import math
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

from tolopt.reports.tables import Table, round_figures
from tolopt.resolve.catalogue import FoundProcess, Shop, normalise_process_name
from tolopt.schema.costing import Material
from tolopt.schema.problem import Settings
from tolopt.standards.cutting import FIGURES, load_cutting_data, load_materials
from tolopt.standards.processes import load_process_entries
from tolopt.util.errors import InputError, make_refusal
from tolopt.util.text import quote_value, suggest_name

SURFACES = ("outer", "hole", "face", "blank")
ASSUMED = (
    "All handling and set-up times, prices and machinabilities are assumed. A drill's feed is for "
    "Ø10 and a cutter's for Ø80. Replace any figure with --catalogue."
)
ESTIMATES = (
    "Built-in costs are relative estimates, not money, and the accuracy data come from secondary "
    "sources. Replace them with your shop's own, using --catalogue."
)
_LARGEST_SIZE = 1e6
# The fields of a process that are copied into its row, in the order of the JSON output.
_PROCESS_FIELDS = (
    "attainable",
    "copying",
    "defect_layer",
    "loosest",
    "most_stock",
    "ra",
    "ra_attainable",
    "rz",
    "self_guided",
    "sizes",
    "tightest",
)


def list_process_rows(
    settings: Settings, size: float | None, surface: str | None
) -> list[dict[str, Any]]:
    """Return a row of figures for each built-in process, and for each of the shop's own.

    With a `size`, the limits and their costs are also given as numbers. With a `surface`, the
    built-in processes for other surfaces are left out. Raises `InputError` if either is not valid.
    """
    if surface not in (None, *SURFACES):
        advice = suggest_name(surface or "", SURFACES) or " Write outer, hole, face or blank."
        raise make_refusal(f"there is no surface {quote_value(surface)}.{advice}", "--surface")
    if size is not None and not 0 < size < _LARGEST_SIZE:
        raise make_refusal("write a size above 0, in the catalogue's unit.", "--size")
    shop = Shop(settings)
    return [
        _describe_process(shop, name, kind, size)
        for name, kind in _list_process_names(settings)
        if surface in (None, kind) or kind == "any"
    ]


def _list_process_names(settings: Settings) -> list[tuple[str, str]]:
    """Return each process's name and kind of surface. The shop's new ones come last, as "any"."""
    names = []
    for kind in SURFACES:
        order = {
            name: rows[kind].order for name, rows in load_process_entries().items() if kind in rows
        }
        names += [(name, kind) for name in sorted(order, key=order.__getitem__)]
    built_in = {*load_process_entries(), *(f"{kind}/{name}" for name, kind in names)}
    names += [
        (name, "any") for name in settings.processes if normalise_process_name(name) not in built_in
    ]
    return names


def _describe_process(shop: Shop, name: str, kind: str, size: float | None) -> dict[str, Any]:
    """Return the row of one process on one kind of surface."""
    match = shop.find(name, (kind,))
    row: dict[str, Any] = {"name": name, "surface": kind}
    row |= {key: getattr(match.process, key) for key in _PROCESS_FIELDS}
    if match.entry is None or name in shop.own or f"{kind}/{name}" in shop.own:
        row["source"] = "shop"
    else:
        row["source"] = match.entry.trust
    row["cost_is_estimate"] = match.process.cost is None
    row |= _collect_cutting_figures(match)
    if size is None:
        return row
    with suppress(InputError):  # A process may have no limits at this size.
        offer = shop.offer(match, size, name)
        for end, width in (("tightest", offer.tightest), ("loosest", offer.loosest)):
            if 0 < width < math.inf:
                row |= {
                    f"{end}_width": width,
                    f"{end}_cost": round_figures(offer.cost.at(width), 3),
                }
    return row


def _collect_cutting_figures(match: FoundProcess) -> dict[str, Any]:
    """Return a process's cutting figures and their sources. The shop's replace built-in ones."""
    built_in = (
        load_cutting_data().get((match.entry.surface, match.entry.name)) if match.entry else None
    )
    stated = {key: getattr(match.process, key) for key in FIGURES}
    shop_figures = {key: value for key, value in stated.items() if value is not None}
    sources = []
    if shop_figures:
        sources.append("shop")
    if built_in:
        sources.append(built_in.source)
    figures = {key: getattr(built_in, key, None) for key in FIGURES} | shop_figures
    return figures | {"rate": match.process.rate, "cutting_source": ", ".join(sources) or None}


def tabulate_processes(rows: list[dict[str, Any]]) -> Table:
    """Return the accuracy, costs and roughness in the rows of `list_process_rows` as a table."""
    columns = {
        "surface": "Surface",
        "name": "Process",
        "tightest": "Tightest",
        "loosest": "Loosest",
        "attainable": "Best grade",
        "tightest_width": "Least T",
        "loosest_width": "Most T",
        "tightest_cost": "Cost, tight",
        "loosest_cost": "Cost, loose",
        "ra": "Ra, µm",
        "ra_attainable": "Best Ra",
        "rz": "Rz, µm",
        "defect_layer": "h, µm",
        "copying": "Copying",
        "source": "Source",
    }
    cells = [tuple(row.get(key) for key in columns) for row in rows]
    return Table("Processes", tuple(columns.values()), cells).without_empty_columns()


def tabulate_cutting_data(
    rows: list[dict[str, Any]], shop_materials: Mapping[str, Material]
) -> list[Table]:
    """Tabulate the cutting data in the rows of `list_process_rows`, and the materials."""
    columns = {
        "surface": "Surface",
        "name": "Process",
        "speed": "m/min",
        "feed": "mm a turn",
        "depth": "Depth, mm",
        "handling_minutes": "Handling, min",
        "setup_minutes": "Set-up, min",
        "rate": "Rate",
        "cutting_source": "Source",
    }
    cells = [tuple(row[key] for key in columns) for row in rows if row["cutting_source"]]
    table = Table("Cutting data for steel", tuple(columns.values()), cells)
    return [table.without_empty_columns(), _tabulate_materials(shop_materials)]


def _tabulate_materials(shop_materials: Mapping[str, Material]) -> Table:
    """Show the built-in materials and the shop's, whose figures replace the built-in ones."""
    all_materials = load_materials() | {
        name: load_materials().get(name, {}) | material.model_dump(exclude_none=True)
        for name, material in shop_materials.items()
    }
    keys = ("density", "price", "machinability")
    rows = [(name, *map(figures.get, keys)) for name, figures in all_materials.items()]
    return Table("Materials", ("Material", "kg/dm³", "Price a kg", "Machinability"), rows)
