"""Writes a file whole or not at all."""

import math
import os
import secrets
import shutil
import unicodedata
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import yaml

from tolopt.errors import refusal
from tolopt.files.trees import scalar


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A scratch file beside `path`, which takes its place only once it is complete."""
    target = Path(os.path.realpath(path))
    scratch = target.with_name(f".tolopt-{secrets.token_hex(6)}{path.suffix.lower()}")
    try:
        if target.exists() and not target.is_file():
            raise refusal("this is not an ordinary file. Name another.", file=str(path))
        yield scratch
        if target.exists():
            shutil.copymode(target, scratch)
        scratch.replace(target)
    except OSError as error:
        advice = "Check that its folder exists and that no program has it open."
        raise refusal(f"cannot be written: {error.strerror}. {advice}", file=str(path)) from None
    finally:
        with suppress(OSError):
            scratch.unlink()


def write_atomically(path: Path, content: str | bytes) -> None:
    with replacing(path) as scratch:
        scratch.write_bytes(
            content.encode(errors="replace") if isinstance(content, str) else content
        )


def _survives_reading(text: str) -> bool:
    """The reader makes odd spaces plain, and joins letters with their accents."""
    return text.isprintable() and unicodedata.is_normalized("NFC", text)


class _Dumper(yaml.SafeDumper):
    def ignore_aliases(self, data: Any) -> bool:
        return True

    def represent_text(self, text: str) -> yaml.ScalarNode:
        # Quoted wherever this project's reader would take it for something else.
        is_plain = scalar(text) == text and _survives_reading(text)
        return self.represent_scalar("tag:yaml.org,2002:str", text, None if is_plain else '"')

    def write_double_quoted(self, text: str, split: bool = True) -> None:
        self.allow_unicode = _survives_reading(text)  # if not, it is written in escapes
        super().write_double_quoted(text, split)
        self.allow_unicode = True


_Dumper.add_representer(str, _Dumper.represent_text)


def to_yaml(data: Any, *, in_one_line: bool = False) -> str:
    return yaml.dump(
        data,
        Dumper=_Dumper,
        sort_keys=False,
        allow_unicode=True,
        default_flow_style=True if in_one_line else None,
        width=math.inf if in_one_line else 10_000,
    )


def in_brackets(value: Any) -> str:
    """As it would stand within one line of a file."""
    return to_yaml([value], in_one_line=True).strip()[1:-1]
