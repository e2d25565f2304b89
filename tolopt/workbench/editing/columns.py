"""The grids' columns: how each shows an entry's keys as one cell, and takes them back."""

import re
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from tolopt.readers.rewriting import typed
from tolopt.readers.trees import read_yaml, scalar
from tolopt.resolve.chains import write_terms
from tolopt.resolve.links import ABOVE, placed
from tolopt.schema import values
from tolopt.schema.notation import write_size
from tolopt.util.errors import InputError, refusal

Data = dict[str, Any]
_NUMBER = r"[-+]?(?:\d+(?:[.,]\d+)?|[.,]\d+)(?:[eE][-+]\d+)?"


@dataclass(frozen=True)
class Column:
    key: str
    heading: str
    hint: str
    keys: Callable[[Data], tuple[str, ...]]
    """Those of an entry's keys that the cell stands for."""
    read: Callable[[Data, Data], str | None]
    """From the entry and the whole file. None where the cell cannot be edited."""
    write: Callable[[Data, Data, str], None]
    options: tuple[str, ...] = ()


def as_cell(value: Any) -> str:
    if isinstance(value, list) and all(isinstance(own, str) for own in value):
        return ", ".join(value)
    return "" if value is None else value if isinstance(value, str) else typed(value)


def keys_in(text: str) -> Data:
    try:
        tree = read_yaml(text if text.startswith("{") else f"{{{text}}}")
    except InputError:
        tree = None
    if tree is None or tree.faults:
        raise refusal("write keys and values, as in `key: value, other: 2`.")
    return tree.data


def _put(entry: Data, key: str, value: Any) -> None:
    if value in ("", None, {}):
        entry.pop(key, None)
    else:
        entry[key] = value


def _replace(entry: Data, old: tuple[str, ...], new: Data) -> None:
    """The new keys take the place of the old ones, so that a line keeps its order."""
    items = list(entry.items())
    at = next((index for index, (key, _) in enumerate(items) if key in old), 0)
    entry.clear()
    entry.update([*items[:at], *new.items(), *(i for i in items[at:] if i[0] not in old)])


def single(key: str, heading: str, hint: str, *options: str, is_list: bool = False) -> Column:
    def write(entry: Data, _: Data, text: str) -> None:
        _put(entry, key, _names(text) if is_list else scalar(text))

    return Column(
        key, heading, hint, lambda _: (key,), lambda e, _: as_cell(e.get(key)), write, options
    )


def inner(parent: str, key: str, heading: str, hint: str, *options: str) -> Column:
    def read(entry: Data, _: Data) -> str | None:
        own = entry.get(parent) or {}
        return as_cell(own.get(key)) if isinstance(own, dict) else None

    def write(entry: Data, _: Data, text: str) -> None:
        _put(own := entry.get(parent) or {}, key, scalar(text))
        _put(entry, parent, own)

    return Column(key, heading, hint, lambda _: (parent,), read, write, options)


def _names(text: str) -> str | list[str]:
    names = [name.strip() for name in text.split(",") if name.strip()]
    return names if len(names) > 1 else "".join(names)


def _deviations(entry: Data) -> tuple[tuple[str, ...], tuple[float, float] | None]:
    """The keys that give a link's deviations as numbers, and those."""
    with suppress(InputError):
        if "upper" in entry and "lower" in entry:
            upper, lower = (values.to_length(entry[key]) for key in ("upper", "lower"))
            return ("upper", "lower"), (upper, lower)
        placement = as_cell(entry.get("placement") or "symmetric")
        if "tolerance" in entry and placement in ABOVE.keys() - {"free"}:
            width = values.to_length(entry["tolerance"])
            return ("tolerance",), placed(width, ABOVE[placement])
    return (), None


def _size_keys(entry: Data) -> tuple[str, ...]:
    return ("dim", "nominal", *_deviations(entry)[0])


def _read_size(entry: Data, _: Data) -> str:
    deviations = _deviations(entry)[1]
    parts = (entry.get("nominal"), entry.get("dim"), deviations and write_size(None, *deviations))
    return " ".join(filter(None, map(as_cell, parts)))


def _write_size(entry: Data, _: Data, text: str) -> None:
    key = "nominal" if re.fullmatch(_NUMBER, values.typed(text)) else "dim"
    _replace(entry, _size_keys(entry), {key: scalar(text)} if text else {})


def _read_process(entry: Data, _: Data) -> str | None:
    process = entry.get("process")
    if isinstance(process, list) and not all(isinstance(own, str) for own in process):
        return None
    return as_cell(process.get("name") if isinstance(process, dict) else process)


def _write_process(entry: Data, _: Data, text: str) -> None:
    process, names = entry.get("process"), _names(text)
    if isinstance(process, dict) and isinstance(names, str):
        _put(process, "name", names)
    elif isinstance(process, dict) and process.keys() - {"name"}:
        raise refusal("a list would replace this link's own cost and limits. Clear those first.")
    else:
        _put(entry, "process", names)


def _process_of(entry: Data, data: Data) -> Data | None:
    """The link's inline process, or the file's own that it names."""
    process, own = entry.get("process") or {}, data.get("processes")
    if isinstance(process, str) and isinstance(own, dict):
        process = own.get(process)
    return process if isinstance(process, dict) and "same_as" not in entry else None


def of_process(key: str, heading: str, hint: str) -> Column:
    """A bare number under `cost` is the b of b/T."""

    def read(entry: Data, data: Data) -> str | None:
        if (process := _process_of(entry, data)) is None:
            return None
        if key != "cost" or (cost := process.get(key)) is None:
            return as_cell(process.get(key))
        if not isinstance(cost, dict):
            return f"a: {as_cell(cost)}"
        return as_cell(cost["b"]) if list(cost) == ["b"] else typed(cost)[1:-1]

    def write(entry: Data, data: Data, text: str) -> None:
        process, value = _process_of(entry, data) or {}, scalar(text)
        if key == "cost" and text:
            value = keys_in(text) if ":" in text else {"b": value}
        _put(process, key, value)
        if isinstance(name := entry.get("process"), str):
            data["processes"][name] = process
        else:
            _put(entry, "process", process)

    return Column(key, heading, hint, lambda _: ("process",), read, write)


def _read_equation(entry: Data, _: Data) -> str | None:
    if "terms" not in entry:
        return as_cell(entry.get("equation"))
    try:
        terms = {in_an_equation(name): values.to_number(xi) for name, xi in entry["terms"].items()}
    except (InputError, AttributeError):
        return None
    return write_terms(terms, digits=15) if terms else ""


def in_an_equation(name: str) -> str:
    return name if re.fullmatch(r"[^\W\d²³][^\W²³]*", name) else f"`{name}`"


def _write_equation(entry: Data, _: Data, text: str) -> None:
    _replace(entry, ("equation", "terms"), {"equation": text} if text else {})


def _read_limits(entry: Data, _: Data) -> str:
    least, most, dim = (as_cell(entry.get(key)) for key in ("min", "max", "dim"))
    if least and most:
        return f"{least} to {most}"
    return f"≥ {least}" if least else f"≤ {most}" if most else dim


def _write_limits(entry: Data, _: Data, text: str) -> None:
    forms = (
        rf"(?P<min>{_NUMBER}) *(?:to|\.\.\.?|…) *(?P<max>{_NUMBER})",
        rf"(?:≥|>=?|min|at least) *(?P<min>{_NUMBER})",
        rf"(?:≤|<=?|max|at most) *(?P<max>{_NUMBER})",
    )
    found = next(
        filter(None, (re.fullmatch(form, values.typed(text).lower()) for form in forms)), None
    )
    limits = found.groupdict() if found else {"dim": text} if text else {}
    if not entry.keys() & {"min", "max", "dim"}:
        entry["dim"] = None  # so that they come last
    _replace(entry, ("min", "max", "dim"), {key: scalar(own) for key, own in limits.items()})


SIZE = Column(
    "size",
    "Size",
    "As on a drawing: 20 ±0.1, 20 +0.1/-0.05, 40e8 or 19.9..20.1. A nominal alone has its "
    "tolerance chosen; with no nominal, that is solved for too.",
    _size_keys,
    _read_size,
    _write_size,
)
PROCESS = Column(
    "process",
    "Process",
    "With a process, the tolerance is chosen. List several, with commas, to have one picked. "
    "Beside a cost of the link's own, a name is only a label.",
    lambda entry: ("process",),
    _read_process,
    _write_process,
)
EQUATION = Column(
    "equation",
    "Equation",
    "Over links and other chains, such as housing - bearing - spacer.",
    lambda _: ("equation", "terms"),
    _read_equation,
    _write_equation,
)
LIMITS = Column(
    "limits",
    "Limits",
    "0.1 to 0.4, >= 0.2, <= 3, or as on a drawing: 5 ±0.1. With none, the chain is only reported.",
    lambda _: ("min", "max", "dim"),
    _read_limits,
    _write_limits,
)


def the_rest(columns: tuple[Column, ...], hint: str) -> Column:
    def keys(entry: Data) -> tuple[str, ...]:
        shown = {key for column in columns for key in column.keys(entry)}
        return tuple(key for key in entry if key not in shown)

    def write(entry: Data, _: Data, text: str) -> None:
        new = keys_in(text)
        for key in set(keys(entry)) - new.keys():
            del entry[key]
        entry.update(new)

    def read(entry: Data, _: Data) -> str:
        return typed({key: entry[key] for key in keys(entry)})[1:-1]

    return Column("rest", "Other keys", hint, keys, read, write)
