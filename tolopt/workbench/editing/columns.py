"""The columns of the grids: how each shows an entry's keys as one cell, and writes a cell back."""

import re
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from tolopt.readers.rewriting import format_as_typed
from tolopt.readers.trees import read_scalar, read_yaml
from tolopt.resolve.chains import write_terms
from tolopt.resolve.links import SHARE_ABOVE_ANCHOR, place_field
from tolopt.schema import values
from tolopt.schema.notation import write_size
from tolopt.util.errors import InputError, make_refusal

Data = dict[str, Any]
_NUMBER = r"[-+]?(?:\d+(?:[.,]\d+)?|[.,]\d+)(?:[eE][-+]\d+)?"


@dataclass(frozen=True)
class Column:
    """One column of a grid. An entry is the mapping behind a row, such as one link's keys."""

    key: str
    heading: str
    hint: str
    keys: Callable[[Data], tuple[str, ...]]
    """Returns those of an entry's keys that the cell stands for."""
    read: Callable[[Data, Data], str | None]
    """Returns the cell's text from the entry and the whole file, or None if it cannot be edited."""
    write: Callable[[Data, Data, str], None]
    """Changes the entry, or the whole file, to match the cell's new text."""
    options: tuple[str, ...] = ()
    """The values that the page suggests."""


def format_cell(value: Any) -> str:
    """Return a value as a cell's text. A list of names is joined with commas."""
    if value is None:
        return ""
    if isinstance(value, str):
        return value
    if isinstance(value, list) and all(isinstance(item, str) for item in value):
        return ", ".join(value)
    return format_as_typed(value)


def parse_keys(text: str) -> Data:
    """Parse a cell such as `a: 1, b: 2` into a mapping, or raise `InputError`."""
    try:
        tree = read_yaml(text if text.startswith("{") else f"{{{text}}}")
    except InputError:
        tree = None
    if tree is None or tree.faults:
        raise make_refusal("write keys and values, as in `key: value, other: 2`.")
    return tree.data


def _set_or_remove(entry: Data, key: str, value: Any) -> None:
    """Set a key, or remove it if the value is empty."""
    if value in ("", None, {}):
        entry.pop(key, None)
    else:
        entry[key] = value


def _replace_keys(entry: Data, old: tuple[str, ...], new: Data) -> None:
    """Put the new keys where the first of the old ones stood, so that a line keeps its order."""
    items = list(entry.items())
    position = next((index for index, (key, _) in enumerate(items) if key in old), 0)
    after = [(key, value) for key, value in items[position:] if key not in old]
    entry.clear()
    entry.update([*items[:position], *new.items(), *after])


def make_key_column(
    key: str, heading: str, hint: str, *options: str, is_list: bool = False
) -> Column:
    """Return a column for one key. With `is_list`, commas in the cell separate names."""

    def read(entry: Data, _: Data) -> str:
        return format_cell(entry.get(key))

    def write(entry: Data, _: Data, text: str) -> None:
        _set_or_remove(entry, key, _split_names(text) if is_list else read_scalar(text))

    return Column(
        key, heading, hint, keys=lambda _: (key,), read=read, write=write, options=options
    )


def make_nested_column(parent: str, key: str, heading: str, hint: str, *options: str) -> Column:
    """Return a column for one key of the mapping under `parent`."""

    def read(entry: Data, _: Data) -> str | None:
        mapping = entry.get(parent) or {}
        return format_cell(mapping.get(key)) if isinstance(mapping, dict) else None

    def write(entry: Data, _: Data, text: str) -> None:
        mapping = entry.get(parent) or {}
        _set_or_remove(mapping, key, read_scalar(text))
        _set_or_remove(entry, parent, mapping)

    return Column(
        key, heading, hint, keys=lambda _: (parent,), read=read, write=write, options=options
    )


def _split_names(text: str) -> str | list[str]:
    """Split a cell at its commas into a list of names. Fewer than two are returned as text."""
    names = [name.strip() for name in text.split(",") if name.strip()]
    return names if len(names) > 1 else "".join(names)


def _read_deviations(entry: Data) -> tuple[tuple[str, ...], tuple[float, float] | None]:
    """Return the keys that give a link's deviations as numbers, and the upper and lower one."""
    with suppress(InputError):
        if "upper" in entry and "lower" in entry:
            upper, lower = (values.to_length(entry[key]) for key in ("upper", "lower"))
            return ("upper", "lower"), (upper, lower)
        placement = format_cell(entry.get("placement") or "symmetric")
        if "tolerance" in entry and placement in SHARE_ABOVE_ANCHOR.keys() - {"free"}:
            width = values.to_length(entry["tolerance"])
            return ("tolerance",), place_field(width, SHARE_ABOVE_ANCHOR[placement])
    return (), None


def _list_size_keys(entry: Data) -> tuple[str, ...]:
    return ("dim", "nominal", *_read_deviations(entry)[0])


def _read_size(entry: Data, _: Data) -> str:
    deviations = _read_deviations(entry)[1]
    parts = (entry.get("nominal"), entry.get("dim"), deviations and write_size(None, *deviations))
    return " ".join(filter(None, map(format_cell, parts)))


def _write_size(entry: Data, _: Data, text: str) -> None:
    """Store a bare number as the link's `nominal`, and anything else as its `dim`."""
    key = "nominal" if re.fullmatch(_NUMBER, values.normalise_typography(text)) else "dim"
    _replace_keys(entry, _list_size_keys(entry), {key: read_scalar(text)} if text else {})


def _read_process(entry: Data, _: Data) -> str | None:
    """Return the names of a link's processes, or None for a list with inline processes."""
    process = entry.get("process")
    if isinstance(process, list) and not all(isinstance(item, str) for item in process):
        return None
    return format_cell(process.get("name") if isinstance(process, dict) else process)


def _write_process(entry: Data, _: Data, text: str) -> None:
    process, names = entry.get("process"), _split_names(text)
    if isinstance(process, dict) and isinstance(names, str):
        _set_or_remove(process, "name", names)
    elif isinstance(process, dict) and process.keys() - {"name"}:
        raise make_refusal(
            "a list would replace this link's own cost and limits. Clear those first."
        )
    else:
        _set_or_remove(entry, "process", names)


def _find_process(entry: Data, data: Data) -> Data | None:
    """Return the link's inline process, or the one under `processes` that it names.

    Return None if there is no one process in the file to edit, or if the link copies another.
    """
    process, defined = entry.get("process") or {}, data.get("processes")
    if isinstance(process, str) and isinstance(defined, dict):
        process = defined.get(process)
    return process if isinstance(process, dict) and "same_as" not in entry else None


def make_process_column(key: str, heading: str, hint: str) -> Column:
    """Return a column for one key of a link's process. A bare `cost` is the b of b/T."""

    def read(entry: Data, data: Data) -> str | None:
        process = _find_process(entry, data)
        if process is None:
            return None
        cost = process.get("cost")
        if key != "cost" or cost is None:
            return format_cell(process.get(key))
        if not isinstance(cost, dict):
            return f"a: {format_cell(cost)}"
        return format_cell(cost["b"]) if list(cost) == ["b"] else format_as_typed(cost)[1:-1]

    def write(entry: Data, data: Data, text: str) -> None:
        process, value = _find_process(entry, data) or {}, read_scalar(text)
        if key == "cost" and text:
            value = parse_keys(text) if ":" in text else {"b": value}
        _set_or_remove(process, key, value)
        name = entry.get("process")
        if isinstance(name, str):
            data["processes"][name] = process
        else:
            _set_or_remove(entry, "process", process)

    return Column(key, heading, hint, keys=lambda _: ("process",), read=read, write=write)


def _read_equation(entry: Data, _: Data) -> str | None:
    """Return a chain's equation, written out from its `terms` if it has those."""
    if "terms" not in entry:
        return format_cell(entry.get("equation"))
    try:
        terms = {quote_name(name): values.to_number(xi) for name, xi in entry["terms"].items()}
    except (InputError, AttributeError):
        return None
    return write_terms(terms, digits=15) if terms else ""


def quote_name(name: str) -> str:
    """Return a name as an equation needs it: in backticks, unless it is a plain word."""
    return name if re.fullmatch(r"[^\W\d²³][^\W²³]*", name) else f"`{name}`"


def _write_equation(entry: Data, _: Data, text: str) -> None:
    _replace_keys(entry, ("equation", "terms"), {"equation": text} if text else {})


def _read_limits(entry: Data, _: Data) -> str:
    least, most, dim = (format_cell(entry.get(key)) for key in ("min", "max", "dim"))
    if least and most:
        return f"{least} to {most}"
    if least:
        return f"≥ {least}"
    return f"≤ {most}" if most else dim


def _write_limits(entry: Data, _: Data, text: str) -> None:
    """Store a range or one limit as `min` and `max`, and any other text as the chain's `dim`."""
    forms = (
        rf"(?P<min>{_NUMBER}) *(?:to|\.\.\.?|…) *(?P<max>{_NUMBER})",
        rf"(?:≥|>=?|min|at least) *(?P<min>{_NUMBER})",
        rf"(?:≤|<=?|max|at most) *(?P<max>{_NUMBER})",
    )
    limits = {"dim": text} if text else {}
    for form in forms:
        match = re.fullmatch(form, values.normalise_typography(text).lower())
        if match:
            limits = match.groupdict()
            break
    if not entry.keys() & {"min", "max", "dim"}:
        entry["dim"] = None  # so that they come last
    _replace_keys(
        entry, ("min", "max", "dim"), {key: read_scalar(limit) for key, limit in limits.items()}
    )


SIZE = Column(
    "size",
    "Size",
    "As on a drawing: 20 ±0.1, 20 +0.1/-0.05, 40e8 or 19.9..20.1. A nominal alone has its "
    "tolerance chosen; with no nominal, that is solved for too.",
    keys=_list_size_keys,
    read=_read_size,
    write=_write_size,
)
PROCESS = Column(
    "process",
    "Process",
    "With a process, the tolerance is chosen. List several, with commas, to have one picked. "
    "Beside a cost of the link's own, a name is only a label.",
    keys=lambda entry: ("process",),
    read=_read_process,
    write=_write_process,
)
EQUATION = Column(
    "equation",
    "Equation",
    "Over links and other chains, such as housing - bearing - spacer.",
    keys=lambda _: ("equation", "terms"),
    read=_read_equation,
    write=_write_equation,
)
LIMITS = Column(
    "limits",
    "Limits",
    "0.1 to 0.4, >= 0.2, <= 3, or as on a drawing: 5 ±0.1. With none, the chain is only reported.",
    keys=lambda _: ("min", "max", "dim"),
    read=_read_limits,
    write=_write_limits,
)


def make_rest_column(columns: tuple[Column, ...], hint: str) -> Column:
    """Return the column that holds, as YAML, every key that these columns do not show."""

    def keys(entry: Data) -> tuple[str, ...]:
        shown = {key for column in columns for key in column.keys(entry)}
        return tuple(key for key in entry if key not in shown)

    def write(entry: Data, _: Data, text: str) -> None:
        new = parse_keys(text)
        for key in set(keys(entry)) - new.keys():
            del entry[key]
        entry.update(new)

    def read(entry: Data, _: Data) -> str:
        return format_as_typed({key: entry[key] for key in keys(entry)})[1:-1]

    return Column("rest", "Other keys", hint, keys, read, write)
