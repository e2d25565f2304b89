"""The route file."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import Field, GetJsonSchemaHandler, model_validator
from pydantic_core import CoreSchema

from tolopt.kinds.derived.steps import BuildUp, Step, Surface, nominal_of
from tolopt.kinds.route.outline import Outline, spelled_out
from tolopt.schema.base import Frozen
from tolopt.schema.chains import Limits, refuse_risk_on_root_sum
from tolopt.schema.costing import Costing, Material
from tolopt.schema.links import PlainLink
from tolopt.schema.problem import Settings
from tolopt.schema.values import (
    Name,
    Names,
    NonNegative,
    NonNegativeLength,
    Positive,
    PositiveLength,
    RadialMethod,
    Text,
    spelled,
)
from tolopt.util import limits
from tolopt.util.errors import refusal
from tolopt.util.text import listing

Pair = Annotated[tuple[Name, ...], Field(min_length=2, max_length=2)]
Measured = Annotated[Literal["across", "depth"], spelled()]
ErrorLaw = Annotated[
    Literal["normal", "uniform", "triangular", "constant"],
    spelled(
        rayleigh="normal",
        simpson="triangular",
        fixed="constant",
        always="constant",
        full="constant",
    ),
]


def _just_one(entry: Any, *keys: str) -> None:
    if sum(bool(getattr(entry, key)) for key in keys) != 1:
        raise refusal(f"give exactly one of {listing([f'`{key}`' for key in keys], 'or')}.")


class Face(Frozen):
    name: Name
    facing: Annotated[Literal["left", "right", "none"], spelled()]
    """The direction that points out of the metal; none for a hole's axis or a plane of symmetry."""
    size: Annotated[tuple[PositiveLength, ...], Field(min_length=2, max_length=2)] | None = None
    """For `costing`: the length and width of a face that no diameter ends at."""


class Round(Frozen):
    """A surface with an axis."""

    name: Name
    side: Annotated[
        Literal["outer", "bore", "centres"], spelled(centers="centres", hole="bore")
    ] = "outer"
    between: Pair | None = None
    """The faces that it runs between."""
    at: Name | None = None
    """For a hole across the part: the `facing: none` face that is its axis."""
    length: PositiveLength | None = None
    """For `costing`, where it has no `between`."""
    eccentricity: NonNegativeLength | None = None
    """In the blank: how far its axis lies from the blank's."""
    spatial_error: NonNegativeLength | None = None
    """In the blank: its form error ρ, such as bow."""


class Drawn(Limits):
    """One requirement of the drawing."""

    between: Pair | None = None
    """The size between two faces."""
    layer: Name | None = None
    """The depth of hardened layer or plating left on a face or a diameter."""
    of: Name | None = None
    """With `layer`: which of the surface's layers, if not the outermost.
    With `keyway`: the diameter that it is in."""
    by: Annotated[Literal["hardening", "plating"], spelled()] | None = None
    """With `layer`: what makes it."""
    diameter: Name | None = None
    runout: Annotated[tuple[Name | Pair, ...], Field(min_length=2, max_length=2)] | None = None
    """The runout of a diameter or a face to a datum, at most `max`. [A, B] is a common datum."""
    equation: Text | None = None
    """A requirement of your own, over surfaces, cuts and other entries of the drawing."""
    keyway: Name | None = None
    """The finished size of the keyway or flat that this cut made."""
    measured: Measured = "across"
    """A keyway's size: across to the opposite side, or its depth."""
    roughness: Names = ()
    """Faces or diameters that must reach `ra`."""
    ra: Positive | None = None
    """In µm. On `diameter` or `between` it applies to those surfaces."""
    method: RadialMethod | None = None  # type: ignore[assignment]
    """worst-case or statistical. A runout may also be the handbook's plain root-sum."""

    @model_validator(mode="after")
    def _one_subject(self) -> Self:
        _just_one(self, "between", "layer", "diameter", "runout", "keyway", "roughness", "equation")
        if self.of is not None and self.layer is None and self.keyway is None:
            raise refusal("`of` goes with `layer` or `keyway`. Move it there.", "of")
        if self.by is not None and self.layer is None:
            raise refusal("`by` goes with `layer`. Move it there.", "by")
        if self.runout and (self.max is None or self.min or self.dim or self.tolerance):
            raise refusal("a runout is limited by `max` alone. Write that.")
        if self.roughness and (self.ra is None or self.has_limits or self.tolerance):
            raise refusal("`roughness` is limited by `ra` alone. Write that.")
        if self.ra is not None and not (self.roughness or self.diameter or self.between):
            raise refusal("`ra` goes with `roughness`, `diameter` or `between`. Move it.", "ra")
        if self.method == "root-sum" and not self.runout:
            raise refusal("this is for a `runout`. Write `statistical` here.", "method")
        refuse_risk_on_root_sum(self.method, self)
        return self

    @property
    def has_limits(self) -> bool:
        return self.dim is not None or self.min is not None or self.max is not None


class BlankSize(Surface):
    between: Pair | None = None
    diameter: Names = ()
    """The surfaces that are all cut from this one diameter."""
    bar: bool = False
    """Round the diameter up to a standard hot-rolled bar."""
    spatial_error: NonNegativeLength = 0.0
    """The form or position error of its surfaces."""

    @model_validator(mode="after")
    def _one_subject(self) -> Self:
        _just_one(self, "between", "diameter")
        if self.bar and not self.diameter:
            raise refusal("`bar` goes with `diameter`. Move it there.", "bar")
        return self


class Cut(Step):
    face: Name | None = None
    diameter: Name | None = None
    centres: Name | None = None
    """Centre holes: a new axis, with no size."""
    keyway: Name | None = None
    """The diameter in which a keyway or flat is cut."""
    measured: Measured = "across"
    datum: Name | None = Field(default=None, alias="from")
    """The face measured from. For a round surface, the axis, if not the operation's."""
    regrip: bool = False
    """The part is gripped afresh before this cut."""
    setup_error: NonNegativeLength | None = None
    """Of a new grip; or within a grip, a greater error at this surface."""
    spatial_error: NonNegativeLength | None = None
    """The error that the cut leaves, if not the copied share of the old one."""
    length: PositiveLength | None = None
    """For `costing`: the length of the keyway, or of as much of the diameter as is cut."""

    @model_validator(mode="after")
    def _one_subject(self) -> Self:
        _just_one(self, "face", "diameter", "centres", "keyway")
        if self.face and self.datum is None:
            raise refusal("a face is measured from a datum face. Add `from`.")
        if self.centres and (
            sized := sorted(self.model_fields_set & PlainLink.model_fields.keys() - {"note"})
        ):
            raise refusal("centre holes make an axis, not a size. Remove this key.", sized[0])
        return self


class Treatment(PlainLink):
    """A hardened layer's depth, or a runout after heat treatment."""

    face: Names = ()
    diameter: Names = ()

    @model_validator(mode="after")
    def _has_a_surface(self) -> Self:
        if not self.face and not self.diameter:
            raise refusal("name the surface with `face` or `diameter`.")
        return self


class Plating(Treatment):
    """The thickness that plating or anodising puts on each side."""

    build_up: BuildUp = "100%"
    """The share of the thickness that stands above the old surface: about 50% in anodising."""


class Growth(PlainLink):
    """The signed change of a size in heat treatment."""

    diameter: Names = ()
    between: Pair | None = None
    """Two faces. Every other length changes in proportion."""

    @model_validator(mode="after")
    def _one_subject(self) -> Self:
        _just_one(self, "between", "diameter")
        if nominal_of(self) is None:
            raise refusal("write the least and the greatest change, as in `dim: -0.01..0.03`.")
        return self


KINDS = ("layers", "growth", "runouts", "plating")


def surfaces_of(entry: Treatment | Growth) -> tuple[str, ...]:
    return (*(entry.between or () if isinstance(entry, Growth) else entry.face), *entry.diameter)


class Fixture(Frozen):
    name: Name
    setup_error: NonNegativeLength
    face_runout: NonNegativeLength | None = None
    distribution: ErrorLaw | None = None
    """The law of the size of its errors. By default, the operation's."""
    cost: NonNegative = 0.0


class Operation(Frozen):
    """One grip. Its cuts are made in order; then come layers, growth, runouts and plating."""

    name: Name
    axis: Name | None = None
    """The surface or centres that locate the part. By default, the blank's axis."""
    setup_error: NonNegativeLength | None = None
    """How far that axis may lie from the spindle's."""
    spindle_error: NonNegativeLength = 0.0
    """The eccentricity that the machine itself gives each cut, even within one grip."""
    seat: Name | None = None
    """The face that the part rests on, if that squares it and not the axis."""
    face_runout: NonNegativeLength | None = None
    """The runout to its datum that the grip gives a face. By default it is worked out from
    `setup_error` and the part's shape."""
    distribution: ErrorLaw | None = None
    """The law of the size of the grip's errors: normal (the default, with the stated value at 3σ),
    uniform or triangular from 0 to the stated value, or constant, as with a worn chuck."""
    fixtures: Annotated[tuple[Fixture, ...], Field(max_length=limits.PROCESS_OPTIONS)] = ()
    """Instead of `setup_error`: fixtures to choose from."""
    cost: NonNegative = 0.0
    """What having the operation at all costs, apart from its cuts."""
    setup_minutes: NonNegative | None = None
    """Under `costing`: for setting it up, once a batch."""
    handling_minutes: NonNegative | None = None
    """Under `costing`: for each grip of each part."""
    cuts: dict[Name, Cut] = Field(default_factory=dict)
    layers: dict[Name, Treatment] = Field(default_factory=dict)
    growth: dict[Name, Growth] = Field(default_factory=dict)
    runouts: dict[Name, Treatment] = Field(default_factory=dict)
    plating: dict[Name, Plating] = Field(default_factory=dict)
    note: Text | None = None

    @model_validator(mode="after")
    def _one_set_up(self) -> Self:
        if self.fixtures and self.setup_error is not None:
            raise refusal("each fixture has its own `setup_error`. Remove this one.", "setup_error")
        return self


class Route(Settings):
    """A drawing, a blank and the operations between them."""

    kind: Literal["route"] = "route"
    costing: Costing | None = None
    """With it, the cost is money, worked out from material and time."""
    materials: dict[Name, Material] = Field(default_factory=dict)
    faces: Annotated[tuple[Face, ...], Field(max_length=limits.SURFACES)] = ()
    """From left to right."""
    diameters: Annotated[tuple[Round, ...], Field(max_length=limits.SURFACES)] = ()
    drawing: Annotated[dict[Name, Drawn], Field(min_length=1, max_length=limits.CUTS)]
    blank: Annotated[dict[Name, BlankSize], Field(max_length=limits.SURFACES)] = Field(
        default_factory=dict
    )
    operations: Annotated[tuple[Operation, ...], Field(max_length=limits.CUTS)] = ()
    """Without them, the file is a drawing for `tolopt plan`."""
    available: Names = ()
    """The only processes that the shop has."""

    @model_validator(mode="before")
    @classmethod
    def _with_steps_spelled_out(cls, data: Any) -> Any:
        return spelled_out(data) if isinstance(data, Mapping) and "steps" in data else data

    @classmethod
    def __get_pydantic_json_schema__(
        cls, schema: CoreSchema, handler: GetJsonSchemaHandler
    ) -> dict[str, Any]:
        found = super().__get_pydantic_json_schema__(schema, handler)
        own = handler.resolve_ref_schema(found)
        outline = Outline.model_json_schema()
        outline["properties"]["steps"]["items"] = outline["$defs"]["PartStep"]
        own["properties"] |= outline["properties"]
        own |= {"if": {"required": ["steps"]}, "else": {"required": own.pop("required")}}
        return found

    @property
    def is_a_drawing(self) -> bool:
        return "operations" not in self.model_fields_set

    @property
    def cuts(self) -> dict[str, Cut]:
        return {name: cut for operation in self.operations for name, cut in operation.cuts.items()}

    @model_validator(mode="after")
    def _is_whole(self) -> Self:
        if not self.blank and not self.is_a_drawing:
            raise refusal("this is needed but missing. Add it.", "blank")
        if sum(len(operation.cuts) for operation in self.operations) > limits.CUTS:
            raise refusal(f"the route has more than {limits.CUTS} cuts. Split it.", "operations")
        return self
