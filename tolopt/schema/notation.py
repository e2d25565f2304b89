"""Sizes as they are written on drawings: reading them and writing them."""

import re
from dataclasses import dataclass
from decimal import Decimal
from functools import lru_cache
from typing import Annotated, Any, NamedTuple

from pydantic import BeforeValidator

from tolopt.schema.values import to_number, to_text, typed, unit_named
from tolopt.util.errors import InputError, refusal
from tolopt.util.text import number, quoted, signed

_LONGEST = 200
# An exponent needs its sign, or 40e8 would be a number.
_N = r"(?:[0-9]+(?:[.,][0-9]+)?|[.,][0-9]+)(?:[eE][-+][0-9]{1,3})?"
_SIZE = rf"[-+]?{_N}"
_DEVIATION = rf"(?:[-+] ?{_N}|0(?:[.,]0+)?|[.,]0+)"
_PREFIX = re.compile(r"^(?:[Øø⌀∅ΦφϕФфR]|%%[cC]|(?i:dia)\.?|[Dd]) ?(?=[0-9.,])")
_UNIT = re.compile(r'(?<=[0-9)]) ?((?i:mm|мм|[uµμ]m|мкм|inch|in)|")(?![^\W\d])')
_RANGE = re.compile(rf"({_SIZE}) ?(?:\.\.\.?|…|÷|~| to ) ?({_SIZE})")
_LIMITS = re.compile(rf"({_N}) ?/ ?({_N})")
_CLASS = re.compile(rf"({_N}) ?([A-Za-z]{{1,2}}) ?([0-9]{{1,2}})(?: ?\((.*)\))?")
_CLASS_PAIR = re.compile(rf"{_N} ?[A-Za-z]{{1,2}}[0-9]{{1,2}} ?/ ?[A-Za-z]{{1,2}}[0-9]{{1,2}}")
_NOMINAL = re.compile(rf"({_SIZE})(?![0-9.,])(.*)")
_SYMMETRIC = re.compile(rf"± ?({_N})")
_PAIR = re.compile(rf"({_DEVIATION})(?: ?[/;] ?|,? |(?=[-+]))({_DEVIATION})")
_SINGLE = re.compile(rf"[-+] ?{_N}")
_DASHED = re.compile(rf"({_N})(?:-| - )({_N})")
_CYRILLIC_CLASSES = str.maketrans("АВСЕНКМРТХасерху", "ABCEHKMPTXacepxy")


class Written(NamedTuple):
    """A size as read. A class such as ("H", "7") is looked up once the unit is known."""

    nominal: float | None = None
    deviations: tuple[float, float] | None = None
    iso_class: tuple[str, str] | None = None
    unit: str | None = None


@lru_cache(maxsize=4096)
def read_size(original: str) -> Written:
    if len(original) > _LONGEST:
        raise _unreadable(original)
    text = re.sub(r"\s+", " ", typed(original))
    text = _PREFIX.sub("", re.sub(r"\+ ?/ ?-|\+-|- ?/ ?\+(?![0-9.,]* ?/)", "±", text))
    units = {unit_named(found) for found in _UNIT.findall(text)}
    if len(units) > 1:
        raise refusal(f"{quoted(original)} mixes units. Write all its numbers in the file's unit.")
    text = _UNIT.sub(" ", text).replace("  ", " ").strip().translate(_CYRILLIC_CLASSES)
    # In "12,125 -0,02" the second comma shows that the first is a decimal one too.
    reader = _Reader(original, bool(re.search(r"(?<![0-9])0,[0-9]|,[0-9]{1,2}(?![0-9])", text)))
    return reader.size(text)._replace(unit=units.pop() if units else None)


@dataclass(frozen=True)
class _Reader:
    original: str
    decimal_comma: bool

    def number(self, text: str) -> float:
        return to_number(text, decimal_comma=self.decimal_comma)

    def size(self, text: str) -> Written:
        if match := _RANGE.fullmatch(text):
            return self.between(*map(self.number, match.groups()))
        if match := _CLASS.fullmatch(text):
            size, letters, grade, spelled_out = match.groups()
            deviations = self.deviations(spelled_out.strip()) if spelled_out else None
            return Written(self.number(size), deviations, (letters, grade))
        if _CLASS_PAIR.fullmatch(text):
            raise refusal(
                f"{quoted(self.original)} is a fit of two parts. Write one link for the hole "
                "and one for the shaft."
            )
        if _SYMMETRIC.fullmatch(text) or ("/" in text and _PAIR.fullmatch(text)):
            return Written(deviations=self.deviations(text))
        if match := _LIMITS.fullmatch(text):
            low, high = sorted(map(self.number, match.groups()))
            if not re.search("[.,]", text) or high > 1.5 * low:  # more likely a fraction
                raise _unreadable(self.original)
            return self.between(low, high)
        self.refuse_dashed_range(text)
        if not (match := _NOMINAL.fullmatch(text)):
            raise _unreadable(self.original)
        rest = match[2].strip()
        if rest[:1] + rest[-1:] in ("()", "[]"):
            rest = rest[1:-1].strip()
        return Written(self.number(match[1]), self.deviations(rest) if rest else None)

    def refuse_dashed_range(self, text: str) -> None:
        match = _DASHED.fullmatch(text)
        if match and 0 < self.number(match[1]) <= 2 * self.number(match[2]):
            raise refusal(
                f"{quoted(self.original)} could be a range or a size with a lower deviation. "
                f"Write {match[1]}..{match[2]} or {match[1]} 0/-{match[2]}."
            )

    def between(self, low: float, high: float) -> Written:
        if low > high:
            raise refusal(
                f"the limits in {quoted(self.original)} are reversed. Put the least first."
            )
        return centred(low, high)

    def deviations(self, text: str) -> tuple[float, float]:
        if match := _SYMMETRIC.fullmatch(text):
            return self.number(match[1]), 0.0 - self.number(match[1])
        if _SINGLE.fullmatch(text):
            return max(self.number(text), 0.0), min(self.number(text), 0.0)
        if not (match := _PAIR.fullmatch(text)):
            raise _unreadable(self.original)
        upper, lower = map(self.number, match.groups())
        if upper < lower:
            raise refusal(
                f"the deviations in {quoted(self.original)} are reversed. The upper one comes "
                f"first: {write_deviations(lower, upper)}."
            )
        return upper, lower


def centred(low: float, high: float) -> Written:
    """Two limits as their middle ± half their distance."""
    least, most = Decimal(repr(low)), Decimal(repr(high))
    half = float((most - least) / 2)
    return Written(float((least + most) / 2), (half, 0.0 - half))


def _unreadable(original: str) -> InputError:
    if "°" in original:
        return refusal(
            "write an angle as a plain number, such as 30 ±0.5, and use sind or cosd on it."
        )
    return refusal(
        f"cannot read {quoted(original)} as a size. Write it like 20 ±0.1, 20 +0.1/-0.05, "
        "20 -0.021, 40e8 or 19.9..20.1."
    )


def write_deviations(upper: float, lower: float) -> str:
    if upper == -lower:
        return f"±{number(upper)}"
    return f"{signed(upper)}/{signed(lower)}"


def write_size(nominal: float | None, upper: float, lower: float) -> str:
    """The notation that `read_size` reads back to the same numbers."""
    deviations = write_deviations(upper, lower)
    return deviations if nominal is None else f"{number(nominal)} {deviations}"


def _to_dim(value: Any) -> str:
    if isinstance(value, float) and abs(value) >= 1e7:
        raise refusal(
            f"{value:g} looks like a fit such as 40e8 read as a number. Put it in quotes."
        )
    read_size(text := to_text(value))
    return text


Dim = Annotated[str, BeforeValidator(_to_dim, json_schema_input_type=str | float)]
