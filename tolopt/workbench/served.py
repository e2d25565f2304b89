"""Read and save the file that the workbench was started with, the only one that it may write."""

import codecs
import hashlib
import threading
from pathlib import Path
from typing import Any

from tolopt import api
from tolopt.readers.decoding import decode, read_bytes
from tolopt.readers.documents import name_file_in_faults
from tolopt.readers.writing import write_atomically


def _hash_content(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()[:24]


def decode_for_page(data: bytes) -> dict[str, str]:
    """Decode a file into its `text`, with a `note` if its encoding had to be guessed.

    The user must be told, since saving the file would make a wrong guess permanent.
    """
    text, notes = decode(data)
    return {
        "text": text,
        "note": "".join(notes).replace(" or give --encoding", " and open it again"),
    }


class ServedFile:
    """The file that was given to `tolopt serve`.

    Its version is a hash of its content, by which a save notices changes made by other programs.
    """

    def __init__(self, path: Path) -> None:
        self.path, self._lock = path, threading.Lock()
        self.is_a_table = path.suffix.lower() in api.TABLES
        self.key = _hash_content(bytes(path.resolve()))
        """Tells a page's unsaved work on this file from that on one served earlier."""

    def read(self) -> dict[str, Any]:
        """Return the file's name, text, key and version for the page, or raise `InputError`."""
        data = read_bytes(self.path)
        with name_file_in_faults(str(self.path)):
            text = decode_for_page(data)
        return {"name": self.path.name, **text, "key": self.key, "version": _hash_content(data)}

    def save(self, text: str, version: str | None) -> str | None:
        """Write the text to the file, and return its new version.

        If the file is no longer at `version`, write nothing and return None. A `version` of None
        writes over whatever is there.
        """
        with self._lock:
            old = read_bytes(self.path) if self.path.exists() else b""
            if version not in (None, _hash_content(old)):
                return None
            # A file from Notepad keeps its line endings and its byte order mark.
            if b"\r\n" in old:
                text = text.replace("\n", "\r\n")
            mark = codecs.BOM_UTF8 if old.startswith(codecs.BOM_UTF8) else b""
            data = mark + text.encode(errors="replace")
            write_atomically(self.path, data)
            return _hash_content(data)
