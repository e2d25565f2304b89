"""Completions for the text editor: the keys or words that the JSON Schema allows at the cursor."""

import re
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from typing import Any

import yaml

from tolopt.kinds.registry import MODELS
from tolopt.readers.trees import parse_yaml_events
from tolopt.standards.processes import load_process_entries as catalogue

Schema = dict[str, Any]
_MARK = "tolopt_cursor"
_ITEM = object()  # stands in a path for any item of a list
_COMMENT_OR_STRING = re.compile(r"""(?m)(^|\s)#.*|"[^"\n]*"|(?<!\w)'[^'\n]*'""")


def find_hints(before: str, kind: str) -> list[dict[str, str]]:
    """Return the completions at the cursor, each with a `label`, the text to `apply`, and `info`.

    `before` is the text up to the word being typed, and `kind` is the kind of problem.
    """
    is_value = bool(re.search(r":[ \t]+(\[[^\]]*)?$", before.rpartition("\n")[2]))
    path = _find_path_to_mark(f"{before}{_MARK}{'' if is_value else ': 0'}")
    if path is None:
        return []
    root = _build_schema(kind if kind in MODELS else "chains")
    schemas = list(_expand_alternatives(root, root))
    for key in path:
        children = [_descend(schema, key) for schema in schemas]
        schemas = [form for child in children for form in _expand_alternatives(child, root)]
    if is_value:
        words = [word for schema in schemas for word in _list_words(schema)]
        if path == ["kind"]:
            words += MODELS
        if {"process", "available"} & set(path[-2:]):
            words += catalogue()
        return [{"label": word, "apply": word, "info": ""} for word in dict.fromkeys(words)]
    properties: dict[str, Schema] = {}
    for schema in reversed(schemas):  # the first alternative's description wins
        properties |= schema.get("properties", {})
    return [
        {"label": key, "apply": f"{key}: ", "info": " ".join(schema.get("description", "").split())}
        for key, schema in properties.items()
    ]


@cache
def _build_schema(kind: str) -> Schema:
    return MODELS[kind].model_json_schema()


def _expand_alternatives(schema: Any, root: Schema) -> Iterator[Schema]:
    """Yield every schema that this one refers to or offers as an alternative, and then itself."""
    if not isinstance(schema, dict):
        return
    if "$ref" in schema:
        yield from _expand_alternatives(root["$defs"][schema["$ref"].rpartition("/")[2]], root)
    for other in (*schema.get("anyOf", ()), *schema.get("oneOf", ())):
        yield from _expand_alternatives(other, root)
    yield schema


def _descend(schema: Schema, key: Any) -> Any:
    """Return the schema of the value under this key, or None if there is none."""
    if key is _ITEM:
        return schema.get("items")
    return schema.get("properties", {}).get(key) or schema.get("additionalProperties")


def _list_words(schema: Schema) -> list[str]:
    """List the fixed values that a schema allows."""
    if schema.get("type") == "boolean":
        return ["true", "false"]
    constant = [schema["const"]] if "const" in schema else []
    return [str(word) for word in schema.get("enum", constant)]


def _close_brackets(text: str) -> str:
    """Close the brackets that are still open where the text breaks off, so that it parses."""
    closing: list[str] = []
    for bracket in re.findall(r"[][{}]", _COMMENT_OR_STRING.sub("", text)):
        if bracket in "[{":
            closing.append("]" if bracket == "[" else "}")
        elif closing:
            closing.pop()
    return text + "".join(reversed(closing))


def _find_path_to_mark(text: str) -> list[Any] | None:
    """Return the keys that lead to the cursor's mark, or None if the YAML breaks before it."""
    path: list[Any] = []  # for each open list or mapping: its key so far, or None before one
    with suppress(yaml.YAMLError, UnicodeError):
        for event in parse_yaml_events(_close_brackets(text)):
            if isinstance(event, yaml.CollectionStartEvent):
                path.append(None if isinstance(event, yaml.MappingStartEvent) else _ITEM)
            elif getattr(event, "value", None) == _MARK:
                return [key for key in path if key is not None]
            elif isinstance(event, yaml.NodeEvent) and path and path[-1] is None:
                path[-1] = getattr(event, "value", "")
            elif isinstance(event, yaml.NodeEvent | yaml.CollectionEndEvent):
                # A value has ended, so its mapping waits for the next key.
                if isinstance(event, yaml.CollectionEndEvent):
                    path = path[:-1]
                if path and path[-1] is not _ITEM:
                    path[-1] = None
    return None
