"""Judges a planned route by `check`, the cutting simulator and the textbook's route."""

from pathlib import Path

import numpy as np

import tolopt
from tests.route_search.baseline import baseline
from tests.support.circles import Batch

_BEYOND_3_SIGMA = 0.016  # exp(−4.5) of circular normal errors, and the noise of sampling


def faults_in_metal(result):
    """With a third of the sizes on each of their limits, and normal errors."""
    batch, shares = Batch(result, "normal", 6000), {}

    def share_outside(found, least, most):
        return ((found < least - 1e-9) | (found > most + 1e-9)).any(axis=0).mean()

    for name, length in batch.parts.lengths.items():
        link = result.links[name]
        ends = link.nominal + link.lower, link.nominal + link.upper
        shares[f"length {name}"] = share_outside(np.array(length), *ends)
    for name, stock in batch.stocks.items():
        shares[name] = (stock.depth[0] < stock.skin - 1e-9).mean()
    for name, entry in result.planning.route["drawing"].items():
        if "roughness" not in entry:
            required = result.chains[name].required
            ends = (0, entry["max"]) if "runout" in entry else (required.min, required.max)
            shares[name] = share_outside(np.atleast_2d(batch.measure(name)), *ends)
    return {name: share for name, share in shares.items() if not share <= _BEYOND_3_SIGMA}


def judged(drawing, folder):
    """The faults found, the plan's cost, and the baseline's if it has one."""
    result = tolopt.plan(drawing)
    if result.planning.route is None:
        return ["no route"], None, None
    tolopt.save(result, path := Path(folder, "route.yaml"))
    checked, faults = tolopt.check(path), []
    if checked.status != "pass" or abs(checked.cost - result.cost) > 1e-4 * result.cost:
        faults.append(f"check: {checked.status} at {checked.cost}")
    faults += [text for text in checked.warnings if "leaves out the treat" not in text]
    faults += [f"{name} fails in {share:.1%}" for name, share in faults_in_metal(result).items()]
    theirs = tolopt.solve(baseline(drawing, result.planning.route))
    cost = theirs.cost if theirs.status in ("optimal", "feasible") else None
    if cost is not None and result.cost > cost * (1 + 1e-4):
        overloaded = [text for text in theirs.warnings if "stock" in text]
        faults.append("dearer than the baseline" + ", which overloads a cut" * bool(overloaded))
    return faults, result.cost, cost
