"""Reads YAML or JSON into dicts and lists, keeping the line of every key.

YAML's own guesses are not used: `no` and `010` stay text, and `40e8` is left for the notation.
"""

import json
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import yaml

from tolopt.util import limits
from tolopt.util.errors import Fault, InputError, Path
from tolopt.util.text import quoted

_LOADER = getattr(yaml, "CSafeLoader", yaml.SafeLoader)
_WORDS = {"true": True, "false": False, "null": None, "~": None}
_WHOLE, _DECIMAL = re.compile(r"0|-?[1-9][0-9]{0,14}"), re.compile(r"-?[0-9]{1,15}\.[0-9]+")
_JSON_TOKEN = re.compile(r'"[^"\\]*(?:\\.[^"\\]*)*"|[\[\]{}\n]|[^\s\[\]{},:"]+')
_NOTHING = object()


@dataclass
class _Open:
    """A list or mapping that is still being read."""

    value: Any
    path: Path
    anchor: str | None
    values_before: int
    key: Any = _NOTHING
    is_merging: bool = False
    """The key is YAML's unquoted `<<`. In quotes, it is a name like any other."""
    merged: list[Any] = field(default_factory=list)
    commas: set[bool] = field(default_factory=set)
    """For each comma between two of a list's numbers, whether it had no space after it."""
    end: int = -1


@dataclass
class Tree:
    """Builds the data from a stream of starts, values and ends, so that depth costs no stack."""

    data: Any = None
    lines: dict[Path, int] = field(default_factory=dict)
    faults: list[Fault] = field(default_factory=list)
    open: list[_Open] = field(default_factory=list)
    anchors: dict[str, tuple[Any, int]] = field(default_factory=dict)
    values: int = 0

    @property
    def wants_key(self) -> bool:
        return (
            bool(self.open)
            and isinstance(self.open[-1].value, dict)
            and self.open[-1].key is _NOTHING
        )

    @property
    def path(self) -> Path:
        if not self.open:
            return ()
        top = self.open[-1]
        return (*top.path, len(top.value) if isinstance(top.value, list) else top.key)

    def key(self, key: str, line: int, *, merges: bool = False) -> None:
        top = self.open[-1]
        top.key, top.is_merging = key, merges
        if len(top.value) >= limits.LINKS:
            raise _stop(
                f"there are more than {limits.LINKS} entries here. Split the problem.", line
            )
        if key in top.value and not merges:
            first = self.lines[*top.path, key]
            message = f"this key is given twice (first on line {first}). Remove or rename one."
            self.faults.append(Fault((*top.path, key), message, line=line))
        self.lines[*top.path, key] = line

    def start(self, value: Any, line: int, anchor: str | None = None) -> None:
        if self.wants_key:
            raise _stop("a key must be plain text. Put it in quotes.", line)
        if len(self.open) >= limits.NESTING:
            raise _too_deep(line)
        self.lines.setdefault(self.path, line)
        self.open.append(_Open(value, self.path, anchor, self.values))

    def end(self, line: int) -> None:
        top = self.open.pop()
        for defaults in top.merged:
            if not isinstance(defaults, dict):
                raise _stop("`<<` merges keys and values. Point it at such an anchor.", line)
            top.value |= {key: value for key, value in defaults.items() if key not in top.value}
        if top.anchor:
            self.anchors[top.anchor] = (top.value, self.values - top.values_before + 1)
        self.add(top.value, line)

    def add(self, value: Any, line: int, count: int = 1) -> None:
        self.values += count
        if self.values > limits.VALUES:
            message = f"with aliases written out, the file has more than {limits.VALUES} values."
            raise _stop(f"{message} Split the problem.", line)
        if not self.open:
            self.data = value
        elif isinstance((top := self.open[-1]).value, list):
            top.value.append(value)
        elif top.is_merging:
            top.merged += value if isinstance(value, list) else [value]
            top.key = _NOTHING
        else:
            top.value[top.key], top.key = value, _NOTHING


def _stop(message: str, line: int) -> InputError:
    return InputError([Fault((), message, line=line)])


def _too_deep(line: int) -> InputError:
    return _stop(f"the file nests deeper than {limits.NESTING} levels. Flatten it.", line)


def scalar(text: str) -> Any:
    """An unquoted value. It becomes a number only if that loses nothing of how it was written."""
    if _WHOLE.fullmatch(text):
        return int(text)
    if _DECIMAL.fullmatch(text) and repr(float(text)) == text:
        return float(text)
    return _WORDS.get(text.lower(), text)


def _refuse_if_crowded(text: str) -> None:
    """At a glance, before the time is spent on parsing."""
    if max(text.count(","), text.count("\n")) > 2 * limits.VALUES:
        raise _stop(f"the file has more than {limits.VALUES} values. Split the problem.", 1)


def read_json(text: str) -> Tree:
    _refuse_if_crowded(text)
    tree, line = Tree(), 1
    try:
        json.loads(text, parse_int=str, parse_float=str)
    except json.JSONDecodeError as error:
        raise _stop(
            f"this is not valid JSON: {error.msg} at column {error.colno}.", error.lineno
        ) from None
    except RecursionError:
        raise _too_deep(1) from None
    for match in _JSON_TOKEN.finditer(text):
        token = match[0]
        if token == "\n":
            line += 1
        elif token in "[{":
            tree.start([] if token == "[" else {}, line)
        elif token in "]}":
            tree.end(line)
        elif tree.wants_key:
            tree.key(json.loads(token), line)
        else:
            tree.add(json.loads(token) if token[0] == '"' else scalar(token), line)
    return tree


def events_in(text: str) -> Iterator[Any]:
    # Text pasted from a page or a document has no-break spaces where YAML wants plain ones.
    return _rejoined(yaml.parse(text.replace("\u00a0", " ").replace("\u202f", " "), _LOADER))


def read_yaml(text: str) -> Tree:
    _refuse_if_crowded(text)
    try:
        return _from_events(events_in(text))
    except yaml.MarkedYAMLError as error:
        mark = error.problem_mark or error.context_mark
        line = mark.line if mark else 0
        advice = "Check its indentation and brackets; put text with : # * or ` in quotes."
        if "nesting" in str(error.problem):
            raise _too_deep(line + 1) from None
        if "\t" in "".join(text.split("\n")[line : line + 1]):
            advice = "Use spaces, not tabs."
        elif error.context_mark and error.context_mark.line < line and "flow" in str(error.context):
            advice = f"Is the bracket on line {error.context_mark.line + 1} closed?"
        raise _stop(f"this is not valid YAML: {error.problem}. {advice}", line + 1) from None
    except (yaml.YAMLError, UnicodeError):
        control = re.search("[\x00-\x08\x0b-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]", text)
        line = text.count("\n", 0, control.start()) if control else 0
        raise _stop("the text holds a control character. Remove it.", line + 1) from None


def _rejoined(events: Iterator[Any]) -> Iterator[Any]:
    """Inside braces YAML cuts `dim: 20-0,021` at the comma. Puts such values together again."""
    waiting: list[Any] = []
    for event in events:
        waiting.append(event)
        if len(waiting) < 3:
            continue
        value, key, empty = waiting
        if (
            all(isinstance(part, yaml.ScalarEvent) and not part.style for part in waiting)
            and not empty.value
            and key.value[:1].isdigit()
            and value.value[-1:].isdigit()
            and key.start_mark.index == value.end_mark.index + 1
        ):
            value.value, value.end_mark = f"{value.value},{key.value}", key.end_mark
            del waiting[1:]
        else:
            yield waiting.pop(0)
    yield from waiting


def _from_events(events: Iterator[Any]) -> Tree:
    tree, aliases = Tree(), 0
    for event in events:
        line = event.start_mark.line + 1
        if getattr(event, "tag", None) not in (None, "!", "tag:yaml.org,2002:str"):
            raise _stop(f"the tag {quoted(event.tag)} has no meaning here. Remove it.", line)
        if isinstance(event, yaml.ScalarEvent):
            _take_scalar(tree, event, line)
        elif isinstance(event, yaml.CollectionStartEvent):
            if not tree.open and tree.data is not None:
                raise _stop("a second document starts here. Keep one problem in a file.", line)
            tree.start({} if isinstance(event, yaml.MappingStartEvent) else [], line, event.anchor)
        elif isinstance(event, yaml.CollectionEndEvent):
            tree.end(line)
        elif isinstance(event, yaml.AliasEvent):
            if event.anchor not in tree.anchors or tree.wants_key:
                raise _stop(f"{quoted(f'*{event.anchor}')} needs a finished anchor above it.", line)
            if (aliases := aliases + 1) > limits.ALIASES:
                raise _stop(f"the file has more than {limits.ALIASES} aliases. Split it.", line)
            value, count = tree.anchors[event.anchor]
            tree.add(value, line, count)
    return tree


def _take_scalar(tree: Tree, event: Any, line: int) -> None:
    if tree.wants_key:
        tree.key(event.value, line, merges=event.value == "<<" and not (event.style or event.tag))
        return
    if tree.open and isinstance((top := tree.open[-1]).value, list) and event.value[-1:].isdigit():
        top.commas |= {event.start_mark.index == top.end + 1} if top.end >= 0 else set()
        top.end = event.end_mark.index
        if len(top.commas) > 1 and isinstance(scalar(event.value.lstrip("0") or "0"), int):
            message = "some commas in this list look like decimal ones. Write decimals with a dot."
            tree.faults.append(Fault(top.path, message, line=line))
    value = event.value if event.style or event.tag else scalar(event.value)
    if value == "" and not event.style:
        if not tree.open:
            return
        # An empty `max:` must not quietly drop a requirement.
        message = "this key has no value. Give it one (with a space after the colon) or remove it."
        tree.faults.append(Fault(tree.path, message, line=line))
        value = None
    if event.anchor:
        tree.anchors[event.anchor] = (value, 1 + len(event.value) // 100)
    tree.add(value, line)
