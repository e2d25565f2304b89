"""Work out and round the figures on an operation sheet, for routes and coatings alike."""

import math
from collections.abc import Iterable, Mapping
from typing import Any

from tolopt.kinds.derived.textures import roughness
from tolopt.kinds.result import Result
from tolopt.resolve.catalogue import Found
from tolopt.schema.result import ChainResult, LinkResult
from tolopt.schema.values import MILLIMETRES
from tolopt.standards import iso286
from tolopt.util.text import clean, number

Row = dict[str, Any]
"""One row of a sheet: its cells, by the key of their column."""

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
"""The headings of those cells from `size_cells` that an operation sheet shows."""

STEP_SLACK = 1e-9
"""The share of a step to ignore in rounding up, so that float error never adds a whole step."""


def size_cells(result: Result, name: str, prefix: str = "") -> dict[str, Any]:
    """Build the cells that describe a link on an operation sheet, with its stock if it has any.

    `prefix` is printed before the size. `Ø` also means that the stock is on the diameter.
    """
    link = result.links[name]
    stock = result.chains.get(f"{name}.stock")
    nominal = link.nominal or 0.0
    magnitude = max(abs(nominal), abs(link.upper), abs(link.lower))
    cells: dict[str, Any] = {
        "name": name,
        "size": prefix + link.dim,
        "grade": link.grade,
        "process": link.process,
        "cost": link.cost + (stock.cost if stock else 0.0),
        "least": clean(nominal + link.lower, magnitude),
        "greatest": clean(nominal + link.upper, magnitude),
        "remark": link.at_limit if link.within_process else "too tight for the process",
    }
    if stock is not None:
        # Where a hole's axis moves, one side loses more than the other.
        far_side = result.chains.get(f"{name}.stock, far side", stock)
        _add_stock_cells(cells, stock, far_side, on_diameter=prefix == "Ø")
    return cells


def _add_stock_cells(
    cells: dict[str, Any], stock: ChainResult, far_side: ChainResult, *, on_diameter: bool
) -> None:
    """Add the stock that a cut needs and gets, and replace the remark if its chain fails."""
    if stock.min is None or stock.max is None:
        return
    needed = stock.required.min or 0.0
    cells["stock_min"] = shop_figure(stock.min)
    cells["stock_max"] = shop_figure(stock.max)
    cells["stock_needed"] = shop_figure(needed)
    cells["removed_min"] = shop_figure(min(stock.min, far_side.min or 0.0))
    cells["removed_max"] = shop_figure(max(stock.max, far_side.max or 0.0))
    cells["stock_on"] = "diameter" if on_diameter else "face"
    if not stock.ok:
        is_short = stock.min < needed
        cells["remark"] = "FAILS: too little stock" if is_short else "FAILS: too much stock"


def fit_of(link: LinkResult, unit: str, *, hole: bool | None) -> str | None:
    """Return the ISO 286 class, such as `h7`, that is exactly the link's tolerance field, if any.

    `hole` says whether a diameter is a hole or a shaft. It is None for a length, whose class can
    only be h, H or js.
    """
    if unit not in MILLIMETRES or not link.nominal:
        return None
    if hole is None:
        if link.upper and link.lower and link.upper != -link.lower:
            return None
        hole = link.lower == 0
    sizes_in_mm = (MILLIMETRES[unit] * size for size in (link.nominal, link.upper, link.lower))
    return iso286.class_of(*sizes_in_mm, hole=hole)


def middle_of(result: Result, terms: Mapping[str, float]) -> float:
    """Add up the terms with each link at the middle of its tolerance field, to six decimals."""
    products = []
    for name, coefficient in terms.items():
        link = result.links[name]
        middle = (link.nominal or 0.0) + (link.upper + link.lower) / 2
        products.append(coefficient * middle)
    return round(math.fsum(products), 6)


def held_roughness(options: Iterable[Found], link: LinkResult, accuracy: str) -> float | None:
    """Return the Ra held by the process that the link chose among `options`, if it is known."""
    for option in options:
        if option.name == link.process:
            return roughness(option, accuracy)
    return None


def rounded_up(value: float, figures: int = 4) -> float:
    """Round up to so many significant figures, which is the safe side for a stock or an error."""
    step = 10.0 ** (math.floor(math.log10(value)) + 1 - figures) if value else 1.0
    return clean(math.ceil(value / step - STEP_SLACK) * step)


def shop_figure(value: float) -> float:
    """Round a length to what anyone would measure: six decimals and five significant figures."""
    return float(number(round(value, 6), 5))
