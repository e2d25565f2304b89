"""Reads a YAML or JSON file, and validates its data so that all faults are reported at once."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError

from tolopt.readers.decoding import decode, read_bytes
from tolopt.readers.trees import read_json, read_yaml
from tolopt.schema.base import describe_value, translate_validation_error
from tolopt.schema.problem import Source, to_format_version
from tolopt.util.errors import Fault, Faults, InputError, make_refusal

Model = TypeVar("Model", bound=BaseModel)

# By section: a valid entry to put in place of a faulty one, so that the rest can still be checked.
_PLACEHOLDERS: dict[str, dict[str, Any]] = {
    "links": {"nominal": 1, "tolerance": 0.1},
    "chains": {"equation": "0", "dim": "±0"},
    "processes": {"cost": 1},
}


@dataclass(frozen=True)
class Document:
    """The data of an input as plain dicts and lists, not yet validated, and where it came from."""

    data: Mapping[str, Any]
    source: Source | None = None
    faults: tuple[Fault, ...] = ()
    """Faults found while reading, such as a repeated key. They are reported with later ones."""


def read_document(path: Path, encoding: str | None = None) -> Document:
    """Read a YAML or JSON file. Raise an `InputError` if it cannot be read or parsed."""
    data = read_bytes(path)
    with name_file_in_faults(str(path)):
        text, notes = decode(data, encoding)
    return parse_document(text, str(path), notes)


def parse_document(text: str, name: str, notes: tuple[str, ...] = ()) -> Document:
    """Parse a file's text: as JSON if its name ends in .json, and otherwise as YAML.

    `notes` say how the text was decoded. Raise an `InputError` if the text cannot be parsed, or
    does not hold keys and values.
    """
    with name_file_in_faults(name):
        tree = read_json(text) if name.lower().endswith(".json") else read_yaml(text)
        if not isinstance(tree.data, dict):
            contents = "is empty" if tree.data is None else f"holds {describe_value(tree.data)}"
            raise make_refusal(
                f"the file {contents}, where keys such as `links` and `chains` should be. "
                "`tolopt new` gives a file to start from."
            )
    faults = tuple(replace(fault, file=name) for fault in tree.faults)
    return Document(tree.data, Source(name, tree.lines, notes), faults)


@contextmanager
def name_file_in_faults(name: str) -> Iterator[None]:
    """Put this file's name on every fault that is raised in a `with` block."""
    try:
        yield
    except InputError as error:
        raise InputError(replace(fault, file=name) for fault in error.faults) from None


def validate_document(
    document: Document, model: type[Model], examine: Callable[[Model], object] = bool
) -> Model:
    """Validate a document as an instance of `model`, or raise an `InputError` with all its faults.

    `examine` is called with the instance, and raises for the faults that only show once the data
    has its shape, such as an unknown name in an equation. If some entries are faulty, it is still
    run, with placeholders for those entries, so that the user sees both kinds of fault at once.
    """
    data, faults = document.data, Faults()
    with faults.at("tolopt"):  # a newer file's other keys cannot be judged
        to_format_version(data.get("tolopt", 1))
    faults.raise_any()
    schema_faults: list[Fault] = []
    try:
        value = model.model_validate(data)
    except ValidationError as error:
        schema_faults = translate_validation_error(error, model)
        reported = {fault.path for fault in document.faults}
        faults.found = [fault for fault in schema_faults if fault.path not in reported]
        try:
            value = model.model_validate(_patch_faulty_entries(data, schema_faults, model))
        except ValidationError:
            raise InputError([*document.faults, *faults.found]) from None
    try:
        examine(value)
    except InputError as error:
        faults.found += _drop_placeholder_faults(error.faults, schema_faults)
    faults.found[:0] = document.faults
    faults.raise_any()
    return value


def _drop_placeholder_faults(faults: Iterable[Fault], schema_faults: list[Fault]) -> list[Fault]:
    """Return the faults that do not lie in an entry which a placeholder has replaced.

    A faulty chain keeps its equation, so a fault there counts, unless the equation itself was what
    failed validation.
    """
    skipped = {fault.path[:2] for fault in schema_faults}
    skipped |= {fault.path[:3] for fault in schema_faults}
    kept = []
    for fault in faults:
        is_in_equation = fault.path[2:3] == ("equation",)
        place = fault.path[:3] if is_in_equation else fault.path[:2]
        if place not in skipped:
            kept.append(fault)
    return kept


def _patch_faulty_entries(
    data: Mapping[str, Any], faults: list[Fault], model: type[BaseModel]
) -> dict[str, Any]:
    """Return a copy of the data with placeholders for faulty links, chains and processes.

    Unknown top-level keys are removed, unless they hold a mapping. That may be a misspelt section,
    without which further checks would only mislead.
    """
    patched = {
        key: dict(value) if isinstance(value, Mapping) else value for key, value in data.items()
    }
    for fault in faults:
        if not fault.path:
            continue
        key, *rest = fault.path
        section = str(key)
        is_mapping = isinstance(patched.get(section), dict)
        if rest and section in _PLACEHOLDERS and is_mapping:
            patched[section][rest[0]] = _make_placeholder(section, data[section].get(rest[0]))
        elif key not in model.model_fields and key in patched and not is_mapping:
            del patched[section]
    return patched


def _make_placeholder(section: str, entry: Any) -> dict[str, Any]:
    """Return a valid entry to use in place of a faulty one. A chain keeps its equation."""
    placeholder = _PLACEHOLDERS[section]
    equation = entry.get("equation") if isinstance(entry, Mapping) else None
    if section == "chains" and isinstance(equation, str):
        return placeholder | {"equation": equation}
    return placeholder
