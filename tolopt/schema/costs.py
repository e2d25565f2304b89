"""What it costs to hold a tolerance T."""

import math
from bisect import bisect_right
from collections.abc import Mapping
from itertools import pairwise
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Discriminator, Field, Tag, model_validator

from tolopt.schema.base import Frozen, describe, form
from tolopt.schema.values import NonNegative, NonNegativeLength, Number, Positive, PositiveLength
from tolopt.util import limits
from tolopt.util.errors import refusal
from tolopt.util.text import did_you_mean, listing, number

Doubt = Literal["too few", "contradictory", "scattered"]
DOUBTS: dict[Doubt, str] = {
    "too few": "are too few",
    "contradictory": "contradict themselves, being dearer when looser",
    "scattered": "scatter too widely",
}
_Exponent = Annotated[Positive, Field(le=10)]
_Growth = Annotated[Number, Field(ge=-3, le=3)]


def _two_ends(value: Any) -> Any:
    if not isinstance(value, list | tuple) or len(value) != 2:
        raise refusal("write [least, greatest]. Inside brackets, write decimals with a dot.")
    return value


_Span = Annotated[
    tuple[Number, Number],
    BeforeValidator(_two_ends),
    AfterValidator(lambda ends: (min(ends), max(ends))),
]


class Records(Frozen):
    """What the records behind a cost curve cover. An answer outside them gets a warning."""

    sizes: _Span | None = None
    tolerances: _Span | None = None
    grades: _Span | None = None
    """As numbers: 7.5 lies midway between IT7 and IT8."""
    doubt: Doubt | None = None
    """Why the curve cannot be trusted. Every result that may use it says so."""


class PowerCost(Frozen):
    """a + b / T^k, where a and b may grow with the size."""

    model: Literal["power"] = "power"
    a: Number = 0.0
    b: NonNegative = 0.0
    k: _Exponent = 1.0
    size: PositiveLength | None = None
    """The size at which a and b hold as written."""
    a_growth: _Growth = 0.0
    """At a size D, a is multiplied by (D / size) to this power."""
    b_growth: _Growth = 0.0
    """The same for b."""
    records: Records | None = None

    @model_validator(mode="after")
    def _grows_from_a_size(self) -> Self:
        if self.grows and self.size is None:
            raise refusal("a growth needs the size at which `a` and `b` hold. Add `size`.")
        if self.size and not self.model_fields_set & {"a_growth", "b_growth"}:
            raise refusal("`size` alone changes nothing. Add `a_growth` or `b_growth`.", "size")
        return self

    @property
    def grows(self) -> bool:
        return bool(self.a_growth or self.b_growth)

    def for_size(self, size: float) -> "PowerCost":
        ratio = size / (self.size or size)
        a, b = self.a * ratio**self.a_growth, self.b * ratio**self.b_growth
        return PowerCost.model_construct(a=a, b=b, k=self.k)

    def at(self, tolerance: float) -> float:
        if not self.b:
            return self.a
        return self.a + self.b / tolerance**self.k if tolerance else math.inf


class ExponentialCost(Frozen):
    """a + b·exp(−m·T)."""

    model: Literal["exponential"] = "exponential"
    a: Number = 0.0
    b: NonNegative
    m: Positive

    def at(self, tolerance: float) -> float:
        return self.a + self.b * math.exp(-self.m * tolerance)


class LinearCost(Frozen):
    """a − b·T."""

    model: Literal["linear"] = "linear"
    a: Number = 0.0
    b: NonNegative

    def at(self, tolerance: float) -> float:
        return self.a - self.b * tolerance


def _pair(value: Any) -> Any:
    if not isinstance(value, list | tuple) or len(value) != 2:
        raise refusal("a point is [tolerance, cost]. Inside brackets, write decimals with a dot.")
    return value


def _in_order(points: tuple[tuple[float, float], ...]) -> tuple[tuple[float, float], ...]:
    ordered = tuple(sorted(points))
    for (first, _), (second, _) in pairwise(ordered):
        if first == second:
            raise refusal(f"the tolerance {number(first)} is listed twice. Keep one.")
    return ordered


Points = Annotated[
    tuple[Annotated[tuple[NonNegativeLength, Number], BeforeValidator(_pair)], ...],
    Field(min_length=1, max_length=limits.COST_POINTS),
    AfterValidator(_in_order),
]


class TableCost(Frozen):
    """Straight lines between points of [tolerance, cost]."""

    model: Literal["table"] = "table"
    points: Points

    def at(self, tolerance: float) -> float:
        index = bisect_right(self.points, (tolerance, math.inf))
        if index in (0, len(self.points)):
            return self.points[max(index - 1, 0)][1]
        (left, left_cost), (right, right_cost) = self.points[index - 1 : index + 1]
        return left_cost + (right_cost - left_cost) * (tolerance - left) / (right - left)


class StepsCost(Frozen):
    """Only the listed tolerances can be bought."""

    model: Literal["steps"] = "steps"
    points: Points

    def at(self, tolerance: float) -> float:
        """The cost of the widest step that holds the tolerance."""
        index = bisect_right(self.points, (tolerance * (1 + 1e-9), math.inf))
        return self.points[max(index - 1, 0)][1]


class QuotesCost(Frozen):
    """a + b / T^k, fitted to prices given as [tolerance, cost]."""

    model: Literal["quotes"] = "quotes"
    points: Annotated[
        tuple[Annotated[tuple[PositiveLength, Positive], BeforeValidator(_pair)], ...],
        Field(max_length=limits.COST_POINTS),
    ]
    k: _Exponent | None = None
    """Left out, it is fitted, or taken as 1 if only two tolerances are quoted."""

    @model_validator(mode="after")
    def _show_a_slope(self) -> Self:
        if len(dict(self.points)) < 2:
            raise refusal(
                "a curve needs quotes at two tolerances or more. Add one, or write the price "
                "alone as a flat `cost`.",
                "points",
            )
        return self

    @property
    def assumes_k(self) -> bool:
        return self.k is None and len(dict(self.points)) == 2


AnyCost = PowerCost | ExponentialCost | LinearCost | TableCost | StepsCost
"""What the allocator takes. Quotes are fitted before they reach it."""
NEUTRAL_COST = PowerCost.model_construct(b=1.0)
_MODELS = ("power", "exponential", "linear", "table", "steps", "quotes")


def _with_model(value: Any) -> Any:
    if isinstance(value, AnyCost | QuotesCost):
        return value
    if not isinstance(value, Mapping):
        return {"a": value}
    if "points" in value and "model" not in value:
        raise refusal(
            "points need `model: table` (lines between them), `model: steps` or `model: quotes` "
            "(a fitted curve)."
        )
    if (model := value.get("model", "power")) not in _MODELS:
        advice = did_you_mean(str(model), _MODELS)
        raise refusal(
            f"{describe(model)} is not a cost model. Write {listing(_MODELS, 'or')}.{advice}",
            "model",
        )
    if model == "power" and "k" in value and "b" not in value:
        raise refusal("`k` is given without `b`. The cost is a + b / T^k: add `b`.")
    return value


def _model_of(value: Any) -> str:
    return form(value.get("model", "power") if isinstance(value, Mapping) else value.model)


Cost = Annotated[
    Annotated[PowerCost, Tag(form("power"))]
    | Annotated[ExponentialCost, Tag(form("exponential"))]
    | Annotated[LinearCost, Tag(form("linear"))]
    | Annotated[TableCost, Tag(form("table"))]
    | Annotated[StepsCost, Tag(form("steps"))]
    | Annotated[QuotesCost, Tag(form("quotes"))],
    Discriminator(_model_of),
    BeforeValidator(_with_model, json_schema_input_type=AnyCost | QuotesCost | float),
]
