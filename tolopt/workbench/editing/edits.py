"""Apply an edit from a grid, a slider or a remedy to the document's text.

The edit changes the parsed data, and then only the affected text is rewritten, so comments stay.
"""

import itertools
import re
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Annotated, Any, Literal

from pydantic import BaseModel, Field

from tolopt.kinds.route.outline import apply_changes_to_file, list_named_steps
from tolopt.readers.documents import parse_document
from tolopt.readers.rewriting import rewrite_text
from tolopt.schema.base import to_plain_data
from tolopt.schema.values import wrap_in_list
from tolopt.util.errors import InputError, make_refusal
from tolopt.util.text import quote_value
from tolopt.workbench.editing.columns import Data, quote_name
from tolopt.workbench.editing.grids import Grid, list_grids

# A name in an equation: in backticks, or a bare word that is not a function's.
_NAME = re.compile(r"`([^`]+)`|(?<![\w.])([^\W\d²³][^\W²³]*)(?!\s*\(|\w)")
_NAMING_KEYS = ("same_as", "position_of", "shift_of", "float_of")


class Edit(BaseModel):
    """One edit: a cell's new text, a row's removal or move, or `changes` by path as in `--set`."""

    section: str = ""
    row: Annotated[int, Field(ge=0)] = 0
    column: str = ""
    text: str = ""
    action: Literal["write", "remove", "up", "down"] = "write"
    changes: dict[str, Any] | None = None


def apply_edit(text: str, name: str, edit: Edit) -> str:
    """Return the document's text with the edit made. The ending of `name` tells JSON from YAML.

    Raises `InputError` if the text cannot be parsed, or the edit cannot be made.
    """
    document = parse_document(text, name)
    if document.faults:  # a repeated key, or one with no value, has no data to go by
        raise InputError(document.faults)
    if edit.changes is not None:
        data = _drop_nulls(apply_changes_to_file(document.data, edit.changes))
    else:
        data = to_plain_data(document.data)
        with _keep_datums_attached(data):
            _edit_grid(data, edit)
    return rewrite_text(text, data, as_json=name.lower().endswith(".json"))


@contextmanager
def _keep_datums_attached(data: Data) -> Iterator[None]:
    """Keep each step's `to` pointing at the same steps while the block moves or renames them.

    A step with no name is known by its position, so moving it renames it. Raises `InputError` if
    the block removes a step that a runout is measured to.
    """
    before = list(list_named_steps(data))
    yield
    names_by_id = {id(step): name for name, step in list_named_steps(data)}
    new_names = {name: names_by_id.get(id(step)) for name, step in before}
    for name, step in before:
        written = (
            [str(datum) for datum in wrap_in_list(step.get("to", ()))]
            if id(step) in names_by_id
            else []
        )
        datums = [new_names.get(datum, datum) for datum in written]
        if None in datums:
            raise make_refusal(
                f"the runout of {name} is measured to this step. Change its `To` first."
            )
        if datums != written:
            step["to"] = datums if len(datums) > 1 else datums[0]


def _drop_nulls(value: Any) -> Any:
    """Return the value without its null keys. A change that removes an absent key leaves one."""
    if isinstance(value, dict):
        return {key: _drop_nulls(item) for key, item in value.items() if item is not None}
    return list(map(_drop_nulls, value)) if isinstance(value, list) else value


def _edit_grid(data: Data, edit: Edit) -> None:
    """Make a grid's edit in the data. Writing in the row after the last one adds a row."""
    grid = next((grid for grid in list_grids(data) if grid.section == edit.section), None)
    if grid is None or edit.row > len(grid.list_rows(data)):
        raise make_refusal("this row is no longer there. Type it again.")
    text = edit.text.strip()
    if edit.row == len(grid.list_rows(data)):
        if edit.action != "write" or not text or grid.section == "file":
            return
        _add_row(grid, data)
    key, entry = grid.list_rows(data)[edit.row]
    if edit.action == "remove" and grid.section != "file":
        del data[grid.section][key]
    elif edit.action != "write":
        steps = data.get(grid.section)
        new_row = edit.row + (1 if edit.action == "down" else -1)
        if isinstance(steps, list) and 0 <= new_row < len(steps):
            steps.insert(new_row, steps.pop(edit.row))
    elif edit.column == "name" and isinstance(key, str):
        _rename_row(data, grid.section, key, text)
    else:
        column = next((column for column in grid.columns if column.key == edit.column), None)
        if column is None or not isinstance(entry, dict) or column.read(entry, data) is None:
            raise make_refusal("this cannot be edited in the grid. Edit it as text.")
        column.write(entry, data, text)


def _add_row(grid: Grid, data: Data) -> None:
    """Append an empty row, with an unused name if the grid's rows have names."""
    if grid.list_rows(data) == [] and data.get(grid.section):
        raise make_refusal(
            f"`{grid.section}` is not laid out as it should be. Mend it in the text."
        )
    if grid.new_name is None:
        data[grid.section] = [*(data.get(grid.section) or ()), {}]
        return
    # A name that an equation already waits for would be carried along when the row is renamed.
    used = {*_collect_names(data), *re.findall(r"\w+", str(data.get("chains")))}
    names = (f"{grid.new_name}{count}" for count in itertools.count(1))
    name = next(name for name in names if name not in used)
    data[grid.section] = (data.get(grid.section) or {}) | {name: {}}


def _get_entries(data: Data, section: str) -> Data:
    """Return a section's mapping, or an empty one if it is missing or has another shape."""
    entries = data.get(section)
    return entries if isinstance(entries, dict) else {}


def _collect_names(data: Data) -> set[str]:
    return {*_get_entries(data, "links"), *_get_entries(data, "chains")}


def _rename_row(data: Data, section: str, old: str, new: str) -> None:
    """Rename a link or a chain, and every reference to it. Raises `InputError` for a bad name."""
    if new == old:
        return
    if not new or "`" in new:
        raise make_refusal(
            "a name cannot be empty or hold a backtick. To remove the row, use its ✕."
        )
    if new in _collect_names(data):
        raise make_refusal(f"there is a {quote_value(new)} already. Choose another name.")

    def rename_in(value: Any) -> Any:
        """Replace the name in a mapping's keys, in a list's items, or as the value itself."""
        if isinstance(value, dict):
            return {rename_in(key): item for key, item in value.items()}
        if isinstance(value, list):
            return list(map(rename_in, value))
        return new if value == old else value

    def rename_match(match: re.Match[str]) -> str:
        return quote_name(new) if old in match.groups() else match[0]

    data[section] = rename_in(data[section])
    if section == "chains" and old in _get_entries(data, "links"):  # the equations mean the link
        return
    for entry in (*_get_entries(data, "links").values(), *_get_entries(data, "chains").values()):
        if not isinstance(entry, dict):
            continue
        for key in entry.keys() & {"terms", *_NAMING_KEYS}:
            entry[key] = rename_in(entry[key])
        if isinstance(entry.get("equation"), str):
            entry["equation"] = _NAME.sub(rename_match, entry["equation"])
    for state, by_link in _get_entries(data, "temperatures").items():
        data["temperatures"][state] = rename_in(by_link)
