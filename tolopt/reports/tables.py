"""Turns a result into a headline and tables, which the terminal, the page and the workbook share.

The module has four sections: tables and their cells, the headline, the phrases that describe one
chain, and one `tabulate_` function for each table. `tabulate_result` gathers the tables.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from tolopt.kinds.derived.origins import make_rewording
from tolopt.kinds.result import Result, get_workings
from tolopt.reports import doubt
from tolopt.schema.notation import write_size
from tolopt.schema.problem import Problem
from tolopt.schema.result import (
    ChainResult,
    Planning,
    Required,
    Sheet,
    Simulation,
    Stacked,
    TrueLimits,
)
from tolopt.schema.values import convert_t_to_risk
from tolopt.util.text import format_number, format_percent, join_names

Cell = str | float | None
Reword = Callable[[str], str]
"""A function that replaces the derived names in a text with the shop's words for them."""

_COMPARISON_NAMES = {
    "today": "Today's tolerances",
    "equal_tolerances": "Equal tolerances",
    "equal_grade": "Equal IT grade",
    "finest_rounding": "Finest rounding",
    "recentred": "One nominal moved",
}
_CHECK_STATUSES = ("pass", "fail")  # Only `check` gives these.
_REFERENCE_TEMPERATURE = 20.0  # °C, at which sizes are stated
_SMALLEST_SHARE_SHOWN = 0.005  # A smaller share would be printed as 0 %.


# Tables and their cells


@dataclass(frozen=True)
class Table:
    """A table that belongs to no output format: a title, column headings and rows of cells."""

    title: str
    header: tuple[str, ...]
    rows: Sequence[tuple[Cell, ...]]

    def without_empty_columns(self) -> "Table":
        """Return a copy that keeps only the columns in which some row has a value."""
        kept = [
            i for i in range(len(self.header)) if any(row[i] not in (None, "") for row in self.rows)
        ]
        rows = [tuple(row[i] for i in kept) for row in self.rows]
        return Table(self.title, tuple(self.header[i] for i in kept), rows)

    @property
    def numeric(self) -> list[bool]:
        """For each column, whether it is free of text. The list is empty if there are no rows."""
        columns = zip(*self.rows, strict=True)
        return [not any(isinstance(cell, str) and cell for cell in column) for column in columns]


def drop_empty(tables: Sequence[Table]) -> list[Table]:
    """Leave out the tables that have no rows, and the empty columns of the others."""
    return [table.without_empty_columns() for table in tables if table.rows]


def format_cell(cell: Cell) -> str:
    """Return a cell as text: a number in plain decimals, and None as an empty string."""
    if cell is None:
        return ""
    return cell if isinstance(cell, str) else format_number(cell)


def round_figures(value: float | None, digits: int = 5) -> float | None:
    """Round to `digits` significant figures, but never more coarsely than to a whole number."""
    if value is None:
        return None
    return float(round(value) if abs(value) >= 10**digits else format_number(value, digits))


def make_reworder(result: Result) -> Reword:
    """Return a function that replaces this result's derived names with the shop's words.

    A route or a coating derives links and chains that the user never named, such as `A1.stock`.
    The function turns that into "stock of A1" in any text. The user's own names stay as they are.
    """
    return make_rewording(get_workings(result).words)


# The headline, the remarks and the clashes


def summarise_result(result: Result) -> str:
    """Sum a result up in a few sentences: its status, its cost and how far to trust it."""
    cost = describe_cost(result.cost, result.minutes)
    if result.planning:
        text = _describe_planning(result, result.planning, cost)
    else:
        text = _describe_status(result, cost)
    limited_chains = {
        name: chain for name, chain in result.chains.items() if describe_requirement(chain.required)
    }
    text = _mention_linearised_chains(text, limited_chains)
    if result.status == "pass" and not limited_chains:
        text = "No limits are given, so the stack is only reported."
    if result.status in _CHECK_STATUSES and result.cost:
        text += f" Cost {cost}."
    if result.estimated and result.cost:
        text += describe_estimates(result.minutes)
    if result.doubt:
        text += f" {doubt.summarise_doubt(result.doubt, result.cost or 0.0)}"
    text = make_reworder(result)(text)
    if result.warnings:
        text += " Read the warnings."
    return text


def _describe_status(result: Result, cost: str) -> str:
    """Return the headline's first sentence for a problem that was solved or checked."""
    failed = [name for name, chain in result.chains.items() if not chain.ok]
    gap = "unknown" if result.gap is None else format_percent(round(result.gap, 8), 2)
    return {
        "optimal": f"Optimal: cost {cost}, proven cheapest (gap {gap}).",
        "feasible": f"Valid: cost {cost}, not proven cheapest (gap {gap}).",
        "infeasible": "Cannot be made: no sizes meet every requirement.",
        "timeout": "No answer in time.",
        "pass": "Pass: every requirement holds.",
        "fail": f"Fail: {join_names(failed)} out of limits." if failed else "Fail.",
    }[result.status]


def _describe_planning(result: Result, planning: Planning, cost: str) -> str:
    """Return the headline's first sentences for a search for a route."""
    if result.status == "timeout":
        return "No route was found in time."
    if result.status == "infeasible":
        count = planning.tried + planning.pruned
        if count:
            return f"No route found: none of {count} meets every requirement."
        return "No route: the shop's processes cannot make this."
    sizes = "proven cheapest for it" if planning.sizes_proven else "valid, but not proven cheapest"
    stopped = "" if planning.complete else " before the search was stopped"
    if planning.tried > 1:
        tried = f"the best of {planning.tried} routes tried"
    else:
        tried = "the one route tried"
    return f"Planned: cost {cost}. This is {tried}{stopped}, and its sizes are {sizes}."


def _mention_linearised_chains(text: str, chains: dict[str, ChainResult]) -> str:
    """Add to a headline which chains were judged only by their tangent, and which truly fail."""
    linearised = [name for name, chain in chains.items() if not chain.exact]
    if not linearised:
        return text
    status, _, rest = text.partition(":")
    text = f"{status} with {join_names(linearised, most=4)} only linearised:{rest}"
    truly_failing = [
        name for name, chain in chains.items() if chain.ok and chain.true and not chain.true.ok
    ]
    if truly_failing:
        text += f" By the true function, {join_names(truly_failing, most=4)} FAILS."
    return text


def describe_cost(cost: float | None, minutes: float | None) -> str:
    """Return a cost as text, followed by the time for one part if that is known."""
    if minutes is None:
        return format_cell(round_figures(cost, 6))
    return (
        f"{format_cell(round_figures(cost, 5))} and {format_cell(round_figures(minutes, 3))} "
        "minutes a part"
    )


def describe_estimates(minutes: float | None) -> str:
    """Return the sentence, after a space, that says that the costs or the times are estimates."""
    if minutes is None:
        return " The costs are built-in estimates, not money."
    return " The times are built-in estimates."


def reword_remarks(result: Result) -> tuple[list[str], list[str]]:
    """Return the result's warnings and its notes, in the shop's words."""
    reword = make_reworder(result)
    return list(map(reword, result.warnings)), list(map(reword, result.notes))


def describe_clashes(result: Result) -> list[tuple[str, list[str]]]:
    """Return, for each clash, the text that explains it and the texts of its remedies."""
    if not result.conflict:
        return []
    reword = make_reworder(result)
    paragraphs = []
    for clash in result.conflict.clashes:
        links = f" The links: {join_names(clash.links, most=12)}." if clash.links else ""
        remedies = []
        for remedy in clash.remedies:
            cost = (
                "" if remedy.cost is None else f"; cost {format_cell(round_figures(remedy.cost))}"
            )
            remedies.append(reword(remedy.text + cost))
        paragraphs.append((reword(f"{clash.text}.{links}"), remedies))
    return paragraphs


def list_clash_lines(result: Result) -> list[str]:
    """Return the texts of all clashes as one flat list, each clash followed by its remedies."""
    return [line for text, remedies in describe_clashes(result) for line in (text, *remedies)]


# Phrases about one chain


def get_judged_limits(chain: ChainResult) -> ChainResult | TrueLimits:
    """Return the limits that decide a chain's verdict.

    These are the true limits of a nonlinear chain, unless it asks to be judged by its tangent.
    """
    return chain.true if chain.true and chain.exact else chain


def _describe_range(least: float | None, most: float | None, spread: float | None = None) -> str:
    """Return "least to most", rounded at the fifth figure of the spread between them.

    Without a spread the text is one number, and it is empty if a limit is unknown.
    """
    if least is None or most is None:
        return ""
    spread = spread or most - least
    if not spread:
        return format_number(least)
    exponent = int(f"{spread:e}".split("e")[1])
    places = 4 - exponent
    return f"{format_number(round(least, places))} to {format_number(round(most, places))}"


def describe_achieved(limits: ChainResult | TrueLimits) -> str:
    """Return the range that a closing link reaches, or "undefined" if its equation has no value."""
    if limits.spread is None:
        return "undefined"
    return _describe_range(limits.min, limits.max, limits.spread)


def describe_requirement(required: Required) -> str:
    """Return what a chain must meet, such as "0.1 to 0.4". It is empty if there is no limit."""
    phrases = []
    if required.min is not None and required.max is not None:
        phrases.append(f"{format_number(required.min)} to {format_number(required.max)}")
    elif required.min is not None:
        phrases.append(f"≥ {format_number(required.min)}")
    elif required.max is not None:
        phrases.append(f"≤ {format_number(required.max)}")
    if required.tolerance is not None:
        phrases.append(f"spread ≤ {format_number(required.tolerance)}")
    return ", ".join(phrases)


def describe_method(chain: ChainResult) -> str:
    """Return "worst case", or the target or risk at which a statistical chain is judged."""
    if chain.t is None:
        return "worst case"
    return chain.target or f"{format_percent(convert_t_to_risk(chain.t))} risk"


def describe_verdict(chain: ChainResult) -> str:
    """Say whether a chain holds. The text is empty for a chain that has no limits."""
    if not describe_requirement(chain.required):
        return ""
    if chain.ok:
        return "ok" if chain.true is None or chain.true.ok else "only linearised"
    return "FAILS" if chain.risk is None else f"FAILS ({format_percent(chain.risk)} out)"


def _describe_contributors(chain: ChainResult, most: int = 3) -> str:
    """Name the links that have the largest shares in a chain, with their percentages."""
    largest = sorted(chain.shares.items(), key=lambda pair: -pair[1])[:most]
    return ", ".join(
        f"{name} {100 * share:.0f} %" for name, share in largest if share >= _SMALLEST_SHARE_SHOWN
    )


def _is_single_derived_size(result: Result, chain: ChainResult) -> bool:
    """Tell whether a derived chain is just one link, such as a size that one cut makes.

    Such a chain has no stack, and its one contributor says all that its equation would.
    """
    return result.kind != "chains" and chain.shares.get(chain.equation, 0.0) > 0


def _describe_stack(stack: Stacked, required: Required) -> tuple[str, str]:
    """Return two cells: the stack's range, and whether it holds (empty if it has no limits)."""
    limits = _describe_range(stack.min, stack.max, stack.spread)
    limits = limits or f"spread {format_cell(round_figures(stack.spread))}"
    if not describe_requirement(required):
        return limits, ""
    return limits, "yes" if stack.ok else "no"


# The tables of a result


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
    if link.fixed and not is_play and result.status not in _CHECK_STATUSES:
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
            achieved, holds = _describe_stack(stack, chain.required)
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
        needs_equation = result.kind != "chains" and not _is_single_derived_size(result, chain)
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
                reword(_describe_contributors(chain)),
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
        has_stack = any(chain.terms.values()) and not _is_single_derived_size(result, chain)
        if worst_case is None or statistical is None or not has_stack:
            continue
        ppm = None if statistical.ppm is None else round_figures(round(statistical.ppm, 3), 3)
        rows.append(
            (
                make_reworder(result)(name),
                *_describe_stack(worst_case, chain.required),
                *_describe_stack(statistical, chain.required),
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
