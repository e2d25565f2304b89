"""Reads a file's bytes, and finds out which encoding its text is in."""

import codecs
import re
import unicodedata
from contextlib import suppress
from pathlib import Path

from tolopt.util import limits
from tolopt.util.errors import make_refusal
from tolopt.util.text import quote_value, suggest_name

_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_SAMPLE_BYTES = 4000  # enough to see the pattern of zero bytes in UTF-16
# The characters that are plausible in a table of sizes, in each family of code pages.
_SIGNS = "±µ°–—‘’“”„«»…·§\u00a0"
_WESTERN = re.compile(f"[\x00-\x7f{_SIGNS}×÷²³€äöüßÄÖÜØøåÅéèêëàáâãçñóôõíîïúûÉ]*")
_RUSSIAN = re.compile(f"[\x00-\x7f{_SIGNS}№А-яЁёІіЇїЄє]*")
_EAST_ASIAN = re.compile(
    r"公差|偏差|尺寸|寸法|名称|名稱|方向|部品|零件|上限|最大|공차|치수|±(?![^\W\d])"
)


def read_bytes(path: Path) -> bytes:
    """Return a file's contents. Raise an `InputError` if it is missing, unreadable or too large."""
    try:
        with path.open("rb") as file:
            data = file.read(limits.FILE_BYTES + 1)
    except FileNotFoundError:
        nearby = (other.name for other in path.parent.glob("*")) if path.parent.is_dir() else ()
        advice = suggest_name(path.name, nearby) or " Check the path."
        raise make_refusal(f"there is no such file.{advice}", file=str(path)) from None
    except IsADirectoryError:
        raise make_refusal("this is a folder. Name a file in it.", file=str(path)) from None
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", None) or error
        raise make_refusal(f"cannot be read: {cause}.", file=str(path)) from None
    if len(data) > limits.FILE_BYTES:
        most = limits.FILE_BYTES // 10**6
        raise make_refusal(f"the file is larger than {most} MB. Split the problem.", file=str(path))
    return data


def decode(data: bytes, encoding: str | None = None) -> tuple[str, tuple[str, ...]]:
    """Decode a file's bytes, and return the text with a tuple of notes for the user.

    A byte order mark decides the encoding, even over `encoding`. With neither, Unicode is tried and
    then a code page is guessed, which gets a note. Line ends become newlines, and accents are
    joined to their letters. Raise an `InputError` if the bytes are not text in the encoding.
    """
    marked = next((name for mark, name in _BYTE_ORDER_MARKS if data.startswith(mark)), None)
    chosen = marked or encoding or _detect_unmarked_unicode(data)
    notes: tuple[str, ...] = ()
    if chosen is None:
        chosen = _guess_code_page(data)
        notes = (
            f"The file is not UTF-8 and was read as {chosen}. If names look wrong, save it as "
            "UTF-8 or give --encoding.",
        )
    try:
        text = data.decode(chosen)
    except LookupError:
        raise make_refusal(
            f"there is no encoding {quote_value(chosen)}. Try utf-8, cp1251 or cp1252."
        ) from None
    except UnicodeError:
        raise make_refusal(f"this is not text in {chosen}. Save it again as UTF-8.") from None
    text = text.rstrip("\x00\x1a")  # padding, and the end-of-file mark of DOS
    if "\x00" in text:
        raise make_refusal("this is not a text file. Save it as plain text in UTF-8.")
    text = unicodedata.normalize("NFC", text.lstrip("\ufeff"))  # macOS may store й as и and a mark
    return re.sub("\r+\n|\r", "\n", text), notes


def _detect_unmarked_unicode(data: bytes) -> str | None:
    """Return the encoding of UTF-16 or UTF-8 that has no byte order mark, or None if neither.

    Mostly Latin text in UTF-16 has many zero bytes, nearly all at even or all at odd offsets.
    """
    sample = data[:_SAMPLE_BYTES]
    even_zeros, odd_zeros = sample[::2].count(0), sample[1::2].count(0)
    fewer, more = sorted((even_zeros, odd_zeros))
    if more > len(sample) / 10 and fewer < more / 10:
        return "utf-16-be" if even_zeros > odd_zeros else "utf-16-le"
    try:
        data.decode("utf-8")
    except UnicodeError:
        return None
    return "utf-8"


def _guess_code_page(data: bytes) -> str:
    """Return the likeliest code page of text that is not Unicode.

    General detectors guess badly from a few ± and Ø, so the usual code pages are tried first.
    """
    for name in ("gb18030", "cp932", "cp950", "cp949"):
        with suppress(UnicodeError):
            # Only the right code page spells one of the words that such a table is likely to hold.
            if _EAST_ASIAN.search(data.decode(name)):
                return name
    russian = data.decode("cp1251", errors="replace")
    could_be_russian = _RUSSIAN.fullmatch(russian)
    if could_be_russian and _has_cyrillic_words(russian):
        return "cp1251"
    if _WESTERN.fullmatch(data.decode("cp1252", errors="replace")):
        return "cp1252"
    if could_be_russian and not re.search("[a-z][а-я]|[а-я][a-z]|[а-я][А-Я]", russian):
        return "cp1251"  # no word mixes alphabets or cases, as misread accents would
    return _ask_detector(data)


def _has_cyrillic_words(text: str) -> bool:
    """Return whether most Cyrillic letters in the text stand in words that look real."""
    words = re.findall("[A-Za-zА-яЁё]+", text)
    in_words = sum(len(word) for word in words if re.fullmatch("[А-ЯЁ]{2,}|[А-яЁё][а-яё]+", word))
    return 2 * in_words > len(re.findall("[А-яЁё]", text))


def _ask_detector(data: bytes) -> str:
    """Return the code page that charset_normalizer finds likeliest, or cp1252 if it finds none."""
    from charset_normalizer import from_bytes

    pages = [*(f"cp{n}" for n in range(1250, 1259)), "cp866", "cp850", "koi8_r", "mac_roman"]
    best = from_bytes(data[:100_000], cp_isolation=[*pages, "cp932", "gb18030", "cp949"]).best()
    return best.encoding if best else "cp1252"
