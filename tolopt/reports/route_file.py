"""Writes a planned route as a YAML file for the user to edit.

The text is put together line by line, because a YAML library would not write the comments: why each
operation is there, which figures were assumed, and the planned size beside each cut.
"""

import textwrap
from collections.abc import Iterator
from typing import Any

from tolopt.kinds.result import Result
from tolopt.readers.writing import dump_inline_yaml
from tolopt.reports.headlines import reword_remarks, summarise_result
from tolopt.util.text import escape_unprintable

_INSTRUCTIONS = (
    "Edit it, and run `tolopt solve` for new sizes or `tolopt check` to judge these. The sizes in "
    "the comments are those of the plan. Whatever is marked ASSUMED should be your shop's own."
)
_SECTIONS = ("faces", "diameters", "drawing", "blank", "operations")  # All other keys are settings.
_SUBJECT_KEYS = ("runout", "keyway", "layer", "roughness")  # They say what an entry is about.
_ASSUMED_VALUES = ("setup_error", "face_runout", "cost", "handling_minutes")
_ASSUMED_GROUPS = ("layers", "runouts")
_ASSUMED_MARK = "  # ASSUMED"


def render_route_file(result: Result, route: dict[str, Any]) -> str:
    """Return the commented YAML text of `route`, the route that was planned in `result`."""
    # Some warnings rest on what the planner assumed, so solving this file would not repeat them.
    warnings, _ = reword_remarks(result)
    lines = _format_comment(summarise_result(result))
    for warning in warnings:
        lines += _format_comment(f"WARNING: {warning}")
    lines += _format_comment(_INSTRUCTIONS)
    for key, value in route.items():
        if key not in _SECTIONS:
            lines += _format_setting(key, value)
    for key in ("faces", "diameters"):
        lines += ["", f"{key}:"]
        lines += [f"  - {_format_inline(entry)}" for entry in route[key]]
    lines += ["", "drawing:"]
    lines += [f"  {_format_pair(name, entry)}" for name, entry in route["drawing"].items()]
    lines += ["", "blank:  # ASSUMED, unless your drawing gave it"]
    for name, entry in route["blank"].items():
        lines.append(f"  {_format_pair(name, entry)}{_format_size_comment(result, name)}")
    lines += ["", "operations:"]
    for operation, reason in zip(route["operations"], result.sheets["reasons"].rows, strict=True):
        lines += _format_comment(f"Why: {reason['why']}.", indent="  ")
        lines += _format_operation(operation, result)
    return "\n".join(lines) + "\n"


def _format_operation(operation: dict[str, Any], result: Result) -> Iterator[str]:
    """Yield an operation as an item of a YAML list, with one line for each cut."""
    for key, value in operation.items():
        lead = "  - " if key == "name" else "    "
        if not isinstance(value, dict):
            mark = _ASSUMED_MARK if key in _ASSUMED_VALUES else ""
            yield f"{lead}{_format_pair(key, value)}{mark}"
            continue
        mark = _ASSUMED_MARK if key in _ASSUMED_GROUPS else ""
        yield f"{lead}{key}:{mark}"
        for name, entry in value.items():
            size = _format_size_comment(result, name) if key in ("cuts", "layers") else ""
            yield f"      {_format_pair(name, entry)}{size}"


def _format_size_comment(result: Result, name: str) -> str:
    """Return a comment with the planned size of the link `name`, if there is such a link."""
    return f"  # {result.links[name].dim}" if name in result.links else ""


def _format_comment(text: str, indent: str = "") -> list[str]:
    return textwrap.wrap(
        escape_unprintable(text), 100, initial_indent=f"{indent}# ", subsequent_indent=f"{indent}# "
    )


def _format_setting(key: str, value: Any) -> list[str]:
    """Return a setting as one line, or as a line for each entry if it holds nested mappings."""
    if isinstance(value, dict) and any(isinstance(entry, dict) for entry in value.values()):
        return [f"{key}:", *(f"  {_format_pair(name, entry)}" for name, entry in value.items())]
    return [_format_pair(key, value)]


def _format_pair(key: str, value: Any) -> str:
    return f"{_format_inline(key)}: {_format_inline(value)}"


def _format_inline(value: Any) -> str:
    """Return a value in YAML's flow style, as in `{face: A, from: B}`."""
    return dump_inline_yaml(_tidy_value(value))


def _tidy_value(value: Any) -> Any:
    """Return a value as a person would type it: 30 for 30.0, and an entry's subject first."""
    if isinstance(value, dict):
        keys = sorted(value, key=lambda key: key not in _SUBJECT_KEYS)
        return {key: _tidy_value(value[key]) for key in keys}
    if isinstance(value, list):
        return list(map(_tidy_value, value))
    return int(value) if isinstance(value, float) and value.is_integer() else value
