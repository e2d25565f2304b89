"""Change a problem's raw data by dotted paths, such as `links.A1.tolerance`.

The changes are made before the data is validated. A file can say one thing in several ways, so
setting a key also rewrites or removes the keys that would contradict it.
"""

from collections.abc import Mapping
from typing import Any

from tolopt.resolve.network import ResolvedLink
from tolopt.resolve.units import read_drawing_size
from tolopt.schema.base import describe_value, to_plain_data
from tolopt.schema.notation import write_size
from tolopt.schema.values import recognise_unit, to_number, to_text
from tolopt.util.errors import Faults, make_refusal
from tolopt.util.text import drop_float_error, join_names, quote_value, suggest_name

# Ways of saying the same thing. Setting one way clears the others.
_RIVALS = {
    "risk": ("t", "cpk"),
    "t": ("risk", "cpk"),
    "equation": ("terms",),
    "terms": ("equation",),
    "cp": ("distribution", "sigma"),
    "cpk": ("distribution", "sigma", "risk", "t"),
    "sigma": ("cp", "cpk"),
    "distribution": ("cp", "cpk"),
    "max": ("band",),
    "band": ("max",),
    "setup_error": ("fixtures",),
    "fixtures": ("setup_error",),
}
_OPERATION_SECTIONS = ("cuts", "layers", "runouts", "growth", "plating")
"""The sections of an operation. A path may start with one, without naming the operation."""
_NAMED_SECTIONS = (
    "links",
    "chains",
    "terms",
    "errors",
    "drawing",
    "processes",
    "materials",
    "temperatures",
    *_OPERATION_SECTIONS,
)
"""The sections whose keys are names that the user chose."""
LIMIT_SECTIONS = ("chains", "drawing", "characteristics")
"""The sections in which a `dim` means `min` and `max`, and not a nominal with deviations."""


def apply_path_changes(data: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    """Return a copy of a problem's data with the value at each path changed.

    A value of None removes its key. Raise an `InputError` that lists every change that cannot be
    made.
    """
    copy, faults = to_plain_data(data), Faults()
    for path, value in changes.items():
        with faults.at(path):
            _set_value(copy, str(path), value)
    faults.raise_any()
    return copy


def _set_value(data: dict[str, Any], path: str, value: Any) -> None:
    """Make one change in place."""
    steps = _expand_shortcut(data, path.split("."))
    entry, key, holds_names = _follow_path(data, steps)
    if value is not None and isinstance(entry, dict) and not holds_names:
        unit = str(data.get("unit", "mm"))
        is_limit = steps[0] in LIMIT_SECTIONS
        _clear_rival_keys(entry, key, value, is_limit=is_limit, unit=recognise_unit(unit) or unit)
    if value is None and (isinstance(entry, list) or key in entry):
        del entry[key]
    else:  # an unknown key is left for validation to name
        entry[key] = to_plain_data(value)
    size_keys = ("nominal", "upper", "lower")
    if steps[:-1] == ["part"] and set(size_keys) <= entry.keys():
        # A coated part takes its size only as on the drawing.
        entry["dim"] = write_size(*(to_number(entry.pop(size_key)) for size_key in size_keys))


def build_nominal_changes(link: ResolvedLink, nominal: float | None) -> dict[str, Any]:
    """Return the changes, by path, that give a link this nominal and leave the rest as it is."""
    keys: dict[str, Any] = {"dim": None, "nominal": nominal, "size": link.size}
    if link.deviations and link.leader == link.name:
        keys |= {"tolerance": None, "upper": link.deviations[0], "lower": link.deviations[1]}
    return {f"links.{link.name}.{key}": value for key, value in keys.items()}


def _expand_shortcut(data: dict[str, Any], steps: list[str]) -> list[str]:
    """Return the steps of a path in full.

    `chain.max` is short for the `max` of the only chain, and `cuts.A1` for that cut in whichever
    operation has it.
    """
    chains = data.get("chains")
    if steps[0] == "chain" and isinstance(chains, dict):
        if len(chains) != 1:
            chain_names = join_names([str(name) for name in chains]) or "none"
            raise make_refusal(
                f"this needs exactly one chain, and there are {chain_names}. Use --set "
                f"chains.NAME.{steps[-1]}=…"
            )
        return ["chains", *str(next(iter(chains))).split("."), *steps[1:]]
    if steps[0] in _OPERATION_SECTIONS and isinstance(data.get("operations"), list):
        names: list[str] = []
        for index, operation in enumerate(data["operations"]):
            entries = operation.get(steps[0]) if isinstance(operation, dict) else None
            keys = list(_index_entries(entries)) if isinstance(entries, dict) else []
            names += keys
            if _count_matching_steps(steps[1:], keys):
                return ["operations", f"#{index}", *steps]
        name = ".".join(steps[1:2])
        raise make_refusal(
            f"no operation has {quote_value(name)} under `{steps[0]}`.{suggest_name(name, names)}"
        )
    return steps


def _count_matching_steps(steps: list[str], keys: Any) -> int:
    """Return how many of the first steps, joined by dots, make up one of the keys; or 0.

    A name may itself hold dots, so the longest run of steps that matches is taken.
    """
    for count in range(min(len(steps), 20), 0, -1):
        if ".".join(steps[:count]) in keys:
            return count
    return 0


def _follow_path(node: Any, steps: list[str]) -> tuple[Any, Any, bool]:
    """Follow a path to its end. Raise an `InputError` if it leads nowhere.

    Return the dict or list that holds the last step, the key or index in it, and whether its keys
    are names that the user chose.
    """
    holds_names = False
    while True:
        keys = _index_entries(node)
        length = _count_matching_steps(steps, keys)
        name, steps = ".".join(steps[: length or 1]), steps[length or 1 :]
        if not length and (steps or isinstance(node, list)):
            names = [key for key in keys if not key.startswith("#")]
            advice = (
                suggest_name(name, names) or f" There is {join_names(names, most=12) or 'nothing'}."
            )
            raise make_refusal(f"there is no {quote_value(name)} on this path.{advice}")
        if not steps:
            return node, keys.get(name, name), holds_names
        if name in ("shim", "fitted") and not holds_names and node[keys[name]] is True:
            node[keys[name]] = {}
        node, holds_names = node[keys[name]], name in _NAMED_SECTIONS and not holds_names
        if not isinstance(node, dict | list):
            raise make_refusal(
                f"{quote_value(name)} is {describe_value(node)}, which has no keys. Set it whole."
            )


def _index_entries(node: Any) -> dict[str, Any]:
    """Return the key or index for each name by which a path can enter a dict or a list.

    A list's entries go by their `name`, or by their index from 0, written as `2` or `#2`.
    """
    if isinstance(node, dict):
        return {str(key): key for key in node}
    counted = {f"{mark}{index}": index for index in range(len(node)) for mark in ("", "#")}
    named = (item.get("name") if isinstance(item, dict) else None for item in node)
    return counted | {str(name): index for index, name in enumerate(named) if name is not None}


def _clear_rival_keys(
    entry: dict[str, Any], key: str, value: Any, is_limit: bool, unit: str
) -> None:
    """Rewrite the entry so that the key can be set, whichever way its size was written.

    `is_limit` says that the entry has a `min` and a `max`, and not a nominal with deviations.
    """
    for rival in _RIVALS.get(key, ()):
        entry.pop(rival, None)
    size_keys = ("min", "max") if is_limit else ("nominal", "upper", "lower", "tolerance")
    if key == "dim":
        has_nominal = read_drawing_size(to_text(value), unit).nominal is not None
        for rival in size_keys:
            if rival != "nominal" or has_nominal:
                entry.pop(rival, None)
    elif key == "placement":
        _spell_out_dim(entry, is_limit, unit)
        if _has_deviations(entry):
            upper, lower = _pop_deviations(entry)
            entry["tolerance"] = drop_float_error(upper - lower)
    elif key in size_keys:
        _spell_out_dim(entry, is_limit, unit)
        if key == "tolerance" and _has_deviations(entry):
            upper, lower = _pop_deviations(entry)
            entry.setdefault("placement", _name_placement(upper, lower))
        elif key in ("upper", "lower"):
            entry.pop("tolerance", None)


def _has_deviations(entry: dict[str, Any]) -> bool:
    return entry.get("upper") is not None and entry.get("lower") is not None


def _pop_deviations(entry: dict[str, Any]) -> tuple[float, float]:
    return to_number(entry.pop("upper")), to_number(entry.pop("lower"))


def _name_placement(upper: float, lower: float) -> str:
    """Return the `placement` that gives these deviations, or raise an `InputError` if none does."""
    if upper == 0:
        return "shaft"
    if upper == upper - lower:
        return "hole"
    if upper == -lower:
        return "symmetric"
    raise make_refusal("this field is not 0/−T, +T/0 or ±T/2. Set `upper` or `lower` instead.")


def _spell_out_dim(entry: dict[str, Any], is_limit: bool, unit: str) -> None:
    """Replace the entry's `dim` by separate keys, so that one of them can be changed alone."""
    if entry.get("dim") is None:
        return
    written = read_drawing_size(to_text(entry["dim"]), unit)
    nominal, deviations = written.nominal, written.deviations
    if not is_limit:
        if nominal is not None:
            entry["nominal"] = nominal
        if deviations:
            entry["upper"], entry["lower"] = deviations
        del entry["dim"]
    elif nominal is not None and deviations is not None:
        upper, lower = deviations
        entry["min"], entry["max"] = (
            drop_float_error(nominal + lower, nominal),
            drop_float_error(nominal + upper, nominal),
        )
        del entry["dim"]
