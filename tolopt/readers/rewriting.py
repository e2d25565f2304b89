"""Edits a file's text so that it holds new data, changing only what differs.

Comments and alignment stay. A round-trip YAML library would re-space every line, and cut
`{dim: 20-0,021}` at its comma.

The text is changed in passes. Each pass parses it, compares its data with the new data, and makes
a few small replacements (splices). The passes end when the text reads back as the new data, so a
wrong edit is never returned.

YAML writes a list or mapping either in flow style, within brackets, or in block style, with one
entry on each line.
"""

import json
import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import yaml

from tolopt.readers.trees import parse_yaml_events, read_yaml
from tolopt.readers.writing import dump_inline_yaml
from tolopt.util.errors import InputError, make_refusal

_MOST_PASSES = 60
_LINE_BREAK = re.compile("[\n\x85\u2028\u2029]")  # all that YAML counts as one


@dataclass
class _Node:
    """Where one value stands in the text, from offset `start` up to `end`."""

    start: int
    end: int
    is_flow: bool = True
    """False only for a list or mapping in block style."""
    keys: dict[str, "_Node"] = field(default_factory=dict)
    """Where each key of a mapping stands."""
    values: list["_Node"] = field(default_factory=list)
    """The items of a list, or the values of a mapping in the order of its keys."""


class _Splice(NamedTuple):
    """An edit that replaces the characters from `start` up to `end` by `text`."""

    start: int
    end: int
    text: str


def rewrite_text(text: str, new: dict[str, Any], *, as_json: bool = False) -> str:
    """Return YAML text edited so that it holds the data `new`, with its comments and layout kept.

    JSON has no comments, so with `as_json` it is simply written afresh. Raise an `InputError` if
    the text is faulty, or if small edits do not arrive at the new data.
    """
    if as_json:
        return json.dumps(new, indent=2, ensure_ascii=False) + "\n"
    with suppress(InputError):
        for _ in range(_MOST_PASSES):
            old = read_yaml(text).data
            if _is_same(old, new):
                return text
            splices = list(_find_splices(text, _locate_nodes(text), old, new, depth=0))
            if not splices:
                break
            # From the end backwards, so that the offsets of the other splices stay true.
            for splice in sorted(splices, reverse=True):
                text = text[: splice.start] + splice.text + text[splice.end :]
    raise make_refusal("this cannot be changed here without disturbing the file. Edit it as text.")


def format_as_typed(value: Any) -> str:
    """Write a value as one line of YAML, as a person would: with quotes only where needed."""
    if isinstance(value, dict):
        return (
            "{"
            + ", ".join(
                f"{format_as_typed(key)}: {format_as_typed(item)}" for key, item in value.items()
            )
            + "}"
        )
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(format_as_typed, value))}]"
    if isinstance(value, float):
        return repr(value).removesuffix(".0")
    if isinstance(value, str) and value.isprintable() and not set(value) & set(",[]{}"):
        with suppress(InputError):
            if read_yaml(f"{{a: {value}}}").data == {"a": value}:
                return value
    return dump_inline_yaml(value)


def format_as_block(value: Any) -> str:
    """Write a mapping or list to follow a top-level key, with each entry on an indented line."""
    if isinstance(value, dict):
        return "".join(
            f"\n  {format_as_typed(key)}: {format_as_typed(item)}" for key, item in value.items()
        )
    return "".join(f"\n  - {format_as_typed(item)}" for item in value)


def _is_same(old: Any, new: Any) -> bool:
    """Return whether the data read from the text means the same as the new data.

    A float such as 1e-05 is read back as text, and still counts as that number. True is not 1.
    """
    if isinstance(old, dict) and isinstance(new, dict):
        return old.keys() == new.keys() and all(_is_same(old[key], new[key]) for key in old)
    if isinstance(old, list) and isinstance(new, list | tuple):
        return len(old) == len(new) and all(map(_is_same, old, new))
    if isinstance(old, str) and isinstance(new, float):
        return old == format_as_typed(new)
    return old == new and isinstance(old, bool) == isinstance(new, bool)


def _locate_nodes(text: str) -> _Node:
    """Return where the top-level value and everything within it stand in the text."""
    line_starts = [0, *(match.end() for match in _LINE_BREAK.finditer(text)), len(text)]
    root = _Node(0, 0)
    unfinished = [(root, False)]  # each open list or mapping, and whether it is a mapping
    for event in parse_yaml_events(text):
        start = line_starts[event.start_mark.line] + event.start_mark.column
        end = line_starts[event.end_mark.line] + event.end_mark.column
        if isinstance(event, yaml.CollectionEndEvent):
            node, _ = unfinished.pop()
            node.end = end if node.is_flow else node.values[-1].end
        elif isinstance(event, yaml.NodeEvent):
            parent, is_mapping = unfinished[-1]
            end = start + len(text[start:end].rstrip())
            node = _Node(start, end, is_flow=getattr(event, "flow_style", True) is True)
            if is_mapping and len(parent.keys) == len(parent.values):
                key = getattr(event, "value", "")
                if key in parent.keys:
                    raise make_refusal("a key is given twice.")
                parent.keys[key] = node
            else:
                parent.values.append(node)
            if isinstance(event, yaml.CollectionStartEvent):
                unfinished.append((node, isinstance(event, yaml.MappingStartEvent)))
    return root.values[0]


def _find_splices(text: str, node: _Node, old: Any, new: Any, depth: int) -> Iterator[_Splice]:
    """Yield this pass's edits towards turning the node's value from `old` into `new`.

    A pass adds or removes at most one entry in each list or mapping. `depth` is 0 for the whole
    file, and 1 for the value of a top-level key such as `links`.
    """
    if _is_same(old, new):
        return
    is_list = bool(node.values) and not node.keys
    if node.keys and isinstance(new, dict) and new:
        yield from _splice_mapping(text, node, old, new, depth)
    elif is_list and isinstance(new, list) and new:
        yield from _splice_list(text, node, old, new, depth)
    else:
        yield _replace_value(text, node, new, depth)


def _splice_list(
    text: str, node: _Node, old: list[Any], new: list[Any], depth: int
) -> Iterator[_Splice]:
    """Yield the edits that remove, add or swap items of a list, or else change its items."""
    shorter = min(len(old), len(new))
    differing = (index for index in range(shorter) if not _is_same(old[index], new[index]))
    first = next(differing, shorter)
    if len(old) > len(new):
        yield _remove_entry(text, node, first, keeps_comments=False)
    elif len(old) < len(new):
        dash = "" if node.is_flow else "- "
        yield _add_entry(text, node, first, dash + format_as_typed(new[first]))
    elif not node.is_flow and _is_same(old[first : first + 2], new[first : first + 2][::-1]):
        yield from _swap_with_next(text, node, first)
    else:
        for child, old_item, new_item in zip(node.values, old, new, strict=True):
            yield from _find_splices(text, child, old_item, new_item, depth + 1)


def _swap_with_next(text: str, node: _Node, index: int) -> Iterator[_Splice]:
    """Yield the edits that swap two neighbours in a block list, each with its comments."""
    starts = _find_entry_starts(text, node)[index:]
    ends = [_find_line_end(text, child.end) for child in node.values[index:]]
    yield _Splice(starts[0], ends[0], text[starts[1] : ends[1]])
    yield _Splice(starts[1], ends[1], text[starts[0] : ends[0]])


def _splice_mapping(
    text: str, node: _Node, old: dict[str, Any], new: dict[str, Any], depth: int
) -> Iterator[_Splice]:
    """Yield the edits that rename, remove or add one key of a mapping, or else change its values.

    The written keys differ from those of `old` where YAML's `<<` merges others in. A merged key is
    written out only if its value changes.
    """
    written = list(node.keys)
    gone = [key for key in written if key not in new and key in old]
    unwritten = [key for key in new if key not in written]
    added = [key for key in unwritten if key not in old or not _is_same(old[key], new[key])]
    if gone and added:  # a new name, or another way to say the same: it takes the old one's place
        old_key = node.keys[gone[0]]
        yield _Splice(old_key.start, old_key.end, format_as_typed(added[0]))
    elif gone:
        # A whole link or chain takes the comment on its line along. A single key leaves it.
        yield _remove_entry(text, node, written.index(gone[0]), keeps_comments=depth != 1)
    elif added:
        yield _add_key(text, node, added[0], new, depth)
    else:
        for key, child in zip(written, node.values, strict=True):
            if key in new:
                yield from _find_splices(text, child, old[key], new[key], depth + 1)


def _add_key(text: str, node: _Node, key: str, new: dict[str, Any], depth: int) -> _Splice:
    """Return the edit that adds a key of `new`, before the next key that is already written."""
    value = new[key]
    if depth == 0 and not node.is_flow and _has_mappings(value):
        entry = f"{format_as_typed(key)}:{format_as_block(value)}"
    else:
        entry = f"{format_as_typed(key)}: {format_as_typed(value)}"
    written, wanted = list(node.keys), list(new)
    later_keys = wanted[wanted.index(key) + 1 :]
    index = next((written.index(later) for later in later_keys if later in written), len(written))
    return _add_entry(text, node, index, entry)


def _has_mappings(value: Any) -> bool:
    """Return whether a mapping or list holds mappings, and so reads better on several lines."""
    items: Iterable[Any] = ()
    if isinstance(value, dict):
        items = value.values()
    elif isinstance(value, list):
        items = value
    return any(isinstance(item, dict) for item in items)


def _replace_value(text: str, node: _Node, new: Any, depth: int) -> _Splice:
    """Return the edit that replaces a whole value. Its anchor stays, as others may refer to it."""
    anchor = re.match(r"&\S+", text[node.start : node.end])
    before = text[: node.start].rstrip(" \n")
    follows_key = before.endswith(":")
    if depth == 1 and _has_mappings(new) and not anchor and not text.lstrip().startswith("{"):
        return _Splice(len(before) if follows_key else node.start, node.end, format_as_block(new))
    # A value in block style gives way to one on the line of its key.
    start = len(before) if follows_key and not node.is_flow else node.start
    replacement = format_as_typed(new)
    if anchor:
        replacement = f"{anchor[0]} {replacement}"
    if start < node.start or text[start - 1 : start] == ":":
        replacement = f" {replacement}"
    return _Splice(start, node.end, replacement)


def _find_entry_starts(text: str, node: _Node) -> list[int]:
    """Return the offset at which each entry starts: at its key, its value or its dash."""
    if node.keys:
        return [key.start for key in node.keys.values()]
    if node.is_flow:
        return [child.start for child in node.values]
    return [text.rindex("-", 0, child.start) for child in node.values]


def _find_line_end(text: str, offset: int) -> int:
    """Return the offset of the next newline from `offset` on, or the end of the text."""
    end = text.find("\n", offset)
    return end if end >= 0 else len(text)


def _remove_entry(text: str, node: _Node, index: int, *, keeps_comments: bool) -> _Splice:
    """Return the edit that removes one entry of a list or mapping.

    An entry that has its lines to itself takes them along, but with `keeps_comments` the comments
    on them stay behind.
    """
    starts = _find_entry_starts(text, node)
    start, end = starts[index], node.values[index].end
    line_start = text.rfind("\n", 0, start) + 1
    before_on_line = text[line_start:start]
    if node.is_flow or before_on_line.strip():
        # The entry shares its line, so only it and one separator go.
        if index + 1 < len(starts):
            return _Splice(start, starts[index + 1], "")
        return _Splice(node.values[index - 1].end if index else start, end, "")
    line_end = _find_line_end(text, end)
    comments = re.findall(r"(?<=\s)#.*", text[start:line_end])
    if keeps_comments and comments:
        return _Splice(start, line_end, f"\n{before_on_line}".join(comments))
    return _Splice(line_start, line_end + 1, "")


def _add_entry(text: str, node: _Node, index: int, entry: str) -> _Splice:
    """Return the edit that inserts an entry's text at `index`, in the style of its neighbours."""
    first_start = _find_entry_starts(text, node)[0]
    column = first_start - text.rfind("\n", 0, first_start) - 1
    separator = ", " if node.is_flow else "\n" + " " * column
    if index == 0:
        return _Splice(first_start, first_start, entry + separator)
    end = node.values[index - 1].end
    if not node.is_flow:
        end = _find_line_end(text, end)
    return _Splice(end, end, separator + entry)
