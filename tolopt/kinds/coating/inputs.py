"""The coating file. Sizes, stocks and swelling are on the diameter; layers and runouts radial."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from tolopt.kinds.derived.steps import BuildUp, Step, Surface
from tolopt.schema.base import Frozen
from tolopt.schema.links import PlainLink
from tolopt.schema.notation import Dim
from tolopt.schema.problem import Settings
from tolopt.schema.values import (
    Name,
    NonNegative,
    NonNegativeLength,
    Number,
    Positive,
    PositiveLength,
    spelled,
)
from tolopt.util import limits
from tolopt.util.errors import refusal
from tolopt.util.text import number

# In mm, from Sitnikov, Sobachkin and Kamyshov. Of each range, the safe end is taken.
PRESETS: dict[str, dict[str, float]] = {
    "ni-cr-b-si": {"transition_layer": 0.3},
    "pg-10n-01": {"transition_layer": 0.3, "min": 0.8, "max": 0.9},
    "alumina": {"transition_layer": 0.1, "max_applied": 0.9},
    "unknown": {"transition_layer": 0.3},
}


def _under(key: str) -> Any:
    """Lets a bare value stand for {key: value}."""
    return lambda value: value if isinstance(value, Mapping | Frozen) else {key: value}


Runout = Annotated[
    PlainLink, BeforeValidator(_under("tolerance"), json_schema_input_type=PlainLink | float)
]


class Material(Frozen):
    preset: (
        Annotated[
            Literal["ni-cr-b-si", "pg-10n-01", "alumina", "unknown"],
            spelled(nicrbsi="ni-cr-b-si", al2o3="alumina", **{"пг-10н-01": "pg-10n-01"}),
        ]
        | None
    ) = None
    transition_layer: NonNegativeLength | None = None
    """The depth next to the base that does not have the coating's properties."""
    bond_coat: NonNegativeLength = 0.0
    max_applied: PositiveLength | None = None
    """Thicker than this, the coating may flake."""
    build_up: BuildUp = "100%"
    """The share of the thickness that stands above the base: about 50% in anodising."""
    price: NonNegative = 0.0
    """Of one unit of applied thickness."""
    removal_price: NonNegative = 0.0
    """Of one unit of stock, on the diameter, cut from the coating."""


class Wear(Frozen):
    """Wear between two repairs is c·pressure^m·speed^n·time, in the file's unit."""

    c: Positive
    m: Annotated[Number, Field(ge=0, le=10)] = 1.0
    n: Annotated[Number, Field(ge=-10, le=10)] = 1.0
    pressure: Positive
    speed: Positive
    time: Positive
    repairs: Annotated[int, Field(ge=0, le=100)] = 0
    """The number of repair sizes."""
    repair_stock: NonNegativeLength | None = None
    """The least stock, on the diameter, that regrinding at a repair takes."""

    @model_validator(mode="after")
    def _repairs_need_stock(self) -> Self:
        if self.repairs and self.repair_stock is None:
            raise refusal("each repair regrinds the part. Add `repair_stock`.")
        return self


class Layer(Frozen):
    """The thickness that must remain on the finished part."""

    min: PositiveLength | None = None
    wear: Wear | None = None
    """Instead of `min`: work it out from the wear law."""
    max: PositiveLength | None = None
    band: PositiveLength | None = None
    """Instead of `max`: how far above the least thickness it may be."""

    @model_validator(mode="after")
    def _each_limit_once(self) -> Self:
        if self.min is not None and self.wear is not None:
            raise refusal("`wear` gives the least thickness. Remove it or `min`.")
        if self.max is not None and self.band is not None:
            raise refusal("`band` gives the greatest thickness. Remove it or `max`.")
        return self


class Part(Frozen):
    dim: Dim
    """The finished diameter, as on the drawing."""
    runout: NonNegativeLength = 0.0


class Swelling(Frozen):
    """How much the heat of coating moves the base's surface outwards, on the diameter."""

    min: NonNegativeLength = 0.0
    max: NonNegativeLength

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if self.min > self.max:
            raise refusal(
                f"`min` ({number(self.min)}) is above `max` ({number(self.max)}). Swap them."
            )
        return self


class Blank(Surface):
    runout: Runout | None = None
    bar: bool = False
    """Round the diameter up to a standard hot-rolled bar."""


class Base(Step):
    """The last cut before coating."""

    runout: Runout | None = None


class Coated(Surface):
    """The surface as it comes from coating."""

    runout: Runout | None = None


class CoatingCut(Step):
    runout: Runout | None = None
    optional: bool = False
    """Make this cut only if it pays."""


class Coating(Settings):
    """A shaft or bore that is machined and coated, and then perhaps machined again."""

    kind: Literal["coating"] = "coating"
    side: Annotated[Literal["shaft", "bore"], spelled(outer="shaft", hole="bore")] = "shaft"
    part: Part
    coating: Annotated[
        Material, BeforeValidator(_under("preset"), json_schema_input_type=Material | str)
    ] = Material()
    layer: Layer = Layer()
    swelling: (
        Annotated[Swelling, BeforeValidator(_under("max"), json_schema_input_type=Swelling | float)]
        | None
    ) = None
    blank: Blank | None = None
    base: Base = Base()
    coated: Coated = Coated()
    """With no cuts, it is the thickness put on each side."""
    cuts: Annotated[dict[Name, CoatingCut], Field(max_length=limits.SURFACES)] = Field(
        default_factory=dict
    )
    """On the coating, in order. The last one makes the part; with none, it is coated to size."""

    @model_validator(mode="after")
    def _cuts_make_the_part(self) -> Self:
        if self.cuts and self.cuts[last := list(self.cuts)[-1]].optional:
            raise refusal("the last cut makes the part, so it cannot be optional.", "cuts", last)
        if sum(cut.optional for cut in self.cuts.values()) > limits.OPTIONAL_CUTS:
            raise refusal(
                f"at most {limits.OPTIONAL_CUTS} cuts may be optional. Decide some.", "cuts"
            )
        if self.blank is not None and self.blank.bar and self.side == "bore":
            raise refusal("a bore's blank is not a bar. Remove `bar`.", "blank", "bar")
        return self
