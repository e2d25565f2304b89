"""A calibration as headline, tables and plots, and as the catalogue file that it makes."""

from collections.abc import Callable, Iterator, Sequence

import numpy as np

from tolopt.calibration.result import Calibrated, Calibration, CostFit, Held
from tolopt.readers.writing import to_yaml
from tolopt.reports import terminal
from tolopt.reports.pictures.plots import MOST_PLOTS, Line, Plot
from tolopt.reports.tables import Cell, Table, rounded, shown
from tolopt.schema.costs import DOUBTS, PowerCost
from tolopt.util.text import listing, number, percent

_MOST_ROWS = 1000


def headline(found: Calibration) -> str:
    groups: dict[str, list[str]] = {}
    for name, own in found.processes.items():
        if own.cost and own.cost.status != "fitted":
            groups.setdefault(f"The records of {{}} {DOUBTS[own.cost.status]}.", []).append(name)
        if own.capability and not own.capability.sizes:
            groups.setdefault("Too few parts of {} are measured.", []).append(name)
    count, doubted = len(found.processes), {name for names in groups.values() for name in names}
    lead = {
        "calibrated": f"Calibrated {count} process{'' if count == 1 else 'es'}.",
        "doubtful": f"Calibrated, but {len(doubted)} of {count} cannot be trusted in full.",
        "unusable": "Nothing here can be trusted.",
    }[found.status]
    return " ".join([lead, *(text.format(listing(names)) for text, names in groups.items())])


def tables_of(found: Calibration) -> list[Table]:
    processes, unit = found.processes.items(), found.unit
    tables = [
        Table(
            f"Processes, in {unit}",
            (
                "Process",
                "Jobs",
                "Sizes",
                "Tightest",
                "Loosest",
                "Error",
                "Worst",
                "Left out",
                "Fit",
            ),
            [(name, *_summary(own)) for name, own in processes],
        ),
        Table(
            "Cost at size D and tolerance T",
            ("Process", "Cost", "Assumed"),
            [(n, _formula(c.curve), ", ".join(c.assumed)) for n, p in processes if (c := p.cost)],
        ),
        Table(
            f"Tolerance held at Cpk {number(found.cpk)}, in {unit}",
            ("Process", "Nominal", "Parts", "σ", "Holds T", "95 % interval", "σ is"),
            [
                (name, *_holding(held), "pooled" if own.capability.pooled else None)
                for name, own in processes
                if own.capability
                for held in own.capability.sizes
            ],
        ),
    ]
    return [table.without_empty_columns() for table in tables if table.rows]


def jobs_table(found: Calibration) -> Table:
    rows = [
        (name, job.place, job.size, job.tolerance, job.cost, rounded(job.fitted, 4))
        for name, own in found.processes.items()
        if own.cost
        for job in own.cost.jobs
    ]
    title = "Jobs" if len(rows) <= _MOST_ROWS else f"The first {_MOST_ROWS} jobs"
    return Table(title, ("Process", "From", "Nominal", "T", "Cost", "Fitted"), rows[:_MOST_ROWS])


def notes_of(found: Calibration) -> list[str]:
    key = (
        "Error is how far the curve typically lies from a job's cost. Left out is the same for a "
        "job that the fit has not seen, and so the better guide to a new one."
    )
    return [key, *found.notes] if any(p.cost for p in found.processes.values()) else found.notes


def render(found: Calibration) -> str:
    blocks = [terminal.paragraph(headline(found)), *map(terminal.render_table, tables_of(found))]
    blocks.append(terminal.remarks(found.warnings, notes_of(found)))
    return "\n\n".join(filter(None, blocks)) + "\n"


def catalogue_file(found: Calibration) -> str:
    lines = [
        terminal.paragraph(f"Fitted by tolopt calibrate to {found.source}. {headline(found)}"),
        "Use it with --catalogue. At size D and tolerance T, the cost is",
        "a * (D/size)^a_growth + b * (D/size)^b_growth / T^k.",
    ]
    written = found.catalogue["processes"]
    text = _commented(lines) + f"kind: catalogue\nunit: {found.unit}\n"
    text += "processes:\n" if written else "processes: {}\n"
    for name, keys in written.items():
        comments = _commented(list(map(terminal.paragraph, _account(found.processes[name]))))
        entry = (comments + to_yaml({name: keys})).splitlines()
        text += "\n" + "".join(f"  {line}\n" for line in entry)
    return text


def plots_of(found: Calibration) -> list[Plot]:
    plots: list[Plot] = []
    for name, own in list(found.processes.items())[:MOST_PLOTS]:
        plots += _cost_plots(name, own.cost) if own.cost else ()
        for held in own.capability.sizes[:MOST_PLOTS] if own.capability else ():
            points = [(off, float(n)) for n, off in enumerate(held.deviations[:_MOST_ROWS], 1)]
            plots.append(
                Plot(
                    f"{name}: parts of size {number(held.size)}",
                    "from their mean; dashes mark the T held",
                    "part",
                    [Line("", points, dotted=True, joined=False)],
                    limits=(-held.tolerance / 2, held.tolerance / 2),
                )
            )
    return plots


def _cost_plots(name: str, fit: CostFit) -> Iterator[Plot]:
    """A job is moved along the curve to the size or T shown, and keeps its relative error."""
    curve, jobs = fit.curve, fit.jobs[:: 1 + len(fit.jobs) // _MOST_ROWS]
    label = "curve" if fit.status == "fitted" else f"not to be trusted: {fit.status}"
    shares, widths = [job.cost / job.fitted for job in jobs], [job.tolerance for job in jobs]

    def lines(places: list[float], cost_at: Callable[[float], float], dots: str) -> list[Line]:
        along = np.geomspace(min(places), max(places), 60).tolist()
        points = [(x, share * cost_at(x)) for x, share in zip(places, shares, strict=True)]
        drawn = Line(label, [(x, cost_at(x)) for x in along])
        return [drawn, Line(dots, points, dotted=True, joined=False)]

    if curve.size is None:
        yield Plot(name, "tolerance T", "cost", lines(widths, curve.at, "jobs"))
        return
    title, middle = f"{name} at size {number(curve.size)}", sorted(widths)[len(widths) // 2]
    yield Plot(title, "tolerance T", "cost", lines(widths, curve.at, "jobs, scaled to this size"))
    sizes = [job.size for job in jobs]
    by_size = lines(sizes, lambda size: curve.for_size(size).at(middle), "jobs, scaled to this T")
    yield Plot(f"{name} at T = {number(middle)}", "size", "cost", by_size)


def _summary(process: Calibrated) -> tuple[Cell, ...]:
    if (fit := process.cost) is None:
        return None, None, shown(process.tightest), shown(process.loosest), None, None, None, None
    errors = (fit.error, fit.worst_error, fit.left_out_error)
    return (
        len(fit.jobs),
        _span([job.size for job in fit.jobs]),
        shown(process.tightest),
        shown(process.loosest),
        *(None if error is None or fit.status == "too few" else _share(error) for error in errors),
        fit.status if fit.status == "fitted" else fit.status.upper(),
    )


def _holding(held: Held) -> tuple[Cell, ...]:
    figures = rounded(held.sigma, 3), rounded(held.tolerance, 3)
    return held.size, held.parts, *figures, _span(held.interval, 3)


def _account(process: Calibrated) -> Iterator[str]:
    if fit := process.cost:
        if fit.status != "fitted":
            yield f"DO NOT TRUST THIS COST: the records {DOUBTS[fit.status]}. {fit.reason}"
        else:
            assumed = f" Assumed: {listing(fit.assumed)}." if fit.assumed else ""
            errors = f"typically {_share(fit.error)} off and at worst {_share(fit.worst_error)}"
            yield f"{len(fit.jobs)} jobs, {errors}.{assumed}"
    for held in process.capability.sizes if process.capability else ():
        yield (
            f"{held.parts} parts of size {number(held.size)} hold T = {number(held.tolerance, 3)} "
            f"({_span(held.interval, 3)} at 95 %)."
        )


def _formula(curve: PowerCost) -> str:
    def term(factor: float, growth: float) -> str:
        by_size = f"·(D/{shown(curve.size)})^{number(growth, 2)}" if growth else ""
        return number(factor, 3) + by_size

    terms = [term(curve.a, curve.a_growth)] if curve.a else []
    if curve.b:
        power = "" if curve.k == 1 else f"^{number(curve.k, 3)}"
        terms.append(f"{term(curve.b, curve.b_growth)}/T{power}")
    return " + ".join(terms)


def _commented(paragraphs: list[str]) -> str:
    return "".join(f"# {line}\n" for text in paragraphs for line in text.splitlines())


def _span(values: Sequence[float], digits: int = 6) -> str:
    return " to ".join(dict.fromkeys(number(end(values), digits) for end in (min, max)))


def _share(error: float) -> str:
    return percent(round(error, 3), 2)
