"""Reads and writes sizes in the notation of drawings, such as 20 ±0.1 or Ø40e8."""

import re
from dataclasses import dataclass
from decimal import Decimal
from functools import lru_cache
from typing import Annotated, Any, NamedTuple

from pydantic import BeforeValidator

from tolopt.schema.values import normalise_typography, recognise_unit, to_number, to_text
from tolopt.util.errors import InputError, make_refusal
from tolopt.util.text import format_number, format_signed, quote_value

_MOST_CHARACTERS = 200
# An exponent needs its sign, or 40e8 would be a number.
_UNSIGNED = r"(?:[0-9]+(?:[.,][0-9]+)?|[.,][0-9]+)(?:[eE][-+][0-9]{1,3})?"
_SIZE = rf"[-+]?{_UNSIGNED}"
_DEVIATION = rf"(?:[-+] ?{_UNSIGNED}|0(?:[.,]0+)?|[.,]0+)"
_PREFIX = re.compile(r"^(?:[Øø⌀∅ΦφϕФфR]|%%[cC]|(?i:dia)\.?|[Dd]) ?(?=[0-9.,])")
_UNIT = re.compile(r'(?<=[0-9)]) ?((?i:mm|мм|[uµμ]m|мкм|inch|in)|")(?![^\W\d])')
_RANGE = re.compile(rf"({_SIZE}) ?(?:\.\.\.?|…|÷|~| to ) ?({_SIZE})")
_LIMITS = re.compile(rf"({_UNSIGNED}) ?/ ?({_UNSIGNED})")
_CLASS = re.compile(rf"({_UNSIGNED}) ?([A-Za-z]{{1,2}}) ?([0-9]{{1,2}})(?: ?\((.*)\))?")
_CLASS_PAIR = re.compile(
    rf"{_UNSIGNED} ?[A-Za-z]{{1,2}}[0-9]{{1,2}} ?/ ?[A-Za-z]{{1,2}}[0-9]{{1,2}}"
)
_NOMINAL = re.compile(rf"({_SIZE})(?![0-9.,])(.*)")
_SYMMETRIC = re.compile(rf"± ?({_UNSIGNED})")
_PAIR = re.compile(rf"({_DEVIATION})(?: ?[/;] ?|,? |(?=[-+]))({_DEVIATION})")
_SINGLE = re.compile(rf"[-+] ?{_UNSIGNED}")
_DASHED = re.compile(rf"({_UNSIGNED})(?:-| - )({_UNSIGNED})")
_PLUS_MINUS = re.compile(r"\+ ?/ ?-|\+-|- ?/ ?\+(?![0-9.,]* ?/)")
# A comma that cannot be a thousands separator: after a lone 0, or before one or two digits.
_SURE_DECIMAL_COMMA = re.compile(r"(?<![0-9])0,[0-9]|,[0-9]{1,2}(?![0-9])")
_MOST_LIMIT_RATIO = 1.5  # two numbers around a slash that differ by more are likely a fraction
_SMALLEST_MISREAD_FIT = 1e7  # no real size is this large, but 40e8 read as a float is
_CYRILLIC_CLASSES = str.maketrans("АВСЕНКМРТХасерху", "ABCEHKMPTXacepxy")


class WrittenSize(NamedTuple):
    """A size as it was written on a drawing. Whatever the text did not give is None."""

    nominal: float | None = None
    deviations: tuple[float, float] | None = None
    """The upper and the lower deviation, with their signs."""
    iso_class: tuple[str, str] | None = None
    """The letters and grade of a class, such as ("H", "7"), to look up once the unit is known."""
    unit: str | None = None


@lru_cache(maxsize=4096)
def read_size(original: str) -> WrittenSize:
    """Read a size as on a drawing, such as 20 ±0.1, 20 +0.1/-0.05, Ø40e8 or 19.9..20.1.

    Raise an `InputError` if the text cannot be read, or could mean two things.
    """
    if len(original) > _MOST_CHARACTERS:
        raise _explain_unreadable(original)
    text = re.sub(r"\s+", " ", normalise_typography(original))
    text = _PREFIX.sub("", _PLUS_MINUS.sub("±", text))
    units = {recognise_unit(spelling) for spelling in _UNIT.findall(text)}
    if len(units) > 1:
        raise make_refusal(
            f"{quote_value(original)} mixes units. Write all its numbers in the file's unit."
        )
    text = _UNIT.sub(" ", text).replace("  ", " ").strip().translate(_CYRILLIC_CLASSES)
    # In "12,125 -0,02" the second comma shows that the first is a decimal one too.
    reader = _SizeReader(original, decimal_comma=bool(_SURE_DECIMAL_COMMA.search(text)))
    return reader.read(text)._replace(unit=units.pop() if units else None)


@dataclass(frozen=True)
class _SizeReader:
    """Reads one size whose text has been stripped of its prefix and unit."""

    original: str
    """The text as the user wrote it, for messages."""
    decimal_comma: bool
    """Whether a comma, as in 12,125, is known to be a decimal one."""

    def read(self, text: str) -> WrittenSize:
        """Read the size in the first notation that matches the whole text."""
        if match := _RANGE.fullmatch(text):
            return self.centre_range(*map(self.read_number, match.groups()))
        if match := _CLASS.fullmatch(text):
            size, letters, grade, spelled_out = match.groups()
            deviations = self.read_deviations(spelled_out.strip()) if spelled_out else None
            return WrittenSize(self.read_number(size), deviations, iso_class=(letters, grade))
        if _CLASS_PAIR.fullmatch(text):
            raise make_refusal(
                f"{quote_value(self.original)} is a fit of two parts. Write one link for the hole "
                "and one for the shaft."
            )
        if _SYMMETRIC.fullmatch(text) or ("/" in text and _PAIR.fullmatch(text)):
            return WrittenSize(deviations=self.read_deviations(text))
        if match := _LIMITS.fullmatch(text):
            low, high = sorted(map(self.read_number, match.groups()))
            is_likely_fraction = not re.search("[.,]", text) or high > _MOST_LIMIT_RATIO * low
            if is_likely_fraction:
                raise _explain_unreadable(self.original)
            return self.centre_range(low, high)
        self.refuse_dashed_range(text)
        return self.read_nominal_and_deviations(text)

    def read_number(self, text: str) -> float:
        return to_number(text, decimal_comma=self.decimal_comma)

    def read_nominal_and_deviations(self, text: str) -> WrittenSize:
        """Read a nominal and any deviations after it, which may stand in brackets."""
        match = _NOMINAL.fullmatch(text)
        if not match:
            raise _explain_unreadable(self.original)
        rest = match[2].strip()
        if rest[:1] + rest[-1:] in ("()", "[]"):
            rest = rest[1:-1].strip()
        return WrittenSize(self.read_number(match[1]), self.read_deviations(rest) if rest else None)

    def refuse_dashed_range(self, text: str) -> None:
        """Refuse 19.9-20.1, whose second number is too large to be surely a lower deviation."""
        match = _DASHED.fullmatch(text)
        if match and 0 < self.read_number(match[1]) <= 2 * self.read_number(match[2]):
            raise make_refusal(
                f"{quote_value(self.original)} could be a range or a size with a lower deviation. "
                f"Write {match[1]}..{match[2]} or {match[1]} 0/-{match[2]}."
            )

    def centre_range(self, low: float, high: float) -> WrittenSize:
        """Return two limits as a symmetric size, or refuse them if they are reversed."""
        if low > high:
            raise make_refusal(
                f"the limits in {quote_value(self.original)} are reversed. Put the least first."
            )
        return centre_limits(low, high)

    def read_deviations(self, text: str) -> tuple[float, float]:
        """Read ±0.1, +0.1/-0.05 or a lone deviation, whose partner is 0, as (upper, lower)."""
        if match := _SYMMETRIC.fullmatch(text):
            half = self.read_number(match[1])
            return half, 0.0 - half  # unlike -half, this never gives -0.0
        if _SINGLE.fullmatch(text):
            deviation = self.read_number(text)
            return max(deviation, 0.0), min(deviation, 0.0)
        match = _PAIR.fullmatch(text)
        if not match:
            raise _explain_unreadable(self.original)
        upper, lower = map(self.read_number, match.groups())
        if upper < lower:
            raise make_refusal(
                f"the deviations in {quote_value(self.original)} are reversed. The upper one comes "
                f"first: {write_deviations(lower, upper)}."
            )
        return upper, lower


def centre_limits(low: float, high: float) -> WrittenSize:
    """Return two limits as a size: their middle ± half the distance between them.

    The arithmetic is decimal, so that 19.9 and 20.1 give exactly 20 ±0.1.
    """
    least, most = Decimal(repr(low)), Decimal(repr(high))
    half = float((most - least) / 2)
    return WrittenSize(float((least + most) / 2), (half, 0.0 - half))


def _explain_unreadable(original: str) -> InputError:
    """Return the error for text that is in none of the known notations."""
    if "°" in original:
        return make_refusal(
            "write an angle as a plain number, such as 30 ±0.5, and use sind or cosd on it."
        )
    return make_refusal(
        f"cannot read {quote_value(original)} as a size. Write it like 20 ±0.1, 20 +0.1/-0.05, "
        "20 -0.021, 40e8 or 19.9..20.1."
    )


def write_deviations(upper: float, lower: float) -> str:
    """Write two deviations as ±0.1 if they are symmetric, or else as +0.1/-0.05."""
    if upper == -lower:
        return f"±{format_number(upper)}"
    return f"{format_signed(upper)}/{format_signed(lower)}"


def write_size(nominal: float | None, upper: float, lower: float) -> str:
    """Write a size in a notation that `read_size` reads back to the same numbers.

    With no nominal, only the deviations are written.
    """
    deviations = write_deviations(upper, lower)
    return deviations if nominal is None else f"{format_number(nominal)} {deviations}"


def _to_dim(value: Any) -> str:
    """Check that a value can be read as a size, and return it as text."""
    if isinstance(value, float) and abs(value) >= _SMALLEST_MISREAD_FIT:
        raise make_refusal(
            f"{value:g} looks like a fit such as 40e8 read as a number. Put it in quotes."
        )
    text = to_text(value)
    read_size(text)
    return text


Dim = Annotated[str, BeforeValidator(_to_dim, json_schema_input_type=str | float)]
