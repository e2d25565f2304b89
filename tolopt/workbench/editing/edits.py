"""What an edit outside the text does to the text."""

import itertools
import re
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Annotated, Any, Literal

from pydantic import BaseModel, Field

from tolopt.kinds.route.outline import changed_file, named_steps
from tolopt.readers.documents import document_of
from tolopt.readers.rewriting import rewritten
from tolopt.schema.base import plain
from tolopt.schema.values import as_list
from tolopt.util.errors import InputError, refusal
from tolopt.util.text import quoted
from tolopt.workbench.editing.columns import Data, in_an_equation
from tolopt.workbench.editing.grids import Grid, grids_for

_NAME = re.compile(r"`([^`]+)`|(?<![\w.])([^\W\d²³][^\W²³]*)(?!\s*\(|\w)")
_NAMING_KEYS = ("same_as", "position_of", "shift_of", "float_of")


class Edit(BaseModel):
    """A cell's new text, a row's removal or move, or changes by path as `--set` takes them."""

    section: str = ""
    row: Annotated[int, Field(ge=0)] = 0
    column: str = ""
    text: str = ""
    action: Literal["write", "remove", "up", "down"] = "write"
    changes: dict[str, Any] | None = None


def edited(text: str, name: str, edit: Edit) -> str:
    document = document_of(text, name)
    if document.faults:  # a repeated key, or one with no value, has no data to go by
        raise InputError(document.faults)
    if edit.changes is not None:
        data = _without_nulls(changed_file(document.data, edit.changes))
    else:
        data = plain(document.data)
        with _datums_following(data):
            _apply(data, edit)
    return rewritten(text, data, as_json=name.lower().endswith(".json"))


@contextmanager
def _datums_following(data: Data) -> Iterator[None]:
    """A step with no name goes by its place, so `to` must follow when it is moved or named."""
    before = list(named_steps(data))
    yield
    now = {id(step): name for name, step in named_steps(data)}
    names = {name: now.get(id(step)) for name, step in before}
    for name, step in before:
        written = [str(own) for own in as_list(step.get("to", ()))] if id(step) in now else []
        datums = [names.get(own, own) for own in written]
        if None in datums:
            raise refusal(f"the runout of {name} is measured to this step. Change its `To` first.")
        if datums != written:
            step["to"] = datums if len(datums) > 1 else datums[0]


def _without_nulls(value: Any) -> Any:
    """A change that removes a key which was not there leaves a null, for validation to check."""
    if isinstance(value, dict):
        return {key: _without_nulls(own) for key, own in value.items() if own is not None}
    return list(map(_without_nulls, value)) if isinstance(value, list) else value


def _apply(data: Data, edit: Edit) -> None:
    grid = next((grid for grid in grids_for(data) if grid.section == edit.section), None)
    if grid is None or edit.row > len(rows := grid.rows(data)):
        raise refusal("this row is no longer there. Type it again.")
    text = edit.text.strip()
    if edit.row == len(rows):
        if edit.action != "write" or not text or grid.section == "file":
            return
        _add_row(grid, data)
    key, entry = grid.rows(data)[edit.row]
    if edit.action == "remove" and grid.section != "file":
        del data[grid.section][key]
    elif edit.action != "write":
        steps, to = data.get(grid.section), edit.row + (1 if edit.action == "down" else -1)
        if isinstance(steps, list) and 0 <= to < len(steps):
            steps.insert(to, steps.pop(edit.row))
    elif edit.column == "name" and isinstance(key, str):
        _rename(data, grid.section, key, text)
    else:
        column = next((own for own in grid.columns if own.key == edit.column), None)
        if column is None or not isinstance(entry, dict) or column.read(entry, data) is None:
            raise refusal("this cannot be edited in the grid. Edit it as text.")
        column.write(entry, data, text)


def _add_row(grid: Grid, data: Data) -> None:
    if grid.rows(data) == [] and data.get(grid.section):
        raise refusal(f"`{grid.section}` is not laid out as it should be. Mend it in the text.")
    if grid.new_name is None:
        data[grid.section] = [*(data.get(grid.section) or ()), {}]
        return
    # A name that an equation already waits for would be carried along when the row is renamed.
    used = {*_names_of(data), *re.findall(r"\w+", str(data.get("chains")))}
    name = next(own for n in itertools.count(1) if (own := f"{grid.new_name}{n}") not in used)
    data[grid.section] = (data.get(grid.section) or {}) | {name: {}}


def _entries(data: Data, section: str) -> Data:
    return own if isinstance(own := data.get(section), dict) else {}


def _names_of(data: Data) -> set[str]:
    return {*_entries(data, "links"), *_entries(data, "chains")}


def _rename(data: Data, section: str, old: str, new: str) -> None:
    if new == old:
        return
    if not new or "`" in new:
        raise refusal("a name cannot be empty or hold a backtick. To remove the row, use its ✕.")
    if new in _names_of(data):
        raise refusal(f"there is a {quoted(new)} already. Choose another name.")

    def renamed(value: Any) -> Any:
        if isinstance(value, dict):
            return {renamed(key): own for key, own in value.items()}
        return (
            list(map(renamed, value)) if isinstance(value, list) else new if value == old else value
        )

    def in_equation(match: re.Match[str]) -> str:
        return in_an_equation(new) if old in match.groups() else match[0]

    data[section] = renamed(data[section])
    if section == "chains" and old in _entries(data, "links"):  # the equations mean the link
        return
    for entry in (*_entries(data, "links").values(), *_entries(data, "chains").values()):
        for key in entry.keys() & {"terms", *_NAMING_KEYS} if isinstance(entry, dict) else ():
            entry[key] = renamed(entry[key])
        if isinstance(entry, dict) and isinstance(entry.get("equation"), str):
            entry["equation"] = _NAME.sub(in_equation, entry["equation"])
    for state, by_link in _entries(data, "temperatures").items():
        data["temperatures"][state] = renamed(by_link)
