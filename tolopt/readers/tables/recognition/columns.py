"""Gives each column under a header its role, from its heading and the look of its cells."""

import itertools
import re
from dataclasses import replace

from tolopt.readers.tables.cells import direction_of, is_number, is_yes, roughly, starts_like_a_size
from tolopt.readers.tables.grids import Cell, Grid, cell_at
from tolopt.readers.tables.headings import (
    DEVIATIONS,
    LENGTHS,
    NAMES,
    SIZES,
    STATES,
    TIES,
    WAYS,
    assembly_role,
    scale_in,
    word,
)
from tolopt.readers.tables.labels import (
    GEOMETRIC,
    REQUIREMENT,
    SCATTER,
    TEMPERATURES,
    THERMAL,
    TOTAL,
    condition_of,
    modifier_of,
    side_of,
    surface_of,
    zone_and_modifier,
)
from tolopt.readers.tables.layout import Column
from tolopt.schema.values import normalise_typography

Filled = dict[int, list[Cell]]
DERIVED = re.compile(
    r"contrib|percent|%|share|squared?|²|\^ ?2|\bsq\b|varian[cz]|rss|worst|\bwc\b|cumul|running|"
    r"rank|вклад|доля|anteil|贡献|貢獻|寄与|平方|二乗|方差|分散"
)
_VAGUE_DIRECTIONS = ("type", "typ", "тип", "вид", "role", "类型", "符号", "feature type")
_PAIRED = ("plus", "minus", "upper", "lower", "lower tolerance")
_YES_OR_NO = re.compile(r"y(es)?|no?|true|false|[01x]")


def looks_like_sizes(cells: list[Cell]) -> bool:
    return 2 * sum(map(starts_like_a_size, cells)) >= len(cells)


def counts_up(cells: list[Cell]) -> bool:
    numbers = [int(cell.text) for cell in cells if re.fullmatch("[0-9]{1,9}", cell.text)]
    return len(numbers) == len(cells) > 1 and numbers == sorted(set(numbers)) and numbers[-1] > 1


def with_roles(header: tuple[Column, ...], body: Grid, *, finds_chains: bool) -> list[Column]:
    """The table's columns. Two may still claim one role."""
    filled = _filled(header, _likely_links(header, body))
    if unseen := tuple(c for c in header if (c.role or _way_of(c)) and not filled[c.place]):
        filled |= _filled(unseen, body)  # a link may stand below a subtotal
    columns = _with_a_size(_without_side_blocks(header, filled), filled)
    roles = [column.role for column in columns if filled[column.place] or column.role in SIZES]
    columns = [
        c if c.is_given else replace(c, role=_judged(c, roles, filled[c.place])) for c in columns
    ]
    columns = _with_names(_with_spanned_tolerance(columns, filled), filled)
    if finds_chains and not {*WAYS, "adding"} & {column.role for column in columns}:
        columns = [
            replace(c, role="terms") if _is_chain(c, filled[c.place]) else c for c in columns
        ]
    columns = [replace(c, role=None) if c.role == "remark" else c for c in columns]
    return _with_assembly(columns, filled, body)


def _with_assembly(columns: list[Column], filled: Filled, body: Grid) -> list[Column]:
    """The columns of an assembly, among those that nothing else has claimed."""
    held = {column.role: column for column in columns}
    free = [c for c in columns if c.role is None or (c.role == "description" and "name" in held)]
    claims = {c: role for c in free if not c.is_given and (role := assembly_role(c.heading))}
    if not claims:
        return columns
    everything = _filled(tuple(columns), body)  # a float's row may have no number in it
    cells = {c: filled[c.place] or everything[c.place] for c in columns}
    found = {c: c.role for c in columns if c.role}
    # Some roles make sense only beside others, which therefore come first.
    for role in (*TIES, "shim", "fitted", "expansion", *STATES, "modifier", "zone", "surface"):
        for column in (c for c, claim in claims.items() if claim == role and cells[c]):
            beside = {other: everything[c.place] for c, other in found.items()}
            if _bears_out(role, column.heading, cells[column], beside):
                found[column] = role
    return [replace(column, role=found.get(column)) for column in columns]


def _bears_out(role: str, heading: str, cells: list[Cell], beside: dict[str, list[Cell]]) -> bool:
    texts = [cell.text for cell in cells]
    if role in ("shim", "fitted"):
        return any(is_yes(cell) or (role == "shim" and roughly(cell)) for cell in cells)
    if role == "expansion":  # a bare α may be an angle, or the asymmetry of a law
        is_vague = word(heading) in ("α", "alpha") and all(map(is_number, cells))
        is_small = 0 < max(abs(roughly(cell) or 0) for cell in cells) < 1e-3
        return any(map(starts_like_a_size, cells)) and (is_small or not is_vague)
    if role in STATES:  # a bare "Hot" may hold sizes
        is_named = "temp" in word(heading) or any(map(scale_in, (heading, *texts)))
        is_filled = any(TEMPERATURES.fullmatch(normalise_typography(text[:100])) for text in texts)
        return "expansion" in beside and is_named and is_filled
    if role == "modifier":
        return any(modifier_of(text, heading) for text in texts if word(text) not in ("n", "no"))
    if role == "zone":  # alone, "Position" may number the parts, and is asked about
        rows = {c.row for other in ("modifier", "position of") for c in beside.get(other, ())}
        is_tied = bool(rows & {cell.row for cell in cells}) and not counts_up(cells)
        is_marked = any(zone_and_modifier(text)[1] for text in texts)
        return is_marked or (is_tied and looks_like_sizes(cells))
    if role == "surface":
        return bool(beside.keys() & {"zone", "fitted", *TIES}) and any(map(surface_of, texts))
    return not all(map(is_number, cells))


def _filled(columns: tuple[Column, ...], rows: Grid) -> Filled:
    filled: Filled = {column.place: [] for column in columns}
    for cell in (cell for row in rows for cell in row if cell.text and cell.column in filled):
        filled[cell.column].append(cell)
    return filled


def _likely_links(header: tuple[Column, ...], body: Grid) -> Grid:
    """The rows by which to judge a column: not the limits, nor the totals and what follows."""
    names = [column.place for column in header if column.role in NAMES] or [header[0].place]
    rows: Grid = []
    for row in body:
        labels = [word(cell_at(row, place).text) for place in names]
        is_total = len(rows) > 1 and any(map(TOTAL.fullmatch, labels))
        if is_total and _count(row) < _count(rows[-1]):  # a part may be named "Total length"
            break
        is_limit = any(side_of(label) or REQUIREMENT.fullmatch(label) for label in labels)
        is_limit = is_limit or any(map(condition_of, labels))
        if not is_limit and any(cell.trouble or re.search(r"\d", cell.text) for cell in row):
            rows.append(row)
    return rows or body


def _count(row: list[Cell]) -> int:
    return sum(bool(cell.text) for cell in row)


def _without_side_blocks(header: tuple[Column, ...], filled: Filled) -> list[Column]:
    """Results and inputs are often kept beside the table, past an empty column."""
    runs = itertools.groupby(header, lambda column: bool(column.heading or filled[column.place]))
    blocks = [list(block) for is_used, block in runs if is_used] or [list(header)]
    main = max(blocks, key=lambda block: len({column.role for column in block} - {None}))
    held = {column.role for column in main}
    if not (held & {*DEVIATIONS, "dim", "min"} and held & {*WAYS, "adding"}):
        return [column for block in blocks for column in block]
    height = max(len(filled[column.place]) for column in main)
    idle = {None, "remark", "value", "mean", "min", "max", *held}
    return [
        column
        for block in blocks
        if block is main
        or any(c.is_given or c.role not in idle for c in block)
        or all(len(filled[c.place]) == height and c.role not in LENGTHS for c in block)
        for column in block
    ]


def _with_a_size(columns: list[Column], filled: Filled) -> list[Column]:
    """ "Length" or "Mean" is the nominal only where nothing else is."""

    def is_size(column: Column) -> bool:
        return column.role in ("nominal", "adding") or (
            column.role == "dim"
            and word(column.heading) != "dimension"
            and looks_like_sizes(filled[column.place])
        )

    roles = {column.role for column in columns}
    if any(map(is_size, columns)):
        renamed: dict[str | None, str | None] = {"value": None}
    elif "value" in roles:
        renamed = {"value": "nominal"}
    else:
        has_dim = any(c.role == "dim" and looks_like_sizes(filled[c.place]) for c in columns)
        renamed = {} if has_dim or {"min", "max"} <= roles else {"mean": "nominal"}
    columns = [replace(c, role=renamed.get(c.role, c.role)) for c in columns]
    if not any(c.role in SIZES and looks_like_sizes(filled[c.place]) for c in columns):
        # Beside a tolerance, and with no other size, "+" and "-" head the sizes of each way.
        for index, column in enumerate(columns):
            is_signed = column.role in ("plus", "minus") and roles & {"half", "tolerance", "width"}
            if (is_signed or column.role is None) and (way := _way_of(column)):
                columns[index] = replace(column, role="adding" if way > 0 else "subtracting")
    return columns


def _way_of(column: Column) -> float:
    return direction_of(Cell(column.heading, 0, 0))


def _judged(column: Column, roles: list[str | None], cells: list[Cell]) -> str | None:
    """The column's role, where its heading alone misleads."""
    role, heading = column.role, word(column.heading)
    if not cells:
        is_half_of_a_pair = role in _PAIRED and bool({*_PAIRED} & {*roles})
        return role if is_half_of_a_pair or (role in SIZES and role != "dim") else None
    ways = [direction_of(cell) for cell in cells]
    if role == "dim" and (not looks_like_sizes(cells) or ("nominal" in roles and counts_up(cells))):
        return "description" if "name" in roles else "name"
    if role == "half" and 2 * sum(map(bool, ways)) > len(cells):
        return "direction"  # headed "+/-"
    if role == "half" and "direction" not in roles and _are_signs(cells):
        return "direction" if sum(other in DEVIATIONS for other in roles) > 1 else role
    if role == "direction" and heading in _VAGUE_DIRECTIONS:
        is_way = any(ways) or any(
            re.fullmatch("[-+]?1", normalise_typography(cell.text)) for cell in cells
        )
        return role if is_way else None
    if role in ("adding", "subtracting") and "nominal" in roles:
        return None
    if role is None and (way := _way_of(column)) and all(len(cell.text) <= 2 for cell in cells):
        return "adds" if way > 0 else "subtracts"  # a column of ticks for each way
    if role is None and "direction" not in roles and 2 * sum(map(bool, ways)) > len(cells):
        is_named = "sensitivity" in roles and len(heading) > 2
        return "direction" if is_named or (not heading and "+" in cells[0].text) else None
    if role in ("tightest", "loosest") and heading != role and not {*DEVIATIONS} & {*roles}:
        is_range = {"dim", "cost", "b"} & {*roles} or {"min", "max"} <= {*roles}
        return role if is_range else "upper" if role == "loosest" else "lower tolerance"
    if role == "width" and not all(re.fullmatch(r"[\d.,]+ ?[\w%]*", c.text) for c in cells):
        return "tolerance" if "tolerance" not in roles else None
    if role in DEVIATIONS and column.unit == "%" and heading.startswith("%"):
        return None if sum(other in DEVIATIONS for other in roles) > 1 else role  # a share
    if role == "include":
        return role if all(_YES_OR_NO.fullmatch(word(cell.text)) for cell in cells) else None
    if role in ("zone", "cp", "level", "sigma", "sigma or level", "mean"):
        return role if role != "zone" and any(map(is_number, cells)) else None
    return role


def _are_signs(cells: list[Cell]) -> bool:
    return all(abs(roughly(cell) or 0) == 1 for cell in cells)


def _with_spanned_tolerance(columns: list[Column], filled: Filled) -> list[Column]:
    """One heading may span two deviations, or a column of ± signs and the values beside it."""
    for index, (one, other) in enumerate(itertools.pairwise(columns)):
        first, second = filled[one.place], filled[other.place]
        if one.is_given or other.is_given or not (first and second):
            continue
        if all(word(cell.text) == "±" for cell in first) and other.role in (None, "tolerance"):
            columns[index : index + 2] = replace(one, role=None), replace(other, role="half")
        elif one.role == "tolerance" and not other.heading and all(map(is_number, first + second)):
            up, down = ([roughly(cell) or 0 for cell in cells] for cells in (first, second))
            if (
                len(up) == len(down)
                and min(down) < 0
                and all(map(float.__ge__, map(float, up), map(float, down)))
            ):
                columns[index] = replace(one, role="upper")
                columns[index + 1] = replace(other, role="lower", unit=one.unit)
    return columns


def _with_names(columns: list[Column], filled: Filled) -> list[Column]:
    """The first name, and the first description. An item number yields to a real name."""
    named = [column for column in columns if column.role in NAMES]
    kept = [c for c in named if c.is_given or not counts_up(filled[c.place])] or named[:1]
    roles: dict[int, str | None] = {column.place: None for column in named}
    for column in sorted(kept, key=lambda c: (not c.is_given, word(c.heading) != "description")):
        role = "description" if column.role in roles.values() else column.role
        roles[column.place] = None if role in roles.values() else role
    for column in () if named else columns[:2]:
        cells = filled[column.place]
        is_free = column.role == "remark" or (column.role is None and not looks_like_sizes(cells))
        is_zone = GEOMETRIC.search(word(column.heading)) and not counts_up(cells)
        if cells and is_free and not column.is_given and not (is_zone and looks_like_sizes(cells)):
            roles = {column.place: "name"}
    return [replace(column, role=roles.get(column.place, column.role)) for column in columns]


def _is_chain(column: Column, cells: list[Cell]) -> bool:
    """With no direction column, each column that holds mostly coefficients is a chain."""
    heading = word(column.heading)
    if column.role or column.is_given or not heading or counts_up(cells):
        return False
    values = [value for cell in cells if (value := direction_of(cell) or roughly(cell)) is not None]
    is_other = any(words.search(heading) for words in (DERIVED, SCATTER, THERMAL))
    if all(abs(value) in (0, 1) for value in values) and any(value < 0 for value in values):
        return 2 * len(values) > len(cells)
    # Item numbers, weights and percentages are numbers too, but none is ±1 or negative.
    is_likely = any(abs(value) == 1 or value < 0 for value in values)
    is_signed_size = re.search(r"signed|effective|nominal|\bnet\b", heading)
    return is_likely and not (is_other or is_signed_size) and 2 * len(values) > len(cells)
