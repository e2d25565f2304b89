"""Finds the row of headings in a sheet of records, and what each of its columns holds."""

import re
from typing import NamedTuple

from tolopt.readers.tables.grids import Cell, Grid
from tolopt.readers.tables.headings import meaning, unit_in, word
from tolopt.util.text import quoted

CURRENCY = re.compile(
    r"[A-Z]{0,2}\$|[€£¥₽₹₩₺₴元円]|(?<![^\W\d])(usd|eur|euros?|gbp|chf|cny|rmb|jpy|inr|rub|pln|czk|"
    r"sek|nok|dkk|cad|aud|руб|р|грн|zł|kč|kr|rs)(?![^\W\d])\.?",
    re.IGNORECASE,
)
_EACH = r"((per |/ ?|pro |за )(part|piece|pc|unit|stück|шт)|each)"
_OWN_ROLES = {
    "size": r"(nominal |feature )?(diameter|dia|ø|⌀|d)|durchmesser|диаметр|直径",
    "width": r"tol(erance)? t|t tol(erance)?",
    "grade": r"(it |iso |tolerance )?(grade|class)|it|квалитет",
    "cost": rf"(unit |piece |part |quoted )?(costs?|price|quote)( ?{_EACH})?|stück(kosten|preis)",
    "measured": r"(measured|actual)( size| value| diameter)?|measurements?|readings?|istmass|"
    r"messwert|gemessen|измерено|(измеренный|фактический) размер|实测值?|実測値?",
}
_AS_IN_STACK_UPS = {"nominal": "size", "dim": "size", "value": "size"} | {
    role: role for role in ("process", "cost", "width", "tolerance", "half", "upper", "lower")
}
_PROPER_NAMES = ("process", "size", "t", "cost", "measured")
_MOST_TITLE_ROWS = 50


class Column(NamedTuple):
    heading: Cell
    role: str | None
    unit: str | None


class Header(NamedTuple):
    row: int
    """Its index in the grid."""
    columns: list[Column]

    @property
    def roles(self) -> set[str]:
        return {column.role for column in self.columns if column.role}

    @property
    def missing(self) -> list[str]:
        needed = ("process", "size") if "measured" in self.roles else ("process", "size", "cost")
        return [role.capitalize() for role in needed if role not in self.roles]


def likeliest_header(grid: Grid) -> Header:
    headers = (
        Header(index, [_column(cell) for cell in row if cell.text])
        for index, row in enumerate(grid[:_MOST_TITLE_ROWS])
    )
    return max(headers, key=rank, default=Header(0, []))


def rank(header: Header) -> tuple[bool, int]:
    return not header.missing, len(header.roles)


def by_role(header: Header) -> dict[str, Column]:
    """Of several columns in one role, the one with its proper name is read."""
    found = {}
    for role in sorted(header.roles):
        rivals = [column for column in header.columns if column.role == role]
        first, *others = [c for c in rivals if _bare(c.heading.text) in _PROPER_NAMES] or rivals
        if others:
            raise others[0].heading.refusal(
                f"{quoted(others[0].heading.text)} and {quoted(first.heading.text)} in cell "
                f"{first.heading.name} head the same thing. Rename the one that is not meant."
            )
        found[role] = first
    return found


def _bare(heading: str) -> str:
    text = re.sub(r"[(\[].*[)\]]", " ", CURRENCY.sub(" ", unit_in(heading)[0]))
    return word(text).strip("/# ").removesuffix(" in")


def _column(cell: Cell) -> Column:
    bare = _bare(cell.text)
    if (known := meaning(cell.text)).role not in _AS_IN_STACK_UPS:
        known = meaning(bare)
    own = (role for role, pattern in _OWN_ROLES.items() if re.fullmatch(pattern, bare))
    role = next(own, _AS_IN_STACK_UPS.get(known.role or ""))
    if role == "width" and "±" in word(cell.text):
        role = "half"
    return Column(cell, role, unit_in(cell.text)[1] or known.unit)
