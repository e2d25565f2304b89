"""The process catalogue as a table."""

from collections.abc import Mapping
from contextlib import suppress
from typing import Any

from tolopt.reports.tables import Table, rounded
from tolopt.resolve.catalogue import Found, Shop, catalogue_name
from tolopt.schema.costing import Material
from tolopt.schema.problem import Settings
from tolopt.standards.cutting import FIGURES, cutting_data, materials
from tolopt.standards.processes import entries
from tolopt.util.errors import InputError, refusal
from tolopt.util.text import did_you_mean, quoted

SURFACES = ("outer", "hole", "face", "blank")
ASSUMED = (
    "All handling and set-up times, prices and machinabilities are assumed. A drill's feed is for "
    "Ø10 and a cutter's for Ø80. Replace any figure with --catalogue."
)
ESTIMATES = (
    "Built-in costs are relative estimates, not money, and the accuracy data come from secondary "
    "sources. Replace them with your shop's own, using --catalogue."
)


def catalogue_rows(
    settings: Settings, size: float | None, surface: str | None
) -> list[dict[str, Any]]:
    """With a size, the limits and costs are also given as numbers."""
    if surface not in (None, *SURFACES):
        advice = did_you_mean(surface or "", SURFACES) or " Write outer, hole, face or blank."
        raise refusal(f"there is no surface {quoted(surface)}.{advice}", "--surface")
    if size is not None and not 0 < size < 1e6:
        raise refusal("write a size above 0, in the catalogue's unit.", "--size")
    names = [(name, kind) for kind in SURFACES for name, rows in entries().items() if kind in rows]
    names.sort(key=lambda pair: (SURFACES.index(pair[1]), entries()[pair[0]][pair[1]].order))
    built_in = {*entries(), *(f"{kind}/{name}" for name, kind in names)}
    names += [(name, "any") for name in settings.processes if catalogue_name(name) not in built_in]
    shop, rows = Shop(settings), []
    for name, kind in names:
        if surface not in (None, kind) and kind != "any":
            continue
        found = shop.find(name, (kind,))
        keys = {"tightest", "loosest", "attainable", "ra", "rz", "defect_layer", "copying"}
        keys |= {"ra_attainable", "self_guided", "most_stock", "sizes"}
        row = {"name": name, "surface": kind} | {
            key: getattr(found.process, key) for key in sorted(keys)
        }
        is_own = found.entry is None or {name, f"{kind}/{name}"} & shop.own.keys()
        row["source"] = "shop" if is_own or found.entry is None else found.entry.trust
        row["cost_is_estimate"] = found.process.cost is None
        row |= _cutting(found)
        with suppress(InputError):  # a process may have no limits at this size
            if size is not None:
                offer = shop.offer(found, size, name)
                for end, width in (("tightest", offer.tightest), ("loosest", offer.loosest)):
                    if 0 < width < float("inf"):
                        row |= {
                            f"{end}_width": width,
                            f"{end}_cost": rounded(offer.cost.at(width), 3),
                        }
        rows.append(row)
    return rows


def _cutting(found: Found) -> dict[str, Any]:
    data = cutting_data().get((found.entry.surface, found.entry.name)) if found.entry else None
    own = {key: value for key in FIGURES if (value := getattr(found.process, key)) is not None}
    row = {key: getattr(data, key, None) for key in FIGURES} | own | {"rate": found.process.rate}
    sources = ["shop"] if own else []
    return row | {"cutting_source": ", ".join([*sources, data.source] if data else sources) or None}


def cutting_tables(rows: list[dict[str, Any]], own: Mapping[str, Material]) -> list[Table]:
    columns = {"surface": "Surface", "name": "Process", "speed": "m/min", "feed": "mm a turn"}
    columns |= {"depth": "Depth, mm", "handling_minutes": "Handling, min"}
    columns |= {"setup_minutes": "Set-up, min", "rate": "Rate", "cutting_source": "Source"}
    cells = [tuple(row[key] for key in columns) for row in rows if row["cutting_source"]]
    known = materials() | {
        name: materials().get(name, {}) | material.model_dump(exclude_none=True)
        for name, material in own.items()
    }
    keys = ("density", "price", "machinability")
    return [
        Table("Cutting data for steel", tuple(columns.values()), cells).without_empty_columns(),
        Table(
            "Materials",
            ("Material", "kg/dm³", "Price a kg", "Machinability"),
            [(name, *map(figures.get, keys)) for name, figures in known.items()],
        ),
    ]


def catalogue_table(rows: list[dict[str, Any]]) -> Table:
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
