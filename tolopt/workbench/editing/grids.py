"""The grids that show a document as rows and columns.

They are read from the data as written, not from a validated problem, so a faulty one still shows.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cache
from typing import Any

from tolopt.standards.cutting import load_materials
from tolopt.standards.processes import load_process_entries as catalogue
from tolopt.util.errors import Path
from tolopt.workbench.editing import columns
from tolopt.workbench.editing.columns import (
    Column,
    Data,
    make_key_column,
    make_nested_column,
    make_process_column,
    make_rest_column,
)

MOST_ROWS = 300


@dataclass(frozen=True)
class Grid:
    """One editable table of the page, such as the links or the chains."""

    section: str
    """The key that holds its rows; or `file` for the one row of the file's own keys."""
    title: str
    columns: tuple[Column, ...]
    new_name: str | None = None
    """What new rows are called, before their number. None where rows have no key."""

    def list_rows(self, data: Data) -> list[tuple[str | int, Any]]:
        """List each row's name or index with its entry. A section of the wrong shape has none."""
        if self.section == "file":
            return [(0, data)]
        entries = data.get(self.section) or {}
        has_named_rows = self.new_name is not None
        if isinstance(entries, dict) != has_named_rows:
            return []
        return list(entries.items() if isinstance(entries, dict) else enumerate(entries))

    def find_column(self, entry: Any, keys: Path) -> str:
        """Return the column that shows the place at `keys` within an entry, or else "name"."""
        if not keys:
            return "name"
        showing = []
        if isinstance(entry, dict):
            showing = [column.key for column in self.columns if keys[0] in column.keys(entry)]
        # Several columns may show parts of one key. Then the one named like the place is best.
        for column in reversed(self.columns):
            if column.key in keys[-2:] and (not showing or column.key in showing):
                return column.key
        return showing[0] if showing else "name"


_TITLE = make_key_column("title", "Title", "Shown in reports.")
_UNIT = make_key_column("unit", "Unit", "Of every size. mm unless written.", "mm", "um", "in")
_METHODS = ("worst-case", "statistical")
_NUMBERS = make_key_column(
    "numbers", "Numbers", "shop rounds sizes as a shop writes them.", "fine", "shop"
)


def _add_rest_column(hint: str, *shown: Column) -> tuple[Column, ...]:
    return (*shown, make_rest_column(shown, hint))


@cache
def _build_chain_grids() -> tuple[Grid, ...]:
    """Return the grids for a problem of links and chains."""
    links = _add_rest_column(
        "Any other keys, such as `cpk: 1.33`, `expansion: 23e-6` or `shim: true`.",
        columns.SIZE,
        make_key_column(
            "placement",
            "Field",
            "Where a chosen tolerance lies: ±T/2, 0/−T (shaft), +T/0 (hole) or anywhere.",
            "symmetric",
            "shaft",
            "hole",
            "free",
        ),
        replace(columns.PROCESS, options=tuple(catalogue())),
        make_process_column(
            "cost", "Cost", "Holding T costs this / T. For a + b/T^k, write `a: 1, b: 0.09, k: 2`."
        ),
        make_process_column(
            "tightest", "Least T", "The tightest tolerance that the process holds, or a grade."
        ),
        make_process_column(
            "loosest", "Most T", "The loosest tolerance that is worth making, or a grade."
        ),
    )
    chains = _add_rest_column(
        "Any other keys, such as `risk: 3.4 ppm`, `tolerance: 0.1` or `loss: 500`.",
        columns.EQUATION,
        columns.LIMITS,
        make_key_column("method", "Method", "The file's own, unless written.", *_METHODS),
    )
    method = make_key_column(
        "method", "Method", "For every chain that names none. worst-case unless written.", *_METHODS
    )
    return (
        Grid("file", "", (_TITLE, _UNIT, method, _NUMBERS)),
        Grid("links", "Links", links, "A"),
        Grid("chains", "Chains", chains, "gap"),
    )


@cache
def _build_step_grids() -> tuple[Grid, ...]:
    """Return the grids for a turned part that is written as `steps`."""
    file_columns = (
        _TITLE,
        make_key_column(
            "length", "Length", "Of the whole part. One outer step then leaves out its own."
        ),
        make_nested_column(
            "costing", "material", "Material", "For the cutting times.", *load_materials()
        ),
        make_nested_column("costing", "batch", "Batch", "The parts made in one set-up."),
        make_nested_column("costing", "rate", "Rate", "Money an hour."),
    )
    steps = _add_rest_column(
        "A hardened layer or a plating: `case: 0.6..1.0`, `plating: 0.02..0.04`.",
        make_key_column("name", "Name", "By default D1, D2… outside and H1, H2… in the bore."),
        make_key_column(
            "diameter", "Diameter", "As on a drawing: 30k6, 48 0/-0.2. A bare size is ISO 2768-m."
        ),
        make_key_column(
            "length", "Length", "As on a drawing. The last step of a bore may leave it out."
        ),
        make_key_column(
            "side",
            "Side",
            "The outside is listed from left to right, and so is the bore.",
            "outer",
            "bore",
        ),
        make_key_column("ra", "Ra", "In µm."),
        make_key_column("runout", "Runout", "Radial, to the steps in the next column."),
        make_key_column(
            "to", "To", "The datum step, or two with a comma for their common axis.", is_list=True
        ),
        make_key_column("keyway", "Keyway", "Its size across to the far side."),
    )
    return Grid("file", "", file_columns), Grid("steps", "Steps, from left to right", steps)


def list_grids(data: Data) -> tuple[Grid, ...]:
    """List a document's grids. There are none for other kinds, or if a section is too long."""
    if data.get("kind", "chains") == "chains":
        grids = _build_chain_grids()
    elif "steps" in data:
        grids = _build_step_grids()
    else:
        return ()
    sections = [data.get(grid.section) or [] for grid in grids]
    fits = all(isinstance(rows, dict | list) and len(rows) <= MOST_ROWS for rows in sections)
    return grids if fits else ()


def render_grids(data: Data) -> Iterator[Data]:
    """Yield each grid as JSON for the page. A cell that cannot be edited is None."""
    for grid in list_grids(data):
        headings = [
            {
                "key": column.key,
                "heading": column.heading,
                "hint": column.hint,
                "options": column.options,
            }
            for column in grid.columns
        ]
        has_names = grid.new_name is not None
        if has_names:
            hint = "Renaming it renames it in every equation."
            headings.insert(0, {"key": "name", "heading": "Name", "hint": hint, "options": ()})
        rows = []
        for name, entry in grid.list_rows(data):
            cells = _read_cells(grid.columns, entry, data)
            rows.append([name, *cells] if has_names else cells)
        yield {"section": grid.section, "title": grid.title, "columns": headings, "rows": rows}


def _read_cells(shown: Iterable[Column], entry: Any, data: Data) -> list[Any]:
    return [column.read(entry, data) if isinstance(entry, dict) else None for column in shown]


def find_cell(data: Data, path: Path) -> tuple[str, int, str] | None:
    """Return the section, row and column that show this place, or None if no grid does."""
    for grid in reversed(list_grids(data)):
        if grid.section == "file":
            column = grid.find_column(data, path)
            if column != "name":
                return "file", 0, column
        for row, (name, entry) in enumerate(grid.list_rows(data)):
            if path[:2] == (grid.section, name):
                return grid.section, row, grid.find_column(entry, path[2:])
    return None
