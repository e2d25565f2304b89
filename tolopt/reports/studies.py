"""A study as headline, tables and sweep curves."""

import math
from collections import Counter, defaultdict
from typing import Any

from tolopt.reports.pictures.plots import Line, Plot
from tolopt.reports.tables import Cell, Table, caveat, cost_in_words, rounded
from tolopt.schema.study_result import CaseResult, StudyResult
from tolopt.schema.values import to_number
from tolopt.util.errors import InputError
from tolopt.util.text import listing

_MOST_LINES = 8


def headline(study: StudyResult) -> str:
    counts = Counter("valid" if case.is_valid else case.status for case in study.cases)
    tally = (
        f"{len(study.cases)} cases: "
        f"{listing([f'{count} {status}' for status, count in counts.items()])}."
    )
    stopped = "" if study.complete else "Stopped early. "
    if study.best is None:
        return f"{stopped}No case has a valid answer. {tally}"
    best = study.cases[0]
    cost, doubt = (
        cost_in_words(best.cost, best.minutes),
        caveat(best.minutes) if best.estimated else "",
    )
    return f"{stopped}Cheapest: {study.best}, at cost {cost}. {tally}{doubt}"


def warnings_of(study: StudyResult) -> list[str]:
    return study.cases[0].warnings if study.best else []


def cases_table(study: StudyResult, most: int | None = None) -> Table:
    def remark(case: CaseResult) -> str:
        return case.reason or listing(case.differences, most=3) + " (has warnings)" * bool(
            case.warnings
        )

    cases = study.cases
    if most is not None and len(cases) > most:  # some of each, so that failures are not hidden
        failed = [case for case in cases if not case.is_valid][: most // 3]
        cases = [case for case in cases if case.is_valid][: most - len(failed)] + failed
    rows: list[tuple[Cell, ...]] = [
        (
            case.rank,
            case.name,
            case.status,
            rounded(case.cost, 6),
            rounded(case.against_base, 4),
            rounded(case.minutes, 4),
            remark(case),
        )
        for case in cases
    ]
    title = (
        "Cases"
        if len(cases) == len(study.cases)
        else f"{len(cases)} of the cases; save a .csv for all"
    )
    return Table(
        title,
        ("Rank", "Case", "Status", "Cost", "Against base", "Minutes", "What changed, or why not"),
        rows,
    )


def flat_table(study: StudyResult) -> Table:
    """Every case, with a column for each swept value."""

    def cell(value: Any) -> Cell:
        return value if value is None or type(value) in (int, float) else str(value)

    rows: list[tuple[Cell, ...]] = [
        (
            *(
                case.rank,
                case.name,
                case.variant,
                *(cell(case.point.get(path)) for path in study.sweep),
            ),
            *(
                case.status,
                case.cost,
                case.against_base,
                case.reason or listing(case.differences, most=40),
            ),
        )
        for case in study.cases
    ]
    header = ("rank", "case", "variant", *study.sweep, "status", "cost", "against base", "remark")
    return Table("Cases", header, rows)


def tables_of(study: StudyResult, most: int = 2000) -> list[Table]:
    switches = [(switch.before, switch.after, switch.what) for switch in study.switches[:most]]
    tables = [
        cases_table(study, most),
        Table("Where the sweep changes", ("From", "To", "Change"), switches),
    ]
    if study.best is not None and not study.sweep:
        sizes = [
            (name, link.dim, link.grade, link.process)
            for name, link in study.cases[0].links.items()
        ]
        tables.append(
            Table(
                "Sizes of the cheapest case",
                ("Link", f"Size, {study.unit}", "Grade", "Process"),
                sizes,
            )
        )
    return [table.without_empty_columns() for table in tables if table.rows]


def _positions(values: list[Any]) -> tuple[list[float], dict[float, str]]:
    """Numbers and percentages stand at their values, and words side by side."""
    try:
        return [
            to_number(value.rstrip("% ") if isinstance(value, str) else value) for value in values
        ], {}
    except InputError:
        return list(range(len(values))), dict(enumerate(map(str, values)))


def sweep_plots(study: StudyResult) -> list[Plot]:
    if not study.sweep:
        return []
    path, *other = study.sweep
    positions, names = _positions(study.sweep[path])
    at = dict(zip(map(repr, study.sweep[path]), positions, strict=True))
    curves: dict[str, dict[str, list[tuple[float, CaseResult]]]] = defaultdict(
        lambda: defaultdict(list)
    )
    labels = [f"{other[0]} = {value}" for value in study.sweep[other[0]]] if other else []
    for case in study.cases:
        if case.point:
            figure, label = (
                (case.variant, f"{other[0]} = {case.point[other[0]]}")
                if other
                else ("", case.variant)
            )
            curves[figure][label].append((at[repr(case.point[path])], case))
    switched = {switch.after for switch in study.switches}
    unit = " (%)" if str(study.sweep[path][0]).endswith("%") else ""
    plots = []
    for figure, by_label in curves.items():
        drawn = labels[:: math.ceil(len(labels) / _MOST_LINES)] if other else list(by_label)
        runs = {label: sorted(by_label[label], key=lambda pair: pair[0]) for label in drawn}
        lines = [
            Line(
                label,
                [(x, case.cost or 0.0 if case.is_valid else math.nan) for x, case in run],
                len(run) <= 60,
            )
            for label, run in runs.items()
        ]
        cases = [pair for run in runs.values() for pair in run]
        plots.append(
            Plot(
                f"Cost against {path}" + (f": {figure}" if len(curves) > 1 else ""),
                path + unit,
                "cost",
                lines,
                chosen=[
                    (x, case.cost or 0.0)
                    for x, case in cases
                    if case.is_valid and case.name in switched
                ],
                crosses=[x for x, case in cases if not case.is_valid],
                names=names,
                width=620,
                height=280,
            )
        )
    return plots
