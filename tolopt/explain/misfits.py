"""Say whether a chain is too wide for its limits, off centre, or both."""

from tolopt.resolve.network import ResolvedChain
from tolopt.util.text import drop_float_error, format_number

_WIDTH_SLACK = 1e-9  # a range that is wider than allowed by less than this share is float error
_CENTRED_SHARE = 0.005  # a shift within this share of the allowed width is not worth a mention
_SHIFT_SCALE = 1e3  # a shift is cleaned as if the sizes were this much larger: to 11 figures


def describe_misfit(chain: ResolvedChain, least: float, most: float) -> str:
    """Say how a closing link that runs from `least` to `most` misses its chain's two limits.

    The text ends a sentence about the chain, as "is too wide" does. A chain is off centre if moving
    its range would bring that nearer to its limits. The text is empty if it is neither too wide nor
    off centre, and for a chain that lacks `min` or `max`.
    """
    if chain.min is None or chain.max is None:
        return ""
    allowed, middle = chain.max - chain.min, (chain.min + chain.max) / 2
    shift = drop_float_error((least + most) / 2 - middle, _SHIFT_SCALE * max(abs(least), abs(most)))
    is_too_wide = most - least > allowed * (1 + _WIDTH_SLACK)
    is_outside = is_too_wide or least < chain.min or most > chain.max
    is_centred = abs(shift) <= _CENTRED_SHARE * allowed
    if is_centred or not is_outside:
        return "is too wide" if is_too_wide else ""
    where = f"with its middle {format_number(abs(shift), 4)} too {'high' if shift > 0 else 'low'}"
    return f"is both too wide and off centre, {where}" if is_too_wide else f"is off centre, {where}"
