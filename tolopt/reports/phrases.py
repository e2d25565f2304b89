"""Short phrases about one chain: what it must be, what it achieves, and its verdict."""

from tolopt.kinds.result import Result
from tolopt.reports.tables import format_cell, round_figures
from tolopt.schema.result import (
    ChainResult,
    Required,
    Stacked,
    TrueLimits,
)
from tolopt.schema.values import convert_t_to_risk
from tolopt.util.text import format_number, format_percent

_SMALLEST_SHARE_SHOWN = 0.005  # A smaller share would be printed as 0 %.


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


def describe_contributors(chain: ChainResult, most: int = 3) -> str:
    """Name the links that have the largest shares in a chain, with their percentages."""
    largest = sorted(chain.shares.items(), key=lambda pair: -pair[1])[:most]
    return ", ".join(
        f"{name} {100 * share:.0f} %" for name, share in largest if share >= _SMALLEST_SHARE_SHOWN
    )


def is_single_derived_size(result: Result, chain: ChainResult) -> bool:
    """Tell whether a derived chain is just one link, such as a size that one cut makes.

    Such a chain has no stack, and its one contributor says all that its equation would.
    """
    return result.kind != "chains" and chain.shares.get(chain.equation, 0.0) > 0


def describe_stack(stack: Stacked, required: Required) -> tuple[str, str]:
    """Return two cells: the stack's range, and whether it holds (empty if it has no limits)."""
    limits = _describe_range(stack.min, stack.max, stack.spread)
    limits = limits or f"spread {format_cell(round_figures(stack.spread))}"
    if not describe_requirement(required):
        return limits, ""
    return limits, "yes" if stack.ok else "no"
