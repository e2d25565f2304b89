"""Builds the workbook's live formulas, so that the chains follow when a user edits a link.

Three worksheets refer to each other. Each has its headings in row 1, and these columns:

- Links: A name, B nominal, C upper deviation, D lower deviation, E tolerance.
- Terms, with a row for each link in each chain: A chain, B link, C coefficient; what the term adds
  to the chain's D centre, E spread and F sum of squares; and G, whether the link was changed.
- Chains: A name, B required min, C required max, D allowed spread, E t, F centre, G spread, H min,
  I max, J verdict.

Some chains take more than a sum over their terms. Their limits are precomputed: they stand as plain
numbers, and after an edit their verdict turns into "run tolopt check".
"""

from collections.abc import Sequence
from typing import NamedTuple

from tolopt.analysis.assembly.verdict import AssemblyVerdict
from tolopt.analysis.stackup import Stack
from tolopt.analysis.verdict import Verdict
from tolopt.kinds.result import Result
from tolopt.reports.phrases import get_judged_limits
from tolopt.reports.tables import Cell
from tolopt.resolve.risk_rules import is_normal
from tolopt.schema.result import ChainResult

FIRST_ROW = 2
"""The number of the first row below the headings."""

# An optimal chain lies exactly on its limit, so float error alone must not fail it. It may pass the
# limit by a share of its spread, plus a few dozen rounding errors of the sizes that were added.
_SLACK_PER_SPREAD = "1E-9"
_SLACK_PER_MAGNITUDE = 1e-14
# A spreadsheet keeps only 15 figures, so a smaller difference than this is no edit by the user.
_SMALLEST_EDIT = 1e-12
_LONGEST_EQUATION = 2000


class Formula(NamedTuple):
    """A cell that holds a spreadsheet formula."""

    text: str
    value: Cell
    """What is shown until the spreadsheet recalculates."""


WorksheetRow = list[Cell | Formula]


def build_link_row(
    name: str, row_of: dict[str, int], result: Result, verdict: Verdict
) -> WorksheetRow:
    """Return a link's row of Links. `row_of` gives the row number of each link.

    A `same_as` link refers to its leader's cells for whatever it shares with the leader.
    """
    link, resolved_link = result.links[name], verdict.network.links[name]
    row, leader_row = row_of[name], row_of[resolved_link.leader]
    nominal: Cell | Formula = link.nominal
    upper: Cell | Formula = link.upper
    lower: Cell | Formula = link.lower
    if leader_row != row:
        leader = result.links[resolved_link.leader]
        if resolved_link.nominal_leader != name and link.nominal is not None:
            nominal = Formula(f"=B{leader_row}", link.nominal)
        if (leader.upper, leader.lower) == (link.upper, link.lower):
            upper = Formula(f"=C{leader_row}", link.upper)
            lower = Formula(f"=D{leader_row}", link.lower)
    return [
        name,
        nominal,
        upper,
        lower,
        Formula(f"=C{row}-D{row}", link.tolerance),
        link.dim,
        link.grade,
        link.process,
        link.cost,
        link.remark,
    ]


def build_term_rows(
    terms: list[tuple[str, str, float]], row_of: dict[str, int], verdict: Verdict
) -> list[WorksheetRow]:
    """Return the rows of Terms. `row_of` gives the row number of each link on Links.

    Each term is a chain's name, a link's name and its coefficient, in the order of `verdict.stack`.
    """
    chain_row_of = {name: row for row, name in enumerate(verdict.network.chains, FIRST_ROW)}
    rows: list[WorksheetRow] = []
    for index, (chain_name, link_name, coefficient) in enumerate(terms):
        contributions = _build_contributions(
            verdict,
            index,
            link_name,
            coefficient,
            link_row=row_of[link_name],
            chain_row=chain_row_of[chain_name],
        )
        edit_flag = None
        if _is_precomputed(chain_name, verdict):
            nominal, upper, lower, _ = verdict.sizes[link_name]
            edit_flag = _build_edit_flag(row_of[link_name], (nominal or 0.0, upper, lower))
        rows.append([chain_name, link_name, coefficient, *contributions, edit_flag])
    return rows


def _build_contributions(
    verdict: Verdict, index: int, name: str, coefficient: float, *, link_row: int, chain_row: int
) -> tuple[Formula, Formula, Formula]:
    """Return what term `index`, of the link `name`, adds to the centre, spread and squares."""
    link = verdict.network.links[name]
    stack: Stack = verdict.stack
    nominal, upper, lower, _ = verdict.sizes[name]
    width = upper - lower
    coefficient_cell = f"C{index + FIRST_ROW}"
    nominal_cell, width_cell = f"Links!B{link_row}", f"Links!E{link_row}"
    mean_deviation = f"(Links!C{link_row}+Links!D{link_row})/2"

    # Whether the term counts statistically. For most links that follows the chain's t.
    if link.edge:
        is_random = "TRUE"
    elif link.worst_case:
        is_random = "FALSE"
    else:
        is_random = f"N(Chains!E{chain_row})>0"
    skew = f"+IF({is_random},{link.skew!r}*{width_cell}/2,0)" if link.skew else ""
    scatter = f"{link.variance!r}*({coefficient_cell}*{width_cell})^2"
    if link.measured:  # What was measured stays as it is when the tolerance field is edited.
        scatter = f"{link.variance * width**2!r}*{coefficient_cell}^2"
        if verdict.network.problem.links[name].mean is not None:
            mean = (nominal or 0.0) + (upper + lower + link.skew * width) / 2
            skew = f"+IF({is_random},{mean!r}-{nominal_cell}-{mean_deviation},0)"

    to_centre = Formula(
        f"={coefficient_cell}*({nominal_cell}+{mean_deviation}{skew})",
        coefficient * ((nominal or 0.0) + (upper + lower + stack.skew[index] * width) / 2),
    )
    to_spread = Formula(
        f"=IF({is_random},{link.drift!r},1)*ABS({coefficient_cell})*{width_cell}",
        stack.in_full[index] * abs(coefficient) * width,
    )
    to_squares = Formula(
        f"=IF({is_random},{scatter},0)", stack.variance[index] * (coefficient * width) ** 2
    )
    return to_centre, to_spread, to_squares


def _build_edit_flag(link_row: int, size: tuple[float, float, float]) -> Formula:
    """Return a formula that is 1 once a link differs from this nominal and these deviations."""
    differences = (
        f"ABS(N(Links!{column}{link_row})-({value!r}))>{_SMALLEST_EDIT * abs(value):.1E}"
        for column, value in zip("BCD", size, strict=True)
    )
    return Formula(f"=IF(OR({','.join(differences)}),1,0)", 0)


def _is_precomputed(name: str, verdict: Verdict) -> bool:
    """Tell whether a chain's limits take more than a sum over its terms, so stand as numbers."""
    is_assembled = isinstance(verdict, AssemblyVerdict) and name in verdict.parts.found.rows
    return is_assembled or name in verdict.true or _is_judged_by_distributions(name, verdict)


def _is_judged_by_distributions(name: str, verdict: Verdict) -> bool:
    """Tell whether a chain's verdict rests on its links' distributions, which no cell can state."""
    chain = verdict.network.chains[name]
    is_squareness = not any(chain.terms.values()) and bool(chain.terms) and chain.aim == "none"
    is_radial = chain.radial and chain.t is not None and not is_normal(verdict.network, chain)
    return is_squareness or is_radial or name in verdict.stack.rules.chains


class _TermSums(NamedTuple):
    """The expressions that add up one chain's rows of Terms, one for each column from D to G."""

    centre: str
    spread: str
    squares: str
    edits: str


def build_chain_rows(
    inputs: Sequence[Sequence[Cell]], result: Result, verdict: Verdict
) -> list[WorksheetRow]:
    """Return the rows of Chains. `inputs` holds each chain's cells in the columns A to E."""
    rows: list[WorksheetRow] = []
    first_term = FIRST_ROW
    chains = zip(inputs, result.chains.items(), strict=True)
    for row, (input_cells, (name, chain)) in enumerate(chains, FIRST_ROW):
        last_term = first_term + len(chain.terms) - 1
        if chain.terms:
            sums = _TermSums(*(f"SUM(Terms!{c}{first_term}:{c}{last_term})" for c in "DEFG"))
        else:
            sums = _TermSums("0", "0", "0", "0")
        first_term = last_term + 1
        equation = chain.equation[:_LONGEST_EQUATION]
        if chain.true is not None:
            equation += " (true limits)" if chain.exact else " (linearised)"
        limit_cells = _build_limit_cells(name, chain, verdict, row, sums)
        verdict_cell = _build_verdict_cell(name, chain, verdict, row, sums)
        rows.append([*input_cells, *limit_cells, verdict_cell, equation])
    return rows


def _build_limit_cells(
    name: str, chain: ChainResult, verdict: Verdict, row: int, sums: _TermSums
) -> WorksheetRow:
    """Return a chain's centre, spread, min and max: as formulas if possible, or else as numbers."""
    if chain.true is not None and chain.exact:
        return [None, chain.true.spread, chain.true.min, chain.true.max]
    if chain.true is None and _is_precomputed(name, verdict):
        return [None, chain.spread, chain.min, chain.max]
    resolved_chain = verdict.network.chains[name]
    inflation = f"*{resolved_chain.inflation!r}" if resolved_chain.inflation != 1 else ""
    spread = Formula(f"={sums.spread}+N(E{row})*SQRT({sums.squares}){inflation}", chain.spread)
    if chain.min is None or chain.max is None:
        return [None, spread, None, None]
    return [
        Formula(f"={sums.centre}+{resolved_chain.constant!r}", (chain.min + chain.max) / 2),
        spread,
        Formula(f"=F{row}-G{row}/2", chain.min),
        Formula(f"=F{row}+G{row}/2", chain.max),
    ]


def _build_verdict_cell(
    name: str, chain: ChainResult, verdict: Verdict, row: int, sums: _TermSums
) -> Formula:
    """Return the formula that says "ok" or "FAILS", or "run tolopt check" if it cannot tell."""
    outcome = "ok" if chain.ok else "FAILS"
    test = _write_limit_test(row, magnitude=verdict.closing.magnitude[row - FIRST_ROW])
    if not _is_precomputed(name, verdict):
        return Formula(f"={test}", outcome)

    # The precomputed limits hold only for these sizes and this t.
    edits = f"{sums.edits}+ABS(N(E{row})-{chain.t or 0!r})"
    if get_judged_limits(chain).spread is None and not chain.ok:
        test = '"FAILS"'
    resolved_chain = verdict.network.chains[name]
    has_closer = isinstance(verdict, AssemblyVerdict) and name in verdict.parts.settings
    if has_closer or (resolved_chain.promise and resolved_chain.t):
        # The shims, the fitting or the share of rejects were worked out for these required limits.
        required = (resolved_chain.min, resolved_chain.max, resolved_chain.tolerance)
        limit_edits = [
            f"ABS(N({column}{row})-({limit or 0.0!r}))"
            for column, limit in zip("BCD", required, strict=True)
        ]
        edits = "+".join([*limit_edits, edits])
        test = f'"{outcome}"'
    return Formula(f'=IF({edits}>{_SMALLEST_EDIT:.0E},"run tolopt check",{test})', outcome)


def _write_limit_test(row: int, magnitude: float) -> str:
    """Return the expression that compares a row of Chains with those limits that are filled in.

    `magnitude` is the size of the numbers that the chain adds up, which sets its float error.
    """
    slack = f"{_SLACK_PER_SPREAD}*N(G{row})+{_SLACK_PER_MAGNITUDE * magnitude:.1E}"
    excess_by_limit = {"B": f"B{row}-H{row}", "C": f"I{row}-C{row}", "D": f"G{row}-D{row}"}
    is_broken = ",".join(
        f"IF(ISNUMBER({column}{row}),{excess}>{slack},FALSE)"
        for column, excess in excess_by_limit.items()
    )
    return f'IF(OR({is_broken}),"FAILS","ok")'
