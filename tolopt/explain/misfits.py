"""Says whether a chain is too wide for its limits, off centre, or both."""

from tolopt.resolve.network import Requirement
from tolopt.util.text import clean, number

_CLOSE = 1e-9


def describe_misfit(chain: Requirement, least: float, most: float) -> str:
    """How a band fails a chain that has two limits, as the end of a sentence about the chain.

    It is off centre if moving it would bring it nearer to its limits. Otherwise, and for a chain
    with one limit, the text is empty.
    """
    if chain.min is None or chain.max is None:
        return ""
    allowed, middle = chain.max - chain.min, (chain.min + chain.max) / 2
    shift = clean((least + most) / 2 - middle, 1e3 * max(abs(least), abs(most)))
    is_too_wide = most - least > allowed * (1 + _CLOSE)
    if abs(shift) <= 0.005 * allowed or not (is_too_wide or least < chain.min or most > chain.max):
        return "is too wide" if is_too_wide else ""
    where = f"with its middle {number(abs(shift), 4)} too {'high' if shift > 0 else 'low'}"
    return f"is both too wide and off centre, {where}" if is_too_wide else f"is off centre, {where}"
