"""The materials and shop figures from which a route is costed in money."""

from typing import Annotated

from pydantic import Field

from tolopt.schema.base import Frozen
from tolopt.schema.values import Name, NonNegative, Positive, Text


class Material(Frozen):
    """A workpiece material. Under a built-in name, the keys given replace the built-in values."""

    density: Positive | None = None
    """The density, in kg/dm³."""
    price: NonNegative | None = None
    """The price of one kilogram of the blank."""
    machinability: Positive | None = None
    """Its cutting speeds as a multiple of those in steel. Abrasives are not affected."""
    speeds: dict[Name, Positive] = Field(default_factory=dict)
    """The cutting speed in this material, in m/min, for each process that you name."""
    note: Text | None = None
    """Free text for your own use."""


class Costing(Frozen):
    """The figures that turn a route's material and machining time into money."""

    material: Name | None = None
    """The part's material: a built-in one, such as steel, or one listed under `materials`."""
    batch: Annotated[Positive, Field(ge=1)] | None = None
    """The number of parts that share the set-ups."""
    rate: Positive | None = None
    """The cost of one hour's work. A process may have its own rate."""
    setup_minutes: NonNegative = 20.0
    """The minutes to set up each operation's machine, once for each batch."""
    handling_minutes: NonNegative = 0.5
    """The minutes for each grip of each part: loading, clamping and unloading."""
    max_rpm: Positive = 4000.0
    """The spindle's greatest speed, in revolutions per minute."""
    mass: Positive | None = None
    """The mass of the blank, in kg. Left out, it is worked out from the drawing."""
