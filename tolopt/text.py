"""Numbers and names as people read them."""

import difflib
import itertools
import math
import re
from collections.abc import Iterable, Sequence
from decimal import Decimal

# Control characters and direction overrides, which could repaint or reorder a terminal.
_UNPRINTABLE = re.compile("[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]")
_LOOKALIKES = str.maketrans("авекмнорстух", "abekmhopctyx")
_MOST_CANDIDATES = 2_000


def number(value: float, digits: int = 14) -> str:
    """Plain decimals, with no exponent and no trailing zeros."""
    text = f"{value + 0.0:.{digits}g}"
    return format(Decimal(text), "f") if "e" in text else text


def signed(value: float, digits: int = 14) -> str:
    return ("+" if value > 0 else "") + number(value, digits)


def percent(share: float, digits: int = 3) -> str:
    return f"{number(100 * share, digits)} %"


def clean(value: float, beside: float = 0.0) -> float:
    """Drop the float dust left by adding numbers as large as `value` or `beside`."""
    size = max(abs(value), abs(beside))
    if size == 0 or not math.isfinite(size):
        return value + 0.0
    return round(value, 13 - math.floor(math.log10(size))) + 0.0


def printable(text: str) -> str:
    """The text with control characters spelled out, so that it stays text."""
    return _UNPRINTABLE.sub(lambda match: ascii(match.group())[1:-1], text)


def quoted(value: object, most: int = 60) -> str:
    text = printable(str(value)[: most + 1])
    return f"'{text}'" if len(text) <= most else f"'{text[:most]}…'"


def listing(names: Sequence[str], word: str = "and", most: int = 8) -> str:
    """'a, b and c', cut short when there are many."""
    if len(names) > most:
        return f"{', '.join(names[:most])} {word} {len(names) - most} more"
    if len(names) <= 1:
        return "".join(names)
    return f"{', '.join(names[:-1])} {word} {names[-1]}"


def did_you_mean(name: str, known: Iterable[str]) -> str:
    """A sentence naming the nearest known name, or nothing."""
    folded = {_fold(other): other for other in itertools.islice(known, _MOST_CANDIDATES)}
    close = difflib.get_close_matches(_fold(name[:80]), folded, n=1, cutoff=0.6)
    if not close:
        return ""
    match = folded[close[0]]
    mixed = close[0] == _fold(name) and match.casefold() != name.casefold()
    alphabets = " (one is typed in Cyrillic letters, the other in Latin)" if mixed else ""
    return f" Did you mean {quoted(match)}{alphabets}?"


def _fold(name: str) -> str:
    return name.casefold().translate(_LOOKALIKES)
