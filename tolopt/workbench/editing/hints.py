"""The schema's help at a place in the text: the keys or words that may stand there."""

import re
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from typing import Any

import yaml

from tolopt.kinds.registry import MODELS
from tolopt.readers.trees import events_in
from tolopt.standards.processes import entries as catalogue

Schema = dict[str, Any]
_MARK = "tolopt_cursor"
_ITEM = object()


def hints_at(before: str, kind: str) -> list[dict[str, str]]:
    """`before` is the text up to the word being typed."""
    is_value = bool(re.search(r":[ \t]+(\[[^\]]*)?$", before.rpartition("\n")[2]))
    path = _path_to_mark(f"{before}{_MARK}{'' if is_value else ': 0'}")
    if path is None:
        return []
    root = _schema(kind if kind in MODELS else "chains")
    schemas = list(_forms(root, root))
    for key in path:
        schemas = [form for own in schemas for form in _forms(_within(own, key), root)]
    if is_value:
        words = [word for own in schemas for word in _words(own)]
        words += list(MODELS) if path == ["kind"] else []
        words += catalogue() if {"process", "available"} & set(path[-2:]) else ()
        return [{"label": word, "apply": word, "info": ""} for word in dict.fromkeys(words)]
    keys = {
        key: own for schema in schemas[::-1] for key, own in schema.get("properties", {}).items()
    }
    return [
        {"label": key, "apply": f"{key}: ", "info": " ".join(own.get("description", "").split())}
        for key, own in keys.items()
    ]


@cache
def _schema(kind: str) -> Schema:
    return MODELS[kind].model_json_schema()


def _forms(schema: Any, root: Schema) -> Iterator[Schema]:
    if not isinstance(schema, dict):
        return
    if "$ref" in schema:
        yield from _forms(root["$defs"][schema["$ref"].rpartition("/")[2]], root)
    for other in (*schema.get("anyOf", ()), *schema.get("oneOf", ())):
        yield from _forms(other, root)
    yield schema


def _within(schema: Schema, key: Any) -> Any:
    if key is _ITEM:
        return schema.get("items")
    return schema.get("properties", {}).get(key) or schema.get("additionalProperties")


def _words(schema: Schema) -> list[str]:
    if schema.get("type") == "boolean":
        return ["true", "false"]
    return [
        str(word) for word in schema.get("enum", [schema["const"]] if "const" in schema else [])
    ]


def _path_to_mark(text: str) -> list[Any] | None:
    """The text breaks off at the mark, so brackets that are still open are closed."""
    closing: list[str] = []
    for sign in re.findall(
        r"[][{}]", re.sub(r"""(?m)(^|\s)#.*|"[^"\n]*"|(?<!\w)'[^'\n]*'""", "", text)
    ):
        closing = [{"[": "]", "{": "}"}[sign], *closing] if sign in "[{" else closing[1:]
    path: list[Any] = []  # for each open list or mapping: its key so far, or None before one
    with suppress(yaml.YAMLError, UnicodeError):
        for event in events_in(text + "".join(closing)):
            if isinstance(event, yaml.CollectionStartEvent):
                path.append(None if isinstance(event, yaml.MappingStartEvent) else _ITEM)
            elif getattr(event, "value", None) == _MARK:
                return [key for key in path if key is not None]
            elif isinstance(event, yaml.NodeEvent) and path and path[-1] is None:
                path[-1] = getattr(event, "value", "")
            elif isinstance(event, yaml.NodeEvent | yaml.CollectionEndEvent):
                path = path[:-1] if isinstance(event, yaml.CollectionEndEvent) else path
                if path and path[-1] is not _ITEM:
                    path[-1] = None
    return None
