"""Holds every verdict against parts that the simulation makes to the printed sizes."""

import math

import tolopt
from tests.properties.problems import BOUNDED, random_case

SAMPLES = 60_000
_SURE = 4.6  # standard errors: chance alone passes them in one chain of 250,000
_PERCENT_SLACK = 1.12
_SAMPLED_ERROR = 0.04  # of a share that the product itself finds by sampling
# A route's stated errors are at 3σ of a circular normal law, which 1.1 % of parts exceed.
_BEYOND_STATED_ERRORS = 0.016


def _noise(share):
    return _SURE * math.sqrt(max(share * (1 - share), 3 / SAMPLES) / SAMPLES)


def _promise(data, name, chain):
    """The share of rejects that a chain may have, and whether nothing else decides its verdict."""
    entry = (data.get("chains") or data.get("drawing") or {}).get(name, {})
    is_radial = entry.get("radial") or "runout" in entry
    risk = entry.get("risk") or data.get("risk") or ("0.27%" if is_radial else None)
    if chain.t is None or risk is None or "t" in entry:
        return None, False
    if risk.endswith("ppm"):
        return float(risk[:-3]) / 1e6, True
    return float(risk[:-1]) / 100 * (1 if is_radial else _PERCENT_SLACK), bool(is_radial)


def _is_bounded(data, chain):
    links = data.get("links", {})
    return bool(links) and all(
        links[name].get("distribution") in (*BOUNDED, "constant") or "float_of" in links[name]
        for name in chain.terms
    )


def _of_chain(data, name, chain, rate):
    allowed, decides_alone = _promise(data, name, chain)
    is_route = data.get("kind") == "route"
    is_derived = is_route or data.get("kind") == "coating"
    if chain.ok and allowed is not None and rate > allowed + _noise(allowed):
        yield f"passes with {rate:.3%} rejects, and may have {allowed:.3%}"
    if not chain.ok and decides_alone and rate < allowed - _noise(allowed) and not _is_set(data):
        yield f"fails with {rate:.3%} rejects, and may have {allowed:.3%}"
    if chain.ok and chain.t is None and _is_bounded(data, chain) and rate:
        yield f"holds in the worst case, but {rate:.3%} of bounded parts fail"
    if chain.ok and chain.t is None and is_route and rate > _BEYOND_STATED_ERRORS:
        yield f"holds in the worst case, but {rate:.3%} of parts fail"
    if chain.risk is not None:
        error = _noise(chain.risk) + _SAMPLED_ERROR * chain.risk
        # A derived chain adds some errors in full that partly cancel, so it may overstate.
        may_overstate = is_derived or _is_set(data)
        if rate > chain.risk + error or (rate < chain.risk - error and not may_overstate):
            yield f"states a risk of {chain.risk:.3%}, and {rate:.3%} of parts fail"


def _is_set(data):
    """A shimmed or fitted chain can also fail for a reason that is no share of rejects."""
    return any("shim" in link or "fitted" in link for link in data.get("links", {}).values())


def _at_their_limits(route):
    """The route with each runout allowed just what it reaches, so that its rejects can be seen."""
    chains = tolopt.solve(route).chains
    for name, entry in route["drawing"].items():
        if "runout" in entry and name in chains:
            entry["max"] = math.ceil(chains[name].spread * 1e6) / 1e6 or 1.0
    return route


def disagreements(seed):
    """The case's family and status, and where its parts contradict its verdict."""
    family, data, solving = random_case(seed)
    data = _at_their_limits(data) if family == "route" else data
    run = tolopt.solve if solving else tolopt.check
    result, found = run(data, simulate=SAMPLES, seed=seed), []
    if result.status == "timeout":
        found.append("no verdict")
    for name, simulated in result.simulation.chains.items() if result.simulation else ():
        if simulated.reject_rate is not None:
            chain, far_side = result.chains[name], result.chains.get(f"{name}, far side")
            if far_side and chain.risk is not None:  # the simulation looks all round the hole
                both = {"risk": chain.risk + far_side.risk, "ok": chain.ok and far_side.ok}
                chain = chain.model_copy(update=both)
            faults = _of_chain(data, name, chain, simulated.reject_rate)
            found += [f"{name} {fault}" for fault in faults]
    return family, result.status, found
