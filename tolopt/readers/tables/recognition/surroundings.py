"""Takes the limits, conditions and unit from around a table, and accounts for the rest there."""

import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace

from tolopt.readers.tables.cells import is_number, roughly
from tolopt.readers.tables.figures import OF_TEMPERATURE, Figure, figures_in
from tolopt.readers.tables.grids import Cell, Grid
from tolopt.readers.tables.headings import (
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
    GAP,
    GEOMETRIC,
    SCATTER,
    TEMPERATURES,
    THERMAL,
    condition_of,
    side_of,
)
from tolopt.readers.tables.layout import Corrections, Layout, Setting, Unused
from tolopt.schema.values import normalise_typography
from tolopt.util.text import format_number, quote_value

_IN_DEGREES = re.compile(r"(?i)\d ?([°º˚] ?[cfс]\b|[℃℉])")
_METHOD = re.compile(r"\b(?:method|(?:analysis|stack|stack up|calculation) type) (?:= )?(.+)")
_STATISTICAL = re.compile(r"(statistical|m?rss|root sum)(?!.*\b(worst|wc|arithmetic))")
_FIGURE = re.compile(r"\d[.,]\d|[<>≥≤±]=? ?[.,]?\d|\d ?mm\b")
_INCHES = re.compile(
    r"\bin inch|units?\b.*\b(inch(es)?|in)\b|\(in(ch(es)?)?\.?\)|в дюйм|in zoll|^inch"
)
_MICRONS = re.compile(r"(?<![^\W\d])([uμ]m|мкм|microns?|micromet\w+|mikrom\w+)\b")
_WHOLE = (
    {"dim"},
    {"nominal", "half"},
    {"nominal", "upper", "lower"},
    {"nominal", "upper", "minus"},
)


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
            flags = f"--min {format_number(values[0])} --max {format_number(values[1])}"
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
        if key in OF_TEMPERATURE:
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
    value = TEMPERATURES.fullmatch(normalise_typography(figure.cell.text))
    ends = sum((f.cell.row, f.left) == (figure.cell.row, figure.left) for f in figures)
    return bool((value and value[3]) or (figure.left and ends > 1))


def _against_temperature(cell: Cell, key: str, scale: str | None, *, expands: bool) -> str | None:
    """Why a temperature is not read, as advice. It is empty where that changes nothing."""
    value = TEMPERATURES.fullmatch(normalise_typography(cell.text))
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
                condition_of(before) in OF_TEMPERATURE or re.search(r"(?i)temp\b|temperat", text)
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
    return bool(is_named and _FIGURE.search(normalise_typography(sentence[:300])))


def _may_be_a_limit(label: str, cell: Cell) -> str:
    return (
        f"{quote_value(label)} (cell {cell.name}) may be a limit, but was not used. If it is one, "
        "give it with --min or --max."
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
    return f"{quote_value(label)} (cell {cell.name}) was not used, and may change the verdict."


def stated_unit(titles: Grid) -> tuple[str | None, Cell | None]:
    """The unit that the rows around a table state, and a cell that speaks of µm."""
    lines = [
        (row, normalise_typography(" ".join(c.text for c in row if c.text)[:300]).casefold())
        for row in titles
    ]
    in_inches = any(_INCHES.search(text) and not re.search(r"\bmm\b", text) for _, text in lines)
    cells = (cell for row, _ in lines for cell in row)
    microns = next((cell for cell in cells if _MICRONS.search(cell.text[:300].casefold())), None)
    return "in" if in_inches else None, microns
