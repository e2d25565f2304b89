"""The schema of a route file: the part's surfaces, its drawing, its blank and its operations.

The docstrings of these classes and their fields are shown to users, in the JSON schema and as hints
in the workbench.
"""

from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import Field, GetJsonSchemaHandler, model_validator
from pydantic_core import CoreSchema

from tolopt.kinds.derived.steps import BuildUp, Step, Surface, read_written_nominal
from tolopt.kinds.route.outline import Outline, expand_steps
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
    accept_spellings,
)
from tolopt.util import limits
from tolopt.util.errors import make_refusal
from tolopt.util.text import join_names

Pair = Annotated[tuple[Name, ...], Field(min_length=2, max_length=2)]
Measured = Annotated[Literal["across", "depth"], accept_spellings()]
ErrorLaw = Annotated[
    Literal["normal", "uniform", "triangular", "constant"],
    accept_spellings(
        rayleigh="normal",
        simpson="triangular",
        fixed="constant",
        always="constant",
        full="constant",
    ),
]


def _require_one_of(entry: Any, *keys: str) -> None:
    """Raise InputError unless the entry has exactly one of these keys."""
    if sum(bool(getattr(entry, key)) for key in keys) != 1:
        raise make_refusal(f"give exactly one of {join_names([f'`{key}`' for key in keys], 'or')}.")


class Face(Frozen):
    """A flat surface across the part's axis, such as an end or a shoulder, or the axis of a cross
    hole.
    """

    name: Name
    facing: Annotated[Literal["left", "right", "none"], accept_spellings()]
    """The direction that points out of the metal: left or right. Write none for a hole's axis or a
    plane of symmetry, which has a position but no stock.
    """
    size: Annotated[tuple[PositiveLength, ...], Field(min_length=2, max_length=2)] | None = None
    """For `costing`: the length and width of a face that no diameter ends at."""


class Round(Frozen):
    """A round surface: an outside diameter, a bore or a pair of centre holes."""

    name: Name
    side: Annotated[
        Literal["outer", "bore", "centres"], accept_spellings(centers="centres", hole="bore")
    ] = "outer"
    """Whether it is an outside diameter (outer, the default), a bore or centre holes (centres)."""
    between: Pair | None = None
    """The two faces that it runs between. A common datum needs them."""
    at: Name | None = None
    """For a hole across the part: the `facing: none` face that is its axis."""
    length: PositiveLength | None = None
    """For `costing`: its length, if it has no `between`."""
    eccentricity: NonNegativeLength | None = None
    """How far its axis lies off the blank's axis, before it is cut."""
    spatial_error: NonNegativeLength | None = None
    """Its form error ρ in the blank, such as bow, as an eccentricity."""


class Drawn(Limits):
    """One requirement of the drawing: a size, a layer, a runout, a roughness or an equation."""

    between: Pair | None = None
    """The two faces that this size is measured between."""
    layer: Name | None = None
    """The face or diameter whose remaining depth of hardened layer or plating this limits."""
    of: Name | None = None
    """With `layer`: which of the surface's layers, if not the outermost.
    With `keyway`: the diameter that it is in."""
    by: Annotated[Literal["hardening", "plating"], accept_spellings()] | None = None
    """With `layer`: whether hardening or plating makes it."""
    diameter: Name | None = None
    """The diameter whose finished size this is, over any plating."""
    runout: Annotated[tuple[Name | Pair, ...], Field(min_length=2, max_length=2)] | None = None
    """A diameter or a face, and the datum that it may run out to by at most `max`. Write [J, K] for
    J to K, or [J, [K, L]] for J to the common datum K–L.
    """
    equation: Text | None = None
    """A requirement of your own, over surfaces, cuts and other entries of the drawing."""
    keyway: Name | None = None
    """The cut that makes the keyway or flat whose finished size this is."""
    measured: Measured = "across"
    """How a keyway's size is measured: across to the opposite side, or as its depth."""
    roughness: Names = ()
    """Faces or diameters that must reach `ra`."""
    ra: Positive | None = None
    """The greatest roughness Ra, in µm, of the surfaces under `roughness`, `diameter` or `between`.
    """
    method: RadialMethod | None = None  # type: ignore[assignment]
    """How the errors add up: worst-case or statistical. A runout may also use root-sum, the
    handbook's plain root sum of squares.
    """

    @model_validator(mode="after")
    def _check_subject(self) -> Self:
        """Require the entry to say what it is about just once, with the keys that suit that."""
        _require_one_of(
            self, "between", "layer", "diameter", "runout", "keyway", "roughness", "equation"
        )
        if self.of is not None and self.layer is None and self.keyway is None:
            raise make_refusal("`of` goes with `layer` or `keyway`. Move it there.", "of")
        if self.by is not None and self.layer is None:
            raise make_refusal("`by` goes with `layer`. Move it there.", "by")
        if self.runout and (self.max is None or self.min or self.dim or self.tolerance):
            raise make_refusal("a runout is limited by `max` alone. Write that.")
        if self.roughness and (self.ra is None or self.has_limits or self.tolerance):
            raise make_refusal("`roughness` is limited by `ra` alone. Write that.")
        if self.ra is not None and not (self.roughness or self.diameter or self.between):
            raise make_refusal(
                "`ra` goes with `roughness`, `diameter` or `between`. Move it.", "ra"
            )
        if self.method == "root-sum" and not self.runout:
            raise make_refusal("this is for a `runout`. Write `statistical` here.", "method")
        refuse_risk_on_root_sum(self.method, self)
        return self

    @property
    def has_limits(self) -> bool:
        """Whether it states limits, with `dim`, `min` or `max`."""
        return self.dim is not None or self.min is not None or self.max is not None


class BlankSize(Surface):
    """One size of the blank: a length between two raw faces, or a raw diameter."""

    between: Pair | None = None
    """The two faces that this length is measured between."""
    diameter: Names = ()
    """The surfaces that are all cut from this one diameter."""
    bar: bool = False
    """Round the diameter up to a standard hot-rolled bar."""
    spatial_error: NonNegativeLength = 0.0
    """The form error of its raw surfaces: a diameter's bow as an eccentricity, or a face's whole
    runout.
    """

    @model_validator(mode="after")
    def _check_subject(self) -> Self:
        """Require the entry to say what it is about just once, with the keys that suit that."""
        _require_one_of(self, "between", "diameter")
        if self.bar and not self.diameter:
            raise make_refusal("`bar` goes with `diameter`. Move it there.", "bar")
        return self


class Cut(Step):
    """One cut of a face, a diameter, a keyway or centre holes. All but the last have a size."""

    face: Name | None = None
    """The face that is cut. Name the face that it is measured from under `from`."""
    diameter: Name | None = None
    """The outside diameter or bore that is cut."""
    centres: Name | None = None
    """The centre holes that are drilled. They give the part a new axis, and have no size."""
    keyway: Name | None = None
    """The diameter in which a keyway or flat is cut."""
    measured: Measured = "across"
    """How a keyway's size is measured: across to the opposite side, or as its depth."""
    datum: Name | None = Field(default=None, alias="from")
    """The face that the size is measured from; a face measured from itself is a depth of cut. For a
    round surface: the surface that locates the part, if not the operation's `axis`.
    """
    regrip: bool = False
    """Whether the part is gripped afresh before this cut."""
    setup_error: NonNegativeLength | None = None
    """The set-up error of the new grip, if this cut starts one. Otherwise, an error at this surface
    that is greater than its grip's.
    """
    spatial_error: NonNegativeLength | None = None
    """The form error that the cut leaves. By default it copies a share of the old surface's."""
    length: PositiveLength | None = None
    """For `costing`: the length of the keyway, or of as much of the diameter as is cut."""

    @model_validator(mode="after")
    def _check_subject(self) -> Self:
        """Require the entry to say what it is about just once, with the keys that suit that."""
        _require_one_of(self, "face", "diameter", "centres", "keyway")
        if self.face and self.datum is None:
            raise make_refusal("a face is measured from a datum face. Add `from`.")
        if self.centres:
            size_keys = sorted(self.model_fields_set & (PlainLink.model_fields.keys() - {"note"}))
            if size_keys:
                message = "centre holes make an axis, not a size. Remove this key."
                raise make_refusal(message, size_keys[0])
        return self


class Treatment(PlainLink):
    """A hardened layer's depth, or a runout after heat treatment."""

    face: Names = ()
    """The face or faces that it applies to."""
    diameter: Names = ()
    """The diameter or diameters that it applies to."""

    @model_validator(mode="after")
    def _require_a_surface(self) -> Self:
        if not self.face and not self.diameter:
            raise make_refusal("name the surface with `face` or `diameter`.")
        return self


class Plating(Treatment):
    """The thickness that plating or anodising puts on each side."""

    build_up: BuildUp = "100%"
    """The share of the thickness that stands above the old surface: about 50% in anodising."""


class Growth(PlainLink):
    """The change of a size in heat treatment: positive if it grows, and negative if it shrinks."""

    diameter: Names = ()
    """The diameter or diameters that change by this much."""
    between: Pair | None = None
    """The two faces whose distance changes by this much. Other lengths change in proportion."""

    @model_validator(mode="after")
    def _check_subject(self) -> Self:
        """Require the entry to say what it is about just once, with the keys that suit that."""
        _require_one_of(self, "between", "diameter")
        if read_written_nominal(self) is None:
            raise make_refusal("write the least and the greatest change, as in `dim: -0.01..0.03`.")
        return self


# The keys of an operation that treat surfaces without cutting them, in the order that they apply.
TREATMENT_KEYS = ("layers", "growth", "runouts", "plating")


def list_surfaces(entry: Treatment | Growth) -> tuple[str, ...]:
    """Return the faces and then the diameters that a treatment or a growth names."""
    faces = entry.between if isinstance(entry, Growth) else entry.face
    return (*(faces or ()), *entry.diameter)


class Fixture(Frozen):
    """One way to hold the part in an operation, such as a chuck or a mandrel."""

    name: Name
    setup_error: NonNegativeLength
    """How far the part's locating axis may lie from the spindle's: half of what a dial reads."""
    face_runout: NonNegativeLength | None = None
    """The runout to its datum that this fixture gives a face. By default, the operation's."""
    distribution: ErrorLaw | None = None
    """How the size of its errors varies from part to part. By default, as in the operation."""
    cost: NonNegative = 0.0
    """What using it costs, for one part."""


class Operation(Frozen):
    """One set-up of the part. Its cuts are made in order; then come layers, growth, runouts and
    plating.
    """

    name: Name
    axis: Name | None = None
    """The surface or centres that locate the part. By default, the blank's axis."""
    setup_error: NonNegativeLength | None = None
    """How far the locating axis may lie from the spindle's: half of what a dial reads."""
    spindle_error: NonNegativeLength = 0.0
    """The eccentricity that the machine itself gives each cut, even within one grip."""
    seat: Name | None = None
    """The face that the part rests on, if it is this face that holds it square and not the axis."""
    face_runout: NonNegativeLength | None = None
    """The runout to its datum that the grip gives a face. By default it is worked out from
    `setup_error` and the part's shape."""
    distribution: ErrorLaw | None = None
    """How the size of the grip's errors varies from part to part: normal (the default, with the
    stated value at 3σ), uniform or triangular from 0 to the stated value, or constant, as with a
    worn chuck.
    """
    fixtures: Annotated[tuple[Fixture, ...], Field(max_length=limits.PROCESS_OPTIONS)] = ()
    """Instead of `setup_error`: fixtures to choose from. The one that is cheapest overall is
    chosen.
    """
    cost: NonNegative = 0.0
    """What having the operation at all costs for one part, apart from its cuts."""
    setup_minutes: NonNegative | None = None
    """For `costing`: the minutes to set the operation up, once for each batch."""
    handling_minutes: NonNegative | None = None
    """For `costing`: the minutes to load and unload, for each grip of each part."""
    cuts: dict[Name, Cut] = Field(default_factory=dict)
    """The cuts by name, in the order that they are made."""
    layers: dict[Name, Treatment] = Field(default_factory=dict)
    """Hardened layers, as from carburising or nitriding. The depth to order is solved for."""
    growth: dict[Name, Growth] = Field(default_factory=dict)
    """The changes of size in heat treatment."""
    runouts: dict[Name, Treatment] = Field(default_factory=dict)
    """The runouts after heat treatment. Each listed surface runs out independently."""
    plating: dict[Name, Plating] = Field(default_factory=dict)
    """Plating or anodising, as the thickness put on each side."""
    note: Text | None = None

    @model_validator(mode="after")
    def _check_setup_error(self) -> Self:
        if self.fixtures and self.setup_error is not None:
            raise make_refusal(
                "each fixture has its own `setup_error`. Remove this one.", "setup_error"
            )
        return self


class Route(Settings):
    """A process route: a drawing, a blank, and the operations that make the one from the other."""

    kind: Literal["route"] = "route"
    costing: Costing | None = None
    """The material, batch and shop rate. With these, the cost is money, from material and time."""
    materials: dict[Name, Material] = Field(default_factory=dict)
    """For `costing`: your own materials, or your own figures for the built-in ones."""
    faces: Annotated[tuple[Face, ...], Field(max_length=limits.SURFACES)] = ()
    """The part's faces, listed from left to right."""
    diameters: Annotated[tuple[Round, ...], Field(max_length=limits.SURFACES)] = ()
    """The part's outside diameters, bores and centre holes."""
    drawing: Annotated[dict[Name, Drawn], Field(min_length=1, max_length=limits.CUTS)]
    """What the finished part must meet, with a name for each requirement."""
    blank: Annotated[dict[Name, BlankSize], Field(max_length=limits.SURFACES)] = Field(
        default_factory=dict
    )
    """The sizes of the bar, forging or casting that the part is made from."""
    operations: Annotated[tuple[Operation, ...], Field(max_length=limits.CUTS)] = ()
    """The operations, in order. Without them, the file is a drawing for `tolopt plan`."""
    available: Names = ()
    """The processes that the shop has. If any are listed, a cut by another gets a warning."""

    @model_validator(mode="before")
    @classmethod
    def _expand_steps(cls, data: Any) -> Any:
        return expand_steps(data) if isinstance(data, Mapping) and "steps" in data else data

    @classmethod
    def __get_pydantic_json_schema__(
        cls, schema: CoreSchema, handler: GetJsonSchemaHandler
    ) -> dict[str, Any]:
        """Add `steps` and `length` to the schema. They are no fields, as they are expanded on
        reading.
        """
        json_schema = super().__get_pydantic_json_schema__(schema, handler)
        definition = handler.resolve_ref_schema(json_schema)
        outline = Outline.model_json_schema()
        outline["properties"]["steps"]["items"] = outline["$defs"]["PartStep"]
        definition["properties"] |= outline["properties"]
        definition |= {
            "if": {"required": ["steps"]},
            "else": {"required": definition.pop("required")},
        }
        return json_schema

    @property
    def is_a_drawing(self) -> bool:
        """Whether the file has no `operations`, so that its route is still to be planned."""
        return "operations" not in self.model_fields_set

    @property
    def cuts(self) -> dict[str, Cut]:
        """The cuts of all the operations, by name and in route order."""
        return {name: cut for operation in self.operations for name, cut in operation.cuts.items()}

    @model_validator(mode="after")
    def _check_blank_and_cuts(self) -> Self:
        if not self.blank and not self.is_a_drawing:
            raise make_refusal("this is needed but missing. Add it.", "blank")
        if sum(len(operation.cuts) for operation in self.operations) > limits.CUTS:
            raise make_refusal(
                f"the route has more than {limits.CUTS} cuts. Split it.", "operations"
            )
        return self
