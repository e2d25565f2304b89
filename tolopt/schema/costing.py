"""What it takes to cost a route in money."""

from typing import Annotated

from pydantic import Field

from tolopt.schema.base import Frozen
from tolopt.schema.values import Name, NonNegative, Positive, Text


class Material(Frozen):
    """Under a built-in name, the keys written here replace the built-in ones."""

    density: Positive | None = None
    """In kg/dm³."""
    price: NonNegative | None = None
    """Of a kilogram of the blank."""
    machinability: Positive | None = None
    """Its cutting speeds as a multiple of those in steel. Abrasives are not affected."""
    speeds: dict[Name, Positive] = Field(default_factory=dict)
    """The speed of each of these processes in this material, in m/min."""
    note: Text | None = None


class Costing(Frozen):
    material: Name | None = None
    batch: Annotated[Positive, Field(ge=1)] | None = None
    """The number of parts that share the set-ups."""
    rate: Positive | None = None
    """Money an hour. A process may have its own."""
    setup_minutes: NonNegative = 20.0
    """For setting up each operation's machine, once a batch."""
    handling_minutes: NonNegative = 0.5
    """For each grip of each part: loading, clamping and unloading."""
    max_rpm: Positive = 4000.0
    mass: Positive | None = None
    """The blank's, in kg, if it is not to be worked out from the drawing."""
