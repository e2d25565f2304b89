"""Defines the keys of a study file: a base problem, and the changes to compare with it.

The docstrings of these classes and of their fields are also the descriptions that `tolopt schema`
prints, so they are written for the author of a study file.
"""

from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Discriminator, Field, Tag, model_validator

from tolopt.schema.base import Frozen, make_form_tag
from tolopt.schema.problem import FormatVersion
from tolopt.schema.values import (
    Name,
    Names,
    Text,
    accept_spellings,
    normalise_typography,
    to_number,
    wrap_in_list,
)
from tolopt.util import limits
from tolopt.util.errors import make_refusal
from tolopt.util.text import drop_float_error, format_number
from tolopt.version import FORMAT_VERSION

# A span's values appear in the names of cases, so they are rounded enough to hide float error.
_SPAN_FIGURES = 12


class Position(Frozen):
    """Where an operation goes. With neither key, it goes last."""

    before: Name | None = None
    after: Name | None = None

    @model_validator(mode="after")
    def _check_one_place(self) -> Self:
        if self.before is not None and self.after is not None:
            raise make_refusal("give `before` or `after`, not both.")
        return self


class Addition(Position):
    """An operation to add to a route, and where it goes."""

    operation: dict[str, Any]
    """As in a route file."""


class Variant(Frozen):
    """Operations are dropped, added and moved in that order, and then values are set."""

    drop: Names = ()
    add: Annotated[
        tuple[Addition, ...],
        BeforeValidator(wrap_in_list, json_schema_input_type=Addition | list[Addition]),
    ] = ()
    move: dict[Name, Position] = Field(default_factory=dict)
    set: dict[Name, Any] = Field(default_factory=dict)
    """New values by their path."""


class Span(Frozen):
    """Evenly spaced values, which may be percentages."""

    start: Text = Field(alias="from")
    to: Text
    points: Annotated[int, Field(ge=2, le=limits.STUDY_CASES)] = 11

    @model_validator(mode="after")
    def _check_ends_differ(self) -> Self:
        if len(set(self.values)) < self.points:
            raise make_refusal("`from` and `to` are the same. Give two different values.")
        return self

    @property
    def values(self) -> list[float | str]:
        """The values from one end to the other: numbers, or texts such as "5%" for percentages."""
        ends = [normalise_typography(end) for end in (self.start, self.to)]
        is_percentage = ends[0].endswith("%")
        if ends[1].endswith("%") != is_percentage:
            raise make_refusal("only one end is a percentage. Write both alike.")
        first, last = (to_number(end.rstrip("%")) for end in ends)
        step = (last - first) / (self.points - 1)
        raw_values = [first + step * index for index in range(self.points)]
        values = [
            float(format_number(drop_float_error(value, last), _SPAN_FIGURES))
            for value in raw_values
        ]
        return [f"{format_number(value)}%" if is_percentage else value for value in values]


def _check_distinct(values: tuple[Any, ...]) -> tuple[Any, ...]:
    if len(set(map(repr, values))) < len(values):
        raise make_refusal("a value is listed twice. Keep one.")
    return values


Values = Annotated[
    Annotated[Span, Tag(make_form_tag("span"))]
    | Annotated[
        tuple[Any, ...],
        Field(min_length=1),
        AfterValidator(_check_distinct),
        Tag(make_form_tag("list")),
    ],
    Discriminator(
        lambda value: make_form_tag("span" if isinstance(value, Mapping | Span) else "list")
    ),
]
"""The values of one swept path: a span, or a list."""


class Decisions(Frozen):
    """What is still open on a route. Every combination is solved."""

    optional: Names = ()
    """Operations that may be left out."""
    datums: dict[Name, Annotated[Names, Field(min_length=1)]] = Field(default_factory=dict)
    """The datums to try for each cut."""
    limit: Annotated[int, Field(ge=1, le=limits.STUDY_CASES)] = 256
    """The most combinations to try, those nearest to the base first."""


class Study(Frozen):
    """A base problem, and the changes to compare with it."""

    tolopt: FormatVersion = FORMAT_VERSION
    kind: Literal["study"] = "study"
    title: Text | None = None
    base: Any
    """A problem file's path, from the study's own folder; or the problem itself."""
    catalogue: Text | None = None
    set: dict[Name, Any] = Field(default_factory=dict)
    """Values by path, for the base and so for every case."""
    action: Annotated[Literal["solve", "check"], accept_spellings()] = "solve"
    variants: dict[Name, Variant] = Field(default_factory=dict)
    sweep: Annotated[dict[Name, Values], Field(max_length=2)] = Field(default_factory=dict)
    """One or two paths with their values. The base and every variant are swept."""
    decisions: Decisions | None = None

    @model_validator(mode="after")
    def _check_cases(self) -> Self:
        if not (self.variants or self.sweep or self.decisions):
            raise make_refusal(
                "there is nothing to compare. Add `variants`, `sweep` or `decisions`."
            )
        if "base" in self.variants:
            raise make_refusal(
                "this name is the unchanged problem's. Choose another.", "variants", "base"
            )
        return self

    @property
    def swept(self) -> dict[str, list[Any]]:
        """The values of each swept path as a list, with any span spelled out."""
        return {
            path: values.values if isinstance(values, Span) else list(values)
            for path, values in self.sweep.items()
        }
