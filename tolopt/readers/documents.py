"""From a file or a dict to validated data, with all its faults at once."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError

from tolopt.readers.decoding import decode, read_bytes
from tolopt.readers.trees import read_json, read_yaml
from tolopt.schema.base import describe, faults_of
from tolopt.schema.problem import Source, to_format_version
from tolopt.util.errors import Fault, Faults, InputError, refusal

Model = TypeVar("Model", bound=BaseModel)

# Stand-ins for unreadable entries, so that the rest can still be checked in the same run.
_STAND_INS: dict[str, dict[str, Any]] = {
    "links": {"nominal": 1, "tolerance": 0.1},
    "chains": {"equation": "0", "dim": "±0"},
    "processes": {"cost": 1},
}


@dataclass(frozen=True)
class Document:
    data: Mapping[str, Any]
    source: Source | None = None
    faults: tuple[Fault, ...] = ()
    """Found while reading, and reported with those found later."""


def read_document(path: Path, encoding: str | None = None) -> Document:
    data = read_bytes(path)
    with in_file(str(path)):
        text, notes = decode(data, encoding)
    return document_of(text, str(path), notes)


def document_of(text: str, name: str, notes: tuple[str, ...] = ()) -> Document:
    """The name's ending tells JSON from YAML."""
    with in_file(name):
        tree = read_json(text) if name.lower().endswith(".json") else read_yaml(text)
        if not isinstance(tree.data, dict):
            found = "is empty" if tree.data is None else f"holds {describe(tree.data)}"
            raise refusal(
                f"the file {found}, where keys such as `links` and `chains` should be. "
                "`tolopt new` gives a file to start from."
            )
    faults = tuple(replace(fault, file=name) for fault in tree.faults)
    return Document(tree.data, Source(name, tree.lines, notes), faults)


@contextmanager
def in_file(name: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(replace(fault, file=name) for fault in error.faults) from None


def validated(
    document: Document, model: type[Model], examine: Callable[[Model], object] = bool
) -> Model:
    """`examine` looks for the faults that only show once the data has its shape."""
    data, faults = document.data, Faults()
    with faults.at("tolopt"):  # a newer file's other keys cannot be judged
        to_format_version(data.get("tolopt", 1))
    faults.raise_any()
    try:
        value, damaged = model.model_validate(data), []
    except ValidationError as error:
        reported = {fault.path for fault in document.faults}
        damaged = faults_of(error, model)
        faults.found = [fault for fault in damaged if fault.path not in reported]
        try:
            value = model.model_validate(_salvaged(data, damaged, model))
        except ValidationError:
            raise InputError([*document.faults, *faults.found]) from None
    try:
        examine(value)
    except InputError as error:
        skipped = {fault.path[:2] for fault in damaged}
        # A damaged chain's equation is still read, unless it is the damage.
        skipped |= {fault.path[:3] for fault in damaged}
        faults.found += [
            fault
            for fault in error.faults
            if fault.path[: 3 if fault.path[2:3] == ("equation",) else 2] not in skipped
        ]
    faults.found[:0] = document.faults
    faults.raise_any()
    return value


def _salvaged(
    data: Mapping[str, Any], faults: list[Fault], model: type[BaseModel]
) -> dict[str, Any]:
    copy = {
        key: dict(value) if isinstance(value, Mapping) else value for key, value in data.items()
    }
    for section, *rest in (fault.path for fault in faults if fault.path):
        if rest and section in _STAND_INS and isinstance(copy.get(str(section)), dict):
            entry, stand_in = data[str(section)].get(rest[0]), _STAND_INS[str(section)]
            if (
                section == "chains"
                and isinstance(entry, Mapping)
                and isinstance(entry.get("equation"), str)
            ):
                stand_in = stand_in | {"equation": entry["equation"]}
            copy[str(section)][rest[0]] = stand_in
        elif (
            section not in model.model_fields
            and section in copy
            and not isinstance(copy[str(section)], dict)
        ):
            del copy[str(section)]
    return copy
