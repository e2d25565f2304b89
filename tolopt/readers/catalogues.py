"""Adds a shop's catalogue file to a problem."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from tolopt.readers.documents import Document, validated
from tolopt.schema.base import plain
from tolopt.schema.problem import Catalogue, located_in
from tolopt.schema.values import unit_named
from tolopt.util.errors import refusal
from tolopt.util.text import quoted


def read_catalogue(document: Document) -> Catalogue:
    """Validate a document as a shop's catalogue. Raise an `InputError` if it is faulty or empty."""
    with located_in(document.source):
        catalogue = validated(document, Catalogue)
        if not {"processes", "materials", "costing", "available"} & catalogue.model_fields_set:
            raise refusal("this is needed but missing. Add it.", "processes")
        return catalogue


def with_catalogue(problem: Document, shop: Document) -> Document:
    """Return the problem with the processes and defaults of the shop's catalogue merged in.

    The problem's own keys win over the catalogue's, just as those win over the built-in ones.
    Materials and costing defaults are added only if the problem has `costing`. Raise an
    `InputError` if the catalogue is faulty or is in another unit.
    """
    catalogue = read_catalogue(shop)
    data = dict(problem.data)
    unit = str(problem.data.get("unit", "mm"))
    if catalogue.unit != (unit_named(unit) or unit):
        with located_in(shop.source):
            raise refusal(
                f"the catalogue is in {quoted(catalogue.unit)} but the problem is in "
                f"{quoted(unit)}. Use one unit for both.",
                "unit",
            )
    data["processes"] = _merge_entries(plain(catalogue.processes), data.get("processes") or {})
    if isinstance(data.get("costing"), Mapping):
        data["costing"] = plain(catalogue.costing or {}) | dict(data["costing"])
        data["materials"] = _merge_entries(plain(catalogue.materials), data.get("materials") or {})
    if catalogue.available and data.get("kind") == "route":
        data.setdefault("available", list(catalogue.available))
    return replace(problem, data=data)


def _merge_entries(shop_entries: dict[str, Any], problem_entries: Any) -> Any:
    """Merge two mappings of named entries key by key, with the problem's values winning.

    Whatever is not a mapping is passed on unchanged, for validation to report.
    """
    if not isinstance(problem_entries, Mapping):
        return problem_entries
    merged = dict(shop_entries)
    for name, entry in plain(problem_entries).items():
        if isinstance(entry, dict):
            merged[name] = shop_entries.get(name, {}) | entry
        else:
            merged[name] = entry
    return merged
