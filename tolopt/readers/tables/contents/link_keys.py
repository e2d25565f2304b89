"""Reads what a row says besides its size: how the size scatters, and what it costs."""

import re
from collections.abc import Collection
from typing import Any

from tolopt.readers.tables.cells import distribution, yes_or_no
from tolopt.readers.tables.sizes import SizeReader
from tolopt.readers.tables.table import Row
from tolopt.resolve.catalogue import normalise_process_name


def scatter_keys(row: Row, sizes: SizeReader) -> tuple[dict[str, Any], list[str]]:
    """The keys, and the roles that had to yield to another: a link has one law."""
    cells, numbers = row.cells, sizes.numbers
    keys: dict[str, Any] = {}
    if "distribution" in cells:
        ignore = sizes.table.columns["distribution"].flag("ignore")
        keys["distribution"] = distribution(cells["distribution"], ignore)
    if "fixed" in cells:
        keys["fixed"] = yes_or_no(cells["fixed"])
    if "placement" in cells:
        keys["placement"] = cells["placement"].text
    keys |= {role: sizes.length(row, role) for role in ("mean", "sigma") if role in cells}
    stated = {role: numbers.number(cells[role]) for role in ("cp", "cpk") if role in cells}
    stated = {role: value for role, value in stated.items() if value}  # a form's empty formula
    yielded = []
    if "level" in cells:
        text = re.sub(r"(?i)^±| ?(σ|sigma)$", "", numbers.sound(cells["level"]))
        cp = numbers.number(cells["level"], text) / 3
        if cp and abs(stated.setdefault("cp", cp) - cp) > 0.01:
            yielded.append("level")
    if "sigma" in keys or keys.get("distribution", "normal") != "normal":
        roles = [role if role in cells else "level" for role, value in stated.items() if value != 1]
        return keys, [*yielded, *roles]
    if "mean" in keys and len(stated) == 2:
        del stated["cpk"]
        yielded.append("cpk")
    return keys | stated, yielded


def process_keys(
    row: Row, sizes: SizeReader, size: dict[str, Any], known: Collection[str]
) -> dict[str, Any]:
    """Nothing if the row names only a process that is not `known`."""
    numbers = sizes.numbers
    cost = {key: numbers.number(row.cells[key]) for key in "abk" if key in row.cells}
    if "cost" in row.cells and "b" not in cost:
        width = size["upper"] - size["lower"] if "upper" in size else size.get("tolerance")
        if not width:
            raise row.cells["cost"].refusal(
                "a cost needs the tolerance that it buys.",
                ("If it is b of b/T", sizes.table.columns["cost"].flag("Cost b")),
                ("To do without costs", sizes.table.columns["cost"].flag("ignore")),
            )
        varying = numbers.number(row.cells["cost"]) - cost.get("a", 0)
        cost["b"] = varying * width ** min(cost.get("k", 1), 10)
    own: dict[str, Any] = {"cost": cost} if cost else {}
    for end in {"tightest", "loosest"} & row.cells.keys():
        text = row.cells[end].text
        own[end] = text if text.upper().startswith("IT") else sizes.length(row, end)
    written = row.cells["process"].text if "process" in row.cells else None
    if own:
        return {"process": own | ({"name": written} if written else {})}
    names = [name.strip() for name in re.split(r"[;,|]| or ", written or "") if name.strip()]
    if names and all(normalise_process_name(name).rpartition("/")[2] in known for name in names):
        return {"process": names if len(names) > 1 else names[0]}
    return {}
