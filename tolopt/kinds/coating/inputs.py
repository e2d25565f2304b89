"""The keys of a `kind: coating` file.

Sizes, stocks and swelling are on the diameter. Layers and runouts are on the radius.
"""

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
    accept_spellings,
)
from tolopt.util import limits
from tolopt.util.errors import make_refusal
from tolopt.util.text import format_number

# Figures for common coatings, in mm, from Sitnikov, Sobachkin and Kamyshov. Where they give a
# range, its safe end is taken.
PRESETS: dict[str, dict[str, float]] = {
    "ni-cr-b-si": {"transition_layer": 0.3},
    "pg-10n-01": {"transition_layer": 0.3, "min": 0.8, "max": 0.9},
    "alumina": {"transition_layer": 0.1, "max_applied": 0.9},
    "unknown": {"transition_layer": 0.3},
}


def _make_shorthand(key: str) -> Any:
    """Make a validator that lets a bare value stand for `{key: value}`."""
    return lambda value: value if isinstance(value, Mapping | Frozen) else {key: value}


Runout = Annotated[
    PlainLink,
    BeforeValidator(_make_shorthand("tolerance"), json_schema_input_type=PlainLink | float),
]


class Material(Frozen):
    """The coating material: its limits, and the price of putting it on and cutting it off."""

    preset: (
        Annotated[
            Literal["ni-cr-b-si", "pg-10n-01", "alumina", "unknown"],
            accept_spellings(nicrbsi="ni-cr-b-si", al2o3="alumina", **{"пг-10н-01": "pg-10n-01"}),
        ]
        | None
    ) = None
    """A known coating, whose published figures are used where you give none."""
    transition_layer: NonNegativeLength | None = None
    """The thickness next to the base that does not have the coating's properties."""
    bond_coat: NonNegativeLength = 0.0
    """The thickness of the undercoat. It is added to a least thickness that comes from `wear`."""
    max_applied: PositiveLength | None = None
    """The most that may be put on, for each side. A thicker coating may flake."""
    build_up: BuildUp = "100%"
    """The share of the thickness that stands above the base: about 50% in anodising."""
    price: NonNegative = 0.0
    """The price of putting on one unit of thickness."""
    removal_price: NonNegative = 0.0
    """The price of cutting one unit of stock, on the diameter, from the coating."""


class Wear(Frozen):
    """The wear law, from which the least thickness of the layer is worked out.

    The depth worn from each side between two repairs is c·pressure^m·speed^n·time. Use units that
    give it in the file's unit of length.
    """

    c: Positive
    """The wear coefficient."""
    m: Annotated[Number, Field(ge=0, le=10)] = 1.0
    """The exponent of the pressure."""
    n: Annotated[Number, Field(ge=-10, le=10)] = 1.0
    """The exponent of the speed."""
    pressure: Positive
    """The contact pressure in service."""
    speed: Positive
    """The sliding speed in service."""
    time: Positive
    """The running time between two repairs."""
    repairs: Annotated[int, Field(ge=0, le=100)] = 0
    """How many times the worn part is to be reground to a repair size."""
    repair_stock: NonNegativeLength | None = None
    """The least stock, on the diameter, that regrinding at a repair takes."""

    @model_validator(mode="after")
    def _check_repairs_have_stock(self) -> Self:
        if self.repairs and self.repair_stock is None:
            raise make_refusal("each repair regrinds the part. Add `repair_stock`.")
        return self


class Layer(Frozen):
    """The thickness of coating that must remain on each side of the finished part."""

    min: PositiveLength | None = None
    """The least thickness. It may also come from `wear`, or from the coating's `preset`."""
    wear: Wear | None = None
    """Instead of `min`: the wear law from which to work out the least thickness."""
    max: PositiveLength | None = None
    """The greatest thickness."""
    band: PositiveLength | None = None
    """Instead of `max`: how much thicker than its least the layer may be."""

    @model_validator(mode="after")
    def _check_each_limit_is_given_once(self) -> Self:
        if self.min is not None and self.wear is not None:
            raise make_refusal("`wear` gives the least thickness. Remove it or `min`.")
        if self.max is not None and self.band is not None:
            raise make_refusal("`band` gives the greatest thickness. Remove it or `max`.")
        return self


class Part(Frozen):
    """The finished part, as the drawing asks for it."""

    dim: Dim
    """The finished diameter with its tolerance, such as 50 0/-0.03 or 32f8."""
    runout: NonNegativeLength = 0.0
    """The radial runout that the drawing allows. 0 means that it states none."""


class Swelling(Frozen):
    """How much the heat of coating moves the base's surface outwards, on the diameter."""

    min: NonNegativeLength = 0.0
    """The least swelling."""
    max: NonNegativeLength
    """The greatest swelling."""

    @model_validator(mode="after")
    def _check_order(self) -> Self:
        if self.min > self.max:
            raise make_refusal(
                f"`min` ({format_number(self.min)}) is above `max` ({format_number(self.max)}). "
                "Swap them."
            )
        return self


class Blank(Surface):
    """The diameter from which the base is cut."""

    runout: Runout | None = None
    """The radial runout of the blank: a number, or a link with a process."""
    bar: bool = False
    """Round the diameter up to a standard hot-rolled bar."""


class Base(Step):
    """The last cut before coating. It makes the surface that the coating is put on."""

    runout: Runout | None = None
    """The radial runout of the base: a number, or a link with a process."""


class Coated(Surface):
    """The surface as it comes from coating, before any cut."""

    runout: Runout | None = None
    """The radial runout of the coated surface: a number, or a link with a process."""


class CoatingCut(Step):
    """A cut on the coating."""

    runout: Runout | None = None
    """The radial runout after this cut: a number, or a link with a process. For the last cut, it
    is that of the `part` by default."""
    optional: bool = False
    """Make this cut only if the part is cheaper with it."""


class Coating(Settings):
    """A shaft or bore that is machined and coated, and then perhaps machined again."""

    kind: Literal["coating"] = "coating"
    side: Annotated[Literal["shaft", "bore"], accept_spellings(outer="shaft", hole="bore")] = (
        "shaft"
    )
    """Whether the coating is on the outside of a shaft or the inside of a bore."""
    part: Part
    """The finished diameter and its runout, as on the drawing."""
    coating: Annotated[
        Material, BeforeValidator(_make_shorthand("preset"), json_schema_input_type=Material | str)
    ] = Material()
    """The coating material: the name of a preset, or its own figures."""
    layer: Layer = Layer()
    """The thickness that must remain on each side of the finished part."""
    swelling: (
        Annotated[
            Swelling,
            BeforeValidator(_make_shorthand("max"), json_schema_input_type=Swelling | float),
        ]
        | None
    ) = None
    """How much the base swells in the heat of coating, on the diameter. A number is its `max`."""
    blank: Blank | None = None
    """The diameter from which the base is cut. Without it, the base's stock is not worked out."""
    base: Base = Base()
    """The last cut before coating."""
    coated: Coated = Coated()
    """The diameter as it comes from coating. With no `cuts`, it is instead the thickness put on
    each side."""
    cuts: Annotated[dict[Name, CoatingCut], Field(max_length=limits.SURFACES)] = Field(
        default_factory=dict
    )
    """The cuts on the coating, in order. The last one makes the finished diameter. With none, the
    part is coated to size."""

    @model_validator(mode="after")
    def _check_cuts_and_blank(self) -> Self:
        last = next(reversed(self.cuts), None)
        if last is not None and self.cuts[last].optional:
            raise make_refusal(
                "the last cut makes the part, so it cannot be optional.", "cuts", last
            )
        if sum(cut.optional for cut in self.cuts.values()) > limits.OPTIONAL_CUTS:
            raise make_refusal(
                f"at most {limits.OPTIONAL_CUTS} cuts may be optional. Decide some.", "cuts"
            )
        if self.blank is not None and self.blank.bar and self.side == "bore":
            raise make_refusal("a bore's blank is not a bar. Remove `bar`.", "blank", "bar")
        return self
