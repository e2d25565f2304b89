"""Expand the shorthand `steps`, which types a turned part as the list of its diameters.

The steps are laid end to end. That gives the `faces`, `diameters` and `drawing` entries of an
ordinary route file, which is all that the rest of the code sees. A change to one of those entries
is traced back to the step that it came from.
"""

import math
import string
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping
from itertools import accumulate, count, product
from typing import Annotated, Any, Literal, NamedTuple

from pydantic import Field, ValidationError

from tolopt.resolve.changes import apply_path_changes
from tolopt.schema.base import Frozen, translate_validation_error
from tolopt.schema.notation import Dim, read_size, write_size
from tolopt.schema.values import Name, Names, Positive, PositiveLength, accept_spellings, to_number
from tolopt.util import limits
from tolopt.util.errors import Faults, InputError, Path, make_refusal
from tolopt.util.text import drop_float_error, format_number

Data = dict[str, Any]
# The prefix of each drawing entry that a step gives, as in d_J1, and the key that it comes from.
_STEP_KEYS = {
    "d": "diameter",
    "l": "length",
    "key": "keyway",
    "runout": "runout",
    "case": "case",
    "plating": "plating",
}
_NO_LENGTH = 1e-9  # lengths that add up to the part's leave only rounding error, below this


class PartStep(Frozen):
    """One step of a turned part. List the outside from left to right, and the bore likewise."""

    diameter: Dim
    """Its diameter as on the drawing, such as 30k6."""
    length: Dim | None = None
    """Its length. One step may leave it out if the part has a `length`. A bore with none runs to
    the end.
    """
    name: Name | None = None
    """By default, the outside steps are called D1, D2 and so on, and those of the bore H1, H2."""
    side: Annotated[Literal["outer", "bore"], accept_spellings(hole="bore")] = "outer"
    """Whether it is a step of the outside (outer, the default) or of the bore."""
    ra: Positive | None = None
    """Its greatest roughness Ra, in µm."""
    runout: PositiveLength | None = None
    """Its greatest radial runout, to the datum named under `to`."""
    to: Annotated[Names, Field(max_length=2)] = ()
    """The step, or the two steps, that `runout` is measured to."""
    keyway: Dim | None = None
    """The size of its keyway, measured across to the far side."""
    case: Dim | None = None
    """The depth of the hardened layer, such as 0.6..1.0."""
    plating: Dim | None = None
    """The thickness of its plating, on each side."""


class Outline(Frozen):
    """A turned part, typed as its list of steps."""

    steps: Annotated[tuple[PartStep, ...], Field(min_length=1, max_length=limits.STEPS)]
    """The steps of a turned part, from left to right. They replace `faces` and `diameters`."""
    length: Dim | None = None
    """With `steps`: the overall length of the part."""


class _Placed(NamedTuple):
    """A step with its index under `steps`, its name, and the positions of its two ends."""

    index: int  # type: ignore[assignment]
    name: str
    step: PartStep
    left: float
    right: float


def expand_steps(data: Mapping[str, Any]) -> Data:
    """Return a file's data with `steps` and `length` replaced by faces, diameters and a drawing.

    The file's own `drawing` entries are kept. If a size has no tolerance, `general_tolerance`
    becomes m by default. Raise InputError if the steps do not describe a part.
    """
    data = dict(data)
    written = {key: data.pop(key) for key in Outline.model_fields if key in data}
    try:
        outline = Outline.model_validate(written)
    except ValidationError as error:
        raise InputError(translate_validation_error(error, Outline)) from None
    for key in ("faces", "diameters"):
        if key in data:
            raise make_refusal("`steps` already gives these. Keep one of the two.", key)
    outer, bore = _place_steps(outline)
    steps = [*outer, *bore]
    face_at = _name_faces(steps)
    end = max(face_at)
    facings = {0.0: "left", end: "right"} | _find_facings(outer, bore, end)

    drawing = _build_drawing(outline, steps, face_at)
    user_entries = data.get("drawing") or {}
    if isinstance(user_entries, Mapping):
        for name in user_entries.keys() & drawing.keys():
            raise make_refusal(
                "a step already has an entry of this name. Rename it.", "drawing", name
            )
        data["drawing"] = drawing | dict(user_entries)
    data["faces"] = [
        {"name": name, "facing": facings[position]} for position, name in face_at.items()
    ]
    data["diameters"] = []
    for placed in steps:
        surface = {"name": placed.name, "between": [face_at[placed.left], face_at[placed.right]]}
        if placed.step.side == "bore":
            surface["side"] = "bore"
        data["diameters"].append(surface)
    sizes = (read_size(entry["dim"]) for entry in drawing.values() if "dim" in entry)
    if any(not (size.deviations or size.iso_class) for size in sizes):
        return {"general_tolerance": "m"} | data
    return data


def _name_faces(steps: list[_Placed]) -> dict[float, str]:
    """Name the face at each position A, B, C ... from the left, skipping the names of steps."""
    positions = sorted({0.0, *(placed.right for placed in steps)})
    taken = {placed.name for placed in steps}
    words = ("".join(word) for n in count(1) for word in product(string.ascii_uppercase, repeat=n))
    return dict(zip(positions, (word for word in words if word not in taken), strict=False))


def _build_drawing(outline: Outline, steps: list[_Placed], face_at: dict[float, str]) -> Data:
    """Return the drawing entries that the steps give: first the lengths, and then the rest."""
    drawing: Data = {}
    end = max(face_at)
    if outline.length is not None:
        drawing["length"] = {"between": [face_at[0.0], face_at[end]], "dim": outline.length}
    for placed in steps:
        is_implied = placed.step.side == "bore" and placed.right == end
        if placed.step.length is not None and not is_implied:
            between = [face_at[placed.left], face_at[placed.right]]
            drawing[f"l_{placed.name}"] = {"between": between, "dim": placed.step.length}
    names = {placed.name for placed in steps}
    for placed in steps:
        drawing |= _build_step_entries(placed, names)
    return drawing


def list_named_steps(data: Mapping[str, Any]) -> Iterator[tuple[str, Any]]:
    """Yield each step's name and its keys, from data that need not be valid.

    A step without a name gets the one that its place in the list gives it, such as D2 or H1.
    """
    counts = Counter[str]()
    steps = data.get("steps")
    if not isinstance(steps, list | tuple):
        return
    for step in steps:
        keys = step if isinstance(step, Mapping) else {}
        letter = "H" if str(keys.get("side")).lower() in ("bore", "hole") else "D"
        counts[letter] += 1
        yield str(keys.get("name") or f"{letter}{counts[letter]}"), keys


def locate_step_entries(data: Mapping[str, Any]) -> dict[str, Path]:
    """Return the path of the key behind each drawing entry that `steps` may give.

    An entry that the file writes out under `drawing` is left out.
    """
    homes: dict[str, Path] = {}
    if "steps" in data:
        homes["length"] = ("length",)
    for index, (name, _) in enumerate(list_named_steps(data)):
        for prefix, key in _STEP_KEYS.items():
            homes[f"{prefix}_{name}"] = ("steps", index, key)
    written = data.get("drawing")
    if not isinstance(written, Mapping):
        return homes
    return {name: home for name, home in homes.items() if name not in written}


def apply_changes_to_file(data: Mapping[str, Any], changes: Mapping[str, Any]) -> Data:
    """Return a file's data with changes applied, each given by its dotted path.

    A change to a drawing entry that a step gives, as a remedy may ask for, is made in that step.
    Raise InputError if a step cannot express it.
    """
    homes, by_entry, direct = locate_step_entries(data), defaultdict[str, Data](dict), Data()
    for path, value in changes.items():
        entry = str(path).removeprefix("drawing.").rpartition(".")[0]
        if str(path).startswith("drawing.") and entry in homes:
            by_entry[entry][path] = value
        else:
            direct[path] = value
    for entry, entry_changes in by_entry.items():
        expanded = expand_steps(data)
        new = apply_path_changes(expanded, entry_changes)["drawing"].get(entry, {})
        old = expanded["drawing"].get(entry, {})
        direct |= _translate_to_step(entry, homes[entry], old=old, new=new)
    return apply_path_changes(data, direct)


def _translate_to_step(entry: str, home: Path, *, old: Data, new: Data) -> Data:
    """Return the changes to the step key at `home` that turn a drawing entry from old to new."""
    path = ".".join(f"#{key}" if isinstance(key, int) else key for key in home)
    has_both_limits = "dim" in new or {"min", "max"} <= new.keys()
    changes = Data()
    for key in sorted(key for key in old.keys() | new.keys() if old.get(key) != new.get(key)):
        if key == "ra" and "diameter" in new:
            changes[f"{path.rpartition('.')[0]}.ra"] = new.get("ra")
        elif key == "max" and "runout" in new:
            changes[path] = new.get("max")
        elif key in ("dim", "min", "max") and has_both_limits:
            changes[path] = new.get("dim") or _write_limits(old["dim"], new["min"], new["max"])
        else:
            message = "a step cannot say this. Write its entry out under `drawing`."
            raise make_refusal(message, f"drawing.{entry}.{key}")
    return changes


def _write_limits(old_dim: str, least: Any, most: Any) -> str:
    """Write two limits in drawing notation, as deviations from the nominal of `old_dim`."""
    nominal = read_size(old_dim).nominal or 0.0
    lower, upper = to_number(least) - nominal, to_number(most) - nominal
    return write_size(nominal, drop_float_error(upper, nominal), drop_float_error(lower, nominal))


def _read_positive_size(dim: str, *path: str | int) -> float:
    """Return a size's nominal, or else the middle of its limits. Refuse it at `path` unless > 0."""
    written = read_size(dim)
    size = written.nominal or math.fsum(written.deviations or ()) / 2
    if size <= 0:
        raise make_refusal("write a size above 0, as in 35 or 35 ±0.2.", *path)
    return size


def _place_steps(outline: Outline) -> tuple[list[_Placed], list[_Placed]]:
    """Lay the steps end to end from the left. Return those of the outside and of the bore."""
    total = None if outline.length is None else _read_positive_size(outline.length, "length")
    outer = _place_side(outline, "outer", total)
    return outer, _place_side(outline, "bore", total or outer[-1].right)


def _place_side(outline: Outline, side: str, total: float | None) -> list[_Placed]:
    """Place the steps of one side. A step with no length takes what the others leave of `total`."""
    steps = [(index, step) for index, step in enumerate(outline.steps) if step.side == side]
    lengths = {
        index: _read_positive_size(step.length, "steps", index, "length")
        for index, step in steps
        if step.length
    }
    rest = None if total is None else total - math.fsum(lengths.values())
    unsized = [index for index, step in steps if step.length is None]
    if side == "outer":
        _check_lengths(bool(steps), unsized, rest)
    elif steps:
        _check_bore(steps, unsized, rest or 0.0)
    all_lengths = [lengths.get(index, rest or 0.0) for index, _ in steps]
    # Rounded, so that ends which differ only by floating-point error are one face.
    ends = [round(end, 9) for end in accumulate([0.0, *all_lengths])]
    letter = "D" if side == "outer" else "H"
    return [
        _Placed(index, step.name or f"{letter}{rank + 1}", step, ends[rank], ends[rank + 1])
        for rank, (index, step) in enumerate(steps)
    ]


def _check_lengths(has_steps: bool, unsized: list[int], rest: float | None) -> None:
    """Check that the lengths of the outside are each given just once.

    `unsized` indexes the steps that have no length. `rest` is what the others leave of the part's
    length, or None if that is not given.
    """
    if not has_steps:
        raise make_refusal("every step is a bore. Add the outside.", "steps")
    most_unsized = 0 if rest is None else 1
    if len(unsized) > most_unsized:
        message = (
            "this step has no length. Add it; or leave out only one, and give the part's `length`."
        )
        raise make_refusal(message, "steps", unsized[-1])
    if rest is not None and not unsized:
        message = "every step has its length too, so one size is too many. Leave out one step's."
        raise make_refusal(message, "length")
    if rest is not None and rest <= _NO_LENGTH:
        raise make_refusal(
            "the other steps leave nothing of the part's `length`. Mend one.", "steps", unsized[0]
        )


def _check_bore(steps: list[tuple[int, PartStep]], unsized: list[int], rest: float) -> None:
    """Check that the bore fits in the part, and that none of its lengths is given twice."""
    index, last = steps[-1]
    if unsized and unsized != [index]:
        raise make_refusal(
            "only the last step of the bore may leave out its length. Add it.", "steps", unsized[0]
        )
    if rest < -_NO_LENGTH or (unsized and rest <= _NO_LENGTH):
        raise make_refusal(
            f"the bore is longer than the part, by {format_number(-rest, 6)}. Mend it.",
            "steps",
            index,
        )
    written = read_size(last.length or "1")
    if abs(rest) <= _NO_LENGTH and (written.deviations or written.iso_class):
        message = "this bore runs to the part's end, so its length follows. Leave it out."
        raise make_refusal(message, "steps", index, "length")


def _find_facings(outer: list[_Placed], bore: list[_Placed], end: float) -> dict[float, str]:
    """Return which way each shoulder faces, by its position: towards the step with less metal."""
    faults, facings = Faults(), dict[float, str]()
    for steps, sign in ((outer, 1), (bore, -1)):
        sizes = [
            sign * _read_positive_size(placed.step.diameter, "steps", placed.index, "diameter")
            for placed in steps
        ]
        for placed, size, next_size in zip(steps, sizes, [*sizes[1:], 0.0], strict=False):
            if placed.right == end:
                continue
            if size == next_size:
                message = "the next step has the same diameter. Make the two one."
                faults.add(message, "steps", placed.index)
            if placed.right in facings:
                message = "this shoulder lies in the plane of one outside. Move it by a little."
                faults.add(message, "steps", placed.index, "length")
            facings[placed.right] = "left" if next_size > size else "right"
    faults.raise_any()
    return facings


def _build_step_entries(placed: _Placed, names: set[str]) -> Data:
    """Return a step's drawing entries other than its length. `names` are those of all the steps."""
    step, name = placed.step, placed.name
    entries: Data = {f"d_{name}": {"diameter": name, "dim": step.diameter}}
    if step.ra is not None:
        entries[f"d_{name}"]["ra"] = step.ra
    if (step.runout is None) != (not step.to):
        raise make_refusal("`runout` and `to` go together. Write both.", "steps", placed.index)
    for datum in set(step.to) - names:
        raise make_refusal(
            f"no step is called {datum}. Give the datum that `name`.", "steps", placed.index, "to"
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
