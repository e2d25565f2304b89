"""From a CSV file or a workbook to a problem's data: find the layout, then read by it."""

from collections.abc import Collection
from dataclasses import replace
from pathlib import Path

from tolopt.readers.decoding import decode, read_bytes
from tolopt.readers.documents import Document
from tolopt.readers.tables.books import OLD_EXCEL, ZIP, workbook_grids
from tolopt.readers.tables.contents.account import notes_on, warnings_on
from tolopt.readers.tables.contents.stack_table import StackTable
from tolopt.readers.tables.figures import figures_in
from tolopt.readers.tables.grids import Grid, csv_grids
from tolopt.readers.tables.layout import Corrections, Layout, Unused, flag
from tolopt.readers.tables.recognition.guessing import no_header_found
from tolopt.readers.tables.recognition.headers import named_by
from tolopt.readers.tables.recognition.recognising import Sketch, recognised, sketches
from tolopt.readers.tables.table import Table
from tolopt.readers.tables.workbook import is_own_workbook, read_back
from tolopt.schema.problem import Source
from tolopt.util.errors import InputError, make_refusal
from tolopt.util.text import join_names, quote_value, suggest_name

_ROLES = "Name, Nominal, Dim, ±, Width, Upper, Lower, Minus, Min, Max, Direction or ignore"


def read_table(
    path: Path, encoding: str | None, given: Corrections, processes: Collection[str]
) -> Document:
    """`processes` are the names in the shop's catalogue."""
    return table_in(read_bytes(path), str(path), encoding, given, processes)


def table_in(
    data: bytes, name: str, encoding: str | None, given: Corrections, processes: Collection[str]
) -> Document:
    notes, warnings = tuple[str, ...](), list[str]()
    try:
        if data.startswith((ZIP, OLD_EXCEL)):
            grids = workbook_grids(data)
            if is_own_workbook(grids) and given.sheet is None:
                if given.columns or given.cells or given.direction:
                    raise make_refusal(
                        "tolopt saved this workbook, and reads it back whole. Leave out --column, "
                        "--cells and --direction."
                    )
                problem, lines = read_back(grids)
                return Document(problem, Source(name, lines))
            layout, grid = layout_of_workbook(grids, given)
        elif name.lower().endswith((".xls", ".xlsx", ".xlsm", ".ods")):
            raise make_refusal(
                "this is not a workbook. Open it and save it again as .xlsx or .csv."
            )
        else:
            text, notes = decode(data, encoding)
            layout, grid = layout_of_text(text, given)
            if given.sheet is not None:
                warnings.append("--sheet was not used: this file is not a workbook.")
        if layout.questions:
            raise InputError(layout.questions)
        stack = StackTable(Table(layout, grid), given, processes)
    except InputError as error:
        raise InputError(replace(fault, file=name) for fault in error.faults) from None
    notes = (*notes, *notes_on(stack), *stack.notes)
    warnings += [*warnings_on(layout), *stack.warnings]
    return Document(stack.data, Source(name, stack.lines, notes, tuple(warnings)))


def layout_of_text(text: str, given: Corrections) -> tuple[Layout, Grid]:
    """The right separator is the one that shows the likeliest table."""
    if not text.strip():
        raise make_refusal("the file is empty. Add the table.")
    cuts = dict(csv_grids(text))
    found = [each for separator, grid in cuts.items() if (each := sketches(grid, given, separator))]
    if not found:
        raise no_header_found(list(cuts.values()), names_sheet=False)
    return _layout(max(found, key=lambda each: each[0].rank), given)


def layout_of_workbook(grids: dict[str, Grid], given: Corrections) -> tuple[Layout, Grid]:
    if given.sheet is not None and given.sheet not in grids:
        advice = (
            suggest_name(given.sheet, grids) or f" It has {join_names([*map(quote_value, grids)])}."
        )
        raise make_refusal(f"the workbook has no sheet {quote_value(given.sheet)}.{advice}")
    wanted = {name: grid for name, grid in grids.items() if given.sheet in (None, name)}
    found = {name: each for name, grid in wanted.items() if (each := sketches(grid, given))}
    if not found:
        raise no_header_found(list(wanted.values()), names_sheet=len(grids) > 1)
    best = max(each[0].rank[:2] for each in found.values())
    chosen, *rivals = (name for name, each in found.items() if each[0].rank[:2] == best)
    layout, grid = _layout(found[chosen], given)
    if rivals and best[0]:
        names = [chosen, *rivals]
        question = (
            found[chosen][0]
            .sorting.links[0]
            .first.fault(
                f"the sheets {join_names([*map(quote_value, names)])} each hold a table.",
                *(
                    (f"For {quote_value(name)}", flag("sheet", name))
                    for name in (*rivals[:5], chosen)
                ),
            )
        )
        return replace(layout, questions=(*layout.questions, question)), grid
    has_limits = given.has_limits or layout.settings or len(layout.links) < len(layout.rows)
    unused = []
    for name in (name for name in grids if name != chosen):
        is_apart = has_limits or (given.sheet and sketches(grids[name], Corrections()))
        figures = () if is_apart else figures_in(grids[name], bool)
        warning = None
        if name in found and found[name][0].rank[0] and found[name][0].rank[2]:
            warning = f"Another sheet may hold a table. To read it, add: {flag('sheet', name)}"
        elif limit := next((f for f in figures if f.is_asked and f.key), None):
            warning = (
                f"{quote_value(limit.label)} (sheet {quote_value(name)}, cell {limit.cell.name}) "
                "may be a limit, but was not used. If it is one, give it with --min or --max."
            )
        unused.append(Unused("sheet", quote_value(name), warning))
    return replace(layout, unused=(*layout.unused, *unused)), grid


def _layout(found: list[Sketch], given: Corrections) -> tuple[Layout, Grid]:
    layout, sorting, grid = found[0]
    headings = [column.heading for column in layout.columns if column.heading]
    if headings[:3] == ["type", "name", "nominal"]:
        raise make_refusal(
            "this is a result that tolopt saved, with no chains in it. Save as .xlsx or .yaml to "
            "read one back."
        )
    for key, role in given.columns.items():
        chains = [c for c in layout.columns if c.role == "terms" and c.heading == role]
        if chains and any(c.role in ("direction", "sensitivity") for c in layout.columns):
            raise make_refusal(
                f"{quote_value(role)} is not a role. Write one such as {_ROLES}.", "--column"
            )
        if not (chains or named_by(key, layout.columns)):
            advice = (
                suggest_name(key, headings)
                or f" It has {join_names([*map(quote_value, headings)])}."
            )
            advice = advice if headings else ""
            raise make_refusal(f"the table has no column {quote_value(key)}.{advice}", "--column")
    if not sorting.links:
        corner = next(row for row in grid if row[0].row >= layout.cells.top)[0]
        raise corner.refusal("the table has a header but no links. Add a row for each size.")
    return recognised(found, given), grid
