"""Reads what a stack must hold under: its temperatures and expansions, and its target."""

import re
from collections.abc import Mapping
from typing import Any

from tolopt.readers.tables.figures import outside_value
from tolopt.readers.tables.grids import Cell
from tolopt.readers.tables.headings import STATES, per_degree, scale_in
from tolopt.readers.tables.labels import TEMPERATURES
from tolopt.readers.tables.layout import Column, Corrections, flag
from tolopt.readers.tables.table import Row, Table
from tolopt.util.errors import Path
from tolopt.util.text import format_number, join_names, quote_value

_COEFFICIENT = re.compile(r"([-+]?\d*[.,]?\d+(?:[eE][-+]?\d+)?)(.*)")
# No material has a coefficient between the two, per kelvin or in ppm. Growth in mm does.
_MOST_PER_KELVIN, _USUAL_PPM = 3e-4, (4, 300)
_TARGETS = {"cpk": "target", "risk": "target", "inflation": "inflation", "loss": "loss"}


class Conditions:
    def __init__(self, table: Table, given: Corrections) -> None:
        self.table, self.given, self.numbers = table, given, table.numbers
        self.notes: list[str] = []
        self.lines: dict[Path, int] = {}
        self.stated = [
            (s.key, outside_value(table.cell(s.row, s.column))[1], s.unit)
            for s in table.layout.conditions
        ]
        columns = [table.columns[role] for role in STATES if role in table.columns]
        texts = [text for c in columns for text in (*self._heads(c), *self._texts(c))]
        scales = [unit for key, _, unit in self.stated if key in (*STATES, "reference")]
        self.scales = {*scales, *map(scale_in, texts)} - {None}
        self.is_per_fahrenheit = False

    def _heads(self, column: Column) -> list[str]:
        """Whatever may give the column's unit, with the user's word first."""
        layout = self.table.layout
        rows = (n for n in self.table.grid if layout.cells.top < n < layout.links[0])
        below = [self.table.cell(row, column.place).text for row in rows]
        return [column.given_as, column.heading, *below]

    def _texts(self, column: Column) -> list[str]:
        return [cell.text for cell in self.table.filled(column)]

    def expansions(self) -> dict[int, float]:
        """Per kelvin, by row."""
        if (column := self.table.columns.get("expansion")) is None:
            return {}
        heads = [unit for text in self._heads(column) if (unit := per_degree(text))]
        rows = [row for row in self.table.links if "expansion" in row.cells]
        written = [self._coefficient(row.cells["expansion"], column) for row in rows]
        is_ppm = _USUAL_PPM[0] <= max((abs(v) for v, _ in written), default=0) <= _USUAL_PPM[1]
        is_warm = any(key in STATES for key in (*self.table.columns, *(s[0] for s in self.stated)))
        may_be_fahrenheit = "F" in self.scales or (
            is_warm and self.numbers.unit == "in" and not self.scales
        )
        found, readings = {}, dict[str, None]()
        for row, (value, own) in zip(rows, written, strict=True):
            factor = next(filter(None, (unit[0] for unit in (own, *heads))), None)
            scale = next(filter(None, (unit[1] for unit in (own, *heads))), None)
            if abs(value) < _MOST_PER_KELVIN:  # even under a heading in ppm
                factor = 1.0
            if (factor is None and not is_ppm) or (scale is None and may_be_fahrenheit):
                raise row.cells["expansion"].refusal(
                    f"what is the unit of {quote_value(row.cells['expansion'].text)}?",
                    ("If it is no coefficient of expansion", column.flag("ignore")),
                    ("For millionths per °F", column.flag("Expansion (ppm/F)")),
                    ("For millionths per °C", column.flag("Expansion (ppm/C)")),
                )
            self.is_per_fahrenheit |= scale == "F"
            factor = factor or 1e-6
            found[row.number] = float(f"{value * factor * (1.8 if scale == 'F' else 1):.12g}")
            size = "" if factor == 1 else f"in {factor:.0e} ".replace("e-0", "e-")
            readings |= {f"{size}per {'°F' if scale == 'F' else 'kelvin'}": None} if value else {}
        self.notes += [f"{column.label} was read {join_names([*readings])}."] if readings else []
        return found

    def _coefficient(
        self, cell: Cell, column: Column
    ) -> tuple[float, tuple[float | None, str | None]]:
        found = _COEFFICIENT.fullmatch(self.numbers.sound(cell))
        if not found or (unit := per_degree(found[2])) is None:
            raise cell.refusal(
                f"{quote_value(cell.text)} is not a coefficient of expansion. Write it like "
                "11.5e-6.",
                ("If the column does not count", column.flag("ignore")),
            )
        return self.numbers.number(cell, found[1]), unit

    def _degrees(self, cell: Cell, scale: str | None) -> list[tuple[float, str | None]]:
        """One temperature or the ends of a range, each with its scale if anything gives one."""
        if not (found := TEMPERATURES.fullmatch(self.numbers.sound(cell))):
            raise cell.refusal(
                f"{quote_value(cell.text)} is not a temperature. Write it like -40 °C."
            )
        if len(self.scales) == 1:
            scale = scale or next(iter(self.scales))
        is_metric = self.numbers.unit != "in" and not self.is_per_fahrenheit
        scale = scale_in(cell.text) or scale or ("C" if is_metric and not self.scales else None)
        return [
            (self.numbers.number(cell, figure), scale_in(f"0{unit}") or scale)
            for figure, unit in (found.group(1, 2), found.group(3, 4))
            if figure
        ]

    def _around(self, unstated: str | None = None) -> dict[str, list[tuple[float, Cell]]]:
        """In °C, by state. `unstated` is the scale to try for those that have none."""
        found: dict[str, list[tuple[float, Cell]]] = {}
        for key, cell, unit in self.stated:
            for value, scale in self._degrees(cell, unit) if key in (*STATES, "reference") else ():
                if not (scale := scale or unstated):
                    raise cell.refusal(
                        "is this in °F or in °C? Write the unit beside it.",
                        *((f"For °{s}", self._flag_for(self._around(s))) for s in "FC"),
                    )
                found.setdefault(key, []).append((_celsius(value, scale), cell))
        span = sorted(found.get("operating", ()), key=lambda pair: pair[0])
        if span and span[0][0] < span[-1][0]:
            for state, end in ("cold", span[0]), ("hot", span[-1]):
                found.setdefault(state, []).append(end)
            del found["operating"]
        return found

    def _flag_for(self, around: dict[str, list[tuple[float, Cell]]]) -> str:
        shift = 20 - around.pop("reference", [(20.0, None)])[0][0]
        states = (
            f"{state}: {format_number(round(ends[0][0] + shift, 6))}"
            for state, ends in around.items()
        )
        return flag("set", f"temperatures={{{', '.join(states)}}}")

    def temperatures(self, links: Mapping[int, list[str]]) -> dict[str, Any]:
        """`links` are those that expand, by row."""
        if "temperatures" in self.given.changed:
            self.notes.append("The table's temperatures were not used: they were given.")
            return {}
        around = self._around()
        (reference, source), *others = around.pop("reference", [(20.0, None)])
        for value, cell in others:
            if cell and abs(value - reference) > 0.5:
                raise cell.refusal("this is a second reference temperature. Keep one.")
        states: dict[str, dict[str, float]] = {}
        for state, values in around.items():
            for value, cell in values:
                if abs(value - values[0][0]) > 0.5 or state not in states:  # not its conversion
                    name = f"{state} {format_number(value)}" if state in states else state
                    states[name], self.lines["temperatures", name] = {"all": value}, cell.line
                    self.notes.append(f"{cell.name} was read as {name}: {format_number(value)} °C.")
        for state in (role for role in STATES if role in self.table.columns):
            for row in (row for row in self.table.links if row.number in links):
                self._add_own(
                    states.setdefault(state, {}), state, row, links[row.number], reference
                )
        if source and reference != 20:
            self.notes.append(
                f"Sizes are as at {format_number(reference)} °C ({source.name}). The result calls "
                "that 20 °C, and so moves every temperature by "
                f"{format_number(round(20 - reference, 6))}."
            )
        return {
            state: {name: round(value + 20 - reference, 6) for name, value in values.items()}
            for state, values in states.items()
        }

    def _add_own(
        self, values: dict[str, float], state: str, row: Row, names: list[str], reference: float
    ) -> None:
        column, path = self.table.columns[state], f"temperatures.{state}.all"
        if (cell := row.cells.get(state)) is None:
            if "all" in values or path in self.given.changed:
                return
            raise self.table.cell(row.number, column.place).refusal(
                f"this link has no temperature under {column.label}. Write one.",
                (f"If such links stay at {format_number(reference)} °C", flag("set", f"{path}=20")),
            )
        stated = next(filter(None, map(scale_in, self._heads(column))), None)
        (value, scale), *more = self._degrees(cell, stated)
        if more:
            raise cell.refusal("this is a range. Give it two columns, `Temp cold` and `Temp hot`.")
        if scale is None:
            answers = ((f"For °{s}", column.flag(f"Temp {state} ({s})")) for s in "FC")
            raise cell.refusal("is this in °F or in °C?", *answers)
        values |= dict.fromkeys(names, _celsius(value, scale))
        self.lines |= {("temperatures", state, name): cell.line for name in names}

    def targets(self, chain: str) -> dict[str, Any]:
        found: dict[str, tuple[str, Any, Cell]] = {}
        for key, cell, _ in (each for each in self.stated if each[0] in _TARGETS):
            text = re.sub(r"(?i)^[≥≤<>]=? ?| ?ppm$", "", self.numbers.sound(cell))
            figure = self.numbers.number(cell, text)
            value = f"{format_number(figure)}ppm" if key == "risk" else figure
            if (first := found.setdefault(_TARGETS[key], (key, value, cell)))[:2] != (key, value):
                raise cell.refusal(
                    f"this and cell {first[2].name} each give the chain's {_TARGETS[key]}.",
                    ("For that one", flag("set", f"chain.{first[0]}={first[1]}")),
                    ("For this one", flag("set", f"chain.{key}={value}")),
                )
            self.lines["chains", chain, key] = cell.line
        self.notes += [
            f"{cell.name} was read as the chain's `{k}`." for k, _, cell in found.values()
        ]
        return {key: value for key, value, _ in found.values()}

    def method(self) -> dict[str, str]:
        cells = [cell for key, cell, _ in self.stated if key == "method"]
        self.notes += [f"The method is statistical, as {cell.name} says." for cell in cells[:1]]
        return {"method": "statistical"} if cells else {}


def _celsius(value: float, scale: str) -> float:
    return round({"F": (value - 32) / 1.8, "K": value - 273.15}.get(scale, value), 6)
