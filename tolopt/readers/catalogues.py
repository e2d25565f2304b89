"""Adds a shop's catalogue file to a problem."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from tolopt.readers.documents import Document, validate_document
from tolopt.schema.base import to_plain_data
from tolopt.schema.problem import Catalogue, locate_faults_in
from tolopt.schema.values import recognise_unit
from tolopt.util.errors import make_refusal
from tolopt.util.text import quote_value


def read_catalogue(document: Document) -> Catalogue:
    """Validate a document as a shop's catalogue. Raise an `InputError` if it is faulty or empty."""
    with locate_faults_in(document.source):
        catalogue = validate_document(document, Catalogue)
        if not {"processes", "materials", "costing", "available"} & catalogue.model_fields_set:
            raise make_refusal("this is needed but missing. Add it.", "processes")
        return catalogue


def merge_catalogue(problem: Document, shop: Document) -> Document:
    """Return the problem with the processes and defaults of the shop's catalogue merged in.

    The problem's own keys win over the catalogue's, just as those win over the built-in ones.
    Materials and costing defaults are added only if the problem has `costing`. Raise an
    `InputError` if the catalogue is faulty or is in another unit.
    """
    catalogue = read_catalogue(shop)
    data = dict(problem.data)
    unit = str(problem.data.get("unit", "mm"))
    if catalogue.unit != (recognise_unit(unit) or unit):
        with locate_faults_in(shop.source):
            raise make_refusal(
                f"the catalogue is in {quote_value(catalogue.unit)} but the problem is in "
                f"{quote_value(unit)}. Use one unit for both.",
                "unit",
            )
    data["processes"] = _merge_entries(
        to_plain_data(catalogue.processes), data.get("processes") or {}
    )
    if isinstance(data.get("costing"), Mapping):
        data["costing"] = to_plain_data(catalogue.costing or {}) | dict(data["costing"])
        data["materials"] = _merge_entries(
            to_plain_data(catalogue.materials), data.get("materials") or {}
        )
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
    for name, entry in to_plain_data(problem_entries).items():
        if isinstance(entry, dict):
            merged[name] = shop_entries.get(name, {}) | entry
        else:
            merged[name] = entry
    return merged
