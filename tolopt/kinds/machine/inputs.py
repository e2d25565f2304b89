"""The machine file."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from tolopt.kinds.machine.angles import units_moved_out
from tolopt.schema.base import Frozen
from tolopt.schema.chains import Limits
from tolopt.schema.links import PlainLink
from tolopt.schema.problem import Settings
from tolopt.schema.values import Name, Number, PositiveLength, Text, spelled
from tolopt.util import limits
from tolopt.util.errors import refusal


class MachineError(PlainLink):
    """A geometric error of the machine. All its numbers, costs included, are in its own unit."""

    unit: Text | None = None
    """Makes it a tilt: µrad, arcsec, or a rise per length such as mm/300 mm."""

    _units = model_validator(mode="before")(staticmethod(units_moved_out))


class Cause(Frozen):
    """How an error shows in a characteristic."""

    sensitivity: Number = 1.0
    arm: PositiveLength | None = None
    """The lever arm that turns a tilt into a length, or the base that does the reverse."""


def _as_cause(value: Any) -> Any:
    return value if isinstance(value, Mapping | Cause) else {"sensitivity": value}


def _as_causes(value: Any) -> Any:
    if not isinstance(value, list | tuple) or not all(
        isinstance(name, str | int) for name in value
    ):
        return value
    if len(set(value)) < len(value):
        raise refusal("an error is listed twice. List it once, with a sensitivity.")
    return {name: {} for name in value}


_Cause = Annotated[Cause, BeforeValidator(_as_cause, json_schema_input_type=Cause | float)]


class Characteristic(Limits):
    """An accuracy characteristic of the part."""

    errors: Annotated[
        dict[Name, _Cause],
        Field(min_length=1),
        BeforeValidator(_as_causes, json_schema_input_type=dict[Name, _Cause] | list[Name]),
    ]
    """The machine errors that cause it: a list, or each with its sensitivity."""
    unit: Text | None = None
    """Makes it an angle."""
    direction: Annotated[Literal["both", "positive", "negative"], spelled()] = "both"
    """`positive` puts `tolerance` from 0 upwards, and `negative` from 0 downwards."""

    _units = model_validator(mode="before")(staticmethod(units_moved_out))

    @model_validator(mode="after")
    def _direction_of_a_tolerance(self) -> Self:
        has_limits = self.dim is not None or self.min is not None or self.max is not None
        if self.direction != "both" and (self.tolerance is None or has_limits):
            raise refusal(
                "`direction` places a `tolerance`. Give that, and no other limit.", "direction"
            )
        return self


class Machine(Settings):
    """The part's characteristics, and the machine's errors that cause them."""

    kind: Literal["machine"] = "machine"
    errors: Annotated[dict[Name, MachineError], Field(min_length=1, max_length=limits.LINKS)]
    characteristics: Annotated[
        dict[Name, Characteristic], Field(min_length=1, max_length=limits.CHAINS)
    ]
