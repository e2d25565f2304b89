"""Explain the nonlinear chains that fail in a way that their linear stand-ins do not show.

The search for clashes works on linear chains, so it cannot find these. They are described instead
from what the true function gives with every link at its tightest.
"""

import math

from tolopt.analysis.true_limits import compute_limit_excesses
from tolopt.analysis.verdict import Verdict
from tolopt.schema.result import Clash, Remedy
from tolopt.util.text import drop_float_error, format_number, join_names


def build_curved_clashes(tightest: Verdict, chains: list[str]) -> list[Clash]:
    """Build a clash for each of these chains, given the verdict on the tightest sizes.

    Where a chain's range is known, its remedy is to widen its limits to that range.
    """
    clashes = []
    results = tightest.build_chain_results(None)
    for name in chains:
        result = results[name]
        judged = result.true if result.true and result.exact else result
        failure = "breaks its limits"
        remedies = []
        if judged.min is not None and judged.max is not None:
            failure = f"comes to {format_number(judged.min, 6)} to {format_number(judged.max, 6)}"
            remedies.append(_widen_to_fit(tightest, name, judged.min, judged.max))
        elif result.true is not None and result.true.undefined:
            failure = f"is undefined ({result.true.undefined})"
        clashes.append(
            Clash(
                chains=[name],
                links=list(result.terms),
                cause="curvature",
                text=f"even with every link at its tightest, {name} {failure}",
                remedies=remedies,
            )
        )
    return clashes


def _widen_to_fit(tightest: Verdict, name: str, least: float, most: float) -> Remedy:
    """Build the remedy that moves each broken limit just past the range from `least` to `most`.

    The new limits are rounded outwards, at the third significant figure of the range's width.
    """
    step = 10.0 ** (math.floor(math.log10(most - least or 1.0)) - 2)
    needed_steps = {
        "min": math.floor(least / step),
        "max": math.ceil(most / step),
        "tolerance": math.ceil((most - least) / step),
    }
    chain = tightest.network.chains[name]
    excess = dict(zip(needed_steps, compute_limit_excesses(chain, least, most), strict=True))
    widened = {
        side: drop_float_error(steps * step)
        for side, steps in needed_steps.items()
        if excess[side] > 0
    }
    limits = {side: getattr(chain, side) for side in needed_steps} | widened | {"dim": None}
    new_limits = join_names([f"{side} {format_number(limit)}" for side, limit in widened.items()])
    return Remedy(
        text=f"widen {name} to {new_limits}",
        changes={f"chains.{name}.{side}": limit for side, limit in limits.items()},
        cost=None,
    )
