"""Reads one row's nominal and deviations, whichever columns hold them."""

import re
from typing import Any

from tolopt.readers.tables.grids import Cell
from tolopt.readers.tables.headings import DEVIATIONS, ROLE_NAMES
from tolopt.readers.tables.table import Row, Table, is_nonzero
from tolopt.resolve.units import read_drawing_size
from tolopt.schema.notation import WrittenSize, centre_limits, read_size
from tolopt.schema.values import normalise_typography, recognise_unit
from tolopt.util.errors import InputError
from tolopt.util.text import drop_float_error, format_number, quote_value

_UPPERS, _LOWERS = ("upper", "plus"), ("lower", "minus", "lower tolerance")
_PLAIN = re.compile(r"(?!.*\.\.)[-+]? ?[\d.,'’ ]*\d([eE][-+]\d+)?( ?([^\W\d]+|[\"%]))?")


class SizeReader:
    def __init__(self, table: Table) -> None:
        self.table, self.numbers = table, table.numbers
        self.lower_sign = 1.0
        for role in ("minus", "lower tolerance"):
            if role in table.columns:
                self.lower_sign = self._sign_of(role)

    def _unit(self, row: Row, role: str) -> str | None:
        own = row.cells.get("unit")
        column = self.table.columns.get(role) or self.table.columns["tolerance"]  # may hold a zone
        return column.unit or (own and (recognise_unit(own.text) or own.text))

    def length(self, row: Row, role: str) -> float:
        return self.numbers.length(row.cells[role], self._unit(row, role))

    def _deviation(
        self, row: Row, role: str, nominal: float | None, text: str | None = None
    ) -> float:
        """A length, or a percentage of the nominal."""
        cell, unit = row.cells[role], self._unit(row, role)
        text = self.numbers.size_text(cell) if text is None else text
        if nominal and (text.endswith("%") or unit == "%"):
            share = self.numbers.number(cell._replace(number=None), text.rstrip("% ")) / 100
            return drop_float_error(share * abs(nominal))
        return self.numbers.length(cell, unit, text)

    def half(self, row: Row, nominal: float | None, role: str = "half") -> float:
        text = re.sub(r"^(±|\+ ?/ ?-|\+-) ?", "", self.numbers.size_text(row.cells[role]))
        if (half := self._deviation(row, role, nominal, text)) < 0:
            raise row.cells[role].refusal("a ± value has no sign. Write it as a plain number.")
        return half

    def _flags(self, **roles: str) -> str:
        """The flags that give the columns of these roles new ones."""
        columns = self.table.columns
        return " ".join(columns[old].flag(new) for old, new in roles.items() if old in columns)

    def _sign_of(self, role: str) -> float:
        """−1 if the column holds magnitudes, and 1 if it is signed."""
        rows = [
            row
            for row in self.table.of_kind("link", "suspect", "requirement", "closing")
            if role in row.cells
        ]
        signs = {row.number: normalise_typography(row.cells[role].text)[:1] for row in rows}
        rows = [row for row in rows if is_nonzero(row.cells[role])]
        negative = [row for row in rows if signs[row.number] == "-"]
        positive = [row for row in rows if signs[row.number] != "-"]
        if not positive or (negative and role == "lower tolerance"):
            return 1.0
        doubtful = positive if negative else [row for row in positive if signs[row.number] == "+"]
        if self.table.columns[role].is_given and role == "minus" and not negative:
            return -1.0
        if role == "lower tolerance" and not doubtful:
            upper = next((other for other in _UPPERS if other in self.table.columns), "")
            if all(
                upper in row.cells
                and self._deviation(row, role, 1) < self._deviation(row, upper, 1)
                for row in positive
            ):
                doubtful = positive
        if doubtful:
            cell = doubtful[0].cells[role]
            size = normalise_typography(cell.text).lstrip("+")
            raise cell.refusal(
                f"{quote_value(cell.text)} could mean -{size} or +{size}.",
                ("If the column is signed", self._flags(**{role: "Lower"})),
                *([] if negative else [("If it holds magnitudes", self._flags(**{role: "Minus"}))]),
            )
        return -1.0

    def _notation(self, row: Row, role: str, prefix: str = "") -> WrittenSize:
        """A cell such as 20 ±0.1 or 40e8, in the table's unit."""
        cell = row.cells[role]
        text = prefix + self.numbers.size_text(cell)
        if self.numbers.has_comma and not self.numbers.has_dot:
            text = re.sub(r"(?<=\d),(?=\d)", ".", text)
        try:
            unit = read_size(text).unit or self._unit(row, role) or self.numbers.unit
            written = read_drawing_size(
                text,
                self.numbers.unit
                if prefix and text[-1:].isdigit() and read_size(text).iso_class
                else unit,
            )
        except InputError as error:
            raise cell.refusal(error.faults[0].message) from None
        unit = self.numbers.unit if written.iso_class and prefix else unit
        nominal, *deviations = (
            None if value is None else self.numbers.converted(cell, value, unit)
            for value in (written.nominal, *(written.deviations or (None, None)))
        )
        upper, lower = deviations
        return WrittenSize(nominal, None if upper is None or lower is None else (upper, lower))

    def _is_plain(self, cell: Cell) -> bool:
        if cell.text.startswith("±"):
            return False
        return cell.number is not None or bool(_PLAIN.fullmatch(self.numbers.size_text(cell)))

    def size(self, row: Row, *, is_requirement: bool = False) -> dict[str, Any]:
        """A link's keys, or a chain's."""
        nominal, fields = None, list[tuple[Cell, tuple[float, float]]]()
        for role in ("dim", "nominal"):
            if (cell := row.cells.get(role)) is None:
                continue
            written = (
                WrittenSize(self.length(row, role))
                if self._is_plain(cell)
                else self._notation(row, role)
            )
            if None not in (nominal, written.nominal) and nominal != written.nominal:
                raise cell.refusal(
                    "this differs from the row's other size.",
                    ("To read the other", self._flags(nominal="ignore")),
                    ("To read this one", self._flags(dim="ignore")),
                )
            nominal = nominal if written.nominal is None else written.nominal
            fields += [(cell, written.deviations)] if written.deviations else []
        fields += self._deviations(row, nominal, has_field=bool(fields))
        for cell, deviations in fields[1:]:
            if deviations != fields[0][1]:
                raise cell.refusal(
                    f"this disagrees with cell {fields[0][0].name}. Keep one tolerance."
                )
        limits: dict[str, float] = {
            side: self.length(row, side) for side in ("min", "max") if side in row.cells
        }
        if len(limits) == 2 and limits["min"] > limits["max"] and limits["min"] < 0:
            limits = {"min": limits["max"], "max": limits["min"]}  # a length's, with a sign added
        if "middle" in row.cells and not fields and "width" in row.cells:
            middle, half = self.length(row, "middle"), self.length(row, "width") / 2
            fields = [
                (
                    row.cells["middle"],
                    (drop_float_error(middle + half, half), drop_float_error(middle - half, half)),
                )
            ]
        if fields and nominal is not None:
            self._check_field(row, nominal, fields[0][1], limits, is_requirement)
        if is_requirement:
            return self._requirement(row, nominal, fields[0][1] if fields else None, limits)
        if limits and (not fields or nominal is None):
            nominal, deviations = self._between(row, nominal, limits)
            fields = [(row.cells["max"], deviations)]
        keys: dict[str, Any] = {} if nominal is None else {"nominal": nominal}
        if fields:
            return keys | {"upper": fields[0][1][0], "lower": fields[0][1][1]}
        if "width" in row.cells:
            keys["tolerance"] = self._deviation(row, "width", nominal)
        return keys

    def _deviations(
        self, row: Row, nominal: float | None, has_field: bool
    ) -> list[tuple[Cell, tuple[float, float]]]:
        upper, lower = (
            next((role for role in roles if role in row.cells), None)
            for roles in (_UPPERS, _LOWERS)
        )
        if (upper or lower) and not (upper and lower):
            row, upper, lower = self._with_both(row, upper, lower)
        if upper and lower:
            pair = (
                self._deviation(row, upper, nominal),
                self.lower_sign * self._deviation(row, lower, nominal) + 0.0,
            )
            self._check_pair(row, (upper, lower), pair, nominal)
            width = pair[0] - pair[1]
            if "half" in row.cells and abs(2 * self.half(row, nominal) - width) > 0.1 * width:
                raise row.cells["half"].refusal(
                    "this is not half the distance between the row's deviations.",
                    ("To read this", self._flags(**{upper: "ignore", lower: "ignore"})),
                    ("To read the deviations", self._flags(half="ignore")),
                )
            return [(row.cells[lower], pair)]
        for role in row.cells.keys() & {"half"} or row.cells.keys() & {"tolerance"}:
            text = normalise_typography(row.cells[role].text)
            is_symmetric = role == "half" or text.startswith(("±", "+/-"))
            if is_symmetric and not re.search(r"\d ?[-/+]", text) and not text[0].isalpha():
                half = self.half(row, nominal, role)
                return [(row.cells[role], (half, 0.0 - half))]
            if role == "half":
                return [self._drawn(row, role, nominal)]
        cell = row.cells.get("tolerance")
        if cell is None or (
            self._is_plain(cell) and (has_field or {"min", "max"} <= row.cells.keys())
        ):
            return []
        if self._is_plain(cell) and normalise_typography(cell.text)[0] not in "+-":
            if is_nonzero(cell):
                raise cell.refusal("this could be ± that much or the whole width. Put ± before it.")
            return [(cell, (0.0, 0.0))]
        return [self._drawn(row, "tolerance", nominal)]

    def _with_both(self, row: Row, upper: str | None, lower: str | None) -> tuple[Row, str, str]:
        """An empty deviation could repeat the other. It is 0 once the user has named its column."""
        cell, columns = row.cells[upper or lower or ""], self.table.columns
        empty = next((role for role in (_LOWERS if upper else _UPPERS) if role in columns), None)
        if empty is None:
            flags = self._flags(**{upper or lower or "": "±"})
            raise cell.refusal("there is no column for the other deviation.", ("For ±", flags))
        if not columns[empty].is_given:
            name = "Plus" if lower else "Minus" if self.lower_sign < 0 else "Lower"
            flags = self._flags(**{empty: name})
            raise cell.refusal("the other deviation is empty.", ("If that means 0", flags))
        zero = cell._replace(text="0", number=0.0)
        return row._replace(cells=row.cells | {empty: zero}), upper or empty, lower or empty

    def _drawn(
        self, row: Row, role: str, nominal: float | None
    ) -> tuple[Cell, tuple[float, float]]:
        """Deviations in one cell, as on a drawing."""
        cell = row.cells[role]
        prefix = (
            f"{format_number(abs(nominal or 0))} "
            if normalise_typography(cell.text)[0].isalpha()
            else "0 "
        )
        if (deviations := self._notation(row, role, prefix).deviations) is None:
            raise cell.refusal("this is not a tolerance. Write it like ±0.1, +0.1/-0.05 or H7.")
        return cell, deviations

    def _check_field(
        self,
        row: Row,
        nominal: float,
        field: tuple[float, float],
        limits: dict[str, float],
        is_requirement: bool,
    ) -> None:
        upper, lower = field
        for side, limit in limits.items():
            meant = drop_float_error(nominal + (upper if side == "max" else lower), nominal)
            # A sheet may work the limits out with the link's direction in them.
            mirrored = -nominal - (lower if side == "max" else upper)
            off = min(abs(limit - meant), abs(limit - mirrored))
            if off > 0.02 * (upper - lower) + 1e-9 * abs(meant):
                raise row.cells[side].refusal(
                    f"the row's deviations give {format_number(meant)} here.",
                    ("To read the deviations alone", self._flags(min="ignore", max="ignore")),
                )
        role = next((role for role in DEVIATIONS if role in row.cells), None)
        if role and not is_requirement and upper - lower >= max(abs(nominal), 5) and nominal:
            has_unit = self._unit(row, role) or row.cells[role].text[-1:].isalpha()
            if not has_unit:
                roles = [role for role in DEVIATIONS if role in row.cells]
                stated, microns = (
                    self._flags(**{role: f"{ROLE_NAMES[role]} ({unit})" for role in roles})
                    for unit in (self.numbers.unit, "um")
                )
                raise row.cells[role].refusal(
                    "this tolerance is wider than the size: is it in µm?",
                    ("If not", stated),
                    ("If it is", microns),
                )

    def _check_pair(
        self, row: Row, roles: tuple[str, str], pair: tuple[float, float], nominal: float | None
    ) -> None:
        (upper, lower), cell = pair, row.cells[roles[1]]
        if lower > upper or lower == upper != 0:
            raise cell.refusal(
                f"read as signed, the lower deviation {format_number(lower)} is not below the "
                f"upper one, {format_number(upper)}.",
                ("If the column holds magnitudes", self._flags(**{roles[1]: "Minus"})),
            )
        if nominal and lower > 0.8 * abs(nominal):
            flags = self._flags(**{roles[0]: "Max", roles[1]: "Min"})
            raise cell.refusal("these look like limits, not deviations.", ("If they are", flags))

    def _between(
        self, row: Row, nominal: float | None, limits: dict[str, float]
    ) -> tuple[float | None, tuple[float, float]]:
        cell = row.cells[next(iter(limits))]
        if len(limits) < 2:
            raise cell.refusal("a link needs both its limits. Fill in the other.")
        least, most = limits["min"], limits["max"]
        if least > most:
            raise cell.refusal("the least size is above the greatest. Swap them.")
        if nominal is None:
            written = centre_limits(least, most)
            return written.nominal, written.deviations or (0.0, 0.0)
        if not least <= nominal <= most and abs((least + most) / 2 - nominal) > abs(nominal) / 2:
            flags = self._flags(min="Lower" if least <= 0 else "Minus", max="Upper")
            raise cell.refusal("these look like deviations, not limits.", ("If they are", flags))
        return nominal, (
            drop_float_error(most - nominal, most),
            drop_float_error(least - nominal, most),
        )

    def _requirement(
        self,
        row: Row,
        nominal: float | None,
        deviations: tuple[float, float] | None,
        limits: dict[str, float],
    ) -> dict[str, Any]:
        if deviations and nominal is not None:
            return {
                "min": drop_float_error(nominal + deviations[1], nominal),
                "max": drop_float_error(nominal + deviations[0], nominal),
            }
        if limits:
            return limits
        if deviations:
            return {"tolerance": drop_float_error(deviations[0] - deviations[1])}
        if "width" in row.cells:
            return {"tolerance": self.length(row, "width")}
        raise row.first.refusal("the requirement has no limits. Fill them in, or remove the row.")
