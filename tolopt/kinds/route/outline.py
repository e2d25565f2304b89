"""A turned part typed as its list of steps, and the faces, diameters and drawing that it means."""

import math
import string
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping
from itertools import accumulate, count, product
from typing import Annotated, Any, Literal, NamedTuple

from pydantic import Field, ValidationError

from tolopt.resolve.changes import changed
from tolopt.schema.base import Frozen, faults_of
from tolopt.schema.notation import Dim, read_size, write_size
from tolopt.schema.values import Name, Names, Positive, PositiveLength, spelled, to_number
from tolopt.util import limits
from tolopt.util.errors import Faults, InputError, Path, refusal
from tolopt.util.text import clean, number

Data = dict[str, Any]
_KEYS = {"d": "diameter", "l": "length", "key": "keyway"} | {
    key: key for key in ("runout", "case", "plating")
}


class PartStep(Frozen):
    """One diameter. The outside is listed from left to right, and so is the bore."""

    diameter: Dim
    length: Dim | None = None
    """One step may leave it out if the part has a `length`. A bore with none runs to the end."""
    name: Name | None = None
    side: Annotated[Literal["outer", "bore"], spelled(hole="bore")] = "outer"
    ra: Positive | None = None
    runout: PositiveLength | None = None
    to: Annotated[Names, Field(max_length=2)] = ()
    """The step, or the two steps, that `runout` is measured to."""
    keyway: Dim | None = None
    """Its size across to the far side."""
    case: Dim | None = None
    """The depth of the hardened layer, such as 0.6..1.0."""
    plating: Dim | None = None
    """Its thickness on each side."""


class Outline(Frozen):
    steps: Annotated[tuple[PartStep, ...], Field(min_length=1, max_length=limits.STEPS)]
    length: Dim | None = None


class _Placed(NamedTuple):
    index: int  # type: ignore[assignment]
    name: str
    step: PartStep
    left: float
    right: float


def spelled_out(data: Mapping[str, Any]) -> Data:
    """The file with `steps` and `length` replaced. Its own `drawing` entries are kept."""
    data = dict(data)
    try:
        outline = Outline.model_validate(
            {key: data.pop(key) for key in Outline.model_fields if key in data}
        )
    except ValidationError as error:
        raise InputError(faults_of(error, Outline)) from None
    for key in ("faces", "diameters"):
        if key in data:
            raise refusal("`steps` already gives these. Keep one of the two.", key)
    outer, bore = _placed(outline)
    ends = sorted({0.0, *(own.right for own in (*outer, *bore))})
    taken = {own.name for own in (*outer, *bore)}
    letters = (
        "".join(word) for n in count(1) for word in product(string.ascii_uppercase, repeat=n)
    )
    face = dict(zip(ends, (name for name in letters if name not in taken), strict=False))
    facings = {0.0: "left", ends[-1]: "right"} | _facings(outer, bore, ends[-1])

    drawing: Data = {}
    if outline.length is not None:
        drawing["length"] = {"between": [face[0.0], face[ends[-1]]], "dim": outline.length}
    for own in (*outer, *bore):
        is_implied = own.step.side == "bore" and own.right == ends[-1]
        if own.step.length is not None and not is_implied:
            between = [face[own.left], face[own.right]]
            drawing[f"l_{own.name}"] = {"between": between, "dim": own.step.length}
    for own in (*outer, *bore):
        drawing |= _entries(own, taken)
    if isinstance(more := data.get("drawing") or {}, Mapping):
        for name in more.keys() & drawing.keys():
            raise refusal("a step already has an entry of this name. Rename it.", "drawing", name)
        data["drawing"] = drawing | dict(more)
    data["faces"] = [{"name": face[end], "facing": facings[end]} for end in ends]
    data["diameters"] = [
        {"name": own.name, "between": [face[own.left], face[own.right]]}
        | ({"side": "bore"} if own.step.side == "bore" else {})
        for own in (*outer, *bore)
    ]
    sizes = (read_size(entry["dim"]) for entry in drawing.values() if "dim" in entry)
    is_bare = any(not (size.deviations or size.iso_class) for size in sizes)
    return {"general_tolerance": "m"} | data if is_bare else data


def named_steps(data: Mapping[str, Any]) -> Iterator[tuple[str, Any]]:
    """Each step as it is written, with its own name or the one that its place gives it."""
    counts = Counter[str]()
    for step in steps if isinstance(steps := data.get("steps"), list | tuple) else ():
        keys = step if isinstance(step, Mapping) else {}
        letter = "H" if str(keys.get("side")).lower() in ("bore", "hole") else "D"
        counts[letter] += 1
        yield str(keys.get("name") or f"{letter}{counts[letter]}"), keys


def homes_in(data: Mapping[str, Any]) -> dict[str, Path]:
    """For each drawing entry that `steps` may give, the key that it comes from."""
    homes = dict[str, Path](length=("length",)) if "steps" in data else {}
    for index, (name, _) in enumerate(named_steps(data)):
        homes |= {f"{lead}_{name}": ("steps", index, key) for lead, key in _KEYS.items()}
    own = data.get("drawing")
    return {n: home for n, home in homes.items() if not (isinstance(own, Mapping) and n in own)}


def changed_file(data: Mapping[str, Any], changes: Mapping[str, Any]) -> Data:
    """As `changed`; but a change to an entry that a step gives, as a remedy's, goes there."""
    homes, by_entry, direct = homes_in(data), defaultdict[str, Data](dict), Data()
    for path, value in changes.items():
        entry = str(path).removeprefix("drawing.").rpartition(".")[0]
        is_derived = str(path).startswith("drawing.") and entry in homes
        (by_entry[entry] if is_derived else direct)[path] = value
    for entry, own in by_entry.items():
        whole = spelled_out(data)
        old, new = (found["drawing"].get(entry, {}) for found in (whole, changed(whole, own)))
        home = ".".join(f"#{key}" if isinstance(key, int) else key for key in homes[entry])
        for key in sorted(key for key in old.keys() | new.keys() if old.get(key) != new.get(key)):
            if key == "ra" and "diameter" in new:
                direct[f"{home.rpartition('.')[0]}.ra"] = new.get("ra")
            elif key == "max" and "runout" in new:
                direct[home] = new.get("max")
            elif key in ("dim", "min", "max") and ("dim" in new or {"min", "max"} <= new.keys()):
                direct[home] = new.get("dim") or _between(old["dim"], new["min"], new["max"])
            else:
                message = "a step cannot say this. Write its entry out under `drawing`."
                raise refusal(message, f"drawing.{entry}.{key}")
    return changed(data, direct)


def _between(was: str, *limits: Any) -> str:
    """These limits, about the nominal that was written."""
    nominal, (least, most) = read_size(was).nominal or 0.0, map(to_number, limits)
    return write_size(nominal, clean(most - nominal, nominal), clean(least - nominal, nominal))


def _size(dim: str, *path: str | int) -> float:
    written = read_size(dim)
    size = (written.nominal or 0.0) + (
        0.0 if written.nominal else math.fsum(written.deviations or ()) / 2
    )
    if size <= 0:
        raise refusal("write a size above 0, as in 35 or 35 ±0.2.", *path)
    return size


def _placed(outline: Outline) -> tuple[list[_Placed], list[_Placed]]:
    total = None if outline.length is None else _size(outline.length, "length")
    found = []
    for side, letter in (("outer", "D"), ("bore", "H")):
        steps = [(index, step) for index, step in enumerate(outline.steps) if step.side == side]
        lengths = [step.length and _size(step.length, "steps", i, "length") for i, step in steps]
        rest = None if total is None else total - math.fsum(filter(None, lengths))  # type: ignore[arg-type]
        unsized = [index for index, step in steps if step.length is None]
        if side == "outer":
            _check_lengths(bool(steps), unsized, rest)
        elif steps:
            _check_bore(steps, unsized, rest or 0.0)
        ends = [
            round(end, 9)
            for end in accumulate([0.0, *(float(own or rest or 0) for own in lengths)])
        ]
        found.append(
            [
                _Placed(
                    index, step.name or f"{letter}{place + 1}", step, ends[place], ends[place + 1]
                )
                for place, (index, step) in enumerate(steps)
            ]
        )
        total = total or ends[-1]
    return found[0], found[1]


def _check_lengths(has_steps: bool, unsized: list[int], rest: float | None) -> None:
    if not has_steps:
        raise refusal("every step is a bore. Add the outside.", "steps")
    if len(unsized) > (rest is not None):
        message = (
            "this step has no length. Add it; or leave out only one, and give the part's `length`."
        )
        raise refusal(message, "steps", unsized[-1])
    if rest is not None and not unsized:
        message = "every step has its length too, so one size is too many. Leave out one step's."
        raise refusal(message, "length")
    if rest is not None and rest <= 1e-9:
        raise refusal(
            "the other steps leave nothing of the part's `length`. Mend one.", "steps", unsized[0]
        )


def _check_bore(steps: list[tuple[int, PartStep]], unsized: list[int], rest: float) -> None:
    index, last = steps[-1]
    if unsized and unsized != [index]:
        raise refusal(
            "only the last step of the bore may leave out its length. Add it.", "steps", unsized[0]
        )
    if rest < -1e-9 or (unsized and rest <= 1e-9):
        raise refusal(
            f"the bore is longer than the part, by {number(-rest, 6)}. Mend it.", "steps", index
        )
    written = read_size(last.length or "1")
    if abs(rest) <= 1e-9 and (written.deviations or written.iso_class):
        message = "this bore runs to the part's end, so its length follows. Leave it out."
        raise refusal(message, "steps", index, "length")


def _facings(outer: list[_Placed], bore: list[_Placed], end: float) -> dict[float, str]:
    faults, facings = Faults(), dict[float, str]()
    for steps, metal in ((outer, 1), (bore, -1)):
        sizes = [metal * _size(own.step.diameter, "steps", own.index, "diameter") for own in steps]
        for own, size, after in zip(steps, sizes, [*sizes[1:], 0.0], strict=False):
            if own.right == end:
                continue
            if size == after:
                faults.add(
                    "the next step has the same diameter. Make the two one.", "steps", own.index
                )
            if own.right in facings:
                message = "this shoulder lies in the plane of one outside. Move it by a little."
                faults.add(message, "steps", own.index, "length")
            facings[own.right] = "left" if after > size else "right"
    faults.raise_any()
    return facings


def _entries(own: _Placed, names: set[str]) -> Data:
    step, name = own.step, own.name
    entries: Data = {f"d_{name}": {"diameter": name, "dim": step.diameter}}
    if step.ra is not None:
        entries[f"d_{name}"]["ra"] = step.ra
    if (step.runout is None) != (not step.to):
        raise refusal("`runout` and `to` go together. Write both.", "steps", own.index)
    for datum in set(step.to) - names:
        raise refusal(
            f"no step is called {datum}. Give the datum that `name`.", "steps", own.index, "to"
        )
    if step.runout is not None:
        datums = list(step.to) if len(step.to) > 1 else step.to[0]
        entries[f"runout_{name}"] = {"runout": [name, datums], "max": step.runout}
    if step.keyway is not None:
        entries[f"key_{name}"] = {"keyway": f"K_{name}", "of": name, "dim": step.keyway}
    if step.case is not None:
        under = {"of": f"CT_{name}"} if step.plating else {}
        entries[f"case_{name}"] = {"layer": name, **under, "by": "hardening", "dim": step.case}
    if step.plating is not None:
        entries[f"plating_{name}"] = {"layer": name, "by": "plating", "dim": step.plating}
    return entries
