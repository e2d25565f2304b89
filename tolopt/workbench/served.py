"""The one file that the workbench may save: that which it was started with."""

import codecs
import hashlib
import threading
from pathlib import Path
from typing import Any

from tolopt import api
from tolopt.readers.decoding import decode, read_bytes
from tolopt.readers.documents import in_file
from tolopt.readers.writing import write_atomically


def _digest(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()[:24]


def as_text(data: bytes) -> dict[str, str]:
    """With a note if its encoding had to be judged, since saving would make a wrong guess last."""
    text, notes = decode(data)
    return {
        "text": text,
        "note": "".join(notes).replace(" or give --encoding", " and open it again"),
    }


class ServedFile:
    def __init__(self, path: Path) -> None:
        self.path, self._lock = path, threading.Lock()
        self.is_a_table = path.suffix.lower() in api.TABLES
        self.key = _digest(bytes(path.resolve()))
        """Tells a page's unsaved work on this file from that on one served earlier."""

    def opened(self) -> dict[str, Any]:
        data = read_bytes(self.path)
        with in_file(str(self.path)):
            text = as_text(data)
        return {"name": self.path.name, **text, "key": self.key, "version": _digest(data)}

    def save(self, text: str, version: str | None) -> str | None:
        """The new version; or None, with nothing written, if the file is no longer `version`."""
        with self._lock:
            old = read_bytes(self.path) if self.path.exists() else b""
            if version not in (None, _digest(old)):
                return None
            text = text.replace("\n", "\r\n") if b"\r\n" in old else text
            # Notepad's mark stays, and so does its way of ending lines.
            mark = codecs.BOM_UTF8 if old.startswith(codecs.BOM_UTF8) else b""
            write_atomically(self.path, data := mark + text.encode(errors="replace"))
            return _digest(data)
