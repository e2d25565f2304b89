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
    with located_in(document.source):
        catalogue = validated(document, Catalogue)
        if not {"processes", "materials", "costing", "available"} & catalogue.model_fields_set:
            raise refusal("this is needed but missing. Add it.", "processes")
        return catalogue


def with_catalogue(problem: Document, shop: Document) -> Document:
    """The problem's own keys win over the catalogue's, as those win over the built-in ones."""
    catalogue, data = read_catalogue(shop), dict(problem.data)
    unit = str(problem.data.get("unit", "mm"))
    if catalogue.unit != (unit_named(unit) or unit):
        with located_in(shop.source):
            raise refusal(
                f"the catalogue is in {quoted(catalogue.unit)} but the problem is in "
                f"{quoted(unit)}. Use one unit for both.",
                "unit",
            )
    data["processes"] = _merged(plain(catalogue.processes), data.get("processes") or {})
    if isinstance(data.get("costing"), Mapping):
        data["costing"] = plain(catalogue.costing or {}) | dict(data["costing"])
        data["materials"] = _merged(plain(catalogue.materials), data.get("materials") or {})
    if catalogue.available and data.get("kind") == "route":
        data.setdefault("available", list(catalogue.available))
    return replace(problem, data=data)


def _merged(shop: dict[str, Any], own: Any) -> Any:
    """What is no mapping is left for validation to name."""
    if not isinstance(own, Mapping):
        return own
    return shop | {
        name: shop.get(name, {}) | keys if isinstance(keys, dict) else keys
        for name, keys in plain(own).items()
    }
