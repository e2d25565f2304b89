"""The sentences that open a report: its headline, its remarks and its clashes."""

from tolopt.kinds.result import Result
from tolopt.reports import doubt
from tolopt.reports.phrases import describe_requirement
from tolopt.reports.tables import CHECK_STATUSES, format_cell, make_reworder, round_figures
from tolopt.schema.result import (
    ChainResult,
    Planning,
)
from tolopt.util.text import format_percent, join_names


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
    if result.status in CHECK_STATUSES and result.cost:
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
