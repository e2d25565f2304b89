"""The route file."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from tolopt import limits
from tolopt.errors import refusal
from tolopt.planners.steps import Step, Surface
from tolopt.problem.base import Frozen
from tolopt.problem.chains import Limits
from tolopt.problem.links import Link
from tolopt.problem.problem import Settings
from tolopt.problem.values import (
    Name,
    Names,
    NonNegative,
    NonNegativeLength,
    Positive,
    Text,
    spelled,
)
from tolopt.text import listing

Pair = Annotated[tuple[Name, ...], Field(min_length=2, max_length=2)]
Measured = Annotated[Literal["across", "depth"], spelled()]


def _just_one(entry: Any, *keys: str) -> None:
    if sum(bool(getattr(entry, key)) for key in keys) != 1:
        raise refusal(f"give exactly one of {listing([f'`{key}`' for key in keys], 'or')}.")


class Face(Frozen):
    name: Name
    facing: Annotated[Literal["left", "right"], spelled()]
    """The direction that points out of the metal."""


class Round(Frozen):
    """A surface with an axis."""

    name: Name
    side: Annotated[
        Literal["outer", "bore", "centres"], spelled(centers="centres", hole="bore")
    ] = "outer"
    eccentricity: NonNegativeLength | None = None
    """In the blank: how far its axis lies from the blank's."""
    spatial_error: NonNegativeLength | None = None
    """In the blank: its form error ρ, such as bow."""


class Drawn(Limits):
    """One requirement of the drawing."""

    between: Pair | None = None
    """The size between two faces."""
    layer: Name | None = None
    """The depth of hardened layer left on a face or a diameter."""
    diameter: Name | None = None
    runout: Pair | None = None
    """The radial runout of one surface to another, at most `max`."""
    keyway: Name | None = None
    """The finished size of the keyway or flat that this cut made."""
    measured: Measured = "across"
    """A keyway's size: across to the opposite side, or its depth."""
    roughness: Names = ()
    """Faces or diameters that must reach `ra`."""
    ra: Positive | None = None
    """In µm. On `diameter` or `between` it applies to those surfaces."""

    @model_validator(mode="after")
    def _one_subject(self) -> Self:
        _just_one(self, "between", "layer", "diameter", "runout", "keyway", "roughness")
        if self.runout and (self.max is None or self.min or self.dim or self.tolerance):
            raise refusal("a runout is limited by `max` alone. Write that.")
        if self.roughness and (self.ra is None or self.has_limits or self.tolerance):
            raise refusal("`roughness` is limited by `ra` alone. Write that.")
        if self.ra is not None and not (self.roughness or self.diameter or self.between):
            raise refusal("`ra` goes with `roughness`, `diameter` or `between`. Move it.", "ra")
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
    setup_error: NonNegativeLength | None = None
    """If not the operation's."""
    spatial_error: NonNegativeLength | None = None
    """The error that the cut leaves, if not the copied share of the old one."""

    @model_validator(mode="after")
    def _one_subject(self) -> Self:
        _just_one(self, "face", "diameter", "centres", "keyway")
        if self.face and self.datum is None:
            raise refusal("a face is measured from a datum face. Add `from`.")
        if self.centres and (
            sized := sorted(self.model_fields_set & Link.model_fields.keys() - {"note"})
        ):
            raise refusal("centre holes make an axis, not a size. Remove this key.", sized[0])
        return self


class Treatment(Link):
    """A hardened layer's depth, or a runout after heat treatment."""

    face: Names = ()
    diameter: Names = ()

    @model_validator(mode="after")
    def _has_a_surface(self) -> Self:
        if not self.face and not self.diameter:
            raise refusal("name the surface with `face` or `diameter`.")
        return self


class Fixture(Frozen):
    name: Name
    setup_error: NonNegativeLength
    cost: NonNegative = 0.0


class Operation(Frozen):
    """One set-up. Its cuts are made in order, and its runouts follow its layers."""

    name: Name
    axis: Name | None = None
    """The surface or centres that locate the part. By default, the blank's axis."""
    setup_error: NonNegativeLength | None = None
    """How far that axis may lie from the spindle's."""
    fixtures: Annotated[tuple[Fixture, ...], Field(max_length=limits.PROCESS_OPTIONS)] = ()
    """Instead of `setup_error`: fixtures to choose from."""
    cost: NonNegative = 0.0
    """What having the operation at all costs, apart from its cuts."""
    cuts: dict[Name, Cut] = Field(default_factory=dict)
    layers: dict[Name, Treatment] = Field(default_factory=dict)
    runouts: dict[Name, Treatment] = Field(default_factory=dict)
    note: Text | None = None

    @model_validator(mode="after")
    def _one_set_up(self) -> Self:
        if self.fixtures and self.setup_error is not None:
            raise refusal("each fixture has its own `setup_error`. Remove this one.", "setup_error")
        return self


class Route(Settings):
    """A drawing, a blank and the operations between them."""

    kind: Literal["route"] = "route"
    faces: Annotated[tuple[Face, ...], Field(max_length=limits.SURFACES)] = ()
    """From left to right."""
    diameters: Annotated[tuple[Round, ...], Field(max_length=limits.SURFACES)] = ()
    drawing: Annotated[dict[Name, Drawn], Field(min_length=1, max_length=limits.CUTS)]
    blank: Annotated[dict[Name, BlankSize], Field(min_length=1, max_length=limits.SURFACES)]
    operations: Annotated[tuple[Operation, ...], Field(max_length=limits.CUTS)]

    @model_validator(mode="after")
    def _not_too_long(self) -> Self:
        if sum(len(operation.cuts) for operation in self.operations) > limits.CUTS:
            raise refusal(f"the route has more than {limits.CUTS} cuts. Split it.", "operations")
        return self
