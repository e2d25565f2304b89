"""A document's grids, read from its data as written, so that a faulty one still shows."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cache
from typing import Any

from tolopt.standards.cutting import materials
from tolopt.standards.processes import entries as catalogue
from tolopt.util.errors import Path
from tolopt.workbench.editing import columns
from tolopt.workbench.editing.columns import Column, Data, inner, of_process, single, the_rest

MOST_ROWS = 300


@dataclass(frozen=True)
class Grid:
    section: str
    """The key that holds its rows; or `file` for the one row of the file's own keys."""
    title: str
    columns: tuple[Column, ...]
    new_name: str | None = None
    """What new rows are called, before their number. None where rows have no key."""

    def rows(self, data: Data) -> list[tuple[str | int, Any]]:
        if self.section == "file":
            return [(0, data)]
        entries = data.get(self.section) or {}
        if isinstance(entries, dict) == (self.new_name is None) and entries:
            return []
        return list(entries.items() if isinstance(entries, dict) else enumerate(entries))

    def column_for(self, entry: Any, keys: Path) -> str:
        """The cell that a fault with these keys belongs in."""
        own = [
            c.key
            for c in self.columns
            if keys and isinstance(entry, dict) and keys[0] in c.keys(entry)
        ]
        exact = [
            c.key for c in self.columns if keys and c.key in keys[-2:] and (not own or c.key in own)
        ]
        return (exact[::-1] or own or ["name"])[0]


_TITLE = single("title", "Title", "Shown in reports.")
_UNIT = single("unit", "Unit", "Of every size. mm unless written.", "mm", "um", "in")
_METHODS = ("worst-case", "statistical")
_NUMBERS = single("numbers", "Numbers", "shop rounds sizes as a shop writes them.", "fine", "shop")


def _with_rest(hint: str, *own: Column) -> tuple[Column, ...]:
    return (*own, the_rest(own, hint))


@cache
def _of_chains() -> tuple[Grid, ...]:
    links = _with_rest(
        "Any other keys, such as `cpk: 1.33`, `expansion: 23e-6` or `shim: true`.",
        columns.SIZE,
        single(
            "placement",
            "Field",
            "Where a chosen tolerance lies: ±T/2, 0/−T (shaft), +T/0 (hole) or anywhere.",
            "symmetric",
            "shaft",
            "hole",
            "free",
        ),
        replace(columns.PROCESS, options=tuple(catalogue())),
        of_process(
            "cost", "Cost", "Holding T costs this / T. For a + b/T^k, write `a: 1, b: 0.09, k: 2`."
        ),
        of_process(
            "tightest", "Least T", "The tightest tolerance that the process holds, or a grade."
        ),
        of_process("loosest", "Most T", "The loosest tolerance that is worth making, or a grade."),
    )
    chains = _with_rest(
        "Any other keys, such as `risk: 3.4 ppm`, `tolerance: 0.1` or `loss: 500`.",
        columns.EQUATION,
        columns.LIMITS,
        single("method", "Method", "The file's own, unless written.", *_METHODS),
    )
    method = single(
        "method", "Method", "For every chain that names none. worst-case unless written.", *_METHODS
    )
    return (
        Grid("file", "", (_TITLE, _UNIT, method, _NUMBERS)),
        Grid("links", "Links", links, "A"),
        Grid("chains", "Chains", chains, "gap"),
    )


@cache
def _of_steps() -> tuple[Grid, ...]:
    own = (
        _TITLE,
        single("length", "Length", "Of the whole part. One outer step then leaves out its own."),
        inner("costing", "material", "Material", "For the cutting times.", *materials()),
        inner("costing", "batch", "Batch", "The parts made in one set-up."),
        inner("costing", "rate", "Rate", "Money an hour."),
    )
    steps = _with_rest(
        "A hardened layer or a plating: `case: 0.6..1.0`, `plating: 0.02..0.04`.",
        single("name", "Name", "By default D1, D2… outside and H1, H2… in the bore."),
        single(
            "diameter", "Diameter", "As on a drawing: 30k6, 48 0/-0.2. A bare size is ISO 2768-m."
        ),
        single("length", "Length", "As on a drawing. The last step of a bore may leave it out."),
        single(
            "side",
            "Side",
            "The outside is listed from left to right, and so is the bore.",
            "outer",
            "bore",
        ),
        single("ra", "Ra", "In µm."),
        single("runout", "Runout", "Radial, to the steps in the next column."),
        single(
            "to", "To", "The datum step, or two with a comma for their common axis.", is_list=True
        ),
        single("keyway", "Keyway", "Its size across to the far side."),
    )
    return Grid("file", "", own), Grid("steps", "Steps, from left to right", steps)


def grids_for(data: Data) -> tuple[Grid, ...]:
    """None for a kind that is edited as text, or a problem too long for a grid."""
    kind = data.get("kind", "chains")
    grids = _of_chains() if kind == "chains" else _of_steps() if "steps" in data else ()
    sections = [data.get(grid.section) or [] for grid in grids]
    fits = all(isinstance(own, dict | list) and len(own) <= MOST_ROWS for own in sections)
    return grids if fits else ()


def shown(data: Data) -> Iterator[Data]:
    for grid in grids_for(data):
        named = (
            []
            if grid.new_name is None
            else [("name", "Name", "Renaming it renames it in every equation.", ())]
        )
        heads = [*named, *((c.key, c.heading, c.hint, c.options) for c in grid.columns)]
        yield {
            "section": grid.section,
            "title": grid.title,
            "columns": [
                dict(zip(("key", "heading", "hint", "options"), head, strict=True))
                for head in heads
            ],
            "rows": [
                [name] * len(named) + _cells(grid.columns, entry, data)
                for name, entry in grid.rows(data)
            ],
        }


def _cells(own: Iterable[Column], entry: Any, data: Data) -> list[Any]:
    return [column.read(entry, data) if isinstance(entry, dict) else None for column in own]


def cell_of(data: Data, path: Path) -> tuple[str, int, str] | None:
    """The section, row and column that show this place."""
    for grid in reversed(grids_for(data)):
        if grid.section == "file" and path and (column := grid.column_for(data, path)) != "name":
            return "file", 0, column
        for row, (name, entry) in enumerate(grid.rows(data)):
            if path[:2] == (grid.section, name):
                return grid.section, row, grid.column_for(entry, path[2:])
    return None
