"""Worked-out figures, and the cells of an operation sheet."""

import math
from typing import Any

from tolopt.problem.result import Result
from tolopt.text import clean, number


def size_cells(result: Result, name: str, prefix: str = "") -> dict[str, Any]:
    """A link's part of an operation sheet's row, with its stock if it has one."""
    link, stock = result.links[name], result.chains.get(f"{name}.stock")
    cells = {"size": prefix + link.dim, "grade": link.grade, "process": link.process}
    row: dict[str, Any] = {
        "name": name,
        **cells,
        "cost": link.cost + (stock.cost if stock else 0.0),
    }
    row["remark"] = link.at_limit if link.within_process else "too tight for the process"
    if stock is not None and stock.min is not None and stock.max is not None:
        row |= {"stock_min": shop_figure(stock.min), "stock_max": shop_figure(stock.max)}
        row["stock_needed"] = shop_figure(stock.required.min or 0.0)
        if not stock.ok:
            short = stock.min < (stock.required.min or 0.0)
            row["remark"] = "FAILS: too little stock" if short else "FAILS: too much stock"
    return row


def rounded_up(value: float) -> float:
    """To four figures, on the safe side."""
    unit = 10.0 ** (math.floor(math.log10(value)) - 3) if value else 1.0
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
