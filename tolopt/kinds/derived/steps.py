"""A size in a planner's file, and what is written of it."""

from typing import Annotated, Any

from pydantic import BeforeValidator, Field

from tolopt.resolve.units import look_up
from tolopt.schema.links import PlainLink
from tolopt.schema.notation import read_size
from tolopt.schema.values import Method, NonNegative, NonNegativeLength, Risk, to_share
from tolopt.util.errors import refusal
from tolopt.util.text import clean, number


def _to_build_up(value: Any) -> str:
    if not 0 <= (share := to_share(value)) <= 1:
        raise refusal("the share that stands above the old surface lies from 0% to 100%.")
    return f"{number(100 * share)}%"


BuildUp = Annotated[str, BeforeValidator(_to_build_up)]


class Surface(PlainLink):
    """A size, and the state in which it leaves the surface. By default that is its process's."""

    rz: NonNegative | None = None
    """The roughness height left, in µm."""
    defect_layer: NonNegative | None = None
    """The depth of the damaged layer left, in µm."""


class Step(Surface):
    """A cut. On a diameter, stock is counted on the diameter."""

    min_stock: NonNegativeLength | None = None
    """By default Rz + h + the spatial error that the step before left."""
    max_stock: NonNegativeLength | None = None
    cost_per_unit: NonNegative | None = None
    """The price of removing one unit of the largest stock."""
    copying: Annotated[NonNegative, Field(lt=1)] | None = None
    """The share of the old surface's errors that is copied to the new one."""
    method: Method | None = None
    """How this cut's stock is stacked up."""
    risk: Risk | None = None


def deviations_of(entry: PlainLink, unit: str) -> tuple[float, float] | None:
    if entry.upper is not None and entry.lower is not None:
        return entry.upper, entry.lower
    return look_up(entry.dim, unit).deviations if entry.dim else None


def has_deviations(entry: PlainLink) -> bool:
    written = read_size(entry.dim) if entry.dim else None
    return entry.upper is not None or bool(written and (written.deviations or written.iso_class))


def nominal_of(entry: PlainLink) -> float | None:
    return read_size(entry.dim).nominal if entry.nominal is None and entry.dim else entry.nominal


def centred_runout(keys: dict[str, Any], entry: PlainLink, unit: str) -> dict[str, Any]:
    """A radial runout T is an eccentricity of ±T/2, however its field was written."""
    keys = {key: value for key, value in keys.items() if key not in ("dim", "upper", "lower")}
    if written := deviations_of(entry, unit):
        most = (nominal_of(entry) or 0.0) + written[0]
        keys["tolerance"] = clean(max(written[0] - written[1], most))
    return keys | {"nominal": 0.0, "placement": "symmetric", "all_round": True}
