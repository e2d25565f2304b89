"""Turns a study's result into a headline, tables, and plots of cost against a swept value."""

import math
from collections import Counter, defaultdict
from typing import Any

from tolopt.reports.headlines import describe_cost, describe_estimates
from tolopt.reports.pictures.plots import Line, Plot
from tolopt.reports.tables import Cell, Table, drop_empty, round_figures
from tolopt.schema.study_result import CaseResult, StudyResult
from tolopt.schema.values import to_number
from tolopt.util.errors import InputError
from tolopt.util.text import join_names

_MOST_LINES = 8  # The page's styles have this many colours.
_MOST_DOTS = 60  # A line with more points is drawn without a dot on each.

Curve = list[tuple[float, CaseResult]]
"""The cases on one line of a plot, each with its position on the x axis."""


def summarise_study(study: StudyResult) -> str:
    """Return a study's headline: its cheapest case, and how many cases ended in each way."""
    counts = Counter("valid" if case.is_valid else case.status for case in study.cases)
    outcomes = join_names([f"{count} {status}" for status, count in counts.items()])
    tally = f"{len(study.cases)} cases: {outcomes}."
    stopped = "" if study.complete else "Stopped early. "
    if study.best is None:
        return f"{stopped}No case has a valid answer. {tally}"
    best = study.cases[0]
    cost = describe_cost(best.cost, best.minutes)
    caveat = describe_estimates(best.minutes) if best.estimated else ""
    return f"{stopped}Cheapest: {study.best}, at cost {cost}. {tally}{caveat}"


def get_best_warnings(study: StudyResult) -> list[str]:
    """Return the warnings of the cheapest valid case, or none if no case is valid."""
    return study.cases[0].warnings if study.best else []


def tabulate_study(study: StudyResult, most: int = 2000) -> list[Table]:
    """Return a study's tables, with up to `most` cases and as many switches.

    The ranked cases come first. Then come the places where a sweep's answer changes, or without a
    sweep the sizes of the cheapest case.
    """
    switches = [(switch.before, switch.after, switch.what) for switch in study.switches[:most]]
    tables = [
        _tabulate_ranking(study, most),
        Table("Where the sweep changes", ("From", "To", "Change"), switches),
    ]
    if study.best is not None and not study.sweep:
        links = study.cases[0].links
        sizes = [(name, link.dim, link.grade, link.process) for name, link in links.items()]
        header = ("Link", f"Size, {study.unit}", "Grade", "Process")
        tables.append(Table("Sizes of the cheapest case", header, sizes))
    return drop_empty(tables)


def _tabulate_ranking(study: StudyResult, most: int) -> Table:
    """Show up to `most` cases in order of cost."""
    cases, title = study.cases, "Cases"
    if len(cases) > most:
        # Up to a third of the rows go to failed cases, so that failures are not hidden.
        failed = [case for case in cases if not case.is_valid][: most // 3]
        cases = [case for case in cases if case.is_valid][: most - len(failed)] + failed
        title = f"{len(cases)} of the cases; save a .csv for all"
    rows: list[tuple[Cell, ...]] = [
        (
            case.rank,
            case.name,
            case.status,
            round_figures(case.cost, 6),
            round_figures(case.against_base, 4),
            round_figures(case.minutes, 4),
            case.reason or _describe_differences(case),
        )
        for case in cases
    ]
    header = ("Rank", "Case", "Status", "Cost", "Against base", "Minutes")
    return Table(title, (*header, "What changed, or why not"), rows)


def _describe_differences(case: CaseResult) -> str:
    text = join_names(case.differences, most=3)
    return f"{text} (has warnings)" if case.warnings else text


def tabulate_all_cases(study: StudyResult) -> Table:
    """Return every case for a spreadsheet, with a column for each swept path and full figures."""

    def make_cell(value: Any) -> Cell:
        return value if value is None or type(value) in (int, float) else str(value)

    rows: list[tuple[Cell, ...]] = [
        (
            case.rank,
            case.name,
            case.variant,
            *(make_cell(case.point.get(path)) for path in study.sweep),
            case.status,
            case.cost,
            case.against_base,
            case.reason or join_names(case.differences, most=40),
        )
        for case in study.cases
    ]
    header = ("rank", "case", "variant", *study.sweep, "status", "cost", "against base", "remark")
    return Table("Cases", header, rows)


def plot_sweeps(study: StudyResult) -> list[Plot]:
    """Plot the cost against the first swept value.

    With one swept path there is one plot, with a line for each variant. With two, each variant has
    its own plot, with lines for up to eight values of the second path.
    """
    if not study.sweep:
        return []
    path, *other_paths = study.sweep
    positions, tick_names = _place_on_axis(study.sweep[path])
    curves_by_plot = _group_into_curves(study, positions)
    switched = {switch.after for switch in study.switches}
    unit = " (%)" if str(study.sweep[path][0]).endswith("%") else ""
    plots = []
    for plot_name, curves in curves_by_plot.items():
        if other_paths:
            labels = [f"{other_paths[0]} = {value}" for value in study.sweep[other_paths[0]]]
            labels = labels[:: math.ceil(len(labels) / _MOST_LINES)]
        else:
            labels = list(curves)
        drawn = {label: sorted(curves[label], key=lambda pair: pair[0]) for label in labels}
        cases = [pair for curve in drawn.values() for pair in curve]
        rings = [
            (x, case.cost or 0.0) for x, case in cases if case.is_valid and case.name in switched
        ]
        title = f"Cost against {path}"
        if len(curves_by_plot) > 1:
            title += f": {plot_name}"
        plots.append(
            Plot(
                title=title,
                x_label=path + unit,
                y_label="cost",
                lines=[_draw_curve(label, curve) for label, curve in drawn.items()],
                chosen=rings,
                crosses=[x for x, case in cases if not case.is_valid],
                names=tick_names,
                width=620,
                height=280,
            )
        )
    return plots


def _place_on_axis(values: list[Any]) -> tuple[list[float], dict[float, str]]:
    """Return the x of each swept value, and the names of the ticks if the values are words.

    Numbers and percentages stand at their values, and words stand side by side.
    """
    bare_values = [value.rstrip("% ") if isinstance(value, str) else value for value in values]
    try:
        return [to_number(value) for value in bare_values], {}
    except InputError:
        return list(range(len(values))), dict(enumerate(map(str, values)))


def _group_into_curves(study: StudyResult, positions: list[float]) -> dict[str, dict[str, Curve]]:
    """Sort the swept cases by the name of their plot, and then by the label of their line."""
    path, *other_paths = study.sweep
    # A swept value may be a list or a dict, so its repr serves as the key.
    position_of = dict(zip(map(repr, study.sweep[path]), positions, strict=True))
    curves: dict[str, dict[str, Curve]] = defaultdict(lambda: defaultdict(list))
    for case in study.cases:
        if not case.point:
            continue
        if other_paths:
            plot_name, label = case.variant, f"{other_paths[0]} = {case.point[other_paths[0]]}"
        else:
            plot_name, label = "", case.variant
        curves[plot_name][label].append((position_of[repr(case.point[path])], case))
    return curves


def _draw_curve(label: str, curve: Curve) -> Line:
    """Return the line through the cases' costs. It breaks at a case with no valid answer."""
    points = [(x, (case.cost or 0.0) if case.is_valid else math.nan) for x, case in curve]
    return Line(label, points, dotted=len(curve) <= _MOST_DOTS)
