"""Reads the cells in one row of records, which is a priced job, a measured part, or both."""

import re
from dataclasses import dataclass
from typing import NamedTuple

from tolopt.calibration.columns import CURRENCY, Column
from tolopt.readers.tables.cells import Numbers, is_blank, starts_like_a_size
from tolopt.readers.tables.grids import Cell, cell_at
from tolopt.resolve.units import look_up_width, read_drawing_size
from tolopt.schema.notation import read_size
from tolopt.schema.values import normalise_typography
from tolopt.standards.grades import GRADES
from tolopt.util.errors import InputError
from tolopt.util.text import drop_float_error, format_number, quote_value

_DIAMETER_SIGN = re.compile("^[ØøφΦФ⌀∅] ?")
_PLUS_MINUS = re.compile(r"^(±|\+ ?/? ?-) ?")
_ONE_NUMBER = re.compile(r"""[\d.,'’ ]+([eE]-\d+)?( ?(mm|мм|[uµμ]m|мкм|in|inch|"))?\.?""")
_CLASS_ALONE = re.compile(r"[^\W\d]{1,2} ?\d{1,2}")  # such as h7
_STARTS_WITH_DEVIATION = re.compile(r"[-+±]|0 ?/? ?-")  # such as +0.05/0 or 0/-0.02
_MOST_DISAGREEMENT = 0.05  # relative, between two cells that give T; it allows for rounding
WIDTH_ROLES = ("width", "half", "tolerance", "grade", "upper", "lower")
"""The roles of the columns that can give a job's tolerance."""


class Job(NamedTuple):
    """A past job: what it cost to make one size on one part to a tolerance of this width."""

    place: str
    """Where the job stands in the table, such as "row 7"."""
    size: float
    width: float
    cost: float


class RecordedSize(NamedTuple):
    """A nominal size, with its upper and lower deviation if the table gives them with it."""

    nominal: float
    deviations: tuple[float, float] | None = None


class MeasuredPart(NamedTuple):
    """One part that was made to `size`, with the size that was measured on it."""

    place: str
    """Where the part stands in the table, such as "row 7"."""
    size: RecordedSize
    measured: float


@dataclass(frozen=True)
class RowReader:
    """Reads the cells of one table's rows as sizes, tolerances and costs.

    Lengths come back in the unit of `numbers`. A cell that cannot be read raises an `InputError`
    that names it.
    """

    columns: dict[str, Column]
    """The column to read for each role."""
    numbers: Numbers
    default_unit: str
    """The unit of a column whose heading names none."""

    def pick_cells(self, row: list[Cell]) -> dict[str, Cell]:
        """Return the row's cell for each role, leaving out those that are blank."""
        cells = {role: cell_at(row, column.heading.column) for role, column in self.columns.items()}
        return {role: cell for role, cell in cells.items() if not is_blank(cell)}

    def read_length(self, role: str, cell: Cell, text: str | None = None) -> float:
        """Read a cell in the column of this role as one length. `text` replaces the cell's own."""
        return self.numbers.length(cell, self._get_unit(role), text)

    def read_size_cell(self, cell: Cell) -> RecordedSize:
        """Read a size, which is a plain number or is written as on a drawing, such as 30h7."""
        text = _DIAMETER_SIGN.sub("", self.numbers.size_text(cell))
        if _ONE_NUMBER.fullmatch(text) or cell.number is not None or not starts_like_a_size(cell):
            size = RecordedSize(self.read_length("size", cell, text))
        else:
            size = self._read_notation("size", cell, text)
        _require_positive(size.nominal, cell, "a size")
        return size

    def read_width(self, cells: dict[str, Cell], size: RecordedSize) -> float | None:
        """Return the row's tolerance T, or None if no cell gives it.

        If several cells give it, they must agree within 5 %, and the first is taken.
        """
        widths = [
            (cell, self._read_width_cell(role, cell, size.nominal))
            for role, cell in cells.items()
            if role in WIDTH_ROLES and role not in ("upper", "lower")
        ]
        if "upper" in cells and "lower" in cells:
            upper, lower = (self.read_length(role, cells[role]) for role in ("upper", "lower"))
            widths.append((cells["upper"], drop_float_error(upper - lower, upper)))
        if size.deviations:
            widths.append((cells["size"], _measure_field(size.deviations)))
        if not widths:
            return None
        first_cell, first_width = widths[0]
        for cell, width in widths:
            _require_positive(width, cell, "the width T")
            if abs(width / first_width - 1) > _MOST_DISAGREEMENT:
                raise cell.refusal(
                    f"this gives T = {format_number(width, 6)}, but cell {first_cell.name} gives "
                    f"{format_number(first_width, 6)}. Keep one of them."
                )
        return first_width

    def read_cost(self, cell: Cell) -> float:
        """Read a cost above 0, ignoring its currency and the dash of a whole amount, as in 12,-."""
        text = CURRENCY.sub("", self.numbers.sound(cell)).strip()
        text = re.sub(r"[.,]--?$", "", text)
        cost = self.numbers.number(cell, text or cell.text)
        _require_positive(cost, cell, "a cost")
        return cost

    def _get_unit(self, role: str) -> str:
        return self.columns[role].unit or self.default_unit

    def _read_width_cell(self, role: str, cell: Cell, nominal: float) -> float:
        """Read T from one cell: a grade, a number with or without ±, a class or deviations."""
        text = self.numbers.size_text(cell)
        grade = text.upper().replace(" ", "")
        if role == "grade" and grade.isdigit():
            grade = f"IT{grade}"
        if grade in GRADES:
            try:
                return look_up_width(grade, nominal, self.numbers.unit)
            except InputError as error:
                raise cell.refusal(error.faults[0].message) from None
        unsigned = _PLUS_MINUS.sub("", text)
        if role != "grade" and _ONE_NUMBER.fullmatch(unsigned):
            length = self.read_length(role, cell, unsigned)
            is_half = role == "half" or unsigned != text
            return 2 * length if is_half else length
        if _CLASS_ALONE.fullmatch(text) and not grade.startswith(("IT", "CT")):
            size = self._read_notation(
                role, cell, f"{format_number(nominal)}{text}", self.numbers.unit
            )
        elif _STARTS_WITH_DEVIATION.match(text):
            size = self._read_notation(role, cell, f"1 {text}")  # any nominal gives the same T
        elif starts_like_a_size(cell):
            size = self._read_notation(role, cell, text)
        else:
            size = RecordedSize(nominal)
        if size.deviations is None:
            raise cell.refusal(
                f"{quote_value(text)} is not a tolerance. Write it like 0.05, ±0.025, IT7 or h7."
            )
        return _measure_field(size.deviations)

    def _read_notation(
        self, role: str, cell: Cell, text: str, unit: str | None = None
    ) -> RecordedSize:
        """Read text in drawing notation. It is in `unit`, or its own unit, or else its column's."""
        try:
            unit = unit or read_size(text).unit or self._get_unit(role)
            written = read_drawing_size(text, unit)
        except InputError as error:
            raise cell.refusal(error.faults[0].message) from None
        nominal = self.numbers.converted(cell, written.nominal or 0.0, unit)
        if not written.deviations:
            return RecordedSize(nominal)
        upper, lower = (self.numbers.converted(cell, value, unit) for value in written.deviations)
        return RecordedSize(nominal, (upper, lower))


def is_bare_number(cell: Cell) -> bool:
    """Return whether the cell holds one number, perhaps with a unit, but with no sign or ±."""
    return bool(_ONE_NUMBER.fullmatch(normalise_typography(cell.text)))


def _measure_field(deviations: tuple[float, float]) -> float:
    """Return the width from the lower deviation to the upper, without float error."""
    upper, lower = deviations
    return drop_float_error(upper - lower, max(abs(upper), abs(lower)))


def _require_positive(value: float, cell: Cell, what: str) -> None:
    """Raise an `InputError` at the cell unless the value, which is called `what`, is above 0."""
    if value <= 0:
        raise cell.refusal(
            f"{what} must be above 0, but is {format_number(value)}. Correct it, or delete the row."
        )
