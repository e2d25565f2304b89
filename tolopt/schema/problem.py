"""The keys that every kind of problem has, and the basic kind of problem: links and chains."""

import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field, PrivateAttr

from tolopt.schema.assembly import Temperature
from tolopt.schema.base import Attached, Frozen, describe_value
from tolopt.schema.chains import Chain, Stacking
from tolopt.schema.costing import Costing, Material
from tolopt.schema.links import Link
from tolopt.schema.processes import Process
from tolopt.schema.values import (
    Distribution,
    Name,
    Names,
    NonNegative,
    Number,
    Text,
    Unit,
    accept_spellings,
    to_number,
    to_text,
)
from tolopt.util import limits
from tolopt.util.errors import Fault, InputError, Path, make_refusal
from tolopt.version import FORMAT_VERSION


@dataclass(frozen=True)
class Source:
    """The file that a problem came from, and the line of each key in it."""

    file: str
    lines: Mapping[Path, int]
    notes: tuple[str, ...] = ()
    """Notes on how the file was read, where that took a judgement, such as of its encoding."""
    warnings: tuple[str, ...] = ()
    """Warnings about contents of the file that were not used, and could change the verdict."""

    def locate(self, fault: Fault) -> Fault:
        """Return the fault with this file and its line, unless it already names a file.

        A key that is not in the file, such as a missing one, gets the line of the entry around it.
        """
        if fault.file:
            return fault
        path = fault.path
        while path and path not in self.lines:
            path = path[:-1]
        return replace(fault, file=self.file, line=self.lines.get(path))


@contextmanager
def locate_faults_in(source: Source | None) -> Iterator[None]:
    """Add the file and line to the faults raised in a `with` block, and sort them by line.

    With no source, as for a problem built in Python, the error passes unchanged.
    """
    try:
        yield
    except InputError as error:
        if source is None:
            raise
        faults = sorted(map(source.locate, error.faults), key=lambda fault: fault.line or 0)
        raise InputError(faults) from None


def to_format_version(value: Any) -> int:
    """Return a file's format version, or raise an `InputError` if this tolopt cannot read it."""
    version = to_number(value)
    if version > FORMAT_VERSION:
        raise make_refusal(
            f"this file has format version {describe_value(value)}, which is newer than this "
            f"tolopt reads ({FORMAT_VERSION}). Upgrade tolopt."
        )
    if version != FORMAT_VERSION:
        raise make_refusal(
            f"there is no format version {describe_value(value)}. Write `tolopt: 1`."
        )
    return FORMAT_VERSION


def _to_general_class(value: Any) -> str:
    """Reduce a spelling such as "ISO 2768-mK" or "medium" to the letter of its class."""
    words = {"fine": "f", "medium": "m", "coarse": "c", "very coarse": "v"}
    text = to_text(value).strip().lower()
    match = re.fullmatch(r"(?:(?:din )?(?:iso ?)?2768(?:-1)?[- ]*)?([fmcv])[hkl]?", text)
    return match[1] if match else words.get(text, text)


FormatVersion = Annotated[int, BeforeValidator(to_format_version)]


class Catalogue(Frozen):
    """A shop's own processes, materials and rates, kept in a file that many problems can use."""

    tolopt: FormatVersion = FORMAT_VERSION
    """The format version."""
    kind: Literal["catalogue"] = "catalogue"
    title: Text | None = None
    unit: Unit = "mm"
    """The unit of the sizes and tolerances here. It must be the same as the problem's."""
    processes: dict[Name, Process] = Field(default_factory=dict)
    """The shop's own processes. They add to and override the built-in catalogue."""
    materials: dict[Name, Material] = Field(default_factory=dict)
    """The shop's own materials. They add to and override the built-in ones."""
    available: Names = ()
    """The only processes that the shop has, for planning routes."""
    costing: Costing | None = None
    """The shop's defaults for `costing`. They apply only to routes that have that key too."""


class Settings(Stacking):
    """The keys that every kind of problem has."""

    tolopt: FormatVersion = FORMAT_VERSION
    """The format version."""
    title: Text | None = None
    """A title to show in reports."""
    unit: Unit = "mm"
    """The unit of all sizes: mm, um, in, or a free label."""
    resolution: NonNegative | None = None
    """Chosen nominals and deviations are multiples of this. 0 means no rounding."""
    grades: bool = False
    """Allow only the widths of the ISO 286 grades as tolerances."""
    numbers: Annotated[Literal["fine", "shop"], accept_spellings()] = "fine"
    """shop rounds sizes and tolerances as a shop writes them; fine only to the resolution."""
    accuracy: Annotated[Literal["economic", "attainable"], accept_spellings()] = "economic"
    """How tight a process may be held: to its economic limit, or to what is attainable."""
    distribution: Distribution | None = None
    """How sizes scatter within their fields, for every link that does not say so itself."""
    general_tolerance: (
        Annotated[
            Literal["f", "m", "c", "v"],
            BeforeValidator(_to_general_class, json_schema_input_type=str),
        ]
        | None
    ) = None
    """The ISO 2768 class for sizes written without a tolerance."""
    processes: dict[Name, Process] = Field(default_factory=dict)
    """The shop's own processes. They add to and override the built-in catalogue."""

    _source: Attached[Source] = PrivateAttr(default=Attached())


@dataclass
class Textures:
    """The data for least stocks that depend on which process is chosen for the cut before.

    A cut must remove the roughness and the damaged layer that the cut before it left. While that
    cut's process is still open, so is the least stock.
    """

    depths: dict[str, dict[str | None, float]] = field(default_factory=dict)
    """By link and process: how much deeper it damages the surface than the link's gentlest one."""
    stocks: dict[str, tuple[str, float]] = field(default_factory=dict)
    """By stock chain: the link of the cut before, and the multiple of its depth to add to `min`."""


class Problem(Settings):
    """A problem of the basic kind: sizes (links), and the dimension chains that they must meet."""

    kind: Literal["chains"] = "chains"
    extra_costs: dict[Name, Number] = Field(default_factory=dict)
    """Costs that do not depend on any tolerance, such as a fixture's."""
    temperatures: Annotated[dict[Name, Temperature], Field(max_length=limits.TEMPERATURES)] = Field(
        default_factory=dict
    )
    """Named states in which every chain must hold, as well as at 20 °C.

    Each is one temperature in °C, or a temperature for each link, with `all` for the rest.
    """
    links: Annotated[dict[Name, Link], Field(min_length=1, max_length=limits.LINKS)]
    """The sizes, by name."""
    chains: Annotated[dict[Name, Chain], Field(max_length=limits.CHAINS)] = Field(
        default_factory=dict
    )
    """The requirements, by name. Each is an equation over the links, with its limits."""

    # Only in a planner's open cases, whose answers serve as bounds and are never returned.
    _textures: Attached[Textures] = PrivateAttr(default=Attached())
