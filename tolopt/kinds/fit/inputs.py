"""The fit file."""

from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from tolopt.kinds.fit.rolling import Roller
from tolopt.schema.base import Frozen
from tolopt.schema.links import PlainLink
from tolopt.schema.problem import Settings
from tolopt.schema.values import Length, NonNegative, PositiveLength, Text, to_share
from tolopt.util import limits
from tolopt.util.errors import refusal
from tolopt.util.text import number

Groups = Annotated[int, Field(ge=1, le=limits.SORTING_GROUPS)]


def _a_minority(text: str) -> str:
    if not 0 <= to_share(text) < 0.5:
        raise refusal("write a share from 0% to below 50%.")
    return text


class Range(Frozen):
    min: Length
    max: Length

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if self.min >= self.max:
            raise refusal(f"`min` ({number(self.min)}) must be below `max` ({number(self.max)}).")
        return self


class Sorting(Frozen):
    """Costs are for one pair."""

    groups: Groups | None = None
    """A set number of groups. By default the cheapest is chosen."""
    max_groups: Groups = 8
    cost: NonNegative = 0.0
    """Of measuring and sorting at all."""
    cost_per_group: NonNegative = 0.0
    unmatched_cost: NonNegative | None = None
    """Of a hole and a shaft left without mates. By default their machining is lost."""
    batch: Annotated[int, Field(ge=1, le=10**12)] | None = None
    """Pairs sorted together. A small batch leaves parts over by chance."""


class Restoring(Roller):
    cost: NonNegative
    """Of restoring one journal."""


class Undersized(Frozen):
    """Journals finished below their lower limit."""

    share: Annotated[Text, AfterValidator(_a_minority)] | None = None
    """Such as 3%. By default, the tail of the shaft's normal law."""
    scrap_cost: NonNegative = 0.0
    """What a scrapped journal was worth before this last process, whose cost is lost too."""
    restore: Restoring | None = None


class Fit(Settings):
    """A hole and a shaft, made to fit outright or sorted into groups."""

    kind: Literal["fit"] = "fit"
    size: PositiveLength
    clearance: Range | None = None
    interference: Range | None = None
    basis: Literal["hole", "shaft"] = "hole"
    """The part whose field starts at the nominal size."""
    hole: PlainLink
    shaft: PlainLink
    sorting: Sorting | None = None
    """Without it there is one group: plain interchangeability."""
    undersized: Undersized | None = None

    @model_validator(mode="after")
    def _one_requirement(self) -> Self:
        if (self.clearance is None) == (self.interference is None):
            raise refusal("give either `clearance` or `interference`, with `min` and `max`.")
        return self
