"""Reads one row of records as a priced job, a measured part, or both."""

import re
from dataclasses import dataclass
from typing import NamedTuple

from tolopt.calibration.columns import CURRENCY, Column
from tolopt.readers.tables.cells import Numbers, is_blank, starts_like_a_size
from tolopt.readers.tables.grids import Cell, cell_at
from tolopt.resolve.units import look_up, width_of
from tolopt.schema.notation import read_size
from tolopt.schema.values import typed
from tolopt.standards.grades import GRADES
from tolopt.util.errors import InputError
from tolopt.util.text import clean, number, quoted

_DIAMETER_SIGN = re.compile("^[ØøφΦФ⌀∅] ?")
_PLUS_MINUS = re.compile(r"^(±|\+ ?/? ?-) ?")
_ONE_NUMBER = re.compile(r"""[\d.,'’ ]+([eE]-\d+)?( ?(mm|мм|[uµμ]m|мкм|in|inch|"))?\.?""")
WIDTH_ROLES = ("width", "half", "tolerance", "grade", "upper", "lower")


class Job(NamedTuple):
    place: str
    size: float
    width: float
    cost: float


class Size(NamedTuple):
    nominal: float
    deviations: tuple[float, float] | None = None


class Part(NamedTuple):
    place: str
    size: Size
    measured: float


@dataclass(frozen=True)
class RowReader:
    columns: dict[str, Column]
    numbers: Numbers
    unlabelled: str
    """The unit of a column that names none."""

    def filled(self, row: list[Cell]) -> dict[str, Cell]:
        cells = {role: cell_at(row, own.heading.column) for role, own in self.columns.items()}
        return {role: cell for role, cell in cells.items() if not is_blank(cell)}

    def length(self, role: str, cell: Cell, text: str | None = None) -> float:
        return self.numbers.length(cell, self._unit(role), text)

    def size(self, cell: Cell) -> Size:
        text = _DIAMETER_SIGN.sub("", self.numbers.size_text(cell))
        if _ONE_NUMBER.fullmatch(text) or cell.number is not None or not starts_like_a_size(cell):
            size = Size(self.length("size", cell, text))
        else:
            size = self._as_on_a_drawing("size", cell, text)
        _positive(size.nominal, cell, "a size")
        return size

    def width(self, cells: dict[str, Cell], size: Size) -> float | None:
        """T, from every cell that gives it. They must agree."""
        found = [
            (cell, self._width(role, cell, size.nominal))
            for role, cell in cells.items()
            if role in WIDTH_ROLES and role not in ("upper", "lower")
        ]
        if "upper" in cells and "lower" in cells:
            upper, lower = (self.length(role, cells[role]) for role in ("upper", "lower"))
            found.append((cells["upper"], clean(upper - lower, upper)))
        if size.deviations:
            found.append((cells["size"], _between(size.deviations)))
        for cell, width in found:
            _positive(width, cell, "the width T")
            if abs(width / found[0][1] - 1) > 0.05:
                raise cell.refusal(
                    f"this gives T = {number(width, 6)}, but cell {found[0][0].name} gives "
                    f"{number(found[0][1], 6)}. Keep one of them."
                )
        return found[0][1] if found else None

    def cost(self, cell: Cell) -> float:
        text = re.sub(r"[.,]--?$", "", CURRENCY.sub("", self.numbers.sound(cell)).strip())
        return _positive(self.numbers.number(cell, text or cell.text), cell, "a cost")

    def _unit(self, role: str) -> str:
        return self.columns[role].unit or self.unlabelled

    def _width(self, role: str, cell: Cell, nominal: float) -> float:
        text = self.numbers.size_text(cell)
        grade = text.upper().replace(" ", "")
        if (grade := f"IT{grade}" if role == "grade" and grade.isdigit() else grade) in GRADES:
            try:
                return width_of(grade, nominal, self.numbers.unit)
            except InputError as error:
                raise cell.refusal(error.faults[0].message) from None
        if role != "grade" and _ONE_NUMBER.fullmatch(rest := _PLUS_MINUS.sub("", text)):
            return self.length(role, cell, rest) * (2 if role == "half" or rest != text else 1)
        if re.fullmatch(r"[^\W\d]{1,2} ?\d{1,2}", text) and not grade.startswith(("IT", "CT")):
            size = self._as_on_a_drawing(role, cell, f"{number(nominal)}{text}", self.numbers.unit)
        elif re.match(r"[-+±]|0 ?/? ?-", text):
            size = self._as_on_a_drawing(role, cell, f"1 {text}")
        elif starts_like_a_size(cell):
            size = self._as_on_a_drawing(role, cell, text)
        else:
            size = Size(nominal)
        if size.deviations is None:
            raise cell.refusal(
                f"{quoted(text)} is not a tolerance. Write it like 0.05, ±0.025, IT7 or h7."
            )
        return _between(size.deviations)

    def _as_on_a_drawing(self, role: str, cell: Cell, text: str, unit: str | None = None) -> Size:
        try:
            unit = unit or read_size(text).unit or self._unit(role)
            written = look_up(text, unit)
        except InputError as error:
            raise cell.refusal(error.faults[0].message) from None
        nominal, upper, lower = (
            self.numbers.converted(cell, value, unit)
            for value in (written.nominal or 0.0, *(written.deviations or (0.0, 0.0)))
        )
        return Size(nominal, (upper, lower) if written.deviations else None)


def is_bare_number(cell: Cell) -> bool:
    return bool(_ONE_NUMBER.fullmatch(typed(cell.text)))


def _between(deviations: tuple[float, float]) -> float:
    return clean(deviations[0] - deviations[1], max(map(abs, deviations)))


def _positive(value: float, cell: Cell, what: str) -> float:
    if value <= 0:
        raise cell.refusal(
            f"{what} must be above 0, but is {number(value)}. Correct it, or delete the row."
        )
    return value
