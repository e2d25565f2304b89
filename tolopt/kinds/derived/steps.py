"""The entries that route and coating files share, and functions that read a size as written."""

from typing import Annotated, Any

from pydantic import BeforeValidator, Field

from tolopt.resolve.units import read_drawing_size
from tolopt.schema.links import PlainLink
from tolopt.schema.notation import read_size
from tolopt.schema.values import Method, NonNegative, NonNegativeLength, Risk, to_share
from tolopt.util.errors import make_refusal
from tolopt.util.text import drop_float_error, format_number


def _parse_build_up(value: Any) -> str:
    """Return a share as a percentage, such as `50%`. Raises `InputError` outside 0% to 100%."""
    share = to_share(value)
    if not 0 <= share <= 1:
        raise make_refusal("the share that stands above the old surface lies from 0% to 100%.")
    return f"{format_number(100 * share)}%"


BuildUp = Annotated[str, BeforeValidator(_parse_build_up)]
"""The share of a coating's thickness that stands above the surface that it was put on."""


class Surface(PlainLink):
    """A size, and the condition of its surface, which sets the next cut's least stock.

    By default the condition is that which its process leaves.
    """

    rz: NonNegative | None = None
    """The roughness height Rz of this surface, in µm. By default that of its process."""
    defect_layer: NonNegative | None = None
    """The depth of the damaged layer under this surface, in µm. By default that of its process."""


class Step(Surface):
    """A cut: the size that it makes, and the stock that it removes.

    For a diameter, stock is counted on the diameter and not for each side.
    """

    min_stock: NonNegativeLength | None = None
    """The least stock that this cut must remove. By default it is the roughness height, the
    defect layer and the spatial error that the step before left."""
    max_stock: NonNegativeLength | None = None
    """The most stock that this cut may remove."""
    cost_per_unit: NonNegative | None = None
    """The price of removing one unit of stock. It is charged on the largest stock."""
    copying: Annotated[NonNegative, Field(lt=1)] | None = None
    """The share of the old surface's errors that this cut copies to the new one."""
    method: Method | None = None
    """How the tolerances are stacked up for this cut's stock. By default as in the whole file."""
    risk: Risk | None = None
    """The share of parts whose stock may lie outside its limits, if it is added statistically."""


def read_written_deviations(entry: PlainLink, unit: str) -> tuple[float, float] | None:
    """Return the upper and lower deviation written in an entry, looking up an ISO class if needed.

    Returns None if it has none. A bare `tolerance` does not count.
    """
    if entry.upper is not None and entry.lower is not None:
        return entry.upper, entry.lower
    return read_drawing_size(entry.dim, unit).deviations if entry.dim else None


def has_deviations(entry: PlainLink) -> bool:
    """Return whether an entry gives its deviations, as numbers or as an ISO class."""
    written = read_size(entry.dim) if entry.dim else None
    return entry.upper is not None or bool(written and (written.deviations or written.iso_class))


def read_written_nominal(entry: PlainLink) -> float | None:
    """Return the nominal written in an entry's `nominal` or `dim`, or None if there is none."""
    if entry.nominal is None and entry.dim:
        return read_size(entry.dim).nominal
    return entry.nominal


def centre_runout(keys: dict[str, Any], entry: PlainLink, unit: str) -> dict[str, Any]:
    """Return the keys of a link for a radial runout T, which is an eccentricity of ±T/2.

    `keys` are the link keys written in `entry`. If they give deviations, T is the width of that
    tolerance field or its upper limit, whichever is larger.
    """
    keys = {key: value for key, value in keys.items() if key not in ("dim", "upper", "lower")}
    deviations = read_written_deviations(entry, unit)
    if deviations:
        upper, lower = deviations
        upper_limit = (read_written_nominal(entry) or 0.0) + upper
        keys["tolerance"] = drop_float_error(max(upper - lower, upper_limit))
    return keys | {"nominal": 0.0, "placement": "symmetric", "all_round": True}
