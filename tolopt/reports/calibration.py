"""Presents a calibration: as a headline, tables and plots, and as the catalogue file that it makes.

A calibration fits a cost curve to each process's past jobs, and finds from measured parts which
tolerance the process holds.
"""

from collections.abc import Callable, Iterator, Sequence

import numpy as np

from tolopt.calibration.result import Calibrated, Calibration, CostFit, Held
from tolopt.readers.writing import to_yaml
from tolopt.reports import terminal
from tolopt.reports.pictures.plots import MOST_PLOTS, Line, Plot
from tolopt.reports.tables import Cell, Table, drop_empty, format_cell, round_figures
from tolopt.schema.costs import DOUBTS, PowerCost
from tolopt.util.text import format_number, format_percent, join_names

_MOST_RECORDS = 1000  # in one table or plot
_CURVE_POINTS = 60


def render_calibration(calibration: Calibration) -> str:
    """Return a calibration as text for a terminal."""
    return terminal.join_blocks(
        [
            terminal.render_paragraph(summarise_calibration(calibration)),
            *map(terminal.render_table, tabulate_calibration(calibration)),
            terminal.render_remarks(calibration.warnings, list_notes(calibration)),
        ]
    )


def summarise_calibration(calibration: Calibration) -> str:
    """Return the headline: how many processes were calibrated, and which are not to be trusted."""
    # Each complaint is a sentence with a place for the names of the processes that it is about.
    complaints: dict[str, list[str]] = {}
    for name, process in calibration.processes.items():
        if process.cost and process.cost.status != "fitted":
            complaint = f"The records of {{}} {DOUBTS[process.cost.status]}."
            complaints.setdefault(complaint, []).append(name)
        if process.capability and not process.capability.sizes:
            complaints.setdefault("Too few parts of {} are measured.", []).append(name)
    count = len(calibration.processes)
    doubted = {name for names in complaints.values() for name in names}
    lead = {
        "calibrated": f"Calibrated {count} process{'' if count == 1 else 'es'}.",
        "doubtful": f"Calibrated, but {len(doubted)} of {count} cannot be trusted in full.",
        "unusable": "Nothing here can be trusted.",
    }[calibration.status]
    return " ".join([lead, *(text.format(join_names(names)) for text, names in complaints.items())])


def list_notes(calibration: Calibration) -> list[str]:
    """Return the calibration's notes. If costs were fitted, the first one explains the errors."""
    if not any(process.cost for process in calibration.processes.values()):
        return calibration.notes
    explanation = (
        "Error is how far the curve typically lies from a job's cost. Left out is the same for a "
        "job that the fit has not seen, and so the better guide to a new one."
    )
    return [explanation, *calibration.notes]


def tabulate_calibration(calibration: Calibration) -> list[Table]:
    """Return the tables of the processes, of their cost formulas and of the tolerances held."""
    processes = calibration.processes.items()
    header = ("Process", "Jobs", "Sizes", "Tightest", "Loosest", "Error", "Worst", "Left out")
    overview = Table(
        f"Processes, in {calibration.unit}",
        (*header, "Fit"),
        [(name, *_summarise_process(process)) for name, process in processes],
    )
    formulas = Table(
        "Cost at size D and tolerance T",
        ("Process", "Cost", "Assumed"),
        [
            (name, _format_formula(process.cost.curve), ", ".join(process.cost.assumed))
            for name, process in processes
            if process.cost
        ],
    )
    return drop_empty([overview, formulas, _tabulate_capabilities(calibration)])


def _summarise_process(process: Calibrated) -> tuple[Cell, ...]:
    """Return a process's cells in the overview, from "Jobs" to "Fit"."""
    fit = process.cost
    limits = format_cell(process.tightest), format_cell(process.loosest)
    if fit is None:
        return None, None, *limits, None, None, None, None
    errors = [
        None if error is None or fit.status == "too few" else _format_error(error)
        for error in (fit.error, fit.worst_error, fit.left_out_error)
    ]
    status = fit.status if fit.status == "fitted" else fit.status.upper()
    return len(fit.jobs), _format_range([job.size for job in fit.jobs]), *limits, *errors, status


def _tabulate_capabilities(calibration: Calibration) -> Table:
    """Show the tolerance that each process holds at each size that was measured."""
    rows: list[tuple[Cell, ...]] = []
    for name, process in calibration.processes.items():
        if not process.capability:
            continue
        pooled = "pooled" if process.capability.pooled else None
        for held in process.capability.sizes:
            sigma, tolerance = round_figures(held.sigma, 3), round_figures(held.tolerance, 3)
            interval = _format_range(held.interval, 3)
            rows.append((name, held.size, held.parts, sigma, tolerance, interval, pooled))
    title = f"Tolerance held at Cpk {format_number(calibration.cpk)}, in {calibration.unit}"
    header = ("Process", "Nominal", "Parts", "σ", "Holds T", "95 % interval", "σ is")
    return Table(title, header, rows)


def tabulate_jobs(calibration: Calibration) -> Table:
    """Return the past jobs, each with its real cost beside the cost on the fitted curve."""
    rows: list[tuple[Cell, ...]] = []
    for name, process in calibration.processes.items():
        if process.cost:
            rows += [
                (name, job.place, job.size, job.tolerance, job.cost, round_figures(job.fitted, 4))
                for job in process.cost.jobs
            ]
    title = "Jobs" if len(rows) <= _MOST_RECORDS else f"The first {_MOST_RECORDS} jobs"
    return Table(title, ("Process", "From", "Nominal", "T", "Cost", "Fitted"), rows[:_MOST_RECORDS])


def render_catalogue_file(calibration: Calibration) -> str:
    """Return the YAML catalogue of the calibrated processes, each with comments on its records."""
    origin = f"Fitted by tolopt calibrate to {calibration.source}."
    introduction = [
        terminal.render_paragraph(f"{origin} {summarise_calibration(calibration)}"),
        "Use it with --catalogue. At size D and tolerance T, the cost is",
        "a * (D/size)^a_growth + b * (D/size)^b_growth / T^k.",
    ]
    entries = calibration.catalogue["processes"]
    text = _format_comments(introduction) + f"kind: catalogue\nunit: {calibration.unit}\n"
    text += "processes:\n" if entries else "processes: {}\n"
    for name, entry in entries.items():
        evidence = _describe_records(calibration.processes[name])
        comments = _format_comments(list(map(terminal.render_paragraph, evidence)))
        lines = (comments + to_yaml({name: entry})).splitlines()
        text += "\n" + "".join(f"  {line}\n" for line in lines)
    return text


def _describe_records(process: Calibrated) -> Iterator[str]:
    """Yield sentences on what a process's figures rest on, and how far they can be trusted."""
    fit = process.cost
    if fit and fit.status != "fitted":
        yield f"DO NOT TRUST THIS COST: the records {DOUBTS[fit.status]}. {fit.reason}"
    elif fit:
        assumed = f" Assumed: {join_names(fit.assumed)}." if fit.assumed else ""
        typical, worst = _format_error(fit.error), _format_error(fit.worst_error)
        yield f"{len(fit.jobs)} jobs, typically {typical} off and at worst {worst}.{assumed}"
    if process.capability:
        for held in process.capability.sizes:
            yield (
                f"{held.parts} parts of size {format_number(held.size)} hold T = "
                f"{format_number(held.tolerance, 3)} ({_format_range(held.interval, 3)} at 95 %)."
            )


def plot_calibration(calibration: Calibration) -> list[Plot]:
    """Plot each process's jobs against its cost curve, and its parts against the T held."""
    plots: list[Plot] = []
    for name, process in list(calibration.processes.items())[:MOST_PLOTS]:
        if process.cost:
            plots += _plot_costs(name, process.cost)
        if process.capability:
            plots += [_plot_parts(name, held) for held in process.capability.sizes[:MOST_PLOTS]]
    return plots


def _plot_parts(name: str, held: Held) -> Plot:
    """Plot how far each measured part of one size lies from their mean."""
    deviations = held.deviations[:_MOST_RECORDS]
    points = [(deviation, float(count)) for count, deviation in enumerate(deviations, 1)]
    return Plot(
        title=f"{name}: parts of size {format_number(held.size)}",
        x_label="from their mean; dashes mark the T held",
        y_label="part",
        lines=[Line("", points, dotted=True, joined=False)],
        limits=(-held.tolerance / 2, held.tolerance / 2),
    )


def _plot_costs(name: str, fit: CostFit) -> Iterator[Plot]:
    """Plot cost against tolerance, and also against size if the curve depends on it.

    Each plot is for one size or one tolerance, but the jobs differ in both. So a job is moved along
    the curve to the size or tolerance that is shown, and keeps its relative error.
    """
    curve = fit.curve
    jobs = fit.jobs[:: 1 + len(fit.jobs) // _MOST_RECORDS]
    curve_label = "curve" if fit.status == "fitted" else f"not to be trusted: {fit.status}"
    cost_ratios = [job.cost / job.fitted for job in jobs]
    tolerances = [job.tolerance for job in jobs]

    def draw_lines(xs: list[float], cost_at: Callable[[float], float], label: str) -> list[Line]:
        curve_xs = np.geomspace(min(xs), max(xs), _CURVE_POINTS).tolist()
        job_points = [(x, ratio * cost_at(x)) for x, ratio in zip(xs, cost_ratios, strict=True)]
        return [
            Line(curve_label, [(x, cost_at(x)) for x in curve_xs]),
            Line(label, job_points, dotted=True, joined=False),
        ]

    if curve.size is None:
        yield Plot(name, "tolerance T", "cost", draw_lines(tolerances, curve.at, "jobs"))
        return
    lines = draw_lines(tolerances, curve.at, "jobs, scaled to this size")
    yield Plot(f"{name} at size {format_number(curve.size)}", "tolerance T", "cost", lines)
    median = sorted(tolerances)[len(tolerances) // 2]
    sizes = [job.size for job in jobs]
    lines = draw_lines(
        sizes, lambda size: curve.for_size(size).at(median), "jobs, scaled to this T"
    )
    yield Plot(f"{name} at T = {format_number(median)}", "size", "cost", lines)


def _format_formula(curve: PowerCost) -> str:
    """Return a cost curve as a formula in the size D and the tolerance T."""

    def format_term(factor: float, growth: float) -> str:
        by_size = f"·(D/{format_cell(curve.size)})^{format_number(growth, 2)}" if growth else ""
        return format_number(factor, 3) + by_size

    terms = []
    if curve.a:
        terms.append(format_term(curve.a, curve.a_growth))
    if curve.b:
        power = "" if curve.k == 1 else f"^{format_number(curve.k, 3)}"
        terms.append(f"{format_term(curve.b, curve.b_growth)}/T{power}")
    return " + ".join(terms)


def _format_comments(paragraphs: list[str]) -> str:
    return "".join(f"# {line}\n" for text in paragraphs for line in text.splitlines())


def _format_range(values: Sequence[float], digits: int = 6) -> str:
    """Return "least to greatest", or one number if the two would be printed alike."""
    least, greatest = format_number(min(values), digits), format_number(max(values), digits)
    return least if least == greatest else f"{least} to {greatest}"


def _format_error(relative_error: float) -> str:
    return format_percent(round(relative_error, 3), 2)
