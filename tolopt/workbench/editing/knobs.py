"""Find a document's knobs: the numbers that the user can drag with a slider, or sweep."""

import itertools
import math
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

from tolopt.resolve.changes import LIMIT_SECTIONS
from tolopt.resolve.units import read_drawing_size
from tolopt.schema.values import recognise_unit, to_length, to_text
from tolopt.util.errors import InputError
from tolopt.util.text import drop_float_error
from tolopt.workbench.editing.columns import Data

_MOST = 400  # mappings that are searched, and knobs that are shown
_FLOAT_SLACK = 1e-9  # keeps float error from rounding a whole number of steps to the next one
_NOT_KNOBS = (("tolopt",), ("part", "tolerance"))
_Mapping = tuple[tuple[str, ...], dict[str, float]]


def find_knobs(data: Data) -> list[Data]:
    """Return each knob with its path, label, value and range. The limits come first."""
    unit, knobs = str(data.get("unit", "mm")), []
    mappings = _walk_mappings(data, (), recognise_unit(unit) or unit)
    for path, numbers in itertools.islice(mappings, _MOST):
        is_requirement = bool(path) and path[0] in LIMIT_SECTIONS
        limits = ["min", "max"]
        if is_requirement:
            limits.append("tolerance")
        if path == ("part",):
            limits += ["upper", "lower"]
        label_path = path[1:] if is_requirement else path
        # The lower limit leads however the file orders them, so no slider moves as it is dragged.
        for key, value in sorted(numbers.items(), key=lambda pair: pair[0] not in ("min", "lower")):
            if (*path, key) not in _NOT_KNOBS:
                label = " ".join([*label_path, key])
                knob = {"path": ".".join([*path, key]), "label": label, "is_limit": key in limits}
                knobs.append(knob | _choose_range(value, _measure_span(key, numbers)))
    return sorted(knobs, key=lambda knob: not knob["is_limit"])[:_MOST]


def _measure_span(key: str, numbers: dict[str, float]) -> float:
    """Return the room that a number has: the distance to its other limit, or else to zero."""
    for pair in (("min", "max"), ("lower", "upper")):
        if key in pair and all(limit in numbers for limit in pair):
            return abs(numbers[pair[1]] - numbers[pair[0]])
    return abs(numbers[key])


def _choose_range(value: float, span: float) -> dict[str, float]:
    """Return a round step, the slider's `low` and `high`, and the sweep's `from` and `to`.

    The slider stops just short of using up the whole span, and goes as far the other way.
    """
    span = span or abs(value) or 1.0
    step = 10.0 ** math.floor(math.log10(span / 15))
    reach = (math.ceil(span / step - _FLOAT_SLACK) - 1) * step
    # A sweep's eleven points are round numbers if it spans ten round steps.
    sweep = 5 * step * math.floor(span / step / 10 + _FLOAT_SLACK)
    ends = {"low": -reach, "high": reach, "from": -sweep, "to": sweep}
    return {"value": value, "step": step} | {
        key: drop_float_error(value + offset, span) for key, offset in ends.items()
    }


def _walk_mappings(node: Any, path: tuple[str, ...], unit: str) -> Iterator[_Mapping]:
    """Yield the path and the numbers of every mapping within a node, depth first."""
    if isinstance(node, dict):
        yield (
            path,
            _collect_numbers(node, unit, is_limit=len(path) == 2 and path[0] in LIMIT_SECTIONS),
        )
        for key, child in node.items():
            yield from _walk_mappings(child, (*path, key), unit)
    elif isinstance(node, list):
        for index, child in enumerate(node):
            name = child.get("name", index) if isinstance(child, dict) else index
            yield from _walk_mappings(child, (*path, str(name)), unit)


def _collect_numbers(entry: Data, unit: str, *, is_limit: bool) -> dict[str, float]:
    """Return a mapping's numbers by key, including those that its `dim` stands for."""
    numbers: dict[str, float] = {}
    for key, value in entry.items():
        with suppress(InputError):  # a value that is no number is no knob
            if key == "dim":
                numbers |= _expand_dim(to_text(value), unit, is_limit=is_limit)
            elif key not in ("name", "title", "note"):
                numbers[key] = to_length(value)
    return numbers


def _expand_dim(text: str, unit: str, *, is_limit: bool) -> dict[str, float]:
    """Turn drawing notation into a requirement's `min` and `max`, or a link's deviations."""
    size = read_drawing_size(text, unit)
    if not size.deviations:
        return {}
    upper, lower = size.deviations
    if is_limit:
        if size.nominal is None:
            return {}
        return {
            "min": drop_float_error(size.nominal + lower),
            "max": drop_float_error(size.nominal + upper),
        }
    numbers = {"upper": upper, "lower": lower}
    if 0 in (
        upper,
        lower,
        upper + lower,
    ):  # a one-sided or symmetric field can be scaled as a whole
        numbers["tolerance"] = drop_float_error(upper - lower)
    return numbers
