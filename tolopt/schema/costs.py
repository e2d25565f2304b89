"""The cost models: what it costs to make one size to a tolerance T, the field's whole width."""

import math
from bisect import bisect_right
from collections.abc import Mapping
from itertools import pairwise
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Discriminator, Field, Tag, model_validator

from tolopt.schema.base import Frozen, describe_value, make_form_tag
from tolopt.schema.values import NonNegative, NonNegativeLength, Number, Positive, PositiveLength
from tolopt.util import limits
from tolopt.util.errors import make_refusal
from tolopt.util.text import format_number, join_names, suggest_name

Doubt = Literal["too few", "contradictory", "scattered"]
"""Why a cost curve that was fitted to a shop's records cannot be trusted."""
DOUBTS: dict[Doubt, str] = {
    "too few": "are too few",
    "contradictory": "contradict themselves, being dearer when looser",
    "scattered": "scatter too widely",
}
"""Each doubt as the end of a sentence that starts with "The records"."""
_STEP_FLOAT_ERROR = 1e-9  # relative; a tolerance computed just short of a step still buys it
_Exponent = Annotated[Positive, Field(le=10)]
_Growth = Annotated[Number, Field(ge=-3, le=3)]


def _check_two_ends(value: Any) -> Any:
    if not isinstance(value, list | tuple) or len(value) != 2:
        raise make_refusal("write [least, greatest]. Inside brackets, write decimals with a dot.")
    return value


_Span = Annotated[
    tuple[Number, Number],
    BeforeValidator(_check_two_ends),
    AfterValidator(lambda ends: (min(ends), max(ends))),
]


class Records(Frozen):
    """The range of past jobs that a cost curve was fitted to. An answer outside it is warned of."""

    sizes: _Span | None = None
    """The [least, greatest] nominal size among the jobs."""
    tolerances: _Span | None = None
    """The [least, greatest] tolerance T among the jobs."""
    grades: _Span | None = None
    """The [finest, coarsest] IT grade, as numbers: 7.5 lies midway between IT7 and IT8."""
    doubt: Doubt | None = None
    """Why the curve cannot be trusted. Every result that may use it says so."""


class PowerCost(Frozen):
    """The cost a + b / T^k of a tolerance T, where a and b may grow with the size."""

    model: Literal["power"] = "power"
    a: Number = 0.0
    """The part of the cost that does not depend on the tolerance."""
    b: NonNegative = 0.0
    """The factor of the part that rises as the tolerance tightens."""
    k: _Exponent = 1.0
    """The exponent of T. The larger it is, the more steeply the cost rises."""
    size: PositiveLength | None = None
    """The size at which a and b hold as written."""
    a_growth: _Growth = 0.0
    """At a size D, a is multiplied by (D / size) to this power."""
    b_growth: _Growth = 0.0
    """At a size D, b is multiplied by (D / size) to this power."""
    records: Records | None = None
    """What the jobs behind this curve cover. `tolopt calibrate` writes it."""

    @model_validator(mode="after")
    def _check_growth_and_size(self) -> Self:
        if self.grows and self.size is None:
            raise make_refusal("a growth needs the size at which `a` and `b` hold. Add `size`.")
        if self.size and not self.model_fields_set & {"a_growth", "b_growth"}:
            raise make_refusal(
                "`size` alone changes nothing. Add `a_growth` or `b_growth`.", "size"
            )
        return self

    @property
    def grows(self) -> bool:
        """Whether the cost depends on the size."""
        return bool(self.a_growth or self.b_growth)

    def for_size(self, size: float) -> "PowerCost":
        """Return the curve at one size, with the growth worked into a and b and no `records`."""
        ratio = size / (self.size or size)
        a, b = self.a * ratio**self.a_growth, self.b * ratio**self.b_growth
        return PowerCost.model_construct(a=a, b=b, k=self.k)

    def at(self, tolerance: float) -> float:
        """Return the cost of a tolerance, ignoring growth. It is infinite at 0, unless b is 0."""
        if not self.b:
            return self.a
        return self.a + self.b / tolerance**self.k if tolerance else math.inf


class ExponentialCost(Frozen):
    """The cost a + b·exp(−m·T) of a tolerance T."""

    model: Literal["exponential"] = "exponential"
    a: Number = 0.0
    b: NonNegative
    m: Positive

    def at(self, tolerance: float) -> float:
        """Return the cost of making one size to this tolerance."""
        return self.a + self.b * math.exp(-self.m * tolerance)


class LinearCost(Frozen):
    """The cost a − b·T of a tolerance T."""

    model: Literal["linear"] = "linear"
    a: Number = 0.0
    b: NonNegative

    def at(self, tolerance: float) -> float:
        """Return the cost of making one size to this tolerance."""
        return self.a - self.b * tolerance


def _check_point(value: Any) -> Any:
    if not isinstance(value, list | tuple) or len(value) != 2:
        raise make_refusal(
            "a point is [tolerance, cost]. Inside brackets, write decimals with a dot."
        )
    return value


def _sort_points(points: tuple[tuple[float, float], ...]) -> tuple[tuple[float, float], ...]:
    """Sort [tolerance, cost] points by tolerance, and refuse a tolerance that is listed twice."""
    ordered = tuple(sorted(points))
    for (first, _), (second, _) in pairwise(ordered):
        if first == second:
            raise make_refusal(f"the tolerance {format_number(first)} is listed twice. Keep one.")
    return ordered


Points = Annotated[
    tuple[Annotated[tuple[NonNegativeLength, Number], BeforeValidator(_check_point)], ...],
    Field(min_length=1, max_length=limits.COST_POINTS),
    AfterValidator(_sort_points),
]


class TableCost(Frozen):
    """A cost that follows straight lines between listed points."""

    model: Literal["table"] = "table"
    points: Points
    """The points, each as [tolerance, cost]."""

    def at(self, tolerance: float) -> float:
        """Return the interpolated cost of a tolerance. Beyond either end, the end's cost holds."""
        index = bisect_right(self.points, (tolerance, math.inf))
        if index in (0, len(self.points)):
            return self.points[max(index - 1, 0)][1]
        (left, left_cost), (right, right_cost) = self.points[index - 1 : index + 1]
        return left_cost + (right_cost - left_cost) * (tolerance - left) / (right - left)


class StepsCost(Frozen):
    """A price list: only the listed tolerances can be bought."""

    model: Literal["steps"] = "steps"
    points: Points
    """The tolerances on offer, each as [tolerance, cost]."""

    def at(self, tolerance: float) -> float:
        """Return the cost of the widest step that holds the tolerance, or else of the tightest."""
        index = bisect_right(self.points, (tolerance * (1 + _STEP_FLOAT_ERROR), math.inf))
        return self.points[max(index - 1, 0)][1]


class QuotesCost(Frozen):
    """The cost a + b / T^k, with a, b and k fitted to quoted prices."""

    model: Literal["quotes"] = "quotes"
    points: Annotated[
        tuple[Annotated[tuple[PositiveLength, Positive], BeforeValidator(_check_point)], ...],
        Field(max_length=limits.COST_POINTS),
    ]
    """The quotes, each as [tolerance, cost]. At least two tolerances must differ."""
    k: _Exponent | None = None
    """The exponent of T. Left out, it is fitted, or is 1 if only two tolerances are quoted."""

    @model_validator(mode="after")
    def _check_two_tolerances(self) -> Self:
        if len(dict(self.points)) < 2:
            raise make_refusal(
                "a curve needs quotes at two tolerances or more. Add one, or write the price "
                "alone as a flat `cost`.",
                "points",
            )
        return self

    @property
    def assumes_k(self) -> bool:
        """Whether k is taken as 1, because it is not given and the quotes are too few to fit it."""
        return self.k is None and len(dict(self.points)) == 2


AnyCost = PowerCost | ExponentialCost | LinearCost | TableCost | StepsCost
"""The cost models that the solver takes. Quotes are fitted before they reach it."""
NEUTRAL_COST = PowerCost.model_construct(b=1.0)
"""The cost 1/T, for a tolerance that has to be chosen although nothing gives its cost."""
_MODELS = ("power", "exponential", "linear", "table", "steps", "quotes")


def _check_cost_model(value: Any) -> Any:
    """Refuse a cost whose model is unknown or unclear. Read a bare number as a flat cost."""
    if isinstance(value, AnyCost | QuotesCost):
        return value
    if not isinstance(value, Mapping):
        return {"a": value}
    if "points" in value and "model" not in value:
        raise make_refusal(
            "points need `model: table` (lines between them), `model: steps` or `model: quotes` "
            "(a fitted curve)."
        )
    model = value.get("model", "power")
    if model not in _MODELS:
        advice = suggest_name(str(model), _MODELS)
        raise make_refusal(
            f"{describe_value(model)} is not a cost model. Write "
            f"{join_names(_MODELS, 'or')}.{advice}",
            "model",
        )
    if model == "power" and "k" in value and "b" not in value:
        raise make_refusal("`k` is given without `b`. The cost is a + b / T^k: add `b`.")
    return value


def _tag_cost_model(value: Any) -> str:
    return make_form_tag(value.get("model", "power") if isinstance(value, Mapping) else value.model)


Cost = Annotated[
    Annotated[PowerCost, Tag(make_form_tag("power"))]
    | Annotated[ExponentialCost, Tag(make_form_tag("exponential"))]
    | Annotated[LinearCost, Tag(make_form_tag("linear"))]
    | Annotated[TableCost, Tag(make_form_tag("table"))]
    | Annotated[StepsCost, Tag(make_form_tag("steps"))]
    | Annotated[QuotesCost, Tag(make_form_tag("quotes"))],
    Discriminator(_tag_cost_model),
    BeforeValidator(_check_cost_model, json_schema_input_type=AnyCost | QuotesCost | float),
]
