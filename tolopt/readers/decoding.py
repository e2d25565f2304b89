"""Reads a file's bytes, and finds out which encoding its text is in."""

import codecs
import re
import unicodedata
from contextlib import suppress
from pathlib import Path

from tolopt.util import limits
from tolopt.util.errors import refusal
from tolopt.util.text import did_you_mean, quoted

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_SIGNS = "±µ°–—‘’“”„«»…·§\u00a0"
_WESTERN = re.compile(f"[\x00-\x7f{_SIGNS}×÷²³€äöüßÄÖÜØøåÅéèêëàáâãçñóôõíîïúûÉ]*")
_RUSSIAN = re.compile(f"[\x00-\x7f{_SIGNS}№А-яЁёІіЇїЄє]*")
_EAST_ASIAN = re.compile(
    r"公差|偏差|尺寸|寸法|名称|名稱|方向|部品|零件|上限|最大|공차|치수|±(?![^\W\d])"
)


def read_bytes(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            data = file.read(limits.FILE_BYTES + 1)
    except FileNotFoundError:
        nearby = (other.name for other in path.parent.glob("*")) if path.parent.is_dir() else ()
        message = f"there is no such file.{did_you_mean(path.name, nearby) or ' Check the path.'}"
        raise refusal(message, file=str(path)) from None
    except IsADirectoryError:
        raise refusal("this is a folder. Name a file in it.", file=str(path)) from None
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", None) or error
        raise refusal(f"cannot be read: {cause}.", file=str(path)) from None
    if len(data) > limits.FILE_BYTES:
        most = limits.FILE_BYTES // 10**6
        raise refusal(f"the file is larger than {most} MB. Split the problem.", file=str(path))
    return data


def decode(data: bytes, encoding: str | None = None) -> tuple[str, tuple[str, ...]]:
    """The text with plain line ends, and a note if its encoding had to be judged."""
    marked = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    chosen, notes = marked or encoding or _unicode_without_mark(data), tuple[str, ...]()
    if chosen is None:
        chosen = _code_page(data)
        notes = (
            f"The file is not UTF-8 and was read as {chosen}. If names look wrong, save it as "
            "UTF-8 or give --encoding.",
        )
    try:
        text = data.decode(chosen)
    except LookupError:
        raise refusal(
            f"there is no encoding {quoted(chosen)}. Try utf-8, cp1251 or cp1252."
        ) from None
    except UnicodeError:
        raise refusal(f"this is not text in {chosen}. Save it again as UTF-8.") from None
    if "\x00" in (text := text.rstrip("\x00\x1a")):
        raise refusal("this is not a text file. Save it as plain text in UTF-8.")
    text = unicodedata.normalize("NFC", text.lstrip("\ufeff"))  # macOS may store й as и and a mark
    return re.sub("\r+\n|\r", "\n", text), notes


def _unicode_without_mark(data: bytes) -> str | None:
    even, odd = data[:4000:2].count(0), data[1:4000:2].count(0)
    if max(even, odd) > min(len(data), 4000) / 10 and min(even, odd) < max(even, odd) / 10:
        return "utf-16-be" if even > odd else "utf-16-le"
    try:
        data.decode("utf-8")
    except UnicodeError:
        return None
    return "utf-8"


def _code_page(data: bytes) -> str:
    """Detectors guess badly from a few ± and Ø, so the usual code pages are tried first."""
    for name in ("gb18030", "cp932", "cp950", "cp949"):  # only the right one spells any of these
        with suppress(UnicodeError):
            if _EAST_ASIAN.search(data.decode(name)):
                return name
    russian, western = (data.decode(name, errors="replace") for name in ("cp1251", "cp1252"))
    words = re.findall("[A-Za-zА-яЁё]+", russian)
    cyrillic = sum(len(word) for word in words if re.fullmatch("[А-ЯЁ]{2,}|[А-яЁё][а-яё]+", word))
    if _RUSSIAN.fullmatch(russian) and 2 * cyrillic > len(re.findall("[А-яЁё]", russian)):
        return "cp1251"
    if _WESTERN.fullmatch(western):
        return "cp1252"
    if _RUSSIAN.fullmatch(russian) and not re.search("[a-z][а-я]|[а-я][a-z]|[а-я][А-Я]", russian):
        return "cp1251"
    from charset_normalizer import from_bytes

    pages = [*(f"cp{n}" for n in range(1250, 1259)), "cp866", "cp850", "koi8_r", "mac_roman"]
    best = from_bytes(data[:100_000], cp_isolation=[*pages, "cp932", "gb18030", "cp949"]).best()
    return best.encoding if best else "cp1252"
