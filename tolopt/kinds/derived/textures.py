"""The roughness and the defect layer that a process leaves for the next cut."""

from typing import NamedTuple

from tolopt.kinds.derived.steps import Surface
from tolopt.resolve.catalogue import Found
from tolopt.standards.processes import entries

_RZ_PER_RA = 4.0


class Texture(NamedTuple):
    """What a step leaves for the next cut to remove."""

    made_by: str
    depth: float | None
    """Rz + h, if known."""
    estimated: bool = False


def from_catalogue(found: Found, key: str) -> float | None:
    """The process's value, or else that of the same process on another kind of surface."""
    others = entries().get(found.entry.name, {}).values() if found.entry else ()
    values = (getattr(source, key, None) for source in (found.process, *others))
    return next((value for value in values if value is not None), None)


def roughness(found: Found, accuracy: str) -> float | None:
    """The Ra that the process holds: economically, or under `accuracy: attainable` at its best."""
    if accuracy == "attainable" and found.process.ra_attainable is not None:
        return found.process.ra_attainable
    return from_catalogue(found, "ra")


def texture_in_microns(entry: Surface, found: Found | None) -> tuple[float | None, bool]:
    """Rz + h, and whether either is an estimate."""
    rz, depth = entry.rz, entry.defect_layer
    if found is not None:
        rz = from_catalogue(found, "rz") if rz is None else rz
        depth = from_catalogue(found, "defect_layer") if depth is None else depth
    estimated = rz is None or depth is None
    if rz is None and found is not None:
        ra = from_catalogue(found, "ra")
        rz = None if ra is None else _RZ_PER_RA * ra
    return None if rz is None else rz + (rz if depth is None else depth), estimated
