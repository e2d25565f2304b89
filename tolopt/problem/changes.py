"""Changes a problem's values by their paths, as in `links.A1.tolerance`."""

from collections.abc import Mapping
from typing import Any

from tolopt.errors import Faults, refusal
from tolopt.problem.base import describe, plain
from tolopt.text import did_you_mean, listing, quoted

# Ways of saying the same thing. Setting one way clears the others.
_RIVALS = {
    "risk": ("t",),
    "t": ("risk",),
    "equation": ("terms",),
    "terms": ("equation",),
    "cpk": ("distribution",),
    "distribution": ("cpk",),
}


def changed(data: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    """A copy with the changes made. A value of None removes its key."""
    copy, faults = plain(data), Faults()
    for path, value in changes.items():
        with faults.at(path):
            _set(copy, str(path).split("."), plain(value))
    faults.raise_any()
    return copy


def _set(node: Any, steps: list[str], value: Any) -> None:
    keys = entries_of(node)
    # A name may itself hold dots, so the longest that matches is taken.
    length = next((n for n in range(len(steps), 0, -1) if ".".join(steps[:n]) in keys), 0)
    name, rest = ".".join(steps[: length or 1]), steps[length or 1 :]
    if not length and (rest or isinstance(node, list)):
        advice = (
            did_you_mean(name, keys) or f" There is {listing(list(keys), most=12) or 'nothing'}."
        )
        raise refusal(f"there is no {quoted(name)} on this path.{advice}")
    key = keys.get(name, name)
    if rest:
        if not isinstance(node[key], dict | list):
            raise refusal(
                f"{quoted(name)} is {describe(node[key])}, which has no keys. Set it whole."
            )
        _set(node[key], rest, value)
    elif value is not None:
        node[key] = value
        for rival in (
            _RIVALS.get(name, ()) if not isinstance(value, dict) or name == "terms" else ()
        ):
            node.pop(rival, None)
    elif length:
        del node[key]


def entries_of(node: Any) -> dict[str, Any]:
    """The key or index for each name. A list's entries go by their `name`, or count from 0."""
    if isinstance(node, dict):
        return {str(key): key for key in node}
    named = {
        str(item["name"]): i
        for i, item in enumerate(node)
        if isinstance(item, dict) and "name" in item
    }
    return {str(index): index for index in range(len(node))} | named
