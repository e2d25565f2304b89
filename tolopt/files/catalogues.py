"""Adds a shop's catalogue file to a problem."""

from collections.abc import Mapping
from dataclasses import replace

from tolopt.errors import refusal
from tolopt.files.documents import Document, validated
from tolopt.problem.base import plain
from tolopt.problem.problem import Catalogue, located_in
from tolopt.problem.values import unit_named
from tolopt.text import quoted


def read_catalogue(document: Document) -> Catalogue:
    with located_in(document.source):
        return validated(document, Catalogue)


def with_catalogue(problem: Document, shop: Document) -> Document:
    """The problem's own keys win over the catalogue's, as those win over the built-in ones."""
    catalogue, own = read_catalogue(shop), problem.data.get("processes") or {}
    unit = str(problem.data.get("unit", "mm"))
    if catalogue.unit != (unit_named(unit) or unit):
        with located_in(shop.source):
            raise refusal(
                f"the catalogue is in {quoted(catalogue.unit)} but the problem is in "
                f"{quoted(unit)}. Use one unit for both.",
                "unit",
            )
    if not isinstance(own, Mapping):
        return problem
    merged = plain(catalogue.processes)
    for name, keys in plain(own).items():
        merged[name] = merged.get(name, {}) | keys if isinstance(keys, dict) else keys
    return replace(problem, data={**problem.data, "processes": merged})
