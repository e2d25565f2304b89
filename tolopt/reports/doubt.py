"""Describes how well an answer stands up if the costs that it rests on are wrong.

The problem has been solved again with a sample of changed costs. This module puts the outcome, a
`Doubt`, into sentences for the headline and rows for a table.
"""

from tolopt.kinds.result import Result
from tolopt.schema.result import Choice, Doubt
from tolopt.util.text import format_number, format_percent, join_names

Cell = str | float | None

HEADER = ("Link", "T", "With other costs", "Process", "Stands", "If it alone gets dearer")
# A tolerance that changes by a smaller share than this differs only by the solver's noise.
_SMALLEST_REAL_CHANGE = 1e-6


def summarise_doubt(doubt: Doubt, cost: float) -> str:
    """Say which processes may change, and the most that keeping the answer of this `cost` lost."""
    text = f"If every cost may be off by {format_percent(doubt.share)}: "
    if not doubt.cases:
        return text + "no time was left to try that. Raise the time limit."
    unstable_links = [name for name, choice in doubt.choices.items() if not choice.stands]
    if unstable_links:
        text += f"the process of {join_names(unstable_links, most=4)} may change, and "
    elif doubt.choices:
        text += "every choice of process stood, and "
    share = f" ({format_percent(doubt.loss / abs(cost), 2)})" if cost and doubt.loss else ""
    loss = f"{format_number(doubt.loss, 3)}{share}" if doubt.loss else "nothing"
    text += f"the most that keeping this answer lost is {loss}. "
    text += f"That is a sample of {doubt.cases} sets of costs"
    text += ", not a proof" if doubt.complete else ", cut short by the time limit, and not a proof"
    if doubt.loss_bound is None:
        return text + "."
    return text + f"; proven is only a loss below {format_number(doubt.loss_bound, 3)}."


def list_affected_links(result: Result, doubt: Doubt) -> list[tuple[Cell, ...]]:
    """Return a row under `HEADER` for each link whose process is a choice or whose T moved."""
    rows: list[tuple[Cell, ...]] = []
    for name, link in result.links.items():
        least, most = doubt.tolerances.get(name, (link.tolerance, link.tolerance))
        has_moved = most - least > _SMALLEST_REAL_CHANGE * most
        choice = doubt.choices.get(name)
        if choice or has_moved:
            span = (
                f"{format_number(least, 4)} to {format_number(most, 4)}"
                if has_moved
                else "the same"
            )
            choice_cells = _describe_choice(choice, doubt) if choice else ("", "", "")
            rows.append((name, link.tolerance, span, *choice_cells))
    return rows


def _describe_choice(choice: Choice, doubt: Doubt) -> tuple[Cell, ...]:
    """Return three cells: the process, whether it stands, and when a rival would replace it."""
    if not choice.stands:
        stands = "no"
    elif doubt.complete:
        stands = "yes"
    else:
        stands = "so far"
    if choice.flips_at is not None:
        rival = f"{choice.rival} wins at {format_number(choice.flips_at)} times its cost"
    elif doubt.complete:
        rival = "no other is found"
    else:
        rival = "not worked out"
    return choice.process, stands, rival
