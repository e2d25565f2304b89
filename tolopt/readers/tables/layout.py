"""Where everything is in a stack-up table, as plain data, and the flags that correct it.

Where the links run across the sheet, "row" and "column" mean those of the turned sheet.
"""

import re
import shlex
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from tolopt.readers.tables.grids import letters
from tolopt.schema.values import normalise_typography
from tolopt.util.errors import Fault, make_refusal
from tolopt.util.text import quote_value


class Range(NamedTuple):
    top: int
    left: int
    bottom: int
    right: int

    @classmethod
    def parse(cls, text: object) -> "Range":
        corner = r"\$?([A-Z]{1,3})\$?([1-9][0-9]{0,6})"
        if not (
            match := re.fullmatch(f"{corner} ?: ?{corner}", normalise_typography(str(text)).upper())
        ):
            raise make_refusal(
                f"{quote_value(text)} is not a range. Write it like A5:F12.", "--cells"
            )
        top, bottom = sorted((int(match[2]), int(match[4])))
        left, right = sorted(
            sum((ord(letter) - 64) * 26**power for power, letter in enumerate(reversed(name)))
            for name in (match[1], match[3])
        )
        return cls(top, left, bottom, right)

    def turned(self) -> "Range":
        return Range(self.left, self.top, self.right, self.bottom)

    def __str__(self) -> str:
        return f"{letters(self.left)}{self.top}:{letters(self.right)}{self.bottom}"


@dataclass(frozen=True)
class Column:
    place: int
    key: str
    """What `--column` calls it."""
    heading: str
    role: str | None
    """None if unused. `terms` holds the coefficients of a chain named by the heading."""
    unit: str | None = None
    doubt: str | None = None
    """A remark in the heading that may be a unit unknown here."""
    given_as: str = ""
    """The role as the user has named it, with any unit or remark."""

    @property
    def is_given(self) -> bool:
        return bool(self.given_as)

    @property
    def label(self) -> str:
        return quote_value(self.heading) if self.heading else self.key

    def flag(self, role: str) -> str:
        return flag("column", f"{self.key}={role}")


RowKind = Literal["link", "suspect", "requirement", "closing", "min", "max", "tolerance", "dim"]
"""A suspect is a link that looks like a total. A closing row is a requirement that is only named
like a gap, and so may be a result. The last four hold that key of each chain's limits."""


class Setting(NamedTuple):
    """A cell outside the table that is read."""

    key: str
    row: int
    column: int
    unit: str | None
    is_firm: bool
    """Its label calls it a requirement. A plain "Min gap" may as well be a result."""


class Unused(NamedTuple):
    kind: Literal["row", "column", "sheet"]
    label: str
    warning: str | None = None
    """Where it may change the verdict."""


@dataclass(frozen=True)
class Layout:
    sheet: str | None
    separator: str | None
    """A CSV file's."""
    across: bool
    cells: Range
    header_rows: tuple[int, ...]
    columns: tuple[Column, ...]
    rows: tuple[tuple[int, RowKind], ...]
    direction: Literal["columns", "add", "sign"] | None
    """What says whether a link adds: columns, nothing since all do, or the sign of its size."""
    unit: str = "mm"
    settings: tuple[Setting, ...] = ()
    conditions: tuple[Setting, ...] = ()
    """The temperatures, the targets and the method. The unit of a temperature is C, F or K."""
    unused: tuple[Unused, ...] = ()
    questions: tuple[Fault, ...] = ()
    """What must be settled before the table can be read."""

    @property
    def links(self) -> list[int]:
        return [number for number, kind in self.rows if kind in ("link", "suspect")]

    def row_label(self, number: int) -> str:
        return letters(number) if self.across else str(number)

    def row_name(self, number: int) -> str:
        return f"{'column' if self.across else 'row'} {self.row_label(number)}"

    def cells_flag(self, top: int, bottom: int) -> str:
        cells = self.cells._replace(top=top, bottom=bottom)
        return flag("cells", str(cells.turned() if self.across else cells))


@dataclass(frozen=True)
class Corrections:
    """What the user says of a table. It overrides what is recognised."""

    sheet: str | None = None
    columns: Mapping[str, str] = field(default_factory=dict)
    cells: Range | None = None
    direction: Literal["add", "sign"] | None = None
    changed: tuple[str, ...] = ()
    """The paths that will be set afterwards, as by --min or --set."""

    @classmethod
    def of(
        cls, sheet: str | None, columns: object, cells: object, direction: object, changes: object
    ) -> "Corrections":
        if not isinstance(columns := columns or {}, Mapping):
            raise make_refusal("write a mapping from headings or letters to roles.", "columns")
        ways: dict[str, Literal["add", "sign"]] = {"add": "add", "sign": "sign"}
        if direction is not None and str(direction).casefold() not in ways:
            raise make_refusal(
                f"{quote_value(direction)} is not known. Write add or sign.", "--direction"
            )
        return cls(
            sheet,
            {str(key): str(role) for key, role in columns.items()},
            None if cells is None else Range.parse(cells),
            ways.get(str(direction).casefold()),
            tuple(map(str, changes)) if isinstance(changes, Mapping) else (),
        )

    @property
    def has_limits(self) -> bool:
        return any(re.fullmatch(r"chains?\b.*\.(min|max|dim|tolerance)", p) for p in self.changed)


def flag(name: str, value: str) -> str:
    """Ready to paste. Double quotes, where they will do, also suit the shells of Windows."""
    if re.fullmatch(r"[\w±=:.+/-]+", value):
        return f"--{name} {value}"
    return f"--{name} " + (shlex.quote(value) if re.search(r'["$`\\!]', value) else f'"{value}"')
