"""Makes a file's text say new data, touching only what differs. Comments and alignment stay.

A round-trip YAML library would re-space every line, and cut `{dim: 20-0,021}` at its comma.
"""

import json
import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import yaml

from tolopt.readers.trees import events_in, read_yaml
from tolopt.readers.writing import in_brackets
from tolopt.util.errors import InputError, refusal

_MOST_PASSES = 60
_BREAK = re.compile("[\n\x85\u2028\u2029]")


@dataclass
class _Node:
    start: int
    end: int
    is_flow: bool = True
    keys: dict[str, "_Node"] = field(default_factory=dict)
    values: list["_Node"] = field(default_factory=list)


class _Splice(NamedTuple):
    start: int
    end: int
    text: str


def rewritten(text: str, new: dict[str, Any], *, as_json: bool = False) -> str:
    if as_json:
        return json.dumps(new, indent=2, ensure_ascii=False) + "\n"
    with suppress(InputError):
        for _ in range(_MOST_PASSES):
            if _same(old := read_yaml(text).data, new):
                return text
            if not (splices := list(_splices(text, _nodes(text), old, new, 0))):
                break
            for splice in sorted(splices, reverse=True):
                text = text[: splice.start] + splice.text + text[splice.end :]
    raise refusal("this cannot be changed here without disturbing the file. Edit it as text.")


def typed(value: Any) -> str:
    """As a person would write it, with no quotes where the reader needs none."""
    if isinstance(value, dict):
        return "{" + ", ".join(f"{typed(key)}: {typed(own)}" for key, own in value.items()) + "}"
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(typed, value))}]"
    if isinstance(value, float):
        return repr(value).removesuffix(".0")
    if isinstance(value, str) and value.isprintable() and not set(value) & set(",[]{}"):
        with suppress(InputError):
            if read_yaml(f"{{a: {value}}}").data == {"a": value}:
                return value
    return in_brackets(value)


def _same(one: Any, other: Any) -> bool:
    """1e-05 is read back as text, and means the number."""
    if isinstance(one, dict) and isinstance(other, dict):
        return one.keys() == other.keys() and all(_same(own, other[k]) for k, own in one.items())
    if isinstance(one, list) and isinstance(other, list | tuple):
        return len(one) == len(other) and all(map(_same, one, other))
    if isinstance(one, str) and isinstance(other, float):
        return one == typed(other)
    return one == other and isinstance(one, bool) == isinstance(other, bool)


def _nodes(text: str) -> _Node:
    lines = [0, *(match.end() for match in _BREAK.finditer(text)), len(text)]
    opened = [(root := _Node(0, 0), False)]
    for event in events_in(text):
        start, end = (lines[m.line] + m.column for m in (event.start_mark, event.end_mark))
        if isinstance(event, yaml.CollectionEndEvent):
            node = opened.pop()[0]
            node.end = end if node.is_flow else node.values[-1].end
        elif isinstance(event, yaml.NodeEvent):
            (parent, is_mapping), end = opened[-1], start + len(text[start:end].rstrip())
            node = _Node(start, end, getattr(event, "flow_style", True) is True)
            if is_mapping and len(parent.keys) == len(parent.values):
                if (key := getattr(event, "value", "")) in parent.keys:
                    raise refusal("a key is given twice.")
                parent.keys[key] = node
            else:
                parent.values.append(node)
            if isinstance(event, yaml.CollectionStartEvent):
                opened.append((node, isinstance(event, yaml.MappingStartEvent)))
    return root.values[0]


def _splices(text: str, node: _Node, old: Any, new: Any, depth: int) -> Iterator[_Splice]:
    """One entry is added to or taken from each list or mapping in a pass."""
    if _same(old, new):
        return
    if node.keys and isinstance(new, dict) and new:
        yield from _of_mapping(text, node, old, new, depth)
    elif node.values and not node.keys and isinstance(new, list) and new:
        pairs = enumerate(zip(old, new, strict=False))
        first = next((i for i, pair in pairs if not _same(*pair)), min(len(old), len(new)))
        if len(old) > len(new):
            yield _removal(text, node, first, keeps_comments=False)
        elif len(old) < len(new):
            yield _addition(text, node, first, ("" if node.is_flow else "- ") + typed(new[first]))
        elif not node.is_flow and _same(old[first : first + 2], new[first : first + 2][::-1]):
            # Two neighbours change places, each with the comments on its lines.
            starts, ends = (
                _starts(text, node)[first:],
                [_line_end(text, v.end) for v in node.values[first:]],
            )
            yield _Splice(starts[0], ends[0], text[starts[1] : ends[1]])
            yield _Splice(starts[1], ends[1], text[starts[0] : ends[0]])
        else:
            for own, was, now in zip(node.values, old, new, strict=True):
                yield from _splices(text, own, was, now, depth + 1)
    else:
        yield _replacement(text, node, new, depth)


def _of_mapping(
    text: str, node: _Node, old: dict[str, Any], new: dict[str, Any], depth: int
) -> Iterator[_Splice]:
    written = list(node.keys)
    gone = [key for key in written if key not in new and key in old]
    added = [k for k in new if k not in written and not (k in old and _same(old[k], new[k]))]
    if gone and added:  # a new name, or another way to say the same: it takes the old one's place
        yield _Splice(node.keys[gone[0]].start, node.keys[gone[0]].end, typed(added[0]))
    elif gone:
        yield _removal(text, node, written.index(gone[0]), keeps_comments=depth != 1)
    elif added:
        value = new[added[0]]
        is_long = not (depth or node.is_flow) and _is_long(value)
        entry = f"{typed(added[0])}:" + (as_block(value) if is_long else f" {typed(value)}")
        before = list(new)[list(new).index(added[0]) + 1 :]
        at = next((written.index(key) for key in before if key in written), len(written))
        yield _addition(text, node, at, entry)
    else:
        for key, own in zip(written, node.values, strict=True):
            yield from _splices(text, own, old[key], new[key], depth + 1) if key in new else ()


def _is_long(value: Any) -> bool:
    inner = value.values() if isinstance(value, dict) else value if isinstance(value, list) else ()
    return any(isinstance(own, dict) for own in inner)


def as_block(value: Any) -> str:
    if isinstance(value, dict):
        return "".join(f"\n  {typed(key)}: {typed(own)}" for key, own in value.items())
    return "".join(f"\n  - {typed(own)}" for own in value)


def _replacement(text: str, node: _Node, new: Any, depth: int) -> _Splice:
    """An anchor stays, since other entries may refer to it."""
    anchor = re.match(r"&\S+", text[node.start : node.end])
    before = text[: node.start].rstrip(" \n")
    start = len(before) if before.endswith(":") and not node.is_flow else node.start
    lead = " " if start < node.start or text[start - 1 : start] == ":" else ""
    if depth == 1 and _is_long(new) and not anchor and not text.lstrip().startswith("{"):
        return _Splice(len(before) if before.endswith(":") else start, node.end, as_block(new))
    return _Splice(start, node.end, lead + (f"{anchor[0]} " if anchor else "") + typed(new))


def _starts(text: str, node: _Node) -> list[int]:
    """Of each entry: its key, or in a block list its dash."""
    if node.keys or node.is_flow:
        return [own.start for own in node.keys.values() or node.values]
    return [text.rindex("-", 0, own.start) for own in node.values]


def _line_end(text: str, at: int) -> int:
    return end if (end := text.find("\n", at)) >= 0 else len(text)


def _removal(text: str, node: _Node, index: int, *, keeps_comments: bool) -> _Splice:
    """A whole link or chain takes the comment on its line along. A single key leaves it."""
    starts, end = _starts(text, node), node.values[index].end
    line = text.rfind("\n", 0, starts[index]) + 1
    if node.is_flow or text[line : starts[index]].strip():
        if index + 1 < len(starts):
            return _Splice(starts[index], starts[index + 1], "")
        return _Splice(node.values[index - 1].end if index else starts[0], end, "")
    whole = text[starts[index] : _line_end(text, end)]
    if keeps_comments and (comments := re.findall(r"(?<=\s)#.*", whole)):
        indent = "\n" + text[line : starts[index]]
        return _Splice(starts[index], _line_end(text, end), indent.join(comments))
    return _Splice(line, _line_end(text, end) + 1, "")


def _addition(text: str, node: _Node, index: int, entry: str) -> _Splice:
    starts = _starts(text, node)
    indent = "\n" + " " * (starts[0] - text.rfind("\n", 0, starts[0]) - 1)
    if not index:
        return _Splice(starts[0], starts[0], entry + (", " if node.is_flow else indent))
    end = node.values[index - 1].end
    if node.is_flow:
        return _Splice(end, end, f", {entry}")
    return _Splice(_line_end(text, end), _line_end(text, end), indent + entry)
