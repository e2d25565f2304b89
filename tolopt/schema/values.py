"""Reads numbers, names, grades and risks as people type them.

The `to_` functions convert one raw value from a file, and raise an `InputError` if it will not do.
The annotated types at the end attach them to the fields of the input classes.
"""

import math
import numbers
import re
from decimal import Decimal
from statistics import NormalDist
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field

from tolopt.schema.base import describe_value
from tolopt.standards.grades import GRADES
from tolopt.util import limits
from tolopt.util.errors import make_refusal
from tolopt.util.text import format_number, quote_value

_TYPOGRAPHY = str.maketrans(
    {chr(code): chr(code - 0xFEE0) for code in range(0xFF01, 0xFF5F)}  # full-width ASCII
    | dict.fromkeys("−–—‐‑‒﹣－", "-")
    | dict.fromkeys("\u00a0\u2007\u2009\u202f\u3000\t", " ")
    | dict.fromkeys("\u200b\u200e\u200f\ufeff", "")
    | {"㎜": "mm", "㎛": "μm", "〜": "~", "【": "[", "】": "]"}
)
_NUMBER = re.compile(r"[-+]? ?([0-9]+([.,][0-9]*)?|[.,][0-9]+)([eE][-+]?[0-9]{1,3})?")
_MAYBE_THOUSANDS = re.compile(r"[-+]? ?[1-9][0-9]{0,2},[0-9]{3}")
_FIT = re.compile(r"[0-9]+([.,][0-9]+)?[eE]([5-9]|1[0-8])")
_UNITS = {
    **dict.fromkeys(("mm", "мм", "millimetre", "millimeter", "millimetres", "millimeters"), "mm"),
    **dict.fromkeys(("um", "μm", "мкм", "micron", "microns", "micrometre", "micrometer"), "um"),
    **dict.fromkeys(("micrometres", "micrometers", "mikrometer"), "um"),
    **dict.fromkeys(("in", "inch", "inches", '"', "zoll"), "in"),
    **{"毫米": "mm", "微米": "um", "英寸": "in", "インチ": "in"},
}
MILLIMETRES = {"mm": 1.0, "um": 0.001, "in": 25.4}
"""The length of each known unit, in millimetres."""
_LEAST_RISK = 1e-15  # a smaller share is lost in float error when it is taken from 1


def normalise_typography(text: str) -> str:
    """Return the text stripped, with plain forms of dashes, spaces and full-width characters."""
    return text.translate(_TYPOGRAPHY).strip()


def to_number(value: Any, *, decimal_comma: bool = False) -> float:
    """Convert a number, or text with a decimal dot or comma, to a finite float.

    Raise an `InputError` for anything else, and for a magnitude beyond the limits. `1,250` could
    mean two things, so it is refused unless `decimal_comma` says that the comma is a decimal one.
    """
    if isinstance(value, str):
        text = normalise_typography(value)
        if not _NUMBER.fullmatch(text):
            raise make_refusal(
                f"{quote_value(value)} is not a number. Write one such as 0.05, with no unit."
            )
        if _MAYBE_THOUSANDS.fullmatch(text) and not decimal_comma:
            raise make_refusal(
                f"{quote_value(value)} could mean {text.replace(',', '.')} or "
                f"{text.replace(',', '')}. Write the one you mean."
            )
        value = float(text.replace(",", ".").replace(" ", ""))
    elif isinstance(value, bool) or not isinstance(value, float | int | numbers.Real | Decimal):
        raise make_refusal(f"expected a number, but found {describe_value(value)}.")
    # Unlike math.isnan, this comparison also works for an integer too large for a float.
    is_nan = value != value
    if is_nan or (value and not limits.SMALLEST_NUMBER <= abs(value) <= limits.LARGEST_NUMBER):
        raise make_refusal(
            f"{describe_value(value)} is not a usable number. Write a finite one: 0, or between "
            f"{limits.SMALLEST_NUMBER:g} and {limits.LARGEST_NUMBER:g} in size."
        )
    return float(value) + 0.0  # adding 0.0 turns -0.0 into 0.0


def to_length(value: Any) -> float:
    """Convert as `to_number` does, but refuse a fit such as 40e8, which looks like a number."""
    if isinstance(value, str) and _FIT.fullmatch(normalise_typography(value)):
        raise make_refusal(f"{quote_value(value)} is a fit, not a number. Write it under `dim`.")
    return to_number(value)


def to_text(value: Any) -> str:
    """Convert text or a number to text, and raise an `InputError` for anything else."""
    if isinstance(value, bool) or not isinstance(value, str | int | float):
        raise make_refusal(f"expected text, but found {describe_value(value)}. Put it in quotes.")
    return value if isinstance(value, str) else format_number(to_number(value))


def _to_name(value: Any) -> str:
    name = to_text(value)
    if not name.strip():
        raise make_refusal("a name cannot be empty.")
    return name


def _to_width(value: Any) -> float | str:
    """Convert a tolerance to a number of 0 or more, or to a grade's name such as IT7 or CT10."""
    if isinstance(value, str) and normalise_typography(value).upper().startswith(
        ("IT", "CT", "DCTG")
    ):
        grade = normalise_typography(value).upper().replace(" ", "").replace("DCTG", "CT")
        if grade not in GRADES:
            raise make_refusal(
                f"{quote_value(value)} is not an ISO 286 grade (IT01, IT0, IT1 to IT18) or one of "
                "the casting grades held here (CT4 to CT14). Write one of these."
            )
        return grade
    if isinstance(value, str) and ("±" in value or "+/-" in value):
        raise make_refusal(
            "this is the whole width of the field: write 0.2 for ±0.1, or use `dim`."
        )
    width = to_length(value)
    if width < 0:
        raise make_refusal(
            f"a tolerance is a width and cannot be negative; found {format_number(width)}."
        )
    return width


def to_share(value: Any) -> float:
    """Convert a percentage such as "0.27%" to a fraction of 1.

    Raise an `InputError` if the percent sign is missing, since the number could then be either.
    """
    text = normalise_typography(to_text(value))
    if not text.endswith("%"):
        raise make_refusal(
            f"{quote_value(value)} is ambiguous: it could be a fraction or a percentage. "
            "Write it with a percent sign, as in 0.27%."
        )
    return to_number(text[:-1], decimal_comma=True) / 100


def is_in_ppm(risk: str) -> bool:
    """Return whether a risk is written in parts per million, and not in percent."""
    return risk.lower().endswith("ppm")


def convert_risk_to_share(risk: str) -> float:
    """Convert a risk written in % or in ppm to a fraction of 1."""
    if is_in_ppm(risk):
        return to_number(risk[: -len("ppm")].strip()) / 1e6
    return to_share(risk)


def _to_risk(value: Any) -> str:
    """Check that a risk is in range, and return it in its standard spelling, in the same unit."""
    text = normalise_typography(to_text(value))
    share = convert_risk_to_share(text)
    if is_in_ppm(text):
        if not _LEAST_RISK <= share < 0.5:
            raise make_refusal(
                f"a risk lies above 0 and below 500000 ppm; found {quote_value(value)}."
            )
        return f"{format_number(1e6 * share)} ppm"
    if not _LEAST_RISK <= share < 1:
        raise make_refusal(f"a risk lies above 0% and below 100%; found {quote_value(value)}.")
    return f"{format_number(100 * share)}%"


def convert_risk_to_t(risk: str, *, one_limit: bool = False) -> float:
    """Return how many standard deviations from the mean a normal law's limits lie at this risk.

    A risk in % is always split between two tails. A risk in ppm counts only the limits that the
    chain has, so with `one_limit` all of it lies in one tail.
    """
    tails = 1 if one_limit and is_in_ppm(risk) else 2
    return -NormalDist().inv_cdf(convert_risk_to_share(risk) / tails)


def convert_t_to_risk(t: float) -> float:
    """Return the share of a normal law that lies outside ±t standard deviations."""
    return math.erfc(t / math.sqrt(2))


def recognise_unit(text: str) -> str | None:
    """Return "mm", "um" or "in" if the text is a spelling of that unit, or else None."""
    return _UNITS.get(normalise_typography(text).casefold().rstrip("."))


def _to_unit(value: Any) -> str:
    """Return the standard name of a known unit, or any other text as a free label."""
    return recognise_unit(to_text(value)) or _to_name(value)


def accept_spellings(**aliases: str) -> BeforeValidator:
    """Return a validator that accepts a keyword in any case, with spaces or `_` for hyphens.

    `aliases` maps other words to the keywords that they stand for, as in `center="centre"`.
    """

    def to_keyword(value: Any) -> Any:
        if not isinstance(value, str):
            return value
        word = re.sub("[ _]+", "-", normalise_typography(value).lower())
        return aliases.get(word, word)

    return BeforeValidator(to_keyword)


def wrap_in_list(value: Any) -> Any:
    """Wrap a single value in a list. A list or a tuple is returned as it is."""
    return value if isinstance(value, list | tuple) else [value]


Number = Annotated[float, BeforeValidator(to_number, json_schema_input_type=float | str)]
Length = Annotated[float, BeforeValidator(to_length, json_schema_input_type=float | str)]
Positive = Annotated[Number, Field(gt=0)]
NonNegative = Annotated[Number, Field(ge=0)]
PositiveLength = Annotated[Length, Field(gt=0)]
NonNegativeLength = Annotated[Length, Field(ge=0)]
Text = Annotated[str, BeforeValidator(to_text, json_schema_input_type=str | float)]
Name = Annotated[str, BeforeValidator(_to_name)]
Width = Annotated[float | str, BeforeValidator(_to_width)]
Risk = Annotated[str, BeforeValidator(_to_risk)]
Unit = Annotated[str, BeforeValidator(_to_unit)]
Method = Annotated[Literal["worst-case", "statistical", "rss"], accept_spellings(rss="statistical")]
RadialMethod = Annotated[
    Literal["worst-case", "statistical", "rss", "root-sum"], accept_spellings(rss="statistical")
]
Distribution = Annotated[
    Literal["normal", "triangular", "simpson", "uniform", "rayleigh"],
    accept_spellings(simpson="triangular"),
]
OffsetDistribution = Annotated[
    Literal["normal", "triangular", "simpson", "uniform", "rayleigh", "constant"],
    accept_spellings(simpson="triangular", fixed="constant", always="constant", full="constant"),
]
Placement = Annotated[Literal["symmetric", "shaft", "hole", "free"], accept_spellings()]
Surface = Annotated[Literal["outer", "hole", "face", "blank"], accept_spellings()]
Names = Annotated[
    tuple[Name, ...], BeforeValidator(wrap_in_list, json_schema_input_type=Name | list[Name])
]
