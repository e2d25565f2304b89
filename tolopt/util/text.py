"""Formats numbers and names for messages, and suggests the name that a typing slip meant."""

import itertools
import math
import operator
import re
from collections.abc import Iterable, Sequence
from decimal import Decimal

# Control characters and direction overrides, which could repaint or reorder a terminal.
_UNPRINTABLE = re.compile("[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]")
# Cyrillic letters that look like Latin ones, at least as capitals.
_LOOKALIKES = str.maketrans("авекмнорстух", "abekmhopctyx")
_DIGIT_LOOKALIKES = str.maketrans("ol", "01")
_SEPARATORS = re.compile(r"[-_\s]")
_LEADING_ZEROS = re.compile("(?<![0-9.])0+(?=[0-9])")
_NUMBERS = re.compile("[0-9]+")
_MOST_CANDIDATES = 2_000
_LONGEST_NAME = 200
_ABBREVIATED = 3  # ranks a name that was cut short after those with one or two slips


def format_number(value: float, digits: int = 14) -> str:
    """Format a number to `digits` significant digits, with no exponent and no trailing zeros."""
    text = f"{value + 0.0:.{digits}g}"
    return format(Decimal(text), "f") if "e" in text else text


def format_signed(value: float, digits: int = 14) -> str:
    """Format a number as `number` does, with a plus sign if it is above 0."""
    return ("+" if value > 0 else "") + format_number(value, digits)


def format_percent(share: float, digits: int = 3) -> str:
    """Format a fraction of 1 as a percentage, such as "12.5 %" for 0.125."""
    return f"{format_number(100 * share, digits)} %"


def drop_float_error(value: float, beside: float = 0.0) -> float:
    """Round away float error, so that 0.1 + 0.2 becomes 0.3.

    14 significant digits of the larger of `value` and `beside` are kept. If `value` is a small
    difference of large numbers, pass one of those as `beside`, since they set the error.
    """
    size = max(abs(value), abs(beside))
    if size == 0 or not math.isfinite(size):
        return value + 0.0
    return round(value, 13 - math.floor(math.log10(size))) + 0.0


def escape_unprintable(text: str) -> str:
    """Replace control characters by their escapes, so that the text is safe to print."""
    return _UNPRINTABLE.sub(lambda match: ascii(match.group())[1:-1], text)


def quote_value(value: object, most: int = 60) -> str:
    """Return a value as printable text in single quotes, cut short after `most` characters."""
    text = escape_unprintable(str(value)[: most + 1])
    return f"'{text}'" if len(text) <= most else f"'{text[:most]}…'"


def join_names(names: Sequence[str], word: str = "and", most: int = 8) -> str:
    """Join names as "a, b and c". Beyond `most` names, the list ends as in "and 3 more"."""
    if len(names) > most:
        return f"{', '.join(names[:most])} {word} {len(names) - most} more"
    if len(names) <= 1:
        return "".join(names)
    return f"{', '.join(names[:-1])} {word} {names[-1]}"


def suggest_name(name: str, known: Iterable[str]) -> str:
    """Return " Did you mean 'x'?" if `name` looks like a slip for a known name, or else "".

    The sentence starts with a space, so that it can be appended to a message. It names two known
    names if they are equally near, and none if more are. Only the first 2,000 are compared.
    """
    typed = _simplify_name(name)
    distances = {
        other: _rate_slip(typed, _simplify_name(other))
        for other in itertools.islice(known, _MOST_CANDIDATES)
        if other != name
    }
    least = min(distances.values(), default=math.inf)
    nearest = [other for other, distance in distances.items() if distance == least]
    if math.isinf(least) or len(nearest) > 2:
        return ""
    alphabets = ""
    if all(_differs_only_in_alphabet(name, other) for other in nearest):
        alphabets = " (one is typed in Cyrillic letters, the other in Latin)"
    return (
        f" Did you mean {join_names([quote_value(other) for other in nearest], 'or')}{alphabets}?"
    )


def _differs_only_in_alphabet(name: str, other: str) -> bool:
    return _fold_letters(other) == _fold_letters(name) and other.casefold() != name.casefold()


def _fold_letters(name: str) -> str:
    """Return the name in lower case, with Latin letters for their Cyrillic lookalikes."""
    return name.casefold().translate(_LOOKALIKES)


def _simplify_name(name: str) -> str:
    """Drop what people do not count as a difference, so that A1, a_1 and A01 become equal."""
    return _SEPARATORS.sub("", _LEADING_ZEROS.sub("", _fold_letters(name[:_LONGEST_NAME])))


def _rate_slip(typed: str, known: str) -> float:
    """Rate how unlikely it is that one simplified name was typed for the other.

    The rating is the number of slips, or `_ABBREVIATED` for a name that was cut short. It is
    infinite if the two are simply different names. Longer names are allowed more slips.
    """
    if typed.translate(_DIGIT_LOOKALIKES) == known.translate(_DIGIT_LOOKALIKES):
        return 0
    typed_numbers, known_numbers = _NUMBERS.findall(typed), _NUMBERS.findall(known)
    if typed_numbers and known_numbers and typed_numbers != known_numbers:
        return math.inf  # spacer3 is the next of a series, not a misspelt spacer2
    length = max(len(typed), len(known))
    if length < 4:  # one letter makes another word of so short a one: min and sin, at and t
        is_swap = sorted(typed) == sorted(known) and _is_within_slips(1, typed, known)
        return 1 if is_swap else math.inf
    most_slips = 1 if length < 8 else 2
    for slips in range(1, most_slips + 1):
        if _is_within_slips(slips, typed, known):
            return slips
    if len(typed) >= 3 and known.startswith(typed):
        return _ABBREVIATED
    return math.inf


def _is_within_slips(slips: int, one: str, other: str) -> bool:
    """Return whether at most this many slips turn one text into the other.

    A slip adds, drops or changes a letter, or swaps two neighbours, as in the Damerau–Levenshtein
    distance.
    """
    if not slips or abs(len(one) - len(other)) > slips:
        return one == other
    shared = sum(itertools.takewhile(bool, map(operator.eq, one, other)))
    one, other = one[shared:], other[shared:]
    rests = [(one[1:], other), (one, other[1:]), (one[1:], other[1:])]
    if one[:2] == other[:2][::-1]:
        rests.append((one[2:], other[2:]))
    return any(_is_within_slips(slips - 1, *rest) for rest in rests)
