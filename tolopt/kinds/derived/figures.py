"""The rows of the sheets that planners share, and the figures that go into them.

Each kind of row is a `TypedDict`, so that mypy checks its keys. A route's sheets of the same names
have these keys and more. The JSON keeps the keys in the order in which a row is built.
"""

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, Literal, NotRequired, TypedDict

from tolopt.kinds.derived.origins import Role
from tolopt.kinds.derived.textures import look_up_roughness
from tolopt.kinds.result import Result
from tolopt.resolve.catalogue import FoundProcess
from tolopt.schema.result import ChainResult, LinkResult, Sheet
from tolopt.schema.values import MILLIMETRES
from tolopt.standards import iso286
from tolopt.util.text import drop_float_error, format_number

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
"""The headings of those cells of `SizeCells` that an operation sheet shows."""

STEP_SLACK = 1e-9
"""The share of a step to ignore in rounding up, so that float error never adds a whole step."""


class SizeCells(TypedDict):
    """The cells that describe one link in a row of the sheet `operations`.

    The keys that are not required are present only for a cut that has stock.
    """

    name: str
    size: str
    """The size in drawing notation."""
    grade: str | None
    process: str | None
    cost: float
    """The cost of making the size and of removing its stock."""
    least: float
    greatest: float
    remark: str | None
    stock_min: NotRequired[float]
    stock_max: NotRequired[float]
    stock_needed: NotRequired[float]
    removed_min: NotRequired[float]
    """The least stock on any side. Where a hole's axis moves, this may be below `stock_min`."""
    removed_max: NotRequired[float]
    """The most stock on any side."""
    stock_on: NotRequired[Literal["diameter", "face"]]


class PageRow(TypedDict):
    """A row of the sheet `pages`: the heading of one operator's page. Page 0 is the blank's."""

    page: int
    operation: str


class GripRow(TypedDict):
    """A row of the sheet `grips`: the datum on which the part is located for one page."""

    page: int
    located_on: str | None


class CheckRow(TypedDict):
    """A row of the sheet `checks`: something that the operator must measure, with its limits."""

    page: int
    surface: str
    type: str
    """What is measured, such as `radial runout`."""
    least: NotRequired[float | None]
    greatest: NotRequired[float | None]


class SurfaceRow(TypedDict):
    """A row of the sheet `surfaces`: one surface of the part, for a sketch."""

    name: str
    type: str
    """Its shape, such as `outer` or `bore`."""


class MarkRow(TypedDict):
    """A row of the sheet `marks`: what one step does to a surface, for a sketch."""

    page: int
    name: str
    surface: str
    type: str
    """What is done, such as `cut` or `plating`."""
    diameter: float | None
    """The diameter that it leaves, at the middle of its tolerance field."""


def build_sheet(
    title: str,
    columns: dict[str, str],
    rows: Iterable[Mapping[str, object]],
    *,
    chains: Sequence[str] = (),
) -> Sheet:
    """Build a sheet from typed rows. `chains` names those whose limits the sheet shows.

    To mypy a `TypedDict` is not a `dict`, so `Sheet` cannot take one directly. `Sheet` still checks
    at run time that every cell is a text, a number or None.
    """
    plain_rows: list[dict[str, Any]] = [dict(row) for row in rows]
    return Sheet(title=title, columns=columns, rows=plain_rows, chains=list(chains))


def describe_size(result: Result, name: str, prefix: str = "") -> SizeCells:
    """Build the cells that describe a link on an operation sheet, with its stock if it has any.

    `prefix` is printed before the size. `Ø` also means that the stock is on the diameter.
    """
    link = result.links[name]
    stock = result.chains.get(Role.STOCK.name_for(name))
    nominal = link.nominal or 0.0
    magnitude = max(abs(nominal), abs(link.upper), abs(link.lower))
    cells: SizeCells = {
        "name": name,
        "size": prefix + link.dim,
        "grade": link.grade,
        "process": link.process,
        "cost": link.cost + (stock.cost if stock else 0.0),
        "least": drop_float_error(nominal + link.lower, magnitude),
        "greatest": drop_float_error(nominal + link.upper, magnitude),
        "remark": link.at_limit if link.within_process else "too tight for the process",
    }
    if stock is not None:
        # Where a hole's axis moves, one side loses more than the other.
        far_side = result.chains.get(Role.FAR_SIDE_STOCK.name_for(name), stock)
        _add_stock_cells(cells, stock, far_side, on_diameter=prefix == "Ø")
    return cells


def _add_stock_cells(
    cells: SizeCells, stock: ChainResult, far_side: ChainResult, *, on_diameter: bool
) -> None:
    """Add the stock that a cut needs and gets, and replace the remark if its chain fails."""
    if stock.min is None or stock.max is None:
        return
    needed = stock.required.min or 0.0
    cells["stock_min"] = round_for_shop(stock.min)
    cells["stock_max"] = round_for_shop(stock.max)
    cells["stock_needed"] = round_for_shop(needed)
    cells["removed_min"] = round_for_shop(min(stock.min, far_side.min or 0.0))
    cells["removed_max"] = round_for_shop(max(stock.max, far_side.max or 0.0))
    cells["stock_on"] = "diameter" if on_diameter else "face"
    if not stock.ok:
        is_short = stock.min < needed
        cells["remark"] = "FAILS: too little stock" if is_short else "FAILS: too much stock"


def find_iso_class(link: LinkResult, unit: str, *, hole: bool | None) -> str | None:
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
    return iso286.find_tolerance_class(*sizes_in_mm, hole=hole)


def sum_middles(result: Result, terms: Mapping[str, float]) -> float:
    """Add up the terms with each link at the middle of its tolerance field, to six decimals."""
    products = []
    for name, coefficient in terms.items():
        link = result.links[name]
        middle = (link.nominal or 0.0) + (link.upper + link.lower) / 2
        products.append(coefficient * middle)
    return round(math.fsum(products), 6)


def find_held_roughness(
    options: Iterable[FoundProcess], link: LinkResult, accuracy: str
) -> float | None:
    """Return the Ra held by the process that the link chose among `options`, if it is known."""
    for option in options:
        if option.name == link.process:
            return look_up_roughness(option, accuracy)
    return None


def round_up_to_figures(value: float, figures: int = 4) -> float:
    """Round up to so many significant figures, which is the safe side for a stock or an error."""
    step = 10.0 ** (math.floor(math.log10(value)) + 1 - figures) if value else 1.0
    return drop_float_error(math.ceil(value / step - STEP_SLACK) * step)


def round_for_shop(value: float) -> float:
    """Round a length to what anyone would measure: six decimals and five significant figures."""
    return float(format_number(round(value, 6), 5))
