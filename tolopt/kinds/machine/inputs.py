"""The keys of a `kind: machine` file."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from tolopt.kinds.machine.angles import split_off_units
from tolopt.schema.base import Frozen
from tolopt.schema.chains import Limits
from tolopt.schema.links import PlainLink
from tolopt.schema.problem import Settings
from tolopt.schema.values import Name, Number, PositiveLength, Text, accept_spellings
from tolopt.util import limits
from tolopt.util.errors import make_refusal


class MachineError(PlainLink):
    """A geometric error of the machine, such as the play of a slide or the tilt of the spindle.

    All its numbers, those of its cost curve included, are in its own unit.
    """

    unit: Text | None = None
    """For a tilt, its unit: µrad, arcsec, or a rise per length such as mm/300 mm. Leave it out for
    a linear error."""

    _units = model_validator(mode="before")(staticmethod(split_off_units))


class Cause(Frozen):
    """How one error of the machine shows in one characteristic of the part."""

    sensitivity: Number = 1.0
    """The factor by which the error shows in the part. Units are converted apart from this."""
    arm: PositiveLength | None = None
    """The lever arm over which a tilt shows as a length, or the base over which a length shows as
    a tilt."""


def _expand_cause(value: Any) -> Any:
    """Let a bare number stand for a cause with that sensitivity."""
    return value if isinstance(value, Mapping | Cause) else {"sensitivity": value}


def _expand_causes(value: Any) -> Any:
    """Let a list of names stand for those errors, each with a sensitivity of 1."""
    if not isinstance(value, list | tuple):
        return value
    if not all(isinstance(name, str | int) for name in value):
        return value
    if len(set(value)) < len(value):
        raise make_refusal("an error is listed twice. List it once, with a sensitivity.")
    return {name: {} for name in value}


_Cause = Annotated[Cause, BeforeValidator(_expand_cause, json_schema_input_type=Cause | float)]


class Characteristic(Limits):
    """An accuracy that the machined part must have, such as a position or a parallelism."""

    errors: Annotated[
        dict[Name, _Cause],
        Field(min_length=1),
        BeforeValidator(_expand_causes, json_schema_input_type=dict[Name, _Cause] | list[Name]),
    ]
    """The machine's errors that add up in it: a list of names, or each with its sensitivity."""
    unit: Text | None = None
    """For an angle, its unit: µrad, arcsec, or a rise per length such as mm/300 mm. Leave it out
    for a length."""
    direction: Annotated[Literal["both", "positive", "negative"], accept_spellings()] = "both"
    """Where `tolerance` lies: `positive` puts it from 0 upwards, and `negative` from 0
    downwards."""

    _units = model_validator(mode="before")(staticmethod(split_off_units))

    @model_validator(mode="after")
    def _check_direction_has_a_tolerance(self) -> Self:
        has_limits = self.dim is not None or self.min is not None or self.max is not None
        if self.direction != "both" and (self.tolerance is None or has_limits):
            raise make_refusal(
                "`direction` places a `tolerance`. Give that, and no other limit.", "direction"
            )
        return self


class Machine(Settings):
    """A machine tool, whose errors must be small enough for the part that it is to make."""

    kind: Literal["machine"] = "machine"
    errors: Annotated[dict[Name, MachineError], Field(min_length=1, max_length=limits.LINKS)]
    """The geometric errors of the machine, by name. Each is given its norm, or is checked."""
    characteristics: Annotated[
        dict[Name, Characteristic], Field(min_length=1, max_length=limits.CHAINS)
    ]
    """The accuracies that the part must have, by name, each with the errors that affect it."""
