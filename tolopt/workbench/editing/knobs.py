"""The numbers of a document that can be dragged or swept, by their paths."""

import itertools
import math
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

from tolopt.resolve.changes import OF_LIMITS
from tolopt.resolve.units import look_up
from tolopt.schema.values import to_length, to_text, unit_named
from tolopt.util.errors import InputError
from tolopt.util.text import clean
from tolopt.workbench.editing.columns import Data

_MOST = 400
_Found = tuple[tuple[str, ...], dict[str, float]]


def knobs_of(data: Data) -> list[Data]:
    """The limits first. Each has a range to drag it in, around its value."""
    unit, knobs = str(data.get("unit", "mm")), []
    for path, numbers in itertools.islice(_entries(data, (), unit_named(unit) or unit), _MOST):
        limits = ["min", "max"]
        limits += ["tolerance"] if path and path[0] in OF_LIMITS else []
        limits += ["upper", "lower"] if path == ("part",) else []
        # However the file orders them, so that no slider moves while it is dragged.
        for key, value in sorted(numbers.items(), key=lambda pair: pair[0] not in ("min", "lower")):
            if (*path, key) not in (("tolopt",), ("part", "tolerance")):
                label = " ".join([*(path[1:] if path[:1] and path[0] in OF_LIMITS else path), key])
                knob = {"path": ".".join([*path, key]), "label": label, "is_limit": key in limits}
                knobs.append(knob | _range(value, _span(key, numbers)))
    return sorted(knobs, key=lambda knob: not knob["is_limit"])[:_MOST]


def _span(key: str, numbers: dict[str, float]) -> float:
    for pair in (("min", "max"), ("lower", "upper")):
        if key in pair and all(own in numbers for own in pair):
            return abs(numbers[pair[1]] - numbers[pair[0]])
    return abs(numbers[key])


def _range(value: float, span: float) -> dict[str, float]:
    """Up to all but closing the room that there is, and as far the other way."""
    span = span or abs(value) or 1.0
    step = 10.0 ** math.floor(math.log10(span / 15))
    reach = (math.ceil(span / step - 1e-9) - 1) * step
    # A sweep's eleven points are round numbers if it spans ten round steps.
    sweep = 5 * step * math.floor(span / step / 10 + 1e-9)
    ends = {"low": -reach, "high": reach, "from": -sweep, "to": sweep}
    return {"value": value, "step": step} | {
        key: clean(value + by, span) for key, by in ends.items()
    }


def _entries(node: Any, path: tuple[str, ...], unit: str) -> Iterator[_Found]:
    if isinstance(node, dict):
        yield path, _numbers(node, unit, is_limit=len(path) == 2 and path[0] in OF_LIMITS)
        for key, own in node.items():
            yield from _entries(own, (*path, key), unit)
    elif isinstance(node, list):
        for index, own in enumerate(node):
            name = own.get("name", index) if isinstance(own, dict) else index
            yield from _entries(own, (*path, str(name)), unit)


def _numbers(entry: Data, unit: str, *, is_limit: bool) -> dict[str, float]:
    """With those that a size in drawing notation stands for."""
    numbers: dict[str, float] = {}
    for key, value in entry.items():
        with suppress(InputError):
            if key != "dim":
                numbers |= {} if key in ("name", "title", "note") else {key: to_length(value)}
            elif (written := look_up(to_text(value), unit)).deviations:
                upper, lower = written.deviations
                if not is_limit:
                    numbers |= {"upper": upper, "lower": lower}
                    is_plain = 0 in (upper, lower, upper + lower)
                    numbers |= {"tolerance": clean(upper - lower)} if is_plain else {}
                elif (nominal := written.nominal) is not None:
                    numbers |= {"min": clean(nominal + lower), "max": clean(nominal + upper)}
    return numbers
