"""Clashes that no linear stand-in shows, told from the tightest sizes themselves."""

import math

from tolopt.analysis.true_limits import excesses
from tolopt.analysis.verdict import Verdict
from tolopt.schema.result import Clash, Remedy
from tolopt.util.text import clean, listing, number


def curved_clashes(tightest: Verdict, chains: list[str]) -> list[Clash]:
    clashes, results = [], tightest.chain_results(None)
    for name in chains:
        result, remedies = results[name], []
        judged = result.true if result.true and result.exact else result
        found = "breaks its limits"
        if judged.min is not None and judged.max is not None:
            found = f"comes to {number(judged.min, 6)} to {number(judged.max, 6)}"
            remedies = [_widened_to_fit(tightest, name, judged.min, judged.max)]
        elif result.true is not None and result.true.undefined:
            found = f"is undefined ({result.true.undefined})"
        text = f"even with every link at its tightest, {name} {found}"
        links = list(result.terms)
        clashes.append(
            Clash(chains=[name], links=links, cause="curvature", text=text, remedies=remedies)
        )
    return clashes


def _widened_to_fit(tightest: Verdict, name: str, least: float, most: float) -> Remedy:
    """Limits that these very sizes meet."""
    unit = 10.0 ** (math.floor(math.log10(most - least or 1.0)) - 2)
    needed = {
        "min": math.floor(least / unit),
        "max": math.ceil(most / unit),
        "tolerance": math.ceil((most - least) / unit),
    }
    chain = tightest.network.chains[name]
    over = dict(zip(needed, excesses(chain, least, most), strict=True))
    wider = {side: clean(steps * unit) for side, steps in needed.items() if over[side] > 0}
    limits = {side: getattr(chain, side) for side in needed} | wider | {"dim": None}
    return Remedy(
        text=f"widen {name} to {listing([f'{side} {number(x)}' for side, x in wider.items()])}",
        changes={f"chains.{name}.{side}": limit for side, limit in limits.items()},
        cost=None,
    )
