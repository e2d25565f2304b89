"""Finds the numbers outside a table, each with the words around it."""

import re
from collections.abc import Callable, Iterator
from typing import NamedTuple

from tolopt.readers.tables.cells import is_number
from tolopt.readers.tables.grids import Cell, Grid
from tolopt.readers.tables.headings import (
    STATES,
    meaning,
    scale_in,
    unit_in,
    without_degrees,
    word,
)
from tolopt.readers.tables.labels import (
    ASKS,
    CLOSING_NAME,
    COMPUTED,
    SCATTER,
    TEMPERATURES,
    condition_of,
    side_of,
)
from tolopt.schema.values import normalise_typography, recognise_unit

_SIZE = re.compile(r"(≥|≤|[<>]=?|±|\+/-)? ?[-+]?[.,]?\d([-+±/ .,\d…~÷]|to|mm|in|[uµμ]m|[eE][-+])*")
_LABELLED = re.compile(r"([^\d:=<>≥≤]{2,50}?) ?(?:[:=] ?|(?=[<>≥≤])| (?=[-+]?\d*[.,]\d))(.+)")
_WORDS_THEN_NUMBER = re.compile(r"([^\d:=<>≥≤]{2,50}?)(?: ?[:=] ?| ?(?=[<>≥≤])| )([-+<>≥≤\d].*)")
_IN_PPM = re.compile(r"(?i)([<≤]=? ?)?[\d.,]+ ?ppm")
OF_TEMPERATURE = (*STATES, "reference", "room")
_PARTS = {"plus": "upper", "upper": "upper", "minus": "minus", "lower": "lower", "half": "half"}


class Figure(NamedTuple):
    """A number outside the table, with the words around it."""

    cell: Cell
    left: str
    is_first: bool
    """No other number stands between it and the words on its left."""
    above: str
    title: str
    """Of the block that it is in."""

    @property
    def label(self) -> str:
        return self.left if self.left and (self.is_first or not self.above) else self.above

    @property
    def is_asked(self) -> bool:
        near = (word(self.left), word(self.above))
        if any(map(COMPUTED.fullmatch, near)) and not ASKS.search(word(self.label)):
            return False
        if COMPUTED.fullmatch(near[0]) or any(map(SCATTER.search, near)):
            return False
        return any(ASKS.search(text) for text in (*near, word(self.title)))

    @property
    def is_result(self) -> bool:
        words = map(word, (self.left, self.above, self.title))
        return not self.is_asked and (self.cell.is_formula or any(map(COMPUTED.fullmatch, words)))

    @property
    def key(self) -> str | None:
        """Which part of a requirement it would be."""
        left, above = (word(unit_in(text)[0].replace("()", "")) for text in (self.left, self.above))
        if "%" in self.left + self.cell.text or any(map(SCATTER.search, (left, above))):
            return None
        if _is_no_length(self.cell.text):
            return None
        if self.is_first and (side := side_of(left)) and side != "tolerance":
            return side
        is_listed = self.is_first and ASKS.search(word(self.title))  # as under "Target:"
        if is_listed and (part := _PARTS.get(meaning(left).role or "")):
            return part
        is_named = ASKS.search(left) or CLOSING_NAME.fullmatch(left) or not left
        if is_named and (side := side_of(above) or _PARTS.get(meaning(above).role or "")):
            return None if side == "tolerance" else side
        if is_named and left and not is_number(self.cell):
            return "half" if word(self.cell.text).startswith("±") else "dim"
        return "nominal" if is_named and left and self.is_first else None

    @property
    def condition(self) -> str | None:
        """Which temperature or target it would be."""
        bound = self.cell.text[0] if self.cell.text[0] in "≥≤<>" else ""
        key = (
            condition_of(f"{self.left} {self.above}")
            or (condition_of(f"{self.title} {self.label}") if self.label else None)
            or condition_of(self.label)
            or condition_of(f"{self.label} {bound}")
            or (condition_of(self.left) if self.above == "" or self.is_first else None)
        )
        if key in OF_TEMPERATURE and not self.cell.trouble:
            words = f"{self.title} {self.left} {self.above}"
            is_named = "temp" in word(self.label) or scale_in(f"{self.label} {self.cell.text}")
            # "Hot, 0.63" is the gap when hot, and so is what follows "Max temp, 120".
            is_degrees = re.fullmatch(r"[-+]?\d+([.,]0+)?", normalise_typography(self.cell.text))
            is_gap = not is_named and (
                not is_degrees or (self.is_result and "temp" not in word(words))
            )
            is_later = (
                not self.is_first and self.label == self.left and key not in ("operating", "room")
            )
            if is_gap or (is_later and not side_of(word(self.above))):
                return None
            return key if TEMPERATURES.fullmatch(normalise_typography(self.cell.text)) else None
        return key if self.is_first or self.label == self.above else None


def _is_no_length(text: str) -> bool:
    text = normalise_typography(text[:100])
    is_degrees = TEMPERATURES.fullmatch(text) and (scale_in(text) or "°" in text)
    return bool(is_degrees or _IN_PPM.fullmatch(text))


def outside_value(cell: Cell) -> tuple[str, Cell]:
    """A cell such as "LSL: 0.4" as its label and its value."""
    found = _LABELLED.fullmatch(normalise_typography(cell.text[:100]).lstrip("# "))
    if found and _SIZE.fullmatch(found[2]):
        return found[1], cell._replace(text=found[2])
    found = _WORDS_THEN_NUMBER.fullmatch(normalise_typography(cell.text[:100]).lstrip("# "))
    if found and condition_of(found[1]) and (_SIZE.fullmatch(found[2]) or _is_no_length(found[2])):
        return found[1], cell._replace(text=found[2])
    return "", cell


def figures_in(grid: Grid, is_outside: Callable[[Cell], bool]) -> Iterator[Figure]:
    above, title, last = dict[int, str](), "", 0
    for row in grid:
        cells = [cell for cell in row if cell.text and is_outside(cell)]
        if row[0].row > last + 1:
            above, title = {}, title if COMPUTED.fullmatch(word(title)) else ""
        if not cells:
            above, title = {}, ""
        last, left, is_first, has_figures = row[0].row, "", False, False
        if len(cells) > 1 and all(map(is_number, cells[:-1])) and not is_number(cells[-1]):
            left, is_first = cells[-1].text, True  # the names stand on the right
        for whole in cells:
            label, cell = outside_value(whole)
            left, is_first = (label, True) if label else (left, is_first)
            is_size = _SIZE.fullmatch(normalise_typography(cell.text[:100]).rstrip("%"))
            is_condition = _is_no_length(cell.text) and any(
                map(condition_of, (left, above.get(cell.column, ""), f"{title} {left}"))
            )
            if is_size or is_condition or (cell.trouble and cell.is_formula):
                yield Figure(cell, left, is_first, above.get(cell.column, ""), title)
                is_first, has_figures = False, True
            elif condition_of(left) and without_degrees(cell.text) in ("", "to", "ppm"):
                pass  # a unit, or the middle of a range, is no new label
            elif not recognise_unit(cell.text.strip("()[]")) and cell.text not in ("=", ":"):
                left, is_first = cell.text, True
                above[cell.column] = cell.text
        if has_figures:  # a label in a row of numbers belongs to that row
            above = {
                n: text
                for n, text in above.items()
                if all(c.column != n or c.text != text for c in cells)
            }
        elif len(cells) == 1:
            title = cells[0].text
