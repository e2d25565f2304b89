"""What it costs to hold a tolerance T."""

import math
from bisect import bisect_right
from collections.abc import Mapping
from itertools import pairwise
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BeforeValidator, Discriminator, Field, Tag

from tolopt import limits
from tolopt.errors import refusal
from tolopt.problem.base import Frozen, describe, form
from tolopt.problem.values import NonNegative, NonNegativeLength, Number, Positive
from tolopt.text import did_you_mean, listing, number


class PowerCost(Frozen):
    """a + b / T^k."""

    model: Literal["power"] = "power"
    a: Number = 0.0
    b: NonNegative = 0.0
    k: Annotated[Positive, Field(le=10)] = 1.0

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


AnyCost = PowerCost | ExponentialCost | LinearCost | TableCost | StepsCost
NEUTRAL_COST = PowerCost.model_construct(b=1.0)
_MODELS = ("power", "exponential", "linear", "table", "steps")


def _with_model(value: Any) -> Any:
    if isinstance(value, AnyCost):
        return value
    if not isinstance(value, Mapping):
        return {"a": value}
    if "points" in value and "model" not in value:
        raise refusal("points need `model: table` (lines between them) or `model: steps`.")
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
    | Annotated[StepsCost, Tag(form("steps"))],
    Discriminator(_model_of),
    BeforeValidator(_with_model, json_schema_input_type=AnyCost | float),
]
