"""How sure the answer is, in words and tables."""

from tolopt.kinds.result import Result
from tolopt.schema.result import Choice, Doubt
from tolopt.util.text import listing, number, percent

Cell = str | float | None


def summary(doubt: Doubt, cost: float) -> str:
    said = f"If every cost may be off by {percent(doubt.share)}: "
    if not doubt.cases:
        return said + "no time was left to try that. Raise the time limit."
    if flipping := [name for name, choice in doubt.choices.items() if not choice.stands]:
        said += f"the process of {listing(flipping, most=4)} may change, and "
    elif doubt.choices:
        said += "every choice of process stood, and "
    share = f" ({percent(doubt.loss / abs(cost), 2)})" if cost and doubt.loss else ""
    lost = f"{number(doubt.loss, 3)}{share}" if doubt.loss else "nothing"
    said += f"the most that keeping this answer lost is {lost}. "
    said += f"That is a sample of {doubt.cases} sets of costs"
    said += ", not a proof" if doubt.complete else ", cut short by the time limit, and not a proof"
    limit = doubt.loss_bound
    return said + ("." if limit is None else f"; proven is only a loss below {number(limit, 3)}.")


def rows(result: Result, doubt: Doubt) -> list[tuple[Cell, ...]]:
    """The links whose process is a choice or whose tolerance moved."""
    found: list[tuple[Cell, ...]] = []
    for name, link in result.links.items():
        least, most = doubt.tolerances.get(name, (link.tolerance, link.tolerance))
        choice, moves = doubt.choices.get(name), most - least > 1e-6 * most
        if choice or moves:
            span = f"{number(least, 4)} to {number(most, 4)}" if moves else "the same"
            cells = _choice(choice, doubt) if choice else ("", "", "")
            found.append((name, link.tolerance, span, *cells))
    return found


HEADER = ("Link", "T", "With other costs", "Process", "Stands", "If it alone gets dearer")


def _choice(choice: Choice, doubt: Doubt) -> tuple[Cell, ...]:
    flip = "no other is found" if doubt.complete else "not worked out"
    if choice.flips_at is not None:
        flip = f"{choice.rival} wins at {number(choice.flips_at)} times its cost"
    return (
        choice.process,
        "no" if not choice.stands else "yes" if doubt.complete else "so far",
        flip,
    )
