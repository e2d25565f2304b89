"""Settles the roles that only the numbers can: by the other columns, or else by a question."""

import itertools
import re
from contextlib import suppress
from dataclasses import replace

from tolopt.readers.tables.cells import direction_of, is_number, roughly
from tolopt.readers.tables.grids import Cell, Grid
from tolopt.readers.tables.headings import DEVIATIONS, LENGTHS, NAMES, ROLE_NAMES, meaning, word
from tolopt.readers.tables.labels import ASKS, GEOMETRIC, SCATTER, THERMAL
from tolopt.readers.tables.layout import Column, Layout, Unused
from tolopt.readers.tables.recognition.columns import DERIVED, counts_up, looks_like_sizes
from tolopt.readers.tables.sizes import SizeReader
from tolopt.readers.tables.table import Row, Table, is_nonzero
from tolopt.util.errors import Fault, InputError
from tolopt.util.text import quote_value

_LIKE_A_COEFFICIENT = re.compile(r"sensitiv|coef|коэф|koeff|fa[ck]tor|передат")
_LIKE_A_TOLERANCE = re.compile(r"\btol|±|допуск|公差")
_SAYS_HALF = re.compile(r"toler\w+ (are|is|as) (\w+ ){0,2}(±|bilateral|symmetric)")
_HARMLESS = re.compile(r"\b(no|number|id|item|step|index|seq\w*|order|rev|mass|page)\b|#|№")


class Settler:
    def __init__(self, layout: Layout, grid: Grid) -> None:
        self.layout, self.grid = layout, grid
        self.table = Table(layout, grid)
        self.questions: list[Fault] = []
        self.explained: dict[int, str | None] = {}
        """Unused columns that need no further look, each with its warning if it has one."""

    def settled(self) -> Layout:
        self._bare_tolerance()
        self._unsigned_lower()
        self._repeated_sign()
        self._scatter()
        unused = [
            Unused("column", column.label, self._warning(column))
            for column in self.layout.columns
            if column.role is None and self.table.filled(column)
        ]
        for column in self.layout.columns:
            if column.doubt and column.role in LENGTHS:
                message = (
                    f"is {quote_value(column.doubt)} the column's unit? mm, µm and in are known."
                )
                self._ask(column, message, ("If it is not", column.flag(ROLE_NAMES[column.role])))
        return replace(
            self.layout,
            unused=(*self.layout.unused, *unused),
            questions=(*self.layout.questions, *self.questions),
        )

    def _ask(self, column: Column, message: str, *answers: tuple[str, str]) -> None:
        self.questions.append(self.table.heading(column).fault(message, *answers))

    def _assign(self, column: Column, role: str | None, warning: str | None = None) -> None:
        columns = tuple(replace(c, role=role) if c == column else c for c in self.layout.columns)
        self.layout = replace(self.layout, columns=columns)
        self.table = Table(self.layout, self.grid)
        if role is None:
            self.explained[column.place] = warning

    def _pairs(self, one: str, other: str) -> list[tuple[float, float]]:
        rows = (row.cells for row in self.table.links if {one, other} <= row.cells.keys())
        return [(roughly(cells[one]) or 0, roughly(cells[other]) or 0) for cells in rows]

    def _bare_tolerance(self) -> None:
        if (column := self.table.columns.get("tolerance")) is None:
            return
        bare = [
            row
            for _, row in self.table.rows
            if (cell := row.cells.get("tolerance"))
            and is_number(cell)
            and is_nonzero(cell)
            and word(cell.text)[0] not in "+-±"
        ]
        if not (bare := [row for row in bare if not self._has_field(row)]):
            return
        totals = self._pairs("tolerance", "width")
        # Six of them would not settle it: that is also the ± of a six-sigma process.
        sigmas = self._pairs("tolerance", "sigma") or self._pairs("tolerance", "sigma or level")
        is_three_sigma = len(sigmas) > 1 and all(abs(3 * s - own) < 0.01 * own for own, s in sigmas)
        titles = (c.text for row in self.grid if row[0].row < self.layout.cells.top for c in row)
        if totals and all(_agrees(total, 2 * own) for own, total in totals):
            self._assign(self.table.columns["width"], None)
            self._assign(column, "half")
        elif totals and all(_agrees(total, own) for own, total in totals):
            self._assign(column, None)
        elif is_three_sigma or any(_SAYS_HALF.search(word(title)) for title in titles):
            self._assign(column, "half")
        else:
            cell = bare[0].cells["tolerance"]
            self.questions.append(
                cell.fault(
                    f"{quote_value(cell.text)} could be ± that much or the whole width.",
                    ("For the whole width", column.flag("Width")),
                    ("For ±", column.flag("±")),
                )
            )

    def _has_field(self, row: Row) -> bool:
        roles = row.cells.keys()
        return bool(
            {"min", "max"} <= roles
            or roles & {*DEVIATIONS} - {"tolerance", "width"}
            or any(not is_number(row.cells[role]) for role in roles & {"dim", "nominal"})
        )

    def _unsigned_lower(self) -> None:
        """ "Lower" with no sign anywhere, and at times above "Upper", can only be magnitudes."""
        column, pairs = self.table.columns.get("lower"), self._pairs("upper", "lower")
        if column and not column.is_given and word(column.heading).startswith("low"):
            is_unsigned = not any(word(c.text)[0] in "+-" for c in self.table.filled(column))
            is_small = all(low < 5 * max(up, 1) for up, low in pairs)
            crosses = any(0 < low >= up for up, low in pairs)
            if is_unsigned and is_small and crosses and "dev" not in word(column.heading):
                self._assign(column, "minus")

    def _repeated_sign(self) -> None:
        """A signed coefficient beside a direction that always says the same."""
        rows = [row.cells for row in self.table.links]
        if "direction" in self.table.columns and all(
            {"direction", "sensitivity"} <= cells.keys() for cells in rows
        ):
            pairs = [
                [
                    direction_of(cells[role]) or roughly(cells[role]) or 0
                    for role in ("direction", "sensitivity")
                ]
                for cells in rows
            ]
            if (
                all(way * xi > 0 for way, xi in pairs)
                and any(way == -1 for way, _ in pairs)
                and all(abs(way) == 1 for way, _ in pairs)
            ):
                self._assign(self.table.columns["direction"], None)

    def _fields(self, role: str) -> list[tuple[Row, float, float, float]]:
        """Each link that has this cell: with its value, and the field's middle and width."""
        found = []
        with suppress(InputError):  # reading will report it
            sizes = SizeReader(self.table)
            for row in (row for row in self.table.links if role in row.cells):
                keys = sizes.size(row)
                upper, lower = keys.get("upper", 0), keys.get("lower", 0)
                middle = keys.get("nominal", 0) + (upper + lower) / 2
                value = sizes.length(row, role)
                found.append((row, value, middle, keys.get("tolerance", upper - lower)))
        return found

    def _scatter(self) -> None:
        if column := self.table.columns.get("sigma or level"):
            fields = [field for field in self._fields("sigma or level") if field[1] and field[3]]
            if all(value < min(width, 1) for _, value, _, width in fields) or column.unit:
                self._assign(column, None if "sigma" in self.table.columns else "sigma")
            elif all(max(width / 2, 1) <= value <= 12 for _, value, _, width in fields):
                self._assign(column, None if "level" in self.table.columns else "level")
            elif all(value <= width / 4 and value % 1 for _, value, _, width in fields):
                self._assign(column, "sigma")
            else:
                self._ask(
                    column,
                    f"{column.label} could be a standard deviation, or how many of them make ±.",
                    ("For the standard deviation", column.flag("SD")),
                    ("For the sigma level", column.flag("Level")),
                )
        if (column := self.table.columns.get("sigma")) and not column.is_given:
            self._computed_sigma(column)
        if (column := self.table.columns.get("mean")) and not column.is_given:
            fields = self._fields("mean")
            if all(
                abs(abs(mean) - abs(middle)) <= _last_digit(row.cells["mean"], width / 50)
                or abs(mean) == abs(roughly(row.cells.get("nominal", row.first)) or 0)
                for row, mean, middle, width in fields
            ):
                self._assign(column, None)
            elif any(abs(mean - middle) > 2 * width > 0 for _, mean, middle, width in fields):
                warning = f"The column {column.label} lies far from the sizes, and was not used."
                self._assign(column, None, warning)

    def _computed_sigma(self, column: Column) -> None:
        """A σ worked out from the tolerance is no measurement, and must not outlive a change."""
        fields = [field for field in self._fields("sigma") if field[1] and field[3]]

        def follows(row: Row, sigma: float, width: float, *spans: float) -> bool:
            slack = _last_digit(row.cells["sigma"], 0.02 * sigma)
            return any(abs(sigma - width / span) <= slack for span in spans if span)

        def spans(row: Row) -> list[float]:
            factors = {"cp": 6, "cpk": 6, "level": 2}
            own = [n * (roughly(row.cells[k]) or 0) for k, n in factors.items() if k in row.cells]
            return [6, *own, *([12**0.5, 24**0.5] if "distribution" in row.cells else [])]

        if not fields:
            return
        common = max(fields, key=lambda field: field[1])
        span = common[3] / common[1]
        if all(follows(row, sigma, width, *spans(row)) for row, sigma, _, width in fields):
            self._assign(column, None)
        elif len({field[3] for field in fields}) > 1 and all(
            follows(row, sigma, width, span) for row, sigma, _, width in fields
        ):
            warning = (
                f"The column {column.label} is each tolerance's width over {span:.3g}, not a "
                f"measurement, and was not used. To use it, add: {column.flag('SD')}"
            )
            self._assign(column, None, warning)

    def _warning(self, column: Column) -> str | None:
        """A column that may decide the answer is not passed over."""
        cells, heading = self.table.filled(column), word(column.heading)
        if column.place in self.explained or column.is_given:
            return self.explained.get(column.place)
        is_zone = GEOMETRIC.search(heading)
        is_remark = meaning(column.heading).role in ("remark", *NAMES) and not is_zone
        is_numbering = is_remark or _is_numbering(cells)
        if not looks_like_sizes(cells) or is_numbering or not any(map(is_nonzero, cells)):
            return None
        ignore = ("If it does not count", column.flag("ignore"))
        roles = self.table.columns.keys()
        if not roles & {*DEVIATIONS, "dim", "min", "process", "cost", "b"} and not any(
            not is_number(row.cells["nominal"])
            for row in self.table.links
            if "nominal" in row.cells
        ):
            message = (
                f"the table has no tolerance column: is {column.label} one? The roles are Upper, "
                "Lower, Minus, Min, Max, Width and ±."
            )
            self._ask(column, message, ignore, ("If it is ±", column.flag("±")))
        elif DERIVED.search(heading) and not SCATTER.search(heading):
            return None
        elif "bonus" in heading and {"zone", "modifier"} <= roles:
            message = f"the bonus follows from the modifier, so {column.label} would count twice."
            self._ask(column, message, ("To leave it out", ignore[1]))
        elif re.fullmatch(r"α|alpha|cte\b.*", heading) and self._lacks_expansion():
            units = (
                (f"For millionths per °{s}", column.flag(f"Expansion (ppm/{s})")) for s in "FC"
            )
            self._ask(column, f"is {column.label} a coefficient of expansion?", ignore, *units)
        elif is_zone:
            message = f"does {column.label} add to the stack?"
            self._ask(
                column, message, ignore, ("If it is a zone's whole width", column.flag("Zone"))
            )
        elif _LIKE_A_COEFFICIENT.search(heading) and not THERMAL.search(heading):
            message = f"is {column.label} a coefficient?"
            self._ask(column, message, ignore, ("If it is", column.flag("Sensitivity")))
        elif any(words.search(heading) for words in (SCATTER, THERMAL, ASKS)) or not (
            _HARMLESS.search(heading) or self._is_derived(cells)
        ):
            role = "±" if _LIKE_A_TOLERANCE.search(heading) else "Sensitivity"
            if THERMAL.search(heading):
                role = "Temp hot" if "temp" in heading else "Expansion"
            return (
                f"The column {column.label} holds numbers that were not used. Give it a role, as "
                f"in `{column.flag(role)}`, or if it does not count, add: {ignore[1]}"
            )
        return None

    def _lacks_expansion(self) -> bool:
        """The sheet speaks of temperatures, and no column says what they do."""
        texts = (word(cell.text) for row in self.grid for cell in row)
        is_warm = any(re.search(r"temp\b|temperat|^(hot|cold)$", text) for text in texts)
        return is_warm and "expansion" not in self.table.columns

    def _is_derived(self, cells: list[Cell]) -> bool:
        """Calculated, or a copy of a column that is read, but for the signs."""
        values = [abs(roughly(cell) or 0) for cell in cells]
        return all(cell.is_formula for cell in cells) or any(
            values == [abs(roughly(cell) or 0) for cell in self.table.filled(column)]
            for column in self.table.columns.values()
        )


def _is_numbering(cells: list[Cell]) -> bool:
    """1, 2, 3, or 10, 20, 30."""
    if not counts_up(cells):
        return [cell.text for cell in cells] == ["1"]
    steps = {int(after.text) - int(before.text) for before, after in itertools.pairwise(cells)}
    return cells[0].text != "0" and bool(steps & {1, 10})


def _agrees(one: float, other: float) -> bool:
    return abs(one - other) <= 1e-6 * abs(other)


def _last_digit(cell: Cell, most: float) -> float:
    """How far rounding may have moved the number, but no more than `most`."""
    decimals = re.search(r"[.,](\d+)", cell.text)
    return max(min(0.51 * 10.0 ** -len(decimals[1] if decimals else ""), most), 1e-3 * most)
