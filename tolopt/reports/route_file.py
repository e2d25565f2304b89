"""A planned route as a file to edit: one line for each cut, with its size beside it."""

import textwrap
from collections.abc import Iterator
from typing import Any

from tolopt.kinds.result import Result
from tolopt.readers.writing import in_brackets
from tolopt.reports.tables import headline, remarks_of
from tolopt.util.text import printable

_HEAD = (
    "Edit it, and run `tolopt solve` for new sizes or `tolopt check` to judge these. The sizes in "
    "the comments are those of the plan. Whatever is marked ASSUMED should be your shop's own."
)
_FIRST = ("runout", "keyway", "layer", "roughness")
_ASSUMED = "  # ASSUMED"


def route_file(result: Result, route: dict[str, Any]) -> str:
    # Some warnings rest on what the planner assumed, so solving this file would not repeat them.
    warnings = (f"WARNING: {text}" for text in remarks_of(result)[0])
    head = [line for text in (headline(result), *warnings, _HEAD) for line in _comment(text)]
    listed = ("faces", "diameters", "drawing", "blank", "operations")
    lines = [
        *head,
        *(line for key in route if key not in listed for line in _block(key, route[key])),
    ]
    for key in ("faces", "diameters"):
        lines += ["", f"{key}:", *(f"  - {_flow(entry)}" for entry in route[key])]
    lines += ["", "drawing:", *(f"  {_pair(*entry)}" for entry in route["drawing"].items())]
    lines += ["", "blank:  # ASSUMED, unless your drawing gave it"]
    lines += [
        f"  {_pair(name, entry)}{_size(result, name)}" for name, entry in route["blank"].items()
    ]
    lines += ["", "operations:"]
    for operation, row in zip(route["operations"], result.sheets["reasons"].rows, strict=True):
        lines += [*_comment(f"Why: {row['why']}.", "  "), *_operation(operation, result)]
    return "\n".join(lines) + "\n"


def _operation(operation: dict[str, Any], result: Result) -> Iterator[str]:
    for key, value in operation.items():
        lead = "  - " if key == "name" else "    "
        if not isinstance(value, dict):
            is_assumed = key in ("setup_error", "face_runout", "cost", "handling_minutes")
            yield f"{lead}{_pair(key, value)}{_ASSUMED if is_assumed else ''}"
            continue
        yield f"{lead}{key}:{_ASSUMED if key in ('layers', 'runouts') else ''}"
        for name, entry in value.items():
            size = _size(result, name) if key in ("cuts", "layers") else ""
            yield f"      {_pair(name, entry)}{size}"


def _size(result: Result, name: str) -> str:
    return f"  # {result.links[name].dim}" if name in result.links else ""


def _comment(text: str, indent: str = "") -> list[str]:
    return textwrap.wrap(
        printable(text), 100, initial_indent=f"{indent}# ", subsequent_indent=f"{indent}# "
    )


def _block(key: str, value: Any) -> list[str]:
    is_nested = isinstance(value, dict) and any(isinstance(own, dict) for own in value.values())
    if is_nested:
        return [f"{key}:", *(f"  {_pair(*entry)}" for entry in value.items())]
    return [_pair(key, value)]


def _flow(value: Any) -> str:
    return in_brackets(_as_typed(value))


def _as_typed(value: Any) -> Any:
    """Whole numbers without a point, and what an entry is about before its limits."""
    if isinstance(value, dict):
        return {key: _as_typed(value[key]) for key in sorted(value, key=lambda k: k not in _FIRST)}
    if isinstance(value, list):
        return list(map(_as_typed, value))
    return int(value) if isinstance(value, float) and value.is_integer() else value


def _pair(key: str, value: Any) -> str:
    return f"{_flow(key)}: {_flow(value)}"
