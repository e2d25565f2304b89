"""Worked-out figures, and the cells of an operation sheet."""

import math
from collections.abc import Iterable, Mapping
from typing import Any

from tolopt.kinds.derived.textures import roughness
from tolopt.kinds.result import Result
from tolopt.resolve.catalogue import Found
from tolopt.schema.result import LinkResult
from tolopt.schema.values import MILLIMETRES
from tolopt.standards import iso286
from tolopt.util.text import clean, number

Row = dict[str, Any]


def size_cells(result: Result, name: str, prefix: str = "") -> dict[str, Any]:
    """A link's part of an operation sheet's row, with its stock if it has one."""
    link, stock = result.links[name], result.chains.get(f"{name}.stock")
    cells = {"size": prefix + link.dim, "grade": link.grade, "process": link.process}
    row: dict[str, Any] = {
        "name": name,
        **cells,
        "cost": link.cost + (stock.cost if stock else 0.0),
    }
    row |= limit_cells(link.nominal or 0.0, link.upper, link.lower)
    row["remark"] = link.at_limit if link.within_process else "too tight for the process"
    if stock is not None and stock.min is not None and stock.max is not None:
        row |= {"stock_min": shop_figure(stock.min), "stock_max": shop_figure(stock.max)}
        row["stock_needed"] = shop_figure(stock.required.min or 0.0)
        # Where a hole's axis moves, one side loses more than the other.
        far = result.chains.get(f"{name}.stock, far side", stock)
        row["removed_min"] = shop_figure(min(stock.min, far.min or 0.0))
        row["removed_max"] = shop_figure(max(stock.max, far.max or 0.0))
        row["stock_on"] = "diameter" if prefix == "Ø" else "face"
        if not stock.ok:
            short = stock.min < (stock.required.min or 0.0)
            row["remark"] = "FAILS: too little stock" if short else "FAILS: too much stock"
    return row


def limit_cells(nominal: float, upper: float, lower: float) -> Row:
    beside = max(abs(nominal), abs(upper), abs(lower))
    return {"least": clean(nominal + lower, beside), "greatest": clean(nominal + upper, beside)}


def fit_of(link: LinkResult, unit: str, *, hole: bool | None) -> str | None:
    """The ISO 286 class, if the field is exactly one. `hole` is None for a length: h, H or js."""
    if unit not in MILLIMETRES or not link.nominal:
        return None
    if hole is None and link.upper and link.lower and link.upper != -link.lower:
        return None
    sizes = (MILLIMETRES[unit] * x for x in (link.nominal, link.upper, link.lower))
    return iso286.class_of(*sizes, hole=link.lower == 0 if hole is None else hole)


def middle_of(result: Result, terms: Mapping[str, float]) -> float:
    """A sum of sizes, each at the middle of its field."""
    links = ((xi, result.links[name]) for name, xi in terms.items())
    middles = (xi * ((link.nominal or 0.0) + (link.upper + link.lower) / 2) for xi, link in links)
    return round(math.fsum(middles), 6)


def held_roughness(options: Iterable[Found], link: LinkResult, accuracy: str) -> float | None:
    """The Ra that the link's chosen process holds, if known."""
    chosen = (found for found in options if found.name == link.process)
    return next((roughness(found, accuracy) for found in chosen), None)


def rounded_up(value: float, figures: int = 4) -> float:
    """To so many figures, on the safe side."""
    unit = 10.0 ** (math.floor(math.log10(value)) + 1 - figures) if value else 1.0
    return clean(math.ceil(value / unit - 1e-9) * unit)


def shop_figure(value: float) -> float:
    """A worked-out length, to as many figures as anyone would measure."""
    return float(number(round(value, 6), 5))


SIZE_COLUMNS = {
    "size": "Size",
    "grade": "Grade",
    "process": "Process",
    "stock_needed": "Stock needed",
    "stock_min": "Least",
    "stock_max": "Most",
    "cost": "Cost",
    "remark": "Remark",
}
