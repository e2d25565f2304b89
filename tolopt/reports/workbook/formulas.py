"""The workbook's live formulas: each chain over its terms, and each term over its link's cells."""

from collections.abc import Sequence
from typing import NamedTuple

from tolopt.analysis.assembly.verdict import Assembled
from tolopt.analysis.stackup import Stack
from tolopt.analysis.verdict import Verdict
from tolopt.kinds.result import Result
from tolopt.reports.tables import Cell, judged
from tolopt.resolve.risk_rules import is_normal


class Formula(NamedTuple):
    text: str
    value: Cell
    """Shown until the spreadsheet recalculates."""


def link_row(
    name: str, row_of: dict[str, int], result: Result, verdict: Verdict
) -> list[Cell | Formula]:
    link, dimension, row = result.links[name], verdict.network.links[name], row_of[name]
    size: list[Cell | Formula] = [link.nominal, link.upper, link.lower]
    if (leader := row_of[dimension.leader]) != row:
        lead = result.links[dimension.leader]
        if dimension.nominal_leader != name and link.nominal is not None:
            size[0] = Formula(f"=B{leader}", link.nominal)
        if (lead.upper, lead.lower) == (link.upper, link.lower):
            size[1:] = Formula(f"=C{leader}", link.upper), Formula(f"=D{leader}", link.lower)
    return [
        name,
        *size,
        Formula(f"=C{row}-D{row}", link.tolerance),
        link.dim,
        link.grade,
        link.process,
        link.cost,
        link.remark,
    ]


def term_rows(
    terms: list[tuple[str, str, float]], row_of: dict[str, int], verdict: Verdict
) -> list[list[Cell | Formula]]:
    chain_row = {name: row for row, name in enumerate(verdict.network.chains, 2)}
    stack: Stack = verdict.stack
    rows: list[list[Cell | Formula]] = []
    for index, (chain, name, xi) in enumerate(terms):
        link, (nominal, upper, lower, _) = verdict.network.links[name], verdict.sizes[name]
        at, here, width = row_of[name], f"C{index + 2}", upper - lower
        is_random = (
            "TRUE"
            if link.edge
            else "FALSE"
            if link.worst_case
            else f"N(Chains!E{chain_row[chain]})>0"
        )
        skew = f"+IF({is_random},{link.skew!r}*Links!E{at}/2,0)" if link.skew else ""
        scatter = f"{link.variance!r}*({here}*Links!E{at})^2"
        if link.measured:  # what was measured stays as it is when the field is edited
            scatter = f"{link.variance * width**2!r}*{here}^2"
        if link.measured and verdict.network.problem.links[name].mean is not None:
            mean = (nominal or 0.0) + (upper + lower + link.skew * width) / 2
            skew = f"+IF({is_random},{mean!r}-Links!B{at}-(Links!C{at}+Links!D{at})/2,0)"
        centre = xi * ((nominal or 0.0) + (upper + lower + stack.skew[index] * width) / 2)
        rows.append(
            [
                *(chain, name, xi),
                Formula(f"={here}*(Links!B{at}+(Links!C{at}+Links!D{at})/2{skew})", centre),
                Formula(
                    f"=IF({is_random},{link.drift!r},1)*ABS({here})*Links!E{at}",
                    stack.in_full[index] * abs(xi) * width,
                ),
                Formula(
                    f"=IF({is_random},{scatter},0)",
                    stack.variance[index] * (xi * width) ** 2,
                ),
                _changed(at, (nominal or 0.0, upper, lower))
                if _is_worked_out(chain, verdict)
                else None,
            ]
        )
    return rows


def _is_worked_out(chain: str, verdict: Verdict) -> bool:
    """Its limits take more than a sum over its terms, so they stand as numbers."""
    is_assembled = isinstance(verdict, Assembled) and chain in verdict.parts.found.rows
    return is_assembled or chain in verdict.true or _depends_on_laws(chain, verdict)


def _depends_on_laws(name: str, verdict: Verdict) -> bool:
    """Whether its verdict rests on the links' own laws, which no formula in a cell states."""
    chain = verdict.network.chains[name]
    is_squareness = not any(chain.terms.values()) and bool(chain.terms) and chain.aim == "none"
    is_radial = chain.radial and chain.t is not None and not is_normal(verdict.network, chain)
    return is_squareness or is_radial or name in verdict.stack.rules.chains


def _changed(row: int, size: tuple[float, float, float]) -> Formula:
    """1 once a link differs from the size that a chain was worked out for."""
    moved = (
        f"ABS(N(Links!{c}{row})-({x!r}))>{1e-12 * abs(x):.1E}"
        for c, x in zip("BCD", size, strict=True)
    )
    return Formula(f"=IF(OR({','.join(moved)}),1,0)", 0)


def chain_rows(
    chains: Sequence[Sequence[Cell]], result: Result, verdict: Verdict
) -> list[list[Cell | Formula]]:
    rows: list[list[Cell | Formula]] = []
    first = 2
    for row, (inputs, (name, chain)) in enumerate(
        zip(chains, result.chains.items(), strict=True), 2
    ):
        last, requirement = first + len(chain.terms) - 1, verdict.network.chains[name]
        centre, linear, squares, changed = (
            f"SUM(Terms!{c}{first}:{c}{last})" if chain.terms else "0" for c in "DEFG"
        )
        first = last + 1
        inflation = f"*{requirement.inflation!r}" if requirement.inflation != 1 else ""
        spread = Formula(f"={linear}+N(E{row})*SQRT({squares}){inflation}", chain.spread)
        cells: list[Cell | Formula] = [None, spread, None, None]
        if chain.min is not None and chain.max is not None:
            cells[0] = Formula(f"={centre}+{requirement.constant!r}", (chain.min + chain.max) / 2)
            cells[2:] = (
                Formula(f"=F{row}-G{row}/2", chain.min),
                Formula(f"=F{row}+G{row}/2", chain.max),
            )
        if chain.true is not None and chain.exact:
            true = chain.true
            cells = [None, true.spread, true.min, true.max]
        elif chain.true is None and _is_worked_out(name, verdict):
            cells = [None, chain.spread, chain.min, chain.max]
        float_error = f"1E-9*N(G{row})+{1e-14 * verdict.closing.magnitude[row - 2]:.1E}"
        tests = (("B", f"B{row}-H{row}"), ("C", f"I{row}-C{row}"), ("D", f"G{row}-D{row}"))
        broken = ",".join(
            f"IF(ISNUMBER({limit}{row}),{excess}>{float_error},FALSE)" for limit, excess in tests
        )
        test, equation = f'IF(OR({broken}),"FAILS","ok")', chain.equation[:2000]
        if _is_worked_out(name, verdict):  # its limits hold only for these sizes
            test = '"FAILS"' if judged(chain).spread is None and not chain.ok else test
            edited = f"{changed}+ABS(N(E{row})-{chain.t or 0!r})>1E-12"
            is_closed = isinstance(verdict, Assembled) and name in verdict.parts.settings
            if is_closed or (requirement.promise and requirement.t):
                # The shims, the fitting or the share of rejects were worked out for these limits.
                stated = (requirement.min, requirement.max, requirement.tolerance)
                limits = zip("BCD", (limit or 0.0 for limit in stated), strict=True)
                moved = "".join(f"ABS(N({c}{row})-({limit!r}))+" for c, limit in limits)
                edited, test = moved + edited, '"ok"' if chain.ok else '"FAILS"'
            test = f'IF({edited},"run tolopt check",{test})'
        if chain.true is not None:
            equation += " (true limits)" if chain.exact else " (linearised)"
        rows.append([*inputs, *cells, Formula(f"={test}", "ok" if chain.ok else "FAILS"), equation])
    return rows
