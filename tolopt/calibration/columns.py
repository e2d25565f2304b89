"""Finds the row of headings in a table of records, and what each of its columns holds.

What a column holds is its role: "process", "size", "cost", "measured", or one of the ways to give
the tolerance. Those are "width" (the whole width T), "half" (±), "tolerance" (which does not say
which of the two it is), "grade", and "upper" with "lower".
"""

import re
from typing import NamedTuple

from tolopt.readers.tables.grids import Cell, Grid
from tolopt.readers.tables.headings import meaning, unit_in, word
from tolopt.util.text import quote_value

CURRENCY = re.compile(
    r"[A-Z]{0,2}\$|[€£¥₽₹₩₺₴元円]|(?<![^\W\d])(usd|eur|euros?|gbp|chf|cny|rmb|jpy|inr|rub|pln|czk|"
    r"sek|nok|dkk|cad|aud|руб|р|грн|zł|kč|kr|rs)(?![^\W\d])\.?",
    re.IGNORECASE,
)
_EACH = r"((per |/ ?|pro |за )(part|piece|pc|unit|stück|шт)|each)"
_ROLE_PATTERNS = {
    "size": r"(nominal |feature )?(diameter|dia|ø|⌀|d)|durchmesser|диаметр|直径",
    "width": r"tol(erance)? t|t tol(erance)?",
    "grade": r"(it |iso |tolerance )?(grade|class)|it|квалитет",
    "cost": rf"(unit |piece |part |quoted )?(costs?|price|quote)( ?{_EACH})?|stück(kosten|preis)",
    "measured": r"(measured|actual)( size| value| diameter)?|measurements?|readings?|istmass|"
    r"messwert|gemessen|измерено|(измеренный|фактический) размер|实测值?|実測値?",
}
# The role here of a heading that the reader of stack-up tables knows, by its role there.
_ROLES_FROM_STACK_UPS = {"nominal": "size", "dim": "size", "value": "size"} | {
    role: role for role in ("process", "cost", "width", "tolerance", "half", "upper", "lower")
}
_PROPER_NAMES = ("process", "size", "t", "cost", "measured")
_MOST_TITLE_ROWS = 50


class Column(NamedTuple):
    """One column of the table. Its role and its unit are None if the heading does not give them."""

    heading: Cell
    role: str | None
    unit: str | None


class Header(NamedTuple):
    """A row of the table, read as its headings."""

    row: int
    """The row's index in the grid."""
    columns: list[Column]

    @property
    def roles(self) -> set[str]:
        """The roles that the columns have."""
        return {column.role for column in self.columns if column.role}

    @property
    def missing(self) -> list[str]:
        """The headings that are needed but absent. Cost is not needed if there are measurements."""
        needed = ("process", "size") if "measured" in self.roles else ("process", "size", "cost")
        return [role.capitalize() for role in needed if role not in self.roles]


def find_header(grid: Grid) -> Header:
    """Return the row near the top of the grid that looks most like the headings of records."""
    headers = (
        Header(index, [_identify_column(cell) for cell in row if cell.text])
        for index, row in enumerate(grid[:_MOST_TITLE_ROWS])
    )
    return max(headers, key=rank_header, default=Header(0, []))


def rank_header(header: Header) -> tuple[bool, int]:
    """Return a sort key that is highest for a complete header, and then for the most roles."""
    return not header.missing, len(header.roles)


def choose_columns(header: Header) -> dict[str, Column]:
    """Return the column to read for each role.

    Of several columns in one role, the one with the documented heading, such as Cost, is read.
    Raise an `InputError` if that does not single one out.
    """
    chosen = {}
    for role in sorted(header.roles):
        rivals = [column for column in header.columns if column.role == role]
        properly_named = [
            column for column in rivals if _simplify_heading(column.heading.text) in _PROPER_NAMES
        ]
        first, *others = properly_named or rivals
        if others:
            raise others[0].heading.refusal(
                f"{quote_value(others[0].heading.text)} and {quote_value(first.heading.text)} in "
                f"cell {first.heading.name} head the same thing. Rename the one that is not meant."
            )
        chosen[role] = first
    return chosen


def _simplify_heading(heading: str) -> str:
    """Return a heading in lower case, without its unit, its currency or anything in brackets."""
    text = CURRENCY.sub(" ", unit_in(heading)[0])
    text = re.sub(r"[(\[].*[)\]]", " ", text)
    return word(text).strip("/# ").removesuffix(" in")


def _identify_column(cell: Cell) -> Column:
    """Work out a column's role and unit from its heading.

    The headings that are special to records come first, and then those of stack-up tables.
    """
    heading = _simplify_heading(cell.text)
    in_stack_ups = meaning(cell.text)
    if in_stack_ups.role not in _ROLES_FROM_STACK_UPS:
        in_stack_ups = meaning(heading)
    matching = (role for role, pattern in _ROLE_PATTERNS.items() if re.fullmatch(pattern, heading))
    role = next(matching, _ROLES_FROM_STACK_UPS.get(in_stack_ups.role or ""))
    if role == "width" and "±" in word(cell.text):
        role = "half"
    return Column(cell, role, unit=unit_in(cell.text)[1] or in_stack_ups.unit)
