"""The keys of a `kind: fit` file."""

from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from tolopt.kinds.fit.rolling import Roller
from tolopt.schema.base import Frozen
from tolopt.schema.links import PlainLink
from tolopt.schema.problem import Settings
from tolopt.schema.values import Length, NonNegative, PositiveLength, Text, to_share
from tolopt.util import limits
from tolopt.util.errors import make_refusal
from tolopt.util.text import format_number

Groups = Annotated[int, Field(ge=1, le=limits.SORTING_GROUPS)]


def _check_below_half(text: str) -> str:
    if not 0 <= to_share(text) < 0.5:
        raise make_refusal("write a share from 0% to below 50%.")
    return text


class Range(Frozen):
    """The limits of a clearance or an interference, on the diameter."""

    min: Length
    """The least that any assembled pair may have."""
    max: Length
    """The most that any assembled pair may have."""

    @model_validator(mode="after")
    def _check_order(self) -> Self:
        if self.min >= self.max:
            raise make_refusal(
                f"`min` ({format_number(self.min)}) must be below `max` "
                f"({format_number(self.max)})."
            )
        return self


class Sorting(Frozen):
    """Selective assembly: holes and shafts are sorted into groups by size, and mated by group.

    All its costs are for one pair.
    """

    groups: Groups | None = None
    """The number of groups to sort into. By default the cheapest number is chosen."""
    max_groups: Groups = 8
    """The most groups to consider, if `groups` is left out."""
    cost: NonNegative = 0.0
    """The cost of measuring and sorting one pair, whatever the number of groups."""
    cost_per_group: NonNegative = 0.0
    """What each group adds to the cost of sorting one pair."""
    unmatched_cost: NonNegative | None = None
    """The cost of a hole and a shaft that are left without mates. By default it is the cost of
    machining them."""
    batch: Annotated[int, Field(ge=1, le=10**12)] | None = None
    """How many pairs are sorted together. In a small batch, more parts are left over by chance."""


class Restoring(Roller):
    """How an undersized journal is raised again by rolling grooves into it, and at what cost."""

    cost: NonNegative
    """The cost of restoring one journal."""


class Undersized(Frozen):
    """What becomes of the journals that are finished below their lower limit."""

    share: Annotated[Text, AfterValidator(_check_below_half)] | None = None
    """The share of journals that come out too small, such as 3%. By default it is the tail of the
    shaft's normal distribution."""
    scrap_cost: NonNegative = 0.0
    """What a scrapped journal was worth before its last process. The cost of that process is
    lost too, and is added for you."""
    restore: Restoring | None = None
    """Lets undersized journals be restored by rolling, if that is possible and cheaper."""


class Fit(Settings):
    """A hole and a shaft, made to fit outright or sorted into groups."""

    kind: Literal["fit"] = "fit"
    size: PositiveLength
    """The nominal diameter of both the hole and the shaft."""
    clearance: Range | None = None
    """The least and the greatest clearance. Give this or `interference`."""
    interference: Range | None = None
    """The least and the greatest interference. Give this or `clearance`."""
    basis: Literal["hole", "shaft"] = "hole"
    """Hole basis or shaft basis: the part whose tolerance field starts at the nominal size."""
    hole: PlainLink
    """The hole's process, or its tolerance if that is given."""
    shaft: PlainLink
    """The shaft's process, or its tolerance if that is given."""
    sorting: Sorting | None = None
    """Lets the parts be sorted into groups. Without it, any shaft must fit any hole."""
    undersized: Undersized | None = None
    """Counts the cost of scrapping or restoring the journals that are finished too small."""

    @model_validator(mode="after")
    def _check_clearance_or_interference(self) -> Self:
        if (self.clearance is None) == (self.interference is None):
            raise make_refusal("give either `clearance` or `interference`, with `min` and `max`.")
        return self
