"""Ways to make a size: what each can hold and what it costs."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import Discriminator, Field, Tag, model_validator

from tolopt.schema.base import Frozen, form
from tolopt.schema.costs import Cost
from tolopt.schema.values import Name, NonNegative, Positive, PositiveLength, Text, Width, spelled
from tolopt.standards.grades import GRADES, is_casting
from tolopt.util import limits
from tolopt.util.errors import refusal


class Process(Frozen):
    """A process. Under a catalogue name, the keys written here replace the catalogue's."""

    name: Name | None = None
    """What an inline process is called in the result."""
    cost: Cost | None = None
    """The cost of one size at tolerance T. A bare number is a flat cost."""
    tightest: Width | None = None
    """The least T that the process holds economically: a number or a grade such as IT7."""
    loosest: Width | None = None
    """The greatest T worth giving it."""
    attainable: Width | None = None
    """The least T that it can hold with special care."""
    setup_cost: NonNegative | None = None
    """Paid once if any link uses this process."""
    ra: NonNegative | None = None
    """The roughness Ra that it holds economically, in µm."""
    ra_attainable: NonNegative | None = None
    """The finest Ra that it reaches with special care."""
    rz: NonNegative | None = None
    """The roughness height Rz that it leaves, in µm."""
    defect_layer: NonNegative | None = None
    """The depth h of the damaged layer that it leaves, in µm."""
    copying: Annotated[NonNegative, Field(lt=1)] | None = None
    """The share of the stock's eccentricity that it copies to the new surface."""
    self_guided: bool | None = None
    """It follows the surface that is there, as a reamer or a hone does."""
    most_stock: PositiveLength | None = None
    """More stock than this on one side gets a warning."""
    sizes: (
        Annotated[tuple[PositiveLength, ...], Field(min_length=1, max_length=limits.SIZES)] | None
    ) = None
    """The only diameters that it comes in: the shop's bars, drills or reamers."""
    surfaces: (
        tuple[Annotated[Literal["outer", "hole", "face"], spelled(bore="hole")], ...] | None
    ) = None
    """For planning: what a process of your own can cut, if its name does not say."""
    cuts_hard: bool | None = None
    """For planning: it can cut a hardened surface, as grinding can."""
    rate: Positive | None = None
    """Under `costing`: money an hour, if not the route's."""
    speed: Positive | None = None
    """The cutting speed in steel, in m/min. For an abrasive, that of the work."""
    feed: Positive | None = None
    """In mm a turn."""
    depth: Positive | None = None
    """Of one pass, in mm on one side."""
    handling_minutes: NonNegative | None = None
    """For each cut of each part: bringing the tool up, and gauging."""
    setup_minutes: NonNegative | None = None
    """For each cut, once a batch: setting the tool to size."""
    note: Text | None = None

    @model_validator(mode="after")
    def _limits_in_order(self) -> Self:
        for finer, coarser in (("tightest", "loosest"), ("attainable", "tightest")):
            first, second = getattr(self, finer), getattr(self, coarser)
            if (
                first is None
                or type(first) is not type(second)
                or is_casting(first) != is_casting(second)
            ):
                continue
            if GRADES.index(first) > GRADES.index(second) if first in GRADES else first > second:
                raise refusal(
                    f"`{finer}` ({first}) is wider than `{coarser}` ({second}). Swap them."
                )
        if self.loosest == 0:
            raise refusal("no process holds a tolerance of 0. Write a width above 0.", "loosest")
        return self


def _form_of(value: Any) -> str:
    if isinstance(value, list | tuple):
        return form("list")
    return form("inline" if isinstance(value, Mapping | Process) else "name")


_Named = Annotated[Name, Tag(form("name"))]
_Inline = Annotated[Process, Tag(form("inline"))]
_One = Annotated[
    _Named | _Inline,
    Discriminator(
        _form_of,
        custom_error_type="process",
        custom_error_message="expected a process name or an inline process",
    ),
]
_Several = Annotated[tuple[_One, ...], Field(min_length=1, max_length=limits.PROCESS_OPTIONS)]
ProcessChoice = Annotated[
    _Named | _Inline | Annotated[_Several, Tag(form("list"))], Discriminator(_form_of)
]


def options_of(choice: ProcessChoice | None) -> tuple[str | Process, ...]:
    if choice is None:
        return ()
    return choice if isinstance(choice, tuple) else (choice,)
