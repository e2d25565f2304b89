"""The entries that describe an assembly: shims, fitted links and temperatures."""

import re
from collections.abc import Mapping
from typing import Annotated, Any, Self

from pydantic import AfterValidator, BeforeValidator, Discriminator, Field, Tag, model_validator

from tolopt.schema.base import Frozen, make_form_tag
from tolopt.schema.values import (
    Name,
    NonNegative,
    NonNegativeLength,
    PositiveLength,
    normalise_typography,
    to_number,
)
from tolopt.util import limits
from tolopt.util.errors import make_refusal
from tolopt.util.text import format_number

_MOST_EXPANSION = 1e-3  # polyethylene has 2e-4
_ABSOLUTE_ZERO, _HOTTEST = -273.15, 900.0


class Shim(Frozen):
    """A link that is picked at assembly, from a set of sizes, so that its chain holds."""

    cost_per_size: NonNegative = 1.0
    """What each size in the set adds to the cost of one assembly."""
    step: PositiveLength | None = None
    """The difference between one size and the next. Left out, it is the largest that the chain
    allows.
    """
    sizes: (
        Annotated[
            tuple[PositiveLength, ...],
            Field(min_length=1, max_length=limits.SHIM_SIZES),
            AfterValidator(lambda sizes: tuple(sorted(set(sizes)))),
        ]
        | None
    ) = None
    """The nominals of a set that you already have. Left out, tolopt chooses the set."""
    max_sizes: Annotated[int, Field(ge=1, le=limits.SHIM_SIZES)] = limits.SHIM_SIZES
    """The most sizes that the chosen set may have."""
    thinnest: NonNegativeLength | None = None
    """No shim may be thinner than this."""

    @model_validator(mode="after")
    def _check_given_or_chosen(self) -> Self:
        """Refuse the keys that steer the choice of a set when `sizes` already lists it."""
        if not self.sizes:
            return self
        for key in ("step", "max_sizes", "thinnest"):
            if key in self.model_fields_set and getattr(self, key) is not None:
                raise make_refusal("`sizes` already gives the whole set. Keep one of them.", key)
        return self


class Fitted(Frozen):
    """A link that is made with stock, and ground or scraped at assembly until its chain holds."""

    cost_per_unit: NonNegative = 0.0
    """The price of fitting. This times the most stock that has to come off is added to the cost."""
    max_removed: PositiveLength | None = None
    """The most stock that may be taken off in fitting."""
    thinnest: NonNegativeLength | None = None
    """The link may not end up thinner than this."""


def _expand_true_or_false(value: Any) -> Any:
    """Read `true` as an entry with all its defaults, and `false` as no entry."""
    if value is True:
        return {}
    if value is False:
        return None
    return value


def _to_expansion(value: Any) -> float:
    """Read a coefficient of thermal expansion, written like 11.5e-6 or 11.5 ppm, per kelvin."""
    in_ppm = isinstance(value, str) and re.fullmatch(
        r"(.*?) *ppm(/(°?c|k))?", normalise_typography(value).lower()
    )
    expansion = to_number(in_ppm[1]) / 1e6 if in_ppm else to_number(value)
    if abs(expansion) > _MOST_EXPANSION:
        raise make_refusal(
            f"no material grows by {format_number(expansion)} of its length a kelvin. Write "
            "steel's 11.5 µm/(m·K) as 11.5e-6 or 11.5 ppm."
        )
    return expansion


def _to_celsius(value: Any) -> float:
    """Read a temperature in °C, with or without the unit. Refuse °F, K and implausible values."""
    text = normalise_typography(value) if isinstance(value, str) else ""
    if re.search(r"[\d°] ?[FK]$", text):
        raise make_refusal("temperatures are in °C. Convert it: (°F − 32)·5/9, or K − 273.15.")
    degrees = to_number(re.sub(r" ?([°º]? ?[CС]|[°º℃])$", "", text) if text else value)
    if not _ABSOLUTE_ZERO <= degrees <= _HOTTEST:
        raise make_refusal(
            f"write °C, from {_ABSOLUTE_ZERO:g} to {_HOTTEST:g}; found {format_number(degrees)}."
        )
    return degrees


def _tag_temperature(value: Any) -> str:
    """Return the tag of a temperature's form: one for each link, or one for the whole assembly."""
    return make_form_tag("by link" if isinstance(value, Mapping) else "even")


AsShim = Annotated[
    Shim | None, BeforeValidator(_expand_true_or_false, json_schema_input_type=Shim | bool | None)
]
AsFitted = Annotated[
    Fitted | None,
    BeforeValidator(_expand_true_or_false, json_schema_input_type=Fitted | bool | None),
]
Expansion = Annotated[float, BeforeValidator(_to_expansion, json_schema_input_type=float | str)]
Celsius = Annotated[float, BeforeValidator(_to_celsius, json_schema_input_type=float | str)]
Temperature = Annotated[
    Annotated[Celsius, Tag(make_form_tag("even"))]
    | Annotated[dict[Name, Celsius], Tag(make_form_tag("by link"))],
    Discriminator(_tag_temperature),
]
