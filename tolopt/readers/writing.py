"""Writes files whole or not at all, and writes data as YAML that tolopt reads back unchanged."""

import errno
import math
import os
import secrets
import shutil
import stat
import unicodedata
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import yaml

from tolopt.readers.trees import read_scalar
from tolopt.util.errors import InputError, make_refusal

_WRITE_BITS = stat.S_IWUSR | stat.S_IWGRP | stat.S_IWOTH
# Some network and virtual file systems answer with one of these because they cannot sync at all.
_SYNC_UNSUPPORTED = (errno.EINVAL, errno.ENOSYS, errno.ENOTSUP)


def check_replaceable(path: Path) -> None:
    """Refuse a path that names a write-protected file, or something other than a file.

    Renaming over a file needs only the right to write to its folder, so the system would not
    object. The mode is read as well as `os.access`, which lets an administrator write anything.
    """
    try:
        mode = path.stat().st_mode
    except (FileNotFoundError, NotADirectoryError):
        return
    except OSError as error:
        raise _explain_failure(path, error) from None
    if not stat.S_ISREG(mode):
        raise make_refusal("this is not an ordinary file. Name another.", file=str(path))
    if not mode & _WRITE_BITS or not os.access(path, os.W_OK):
        message = "this file is write-protected. Save under another name, or make it writable."
        raise make_refusal(message, file=str(path))


@contextmanager
def replace_atomically(path: Path) -> Iterator[Path]:
    """Yield a scratch path to write to, which replaces `path` when the `with` block succeeds.

    The scratch file lies beside the target, and is synced to the disk before it is renamed. If the
    block fails, the old file is untouched. An `OSError` is raised as an `InputError`.
    """
    target = Path(os.path.realpath(path))
    scratch = target.with_name(f".tolopt-{secrets.token_hex(6)}{path.suffix.lower()}")
    try:
        check_replaceable(path)
        yield scratch
        _sync_file(scratch)
        # Writing can take a while, and the file may have been protected in the meantime.
        check_replaceable(path)
        if target.exists():
            shutil.copymode(target, scratch)
        scratch.replace(target)
        _sync_folder(target.parent)
    except OSError as error:
        raise _explain_failure(path, error) from None
    finally:
        with suppress(OSError):
            scratch.unlink()


def _explain_failure(path: Path, error: OSError) -> InputError:
    advice = "Check that its folder exists and that no program has it open."
    return make_refusal(f"cannot be written: {error.strerror}. {advice}", file=str(path))


def _sync_file(path: Path) -> None:
    """Put the contents on the disk, or a power cut after the rename could leave an empty file."""
    # Windows syncs only a file that is open for writing.
    with path.open("r+b") as file:
        try:
            os.fsync(file.fileno())
        except OSError as error:
            if error.errno not in _SYNC_UNSUPPORTED:
                raise


def _sync_folder(folder: Path) -> None:
    """Put the rename on the disk, where the system allows it. Windows cannot open a folder.

    A failure is not reported, because the new file is already in its place.
    """
    with suppress(OSError):
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)


def write_atomically(path: Path, content: str | bytes) -> None:
    """Write a file whole or not at all, with text as UTF-8. Raise an `InputError` on failure."""
    with replace_atomically(path) as scratch:
        data = content.encode(errors="replace") if isinstance(content, str) else content
        scratch.write_bytes(data)


def _survives_reading(text: str) -> bool:
    """Return whether tolopt's reader would leave these characters as they are.

    It makes odd spaces plain, and joins letters with their accents.
    """
    return text.isprintable() and unicodedata.is_normalized("NFC", text)


class _Dumper(yaml.SafeDumper):
    """A YAML writer that uses no aliases, and quotes or escapes what tolopt would misread."""

    def ignore_aliases(self, data: Any) -> bool:
        return True

    def represent_text(self, text: str) -> yaml.ScalarNode:
        # Quoted wherever this project's reader would take it for something else.
        is_plain = read_scalar(text) == text and _survives_reading(text)
        return self.represent_scalar("tag:yaml.org,2002:str", text, None if is_plain else '"')

    def write_double_quoted(self, text: str, split: bool = True) -> None:
        self.allow_unicode = _survives_reading(text)  # if not, it is written in escapes
        super().write_double_quoted(text, split)
        self.allow_unicode = True


_Dumper.add_representer(str, _Dumper.represent_text)


def to_yaml(data: Any, *, in_one_line: bool = False) -> str:
    """Write data as YAML, with keys in their order and innermost lists and mappings in brackets.

    With `in_one_line`, everything is in brackets on one line.
    """
    return yaml.dump(
        data,
        Dumper=_Dumper,
        sort_keys=False,
        allow_unicode=True,
        default_flow_style=True if in_one_line else None,
        width=math.inf if in_one_line else 10_000,
    )


def dump_inline_yaml(value: Any) -> str:
    """Write a value as YAML on one line, quoted as it would have to be inside brackets."""
    return to_yaml([value], in_one_line=True).strip()[1:-1]
