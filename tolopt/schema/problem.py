"""The keys common to every kind of problem, and the plain kind: links and chains."""

import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field, PrivateAttr

from tolopt.schema.assembly import Temperature
from tolopt.schema.base import Attached, Frozen, describe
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
    spelled,
    to_number,
    to_text,
)
from tolopt.util import limits
from tolopt.util.errors import Fault, InputError, Path, refusal
from tolopt.version import FORMAT_VERSION


@dataclass(frozen=True)
class Source:
    """The file that a problem came from, and the line of each key in it."""

    file: str
    lines: Mapping[Path, int]
    notes: tuple[str, ...] = ()
    """How the file was read, where that took a judgement."""
    warnings: tuple[str, ...] = ()
    """What was not used, and may change the verdict."""

    def locate(self, fault: Fault) -> Fault:
        if fault.file:
            return fault
        prefixes = (fault.path[:length] for length in range(len(fault.path), -1, -1))
        line = next((self.lines[path] for path in prefixes if path in self.lines), None)
        return replace(fault, file=self.file, line=line)


@contextmanager
def located_in(source: Source | None) -> Iterator[None]:
    """Give faults raised inside their file and line, in the file's order."""
    try:
        yield
    except InputError as error:
        if source is None:
            raise
        faults = sorted(map(source.locate, error.faults), key=lambda fault: fault.line or 0)
        raise InputError(faults) from None


def to_format_version(value: Any) -> int:
    version = to_number(value)
    if version > FORMAT_VERSION:
        raise refusal(
            f"this file has format version {describe(value)}, which is newer than this tolopt "
            f"reads ({FORMAT_VERSION}). Upgrade tolopt."
        )
    if version != FORMAT_VERSION:
        raise refusal(f"there is no format version {describe(value)}. Write `tolopt: 1`.")
    return FORMAT_VERSION


def _to_general_class(value: Any) -> str:
    words = {"fine": "f", "medium": "m", "coarse": "c", "very coarse": "v"}
    text = to_text(value).strip().lower()
    match = re.fullmatch(r"(?:(?:din )?(?:iso ?)?2768(?:-1)?[- ]*)?([fmcv])[hkl]?", text)
    return match[1] if match else words.get(text, text)


FormatVersion = Annotated[int, BeforeValidator(to_format_version)]


class Catalogue(Frozen):
    """A shop's own processes, kept in a file of their own."""

    tolopt: FormatVersion = FORMAT_VERSION
    kind: Literal["catalogue"] = "catalogue"
    title: Text | None = None
    unit: Unit = "mm"
    processes: dict[Name, Process] = Field(default_factory=dict)
    materials: dict[Name, Material] = Field(default_factory=dict)
    available: Names = ()
    """The only processes that the shop has, for planning routes."""
    costing: Costing | None = None
    """The shop's defaults, for routes that have `costing` themselves."""


class Settings(Stacking):
    """The keys that every kind of problem has."""

    tolopt: FormatVersion = FORMAT_VERSION
    """The format version."""
    title: Text | None = None
    unit: Unit = "mm"
    """mm, um, in, or a free label."""
    resolution: NonNegative | None = None
    """Chosen nominals and deviations are multiples of this. 0 means no rounding."""
    grades: bool = False
    """Allow only ISO 286 widths."""
    numbers: Annotated[Literal["fine", "shop"], spelled()] = "fine"
    """shop rounds sizes and tolerances as a shop writes them; fine only to the resolution."""
    accuracy: Annotated[Literal["economic", "attainable"], spelled()] = "economic"
    """How tight a process may be held."""
    distribution: Distribution | None = None
    """The default for every link."""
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
    """Least stocks that depend on the process that is chosen for the cut before."""

    depths: dict[str, dict[str | None, float]] = field(default_factory=dict)
    """For a link: how much deeper than its kindest each of its processes damages the surface."""
    stocks: dict[str, tuple[str, float]] = field(default_factory=dict)
    """For a chain: that link, and how many times the depth raises its `min`."""


class Problem(Settings):
    """Links and the chains over them."""

    kind: Literal["chains"] = "chains"
    extra_costs: dict[Name, Number] = Field(default_factory=dict)
    """Costs that do not depend on any tolerance, such as a fixture's."""
    temperatures: Annotated[dict[Name, Temperature], Field(max_length=limits.TEMPERATURES)] = Field(
        default_factory=dict
    )
    """States in which every chain must hold, beside 20 °C: each in °C, or by link with `all`."""
    links: Annotated[dict[Name, Link], Field(min_length=1, max_length=limits.LINKS)]
    chains: Annotated[dict[Name, Chain], Field(max_length=limits.CHAINS)] = Field(
        default_factory=dict
    )

    # Only in a planner's open cases, whose answers serve as bounds and are never returned.
    _textures: Attached[Textures] = PrivateAttr(default=Attached())
