"""Changes a problem's values by their paths, as in `links.A1.tolerance`."""

from collections.abc import Mapping
from typing import Any

from tolopt.resolve.network import Dimension
from tolopt.resolve.units import look_up
from tolopt.schema.base import describe, plain
from tolopt.schema.notation import write_size
from tolopt.schema.values import to_number, to_text, unit_named
from tolopt.util.errors import Faults, refusal
from tolopt.util.text import clean, did_you_mean, listing, quoted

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
_OF_OPERATIONS = ("cuts", "layers", "runouts", "growth", "plating")
_OF_NAMES = (
    "links",
    "chains",
    "terms",
    "errors",
    "drawing",
    "processes",
    "materials",
    "temperatures",
    *_OF_OPERATIONS,
)
OF_LIMITS = ("chains", "drawing", "characteristics")


def changed(data: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    """A copy with the changes made. A value of None removes its key."""
    copy, faults = plain(data), Faults()
    for path, value in changes.items():
        with faults.at(path):
            steps = _in_full(copy, str(path).split("."))
            entry, key, holds_names = _found(copy, steps)
            if value is not None and isinstance(entry, dict) and not holds_names:
                unit = str(copy.get("unit", "mm"))
                _make_way(entry, key, value, steps[0] in OF_LIMITS, unit_named(unit) or unit)
            if value is None and (isinstance(entry, list) or key in entry):
                del entry[key]
            else:  # an unknown key is left for validation to name
                entry[key] = plain(value)
            if steps[:-1] == ["part"] and {"nominal", "upper", "lower"} <= entry.keys():
                # A coated part takes its size only as on the drawing.
                entry["dim"] = write_size(
                    *(to_number(entry.pop(k)) for k in ("nominal", "upper", "lower"))
                )
    faults.raise_any()
    return copy


def keys_for_nominal(link: Dimension, nominal: float | None) -> dict[str, Any]:
    """The changes to a file that give a link this nominal, and leave the rest of it as it is."""
    keys: dict[str, Any] = {"dim": None, "nominal": nominal, "size": link.size}
    if link.deviations and link.leader == link.name:
        keys |= {"tolerance": None, "upper": link.deviations[0], "lower": link.deviations[1]}
    return {f"links.{link.name}.{key}": value for key, value in keys.items()}


def _in_full(data: dict[str, Any], steps: list[str]) -> list[str]:
    """`chain.max` means the only chain, and `cuts.A1` that cut in whichever operation it is."""
    if steps[0] == "chain" and isinstance(chains := data.get("chains"), dict):
        if len(chains) != 1:
            found = listing([str(name) for name in chains]) or "none"
            raise refusal(
                f"this needs exactly one chain, and there are {found}. Use --set "
                f"chains.NAME.{steps[-1]}=…"
            )
        return ["chains", *str(next(iter(chains))).split("."), *steps[1:]]
    if steps[0] in _OF_OPERATIONS and isinstance(data.get("operations"), list):
        names: list[str] = []
        for index, operation in enumerate(data["operations"]):
            entries = operation.get(steps[0]) if isinstance(operation, dict) else None
            names += (keys := list(entries_of(entries)) if isinstance(entries, dict) else [])
            if _matched(steps[1:], keys):
                return ["operations", f"#{index}", *steps]
        name = ".".join(steps[1:2])
        raise refusal(
            f"no operation has {quoted(name)} under `{steps[0]}`.{did_you_mean(name, names)}"
        )
    return steps


def _matched(steps: list[str], keys: Any) -> int:
    """A name may itself hold dots, so the longest run of steps that matches is taken."""
    return next((n for n in range(min(len(steps), 20), 0, -1) if ".".join(steps[:n]) in keys), 0)


def _found(node: Any, steps: list[str]) -> tuple[Any, Any, bool]:
    """The dict or list at the path's end, the key in it, and whether its keys are users' names."""
    holds_names = False
    while True:
        keys = entries_of(node)
        length = _matched(steps, keys)
        name, steps = ".".join(steps[: length or 1]), steps[length or 1 :]
        if not length and (steps or isinstance(node, list)):
            names = [key for key in keys if not key.startswith("#")]
            advice = (
                did_you_mean(name, names) or f" There is {listing(names, most=12) or 'nothing'}."
            )
            raise refusal(f"there is no {quoted(name)} on this path.{advice}")
        if not steps:
            return node, keys.get(name, name), holds_names
        if name in ("shim", "fitted") and not holds_names and node[keys[name]] is True:
            node[keys[name]] = {}
        node, holds_names = node[keys[name]], name in _OF_NAMES and not holds_names
        if not isinstance(node, dict | list):
            raise refusal(f"{quoted(name)} is {describe(node)}, which has no keys. Set it whole.")


def entries_of(node: Any) -> dict[str, Any]:
    """The key or index for each name. A list's entries go by their `name`, or count from 0."""
    if isinstance(node, dict):
        return {str(key): key for key in node}
    counted = {f"{mark}{index}": index for index in range(len(node)) for mark in ("", "#")}
    named = (item.get("name") if isinstance(item, dict) else None for item in node)
    return counted | {str(name): index for index, name in enumerate(named) if name is not None}


def _make_way(entry: dict[str, Any], key: str, value: Any, is_limit: bool, unit: str) -> None:
    """Rewrites the entry so that the key can be set, whichever way its size was written."""
    for rival in _RIVALS.get(key, ()):
        entry.pop(rival, None)
    if key == "dim":
        has_nominal = look_up(to_text(value), unit).nominal is not None
        sizes = ("upper", "lower", "tolerance", *["nominal"] * has_nominal)
        for rival in ("min", "max") if is_limit else sizes:
            entry.pop(rival, None)
    elif key == "placement":
        _spell_out(entry, is_limit, unit)
        if entry.get("upper") is not None and entry.get("lower") is not None:
            entry["tolerance"] = clean(
                to_number(entry.pop("upper")) - to_number(entry.pop("lower"))
            )
    elif key in (("min", "max") if is_limit else ("nominal", "upper", "lower", "tolerance")):
        _spell_out(entry, is_limit, unit)
        if key == "tolerance" and entry.get("upper") is not None and entry.get("lower") is not None:
            upper, lower = to_number(entry.pop("upper")), to_number(entry.pop("lower"))
            placement = {-lower: "symmetric", upper - lower: "hole", 0: "shaft"}.get(upper)
            if placement is None:
                raise refusal(
                    "this field is not 0/−T, +T/0 or ±T/2. Set `upper` or `lower` instead."
                )
            entry.setdefault("placement", placement)
        elif key in ("upper", "lower"):
            entry.pop("tolerance", None)


def _spell_out(entry: dict[str, Any], is_limit: bool, unit: str) -> None:
    if entry.get("dim") is None:
        return
    written = look_up(to_text(entry["dim"]), unit)
    nominal, deviations = written.nominal, written.deviations
    if not is_limit:
        entry |= {} if nominal is None else {"nominal": nominal}
        entry |= dict(zip(("upper", "lower"), deviations or (), strict=False))
        del entry["dim"]
    elif nominal is not None and deviations is not None:
        entry["min"], entry["max"] = (clean(nominal + own, nominal) for own in deviations[::-1])
        del entry["dim"]
