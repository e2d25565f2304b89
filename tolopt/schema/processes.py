"""Processes, the ways to make a size: which tolerances each can hold, and what it costs."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import Discriminator, Field, Tag, model_validator

from tolopt.schema.base import Frozen, make_form_tag
from tolopt.schema.costs import Cost
from tolopt.schema.values import (
    Name,
    NonNegative,
    Positive,
    PositiveLength,
    Text,
    Width,
    accept_spellings,
)
from tolopt.standards.grades import GRADES, is_casting
from tolopt.util import limits
from tolopt.util.errors import make_refusal


class Process(Frozen):
    """A way to make a size, such as grinding, with the tolerances that it holds and their cost.

    Under the name of a catalogue process, the keys written here replace the catalogue's.
    """

    name: Name | None = None
    """What an inline process is called in the result."""
    cost: Cost | None = None
    """The cost of one size at tolerance T. A bare number is a flat cost."""
    tightest: Width | None = None
    """The least T that the process holds economically: a number or a grade such as IT7."""
    loosest: Width | None = None
    """The greatest T that is worth giving to this process: a number or a grade."""
    attainable: Width | None = None
    """The least T that the process can hold with special care."""
    setup_cost: NonNegative | None = None
    """A cost that is paid once if any link uses this process."""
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
    """The tool follows the surface that is already there, as a reamer or a hone does."""
    most_stock: PositiveLength | None = None
    """More stock than this on one side gets a warning."""
    sizes: (
        Annotated[tuple[PositiveLength, ...], Field(min_length=1, max_length=limits.SIZES)] | None
    ) = None
    """The only diameters that it comes in: the shop's bars, drills or reamers."""
    surfaces: (
        tuple[Annotated[Literal["outer", "hole", "face"], accept_spellings(bore="hole")], ...]
        | None
    ) = None
    """For planning: what a process of your own can cut, if its name does not say."""
    cuts_hard: bool | None = None
    """For planning: it can cut a hardened surface, as grinding can."""
    rate: Positive | None = None
    """Under `costing`: the cost of one hour of this process, if it differs from the route's."""
    speed: Positive | None = None
    """The cutting speed in steel, in m/min. For an abrasive process, the speed of the work."""
    feed: Positive | None = None
    """The feed, in mm per revolution."""
    depth: Positive | None = None
    """The depth of one pass, in mm on one side."""
    handling_minutes: NonNegative | None = None
    """The minutes for each cut of each part: bringing the tool up, and gauging."""
    setup_minutes: NonNegative | None = None
    """The minutes for each cut, once for each batch: setting the tool to size."""
    note: Text | None = None
    """Free text for your own use."""

    @model_validator(mode="after")
    def _check_limits(self) -> Self:
        """Require `attainable` ≤ `tightest` ≤ `loosest`, and a `loosest` above 0."""
        for finer, coarser in (("tightest", "loosest"), ("attainable", "tightest")):
            first, second = getattr(self, finer), getattr(self, coarser)
            if _is_surely_wider(first, second):
                raise make_refusal(
                    f"`{finer}` ({first}) is wider than `{coarser}` ({second}). Swap them."
                )
        if self.loosest == 0:
            raise make_refusal(
                "no process holds a tolerance of 0. Write a width above 0.", "loosest"
            )
        return self


def _is_surely_wider(first: float | str | None, second: float | str | None) -> bool:
    """Return whether the first tolerance is wider than the second at every size.

    Only two numbers, or two grades of the same scale, can be compared without knowing the size.
    """
    if isinstance(first, float) and isinstance(second, float):
        return first > second
    if isinstance(first, str) and isinstance(second, str):
        is_same_scale = is_casting(first) == is_casting(second)
        return is_same_scale and GRADES.index(first) > GRADES.index(second)
    return False


def _tag_process_form(value: Any) -> str:
    """Return the tag of the form in which `process` is written: a name, inline, or a list."""
    if isinstance(value, list | tuple):
        return make_form_tag("list")
    return make_form_tag("inline" if isinstance(value, Mapping | Process) else "name")


_Named = Annotated[Name, Tag(make_form_tag("name"))]
_Inline = Annotated[Process, Tag(make_form_tag("inline"))]
_One = Annotated[
    _Named | _Inline,
    Discriminator(
        _tag_process_form,
        custom_error_type="process",
        custom_error_message="expected a process name or an inline process",
    ),
]
_Several = Annotated[tuple[_One, ...], Field(min_length=1, max_length=limits.PROCESS_OPTIONS)]
ProcessChoice = Annotated[
    _Named | _Inline | Annotated[_Several, Tag(make_form_tag("list"))],
    Discriminator(_tag_process_form),
]


def list_process_options(choice: ProcessChoice | None) -> tuple[str | Process, ...]:
    """Return a link's `process` as a tuple of the options, whether it has none, one or several."""
    if choice is None:
        return ()
    return choice if isinstance(choice, tuple) else (choice,)
