"""Builds the tables of a result, for the terminal, the page and the workbook."""

from tolopt.kinds.result import Result, get_workings
from tolopt.reports import doubt
from tolopt.reports.phrases import (
    describe_achieved,
    describe_contributors,
    describe_method,
    describe_requirement,
    describe_stack,
    describe_verdict,
    get_judged_limits,
    is_single_derived_size,
)
from tolopt.reports.tables import (
    CHECK_STATUSES,
    Cell,
    Reword,
    Table,
    drop_empty,
    format_cell,
    make_reworder,
    round_figures,
)
from tolopt.schema.notation import write_size
from tolopt.schema.problem import Problem
from tolopt.schema.result import (
    ChainResult,
    Sheet,
    Simulation,
)
from tolopt.util.text import format_number, format_percent, join_names

_COMPARISON_NAMES = {
    "today": "Today's tolerances",
    "equal_tolerances": "Equal tolerances",
    "equal_grade": "Equal IT grade",
    "finest_rounding": "Finest rounding",
    "recentred": "One nominal moved",
}
_REFERENCE_TEMPERATURE = 20.0  # °C, at which sizes are stated


def tabulate_result(result: Result) -> list[Table]:
    """Return all the tables of a result, in the order in which they are shown.

    If the result has sheets to show, such as a route's operation sheet, they replace the table of
    links.
    """
    size_tables = tabulate_sheets(result) or [_tabulate_links(result)]
    return drop_empty([*size_tables, _tabulate_chains(result)]) + tabulate_details(result)


def tabulate_sheets(result: Result) -> list[Table]:
    """Return the result's sheets as tables, except those that have no columns to show."""
    return [
        tabulate_sheet(sheet, make_reworder(result))
        for sheet in result.sheets.values()
        if sheet.columns
    ]


def tabulate_details(result: Result) -> list[Table]:
    """Return those of the tables after the sizes and the requirements that apply to a result.

    They cover shims, temperatures, both methods, other costs, savings, doubt and the simulation.
    """
    tables = [*_tabulate_shims(result), _tabulate_temperatures(result), _tabulate_methods(result)]
    if "times" not in result.sheets:
        other_costs = [(name, round_figures(cost)) for name, cost in result.setup_costs.items()]
        tables.append(Table("Other costs", ("For", "Cost"), other_costs))
    tables.append(_tabulate_savings(result))
    if result.doubt is not None:
        title = f"With every cost off by up to {format_percent(result.doubt.share)}"
        tables.append(Table(title, doubt.HEADER, doubt.list_affected_links(result, result.doubt)))
    if result.simulation is not None:
        tables.append(_tabulate_simulation(result.simulation, make_reworder(result)))
    return drop_empty(tables)


def tabulate_sheet(sheet: Sheet, reword: Reword = str) -> Table:
    """Turn a sheet into a table, with its costs rounded and its equations passed to `reword`."""

    def make_cell(key: str, value: Cell) -> Cell:
        if key == "equation" and isinstance(value, str):
            return reword(value)
        if key == "cost" and "minutes" in sheet.columns and isinstance(value, float):
            return round(value, 3) or None
        if key.endswith(("cost", "saving")) and isinstance(value, float):
            return round_figures(value) or None
        return value

    rows = [tuple(make_cell(key, row.get(key)) for key in sheet.columns) for row in sheet.rows]
    return Table(sheet.title, tuple(sheet.columns.values()), rows)


def _tabulate_links(result: Result) -> Table:
    rows = [
        (
            name,
            link.dim,
            link.tolerance,
            link.grade,
            link.process,
            round_figures(link.cost) or None,
            _describe_limit_reached(result, name),
            link.remark,
        )
        for name, link in result.links.items()
    ]
    header = ("Link", f"Size, {result.unit}", "T", "Grade", "Process", "Cost", "At limit", "Remark")
    return Table("Sizes", header, rows)


def _describe_limit_reached(result: Result, name: str) -> str:
    """Return a link's "At limit" cell: it is fixed, or at or beyond a limit of its process."""
    link = result.links[name]
    if not link.within_process:
        return "too tight"
    problem = get_workings(result).problem
    entry = problem.links.get(name) if isinstance(problem, Problem) else None
    is_play = entry and (entry.float_of or entry.shift_of)
    if link.fixed and not is_play and result.status not in CHECK_STATUSES:
        return "fixed"
    return link.at_limit or ""


def _tabulate_shims(result: Result) -> list[Table]:
    """Return a table for each set of shims, which tells the assembler which size to pick."""
    header = (f"Size, {result.unit}", "For a space from", "Up to", "Used in, %")
    tables = []
    for name, link in result.links.items():
        if not link.picks:
            continue
        rows = [
            (
                write_size(pick.size, link.upper, link.lower),
                pick.space_from,
                pick.space_to,
                round_figures(round(100 * pick.share, 3), 3),
            )
            for pick in link.picks
        ]
        tables.append(Table(f"Sizes of {name}, by the space measured at 20 °C", header, rows))
    return tables


def _tabulate_temperatures(result: Result) -> Table:
    """Show each chain in each temperature state, and which state sets its minimum or maximum."""
    problem = get_workings(result).problem
    temperatures = problem.temperatures if isinstance(problem, Problem) else {}
    rows: list[tuple[Cell, ...]] = []
    for name, chain in result.chains.items():
        governing_states = {"min": chain.min_state, "max": chain.max_state}
        for state, stack in (chain.states or {}).items():
            sides = [side for side, governing in governing_states.items() if governing == state]
            degrees = _describe_temperature(temperatures.get(state, _REFERENCE_TEMPERATURE))
            achieved, holds = describe_stack(stack, chain.required)
            rows.append((name, state, degrees, achieved, holds, join_names(sides)))
    return Table("By temperature", ("Chain", "State", "°C", "Achieved", "Holds", "Governs"), rows)


def _describe_temperature(temperature: float | dict[str, float]) -> str:
    """Return a state's general temperature, followed by up to four exceptions to it."""
    if not isinstance(temperature, dict):
        return format_number(temperature)
    exceptions = [
        f"{name} {format_number(value)}" for name, value in temperature.items() if name != "all"
    ]
    if len(exceptions) > 4:
        exceptions[4:] = ["…"]
    return ", ".join([format_number(temperature.get("all", _REFERENCE_TEMPERATURE)), *exceptions])


def _select_chains_not_on_sheets(result: Result) -> dict[str, ChainResult]:
    """Return the chains whose limits no sheet of the result shows already."""
    on_sheets = {name for sheet in result.sheets.values() for name in sheet.chains}
    return {name: chain for name, chain in result.chains.items() if name not in on_sheets}


def _tabulate_chains(result: Result) -> Table:
    """Show what each chain requires and achieves, and for a derived chain also its equation."""
    reword = make_reworder(result)
    rows: list[tuple[Cell, ...]] = []
    for name, chain in _select_chains_not_on_sheets(result).items():
        judged_limits = get_judged_limits(chain)
        # A nonlinear chain also shows the limits by which it was not judged.
        linearised_limits = true_limits = ""
        if chain.true and chain.exact:
            linearised_limits = describe_achieved(chain)
        elif chain.true:
            true_limits = describe_achieved(chain.true)
        needs_equation = result.kind != "chains" and not is_single_derived_size(result, chain)
        rows.append(
            (
                reword(name),
                describe_requirement(chain.required),
                describe_achieved(judged_limits),
                round_figures(judged_limits.spread),
                linearised_limits,
                true_limits,
                describe_method(chain),
                describe_verdict(chain),
                round_figures(chain.price, 4),
                round_figures(chain.cost) or None,
                reword(describe_contributors(chain)),
                reword(chain.equation) if needs_equation else "",
            )
        )
    header = ("Chain", "Required", "Achieved", "Spread", "Linearised", "True limits", "Method")
    rest = ("Verdict", "Price", "Cost", "Main contributors", "Equation")
    return Table("Requirements", (*header, *rest), rows)


def _tabulate_methods(result: Result) -> Table:
    """Show each linear chain both in the worst case and as a root sum of squares."""
    rows: list[tuple[Cell, ...]] = []
    for name, chain in _select_chains_not_on_sheets(result).items():
        worst_case, statistical = chain.worst_case, chain.statistical
        has_stack = any(chain.terms.values()) and not is_single_derived_size(result, chain)
        if worst_case is None or statistical is None or not has_stack:
            continue
        ppm = None if statistical.ppm is None else round_figures(round(statistical.ppm, 3), 3)
        rows.append(
            (
                make_reworder(result)(name),
                *describe_stack(worst_case, chain.required),
                *describe_stack(statistical, chain.required),
                round_figures(statistical.t, 3),
                ppm,
                round_figures(statistical.cpk, 3),
            )
        )
    header = ("Chain", "Worst case", "Holds", "Root sum of squares", "Holds")
    return Table("By both methods", (*header, "t", "Rejects, ppm", "Cpk"), rows)


def _tabulate_savings(result: Result) -> Table:
    """Show what the answer saves against each other way to set the tolerances."""
    has_grades = result.unit in ("mm", "um", "in")
    rows: list[tuple[Cell, ...]] = []
    for key, comparison in result.savings.items():
        if key == "equal_grade" and comparison.cost is None and not has_grades:
            continue
        share = None
        if comparison.cost and comparison.saving:
            share = format_percent(comparison.saving / abs(comparison.cost), 2)
        saving = round_figures(comparison.saving, 4)
        note = comparison.note
        if not comparison.valid:
            note = make_reworder(result)(f"not valid: {note}")
        if key == "finest_rounding" and comparison.valid and saving is not None:
            price = f"{format_cell(-saving)} more" if saving < 0 else "no more"
            note = "; ".join(filter(None, (f"shop numbers cost {price}", note)))
        if key == "recentred" and saving is not None:
            # It is advice, so it is told as a gain and not as a negative saving.
            note, saving, share = f"{note}: that costs {format_cell(-saving)} less", None, None
        rows.append((_COMPARISON_NAMES[key], round_figures(comparison.cost), saving, share, note))
    return Table("Savings", ("Against", "Its cost", "Saving", "Share", "Note"), rows)


def _tabulate_simulation(simulation: Simulation, reword: Reword) -> Table:
    """Show each chain's simulated reject rate beside the rate that was predicted for it."""
    rows: list[tuple[Cell, ...]] = [
        (
            reword(name),
            _describe_rate(chain.reject_rate),
            _describe_interval(chain.reject_interval),
            _describe_rate(chain.predicted),
            round_figures(chain.cpk, 3),
            round_figures(chain.mean, 7),
            round_figures(chain.sigma, 4),
        )
        for name, chain in simulation.chains.items()
    ]
    yield_interval = _describe_interval(simulation.joint_yield_interval)
    title = (
        f"Simulation of {simulation.samples:,} parts, seed {simulation.seed}: joint yield "
        f"{format_percent(simulation.joint_yield, 5)} ({yield_interval})"
    )
    header = ("Chain", "Rejects", "95 % interval", "Predicted", "Cpk", "Mean", "Sigma")
    return Table(title, header, rows)


def _describe_rate(share: float | None) -> str:
    return "" if share is None else format_percent(round(share, 10))


def _describe_interval(shares: tuple[float, float] | None) -> str:
    return (
        ""
        if shares is None
        else f"{format_number(100 * shares[0], 4)} to {format_percent(shares[1], 4)}"
    )
