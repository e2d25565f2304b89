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
from tolopt.util.text import quote_value

_LOADER = getattr(yaml, "CSafeLoader", yaml.SafeLoader)
_WORDS = {"true": True, "false": False, "null": None, "~": None}
_WHOLE, _DECIMAL = re.compile(r"0|-?[1-9][0-9]{0,14}"), re.compile(r"-?[0-9]{1,15}\.[0-9]+")
_JSON_TOKEN = re.compile(r'"[^"\\]*(?:\\.[^"\\]*)*"|[\[\]{}\n]|[^\s\[\]{},:"]+')
_NO_KEY = object()
_CHARACTERS_PER_VALUE = 100  # an alias of long text counts as many values, since it takes as much


@dataclass
class _OpenCollection:
    """A list or mapping that is still being read."""

    value: Any
    path: Path
    anchor: str | None
    values_before: int
    """The tree's count of values when this one started."""
    key: Any = _NO_KEY
    """The key of a mapping that is waiting for its value."""
    is_merging: bool = False
    """The key is YAML's unquoted `<<`. In quotes, it is a name like any other."""
    merged: list[Any] = field(default_factory=list)
    """The mappings named by `<<`, which supply the keys that this one lacks."""
    commas: set[bool] = field(default_factory=set)
    """For each comma between two of a list's numbers, whether it had no space after it."""
    last_number_end: int = -1
    """The offset in the text at which the list's latest number ended."""


@dataclass
class Tree:
    """The data of a file, with the line of each key and the faults that did not stop the reading.

    It is built from a stream of keys, values, starts and ends, so deep nesting needs no recursion.
    The methods raise an `InputError` for a fault after which reading cannot go on.
    """

    data: Any = None
    lines: dict[Path, int] = field(default_factory=dict)
    faults: list[Fault] = field(default_factory=list)
    open: list[_OpenCollection] = field(default_factory=list)
    """The lists and mappings that have started but not ended, the innermost last."""
    anchors: dict[str, tuple[Any, int]] = field(default_factory=dict)
    """For each YAML anchor: its value, and how many values an alias of it counts as."""
    values: int = 0
    """The number of values so far, with aliases written out."""

    @property
    def wants_key(self) -> bool:
        """Whether the next item in the stream is a key of a mapping."""
        return (
            bool(self.open)
            and isinstance(self.open[-1].value, dict)
            and self.open[-1].key is _NO_KEY
        )

    @property
    def path(self) -> Path:
        """The path at which the next value will stand."""
        if not self.open:
            return ()
        top = self.open[-1]
        return (*top.path, len(top.value) if isinstance(top.value, list) else top.key)

    def add_key(self, key: str, line: int, *, merges: bool = False) -> None:
        """Take the key for the next value, and note a fault if it is repeated.

        `merges` says that the key is YAML's `<<`.
        """
        top = self.open[-1]
        top.key, top.is_merging = key, merges
        if len(top.value) >= limits.LINKS:
            raise _make_error(
                f"there are more than {limits.LINKS} entries here. Split the problem.", line
            )
        if key in top.value and not merges:
            first = self.lines[*top.path, key]
            message = f"this key is given twice (first on line {first}). Remove or rename one."
            self.faults.append(Fault((*top.path, key), message, line=line))
        self.lines[*top.path, key] = line

    def start_collection(self, value: Any, line: int, anchor: str | None = None) -> None:
        """Start to fill `value`, which is an empty list or dict."""
        if self.wants_key:
            raise _make_error("a key must be plain text. Put it in quotes.", line)
        if len(self.open) >= limits.NESTING:
            raise _make_nesting_error(line)
        self.lines.setdefault(self.path, line)
        self.open.append(_OpenCollection(value, self.path, anchor, values_before=self.values))

    def end_collection(self, line: int) -> None:
        """Finish the innermost list or mapping, and add it to the one around it."""
        top = self.open.pop()
        for defaults in top.merged:
            if not isinstance(defaults, dict):
                raise _make_error("`<<` merges keys and values. Point it at such an anchor.", line)
            top.value |= {key: value for key, value in defaults.items() if key not in top.value}
        if top.anchor:
            self.anchors[top.anchor] = (top.value, self.values - top.values_before + 1)
        self.add_value(top.value, line)

    def add_value(self, value: Any, line: int, count: int = 1) -> None:
        """Add a finished value, which counts as `count` values towards the file's limit."""
        self.values += count
        if self.values > limits.VALUES:
            message = f"with aliases written out, the file has more than {limits.VALUES} values."
            raise _make_error(f"{message} Split the problem.", line)
        if not self.open:
            self.data = value
            return
        top = self.open[-1]
        if isinstance(top.value, list):
            top.value.append(value)
        elif top.is_merging:
            top.merged += value if isinstance(value, list) else [value]
            top.key = _NO_KEY
        else:
            top.value[top.key] = value
            top.key = _NO_KEY


def _make_error(message: str, line: int) -> InputError:
    """Return the error for a fault on this line, after which reading cannot go on."""
    return InputError([Fault((), message, line=line)])


def _make_nesting_error(line: int) -> InputError:
    return _make_error(f"the file nests deeper than {limits.NESTING} levels. Flatten it.", line)


def read_scalar(text: str) -> Any:
    """Convert unquoted text to a number, a boolean or None, or else return it as text.

    It becomes a number only if that loses nothing of how it was written, so 010 and 1.50 stay text.
    """
    if _WHOLE.fullmatch(text):
        return int(text)
    if _DECIMAL.fullmatch(text) and repr(float(text)) == text:
        return float(text)
    return _WORDS.get(text.lower(), text)


def _refuse_if_crowded(text: str) -> None:
    """Refuse text with far too many commas or lines, before any time is spent on parsing it."""
    if max(text.count(","), text.count("\n")) > 2 * limits.VALUES:
        raise _make_error(f"the file has more than {limits.VALUES} values. Split the problem.", 1)


def read_json(text: str) -> Tree:
    """Read JSON text into a tree. Raise an `InputError` if it is malformed or too large.

    The `json` module only checks the syntax, because it gives no lines and hides repeated keys.
    """
    _refuse_if_crowded(text)
    tree, line = Tree(), 1
    try:
        json.loads(text, parse_int=str, parse_float=str)
    except json.JSONDecodeError as error:
        raise _make_error(
            f"this is not valid JSON: {error.msg} at column {error.colno}.", error.lineno
        ) from None
    except RecursionError:
        raise _make_nesting_error(1) from None
    for match in _JSON_TOKEN.finditer(text):
        token = match[0]
        if token == "\n":
            line += 1
        elif token in "[{":
            tree.start_collection([] if token == "[" else {}, line)
        elif token in "]}":
            tree.end_collection(line)
        elif tree.wants_key:
            tree.add_key(json.loads(token), line)
        else:
            tree.add_value(json.loads(token) if token[0] == '"' else read_scalar(token), line)
    return tree


def parse_yaml_events(text: str) -> Iterator[Any]:
    """Return PyYAML's parsing events for the text, with values cut at a decimal comma rejoined."""
    # Text pasted from a page or a document has no-break spaces where YAML wants plain ones.
    return _rejoin_decimal_commas(
        yaml.parse(text.replace("\u00a0", " ").replace("\u202f", " "), _LOADER)
    )


def read_yaml(text: str) -> Tree:
    """Read YAML text into a tree. Raise an `InputError` if it is malformed or too large."""
    _refuse_if_crowded(text)
    try:
        return _build_tree(parse_yaml_events(text))
    except yaml.MarkedYAMLError as error:
        raise _explain_syntax_error(error, text) from None
    except (yaml.YAMLError, UnicodeError):
        control = re.search("[\x00-\x08\x0b-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]", text)
        line = text.count("\n", 0, control.start()) if control else 0
        raise _make_error("the text holds a control character. Remove it.", line + 1) from None


def _explain_syntax_error(error: yaml.MarkedYAMLError, text: str) -> InputError:
    """Return PyYAML's error with its line, and with advice on the likeliest cause."""
    mark = error.problem_mark or error.context_mark
    line = mark.line if mark else 0  # PyYAML counts lines from 0
    if "nesting" in str(error.problem):
        return _make_nesting_error(line + 1)
    advice = "Check its indentation and brackets; put text with : # * or ` in quotes."
    if "\t" in "".join(text.split("\n")[line : line + 1]):
        advice = "Use spaces, not tabs."
    elif error.context_mark and error.context_mark.line < line and "flow" in str(error.context):
        advice = f"Is the bracket on line {error.context_mark.line + 1} closed?"
    return _make_error(f"this is not valid YAML: {error.problem}. {advice}", line + 1)


def _rejoin_decimal_commas(events: Iterator[Any]) -> Iterator[Any]:
    """Yield the events, with values that YAML cut at a decimal comma put together again.

    YAML reads `{dim: 20-0,021}` as the value 20-0, then a key 021, and then an empty value.
    """
    waiting: list[Any] = []
    for event in events:
        waiting.append(event)
        if len(waiting) < 3:
            continue
        value, key, empty = waiting
        is_cut_at_comma = (
            all(isinstance(item, yaml.ScalarEvent) and not item.style for item in waiting)
            and not empty.value
            and key.value[:1].isdigit()
            and value.value[-1:].isdigit()
            and key.start_mark.index == value.end_mark.index + 1
        )
        if is_cut_at_comma:
            value.value, value.end_mark = f"{value.value},{key.value}", key.end_mark
            del waiting[1:]
        else:
            yield waiting.pop(0)
    yield from waiting


def _build_tree(events: Iterator[Any]) -> Tree:
    """Build a tree from YAML events. Refuse tags, a second document and too many aliases."""
    tree, aliases = Tree(), 0
    for event in events:
        line = event.start_mark.line + 1
        if getattr(event, "tag", None) not in (None, "!", "tag:yaml.org,2002:str"):
            raise _make_error(
                f"the tag {quote_value(event.tag)} has no meaning here. Remove it.", line
            )
        if isinstance(event, yaml.ScalarEvent):
            _take_scalar(tree, event, line)
        elif isinstance(event, yaml.CollectionStartEvent):
            if not tree.open and tree.data is not None:
                message = "a second document starts here. Keep one problem in a file."
                raise _make_error(message, line)
            is_mapping = isinstance(event, yaml.MappingStartEvent)
            tree.start_collection({} if is_mapping else [], line, event.anchor)
        elif isinstance(event, yaml.CollectionEndEvent):
            tree.end_collection(line)
        elif isinstance(event, yaml.AliasEvent):
            if event.anchor not in tree.anchors or tree.wants_key:
                alias = quote_value(f"*{event.anchor}")
                raise _make_error(f"{alias} needs a finished anchor above it.", line)
            aliases += 1
            if aliases > limits.ALIASES:
                message = f"the file has more than {limits.ALIASES} aliases. Split it."
                raise _make_error(message, line)
            value, count = tree.anchors[event.anchor]
            tree.add_value(value, line, count)
    return tree


def _take_scalar(tree: Tree, event: Any, line: int) -> None:
    """Add a YAML scalar to the tree, as a key or as a value. Quoted or tagged text stays text."""
    is_plain = not (event.style or event.tag)
    if tree.wants_key:
        tree.add_key(event.value, line, merges=is_plain and event.value == "<<")
        return
    is_in_list = tree.open and isinstance(tree.open[-1].value, list)
    if is_in_list and event.value[-1:].isdigit():
        _check_list_commas(tree, event, line)
    value = read_scalar(event.value) if is_plain else event.value
    if value == "" and not event.style:
        if not tree.open:
            return
        # An empty `max:` must not quietly drop a requirement.
        message = "this key has no value. Give it one (with a space after the colon) or remove it."
        tree.faults.append(Fault(tree.path, message, line=line))
        value = None
    if event.anchor:
        tree.anchors[event.anchor] = (value, 1 + len(event.value) // _CHARACTERS_PER_VALUE)
    tree.add_value(value, line)


def _check_list_commas(tree: Tree, event: Any, line: int) -> None:
    """Note a fault for a list like [0,1, 0,2], where only some commas are followed by a space."""
    top = tree.open[-1]
    if top.last_number_end >= 0:
        top.commas.add(event.start_mark.index == top.last_number_end + 1)
    top.last_number_end = event.end_mark.index
    if len(top.commas) > 1 and isinstance(read_scalar(event.value.lstrip("0") or "0"), int):
        message = "some commas in this list look like decimal ones. Write decimals with a dot."
        tree.faults.append(Fault(top.path, message, line=line))
