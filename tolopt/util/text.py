"""Numbers and names as people read them."""

import itertools
import math
import operator
import re
from collections.abc import Iterable, Sequence
from decimal import Decimal

# Control characters and direction overrides, which could repaint or reorder a terminal.
_UNPRINTABLE = re.compile("[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]")
_LOOKALIKES = str.maketrans("авекмнорстух", "abekmhopctyx")
_DIGIT_LOOKALIKES = str.maketrans("ol", "01")
_SEPARATORS = re.compile(r"[-_\s]")
_LEADING_ZEROS = re.compile("(?<![0-9.])0+(?=[0-9])")
_NUMBERS = re.compile("[0-9]+")
_MOST_CANDIDATES = 2_000
_LONGEST_NAME = 200
_ABBREVIATED = 3  # ranks a name that was cut short after those with one or two slips


def number(value: float, digits: int = 14) -> str:
    """Plain decimals, with no exponent and no trailing zeros."""
    text = f"{value + 0.0:.{digits}g}"
    return format(Decimal(text), "f") if "e" in text else text


def signed(value: float, digits: int = 14) -> str:
    return ("+" if value > 0 else "") + number(value, digits)


def percent(share: float, digits: int = 3) -> str:
    return f"{number(100 * share, digits)} %"


def clean(value: float, beside: float = 0.0) -> float:
    """Drop the float error left by adding numbers as large as `value` or `beside`."""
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
    """A sentence naming the known name that this is likely a slip for, or nothing."""
    typed = _bare(name)
    distances = {
        other: _distance(typed, _bare(other))
        for other in itertools.islice(known, _MOST_CANDIDATES)
        if other != name
    }
    least = min(distances.values(), default=math.inf)
    nearest = [other for other, distance in distances.items() if distance == least]
    if math.isinf(least) or len(nearest) > 2:
        return ""
    mixed = all(
        _fold(other) == _fold(name) and other.casefold() != name.casefold() for other in nearest
    )
    alphabets = " (one is typed in Cyrillic letters, the other in Latin)" if mixed else ""
    return f" Did you mean {listing([quoted(other) for other in nearest], 'or')}{alphabets}?"


def _fold(name: str) -> str:
    return name.casefold().translate(_LOOKALIKES)


def _bare(name: str) -> str:
    """Without what people do not count as a difference: A1, a_1 and A01 are one."""
    return _SEPARATORS.sub("", _LEADING_ZEROS.sub("", _fold(name[:_LONGEST_NAME])))


def _distance(typed: str, known: str) -> float:
    """How unlikely it is that one was typed for the other. Infinite if it is another name."""
    if typed.translate(_DIGIT_LOOKALIKES) == known.translate(_DIGIT_LOOKALIKES):
        return 0
    numbers = _NUMBERS.findall(typed), _NUMBERS.findall(known)
    if all(numbers) and numbers[0] != numbers[1]:
        return math.inf  # spacer3 is the next of a series, not a misspelt spacer2
    length = max(len(typed), len(known))
    if length < 4:  # one letter makes another word of so short a one: min and sin, at and t
        return 1 if sorted(typed) == sorted(known) and _within(1, typed, known) else math.inf
    for slips in (1,) if length < 8 else (1, 2):
        if _within(slips, typed, known):
            return slips
    return _ABBREVIATED if len(typed) >= 3 and known.startswith(typed) else math.inf


def _within(slips: int, one: str, other: str) -> bool:
    """A slip adds, drops or changes a letter, or swaps two neighbours."""
    if not slips or abs(len(one) - len(other)) > slips:
        return one == other
    shared = sum(itertools.takewhile(bool, map(operator.eq, one, other)))
    one, other = one[shared:], other[shared:]
    rests = [(one[1:], other), (one, other[1:]), (one[1:], other[1:])]
    if one[:2] == other[:2][::-1]:
        rests.append((one[2:], other[2:]))
    return any(_within(slips - 1, *rest) for rest in rests)
