"""Finds the limits, conditions and unit outside a table, and accounts for other numbers there."""

import re
from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import NamedTuple

from tolopt.files.sheets.cells import is_number, roughly
from tolopt.files.sheets.grids import Cell, Grid
from tolopt.files.sheets.headings import (
    STATES,
    meaning,
    scale_in,
    unit_in,
    without_degrees,
    word,
)
from tolopt.files.sheets.labels import (
    ASKS,
    CLOSING_NAME,
    COMPUTED,
    GAP,
    GEOMETRIC,
    SCATTER,
    TEMPERATURES,
    THERMAL,
    condition_of,
    side_of,
)
from tolopt.files.sheets.layout import Corrections, Layout, Setting, Unused
from tolopt.problem.values import typed, unit_named
from tolopt.text import number, quoted

_SIZE = re.compile(r"(≥|≤|[<>]=?|±|\+/-)? ?[-+]?[.,]?\d([-+±/ .,\d…~÷]|to|mm|in|[uµμ]m|[eE][-+])*")
_LABELLED = re.compile(r"([^\d:=<>≥≤]{2,50}?) ?(?:[:=] ?|(?=[<>≥≤])| (?=[-+]?\d*[.,]\d))(.+)")
_WORDS_THEN_NUMBER = re.compile(r"([^\d:=<>≥≤]{2,50}?)(?: ?[:=] ?| ?(?=[<>≥≤])| )([-+<>≥≤\d].*)")
_IN_PPM = re.compile(r"(?i)([<≤]=? ?)?[\d.,]+ ?ppm")
_IN_DEGREES = re.compile(r"(?i)\d ?([°º˚] ?[cfс]\b|[℃℉])")
_METHOD = re.compile(r"\b(?:method|(?:analysis|stack|stack up|calculation) type) (?:= )?(.+)")
_STATISTICAL = re.compile(r"(statistical|m?rss|root sum)(?!.*\b(worst|wc|arithmetic))")
_FIGURE = re.compile(r"\d[.,]\d|[<>≥≤±]=? ?[.,]?\d|\d ?mm\b")
_INCHES = re.compile(
    r"\bin inch|units?\b.*\b(inch(es)?|in)\b|\(in(ch(es)?)?\.?\)|в дюйм|in zoll|^inch"
)
_MICRONS = re.compile(r"(?<![^\W\d])([uμ]m|мкм|microns?|micromet\w+|mikrom\w+)\b")
_OF_TEMPERATURE = (*STATES, "reference", "room")
_PARTS = {"plus": "upper", "upper": "upper", "minus": "minus", "lower": "lower", "half": "half"}
_WHOLE = (
    {"dim"},
    {"nominal", "half"},
    {"nominal", "upper", "lower"},
    {"nominal", "upper", "minus"},
)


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
        if key in _OF_TEMPERATURE and not self.cell.trouble:
            words = f"{self.title} {self.left} {self.above}"
            is_named = "temp" in word(self.label) or scale_in(f"{self.label} {self.cell.text}")
            # "Hot, 0.63" is the gap when hot, and so is what follows "Max temp, 120".
            is_degrees = re.fullmatch(r"[-+]?\d+([.,]0+)?", typed(self.cell.text))
            is_gap = not is_named and (
                not is_degrees or (self.is_result and "temp" not in word(words))
            )
            is_later = (
                not self.is_first and self.label == self.left and key not in ("operating", "room")
            )
            if is_gap or (is_later and not side_of(word(self.above))):
                return None
            return key if TEMPERATURES.fullmatch(typed(self.cell.text)) else None
        return key if self.is_first or self.label == self.above else None


def _is_no_length(text: str) -> bool:
    text = typed(text[:100])
    is_degrees = TEMPERATURES.fullmatch(text) and (scale_in(text) or "°" in text)
    return bool(is_degrees or _IN_PPM.fullmatch(text))


def outside_value(cell: Cell) -> tuple[str, Cell]:
    """A cell such as "LSL: 0.4" as its label and its value."""
    found = _LABELLED.fullmatch(typed(cell.text[:100]).lstrip("# "))
    if found and _SIZE.fullmatch(found[2]):
        return found[1], cell._replace(text=found[2])
    found = _WORDS_THEN_NUMBER.fullmatch(typed(cell.text[:100]).lstrip("# "))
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
            is_size = _SIZE.fullmatch(typed(cell.text[:100]).rstrip("%"))
            is_condition = _is_no_length(cell.text) and any(
                map(condition_of, (left, above.get(cell.column, ""), f"{title} {left}"))
            )
            if is_size or is_condition or (cell.trouble and cell.is_formula):
                yield Figure(cell, left, is_first, above.get(cell.column, ""), title)
                is_first, has_figures = False, True
            elif condition_of(left) and without_degrees(cell.text) in ("", "to", "ppm"):
                pass  # a unit, or the middle of a range, is no new label
            elif not unit_named(cell.text.strip("()[]")) and cell.text not in ("=", ":"):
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


def with_surroundings(layout: Layout, grid: Grid, given: Corrections, *, is_alone: bool) -> Layout:
    """`is_alone` if the sheet has no other table to which its limits could belong."""
    layout = _without_outranked_rows(layout, grid)
    sorted_rows = {*dict(layout.rows), *layout.header_rows}
    places = {
        column.place
        for column in layout.columns
        if column.role or column.is_given or (column.heading and not _heads_a_limit(column.heading))
    }

    def is_outside(cell: Cell) -> bool:
        return cell.row not in sorted_rows or cell.column not in places

    figures = list(figures_in(grid, is_outside))
    is_single = not any(column.role == "chain" for column in layout.columns) and (
        sum(column.role == "terms" for column in layout.columns) < 2
    )
    outside = [
        [cell if is_outside(cell) else cell.emptied(cell.column) for cell in row] for row in grid
    ]
    conditions, idle = _conditions(layout, outside, figures, given, is_single and is_alone)
    figures = [figure for figure in figures if not figure.condition]
    has_row = any(kind not in ("link", "suspect", "tolerance") for _, kind in layout.rows)
    limits = _limits(figures) if is_alone and is_single and not has_row else {}
    settings = [
        Setting(key, f.cell.row, f.cell.column, unit_in(f.label)[1], f.is_asked)
        for key, f in limits.items()
    ]
    by_row = defaultdict[int, list[Figure]](list)
    for figure in figures:
        by_row[figure.cell.row] += [] if figure in limits.values() else [figure]
    unused, questions = [*layout.unused, *idle], list(layout.questions)
    is_settled = given.has_limits or not is_single
    for row, rest in by_row.items():
        asked = [f for f in rest if f.is_asked or (f.key in ("min", "max") and not f.is_result)]
        if limits or has_row:  # only another limit can be a rival
            taken = {roughly(figure.cell) for figure in limits.values()}
            asked = [f for f in asked if (f.is_asked or has_row) and f.key in ("min", "max", "dim")]
            asked = [f for f in asked if roughly(f.cell) not in taken]
        values = sorted(value for f in asked if (value := roughly(f.cell)) is not None)
        if len(values) == 2 and is_alone and not (is_settled or limits or has_row):
            flags = f"--min {number(values[0])} --max {number(values[1])}"
            message = "these may be the limits, but nothing says which number is which."
            questions.append(asked[0].cell.fault(message, ("If they are min and max", flags)))
        warning = _warning(rest, [] if given.has_limits else asked)
        if rest and (warning or row not in sorted_rows):
            unused.append(Unused("row", layout.row_label(row), warning))
    if not (is_settled or limits or has_row):
        prose = (c for row in grid for c in row if is_outside(c) and c.row not in by_row)
        unused += [
            Unused("row", layout.row_label(cell.row), _may_be_a_limit(cell.text, cell))
            for cell in prose
            if _sets_a_figure(cell.text)
        ]
    return replace(
        layout,
        settings=tuple(settings),
        conditions=tuple(conditions),
        unused=tuple(unused),
        questions=tuple(questions),
    )


def _conditions(
    layout: Layout, outside: Grid, figures: list[Figure], given: Corrections, is_single: bool
) -> tuple[list[Setting], list[Unused]]:
    """The temperatures and targets that will be read, and a warning for each of the others."""
    expands = any(column.role == "expansion" for column in layout.columns)
    rows, method = {row[0].row: row for row in outside}, _statistical_method(outside)
    stated = [(figure, key) for figure in figures if (key := figure.condition)]
    found, unused = list[Setting](), list[Unused]()
    for figure, key in stated:
        cell, scale = figure.cell, None
        if key in _OF_TEMPERATURE:
            scale = _scale_of(figure, rows[cell.row])
            key = "operating" if key == "room" and _is_a_range(figure, figures) else key
            advice = _against_temperature(cell, key, scale, expands=expands)
        else:
            advice = _against_target(figure, key, given, is_single, method)
        if advice is None:
            found.append(Setting(key, cell.row, cell.column, scale, is_firm=True))
        else:
            warning = _not_used(figure.label, cell) + advice if advice else None
            unused.append(Unused("row", layout.row_label(cell.row), warning))
    # Where the user gives the target instead, the method that went with the sheet's still holds.
    own = (path.rpartition(".")[2] for path in given.changed if path.startswith("chain"))
    has_target = {*own, *(setting.key for setting in found)} & {"cpk", "risk", "inflation"}
    if method and stated and has_target and "method" not in given.changed:
        found.append(Setting("method", method.row, method.column, None, is_firm=True))
    for cell in _unread_temperatures(outside, figures) if expands else ():
        unused.append(Unused("row", layout.row_label(cell.row), _not_used(cell.text, cell)))
    return found, unused


def _scale_of(figure: Figure, row: list[Cell]) -> str | None:
    after = (cell.text for cell in row[figure.cell.column :] if cell.text and not is_number(cell))
    unit = next((text for text in after if text != "to"), "")
    title = figure.title if condition_of(figure.title) else ""
    texts = figure.cell.text, "" if without_degrees(unit) else unit, figure.left, figure.above
    return next(filter(None, map(scale_in, (*texts, title))), None)


def _is_a_range(figure: Figure, figures: list[Figure]) -> bool:
    value = TEMPERATURES.fullmatch(typed(figure.cell.text))
    ends = sum((f.cell.row, f.left) == (figure.cell.row, figure.left) for f in figures)
    return bool((value and value[3]) or (figure.left and ends > 1))


def _against_temperature(cell: Cell, key: str, scale: str | None, *, expands: bool) -> str | None:
    """Why a temperature is not read, as advice. It is empty where that changes nothing."""
    value = TEMPERATURES.fullmatch(typed(cell.text))
    is_usual = value and not value[3] and value[1] == ("68" if scale == "F" else "20")
    if is_usual and (key == "room" or (key == "reference" and not expands)):
        return ""
    if not expands:
        return " It needs a column `Expansion`."
    return " Call it `Reference temperature` or `Operating temperature`." if key == "room" else None


def _unread_temperatures(outside: Grid, figures: list[Figure]) -> Iterator[Cell]:
    """Those in a sentence, or written in a way that is not known."""
    numbers = {(f.cell.row, f.cell.column): f.condition for f in figures}
    for row in outside:
        before = ""
        for cell in (cell for cell in row if cell.text):
            text, place = cell.text[:300], (cell.row, cell.column)
            is_named = place not in numbers and (
                condition_of(before) in _OF_TEMPERATURE or re.search(r"(?i)temp\b|temperat", text)
            )
            if _IN_DEGREES.search(text) or (is_named and re.search(r"\d", text)):
                yield from () if numbers.get(place) else [cell]
            before = text


def _against_target(
    figure: Figure, key: str, given: Corrections, is_single: bool, method: Cell | None
) -> str | None:
    """Why a target is not read, as advice. It is empty where the user has given another."""
    rivals = "cpk|risk|t" if key in ("cpk", "risk") else key
    if any(re.fullmatch(rf"(chains?\b.*\.)?({rivals})", path) for path in given.changed):
        return ""
    if not is_single:
        return f" For a chain that it is meant for, add: --set chains.NAME.{key}=…"
    heads = {figure.above, figure.title} - {method.text if method else ""}
    is_computed = any(COMPUTED.fullmatch(word(text)) for text in heads)
    if figure.cell.is_formula or is_computed:
        return f" It may be a result. If it is a target, give it with --set chain.{key}=…"
    if key == "inflation" and not 1 <= (roughly(figure.cell) or 0) <= 10:
        return " A factor on the root sum of squares is from 1 to 10."
    if key != "loss" and not method and "method" not in given.changed:
        return " Nothing says that the stack is statistical. If it is, add: --method statistical"
    return None


def _statistical_method(outside: Grid) -> Cell | None:
    """A cell such as "Method: RSS", unless another names a different method."""
    lines = ((row, word(" ".join(cell.text for cell in row))) for row in outside)
    stated = [(row, found[1]) for row, text in lines if (found := _METHOD.search(text))]
    if not stated or not all(_STATISTICAL.match(text) for _, text in stated):
        return None
    return next(cell for cell in stated[0][0] if re.search("stat|rss|root", word(cell.text)))


def _without_outranked_rows(layout: Layout, grid: Grid) -> Layout:
    """Beside limits that are called so, a row named "Gap" holds a result."""
    kinds = dict(layout.rows)
    if "closing" not in kinds.values():
        return layout
    figures = figures_in(grid, lambda c: c.row not in kinds and c.row not in layout.header_rows)
    if not any(figure.is_asked for figure in _limits(list(figures)).values()):
        return layout
    if any(column.role in ("chain", "terms") for column in layout.columns):
        return layout
    return replace(layout, rows=tuple(row for row in layout.rows if row[1] != "closing"))


def _heads_a_limit(heading: str) -> bool:
    """As "Gap min" does, over a single value. A plain "Min" is each link's own."""
    return side_of(word(unit_in(heading)[0])) in ("min", "max") and not meaning(heading).role


def _limits(figures: list[Figure]) -> dict[str, Figure]:
    """Those called a requirement, or else a plain Min and Max that are not results."""
    keyed = [(key, figure) for figure in figures if (key := figure.key) and not figure.is_result]
    for pool in ([pair for pair in keyed if pair[1].is_asked], keyed):
        found: dict[str, Figure] = {}
        rivals = {key for key, f in pool if found.setdefault(key, f).cell.text != f.cell.text}
        if rivals & {"min", "max", "dim"}:
            return {}
        if sides := {key: figure for key, figure in found.items() if key in ("min", "max")}:
            return sides
        for keys in _WHOLE:
            is_named = any(
                f.is_asked or CLOSING_NAME.fullmatch(word(f.left)) for k, f in pool if k in keys
            )
            if keys <= found.keys() and is_named and not keys & rivals:
                return {key: found[key] for key in sorted(keys)}
    return {}


def _sets_a_figure(sentence: str) -> bool:
    """As "End play 0.1 to 0.3 when cold" does."""
    words = word(sentence)
    is_named = ASKS.search(words) or (GAP.search(words) and not COMPUTED.fullmatch(words))
    return bool(is_named and _FIGURE.search(typed(sentence[:300])))


def _may_be_a_limit(label: str, cell: Cell) -> str:
    return (
        f"{quoted(label)} (cell {cell.name}) may be a limit, but was not used. If it is one, give "
        "it with --min or --max."
    )


def _warning(figures: list[Figure], asked: list[Figure]) -> str | None:
    if asked:
        return _may_be_a_limit(asked[0].label or asked[0].title, asked[0].cell)
    for figure in figures:
        label = word(figure.label)
        if figure.is_result or not roughly(figure.cell):
            continue
        if any(words.search(label) for words in (SCATTER, GEOMETRIC, THERMAL)):
            return _not_used(figure.label, figure.cell)
    return None


def _not_used(label: str, cell: Cell) -> str:
    return f"{quoted(label)} (cell {cell.name}) was not used, and may change the verdict."


def stated_unit(titles: Grid) -> tuple[str | None, Cell | None]:
    """The unit that the rows around a table state, and a cell that speaks of µm."""
    lines = [
        (row, typed(" ".join(c.text for c in row if c.text)[:300]).casefold()) for row in titles
    ]
    in_inches = any(_INCHES.search(text) and not re.search(r"\bmm\b", text) for _, text in lines)
    cells = (cell for row, _ in lines for cell in row)
    microns = next((cell for cell in cells if _MICRONS.search(cell.text[:300].casefold())), None)
    return "in" if in_inches else None, microns
