"""Saves a result in the format that the file's ending names."""

import json
from pathlib import Path

from pydantic import BaseModel

from tolopt.errors import refusal
from tolopt.files.writing import to_yaml, write_atomically
from tolopt.problem.result import Result
from tolopt.text import listing

FORMATS = (".json", ".yaml", ".yml")
NEED_SIZES = (".yaml", ".yml")


def to_json(result: BaseModel) -> str:
    """In ASCII, so that it reads the same whatever a pipe's or a reader's encoding."""
    return json.dumps(result.model_dump(mode="json"), indent=2) + "\n"


def format_of(path: Path, formats: tuple[str, ...] = FORMATS) -> str:
    if (suffix := path.suffix.lower()) not in formats:
        message = f"the ending names the format. End the name in {listing(formats, 'or')}."
        raise refusal(message, file=str(path))
    return suffix


def write_result(result: Result, path: Path) -> None:
    suffix, answer = format_of(path), result._answer.value
    if suffix == ".json":
        write_atomically(path, to_json(result))
    elif answer is None:
        raise refusal("this result has no sizes to fill in. Save it as .json.", file=str(path))
    else:
        write_atomically(path, to_yaml(answer()))
