"""A result as headline and tables, in words common to the terminal, the page and the workbook."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from tolopt.kinds.coating.inputs import Coating
from tolopt.kinds.derived.words import rewording, shop_words
from tolopt.kinds.result import Result
from tolopt.kinds.route.inputs import Route
from tolopt.kinds.route.names import names_in_route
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
from tolopt.schema.values import risk_of_t
from tolopt.util.text import listing, number, percent

Cell = str | float | None
_COMPARISONS = {
    "today": "Today's tolerances",
    "equal_tolerances": "Equal tolerances",
    "equal_grade": "Equal IT grade",
    "finest_rounding": "Finest rounding",
    "recentred": "One nominal moved",
}


@dataclass(frozen=True)
class Table:
    title: str
    header: tuple[str, ...]
    rows: Sequence[tuple[Cell, ...]]

    def without_empty_columns(self) -> "Table":
        kept = [
            i for i in range(len(self.header)) if any(row[i] not in (None, "") for row in self.rows)
        ]
        rows = [tuple(row[i] for i in kept) for row in self.rows]
        return Table(self.title, tuple(self.header[i] for i in kept), rows)

    @property
    def numeric(self) -> list[bool]:
        columns = zip(*self.rows, strict=True)
        return [not any(isinstance(cell, str) and cell for cell in column) for column in columns]


def shown(cell: Cell) -> str:
    return "" if cell is None else cell if isinstance(cell, str) else number(cell)


def rounded(value: float | None, digits: int = 5) -> float | None:
    """To so many figures, but never coarser than whole numbers."""
    if value is None:
        return None
    return float(round(value) if abs(value) >= 10**digits else number(value, digits))


def wording(result: Result) -> Callable[[str], str]:
    """Puts the shop's words in place of each name that a planner made up."""
    clashing = [*result.conflict.links, *result.conflict.chains] if result.conflict else []
    names, problem = [*result.links, *result.chains, *clashing], result._input.value
    if isinstance(problem, Route):
        return rewording(shop_words(names, *names_in_route(problem)))
    return rewording(
        shop_words(names, set(problem.cuts), {}) if isinstance(problem, Coating) else {}
    )


def remarks_of(result: Result) -> tuple[list[str], list[str]]:
    """The warnings and the notes."""
    say = wording(result)
    return list(map(say, result.warnings)), list(map(say, result.notes))


def cost_in_words(cost: float | None, minutes: float | None) -> str:
    if minutes is None:
        return shown(rounded(cost, 6))
    return f"{shown(rounded(cost, 5))} and {shown(rounded(minutes, 3))} minutes a part"


def caveat(minutes: float | None) -> str:
    if minutes is None:
        return " The costs are built-in estimates, not money."
    return " The times are built-in estimates."


def headline(result: Result) -> str:
    cost = cost_in_words(result.cost, result.minutes)
    failed = [name for name, chain in result.chains.items() if not chain.ok]
    gap = "unknown" if result.gap is None else percent(round(result.gap, 8), 2)
    words = {
        "optimal": f"Optimal: cost {cost}, proven cheapest (gap {gap}).",
        "feasible": f"Valid: cost {cost}, not proven cheapest (gap {gap}).",
        "infeasible": "Cannot be made: no sizes meet every requirement.",
        "timeout": "No answer in time.",
        "pass": "Pass: every requirement holds.",
        "fail": f"Fail: {listing(failed)} out of limits." if failed else "Fail.",
    }[result.status]
    words = _planned(result, result.planning, cost) if result.planning else words
    limited = {name: c for name, c in result.chains.items() if requirement(c.required)}
    if linearised := [name for name, chain in limited.items() if not chain.exact]:
        verdict, _, rest = words.partition(":")
        words = f"{verdict} with {listing(linearised, most=4)} only linearised:{rest}"
        if untrue := [name for name, c in limited.items() if c.ok and c.true and not c.true.ok]:
            words += f" By the true function, {listing(untrue, most=4)} FAILS."
    if result.status == "pass" and not limited:
        words = "No limits are given, so the stack is only reported."
    words += f" Cost {cost}." if result.status in ("pass", "fail") and result.cost else ""
    words += caveat(result.minutes) if result.estimated and result.cost else ""
    words += f" {doubt.summary(result.doubt, result.cost or 0.0)}" if result.doubt else ""
    return wording(result)(words) + (" Read the warnings." if result.warnings else "")


def _planned(result: Result, planning: Planning, cost: str) -> str:
    if result.status == "timeout":
        return "No route was found in time."
    if result.status == "infeasible":
        count = planning.tried + planning.pruned
        return (
            f"No route found: none of {count} meets every requirement."
            if count
            else "No route: the shop's processes cannot make this."
        )
    sizes = "proven cheapest for it" if planning.sizes_proven else "valid, but not proven cheapest"
    stopped = "" if planning.complete else " before the search was stopped"
    tried = (
        f"the best of {planning.tried} routes tried"
        if planning.tried > 1
        else "the one route tried"
    )
    return f"Planned: cost {cost}. This is {tried}{stopped}, and its sizes are {sizes}."


def band(least: float | None, most: float | None, spread: float | None = None) -> str:
    """Two limits, to five figures of the spread between them."""
    if least is None or most is None:
        return ""
    if not (spread := spread or most - least):
        return number(least)
    places = 4 - int(f"{spread:e}".split("e")[1])
    return f"{number(round(least, places))} to {number(round(most, places))}"


def judged(chain: ChainResult) -> ChainResult | TrueLimits:
    """The limits that decide the chain's verdict."""
    return chain.true if chain.true and chain.exact else chain


def achieved(limits: ChainResult | TrueLimits) -> str:
    return "undefined" if limits.spread is None else band(limits.min, limits.max, limits.spread)


def requirement(required: Required) -> str:
    parts = []
    if required.min is not None and required.max is not None:
        parts.append(f"{number(required.min)} to {number(required.max)}")
    elif required.min is not None:
        parts.append(f"≥ {number(required.min)}")
    elif required.max is not None:
        parts.append(f"≤ {number(required.max)}")
    if required.tolerance is not None:
        parts.append(f"spread ≤ {number(required.tolerance)}")
    return ", ".join(parts)


def method(chain: ChainResult) -> str:
    return (
        "worst case" if chain.t is None else chain.target or f"{percent(risk_of_t(chain.t))} risk"
    )


def verdict(chain: ChainResult) -> str:
    if not requirement(chain.required):
        return ""
    if chain.ok:
        return "ok" if chain.true is None or chain.true.ok else "only linearised"
    return "FAILS" if chain.risk is None else f"FAILS ({percent(chain.risk)} out)"


def contributors(chain: ChainResult, most: int = 3) -> str:
    largest = sorted(chain.shares.items(), key=lambda pair: -pair[1])[:most]
    return ", ".join(f"{name} {100 * share:.0f} %" for name, share in largest if share >= 0.005)


def _is_one_link(chain: ChainResult) -> bool:
    """Then its one contributor says all that its equation would."""
    return chain.shares.get(chain.equation, 0.0) > 0


def limit_reached(result: Result, name: str) -> str:
    link = result.links[name]
    if not link.within_process:
        return "too tight"
    entry = own.links.get(name) if isinstance(own := result._input.value, Problem) else None
    is_play = entry and (entry.float_of or entry.shift_of)
    return (
        "fixed"
        if link.fixed and not is_play and result.status not in ("pass", "fail")
        else link.at_limit or ""
    )


def links_table(result: Result) -> Table:
    rows = [
        (
            *(name, link.dim, link.tolerance, link.grade, link.process),
            *(rounded(link.cost) or None, limit_reached(result, name), link.remark),
        )
        for name, link in result.links.items()
    ]
    header = ("Link", f"Size, {result.unit}", "T", "Grade", "Process", "Cost", "At limit", "Remark")
    return Table("Sizes", header, rows)


def shim_tables(result: Result) -> list[Table]:
    header = (f"Size, {result.unit}", "For a space from", "Up to", "Used in, %")
    return [
        Table(
            f"Sizes of {name}, by the space measured at 20 °C",
            header,
            [
                (
                    write_size(pick.size, link.upper, link.lower),
                    *(pick.space_from, pick.space_to, rounded(round(100 * pick.share, 3), 3)),
                )
                for pick in link.picks
            ],
        )
        for name, link in result.links.items()
        if link.picks
    ]


def states_table(result: Result) -> Table:
    rows: list[tuple[Cell, ...]] = []
    given = problem.temperatures if isinstance(problem := result._input.value, Problem) else {}
    for name, chain in result.chains.items():
        for state, stack in (chain.states or {}).items():
            ends = {"min": chain.min_state, "max": chain.max_state}
            governs = listing([side for side, own in ends.items() if own == state])
            rows.append(
                (
                    name,
                    state,
                    _degrees(given.get(state, 20.0)),
                    *_stacked(stack, chain.required),
                    governs,
                )
            )
    return Table("By temperature", ("Chain", "State", "°C", "Achieved", "Holds", "Governs"), rows)


def _degrees(given: float | dict[str, float]) -> str:
    if not isinstance(given, dict):
        return number(given)
    own = [f"{name} {number(degrees)}" for name, degrees in given.items() if name != "all"]
    return ", ".join([number(given.get("all", 20.0)), *own[:4], *(["…"] if own[4:] else [])])


def chains_table(result: Result) -> Table:
    shown_already = {name for sheet in result.sheets.values() for name in sheet.chains}
    say = wording(result)
    rows = [
        (
            *(say(name), requirement(chain.required), achieved(judged(chain))),
            rounded(judged(chain).spread),
            achieved(chain) if chain.true and chain.exact else "",
            achieved(chain.true) if chain.true and not chain.exact else "",
            *(method(chain), verdict(chain), rounded(chain.price, 4), rounded(chain.cost) or None),
            say(contributors(chain)),
            "" if result.kind == "chains" or _is_one_link(chain) else say(chain.equation),
        )
        for name, chain in result.chains.items()
        if name not in shown_already
    ]
    header = ("Chain", "Required", "Achieved", "Spread", "Linearised", "True limits", "Method")
    rest = ("Verdict", "Price", "Cost", "Main contributors", "Equation")
    return Table("Requirements", (*header, *rest), rows)


def methods_table(result: Result) -> Table:
    """Both methods for each linear chain. A planner's size that one cut makes has no stack."""
    shown_already = {name for sheet in result.sheets.values() for name in sheet.chains}
    rows: list[tuple[Cell, ...]] = []
    for name, chain in result.chains.items():
        worst, likely = chain.worst_case, chain.statistical
        is_single = result.kind != "chains" and _is_one_link(chain)
        has_stack = any(chain.terms.values()) and not is_single
        if worst is None or likely is None or not has_stack or name in shown_already:
            continue
        ppm = None if likely.ppm is None else rounded(round(likely.ppm, 3), 3)
        cells = (cell for stack in (worst, likely) for cell in _stacked(stack, chain.required))
        rows.append(
            (wording(result)(name), *cells, rounded(likely.t, 3), ppm, rounded(likely.cpk, 3))
        )
    header = (
        "Chain",
        "Worst case",
        "Holds",
        "Root sum of squares",
        "Holds",
        "t",
        "Rejects, ppm",
        "Cpk",
    )
    return Table("By both methods", header, rows)


def _stacked(stack: Stacked, required: Required) -> tuple[str, str]:
    limits = band(stack.min, stack.max, stack.spread) or f"spread {shown(rounded(stack.spread))}"
    return limits, ("yes" if stack.ok else "no") if requirement(required) else ""


def sheet_table(sheet: Sheet, say: Callable[[str], str] = str) -> Table:
    def cell(key: str, value: Cell) -> Cell:
        if key == "equation" and isinstance(value, str):
            return say(value)
        if key == "cost" and "minutes" in sheet.columns and isinstance(value, float):
            return round(value, 3) or None
        return (
            rounded(value) or None
            if key.endswith(("cost", "saving")) and isinstance(value, float)
            else value
        )

    rows = [tuple(cell(key, row.get(key)) for key in sheet.columns) for row in sheet.rows]
    return Table(sheet.title, tuple(sheet.columns.values()), rows)


def savings_table(result: Result) -> Table:
    rows: list[tuple[Cell, ...]] = []
    for key, other in result.savings.items():
        share = percent(other.saving / abs(other.cost), 2) if other.cost and other.saving else None
        if key == "equal_grade" and other.cost is None and result.unit not in ("mm", "um", "in"):
            continue
        note = other.note if other.valid else wording(result)(f"not valid: {other.note}")
        saving = None if other.saving is None else rounded(other.saving, 4)
        if key == "finest_rounding" and other.valid and saving is not None:
            price = f"{shown(-saving)} more" if saving < 0 else "no more"
            note = "; ".join(filter(None, (f"shop numbers cost {price}", note)))
        if key == "recentred" and saving is not None:
            # It is advice, so it is told as a gain and not as a negative saving.
            note, saving, share = f"{note}: that costs {shown(-saving)} less", None, None
        rows.append((_COMPARISONS[key], rounded(other.cost), saving, share, note))
    return Table("Savings", ("Against", "Its cost", "Saving", "Share", "Note"), rows)


def _interval(ends: tuple[float, float] | None) -> str:
    return "" if ends is None else f"{number(100 * ends[0], 4)} to {percent(ends[1], 4)}"


def simulation_table(simulation: Simulation, say: Callable[[str], str]) -> Table:
    def rate(share: float | None) -> str:
        return "" if share is None else percent(round(share, 10))

    rows: list[tuple[Cell, ...]] = [
        (
            *(
                say(name),
                rate(found.reject_rate),
                _interval(found.reject_interval),
                rate(found.predicted),
            ),
            *(rounded(found.cpk, 3), rounded(found.mean, 7), rounded(found.sigma, 4)),
        )
        for name, found in simulation.chains.items()
    ]
    title = (
        f"Simulation of {simulation.samples:,} parts, seed {simulation.seed}: joint yield "
        f"{percent(simulation.joint_yield, 5)} ({_interval(simulation.joint_yield_interval)})"
    )
    header = ("Chain", "Rejects", "95 % interval", "Predicted", "Cpk", "Mean", "Sigma")
    return Table(title, header, rows)


def side_tables(result: Result) -> list[Table]:
    others = [(name, rounded(cost)) for name, cost in result.setup_costs.items()]
    tables = [
        *shim_tables(result),
        states_table(result),
        methods_table(result),
        Table("Other costs", ("For", "Cost"), [] if "times" in result.sheets else others),
        savings_table(result),
    ]
    if result.doubt is not None:
        title = f"With every cost off by up to {percent(result.doubt.share)}"
        tables.append(Table(title, doubt.HEADER, doubt.rows(result, result.doubt)))
    if result.simulation is not None:
        tables.append(simulation_table(result.simulation, wording(result)))
    return [table.without_empty_columns() for table in tables if table.rows]


def tables_of(result: Result) -> list[Table]:
    sheets = [
        sheet_table(sheet, wording(result)) for sheet in result.sheets.values() if sheet.columns
    ]
    tables = [*(sheets or [links_table(result)]), chains_table(result)]
    return [table.without_empty_columns() for table in tables if table.rows] + side_tables(result)


def clash_paragraphs(result: Result) -> list[tuple[str, list[str]]]:
    """Each clash as a sentence and its list of remedies."""
    paragraphs, say = [], wording(result)
    for clash in result.conflict.clashes if result.conflict else ():
        links = f" The links: {listing(clash.links, most=12)}." if clash.links else ""
        remedies = [
            remedy.text + ("" if remedy.cost is None else f"; cost {shown(rounded(remedy.cost))}")
            for remedy in clash.remedies
        ]
        paragraphs.append((say(f"{clash.text}.{links}"), list(map(say, remedies))))
    return paragraphs
