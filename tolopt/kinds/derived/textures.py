"""Look up the roughness and the defect layer that a process leaves for the next cut to remove."""

from typing import NamedTuple

from tolopt.kinds.derived.steps import Surface
from tolopt.resolve.catalogue import FoundProcess
from tolopt.standards.processes import load_process_entries

_RZ_PER_RA = 4.0  # the rule of thumb, for a process of which only Ra is known


class Texture(NamedTuple):
    """The spoilt skin of a surface: its roughness height Rz, and the defect layer h below that."""

    made_by: str
    """The name of the link whose step left it."""
    depth: float | None
    """Rz + h in µm, or None if it is not known."""
    estimated: bool = False
    """Whether Rz or h comes from a rule of thumb."""


def look_up_process_figure(option: FoundProcess, key: str) -> float | None:
    """Return a figure of a process, such as its `rz`, or None if it is not known.

    If the process lacks it, it is taken from the same process on another kind of surface.
    """
    on_other_surfaces = (
        load_process_entries().get(option.entry.name, {}).values() if option.entry else ()
    )
    for source in (option.process, *on_other_surfaces):
        value = getattr(source, key, None)
        if value is not None:
            return value
    return None


def look_up_roughness(option: FoundProcess, accuracy: str) -> float | None:
    """Return the Ra that a process holds economically, or at its best if `accuracy` asks for it."""
    if accuracy == "attainable" and option.process.ra_attainable is not None:
        return option.process.ra_attainable
    return look_up_process_figure(option, "ra")


def find_texture_in_microns(
    entry: Surface, option: FoundProcess | None
) -> tuple[float | None, bool]:
    """Return Rz + h in µm for a step made by the process `option`, and whether it is an estimate.

    Values written in `entry` come before the catalogue's. A missing Rz is estimated from Ra, and a
    missing h is taken to equal Rz. The sum is None if there is no way to tell Rz.
    """
    rz, defect_layer = entry.rz, entry.defect_layer
    if option is not None:
        if rz is None:
            rz = look_up_process_figure(option, "rz")
        if defect_layer is None:
            defect_layer = look_up_process_figure(option, "defect_layer")
    is_estimate = rz is None or defect_layer is None
    if rz is None:
        ra = None if option is None else look_up_process_figure(option, "ra")
        if ra is None:
            return None, is_estimate
        rz = _RZ_PER_RA * ra
    if defect_layer is None:
        defect_layer = rz
    return rz + defect_layer, is_estimate
